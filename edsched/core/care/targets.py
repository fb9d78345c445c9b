"""Targets for the time until a patient is first seen, by triage level."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from edsched.core.clock import DAY, format_length
from edsched.core.reading import cells, schema
from edsched.core.reading.reader import Reader
from edsched.core.reading.schema import Column, Table


class Target(NamedTuple):
    """``cost`` is for each minute more. With none, the target must hold."""

    triage: int
    minutes: int
    cost: Fraction | None

    def in_words(self) -> str:
        return f"the target of {format_length(self.minutes)} for triage {self.triage}"


def table(seen: str) -> Table:
    """``seen`` says what must have happened in the time."""
    columns = (
        replace(schema.TRIAGE, also=f"{schema.TRIAGE.also} level category"),
        Column(
            "minutes",
            cells.minutes(0, 7 * DAY),
            doc=f"The time from arrival within which {seen}.",
            also="target target_minutes within within_minutes max_wait max_wait_minutes",
        ),
        Column(
            "cost",
            cells.cost,
            None,
            "The cost of each minute more. Blank: the target must hold.",
            "penalty cost_per_minute weight",
        ),
    )
    return Table(
        columns,
        "A row for each triage level that has a target.",
        optional=True,
        also="target",
        sparse=True,
        cannot_say=[("share percent measure", "A target is for every patient's first wait.")],
    )


def read_targets(reader: Reader) -> tuple[Target, ...]:
    rows = reader.unique(reader.rows("targets"), "triage")
    return tuple(
        Target(level, rows[level]["minutes"], rows[level]["cost"]) for level in sorted(rows)
    )


def target_of(targets: Sequence[Target], triage: int) -> Target | None:
    return next((target for target in targets if target.triage == triage), None)

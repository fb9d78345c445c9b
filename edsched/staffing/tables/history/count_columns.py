"""Whether the rows of a history are visits or counts, and which column has the counts.

Visits come by chance, so some share their hour and their triage level. Rows of counts never do,
in whatever order they stand, however they are split, and with or without their zeros.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edsched.core.errors import InputError
from edsched.core.reading import schema
from edsched.core.reading.cells import squash, words
from edsched.core.reading.layout import unrecognized
from edsched.staffing.tables.history.arrival_columns import HOW_TO_SAY, OTHER_EVENT, Layout

Codes = NDArray[np.int64]
SHORTEST_PERIOD = 5  # minutes; nobody counts in shorter ones
_COUNTING = re.compile(
    "patients|arrivals|counts?|visits|attendances|presentations|total|volume|n|number|num"
)
_BESIDE_THOSE = re.compile("of|no|ed|patient|arrival|visit|attendance|hourly|per|hour")
_OTHER_FIGURE = re.compile("census|occup|bed|mean|average|median|since|cumul|running")
_TRIAGE = {"triage", "category", "level", *map(squash, schema.TRIAGE.also.split())}
MOST_KINDS = 50  # by which counts may be split
_TELLING = 5  # as many rows should share a place by chance, for it to tell that none does


class Other(NamedTuple):
    """A column beside the arrival's: each row's code, and each code's text."""

    codes: Codes
    texts: list[str]


def plainly_counts(layout: Layout, places: list[int]) -> list[int]:
    """The columns that the user, or else their titles, say are counts, unless they are IDs."""
    if said := [place for place, name in layout.said.items() if name == "patients"]:
        return said

    def is_named(place: int) -> bool:
        own, texts = words(layout.title(place).partition("(")[0]), layout.columns[place]
        is_an_id = own[-1:] in (["number"], ["num"], ["no"], ["n"]) and (
            own[0] in ("patient", "visit", "attendance") or len({*texts}) > 0.9 * len(texts)
        )
        counting = [word for word in own if not _BESIDE_THOSE.fullmatch(word)]
        return bool(counting) and all(map(_COUNTING.fullmatch, counting)) and not is_an_id

    named = [place for place in places if is_named(place)]
    numeric = named and layout.mostly(lambda text: unrecognized.figure(text) is not None)
    return [place for place in named if place in numeric]


def find_counts(
    layout: Layout, day: Codes, minute: Codes, others: Mapping[int, Other]
) -> list[int]:
    """The places of the counts, which is none for a log of visits. Times are in whole periods."""
    named = plainly_counts(layout, [*others])
    if len(named) == 1 or (named and named[0] in layout.said):
        return named
    kinds = {n: other.codes for n, other in others.items() if len(other.texts) <= MOST_KINDS}

    def are_periods(*split_by: int) -> bool:
        shared, by_chance = sharing(day, minute, *(kinds[n] for n in split_by))
        return by_chance >= _TELLING and shared <= by_chance / 10

    figures = named or [n for n, other in others.items() if _may_count(layout, n, other, day)]
    rows_each = np.bincount(joined(day, minute))
    is_even = len(rows_each) > 1 and np.mean(rows_each == np.median(rows_each)) > 0.95
    possible = [
        place
        for place in figures
        if any(are_periods(*keys) for keys in _splits([n for n in kinds if n != place]))
    ]
    title = " ".join(words(layout.named(*possible)))
    if len(possible) == 1 and not (OTHER_EVENT.search(title) or _OTHER_FIGURE.search(title)):
        return possible
    may_be_counts = is_even or (rows_each.max() == 1 and len(np.unique(minute)) <= 96)
    if not (
        possible
        or named
        or (figures and may_be_counts)
        or (are_periods() and _is_full(day, minute))
    ):
        return []
    asked = possible or figures
    question = (
        f"which column has the arrivals in each period: {', or '.join(map(layout.named, asked))}?"
        if asked
        else "evenly spaced times come with counts."
    )
    raise InputError(
        f"{layout.label}: {question} Name that column patients. If each row is one visit, keep "
        f"only the arrival's columns. {HOW_TO_SAY}"
    )


def _splits(kinds: list[int]) -> list[list[int]]:
    return [[], *([kind] for kind in kinds), kinds]


def _may_count(layout: Layout, place: int, other: Other, day: Codes) -> bool:
    """Whole numbers that are no ID, no triage level, and no part of the date."""
    figures = [unrecognized.figure(text) for text in other.texts if any(map(str.isdigit, text))]
    return (
        bool(figures)
        and all(x is not None and x % 1 == 0 and 0 <= x <= 10_000 for x in figures)
        and squash(layout.title(place)) not in _TRIAGE
        and len(figures) < max(24, 0.9 * len(day))
        and joined(day, other.codes).max() > joined(day).max()
    )


def _is_full(day: Codes, minute: Codes) -> bool:
    return len(day) > 0.8 * len(np.unique(day)) * len(np.unique(minute))


def total_among(day: Codes, minute: Codes, counts: Codes, kind: Other) -> list[int]:
    """Of the kinds by which counts are split, those whose rows are the totals of the others'.

    Such rows have half of each period's sum. If their name says so too, they may have more, as
    when small counts are left out. So a site named All Saints is no total.
    """
    period, counts = joined(day, minute), counts.clip(0)
    whole = np.bincount(period, counts)
    named = [
        code
        for code, text in enumerate(kind.texts)
        if {*words(text)} & {"total", "totals", "subtotal", "sum", "all"}
    ]
    for codes in [*([code] for code in range(len(kind.texts))), named]:
        twice = 2 * np.bincount(period, counts * np.isin(kind.codes, codes))
        if codes and {*codes} <= {*named} and np.mean(twice >= whole) > 0.99:
            return codes
        if len(kind.texts) > 2 and np.mean((twice == whole)[whole > 0]) > 0.95:
            return codes
    return []


def joined(*columns: Codes) -> Codes:
    """A number from 0 for each different row."""
    codes, size = np.zeros(len(columns[0]), dtype=np.int64), 1
    for column in columns:
        base = int(column.max()) + 1
        if size * base > 2**62:
            codes, size = pd.factorize(codes)[0], len(codes)
        codes, size = codes * base + column, size * base
    return pd.factorize(codes)[0]


def sharing(day: Codes, *place: Codes) -> tuple[int, float]:
    """How many rows repeat another's day and place, and how many would if they came by chance."""
    days, within = len(pd.unique(day)), joined(*place)
    rows = np.bincount(within)
    by_chance = rows - days * (1 - (1 - 1 / days) ** rows)  # as in the birthday problem
    return len(day) - int(joined(day, within).max()) - 1, float(by_chance.sum())

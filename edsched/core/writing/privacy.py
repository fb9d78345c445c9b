"""What stays with the planner. Every file but planner-notes.txt is safe to hand round."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from edsched.core.result import Result, Violation

PLANNER_NOTES = "planner-notes.txt"
PERSONAL_RULES = "Personal rules"  # in place of their names
_WITHHELD = f"More is in {PLANNER_NOTES}, which is for the planner alone."
_QUOTES_A_FILE = re.compile(r'"|\.(csv|tsv|txt|gz|xls[xm]?|ods)\b', re.IGNORECASE)


class Private(NamedTuple):
    """An instance's words that must not go round.

    Attributes
    ----------
    rules
        The names of rules about one person.
    reasons
        Words that give the reason for an absence.
    patients
        Names and record numbers. They may stand by the schedule, but not in a summary.
    """

    rules: Collection[str] = ()
    reasons: Collection[str] = ()
    patients: Collection[str] = ()


def to_hand_round(result: Result, private: Private, reading_notes: Collection[str]) -> Result:
    """The result for the workbook and the report. A note on reading may quote any cell, so it
    stays behind if it names a place in the input."""
    notes = [
        _WITHHELD
        if _QUOTES_A_FILE.search(note) or (note in reading_notes and ": " in note)
        else note
        for note in result.notes
    ]
    result = _without(replace(result, notes=tuple(notes)), [*private.rules, *private.reasons])
    breakdown = result.breakdown
    if breakdown is not None and set(private.rules) & set(breakdown.columns):
        personal = [name for name in breakdown.columns if name in private.rules]
        together = {PERSONAL_RULES: breakdown[personal].sum(axis="columns")}
        breakdown = breakdown.drop(columns=personal).assign(**together)
    return replace(result, measures=_merged(result.measures, private.rules), breakdown=breakdown)


def without_patients(result: Result, private: Private) -> Result:
    """The result for summary.json."""
    return _without(result, private.patients)


def planner_notes(result: Result) -> str:
    warning = "For the planner alone. This may quote your tables, and say why someone is away."
    return f"{warning}\n\n{result}\n"


def _merged(measures: Mapping[str, float], rules: Collection[str]) -> dict[str, float]:
    merged: dict[str, float] = {}
    for name, value in measures.items():
        shown = PERSONAL_RULES if name in rules else name
        merged[shown] = merged.get(shown, 0) + value
    return merged


def _without(result: Result, words: Collection[str]) -> Result:
    """With each sentence that has one of the words withheld."""
    any_word = "|".join(re.escape(word) for word in words if word)
    pattern = re.compile(rf"(?<!\w)({any_word})(?!\w)", re.IGNORECASE)

    def is_told(sentence: object) -> bool:
        return not (any_word and pattern.search(str(sentence)))

    def told(sentences: Iterable[str]) -> tuple[str, ...]:
        shown = [sentence if is_told(sentence) else _WITHHELD for sentence in sentences]
        rest = [sentence for sentence in shown if sentence != _WITHHELD]
        return tuple(rest) if rest == shown else (*rest, _WITHHELD)

    violations = (v if is_told(v) else Violation("personal", _WITHHELD) for v in result.violations)
    return replace(
        result,
        notes=told(result.notes),
        conflicts=told(result.conflicts),
        unmet=tuple(sentence if is_told(sentence) else _WITHHELD for sentence in result.unmet),
        violations=tuple(violations),
    )

"""Judges a title in a list of cases by its words, when it is none of our names or synonyms.

`columns_for` finds the columns that a title may be read as, such as surgeon for Primary Surgeon.
If the title goes unread, `doubt` says whether it might have changed the plan. The list is then
refused.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from edsched.core.reading.cells import fold, words


class Sense(NamedTuple):
    """A title means the ``column`` if it has one of the ``keys``, and its other words are among
    those ``beside``. Both are words separated by spaces."""

    column: str
    keys: str
    beside: str


_PLANNED = "booked planned scheduled"
_CASE = "case op operation operating procedure surgery surgical theatre of"
_LENGTH = "duration length minutes mins min hours hrs"
_ESTIMATED = "est estimate estimated expected approx mean time in"
_SURGEON = "surgeon surgeons consultant doctor attending physician clinician provider operator"
_ROOM = "theatre theater room suite"
_NUMBER = "no number num id"
_NAMES = "surname forename forenames firstname lastname"
_NAME_PARTS = f"{_NAMES} first last given family"
_SENSES = (
    Sense("surgeon", _SURGEON, "primary lead main operating responsible name"),
    Sense("room", f"{_ROOM} or ot", f"{_NUMBER} {_PLANNED} operating name"),
    Sense("recovery_minutes", "recovery pacu", f"{_LENGTH} {_ESTIMATED} {_PLANNED}"),
    Sense("minutes", _LENGTH, f"{_ESTIMATED} {_CASE}"),
    Sense("booked_minutes", _LENGTH, f"{_ESTIMATED} {_CASE} {_PLANNED}"),  # beside a history
    Sense("minutes", _LENGTH, f"{_ESTIMATED} {_CASE} {_PLANNED}"),
    Sense("date", "date", f"{_CASE} {_PLANNED}"),
    Sense("procedure", "procedure description", f"{_CASE} {_PLANNED} proposed name"),
    Sense("patient", f"name {_NAMES}", f"patient pt s {_NAME_PARTS}"),
    Sense("mrn", "mrn pas crn pid chart", f"{_NUMBER} patient"),
)
_URGENCY = "emergency emergent urgent urgency priority ncepod cepod"
_URGENT = {"emergency", "emergent", "urgent"}
_PRIORITIES = {*_URGENT, "elective", "routine"}
_SESSIONS = {"am", "pm", "morning", "afternoon", "evening"}
_HARMLESS = (
    "note notes comment comments actual code phone contact dob birth age sex gender ward "
    "specialty speciality stay referring"
)


def _has(title: str, some: str) -> bool:
    """Say whether a title has any of these words."""
    return not set(words(title)).isdisjoint(some.split())


def columns_for(title: str, texts: Sequence[str]) -> list[str]:
    """From a title and its cells, list the columns that it may be, the likeliest first."""
    named = set(words(title))
    if named in ({"case", "type"}, {"ncepod"}, {"cepod"}):
        filled = {fold(text) for text in texts if text}
        if filled <= _PRIORITIES:
            return ["priority"]
        return ["procedure"] if "type" in named and not filled & _URGENT else []
    return [
        sense.column
        for sense in _SENSES
        if _has(title, sense.keys) and named <= {*sense.keys.split(), *sense.beside.split()}
    ]


def is_part_of_a_name(title: str) -> bool:
    return _has(title, _NAME_PARTS)


def doubt(title: str, texts: Sequence[str], read: Mapping[str, int], titles: Sequence[str]) -> str:
    """Say what an unread column may mean and what to do about it, or nothing if it is harmless.

    ``read`` gives the place among the ``titles`` of each of our columns that was found.
    """
    filled = {fold(text) for text in texts if text}
    if _has(title, _HARMLESS) or filled <= {"n", "no"}:
        return ""
    if _has(title, _URGENCY) or filled & _URGENT:
        return "how urgent a case is. Give one column priority: emergency, high, medium or low."
    if _has(title, f"{_SURGEON} assistant"):
        return "who operates. Give one column surgeon, with | between a case's surgeons."
    if "room" not in read and _has(title, f"{_ROOM} location"):
        return "where a case is booked. If so, name it room."
    if read.keys().isdisjoint(("patient", "mrn", "nhs_number")) and _has(title, "patient"):
        return "who the patient is. If so, name it patient."
    if any(_has(other, "actual wheels") for other in titles):  # a log's times are what happened
        return ""
    if _has(title, "start starts") or words(title) == ["time"] or filled <= _SESSIONS:
        return "when a case must start. Give clock times in earliest_start and latest_start."
    for column in columns_for(title, texts):
        if column in read and column in ("room", "date", "minutes", "recovery_minutes"):
            return f'the {column}, as "{titles[read[column]]}" does. Keep one of them.'
    if _has(title, "duration pacu recovery"):
        return "how long a case takes. Give its whole time in minutes, and recovery_minutes."
    return ""

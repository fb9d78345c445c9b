"""Which columns of an arrival history hold the times, and which the counts."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from edsched.core import cells, clock
from edsched.core.errors import InputError

# Headers that we know, the likeliest first. Any other column with dates and times will also do.
_WHEN = (
    *("arrival", "arrival_time", "arrival_datetime", "arrived", "intime", "timestamp", "datetime"),
    *("hour_start", "date_time", "arrival_date", "date", "day", "time", "start"),
)
_CLOCK = ("arrival_time", "time", "hour", "arrival_hour", "arrival")
_COUNT = ("arrivals", "patients", "count", "counts", "visits", "attendances", "n")
_PERHAPS_NO_COUNT = ("visits", "attendances", "n")  # in a log, a patient's own visits or a number
_COMING = re.compile("arriv|check_?in|sign_?in|regist|present|(?<![a-z])in(?![a-z])")
_LEAVING = re.compile("(?<![a-z])(out|end|left|dob)|out$|depart|discharg|leav|birth")
TITLES = (*_WHEN, *_CLOCK, *_COUNT)


class Layout(NamedTuple):
    when: int
    clock: int | None  # if the time of day has a column of its own
    counts: int | None


def mapped(titles: list[str], renamed: Mapping[str, str]) -> list[str]:
    """What the user has mapped to one of our columns takes the place of any title like it."""
    taken = {renamed[t.casefold()] for t in titles if t.casefold() in renamed}
    rivals = {*_COUNT} if "patients" in taken else set()
    rivals |= (
        {*_WHEN} - {*_CLOCK} | {"arrival", "arrival_time"} if taken & {"arrival", "date"} else set()
    )
    return [renamed.get(t.casefold(), "" if _words(t) in rivals | taken else t) for t in titles]


def _words(title: str) -> str:
    """``ArrivalTime (local)`` is ``arrival_time``."""
    words = cells.fold(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", re.sub(r"(?<=.)[(\[].*", "", title)))
    return next((w for w in (*_WHEN, *_CLOCK) if cells.squash(w) == cells.squash(words)), words)


def _parses(text: str, parse: Callable[[str, str | None], Any]) -> Any:
    for order in (clock.DAY_FIRST, clock.MONTH_FIRST):
        try:
            return parse(text, order)
        except ValueError:
            continue
    return None


def is_date(text: str) -> bool:
    return _parses(text, clock.parse_date) is not None


def _is_stamp(text: str) -> bool:
    return bool((moment := _parses(text, clock.parse_moment)) and moment.day)


def _is_time(text: str) -> bool:
    return bool((moment := _parses(text, clock.parse_moment)) and not moment.day)


def _moment(row: list[str], place: int) -> tuple[date, int]:
    moment = _parses(row[place], clock.parse_moment) if place < len(row) else None
    return (moment.day, moment.minutes) if moment and moment.day else (date.max, 0)


def has_date(text: str) -> bool:
    return _is_stamp(text) or (not text.isdigit() and is_date(text))


def find_layout(label: str, rows: list[list[str]]) -> tuple[int, Layout]:
    """The header is the last row above the first that has a date, or the first that we know."""
    known = [n for n, row in enumerate(rows[:-1]) if {*map(_words, row)} & {*_WHEN}]
    known = [n for n in known if not any(map(has_date, rows[n]))]
    dated = [n for n, row in enumerate(rows) if any(map(_is_stamp, row))]
    if not known and not (dated and dated[0]):
        raise InputError(
            f"{label}: no history found. Expected a header, and rows with a date and time in a "
            "column such as arrival, with or without a column of counts such as patients."
        )
    at = known[0] if known else dated[0] - 1
    names, body = [_words(title) for title in rows[at]], rows[at + 1 :]

    def mostly(test: Callable[[str], Any], place: int) -> bool:
        return 2 * sum(place < len(row) and bool(test(row[place])) for row in body) >= len(body)

    def named(choices: Sequence[str]) -> list[int]:
        return [names.index(name) for name in choices if name in names]

    def column(place: int) -> list[str]:
        return [row[place] for row in body if place < len(row)]

    def lateness(place: int) -> tuple[bool, int]:
        """Of the events in a visit, the arrival is the one so named, or else the first."""
        rivals = [p for p in others if mostly(_is_stamp, p)]
        rows = ([_moment(row, p) for p in (place, *rivals)] for row in body)
        return not _COMING.search(names[place]), sum(
            own > min(rest, default=own) for own, *rest in rows
        )

    others = [place for place, name in enumerate(names) if not _LEAVING.search(name)]
    coming = [place for place in others if _COMING.search(names[place])]
    days = [p for p in (*named(_WHEN), *coming) if mostly(is_date, p)]
    timed = [p for p in (*coming, *others) if mostly(_is_time, p)]
    clocks = [p for p in (*named(_CLOCK), *timed) if p not in days and not mostly(_is_stamp, p)]
    stamps = [
        p
        for p in (*named(_WHEN), *sorted(others, key=lateness))
        if mostly(_is_stamp, p) and p not in days
    ]
    split = days and clocks and not {*stamps} & {*named(_WHEN), *coming}
    when = (days if split else stamps or days or named(_WHEN) or [0])[0]
    time, count = clocks[0] if split else None, next(iter(named(_COUNT)), None)
    times = when if time is None else time
    if (
        count is not None
        and names[count] in _PERHAPS_NO_COUNT
        and any(
            (moment := _parses(text, clock.parse_moment)) and moment.minutes % 5
            for text in column(times)
        )
    ):
        count = None
    if count is None and _is_regular(column(times)):
        numeric = [p for p in range(len(names)) if p not in (when, time) and mostly(str.isdigit, p)]
        if len(numeric) != 1:
            raise InputError(
                f"{label}: evenly spaced times come with counts. Name their column patients."
            )
        count = numeric[0]
    return at, Layout(when, time, count)


def _is_regular(texts: list[str]) -> bool:
    """Whether timestamps go up in equal steps, as visits never do."""
    timed = (f"{text}:00" if text.isdigit() and len(text) < 3 else text for text in texts)
    moments = [moment for text in timed if (moment := _parses(text, clock.parse_moment))]
    steps = np.diff([moment.minutes for moment in moments]) % clock.DAY
    return len(steps) >= 20 and steps.min() > 0 and (steps == np.median(steps)).mean() > 0.8

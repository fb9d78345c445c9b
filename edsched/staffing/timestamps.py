"""Reading a history of arrivals, which may have a million rows and another system's headers."""

import re
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core import cells, clock, limits
from edsched.core.errors import InputError
from edsched.core.sources import Sheet, as_text

# Headers that we know, the likeliest first. Any other column with dates and times will also do.
_WHEN = (
    *("arrival", "arrival_time", "arrival_datetime", "arrived", "intime", "timestamp", "datetime"),
    *("hour_start", "date_time", "arrival_date", "date", "day", "time", "start"),
)
_CLOCK = ("arrival_time", "time", "hour", "arrival_hour", "arrival")
_COUNT = ("arrivals", "patients", "count", "counts", "visits", "attendances", "n")
_LEAVING = re.compile("(?<![a-z])(out|end|left|dob)|out$|depart|discharg|leav|birth")
_NOT_MEASURED = ("", "na", "n/a", "nan", "null", "-")
_SPLIT = re.compile(r"\s*(.{6,}?),?[ T]+(\d\d?[:h]\d\d.*)")
_ROWS_TO_LOOK_AT = 60
_MOST_MISTAKES = 1_000


class Timestamps(NamedTuple):
    day: NDArray[np.int64]  # ordinals
    minute: NDArray[np.int64]  # of the day, on the wall clock
    counts: NDArray[np.int64] | None  # None for a log of visits
    label: str
    notes: list[str]


class _Layout(NamedTuple):
    when: int
    clock: int | None  # if the time of day has a column of its own
    counts: int | None


def read_timestamps(sheet: Sheet, date_order: str | None, renamed: Mapping[str, str]) -> Timestamps:
    """Only the columns that matter are kept, and each distinct text is parsed once."""
    grid = sheet.load(set(map(cells.squash, (*_WHEN, *_CLOCK, *_COUNT, *renamed))))
    rows = iter(grid.rows)
    first = list(islice((row for row in rows if any(map(as_text, row[1]))), _ROWS_TO_LOOK_AT))
    texts = [[as_text(cell) for cell in row] for _, row in first]
    at, layout = _find_header(sheet.label, [_renamed(row, renamed) for row in texts])
    header, notes = texts[at], [grid.note] * bool(grid.note)
    codes: list[dict[str, int]] = [{}, {}, {}]
    numbers, columns = array("q"), [array("q"), array("q"), array("q")]
    for number, parts in _parts(chain(first[at + 1 :], rows), layout, header):
        numbers.append(number)
        if len(numbers) > limits.HISTORY_ROWS:
            raise limits.too_many_rows(sheet.label, limits.HISTORY_ROWS)
        for text, code, column in zip(parts, codes, columns, strict=True):
            column.append(code.setdefault(text, len(code)))
    order = clock.date_order(map(as_text, codes[0])) or date_order
    parsers = (lambda text: _day(text, order), _minute, _count)
    places = (
        layout.when,
        layout.when if layout.clock is None else layout.clock,
        layout.counts or 0,
    )
    values, mistakes = [], []
    for code, column, parse, place in zip(codes, columns, parsers, places, strict=True):
        parsed, faults = _parse_each(list(code), parse)
        values.append(parsed[np.asarray(column)])
        for row in np.flatnonzero(np.isin(column, list(faults)))[:_MOST_MISTAKES]:
            mistakes.append((numbers[row], f"{header[place]}: {faults[column[row]]}"))
    if mistakes:
        raise InputError(*(f"{sheet.label}, row {n}, {problem}" for n, problem in sorted(mistakes)))
    if all(text.endswith(("Z", "UTC", "+00:00")) for text in codes[1]):
        notes.append(f"{sheet.label} has its times in UTC, and so has the plan.")
    day, minute = values[0] + values[1] // clock.DAY, values[1] % clock.DAY
    return Timestamps(day, minute, None if layout.counts is None else values[2], sheet.label, notes)


def _renamed(titles: list[str], renamed: Mapping[str, str]) -> list[str]:
    """What the user has mapped to one of our columns takes the place of any title like it."""
    taken = {renamed[t.casefold()] for t in titles if t.casefold() in renamed}
    rivals = {*_COUNT} if "patients" in taken else set()
    rivals |= (
        {*_WHEN} - {*_CLOCK} | {"arrival", "arrival_time"} if taken & {"arrival", "date"} else set()
    )
    return [renamed.get(t.casefold(), "" if cells.fold(t) in rivals | taken else t) for t in titles]


def _parts(
    rows: Iterator[tuple[int, Sequence[Any]]], layout: _Layout, header: list[str]
) -> Iterator[tuple[int, tuple[str, str, str]]]:
    """Each row's date, time and count, as text."""

    def cell(row: Sequence[Any], place: int | None) -> str:
        value = row[place] if place is not None and place < len(row) else ""
        return value if type(value) is str else as_text(value)

    for number, row in rows:
        day = cell(row, layout.when)
        if layout.clock is not None:
            time = cell(row, layout.clock)
        elif split := _SPLIT.fullmatch(day):
            day, time = split.groups()
        else:
            time = day  # a spreadsheet's serial number, or a date alone for midnight
        if day[:1].isdigit() or (any(texts := list(map(as_text, row))) and texts != header):
            yield number, (day, time, cell(row, layout.counts))


def _parse_each(texts: list[str], parse: Callable[[str], int]) -> tuple[Any, dict[int, str]]:
    values, faults = np.zeros(len(texts), dtype=np.int64), {}
    for code, text in enumerate(map(as_text, texts)):
        try:
            values[code] = parse(text)
        except ValueError as error:
            faults[code] = f'"{text}" {error}' if text else "the cell is blank, and needs a value."
    return values, faults


def _day(text: str, order: str | None) -> int:
    serial = re.fullmatch(r"(\d{5})[.,]\d+", text)
    return clock.parse_date(serial[1] if serial else text, order).toordinal()


def _minute(text: str) -> int:
    if text.isdigit() and int(text) < 24:
        return 60 * int(text)
    if ":" not in text and _is_date(text):
        return 0
    dated = text if re.fullmatch(r"\d{5}[.,]\d+", text) else f"{date.min} {text}"
    return clock.parse_moment(dated if ":" in text or "h" in text else text, None).minutes


def _count(text: str) -> int:
    return -1 if text.casefold() in _NOT_MEASURED else cells.whole(0, 100_000)(text)


def _parses(text: str, parse: Callable[[str, str | None], Any]) -> Any:
    for order in (clock.DAY_FIRST, clock.MONTH_FIRST):
        try:
            return parse(text, order)
        except ValueError:
            continue
    return None


def _is_date(text: str) -> bool:
    return _parses(text, clock.parse_date) is not None


def _is_stamp(text: str) -> bool:
    return bool((moment := _parses(text, clock.parse_moment)) and moment.day)


def has_date(text: str) -> bool:
    return _is_stamp(text) or (not text.isdigit() and _is_date(text))


def _find_header(label: str, rows: list[list[str]]) -> tuple[int, _Layout]:
    """The header is the last row above the first that has a date, or the first that we know."""
    known = [n for n, row in enumerate(rows[:-1]) if {*map(cells.fold, row)} & {*_WHEN}]
    dated = [n for n, row in enumerate(rows) if any(map(_is_stamp, row))]
    if not known and not (dated and dated[0]):
        raise InputError(
            f"{label}: no history found. Expected a header, and rows with a date and time in a "
            "column such as arrival, with or without a column of counts such as patients."
        )
    at = known[0] if known else dated[0] - 1
    names, body = [cells.fold(title) for title in rows[at]], rows[at + 1 :]

    def mostly(test: Callable[[str], Any], place: int) -> bool:
        return 2 * sum(place < len(row) and bool(test(row[place])) for row in body) >= len(body)

    def named(choices: Sequence[str]) -> list[int]:
        return [names.index(name) for name in choices if name in names]

    others = [place for place, name in enumerate(names) if not _LEAVING.search(name)]
    days = [p for p in named(_WHEN) if mostly(_is_date, p)]
    clocks = [p for p in named(_CLOCK) if p not in days and not mostly(_is_stamp, p)]
    stamps = [p for p in (*named(_WHEN), *others) if mostly(_is_stamp, p) and p not in days]
    split = days and clocks and not {*stamps} & {*named(_WHEN)}
    when = (days if split else stamps or days or named(_WHEN) or [0])[0]
    time, count = clocks[0] if split else None, next(iter(named(_COUNT)), None)
    times = when if time is None else time
    if count is None and _is_regular([row[times] for row in body if times < len(row)]):
        numeric = [p for p in range(len(names)) if p not in (when, time) and mostly(str.isdigit, p)]
        if len(numeric) != 1:
            raise InputError(
                f"{label}: evenly spaced times come with counts. Name their column patients."
            )
        count = numeric[0]
    return at, _Layout(when, time, count)


def _is_regular(texts: list[str]) -> bool:
    """Whether timestamps go up in equal steps, as visits never do."""
    timed = (f"{text}:00" if text.isdigit() and len(text) < 3 else text for text in texts)
    moments = [moment for text in timed if (moment := _parses(text, clock.parse_moment))]
    steps = np.diff([moment.minutes for moment in moments]) % clock.DAY
    return len(steps) >= 20 and steps.min() > 0 and (steps == np.median(steps)).mean() > 0.8

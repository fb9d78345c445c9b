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
from edsched.staffing.layout import TITLES, Layout, find_layout, is_date, mapped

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


def read_timestamps(sheet: Sheet, date_order: str | None, renamed: Mapping[str, str]) -> Timestamps:
    """Only the columns that matter are kept, and each distinct text is parsed once."""
    grid = sheet.load(set(map(cells.squash, (*TITLES, *renamed))))
    rows = iter(grid.rows)
    first = list(islice((row for row in rows if any(map(as_text, row[1]))), _ROWS_TO_LOOK_AT))
    texts = [[as_text(cell) for cell in row] for _, row in first]
    at, layout = find_layout(sheet.label, [mapped(row, renamed) for row in texts])
    header, notes = texts[at], [grid.note] * bool(grid.note)
    read = " and ".join(f'"{header[place]}"' for place in layout if place is not None)
    if sum(map(bool, header)) > sum(place is not None for place in layout):
        notes.append(f"{sheet.label}: took the arrivals from {read}, and read no other column.")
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
        once = {(n, problem.partition(": ")[0]): problem for n, problem in reversed(mistakes)}
        raise InputError(*(f"{sheet.label}, row {n}, {once[n, at]}" for n, at in sorted(once)))
    if all(text.endswith(("Z", "UTC", "+00:00")) for text in codes[1]):
        notes.append(f"{sheet.label} has its times in UTC, and so has the plan.")
    day, minute = values[0] + values[1] // clock.DAY, values[1] % clock.DAY
    return Timestamps(day, minute, None if layout.counts is None else values[2], sheet.label, notes)


def _parts(
    rows: Iterator[tuple[int, Sequence[Any]]], layout: Layout, header: list[str]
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
        if day[:1].isdigit() or (
            any(texts := list(map(as_text, row))) and texts != header and not cells.is_total(texts)
        ):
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
    if ":" not in text and is_date(text):
        return 0
    dated = text if re.fullmatch(r"\d{5}[.,]\d+", text) else f"{date.min} {text}"
    return clock.parse_moment(dated if ":" in text or "h" in text else text, None).minutes


def _count(text: str) -> int:
    return -1 if text.casefold() in _NOT_MEASURED else cells.whole(0, 100_000)(text)

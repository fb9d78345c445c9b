"""The rows below a history's header, kept as columns.

There may be a million rows, but few different dates and times. So a column is kept as its different
texts and a code for each row, as `pandas.factorize` does, and each text is parsed only once.
"""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import count, islice
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.reading import cells, datetimes
from edsched.core.reading.sources import as_text
from edsched.staffing.tables.history import shapes
from edsched.staffing.tables.history.arrival_columns import Event, Layout
from edsched.staffing.tables.history.exported_cells import UNKNOWN, cell, tidy

Codes = NDArray[np.int64]
Columns = Mapping[int, list[str]]  # by their places in a row
_BATCH = 300  # rows: few enough to be freed before the garbage collector looks at them
_AS_ZEROS = str.maketrans("123456789", "0" * 9)
_SECONDS = re.compile(r"(?<=\d:\d\d):[0-5]\d(\.\d+)?")


class Coded(NamedTuple):
    """A column, as each row's code and each code's text."""

    codes: Codes
    texts: list[str]

    def parsed(self, parse: Callable[[str], int]) -> Codes:
        """Each row's value, which is UNKNOWN where its text does not parse."""
        values = (cells.attempt(parse, text) for text in self.texts)
        return np.array([UNKNOWN if x is None else x for x in values], np.int64)[self.codes]

    def at(self, rows: Codes) -> "Coded":
        return Coded(self.codes[rows], self.texts)

    def without_seconds(self) -> "Coded":
        shorter = coded([_SECONDS.sub("", text) for text in self.texts])
        return Coded(shorter.codes[self.codes], shorter.texts)


class _Coder:
    """Gives each new text the next code."""

    def __init__(self) -> None:
        self._code_of = defaultdict[str, int](count().__next__)
        self._codes = array("q")

    def add(self, texts: Sequence[str]) -> None:
        self._codes.fromlist(list(map(self._code_of.__getitem__, texts)))

    def finish(self) -> Coded:
        return Coded(np.asarray(self._codes), [tidy(text) for text in self._code_of])


def coded(texts: Sequence[str]) -> Coded:
    coder = _Coder()
    coder.add(texts)
    return coder.finish()


class Sample(NamedTuple):
    """Some rows of a `Body`: the days and times of their arrivals, and their kept columns."""

    days: Coded
    times: Coded
    columns: Columns


class Body:
    """Reads the rows in batches, without blank rows, totals and repeats of the header.

    The arrival's ``days`` and ``times`` are coded, and so are the columns ``to_code``. The columns
    ``to_keep`` stay as text, since only a sample of their rows is parsed.
    """

    def __init__(
        self,
        layout: Layout,
        rows: Iterable[tuple[int, Any]],
        arrival: Event,
        to_code: Collection[int],
        to_keep: Collection[int],
    ) -> None:
        self._titles = layout.titles
        self._places = {*arrival.places, *to_code, *to_keep}
        self.notes: list[str] = []
        self.kept: dict[int, list[str]] = {place: [] for place in to_keep}
        numbers, days, times = array("q"), _Coder(), _Coder()
        others = {place: _Coder() for place in to_code}
        rows = iter(rows)
        while batch := list(islice(rows, _BATCH)):
            columns = self._columns(batch)
            dates = columns[arrival.day]
            if min(dates) < "0" or max(dates)[:1] > "9":  # some do not start with a digit
                pairs = zip(dates, batch, strict=True)
                batch = [row for date, row in pairs if date[:1].isdigit() or self._is_data(*row)]
                columns = self._columns(batch)
            numbers.fromlist(list(map(itemgetter(0), batch)))
            day_texts, time_texts = days_and_times(columns, arrival)
            days.add(day_texts)
            times.add(time_texts)
            for place, coder in others.items():
                coder.add(columns[place])
            for place, texts in self.kept.items():
                texts.extend(columns[place])
        self.numbers: Codes = np.asarray(numbers)  # of the rows, as their author sees them
        self.days, self.times = days.finish(), times.finish().without_seconds()
        self.others = {place: coder.finish() for place, coder in others.items()}

    def sample(self, rows: Codes) -> Sample:
        wanted = rows.tolist()
        columns = {place: [texts[row] for row in wanted] for place, texts in self.kept.items()}
        return Sample(self.days.at(rows), self.times.at(rows), columns)

    def _columns(self, batch: list[tuple[int, Any]]) -> Columns:
        rows = list(map(itemgetter(1), batch))
        return {place: column(rows, place) for place in self._places}

    def _is_data(self, number: int, row: Sequence[Any]) -> bool:
        texts = list(map(as_text, row))
        if any(texts) and shapes.is_total(texts):
            self.notes.append(f"passed over row {number}, as a total.")
            return False
        return any(texts) and texts != self._titles


def column(rows: Sequence[Sequence[Any]], place: int) -> list[str]:
    with suppress(IndexError, TypeError):
        texts = list(map(itemgetter(place), rows))
        "".join(texts)  # the quickest test that all are text already
        return texts
    return [cell(row, place) for row in rows]


def days_and_times(columns: Columns, event: Event) -> tuple[list[str], list[str]]:
    """The texts of an event's dates, and those of its times."""
    if event.time is None:
        days, times = _split(columns[event.day])
    else:
        days, times = columns[event.day], columns[event.time]
    if event.half is not None:
        pairs = zip(times, columns[event.half], strict=True)
        times = [datetimes.in_half_of_day(time.strip(), half) for time, half in pairs]
    return days, times


def _split(texts: list[str]) -> tuple[list[str], list[str]]:
    """Texts that differ only in their digits have one pattern, and are cut at the same places."""
    if texts and _pattern("\n".join(texts) + "\n") == _pattern(texts[0] + "\n") * len(texts):
        day, time = _cuts(texts[0])
        return [text[day] for text in texts], [text[time] for text in texts]
    patterns = _pattern("\0".join(texts)).split("\0")
    if len(patterns) != len(texts):
        patterns = texts
    examples = dict(zip(patterns, texts, strict=True))
    cuts = {pattern: _cuts(text) for pattern, text in examples.items()}
    each = [(text, cuts[pattern]) for text, pattern in zip(texts, patterns, strict=True)]
    return [text[day] for text, (day, _) in each], [text[time] for text, (_, time) in each]


def _pattern(text: str) -> str:
    return text.translate(_AS_ZEROS)


def _cuts(text: str) -> tuple[slice, slice]:
    """Where the date is, and the time. A text with no time is a spreadsheet's serial number, or a
    date alone for midnight, and serves as both."""
    day, time = datetimes.split_moment(text)
    start = text.find(time, len(day))
    without_seconds = re.sub(f"{_SECONDS.pattern}$", "", time)
    return slice(len(day) or None), slice(start, start + len(without_seconds))

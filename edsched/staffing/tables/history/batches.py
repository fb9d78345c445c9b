"""The cells of many rows at once, with no loop of ours over each. A history may have a million."""

import re
from array import array
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from operator import itemgetter
from typing import Any, Self

import numpy as np

from edsched.core.reading import datetimes
from edsched.staffing.tables.history.arrival_columns import Event
from edsched.staffing.tables.history.count_columns import Codes
from edsched.staffing.tables.history.exported_cells import cell, tidy

Rows = Sequence[Sequence[Any]]
_SHAPE = str.maketrans("123456789", "0" * 9)
_SECONDS = re.compile(r"(?<=\d:\d\d):[0-5]\d(\.\d+)?")


def column(rows: Rows, place: int) -> list[str]:
    with suppress(IndexError):
        texts = list(map(itemgetter(place), rows))
        if {*map(type, texts)} <= {str}:
            return texts
    return [cell(row, place) for row in rows]


def parts(rows: Rows, event: Event) -> tuple[list[str], list[str]]:
    """The texts of an event's dates, and of its times."""
    days = column(rows, event.day)
    days, times = _split(days) if event.time is None else (days, column(rows, event.time))
    if event.half is not None:
        times = [*map(datetimes.in_half_of_day, map(str.strip, times), column(rows, event.half))]
    return days, times


def _cuts(text: str) -> tuple[slice, slice]:
    """Where the date is, and the time. A text with no time is a spreadsheet's serial number, or a
    date alone for midnight, and serves as both."""
    day, time = datetimes.split_moment(text)
    start, time = text.find(time, len(day)), re.sub(f"{_SECONDS.pattern}$", "", time)
    return slice(len(day) or None), slice(start, start + len(time))


def _split(texts: list[str]) -> tuple[list[str], list[str]]:
    """Texts that differ only in their digits are cut at the same places."""
    shapes, cuts = "\0".join(texts).translate(_SHAPE).split("\0"), {}
    if len(shapes) != len(texts):
        shapes = texts
    for shape, text in dict(zip(shapes, texts, strict=True)).items():
        cuts[shape] = _cuts(text)
    if len(cuts) == 1:
        ((first, second),) = cuts.values()
        return [text[first] for text in texts], [text[second] for text in texts]
    each = list(zip(texts, map(cuts.__getitem__, shapes), strict=True))
    return [text[cut[0]] for text, cut in each], [text[cut[1]] for text, cut in each]


class Coder:
    """Numbers the distinct texts of a column, so that each is parsed once."""

    def __init__(self) -> None:
        self.known, self.codes = defaultdict[str, int](count().__next__), array("q")

    def add(self, texts: Sequence[str]) -> Self:
        self.codes.extend(map(self.known.__getitem__, texts))
        return self

    def finish(self, are_times: bool = False) -> tuple[Codes, list[str]]:
        """Each row's code, and each code's tidy text. Times lose their seconds."""
        codes = np.asarray(self.codes)
        if are_times:
            merged, texts = Coder().add([_SECONDS.sub("", text) for text in self.known]).finish()
            return merged[codes], texts
        return codes, [*map(tidy, self.known)]

"""The cells of many rows at once, with no loop of ours over each. A history may have a million."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import count
from operator import itemgetter
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edsched.core.reading import datetimes
from edsched.core.reading.text_files import Delimited
from edsched.staffing.tables.history.arrival_columns import Event
from edsched.staffing.tables.history.count_columns import Codes, joined
from edsched.staffing.tables.history.exported_cells import cell, tidy

Rows = Sequence[Sequence[Any]]
_LONGEST, _MOST_SHAPES = 40, 500  # of a date with its time, in `whole_columns`
_SHAPE = str.maketrans("123456789", "0" * 9)
_SECONDS = re.compile(r"(?<=\d:\d\d):[0-5]\d(\.\d+)?")


def column(rows: Rows, place: int) -> list[str]:
    with suppress(IndexError):
        if {*map(type, texts := list(map(itemgetter(place), rows)))} <= {str}:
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


def whole_columns(
    file: Delimited, event: Event, kept: list[int], key: int | None
) -> tuple[list["Coder"], Codes | None] | None:
    """The dates, times and ``kept`` columns of all rows, and codes for the column ``key``, with no
    Python object for each cell. None if the file needs reading row by row."""
    types = {} if key is None else {key: f"S{_LONGEST}"}
    types |= dict.fromkeys([*kept, event.last], "category")
    types[event.day] = f"S{_LONGEST}" if event.time is None else "category"
    if event.half is not None or (table := file.columns(types)) is None:
        return None
    coded = {
        place: Coder.of(own.cat.codes.to_numpy(), own.cat.categories)
        for place, own in table.items()
        if own.dtype == "category"
    }
    keys = None
    if key is not None:
        keys = np.asarray(coded[key].codes) if key in coded else _codes(_letters(table[key]))
    if event.time is not None:
        return [coded[place] for place in (event.day, event.time, *kept)], keys
    letters = _letters(table[event.day])
    shapes, texts = _distinct(np.where(letters - ord("0") < 10, ord("0"), letters))
    if len(texts) > _MOST_SHAPES or not all(t.isascii() and len(t) < _LONGEST for t in texts):
        return None
    both = np.zeros((2, *letters.shape), np.uint8)
    for shape in range(len(texts)):
        rows = np.flatnonzero(shapes == shape)
        for part, cut in zip(both, _cuts(_text(letters[rows[-1]])), strict=True):
            part[rows, : len(range(_LONGEST)[cut])] = letters[rows, cut]
    return [*(Coder.of(*_distinct(part)) for part in both), *(coded[place] for place in kept)], keys


def _letters(column: pd.Series) -> NDArray[np.uint8]:
    return np.ascontiguousarray(column, f"S{_LONGEST}")[:, None].view(np.uint8)


def _text(letters: NDArray[np.uint8]) -> str:
    return letters.tobytes().rstrip(b"\0").decode(errors="replace")


def _codes(letters: NDArray[np.uint8]) -> Codes:
    """A number for each different row. Eight letters at a time are one number."""
    words = [word for word in letters.view(np.int64).T if word.any()] or [letters[:, 0]]
    return joined(*(pd.factorize(word)[0] for word in words))


def _distinct(letters: NDArray[np.uint8]) -> tuple[Codes, list[str]]:
    """Each row's code, and each code's text."""
    codes = _codes(letters)
    examples = np.zeros(codes.max() + 1, np.int64)
    examples[codes] = np.arange(len(codes))
    return codes, [*map(_text, letters[examples])]


class Coder:
    """Numbers the distinct texts of a column, so that each is parsed once."""

    def __init__(self) -> None:
        self.known, self.codes = defaultdict[str, int](count().__next__), array("q")

    @classmethod
    def of(cls, codes: NDArray[Any], texts: Iterable[str]) -> Self:
        coder = cls().add([*texts])
        coder.codes = array("q", np.asarray(coder.codes)[codes].tobytes())
        return coder

    def only(self, rows: Codes) -> "Coder":
        codes, used = pd.factorize(np.asarray(self.codes)[rows])
        return Coder.of(codes, np.array([*self.known], object)[used])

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

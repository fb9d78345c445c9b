"""Tables laid out as a grid, such as nurses by days, read as one row for each filled cell."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from edsched.core.cells import squash
from edsched.core.headers import ROWS_FOR_A_TITLE, Rows

_EMPTY = ("", "-", "–", "—", ".", "/")
_MARGINS = {  # rows and columns that people add to a grid
    *("total", "totals", "sum", "mean", "average", "count", "load", "hours", "totalhours"),
    *("note", "notes", "comment", "comments", "remark", "remarks", "role", "rate", "unfilled"),
}


class Axis(NamedTuple):
    """``knows`` tells a label that belongs here. ``may_be`` tells one that could be a slip for
    such a label, and must be reported. Any other heads a row or column that is not read."""

    column: str
    knows: Callable[[str], bool]
    may_be: Callable[[str], bool] = lambda _: True

    def takes(self, label: str) -> bool:
        return self.knows(label) or (squash(label) not in _MARGINS and self.may_be(label))


class Matrix(NamedTuple):
    """Either axis may run down the page. ``cell`` is the column that the cells hold."""

    one: Axis
    other: Axis
    cell: str
    has_diagonal: bool = True


class Entry(NamedTuple):
    number: int
    texts: dict[str, str]
    places: dict[str, tuple[int, str]]  # for each column, its row and its column in the grid


def entries(rows: Rows, matrix: Matrix) -> list[Entry] | None:
    """The filled cells, or None if the rows are not such a grid."""
    ways = [(matrix.one, matrix.other), (matrix.other, matrix.one)]
    corners = [(*corner, way) for way in ways for corner in _corners(rows, *way)]
    if not corners:
        return None
    _, at, side, (down, across) = max(corners, key=lambda corner: corner[0])
    top, labels = rows[at]
    last = max(place for place, label in enumerate(labels) if across.knows(label))
    places = [
        place
        for place, label in enumerate(labels)
        if place > side and (across.takes(label) if label else place < last)
    ]
    found = []
    for number, row in rows[at + 1 :]:
        name, cells = _cell(row, side), [_cell(row, place) for place in places]
        # With no name, a row of weekdays or of totals is part of the frame. Any other is a slip.
        frame = all(c in _EMPTY or across.knows(c) or c.isdigit() or len(c) > 12 for c in cells)
        if row == labels or (not down.takes(name) if name else frame or _is_weekdays(cells)):
            continue
        for place, text in zip(places, cells, strict=True):
            label = labels[place]
            if text not in _EMPTY and (matrix.has_diagonal or name.casefold() != label.casefold()):
                texts = {down.column: name, across.column: label, matrix.cell: text}
                where = {across.column: (top, f"column {place + 1}"), matrix.cell: (number, label)}
                found.append(Entry(number, texts, where))
    return found


def _corners(rows: Rows, down: Axis, across: Axis) -> Iterator[tuple[int, int, int]]:
    """Each row and column that could hold the labels, with how many known labels they hold."""
    for at, (_, labels) in enumerate(rows[:ROWS_FOR_A_TITLE]):
        known = [place for place, label in enumerate(labels) if label and across.knows(label)]
        for side in range(min(known, default=0)):
            names = sum(down.knows(_cell(row, side)) for _, row in rows[at + 1 : at + 200])
            if names and not down.knows(labels[side]):
                yield len(known) + names, at, side


def _is_weekdays(cells: list[str]) -> bool:
    letters = "".join(cell[:1] for cell in cells).casefold()
    return len(letters) == len(cells) > 2 and letters in "mtwtfss" * (len(cells) // 7 + 2)


def _cell(row: list[str], place: int) -> str:
    return row[place] if place < len(row) else ""

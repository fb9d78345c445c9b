"""Tables laid out as a grid, such as nurses by days, read as one row for each filled cell."""

import re
from collections.abc import Callable, Container, Iterator, Sequence
from typing import NamedTuple

from edsched.core.clock import parse_weekday
from edsched.core.headers import ROWS_FOR_A_TITLE, Rows
from edsched.core.workbooks import Span

_EMPTY = ("", "-", "–", "—", ".", "/")
_MARGINS = {  # words in the rows and columns that people add to a grid
    *("total", "totals", "sum", "mean", "average", "count", "load", "hours", "hrs", "week", "wk"),
    *("note", "notes", "comment", "comments", "remark", "remarks", "role", "rate", "unfilled"),
    *("duty", "working", "staffed", "required", "needed", "cover", "day", "weekday", "date"),
}


class Axis(NamedTuple):
    """``knows`` tells a label that belongs here. ``may_be`` tells one that could be a slip for
    such a label, and must be reported. Any other heads a row or column that is not read."""

    column: str
    knows: Callable[[str], bool]
    may_be: Callable[[str], bool] = lambda _: True

    def takes(self, label: str) -> bool:
        is_margin = _MARGINS & {*re.findall(r"[^\W\d_]+", label.casefold())}
        return self.knows(label) or (not is_margin and self.may_be(label))

    def is_weekly(self, label: str) -> bool:
        return self.column == "day" and parse_weekday(label) is not None

    def score(self, label: str) -> float:
        """A date says more than its weekday."""
        return 0.0 if not label or not self.knows(label) else 0.5 if self.is_weekly(label) else 1.0


class Matrix(NamedTuple):
    """Either axis may run down the page. ``cell`` is the column that the cells hold, and
    ``values`` are texts that count even if they look like a blank. ``is_scores``: the cells are
    numbers, and both axes have the same names. ``blank`` is what an empty cell says."""

    one: Axis
    other: Axis
    cell: str
    values: Container[str] = ()
    is_scores: bool = False
    blank: str = ""


class Entry(NamedTuple):
    number: int
    texts: dict[str, str]
    places: dict[str, tuple[int, str]]  # for each column, its row and its column in the grid
    is_ambiguous: bool  # a weekday that the grid has twice, so it cannot stand for every week


def entries(rows: Rows, matrix: Matrix, spans: Sequence[Span] = ()) -> list[Entry] | None:
    """The filled cells, or None if the rows are not such a grid. It may have several blocks, one
    below another, each with its own labels."""
    ways = [(matrix.one, matrix.other), (matrix.other, matrix.one)]
    corners = [(*corner, way) for way in ways for corner in _corners(rows, *way)]
    if not corners:
        return None
    _, at, side, (down, across) = max(corners, key=lambda corner: corner[0])
    tops = [at, *(n for n in range(len(rows)) if _heads_a_block(rows, n, at, side, down, across))]
    tops, merged = sorted(set(tops)), _merged(rows, spans, side)
    cells = []
    for top, stop in zip(tops, [*tops[1:], len(rows)], strict=True):
        labels = _labels(rows, top, side, across)
        for number, row in rows[top + 1 : stop]:
            texts = {place: merged.get((number, place), _cell(row, place)) for place in labels}
            name = _cell(row, side)
            if down.takes(name) if name else not _is_frame([*texts.values()], matrix, across):
                cells += [(number, name, rows[top][0], p, labels[p], texts[p]) for p in labels]
    weekly = [
        (n, label) for _, n, _, _, label, _ in cells if down.is_weekly(n) or across.is_weekly(label)
    ]
    is_ambiguous, found = len(set(weekly)) < len(weekly), []
    for number, name, top, place, label, text in cells:
        if matrix.blank and text in _EMPTY and text not in matrix.values:
            text = matrix.blank * (down.knows(name) and across.knows(label))
        on_diagonal = matrix.is_scores and name.casefold() == label.casefold()
        if (text not in _EMPTY or text in matrix.values) and not on_diagonal:
            given = {down.column: name, across.column: label, matrix.cell: text}
            where = {across.column: (top, f"column {place + 1}"), matrix.cell: (number, label)}
            found.append(Entry(number, given, where, is_ambiguous))
    return found


def _corners(rows: Rows, down: Axis, across: Axis) -> Iterator[tuple[float, int, int]]:
    """Each row and column that could hold the labels, with a score for the known labels."""
    for at, (_, labels) in enumerate(rows[:ROWS_FOR_A_TITLE]):
        scores = [across.score(label) for label in labels]
        known = [place for place, score in enumerate(scores) if score]
        for side in (*range(known[0]), known[-1] + 1) if known else ():
            names = sum(down.score(_cell(row, side)) for _, row in rows[at + 1 : at + 200])
            if names and not down.knows(_cell(labels, side)):
                yield sum(scores) + (names > 0) + names / 1000, at, side


def _heads_a_block(rows: Rows, n: int, at: int, side: int, down: Axis, across: Axis) -> bool:
    """Whether a row has labels of the same kind as row ``at``, and so is no row of totals."""
    row, first = rows[n][1], rows[at][1]
    if down.knows(name := _cell(row, side)):
        return False
    own, model = ([c for c in cells if c and across.knows(c)] for cells in (row, first))
    kinds = [{(c.isdigit(), across.is_weekly(c)) for c in cells} for cells in (own, model)]
    if not own or not kinds[0] <= kinds[1]:
        return False
    return not own[0].isdigit() or (
        name in ("", _cell(first, side)) and len({*own}) == len(own) > 1
    )


def _labels(rows: Rows, top: int, side: int, across: Axis) -> dict[int, str]:
    """The columns to read. A weekday with a number above or below it is one day, ``Mon 4``."""
    row = rows[top][1]
    known = [place for place, label in enumerate(row) if label and across.knows(label)]
    first = side + 1 if side < known[0] else 0
    labels = {
        place: label
        for place, label in enumerate(row)
        if place >= first
        and place != side
        and (across.takes(label) if label else place < known[-1])
    }
    for _, near in rows[max(0, top - 1) : top + 2] if across.is_weekly(row[known[0]]) else ():
        numbers = [_cell(near, place) for place in known]
        if all(n[:1].isdigit() for n in numbers) and len({*numbers}) == len(numbers):
            return {place: f"{label} {_cell(near, place)}" for place, label in labels.items()}
    return labels


def _merged(rows: Rows, spans: Sequence[Span], side: int) -> dict[tuple[int, int], str]:
    """A cell that is merged across several columns counts in each."""
    by_number = dict(rows)
    return {
        (number, place): _cell(by_number[top], left)
        for top, bottom, left, right in spans
        if left != side and top in by_number
        for number in range(top, min(bottom, rows[-1][0]) + 1)
        for place in range(left, right + 1)
    }


def _is_frame(cells: list[str], matrix: Matrix, across: Axis) -> bool:
    """For a row with no name: whether it has weekdays or totals. Any other is a slip."""
    letters = "".join(cell[:1] for cell in cells).casefold()
    return (len(letters) == len(cells) > 2 and letters in "mtwtfss" * (len(cells) // 7 + 2)) or all(
        c in _EMPTY
        or across.knows(c)
        or len(c) > 12
        or (c.isdigit() and not (matrix.is_scores and len(c) == 1))
        for c in cells
    )


def _cell(row: list[str], place: int) -> str:
    return row[place] if place < len(row) else ""

"""Tables laid out as a grid, such as nurses by days, read as one row for each filled cell.

A row or column with an unknown label is judged by its cells. If they are what the grid holds, the
label is a mistake. If they are figures or remarks, it is a margin, and is named in a note.
"""

import re
from collections.abc import Callable, Container, Iterator, Sequence
from typing import NamedTuple

from edsched.core.reading.cells import squash
from edsched.core.reading.datetimes import parse_weekday
from edsched.core.reading.formats.workbooks import STRUCK, UNCALCULATED, Span
from edsched.core.reading.layout.headers import ROWS_FOR_A_TITLE, Rows, cell, title_rows
from edsched.core.reading.layout.unrecognized import is_total
from edsched.core.reading.numbers import figure
from edsched.core.wording import passed_over

_EMPTY = ("", "-", "–", "—", ".", "/")
# Margins whose cells may look like the grid's own.
_NOBODY = ("key", "legend", "codes", "unfilled", "vacancy", "vacant", "notes", "comments", "events")


class Axis(NamedTuple):
    """One side of a grid.

    Attributes
    ----------
    knows
        Tells a label that belongs here.
    resembles
        Tells one that could be a slip for such a label.
    complete
        Gives labels what they lack, such as a month, from each other and from titles.
    """

    column: str
    knows: Callable[[str], bool]
    resembles: Callable[[str], bool]
    complete: Callable[[list[str], list[str]], list[str]] = lambda labels, _: labels

    def bare(self, label: str) -> str:
        """Without a remark, if it is then known: ``Bob (30 hrs)``, ``Bob*``."""
        short = re.sub(r"(?<=.) ?([(\[].*[)\]]|\*+)$", "", label)
        return short if not self.knows(label) and self.knows(short) else label

    def is_weekly(self, label: str) -> bool:
        return self.column == "day" and parse_weekday(label) is not None

    def score(self, label: str) -> float:
        """A date says more than its weekday."""
        if not label or not self.knows(self.bare(label)):
            return 0.0
        return 0.5 if self.is_weekly(label) else 1.0


class GridLayout(NamedTuple):
    """Either axis may run down the page. ``cell`` is the column that the cells hold, and
    ``values`` the texts that it knows. ``is_scores``: those are numbers, and a name has none with
    itself. ``blank`` is what an empty cell says.

    Attributes
    ----------
    split
        Takes apart a cell that stands for several rows.
    is_margin
        Tells the label of a row or a column of totals that we wrote, which needs no note.
    otherwise
        The layout to try if the rows do not have this one.
    """

    one: Axis
    other: Axis
    cell: str
    values: Container[str] = ()
    is_scores: bool = False
    blank: str = ""
    split: Callable[[str], list[str]] = lambda text: [text]
    is_margin: Callable[[str], bool] = lambda _: False
    otherwise: "GridLayout | None" = None

    def holds(self, text: str) -> bool:
        if self.is_scores:
            return (text.isdigit() and len(text) == 1) or text in self.values
        parts = (part for item in self.split(text) for part in item.split("|"))
        return all(part.strip() in self.values for part in parts)


class Entry(NamedTuple):
    number: int
    texts: dict[str, str]
    places: dict[str, tuple[int, str]]  # for each column, its row and its column in the grid


class Found(NamedTuple):
    entries: list[Entry]
    notes: list[str]
    mistakes: list[str]


def read_grid(rows: Rows, matrix: GridLayout, spans: Sequence[Span] = ()) -> Found | None:
    """None if the rows are not such a grid. It may have several blocks, one below another, each
    with its own labels and titles."""
    ways = [(matrix.one, matrix.other), (matrix.other, matrix.one)]
    corners = [(*corner, way) for way in ways for corner in _corners(rows, *way)]
    if not corners:
        return matrix.otherwise and read_grid(rows, matrix.otherwise, spans)
    _, at, side, (down, across) = max(corners, key=lambda corner: corner[0])
    below = (line for line in rows[at + 1 :] if not matrix.is_margin(cell(line[1], side)))
    rows = [*rows[: at + 1], *below]
    heads = (n for n in range(len(rows)) if _heads_a_block(rows, n, at, side, down, across))
    tops = sorted({at, *heads})
    grid = _Grid(_merged(rows, spans, side), side, down, across, matrix)
    for top, stop in zip(tops, [*tops[1:], len(rows)], strict=True):
        grid.read_block(top, stop)
    return grid.found(tops[0])


class _Grid:
    def __init__(self, rows: Rows, side: int, down: Axis, across: Axis, matrix: GridLayout) -> None:
        self.rows, self.side, self.down, self.across, self.matrix = rows, side, down, across, matrix
        self.entries: list[Entry] = []
        self.used: set[int] = set()  # places among the rows
        self.unread: dict[str, None] = {}  # labels of columns
        self.remarked: dict[str, str] = {}  # labels that were read without their remark
        self.weekly: list[tuple[str, str]] = []

    def read_block(self, top: int, stop: int) -> None:
        number, head = self.rows[top]
        before = self.rows[max((n + 1 for n in self.used if n < top), default=0) : top]
        titles = [text for _, row in before for text in row if text] + [cell(head, self.side)]
        labels = self._completed(self.across, self._labels(top), titles)
        days = [place for place, label in labels.items() if self.across.knows(label)]
        self.used.add(top)
        for n in range(max(0, top - 1), min(top + 2, stop)):
            row = self.rows[n][1]
            is_named = self.down.knows(cell(row, self.side))
            if not is_named and _is_frame([cell(row, place) for place in days], self.across):
                self.used.add(n)
        lines = [n for n in range(top, stop) if n not in self.used]
        names = {n: cell(self.rows[n][1], self.side) for n in lines}
        names = self._completed(self.down, names, titles)
        names = self._kept(self.down, names, lambda n: [cell(self.rows[n][1], p) for p in days])
        width = max((len(self.rows[n][1]) for n in names), default=0)
        places = range(max(width, len(head)))
        labels = {place: labels.get(place, "") for place in places if place != self.side}
        labels = {p: label for p, label in labels.items() if not self.matrix.is_margin(label)}

        def column(place: int) -> list[str]:
            return [cell(self.rows[n][1], place) for n in names]

        kept = self._kept(self.across, labels, column)
        unread = (place for place in labels if place not in kept and any(column(place)))
        self.unread |= dict.fromkeys(labels[place] or f"column {place + 1}" for place in unread)
        self.used |= {*names}
        for n, name in names.items():
            line, row = self.rows[n]
            for place, label in kept.items():
                self._enter(line, name, (number, place), label, cell(row, place))

    def _labels(self, top: int) -> dict[int, str]:
        """A weekday with a number above or below it is one day, ``Mon 4``."""
        labels = {n: label for n, label in enumerate(self.rows[top][1]) if n != self.side}
        weekdays = [place for place, label in labels.items() if self.across.is_weekly(label)]
        for _, near in self.rows[max(0, top - 1) : top + 2] if weekdays else ():
            numbers = [cell(near, place) for place in weekdays]
            are_days = all(n[:1].isdigit() for n in numbers) and len({*numbers}) == len(numbers)
            if are_days and not self.down.knows(cell(near, self.side)):
                return labels | {p: f"{labels[p]} {cell(near, p)}" for p in weekdays}
        return labels

    def _completed(self, axis: Axis, labels: dict[int, str], titles: list[str]) -> dict[int, str]:
        bare = [axis.bare(label) for label in labels.values()]
        self.remarked |= {a: b for a, b in zip(labels.values(), bare, strict=True) if a != b}
        return dict(zip(labels, axis.complete(bare, titles), strict=True))

    def _kept(
        self, axis: Axis, labels: dict[int, str], cells_of: Callable[[int], list[str]]
    ) -> dict[int, str]:
        """The known labels, and the unknown ones that must be reported."""
        known = [place for place, label in labels.items() if label and axis.knows(label)]

        def belongs(place: int, label: str) -> bool:
            texts = [t for t in cells_of(place) if t not in _EMPTY or t in self.matrix.values]
            if not texts or squash(label) in _NOBODY or is_total([label]):
                return False
            is_inside = min(known, default=place) < place < max(known, default=place)
            are_figures = not self.matrix.is_scores and None not in map(figure, texts)
            held = len(list(filter(self.matrix.holds, texts)))
            is_like = bool(label) and axis.resembles(label)
            if label == UNCALCULATED or STRUCK in label:
                return True
            if is_inside or are_figures:
                return (is_inside and held > 0) or bool(is_like and (held or not are_figures))
            are_codes = len({*texts}) < len(texts) and all(t.isalpha() for t in texts)
            are_codes &= self.matrix.cell != "nurse"  # among names, such words are remarks
            is_a_line = 2 * held > len(texts) or (are_codes and bool(label))
            may_be_a_line = axis.column != "day" or not label or self.matrix.is_scores
            return is_like or (is_a_line and may_be_a_line)

        sure = {*known}
        return {p: label for p, label in labels.items() if p in sure or belongs(p, label)}

    def _enter(self, number: int, name: str, head: tuple[int, int], label: str, text: str) -> None:
        matrix, down, across = self.matrix, self.down, self.across
        if down.is_weekly(name) or across.is_weekly(label):
            self.weekly.append((name, label))
        if text in _EMPTY and text not in matrix.values:
            text = matrix.blank if down.knows(name) and across.knows(label) else ""
        if text and not (matrix.is_scores and name.casefold() == label.casefold()):
            given = {down.column: name, across.column: label}
            where = {
                across.column: (head[0], f"column {head[1] + 1}"),
                matrix.cell: (number, label),
            }
            for item in matrix.split(text):
                self.entries.append(Entry(number, given | {matrix.cell: item}, where))

    def found(self, top: int) -> Found:
        above = [row for n, row in enumerate(self.rows[:top]) if n not in self.used]
        below = [row for n, row in enumerate(self.rows[top:], top) if n not in self.used]
        notes = passed_over(title_rows(above) + below)
        if self.unread:
            notes.append(f"did not read {', '.join(self.unread)}.")
        notes += [f'read "{typed}" as {bare}.' for typed, bare in self.remarked.items()]
        if len({*self.weekly}) < len(self.weekly):
            twice = "a weekday is there twice. Give each day's date."
            return Found([], notes, [f"row {self.rows[top][0]}, day: {twice}"])
        return Found(self.entries, notes, [])


def _corners(rows: Rows, down: Axis, across: Axis) -> Iterator[tuple[float, int, int]]:
    """Each row and column that could hold the labels, with a score for the known labels."""
    for at, (_, labels) in enumerate(rows[:ROWS_FOR_A_TITLE]):
        scores = [across.score(label) for label in labels]
        known = [place for place, score in enumerate(scores) if score]
        below = [row for _, row in rows[at + 1 : at + 2]]
        if len(known) == 1 and any(across.score(cell(row, known[0])) == 1 for row in below):
            continue  # a list of such labels runs down this column
        for side in (*range(known[0] + 1), known[-1] + 1) if known else ():
            names = sum(down.score(cell(row, side)) for _, row in rows[at + 1 : at + 200])
            if names and not down.score(cell(labels, side)):
                yield sum(scores) + names / 1000, at, side  # the names only break ties


def _heads_a_block(rows: Rows, n: int, at: int, side: int, down: Axis, across: Axis) -> bool:
    """Whether a row has labels of the same kind as row ``at``, and lines below it."""
    row, first, name = rows[n][1], rows[at][1], cell(rows[n][1], side)
    own, model = ([c for c in cells if c and across.knows(c)] for cells in (row, first))
    kinds = [{(c.isdigit(), across.is_weekly(c)) for c in cells} for cells in (own, model)]
    if down.score(name) or not own or not kinds[0] <= kinds[1]:
        return False
    is_plain = name in ("", cell(first, side)) and len({*own}) == len(own) > 1
    has_lines = any(down.score(cell(below, side)) for _, below in rows[n + 1 :])
    return has_lines and (is_plain or not own[0].isdigit())


def _merged(rows: Rows, spans: Sequence[Span], side: int) -> Rows:
    """A cell that is merged across several columns counts in each."""
    copies = {number: list(row) for number, row in rows}
    for top, bottom, left, right in spans:
        if left <= side or top not in copies:
            continue
        for row in filter(None, map(copies.get, range(top, min(bottom, rows[-1][0]) + 1))):
            row += [""] * (right + 1 - len(row))
            row[left : right + 1] = [copies[top][left]] * (right + 1 - left)
    return list(copies.items())


def _is_frame(cells: list[str], across: Axis) -> bool:
    """Whether a row beside the labels only gives their weekdays or their numbers."""
    letters = "".join(text[:1] for text in cells).casefold()
    is_weekdays = len(letters) == len(cells) > 2 and letters in "mtwtfss" * (len(cells) // 7 + 2)
    return is_weekdays or (any(cells) and all(not text or across.knows(text) for text in cells))

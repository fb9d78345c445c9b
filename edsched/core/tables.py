"""Grids of text in, typed rows out, with every mistake reported at once and by its place."""

from collections.abc import Callable, Container, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from edsched.core import cells, clock
from edsched.core.cells import fold
from edsched.core.errors import InputError, nearest, suggestion
from edsched.core.sources import UNCALCULATED, FilePath, Sheet, filled, open_one

Parsed = TypeVar("Parsed")
REQUIRED: Any = object()
_NEAR_MISS = 0.8  # how alike a stray name must be to count as a misspelling and not as an extra


@dataclass(frozen=True)
class Column:
    """A column or a setting. With a ``default`` it may be blank, and absent unless ``needed``."""

    name: str
    parse: Callable[[str], Any] = str
    default: Any = REQUIRED
    needed: bool = False


@dataclass(frozen=True)
class Row:
    """The parsed cells of a row, and where it stands."""

    table: str
    number: int
    values: dict[str, Any]

    def __getitem__(self, column: str) -> Any:
        return self.values[column]


class _Loaded(NamedTuple):
    rows: list[tuple[int, list[str]]]
    delimited: bool


class Reader:
    """Reads tables and gathers their mistakes until ``finish`` raises them together."""

    def __init__(self, sheets: Sequence[Sheet], date_order: str | None = None) -> None:
        self.notes: list[str] = []
        self.date_order = date_order
        self.dates_read: list[date] = []
        self.excused: Callable[[Row], bool] = lambda _: False  # rows that may hold unknown names
        self._sheets = sheets
        self._mistakes: list[str] = []
        self._whole: set[str] = set()  # the tables of which every row was read
        self._labels: dict[str, str] = {}
        self._grids: dict[str, _Loaded | None] = {}

    def load(self, tables: Mapping[str, Sequence[Column]], optional: Iterable[str] = ()) -> None:
        """Open the named tables, and settle the order of day and month for all of them."""
        strays = {s.name: s for s in self._sheets if fold(s.name) not in tables}
        for name, columns in tables.items():
            found = [sheet for sheet in self._sheets if fold(sheet.name) == name]
            self._labels[name] = found[0].label if found else name
            self._grids[name] = None
            before = len(self._mistakes)
            if len(found) > 1:
                self._mistakes.append(
                    f"{found[0].label} and {found[1].label} are both the {name} table. Keep one."
                )
            elif found:
                self._grids[name] = self._load(found[0], columns)
            elif stray := nearest(name, strays, _NEAR_MISS):
                self._mistakes.append(f'{strays[stray].label}: did you mean to name it "{name}"?')
            elif name not in optional:
                self._mistakes.append(
                    f"The {name} table is missing. Expected {name}.csv or a sheet named {name}, "
                    f"with the columns {_listed(columns)}."
                )
            if len(self._mistakes) == before:
                self._whole.add(name)
        grids = [grid for grid in self._grids.values() if grid]
        texts = (cell for grid in grids for _, row in grid.rows for cell in row)
        self.date_order = clock.date_order(texts) or self.date_order

    def _load(self, sheet: Sheet, columns: Sequence[Column]) -> _Loaded | None:
        try:
            grid = sheet.load([column.name for column in columns])
            loaded = _Loaded(filled(grid.rows), grid.delimited)
        except InputError as error:
            self._mistakes.extend(error.mistakes)
            return None
        if grid.note:
            self.notes.append(grid.note)
        return loaded

    def date(self, text: str) -> date:
        """The parser for dates, in the order of day and month that these tables use."""
        self.dates_read.append(clock.parse_date(text, self.date_order))
        return self.dates_read[-1]

    def moment(self, text: str) -> clock.Moment:
        """The parser for times that may have a date."""
        moment = clock.parse_moment(text, self.date_order)
        self.dates_read += [moment.day] if moment.day else []
        return moment

    def rows(self, name: str, columns: Sequence[Column], may_be_empty: bool = False) -> list[Row]:
        """The rows of a table that parse. The others become mistakes."""
        grid, label = self._grids[name], self._labels[name]
        if grid is None:
            return []
        if may_be_empty and not grid.rows:
            self.notes.append(f"{label} is blank, without even a header, and was read as empty.")
            return []
        header = self._header(label, grid, columns)
        if header is None:
            self._whole.discard(name)
            return []
        index, positions = header
        titles = grid.rows[index][1]
        body = [(number, row) for number, row in grid.rows[index + 1 :] if row != titles]
        if not body and not may_be_empty:
            self._mistakes.append(f"{label}: there are no rows below the header.")
        rows, before = [], len(self._mistakes)
        for number, texts in body:
            row = Row(label, number, {})
            if grid.delimited and any(texts[len(titles) :]):
                self._mistakes.append(
                    f"{label}, row {number}: there are more cells than the header has. "
                    "Put a value that holds a comma in quotation marks."
                )
                continue
            given = {key: texts[at] for key, at in positions.items() if at < len(texts)}
            if any(given.values()):
                parsed = [self._parse(row, c, given.get(c.name, "")) for c in columns]
                rows += [row] if all(parsed) else []
        if len(self._mistakes) > before or not (rows or may_be_empty):
            self._whole.discard(name)
        return rows

    def _header(
        self, label: str, grid: _Loaded, columns: Sequence[Column]
    ) -> tuple[int, dict[str, int]] | None:
        """Which row is the header, below any title, and where each column stands in it."""
        wanted = {column.name for column in columns}
        scores = [len(wanted & set(map(fold, row))) for _, row in grid.rows[:30]]
        if not any(scores):
            self._mistakes.append(f"{label}: no header found. Expected {_listed(columns)}.")
            return None
        index = scores.index(max(scores))
        number, titles = grid.rows[index]
        folded = [fold(title) for title in titles]
        strays = [title for title in titles if title and fold(title) not in wanted]
        mistakes = []
        for column in columns:
            if folded.count(column.name) > 1:
                mistakes.append(f'the column "{column.name}" is there twice.')
            elif column.name in folded:
                continue
            elif stray := nearest(column.name, strays, _NEAR_MISS - 0.05):
                mistakes.append(f'"{stray}" is not a column. Did you mean "{column.name}"?')
            elif column.default is REQUIRED or column.needed:
                mistakes.append(f'the column "{column.name}" is missing.')
            elif strays:
                self.notes.append(
                    f'{label} has no column "{column.name}", so its default holds. '
                    f"These columns were not read: {', '.join(strays)}."
                )
        self._mistakes += [f"{label}, row {number}: {mistake}" for mistake in mistakes]
        return None if mistakes else (index, {n: folded.index(n) for n in wanted if n in folded})

    def _parse(self, row: Row, column: Column, text: str) -> bool:
        try:
            if text == UNCALCULATED:
                problem = "the formula has no saved value. Open the workbook and save it again."
            elif not text and column.default is REQUIRED:
                problem = "the cell is blank, and needs a value."
            else:
                row.values[column.name] = column.parse(text) if text else column.default
                return True
        except ValueError as error:
            if isinstance(error, cells.Doubtful) and "," in text and self._has_decimal_commas:
                return self._parse(row, column, text.replace(",", "."))
            problem = f'"{text}" {error}'
        self.mistake(row, column.name, problem)
        return False

    @cached_property
    def _has_decimal_commas(self) -> bool:
        rows = (row for grid in self._grids.values() if grid for _, row in grid.rows)
        return any(cells.has_decimal_comma(cell) for row in rows for cell in row)

    def settings(self, known: Sequence[Column]) -> dict[str, Any]:
        """The settings table as a dict, with defaults. Read it before any table with dates."""
        order = Column("date_order", cells.keyword(clock.DAY_FIRST, clock.MONTH_FIRST), None)
        columns = {column.name: column for column in (order, *known)}
        before = len(self._mistakes)
        rows = self.rows("settings", SETTINGS, may_be_empty=True)
        readable = self._grids["settings"] is not None and len(self._mistakes) == before
        given = self.unique(rows, "setting", key=lambda row: fold(row["setting"]))
        for key, row in given.items():
            if key not in columns:
                hint = suggestion(key, columns) or f" Expected one of {', '.join(columns)}."
                self.mistake(row, "setting", f'"{row["setting"]}" is not a setting.{hint}')
        values: dict[str, Any] = {}
        for name, column in columns.items():
            if name in given:
                row = Row(given[name].table, given[name].number, values)
                self._parse(row, column, given[name]["value"])
            elif column.default is not REQUIRED:
                values[name] = column.default
            elif readable:
                self._mistakes.append(f'{self._labels["settings"]}: "{name}" is missing.')
            self.date_order = values.pop("date_order", None) or self.date_order
        return values

    def unique(
        self,
        rows: Iterable[Row],
        column: str,
        key: Callable[[Row], Hashable] | None = None,
        shown: Callable[[Any], str] = str,
    ) -> dict[Any, Row]:
        """Rows by their key, by default the cell in ``column``. A repeat is a mistake."""
        found: dict[Any, Row] = {}
        for row in rows:
            first = found.setdefault(key(row) if key else row[column], row)
            if first is not row:
                self.mistake(row, column, f'"{shown(row[column])}" repeats row {first.number}.')
        return found

    def names_in(self, table: str, rows: Iterable[Row], column: str, within: str = "") -> "Names":
        """The names that a table defines, for other tables to refer to."""
        label = self._labels[table]
        known = list(self.unique(rows, column))
        return Names(self, known, within or label, quiet=table not in self._whole)

    @property
    def mistakes_so_far(self) -> int:
        return len(self._mistakes)

    def mistake(self, row: Row, column: str, problem: str) -> None:
        self._mistakes.append(f"{row.table}, row {row.number}, {column}: {problem}")

    def finish(self) -> None:
        """Raise the mistakes so far, if there are any."""
        if self._mistakes:
            raise InputError(*self._mistakes)


class Names:
    """Resolves references to a table's names: as typed, or else in any letter case.

    When that table has mistakes of its own, ``quiet`` keeps their echoes out of the report.
    """

    def __init__(self, reader: Reader, known: Iterable[str], label: str, quiet: bool = False):
        self._reader, self._label, self.quiet = reader, label, quiet
        self._known = dict.fromkeys(known)
        self._by_case: dict[str, list[str]] = {}
        for name in self._known:
            self._by_case.setdefault(name.casefold(), []).append(name)

    def including(self, more: Iterable[str]) -> "Names":
        return Names(self._reader, [*self._known, *more], self._label, self.quiet)

    def find(self, row: Row, column: str, text: str | None = None) -> str | None:
        """The name meant by ``text``, or by the whole cell. An unknown one is a mistake."""
        text = row[column] if text is None else text
        if text in self._known:
            return text
        if len(matches := self._by_case.get(text.casefold(), [])) == 1:
            return matches[0]
        if not self.quiet and not self._reader.excused(row):
            problem = f'"{text}" is not in {self._label}.{suggestion(text, self._known)}'
            self._reader.mistake(row, column, problem)
        return None


SETTINGS = (Column("setting"), Column("value", default="", needed=True))


def read_table(
    name: str,
    source: FilePath | pd.DataFrame,
    parse: Callable[[Reader], Parsed],
    dates: Container[date],
) -> Parsed:
    """Parse a table that stands apart from its instance, such as a schedule.

    A spreadsheet may have saved 2027-01-04 as 04/01/2027. The instance's ``dates`` settle the
    order.
    """

    def attempt(date_order: str | None) -> tuple[int, Parsed]:
        reader = Reader(open_one(name, source), date_order)
        parsed = parse(reader)
        reader.finish()
        return sum(day in dates for day in reader.dates_read), parsed

    try:
        return attempt(None)[1]
    except InputError:
        one, other = attempt(clock.DAY_FIRST), attempt(clock.MONTH_FIRST)
        if one[0] == other[0]:
            raise
        return (one if one[0] > other[0] else other)[1]


def frames(
    rows: Mapping[str, Sequence[Sequence[Any]]], columns: Mapping[str, Sequence[Column]]
) -> dict[str, pd.DataFrame]:
    """Tables to write or edit, from their rows."""
    return {n: pd.DataFrame(rows[n], columns=[c.name for c in columns[n]]) for n in rows}


def _listed(columns: Sequence[Column]) -> str:
    return ", ".join(column.name for column in columns)

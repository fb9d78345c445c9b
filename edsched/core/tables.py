"""Grids of text in, typed rows out, with every mistake reported at once and by its place."""

import re
from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from edsched.core import cells, clock, finding, headers
from edsched.core.cells import is_total, squash
from edsched.core.columns import DATE_ORDER, RENAMED, REQUIRED, Column, Dated, Table
from edsched.core.errors import InputError, suggestion
from edsched.core.matrix import Matrix, entries
from edsched.core.names import Names
from edsched.core.sources import FilePath, Sheet, filled, open_one
from edsched.core.workbooks import UNCALCULATED, Span

Parsed = TypeVar("Parsed")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!)")


@dataclass(frozen=True)
class Row:
    """The parsed cells of a row, and where it stands. ``places`` has those that stand elsewhere."""

    table: str
    number: int
    values: dict[str, Any]
    places: Mapping[str, tuple[int, str]] = field(default_factory=dict)

    def __getitem__(self, column: str) -> Any:
        return self.values[column]


class _Loaded(NamedTuple):
    rows: headers.Rows
    delimited: bool
    spans: Sequence[Span]


class Reader:
    """Reads tables and gathers their mistakes until ``finish`` raises them together."""

    def __init__(self, sheets: Sequence[Sheet], date_order: str | None = None) -> None:
        self.notes: list[str] = []
        self.date_order = date_order
        self.dates_read: list[date] = []
        self.excused: Callable[[Row], bool] = lambda _: False  # rows that may hold unknown names
        self.setting_rows: dict[str, Row] = {}
        self._sheets = sheets
        self._tables: dict[str, Table] = {}
        self._mistakes: list[str] = []
        self._unread: set[str] = set()
        self._set_aside: dict[str, list[Row]] = defaultdict(list)
        self._labels: dict[str, str] = {}
        self._grids: dict[str, _Loaded | None] = {}
        self._renamed: list[Row] = []

    def load(self, tables: Mapping[str, Table], read_apart: Container[str] = ()) -> None:
        """Open the tables, and settle the order of day and month for all of them.

        Those ``read_apart`` are left shut. The ``columns`` table may still speak of them.
        """
        self._tables = {"columns": RENAMED, **tables}
        self.sheets = finding.sheets_by_table(self._sheets, self._tables)
        strays = [s for s in self._sheets if not any(s in own for own in self.sheets.values())]
        for name in (name for name in self._tables if name not in read_apart):
            self._open(name, strays)
            if name == "columns":
                self._renamed = self.rows(name)
        self.notes += finding.unread(strays)
        for row in self._renamed:
            self._check_renamed(row, read_apart)
        self.date_order = clock.date_order(self._possible_dates()) or self.date_order

    def _possible_dates(self) -> Iterator[str]:
        """Not from columns that go unread, where a phone number may look like a date."""
        for name, grid in ((name, grid) for name, grid in self._grids.items() if grid):
            columns = self._tables[name].columns
            header = headers.find_header(grid.rows, columns, self.renamed(name))
            if header and all(c.name in header.positions or _may_lack(c) for c in columns):
                dated = [c.name for c in columns if isinstance(c.parse, Dated) or c.name == "value"]
                for _, row in grid.rows[header.at + 1 :] if dated else ():
                    yield from (text for key, text in header.cells(row).items() if key in dated)
            else:
                yield from (cell for _, row in grid.rows for cell in row)

    def _open(self, name: str, strays: Sequence[Sheet]) -> None:
        table, found = self._tables[name], self.sheets[name]
        self._labels[name], self._grids[name] = found[0].label if found else name, None
        before = len(self._mistakes)
        if len(found) > 1:
            self._mistakes.append(
                f"{found[0].label} and {found[1].label} are both the {name} table. Keep one."
            )
        elif found:
            self._grids[name] = self._load(name, found[0])
            if squash(found[0].name) != squash(name):
                self.notes.append(f"Read {found[0].label} as the {name} table.")
        elif stray := finding.misspelt(name, strays):
            self._mistakes.append(f'{stray.label}: did you mean to name it "{name}"?')
        elif not table.optional:
            self._mistakes.append(
                f"The {name} table is missing. Expected {name}.csv or a sheet named {name}, "
                f"with the columns {_listed(table.columns)}."
            )
        if len(self._mistakes) > before:
            self._unread.add(name)

    def _load(self, name: str, sheet: Sheet) -> _Loaded | None:
        try:
            grid = sheet.load(headers.spellings(self._tables[name].columns, self.renamed(name)))
            loaded = _Loaded(filled(sheet.label, grid.rows), grid.delimited, grid.spans)
        except InputError as error:
            self._mistakes.extend(error.mistakes)
            return None
        if grid.note:
            self.notes.append(grid.note)
        return loaded

    def renamed(self, table: str) -> dict[str, str]:
        """From the ``columns`` table: our name for each of the user's titles, in lower case."""
        ours = {squash(column.name): column.name for column in self._tables[table].columns}
        return {
            row["header"].casefold(): ours.get(squash(row["column"]), "")
            for row in self._renamed
            if squash(row["table"]) in ("", squash(table)) and squash(row["column"]) in ("", *ours)
        }

    def _check_renamed(self, row: Row, read_apart: Container[str]) -> None:
        meant = [name for name in self._tables if squash(row["table"]) in ("", squash(name))]
        columns = [column.name for name in meant for column in self._tables[name].columns]
        having = [
            name
            for name in meant
            if squash(row["column"]) in (squash(c.name) for c in self._tables[name].columns)
        ]
        grids = [
            g for name in having or meant if name != "columns" and (g := self._grids.get(name))
        ]
        titles = [t for g in grids for _, r in g.rows[: headers.ROWS_FOR_A_TITLE] for t in r]
        unseen = any(name in read_apart or name in self._unread for name in having or meant)
        for column, known, what, excused in (
            ("table", list(self._tables), "a table", False),
            ("column", columns, "one of our columns", not meant),
            (
                "header",
                titles,
                f"a header in {' or '.join(having) or 'any table'}",
                unseen or not meant,
            ),
        ):
            plain: Callable[[str], str] = str.casefold if column == "header" else squash
            if row[column] and not excused and plain(row[column]) not in map(plain, known):
                hint = suggestion(row[column], known)
                self.mistake(row, column, f'"{row[column]}" is not {what}.{hint}')

    def rows(
        self, name: str, matrix: Matrix | None = None, may_be_empty: bool = False
    ) -> list[Row]:
        """The rows of a table that parse. The others become mistakes, and are set aside.

        With ``matrix``, the table may also be laid out as a grid.
        """
        grid, label, table = self._grids[name], self._labels[name], self._tables[name]
        may_be_empty |= table.optional
        if grid is None:
            return []
        if may_be_empty and not grid.rows:
            self.notes.append(f"{label} is blank, without even a header, and was read as empty.")
            return []
        header = headers.find_header(grid.rows, table.columns, self.renamed(name))
        is_a_list = (
            matrix
            and header
            and matrix.one.column in header.positions
            and sum(
                not matrix.other.knows(grid.rows[header.at][1][n])
                for n in header.positions.values()
            )
            > 1
        )
        if (
            matrix
            and not is_a_list
            and (found := entries(grid.rows, matrix, grid.spans)) is not None
        ):
            texts = [(Row(label, e.number, {}, e.places), e.texts) for e in found]
            if found and found[0].is_ambiguous:
                self.mistake(texts[0][0], "day", "a weekday is there twice. Give each day's date.")
            return self._parsed(name, texts, table.columns)
        if header is None:
            self._mistakes.append(f"{label}: no header found. Expected {_listed(table.columns)}.")
            self._unread.add(name)
            return []
        number = grid.rows[header.at][0]
        self._mistakes += [f"{label}, row {number}: {mistake}" for mistake in header.mistakes]
        self.notes += [f"{label}: {note}" for note in header.notes]
        columns = [c for c in table.columns if c.name in header.positions or _may_lack(c)]
        if not (texts := self._body(name, grid, header)) and not may_be_empty:
            self._mistakes.append(f"{label}: there are no rows below the header.")
            self._unread.add(name)
        return self._parsed(name, texts, columns)

    def _body(
        self, name: str, grid: _Loaded, header: headers.Header
    ) -> list[tuple[Row, dict[str, str]]]:
        label, titles, body = self._labels[name], grid.rows[header.at][1], []
        for number, texts in grid.rows[header.at + 1 :]:
            given = header.cells(texts)
            if number == grid.rows[-1][0] and is_total(texts):
                self.notes.append(f"{label}: passed over row {number}, as a total.")
            elif grid.delimited and any(texts[len(titles) :]):
                self._mistakes.append(
                    f"{label}, row {number}: there are more cells than the header has. "
                    "Put a value that holds a comma in quotation marks."
                )
                self._unread.add(name)
            elif texts != titles and any(given.values()):
                body.append((Row(label, number, {}), given))
        return body

    def _parsed(
        self, name: str, texts: list[tuple[Row, dict[str, str]]], columns: Sequence[Column]
    ) -> list[Row]:
        rows: list[Row] = []
        for row, given in texts:
            for column in columns:
                self._parse(row, column, given.get(column.name, ""))
            complete = len(row.values) == len(self._tables[name].columns)
            (rows if complete else self._set_aside[name]).append(row)
        return rows

    def _parse(self, row: Row, column: Column, text: str) -> None:
        try:
            if text == UNCALCULATED:
                problem = "the formula has no saved value. Open the workbook and save it again."
            elif _SPREADSHEET_ERROR.fullmatch(text):
                problem = f"the cell holds the spreadsheet's error {text}."
            elif not text and column.default is REQUIRED:
                problem = "the cell is blank, and needs a value."
            else:
                row.values[column.name] = self._value(column, text) if text else column.default
                return
        except ValueError as error:
            if isinstance(error, cells.Doubtful) and "," in text and self._has_decimal_commas:
                return self._parse(row, column, text.replace(",", "."))
            problem = f'"{text}" {error}'
        self.mistake(row, column.name, problem)

    def _value(self, column: Column, text: str) -> Any:
        if not isinstance(column.parse, Dated):
            return column.parse(text)
        value = column.parse.parse(text, self.date_order)
        if isinstance(day := value.day if isinstance(value, clock.Moment) else value, date):
            self.dates_read.append(day)
        return value

    @cached_property
    def _has_decimal_commas(self) -> bool:
        rows = (row for grid in self._grids.values() if grid for _, row in grid.rows)
        return any(cells.has_decimal_comma(cell) for row in rows for cell in row)

    def settings(self, known: Sequence[Column]) -> dict[str, Any]:
        """The settings table as a dict, with defaults. Read it before any table with dates."""
        columns = {column.name: column for column in (DATE_ORDER, *known)}
        meaning = {word: name for name, c in columns.items() for word in headers.spellings([c])}
        rows = self.rows("settings", may_be_empty=True)
        readable = "settings" not in self._unread and not self._set_aside["settings"]
        given = self.unique(rows, "setting", lambda r: meaning.get(squash(r["setting"]), r.number))
        for row in (row for key, row in given.items() if key not in columns):
            hint = suggestion(row["setting"], columns) or f" Expected one of {', '.join(columns)}."
            self.mistake(row, "setting", f'"{row["setting"]}" is not a setting.{hint}')
        self.setting_rows = given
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

    def names_in(
        self, table: str, rows: Sequence[Row], column: str, within: str = "", repeats: bool = False
    ) -> Names:
        """The names that a table defines, for other tables to refer to."""
        known = [row[column] for row in rows]
        if not repeats:
            faulty = [row for row in self._set_aside[table] if column in row.values]
            self.unique(sorted([*rows, *faulty], key=lambda row: row.number), column)
        doubtful = [row.values.get(column) for row in self._set_aside[table]]
        return Names(
            self,
            known,
            within or self._labels[table],
            doubtful=filter(None, doubtful),
            quiet=table in self._unread or None in doubtful,
        )

    def set_aside(self, table: str) -> list[Row]:
        """The rows that have a mistake, with those of their cells that parse."""
        return self._set_aside[table]

    @property
    def mistakes_so_far(self) -> int:
        return len(self._mistakes)

    def mistake(self, row: Row, column: str, problem: str) -> None:
        number, column = row.places.get(column, (row.number, column))
        self._mistakes.append(f"{row.table}, row {number}, {column}: {problem}")

    def finish(self, *more: str) -> None:
        """Raise the mistakes so far, by table and row, and then ``more``, if there are any."""
        labels = list(self._labels.values())

        def place(mistake: str) -> tuple[int, int]:
            found = re.match(r"(.*?), row (\d+)", mistake)
            return (
                (labels.index(found[1]), int(found[2])) if found and found[1] in labels else (-1, 0)
            )

        if self._mistakes or more:
            raise InputError(*sorted(dict.fromkeys(self._mistakes), key=place), *more)


def read_table(
    name: str,
    source: FilePath | pd.DataFrame,
    table: Table,
    parse: Callable[[Reader], Parsed],
    dates: Container[date],
) -> Parsed:
    """Parse a table that stands apart from its instance, such as a schedule.

    A spreadsheet may have saved 2027-01-04 as 04/01/2027. The instance's ``dates`` settle the
    order.
    """
    sheets = [sheet for sheet in open_one(name, source) if squash(sheet.name) != "columns"]

    def attempt(date_order: str | None) -> tuple[int, Parsed | InputError]:
        reader = Reader(sheets, date_order)
        reader.load({name: table})
        parsed: Parsed | InputError = parse(reader)
        try:
            reader.finish()
        except InputError as error:
            parsed = error
        return sum(day in dates for day in reader.dates_read), parsed

    if isinstance(parsed := attempt(None)[1], InputError):
        one, other = attempt(clock.DAY_FIRST), attempt(clock.MONTH_FIRST)
        if one[0] != other[0]:
            parsed = (one if one[0] > other[0] else other)[1]
    if isinstance(parsed, InputError):
        raise parsed
    return parsed


def _may_lack(column: Column) -> bool:
    return column.default is not REQUIRED and not column.needed


def _listed(columns: Sequence[Column]) -> str:
    return ", ".join(column.name for column in columns if not column.sparse)

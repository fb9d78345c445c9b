"""The reader turns sheets of text into typed rows, and reports all mistakes at once, by place."""

import re
from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, partial
from itertools import chain
from typing import Any, NamedTuple

from edsched.core.errors import InputError
from edsched.core.reading import datetimes, numbers, sources
from edsched.core.reading.cells import squash
from edsched.core.reading.formats.workbooks import Span
from edsched.core.reading.layout import (
    date_parts,
    headers,
    other_sheets,
    totals,
    unclear_times,
    units,
    unusable,
)
from edsched.core.reading.layout.grids import GridLayout, read_grid
from edsched.core.reading.layout.headers import Header, Rows
from edsched.core.reading.schema import DATE_ORDER, RENAMED, REQUIRED, Column, Dated, Table
from edsched.core.reading.sources import Sheet, filled_rows
from edsched.core.wording import passed_over, suggestion

_YEARS = range(1900, 2200)


@dataclass(frozen=True)
class Row:
    """The parsed cells of a row, and where it stands. ``places`` has those that stand elsewhere."""

    table: str
    number: int
    values: dict[str, Any]
    places: Mapping[str, tuple[int, str]] = field(default_factory=dict)

    def __getitem__(self, column: str) -> Any:
        return self.values[column]


_Texts = list[tuple[Row, dict[str, str]]]  # rows with no values yet, and their texts by column


class _Loaded(NamedTuple):
    rows: Rows
    delimiter: str
    spans: Sequence[Span]


class Reader:
    """Reads tables and gathers their mistakes until ``finish`` raises them together.

    A schedule stands among other sheets, and has its instance to vouch for the small hours.
    """

    def __init__(
        self, sheets: Sequence[Sheet], date_order: str | None = None, is_schedule: bool = False
    ) -> None:
        self.is_schedule = is_schedule
        self.notes: list[str] = []
        self.date_order = date_order
        self.dates_read: list[date] = []
        self.excused: Callable[[Row], bool] = lambda _: False  # rows that may hold unknown names
        self.setting_rows: dict[str, Row] = {}
        self.headers: dict[str, Header] = {}  # of the tables whose rows have been read
        self._sheets = sheets
        self._tables: dict[str, Table] = {}
        self._mistakes: list[str] = []
        self._unread: set[str] = set()
        self._set_aside: dict[str, list[Row]] = defaultdict(list)
        self._labels: dict[str, str] = {}
        self._grids: dict[str, _Loaded | None] = {}
        self._renamed: list[Row] = []
        self._decimal_marks: dict[str, set[str]] = {}  # by a table's label

    def load(self, tables: Mapping[str, Table], read_apart: Container[str] = ()) -> None:
        """Open the tables, and settle the order of day and month for all of them.

        Those ``read_apart`` are left shut. The ``columns`` table may still speak of them.
        """
        self._tables = {"columns": RENAMED, **tables}
        self.sheets = sources.sheets_by_table(self._sheets, self._tables)
        unread = [s for s in self._sheets if not any(s in own for own in self.sheets.values())]
        for name in (name for name in self._tables if name not in read_apart):
            self._open(name, unread)
            if name == "columns":
                self._renamed = self.rows(name)
        if not self.is_schedule:
            self.notes += other_sheets.note_unread(unread)
            unnamed = [sheet for sheet in unread if sheet.label not in " ".join(self._mistakes)]
            self._mistakes += other_sheets.doubts(unnamed, tables)
        for row in self._renamed:
            self._check_renamed(row, read_apart)
        self.date_order = datetimes.date_order(self._possible_dates()) or self.date_order

    def _possible_dates(self) -> Iterator[str]:
        """The cells that may hold dates. Unread columns are left out, for their phone numbers."""
        for name, grid in ((name, grid) for name, grid in self._grids.items() if grid):
            columns = self._tables[name].columns
            header = headers.find_header(grid.rows, self._tables[name], self.renamed(name))
            if header and all(c.name in header.positions or not c.must_be_there for c in columns):
                dated = [c.name for c in columns if isinstance(c.parse, Dated) or c.name == "value"]
                for _, row in grid.rows[header.at + 1 :] if dated else ():
                    yield from (text for key, text in header.cells(row).items() if key in dated)
            else:
                yield from (cell for _, row in grid.rows for cell in row)

    def _open(self, name: str, unread: Sequence[Sheet]) -> None:
        table, found = self._tables[name], self.sheets[name]
        self._labels[name], self._grids[name] = found[0].label if found else name, None
        before = len(self._mistakes)
        if len(found) > 1:
            self._mistakes.append(
                f"{found[0].label} and {found[1].label} are both the {name} table. Keep one."
            )
        elif found:
            self._grids[name] = self._load(name, found[0])
            if squash(found[0].name) != squash(name) and not self.is_schedule:
                self.notes.append(f"Read {found[0].label} as the {name} table.")
        elif near_miss := other_sheets.misspelt(name, unread):
            self._mistakes.append(f'{near_miss.label}: did you mean to name it "{name}"?')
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
            rows = filled_rows(sheet.label, grid.rows)
        except InputError as error:
            self._mistakes.extend(error.mistakes)
            return None
        if grid.note:
            self.notes.append(grid.note)
        if any(isinstance(column.parse, Dated) for column in self._tables[name].columns):
            rows = date_parts.joined(rows)
        return _Loaded(rows, grid.delimiter, grid.spans)

    def renamed(self, table: str) -> dict[str, str]:
        """From the ``columns`` table: our name for each of the user's titles, in lower case."""
        ours = {squash(column.name): column.name for column in self._tables[table].columns}
        return {
            row["header"].casefold(): ours.get(squash(row["column"]), "")
            for row in self._renamed
            if squash(row["table"]) in ("", squash(table)) and squash(row["column"]) in ("", *ours)
        }

    def _check_renamed(self, row: Row, read_apart: Container[str]) -> None:
        """A row of the ``columns`` table must name a table, a column and a header that exist."""
        tables = [name for name in self._tables if squash(row["table"]) in ("", squash(name))]
        if not tables:
            return self._unknown(row, "table", "a table", self._tables)
        columns = {name: [c.name for c in self._tables[name].columns] for name in tables}
        having = [name for name in tables if squash(row["column"]) in map(squash, columns[name])]
        if row["column"] and not having:
            self._unknown(row, "column", "one of our columns", chain(*columns.values()))
        titles: list[str] = []
        for name in having or tables:
            if name in read_apart or name in self._unread:
                return
            grid = self._grids[name]
            if grid and name != "columns":
                titles += chain(*(cells for _, cells in grid.rows[: headers.ROWS_FOR_A_TITLE]))
        if row["header"].casefold() not in map(str.casefold, titles):
            where = " or ".join(having) or "any table"
            self._unknown(row, "header", f"a header in {where}", titles)

    def _unknown(self, row: Row, column: str, what: str, known: Iterable[str]) -> None:
        self.mistake(row, column, f'"{row[column]}" is not {what}.{suggestion(row[column], known)}')

    def rows(
        self,
        name: str,
        matrix: GridLayout | None = None,
        may_be_empty: bool = False,
        **parsers: Dated | Callable[[str], Any],
    ) -> list[Row]:
        """The rows of a table that parse. The others become mistakes, and are set aside.

        With ``matrix``, the table may also be laid out as a grid. ``parsers`` take the place of
        their columns' own, for those that need to know the settings.
        """
        grid, label, table = self._grids[name], self._labels[name], self._tables[name]
        own = [replace(c, parse=parsers.get(c.name, c.parse)) for c in table.columns]
        table = replace(table, columns=own)
        may_be_empty |= table.optional
        if grid is None:
            return []
        if may_be_empty and not grid.rows:
            self.notes.append(f"{label} is blank, without even a header, and was read as empty.")
            return []
        is_a_record = self.is_schedule or name in ("history", "settings", "columns")
        since = None if is_a_record else min(self.dates_read, default=date.min)
        header = headers.find_header(grid.rows, table, self.renamed(name), since)
        if header:
            self.headers[name] = header
        found = None
        if matrix and not _is_a_list(header, matrix):
            found = read_grid(grid.rows, matrix, grid.spans)
        if found:
            self.notes += [f"{label}: {note}" for note in found.notes]
            self._mistakes += [f"{label}, {mistake}" for mistake in found.mistakes]
            texts = [(Row(label, e.number, {}, e.places), e.texts) for e in found.entries]
            return self._parsed(name, texts, table.columns)
        if header is None:
            self._mistakes.append(f"{label}: no header found. Expected {_listed(table.columns)}.")
            self._unread.add(name)
            return []
        number = grid.rows[header.at][0]
        self._mistakes += [f"{label}, row {number}: {mistake}" for mistake in header.mistakes]
        self.notes += [f"{label}: {note}" for note in header.notes]
        columns = [c for c in table.columns if c.name in header.positions or not c.must_be_there]
        texts = self._body(name, grid, header, columns)
        if not texts and not may_be_empty:
            self._mistakes.append(f"{label}: there are no rows below the header.")
            self._unread.add(name)
        titles = [text for _, row in grid.rows[: header.at] for text in row]
        if matrix and titles:  # which may give the days their month
            axis = matrix.other
            labels = {given.get(axis.column, "") for _, given in texts}
            whole = {label: axis.complete([label], titles)[0] for label in labels}
            for _, given in texts:
                given[axis.column] = whole[given.get(axis.column, "")]
        self._settle_times(texts, [column.name for column in columns if column.is_time])
        return self._parsed(name, texts, columns)

    def _body(self, name: str, grid: _Loaded, header: Header, columns: Sequence[Column]) -> _Texts:
        """The rows below the header, without totals and repeats of the header."""
        label, titles = self._labels[name], header.titles
        body: _Texts = []
        above: list[list[str]] = []
        left_out = headers.title_rows(grid.rows[: header.at])
        for number, texts in (row for row in grid.rows[header.at + 1 :] if row[1] != titles):
            given = header.cells(texts)
            is_total = totals.is_total(texts, above, partial(self._is_valid, columns, given))
            if is_total:
                self.notes.append(f"{label}: passed over row {number}, as a total.")
            elif is_total is None:
                self._mistakes.append(
                    f"{label}, row {number}: it could be a total, as it has the sum of the rows "
                    "above. If it is, delete it. If it is not, move it to the top."
                )
            elif grid.delimiter and any(texts[len(titles) :]):
                self._mistakes.append(
                    f"{label}, row {number}: there are more cells than the header has. "
                    "Put a value that holds a comma in quotation marks."
                )
                self._unread.add(name)
            elif any(given.values()):
                body.append((Row(label, number, {}), given))
                above.append(texts)
            else:
                left_out.append((number, texts))
        self.notes += [f"{label}: {note}" for note in passed_over(left_out)]
        return body

    def _is_valid(self, columns: Sequence[Column], given: Mapping[str, str]) -> bool:
        """Whether each cell of a row would parse."""
        try:
            for column in (column for column in columns if given.get(column.name)):
                self._value(column, given[column.name])
        except ValueError:
            return False
        return all(given.get(column.name) for column in columns if column.default is REQUIRED)

    def _settle_times(self, texts: _Texts, columns: list[str]) -> None:
        """Respell the times that are bare numbers, and question those that may lack a PM."""
        typed = [(given, column) for _, given in texts for column in columns if given.get(column)]
        tails = {given[column].split()[-1] for given, column in typed}  # a date may come first
        meant = unclear_times.numbers_as_times(tails, bool(unclear_times.spans_among(columns)))
        for given, column in typed:
            *day, time = given[column].split()
            given[column] = " ".join([*day, meant.get(time, time)])
        if meant:
            number = min(meant)
            self.notes.append(f"{texts[0][0].table}: read {number} as the time {meant[number]}.")
        doubts = list(unclear_times.doubts([row for _, row in texts], columns, self.is_schedule))
        for doubt in doubts:
            if doubt.must_ask:
                self.mistake(texts[doubt.row][0], doubt.column, doubt.question)
        if doubts:
            row, column, question, _ = doubts[0]
            self.note(texts[row][0], column, f"read as before noon, though {question}")

    def _parsed(self, name: str, texts: _Texts, columns: Sequence[Column]) -> list[Row]:
        rows: list[Row] = []
        undated = [c.name for c in columns if not (c.is_time or isinstance(c.parse, Dated))]
        self._decimal_marks[self._labels[name]] = numbers.decimal_marks(
            given.get(column, "") for _, given in texts for column in undated
        )
        for row, given in texts:
            for column in columns:
                self._parse(row, column, given.get(column.name, ""))
            person = given.get(unusable.PEOPLE.get(name, ""), "")
            if unusable.is_nobody(person):
                problem = "is nobody, and would be given work. Delete the row, or give a name."
                self.mistake(row, unusable.PEOPLE[name], f'"{person}" {problem}')
            complete = len(row.values) == len(self._tables[name].columns)
            (rows if complete else self._set_aside[name]).append(row)
        return rows

    def _parse(self, row: Row, column: Column, text: str) -> None:
        """Put a cell's value in its row, or record a mistake."""
        problem = unusable.fault_in(text)
        if not text and column.default is REQUIRED:
            problem = "the cell is blank, and needs a value."
        try:
            if not problem:
                row.values[column.name] = self._value(column, text) if text else column.default
                return
        except numbers.Doubtful as doubt:
            meant = self._settled(doubt, text, row.table)
            if meant and doubt.typed in text:
                return self._parse(row, column, text.replace(doubt.typed, meant, 1))
            problem = f'"{text}" {doubt}'
        except ValueError as error:
            problem = f'"{text}" {error}'
        self.mistake(row, column.name, problem)

    def _value(self, column: Column, text: str) -> Any:
        if not isinstance(column.parse, Dated):
            return column.parse(text)
        value = column.parse.parse(text, self.date_order)
        day = value.day if isinstance(value, datetimes.Moment) else value
        if isinstance(day, date):
            if day.year not in _YEARS and not column.parse.is_open_end:
                raise ValueError(f"is not in the years {_YEARS[0]} to {_YEARS[-1]}.")
            self.dates_read.append(day)
        return value

    def _settled(self, doubt: numbers.Doubtful, text: str, label: str) -> str:
        """What the table's other numbers make of 1,200 or 1.200, or else the other tables'."""
        if isinstance(text, numbers.Stored):
            return doubt.as_decimal
        if own := self._decimal_marks.get(label):
            return doubt.among(own)
        if doubt.mark == ",":
            return doubt.among(self._marks_anywhere)
        grid = next(self._grids[name] for name in self._labels if self._labels[name] == label)
        if doubt.typed.endswith("0") or (grid and grid.delimiter == ";"):  # so no program wrote it
            return doubt.as_thousands if self._marks_anywhere == {","} else ""
        return doubt.among({".", *self._marks_anywhere})

    @cached_property
    def _marks_anywhere(self) -> set[str]:
        rows = (row for grid in self._grids.values() if grid for _, row in grid.rows)
        return numbers.decimal_marks(cell for row in rows for cell in row)

    def settings(self, known: Sequence[Column]) -> dict[str, Any]:
        """The settings table as a dict, with defaults. Read it before any table with dates."""
        columns = {column.name: column for column in (DATE_ORDER, *known)}
        rows = self.rows("settings", may_be_empty=True)
        meant = {row.number: self._setting_in(row, [*columns.values()]) for row in rows}
        given = self.unique(
            (r for r in rows if meant[r.number]), "setting", lambda r: meant[r.number]
        )
        self.setting_rows = given
        values: dict[str, Any] = {}
        for name, column in columns.items():
            if name in given:
                row = Row(given[name].table, given[name].number, values)
                typed = given[name]["value"]
                unit = units.suffix(given[name]["setting"], column, [typed])
                self._parse(row, column, units.with_suffix(typed, unit))
            elif column.default is not REQUIRED:
                values[name] = column.default
            else:
                self.missing_setting(name)
            self.date_order = values.pop("date_order", None) or self.date_order
        return values

    def missing_setting(self, name: str) -> None:
        """A mistake, unless another has kept the settings from being read."""
        if "settings" not in self._unread and not self._set_aside["settings"]:
            self._mistakes.append(f'{self._labels["settings"]}: "{name}" is missing.')

    def _setting_in(self, row: Row, settings: Sequence[Column]) -> str:
        """Our name for a row's setting, or nothing if that is a mistake."""
        typed, names = row["setting"], [setting.name for setting in settings]
        if meant := headers.meaning(typed, settings):
            return meant.name
        hint = suggestion(typed, names) or f" Expected one of {', '.join(names)}."
        for setting in (s for s in settings if squash(typed) in headers.spellings([s])):
            hint = f' Its unit is not that of "{setting.name}". {setting.doc}'
        self.mistake(row, "setting", f'"{typed}" is not a setting.{hint}')
        return ""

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

    def label(self, table: str) -> str:
        """What the user calls a table."""
        return self._labels[table]

    def is_unread(self, table: str) -> bool:
        return table in self._unread

    def set_aside(self, table: str) -> list[Row]:
        """The rows that have a mistake, with those of their cells that parse."""
        return self._set_aside[table]

    @property
    def mistakes_so_far(self) -> int:
        return len(self._mistakes)

    def mistake(self, row: Row, column: str, problem: str) -> None:
        number, column = row.places.get(column, (row.number, column))
        self._mistakes.append(f"{row.table}, row {number}, {column}: {problem}")

    def note(self, row: Row, column: str, remark: str) -> None:
        self.notes.append(f"{row.table}, row {row.number}, {column}: {remark}")

    def finish(self, *more: str) -> None:
        """Raise the mistakes so far, by table and row, and then ``more``, if there are any."""
        labels = list(self._labels.values())

        def place(mistake: str) -> tuple[int, int]:
            found = re.match(r"(.*?), row (\d+)", mistake)
            if found and found[1] in labels:
                return labels.index(found[1]), int(found[2])
            return -1, 0

        if self._mistakes or more:
            raise InputError(*sorted(dict.fromkeys(self._mistakes), key=place), *more)


def _is_a_list(header: Header | None, matrix: GridLayout) -> bool:
    """Whether a table that may be a grid has the header of a list of rows instead."""
    if header is None or matrix.one.column not in header.positions:
        return False
    return sum(not matrix.other.knows(header.titles[n]) for n in header.positions.values()) > 1


def _listed(columns: Sequence[Column]) -> str:
    return ", ".join(column.name for column in columns if not column.sparse)

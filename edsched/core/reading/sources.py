"""Folders of CSV files, workbooks and DataFrames, opened as text, and matched to our tables."""

import codecs
import os
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pandas as pd

from edsched.core import limits
from edsched.core.errors import InputError
from edsched.core.reading.cells import squash
from edsched.core.reading.formats.text_files import CsvFile
from edsched.core.reading.formats.workbooks import OLD_EXCEL, ZIP, Span, Workbook
from edsched.core.reading.numbers import Stored
from edsched.core.reading.schema import FOR_INFORMATION, Table

FilePath = str | os.PathLike[str]
Source = FilePath | Mapping[str, pd.DataFrame]

_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".xlsb", ".numbers")  # the last are refused
_TEXT_SUFFIXES = (".csv", ".tsv")
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\x7f\u200b\u200e\u200f\ufeff\ufffe\uffff]")
_FENCE = re.compile("```(csv|tsv|text)?")  # around a table that was copied from Markdown
_DISARMED = re.compile(r"(^|; ?)'+(?=[-=+@])")  # as `files.csv_text` writes it
_WHOLE = re.compile(r"^(\d+)\.0$")  # as pandas writes the ID 1006 in a column with blanks


@dataclass(frozen=True)
class RawTable:
    """A table's rows as they come, each with the number that its author sees."""

    rows: Iterable[tuple[int, Sequence[Any]]]
    delimiter: str = ""  # of a text file
    note: str = ""
    spans: Sequence[Span] = ()  # known once the rows have been read


@dataclass(frozen=True)
class Sheet:
    """A table that has been found and not yet read. ``load`` takes the headers to expect."""

    name: str
    label: str
    load: Callable[[Collection[str]], RawTable]

    @property
    def is_set_aside(self) -> bool:
        return self.name.casefold().endswith(FOR_INFORMATION.strip())

    @property
    def is_blank(self) -> bool:
        with suppress(InputError):
            return not any(any(row) for _, row in self.load(()).rows)
        return False

    def first_rows(self, headers: Collection[str], count: int) -> list[tuple[int, list[str]]]:
        """A look at its start. A fault is left for whoever reads it in full to report."""
        with suppress(InputError):
            return filled_rows(self.label, islice(self.load(headers).rows, count))
        return []


def open_sheets(source: Source) -> list[Sheet]:
    """Every table of a folder, a workbook or a dict of DataFrames."""
    if isinstance(source, Mapping):
        return [_frame_sheet(str(name), frame) for name, frame in source.items()]
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Expected a folder, a workbook or a dict of DataFrames, not {type(source).__name__}."
        )
    path = _existing(source)
    if path.is_dir():
        return _folder_sheets(path)
    if path.suffix.lower() in _WORKBOOK_SUFFIXES:
        return _workbook_sheets(path)
    raise InputError(f"{path}: expected a folder of CSV files, or a workbook: .xlsx, .xls or .ods.")


def open_one(name: str, source: FilePath | pd.DataFrame) -> list[Sheet]:
    """A single table, such as a schedule: a DataFrame, a CSV file, or the place that holds it."""
    if not isinstance(source, str | os.PathLike):
        return [_frame_sheet(name, source)]
    path = _existing(source)
    if path.is_file() and path.suffix.lower() not in _WORKBOOK_SUFFIXES:
        return [_text_sheet(name, path)]
    sheets = open_sheets(path)
    if path.is_file() and len(sheets) == 1:
        return [Sheet(name, sheets[0].label, sheets[0].load)]
    return sheets


def _folder_sheets(folder: Path) -> list[Sheet]:
    """Excel saves "Unicode text" as .txt. That, or a workbook, yields to a CSV of its name, and
    keeps its ending, so as to be named among what was not read."""
    try:
        paths = sorted(p for p in folder.iterdir() if not p.name.startswith((".", "~")))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}.") from None
    plain = {path: Path(re.sub(r"(?i)(?<=.)\.gz$", "", path.name)) for path in paths}
    sheets = [
        _text_sheet(p.stem, at) for at, p in plain.items() if p.suffix.lower() in _TEXT_SUFFIXES
    ]
    stems = {squash(sheet.name) for sheet in sheets}
    for path, unpacked in plain.items():
        name = path.name if squash(unpacked.stem) in stems else unpacked.stem
        if unpacked.suffix.lower() == ".txt":
            sheets.append(_text_sheet(name, path))
        elif path.suffix.lower() in _WORKBOOK_SUFFIXES:
            sheets.append(Sheet(name, path.name, partial(_read_book, path)))
    return sheets


def _read_book(path: Path, headers: Collection[str]) -> RawTable:
    """The sheet with the workbook's own name, or else the first that holds anything."""
    sheets = _workbook_sheets(path)
    used = [sheet for sheet in sheets if not sheet.is_blank] or sheets
    read = next((sheet for sheet in used if squash(sheet.name) == squash(path.stem)), used[0])
    for other in (sheet for sheet in used if sheet is not read and not sheet.is_set_aside):
        first_rows = other.first_rows(headers, 30)
        is_alike = any(sum(squash(title) in headers for title in row) > 1 for _, row in first_rows)
        if is_alike and squash(read.name) != squash(path.stem):
            raise InputError(f"{read.label} and sheet {other.name} are both this table. Keep one.")
    grid, rest = read.load(headers), ", ".join(s.name for s in used if s is not read)
    return replace(grid, note=f"Read {read.label}, and not {rest}.") if rest else grid


def _existing(source: FilePath) -> Path:
    path = Path(source).expanduser()
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder.")
    return path


def as_text(value: Any) -> str:
    """What a person would type to get this cell."""
    if isinstance(value, str):
        text = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", value)).split())
        text = _WHOLE.sub(r"\1", text) if text.endswith(".0") else text
        return _DISARMED.sub(r"\1", text) if "'" in text else text
    if isinstance(value, list | tuple):
        return "|".join(map(as_text, value))
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, float):
        return Stored(f"{value:.15g}")
    if isinstance(value, datetime) and value.year <= 1904:  # a spreadsheet's 25:10
        value = value - (datetime(1904, 1, 1) if value.year == 1904 else datetime(1899, 12, 31))
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.combine(date.min, time(), value.tzinfo)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}" + (f":{seconds:02d}" if seconds else "")
    return str(value)


def filled_rows(
    label: str, rows: Iterable[tuple[int, Iterable[Any]]]
) -> list[tuple[int, list[str]]]:
    """The rows that hold anything, as text."""
    texts = ((number, [as_text(cell) for cell in row]) for number, row in rows)
    held = ((n, row) for n, row in texts if any(row) and not _FENCE.fullmatch("".join(row)))
    found = list(islice(held, limits.TABLE_ROWS + 2))
    if len(found) > limits.TABLE_ROWS + 1:
        raise limits.too_many_rows(label, limits.TABLE_ROWS)
    return found


def _frame_sheet(name: str, frame: pd.DataFrame) -> Sheet:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name}: expected a DataFrame, not {type(frame).__name__}.")

    def load(_headers: Collection[str]) -> RawTable:
        limits.require_rows(name, len(frame))
        named_index = any(n is not None and n not in frame.columns for n in frame.index.names)
        flat = frame.reset_index() if named_index else frame
        return RawTable(
            enumerate(chain([list(flat.columns)], flat.itertuples(index=False)), start=1)
        )

    return Sheet(name, name, load)


def _text_sheet(name: str, path: Path) -> Sheet:
    opened = cache(lambda: CsvFile(path))

    def load(headers: Collection[str]) -> RawTable:
        delimiter = opened().delimiter(headers)
        return RawTable(opened().rows(delimiter), delimiter, opened().note)

    return Sheet(name, path.name, load)


def _is_text(path: Path) -> bool:
    """Not a workbook, and not a web page either."""
    with suppress(OSError), path.open("rb") as file:
        start = file.read(64).removeprefix(codecs.BOM_UTF8).lstrip()
        return not start.startswith((OLD_EXCEL, ZIP, b"<"))
    return False


def _workbook_sheets(path: Path) -> list[Sheet]:
    if path.suffix.lower() == ".xls" and _is_text(path):  # as some systems name their exports
        return [_text_sheet(path.stem, path)]
    book = Workbook(path)

    def load(title: str, _headers: Collection[str]) -> RawTable:
        spans: list[Span] = []
        return RawTable(book.rows(title, spans), spans=spans)

    return [Sheet(t, f"{path.name}, sheet {t}", partial(load, t)) for t in book.titles]


def sheets_by_table(sheets: Sequence[Sheet], tables: Mapping[str, Table]) -> dict[str, list[Sheet]]:
    """By our name, else a usual other name, else, for an optional table, ours among other words."""
    ours = {squash(name): name for name in tables}
    sheets = [sheet for sheet in sheets if not sheet.is_set_aside]
    others = [sheet for sheet in sheets if squash(sheet.name) not in ours]

    def last_named(sheet: Sheet) -> str | None:
        words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", sheet.name)
        return next((ours[w] for w in map(str.casefold, reversed(words)) if w in ours), None)

    return {
        name: [sheet for sheet in sheets if squash(sheet.name) == squash(name)]
        or [sheet for sheet in others if squash(sheet.name) in table.also.split()]
        or [sheet for sheet in others if table.optional and last_named(sheet) == name]
        for name, table in tables.items()
    }

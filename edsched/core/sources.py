"""Folders of CSV files, workbooks and DataFrames, all opened as grids of text."""

import codecs
import csv
import gzip
import io
import os
import re
import unicodedata
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pandas as pd

from edsched.core import limits
from edsched.core.cells import squash
from edsched.core.errors import InputError
from edsched.core.spreadsheets import Span
from edsched.core.workbooks import OLD_EXCEL, ZIP, Workbook

FilePath = str | os.PathLike[str]
Source = FilePath | Mapping[str, pd.DataFrame]

_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".xlsb", ".numbers")  # the last are refused
_TEXT_SUFFIXES = (".csv", ".tsv")
_GZIP = b"\x1f\x8b"
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\x7f\u200b\u200e\u200f\ufeff\ufffe\uffff]")
_FENCE = re.compile("```(csv|tsv|text)?")  # around a table that was copied from Markdown
_DISARMED = re.compile(r"(^|; ?)'+(?=[-=+@])")  # as `files.csv_text` writes it


@dataclass(frozen=True)
class Grid:
    """A table's rows as they come, each with the number that its author sees."""

    rows: Iterable[tuple[int, Sequence[Any]]]
    delimited: bool = False
    note: str = ""
    spans: Sequence[Span] = ()  # known once the rows have been read


@dataclass(frozen=True)
class Sheet:
    """A table that has been found and not yet read. ``load`` takes the headers to expect."""

    name: str
    label: str
    load: Callable[[Collection[str]], Grid]

    @property
    def is_blank(self) -> bool:
        with suppress(InputError):
            return not any(any(row) for _, row in self.load(()).rows)
        return False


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


def _read_book(path: Path, headers: Collection[str]) -> Grid:
    """The sheet with the workbook's own name, or else the first that holds anything."""
    sheets = _workbook_sheets(path)
    used = [sheet for sheet in sheets if not sheet.is_blank] or sheets
    read = next((sheet for sheet in used if squash(sheet.name) == squash(path.stem)), used[0])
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
        return _DISARMED.sub(r"\1", text) if "'" in text else text
    if isinstance(value, list | tuple):
        return "|".join(map(as_text, value))
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, datetime) and value.year <= 1904:  # a spreadsheet's 25:10
        value = value - (datetime(1904, 1, 1) if value.year == 1904 else datetime(1899, 12, 31))
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.combine(date.min, time(), value.tzinfo)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}" + (f":{seconds:02d}" if seconds else "")
    return str(value)


def filled(label: str, rows: Iterable[tuple[int, Iterable[Any]]]) -> list[tuple[int, list[str]]]:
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

    def load(_headers: Collection[str]) -> Grid:
        limits.rows(name, len(frame))
        named_index = any(n is not None and n not in frame.columns for n in frame.index.names)
        flat = frame.reset_index() if named_index else frame
        return Grid(enumerate(chain([list(flat.columns)], flat.itertuples(index=False)), start=1))

    return Sheet(name, name, load)


def _text_sheet(name: str, path: Path) -> Sheet:
    return Sheet(name, path.name, partial(_read_csv, path))


def read_text(path: Path) -> tuple[str, str]:
    """A file's text, and the code page if it had to be guessed."""
    try:
        limits.file_size(path.name, path.stat().st_size)
        if (data := path.read_bytes()).startswith(_GZIP):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.FILE_BYTES + 1)
            limits.file_size(f"{path.name}, unpacked", len(data), or_more=True)
        if (lines := data.count(b"\n") or data.count(b"\r")) > limits.HISTORY_ROWS:
            limits.rows(path.name, lines - data.count(b"\n\n") - data.count(b"\n\r\n") - 1)
        return _decode(data)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path.name}: the archive is damaged or cut short.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(f"{path.name}: this is not a text file. Save it as CSV UTF-8.") from None


def _read_csv(path: Path, headers: Collection[str]) -> Grid:
    text, code_page = read_text(path)

    def headers_found(delimiter: str) -> tuple[int, int]:
        """With none of our headers in it, the table is a grid, and has many cells to a line."""
        lines = [line.split(delimiter) for line in text[:200_000].splitlines()[:60]]
        found = max((sum(squash(c) in headers for c in line) for line in lines), default=0)
        return found, 0 if found else sum(map(len, lines))

    delimiter = max(",;\t", key=headers_found)
    trimmed = re.sub(r'" +(?=[,;\t\r\n]|$)', '"', text)  # strict mode refuses space after a quote
    note = code_page and (
        f"{path.name} is not UTF-8 and was read as Windows code page {code_page[2:]}. "
        "If a name looks wrong, save the file as CSV UTF-8."
    )
    return Grid(_split(trimmed, delimiter, path.name), delimited=True, note=note)


def _split(text: str, delimiter: str, label: str) -> Iterator[tuple[int, list[str]]]:
    lines, number = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline=""), 0
    try:
        for number, row in enumerate(
            csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True), 1
        ):
            yield number, row
    except csv.Error:
        raise InputError(
            f"{label}, row {number + 1}: a quotation mark opens a cell and does not end it."
        ) from None


def _decode(data: bytes) -> tuple[str, str]:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32"), ""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16"), ""
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le"), ""
    data = data.rstrip(b"\x1a")  # the end-of-file mark of old exports
    if b"\0" in data:
        raise UnicodeError
    try:
        return data.decode("utf-8-sig"), ""
    except UnicodeDecodeError:
        pass
    # A few accents are too little to tell code pages apart, so take the commonest. Whole words
    # outside ASCII mean another alphabet, which can be told.
    code_page = _CODE_PAGES[0]
    if re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", data):
        import charset_normalizer

        guess = charset_normalizer.from_bytes(data, cp_isolation=_CODE_PAGES).best()
        code_page = guess.encoding if guess else code_page
    return data.decode(code_page), code_page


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

    def load(title: str, _headers: Collection[str]) -> Grid:
        spans: list[Span] = []
        return Grid(book.rows(title, spans), spans=spans)

    return [Sheet(t, f"{path.name}, sheet {t}", partial(load, t)) for t in book.titles]

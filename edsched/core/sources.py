"""Folders of CSV files, workbooks and DataFrames, all opened as grids of text."""

import codecs
import csv
import io
import os
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from edsched.core.cells import fold
from edsched.core.errors import InputError

FilePath = str | os.PathLike[str]
Source = FilePath | Mapping[str, pd.DataFrame]

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
UNCALCULATED = "(a formula with no saved value)"
_TEXT_SUFFIXES = (".csv", ".tsv")
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_INVISIBLE = re.compile("[\u200b\u200e\u200f\ufeff]")


@dataclass(frozen=True)
class Grid:
    """A table's rows as they come, each with the number that its author sees."""

    rows: Iterable[tuple[int, Sequence[Any]]]
    delimited: bool = False
    note: str = ""


@dataclass(frozen=True)
class Sheet:
    """A table that has been found and not yet read. ``load`` takes the headers to expect."""

    name: str
    label: str
    load: Callable[[Collection[str]], Grid]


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
        files = sorted(p for p in path.iterdir() if p.suffix.lower() in _TEXT_SUFFIXES)
        return [_text_sheet(p.stem, p) for p in files if not p.name.startswith((".", "~"))]
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return _workbook_sheets(path)
    raise InputError(f"{path}: expected a folder of CSV files, or a workbook saved as .xlsx.")


def open_one(name: str, source: FilePath | pd.DataFrame) -> list[Sheet]:
    """A single table, such as a schedule: a DataFrame, a CSV file, or the place that holds it."""
    if not isinstance(source, str | os.PathLike):
        return [_frame_sheet(name, source)]
    path = _existing(source)
    if path.is_file() and path.suffix.lower() not in WORKBOOK_SUFFIXES:
        return [_text_sheet(name, path)]
    sheets = open_sheets(path)
    if path.is_file() and len(sheets) == 1:
        return [Sheet(name, sheets[0].label, sheets[0].load)]
    return sheets


def _existing(source: FilePath) -> Path:
    path = Path(source).expanduser()
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder.")
    return path


def as_text(value: Any) -> str:
    """What a person would type to get this cell."""
    if isinstance(value, str):
        return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", value)).split())
    if isinstance(value, list | tuple):
        return "|".join(map(as_text, value))
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, datetime) and value.year <= 1900:  # a spreadsheet's 25:10
        value = value - datetime(1899, 12, 31)
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.combine(date.min, time(), value.tzinfo)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}" + (f":{seconds:02d}" if seconds else "")
    return str(value)


def filled(rows: Iterable[tuple[int, Iterable[Any]]]) -> list[tuple[int, list[str]]]:
    """The rows that hold anything, as text."""
    texts = ((number, [as_text(cell) for cell in row]) for number, row in rows)
    return [(number, row) for number, row in texts if any(row)]


def _frame_sheet(name: str, frame: pd.DataFrame) -> Sheet:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name}: expected a DataFrame, not {type(frame).__name__}.")

    def load(_headers: Collection[str]) -> Grid:
        named_index = any(n is not None and n not in frame.columns for n in frame.index.names)
        flat = frame.reset_index() if named_index else frame
        return Grid(enumerate(chain([list(flat.columns)], flat.itertuples(index=False)), start=1))

    return Sheet(name, name, load)


def _text_sheet(name: str, path: Path) -> Sheet:
    return Sheet(name, path.name, partial(_read_text, path))


def _read_text(path: Path, headers: Collection[str]) -> Grid:
    try:
        text, code_page = _decode(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(f"{path.name}: this is not a text file. Save it as CSV UTF-8.") from None

    def headers_found(delimiter: str) -> int:
        lines = (line.split(delimiter) for line in text[:20_000].splitlines())
        return max((sum(fold(c.strip('" ')) in headers for c in line) for line in lines), default=0)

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
    """The text, and the code page if it had to be guessed."""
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


def _workbook_sheets(path: Path) -> list[Sheet]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions it skips
            data = path.read_bytes()
            values = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data))
    except Exception as error:  # a damaged file can fail anywhere in zipfile or the XML parser
        raise InputError(
            f"{path}: cannot be opened as a workbook ({error}). "
            "Save it again as .xlsx, without a password."
        ) from None

    def shown(cell: Any) -> Any:
        if cell.value is None and cell.data_type == "n":
            formula = formulas[cell.parent.title].cell(cell.row, cell.column)
            return UNCALCULATED if formula.data_type == "f" else None
        if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format):
            return str(cell.value).zfill(len(cell.number_format))  # an ID such as 007
        return cell.value

    def load(sheet: Any, _headers: Collection[str]) -> Grid:
        return Grid(enumerate((list(map(shown, row)) for row in sheet.iter_rows()), start=1))

    return [
        Sheet(sheet.title, f"{path.name}, sheet {sheet.title}", partial(load, sheet))
        for sheet in values.worksheets
    ]

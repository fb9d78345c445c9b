"""Reading a workbook's sheets row by row, with each cell as its author sees it.

Calamine reads all three formats, but gives an error such as #REF! as a blank and tells no cell's
format. So it serves only for .ods, where a look at the XML can make up for that.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import product, repeat
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

import pandas as pd

from edsched.core import limits
from edsched.core.errors import InputError

OLD_EXCEL, ZIP = b"\xd0\xcf\x11\xe0", b"PK"  # how such files begin

UNCALCULATED, STRUCK = "(a formula with no saved value)", "(struck through)"
Span = tuple[int, int, int, int]  # first and last row from 1, first and last column from 0
Content = tuple[Iterator[list[Any]], list[Span]]
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')  # a spreadsheet drops this on saving
_STRUCK_RUN = re.compile(  # up to the start of its text
    rb'<(?:\w+:)?strike(?: val="(?:1|true)")? ?/>(?:<[^>]*/>|\s)*'
    rb"</(?:\w+:)?rPr>\s*<(?:\w+:)?t\b[^>]*>"
)
_ESCAPE = re.compile("_x(00[0-9A-Fa-f]{2})_")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/")
_MOST_CELLS = 100_000_000  # in the rectangle that calamine fills


def _shown(value: Any, number_format: str, is_struck: bool) -> Any:
    """What the author sees: a line through it, or the leading zeros of an ID or a time."""
    if is_struck and value not in ("", None):
        return STRUCK
    if isinstance(value, int | float) and value % 1 == 0 and re.fullmatch("00+", number_format):
        return str(int(value)).zfill(len(number_format))
    if isinstance(value, time) and not (value.second or value.microsecond):
        return value if re.search("hh|am/pm", number_format.lower()) else f"{value.hour}:{value:%M}"
    return value


def _for_openpyxl(archive: ZipFile) -> bytes:
    """A copy of an .xlsx with the usual namespaces, since openpyxl knows no strict ones, and with
    a mark before any struck part of a cell's text, since it gives that without its format."""
    data = io.BytesIO()
    with ZipFile(data, "w") as copy:
        for name in archive.namelist():
            part = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name))
            if b"strike" in part:
                part = _STRUCK_RUN.sub(rb"\g<0>" + STRUCK.encode(), part)
            copy.writestr(name, part)
    return data.getvalue()


class Xlsx:
    def __init__(self, archive: ZipFile) -> None:
        self._data = _for_openpyxl(archive)
        reader = self._open(data_only=True)
        self._values, self._archive = reader.wb, reader.archive
        self._book_xml = self._archive.read(reader.parser.workbook_part_name)
        self._parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
        self.titles: list[str] = [sheet.title for sheet in self._values.worksheets]

    def sheet(self, title: str) -> Content:
        """Read row by row, openpyxl tells neither what is merged nor whether there are formulas."""
        from openpyxl.utils import range_boundaries

        xml = self._archive.read(self._parts[title])
        corners = (range_boundaries(area.decode()) for area in _MERGED.findall(xml))
        areas = [(top, bottom, left - 1, right - 1) for left, top, right, bottom in corners]
        return self._rows(title, bool(_FORMULA.search(xml))), areas

    def _rows(self, title: str, has_formulas: bool) -> Iterator[list[Any]]:
        """A program that writes formulas gives each the value 0, or none."""
        formulas = self._cells(self._formulas[title]) if has_formulas else repeat(())
        is_from_a_program = _NEVER_CALCULATED.search(self._book_xml)
        for cells, typed in zip(self._cells(self._values[title]), formulas, strict=False):
            row = [self._value(cell) for cell in cells]
            for place in (place for place, cell in enumerate(typed) if cell.data_type == "f"):
                has_none = cells[place].value is None and cells[place].data_type == "n"
                is_zero = not cells[place].value or cells[place].value == time()
                if has_none or (is_from_a_program and is_zero):
                    row[place] = UNCALCULATED
            yield row

    @staticmethod
    def _value(cell: Any) -> Any:
        value = cell.value
        if value is None:
            return None
        if isinstance(value, str):  # Excel writes a carriage return as _x000D_
            value = _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value)
        return _shown(value, cell.number_format, cell.font.strike)

    @staticmethod
    def _cells(sheet: Any) -> Iterator[Any]:
        sheet.reset_dimensions()  # the stated ones may be wrong, or reach the sheet's far corner
        return iter(sheet.iter_rows())

    @cached_property
    def _formulas(self) -> Any:
        return self._open(data_only=False).wb

    def _open(self, data_only: bool) -> Any:
        """As `openpyxl.load_workbook` does, but its reader also knows where each sheet's XML is."""
        from openpyxl.reader.excel import ExcelReader

        reader = ExcelReader(io.BytesIO(self._data), read_only=True, data_only=data_only)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions it skips
            reader.read()
        return reader


class Xls:
    def __init__(self, data: bytes) -> None:
        import xlrd

        self._book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.titles: list[str] = self._book.sheet_names()

    def sheet(self, title: str) -> Content:
        sheet = self._book.sheet_by_name(title)
        areas = [(top + 1, end, left, stop - 1) for top, end, left, stop in sheet.merged_cells]
        rows = [[self._value(cell) for cell in row] for row in sheet.get_rows()]
        for (row, column), runs in sheet.rich_text_runlist_map.items():
            if any(self._book.font_list[font].struck_out for _, font in runs):
                rows[row][column] = STRUCK
        return iter(rows), areas

    def _value(self, cell: Any) -> Any:
        import xlrd

        book, value = self._book, cell.value
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[value]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(value)
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment: datetime = xlrd.xldate_as_datetime(value, book.datemode)
            value = moment if value >= 1 else moment.time()
        style = book.xf_list[cell.xf_index]
        look, font = book.format_map.get(style.format_key), book.font_list[style.font_index]
        return _shown(value, look.format_str or "" if look else "", font.struck_out)


class Ods:
    def __init__(self, data: bytes, archive: ZipFile) -> None:
        from python_calamine import CalamineWorkbook

        self._areas: dict[str, list[Span]] = {}
        self._texts: dict[str, dict[int, dict[int, str]]] = {}  # by sheet, row and column
        with archive.open("content.xml") as xml:
            self._look_through(xml)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.titles: list[str] = self._book.sheet_names

    def sheet(self, title: str) -> Content:
        def rows() -> Iterator[list[Any]]:
            sheet = self._book.get_sheet_by_name(title)
            for number, values in enumerate(sheet.to_python(skip_empty_area=False), 1):
                row: list[Any] = [_length(value) for value in values]
                for place, text in self._texts[title].get(number, {}).items():
                    row += [None] * (place + 1 - len(row))
                    if text == STRUCK or not isinstance(row[place], date | timedelta):
                        row[place] = text
                yield row

        return rows(), self._areas[title]

    def _look_through(self, xml: Any) -> None:
        """For merged areas, and for what calamine does not tell of a cell."""
        struck: set[str] = set()  # names of styles
        number, areas, texts = 1, list[Span](), dict[int, dict[int, str]]()
        for _, element in ElementTree.iterparse(xml):
            if element.tag.endswith("}style") and any(map(_strikes, element)):
                struck.add(_attributes(element)["name"])
            elif element.tag.endswith("}table"):
                title = _attributes(element)["name"]
                self._areas[title], self._texts[title] = areas, texts
                number, areas, texts = 1, [], {}
            elif element.tag.endswith("}table-row"):
                rows = range(number, number + _count(element, "number-rows-repeated"))
                place = 0
                for cell in element:
                    places = range(place, place + _count(cell, "number-columns-repeated"))
                    down = _count(cell, "number-rows-spanned")
                    across = _count(cell, "number-columns-spanned")
                    if down * across > 1:
                        areas.append((number, number + down - 1, place, place + across - 1))
                    text = "".join("".join(p.itertext()) for p in cell.iterfind("{*}p"))
                    if text and rows.stop * places.stop > _MOST_CELLS:
                        raise ValueError(f"it has a cell far from the rest, in row {number}")
                    if text := _untold(cell, text, struck):
                        for row, column in product(rows, places):
                            texts.setdefault(row, {})[column] = text
                    place = places.stop
                number = rows.stop
                element.clear()


def _untold(cell: ElementTree.Element, text: str, struck_styles: set[str]) -> str:
    """What to put for a struck cell, a formula with no value, an error, or leading zeros."""
    styles = (_attributes(part).get("style-name") for part in cell.iter())
    if text and struck_styles and struck_styles.intersection(styles):
        return STRUCK
    if not text and len(cell) == 0 and "formula" in _attributes(cell):
        return UNCALCULATED
    return text if re.fullmatch(r"#\S+[!?A]|Err:\d+|0\d+|\d:\d\d(:00)?", text) else ""


def _strikes(properties: ElementTree.Element) -> bool:
    return _attributes(properties).get("text-line-through-style", "none") != "none"


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _count(element: ElementTree.Element, name: str) -> int:
    return int(_attributes(element).get(name, 1))


def _length(value: Any) -> Any:
    """Calamine leaves a time of 24:00 or more as it is stored."""
    is_stored = isinstance(value, str) and re.fullmatch(r"PT\d+H\d+M[\d.]+S", value)
    return pd.Timedelta(value) if is_stored else value


class Workbook:
    """Its content tells its format, since a file's ending may lie."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._guarded():
            limits.require_file_size(str(path), path.stat().st_size)
            data = path.read_bytes()
            self._book: Xls | Ods | Xlsx = (
                Xls(data) if data.startswith(OLD_EXCEL) else self._unzipped(data)
            )
        self.titles: list[str] = self._book.titles

    def _unzipped(self, data: bytes) -> Ods | Xlsx:
        archive = zipfile.ZipFile(io.BytesIO(data))
        unpacked = sum(part.file_size for part in archive.infolist())
        limits.require_file_size(str(self._path), unpacked)
        return Ods(data, archive) if "content.xml" in archive.namelist() else Xlsx(archive)

    def rows(self, title: str, spans: list[Span]) -> Iterator[tuple[int, list[Any]]]:
        """A cell that is merged down a column counts in each of its rows. Those merged across
        columns are added to ``spans``."""
        with self._guarded():
            rows, areas = self._book.sheet(title)
            merged = [(left, top, bottom) for top, bottom, left, right in areas if left == right]
            spans += [area for area in areas if area[2] < area[3]]
            above: list[Any] = []
            for number, row in enumerate(rows, 1):
                for place, first, last in merged:
                    if first < number <= last and place < len(above) and any(row):
                        row += [None] * (place + 1 - len(row))
                        row[place] = above[place]
                while row and row[-1] in (None, ""):
                    row.pop()
                if row:
                    above = row
                    yield number, row

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # a damaged file can fail anywhere in zipfile or the XML parser
            raise InputError(
                f"{self._path}: cannot be opened as a workbook ({error}). "
                "Save it again as .xlsx, without a password."
            ) from None

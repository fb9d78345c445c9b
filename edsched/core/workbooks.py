"""Reading a workbook's sheets row by row, with each cell as its author sees it."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import repeat
from pathlib import Path
from typing import Any

from edsched.core import limits
from edsched.core.errors import InputError

UNCALCULATED = "(a formula with no saved value)"
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"')
Span = tuple[int, int, int, int]  # first and last row from 1, first and last column from 0


class Workbook:
    def __init__(self, path: Path) -> None:
        self._path = path
        with self._guarded():
            limits.file_size(str(path), path.stat().st_size)
            self._data = path.read_bytes()
            parts = zipfile.ZipFile(io.BytesIO(self._data)).infolist()
            limits.file_size(str(path), sum(part.file_size for part in parts))
            self._values = self._open(data_only=True)
        self.titles: list[str] = [sheet.title for sheet in self._values.worksheets]

    def rows(self, title: str, spans: list[Span]) -> Iterator[tuple[int, list[Any]]]:
        """A cell that is merged down a column counts in each of its rows. Those merged across
        columns are added to ``spans``."""
        from openpyxl.utils import column_index_from_string as index

        with self._guarded():
            sheet = self._values[title]
            with sheet._get_source() as source:  # read-only sheets tell neither of these
                xml = source.read()
            areas = [
                (int(top), int(bottom), index(left.decode()) - 1, index(right.decode()) - 1)
                for left, top, right, bottom in _MERGED.findall(xml)
            ]
            merged = [(left, top, bottom) for top, bottom, left, right in areas if left == right]
            spans += [area for area in areas if area[2] < area[3]]
            formulas = _cells(self._formulas[title]) if _FORMULA.search(xml) else repeat(())
            above: list[Any] = []
            for number, (cells, typed) in enumerate(zip(_cells(sheet), formulas, strict=False), 1):
                row = [_shown(cell) for cell in cells]
                for place, cell in enumerate(typed):
                    if cell.data_type == "f" and row[place] is None:
                        row[place] = UNCALCULATED if cells[place].data_type == "n" else None
                for place, first, last in merged:
                    if first < number <= last and place < len(above) and any(row):
                        row += [None] * (place + 1 - len(row))
                        row[place] = above[place]
                while row and row[-1] is None:
                    row.pop()
                if row:
                    above = row
                    yield number, row

    @cached_property
    def _formulas(self) -> Any:
        return self._open(data_only=False)

    def _open(self, data_only: bool) -> Any:
        import openpyxl

        with warnings.catch_warnings(action="ignore"):  # about styles and extensions it skips
            return openpyxl.load_workbook(io.BytesIO(self._data), True, data_only=data_only)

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


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # the stated ones may be wrong, or reach the sheet's far corner
    return iter(sheet.iter_rows())


def _shown(cell: Any) -> Any:
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))  # an ID such as 007
    return cell.value

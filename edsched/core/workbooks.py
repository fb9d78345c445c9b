"""Reading a workbook's sheets row by row, with each cell as its author sees it."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from edsched.core import limits
from edsched.core.errors import InputError
from edsched.core.spreadsheets import Ods, Span, Xls, Xlsx

OLD_EXCEL, ZIP = b"\xd0\xcf\x11\xe0", b"PK"  # how such files begin


class Workbook:
    """Its content tells its format, since a file's ending may lie."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._guarded():
            limits.file_size(str(path), path.stat().st_size)
            data = path.read_bytes()
            self._book: Xls | Ods | Xlsx = (
                Xls(data) if data.startswith(OLD_EXCEL) else self._unzipped(data)
            )
        self.titles: list[str] = self._book.titles

    def _unzipped(self, data: bytes) -> Ods | Xlsx:
        archive = zipfile.ZipFile(io.BytesIO(data))
        limits.file_size(str(self._path), sum(part.file_size for part in archive.infolist()))
        return (Ods if "content.xml" in archive.namelist() else Xlsx)(data, archive)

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

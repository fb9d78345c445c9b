"""Text files in any usual encoding, and CSV with any usual delimiter."""

import csv
import gzip
import io
import math
import zlib
from collections.abc import Collection, Iterator
from functools import cached_property, partial
from pathlib import Path

import charset_normalizer

from edsched.core import limits
from edsched.core.errors import InputError
from edsched.core.reading.cells import squash

_GZIP = b"\x1f\x8b"
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "cp1252", "cp1251", "cp1253", "cp1256"]


def read_text(path: Path) -> tuple[str, str]:
    """A file's text, and its encoding."""
    try:
        limits.require_file_size(path.name, path.stat().st_size)
        data = path.read_bytes()
        if data.startswith(_GZIP):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.FILE_BYTES + 1)
            limits.require_file_size(f"{path.name}, unpacked", len(data), or_more=True)
        lines = data.count(b"\n") or data.count(b"\r")
        if lines > limits.HISTORY_ROWS:
            limits.require_rows(path.name, lines - data.count(b"\n\n") - data.count(b"\n\r\n") - 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path.name}: the archive is damaged or cut short.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    # The library ranks by likeness to prose, and alone would take the UTF-8 of "€5" for cp1252.
    readings = charset_normalizer.from_bytes(data, cp_isolation=_ENCODINGS, threshold=math.inf)
    for reading in sorted(readings, key=lambda reading: reading.encoding != "utf_8"):
        if "\0" not in str(reading):
            return str(reading), reading.encoding
    raise InputError(f"{path.name}: this is not a text file. Save it as CSV UTF-8.")


class CsvFile:
    """It is decoded once, however often its rows are read."""

    def __init__(self, path: Path) -> None:
        text, encoding = read_text(path)
        self._data, self._label = text.encode(), path.name
        self._first_lines = text[:200_000].splitlines()[:60]
        self.note = ""
        if encoding.startswith("cp"):
            self.note = (
                f"{path.name} is not UTF-8 and was read as Windows code page {encoding[2:]}. "
                "If a name looks wrong, save the file as CSV UTF-8."
            )

    def delimiter(self, headers: Collection[str]) -> str:
        """The one that shows most ``headers``."""

        def fit(delimiter: str) -> tuple[bool, int, int]:
            """A lone tab splits only one line. A grid has none of our headers, but many cells."""
            rows = [line.split(delimiter) for line in self._first_lines]
            found = max((sum(squash(cell) in headers for cell in row) for row in rows), default=0)
            splits_several = sum(len(row) > 1 for row in rows) > 1
            return splits_several, found, 0 if found else sum(map(len, rows))

        return max(",;\t", key=fit)

    def rows(self, delimiter: str) -> Iterator[tuple[int, list[str]]]:
        """Each row with its number."""
        split = partial(csv.reader, delimiter=delimiter, skipinitialspace=True)
        rows = split(io.TextIOWrapper(io.BytesIO(self._data), "utf-8", newline=""), strict=True)
        number, lines_read = 0, 0
        while True:
            try:
                for row in rows:
                    number, lines_read = number + 1, rows.line_num
                    yield number, row
                return
            except csv.Error:
                number, line = number + 1, self._lines[lines_read].decode()
                if rows.line_num > lines_read + 1 or line.count('"') % 2:
                    cause = "a quotation mark opens a cell and does not end it."
                    raise InputError(f"{self._label}, row {number}: {cause}") from None
                lines_read = rows.line_num
                yield number, next(split([line]))  # as in: "dizzy" per pt

    @cached_property
    def _lines(self) -> list[bytes]:
        return self._data.splitlines()

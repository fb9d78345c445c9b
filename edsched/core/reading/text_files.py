"""Text files in any usual encoding, and CSV with any usual delimiter."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections.abc import Collection, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edsched.core import limits
from edsched.core.errors import InputError
from edsched.core.reading.cells import squash

_GZIP = b"\x1f\x8b"
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]


def read_text(path: Path) -> tuple[str, str]:
    """A file's text, and the code page if it had to be guessed."""
    try:
        limits.require_file_size(path.name, path.stat().st_size)
        if (data := path.read_bytes()).startswith(_GZIP):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.FILE_BYTES + 1)
            limits.require_file_size(f"{path.name}, unpacked", len(data), or_more=True)
        if (lines := data.count(b"\n") or data.count(b"\r")) > limits.HISTORY_ROWS:
            limits.require_rows(path.name, lines - data.count(b"\n\n") - data.count(b"\n\r\n") - 1)
        return _decode(data)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path.name}: the archive is damaged or cut short.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(f"{path.name}: this is not a text file. Save it as CSV UTF-8.") from None


class Delimited:
    """A CSV file's numbered rows. For a long file there is a quicker way, by columns."""

    def __init__(self, data: bytes, delimiter: str, label: str) -> None:
        self.data, self.label = data, label
        self.dialect: dict[str, Any] = {"delimiter": delimiter, "skipinitialspace": True}

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        lines, number = io.TextIOWrapper(io.BytesIO(self.data), "utf-8", newline=""), 0
        try:
            for number, row in enumerate(csv.reader(lines, strict=True, **self.dialect), 1):
                yield number, row
        except csv.Error:
            cause = "a quotation mark opens a cell and does not end it."
            raise InputError(f"{self.label}, row {number + 1}: {cause}") from None

    @cached_property
    def _starts(self) -> NDArray[np.int64]:
        """Of each line, and the end of the last."""
        breaks = np.flatnonzero(np.frombuffer(self.data, np.uint8)[:-1] == ord("\n"))
        return np.r_[0, breaks + 1, len(self.data)]

    def columns(self, types: dict[int, str]) -> pd.DataFrame | None:
        """The columns at some places, as pandas' types. None unless each row is one line."""
        if b"\r" in self.data and self.data.count(b"\r") > self.data.count(b"\r\n"):
            return None
        verbatim: Any = {"na_filter": False, "skip_blank_lines": False, "index_col": False}
        chosen: Any = {"names": range(max(types) + 1), "usecols": [*types], "dtype": types}
        try:
            table = pd.read_csv(io.BytesIO(self.data), **verbatim, **chosen, **self.dialect)
        except ValueError:
            return None
        return table if len(table) == len(self._starts) - 1 else None

    def rows_at(self, numbers: NDArray[np.int64]) -> list[tuple[int, list[str]]]:
        """Of a file that has `columns`."""
        spans = zip(self._starts[numbers - 1].tolist(), self._starts[numbers].tolist(), strict=True)
        lines = (self.data[start:stop].decode() for start, stop in spans)
        return [*zip(numbers.tolist(), csv.reader(lines, **self.dialect), strict=True)]


def read_csv(path: Path, headers: Collection[str]) -> tuple[Delimited, str]:
    """The rows, split at the delimiter that shows most ``headers``, and any note."""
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
    return Delimited(trimmed.encode(), delimiter, path.name), note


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

"""Writing sheets that are fit to read and print, and in which text is never a formula."""

import io
from collections.abc import Iterable, Sequence
from copy import copy
from typing import Any

import openpyxl
import pandas as pd
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

TEXT = "@"  # the format in which a spreadsheet leaves 007 as it is typed
_INK = "1F3B57"
_LINE = Side(style="thin", color="BFBFBF")
_BOX = Border(left=_LINE, right=_LINE, top=_LINE, bottom=_LINE)
_WIDEST = 70


def new_book() -> Any:
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.properties.creator = "edsched"
    return book


def saved(book: Any) -> bytes:
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def font(size: int = 11, **look: Any) -> Any:
    return Font(name="Calibri", size=size, **look)


def fill(colour: str) -> Any:
    return PatternFill("solid", fgColor=colour.removeprefix("#"))


class Look:
    """Some of a cell's style. openpyxl compares styles slowly, so it does each kind once."""

    def __init__(self, **parts: Any) -> None:
        self.parts, self.known = parts, dict[tuple[int, ...], Any]()

    def give(self, cell: Any) -> None:
        """To cells of one workbook."""
        before = tuple(cell._style or ())
        if before not in self.known:
            for name, part in self.parts.items():
                setattr(cell, name, part)
            self.known[before] = cell._style
        cell._style = copy(self.known[before])


def put(sheet: Any, row: int, column: int, value: Any) -> Any:
    cell = sheet.cell(row, column)
    if isinstance(value, str) and value:
        cell.value, cell.data_type = value, "s"
        cell.quotePrefix = value[0] in "=+-@"  # so that it stays text when someone edits it
    elif not isinstance(value, str) and not pd.isna(value):
        cell.value = value
    return cell


def title(sheet: Any, heading: str, remark: str = "") -> int:
    """Write a title, and return the row at which a table can start below it."""
    put(sheet, 1, 1, heading).font = font(bold=True, size=14, color=_INK)
    put(sheet, 2, 1, remark).font = font(italic=True, color="595959")
    return 4


def table(sheet: Any, header: Sequence[str], rows: Iterable[Sequence[Any]], top: int = 1) -> None:
    """A boxed table whose header stays in view, and is on every printed page."""
    widths = [len(str(name)) for name in header]
    wrapped, white = Alignment(vertical="top", wrap_text=True), font(bold=True, color="FFFFFF")
    for column, name in enumerate(header, 1):
        cell = put(sheet, top, column, name)
        cell.font, cell.fill, cell.border, cell.alignment = white, fill(_INK), _BOX, wrapped
    boxed = Look(border=_BOX, alignment=Alignment("left", "top", wrap_text=True))
    for number, row in enumerate(rows, top + 1):
        for column, value in enumerate(row, 1):
            cell = put(sheet, number, column, value)
            boxed.give(cell)
            widths[column - 1] = max(widths[column - 1], len(str(cell.value or "")))
        longest = max((len(str(value)) for value in row), default=0)
        if longest > _WIDEST - 10:
            sheet.row_dimensions[number].height = 15 * len(range(0, longest, _WIDEST - 10))
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = min(_WIDEST, 1.1 * width + 3)
    sheet.freeze_panes = sheet.cell(top + 1, 1).coordinate
    sheet.print_title_rows = f"{top}:{top}"
    sheet.page_setup.paperSize = sheet.PAPERSIZE_A4
    sheet.page_setup.orientation = "landscape"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0
    sheet.page_margins.left = sheet.page_margins.right = sheet.page_margins.top = 0.5
    sheet.oddFooter.center.text = "&A, page &P of &N"

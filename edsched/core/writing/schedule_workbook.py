"""schedule.xlsx. Only its first sheet holds the schedule, so that no edit can go unchecked."""

import math
from typing import Any

from openpyxl.styles import Alignment

from edsched.core.drawing import style
from edsched.core.result import Result
from edsched.core.writing import sheets
from edsched.core.writing.presentation import Presentation, cells_of, key_figures, remarks, verdict

_DAYS_A_PAGE = 35


def workbook(shown: Presentation, result: Result) -> bytes:
    book = sheets.new_book()
    _schedule(book.create_sheet("schedule"), shown, result)
    rows = [("Result", verdict(result, shown.labels)), *key_figures(result, shown.labels).items()]
    rows += [(heading, line) for heading, lines in remarks(result).items() for line in lines]
    lists: dict[str, Any] = {"summary": (["What", "Value"], rows)}
    for name, table in {**shown.opening, **shown.tables}.items():
        lists[name] = (list(table.columns), cells_of(table))
    for name, (header, body) in lists.items():
        sheet = book.create_sheet(name)
        sheet.protection.sheet = name in shown.copies
        remark = "As solved. Edits to the schedule do not change this sheet."
        remark = f"{shown.captions.get(name, '')} {remark}".strip()
        sheets.table(sheet, header, body, sheets.title(sheet, name.capitalize(), remark))
    return sheets.saved(book)


def _schedule(sheet: Any, shown: Presentation, result: Result) -> None:
    remark = "After any edit, run edsched check on this workbook."
    if result.unmet:
        remark = f"NOT COMPLETE: the summary sheet lists what is left unmet. {remark}"
    if result.violations:
        remark = f"BREAKS RULES: the summary sheet lists them. {remark}"
    top, header = sheets.title(sheet, shown.title, remark), list(shown.sheet.columns)
    sheets.table(sheet, header, cells_of(shown.sheet), top)
    centred = sheets.Look(alignment=Alignment("center", "center", wrap_text=True))
    fills = {n: sheets.Look(fill=sheets.fill(style.paler(c))) for n, c in shown.colours.items()}
    shaded = sheets.Look(fill=sheets.fill("E7E7E7"))
    for row in sheet.iter_rows(min_row=top + 1):
        for cell, name in zip(row, header, strict=False):
            if cell.data_type == "s" or cell.value is None:
                cell.number_format = sheets.TEXT
            if cell.column > 1 and cell.value in shown.colours:
                fills[cell.value].give(cell)
            elif name in shown.shaded:
                shaded.give(cell)
            if shown.is_grid and cell.column > 1:
                centred.give(cell)
    if shown.is_grid:
        _fit_grid(sheet, top, shown)


def _fit_grid(sheet: Any, top: int, shown: Presentation) -> None:
    """Dates stand on end above narrow columns, and names are on every page."""
    longest = max(map(len, shown.colours), default=1)
    for cell in sheet[top][1:]:
        cell.alignment = Alignment(horizontal="center", vertical="center", text_rotation=90)
        cell.font = sheets.font(bold=True, color="FFFFFF", size=10)
        sheet.column_dimensions[cell.column_letter].width = min(16, max(4.5, 1.2 * longest + 2))
    sheet.row_dimensions[top].height = 88
    sheet.freeze_panes = sheet.cell(top + 1, 2).coordinate
    sheet.print_title_cols = "A:A"
    sheet.page_setup.fitToWidth = math.ceil((shown.sheet.shape[1] - 1) / _DAYS_A_PAGE)

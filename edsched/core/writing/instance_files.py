"""Saving an instance: as a folder of CSV files, or as a workbook that explains its columns."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import pandas as pd

from edsched.core import clock, files
from edsched.core.reading import cells, datetimes
from edsched.core.reading.schema import (
    DATE_ORDER,
    FOR_INFORMATION,
    RENAMED,
    REQUIRED,
    Column,
    Table,
)
from edsched.core.reading.sources import FilePath

_SPARE_ROWS = 500  # below a table, that get its lists of choices
_NAMES = (str, cells.name, cells.names, cells.tags)


def write_instance(
    frames: Mapping[str, pd.DataFrame],
    tables: Mapping[str, Table],
    settings: Sequence[Column],
    destination: FilePath,
) -> None:
    """A workbook if the destination ends in .xlsx, else a folder. Nothing is overwritten."""
    path = Path(destination).expanduser()
    if path.suffix.lower() == ".xlsx":
        whole = {**tables, "columns": RENAMED}
        files.write_new({path: _workbook(frames, whole, (*settings, DATE_ORDER))})
    else:
        files.write_new({path / f"{n}.csv": files.csv_text(frame) for n, frame in frames.items()})


def _workbook(
    frames: Mapping[str, pd.DataFrame], tables: Mapping[str, Table], settings: Sequence[Column]
) -> bytes:
    from edsched.core.writing import sheets

    book = sheets.new_book()
    guide = book.create_sheet("guide")
    remark = "Replace the rows on each sheet with your own. Grey headers mark optional columns."
    top = sheets.title(guide, "How to fill in this workbook", remark)
    sheets.table(guide, ["sheet", "column", "needed", "meaning"], _guide(tables), top)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        if name == "settings":
            _settings(sheet, dict(frames[name].to_numpy().tolist()), settings)
        elif name in frames or table.sparse or name == "columns":
            _table(sheet, frames.get(name, pd.DataFrame()), table.columns)
    return sheets.saved(book)


def _guide(tables: Mapping[str, Table]) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for name, table in tables.items():
        rows.append((name, "", "no" if table.optional else "yes", table.doc))
        if name != "settings":
            rows += [
                ("", c.name, "yes" if c.default is REQUIRED else "no", _meaning(c))
                for c in table.columns
            ]
    return rows


def _table(sheet: Any, frame: pd.DataFrame, columns: Sequence[Column]) -> None:
    from openpyxl.comments import Comment

    from edsched.core.writing import sheets

    names = [column.name for column in columns]
    sheets.table(sheet, names, frame.reindex(columns=names).astype(object).to_numpy().tolist())
    for place, column in enumerate(columns, 1):
        header = sheet.cell(1, place)
        header.comment = Comment(_meaning(column), "edsched", height=120, width=300)
        if column.default is not REQUIRED:
            header.fill = sheets.fill("6B7785")
        letter = header.column_letter
        if column.parse in _NAMES:
            sheet.column_dimensions[letter].number_format = sheets.TEXT
            for cell in sheet[letter][1:]:
                cell.number_format = sheets.TEXT
        _offer_choices(sheet, column, f"{letter}2:{letter}{len(frame) + _SPARE_ROWS}")


def _settings(sheet: Any, given: Mapping[str, Any], settings: Sequence[Column]) -> None:
    from edsched.core.writing import sheets

    rows = [(c.name, given.get(c.name, ""), _meaning(c, with_default=True)) for c in settings]
    sheets.table(sheet, ["setting", "value", f"meaning{FOR_INFORMATION}"], rows)
    for number, column in enumerate(settings, 2):
        _offer_choices(sheet, column, f"B{number}")


def _choices(column: Column) -> Sequence[str]:
    if isinstance(column.parse, cells.Keyword):
        return column.parse.choices
    return ("yes", "no") if column.parse is cells.yes_no else ()


def _offer_choices(sheet: Any, column: Column, where: str) -> None:
    from openpyxl.worksheet.datavalidation import DataValidation

    if choices := _choices(column):
        listed = DataValidation("list", f'"{",".join(choices)}"', allow_blank=True, sqref=where)
        sheet.add_data_validation(listed)


def _meaning(column: Column, with_default: bool = False) -> str:
    words, default = [column.doc], column.default
    if isinstance(column.parse, cells.Keyword):
        words.append(f"One of: {', '.join(column.parse.choices)}.")
    if with_default and isinstance(default, bool):
        words.append(f"Blank: {'yes' if default else 'no'}.")
    elif with_default and column.parse is datetimes.parse_time_of_day:
        words.append(f"Blank: {clock.format_time(default)}.")
    elif with_default and isinstance(default, str):
        words.append(f"Blank: {default}.")
    elif with_default and isinstance(default, int | float | Fraction | tuple):
        numbers = default if isinstance(default, tuple) else (default,)
        if numbers:
            words.append(f"Blank: {'|'.join(f'{float(n):g}' for n in numbers)}.")
    return " ".join(words)

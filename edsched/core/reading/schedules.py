"""Reading a schedule, which stands apart from its instance."""

from collections.abc import Callable, Container
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from edsched.core.errors import InputError
from edsched.core.reading import datetimes, sources
from edsched.core.reading.cells import squash
from edsched.core.reading.reader import Reader
from edsched.core.reading.schema import Table
from edsched.core.reading.sources import FilePath, Sheet, open_one

Item = TypeVar("Item")


class Noted(list[Item]):
    """What was read, with ``notes`` on what was not."""

    notes: tuple[str, ...] = ()


Schedule = pd.DataFrame | FilePath | Noted  # the last has been read, and is handed on as it is


class _Attempt(NamedTuple):
    fitting: int  # dates that are the instance's
    rows: Noted[Any]
    error: InputError | None


def read_rows(
    source: Schedule, table: Table, parse: Callable[[Reader], list[Item]], dates: Container[date]
) -> Noted[Item]:
    """The instance's ``dates`` settle whether 04/01/2027 is in January, and which sheet is meant
    if none is named schedule."""
    if isinstance(source, Noted):
        return source
    name = "schedule"

    def attempt(sheets: list[Sheet], date_order: str | None) -> _Attempt:
        reader = Reader(sheets, date_order, is_schedule=True)
        reader.load({name: table})
        rows = Noted(parse(reader))
        rows.notes = tuple(reader.notes)
        fitting = sum(day in dates for day in reader.dates_read)
        try:
            reader.finish()
        except InputError as error:
            return _Attempt(fitting, rows, error)
        return _Attempt(fitting, rows, None)

    def in_any_order(sheets: list[Sheet]) -> _Attempt:
        first = attempt(sheets, None)
        if first.error is None:
            return first
        one, other = attempt(sheets, datetimes.DAY_FIRST), attempt(sheets, datetimes.MONTH_FIRST)
        return first if one.fitting == other.fitting else max(one, other, key=lambda a: a.fitting)

    sheets = [sheet for sheet in open_one(name, source) if squash(sheet.name) != "columns"]
    best = in_any_order(sheets)
    if not sources.sheets_by_table(sheets, {name: table})[name]:
        each = {sheet.label: in_any_order([replace(sheet, name=name)]) for sheet in sheets}
        fit = {label: (found.fitting, bool(found.rows)) for label, found in each.items()}
        meant = [label for label in fit if fit[label] == max(fit.values())]
        if len(meant) == 1:
            best = each[meant[0]]
            best.rows.notes = (f"Read {meant[0]} as the {name}, and no other.", *best.rows.notes)
    if best.error:
        raise best.error
    return best.rows

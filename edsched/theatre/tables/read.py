"""Reads a day from its tables, and writes it back.

Each step takes what the one before has made: the sheets become rows, the rows are cut to one date
(`dates`), completed (`bare_list`) and joined by their names (`joining`), and the day gets its grid.
"""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from edsched.core import bundled
from edsched.core.errors import InputError
from edsched.core.limits import require_whole
from edsched.core.reading.datetimes import parse_date
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.schema import Table
from edsched.core.reading.sources import (
    FilePath,
    Source,
    as_text,
    open_one,
    open_sheets,
    sheets_by_table,
)
from edsched.core.wording import counted
from edsched.core.writing.instance_files import write_instance
from edsched.theatre.tables.bare_list import LEAST_LIKELY_MINUTES, fill_in
from edsched.theatre.tables.columns import (
    BOOKED,
    RISK,
    ROOM_SETTINGS,
    SETTINGS,
    TABLES,
    USUAL_SLOTS,
)
from edsched.theatre.tables.dates import date_parser, keep_one_date
from edsched.theatre.tables.instance import BEDS_A_ROOM, Day
from edsched.theatre.tables.joining import JoinedTables


def read(source: Source | pd.DataFrame, *, rooms: int | None = None, date: Any = None) -> Day:
    """Read a day from its tables, or from a list of cases alone.

    Parameters
    ----------
    source : path, dict or DataFrame
        A folder of CSV files, a workbook, or a dict of DataFrames by table. A single CSV file or
        DataFrame is the table ``operations``.
    rooms : int, optional
        How many rooms there are, in place of the setting ``rooms``.
    date : str or date, optional
        Which date of a log is meant, in place of the setting ``date``.

    Returns
    -------
    Day
        Its ``notes`` say what was assumed or left unread.

    Raises
    ------
    InputError
        With every mistake found, each by table, row and column.

    Examples
    --------
    >>> import pandas as pd
    >>> from edsched import theatre
    >>> cases = pd.DataFrame({"operation": ["Hip", "Knee"], "minutes": [120, 90]})
    >>> theatre.read(cases, rooms=2)
    Day(2 operations, 2 rooms, 0 staff, makespan)
    """
    reader = _open(source)
    settings = _settings(reader, rooms, date)
    dates = date_parser(settings.get("date"))
    read_later = ("affinity", "history", "settings")
    rows = {name: reader.rows(name, date=dates) for name in TABLES if name not in read_later}
    log = rows["operations"]
    keep_one_date(reader, rows, settings)
    fill_in(reader, rows, settings, log)
    day = _day(reader, rows, settings)
    _refuse_hours_for_minutes(reader, day)
    return replace(day, notes=(*reader.notes, *_notes_on_lengths(day)))


def _open(source: Source | pd.DataFrame) -> Reader:
    is_a_file = isinstance(source, str | os.PathLike) and Path(source).expanduser().is_file()
    is_one = is_a_file or isinstance(source, pd.DataFrame)
    sheets = open_one("operations", source) if is_one else open_sheets(source)  # type: ignore[arg-type]
    has_history = bool(sheets_by_table(sheets, TABLES)["history"])
    reader = Reader(sheets)
    reader.load(TABLES | {"operations": _operations_table(has_history)})
    return reader


def _settings(reader: Reader, rooms: int | None, date: Any) -> dict[str, Any]:
    """Read the settings, and put the arguments of `read` in place of theirs."""
    settings = reader.settings((*SETTINGS, *ROOM_SETTINGS))
    if rooms is not None:
        settings["rooms"] = require_whole("rooms", rooms, 1, 500)
    if date is not None:
        try:
            settings["date"] = parse_date(as_text(date), reader.date_order)
        except ValueError as error:
            raise InputError(f'date: "{date}" {error}') from None
    return settings


def _day(reader: Reader, rows: dict[str, list[Row]], settings: dict[str, Any]) -> Day:
    """Join the rows, raise their mistakes, and round the lengths to the grid."""
    tables = JoinedTables(reader, rows, settings["has_staff"], settings.get("date"))
    staff = tables.staff()
    equipment = tables.equipment()
    operations = tables.operations(settings.get("keep_rooms", True))
    affinities = tables.affinities()
    reader.finish()
    origin = tables.timeline.origin
    if origin and settings["date"] not in (None, origin):
        problem = f"it is {settings['date']}, and the rooms open on {origin}."
        raise InputError(f"settings, date: {problem}")
    if settings["recovery_beds"] is None:
        settings["recovery_beds"] = BEDS_A_ROOM * len(tables.rooms)
    slot = settings.pop("slot_minutes")
    as_typed = Day(
        operations=operations,
        staff=staff,
        rooms=tables.rooms,
        affinities=affinities,
        equipment=equipment,
        timeline=tables.timeline,
        slot_minutes=1,
        has_own_grid=False,
        **settings,
    )
    return as_typed.on_grid(slot) if slot else as_typed.fitted()


def _refuse_hours_for_minutes(reader: Reader, day: Day) -> None:
    lengths = [operation.typed[0] for operation in day.operations]
    least_slot = min(day.slot_minutes, *USUAL_SLOTS)
    if max(lengths) < LEAST_LIKELY_MINUTES and min(lengths) < least_slot:
        raise InputError(
            f"{reader.label('operations')}, minutes: all are under {LEAST_LIKELY_MINUTES}, and "
            "look like hours. Give minutes. If they are minutes, set slot_minutes to 1."
        )


def _notes_on_lengths(day: Day) -> list[str]:
    notes = []
    longer = [o for o in day.operations if o.typed != (o.minutes, o.recovery_minutes)]
    if longer:
        rounded = f"Rounded the lengths of {counted(len(longer), 'operation')}"
        notes.append(f"{rounded} up to the {day.slot_minutes}-minute grid.")
    is_certain = not (day.length_cv or any(o.sd_minutes for o in day.operations))
    if day.objective == RISK and is_certain:
        notes.append("No length varies. Give sd_minutes, a history, or length_cv in settings.")
    return notes


def _operations_table(has_history: bool) -> Table:
    """With no history, minutes is needed. With one, booked minutes are a column of their own."""
    columns = list(TABLES["operations"].columns)
    place = [column.name for column in columns].index("minutes")
    minutes = columns[place]
    if has_history:
        columns[place] = replace(minutes, also=minutes.also.removesuffix(BOOKED))
        columns.append(replace(minutes, name="booked_minutes", also=BOOKED, sparse=True))
    else:
        columns[place] = replace(minutes, needed=True)
    return replace(TABLES["operations"], columns=columns)


def example(name: str = "d2-makespan") -> Day:
    """Read one of the invented days that come with edsched.

    Parameters
    ----------
    name : str
        ``d1``, ``d2`` or ``d3`` with ``-makespan`` or ``-weighted``, which have the paper's sizes.
        Or ``large-55``, ``overbooked``, ``risk-4`` or ``risk-12``.

    Returns
    -------
    Day
        The day of that name.

    Raises
    ------
    InputError
        If there is no such example.

    Examples
    --------
    >>> from edsched import theatre
    >>> theatre.example("d1-makespan")
    Day(8 operations, 4 rooms, 16 staff, makespan)
    """
    return read(bundled.example_folder("theatre", name))


def write(day: Day, destination: FilePath) -> None:
    """Save a day's tables, to edit and to read again.

    Parameters
    ----------
    day : Day
        The day to save.
    destination : path
        A workbook if the name ends in .xlsx, and otherwise a folder of CSV files.

    Raises
    ------
    InputError
        If that would overwrite a file.

    Examples
    --------
    >>> from edsched import theatre
    >>> day = theatre.example("d1-makespan")
    >>> theatre.write(day, "monday")
    >>> theatre.read("monday") == day
    True
    """
    write_instance(day.tables(), TABLES, SETTINGS, destination)

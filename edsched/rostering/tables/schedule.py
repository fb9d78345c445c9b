"""Reading and writing a roster: a row for each shift worked, or a grid of nurses by days."""

import re
from collections.abc import Iterable
from datetime import date, timedelta

import pandas as pd

from edsched.core.reading import cells
from edsched.core.reading.layout.grids import Axis
from edsched.core.reading.names import Names
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.schedules import Noted, Schedule, read_rows
from edsched.core.reading.schema import Column, Dated, Table
from edsched.rostering.tables import grid
from edsched.rostering.tables.columns import NURSE, OFF
from edsched.rostering.tables.days import Days
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Worked

_DAY_NUMBER = re.compile(r"(?:day )?(\d{1,4})", re.IGNORECASE)


def table(ward: Ward, worked: Iterable[tuple[str, date, str]]) -> pd.DataFrame:
    """Make the schedule that users see."""
    days = {day: n if ward.day_numbers else day.isoformat() for n, day in enumerate(ward.dates)}
    rows = [(nurse, days[day], shift) for nurse, day, shift in worked]
    return pd.DataFrame(rows, columns=["nurse", "day", "shift"])


def read_schedule(ward: Ward, schedule: Schedule, now: date = date.max) -> Noted[Worked]:
    """Read the shifts worked, in the ward's spelling of names. Days that say ``off`` are dropped.

    Rows from ``now`` on may name a nurse who has left, and are then dropped with a note.
    """
    days = Days(ward.first_day, ward.days)
    parse_day, axis = Dated(days.parse), grid.day_axis(days)
    if ward.day_numbers:
        parse_day = Dated(lambda text, _: numbered_day(ward, text))
        axis = Axis("day", lambda text: bool(_DAY_NUMBER.fullmatch(text)), axis.resembles)

    def worked(reader: Reader) -> list[Worked]:
        nurses = Names(reader, (n.name for n in ward.nurses), "the ward's nurses")
        known = [*(shift.name for shift in ward.shifts), OFF]
        shifts = Names(reader, known, "the ward's shifts")
        codes = Names(reader, [*known, *grid.DAY_OFF_CODES], "")
        rows = reader.rows("schedule", grid.nurses_by_days(nurses, codes, axis), may_be_empty=True)
        for row in (row for row in rows if row["day"] >= now and row["nurse"] in nurses):
            _require_a_request(reader, ward, row, nurses.find(row, "nurse") or "", shifts)
        grid.read_codes(reader, rows, shifts, grid.DAY_OFF_CODES)
        nurses.cited_in("schedule", "nurse")
        shifts.cited_in("schedule", "shift")
        found = []
        to_come = nurses.without_leavers([row for row in rows if row["day"] >= now], "nurse")
        for row in [row for row in rows if row["day"] < now] + to_come:
            nurse = nurses.find(row, "nurse") or ""
            names = (shifts.find(row, "shift", text) or "" for text in row["shift"])
            found += [Worked(nurse, row["day"], name) for name in names if name != OFF]
        return found

    columns = (
        NURSE,
        Column("day", parse_day, also="date"),
        Column("shift", cells.names, also="duty shift_code"),
    )
    layout = Table(columns, also="roster rota")
    return read_rows(schedule, layout, worked, set(ward.dates))


def _require_a_request(reader: Reader, ward: Ward, row: Row, nurse: str, shifts: Names) -> None:
    """A repair is free to give shifts on a day away that only the kept roster knows of."""
    cell = "|".join(row["shift"])
    is_away = cell.casefold() in map(str.casefold, grid.AWAY_CODES) and cell not in shifts
    is_known = (nurse, row["day"]) in ward.away or (nurse, row["day"]) in ward.asked_off
    if is_away and not is_known:
        problem = f'"{cell}" is not in the ward\'s requests, so {nurse} could be given a shift.'
        reader.mistake(row, "shift", f"{problem} Add it there, or clear this cell.")


def numbered_day(ward: Ward, text: str) -> date:
    if not (number := _DAY_NUMBER.fullmatch(text)):
        raise ValueError("is not a day's number. The first day is 0.")
    return ward.first_day + timedelta(int(number[1]))

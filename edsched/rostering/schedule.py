"""Reading a roster: a row for each shift worked."""

from datetime import date
from typing import NamedTuple

import pandas as pd

from edsched.core import clock
from edsched.core.errors import InputError
from edsched.core.sources import FilePath, open_one
from edsched.core.tables import Column, Names, Reader
from edsched.rostering.instance import OFF, Ward


class Worked(NamedTuple):
    nurse: str
    day: date
    shift: str


def read_schedule(ward: Ward, schedule: pd.DataFrame | FilePath) -> list[Worked]:
    """The shifts worked, in the ward's spelling of names. Rows that say ``off`` are dropped."""

    def attempt(date_order: str | None) -> list[Worked]:
        reader = Reader(open_one("schedule", schedule), date_order)
        columns = (Column("nurse"), Column("day", reader.date), Column("shift"))
        reader.load({"schedule": columns})
        nurses = Names(reader, (nurse.name for nurse in ward.nurses), "the ward's nurses")
        shifts = Names(reader, [*(shift.name for shift in ward.shifts), OFF], "the ward's shifts")
        worked = [
            Worked(nurses.find(row, "nurse") or "", row["day"], shifts.find(row, "shift") or "")
            for row in reader.rows("schedule", columns, may_be_empty=True)
        ]
        reader.finish()
        return [row for row in worked if row.shift != OFF]

    try:
        return attempt(None)
    except InputError:
        # A spreadsheet may have saved 2027-01-04 as 04/01/2027. The ward's dates settle the order.
        readings = [attempt(order) for order in (clock.DAY_FIRST, clock.MONTH_FIRST)]
        inside = [sum(row.day in ward.dates for row in reading) for reading in readings]
        if inside[0] == inside[1]:
            raise
        return readings[inside.index(max(inside))]

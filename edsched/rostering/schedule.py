"""Reading a roster: a row for each shift worked."""

from datetime import date
from typing import NamedTuple

import pandas as pd

from edsched.core.sources import FilePath
from edsched.core.tables import Column, Names, Reader, read_table
from edsched.rostering.instance import OFF, Ward


class Worked(NamedTuple):
    nurse: str
    day: date
    shift: str


def read_schedule(ward: Ward, schedule: pd.DataFrame | FilePath) -> list[Worked]:
    """The shifts worked, in the ward's spelling of names. Rows that say ``off`` are dropped."""
    return read_table("schedule", schedule, lambda reader: _worked(ward, reader), set(ward.dates))


def _worked(ward: Ward, reader: Reader) -> list[Worked]:
    columns = (Column("nurse"), Column("day", reader.date), Column("shift"))
    reader.load({"schedule": columns})
    nurses = Names(reader, (nurse.name for nurse in ward.nurses), "the ward's nurses")
    shifts = Names(reader, [*(shift.name for shift in ward.shifts), OFF], "the ward's shifts")
    worked = [
        Worked(nurses.find(row, "nurse") or "", row["day"], shifts.find(row, "shift") or "")
        for row in reader.rows("schedule", columns, may_be_empty=True)
    ]
    return [row for row in worked if row.shift != OFF]

"""Reading a plan: a row for each kind of shift."""

from typing import NamedTuple

import pandas as pd

from edsched.core import cells, clock
from edsched.core.clock import DAY, format_time
from edsched.core.sources import FilePath
from edsched.core.tables import Column, Reader, read_table
from edsched.staffing.instance import ROLES

COLUMNS = (
    Column("role", cells.keyword(*ROLES)),
    Column("start", clock.parse_time_of_day),
    Column("end", clock.parse_time),
    Column("count", cells.whole(0, 10_000)),
)


class Shift(NamedTuple):
    role: str
    start: int  # minutes since midnight
    minutes: int
    people: int

    def __str__(self) -> str:
        end = format_time((self.start + self.minutes) % DAY)
        return f"The {self.role} shift from {format_time(self.start)} to {end}"


def read_schedule(schedule: pd.DataFrame | FilePath) -> list[Shift]:
    """The shifts that anyone works. An end at or before its start is on the next day."""

    def shifts(reader: Reader) -> list[Shift]:
        reader.load({"schedule": COLUMNS})
        return [
            Shift(
                row["role"], row["start"], (row["end"] - row["start"] - 1) % DAY + 1, row["count"]
            )
            for row in reader.rows("schedule", COLUMNS, may_be_empty=True)
            if row["count"]
        ]

    return read_table("schedule", schedule, shifts, dates=())

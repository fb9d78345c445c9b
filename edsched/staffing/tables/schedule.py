"""Reading a plan: a row for each kind of shift."""

from typing import NamedTuple

from edsched.core.clock import DAY, WEEKDAYS, format_length, format_time
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.schedules import Noted, Schedule, read_rows
from edsched.staffing.tables.columns import SCHEDULE, Hours, between, role_among, weekdays
from edsched.staffing.tables.instance import Department

_DAY_UNREAD = "The plan's column day was not read."


class Shift(NamedTuple):
    role: str
    start: int  # minutes since midnight
    minutes: int
    people: int
    day: int = 0  # on which it starts. In a week, 0 is Monday.

    def __str__(self) -> str:
        end = format_time((self.start + self.minutes) % DAY)
        return f"The {self.role} shift from {format_time(self.start)} to {end}"

    def begins(self, day_starts: int, cycle: int) -> int:
        """In minutes from the cycle's start."""
        return (self.day * DAY + self.start - day_starts) % (cycle * DAY)


def hours_of(reader: Reader, row: Row) -> Hours:
    """From a row's start and end."""
    minutes = row["end"] - row["start"]
    if row["start"] > DAY:
        reader.mistake(row, "start", "it is not a time of day, from 00:00 to 24:00.")
    elif minutes > DAY:
        problem = f"the shift would last {format_length(minutes)}. Expected 24 h at most."
        reader.mistake(row, "end", problem)
    return between(row["start"], row["end"])


def read_schedule(department: Department, schedule: Schedule) -> Noted[Shift]:
    """The shifts that anyone works. In a week, a row with no day is worked on every day."""
    cycle, role = department.cycle, role_among(department.roles)

    def shifts(reader: Reader) -> list[Shift]:
        found = []
        named: set[tuple[int, ...]] = set()  # the days of each row
        others: set[str] = set()  # cells of the column day that are no weekdays
        for row in reader.rows("schedule", may_be_empty=True, role=role):
            hours, days = hours_of(reader, row), tuple[int, ...]()
            try:
                days = weekdays(row["day"]) or (*range(len(WEEKDAYS)),)
                named.add(days)
            except ValueError as error:
                others.add(row["day"])
                if cycle > 1 or len(others) > 1:
                    reader.mistake(row, "day", f'"{row["day"]}" {error}')
                if _DAY_UNREAD not in reader.notes:
                    reader.notes.append(_DAY_UNREAD)
            if cycle == 1 and len(named) > 1:
                problem = "the plan differs from day to day. Set horizon to week in settings."
                reader.mistake(row, "day", problem)
                break
            for day in days if cycle > 1 else [0]:
                if row["count"] > 0:
                    found.append(Shift(row["role"], *hours, row["count"], day))
        return found

    return read_rows(schedule, SCHEDULE, shifts, dates=())

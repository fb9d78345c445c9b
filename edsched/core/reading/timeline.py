"""Moments in a day that may pass midnight, with dates or without, as minutes on one line."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from edsched.core import clock
from edsched.core.clock import DAY
from edsched.core.reading.datetimes import Moment
from edsched.core.reading.reader import Reader, Row

ALWAYS = 10**9  # a blank from is -ALWAYS, and a blank until is ALWAYS
HALF_DAY = DAY // 2


class Spell(NamedTuple):
    start: int
    end: int


@dataclass(frozen=True)
class Timeline:
    """Minutes count from the midnight that begins the first day. ``origin`` is its date."""

    origin: date | None = None

    def minutes(self, moment: Moment, near: int, until: int | None = None) -> int:
        """Whole minutes, rounded up. An undated time before ``near`` moves to a later day, if that
        leaves it no later than ``until``, which is by default half a day after ``near``."""
        minutes = moment.minutes + 1 if moment.seconds else moment.minutes
        if moment.day is None:
            while minutes < near and minutes + DAY <= (near + HALF_DAY if until is None else until):
                minutes += DAY
            return minutes
        if self.origin is None:
            raise ValueError("has a date, and the day has none. Give dates to all or none.")
        return (moment.day - self.origin).days * DAY + minutes

    def cell(
        self, reader: Reader, row: Row, column: str, near: int, until: int | None = None
    ) -> int:
        """The minutes of a cell that holds a moment."""
        try:
            return self.minutes(row[column], near, until)
        except ValueError as error:
            reader.mistake(row, column, f"the time {error}")
            return near

    def dates(self, until: int) -> list[date]:
        """The dates from the first to the one after minute ``until``."""
        return [self.origin + timedelta(n) for n in range(until // DAY + 2)] if self.origin else []

    def format(self, minutes: int | None) -> str:
        """Blank for no time, and for an open end."""
        if minutes is None or abs(minutes) == ALWAYS:
            return ""
        if self.origin is None:
            return clock.format_time(minutes)
        days, time = divmod(minutes, DAY)
        return f"{self.origin + timedelta(days)} {clock.format_time(time)}"

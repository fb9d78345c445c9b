"""Tables in; a frozen, validated ward out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from fractions import Fraction
from functools import cached_property
from typing import Any

import pandas as pd

from edsched.core import clock, files
from edsched.core.columns import frames
from edsched.core.errors import counted
from edsched.core.names import Names
from edsched.core.sources import FilePath, Source, open_sheets
from edsched.core.tables import Reader, Row
from edsched.core.template import write_instance
from edsched.rostering.columns import OFF, SETTINGS, TABLES, When, parse_when
from edsched.rostering.grid import nurses_by_days

SATURDAY, SUNDAY = 5, 6


@dataclass(frozen=True)
class Nurse:
    name: str
    rate: Fraction


@dataclass(frozen=True)
class Shift:
    """Times are minutes since the midnight before the start. No ``followed_by`` is anything."""

    name: str
    start: int
    end: int
    followed_by: tuple[str, ...]

    @property
    def minutes(self) -> int:
        return self.end - self.start

    @property
    def is_night(self) -> bool:
        return self.end > clock.DAY


@dataclass(frozen=True)
class Demand:
    day: When
    shift: str
    required: int
    penalty: Fraction


@dataclass(frozen=True)
class Request:
    nurse: str
    day: When
    shift: str


@dataclass(frozen=True, kw_only=True, repr=False)
class Ward:
    """A rostering instance. To change one, edit its ``tables()`` and ``read`` them."""

    nurses: tuple[Nurse, ...]
    shifts: tuple[Shift, ...]
    demand: tuple[Demand, ...]
    requests: tuple[Request, ...]
    first_day: date
    days: int
    max_week_hours: Fraction
    max_week_nights: int
    weekend_rule: bool
    notes: tuple[str, ...] = field(default=(), compare=False)

    @cached_property
    def dates(self) -> tuple[date, ...]:
        return tuple(self.first_day + timedelta(days) for days in range(self.days))

    @cached_property
    def _demand(self) -> Mapping[tuple[When, str], Demand]:
        return {(row.day, row.shift): row for row in self.demand}

    def need(self, day: date, shift: str) -> Demand:
        """The demand that holds on a date: the date's row, else its weekday's, else none."""
        row = self._demand.get((day, shift)) or self._demand.get((day.weekday(), shift))
        return row or Demand(day, shift, 0, Fraction(0))

    @cached_property
    def dated_requests(self) -> tuple[tuple[str, date, str], ...]:
        """(nurse, date, shift or off) for every request that falls within the roster."""
        dated = (
            (request.nurse, day, request.shift)
            for request in self.requests
            for day in self.dates
            if request.day in (day, day.weekday())
        )
        return tuple(dict.fromkeys(dated))

    def tables(self) -> dict[str, pd.DataFrame]:
        """The ward as the tables that ``read`` takes."""
        time = clock.format_time
        rows: dict[str, list[tuple[Any, ...]]] = {
            "nurses": [(n.name, float(n.rate)) for n in self.nurses],
            "shifts": [
                (s.name, time(s.start), time(s.end % clock.DAY), "|".join(s.followed_by))
                for s in self.shifts
            ],
            "demand": [(_when(d.day), d.shift, d.required, float(d.penalty)) for d in self.demand],
            "requests": [(r.nurse, _when(r.day), r.shift) for r in self.requests],
            "settings": [
                ("first_day", self.first_day.isoformat()),
                ("days", self.days),
                ("max_week_hours", float(self.max_week_hours)),
                ("max_week_nights", self.max_week_nights),
                ("weekend_rule", "yes" if self.weekend_rule else "no"),
            ],
        }
        return frames(rows, TABLES)

    def __repr__(self) -> str:
        return (
            f"Ward({counted(len(self.nurses), 'nurse')}, {counted(len(self.shifts), 'shift')}, "
            f"{counted(self.days, 'day')} from {clock.format_day(self.first_day)}, "
            f"{counted(len(self.requests), 'request')})"
        )


def _when(day: When) -> str:
    return day.isoformat() if isinstance(day, date) else clock.WEEKDAYS[day][:3]


def read(source: Source) -> Ward:
    """Read a folder of CSV files, a workbook or a dict of DataFrames.

    Raises:
        InputError: With every mistake found, each by table, row and column.
    """
    reader = Reader(open_sheets(source))
    reader.load(TABLES)
    settings = reader.settings(SETTINGS)
    rows = {name: reader.rows(name) for name in ("nurses", "shifts", "demand")}
    nurse_names = reader.names_in("nurses", rows["nurses"], "nurse")
    rows["requests"] = reader.rows("requests", nurses_by_days(nurse_names, parse_when))
    nurse_names.cited_in("requests", "nurse")
    shift_names = reader.names_in("shifts", rows["shifts"], "shift").cited_in("demand", "shift")
    shift_names.including([OFF]).cited_in("requests", "shift").cited_in("shifts", "followed_by")
    shifts = tuple(_shift(reader, row, shift_names) for row in rows["shifts"])
    demand = _demand(reader, rows["demand"], shift_names)
    requests = tuple(
        Request(
            nurse_names.find(row, "nurse") or "",
            row["day"],
            _shift_or_off(shift_names, row, "shift", row["shift"]),
        )
        for row in rows["requests"]
    )
    reader.finish()
    for table in ("demand", "requests"):
        _note_other_dates(reader, rows[table], settings["first_day"], settings["days"])
    return Ward(
        nurses=tuple(Nurse(row["nurse"], row["rate"]) for row in rows["nurses"]),
        shifts=shifts,
        demand=demand,
        requests=requests,
        notes=tuple(reader.notes),
        **settings,
    )


def _shift_or_off(shifts: Names, row: Row, column: str, text: str) -> str:
    return OFF if text.casefold() == OFF else shifts.find(row, column, text) or ""


def _shift(reader: Reader, row: Row, shifts: Names) -> Shift:
    start, end = row["start"], row["end"]
    end += clock.DAY * (end <= start)
    if end - start > clock.DAY:
        reader.mistake(row, "end", "the shift would last more than 24 hours.")
    following = (_shift_or_off(shifts, row, "followed_by", name) for name in row["followed_by"])
    return Shift(row["shift"], start, end, tuple(dict.fromkeys(following)))


def _demand(reader: Reader, rows: list[Row], shifts: Names) -> tuple[Demand, ...]:
    found: dict[tuple[When, str], Row] = {}
    for row in rows:
        if shift := shifts.find(row, "shift"):
            first = found.setdefault((row["day"], shift), row)
            if first is not row:
                problem = f"{shift} on {_when(row['day'])} is already in row {first.number}."
                reader.mistake(row, "shift", problem)
    demand = []
    for (day, shift), row in found.items():
        penalty = row["penalty"]
        if penalty is None and isinstance(day, date) and (day.weekday(), shift) in found:
            penalty = found[day.weekday(), shift]["penalty"]
        if penalty is None and row["required"]:
            reader.mistake(row, "penalty", "the cell is blank, and needs a value.")
        demand.append(Demand(day, shift, row["required"], penalty or Fraction(0)))
    return tuple(demand)


def _note_other_dates(reader: Reader, rows: list[Row], first_day: date, days: int) -> None:
    dated = [row for row in rows if isinstance(row["day"], date)]
    if outside := [row for row in dated if not 0 <= (row["day"] - first_day).days < days]:
        reader.notes.append(
            f"{outside[0].table}: {counted(len(outside), 'row')} with a date outside the roster "
            f"had no effect, first row {outside[0].number} ({outside[0]['day']})."
        )


def example(name: str = "problem-1") -> Ward:
    """A bundled ward: the paper's ``problem-1`` to ``-4``, ``ward-40x28`` or ``understaffed``."""
    return read(files.example_folder("rostering", name))


def write(ward: Ward, destination: FilePath) -> None:
    """Save a ward: as a workbook if the name ends in .xlsx, else as a folder. Never overwrites."""
    write_instance(ward.tables(), TABLES, SETTINGS, destination)

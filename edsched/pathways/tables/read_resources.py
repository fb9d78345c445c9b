"""Reads the tables ``places`` and ``staff``, in which a name may have a row for each spell."""

from fractions import Fraction
from typing import Any

from edsched.core.care.breaks import read_breaks
from edsched.core.clock import format_time
from edsched.core.reading.datetimes import Moment
from edsched.core.reading.midnight import WorkingDay, joined
from edsched.core.reading.names import grouped
from edsched.core.reading.reader import Reader, Row
from edsched.pathways.tables.instance import Place, Role, Shift

_OF_A_PLACE = ("type", "capacity", "cleaning_minutes", "surge_cost", "max_minutes")
_OF_A_SHIFT = ("from", "until", "date", "break_minutes", "break_from", "break_until")


def read_places(reader: Reader, rows: list[Row], day: WorkingDay) -> tuple[Place, ...]:
    places = []
    for name, own in grouped(rows, "place").items():
        _require_alike(reader, own, "place", _OF_A_PLACE)
        kind, capacity, cleaning, cost, longest = (own[0][column] for column in _OF_A_PLACE)
        spells = day.hours(reader, own, "place")
        places.append(Place(name, kind, capacity, spells, cleaning, Fraction(cost), longest))
    return tuple(places)


def read_staff(reader: Reader, rows: list[Row], day: WorkingDay) -> tuple[Role, ...]:
    """Members are numbered on through a role's rows. Those of other dates are passed over."""
    roles = []
    for name, own in grouped(rows, "role").items():
        _require_alike(reader, own, "role", ("doctor",))
        plain = [r for r in own if all(r[c] is None for c in (*_OF_A_SHIFT, "call_in_cost"))]
        reader.unique(plain, "role")
        shifts: list[Shift] = []
        for row in own:
            if row["count"] is None:
                _require_nobody_in_particular(reader, row, has_other_rows=len(own) > 1)
            if spells := joined(day.spells(reader, row)):
                first = 1 + sum(shift.count or 0 for shift in shifts)
                members = None if row["count"] is None else range(first, first + row["count"])
                breaks = tuple(read_breaks(reader, row, day))
                typed = tuple(_as_cell(row[column]) for column in _OF_A_SHIFT)
                shifts.append(Shift(members, spells, breaks, row["call_in_cost"], typed))
        if not shifts:
            reader.notes.append(f"{name} has hours only on other dates.")
        roles.append(Role(name, own[0]["doctor"], tuple(shifts) or (Shift(range(1, 1)),)))
    return tuple(roles)


def _require_alike(reader: Reader, rows: list[Row], key: str, columns: tuple[str, ...]) -> None:
    first = rows[0]
    for row in rows[1:]:
        if differs := [column for column in columns if row[column] != first[column]]:
            problem = f'"{row[key]}" repeats row {first.number}, with another {differs[0]}.'
            reader.mistake(row, key, problem)


def _require_nobody_in_particular(reader: Reader, row: Row, has_other_rows: bool) -> None:
    """The members of an unlimited role have no numbers."""
    if has_other_rows:
        reader.mistake(row, "count", "a role with several rows needs a number in each.")
    for column in ("break_minutes", "call_in_cost"):
        if row[column]:
            reader.mistake(row, column, "it is for each member, so the count must be a number.")


def _as_cell(value: Any) -> Any:
    if not isinstance(value, Moment):
        return value
    time = format_time(value.minutes + (value.seconds > 0))
    return f"{value.day} {time}" if value.day else time

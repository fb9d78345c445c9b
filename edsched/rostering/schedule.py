"""Reading a roster: a row for each shift worked, or a grid of nurses by days."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from functools import cache

import pandas as pd

from edsched.core import cells, clock
from edsched.core.columns import Column, Dated, Table
from edsched.core.names import Names
from edsched.core.sources import FilePath
from edsched.core.tables import Reader, read_table
from edsched.rostering.columns import NURSE
from edsched.rostering.grid import nurses_by_days
from edsched.rostering.parts import OFF, Worked
from edsched.rostering.ward import Ward

_WITHOUT_YEAR = re.compile(r"(.*?\d\d?)([-/.])(\d\d?)\2?")


def table(ward: Ward, worked: Iterable[tuple[str, date, str]]) -> pd.DataFrame:
    """The schedule that users see."""
    days = {day: n if ward.day_numbers else day.isoformat() for n, day in enumerate(ward.dates)}
    rows = [(nurse, days[day], shift) for nurse, day, shift in worked]
    return pd.DataFrame(rows, columns=["nurse", "day", "shift"])


def read_schedule(
    ward: Ward, schedule: pd.DataFrame | FilePath, now: date = date.max
) -> list[Worked]:
    """The shifts worked, in the ward's spelling of names. Days that say ``off`` are dropped.

    Rows from ``now`` on may name a nurse who has left, and are then dropped too.
    """

    @cache
    def parse_day(text: str, order: str | None) -> date:
        if ward.day_numbers:
            return numbered_day(ward, text)
        try:
            return clock.parse_date(text, order)
        except ValueError:
            if len(meant := _abbreviated(ward, text, order)) != 1:
                raise
            return meant.pop()

    def worked(reader: Reader) -> list[Worked]:
        nurses = Names(reader, (n.name for n in ward.nurses), "the ward's nurses", resaved=True)
        known = [*(shift.name for shift in ward.shifts), OFF]
        shifts = Names(reader, known, "the ward's shifts", resaved=True)
        rows = reader.rows("schedule", nurses_by_days(nurses, shifts, parse_day), may_be_empty=True)
        nurses.cited_in("schedule", "nurse")
        shifts.cited_in("schedule", "shift")
        found = []
        for row in (row for row in rows if row["day"] < now or row["nurse"] in nurses):
            nurse = nurses.find(row, "nurse") or ""
            names = (shifts.find(row, "shift", text) or "" for text in row["shift"])
            found += [Worked(nurse, row["day"], name) for name in names if name != OFF]
        return found

    columns = (
        NURSE,
        Column("day", Dated(parse_day), also="date"),
        Column("shift", cells.names, also="duty shift_code"),
    )
    layout = Table(columns, also="roster rota")
    return read_table("schedule", schedule, layout, worked, set(ward.dates))


def numbered_day(ward: Ward, text: str) -> date:
    if not (number := re.fullmatch(r"(?:day )?(\d{1,4})", text, re.IGNORECASE)):
        raise ValueError("is not a day's number. The first day is 0.")
    return ward.first_day + timedelta(int(number[1]))


def _abbreviated(ward: Ward, text: str, order: str | None) -> set[date]:
    """The roster's days that a date could mean without its year, or its month too: ``Mon 4``."""
    weekday, _, number = text.rpartition(" ")
    if number.isdecimal() and (not weekday or clock.parse_weekday(weekday) is not None):
        named = clock.parse_weekday(weekday)
        return {d for d in ward.dates if d.day == int(number) and named in (None, d.weekday())}
    meant = set()
    for year in range(ward.dates[0].year, ward.dates[-1].year + 1):
        short = _WITHOUT_YEAR.fullmatch(text)
        whole = short[2].join((short[1], short[3], str(year))) if short else f"{text} {year}"
        for tried in [order] if order else [clock.DAY_FIRST, clock.MONTH_FIRST]:
            with suppress(ValueError):
                meant.add(clock.parse_date(whole, tried))
    return meant & set(ward.dates)

"""A roster as staff see it, in the workbook, the report and their calendars."""

from datetime import datetime, time, timedelta
from functools import partial

import pandas as pd

from edsched.core import style
from edsched.core.clock import DAY, format_day, format_time
from edsched.core.presentation import Event, Presentation
from edsched.rostering.check import loads
from edsched.rostering.instance import SATURDAY, Ward
from edsched.rostering.plot import plot
from edsched.rostering.schedule import Worked, read_schedule


def present(ward: Ward, schedule: pd.DataFrame) -> Presentation:
    worked = read_schedule(ward, schedule)
    hours = [(s.name, format_time(s.start), format_time(s.end % DAY)) for s in ward.shifts]
    return Presentation(
        title=f"Roster, {ward.first_day} to {ward.dates[-1]}",
        labels={
            "objective": "Highest load less the lowest",
            "highest_load": "Highest load",
            "lowest_load": "Lowest load",
            "unmet": "Shifts unfilled",
        },
        sheet=_grid(ward, worked),
        is_grid=True,
        shaded={format_day(day) for day in ward.dates if day.weekday() >= SATURDAY},
        colours={shift.name: style.colour(k) for k, shift in enumerate(ward.shifts)},
        charts=[partial(plot, ward, schedule)],
        tables={
            "loads": loads(ward, schedule).reset_index(allow_duplicates=True),
            "shifts": pd.DataFrame(hours, columns=["shift", "start", "end"]),
        },
        calendars=partial(_calendars, ward, worked),
    )


def _grid(ward: Ward, worked: list[Worked]) -> pd.DataFrame:
    lines = {nurse.name: dict.fromkeys(ward.dates, "") for nurse in ward.nurses}
    for nurse, day, shift in worked:
        lines[nurse][day] = "|".join(filter(None, (lines[nurse][day], shift)))
    rows = [[name, *line.values()] for name, line in lines.items()]
    return pd.DataFrame(rows, columns=["nurse", *map(format_day, ward.dates)])


def _calendars(ward: Ward, worked: list[Worked]) -> tuple[dict[str, list[Event]], list[str]]:
    shifts = {shift.name: shift for shift in ward.shifts}
    events: dict[str, list[Event]] = {nurse.name: [] for nurse in ward.nurses}
    for nurse, day, name in worked:
        midnight = datetime.combine(day, time())
        start, end = (
            midnight + timedelta(minutes=m) for m in (shifts[name].start, shifts[name].end)
        )
        events[nurse].append(Event(day.isoformat(), start, end, name))
    return events, []

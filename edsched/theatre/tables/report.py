"""A theatre's day as staff see it, in the workbook, the report and their calendars."""

from datetime import date, datetime, time, timedelta
from functools import partial

import pandas as pd

from edsched.core.reading.schedules import Schedule
from edsched.core.reading.schema import FOR_INFORMATION
from edsched.core.writing.presentation import Event, Presentation
from edsched.core.writing.privacy import Private
from edsched.theatre.checker.teams import turns
from edsched.theatre.plot import COLOURS, plot, plot_people
from edsched.theatre.simulation import simulate
from edsched.theatre.tables.columns import MAKESPAN, RISK, WEIGHTED
from edsched.theatre.tables.instance import Day
from edsched.theatre.tables.schedule import Booking, read_schedule, table

_LABELS = {
    MAKESPAN: "Minutes from opening to the end of the last recovery",
    WEIGHTED: "Minutes to each recovery's end, weighted by priority",
    "overtime": "Expected minutes of overtime, in all rooms",
    "delay": "Expected minutes of delay, for all patients",
}
_RISK = "Risk: expected overtime, and delay at its weight"


def present(day: Day, schedule: pd.DataFrame) -> Presentation:
    rooms = [room.name for room in day.rooms]
    bookings = sorted(read_schedule(day, schedule), key=lambda b: (rooms.index(b.room), b.start))
    sheet = table(day, bookings)
    sheet.insert(4, f"surgeon{FOR_INFORMATION}", [b.operation.surgeon for b in bookings])
    sheet[f"priority{FOR_INFORMATION}"] = [b.operation.priority for b in bookings]
    dated = day.calendar.origin
    charts = [
        partial(plot, day, schedule),
        *[partial(plot_people, day, schedule)] * bool(day.staff),
    ]
    tables, labels = (
        {"people": _people(day, bookings)},
        {**_LABELS, "unmet": "Operations postponed"},
    )
    if bookings and (day.objective == RISK or any(map(day.deviation, day.operations))):
        likely = simulate(day, schedule)
        charts.insert(1, partial(likely.plot))
        rooms_table = likely.rooms.round(2).rename(columns=lambda name: name.replace("_", " "))
        cases_table = likely.cases.round(1).rename(columns=lambda name: name.replace("_", " "))
        tables |= {
            "likely starts": cases_table.reset_index(),
            "overtime": rooms_table.reset_index(),
        }
    return Presentation(
        title=f"Operating theatre{f', {dated}' if dated else ''}",
        labels={"objective": _RISK if day.objective == RISK else _LABELS[day.objective], **labels},
        sheet=sheet,
        colours=COLOURS,
        charts=charts,
        tables=tables,
    )


def _work(day: Day, bookings: list[Booking]) -> dict[str, list[tuple[int, int, Booking]]]:
    people = {person.name: person for person in day.staff}
    work: dict[str, list[tuple[int, int, Booking]]] = {name: [] for name in people}
    for booking in sorted(bookings, key=lambda booking: booking.start):
        for name, start, end in turns(day, booking, people):
            work[name].append((start, end, booking))
    return work


def _people(day: Day, bookings: list[Booking]) -> pd.DataFrame:
    work = _work(day, bookings)
    rows = [
        (p.name, p.role, *map(day.timeline.format, (start, end)), b.operation.name, b.room)
        for p in day.staff
        for start, end, b in work[p.name]
    ]
    return pd.DataFrame(rows, columns=["name", "role", "start", "end", "operation", "room"])


def as_table(day: Day, schedule: Schedule) -> pd.DataFrame:
    """A schedule from any file, as schedule.csv has it."""
    return table(day, read_schedule(day, schedule))


def private(day: Day) -> Private:
    return Private()


def calendars(day: Day, schedule: Schedule) -> tuple[dict[str, list[Event]], list[str]]:
    dated = day.calendar.origin
    midnight = datetime.combine(dated or date.today(), time())
    events: dict[str, list[Event]] = {person.name: [] for person in day.staff}
    for person, own in _work(day, read_schedule(day, schedule)).items():
        for first, last, b in own:
            start, end = (midnight + timedelta(minutes=minutes) for minutes in (first, last))
            name, team = b.operation.name, f"Team: {', '.join(b.team)}"
            events[person].append(Event(f"{midnight} {name}", start, end, name, b.room, team))
    undated = (
        f"The day has no date, so the calendars put it on today, {midnight.date()}. "
        "For another day, set date in settings."
    )
    return events, [] if dated else [undated]

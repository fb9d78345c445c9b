"""A theatre's day as staff see it, in the workbook, the report and their calendars."""

import hashlib
import re
from collections import Counter
from datetime import date, datetime, time, timedelta
from functools import partial

import pandas as pd

from edsched.core.reading.schedules import Schedule
from edsched.core.reading.schema import FOR_INFORMATION
from edsched.core.writing.presentation import Event, Presentation
from edsched.core.writing.privacy import Private
from edsched.theatre.check.teams import turns
from edsched.theatre.plot import COLOURS, plot, plot_people
from edsched.theatre.simulation import simulate
from edsched.theatre.tables.columns import MAKESPAN, RISK, WEIGHTED
from edsched.theatre.tables.instance import Day, Operation
from edsched.theatre.tables.patients import is_plain_id
from edsched.theatre.tables.schedule import Booking, postponed, read_schedule, table

_OBJECTIVES = {
    MAKESPAN: "Minutes from opening until the last case ends, with any recovery",
    WEIGHTED: "Minutes from opening until each case ends, with any recovery, weighted by priority",
    RISK: "Risk: expected overtime, and delay at its weight",
}
_LABELS = {
    "overtime": "Expected minutes of overtime, in all rooms",
    "delay": "Expected minutes of delay, for all patients",
    "unmet": "Operations postponed",
}
_CAPTIONS = {
    "likely starts": "A case starts by its likely start on half of all days, and by “start by” on "
    "nine in ten. Delay is the mean, in minutes.",
    "overtime": "Overtime is the mean, in minutes. A room ends by “end by” on nine days in ten.",
}


def present(day: Day, schedule: pd.DataFrame) -> Presentation:
    rooms = [room.name for room in day.rooms]
    bookings = sorted(read_schedule(day, schedule), key=lambda b: (rooms.index(b.room), b.start))
    dated = day.calendar.origin
    charts = [partial(plot, day, schedule)]
    tables = {}
    if day.staff:
        charts.append(partial(plot_people, day, schedule))
        tables["people"] = _people(day, bookings)
    if bookings and (day.objective == RISK or any(map(day.deviation, day.operations))):
        likely = simulate(day, schedule)
        charts.insert(1, partial(likely.plot))
        chances = likely.rooms["chance_of_overtime"].map("{:.0%}".format)
        tables["likely starts"] = _in_words(likely.cases)
        tables["overtime"] = _in_words(likely.rooms.assign(chance_of_overtime=chances))
    return Presentation(
        title=f"Operating theatre{f', {dated}' if dated else ''}",
        labels={"objective": _OBJECTIVES[day.objective], **_LABELS},
        sheet=_printed_list(day, bookings),
        colours=COLOURS,
        charts=charts,
        tables=tables,
        captions=_CAPTIONS,
    )


def _printed_list(day: Day, bookings: list[Booking]) -> pd.DataFrame:
    """The schedule, with who has what done by whom. Columns that would be blank are left out."""
    sheet = table(day, bookings)
    sheet = sheet.drop(columns=[] if day.has_staff else ["anaesthetist", "nurses"])
    if sheet["bed"].isna().all():
        sheet = sheet.drop(columns="bed")
    operations = [booking.operation for booking in bookings]
    if left := postponed(day, bookings):  # with no cell that a check would take for a booking
        sheet = sheet.reindex(range(len(bookings) + len(left)))
        sheet["postponed" + FOR_INFORMATION] = [""] * len(bookings) + [o.name for o in left]
        operations += left
    facts = {
        "patient": [o.patient or o.mrn for o in operations],
        "record number": [o.mrn if o.patient else "" for o in operations],
        "procedure": [o.procedure for o in operations],
        "side": [o.side for o in operations],
        "anaesthetic": [o.anaesthetic for o in operations],
        "surgeon": [", ".join(o.surgeons) for o in operations],
    }
    place = list(sheet.columns).index("room") + 1
    for name, cells in reversed(facts.items()):
        if any(cells):
            sheet.insert(place, name + FOR_INFORMATION, cells)
    sheet["priority" + FOR_INFORMATION] = [o.priority for o in operations]
    return sheet


def _in_words(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.round(1).reset_index().rename(columns=lambda name: name.replace("_", " "))


def _work(day: Day, bookings: list[Booking]) -> dict[str, list[tuple[int, int, Booking]]]:
    work: dict[str, list[tuple[int, int, Booking]]] = {name: [] for name in day.people}
    for booking in sorted(bookings, key=lambda booking: booking.start):
        for name, start, end in turns(day, booking):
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
    names = [name for o in day.operations for name in (o.patient, o.mrn) if name]
    names += [o.name for o in day.operations if _may_tell(o)]
    return Private(patients=names)


def _may_tell(operation: Operation) -> bool:
    """Whether a case's name could give its patient away. Any but a plain ID could."""

    def words(text: str) -> set[str]:
        return set(re.findall(r"[^\W_]+", text.casefold()))

    is_the_patients = words(operation.name) & words(f"{operation.patient} {operation.mrn}")
    return bool(is_the_patients) or not is_plain_id(operation.name)


def _title(operation: Operation) -> str:
    """For a calendar, which holds no free text: even a procedure's may name someone."""
    return "Operation" if _may_tell(operation) else operation.name


def _key(operation: Operation) -> str:
    """What an event's ID is made from. Anyone can try every record number against an ID, so only
    three digits of its hash go in. Hundreds of six-digit numbers then fit each ID."""
    return hashlib.sha256(operation.name.encode(errors="replace")).hexdigest()[:3]


def calendars(day: Day, schedule: Schedule) -> tuple[dict[str, list[Event]], list[str]]:
    dated = day.calendar.origin
    midnight = datetime.combine(dated or date.today(), time())
    events: dict[str, list[Event]] = {person.name: [] for person in day.staff}
    for person, own in _work(day, read_schedule(day, schedule)).items():
        seen = Counter[str]()
        for first, last, b in sorted(own, key=lambda turn: turn[2].operation.name):
            key = _key(b.operation)
            seen[key] += 1  # two cases may share one
            start, end = (midnight + timedelta(minutes=minutes) for minutes in (first, last))
            title, team = _title(b.operation), f"Team: {', '.join(b.team)}"
            key = f"{midnight} {key} {seen[key]}"
            events[person].append(Event(key, start, end, title, b.room, team))
    undated = (
        f"The day has no date, so the calendars put it on today, {midnight.date()}. "
        "For another day, set date in settings."
    )
    return events, [] if dated else [undated]

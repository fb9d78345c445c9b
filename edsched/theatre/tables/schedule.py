"""Reads and writes a schedule, which has a row for each operation."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from edsched.core.reading.names import names_cited
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.schedules import Noted, Schedule, read_rows
from edsched.core.reading.timeline import ALWAYS
from edsched.core.wording import listed
from edsched.theatre.tables.columns import EMERGENCY, SCHEDULE
from edsched.theatre.tables.instance import Day, Operation
from edsched.theatre.tables.patients import case_name


class Booking(NamedTuple):
    operation: Operation
    start: int
    end: int
    room: str
    anaesthetists: tuple[str, ...]  # like the nurses, in the order in which they join
    nurses: tuple[str, ...]
    bed: int | None

    @property
    def recovered(self) -> int:
        return self.end + self.operation.recovery_minutes

    @property
    def team(self) -> tuple[str, ...]:
        return (*self.operation.surgeons, *self.crew)

    @property
    def crew(self) -> tuple[str, ...]:
        return (*self.anaesthetists, *self.nurses)


def read_schedule(day: Day, schedule: Schedule, now: int = ALWAYS) -> Noted[Booking]:
    """Rows from ``now`` on may name what the day no longer has."""
    dates = day.calendar.dates(day.closes)
    return read_rows(schedule, SCHEDULE, lambda reader: _bookings(day, reader, now), dates)


def _bookings(day: Day, reader: Reader, now: int) -> list[Booking]:
    def start_of(row: Row) -> int:
        return day.calendar.cell(reader, row, "start", day.opens, day.closes)

    reader.excused = lambda row: "start" in row.values and start_of(row) >= now
    operations = _by_any_name(day, is_a_replan=now != ALWAYS)
    rows = reader.rows("schedule", may_be_empty=True)
    staff = [person.name for person in day.staff]
    names = names_cited(reader, operations, "the day's operations", "operation")
    rooms = names_cited(reader, (room.name for room in day.rooms), "the day's rooms", "room")
    crew = ("anaesthetist", "nurses") if day.has_staff else ()
    people = names_cited(reader, staff, "the day's staff", *crew)
    if not crew and any(row["anaesthetist"] or row["nurses"] for row in rows):
        reader.notes.append("With no staff table, the plan's teams were not read.")
    gone = [row for row in rows if row["operation"] not in names]
    if gone and now != ALWAYS:
        _note_the_gone(day, reader, gone)
        rows = [row for row in rows if row not in gone]

    def named(row: Row, column: str) -> tuple[str, ...]:
        if not day.has_staff:
            return ()
        return tuple(people.find(row, column, name) or "" for name in row[column])

    bookings = []
    for row in rows:
        start = start_of(row)
        end = row["end"] and day.calendar.cell(reader, row, "end", near=start)
        room = rooms.find(row, "room") or ""
        anaesthetists = named(row, "anaesthetist")
        nurses = named(row, "nurses")
        if name := names.find(row, "operation"):
            end = start + operations[name].minutes if end is None else end
            bookings.append(
                Booking(operations[name], start, end, room, anaesthetists, nurses, row["bed"])
            )
    return bookings


def _by_any_name(day: Day, is_a_replan: bool) -> dict[str, Operation]:
    """A plan may also name a case by its patient, alone or with its procedure, if that is clear.
    In a replan, the patient alone does not name an emergency, which may be a return to theatre."""
    meant = defaultdict(set)
    for operation in day.operations:
        procedure = operation.procedure or operation.name
        for patient in filter(None, (operation.mrn, operation.patient)):
            if not (is_a_replan and operation.priority == EMERGENCY):
                meant[patient].add(operation)
            meant[case_name(patient, procedure)].add(operation)
            meant[case_name(patient, procedure, operation.side)].add(operation)
    clear = {name: own.pop() for name, own in meant.items() if len(own) == 1}
    return {**clear, **{operation.name: operation for operation in day.operations}}


def _note_the_gone(day: Day, reader: Reader, gone: list[Row]) -> None:
    """A case that should have started cannot just go: it may have its room still."""
    for row in (row for row in gone if not reader.excused(row)):
        name = row["operation"]
        problem = (
            "was to start before now, and is no longer in the operations. If it was cancelled or "
            "is over, delete this row. If it is under way, put it back there under that name."
        )
        own = [
            f'"{o.name}"'
            for o in day.operations
            if o.patient_id and f"{name} ".startswith(f"{o.patient_id} ")
        ]
        if own:
            problem += f" If it is the same case as {' or '.join(own)}, write that name here."
        reader.mistake(row, "operation", f'"{name}" {problem}')
    names = listed((f'"{row["operation"]}"' for row in gone), 40)
    reader.notes.append(f"No longer in the operations, and so taken off the plan: {names}.")


def postponed(day: Day, bookings: Iterable[Booking]) -> list[Operation]:
    booked = {booking.operation.name for booking in bookings}
    return [operation for operation in day.operations if operation.name not in booked]


def table(day: Day, bookings: Iterable[Booking]) -> pd.DataFrame:
    """The schedule that users see."""
    time = day.timeline.format
    rows = []
    for operation, start, end, room, anaesthetists, nurses, bed in bookings:
        team = "|".join(anaesthetists), "|".join(nurses)
        rows.append((operation.name, time(start), time(end), room, *team, bed))
    frame = pd.DataFrame(rows, columns=[column.name for column in SCHEDULE.columns])
    return frame.astype({"bed": "Int64"})

"""Reads and writes a schedule, which has a row for each task and each break."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from edsched.core.care.breaks import BREAK
from edsched.core.reading.names import Names, names_cited
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.schedules import Noted, Schedule, read_rows
from edsched.core.reading.timeline import ALWAYS
from edsched.pathways.tables.columns import OFFSTAGE, SCHEDULE, TIMES, WAIT
from edsched.pathways.tables.instance import Patient, Role, Task, Unit


class Step(NamedTuple):
    """A row of a schedule. The times that it leaves blank are filled in, as `_blank_times` says."""

    patient: Patient
    task: Task
    place: str
    role: str
    member: int | None
    enter: int
    start: int
    end: int
    leave: int

    @property
    def name(self) -> str:
        return f"{self.patient.name}'s {self.task.name}"


class StaffBreak(NamedTuple):
    """A row of a schedule that has no patient."""

    role: Role
    member: int
    start: int
    end: int

    @property
    def person(self) -> str:
        return self.role.person(self.member)


Entry = Step | StaffBreak


def steps_in(rows: Sequence[Entry]) -> list[Step]:
    return [row for row in rows if isinstance(row, Step)]


def breaks_in(rows: Sequence[Entry]) -> list[StaffBreak]:
    return [row for row in rows if isinstance(row, StaffBreak)]


def _blank_times(task: Task) -> dict[str, str]:
    """The times that a task's row leaves blank, each with the one that stands in for it."""
    if task.kind == WAIT:
        return {"start": "enter", "end": "leave"}
    return {"enter": "start", "leave": "end"} if task.kind == OFFSTAGE else {}


def read_schedule(unit: Unit, schedule: Schedule, now: int = ALWAYS) -> Noted[Entry]:
    """Rows from ``now`` on may name what the unit no longer has."""
    dates = unit.timeline.dates(max(patient.comes_by for patient in unit.patients))
    return read_rows(schedule, SCHEDULE, lambda reader: _steps(unit, reader, now), dates)


def _steps(unit: Unit, reader: Reader, now: int) -> list[Entry]:
    rows = reader.rows("schedule", may_be_empty=True)
    first = min(patient.arrival for patient in unit.patients)

    def is_to_come(row: Row) -> bool:
        times = (unit.timeline.cell(reader, row, t, first) for t in TIMES if row.values.get(t))
        return next(times, -ALWAYS) >= now

    reader.excused = is_to_come
    patients = {patient.name: patient for patient in unit.patients}
    patient_names = names_cited(reader, patients, "the unit's patients", "patient")
    places = names_cited(reader, ["", *(p.name for p in unit.places)], "the unit's places", "place")
    roles = names_cited(reader, ["", *(r.name for r in unit.staff)], "the unit's roles", "role")
    tasks = {
        way.name: Names(reader, way.by_name, f"the pathway {way.name}") for way in unit.pathways
    }
    steps: list[Entry] = []
    for row in rows:
        place, role = places.find(row, "place") or "", roles.find(row, "role") or ""
        if not row["patient"]:
            steps += _break(unit, reader, row, role)
            continue
        patient = patients.get(patient_names.find(row, "patient") or "")
        if not patient:
            continue
        name = tasks[patient.pathway.name].find(row, "task")
        if not name:
            continue
        task = patient.pathway.by_name[name]
        stand_ins = _blank_times(task)
        sources = [stand_ins.get(column, column) for column in TIMES]
        if missing := [column for column in sources if row[column] is None]:
            reader.mistake(row, missing[0], "the cell is blank, and needs a time.")
            continue
        time = {c: unit.timeline.cell(reader, row, c, patient.arrival) for c in TIMES if row[c]}
        for column in (c for c in stand_ins if c in time and time[c] != time[stand_ins[c]]):
            problem = f"a task of the kind {task.kind} has no {column}. Leave the cell blank."
            reader.mistake(row, column, problem)
        steps.append(Step(patient, task, place, role, row["member"], *(time[c] for c in sources)))
    return steps


def _break(unit: Unit, reader: Reader, row: Row, name: str) -> list[StaffBreak]:
    """Read a row with no patient, unless it has a mistake."""
    if row["task"].casefold() != BREAK:
        reader.mistake(row, "patient", f'the cell is blank, and only the task "{BREAK}" has none.')
        return []
    for column in ("role", "member", "start", "end"):
        if not row[column]:
            reader.mistake(row, column, "the cell is blank, and a break needs it.")
            return []
    role = next((role for role in unit.staff if role.name == name), None)
    if role is None:
        return []
    shift = role.shift_of(row["member"])
    near = shift.breaks[0].window.start if shift and shift.breaks else 0
    start = unit.timeline.cell(reader, row, "start", near)
    return [StaffBreak(role, row["member"], start, unit.timeline.cell(reader, row, "end", start))]


def table(unit: Unit, entries: Sequence[Entry]) -> pd.DataFrame:
    """The schedule that users see, with the breaks last. Blank cells are missing values."""
    time = unit.timeline.format
    rows: list[list[object]] = []
    for step in steps_in(entries):
        blank = _blank_times(step.task)
        times = [None if t in blank else time(getattr(step, t)) for t in TIMES]
        where_and_who = [step.place or None, step.role or None, step.member]
        rows.append([step.patient.name, step.task.name, *where_and_who, *times])
    for role, member, start, end in sorted(breaks_in(entries), key=lambda row: row.start):
        rows.append([None, BREAK, None, role.name, member, None, time(start), time(end), None])
    frame = pd.DataFrame(rows, columns=["patient", "task", "place", "role", "member", *TIMES])
    return frame.astype({"member": "Int64"})

"""Reads and writes a schedule, which has a row for each task and each break."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from edsched.core.care.breaks import BREAK
from edsched.core.reading.names import names_cited
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.schedules import Noted, Schedule, read_rows
from edsched.core.reading.timeline import ALWAYS
from edsched.core.wording import suggestion
from edsched.dual_resource.tables.columns import SCHEDULE
from edsched.dual_resource.tables.instance import Day, Patient, Task


class Visit(NamedTuple):
    """A task in a schedule. ``step`` is its place in the patient's order of care."""

    patient: Patient
    step: int
    start: int
    end: int
    nurses: tuple[str, ...]

    @property
    def task(self) -> Task:
        return self.patient.tasks[self.step]

    @property
    def name(self) -> str:
        return f"{self.patient.name}'s {self.task.name}"


class NurseBreak(NamedTuple):
    """A row of a schedule that has no patient."""

    person: str
    start: int
    end: int


Entry = Visit | NurseBreak  # a row of a schedule


def visits_in(rows: Sequence[Entry]) -> list[Visit]:
    return [row for row in rows if isinstance(row, Visit)]


def breaks_in(rows: Sequence[Entry]) -> list[NurseBreak]:
    return [row for row in rows if isinstance(row, NurseBreak)]


def read_schedule(day: Day, schedule: Schedule, now: int = ALWAYS) -> Noted[Entry]:
    """The tasks in order of start, and then the breaks. Tasks of one name are matched to the
    patient's in that order.

    Rows from ``now`` on may name people and tasks that the day no longer has.
    """
    dates = day.timeline.dates(max(patient.arrival for patient in day.patients))
    return read_rows(schedule, SCHEDULE, lambda reader: _entries(day, reader, now), dates)


def _entries(day: Day, reader: Reader, now: int) -> list[Entry]:
    rows = reader.rows("schedule", may_be_empty=True)
    first = min(patient.arrival for patient in day.patients)
    reader.excused = lambda row: (
        "start" in row.values and day.timeline.cell(reader, row, "start", first) >= now
    )
    patients = {patient.name: patient for patient in day.patients}
    patient_names = names_cited(reader, patients, "the day's patients", "patient")
    nurse_names = names_cited(reader, (n.name for n in day.nurses), "the day's nurses", "nurses")
    timed, breaks = [], []
    for row in rows:
        team = tuple(nurse_names.find(row, "nurses", name) or "" for name in row["nurses"])
        if not row["patient"]:
            breaks += _breaks(day, reader, row, team)
        elif name := patient_names.find(row, "patient"):
            start = day.timeline.cell(reader, row, "start", near=patients[name].arrival)
            end = day.timeline.cell(reader, row, "end", near=start)
            timed.append((start, end, patients[name], team, row))
    visits = []
    seen: Counter[tuple[str, int]] = Counter()
    for start, end, patient, team, row in sorted(timed, key=lambda entry: entry[0]):
        known = [task.name for task in patient.tasks]
        same = [n for n, name in enumerate(known) if name == row["task"]]
        alike = [n for n, name in enumerate(known) if name.casefold() == row["task"].casefold()]
        steps = same or alike
        if steps:
            repeat = seen[patient.name, steps[0]]
            seen[patient.name, steps[0]] += 1
            step = steps[repeat] if repeat < len(steps) else steps[-1]
            visits.append(Visit(patient, step, start, end, team))
        elif not reader.excused(row):
            problem = f'"{row["task"]}" is not a task of {patient.name}.'
            reader.mistake(row, "task", problem + suggestion(row["task"], known))
    return [*visits, *breaks]


def _breaks(day: Day, reader: Reader, row: Row, team: Sequence[str]) -> list[NurseBreak]:
    """A row with no patient is a break, for each of its nurses."""
    if row["task"].casefold() != BREAK:
        reader.mistake(row, "patient", f'the cell is blank, and only the task "{BREAK}" has none.')
    elif not team:
        reader.mistake(row, "nurses", "the cell is blank, and needs the nurse whose break it is.")
    breaks = []
    for nurse in (nurse for nurse in day.nurses if nurse.name in team):
        near = nurse.breaks[0].window.start if nurse.breaks else 0
        start = day.timeline.cell(reader, row, "start", near)
        breaks.append(NurseBreak(nurse.name, start, day.timeline.cell(reader, row, "end", start)))
    return breaks


def table(day: Day, entries: Sequence[Entry]) -> pd.DataFrame:
    """The schedule that users see: the tasks in the order of the input, and then the breaks."""
    time = day.timeline.format
    place = {patient.name: number for number, patient in enumerate(day.patients)}
    rows = []
    for visit in sorted(visits_in(entries), key=lambda v: (place[v.patient.name], v.step)):
        times = time(visit.start), time(visit.end)
        rows.append((visit.patient.name, visit.task.name, *times, "|".join(visit.nurses)))
    for nurse, start, end in sorted(breaks_in(entries), key=lambda row: (row.start, row.person)):
        rows.append(("", BREAK, time(start), time(end), nurse))
    return pd.DataFrame(rows, columns=["patient", "task", "start", "end", "nurses"])

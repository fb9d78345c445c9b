"""Reading a schedule: a row for each task."""

from collections import Counter
from typing import NamedTuple

import pandas as pd

from edsched.core import cells
from edsched.core.errors import suggestion
from edsched.core.sources import FilePath
from edsched.core.tables import Column, Names, Reader, read_table
from edsched.core.timeline import ALWAYS
from edsched.dual_resource.instance import Day, Patient


class Visit(NamedTuple):
    """A task in a schedule. ``step`` is its place in the patient's order of care."""

    patient: Patient
    step: int
    start: int
    end: int
    nurses: tuple[str, ...]

    @property
    def name(self) -> str:
        return f"{self.patient.name}'s {self.patient.tasks[self.step].name}"


def read_schedule(day: Day, schedule: pd.DataFrame | FilePath, now: int = ALWAYS) -> list[Visit]:
    """The rows, in order of start. Tasks of one name are matched to the patient's in that order.

    Rows from ``now`` on may name people and tasks that the day no longer has.
    """
    dates = day.timeline.dates(max(patient.arrival for patient in day.patients))
    return read_table("schedule", schedule, lambda reader: _visits(day, reader, now), dates)


def _visits(day: Day, reader: Reader, now: int) -> list[Visit]:
    columns = (
        Column("patient"),
        Column("task"),
        Column("start", reader.moment),
        Column("end", reader.moment),
        Column("nurses", cells.names, default=(), needed=True),
    )
    reader.load({"schedule": columns})
    first = min(patient.arrival for patient in day.patients)
    reader.excused = lambda row: day.timeline.cell(reader, row, "start", first) >= now
    patients = {patient.name: patient for patient in day.patients}
    patient_names = Names(reader, patients, "the day's patients")
    nurse_names = Names(reader, (nurse.name for nurse in day.nurses), "the day's nurses")
    timed = []
    for row in reader.rows("schedule", columns, may_be_empty=True):
        team = tuple(nurse_names.find(row, "nurses", name) or "" for name in row["nurses"])
        if name := patient_names.find(row, "patient"):
            start = day.timeline.cell(reader, row, "start", near=patients[name].arrival)
            end = day.timeline.cell(reader, row, "end", near=start)
            timed.append((start, end, patients[name], team, row))
    visits = []
    seen: Counter[tuple[str, int]] = Counter()
    for start, end, patient, team, row in sorted(timed, key=lambda entry: entry[0]):
        known = [task.name for task in patient.tasks]
        steps = [n for n, name in enumerate(known) if name == row["task"]]
        steps = steps or [
            n for n, name in enumerate(known) if name.casefold() == row["task"].casefold()
        ]
        if not steps and reader.excused(row):
            continue
        if not steps:
            problem = f'"{row["task"]}" is not a task of {patient.name}.'
            reader.mistake(row, "task", problem + suggestion(row["task"], known))
            continue
        step = steps[min(seen[patient.name, steps[0]], len(steps) - 1)]
        seen[patient.name, steps[0]] += 1
        visits.append(Visit(patient, step, start, end, team))
    return visits

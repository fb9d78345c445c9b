"""Reading a schedule: a row for each task."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from edsched.core.errors import suggestion
from edsched.core.names import Names
from edsched.core.schedules import Noted, read_table
from edsched.core.sources import FilePath
from edsched.core.tables import Reader
from edsched.core.timeline import ALWAYS
from edsched.dual_resource.columns import SCHEDULE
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


def read_schedule(day: Day, schedule: pd.DataFrame | FilePath, now: int = ALWAYS) -> Noted[Visit]:
    """The rows, in order of start. Tasks of one name are matched to the patient's in that order.

    Rows from ``now`` on may name people and tasks that the day no longer has.
    """
    dates = day.timeline.dates(max(patient.arrival for patient in day.patients))
    return read_table(
        "schedule", schedule, SCHEDULE, lambda reader: _visits(day, reader, now), dates
    )


def _visits(day: Day, reader: Reader, now: int) -> list[Visit]:
    rows = reader.rows("schedule", may_be_empty=True)
    first = min(patient.arrival for patient in day.patients)
    reader.excused = lambda row: (
        "start" in row.values and day.timeline.cell(reader, row, "start", first) >= now
    )
    patients = {patient.name: patient for patient in day.patients}
    patient_names = Names(reader, patients, "the day's patients", resaved=True)
    nurse_names = Names(
        reader, (nurse.name for nurse in day.nurses), "the day's nurses", resaved=True
    )
    patient_names.cited_in("schedule", "patient")
    nurse_names.cited_in("schedule", "nurses")
    timed = []
    for row in rows:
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


def table(day: Day, visits: Sequence[Visit]) -> pd.DataFrame:
    """The schedule that users see, in the order of the input."""
    place, time = {p.name: n for n, p in enumerate(day.patients)}, day.timeline.format
    rows = [
        (
            v.patient.name,
            v.patient.tasks[v.step].name,
            time(v.start),
            time(v.end),
            "|".join(v.nurses),
        )
        for v in sorted(visits, key=lambda visit: (place[visit.patient.name], visit.step))
    ]
    return pd.DataFrame(rows, columns=["patient", "task", "start", "end", "nurses"])

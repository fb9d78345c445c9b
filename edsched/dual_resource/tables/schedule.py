"""Reads and writes a schedule, which has a row for each task."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from edsched.core.reading.names import names_cited
from edsched.core.reading.reader import Reader
from edsched.core.reading.schedules import Noted, Schedule, read_rows
from edsched.core.reading.timeline import ALWAYS
from edsched.core.wording import suggestion
from edsched.dual_resource.tables.columns import SCHEDULE
from edsched.dual_resource.tables.instance import Day, Patient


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


def read_schedule(day: Day, schedule: Schedule, now: int = ALWAYS) -> Noted[Visit]:
    """The rows, in order of start. Tasks of one name are matched to the patient's in that order.

    Rows from ``now`` on may name people and tasks that the day no longer has.
    """
    dates = day.timeline.dates(max(patient.arrival for patient in day.patients))
    return read_rows(schedule, SCHEDULE, lambda reader: _visits(day, reader, now), dates)


def _visits(day: Day, reader: Reader, now: int) -> list[Visit]:
    rows = reader.rows("schedule", may_be_empty=True)
    first = min(patient.arrival for patient in day.patients)
    reader.excused = lambda row: (
        "start" in row.values and day.timeline.cell(reader, row, "start", first) >= now
    )
    patients = {patient.name: patient for patient in day.patients}
    patient_names = names_cited(reader, patients, "the day's patients", "patient")
    nurse_names = names_cited(reader, (n.name for n in day.nurses), "the day's nurses", "nurses")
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
    return visits


def table(day: Day, visits: Sequence[Visit]) -> pd.DataFrame:
    """The schedule that users see, in the order of the input."""
    place = {patient.name: number for number, patient in enumerate(day.patients)}
    in_order = sorted(visits, key=lambda visit: (place[visit.patient.name], visit.step))
    rows = []
    for patient, step, start, end, nurses in in_order:
        times = day.timeline.format(start), day.timeline.format(end)
        rows.append((patient.name, patient.tasks[step].name, *times, "|".join(nurses)))
    return pd.DataFrame(rows, columns=["patient", "task", "start", "end", "nurses"])

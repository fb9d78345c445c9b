"""A day's schedule as staff see it, in the workbook and the report."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from edsched.core.care import summaries
from edsched.core.care.breaks import BREAK
from edsched.core.care.summaries import Wait
from edsched.core.reading.schedules import Schedule
from edsched.core.writing.presentation import Presentation
from edsched.core.writing.privacy import Private
from edsched.dual_resource.check import costs, waits
from edsched.dual_resource.check.rules import spells_of_work
from edsched.dual_resource.plot import plot
from edsched.dual_resource.tables.instance import Day
from edsched.dual_resource.tables.schedule import (
    Entry,
    Visit,
    breaks_in,
    read_schedule,
    table,
    visits_in,
)

_WAITING = "Minutes waited, each divided by triage level"


def present(day: Day, schedule: pd.DataFrame) -> Presentation:
    rows = read_schedule(day, schedule)
    waited = waits(day, rows).add_suffix(" (min)").rename(columns={"triage (min)": "triage"})
    causes = list(_waits(day, rows))
    parts = costs.parts_of_the_objective(day, rows)
    return Presentation(
        title="Nurses' tasks in the emergency department",
        labels={
            "objective": f"{_WAITING}, plus costs" if len(parts) > 1 else _WAITING,
            "total_wait": "Minutes waited in all",
            "within_target_percent": "Seen within target (%)",
            "handovers": "Handovers to another lead nurse",
            "workload_spread": "Highest workload less the lowest, in minutes an hour",
        },
        sheet=schedule,
        charts=[partial(plot, day, schedule)],
        opening={"triage": summaries.by_triage(day.targets, costs.first_waits(day, rows))},
        tables={
            "worklist": _worklist(day, rows),
            "workloads": _workloads(day, rows),
            **({"costs": summaries.costs(parts)} if len(parts) > 1 else {}),
            "causes": summaries.by_cause(causes),
            "delays": summaries.each_wait(causes),
            "waits": waited[waited.index.isin(schedule["patient"])].reset_index(),
        },
        captions={
            "triage": "The wait from arrival to the first task.",
            "worklist": "Each nurse's day in order, with any patient whom they take over.",
            "workloads": "A spell is tasks with no rest between them.",
            **summaries.CAPTIONS,
        },
    )


def _worklist(day: Day, rows: Sequence[Entry]) -> pd.DataFrame:
    taken_over: dict[Visit, str] = {}
    for _, own in costs.by_patient(day, rows) if day.handover_cost is not None else ():
        taken_over.update((later, one.nurses[0]) for one, later in costs.handovers_of(own))
    lines = [(one.person, one.start, one.end, "", BREAK, "", "") for one in breaks_in(rows)]
    for visit in visits_in(rows):
        for nurse in visit.nurses:
            others = ", ".join(other for other in visit.nurses if other != nurse)
            old_lead = taken_over.get(visit, "") if nurse == visit.nurses[0] else ""
            care = visit.patient.name, visit.task.name
            lines.append((nurse, visit.start, visit.end, *care, others, old_lead))
    place = {nurse.name: number for number, nurse in enumerate(day.nurses)}
    lines.sort(key=lambda line: (place[line[0]], line[1]))
    columns = ["nurse", "from", "until", "patient", "task", "with", "takes over from"]
    found = pd.DataFrame(lines, columns=columns)
    found[["from", "until"]] = found[["from", "until"]].map(day.timeline.format)
    return found if taken_over else found.drop(columns="takes over from")


def _workloads(day: Day, rows: Sequence[Entry]) -> pd.DataFrame:
    time, visits = day.timeline.format, visits_in(rows)
    minutes, spells = costs.minutes_of_tasks(rows), spells_of_work(day, visits)
    led = Counter(nurse for _, nurse in {(v.patient.name, v.nurses[0]) for v in visits if v.nurses})
    loads = []
    for nurse, workload in zip(day.nurses, costs.workloads(day, rows), strict=True):
        longest = max((tasks[-1].end - tasks[0].start for tasks in spells[nurse.name]), default=0)
        breaks = [taken for taken in breaks_in(rows) if taken.person == nurse.name]
        loads.append(
            {
                "nurse": nurse.name,
                "patients led": led[nurse.name],
                "tasks (min)": minutes[nurse.name],
                "workload (min an hour)": round(float(workload), 1),
                "longest spell (min)": longest,
                "break": ", ".join(f"{time(one.start)} to {time(one.end)}" for one in breaks),
            }
        )
    return pd.DataFrame(loads).drop(columns=[] if breaks_in(rows) else "break")


def _waits(day: Day, rows: Sequence[Entry]) -> Iterator[Wait]:
    floor = _Floor(day, rows)
    for patient, own in costs.by_patient(day, rows):
        lead = None
        for visit, minutes in zip(own, costs.waits_of(patient, own), strict=True):
            if minutes > 0:
                cause = floor.cause(visit, minutes, lead if lead in visit.nurses else None)
                yield Wait(patient.name, patient.triage, visit.task.name, minutes, cause)
            lead = visit.nurses[0] if visit.nurses else lead


class _Floor:
    """Which nurses are on duty with nothing to do, minute by minute."""

    def __init__(self, day: Day, rows: Sequence[Entry]) -> None:
        self.day = day
        self.number = {nurse.name: number for number, nurse in enumerate(day.nurses)}
        self.zero = min(patient.arrival for patient in day.patients)
        minutes = max(0, *(row.end - self.zero for row in rows), 0)
        self.is_free = np.zeros((len(day.nurses), minutes), dtype=bool)
        for nurse in day.nurses:
            for spell in nurse.spells:
                self.is_free[self.number[nurse.name], self._during(*spell)] = True
        for row in rows:
            for name in row.nurses if isinstance(row, Visit) else [row.person]:
                self.is_free[self.number[name], self._during(row.start, row.end)] = False
        self.at_work_since = np.full(self.is_free.shape, np.inf)  # while they have had no rest
        for name, spells in spells_of_work(day, visits_in(rows)).items():
            for tasks in spells:
                during = self._during(tasks[0].start, tasks[-1].end + day.rest_minutes)
                self.at_work_since[self.number[name], during] = tasks[0].start

    def _during(self, start: int, end: int) -> slice:
        return slice(max(0, start - self.zero), max(0, end - self.zero))

    def cause(self, visit: Visit, minutes: int, lead: str | None) -> str:
        """What was missing in most of the minutes before a task. In each, the first of these."""
        during = self._during(visit.start - minutes, visit.start)
        is_free = self.is_free[:, during]
        free, needs = is_free.sum(axis=0), visit.task.nurses
        missing = {"any nurse": free < min(1, needs), "a second nurse": free < needs}
        if needs > 2:
            missing["a whole team"] = missing.pop("a second nurse")
        for skill in visit.task.skills:
            skilled = [skill in nurse.skills for nurse in self.day.nurses]
            missing[f"a nurse with {skill}"] = ~is_free[skilled].any(axis=0)
        if lead:
            missing["their lead nurse"] = ~is_free[self.number[lead]]
        if self.day.max_busy_minutes:
            ends = self.zero + np.arange(self.is_free.shape[1])[during] + visit.task.minutes
            must_rest = is_free & (ends - self.at_work_since[:, during] > self.day.max_busy_minutes)
            team = [self.number[name] for name in visit.nurses]
            missing["a nurse's rest (max_busy_minutes)"] = must_rest[team].any(axis=0)
        return summaries.commonest(missing, "a turn, while others go first")


def as_table(day: Day, schedule: Schedule) -> pd.DataFrame:
    """A schedule from any file, as schedule.csv has it."""
    return table(day, read_schedule(day, schedule))


def private(day: Day) -> Private:
    return Private(patients=[patient.name for patient in day.patients])

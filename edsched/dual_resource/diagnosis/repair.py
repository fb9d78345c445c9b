"""Rescheduling: what a schedule has already started, and what of the rest may still do."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from edsched.core.errors import InputError
from edsched.core.solving.diagnosis.rescheduling import Past, require_legal_past, started_rows
from edsched.core.solving.run import Run
from edsched.dual_resource.check.costs import by_patient
from edsched.dual_resource.check.rules import violations
from edsched.dual_resource.tables.instance import Day
from edsched.dual_resource.tables.schedule import Entry, Visit, breaks_in, visits_in


def started_tasks(day: Day, planned: Sequence[Entry], minute: int, run: Run) -> list[Entry]:
    """The tasks and breaks that have started. A task whose length has changed keeps its start.
    A break that is no longer owed, as when a nurse has gone home sick, is left out."""
    has_breaks = {nurse.name for nurse in day.nurses if nurse.breaks}
    planned = [row for row in planned if isinstance(row, Visit) or row.person in has_breaks]
    kept = list(started_rows(planned, minute, _minutes, _held_by))
    ends = {(visit.patient.name, visit.step): visit.end for visit in visits_in(planned)}
    changed = [v.name for v in visits_in(kept) if v.end != ends[v.patient.name, v.step]]
    if changed:
        run.notes.append(f"Kept with the length in the tasks table: {', '.join(changed)}.")
    require_legal_past(violations(day, kept))
    _require_no_gaps(visits_in(kept))
    return kept


def still_planned(day: Day, past: Past) -> list[Entry]:
    """The old plan's rows for each patient whose whole care, taken alone, still keeps the rules."""
    started = {(visit.patient.name, visit.step): visit for visit in visits_in(past.started)}
    nurses = {nurse.name for nurse in day.nurses}
    rows: list[Entry] = [*breaks_in(past.planned)]
    for patient, planned in by_patient(day, past.planned):
        own = [started.get((patient.name, visit.step), visit) for visit in planned]
        is_whole = [visit.step for visit in own] == list(range(len(patient.tasks)))
        is_staffed = all(nurses.issuperset(visit.nurses) for visit in own)
        if is_whole and is_staffed and not any(violations(replace(day, patients=(patient,)), own)):
            rows += own
    return rows


def _minutes(row: Entry) -> int:
    return row.task.minutes if isinstance(row, Visit) else row.end - row.start


def _held_by(row: Entry) -> tuple[Hashable, ...]:
    return (row.patient, *row.nurses) if isinstance(row, Visit) else (row.person,)


def _require_no_gaps(kept: list[Visit]) -> None:
    steps: dict[str, int] = {}
    for visit in kept:
        expected = steps.get(visit.patient.name, 0)
        if visit.step != expected:
            problem = "is there twice" if visit.step < expected else "follows a task that has not"
            raise InputError(f"keep: {visit.name} has started, and {problem}.")
        steps[visit.patient.name] = visit.step + 1

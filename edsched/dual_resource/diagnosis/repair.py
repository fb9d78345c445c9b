"""Rescheduling: what a schedule has already started."""

from collections.abc import Sequence

from edsched.core.errors import InputError
from edsched.core.result import require_legal
from edsched.core.solving.diagnosis.rescheduling import started_rows
from edsched.core.solving.run import Run
from edsched.dual_resource.check import violations
from edsched.dual_resource.tables.instance import Day
from edsched.dual_resource.tables.schedule import Visit


def started_tasks(day: Day, planned: Sequence[Visit], minute: int, run: Run) -> list[Visit]:
    """The tasks that have started. One whose length has changed keeps its start."""
    kept = list(
        started_rows(
            planned,
            minute,
            lambda v: v.patient.tasks[v.step].minutes,
            lambda v: (v.patient, *v.nurses),
        )
    )
    ends = {(visit.patient.name, visit.step): visit.end for visit in planned}
    changed = [v.name for v in kept if v.end != ends[v.patient.name, v.step]]
    if changed:
        run.notes.append(f"Kept with the length in the tasks table: {', '.join(changed)}.")
    require_legal("keep", violations(day, kept))
    _require_no_gaps(kept)
    return kept


def _require_no_gaps(kept: list[Visit]) -> None:
    steps: dict[str, int] = {}
    for visit in kept:
        expected = steps.get(visit.patient.name, 0)
        if visit.step != expected:
            problem = "is there twice" if visit.step < expected else "follows a task that has not"
            raise InputError(f"keep: {visit.name} has started, and {problem}.")
        steps[visit.patient.name] = visit.step + 1

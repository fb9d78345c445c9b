"""Rescheduling: what a schedule has already begun, and what of the rest may still do."""

from collections.abc import Sequence
from dataclasses import replace

from edsched.core.errors import InputError
from edsched.core.solving.diagnosis.rescheduling import require_legal_past
from edsched.core.solving.run import Run
from edsched.pathways.check.rules import in_places, violations, with_staff
from edsched.pathways.tables.instance import Unit
from edsched.pathways.tables.schedule import Entry, StaffBreak, breaks_in, steps_in


def begun_steps(unit: Unit, rows: Sequence[Entry], minute: int, _: Run) -> list[Entry]:
    """The steps and breaks that have begun. They must keep the rules with the tables' lengths.
    A break that is no longer owed, as when someone has gone home sick, is left out."""
    past = [step for step in steps_in(rows) if step.enter < minute]
    breaks = [taken for taken in _still_owed(rows) if taken.start < minute]
    if len({step.name for step in past}) < len(past):
        raise InputError("keep: a task is there twice.")
    for step in past:
        is_first = step.task.leader == step.patient.pathway.route[0].name and step.place
        if step.enter < step.patient.arrival or (is_first and step.enter > step.patient.comes_by):
            began, came = map(unit.timeline.format, (step.enter, step.patient.arrival))
            raise InputError(f"keep: {step.name} began at {began}, and the arrival is {came}.")
    stays = [step._replace(leave=min(step.leave, minute)) for step in past]
    begun = [s._replace(end=s.start + s.task.minutes) for s in past if s.start < minute]
    require_legal_past([*in_places(unit, stays), *with_staff(unit, [*begun, *breaks])])
    return [*past, *breaks]


def _still_owed(rows: Sequence[Entry]) -> list[StaffBreak]:
    shifts = ((taken, taken.role.shift_of(taken.member)) for taken in breaks_in(rows))
    return [taken for taken, shift in shifts if shift and shift.breaks]


def still_planned(unit: Unit, rows: Sequence[Entry]) -> list[Entry]:
    """The old plan's breaks, and its rows for each patient whose whole pathway, taken alone, still
    keeps the rules. Nothing, if those break a rule together."""
    legal: list[Entry] = [b for b in _still_owed(rows) if not any(with_staff(unit, [b]))]
    for patient in unit.patients if rows else ():
        own = [step for step in steps_in(rows) if step.patient is patient]
        alone = replace(unit, patients=(patient,))
        if all(broken.rule == "break" for broken in violations(alone, own)):
            legal += own
    return [] if any(in_places(unit, steps_in(legal))) or any(with_staff(unit, legal)) else legal

"""Rescheduling: what a schedule has already begun."""

from collections.abc import Sequence

from edsched.core.errors import InputError
from edsched.core.result import require_legal
from edsched.core.solving.run import Run
from edsched.pathways.check import in_places, with_staff
from edsched.pathways.tables.instance import Unit
from edsched.pathways.tables.schedule import Step


def begun_steps(unit: Unit, steps: Sequence[Step], minute: int, _: Run) -> list[Step]:
    """The steps that have begun. They must keep the rules with the lengths in the tables."""
    past = [step for step in steps if step.enter < minute]
    if len({step.name for step in past}) < len(past):
        raise InputError("keep: a task is there twice.")
    for step in past:
        is_first = step.task.leader == step.patient.pathway.route[0].name and step.place
        if step.enter < step.patient.arrival or (is_first and step.enter != step.patient.arrival):
            began, came = map(unit.timeline.format, (step.enter, step.patient.arrival))
            raise InputError(f"keep: {step.name} began at {began}, and the arrival is {came}.")
    stays = [step._replace(leave=min(step.leave, minute)) for step in past]
    begun = [s._replace(end=s.start + s.task.minutes) for s in past if s.start < minute]
    require_legal("keep", [*in_places(unit, stays), *with_staff(unit, begun)])
    return past

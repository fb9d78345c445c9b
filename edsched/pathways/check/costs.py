"""A schedule's objective: its stays and waits, and the costs of targets, places and extra staff."""

from collections.abc import Sequence
from fractions import Fraction
from statistics import fmean

from edsched.core.care.checks import FirstWait, cost_of_targets, share_within_target
from edsched.pathways.tables.columns import CARE, MAKESPAN, OFFSTAGE, OUTSIDE
from edsched.pathways.tables.instance import Patient, Place, Unit
from edsched.pathways.tables.schedule import Entry, Step, steps_in

Journey = dict[str, Step]  # one patient's steps, by task


def parts_of_the_objective(unit: Unit, rows: Sequence[Entry]) -> dict[str, Fraction]:
    lengths, weighted_waits, ends = 0, Fraction(0), []
    for patient, journey in journeys(unit, rows).items():
        stay, door_to_doctor = minutes_of(unit, patient, journey)
        lengths += stay
        weighted_waits += patient.weight * (door_to_doctor or 0)
        ends.append(came_at(patient, journey) + stay)
    if unit.objective == MAKESPAN:
        first = min((patient.arrival for patient in unit.patients), default=0)
        return {"makespan": Fraction(max(ends, default=0) - first)}
    parts = {"stays": Fraction(lengths), "weighted waits for a doctor": weighted_waits}
    if any(target.cost for target in unit.targets):
        parts["missed targets"] = cost_of_targets(unit.targets, first_waits(unit, rows))
    if minutes := _surge_minutes(unit, steps_in(rows)):
        paid = (place.surge_cost * there for place, there in minutes.items())
        parts["places with a cost"] = sum(paid, Fraction(0))
    if fees := _fees(unit, steps_in(rows)):
        parts["staff called in"] = sum(fees, Fraction(0))
    return parts


def objective_and_measures(unit: Unit, rows: Sequence[Entry]) -> tuple[Fraction, dict[str, float]]:
    times = [minutes_of(unit, *pair) for pair in journeys(unit, rows).items()]
    measures = {
        "mean_stay": fmean([stay for stay, _ in times] or [0]),
        "mean_door_to_doctor": fmean([wait for _, wait in times if wait is not None] or [0]),
    }
    if unit.targets:
        measures.update(share_within_target(unit.targets, first_waits(unit, rows)))
    if minutes := _surge_minutes(unit, steps_in(rows)):
        measures["surge_minutes"] = sum(minutes.values())
    if any(shift.call_in_cost for role in unit.staff for shift in role.shifts):
        measures["called_in"] = len(_fees(unit, steps_in(rows)))
    return sum(parts_of_the_objective(unit, rows).values(), Fraction(0)), measures


def _surge_minutes(unit: Unit, steps: list[Step]) -> dict[Place, int]:
    """The patients' minutes in each place that has a cost."""
    stays = [step for step in steps if step.task.leader == step.task.name]
    return {
        place: sum(stay.leave - stay.enter for stay in stays if stay.place == place.name)
        for place in unit.places
        if place.surge_cost
    }


def _fees(unit: Unit, steps: list[Step]) -> list[Fraction]:
    """One for each extra member of staff who does a task."""
    at_work = {(step.role, step.member) for step in steps}
    return [
        shift.call_in_cost
        for role in unit.staff
        for shift in role.shifts
        for member in shift.members or ()
        if shift.call_in_cost and (role.name, member) in at_work
    ]


def journeys(unit: Unit, rows: Sequence[Entry]) -> dict[Patient, Journey]:
    found: dict[Patient, Journey] = {patient: {} for patient in unit.patients}
    for step in steps_in(rows):
        found[step.patient][step.task.name] = step
    return found


def came_at(patient: Patient, journey: Journey) -> int:
    """The arrival, which for an appointment is the plan's."""
    first = journey.get(patient.pathway.route[0].name)
    return min(max(first.enter, patient.arrival), patient.comes_by) if first else patient.arrival


def minutes_of(unit: Unit, patient: Patient, journey: Journey) -> tuple[int, int | None]:
    """Return a patient's stay, and their time from door to doctor if they see one."""
    task, came = unit.first_with_a_doctor(patient.pathway), came_at(patient, journey)
    seen = journey.get(task.name) if task else None
    return _done_at(patient, journey) - came, seen.start - came if seen else None


def first_waits(unit: Unit, rows: Sequence[Entry]) -> list[FirstWait]:
    """The times from door to doctor."""
    waits = []
    for patient, journey in journeys(unit, rows).items():
        task = unit.first_with_a_doctor(patient.pathway)
        if task and (seen := journey.get(task.name)):
            waits.append(
                FirstWait(seen.name, patient.triage, seen.start - came_at(patient, journey))
            )
    return waits


def _done_at(patient: Patient, journey: Journey) -> int:
    """A patient is done on entering the place of their last task. If that is care or is outside,
    they are done when it ends, along with any tasks that start with it."""
    last = patient.pathway.route[-1]
    if last.name not in journey:
        return came_at(patient, journey)
    if last.kind not in (CARE, OUTSIDE):
        return journey[last.name].enter
    together = [step for step in journey.values() if step.task.leader == last.name]
    return max(step.end for step in together if step.task.kind != OFFSTAGE)

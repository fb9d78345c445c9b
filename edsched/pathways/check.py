"""Checks a schedule's rules and works out its objective. It shares no code with the methods."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from statistics import fmean

import pandas as pd

from edsched.core import slot_grid
from edsched.core.checking import Use, clashes, once
from edsched.core.reading.schedules import Schedule
from edsched.core.result import Verdict, Violation
from edsched.core.wording import counted
from edsched.pathways.tables.columns import CARE, EXACT, MAKESPAN, OFFSTAGE, OUTSIDE, TIMES, WAIT
from edsched.pathways.tables.instance import Patient, Unit
from edsched.pathways.tables.schedule import Step, read_schedule

Journey = dict[str, Step]  # one patient's steps, by task


def check(unit: Unit, schedule: Schedule, *, partial: bool = False) -> Verdict:
    """Check a schedule against every rule, and work out its objective.

    Parameters
    ----------
    unit : Unit
        The unit, from `read`, `example` or `generate`.
    schedule : pandas.DataFrame or path
        The rows of schedule.csv, or a file that holds them.
    partial : bool
        Count a patient who has no row as unmet demand, and not as a broken rule.

    Returns
    -------
    Verdict
        Every broken rule in words, and the objective that the unit's settings name.

    Raises
    ------
    InputError
        If the schedule cannot be read, or names what the unit does not have.

    Examples
    --------
    >>> from edsched import pathways
    >>> unit = pathways.example("patients-06")
    >>> schedule = pathways.solve(unit, method="prh").schedule
    >>> pathways.check(unit, schedule).ok
    True
    """
    steps = read_schedule(unit, schedule)
    unseen = [p for p, journey in _journeys(unit, steps).items() if partial and not journey]
    unit = replace(unit, patients=tuple(p for p in unit.patients if p not in unseen))
    violations = _violations(unit, steps)
    lengths, waits, ends = [], [], []
    cost = Fraction(0)
    for patient, journey in _journeys(unit, steps).items():
        stay, door_to_doctor = _minutes(unit, patient, journey)
        lengths.append(stay)
        ends.append(patient.arrival + stay)
        cost += stay
        if door_to_doctor is not None:
            waits.append(door_to_doctor)
            cost += patient.weight * door_to_doctor
    makespan = max(ends, default=0) - min((p.arrival for p in unit.patients), default=0)
    measures = {"mean_stay": fmean(lengths or [0]), "mean_door_to_doctor": fmean(waits or [0])}
    if partial:
        measures["unmet"] = len(unseen)
    return Verdict(
        objective=float(makespan if unit.objective == MAKESPAN else cost),
        violations=tuple(violations),
        measures=measures,
        unmet=tuple(
            f"{p.name} (triage {p.triage}, arrives {unit.timeline.format(p.arrival)}) is not seen."
            for p in unseen
        ),
        notes=(*steps.notes, *_rounding(unit, steps, violations)),
    )


def stays(unit: Unit, schedule: Schedule) -> pd.DataFrame:
    """List how long each patient stays, and waits for a doctor.

    Parameters
    ----------
    unit : Unit
        The unit, from `read`, `example` or `generate`.
    schedule : pandas.DataFrame or path
        The rows of schedule.csv, or a file that holds them.

    Returns
    -------
    pandas.DataFrame
        A row for each patient: ``triage``, ``pathway``, and minutes of ``stay`` and
        ``door_to_doctor``.

    Raises
    ------
    InputError
        If the schedule cannot be read, or names what the unit does not have.

    Examples
    --------
    >>> from edsched import pathways
    >>> unit = pathways.example("patients-06")
    >>> schedule = pathways.solve(unit, method="prh").schedule
    >>> list(pathways.stays(unit, schedule).columns)
    ['triage', 'pathway', 'stay', 'door_to_doctor']
    """
    journeys = _journeys(unit, read_schedule(unit, schedule))
    rows = [(p.name, p.triage, p.pathway.name, *_minutes(unit, p, j)) for p, j in journeys.items()]
    columns = ["patient", "triage", "pathway", "stay", "door_to_doctor"]
    return pd.DataFrame(rows, columns=columns).set_index("patient")


def _violations(unit: Unit, steps: list[Step]) -> list[Violation]:
    violations = [*_each_once(unit, steps), *in_places(unit, steps), *with_staff(unit, steps)]
    for step in steps:
        violations += _times(unit, step)
    for patient, journey in _journeys(unit, steps).items():
        violations += [*_route(unit, patient, journey), *_links(unit, journey)]
    return violations


def _rounding(unit: Unit, steps: list[Step], broken: list[Violation]) -> list[str]:
    """Check again on a grid that fits the plan, to see whether the grid is what it breaks."""
    starts = [step.start for step in steps if step.task.kind != WAIT]
    slot = slot_grid.exact_slot([*unit.typed_minutes(), *starts], unit.slot_minutes)
    if not broken or slot == unit.slot_minutes:
        return []
    exact = unit.on_grid(slot)
    patients = {patient.name: patient for patient in exact.patients}
    same = []
    for step in steps:
        patient = patients[step.patient.name]
        same.append(step._replace(patient=patient, task=patient.pathway.by_name[step.task.name]))
    still = _violations(exact, same)
    return slot_grid.blame_for_a_plan(unit.setting("slot_minutes"), slot, broken, still)


def in_places(unit: Unit, steps: list[Step]) -> Iterator[Violation]:
    """Check the rules about places, which hold for any part of a schedule."""
    for step in steps:
        if step.place not in ([""] if step.task.kind == OFFSTAGE else step.task.allowed):
            wanted = " or ".join(step.task.places or sorted(step.task.allowed)) or "no place"
            yield Violation("place", f"{step.name} is in {step.place or 'no place'}, not {wanted}.")
    yield from _capacity(unit, steps)


def with_staff(unit: Unit, steps: list[Step]) -> Iterator[Violation]:
    """Check the rules about staff, which hold for any part of a schedule."""
    yield from _roles(unit, steps)
    yield from _one_task_at_a_time(unit, steps)


def _journeys(unit: Unit, steps: list[Step]) -> dict[Patient, Journey]:
    journeys: dict[Patient, Journey] = {patient: {} for patient in unit.patients}
    for step in steps:
        journeys[step.patient][step.task.name] = step
    return journeys


def _minutes(unit: Unit, patient: Patient, journey: Journey) -> tuple[int, int | None]:
    """Return a patient's stay, and their time from door to doctor if they see one."""
    doctors = {role.name for role in unit.staff if role.doctor}
    medical = [t for t in patient.pathway.tasks if t.roles and doctors.issuperset(t.roles)]
    seen = journey.get(medical[0].name) if medical else None
    door_to_doctor = seen.start - patient.arrival if seen else None
    return _done_at(patient, journey) - patient.arrival, door_to_doctor


def _done_at(patient: Patient, journey: Journey) -> int:
    """A patient is done on entering the place of their last task. If that is care or is outside,
    they are done when it ends, along with any tasks that start with it."""
    last = patient.pathway.route[-1]
    if last.name not in journey:
        return patient.arrival
    if last.kind not in (CARE, OUTSIDE):
        return journey[last.name].enter
    together = [step for step in journey.values() if step.task.leader == last.name]
    return max(step.end for step in together if step.task.kind != OFFSTAGE)


def _each_once(unit: Unit, steps: list[Step]) -> Iterator[Violation]:
    times = Counter(step.name for step in steps)
    for patient in unit.patients:
        for task in patient.pathway.tasks:
            name = f"{patient.name}'s {task.name}"
            yield from once(name, times[name])


def _roles(unit: Unit, steps: list[Step]) -> Iterator[Violation]:
    counts = {role.name: role.count for role in unit.staff}
    for step in steps:
        task = step.task
        count = counts.get(step.role)
        if step.role not in (task.roles or [""]):
            wanted = " or ".join(task.roles) or "nobody"
            yield Violation("role", f"{step.name} has {step.role or 'nobody'}, not {wanted}.")
        elif count is not None and not 1 <= (step.member or 0) <= count:
            problem = f"{step.name} needs a member from 1 to {count} of {step.role}."
            yield Violation("role", problem)
        if task.kind != WAIT and step.start % unit.slot_minutes:
            time = unit.timeline.format(step.start)
            grid = f"{unit.slot_minutes}-minute grid (slot_minutes)"
            yield Violation("slot grid", f"{step.name} starts at {time}, off the {grid}.")


def _times(unit: Unit, step: Step) -> Iterator[Violation]:
    enter, start, end, leave = (unit.timeline.format(getattr(step, time)) for time in TIMES)
    if step.task.kind != WAIT and step.end - step.start != step.task.minutes:
        problem = f"{step.name} is from {start} to {end}, and must last {step.task.minutes} min."
        yield Violation("length", problem)
    if step.task.kind in EXACT and (step.enter, step.leave) != (step.start, step.end):
        problem = f"{step.name} is from {start} to {end}, so cannot last from {enter} to {leave}."
        yield Violation("no lingering", problem)
    elif not step.enter <= step.start <= step.end <= step.leave:
        problem = f"{step.name} is from {start} to {end}, in a stay from {enter} to {leave}."
        yield Violation("within the stay", problem)
    if step.task.kind == OFFSTAGE and step.start < step.patient.arrival:
        yield Violation("arrival", f"{step.name} starts at {start}, before the patient arrives.")


def _route(unit: Unit, patient: Patient, journey: Journey) -> Iterator[Violation]:
    time = unit.timeline.format
    route = [journey.get(task.name) for task in patient.pathway.route]
    if route[0] and route[0].enter != patient.arrival:
        problem = f"{route[0].name} begins at {time(route[0].enter)}, not {time(patient.arrival)}."
        yield Violation("arrival", problem)
    for one, later in ((a, b) for a, b in pairwise(route) if a and b):
        if one.leave != later.enter:
            leaves = f"{patient.name} leaves {one.task.name} at {time(one.leave)}"
            enters = f"enters {later.task.name} at {time(later.enter)}"
            yield Violation("always somewhere", f"{leaves}, and {enters}.")
        alike = one.task.kind == later.task.kind == CARE and one.task.allowed == later.task.allowed
        if alike and one.place != later.place:
            problem = f"{one.name} is in {one.place}, and {later.task.name} in {later.place}."
            yield Violation("same place", problem)


def _links(unit: Unit, journey: Journey) -> Iterator[Violation]:
    time = unit.timeline.format
    for step in journey.values():
        other = journey.get(step.task.starts_with)
        shared = ["start"] if step.task.kind == OFFSTAGE else ["start", "place", "enter", "leave"]
        unlike = [name for name in shared if other and getattr(step, name) != getattr(other, name)]
        if unlike:
            problem = f"{step.name} and {step.task.starts_with} differ in {' and '.join(unlike)}."
            yield Violation("starts with", problem)
        for name in step.task.after:
            if name in journey and step.enter < journey[name].end:
                begins = f"{step.name} begins at {time(step.enter)}"
                ends = f"{name} ends at {time(journey[name].end)}"
                yield Violation("after", f"{begins}, before {ends}.")


def _capacity(unit: Unit, steps: list[Step]) -> Iterator[Violation]:
    """Follow each place through the day. At one instant, those who leave go before others come."""
    changes: dict[str, list[tuple[int, int, str]]] = defaultdict(list)
    for step in steps:
        if step.task.leader == step.task.name and step.enter < step.leave:
            changes[step.place].append((step.enter, 1, step.patient.name))
            changes[step.place].append((step.leave, -1, step.patient.name))
    for place in unit.places:
        inside: Counter[str] = Counter()
        for time, change, name in sorted(changes[place.name]):
            inside += Counter({name: change})  # which drops a name that comes to zero
            if change > 0 and place.capacity is not None and len(inside) == place.capacity + 1:
                holds = f"{place.name} holds {counted(place.capacity, 'patient')}"
                has = f"at {unit.timeline.format(time)} has {', '.join(inside)}"
                yield Violation("capacity", f"{holds}, and {has}.")


def _one_task_at_a_time(unit: Unit, steps: list[Step]) -> Iterator[Violation]:
    staffed = [step for step in steps if step.role and step.member]
    uses = [Use((step.role, step.member), step.start, step.end, step) for step in staffed]
    for earlier, later in clashes(uses):
        step = later.row
        both = f"{earlier.row.name} and {step.name} at {unit.timeline.format(step.start)}"
        yield Violation("one task at a time", f"{step.role} {step.member} has {both}.")

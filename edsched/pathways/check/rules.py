"""The rules of a unit, each as a function that yields what a schedule breaks."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from edsched.core.care import checks
from edsched.core.care.breaks import Break
from edsched.core.checking import Use, clashes, once
from edsched.core.clock import format_length
from edsched.core.result import Violation
from edsched.core.wording import counted
from edsched.pathways.check.costs import Journey, came_at, first_waits, journeys
from edsched.pathways.tables.columns import CARE, EXACT, OFFSTAGE, TIMES, WAIT
from edsched.pathways.tables.instance import Patient, Unit
from edsched.pathways.tables.schedule import Entry, Step, breaks_in, steps_in

_CLEANING = "the cleaning after"


def violations(unit: Unit, rows: Sequence[Entry]) -> list[Violation]:
    steps = steps_in(rows)
    found = [*_each_once(unit, steps), *in_places(unit, steps), *with_staff(unit, rows)]
    found += checks.missing_breaks(_breaks_owed(unit, steps), breaks_in(rows), unit.timeline)
    for step in steps:
        found += _times(unit, step)
    for patient, journey in journeys(unit, rows).items():
        found += [*_route(unit, patient, journey), *_links(unit, journey)]
        found += _longest_waits(patient, journey)
    return [*found, *checks.missed_targets(unit.targets, first_waits(unit, rows))]


def in_places(unit: Unit, steps: list[Step]) -> Iterator[Violation]:
    """Check the rules about places, which hold for any part of a schedule."""
    for step in steps:
        if step.place not in ([""] if step.task.kind == OFFSTAGE else step.task.allowed):
            wanted = " or ".join(step.task.places or sorted(step.task.allowed)) or "no place"
            yield Violation("place", f"{step.name} is in {step.place or 'no place'}, not {wanted}.")
    visits = visits_in(unit, steps)
    yield from _visits(unit, visits)
    yield from _capacity(unit, visits)


def with_staff(unit: Unit, rows: Sequence[Entry]) -> Iterator[Violation]:
    """Check the rules about staff, which hold for any part of a schedule."""
    yield from _roles(unit, steps_in(rows))
    yield from _one_task_at_a_time(unit, rows)
    yield from checks.misplaced_breaks(_breaks_owed(unit), breaks_in(rows), unit.timeline)


def _each_once(unit: Unit, steps: list[Step]) -> Iterator[Violation]:
    times = Counter(step.name for step in steps)
    for patient in unit.patients:
        for task in patient.pathway.tasks:
            name = f"{patient.name}'s {task.name}"
            yield from once(name, times[name])


def _roles(unit: Unit, steps: list[Step]) -> Iterator[Violation]:
    time = unit.timeline.format
    roles = {role.name: role for role in unit.staff}
    for step in steps:
        task, role = step.task, roles.get(step.role)
        shift = role.shift_of(step.member) if role else None
        if step.role not in (task.roles or [""]):
            wanted = " or ".join(task.roles) or "nobody"
            yield Violation("role", f"{step.name} has {step.role or 'nobody'}, not {wanted}.")
        elif role and not shift:
            problem = f"{step.name} needs a member from 1 to {role.count} of {step.role}."
            yield Violation("role", problem)
        elif role and shift and not checks.is_within(shift.spells, step.start, step.end):
            during = f"{step.name} ({time(step.start)} to {time(step.end)})"
            person = role.person(step.member)
            yield Violation("staff's hours", f"{person} is not on duty for all of {during}.")
        if task.kind != WAIT and step.start % unit.slot_minutes:
            grid = f"{unit.slot_minutes}-minute grid (slot_minutes)"
            yield Violation(
                "slot grid", f"{step.name} starts at {time(step.start)}, off the {grid}."
            )


def _breaks_owed(unit: Unit, steps: list[Step] | None = None) -> dict[str, list[Break]]:
    """By person. Given the ``steps``, extra staff are owed none that is over before they come."""
    first_tasks: dict[tuple[str, int | None], int] = {}
    for step in sorted(steps or [], key=lambda step: step.start):
        first_tasks.setdefault((step.role, step.member), step.start)
    owed = {}
    for role in unit.staff:
        for shift in role.shifts:
            for member in (shift.members or ()) if shift.breaks else ():
                breaks = list(shift.breaks)
                if steps is not None and shift.call_in_cost:
                    comes = first_tasks.get((role.name, member), math.inf)
                    breaks = [one for one in breaks if comes < one.window.end]
                owed[role.person(member)] = breaks
    return owed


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


def _route(unit: Unit, patient: Patient, journey: Journey) -> Iterator[Violation]:
    time = unit.timeline.format
    route = [journey.get(task.name) for task in patient.pathway.route]
    came = came_at(patient, journey)
    if route[0] and route[0].enter != came:
        due = " to ".join(dict.fromkeys(map(time, (patient.arrival, patient.comes_by))))
        yield Violation("arrival", f"{route[0].name} begins at {time(route[0].enter)}, not {due}.")
    for step in journey.values():
        if step.task.kind == OFFSTAGE and step.start < came:
            problem = f"{step.name} starts at {time(step.start)}, before the patient arrives."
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
        first = journey.get(step.task.same_staff_as)
        if first and (first.role, first.member) != (step.role, step.member):
            has, had = (f"{own.role} {own.member or ''}".strip() for own in (step, first))
            yield Violation(
                "same staff", f"{step.name} has {has}, and {first.task.name} had {had}."
            )


def _longest_waits(patient: Patient, journey: Journey) -> Iterator[Violation]:
    for step in journey.values():
        if step.task.max_wait_minutes is not None:
            last = patient.pathway.last_timed_before(step.task)
            if last is None or last.name in journey:
                since = journey[last.name].end if last else came_at(patient, journey)
                yield from checks.wait_too_long(
                    step.name, step.start - since, step.task.max_wait_minutes
                )


def visits_in(unit: Unit, steps: list[Step]) -> list[Use]:
    """Join each patient's stays that follow each other in one place. ``row`` is the patient's name.
    A visit of no length is none."""
    visits = []
    for patient, journey in journeys(unit, steps).items():
        stays = [journey[task.name] for task in patient.pathway.route if task.name in journey]
        for place, in_a_row in groupby(stays, lambda stay: stay.place):
            own = list(in_a_row)
            if own[0].enter < own[-1].leave:
                visits.append(Use(place, own[0].enter, own[-1].leave, patient.name))
    return visits


def _visits(unit: Unit, visits: list[Use]) -> Iterator[Violation]:
    time, places = unit.timeline.format, {place.name: place for place in unit.places}
    for name, start, end, patient in visits:
        if place := places.get(str(name)):
            is_there = f"{patient} is in {name} from {time(start)} to {time(end)}"
            if not checks.is_within(place.spells, start, end):
                yield Violation("place's hours", f"{is_there}, and it is not open for all of that.")
            if place.max_minutes is not None and end - start > place.max_minutes:
                longest = format_length(place.max_minutes)
                yield Violation("longest visit", f"{is_there}, and may be for {longest} at most.")


def _capacity(unit: Unit, visits: list[Use]) -> Iterator[Violation]:
    """Follow each place through the day. At one instant, those who leave go before others come."""
    cleaning = {place.name: place.cleaning_minutes for place in unit.places}
    changes: dict[object, list[tuple[int, int, str]]] = defaultdict(list)
    for name, start, end, patient in visits:
        changes[name] += [(start, 1, patient), (end, -1, patient)]
        if minutes := cleaning.get(str(name)):
            after = f"{_CLEANING} {patient}"
            changes[name] += [(end, 1, after), (end + minutes, -1, after)]
    for place in unit.places:
        inside: Counter[str] = Counter()
        for time, change, name in sorted(changes[place.name]):
            inside += Counter({name: change})  # which drops a name that comes to zero
            if change > 0 and place.capacity is not None and inside.total() == place.capacity + 1:
                holds = f"{place.name} holds {counted(place.capacity, 'patient')}"
                has = f"at {unit.timeline.format(time)} has {', '.join(inside)}"
                rule = "cleaning" if _CLEANING in has else "capacity"
                yield Violation(rule, f"{holds}, and {has}.")


def _one_task_at_a_time(unit: Unit, rows: Sequence[Entry]) -> Iterator[Violation]:
    staffed = [step for step in steps_in(rows) if step.role and step.member]
    uses = [Use(f"{s.role} {s.member}", s.start, s.end, s.name) for s in staffed]
    uses += [Use(f"{b.role.name} {b.member}", b.start, b.end, "a break") for b in breaks_in(rows)]
    for earlier, later in clashes(uses):
        both = f"{earlier.row} and {later.row} at {unit.timeline.format(later.start)}"
        yield Violation("one task at a time", f"{later.name} has {both}.")

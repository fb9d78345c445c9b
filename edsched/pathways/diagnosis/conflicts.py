"""Why a unit has no schedule, in its own names, times and numbers."""

from collections.abc import Iterator
from typing import Any

from edsched.core import slot_grid
from edsched.core.care.breaks import TOO_LATE
from edsched.core.care.targets import target_of
from edsched.core.clock import format_length
from edsched.core.solving.diagnosis import conflicts
from edsched.core.solving.diagnosis.conflicts import has_solution
from edsched.core.solving.kernels import NONE, PLENTY
from edsched.core.solving.run import Run
from edsched.core.wording import MOST_IN_FULL, by_kind, listed
from edsched.pathways.cp import UnitModel
from edsched.pathways.diagnosis.overflow import overflow
from edsched.pathways.engine.arrays import Arrays
from edsched.pathways.engine.events import Event, Job
from edsched.pathways.engine.resources import OwedBreak

Rule = tuple[str, int]  # "patient", "limit" or "break", and which
_MOST_EVENTS_TO_TRY = 3_000  # on another grid


def by_counting(data: Arrays) -> list[str]:
    """What rules out a schedule even in an empty unit, or else by a count of the patients."""
    names = [patient.name for patient in data.unit.patients]
    alone = ((kind, names[n], f"{names[n]}'s {reason}") for kind, n, reason in _alone(data))
    return by_kind([*_breaks_too_late(data), *alone]) or overflow(data)


def _breaks_too_late(data: Arrays) -> Iterator[tuple[str, str, str]]:
    for owed in (owed for owed in data.breaks if owed.earliest > owed.latest):
        advice = TOO_LATE if data.now else "It fits no slots."
        yield "break", data.name_of(owed.resource), f"{_break(data, owed)} {advice}"


def _fits(data: Arrays, resource: int, event: Event, slots: int) -> bool:
    """Whether a resource's hours and longest visit have room for so many slots from an event."""
    own = data.resources[resource]
    starts = (
        (max(opens, event.earliest), min(closes - slots, event.latest))
        for opens, closes in own.spells
    )
    return slots <= own.longest and any(first <= last for first, last in starts)


def _alone(data: Arrays) -> Iterator[tuple[str, int, str]]:
    """Each reason's kind, its patient, and its words."""
    for event in data.events:
        what = event.task.name if event.task else "leaving"
        if event.earliest > event.latest:
            soonest, due = data.clock(event.earliest), data.clock(event.latest)
            reason = f"{what} has to be at {due}, and what comes before it lasts until {soonest}."
            if event.within:
                reason = f"{what} must start by {due}, and cannot before {soonest}."
                reason += _time_limits(data, event.patient)
            yield "late", event.patient, reason
        elif event.is_entry and event.task and not event.places:
            reason = f"{what} must stay in the place of the task before, and no place suits both."
            yield "stays put", event.patient, reason
        elif event.least_stay and not any(data.resources[r].capacity for r in event.places):
            places = " or ".join(name for r in event.places for name in data.resources[r].names)
            yield places, event.patient, f"{what} needs {places}, with a capacity of 0."
        elif event.least_stay and not any(
            _fits(data, r, event, event.least_stay) for r in event.places
        ):
            yield (
                "closed",
                event.patient,
                _no_time(data, what, event, event.least_stay, event.places),
            )
    for job in data.jobs:
        start = data.events[job.event]
        if not any(data.resources[role].capacity for role in job.roles):
            roles = " or ".join(job.task.roles)
            reason = f"{job.task.name} needs {roles}, and there is none."
            yield roles, start.patient, reason
        elif start.earliest <= start.latest and not any(
            _fits(data, r, start, job.slots) for r in job.roles
        ):
            yield (
                "off duty",
                start.patient,
                _no_time(data, job.task.name, start, job.slots, job.roles),
            )
        elif job.same_as != NONE and start.earliest <= start.latest:
            first = data.jobs[job.same_as]
            if not any(_fits(data, r, start, job.slots) for r in first.roles):
                yield "same staff", start.patient, _member_is_gone(data, job, first)


def _member_is_gone(data: Arrays, job: Job, first: Job) -> str:
    return (
        f"{job.task.name} is for the member who has {first.task.name} (same_staff_as), and cannot "
        f"start before {data.clock(data.events[job.event].earliest)}: {data.amounts(first.roles)}. "
        "To let another take over, give this patient a copy of the pathway without same_staff_as."
    )


def _no_time(data: Arrays, what: str, event: Event, slots: int, resources: list[int]) -> str:
    when = f"at {data.clock(event.earliest)} or later"
    if event.latest < PLENTY:
        when = f"at {data.clock(event.earliest)} to {data.clock(event.latest)}"
    needs = f"{what} takes {format_length(slots * data.slot)}, starting {when}."
    return f"{needs} It fits nowhere: {data.amounts(resources)}.{_time_limits(data, event.patient)}"


def _time_limits(data: Arrays, number: int) -> str:
    """A sentence for each limit on a patient's waiting."""
    unit, patient = data.unit, data.unit.patients[number]
    words = ""
    for task in (task for task in patient.pathway.tasks if task.max_wait_minutes is not None):
        last = patient.pathway.last_timed_before(task)
        within = (
            f"{format_length(task.max_wait_minutes or 0)} of {last.name if last else 'arrival'}"
        )
        words += f" {task.name} starts within {within} (max_wait_minutes)."
    target = target_of(unit.targets, patient.triage)
    if target and target.cost is None and unit.first_with_a_doctor(patient.pathway):
        words += f" With no cost, {target.in_words()} must hold."
    return words


def blame_the_grid(data: Arrays, run: Run) -> list[str]:
    """Say whether a schedule would exist on a finer grid of slots."""
    unit = data.unit

    def has_schedule(slot: int) -> bool | None:
        if data.past or data.now or len(data.events) > _MOST_EVENTS_TO_TRY or run.cut_off:
            return None
        other = Arrays(unit.on_grid(slot))
        return not by_counting(other) and has_solution(UnitModel(other).model, run)

    exact = slot_grid.exact_slot(unit.typed_minutes(), data.slot)
    return slot_grid.blame_for_a_conflict(
        unit.setting("slot_minutes"), data.slot, exact, has_schedule
    )


def narrow_down(data: Arrays, run: Run) -> None:
    """A few patients and limits that cannot all hold."""
    patients = sorted(range(len(data.spans)), key=data.arrivals.__getitem__)
    limits = [n for n, resource in enumerate(data.resources) if not resource.is_free]

    def those(rules: list[Rule], kind: str) -> list[int]:
        return [number for own, number in rules if own == kind]

    def model_of(rules: list[Rule]) -> Any:
        patients, limits, breaks = (those(rules, kind) for kind in ("patient", "limit", "break"))
        return UnitModel(data, patients=patients, limits=limits, breaks=breaks).model

    def in_words(rules: list[Rule]) -> list[str]:
        breaks = [_break(data, data.breaks[number]) for number in those(rules, "break")]
        limits = _limits(data, those(rules, "limit"))
        return [*_patients(data, those(rules, "patient")), *limits, *breaks]

    rules = [*(("limit", n) for n in limits), *(("patient", n) for n in patients)]
    rules += [("break", number) for number in range(len(data.breaks))]
    conflicts.find_conflict(run, rules, model_of, in_words)


def _patients(data: Arrays, numbers: list[int]) -> Iterator[str]:
    """``numbers`` are in order of arrival."""
    patients = [data.unit.patients[number] for number in numbers]
    times = [data.clock(data.arrivals[number]) for number in numbers]
    if len(patients) > MOST_IN_FULL:
        when = f"At {times[0]}" if times[0] == times[-1] else f"From {times[0]} to {times[-1]}"
        names = listed(patient.name for patient in patients)
        yield f"{when}, {len(patients)} patients arrive ({names}), and each is always somewhere."
        yield from filter(None, dict.fromkeys(_time_limits(data, n).strip() for n in numbers))
        return
    for number, patient, time in zip(numbers, patients, times, strict=True):
        has_begun = any(step.patient is patient for step in data.past)
        begun = ", which has begun" if has_begun else ""
        if patient.comes_by > patient.arrival and not has_begun:
            time += f" to {data.clock(data.last_arrivals[number])}"
        linked = [task for task in patient.pathway.tasks if task.same_staff_as]
        same = "".join(f" {t.name} has the same member as {t.same_staff_as}." for t in linked)
        yield (
            f"{patient.name} enters {' or '.join(patient.pathway.route[0].places)} at {time}, and "
            f"is always somewhere on the pathway {patient.pathway.name}{begun}."
            f"{_time_limits(data, number)}{same}"
        )


def _limits(data: Arrays, numbers: list[int]) -> Iterator[str]:
    roles = [n for n in numbers if n >= data.places]
    places = [n for n in numbers if n not in roles]
    if places:
        yield f"Capacity: {data.amounts(places)}."
    if roles:
        yield f"Staff do one task at a time each ({data.amounts(roles)})."


def _break(data: Arrays, owed: OwedBreak) -> str:
    return f"{data.name_of(owed.resource)} needs {owed.rule.in_words(data.unit.timeline)}."

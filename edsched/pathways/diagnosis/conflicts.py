"""Why a unit has no schedule, in its own names, times and numbers."""

from collections.abc import Iterator

from edsched.core import slot_grid
from edsched.core.solving.diagnosis import conflicts
from edsched.core.solving.diagnosis.conflicts import has_solution
from edsched.core.solving.kernels import PLENTY
from edsched.core.solving.run import Run
from edsched.core.wording import MOST_IN_FULL, by_kind, listed
from edsched.pathways.cp import UnitModel
from edsched.pathways.diagnosis.overflow import overflow
from edsched.pathways.engine.arrays import Arrays

Rule = tuple[str, int]  # "patient" or "limit", and which
_MOST_EVENTS_TO_TRY = 3_000  # on another grid


def by_counting(data: Arrays) -> list[str]:
    """What rules out a schedule even in an empty unit, or else by a count of the patients."""
    names = [patient.name for patient in data.unit.patients]
    alone = ((kind, names[n], f"{names[n]}'s {reason}") for kind, n, reason in _alone(data))
    return by_kind(alone) or overflow(data)


def _alone(data: Arrays) -> Iterator[tuple[str, int, str]]:
    """Each reason's kind, its patient, and its words."""
    for event in data.events:
        what = event.task.name if event.task else "leaving"
        if event.earliest > event.latest:
            soonest, due = data.clock(event.earliest), data.clock(event.latest)
            reason = f"{what} has to be at {due}, and what comes before it lasts until {soonest}."
            yield "late", event.patient, reason
        elif event.is_entry and event.task and not event.places:
            reason = f"{what} must stay in the place of the task before, and no place suits both."
            yield "stays put", event.patient, reason
        elif event.least_stay and not any(data.resources[r].capacity for r in event.places):
            places = " or ".join(name for r in event.places for name in data.resources[r].names)
            yield places, event.patient, f"{what} needs {places}, with a capacity of 0."
    for job in data.jobs:
        if not any(data.resources[role].capacity for role in job.roles):
            roles = " or ".join(job.task.roles)
            reason = f"{job.task.name} needs {roles}, and there is none."
            yield roles, data.events[job.event].patient, reason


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
    limits = [n for n, resource in enumerate(data.resources) if resource.capacity < PLENTY]

    def those(rules: list[Rule], kind: str) -> list[int]:
        return [number for own, number in rules if own == kind]

    conflicts.find_conflict(
        run,
        [*(("limit", n) for n in limits), *(("patient", n) for n in patients)],
        model_of=lambda rules: (
            UnitModel(data, patients=those(rules, "patient"), limits=those(rules, "limit")).model
        ),
        in_words=lambda rules: [
            *_patients(data, those(rules, "patient")),
            *_limits(data, those(rules, "limit")),
        ],
    )


def _patients(data: Arrays, numbers: list[int]) -> Iterator[str]:
    """``numbers`` are in order of arrival."""
    patients = [data.unit.patients[number] for number in numbers]
    times = [data.clock(data.arrivals[number]) for number in numbers]
    if len(patients) > MOST_IN_FULL:
        when = f"At {times[0]}" if times[0] == times[-1] else f"From {times[0]} to {times[-1]}"
        names = listed(patient.name for patient in patients)
        yield f"{when}, {len(patients)} patients arrive ({names}), and each is always somewhere."
        return
    for patient, time in zip(patients, times, strict=True):
        has_begun = any(step.patient is patient for step in data.past)
        begun = ", which has begun" if has_begun else ""
        yield (
            f"{patient.name} enters {' or '.join(patient.pathway.route[0].places)} at {time}, and "
            f"is always somewhere on the pathway {patient.pathway.name}{begun}."
        )


def _limits(data: Arrays, numbers: list[int]) -> Iterator[str]:
    roles = [n for n in numbers if n in data.role_number.values()]
    places = [n for n in numbers if n not in roles]
    if places:
        yield f"Capacity: {data.amounts(places)}."
    if roles:
        yield f"Staff do one task at a time each ({data.amounts(roles)})."

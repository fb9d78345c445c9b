"""Why a unit has no schedule, in its own names, times and numbers."""

from collections.abc import Iterator

from edsched.core import cpsat
from edsched.core.errors import counted
from edsched.core.run import Run
from edsched.pathways.arrays import PLENTY, Arrays
from edsched.pathways.cp import UnitModel

Rule = tuple[str, int]  # "patient" or "limit", and which


def hopeless(data: Arrays) -> Iterator[str]:
    """What rules out a schedule even in an empty unit."""
    for event in data.events:
        what = event.task.name if event.task else "leaving"
        name = f"{data.unit.patients[event.patient].name}'s {what}"
        if event.earliest > event.latest:
            soonest, due = (_time(data, slot) for slot in (event.earliest, event.latest))
            yield f"{name} has to be at {due}, and what comes before it lasts until {soonest}."
        elif event.is_entry and event.task and not event.places:
            yield f"{name} must stay in the place of the task before, and no place suits both."
    for job in data.jobs:
        if not any(data.resources[role].capacity for role in job.roles):
            patient = data.unit.patients[data.events[job.event].patient].name
            roles = " or ".join(job.task.roles)
            yield f"{patient}'s {job.task.name} needs {roles}, and there is none."


def explain(data: Arrays, run: Run) -> None:
    """Give a run that has proven infeasibility a few patients and limits that cannot all hold."""
    patients = sorted(range(len(data.spans)), key=data.arrivals.__getitem__)
    limits = [n for n, resource in enumerate(data.resources) if resource.capacity < PLENTY]

    def those(rules: list[Rule], kind: str) -> list[int]:
        return [number for own, number in rules if own == kind]

    cpsat.explain(
        run,
        [*(("limit", n) for n in limits), *(("patient", n) for n in patients)],
        model_of=lambda rules: (
            UnitModel(data, patients=those(rules, "patient"), limits=those(rules, "limit")).model
        ),
        in_words=lambda rules: [_sentence(data, *rule) for rule in rules],
    )


def _time(data: Arrays, slot: int) -> str:
    return data.unit.timeline.format(data.zero + slot * data.slot)


def _sentence(data: Arrays, kind: str, number: int) -> str:
    if kind == "patient":
        patient = data.unit.patients[number]
        begun = any(step.patient is patient for step in data.past)
        return (
            f"{patient.name} enters {' or '.join(patient.pathway.route[0].places)} at "
            f"{_time(data, data.arrivals[number])}, and is always somewhere on the pathway "
            f"{patient.pathway.name}{', which has begun' * begun}."
        )
    names, capacity = data.resources[number]
    if number in data.role_number.values():
        return f"Staff: {capacity} {names[0]}, for one task at a time each."
    return f"Capacity: {', '.join(names)} can hold {counted(capacity, 'patient')}."

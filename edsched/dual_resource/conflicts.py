"""Why a day has no schedule, in its own names, times and numbers."""

from collections.abc import Iterator

from edsched.core import cpsat
from edsched.core.clock import format_length
from edsched.core.errors import counted
from edsched.core.run import Run
from edsched.core.timeline import ALWAYS
from edsched.dual_resource.arrays import Arrays
from edsched.dual_resource.cp import DayModel


def impossible_tasks(data: Arrays) -> Iterator[str]:
    """Tasks that could not be done even in an empty department."""
    for task, (place, step) in enumerate(data.keys):
        patient = data.day.patients[place]
        own = patient.tasks[step]
        name, minutes, needs = f"{patient.name}'s {own.name}", own.minutes, own.nurses
        if needs > data.nurses:
            yield f"{name} needs {needs} nurses, and the day has {counted(data.nurses, 'nurse')}."
        elif (able := sum(bool(data.fitting(task, n)) for n in range(data.nurses))) < needs:
            since = data.day.timeline.format(data.zero + int(data.earliest[task]))
            yield (
                f"{name} needs {counted(needs, 'nurse')} for {format_length(minutes)}, at {since} "
                f"or later. The nurses' hours leave {able} for it."
            )


def explain(data: Arrays, run: Run) -> None:
    """Give a run that has proven infeasibility a few patients who cannot all be seen."""
    cpsat.explain(
        run,
        sorted(range(len(data.chains)), key=lambda chain: -data.earliest[data.chains[chain][-1]]),
        model_of=lambda chains: _pooled(data, chains).model,
        in_words=lambda chains: [*(_care(data, chain) for chain in chains), *_hours(data)],
    )


def _pooled(data: Arrays, chains: list[int]) -> DayModel:
    cp = DayModel(data, chains)
    cp.pool_the_nurses()
    return cp


def _care(data: Arrays, chain: int) -> str:
    place, step = data.keys[first := data.chains[chain][0]]
    patient = data.day.patients[place]
    tasks = ", then ".join(
        f"{task.name} ({format_length(task.minutes)}, {counted(task.nurses, 'nurse')})"
        for task in patient.tasks[step:]
    )
    lead = next((data.day.nurses[n].name for n in data.before[chain]), "one lead nurse")
    helper = " and the same helper" * data.day.keep_helper
    since = data.day.timeline.format(data.zero + int(data.earliest[first]))
    return f"From {since}, {patient.name} needs {tasks}, with {lead}{helper} throughout."


def _hours(data: Arrays) -> Iterator[str]:
    def time(minutes: int) -> str:
        return "the end" if minutes > ALWAYS // 2 else data.day.timeline.format(data.zero + minutes)

    alike: dict[str, list[str]] = {}
    for nurse, spells in zip(data.day.nurses, data.spells, strict=True):
        hours = " and ".join(f"from {time(start)} to {time(end)}" for start, end in spells)
        alike.setdefault(hours or "at no time", []).append(nurse.name)
    for hours, names in alike.items():
        yield f"{', '.join(names)} can work {hours}, on one task at a time."

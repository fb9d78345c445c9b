"""Why a day has no schedule, in its own names, times and numbers."""

from collections.abc import Iterator
from itertools import islice
from typing import SupportsInt

import numpy as np

from edsched.core.clock import format_length
from edsched.core.reading.timeline import ALWAYS
from edsched.core.solving.diagnosis import conflicts
from edsched.core.solving.run import Run
from edsched.core.wording import MOST_IN_FULL, counted, in_brief, listed
from edsched.dual_resource.cp import DayModel
from edsched.dual_resource.engine.arrays import Arrays

_SAME_HELPER = " and the same helper (keep_helper)"


def by_counting(data: Arrays) -> list[str]:
    """Tasks that could not be done even in an empty department, or else that outlast the nurses."""
    alone: dict[str, str] = {}
    for task in np.argsort(data.earliest, kind="stable").tolist():
        if reason := _alone(data, task):
            alone.setdefault(data.patients[data.chain[task]].name, reason)
    together = (_too_much(data, team) for team in sorted({1, *data.needs.tolist()}))
    return in_brief(alone) or next(filter(None, together), [])


def _alone(data: Arrays, task: int) -> str:
    """Say why a task cannot be done even in an empty department, or nothing if it can."""
    patient = data.patients[data.chain[task]]
    own = patient.tasks[data.step[task]]
    name, minutes, needs = f"{patient.name}'s {own.name}", own.minutes, own.nurses
    if needs > data.nurses:
        return f"{name} needs {needs} nurses, and the day has {counted(data.nurses, 'nurse')}."
    on_duty = (nurse for nurse in range(data.nurses) if data.fitting(task, nurse))
    able = len(list(islice(on_duty, needs)))
    if able < needs:
        return (
            f"{name} needs {counted(needs, 'nurse')} for {format_length(minutes)}, at "
            f"{_time(data, data.earliest[task])} or later. The nurses' hours leave {able} for it."
        )
    return ""


def _too_much(data: Arrays, team: int) -> list[str]:
    """The time of teams of this size: what is needed from each minute on, and what is left."""
    teams = data.on_duty(data.horizon + 1) // team
    if teams[-1]:  # a team stays for as long as it takes
        return []
    work = data.minutes * (data.needs // team)
    needed = np.bincount(data.earliest, work, len(teams))[::-1].cumsum()[::-1]
    left = teams[::-1].cumsum()[::-1]
    since = int(np.argmax(needed - left))
    if needed[since] <= left[since]:
        return []
    chains = list(dict.fromkeys(data.chain[(data.earliest >= since) & (work > 0)].tolist()))
    whose = "the nurses' time" if team == 1 else f"the time of {team} nurses together"
    return [
        f"From {_time(data, since)} to {_time(data, np.flatnonzero(teams)[-1] + 1)}, the care of "
        f"{counted(len(chains), 'patient')} takes {format_length(needed[since])} of {whose} "
        f"({listed(_names(data, chains))}). Their hours leave {format_length(left[since])}.",
        *(_care(data, chain) for chain in chains if len(chains) <= 2),
    ]


def narrow_down(data: Arrays, run: Run) -> None:
    """Give a run that has proven infeasibility a few patients who cannot all be seen."""
    conflicts.find_conflict(
        run,
        sorted(range(len(data.chains)), key=lambda chain: -data.earliest[data.chains[chain][-1]]),
        model_of=lambda chains: _pooled(data, chains).model,
        in_words=lambda chains: [*_patients(data, sorted(chains)), *_hours(data)],
    )


def _pooled(data: Arrays, chains: list[int]) -> DayModel:
    cp = DayModel(data, chains)
    cp.pool_the_nurses()
    return cp


def _time(data: Arrays, minute: SupportsInt) -> str:
    return data.day.timeline.format(data.zero + int(minute))


def _names(data: Arrays, chains: list[int]) -> list[str]:
    return [data.patients[chain].name for chain in chains]


def _patients(data: Arrays, chains: list[int]) -> list[str]:
    if len(chains) <= MOST_IN_FULL:
        return [_care(data, chain) for chain in chains]
    since = _time(data, min(data.earliest[data.chains[chain][0]] for chain in chains))
    helper = _SAME_HELPER if data.day.keep_helper else ""
    return [
        f"From {since}, {len(chains)} patients need their tasks in order, each with one lead "
        f"nurse{helper} throughout ({listed(_names(data, chains))})."
    ]


def _care(data: Arrays, chain: int) -> str:
    """Say in words what one patient still needs."""
    first = data.chains[chain][0]
    patient = data.patients[chain]
    tasks = ", then ".join(
        f"{task.name} ({format_length(task.minutes)}, {counted(task.nurses, 'nurse')})"
        for task in patient.tasks[data.step[first] :]
    )
    lead = next((data.day.nurses[n].name for n in data.before[chain]), "one lead nurse")
    helper = _SAME_HELPER if data.day.keep_helper else ""
    since = _time(data, data.earliest[first])
    return f"From {since}, {patient.name} needs {tasks}, with {lead}{helper} throughout."


def _hours(data: Arrays) -> Iterator[str]:
    """Say in words when the nurses can work, with a line for those of equal hours."""

    def time(minutes: int) -> str:
        return "the end" if minutes > ALWAYS // 2 else _time(data, minutes)

    alike: dict[str, list[str]] = {}
    for nurse, spells in zip(data.day.nurses, data.spells, strict=True):
        hours = " and ".join(f"from {time(start)} to {time(end)}" for start, end in spells)
        alike.setdefault(hours or "at no time", []).append(nurse.name)
    for hours, names in alike.items():
        yield f"{listed(names)} can work {hours}, on one task at a time."

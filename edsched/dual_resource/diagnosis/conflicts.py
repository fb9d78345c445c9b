"""Why a day has no schedule, in its own names, times and numbers."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple, SupportsInt

import numpy as np

from edsched.core.care.breaks import TOO_LATE
from edsched.core.care.targets import target_of
from edsched.core.clock import format_length
from edsched.core.reading.timeline import ALWAYS
from edsched.core.solving.diagnosis import conflicts
from edsched.core.solving.run import Run
from edsched.core.wording import MOST_IN_FULL, counted, in_brief, listed
from edsched.dual_resource.cp import DayModel
from edsched.dual_resource.engine.arrays import NOBODY, Arrays

_CARE, _BREAK, _FATIGUE = range(3)
_MOST_TRIED_ALONE = 10


class _Rule(NamedTuple):
    """What a conflict may do without: a patient's care, a break, or the limit on fatigue."""

    kind: int
    number: int = 0  # of the chain, or of the break's task


def by_counting(data: Arrays) -> list[str]:
    """Tasks that could not be done even in an empty department, or else that outlast the nurses."""
    alone: dict[str, str] = {}
    breaks: dict[str, str] = {}
    for task in np.argsort(data.earliest, kind="stable").tolist():
        if task in data.breaks and not data.fitting(task, data.breaks[task]):
            name = data.day.nurses[data.breaks[task]].name
            breaks[name] = f"{_break(data, task)} {TOO_LATE}"
        elif task not in data.breaks and (reason := _alone(data, task)):
            alone.setdefault(data.patients[data.chain[task]].name, reason)
    together = (_too_much(data, team) for team in sorted({1, *data.needs.tolist()} - {0}))
    return [*in_brief(breaks), *in_brief(alone)] or next(filter(None, together), [])


def _alone(data: Arrays, task: int) -> str:
    """Say why a task cannot be done even in an empty department, or nothing if it can."""
    patient = data.patients[data.chain[task]]
    own = patient.tasks[data.step[task]]
    name, minutes, needs = f"{patient.name}'s {own.name}", own.minutes, own.nurses
    since = _time(data, data.earliest[task])
    if needs > data.nurses:
        return f"{name} needs {needs} nurses, and the day has {counted(data.nurses, 'nurse')}."
    if data.earliest[task] > data.latest[task]:
        return f"{name} cannot start before {since}, and must start {_limits(data, task)}."
    when = f"at {since} or later"
    if data.latest[task] < ALWAYS:
        when += f" but {_limits(data, task)}"
    besides = ", with what they have begun," if data.kept else ""
    for skill in own.skills:
        skilled = [nurse for nurse in range(data.nurses) if data.has_skill(nurse, skill)]
        if not skilled:
            had = dict.fromkeys(f'"{own}"' for nurse in data.day.nurses for own in nurse.skills)
            others = f" They have {listed(had)}. Separate a nurse's skills by |." if had else ""
            return f"{name} needs the skill {skill}, which no nurse has.{others}"
        if not any(data.fitting(task, nurse) for nurse in skilled):
            return f"{name} needs a nurse with {skill} {when}. Their hours{besides} leave none."
    on_duty = (nurse for nurse in range(data.nurses) if data.fitting(task, nurse))
    able = len(list(islice(on_duty, needs)))
    if able < needs:
        return (
            f"{name} needs {counted(needs, 'nurse')} for {format_length(minutes)}, {when}. "
            f"The nurses' hours{besides} leave {able} for it."
        )
    return ""


def _limits(data: Arrays, task: int) -> str:
    """Say by when a task must start, and which rule says so. Nothing, if none does."""
    patient, step = data.patients[data.chain[task]], int(data.step[task])
    own, target = patient.tasks[step], target_of(data.day.targets, patient.triage)
    limits = []
    if own.latest_start is not None:
        limits.append(f"by {data.day.timeline.format(own.latest_start)} (latest_start)")
    if own.max_wait_minutes is not None:
        since = patient.tasks[step - 1].name if step else "arrival"
        limits.append(f"within {format_length(own.max_wait_minutes)} of {since} (max_wait_minutes)")
    if step == 0 and target and target.cost is None:
        by = data.day.timeline.format(patient.arrival + target.minutes)
        limits.append(f"by {by} ({target.in_words()}, which has no cost and so must hold)")
    return " and ".join(limits)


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
    with_breaks = ", with the breaks," if NOBODY in chains else ""
    chains = [chain for chain in chains if chain != NOBODY]
    whose = "the nurses' time" if team == 1 else f"the time of {team} nurses together"
    return [
        f"From {_time(data, since)} to {_time(data, np.flatnonzero(teams)[-1] + 1)}, the care of "
        f"{counted(len(chains), 'patient')}{with_breaks} takes {format_length(needed[since])} of "
        f"{whose} ({listed(_names(data, chains))}). "
        f"Their hours leave {format_length(left[since])}.",
        *(_care(data, chain) for chain in chains if len(chains) <= 2),
    ]


def impossible_chains(data: Arrays) -> set[int]:
    """The patients who have a task that could not be done even in an empty department."""
    return {chain for chain, tasks in enumerate(data.chains) if any(_alone(data, t) for t in tasks)}


def try_alone(data: Arrays, run: Run, chains: list[int]) -> None:
    """Refute the run if one of these patients has no plan even as the only one. CP-SAT proves that
    at once, and may never do so for the whole day."""
    for chain in chains[:_MOST_TRIED_ALONE]:
        if not run.over and conflicts.has_solution(DayModel(data, [chain]).model, run) is False:
            narrow_down(data, run, [chain])
            run.refute()


def narrow_down(data: Arrays, run: Run, chains: Iterable[int] = ()) -> None:
    """Give a run that has proven infeasibility a few patients who cannot all be seen: of these, or
    by default of all."""
    chains = sorted(
        chains or range(len(data.chains)), key=lambda c: -data.earliest[data.chains[c][-1]]
    )
    rules = [*(_Rule(_CARE, chain) for chain in chains), *(_Rule(_BREAK, t) for t in data.breaks)]
    if data.day.max_busy_minutes:
        rules.append(_Rule(_FATIGUE))
    conflicts.find_conflict(
        run,
        rules,
        model_of=lambda some: _pooled(data, some).model,
        in_words=lambda some: list(_in_words(data, some)),
    )


def _numbers(rules: list[_Rule], kind: int) -> list[int]:
    return [rule.number for rule in rules if rule.kind == kind]


def _pooled(data: Arrays, rules: list[_Rule]) -> DayModel:
    chains, breaks = _numbers(rules, _CARE), _numbers(rules, _BREAK)
    cp = DayModel(data, chains, breaks, fatigue=_Rule(_FATIGUE) in rules)
    cp.pool_the_nurses()
    return cp


def _in_words(data: Arrays, rules: list[_Rule]) -> Iterator[str]:
    day, chains = data.day, sorted(_numbers(rules, _CARE))
    yield from _patients(data, chains)
    yield from _hours(data)
    if not data.may_hand_over and any(data.before[chain] for chain in chains):
        yield "With no handover_cost among the settings, no other nurse may take a patient over."
    yield from (_break(data, task) for task in _numbers(rules, _BREAK))
    for skill in {s: 0 for chain in chains for t in data.chains[chain] for s in data.skills[t]}:
        skilled = listed(nurse.name for nurse in day.nurses if skill in nurse.skills)
        yield f"The skill {skill} is had by {skilled}."
    if _Rule(_FATIGUE) in rules:
        yield (
            f"A nurse rests for {format_length(day.rest_minutes)} within every "
            f"{format_length(day.max_busy_minutes or 0)} of tasks (max_busy_minutes)."
        )


def _break(data: Arrays, task: int) -> str:
    name = data.day.nurses[data.breaks[task]].name
    return f"{name} needs {data.break_of(task).in_words(data.day.timeline)}."


def _time(data: Arrays, minute: SupportsInt) -> str:
    return data.day.timeline.format(data.zero + int(minute))


def _names(data: Arrays, chains: list[int]) -> list[str]:
    return [data.patients[chain].name for chain in chains]


def _patients(data: Arrays, chains: list[int]) -> list[str]:
    if len(chains) <= MOST_IN_FULL:
        return [_care(data, chain) for chain in chains]
    since = _time(data, min(data.earliest[data.chains[chain][0]] for chain in chains))
    is_limited = any(_limits(data, task) for chain in chains for task in data.chains[chain])
    in_time = " and within their time limits" if is_limited else ""
    return [
        f"From {since}, {len(chains)} patients need their tasks in order{in_time}"
        f"{_continuity(data, ', each with one lead nurse')} ({listed(_names(data, chains))})."
    ]


def _continuity(data: Arrays, with_a_lead: str) -> str:
    if data.may_hand_over:
        return ", with the same helper (keep_helper)" if data.day.keep_helper else ""
    helper = " and the same helper (keep_helper)" if data.day.keep_helper else ""
    return f"{with_a_lead}{helper} throughout"


def _care(data: Arrays, chain: int) -> str:
    """Say in words what one patient still needs."""
    tasks = ", then ".join(_task(data, task) for task in data.chains[chain])
    lead = next((data.day.nurses[n].name for n in data.before[chain]), "one lead nurse")
    since = _time(data, data.earliest[data.chains[chain][0]])
    name = data.patients[chain].name
    return f"From {since}, {name} needs {tasks}{_continuity(data, f', with {lead}')}."


def _task(data: Arrays, task: int) -> str:
    own = data.patients[data.chain[task]].tasks[data.step[task]]
    parts = [format_length(own.minutes), counted(own.nurses, "nurse"), *own.skills]
    if own.earliest_start is not None:
        parts.append(f"from {data.day.timeline.format(own.earliest_start)}")
    limits = _limits(data, task)
    return f"{own.name} ({', '.join(parts)})" + (f" {limits}" if limits else "")


def _hours(data: Arrays) -> Iterator[str]:
    """Say in words when the nurses can work, with a line for those of equal hours."""

    def time(minutes: int) -> str:
        return "the end" if minutes > ALWAYS // 2 else _time(data, minutes)

    alike: dict[str, list[str]] = {}
    for nurse, spells in zip(data.day.nurses, data.spells, strict=True):
        spans = (
            f"from {time(start)} to {time(end)}" if start else f"until {time(end)}"
            for start, end in spells
        )
        alike.setdefault(" and ".join(spans) or "no more", []).append(nurse.name)
    for hours, names in alike.items():
        yield f"{listed(names)} can work {hours}, on one task at a time."

"""A day and a plan, as the arrays that the compiled kernels take."""

import numpy as np

from edsched.core.reading.timeline import ALWAYS, Spell
from edsched.core.solving.kernels import NONE, Ints
from edsched.dual_resource.engine.annealing.timing import Problem, Rules, State
from edsched.dual_resource.engine.arrays import NOBODY, POINTS, Arrays, Plan

_LEAST_PENALTY = 1e9  # points: more than any waiting


def problem_of(data: Arrays, reach: int) -> Problem:
    width = max([1, *map(len, data.spells)]) + 1
    opens, closes = np.full((2, data.nurses, width), -1)
    for nurse, spells in enumerate(data.spells):
        for number, spell in enumerate(spells or [Spell(0, 0)]):
            opens[nurse, number], closes[nurse, number] = spell
    first, stop = np.arange(data.tasks), np.arange(data.tasks) + 1  # a break is a chain of one
    for chain in data.chains:
        first[chain], stop[chain] = chain.start, chain.stop
    rules = _rules(data)
    longest = data.horizon + max(0, -int(data.due.min())) + 1
    dearest = data.late_cost.max() * longest + rules.handover_cost
    dearest += data.load_cost.max() * (data.minutes.sum() + data.worked.max())
    return Problem(
        earliest=data.earliest,
        minutes=data.minutes,
        needs=data.needs,
        weight=data.weight,
        first=first,
        stop=stop,
        held=_held(data),
        keep_helper=data.day.keep_helper,
        opens=opens,
        closes=closes,
        limited=bool((closes[:, 0] < ALWAYS // 2).any()),
        is_usual=bool(data.needs.max() <= 2 and not data.day.max_busy_minutes),
        reach=reach,
        penalty=float(_LEAST_PENALTY + 10 * dearest),
        has_own_rules=data.has_own_rules,
        rules=rules,
    )


def _held(data: Arrays) -> Ints:
    """By the first task of each chain: the nurses whom no move may replace in it."""
    held = np.full((data.tasks, max([1, *map(len, data.before)])), NOBODY)
    for chain, before in zip(data.chains, data.before, strict=True):
        if before and not data.may_hand_over:
            held[chain[0], 0] = before[0]
    for task, before, _ in data.inherited():
        held[task, : len(before)] = before
    for task, nurse in data.breaks.items():
        held[task, 0] = nurse
    return held


def _rules(data: Arrays) -> Rules:
    day = data.day
    names = list(dict.fromkeys(skill for own in data.skills for skill in own))
    skills = np.full((data.tasks, max(1, *map(len, data.skills))), NONE)
    for task, own in enumerate(data.skills):
        skills[task, : len(own)] = [names.index(skill) for skill in own]
    has_skill = [[skill in nurse.skills for skill in names] for nurse in day.nurses]
    led_before, lead_so_far = np.full((2, data.tasks), NONE)
    for chain, before in enumerate(data.before if data.may_hand_over else []):
        tasks = data.staffed(chain)
        led_before[tasks[1:]] = tasks[:-1]
        lead_so_far[tasks] = before[0] if before else NONE
    return Rules(
        urgency=data.urgency,
        latest=data.latest,
        max_wait=data.max_wait,
        due=data.due,
        late_cost=data.late_cost,
        skills=skills,
        has_skill=np.array(has_skill, dtype=bool),
        is_break=data.chain == NOBODY,
        led_before=led_before,
        lead_so_far=lead_so_far,
        may_hand_over=data.may_hand_over,
        handover_cost=float(POINTS * (day.handover_cost or 0)),
        load_cost=data.load_cost if day.balance_weight else np.zeros(0),
        max_busy=day.max_busy_minutes or 0,
        rest=day.rest_minutes,
        may_pause=bool(day.max_busy_minutes or (data.max_wait < ALWAYS).any()),
    )


def state_of(data: Arrays, problem: Problem, plan: Plan) -> State:
    """Turn a plan into a list. Each call of ``anneal`` first finds its places, times and costs."""
    order = np.argsort(plan.start, kind="stable")
    free = list(problem.opens[:, 0])
    if data.day.max_busy_minutes:
        so_far = [data.last_spell_of_work(nurse) for nurse in range(data.nurses)]
        free += [*(spell.end for spell in so_far), *(spell.start for spell in so_far)]
    leads = plan.team[:, 0].copy()
    for chain, before in zip(data.chains, data.before, strict=True):
        lead = next((nurse for nurse in [*before[:1], *leads[chain]] if nurse != NOBODY), 0)
        leads[[task for task in chain if not data.needs[task]]] = lead  # which moves go by
    team = np.repeat(leads[:, None], max(2, plan.team.shape[1]), axis=1)
    team[np.nonzero(plan.team != NOBODY)] = plan.team[plan.team != NOBODY]
    pause, worked = np.zeros(data.tasks, dtype=np.int64), data.minutes_worked(plan)
    state = State(
        order=order,
        place=order,
        team=team,
        pause=pause,
        old_order=order,
        old_team=team,
        old_pause=pause,
        start=plan.start,
        cost=np.zeros(data.tasks),
        worked=worked,
        free_before=np.tile(free, (data.tasks + 1, 1)),
        free=np.array(free),
        new_start=plan.start,
        new_worked=worked,
    )
    return copy_of(state)


def copy_of(state: State) -> State:
    return State._make(array.copy() for array in state)

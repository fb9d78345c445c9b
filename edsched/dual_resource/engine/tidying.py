"""Among plans of one value, the one that people would choose. No nurse's task is moved."""

import numpy as np

from edsched.core.care.breaks import shift_around
from edsched.core.solving.staggering import Movable, staggered
from edsched.dual_resource.engine.arrays import NOBODY, Arrays, Plan


def tidied(data: Arrays, plan: Plan) -> Plan:
    plan = Plan(plan.start.copy(), plan.team)
    start_unattended_tasks_at_once(data, plan)
    _stagger_breaks(data, plan)
    return plan


def start_unattended_tasks_at_once(data: Arrays, plan: Plan) -> None:
    """A drip or a test does not stand waiting, unless the next task's longest wait needs that."""
    start, minutes = plan.start, data.minutes
    for chain in data.chains:
        for task in (task for task in chain if data.needs[task] == 0):
            soonest = [data.earliest[task]]
            if task > chain.start:
                soonest.append(start[task - 1] + minutes[task - 1])
            if task + 1 < chain.stop:
                soonest.append(start[task + 1] - data.max_wait[task + 1] - minutes[task])
            start[task] = max(soonest)


def _stagger_breaks(data: Arrays, plan: Plan) -> None:
    start, end = plan.start.tolist(), (plan.start + data.minutes).tolist()
    breaks = []
    for task, nurse in data.breaks.items():
        own = np.flatnonzero((plan.team == nurse).any(axis=1) & (data.chain != NOBODY))
        allowed = [t for first, last in data.fitting(task, nurse) for t in range(first, last + 1)]
        length = end[task] - start[task]
        tasks = [(start[t], end[t]) for t in own]
        since, until = shift_around(data.break_of(task), data.day.nurses[nurse].spells)
        shift = since - data.zero, until - data.zero
        breaks.append(Movable(start[task], length, allowed, tasks, shift))
    plan.start[list(data.breaks)] = staggered(breaks, data.on_duty(data.horizon + 1))

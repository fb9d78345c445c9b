"""Among plans of one value, the one that people would choose."""

import numpy as np

from edsched.core.solving.run import Run
from edsched.core.solving.staggering import Movable, staggered
from edsched.pathways.engine.annealing.search import Search
from edsched.pathways.engine.events import Events, Plan

_SECONDS = 0.3  # at most, after the time limit


def without_idle_waits(data: Events, plan: Plan, run: Run) -> Plan:
    """Tasks are brought forward where that is free. Else a patient may wait before an idle X-ray
    room, only because the doctor has no time for them yet."""
    short = run.sequel("tidying", _SECONDS)
    short.offer(data.value(plan), plan)
    return Search(data, short).compiled().bring_forward()


def with_breaks_staggered(data: Events, plan: Plan) -> Plan:
    """Each role's breaks are spread out. No task is moved."""
    break_start = plan.break_start.copy()
    spans = [
        (int(plan.time[job.event]), int(plan.time[job.event]) + job.slots) for job in data.jobs
    ]
    for shifts in data.shifts_of.values():
        on_duty = np.zeros(data.horizon + 1, dtype=np.int64)
        for number in shifts:
            shift = data.resources[number]
            for opens, closes in (
                shift.spells if number in plan.role or not shift.call_in_cost else ()
            ):
                on_duty[opens:closes] += shift.capacity
        own = {n: owed for n, owed in enumerate(data.breaks) if owed.resource in shifts}
        breaks = []
        for number, owed in own.items():
            tasks = [spans[job] for job in np.flatnonzero(plan.role == owed.resource)]
            start = max(owed.earliest, int(break_start[number]))
            allowed = range(owed.earliest, owed.latest + 1)
            breaks.append(Movable(start, owed.slots, allowed, tasks, owed.shift))
        break_start[list(own)] = staggered(breaks, on_duty)
    return plan._replace(break_start=break_start)

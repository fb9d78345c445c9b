"""Closing the gaps in a plan, by left shifts (Sprecher, Kolisch and Drexl 1995).

A makespan does not care when most cases start, so a solver leaves gaps that no planner would.

1. In order of start, take each case out, and put it back as early as it can go in its room.
2. Repeat until no case moves.

Under risk some gaps are worth having. There a case goes to the start that costs least, where the
cost is the plan's risk and a small penalty on late starts.
"""

import math
import time
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

from edsched.core.solving.run import Outcome, Run
from edsched.theatre.engine.arrays import Arrays, Plan
from edsched.theatre.engine.partial_schedule import PartialSchedule
from edsched.theatre.tables.columns import RISK

Cost = Callable[[Plan], float]


class Params(NamedTuple):
    seconds: float = 0.25  # with the next, this stays within what a solve may overrun its limit
    share_of_limit: float = 0.05
    seconds_a_pair: float = 1e-4  # of cases: about what compacting takes under risk
    risk_of_a_minute: float = 0.002  # that may be added, for a case to start one minute sooner
    tie_break: float = 1e-9  # in place of that, where a model's proof must still hold


PARAMS = Params()


def close_gaps(
    data: Arrays, outcome: Outcome, run: Run, fixed: Collection[str], may_improve: bool
) -> Outcome:
    """Make an outcome's plan compact. Unless it ``may_improve``, its value must stay the same, so
    that a model gets no credit for a plan that it did not find."""
    if run.interrupted:
        return outcome
    seconds = math.inf if run.iterations else _most_seconds(run)
    if data.day.objective != RISK:
        plan = compact(data, outcome.solution, fixed, seconds)
        if may_improve or data.value(plan) == data.value(outcome.solution):
            return replace(outcome, solution=plan, objective=data.value(plan))
    elif outcome.proven or (may_improve and outcome.objective < math.inf):
        cost = _risk_and_lateness(data, run)
        return replace(outcome, solution=compact(data, outcome.solution, fixed, seconds, cost))
    return outcome


def seconds_under_risk(data: Arrays, run: Run) -> float:
    """Estimate the time to set aside for closing gaps, when each shift needs a replay."""
    return min(PARAMS.seconds_a_pair * len(data.cases) ** 2, _most_seconds(run))


def _most_seconds(run: Run) -> float:
    return PARAMS.seconds + PARAMS.share_of_limit * run.time_limit


def _risk_and_lateness(data: Arrays, run: Run) -> Cost:
    """Make the cost of a plan: its risk on the method's own sample, and a penalty on each start."""
    from edsched.theatre.engine.risk.evaluation import Evaluator  # Numba is slow to import

    if run.method == "milp":
        evaluator = Evaluator(data, run.seed, data.day.scenarios)
        penalty = PARAMS.tie_break
    else:
        evaluator = Evaluator(data, run.seed)
        penalty = PARAMS.risk_of_a_minute

    def cost(plan: Plan) -> float:
        return evaluator.risk(plan) + penalty * data.slot * sum(at.start for at in plan.values())

    return cost


def compact(
    data: Arrays, plan: Plan, fixed: Collection[str], seconds: float, cost: Cost | None = None
) -> Plan:
    """Shift cases left. None starts later or changes its room, and those ``fixed`` stay."""
    deadline = time.perf_counter() + seconds
    schedule = PartialSchedule(data)
    for name, placed in plan.items():
        schedule.hold(name, placed)
    before = None
    while schedule.plan != before:
        before = dict(schedule.plan)
        for name in sorted(before, key=lambda name: before[name].start):
            if time.perf_counter() > deadline:
                return schedule.plan
            if name not in fixed and before[name].start > data.cases[name].starts[0]:
                _shift_left(schedule, name, cost)
    return schedule.plan


def _shift_left(schedule: PartialSchedule, name: str, cost: Cost | None) -> None:
    """Move one case to its earliest start, or with a ``cost`` to the one that costs least."""
    present = schedule.release(name)
    sooner = schedule.places(name, present.room, range(present.start), present.crew)
    if cost is None:
        schedule.hold(name, next(sooner, present))
        return
    places = [*sooner, present]
    if len(places) > 1:
        places.sort(key=lambda placed: cost({**schedule.plan, name: placed}))
    schedule.hold(name, places[0])

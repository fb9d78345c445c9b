"""A lower bound for a long day, by decomposition into groups of consecutive arrivals.

Taking patients away makes nobody wait longer. So if the patients are split into groups, and each
group has the nurses to itself, the groups' bounds add up to a bound for the day.

1. Cut the order of arrival where the earlier patients least get in the way of the later ones.
2. Bound each group alone, by `lagrangian_bound` and `beam`.
3. Add up the best split that the groups so far allow, and repeat with larger groups.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from edsched.core.reading.timeline import ALWAYS
from edsched.core.solving.kernels import Floats
from edsched.core.solving.run import Outcome, Run
from edsched.dual_resource.engine.arrays import Arrays, Plan
from edsched.dual_resource.engine.beam import search as beam
from edsched.dual_resource.engine.lagrangian_bound import Relaxation

Group = tuple[int, int]  # places in the order of arrival, the last excluded


@dataclass(frozen=True)
class Params:
    """The tuning of the decomposition."""

    long_day: int = 40  # patients, beyond whom one beam over all of them leaves a wide gap
    first_size: int = 12  # patients in a group, which the beam solves at once
    growth: float = 1.2  # of that size in each round: slow, as the work grows steeply with it
    rounds_in_vain: int = 2  # after which the groups have become too hard to gain anything


PARAMS = Params()


def suits(data: Arrays) -> bool:
    """Say whether the day is long and plain, and is planned from its beginning."""
    return len(data.chains) > PARAMS.long_day and data.now == -ALWAYS and not data.has_own_rules


def raise_bound(data: Arrays, run: Run, prices: Floats, deadline: float) -> None:
    """Raise the run's bound until the deadline. The run has a plan, and no task has started."""
    order = sorted(range(len(data.chains)), key=lambda p: data.earliest[data.chains[p].start])
    losses = _losses(data, run.solution, prices, order)
    bounds: dict[Group, float] = {}
    solved: set[Group] = set()
    size = PARAMS.first_size
    last_total = 0.0
    in_vain = 0
    while size < len(order) and in_vain < PARAMS.rounds_in_vain:
        _, cuts = _best_split(len(order), size, lambda group: -losses[group[1]])
        # The small groups go first, and pass on the time that they do not need.
        groups = sorted(set(pairwise(cuts)) - solved, key=lambda g: (g[1] - g[0], g))
        for done, group in enumerate(groups):
            seconds = (deadline - run.elapsed) / (len(groups) - done + 1)
            if run.over or seconds <= 0:
                break
            outcome = run.part(seconds).apply(
                _solve_alone, data, run.solution, order[slice(*group)]
            )
            bounds[group] = max(bounds.get(group, 0.0), outcome.bound)
            if outcome.proven:
                solved.add(group)
        total, _ = _best_split(len(order), size, lambda group: bounds.get(group, 0.0))
        run.raise_bound(total)
        if total <= last_total and not solved.issuperset(groups):
            in_vain += 1
        last_total = total
        size = math.ceil(size * PARAMS.growth)


def _losses(data: Arrays, plan: Plan, prices: Floats, order: list[int]) -> list[float]:
    """Estimate what the bound loses by a cut before each patient.

    That is the price of the nurses' time that earlier patients take after this one has come. It is
    one point more, so that no cut is made without need.
    """
    paid = np.append(0, prices.cumsum())
    place = np.argsort(order)[data.chain]  # by task: its patient's place in the order
    losses = []
    for cut, patient in enumerate(order):
        arrival = data.earliest[data.chains[patient].start]
        starts = plan.start.clip(min=arrival).clip(max=len(prices))
        ends = (plan.start + data.minutes).clip(min=arrival).clip(max=len(prices))
        price = data.needs * (paid[ends] - paid[starts])
        losses.append(1 + float(price[place < cut].sum()))
    return [*losses, 0.0]


def _best_split(count: int, size: int, worth: Callable[[Group], float]) -> tuple[float, list[int]]:
    """Split ``count`` patients into groups of at most ``size``, by dynamic programming.

    Returns the greatest total worth of the groups, and the places of the cuts.
    """
    totals = [0.0]  # by the number of patients so far
    cuts = [[0]]
    for stop in range(1, count + 1):
        firsts = range(max(0, stop - size), stop)
        total, first = max((totals[first] + worth((first, stop)), first) for first in firsts)
        totals.append(total)
        cuts.append([*cuts[first], stop])
    return totals[-1], cuts[-1]


def _solve_alone(data: Arrays, plan: Plan, patients: list[int], run: Run) -> Outcome:
    """Solve a day of these patients alone, from the times that the whole day's plan gives them."""
    part = Arrays(replace(data.day, patients=tuple(data.day.patients[p] for p in patients)))
    tasks = [task for patient in patients for task in data.chains[patient]]
    run.raise_bound(0)
    part.offer(run, Plan(plan.start[tasks] + data.zero - part.zero, plan.team[tasks]))
    relaxation = Relaxation(part, run)
    relaxation.improve()
    if not run.over and beam.suits(part, run):
        beam.BeamSearch(part, run, relaxation.prices).widen()
    return run.outcome

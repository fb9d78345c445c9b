"""A bound for a whole day, from stretches of it that are short enough for the beam to settle.

Taking patients away makes nobody wait longer. So if the patients are split into groups, and each
group has the nurses to itself, the groups' bounds add up to a bound for the day. Little is lost if
the cuts fall where the earlier patients leave the nurses' time cheap for the later ones.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from edsched.core.solving.kernels import Floats
from edsched.core.solving.run import Run
from edsched.dual_resource.engine import beam
from edsched.dual_resource.engine.arrays import Arrays, Plan
from edsched.dual_resource.engine.lagrangian_bound import Prices

WORTH_IT = 40  # patients, beyond whom a beam over all of them leaves a wide gap
_FIRST, _GROWTH = 12, 1.2  # of the most patients in a stretch


def raise_bound(data: Arrays, run: Run, prices: Floats, deadline: float) -> None:
    """With ever longer stretches, until they are too hard to gain anything. Each round may use
    any stretch of an earlier one. No task may have started."""
    order = sorted(range(len(data.chains)), key=lambda p: data.earliest[data.chains[p].start])
    losses = _losses(data, run.solution, prices, order)
    bounds, settled = defaultdict[tuple[int, int], float](float), set[tuple[int, int]]()
    longest, best, in_vain = _FIRST, 0.0, 0
    while longest < len(order) and in_vain < 2:
        _, cuts = _best_split(len(order), longest, lambda _, j: -losses[j])
        fresh = sorted({*pairwise(cuts)} - settled, key=lambda span: (span[1] - span[0], span))
        for done, (i, j) in enumerate(fresh):
            if run.over or (seconds := (deadline - run.elapsed) / (len(fresh) - done + 1)) <= 0:
                break
            own = _settle(data, run, order[i:j], seconds)
            bounds[i, j] = max(bounds[i, j], own.bound)
            settled |= {(i, j)} if own.proven else set()
        total, _ = _best_split(len(order), longest, lambda *span: bounds.get(span, 0.0))
        run.raise_bound(total)
        in_vain += total <= best and not settled.issuperset(fresh)
        longest, best = math.ceil(longest * _GROWTH), total


def _losses(data: Arrays, plan: Plan, prices: Floats, order: list[int]) -> list[float]:
    """By cut: the worth of the nurses' time that earlier patients take after the next has come."""
    paid, ends = np.r_[0, prices.cumsum()], plan.start + data.minutes
    place = np.argsort(order)[data.chain]
    losses = []
    for cut, patient in enumerate(order):
        came = data.earliest[data.chains[patient].start]
        first, last = (times.clip(came).clip(max=len(prices)) for times in (plan.start, ends))
        losses.append(1 + float((data.needs * (paid[last] - paid[first]))[place < cut].sum()))
    return [*losses, 0.0]


def _best_split(
    count: int, longest: int, worth: Callable[[int, int], float]
) -> tuple[float, list[int]]:
    """The most worth of spans from 0 to ``count``, and their cuts: a longest path."""
    best = [(0.0, [0])]
    for j in range(1, count + 1):
        total, i = max((best[i][0] + worth(i, j), i) for i in range(max(0, j - longest), j))
        best.append((total, [*best[i][1], j]))
    return best[-1]


def _settle(data: Arrays, run: Run, patients: list[int], seconds: float) -> Run:
    """These patients alone, from the times that the run's plan gives them."""
    part = Arrays(replace(data.day, patients=tuple(data.day.patients[p] for p in patients)))
    tasks, plan = [task for p in patients for task in data.chains[p]], run.solution
    own = run.part(seconds)
    own.raise_bound(0)
    part.offer(own, Plan(plan.start[tasks] + data.zero - part.zero, plan.team[tasks]))
    (prices := Prices(part, own)).improve()
    if not own.over and beam.suits(part, own):
        beam.BeamSearch(part, own, prices.best).widen()
    return own

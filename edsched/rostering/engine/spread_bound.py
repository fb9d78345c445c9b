"""Lower bounds on the spread of loads, from two relaxations that forget the calendar.

1. `narrowest_windows` knows only that penalties come in whole points, all of which must be shared
   out. For each lowest load, it works out the least highest load with which they add up.
2. `relax` also knows the kinds of shift. It is a small integer program, for CP-SAT, that asks how
   many of each kind every nurse takes, within their limits added up over the roster.

The spread is mostly a matter of such arithmetic, which these settle far sooner than a model of the
whole roster does. Both rest on exact cover. A window is a lowest and a highest load.
"""

import math
from collections import Counter, defaultdict
from functools import lru_cache

import numpy as np
from ortools.sat.python import cp_model

from edsched.core.solving import cpsat
from edsched.core.solving.kernels import Ints
from edsched.core.solving.run import Run
from edsched.rostering.engine.arrays import Arrays

Expression = cp_model.LinearExpr
Window = tuple[int, int]  # the lowest load and the highest, in units
Block = tuple[list[int], int]  # days and a value: one shift, or a weekend that goes to one nurse
_MOST_LOWS = 2_000  # with more, points are so fine that they rule out next to nothing


@lru_cache(maxsize=1)
def _windows(data: Arrays) -> list[Window]:
    """For each lowest load near the mean, the least highest load with which the points add up."""
    staff = Counter(data.penalty_unit / rate / data.unit for rate in data.ward.rates.values())
    points, mean = data.all_penalties / data.penalty_unit, data.mean_load()
    if data.rounding or not staff:
        return [(math.floor(mean), math.floor(mean))]
    steps = np.array([int(step) for step in staff])  # what a point adds to a load, for each rate
    nurses = np.array(list(staff.values()))
    # Any window of this width around the mean passes, so none that starts lower is narrower.
    reach = 2 * int(steps.max()) + 1
    if (2 * reach // steps).sum() > _MOST_LOWS:
        return [(math.floor(mean), math.floor(mean))]
    first, last = max(0, math.floor(mean) - reach), math.ceil(mean) + reach
    loads = np.unique(np.concatenate([np.arange(first // s, last // s + 2) * s for s in steps]))
    fewest = -(-loads[:, None] // steps)  # points that reach each load, by rate
    enough = loads[np.argmax((loads[:, None] // steps) @ nurses >= points)]
    possible = fewest @ nurses <= points
    highs = np.maximum(enough, (fewest * steps).max(axis=1))
    return list(zip(loads[possible].tolist(), highs[possible].tolist(), strict=True))


def narrowest_windows(data: Arrays) -> list[Window]:
    """The narrowest windows that whole points allow. Their width is a lower bound."""
    least = min(high - low for low, high in _windows(data))
    return [(low, high) for low, high in _windows(data) if high - low == least]


def window_of_width(data: Arrays, width: int, random: np.random.Generator) -> Window:
    """A window of this width, placed at random around one that whole points allow."""
    fitting = [(low, high) for low, high in _windows(data) if high - low <= width]
    low, high = random.choice(fitting or narrowest_windows(data)).tolist()
    low -= int(random.integers(max(0, width - (high - low)) + 1))
    return low, max(high, low + width)


def relax(data: Arrays, run: Run, seconds: float) -> Window | None:
    """Raise the run's bound by counting shifts. Return the narrowest window found."""
    if data.values > data.shifts.stop:  # the counting takes a shift to fill its day
        return None
    with run.building():
        model, lowest, highest = _counting_model(data)
        model.add(highest - lowest >= round(run.bound / data.unit))
    windows = []
    status = cpsat.search(
        model,
        run,
        seconds=seconds,
        on_solution=lambda values: windows.append((values.value(lowest), values.value(highest))),
        on_bound=lambda bound: run.raise_bound(float(bound * data.unit)),
        num_workers=1,
        linearization_level=2,
    )
    if status == cp_model.INFEASIBLE:
        run.refute()
    return windows[-1] if windows else None


def _kinds(data: Arrays) -> list[list[Block]]:
    """Blocks of work, grouped by those that are alike in shift, length and penalty."""
    weekends = [[sunday - 1, sunday] for sunday in data.sundays if sunday > 0]
    weekends = [days for days in weekends if not any(day in days for _, day in data.sick)]
    single = [[d] for d in range(data.days) if not any(d in weekend for weekend in weekends)]
    kinds = defaultdict(list)
    for days in single + weekends:
        for value in data.shifts:
            if data.required[days[0], value]:
                kinds[value, *(data.penalty[d][value] for d in days)].append((days, value))
    return list(kinds.values())


def _budgets(data: Arrays, kinds: list[list[Block]]) -> list[dict[object, tuple[Ints, int]]]:
    """By nurse and rule, from all its limits on hours or shifts added up: what a block of each
    kind uses at least, and how much there is."""
    alike = defaultdict(list)
    for side in (side for one in data.sums if not one.signs for side in one.sides()):
        if side.over is None and all(t.days == 1 and not t.weights.of[0] for t in side.terms):
            alike[side.nurses, side.name, side.reach()[0] < 0].append(side)
    budgets: list[dict[object, tuple[Ints, int]]] = [{} for _ in data.everyone]
    for key, sides in alike.items():
        used = np.zeros((data.days, data.values), np.int64)
        for term in (term for side in sides for term in side.terms):
            used[term.day] += term.weights.of
        least = np.array([min(used[block].sum() for block in kind) for kind in kinds])
        for nurse in key[0] if least.any() else ():
            budgets[nurse][key] = least, sum(side.most for side in sides)
    return budgets


def _counting_model(data: Arrays) -> tuple[cp_model.CpModel, cp_model.IntVar, cp_model.IntVar]:
    """Build the integer program, and return it with its lowest and its highest load."""
    model = cpsat.Model()
    kinds = _kinds(data)
    allowed = data.allowed
    below, above = data.mean_limits()
    lowest = model.new_int_var(0, below, "lowest")
    highest = model.new_int_var(above, max(above, data.most_load()), "highest")
    examples = [kind[0] for kind in kinds]
    lengths = [len(days) for days, _ in examples]
    counts = []
    for nurse, budgets in enumerate(_budgets(data, kinds)):
        most = [sum(allowed[nurse, days, value].all() for days, value in kind) for kind in kinds]
        takes = [model.new_int_var(0, int(blocks), "") for blocks in most]
        weights = [int(data.weight[nurse, days, value].sum()) for days, value in examples]
        if nurse in data.sharers:
            load = int(data.carried[nurse]) + Expression.weighted_sum(takes, weights)
            model.add(lowest <= load)
            model.add(load <= highest)
        for used, budget in budgets.values():
            model.add(Expression.weighted_sum(takes, used.tolist()) <= budget)
        model.add(
            Expression.weighted_sum(takes, lengths) <= int(allowed[nurse, :, 1:].any(axis=1).sum())
        )
        counts.append(takes)
    for kind, takers in zip(kinds, np.array(counts, dtype=object).T, strict=True):
        needed = sum(int(data.required[days[0], value]) for days, value in kind)
        model.add(Expression.sum(takers.tolist()) == needed)
    model.minimize(highest - lowest)
    return model, lowest, highest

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
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from edsched.core.solving import cpsat
from edsched.core.solving.run import Run
from edsched.rostering.engine.arrays import Arrays

Expression = cp_model.LinearExpr
Window = tuple[int, int]  # the lowest load and the highest, in units
_MOST_LOADS = 2_000  # with more near the mean, points are so fine that they rule out nearly nothing


class Block(NamedTuple):
    """Work that goes to one nurse: a shift on one day, or on both days of a weekend."""

    days: list[int]
    value: int


Kind = list[Block]  # blocks that are alike in shift, length and penalty


class Budget(NamedTuple):
    """One of a nurse's limits, on hours or on shifts, added up over the roster."""

    uses: list[int]  # by kind: the least that one block takes of it
    most: int


@lru_cache(maxsize=1)
def _windows(data: Arrays) -> list[Window]:
    """For each lowest load near the mean, the least highest load with which the points add up."""
    mean = data.mean_load()
    at_the_mean = [(math.floor(mean), math.floor(mean))]  # which says nothing
    # A step is what one point adds to a nurse's load. It is larger at a lower working rate.
    nurses_by_step = Counter(
        data.penalty_unit / rate / data.unit for rate in data.ward.rates.values()
    )
    if data.rounding or not nurses_by_step:
        return at_the_mean
    steps = np.array([int(step) for step in nurses_by_step])
    nurses = np.array(list(nurses_by_step.values()))
    points = data.all_penalties / data.penalty_unit

    # Any window of this width around the mean passes, so none that starts lower is narrower.
    reach = 2 * int(steps.max()) + 1
    if (2 * reach // steps).sum() > _MOST_LOADS:
        return at_the_mean
    first, last = max(0, math.floor(mean) - reach), math.ceil(mean) + reach
    multiples = [step * np.arange(first // step, last // step + 2) for step in steps]
    loads = np.unique(np.concatenate(multiples))

    # By load and step: the most points that stay within the load, and the fewest that reach it.
    most_points = loads[:, None] // steps
    fewest_points = -(-loads[:, None] // steps)
    # The highest load must leave room for all the points. The lowest must not take more than all.
    least_high = loads[np.argmax(most_points @ nurses >= points)]
    can_be_lowest = fewest_points @ nurses <= points
    highs = np.maximum(least_high, (fewest_points * steps).max(axis=1))
    return list(zip(loads[can_be_lowest].tolist(), highs[can_be_lowest].tolist(), strict=True))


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
    if not data.is_shift_a_value:  # as the counting takes it to be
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


def _kinds(data: Arrays) -> list[Kind]:
    """Cut the demand into blocks, and group those that are alike."""
    sick_days = {day for _, day in data.sick}
    weekends = [[sunday - 1, sunday] for sunday in data.sundays if sunday > 0]
    weekends = [days for days in weekends if sick_days.isdisjoint(days)]  # else it may be split
    in_weekends = set().union(*weekends)
    single_days = [[day] for day in range(data.days) if day not in in_weekends]
    kinds = defaultdict(list)
    for days in single_days + weekends:
        for value in data.shifts:
            if data.required[days[0], value]:
                penalties = tuple(data.penalty[day][value] for day in days)
                kinds[value, penalties].append(Block(days, value))
    return list(kinds.values())


def _budgets(data: Arrays, kinds: list[Kind]) -> list[list[Budget]]:
    """Add up the limits that each rule puts on each nurse, such as the hours of all the weeks."""
    limits_by_rule = defaultdict(list)
    for one in data.sums:
        if one.signs:  # it is a rule over several nurses
            continue
        for limit in one.sides():
            counts_shifts = all(term.days == 1 and not term.weights.of[0] for term in limit.terms)
            if limit.over is None and counts_shifts:
                is_a_minimum = limit.reach()[0] < 0  # a minimum has been negated
                limits_by_rule[limit.nurses, limit.name, is_a_minimum].append(limit)

    budgets: list[list[Budget]] = [[] for _ in data.everyone]
    for (nurses, _, _), limits in limits_by_rule.items():
        used = np.zeros((data.days, data.values), np.int64)
        for limit in limits:
            for term in limit.terms:
                used[term.day] += term.weights.of
        uses = [min(int(used[block].sum()) for block in kind) for kind in kinds]
        if any(uses):
            for nurse in nurses:
                budgets[nurse].append(Budget(uses, sum(limit.most for limit in limits)))
    return budgets


def _counting_model(data: Arrays) -> tuple[cp_model.CpModel, cp_model.IntVar, cp_model.IntVar]:
    """Build the integer program, and return it with its lowest and its highest load."""
    model = cpsat.Model()
    below, above = data.mean_limits()
    lowest = model.new_int_var(0, below, "lowest")
    highest = model.new_int_var(above, max(above, data.most_load()), "highest")
    kinds = _kinds(data)
    examples = [kind[0] for kind in kinds]

    takes_by_nurse = []
    for nurse, budgets in enumerate(_budgets(data, kinds)):
        allowed = data.allowed[nurse]
        takes = []  # how many blocks of each kind the nurse takes
        for kind in kinds:
            open_to_them = [block for block in kind if allowed[block].all()]
            takes.append(model.new_int_var(0, len(open_to_them), ""))
        takes_by_nurse.append(takes)
        if nurse in data.sharers:
            weights = [int(data.weight[nurse][block].sum()) for block in examples]
            load = int(data.carried[nurse]) + Expression.weighted_sum(takes, weights)
            model.add(lowest <= load)
            model.add(load <= highest)
        for budget in budgets:
            model.add(Expression.weighted_sum(takes, budget.uses) <= budget.most)
        days_worked = Expression.weighted_sum(takes, [len(block.days) for block in examples])
        days_available = int(allowed[:, 1:].any(axis=1).sum())
        model.add(days_worked <= days_available)

    for number, kind in enumerate(kinds):  # all the work is done
        needed = sum(int(data.required[block.days[0], block.value]) for block in kind)
        model.add(Expression.sum([takes[number] for takes in takes_by_nurse]) == needed)
    model.minimize(highest - lowest)
    return model, lowest, highest

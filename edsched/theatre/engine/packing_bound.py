"""A bound on the makespan from the rooms alone, by column generation.

A room's list must fit before the makespan, with the recovery of its last case, and priorities say
which case that can be. Put a price on each case. If the dearest lists of all the rooms are together
worth less than all the cases, then no choice of lists holds every case.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from ortools.linear_solver import pywraplp  # type: ignore[import-untyped]

from edsched.core.solving.run import TOLERANCE, Run
from edsched.theatre.engine.arrays import Arrays

Floats = NDArray[np.float64]


class _Item(NamedTuple):
    case: int
    slots: int  # with the turnover
    spare: int  # what the list needs beyond its slots, if this case is its last


def raise_bound(data: Arrays, run: Run, deadline: float) -> None:
    """One slot at a time, for as long as the lists cannot hold the cases."""
    makespan = max(_by_arithmetic(data), round(max(0, run.bound) / data.point))
    run.raise_bound(makespan * data.point)
    rooms = [_items(data, room) for room in data.rooms if not run.over]
    while _is_too_short(makespan, rooms, len(data.cases), run, deadline):
        makespan += 1
        run.raise_bound(makespan * data.point)


def _by_arithmetic(data: Arrays) -> int:
    """The case that must end last, or the rooms' mean load and then the shortest recovery."""
    cases = data.cases.values()
    last = max(case.starts[0] + case.slots + case.recovery for case in cases)
    load = math.ceil(sum(case.slots + case.turnover for case in cases) / len(data.rooms))
    return max(last, load + min(case.recovery - case.turnover for case in cases))


def _items(data: Arrays, room: str) -> list[_Item]:
    """In such an order that, of any list, the latest here is the best one to end with."""
    own = {n: case for n, case in enumerate(data.cases.values()) if room in case.rooms}
    opens = min((case.rooms[room][0] for case in own.values()), default=0)
    spare = {n: opens + case.recovery - case.turnover for n, case in own.items()}
    ranked = sorted((c.rank, -spare[n], n) for n, c in own.items() if c.rank is not None)
    least = min(spare.values(), default=0)
    ranked += [(0, -least, n) for n, c in own.items() if c.rank is None]
    return [_Item(n, own[n].slots + own[n].turnover, -minus) for _, minus, n in ranked]


def _dearest(items: list[_Item], prices: Floats, makespan: int) -> tuple[float, list[int]]:
    """A knapsack. ``best[n, slots]`` is the most that fits so many slots, of the first n items."""
    size = makespan + 1 - min((item.spare for item in items), default=0)
    best, worth, last, left = np.zeros((len(items) + 1, max(0, size))), 0.0, -1, 0
    for n, (case, slots, spare) in enumerate(items):
        if (before := makespan - spare - slots) >= 0 and best[n, before] + prices[case] > worth:
            worth, last, left = best[n, before] + prices[case], n, before
        best[n + 1] = best[n]
        best[n + 1, slots:] = np.maximum(best[n, slots:], best[n, :-slots] + prices[case])
    chosen = [items[last].case] if last >= 0 else []
    for n in reversed(range(last)):
        if best[n + 1, left] > best[n, left]:
            chosen.append(items[n].case)
            left -= items[n].slots
    return worth, chosen


def _is_too_short(
    makespan: int, rooms: list[list[_Item]], cases: int, run: Run, deadline: float
) -> bool:
    """The prices are those of an LP that covers as much as it can with the lists found so far."""
    lp, slots = pywraplp.Solver.CreateSolver("GLOP"), np.ones(cases)
    for case, own, _ in (item for items in rooms for item in items):
        slots[case] = own
    covered = [lp.Add(lp.NumVar(0, 1, "") >= 1) for _ in range(cases)]
    one_list = [lp.Constraint(0, 1) for _ in rooms]
    for left_out, cost in zip(lp.variables(), slots, strict=True):
        lp.Objective().SetCoefficient(left_out, cost)
    prices = slots
    while not run.over and run.elapsed < deadline:
        lists = [_dearest(items, prices, makespan) for items in rooms]
        if sum(worth for worth, _ in lists) < prices.sum() - TOLERANCE:
            return True
        for room, (_, chosen) in zip(one_list, lists, strict=True):
            share = lp.NumVar(0, lp.infinity(), "")
            for row in (room, *(covered[case] for case in chosen)):
                row.SetCoefficient(share, 1)
        if lp.Solve() != lp.OPTIMAL or lp.Objective().Value() < 100 * TOLERANCE:
            break
        prices = np.array([max(0.0, row.dual_value()) for row in covered])
    return False

"""A lower bound on the makespan from the rooms alone, by column generation.

It is the cutting stock bound of Gilmore and Gomory (1961). A column is one room's list of cases.
The list must fit before the makespan, with the recovery of its last case, and priorities say which
case that can be. To test a makespan:

1. The master LP covers as much of the work as it can with the columns so far, one for each room.
2. Its duals give each case a value. A knapsack finds the most valuable list for each room.
3. If those lists are together worth less than all the cases, no choice of lists holds every case,
   and the makespan is too short. Otherwise they join the master, and we go back to step 1.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from ortools.linear_solver import pywraplp  # type: ignore[import-untyped]

from edsched.core.solving.run import TOLERANCE, Run
from edsched.theatre.engine.arrays import Arrays

Floats = NDArray[np.float64]

_ALL_COVERED = 100 * TOLERANCE  # slots of work left out, below which the rest is the LP's round-off


class _Item(NamedTuple):
    """A case, as one room's knapsack sees it."""

    case: int
    slots: int  # with the turnover
    spare: int  # what the list needs beyond its slots, if this case is its last


def raise_bound(data: Arrays, run: Run, deadline: float) -> None:
    """Raise the run's bound one slot at a time, for as long as the rooms cannot hold the cases."""
    makespan = max(_by_arithmetic(data), round(max(0, run.bound) / data.point))
    run.raise_bound(makespan * data.point)
    rooms = [_items(data, room) for room in data.rooms if not run.over]
    while _is_too_short(makespan, rooms, len(data.cases), run, deadline):
        makespan += 1
        run.raise_bound(makespan * data.point)


def _by_arithmetic(data: Arrays) -> int:
    """Take the case that must end last, or the rooms' mean load and then the shortest recovery."""
    cases = data.cases.values()
    last = max(case.starts[0] + case.stay for case in cases)
    load = math.ceil(sum(case.slots + case.turnover for case in cases) / len(data.rooms))
    return max(last, load + min(case.recovery - case.turnover for case in cases))


def _items(data: Arrays, room: str) -> list[_Item]:
    """List a room's cases in such an order that any list does best to end with its latest here."""
    own = {n: case for n, case in enumerate(data.cases.values()) if room in case.rooms}
    opens = min((case.rooms[room][0] for case in own.values()), default=0)
    spare = {n: opens + case.recovery - case.turnover for n, case in own.items()}
    ranked = [n for n in own if own[n].rank is not None]
    ranked.sort(key=lambda n: (own[n].rank, -spare[n]))
    # An emergency may go anywhere in a list, so it is given the least spare time of any case.
    emergencies = [n for n in own if own[n].rank is None]
    spare.update(dict.fromkeys(emergencies, min(spare.values(), default=0)))
    return [_Item(n, own[n].slots + own[n].turnover, spare[n]) for n in ranked + emergencies]


def _best_list(items: list[_Item], duals: Floats, makespan: int) -> tuple[float, list[int]]:
    """Solve the pricing problem by dynamic programming. Return the list's value and its cases.

    ``best[n, slots]`` is the greatest value that fits in so many slots, of the first n items.
    """
    size = makespan + 1 - min((item.spare for item in items), default=0)
    best = np.zeros((len(items) + 1, max(0, size)))
    value = 0.0
    last = None  # the item that ends the best list
    left = 0  # the slots before it
    for n, (case, slots, spare) in enumerate(items):
        before = makespan - spare - slots
        if before >= 0 and best[n, before] + duals[case] > value:
            value = best[n, before] + duals[case]
            last = n
            left = before
        best[n + 1] = best[n]
        best[n + 1, slots:] = np.maximum(best[n, slots:], best[n, :-slots] + duals[case])
    if last is None:
        return value, []
    chosen = [items[last].case]
    for n in reversed(range(last)):
        if best[n + 1, left] > best[n, left]:
            chosen.append(items[n].case)
            left -= items[n].slots
    return value, chosen


def _is_too_short(
    makespan: int, rooms: list[list[_Item]], cases: int, run: Run, deadline: float
) -> bool:
    """Generate columns until the makespan is refuted, all work is covered, or the time is up."""
    slots = np.ones(cases)
    for items in rooms:
        for item in items:
            slots[item.case] = item.slots
    master = pywraplp.Solver.CreateSolver("GLOP")
    left_out = [master.NumVar(0, 1, "") for _ in range(cases)]
    covered = [master.Add(variable >= 1) for variable in left_out]  # columns join these rows
    one_list = [master.Constraint(0, 1) for _ in rooms]
    for variable, cost in zip(left_out, slots, strict=True):
        master.Objective().SetCoefficient(variable, cost)
    duals = slots
    while not run.over and run.elapsed < deadline:
        lists = [_best_list(items, duals, makespan) for items in rooms]
        if sum(value for value, _ in lists) < duals.sum() - TOLERANCE:
            return True
        for room, (_, chosen) in zip(one_list, lists, strict=True):
            column = master.NumVar(0, master.infinity(), "")
            room.SetCoefficient(column, 1)
            for case in chosen:
                covered[case].SetCoefficient(column, 1)
        if master.Solve() != master.OPTIMAL or master.Objective().Value() < _ALL_COVERED:
            break
        duals = np.array([max(0.0, row.dual_value()) for row in covered])
    return False

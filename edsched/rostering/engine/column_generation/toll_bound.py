"""A bound for rosters so long that pricing keeps to a corridor, and so proves nothing.

Here no total is counted along the path. Hours, weekends and each capped shift have a toll instead,
which leaves a small shortest path. Any tolls and prices give a Lagrangian bound, and subgradient
steps raise it. Over a year, little is lost by keeping a total only on average.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import Floats, Ints, kernel
from edsched.rostering.engine.column_generation.automaton import Automata
from edsched.rostering.engine.column_generation.relaxation import Blend
from edsched.rostering.engine.column_generation.shortest_paths import NEVER, Totals

TICKS, WEEKENDS = -2, -1  # a nurse's tolls are by value, and then these
_LAST_STEP = 0.02  # grains
_MEMORY = 0.93  # of earlier slopes, in each step


@kernel
def cheapest_paths(
    machines: Automata, totals: Totals, costs: Floats, tolls: Floats, lines: Ints, used: Floats
) -> float:
    """For as many nurses as there are ``lines``: the cheapest line with its ``tolls``, and what it
    has ``used`` of each total. Returns the sum of their costs."""
    (_, days, values), total = costs.shape, 0.0
    rest = np.full((days + 1, machines.states.max() + 1), np.inf)  # the last place is BARRED
    best, cost = np.zeros(rest.shape, np.int64), np.zeros((2, values))
    rest[days, 0] = 0.0
    for nurse in range(len(lines)):
        toll, ticks, is_weekend = tolls[nurse], totals.ticks[nurse], totals.is_weekend[nurse]
        for day in range(days - 1, -1, -1):
            for value in range(values):  # by whether the weekend has counted
                cost[1, value] = (
                    costs[nurse, day, value] + toll[value] + toll[TICKS] * ticks[day, value]
                )
                cost[0, value] = cost[1, value] + toll[WEEKENDS] * is_weekend[day, value]
            open_values: Any = np.flatnonzero(cost[1] < NEVER / 2)
            for state in range(machines.states[nurse, day]):
                arcs, least, choice = machines.first[nurse, day] + state, np.inf, 0
                today, later = cost[int(machines.is_counted[arcs])], rest[day + 1]
                for value in open_values:
                    through = (
                        today[value]
                        + machines.cost[arcs, value]
                        + later[machines.after[arcs, value]]
                    )
                    choice, least = value if through < least else choice, min(least, through)
                rest[day, state], best[day, state] = least, choice
        if not machines.states[nurse, 0] or rest[0, 0] == np.inf:
            return np.inf
        total, state = total + rest[0, 0], 0
        for day in range(days):
            arcs, value = machines.first[nurse, day] + state, best[day, state]
            lines[nurse, day], state = value, machines.after[arcs, value]
            used[nurse, value] += 1
            used[nurse, TICKS] += ticks[day, value]
            used[nurse, WEEKENDS] += is_weekend[day, value] and not machines.is_counted[arcs]
    return total


def compile_for(blend: Blend) -> None:
    net, nothing = blend.pricer.net, np.zeros((0, 0))
    cheapest_paths(net.machines, net.whole, net.own, nothing, nothing.astype(np.int64), nothing)


def climb(blend: Blend, prices: Floats, progress: Iterable[float]) -> Iterator[float]:
    """A bound for each round. ``prices`` move along, in steps that shrink with the ``progress``."""
    data, net = blend.data, blend.pricer.net
    own, tolls = np.where(data.allowed, net.own, NEVER), np.zeros((data.nurses, data.values + 2))
    scale, lowest = np.ones(tolls.shape), np.zeros(tolls.shape)
    scale[:, TICKS], lowest[:, TICKS] = 1 / net.whole.ticks.max(axis=(1, 2)).clip(1), -np.inf
    by_row, by_total, first_step = _Slope(), _Slope(), max(blend.dearest / 2, blend.grain)
    for share in progress:
        blend.spend(1 + data.nurses // 20)  # such a line takes far less than one that is priced
        lines, used = np.zeros((data.nurses, data.days), np.int64), np.zeros(tolls.shape)
        costs = own - net.master.earnings(prices, own.shape[1:])
        paths = cheapest_paths(net.machines, net.whole, costs, tolls, lines, used)
        limits, charges = _limits(net.whole, tolls, used)
        if not np.isfinite(bound := prices @ net.master.required + paths + charges):
            return
        yield bound - (tolls * limits).sum()
        step = first_step ** (1 - share) * (_LAST_STEP * blend.grain) ** share
        lacking = net.master.required - blend.staffed(blend.everyone, lines)
        prices[:] = (prices + step * by_row.along(lacking)).clip(blend.floor, blend.ceiling)
        tolls = np.maximum(lowest, tolls + step * scale * by_total.along(used - limits))


def _limits(totals: Totals, tolls: Floats, used: Floats) -> tuple[Floats, float]:
    """The legal totals that the tolls would pay most for, and what those totals cost."""
    ticks = np.arange(totals.at_the_end.shape[1])
    is_legal = (totals.lowest[:, -1:] <= ticks) & (ticks <= totals.highest[:, -1:])
    charges = np.where(is_legal, totals.at_the_end, np.inf)
    chosen = (charges - tolls[:, TICKS, None] * ticks).argmin(axis=1)
    limits = np.column_stack([totals.caps, chosen, (totals.weekend_counts - 1).clip(0)])
    is_slack: NDArray[np.bool_] = (tolls == 0) & (used < limits)
    is_slack[:, TICKS] = False
    return np.where(is_slack, used, limits), charges[np.arange(len(tolls)), chosen].sum()


class _Slope:
    """Adam (Kingma and Ba 2015): each price moves by its recent slopes' mean over their size."""

    def __init__(self) -> None:
        self.mean = self.square = np.zeros(1)
        self.weight = 0.0

    def along(self, slope: Floats) -> Floats:
        self.mean, self.square = _MEMORY * self.mean + slope, _MEMORY * self.square + slope**2
        self.weight = _MEMORY * self.weight + 1
        return self.mean / (np.sqrt(self.square * self.weight) + 1e-9)

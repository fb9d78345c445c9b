"""A Lagrangian bound (Fisher 1981) for long rosters, whose pricing is not exact and proves nothing.

Beside the master's rows, it relaxes every total of a nurse: hours, weekends and each capped shift.
What is left is a small shortest path through the nurse's automaton. A round has three steps:

1. Find each nurse's cheapest path, with every total charged at its Lagrange multiplier.
2. Add those costs up, with the rows' and totals' limits at their multipliers. That is a bound.
3. Take a subgradient step: raise the multiplier of each limit that the paths break.

Over a year, little is lost by keeping a total only on average.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import Floats, Ints, kernel
from edsched.rostering.engine.column_generation import params
from edsched.rostering.engine.column_generation.pricing.automaton import Automata
from edsched.rostering.engine.column_generation.pricing.resources import Resources
from edsched.rostering.engine.column_generation.pricing.shortest_paths import NEVER
from edsched.rostering.engine.column_generation.relaxation import Relaxation

AMOUNT, WEEKENDS = -2, -1  # a nurse has a total for each value, and then these two
_TINY = 1e-9  # keeps a divisor above 0


@kernel
def cheapest_paths(
    automata: Automata,
    resources: Resources,
    costs: Floats,
    multipliers: Floats,
    schedules: Ints,
    used: Floats,
) -> float:
    """Fill ``schedules`` with each nurse's cheapest path and ``used`` with its totals, and return
    the sum of their costs. ``costs`` are by nurse, day and value."""
    _, days, values = costs.shape
    # By day and state. BARRED is −1, and so reads the spare last place, which stays infinite.
    cost_to_go = np.full((days + 1, automata.states.max() + 1), np.inf)
    cost_to_go[days, 0] = 0.0
    best_value = np.zeros(cost_to_go.shape, np.int64)
    plain_cost, with_weekend = np.zeros(values), np.zeros(values)
    total = 0.0
    for nurse in range(len(schedules)):
        own = multipliers[nurse]
        amounts, is_weekend = resources.amounts[nurse], resources.is_weekend[nurse]
        for day in range(days - 1, -1, -1):
            for value in range(values):
                cost = costs[nurse, day, value] + own[value] + own[AMOUNT] * amounts[day, value]
                plain_cost[value] = cost
                with_weekend[value] = cost + own[WEEKENDS] if is_weekend[day, value] else cost
            open_values: Any = np.flatnonzero(plain_cost < NEVER / 2)
            later = cost_to_go[day + 1]
            for state in range(automata.states[nurse, day]):
                node = automata.first[nurse, day] + state
                today = plain_cost if automata.is_counted[node] else with_weekend
                choice, least = 0, np.inf
                for value in open_values:
                    arc_cost = today[value] + automata.cost[node, value]
                    through = arc_cost + later[automata.after[node, value]]
                    choice = value if through < least else choice
                    least = min(least, through)
                cost_to_go[day, state] = least
                best_value[day, state] = choice
        if automata.states[nurse, 0] == 0 or cost_to_go[0, 0] == np.inf:
            return np.inf
        total += cost_to_go[0, 0]

        state = 0
        for day in range(days):
            node = automata.first[nurse, day] + state
            value = best_value[day, state]
            schedules[nurse, day] = value
            used[nurse, value] += 1
            used[nurse, AMOUNT] += amounts[day, value]
            if is_weekend[day, value] and not automata.is_counted[node]:
                used[nurse, WEEKENDS] += 1
            state = automata.after[node, value]
    return total


def compile_for(lp: Relaxation) -> None:
    """Call the kernel with no nurses, so that Numba compiles it."""
    parts = lp.pricer.parts
    nothing = np.zeros((0, 0))
    no_schedules = nothing.astype(np.int64)
    cheapest_paths(parts.automata, parts.resources, parts.costs, nothing, no_schedules, nothing)


def bounds(lp: Relaxation, prices: Floats, progress: Iterable[float]) -> Iterator[float]:
    """Yield a bound for each round. ``prices`` are the rows' multipliers, and change in place.
    The steps shrink as ``progress`` runs from 0 to 1."""
    data, parts = lp.data, lp.pricer.parts
    own_costs = np.where(data.allowed, parts.costs, NEVER)
    multipliers = np.zeros((data.nurses, data.values + 2))
    lowest = np.zeros(multipliers.shape)
    lowest[:, AMOUNT] = -np.inf  # since hours have a least as well as a most
    highest = np.full(multipliers.shape, np.inf)
    highest[:, WEEKENDS] = parts.resources.weekend_price
    scale = np.ones(multipliers.shape)
    scale[:, AMOUNT] = 1 / parts.resources.amounts.max(axis=(1, 2)).clip(1)  # to one shift
    first_step = max(params.FIRST_SUBGRADIENT_STEP * lp.dearest, lp.cost_unit)
    last_step = params.LAST_SUBGRADIENT_STEP * lp.cost_unit
    for_rows, for_totals = _Adam(), _Adam()
    for share in progress:
        lp.spend(1 + data.nurses // params.PATHS_A_COLUMN)
        schedules = np.zeros((data.nurses, data.days), np.int64)
        used = np.zeros(multipliers.shape)
        costs = own_costs - parts.master.earnings(prices, own_costs.shape[1:])
        paths = cheapest_paths(parts.automata, parts.resources, costs, multipliers, schedules, used)
        limits, final_costs = _limits(parts.resources, multipliers, used)
        bound = prices @ parts.master.required + paths + final_costs - (multipliers * limits).sum()
        if not np.isfinite(bound):
            return
        yield bound

        step = first_step ** (1 - share) * last_step**share
        prices += step * for_rows.direction(lp.lacking(schedules))
        prices[:] = prices.clip(lp.rows.floor, lp.rows.ceiling)
        multipliers += step * scale * for_totals.direction(used - limits)
        multipliers = multipliers.clip(lowest, highest)


def _limits(resources: Resources, multipliers: Floats, used: Floats) -> tuple[Floats, float]:
    """Choose the legal totals that are cheapest at these multipliers, and return them with what
    they cost. A total that has room and no multiplier is left as it is ``used``."""
    amounts = np.arange(resources.final_cost.shape[1])
    is_legal = (resources.lowest[:, -1:] <= amounts) & (amounts <= resources.highest[:, -1:])
    costs = np.where(is_legal, resources.final_cost, np.inf)
    chosen = (costs - multipliers[:, AMOUNT, None] * amounts).argmin(axis=1)
    most_weekends = (resources.weekend_counts - 1).clip(0)
    limits = np.column_stack([resources.caps, chosen, most_weekends])
    has_room: NDArray[np.bool_] = (multipliers == 0) & (used < limits)
    has_room[:, AMOUNT] = False
    return np.where(has_room, used, limits), costs[np.arange(len(chosen)), chosen].sum()


class _Adam:
    """Smooths subgradients as Adam does (Kingma and Ba 2015): each multiplier moves by the mean
    of its recent subgradients, divided by their root mean square."""

    def __init__(self) -> None:
        self.total = np.zeros(1)
        self.squares = np.zeros(1)
        self.count = 0.0

    def direction(self, subgradient: Floats) -> Floats:
        self.total = params.SUBGRADIENT_MEMORY * self.total + subgradient
        self.squares = params.SUBGRADIENT_MEMORY * self.squares + subgradient**2
        self.count = params.SUBGRADIENT_MEMORY * self.count + 1
        return self.total / (np.sqrt(self.squares * self.count) + _TINY)

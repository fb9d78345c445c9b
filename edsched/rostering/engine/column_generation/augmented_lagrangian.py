"""Kernels that solve the restricted master by the augmented Lagrangian method (Hestenes 1969).

Each nurse has a few columns, with weights that add up to 1. The method repeats three steps:

1. A row's price is its Lagrange multiplier, plus ``rho`` times what the row lacks. It is held
   between the price of one nurse too many and that of one too few.
2. Each nurse in turn moves weight from the columns that are dear at those prices to cheap ones.
3. The multipliers move a part of the way to the prices.

Unlike the simplex method, it can stop at any time and go on after any change.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import NONE, Floats, Ints, inner, kernel
from edsched.rostering.engine.column_generation import params

_TINY = 1e-9  # keeps a divisor above 0
_LEAST_SAVING = 1e-6  # a new column that saves less is no better
_WEIGHT_FIRST = 1e12  # ranks columns by their weight, and only then by their cost


class Rows(NamedTuple):
    """The state of the master problem. Each array is by row, and the first three are `Master`'s."""

    required: Floats
    floor: Floats
    ceiling: Floats
    staffed: Floats  # by the columns at their present weights
    multipliers: Floats
    prices: Floats
    difference: Floats  # between two columns. It is scratch space, and is left at 0.


class Pool(NamedTuple):
    """The columns in hand."""

    rows: NDArray[np.uint32]  # by nurse, column and slot: the row that it fills
    costs: Floats  # by nurse and column
    weights: Floats  # by nurse and column
    sizes: Ints  # by nurse: how many columns are in use
    days: int  # how many of the slots are days. No two of those can have the same row.


@inner
def add_staff(rows: Rows, row: int, nurses: float, rho: float) -> None:
    """Add so many nurses to a row, and bring its price up to date."""
    rows.staffed[row] += nurses
    price = rows.multipliers[row] + rho * (rows.required[row] - rows.staffed[row])
    rows.prices[row] = min(max(price, rows.floor[row]), rows.ceiling[row])


@inner
def net_cost(rows: Rows, pool: Pool, nurse: int, column: int) -> float:
    """Return a column's cost less the prices of its rows. That is its reduced cost, but for a
    constant that all of the nurse's columns share."""
    earned = 0.0
    for slot in range(pool.rows.shape[2]):
        earned += rows.prices[pool.rows[nurse, column, slot]]
    return pool.costs[nurse, column] - earned


@inner
def move_weight(
    rows: Rows, pool: Pool, nurse: int, source: int, target: int, weight: float, rho: float
) -> None:
    """Move weight from one of a nurse's columns to another."""
    pool.weights[nurse, source] -= weight
    pool.weights[nurse, target] += weight
    for slot in range(pool.rows.shape[2]):
        loses, gains = pool.rows[nurse, source, slot], pool.rows[nurse, target, slot]
        if loses != gains:
            add_staff(rows, loses, -weight, rho)
            add_staff(rows, gains, weight, rho)


@inner
def price_slope(rows: Rows, row: int) -> float:
    """Return 1 if a row's price answers to its staff, and 0 if the row is free."""
    return 1.0 if rows.floor[row] < rows.ceiling[row] else 0.0


@inner
def equalize(rows: Rows, pool: Pool, nurse: int, dear: int, cheap: int, rho: float) -> None:
    """Take a Newton step: move as much weight as would leave two columns equally dear."""
    saving = pool.costs[nurse, dear] - pool.costs[nurse, cheap]
    curvature = _TINY
    for slot in range(pool.rows.shape[2]):
        loses, gains = pool.rows[nurse, dear, slot], pool.rows[nurse, cheap, slot]
        saving += rows.prices[gains] - rows.prices[loses]
        if slot >= pool.days:  # several of these slots may share a row, so add them up first
            rows.difference[loses] -= 1
            rows.difference[gains] += 1
        elif loses != gains:
            curvature += price_slope(rows, loses) + price_slope(rows, gains)
    for slot in range(pool.days, pool.rows.shape[2]):
        for row in (pool.rows[nurse, dear, slot], pool.rows[nurse, cheap, slot]):
            curvature += price_slope(rows, row) * rows.difference[row] ** 2
            rows.difference[row] = 0
    if saving > 0:
        weight = min(pool.weights[nurse, dear], saving / (rho * curvature))
        move_weight(rows, pool, nurse, dear, cheap, weight, rho)


@inner
def rebalance(rows: Rows, pool: Pool, nurse: int, net: Floats, rho: float) -> None:
    """Equalize a nurse's dearest column in use with their cheapest, and then the next such pairs.
    ``net`` is scratch space."""
    size = pool.sizes[nurse]
    if size == 1:
        return
    for column in range(size):
        net[column] = net_cost(rows, pool, nurse, column)
    for _ in range(min(params.PAIRS_A_SWEEP, size // 2)):
        dear, most = NONE, -np.inf
        cheap, least = NONE, np.inf
        for column in range(size):
            if net[column] > most and pool.weights[nurse, column] > 0:
                dear, most = column, net[column]
            if net[column] < least:
                cheap, least = column, net[column]
        if most <= least:
            break
        equalize(rows, pool, nurse, dear, cheap, rho)
        net[dear] = net[cheap] = np.nan  # so that neither is chosen again


@kernel
def sweep(rows: Rows, pool: Pool, nurses: Ints, sweeps: int, rho: float, step: float) -> None:
    """Rebalance these nurses, and move the multipliers this ``step`` of the way to the prices."""
    net = np.empty(params.COLUMNS_A_NURSE)
    for _ in range(sweeps):
        for nurse in nurses:
            rebalance(rows, pool, nurse, net, rho)
        for row in range(len(rows.prices)):
            rows.multipliers[row] += step * (rows.prices[row] - rows.multipliers[row])
            add_staff(rows, row, 0.0, rho)


@inner
def drop(pool: Pool, nurse: int, column: int) -> None:
    """Delete a column that has no weight. The nurse's last column takes its place."""
    pool.sizes[nurse] -= 1
    last = pool.sizes[nurse]
    pool.costs[nurse, column] = pool.costs[nurse, last]
    pool.weights[nurse, column] = pool.weights[nurse, last]
    pool.weights[nurse, last] = 0.0
    for slot in range(pool.rows.shape[2]):
        pool.rows[nurse, column, slot] = pool.rows[nurse, last, slot]


@kernel
def add_columns(
    rows: Rows, pool: Pool, nurses: Ints, columns: Ints, costs: Floats, rho: float
) -> float:
    """Add each nurse's new column if it is cheaper than all of theirs, and return what these save.
    In a full pool, it replaces the dearest of the columns with the least weight."""
    saved = 0.0
    for place, nurse in enumerate(nurses):
        new_net = costs[place]
        for row in columns[place]:
            new_net -= rows.prices[row]
        least_net = np.inf
        worst, worst_rank = 0, -np.inf
        for column in range(pool.sizes[nurse]):
            net = net_cost(rows, pool, nurse, column)
            least_net = min(least_net, net)
            rank = net - _WEIGHT_FIRST * pool.weights[nurse, column]
            if rank > worst_rank:
                worst, worst_rank = column, rank
        if new_net >= least_net - _LEAST_SAVING:
            continue
        saved += least_net - new_net
        if pool.sizes[nurse] == params.COLUMNS_A_NURSE:
            neighbour = (worst + 1) % params.COLUMNS_A_NURSE
            move_weight(rows, pool, nurse, worst, neighbour, pool.weights[nurse, worst], rho)
            drop(pool, nurse, worst)
        new = pool.sizes[nurse]
        pool.sizes[nurse] += 1
        pool.costs[nurse, new] = costs[place]
        pool.weights[nurse, new] = 0.0
        for slot in range(columns.shape[1]):
            pool.rows[nurse, new, slot] = columns[place, slot]
    return saved


@kernel
def keep_only(
    rows: Rows, pool: Pool, nurse: int, day: int, is_allowed: NDArray[np.bool_], rho: float
) -> bool:
    """Drop a nurse's columns whose value on a day is not allowed, and give their weight to the
    heaviest that is left. If none with any weight would be left, do nothing and return False."""
    values = len(is_allowed)
    that_day = pool.rows[nurse, :, day]
    heaviest, most = NONE, 0.0
    for column in range(pool.sizes[nurse]):
        if is_allowed[that_day[column] % values] and pool.weights[nurse, column] > most:
            heaviest, most = column, pool.weights[nurse, column]
    if heaviest == NONE:
        return False
    for column in range(pool.sizes[nurse]):
        if not is_allowed[that_day[column] % values]:
            move_weight(rows, pool, nurse, column, heaviest, pool.weights[nurse, column], rho)
    for column in range(pool.sizes[nurse] - 1, -1, -1):
        if not is_allowed[that_day[column] % values]:
            drop(pool, nurse, column)
    return True


@kernel
def shares(pool: Pool, nurses: Ints, duty_of: Ints) -> Floats:
    """Return how much each of these nurses works of each duty on each day, in whatever skill."""
    found = np.zeros((len(nurses), pool.days, duty_of.max() + 1))
    for place, nurse in enumerate(nurses):
        for column in range(pool.sizes[nurse]):
            for day in range(pool.days):
                value = pool.rows[nurse, column, day] - day * len(duty_of)
                found[place, day, duty_of[value]] += pool.weights[nurse, column]
    return found

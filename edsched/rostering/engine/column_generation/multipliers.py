"""The linear relaxation, in which each nurse works a blend of lines, by the method of multipliers.

A row's price is its multiplier, plus ``stiffness`` times what it lacks, held within what one too
many or too few would cost. Each nurse in turn moves weight from dear lines to
cheap ones, and the multipliers follow the prices. Unlike the simplex method, it can stop any time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import Floats, Ints, inner, kernel

LINES = 48  # for each nurse
_PAIRS = 4  # of lines between which a nurse moves weight in one turn


class Market(NamedTuple):
    """By row of the master problem."""

    required: Floats
    floor: Floats
    ceiling: Floats
    staffed: Floats
    multipliers: Floats
    prices: Floats
    moved: Floats  # scratch, which is left at 0


class Pool(NamedTuple):
    """By nurse and line. A nurse's weights add up to 1."""

    cells: NDArray[np.uint32]  # also by slot: the row that it fills
    costs: Floats
    weights: Floats
    sizes: Ints  # by nurse
    days: int  # the first slots, no two of which can have the same row


@inner
def staff(market: Market, cell: int, nurses: float, stiffness: float) -> None:
    market.staffed[cell] += nurses
    price = market.multipliers[cell] + stiffness * (market.required[cell] - market.staffed[cell])
    market.prices[cell] = min(max(price, market.floor[cell]), market.ceiling[cell])


@inner
def net_cost(market: Market, pool: Pool, nurse: int, line: int) -> float:
    earned = 0.0
    for slot in range(pool.cells.shape[2]):
        earned += market.prices[pool.cells[nurse, line, slot]]
    return pool.costs[nurse, line] - earned


@inner
def move(
    market: Market, pool: Pool, nurse: int, pair: tuple[int, int], weight: float, stiffness: float
) -> None:
    """Move weight from the first line to the second."""
    pool.weights[nurse, pair[0]] -= weight
    pool.weights[nurse, pair[1]] += weight
    for slot in range(pool.cells.shape[2]):
        given, taken = pool.cells[nurse, pair[0], slot], pool.cells[nurse, pair[1], slot]
        if given != taken:
            staff(market, given, -weight, stiffness)
            staff(market, taken, weight, stiffness)


@inner
def is_priced(market: Market, cell: int) -> float:
    return 1.0 * (market.floor[cell] < market.ceiling[cell])


@inner
def even_out(
    market: Market, pool: Pool, nurse: int, pair: tuple[int, int], stiffness: float
) -> None:
    """Move as much weight as would leave the two lines equally dear."""
    saving, moving = pool.costs[nurse, pair[0]] - pool.costs[nurse, pair[1]], 1e-9
    for slot in range(pool.cells.shape[2]):
        given, taken = pool.cells[nurse, pair[0], slot], pool.cells[nurse, pair[1], slot]
        saving += market.prices[taken] - market.prices[given]
        if slot < pool.days:
            moving += (given != taken) * (is_priced(market, given) + is_priced(market, taken))
        else:
            market.moved[given] -= 1
            market.moved[taken] += 1
    for slot in range(pool.days, pool.cells.shape[2]):
        for cell in (pool.cells[nurse, pair[0], slot], pool.cells[nurse, pair[1], slot]):
            moving += is_priced(market, cell) * market.moved[cell] ** 2
            market.moved[cell] = 0
    if saving > 0:
        weight = min(pool.weights[nurse, pair[0]], saving / (stiffness * moving))
        move(market, pool, nurse, pair, weight, stiffness)


@inner
def drop(pool: Pool, nurse: int, line: int) -> None:
    last = pool.sizes[nurse] = pool.sizes[nurse] - 1
    pool.costs[nurse, line] = pool.costs[nurse, last]
    pool.weights[nurse, line] = pool.weights[nurse, last]
    pool.weights[nurse, last] = 0.0
    for slot in range(pool.cells.shape[2]):
        pool.cells[nurse, line, slot] = pool.cells[nurse, last, slot]


@kernel
def settle(
    market: Market, pool: Pool, nurses: Ints, sweeps: int, stiffness: float, pace: float
) -> None:
    """After each sweep over ``nurses``, the multipliers go this share of the way to the prices."""
    net = np.empty(LINES)
    for _ in range(sweeps):
        for nurse in nurses:
            size = pool.sizes[nurse]
            for line in range(size if size > 1 else 0):
                net[line] = net_cost(market, pool, nurse, line)
            for _ in range(min(_PAIRS, size // 2)):
                dear, cheap, most, least = -1, -1, -np.inf, np.inf
                for line in range(size):
                    if net[line] > most and pool.weights[nurse, line] > 0:
                        dear, most = line, net[line]
                    if net[line] < least:
                        cheap, least = line, net[line]
                if most <= least:
                    break
                even_out(market, pool, nurse, (dear, cheap), stiffness)
                net[dear] = net[cheap] = np.nan
        for cell in range(len(market.prices)):
            market.multipliers[cell] += pace * (market.prices[cell] - market.multipliers[cell])
            staff(market, cell, 0.0, stiffness)


@kernel
def admit(
    market: Market, pool: Pool, nurses: Ints, cells: Ints, costs: Floats, stiffness: float
) -> float:
    """Add each nurse's new line if it is the cheapest of theirs. Returns what these save."""
    saved = 0.0
    for row, nurse in enumerate(nurses):
        cost, least, spare, dearest = costs[row], np.inf, 0, -np.inf
        for cell in cells[row]:
            cost -= market.prices[cell]
        for line in range(pool.sizes[nurse]):
            net = net_cost(market, pool, nurse, line)
            least, net = min(least, net), net - 1e12 * pool.weights[nurse, line]
            if net > dearest:
                spare, dearest = line, net
        if cost < least - 1e-6:
            saved += least - cost
            if pool.sizes[nurse] == LINES:
                move(
                    market,
                    pool,
                    nurse,
                    (spare, (spare + 1) % LINES),
                    pool.weights[nurse, spare],
                    stiffness,
                )
                drop(pool, nurse, spare)
            new = pool.sizes[nurse]
            pool.sizes[nurse] += 1
            pool.costs[nurse, new], pool.weights[nurse, new] = costs[row], 0.0
            for slot in range(cells.shape[1]):
                pool.cells[nurse, new, slot] = cells[row, slot]
    return saved


@kernel
def keep_only(
    market: Market, pool: Pool, nurse: int, day: int, values: NDArray[np.bool_], stiffness: float
) -> bool:
    """Drop a nurse's lines with other ``values`` that day, unless all that have weight do."""
    heir, most, cells = -1, 0.0, pool.cells[nurse, :, day]
    for line in range(pool.sizes[nurse]):
        if values[cells[line] % len(values)] and pool.weights[nurse, line] > most:
            heir, most = line, pool.weights[nurse, line]
    if heir < 0:
        return False
    for line in range(pool.sizes[nurse]):
        if not values[cells[line] % len(values)]:
            move(market, pool, nurse, (line, heir), pool.weights[nurse, line], stiffness)
    for line in range(pool.sizes[nurse] - 1, -1, -1):
        if not values[cells[line] % len(values)]:
            drop(pool, nurse, line)
    return True


@kernel
def shares(pool: Pool, nurses: Ints, cells: int) -> Floats:
    """By each of ``nurses`` and cell: how much of it they work."""
    found = np.zeros((len(nurses), cells))
    for row, nurse in enumerate(nurses):
        for line in range(pool.sizes[nurse]):
            for cell in pool.cells[nurse, line, : pool.days]:
                found[row, cell] += pool.weights[nurse, line]
    return found

"""Column generation: a blend of legal lines for each nurse, which fills the rows at the least cost.

Costs here are in steps, and leave out fairness, which is never below 0. A row that must hold is
given a high price. So a bound on these costs is a bound on the objective.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import Floats, Ints
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.cells import Roster
from edsched.rostering.engine.column_generation import multipliers, pricing
from edsched.rostering.engine.column_generation.multipliers import LINES, Market, Pool

_STIFFNESS = 3.0  # grains of price for a nurse lacking
_PACE = 0.3
_SWEEPS = 20  # of the master problem, for each round of pricing
_TRIES = 1_000_000  # in the search in depth for one line

State = list[NDArray[Any]]


class Blend:
    """``spend`` is told of each call for lines, and may raise to end the work.

    Attributes:
        grain, dearest: The smallest cost that matters, and the largest of one cell.
        allowed: By nurse, day and value: what new lines may have.
    """

    def __init__(
        self,
        data: Arrays,
        net: pricing.Network,
        random: np.random.Generator,
        spend: Callable[[int], None],
    ) -> None:
        self.data, self.random, self.spend, self.master = data, random, spend, net.master
        every = data.usual_prices(data.priced) or [1.0]
        self.grain, self.dearest = max(every[0], every[-1] / 300), every[-1]
        self.stiffness, firm = _STIFFNESS * self.grain, 10 * every[-1] + 100 * self.grain
        self.floor, self.ceiling = net.master.floor.clip(-firm), net.master.ceiling.clip(max=firm)
        self.pricer, self.allowed = pricing.Pricer(data, net, self.grain), data.allowed.copy()
        self.everyone, self.line_costs = np.arange(data.nurses), self.pricer.costs
        required = net.master.required
        self.market = Market(required, self.floor, self.ceiling, *np.zeros((4, len(required))))
        shape, sizes = (data.nurses, LINES), np.zeros(data.nurses, np.int64)
        cells = np.zeros((*shape, data.days + net.master.days.shape[1]), np.uint32)
        self.pool = Pool(cells, np.zeros(shape), np.zeros(shape), sizes, data.days)

    def call_each_kernel(self) -> None:
        nobody = self.everyone[:0]
        lines, _ = self.pricer.lines(nobody, self.floor, self.allowed)
        costs = self.line_costs(nobody, lines)
        multipliers.admit(self.market, self.pool, nobody, lines, costs, self.stiffness)
        multipliers.settle(self.market, self.pool, nobody, 0, self.stiffness, 0.0)
        multipliers.keep_only(self.market, self.pool, 0, 0, self.allowed[0, 0], self.stiffness)
        multipliers.shares(self.pool, nobody, 0)

    def lines(self, nurses: Ints, prices: Floats, tries: int = 0) -> tuple[Ints, Floats]:
        self.spend(len(nurses))
        return self.pricer.lines(nurses, prices, self.allowed, tries)

    def staffed(self, nurses: Ints, lines: Ints) -> Ints:
        """By row: how often these lines fill it."""
        return np.bincount(self.master.filled_by(nurses, lines).ravel(), minlength=len(self.floor))

    def rows_cost(self, lacking: Floats) -> float:
        return float(np.maximum(lacking * self.ceiling, lacking * self.floor).sum())

    def cost_of(self, roster: Roster) -> float:
        lacking = self.market.required - self.staffed(self.everyone, roster)
        return self.rows_cost(lacking) + self.line_costs(self.everyone, roster).sum()

    def is_legal(self, roster: Roster) -> bool:
        """Of a roster whose lines are legal by themselves."""
        lacking = self.market.required - self.staffed(self.everyone, roster)
        prices = np.where(lacking > 0, self.master.ceiling, self.master.floor)
        return bool(np.isfinite(prices[lacking != 0]).all())

    def cost(self) -> float:
        """With what the rows lack at today's prices. That settles far sooner than at their full."""
        lacking = self.market.required - self.market.staffed
        return float(self.market.prices @ lacking + (self.pool.costs * self.pool.weights).sum())

    def _changing(self) -> State:
        return [*self.market[3:], *self.pool[:-1], self.allowed]

    def saved(self) -> State:
        return [array.copy() for array in self._changing()]

    def restore(self, state: State) -> None:
        for array, saved in zip(self._changing(), state, strict=True):
            array[:] = saved

    def start_from(self, roster: Roster, prices: Floats) -> None:
        self.pricer.follow(roster)
        pool = self.pool
        pool.sizes[:], pool.weights[:], pool.weights[:, 0] = 1, 0, 1
        pool.cells[:, 0] = self.master.filled_by(self.everyone, roster)
        pool.costs[:, 0] = self.line_costs(self.everyone, roster)
        self.market.staffed[:] = self.staffed(self.everyone, roster)
        self.market.multipliers[:] = prices
        multipliers.settle(self.market, pool, self.everyone[:0], 1, self.stiffness, 0.0)

    def improve(self, nurses: Ints) -> float:
        """One round: a new line for each. Returns what these save at the prices of the time."""
        saved, parts = 0.0, self._parts(self.random.permutation(nurses))
        for part in parts:
            saved += self._admit(part, self.lines(part, self.market.prices)[0])
            multipliers.settle(
                self.market, self.pool, nurses, max(1, _SWEEPS // len(parts)), self.stiffness, _PACE
            )
        return saved

    def _admit(self, nurses: Ints, lines: Ints) -> float:
        nurses, lines = nurses[lines[:, 0] >= 0], lines[lines[:, 0] >= 0]
        rows, costs = self.master.filled_by(nurses, lines), self.line_costs(nurses, lines)
        return multipliers.admit(self.market, self.pool, nurses, rows, costs, self.stiffness)

    def _parts(self, nurses: Ints) -> list[Ints]:
        count = max(math.ceil(len(nurses) / self.pricer.batch), 1 + len(nurses) // 16)
        return [nurses[first::count].copy() for first in range(count)]  # or Numba compiles anew

    def bound(self) -> float:
        """The Lagrangian bound at the multipliers, less what single precision could have added.
        The lines that give it join the blend."""
        prices = self.market.multipliers.copy()
        bound = float(prices @ self.market.required)
        for part in self._parts(self.everyone):
            lines, least = self.lines(part, prices, _TRIES)
            bound += least.sum() - 1e-7 * self.data.days * (abs(least) + abs(prices).max()).sum()
            self._admit(part, lines)  # which quicker pricing may have missed
        return bound

    def shares(self, nurses: Ints) -> Floats:
        """By each of ``nurses``, day and value."""
        days, values = self.data.days, self.data.values
        return multipliers.shares(self.pool, nurses, days * values).reshape(-1, days, values)

    def fix(self, nurse: int, day: int, value: int, is_wanted: bool = True) -> None:
        """Demand a value or ban it, unless that would leave nothing of the nurse's blend."""
        values = (np.arange(self.data.values) == value) == is_wanted
        if multipliers.keep_only(self.market, self.pool, nurse, day, values, self.stiffness):
            self.allowed[nurse, day] &= values

    def heaviest(self) -> Roster:
        cells = self.pool.cells[self.everyone, self.pool.weights.argmax(axis=1), : self.data.days]
        return cells.astype(np.int64) % self.data.values

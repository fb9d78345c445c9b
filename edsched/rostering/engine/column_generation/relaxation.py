"""The linear relaxation, solved by column generation (Lübbecke and Desrosiers 2005).

A column is one nurse's legal schedule. In the relaxation, a nurse may work a fraction of each of
several columns. A round has two steps:

1. Pricing finds each nurse's cheapest column at the rows' present dual prices.
2. The restricted master, which has only the columns in hand, is solved a little further. That
   gives new weights and new prices.

Costs are in the ward's steps, and leave out fairness, which is never below 0. A row that must hold
has a high price in place of an infinite one. So a bound on these costs is a bound on the objective.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import NONE, Floats, Ints
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.cells import Roster
from edsched.rostering.engine.column_generation import augmented_lagrangian as kernels
from edsched.rostering.engine.column_generation import params
from edsched.rostering.engine.column_generation.pricing.decomposition import Decomposition
from edsched.rostering.engine.column_generation.pricing.pricer import Pricer
from edsched.rostering.engine.column_generation.skills import Skills

_SINGLE_PRECISION = 1e-7  # the relative error of one addition in pricing

State = list[NDArray[Any]]


class Relaxation:
    """The restricted master, its solution, and the means to price new columns for it.

    Attributes
    ----------
    spend : callable
        It is told how many columns are about to be priced, and may raise to end the work.
    cost_unit : float
        The smallest cost that matters. Tolerances and step lengths are multiples of it.
    dearest : float
        The largest cost of changing one cell.
    allowed : numpy.ndarray
        By nurse, day and value: whether a new column may have it. Dives and branches narrow it.
    """

    def __init__(
        self,
        data: Arrays,
        parts: Decomposition,
        random: np.random.Generator,
        spend: Callable[[int], None],
    ) -> None:
        self.data = data
        self.master = parts.master
        self.random = random
        self.spend = spend
        self.everyone = np.arange(data.nurses)
        self.allowed = data.allowed.copy()
        self.skills = Skills(data)

        prices = data.usual_prices(data.priced) or [1.0]
        self.dearest = max(prices)
        self.cost_unit = max(min(prices), self.dearest / params.MOST_UNITS_IN_A_PRICE)
        self.rho = params.RHO * self.cost_unit
        self.pricer = Pricer(data, parts, self.cost_unit)

        hard = params.HARD_ROW_PRICES * self.dearest + params.HARD_ROW_UNITS * self.cost_unit
        count = len(self.master.required)
        self.rows = kernels.Rows(
            required=self.master.required,
            floor=self.master.floor.clip(min=-hard),
            ceiling=self.master.ceiling.clip(max=hard),
            staffed=np.zeros(count),
            multipliers=np.zeros(count),
            prices=np.zeros(count),
            difference=np.zeros(count),
        )
        shape = (data.nurses, params.COLUMNS_A_NURSE)
        slots = data.days + self.master.days.shape[1]
        self.pool = kernels.Pool(
            rows=np.zeros((*shape, slots), np.uint32),
            costs=np.zeros(shape),
            weights=np.zeros(shape),
            sizes=np.zeros(data.nurses, np.int64),
            days=data.days,
        )

    def compile(self) -> None:
        """Call each kernel with nothing to do, so that Numba compiles it."""
        nobody = self.everyone[:0]
        schedules, _ = self.pricer.cheapest(nobody, self.rows.prices, self.allowed)
        costs = self.pricer.costs(nobody, schedules)
        kernels.add_columns(self.rows, self.pool, nobody, schedules, costs, self.rho)
        kernels.sweep(self.rows, self.pool, nobody, 0, self.rho, 0.0)
        kernels.keep_only(self.rows, self.pool, 0, 0, self.allowed[0, 0], self.rho)
        self.shares(nobody)

    # Column generation.

    def start_from(self, roster: Roster, multipliers: Floats) -> None:
        """Begin again, with a roster's schedules as the only columns."""
        self.pricer.centre_windows_on(roster)
        self.pool.sizes[:] = 1
        self.pool.weights[:] = 0
        self.pool.weights[:, 0] = 1
        self.pool.rows[:, 0] = self.master.filled_by(self.everyone, roster)
        self.pool.costs[:, 0] = self.pricer.costs(self.everyone, roster)
        self.rows.staffed[:] = self.staffed(self.everyone, roster)
        self.rows.multipliers[:] = multipliers
        kernels.sweep(self.rows, self.pool, self.everyone[:0], 1, self.rho, 0.0)  # sets the prices

    def one_round(self, nurses: Ints) -> float:
        """Price a column for each of these nurses, and solve the master further after each batch.
        Return what the new columns save at the prices that they were found with."""
        batches = self._batches(self.random.permutation(nurses))
        sweeps = max(1, params.SWEEPS_A_ROUND // len(batches))
        saved = 0.0
        for batch in batches:
            schedules, _ = self.price(batch, self.rows.prices)
            saved += self.add_columns(batch, schedules)
            kernels.sweep(self.rows, self.pool, nurses, sweeps, self.rho, params.MULTIPLIER_STEP)
        return saved

    def bound(self) -> float:
        """Return the Lagrangian bound: what the rows require at the multipliers' prices, plus
        each nurse's least net cost at those prices. It is valid for any multipliers."""
        multipliers = self.rows.multipliers.copy()
        bound = float(multipliers @ self.rows.required)
        for batch in self._batches(self.everyone):
            schedules, least = self.price(batch, multipliers, params.EXACT_PRICING_NODES)
            sizes = (abs(least) + abs(multipliers).max()).sum()
            rounding_error = _SINGLE_PRECISION * self.data.days * sizes
            bound += least.sum() - rounding_error
            self.add_columns(batch, schedules)  # which the quicker pricing may have missed
        return bound

    def price(self, nurses: Ints, prices: Floats, nodes: int = 0) -> tuple[Ints, Floats]:
        """Call `Pricer.cheapest` with what is allowed now, and count the effort."""
        self.spend(len(nurses))
        return self.pricer.cheapest(nurses, prices, self.allowed, nodes)

    def add_columns(self, nurses: Ints, schedules: Ints) -> float:
        """Add those of these schedules that improve the master, and return what they save."""
        is_found = schedules[:, 0] != NONE
        nurses, schedules = nurses[is_found], schedules[is_found]
        columns = self.master.filled_by(nurses, schedules)
        costs = self.pricer.costs(nurses, schedules)
        return kernels.add_columns(self.rows, self.pool, nurses, columns, costs, self.rho)

    def _batches(self, nurses: Ints) -> list[Ints]:
        """Split the nurses up. Each batch is a copy, or Numba would compile again for a view."""
        for_the_clock = math.ceil(len(nurses) / self.pricer.nurses_a_call)
        count = max(for_the_clock, 1 + len(nurses) // params.NURSES_A_BATCH)
        return [nurses[first::count].copy() for first in range(count)]

    # The restricted master's solution.

    def cost(self) -> float:
        """Estimate the relaxation's value. What the rows lack is charged at their present prices,
        since that settles far sooner than a charge at their full prices."""
        lacking = self.rows.required - self.rows.staffed
        return float(self.rows.prices @ lacking + (self.pool.costs * self.pool.weights).sum())

    def shares(self, nurses: Ints) -> Floats:
        """Return the fraction of each duty that each of these nurses works on each day. Dives and
        branches leave skills open, since `rounded` can choose the best of those at the end."""
        return kernels.shares(self.pool, nurses, self.data.duty_of)

    def rounded(self) -> Roster:
        """Return the roster in which each nurse works the shifts of their heaviest column."""
        heaviest = self.pool.weights.argmax(axis=1)
        rows = self.pool.rows[self.everyone, heaviest, : self.data.days]
        return self.skills.best_for(rows.astype(np.int64) % self.data.values)

    def fix(self, nurse: int, day: int, duty: int, is_wanted: bool = True) -> None:
        """Demand a duty or ban it, unless that would leave the nurse no column with weight."""
        is_that_duty = self.data.duty_of == duty
        is_allowed = is_that_duty if is_wanted else ~is_that_duty
        if kernels.keep_only(self.rows, self.pool, nurse, day, is_allowed, self.rho):
            self.allowed[nurse, day] &= is_allowed

    def saved(self) -> State:
        """Copy all that changes, for `restore`."""
        return [array.copy() for array in self._changing()]

    def restore(self, state: State) -> None:
        for array, saved in zip(self._changing(), state, strict=True):
            array[:] = saved

    def _changing(self) -> State:
        of_rows = [self.rows.staffed, self.rows.multipliers, self.rows.prices]
        of_pool: State = [self.pool.rows, self.pool.costs, self.pool.weights, self.pool.sizes]
        return [*of_rows, *of_pool, self.allowed]

    # Whole rosters, in the master's terms.

    def staffed(self, nurses: Ints, schedules: Ints) -> Ints:
        """Count how often these nurses' schedules fill each row."""
        columns = self.master.filled_by(nurses, schedules)
        return np.bincount(columns.ravel(), minlength=len(self.rows.required))

    def lacking(self, roster: Roster) -> Floats:
        """Return what each row lacks in a roster. It is below 0 where a row has too many."""
        return self.rows.required - self.staffed(self.everyone, roster)

    def cost_of_lacking(self, lacking: Floats) -> float:
        return float(np.maximum(lacking * self.rows.ceiling, lacking * self.rows.floor).sum())

    def cost_of(self, roster: Roster) -> float:
        own_costs = self.pricer.costs(self.everyone, roster).sum()
        return self.cost_of_lacking(self.lacking(roster)) + own_costs

    def is_legal(self, roster: Roster) -> bool:
        """Say whether a roster of legal schedules also keeps every row that must hold."""
        lacking = self.lacking(roster)
        prices = np.where(lacking > 0, self.master.ceiling, self.master.floor)
        return bool(np.isfinite(prices[lacking != 0]).all())

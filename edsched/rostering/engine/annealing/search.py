"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983), for any ward. It has three steps:

1. Give each day's shifts to nurses at random, so that cover holds and other rules need not.
2. Move shifts between nurses until the roster is legal.
3. Heat and cool it in rounds, which grow longer as the short ones stop gaining.

`WindowSearch` is for the paper's objective, the spread of loads alone. `CostSearch` is for any.
"""

import math
from collections.abc import Iterator

import numpy as np

from edsched.core.solving.annealing import Annealer, Step
from edsched.core.solving.kernels import NONE, Ints, compiling
from edsched.core.solving.run import Run
from edsched.rostering.engine import spread_bound
from edsched.rostering.engine.annealing import kernel, params
from edsched.rostering.engine.annealing.fairness import Loads, Target
from edsched.rostering.engine.annealing.kernel import NO_VALUE, Scratch, State
from edsched.rostering.engine.annealing.moves import LONGEST_MOVE
from edsched.rostering.engine.annealing.rows import Rows, rows_of
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.cells import Roster

_NO_TARGET = Target(has_window=False, low=0, high=0, scale=1.0, weight=0.0)


def state_of(data: Arrays, rows: Rows, roster: Roster) -> State:
    return State(
        roster=roster,
        loads=Loads(data.loads(roster), np.zeros(data.nurses), np.zeros(data.nurses)),
        totals=np.zeros(len(rows.limits), np.int64),
        row_weights=np.ones(len(rows.limits)),
        penalty=np.ones(1),
        best=roster.copy(),
        best_value=np.array([NO_VALUE]),
    )


def scratch_for(rows: Rows) -> Scratch:
    most_touched = LONGEST_MOVE * int(np.diff(rows.first).max()) + 1
    return Scratch(
        move=np.zeros((LONGEST_MOVE, 3), np.int64),
        pending=np.zeros(len(rows.limits), np.int64),
        touched=np.zeros(most_touched, np.int64),
        added=np.zeros(most_touched, np.int64),
        broken=np.zeros(len(rows.limits), np.int64),
    )


class _Search(Annealer):
    """What the two searches share: the kernel's arrays, and the steps of a round."""

    def __init__(self, data: Arrays, run: Run) -> None:
        super().__init__(run)
        self.data = data
        with run.building():
            self.rows = rows_of(data)
        roster, is_covered = _random_roster(data, self.rows.toggled, self.random)
        self.change_share = 0.0 if data.is_exact and is_covered else params.CHANGE_SHARE
        self.first_moves = params.FIRST_MOVES_A_CELL * roster.size
        self.fewest_moves = len(self.rows.entries) // params.ENTRIES_A_MOVE
        one_point = data.penalty_unit / data.unit
        self.load_scale = float(max(one_point, data.weight.max() / params.FINEST_LOAD, 1))

        self.state = state_of(data, self.rows, roster)
        self.scratch = scratch_for(self.rows)
        self.offered = NO_VALUE
        self.take_up_best()
        with compiling(run):
            self._call_kernel(_NO_TARGET, temperature=1.0, moves=0)

    def take_up_best(self) -> None:
        """Go on from the run's best roster, which another method may have found."""
        best = self.run.solution
        if best is not None:
            self.state.roster[:] = best
            self.state.loads.values[:] = self.data.loads(best)

    def _cooling(self, hot: float, cold: float, moves: int) -> Iterator[Step]:
        """Yield a round with so many moves at each temperature, in calls that are short."""
        moves_a_call = max(params.MOVES_A_CALL, self.fewest_moves)
        for temperature in np.geomspace(hot, cold, params.TEMPERATURES).tolist():
            for done in range(0, moves, moves_a_call):
                yield Step(temperature, min(moves - done, moves_a_call))
        self.passes += 1

    def _call_kernel(self, target: Target, temperature: float, moves: int) -> None:
        """Anneal, and offer the run any better roster."""
        arrays = (self.rows, self.state, self.scratch)
        price = self.data.spread_price
        kernel.anneal(*arrays, target, price, self.change_share, temperature, moves, self.random)
        if moves > 0 and self.state.best_value[0] < self.offered:
            self.offered = int(self.state.best_value[0])
            self.run.offer(float(self.offered * self.data.step), self.state.best.copy())


class WindowSearch(_Search):
    """Each round draws every load into a window that `spread_bound` has not ruled out."""

    def __init__(self, data: Arrays, run: Run) -> None:
        super().__init__(data, run)
        self.target = _NO_TARGET
        self.suggested: spread_bound.Window | None = None  # another thread may name one to try
        low, high = spread_bound.narrowest_windows(data)[0]
        run.raise_bound(float((high - low) * data.unit))

    def one_round(self) -> Iterator[Step]:
        if self.offered == NO_VALUE:
            self.take_up_best()
        low, high = self._next_window()
        self.target = Target(has_window=True, low=low, high=high, scale=self.load_scale, weight=0.0)
        doublings = min(int(self.passes) // 2, params.MOST_DOUBLINGS)
        moves = self.first_moves * 2**doublings
        yield from self._cooling(params.WINDOW_HOT, params.WINDOW_COLD, moves)

    def anneal(self, temperature: float, moves: int) -> None:
        self._call_kernel(self.target, temperature, moves)

    def _next_window(self) -> spread_bound.Window:
        """Take in turn a window that would meet the bound, and one that would beat the best."""
        if self.passes % 2 == 1 and self.run.solution is not None:
            width = round(self.run.objective / self.data.unit) - 1
        elif self.suggested:
            return self.suggested
        else:
            width = round(self.run.bound / self.data.unit)
        return spread_bound.window_of_width(self.data, width, self.random)


class CostSearch(_Search):
    """Rounds start in turn hot from where they are, and warm from the best roster. Temperatures
    span the ward's prices, and fairness gains its weight as the roster cools."""

    def __init__(self, data: Arrays, run: Run) -> None:
        super().__init__(data, run)
        prices = data.usual_prices(data.priced, short_cover=False)
        if not prices:
            fairness = data.spread_price * data.load_of_a_move
            prices = [float(fairness or max(data.usual_prices(data.priced), default=1))]
        self.hot = max(prices)
        self.cold = params.COLD_SHARE * min(prices)
        light = params.FIRST_FAIRNESS * min(prices) / data.load_of_a_move
        self.first_weight = min(data.spread_price, light)
        self.state.penalty[0] = self.hot
        self.moves = self.first_moves

    def until_legal(self, deadline: float) -> None:
        """Anneal until the run has a roster, or until so many of its seconds have passed."""
        moves = max(params.MOVES_A_CALL_UNTIL_LEGAL, self.fewest_moves)
        while self.run.solution is None and not self.run.over and self.run.elapsed < deadline:
            self.anneal(self.cold, self.run.take_moves(moves))

    def one_round(self) -> Iterator[Step]:
        started = self.run.elapsed
        hot = self.hot
        if self.passes % 2 == 1 or self.offered == NO_VALUE:
            self.take_up_best()
            hot = math.sqrt(self.hot * self.cold)
        yield from self._cooling(hot, self.cold, self.moves)
        seconds = self.run.elapsed - started
        if self.run.iterations or params.TIME_TO_DOUBLE * seconds < self.run.remaining:
            self.moves *= 2

    def anneal(self, temperature: float, moves: int) -> None:
        self._call_kernel(self._soft_spread(temperature), temperature, moves)

    def _soft_spread(self, temperature: float) -> Target:
        """Centre the soft spread on the present loads, with the weight for this temperature."""
        if not self.data.spread_price:
            return _NO_TARGET
        cooled = math.log(self.hot / temperature) / math.log(self.hot / self.cold)
        growth = (self.data.spread_price / self.first_weight) ** (cooled**params.FAIRNESS_DELAY)
        loads = self.state.loads.values[self.data.sharers]
        return _NO_TARGET._replace(
            low=int(loads.mean()),
            scale=max(self.load_scale, float(np.ptp(loads)) / params.SOFTNESS),
            weight=float(self.first_weight * growth),
        )


def _random_roster(data: Arrays, toggled: Ints, random: np.random.Generator) -> tuple[Roster, bool]:
    """Give each day's shifts to nurses at random, and a tied Sunday's to those of Saturday. Also
    return whether every shift has found enough nurses."""
    roster = np.zeros((data.nurses, data.days), dtype=np.int64)
    is_covered = True
    order = np.arange(data.nurses)
    is_on_call = [False, *(data.ward.shift_named[post.shift].on_call for post in data.ward.posts)]
    for day, values in enumerate(roster.T):
        if day not in data.sundays:
            order = random.permutation(order)
        # The posts that must be covered come first, and on-call comes last among equals.
        may_lack = [need.under_cost is not None for need in data.post_needs[day]]
        for post in np.lexsort([is_on_call, may_lack]).tolist():
            needed = data.post_needs[day][post].required
            free = order[toggled[values[order], post] != NONE][:needed]
            values[free] = toggled[values[free], post]
            if len(free) < needed:
                is_covered = False
    return roster, is_covered

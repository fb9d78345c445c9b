"""Rounds of simulated annealing: for a first legal roster, and for wards where fairness counts.

Every day's shifts are dealt out once, and the moves then keep to cover, unless it has a price.
"""

import math
from collections.abc import Iterator

import numpy as np

from edsched.core.solving.kernels import NONE, Ints, compiling
from edsched.core.solving.run import Run
from edsched.rostering.engine.annealing.moves import (
    LONGEST_MOVE,
    NO_VALUE,
    Aim,
    Scratch,
    State,
    anneal,
)
from edsched.rostering.engine.annealing.rows import rows_of
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.cells import Roster
from edsched.rostering.engine.spread_bound import Window, narrowest_windows, window_of_width

_FIRST_PULL = 0.2  # what fairness at first adds to a move, as a share of the least other cost
_STEPS = 20  # temperatures in a round
_MOST_MOVES_A_CALL = 30_000  # between looks at the clock


class _Search:
    def __init__(self, data: Arrays, run: Run) -> None:
        self.data, self.run = data, run
        self.rounds_done = 0
        self.random = np.random.default_rng(run.seed)
        with run.building():
            self.rows = rows = rows_of(data)
        roster, is_covered = _deal(data, rows.toggled, self.random)
        self.changes = 0.2 * (not (data.is_exact and is_covered))
        count, most = len(rows.limits), LONGEST_MOVE * int(np.diff(rows.first).max())
        totals, pending, faulty = np.zeros((3, count), np.int64)
        prices = np.ones(count), np.ones(1)
        self.state = State(
            roster, data.loads(roster), totals, *prices, roster.copy(), np.array([NO_VALUE])
        )
        move, touched = np.zeros((LONGEST_MOVE, 3), np.int64), np.zeros(2 * most + 1, np.int64)
        self.scratch = Scratch(move, pending, touched, faulty, np.zeros((2, data.nurses)))
        self._offered = NO_VALUE
        # Distances count in a load's smallest change, or a fortieth of a shift if that is more.
        self.grain = float(max(data.penalty_unit / data.unit, data.weight.max() / 40, 1))
        self.take_up_best()
        with compiling(run):
            self._anneal(Aim(data.spread_price, 0, NO_VALUE, 1.0, 0.0, 0.0), 1.0, 0)

    def _anneal(self, aim: Aim, temperature: float, moves: int) -> None:
        state = self.state
        anneal(self.rows, state, self.scratch, aim, temperature, moves, self.random)
        if moves and state.best_value[0] < self._offered:
            self._offered = int(state.best_value[0])
            self.run.offer(float(self._offered * self.data.step), state.best.copy())

    def _cooling(self, hot: float, cold: float, moves: int) -> Iterator[tuple[float, int]]:
        """A round, as the temperature and the moves of each call. It ends early with the run."""
        most = max(_MOST_MOVES_A_CALL, len(self.rows.entries) // 20)
        for temperature in np.geomspace(hot, cold, _STEPS).tolist():
            for done in range(0, moves, most):
                if self.run.over:
                    return
                yield temperature, self.run.take_moves(min(moves - done, most))
        self.rounds_done += 1

    def take_up_best(self) -> None:
        """Go on from the run's best roster, which another method may have found."""
        if (best := self.run.solution) is not None:
            self.state.roster[:], self.state.loads[:] = best, self.data.loads(best)


class WindowSearch(_Search):
    """For the paper's objective. Each round aims at a window that `spread_bound` leaves open."""

    def __init__(self, data: Arrays, run: Run) -> None:
        super().__init__(data, run)
        self.suggested: Window | None = None  # another thread may name a window to try
        low, high = narrowest_windows(data)[0]
        run.raise_bound(float((high - low) * data.unit))

    def rounds(self, until: float = math.inf) -> None:
        """Anneal until the run is over. Rounds grow longer, as short ones keep failing."""
        while self.rounds_done < until and not self.run.over:
            if self._offered == NO_VALUE:
                self.take_up_best()
            aim = Aim(self.data.spread_price, *self._target(), self.grain, 0.0, self.changes)
            size = 5 * self.data.nurses * self.data.days * 2 ** min(self.rounds_done // 2, 6)
            for temperature, moves in self._cooling(0.6, 0.03, size):
                self._anneal(aim, temperature, moves)

    def _target(self) -> Window:
        """In turn, a window that would meet the bound, and one that would just beat the best."""
        if self.rounds_done % 2 and self.run.solution is not None:
            width = round(self.run.objective / self.data.unit) - 1
        elif self.suggested:
            return self.suggested
        else:
            width = round(self.run.bound / self.data.unit)
        return window_of_width(self.data, width, self.random)


class CostSearch(_Search):
    """For any objective. Rounds start in turn hot, and warm from the best roster."""

    def __init__(self, data: Arrays, run: Run) -> None:
        super().__init__(data, run)
        a_shift = data.load_of_a_move
        fairness = data.spread_price * a_shift or max(data.usual_prices(data.priced), default=1)
        small = data.usual_prices(data.priced, short_cover=False) or [float(fairness)]
        self.hot, self.cold = max(small), min(small) / 8
        # Weighty fairness would freeze the roster before the other costs have settled.
        self.first_pull = min(data.spread_price, _FIRST_PULL * min(small) / a_shift)
        self.state.fault_price[0] = self.hot

    def until_legal(self, seconds: float) -> None:
        moves = max(_MOST_MOVES_A_CALL // 10, len(self.rows.entries) // 20)
        while self.run.solution is None and not self.run.over and self.run.elapsed < seconds:
            self._anneal(self._aim(self.cold), self.cold, self.run.take_moves(moves))

    def rounds(self, until: float = math.inf) -> None:
        """Anneal until the run is over. Rounds grow longer, while there is time for them."""
        size = 5 * self.data.nurses * self.data.days
        while self.rounds_done < until and not self.run.over:
            started, hot = self.run.elapsed, self.hot
            if self.rounds_done % 2 or self._offered == NO_VALUE:
                self.take_up_best()
                hot = math.sqrt(self.hot * self.cold)
            for temperature, moves in self._cooling(hot, self.cold, size):
                self._anneal(self._aim(temperature), temperature, moves)
            if self.run.iterations or 4 * (self.run.elapsed - started) < self.run.remaining:
                size *= 2

    def _aim(self, temperature: float) -> Aim:
        price, loads = self.data.spread_price, self.state.loads[self.data.sharers]
        cooled = math.log(self.hot / temperature) / math.log(self.hot / self.cold)
        pull = float(self.first_pull * (price / (self.first_pull or 1)) ** cooled**3)
        blur = max(self.grain, float(np.ptp(loads)) / 6)
        return Aim(price, int(loads.mean()) * bool(price), NO_VALUE, blur, pull, self.changes)


def _deal(data: Arrays, toggled: Ints, random: np.random.Generator) -> tuple[Roster, bool]:
    """Each day's shifts to nurses at random, and a tied Sunday's as Saturday's. Also whether every
    shift found enough nurses."""
    roster, is_covered = np.zeros((data.nurses, data.days), dtype=np.int64), True
    order, on_call = np.arange(data.nurses), [False, *(s.on_call for s in data.ward.shifts)]
    for day, values in enumerate(roster.T):
        order = order if day in data.sundays else random.permutation(order)
        for shift in np.lexsort([on_call, data.may_lack[day]]).tolist():  # those that must, first
            if needed := data.required[day, shift]:
                free = order[toggled[values[order], shift] != NONE][:needed]
                values[free] = toggled[values[free], shift]
                is_covered &= len(free) == needed
    return roster, is_covered

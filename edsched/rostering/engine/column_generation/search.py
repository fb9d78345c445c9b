"""The method ``dive``, for wards whose costs lie mostly outside fairness.

It is column generation with a diving heuristic (Sadykov, Vanderbeck, Pessoa, Tahiri and Uchoa
2019). Each thread takes these steps:

1. Build a first roster greedily, one nurse at a time.
2. Solve the linear relaxation, which gives a bound.
3. Dive from it to a roster, and improve that by large neighbourhood search until it stalls.
4. On the first thread, branch and price for a while, for a proof. Then go back to step 3.

In a long roster pricing is not exact, so steps 2 and 4 prove nothing. A Lagrangian bound and an
ADMM heuristic then come before step 2, and step 4 is left out.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from edsched.core.solving.kernels import NONE, Floats, Ints, compiling
from edsched.core.solving.run import Run
from edsched.core.solving.stopping import Stopped
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.cells import Roster
from edsched.rostering.engine.column_generation import admm, lagrangian_bound, params
from edsched.rostering.engine.column_generation.branching import Tree
from edsched.rostering.engine.column_generation.diving import Effort, NeighbourhoodSearch, dive
from edsched.rostering.engine.column_generation.pricing.decomposition import Decomposition
from edsched.rostering.engine.column_generation.pricing.shortest_paths import NEVER
from edsched.rostering.engine.column_generation.relaxation import Relaxation


class Diver:
    """One thread's search. The run's ``iterations`` are the most columns to price.

    ``find_legal_schedule`` serves a nurse for whom pricing finds nothing, or proves that there is
    no schedule. Each thread has its own random ``stream``, and stream 0 also works on proofs.
    """

    def __init__(
        self,
        data: Arrays,
        parts: Decomposition,
        run: Run,
        find_legal_schedule: Callable[[Arrays, Run, int], Ints | None],
        stream: int = 0,
    ) -> None:
        self.data = data
        self.run = run
        self.find_legal_schedule = find_legal_schedule
        self.is_exact = parts.is_exact
        self.is_first_thread = stream == 0
        self.effort = Effort(run)
        random = np.random.default_rng([run.seed, stream])
        self.lp = Relaxation(data, parts, random, self.effort.spend)
        self.neighbourhoods = NeighbourhoodSearch(self.lp, self.effort, self._offer)
        if self.is_first_thread:
            with compiling(run):
                self.lp.compile()
                lagrangian_bound.compile_for(self.lp)

    def search(self, until: float = 1.0, dives: float = math.inf) -> None:
        """Search until this share of the effort is spent, or for so many dives from the root."""
        with suppress(Stopped):
            self._search(until, dives)

    def _search(self, until: float, dives: float) -> None:
        lp, effort = self.lp, self.effort
        roster = self._first_roster()
        multipliers = np.zeros(len(lp.rows.required))
        if self.is_exact:
            self._descend(roster)
        else:
            self._begin_a_long_roster(roster, multipliers, until)

        lp.start_from(roster, multipliers)
        is_solved = self._solve_root(until)
        root = lp.saved()
        multipliers, shares = lp.rows.multipliers.copy(), lp.shares(lp.everyone)
        if not self.is_exact:  # ADMM's roster is better than a dive would give
            self.neighbourhoods.improve(roster, multipliers, shares, until)

        tree = Tree(lp, self.run, root, self._offer)
        can_prove = is_solved and self.is_exact and not self.data.spread_price
        while dives > 0 and effort.spent < until:
            dives -= 1
            started = effort.spent
            lp.restore(root)
            found = dive(lp, lp.everyone, effort, until)
            assert found is not None  # since it has no cutoff
            self._descend(found)
            self.neighbourhoods.improve(found, multipliers, shares, until)
            if can_prove and self.is_first_thread and dives > 0:
                deadline = effort.spent + params.BRANCHING_EFFORT * (effort.spent - started)
                while tree.is_open and effort.spent < min(until, deadline):
                    tree.branch()

    def _offer(self, roster: Roster) -> None:
        """Report a roster if it is legal, at a cost that now has fairness in it."""
        if self.lp.is_legal(roster):
            steps = self.lp.cost_of(roster) + self.data.spread_price * self.data.spread(roster)
            self.run.offer(float(round(steps) * self.data.step), roster.copy())

    def _first_roster(self) -> Roster:
        """Take the run's roster, or else let each nurse in turn fill what the others have left."""
        data, lp = self.data, self.lp
        if self.run.solution is not None:
            return self.run.solution.copy()
        roster = np.zeros((data.nurses, data.days), np.int64)
        lacking = lp.rows.required.copy()
        for nurse in lp.random.permutation(data.nurses)[:, None]:  # each as an array of one nurse
            shortest_first = lp.rows.ceiling * (1 + lacking / data.nurses)
            schedule = self._any_schedule(
                nurse, np.where(lacking > 0, shortest_first, lp.rows.floor)
            )
            if schedule is None:
                self.run.wait_for(lambda: self.run.solution is not None)
                self.effort.spend(0)  # which stops the search if the run has ended without one
                return self._first_roster()
            roster[nurse] = schedule
            lacking -= lp.staffed(nurse, roster[nurse])
        self._offer(roster)
        return roster

    def _any_schedule(self, nurse: Ints, prices: Floats) -> Ints | None:
        """Price a schedule. Failing that, the first thread asks CP-SAT and the others get None."""
        for _ in range(params.FIRST_ROSTER_TRIES):
            schedules, _ = self.lp.price(nurse, prices)
            if schedules[0, 0] != NONE:
                return schedules[0]
        if not self.is_first_thread:
            return None
        schedule = self.find_legal_schedule(self.data, self.run, nurse.item())
        if schedule is None:
            raise Stopped
        return schedule

    def _descend(self, roster: Roster) -> None:
        """Improve a roster in place, and report it even if the search is stopped meanwhile."""
        self.lp.allowed[:] = self.data.allowed
        try:
            admm.descend(self.lp, roster)
        finally:
            self._offer(roster)

    def _solve_root(self, until: float) -> bool:
        """Generate columns and report bounds. Return whether the relaxation is solved in time."""
        lp = self.lp
        deadline = self.effort.deadline(params.ROOT_EFFORT, until)
        tolerance = params.LP_TOLERANCE * lp.cost_unit
        least_cost = math.inf
        best_bound = -float(NEVER)
        stalls = 0
        while True:
            for _ in range(params.ROUNDS_A_BOUND):
                if self.effort.spent < deadline:
                    lp.one_round(lp.everyone)
            bound = lp.bound() if self.is_exact else -math.inf
            if bound > NEVER / 2:  # a nurse has no schedule that cover allows
                self.run.refute()
                raise Stopped
            self.run.raise_bound(bound * self.data.point)
            if self.effort.spent >= deadline:
                return False
            cost = lp.cost()
            gain = max(least_cost - cost, bound - best_bound)
            stalls = stalls + 1 if gain < tolerance else 0
            least_cost = min(least_cost, cost)
            best_bound = max(best_bound, bound)
            if abs(cost - best_bound) < tolerance or stalls == params.MOST_STALLS:
                return True

    def _begin_a_long_roster(self, roster: Roster, multipliers: Floats, until: float) -> None:
        """Find a Lagrangian bound, and then improve the roster by ADMM. Both work in place, and
        ADMM goes on from the bound's multipliers."""
        effort = self.effort
        if self.is_first_thread:
            deadline = effort.deadline(params.SUBGRADIENT_EFFORT, until)
            progress = self._progress(params.SUBGRADIENT_ROUNDS, deadline)
            for bound in lagrangian_bound.bounds(self.lp, multipliers, progress):
                self.run.raise_bound(bound * self.data.point)
        started = effort.spent
        self._descend(roster)
        deadline = until - params.DESCENTS_AFTER_ADMM * (effort.spent - started)
        for share in self._progress(params.ADMM_ROUNDS, deadline):
            admm.one_round(self.lp, roster, multipliers, share)
            self._offer(roster)
        self._descend(roster)
        self._descend(roster)

    def _progress(self, rounds: int, deadline: float) -> Iterator[float]:
        """Run from 0 to 1, in so many rounds or by the deadline, whichever comes first."""
        started = self.effort.spent
        for done in range(rounds):
            spent = self.effort.spent
            if spent >= deadline:
                return
            yield max(done / rounds, (spent - started) / (deadline - started))

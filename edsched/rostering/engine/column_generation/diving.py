"""From a blend of lines to rosters, for wards whose costs lie mostly outside fairness.

A dive fixes the cells that the blend is surest of, and finds new lines around them, until every
nurse has one. After a dive over the whole roster come many that reopen only a part of it. When
these stall, the search dives afresh. Between dives, the first thread branches for a proof,
if the relaxation is solved and leaves nothing out.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import Floats, Ints, compiling
from edsched.core.solving.run import Run
from edsched.core.solving.stopping import Stopped
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.cells import Roster
from edsched.rostering.engine.column_generation import bargaining, toll_bound
from edsched.rostering.engine.column_generation.branching import Tree
from edsched.rostering.engine.column_generation.pricing import Network
from edsched.rostering.engine.column_generation.relaxation import Blend
from edsched.rostering.engine.column_generation.shortest_paths import NEVER

_STALLS = 10  # looks at the bound with no gain, after which the relaxation counts as solved
_SURE = 0.99  # a share of a cell that counts as all of it
_FIXED_AT_ONCE = 0.05  # of the cells that are not sure
_NOISE = 0.1  # added to shares, so that dives differ
_ROUNDS_A_STEP, _MOST_ROUNDS_A_STEP = 2, 12
_PATIENCE = 60  # parts reopened in vain, for each 500 cells of the roster, before a fresh dive
_ROUNDS_A_PART = 10  # before it is judged
_BRANCHING = 3  # times the effort of each dive
_CLIMBS, _BARGAINS = 1_500, 150  # the most rounds
_PARTS = ("nurses", "days", "block", "unlike the blend", "unlike the best")


class Diver:
    """One thread's search. The run's ``iterations`` are the most lines to price.

    ``find_legal_line`` serves a nurse whom pricing cannot, or proves that there is no line.
    """

    def __init__(
        self,
        data: Arrays,
        net: Network,
        run: Run,
        find_legal_line: Callable[..., Any],
        stream: int = 0,
    ) -> None:
        self.data, self.run, self.is_exact = data, run, net.is_exact
        self.find_legal_line, self.stream, self.priced = find_legal_line, stream, 0
        self.random = np.random.default_rng([run.seed, stream])
        self.blend = Blend(data, net, self.random, self._spend)
        self.legal, self.everyone = data.allowed, self.blend.everyone
        self.sizes = dict.fromkeys(_PARTS, min(0.5, 300 / (data.nurses * data.days)))
        if stream == 0:
            with compiling(run):
                self.blend.call_each_kernel()
                toll_bound.compile_for(self.blend)

    def _spend(self, lines: int) -> None:
        if self.run.over or self.spent >= 1:
            raise Stopped
        self.priced += lines

    @property
    def spent(self) -> float:
        """The share of all effort."""
        run = self.run
        return self.priced / run.iterations if run.iterations else run.elapsed / run.time_limit

    def search(self, until: float = 1.0, dives: float = math.inf) -> None:
        """Until this share of the effort is spent, or after so many dives over the whole."""
        with suppress(Stopped):
            roster, blend = self._first_roster(), self.blend
            if self.is_exact:
                self._relax(self._descend(roster), np.zeros(blend.floor.size), until)
            else:
                self._relax(roster, self._begin_a_long_roster(roster, until), until)
                self._improve(roster, until)
            tree = Tree(blend, self.run, self.root, self._offer)
            while dives > 0 and (started := self.spent) < until:
                dives -= 1
                blend.restore(self.root)
                found = self._dive(self.everyone, math.inf, (until - self.spent) / 2)
                assert found is not None
                self._improve(self._descend(found), until)
                deadline = min(until, self.spent + _BRANCHING * (self.spent - started))
                while self.may_branch and dives and tree.is_open and self.spent < deadline:
                    tree.branch()

    def _offer(self, roster: Roster) -> None:
        if self.blend.is_legal(roster):
            steps = self.blend.cost_of(roster) + self.data.spread_price * self.data.spread(roster)
            self.run.offer(float(round(steps) * self.data.step), roster.copy())

    def _first_roster(self) -> Roster:
        """Each nurse in turn takes the line that does most for what the others have left."""
        data, blend = self.data, self.blend
        if self.run.solution is not None:
            return self.run.solution.copy()
        roster, lacking = np.zeros((data.nurses, data.days), np.int64), blend.market.required.copy()
        for nurse in self.random.permutation(data.nurses)[:, None]:
            prices = np.where(lacking > 0, blend.ceiling * (1 + lacking / data.nurses), blend.floor)
            tries = (blend.lines(nurse, prices)[0][0] for _ in range(30))  # tolls rise
            line = next((line for line in tries if line[0] >= 0), None)
            if line is None and self.stream:  # one thread is enough to ask CP-SAT
                self.run.wait_for(lambda: self.run.solution is not None)
                self._spend(0)
                return self._first_roster()
            if (
                line is None
                and (line := self.find_legal_line(data, self.run, nurse.item())) is None
            ):
                raise Stopped
            roster[nurse] = line
            lacking -= blend.staffed(nurse, roster[nurse])
        self._offer(roster)
        return roster

    def _descend(self, roster: Roster) -> Roster:
        self.blend.allowed[:] = self.legal
        try:
            bargaining.descend(self.blend, roster)
        finally:
            self._offer(roster)
        return roster

    def _progress(self, rounds: int, effort: float) -> Iterator[float]:
        """From 0 to 1, in so many rounds or with so much of the effort, whichever is quicker."""
        started = self.spent
        for done in range(rounds):
            if (share := max(done / rounds, (self.spent - started) / max(effort, 1e-9))) >= 1:
                return
            yield share

    def _begin_a_long_roster(self, roster: Roster, until: float) -> Floats:
        """Bound it, and bargain over it. Returns the rows' prices."""
        blend, prices = self.blend, np.zeros(self.blend.floor.size)
        if self.stream == 0:
            rounds = self._progress(_CLIMBS, (until - self.spent) / 3)
            for bound in toll_bound.climb(blend, prices, rounds):
                self.run.raise_bound(bound * self.data.point)
        started = self.spent
        self._descend(roster)
        effort = until - self.spent - 2.5 * (self.spent - started)  # with two descents to come
        for progress in self._progress(_BARGAINS, effort):
            bargaining.bargain(blend, roster, prices, progress)
            self._offer(roster)
        self._descend(self._descend(roster))
        return prices

    def _relax(self, roster: Roster, prices: Floats, until: float) -> None:
        """Solve the relaxation, in at most a quarter of the effort, and keep it to dive from."""
        blend, deadline = self.blend, self.spent + (until - self.spent) / 4
        least, most, stalls = math.inf, -1e300, 0
        blend.start_from(roster, prices)
        while True:
            for _ in range(25):
                if self.spent < deadline:
                    blend.improve(self.everyone)
            bound, cost = blend.bound() if self.is_exact else -math.inf, blend.cost()
            if bound > NEVER / 2:  # a nurse has no line that cover allows
                self.run.refute()
                raise Stopped
            self.run.raise_bound(bound * self.data.point)
            gain = max(least - cost, bound - most)
            least = min(least, cost)
            most = max(most, bound)
            stalls = (stalls + 1) * (gain < 0.1 * blend.grain)
            if self.spent >= deadline or abs(cost - most) < 0.1 * blend.grain or stalls == _STALLS:
                break
        self.root, is_solved = blend.saved(), self.is_exact and self.spent < deadline
        self.may_branch = is_solved and self.stream == 0 and not self.data.spread_price
        self.multipliers, self.shares = blend.market.multipliers.copy(), blend.shares(self.everyone)

    def _dive(self, nurses: Ints, cutoff: float, effort: float) -> Roster | None:
        """None once the blend costs more than ``cutoff``. Short of effort, it hurries."""
        blend, deadline, step_effort = self.blend, self.spent + effort, 0.0
        while True:
            shares = blend.shares(nurses)
            surest = shares.max(axis=2).ravel()
            if not len(unsure := np.flatnonzero(surest < _SURE)):
                return blend.heaviest()
            started = self.spent
            hurry = min(1.0, 3 * step_effort / max(deadline - started, 1e-9))
            order = np.argsort(_NOISE * self.random.random(len(unsure)) - surest[unsure])
            for cell in unsure[
                order[: math.ceil(max(_FIXED_AT_ONCE, hurry) * len(unsure))]
            ].tolist():
                row, day = divmod(cell, self.data.days)
                blend.fix(int(nurses[row]), day, int(shares[row, day].argmax()))
            if not self._recover(nurses, cutoff, _ROUNDS_A_STEP):
                return None
            step_effort = self.spent - started

    def _recover(self, nurses: Ints, cutoff: float, rounds: int) -> bool:
        """Improve the blend for some rounds, and for more while it may yet get below the cutoff."""
        last = math.inf
        for done in range(1, rounds + _MOST_ROUNDS_A_STEP):
            saved = self.blend.improve(nurses)
            if done >= rounds:
                if (cost := self.blend.cost()) <= cutoff:
                    return True
                if cost - cutoff > 5 * max(saved, last - cost):
                    break
                last = cost
        return False

    def _improve(self, roster: Roster, until: float) -> None:
        """Reopen parts. A kind grows while it holds nothing better, and shrinks if dives fail."""
        blend, cost, in_vain = self.blend, self.blend.cost_of(roster), 0
        while in_vain < _PATIENCE * max(1, roster.size / 500) and self.spent < until:
            kind = _PARTS[self.random.integers(len(_PARTS))]
            is_open = self._part(kind, roster)
            nurses = np.flatnonzero(is_open.any(axis=1))
            in_vain += 1
            if not len(nurses):
                continue
            blend.allowed[:] = self.legal & (
                is_open[:, :, None] | (roster[:, :, None] == np.arange(self.data.values))
            )
            blend.start_from(roster, self.multipliers)
            cutoff = cost + blend.grain
            promising = self._recover(nurses, cost - blend.grain / 2, _ROUNDS_A_PART)
            found = (
                self._dive(nurses, cutoff, (until - self.spent) / 2)
                if blend.cost() <= cutoff
                else None
            )
            new = math.inf if found is None else blend.cost_of(found)
            if new >= cost:
                self.sizes[kind] = min(1.0, self.sizes[kind] * (0.93 if promising else 1.1))
            if found is not None and new <= cost:
                in_vain *= new == cost
                roster, cost = found, new
                self._offer(roster)

    def _part(self, kind: str, roster: Roster) -> NDArray[np.bool_]:
        """By nurse and day: the cells to reopen."""
        size, random, (nurses, days) = self.sizes[kind], self.random, roster.shape
        heads = {"nurses": size, "days": 1.0}.get(kind, math.sqrt(size))
        span = min(days, max(3, round(days * size / heads)))
        first = int(np.clip(random.integers(-span // 2, days - span // 2), 0, days - span))
        is_open = np.zeros(roster.shape, dtype=bool)
        is_open[
            random.permutation(nurses)[: max(2, round(heads * nurses))], first : first + span
        ] = True
        if kind == "unlike the blend":
            agreement = np.take_along_axis(self.shares, roster[:, :, None], axis=2)[:, :, 0]
            agreement = (
                agreement
                + 0.5 * random.random((nurses, 1))
                + 0.5 * abs(np.arange(days) - random.integers(days)) / 28
            )
            return agreement <= np.quantile(agreement, size)
        if kind == "unlike the best" and (best := self.run.solution) is not None:
            return is_open | (roster != best)
        return is_open

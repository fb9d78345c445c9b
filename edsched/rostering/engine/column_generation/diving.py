"""A diving heuristic (Sadykov, Vanderbeck, Pessoa, Tahiri and Uchoa 2019), and a search with it.

`dive` turns the restricted master's fractional solution into a roster:

1. Fix the fractional cells that are nearest to whole.
2. Generate columns that agree with all that is fixed, to repair the solution.
3. Repeat until every nurse has one schedule.

`NeighbourhoodSearch` is large neighbourhood search (Shaw 1998). It fixes most of a roster, dives on
the rest, and keeps the result if that is no worse.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import Floats, Ints
from edsched.core.solving.run import Run
from edsched.core.solving.stopping import Stopped
from edsched.rostering.engine.cells import Roster
from edsched.rostering.engine.column_generation import params
from edsched.rostering.engine.column_generation.relaxation import Relaxation

_TINY = 1e-9  # keeps a divisor above 0
_NEIGHBOURHOODS = ("nurses", "days", "block", "unlike the LP", "unlike the best")


class Effort:
    """One thread's effort: a share of the run's iterations if it has any, and else of its time."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.columns = 0

    @property
    def spent(self) -> float:
        """The share so far, from 0 to 1."""
        if self.run.iterations:
            return self.columns / self.run.iterations
        return self.run.elapsed / self.run.time_limit

    def spend(self, columns: int) -> None:
        """Count columns that are about to be priced, or stop the search if the run is over."""
        if self.run.over or self.spent >= 1:
            raise Stopped
        self.columns += columns

    def deadline(self, share: float, until: float) -> float:
        """Return the effort at which this share of what is left before ``until`` is spent."""
        spent = self.spent
        return spent + share * (until - spent)


def dive(
    lp: Relaxation, nurses: Ints, effort: Effort, until: float, cutoff: float = math.inf
) -> Roster | None:
    """Fix these nurses' cells until the solution is a roster, or return None once its cost stays
    above ``cutoff``. Short of effort, it fixes more cells at a time."""
    deadline = effort.deadline(params.DIVE_EFFORT, until)
    last_step = 0.0  # its effort
    while True:
        shares = lp.shares(nurses)
        largest = shares.max(axis=2).ravel()
        fractional = np.flatnonzero(largest < 1 - params.WHOLE_TOLERANCE)
        if len(fractional) == 0:
            return lp.rounded()
        started = effort.spent
        in_a_hurry = min(1.0, params.HURRY * last_step / max(deadline - started, _TINY))
        count = math.ceil(max(params.FIXED_A_STEP, in_a_hurry) * len(fractional))
        noise = params.DIVE_NOISE * lp.random.random(len(fractional))
        nearest_first = fractional[np.argsort(noise - largest[fractional])]
        for cell in nearest_first[:count].tolist():
            place, day = divmod(cell, lp.data.days)
            lp.fix(int(nurses[place]), day, int(shares[place, day].argmax()))
        if not _gets_below(lp, nurses, cutoff, params.ROUNDS_A_STEP):
            return None
        last_step = effort.spent - started


def _gets_below(lp: Relaxation, nurses: Ints, cutoff: float, rounds: int) -> bool:
    """Generate columns for so many rounds, and for more while the cost may yet reach the cutoff."""
    for _ in range(rounds - 1):
        lp.one_round(nurses)
    last_cost = math.inf
    for _ in range(1 + params.MOST_EXTRA_ROUNDS):
        saved = lp.one_round(nurses)
        cost = lp.cost()
        if cost <= cutoff:
            return True
        if cost - cutoff > params.ROUNDS_OF_HOPE * max(saved, last_cost - cost):
            break
        last_cost = cost
    return False


class NeighbourhoodSearch:
    """A neighbourhood is a few nurses on all days, all nurses on a few days, or a block between
    the two. Two more are guided: the cells where the roster differs most from the root's LP
    solution, and a block with the cells where it differs from the run's best roster. Each kind has
    its own size, as a share of the roster, which adapts as it is used."""

    def __init__(self, lp: Relaxation, effort: Effort, offer: Callable[[Roster], None]) -> None:
        self.lp = lp
        self.effort = effort
        self.offer = offer
        cells = lp.data.nurses * lp.data.days
        first_size = min(params.FIRST_OPEN_SHARE, params.FIRST_OPEN_CELLS / cells)
        self.sizes = dict.fromkeys(_NEIGHBOURHOODS, first_size)
        self.patience = params.PATIENCE * max(1, cells / params.PATIENCE_CELLS)

    def improve(self, roster: Roster, multipliers: Floats, shares: Floats, until: float) -> None:
        """Search from a roster until it stalls. ``multipliers`` and ``shares`` are the root's."""
        lp = self.lp
        cost = lp.cost_of(roster)
        in_vain = 0
        while in_vain < self.patience and self.effort.spent < until:
            duties = lp.data.duty_of[roster]
            kind = _NEIGHBOURHOODS[lp.random.integers(len(_NEIGHBOURHOODS))]
            if kind == "unlike the LP":
                is_open = self._unlike(shares, duties, self.sizes[kind])
            else:
                is_open = self._open_cells(kind)
            best = self.effort.run.solution
            if kind == "unlike the best" and best is not None:
                is_open |= duties != lp.data.duty_of[best]
            nurses = np.flatnonzero(is_open.any(axis=1))
            is_as_now = duties[:, :, None] == lp.data.duty_of
            lp.allowed[:] = lp.data.allowed & (is_open[:, :, None] | is_as_now)
            lp.start_from(roster, multipliers)

            target = cost - params.PROMISING_GAIN * lp.cost_unit
            is_promising = _gets_below(lp, nurses, target, params.ROUNDS_A_NEIGHBOURHOOD)
            cutoff = cost + lp.cost_unit
            found = dive(lp, nurses, self.effort, until, cutoff) if lp.cost() <= cutoff else None
            new_cost = math.inf if found is None else lp.cost_of(found)

            if new_cost < cost:
                in_vain = 0
            else:
                in_vain += 1
                self._resize(kind, is_promising)
            if found is not None and new_cost <= cost:
                roster, cost = found, new_cost
                self.offer(roster)

    def _resize(self, kind: str, was_promising: bool) -> None:
        factor = params.NEIGHBOURHOOD_SHRINKS if was_promising else params.NEIGHBOURHOOD_GROWS
        self.sizes[kind] = min(1.0, factor * self.sizes[kind])

    def _unlike(self, shares: Floats, roster: Roster, size: float) -> NDArray[np.bool_]:
        """Mark the cells whose value has the least share in the LP. Random terms for each nurse,
        and for the distance from one day, keep them together and vary them."""
        nurses, days = roster.shape
        agreement = np.take_along_axis(shares, roster[:, :, None], axis=2)[:, :, 0]
        by_nurse = self.lp.random.random((nurses, 1))
        by_day = abs(np.arange(days) - self.lp.random.integers(days)) / params.DAYS_APART
        agreement = agreement + params.AGREEMENT_NOISE * (by_nurse + by_day)
        return agreement <= np.quantile(agreement, size)

    def _open_cells(self, kind: str) -> NDArray[np.bool_]:
        """Choose random nurses and a run of days, and mark their cells."""
        nurses, days = self.lp.data.nurses, self.lp.data.days
        size = self.sizes[kind]
        share_of_nurses = {"nurses": size, "days": 1.0}.get(kind, math.sqrt(size))
        count = max(params.FEWEST_OPEN_NURSES, round(share_of_nurses * nurses))
        length = min(days, max(params.FEWEST_OPEN_DAYS, round(days * size / share_of_nurses)))
        # A run that overhangs an end is moved inside, so the first and last days get their turn.
        first = self.lp.random.integers(-length // 2, days - length // 2)
        first = np.clip(first, 0, days - length)
        is_open = np.zeros((nurses, days), dtype=bool)
        is_open[self.lp.random.permutation(nurses)[:count], first : first + length] = True
        return is_open

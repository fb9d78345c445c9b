"""The two usual ways to staff a department, as baselines: in proportion, and by lagged Erlang C.

1. A rule names the people needed in each period. Its level, from 0 to 1, is how generous it is.
   A step that several roles may do is counted to the first of them.
2. A set-covering model (Dantzig 1954) finds the fewest hours of shifts that give them.
3. Bisection finds the lowest level that meets the targets, or the highest that the budget allows.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from edsched.core.solving.run import Run
from edsched.staffing.engine import greedy
from edsched.staffing.engine.arrays import Arrays, Plan, Shifts
from edsched.staffing.tables.columns import SEEN

Floats = NDArray[np.float64]

# The ranges over which the level runs. They are wide enough for any target that can be met.
_LEAST_FACTOR, _MOST_FACTOR = 0.5, 8  # times the work that a period's arrivals bring
_MOST_LOG_ODDS, _LEAST_LOG_ODDS = 6, -12  # of waiting too long


def proportional(data: Arrays, role: int, level: float) -> Floats:
    """The people needed in each period, in proportion to the work that its arrivals bring."""
    load = data.rates * data.department.work()[role] / data.department.period_minutes
    return np.round(load * _LEAST_FACTOR * (_MOST_FACTOR / _LEAST_FACTOR) ** level)


def erlang(data: Arrays, role: int, level: float) -> Floats:
    """Lagged Erlang C, after Green and others (2006). Each period is a steady M/M/n queue with the
    arrivals of as long before as a patient takes to the end of the role's first step. It gets the
    fewest people for whom a wait beyond the tightest target is unlikely enough."""
    department = data.department
    lag, service = department.flow.first_contact(department.roles[role])
    by_minute = np.roll(department.mean_arrivals(step=1), round(lag))
    load = by_minute.reshape(data.periods, -1).mean(axis=1) * department.work()[role]
    limit = min((t.minutes or 0 for t in department.targets if t.measure == SEEN), default=0)
    tolerated = expit(_MOST_LOG_ODDS + (_LEAST_LOG_ODDS - _MOST_LOG_ODDS) * level)
    needed = np.zeros(data.periods)
    blocked = np.ones(data.periods)
    is_short = load > 0
    people = 0
    while is_short.any():
        people += 1
        blocked = load * blocked / (people + load * blocked)  # Erlang B
        spare = (people - load).clip(0)
        waits = people * blocked / (spare + load * blocked).clip(1e-300)  # Erlang C
        waits_too_long = waits * np.exp(-spare * limit / max(1, service))
        is_enough = is_short & (people > load) & (waits_too_long < tolerated)
        needed[is_enough] = people
        is_short &= ~is_enough
    return needed


RULES = {"proportional": proportional, "erlang": erlang}
UNFINISHED = "The baseline did not finish in the time, so this plan may be far from its own."


class Baseline:
    """One of the `RULES`. ``seconds`` are for each covering model. Given a plan of the ``least``
    staff, it adds to that greedily instead, which is rougher and far quicker."""

    def __init__(
        self, data: Arrays, run: Run, name: str, seconds: float = 0, least: Plan | None = None
    ) -> None:
        self.data, self.run, self.rule, self.seconds = data, run, RULES[name], seconds
        self.least = least
        self._cover = cache(self._solve)

    def shifts(self, role: int, level: float) -> Shifts | None:
        """A role's shifts at a level. None if the rules do not allow so many."""
        data = self.data
        possible = data.coverable(role)
        needed = np.maximum(self.rule(data, role, level) * possible, data.least[role])
        return self._cover(role, tuple(needed.astype(int).tolist()))

    def _solve(self, role: int, needed: tuple[int, ...]) -> Shifts | None:
        """The model has no budget: near one, it may find neither a plan nor a proof for long."""
        data = self.data
        if self.least:
            return greedy.covering(data, role, self.least[role], needed)
        if sum(needed) > data.budgets[role].sum():
            return None
        from edsched.staffing.engine import covering

        shifts = covering.cover(data, self.run, role, needed, self.seconds, budgeted=False).solution
        return shifts if shifts is None or data.keeps_totals(role, shifts) else None

    def within_budget(self, role: int, halvings: int = 7) -> Shifts | None:
        """A role's shifts at the highest level that its rules allow."""
        level, _ = _bisect(lambda x: self.shifts(role, x) is None, 1, halvings)
        return self.shifts(role, level)

    def tune(self, is_enough: Callable[[Plan], bool], halvings: int, each: int) -> None:
        """Seek the lowest level that is enough: for all roles, and then for each, the last first.
        A role whose budget does not reach a level stays at the highest that it does."""
        highest = cache(lambda role: self.within_budget(role, halvings))

        def is_high(levels: list[float]) -> bool:
            plan = [self.shifts(role, level) for role, level in enumerate(levels)]
            plan = [highest(role) if own is None else own for role, own in enumerate(plan)]
            return None not in plan and is_enough(tuple(own or [] for own in plan))

        def is_high_for(role: int, level: float) -> bool:
            return is_high([*levels[:role], level, *levels[role + 1 :]])

        roles = len(self.data.limits)
        _, for_all = _bisect(lambda level: is_high([level] * roles), 1, halvings)
        levels = [for_all] * roles
        for role in reversed(range(roles)):
            _, levels[role] = _bisect(partial(is_high_for, role), for_all, each)


def _bisect(is_high: Callable[[float], bool], high: float, times: int) -> tuple[float, float]:
    """A level that is too low and one that is high enough, after so many halvings."""
    low = 0.0
    for _ in range(times):
        middle = (low + high) / 2
        low, high = (low, middle) if is_high(middle) else (middle, high)
    return low, high

"""Two usual ways to staff a department. Each names a number for every period, and covers that.

Each has a level from 0 to 1, which is raised until the plan is enough, or the budget is spent.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from edsched.core.solving.run import Run
from edsched.staffing.engine import greedy
from edsched.staffing.engine.arrays import Arrays, Plan, Shifts
from edsched.staffing.tables.columns import SEEN

Floats = NDArray[np.float64]


def proportional(data: Arrays, role: int, level: float) -> Floats:
    """In proportion to each period's arrivals: from half of their work to eight times."""
    load = data.rates * data.department.work()[role] / data.department.period_minutes
    return np.round(load * 0.5 * 16**level)


def erlang(data: Arrays, role: int, level: float) -> Floats:
    """Lagged Erlang C, after Green and others (2006). Each period is a steady M/M/n queue with the
    arrivals of one service earlier, or for nurses two. It gets the fewest people for whom the
    chance of waiting longer than the tightest target is small enough."""
    department = data.department
    lag = round(sum(one.service_minutes for one in department.staff[: role + 1]))
    a_minute = np.roll(department.mean_arrivals(step=1), lag).reshape(data.periods, -1).mean(axis=1)
    load, service = a_minute * department.work()[role], department.staff[role].service_minutes
    limit = min((t.minutes for t in department.targets if t.measure == SEEN), default=0)
    needed, blocked, people = np.zeros(data.periods), np.ones(data.periods), 0
    while (is_short := (needed == 0) & (load > 0)).any():
        people += 1
        is_short &= people > load
        blocked = load * blocked / (people + load * blocked)  # Erlang B
        spare = (people - load).clip(0)
        waits = people * blocked / (spare + load * blocked).clip(1e-300)  # Erlang C
        needed[is_short & (waits * np.exp(-spare * limit / service) < expit(6 - 18 * level))] = (
            people
        )
    return needed


RULES = {"proportional": proportional, "erlang": erlang}
UNFINISHED = "The baseline did not finish in the time, so this plan may be far from its own."


class Baseline:
    """``seconds`` are for each covering model. With ``least``, that plan is filled up greedily."""

    def __init__(
        self, data: Arrays, run: Run, name: str, seconds: float = 0, least: Plan | None = None
    ) -> None:
        self.data, self.run, self.rule, self.seconds = data, run, RULES[name], seconds
        self.least = least
        self._cover = cache(self._solve)

    def shifts(self, role: int, level: float) -> Shifts | None:
        """None if the rules do not allow so many."""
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
        """At the highest level that the role's rules allow."""
        level, _ = _halve(lambda x: self.shifts(role, x) is None, 1, halvings)
        return self.shifts(role, level)

    def tune(self, is_enough: Callable[[Plan], bool], halvings: int, each: int) -> None:
        """Seek the lowest level that is enough: for both roles, and then for each.
        A role whose budget does not reach a level stays at the highest that it does."""
        highest = cache(lambda role: self.within_budget(role, halvings))

        def is_high(*levels: float) -> bool:
            plan = [self.shifts(role, level) for role, level in enumerate(levels)]
            plan = [highest(role) if own is None else own for role, own in enumerate(plan)]
            return None not in plan and is_enough(tuple(own or [] for own in plan))

        _, both = _halve(lambda level: is_high(level, level), 1, halvings)
        _, nurses = _halve(lambda level: is_high(both, level), both, each)
        _halve(lambda level: is_high(level, nurses), both, each)


def _halve(is_high: Callable[[float], bool], high: float, times: int) -> tuple[float, float]:
    low = 0.0
    for _ in range(times):
        middle = (low + high) / 2
        low, high = (low, middle) if is_high(middle) else (middle, high)
    return low, high

"""A lower bound by Lagrangian relaxation, with the volume algorithm (Barahona and Anbil 2000).

The rule that is relaxed says that no more nurses work in a minute than are on duty. Its Lagrange
multipliers are prices, one for a nurse's time in each minute.

1. At given prices, each patient finds their own cheapest times, by dynamic programming.
2. What they all pay, less the worth of all the nurses' time, is a lower bound.
3. Prices rise where the patients want more nurses than there are, and fall elsewhere. The volume
   algorithm steps along an average of this excess demand, which is the subgradient.

At the best prices the bound is the LP value of the time-indexed model in `milp`.

Of a department's own rules, it knows targets, clock limits and breaks. A break is like a patient
who does not mind waiting. To leave out the other rules and costs only lowers the bound.
"""

import math
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from edsched.core.solving.kernels import Floats, Ints, inner, kernel
from edsched.core.solving.run import Run
from edsched.dual_resource.engine.arrays import POINTS, Arrays


@dataclass(frozen=True)
class Params:
    """The tuning of the volume algorithm."""

    # Minutes after the best plan's end that have a price. Any number gives a valid bound.
    spare_minutes: int = 60
    # Steps aim a little above the best plan's value, so that they do not vanish near it.
    target_factor: float = 1.02
    least_norm: float = 0.1  # of the squared direction, which divides the step
    # The step size grows after a gain, and shrinks after several failures in a row.
    first_step: float = 0.1
    largest_step: float = 2.0
    growth: float = 1.1
    shrinkage: float = 0.7
    failures_to_shrink: int = 6
    # The newest subgradient keeps this weight in the average, so that the direction can turn.
    least_weight: float = 0.02
    # Now and then the search ends if the bound has stalled, or else revives a tiny step size.
    review_every: int = 200
    least_growth: float = 1.0003
    least_gain: float = 0.01  # points
    revived_step: float = 0.02


PARAMS = Params()


class Tasks(NamedTuple):
    """The day, as the kernels read it."""

    earliest: Ints  # by task
    minutes: Ints
    needs: Ints
    weight: Ints
    urgency: Ints
    slack: Ints
    latest: Ints
    due: Ints
    late_cost: Floats
    stops: Ints  # by patient or break: one past their last task


@inner
def price_of(tasks: Tasks, paid: Floats, task: int, delay: int) -> float:
    """Return what a task pays for its nurses. ``paid`` sums the prices up to each minute."""
    horizon = len(paid) - 1
    start = tasks.earliest[task] + delay
    end = min(start + tasks.minutes[task], horizon)
    return tasks.needs[task] * (paid[end] - paid[min(start, horizon)])


@inner
def fill_table(tasks: Tasks, paid: Floats, first: int, stop: int, table: Floats) -> int:
    """Solve one patient's dynamic program, and return how many delays it has considered.

    ``table[k, d]`` becomes the least cost of their tasks up to the k-th, if that is d minutes late.
    """
    horizon = len(paid) - 1
    with_no_wait = 0.0
    all_slack = 0
    for task in range(first, stop):
        with_no_wait += price_of(tasks, paid, task, 0)
        all_slack += tasks.slack[task]
    # No wait goes on past the last price, nor is worth more than the prices that it could save.
    longest_wait = horizon - tasks.earliest[first]
    if tasks.weight[stop - 1]:
        longest_wait = min(longest_wait, int(with_no_wait / tasks.weight[stop - 1]) + all_slack)
    delays = 1 + max(0, longest_wait)
    for task in range(first, stop):
        row = task - first
        earlier = math.inf  # the least cost of the tasks before, which can be no more late
        slack = tasks.slack[task - 1] if row else 0  # but for this much
        for delay in range(min(slack, delays)):
            earlier = min(earlier, table[row - 1, delay])
        for delay in range(delays):
            earlier = min(earlier, table[row - 1, min(delay + slack, delays - 1)]) if row else 0.0
            price = price_of(tasks, paid, task, delay)
            table[row, delay] = earlier + price + tasks.weight[task] * delay
        add_own_costs(tasks, task, table[row], delays)
    return delays


@inner
def add_own_costs(tasks: Tasks, task: int, costs: Floats, delays: int) -> None:
    """Add to a task's costs by delay: waiting within its slack, a target, and its latest start."""
    for delay in range(delays if tasks.slack[task] else 0):
        costs[delay] += tasks.urgency[task] * min(delay, tasks.slack[task])
    due = tasks.due[task] - tasks.earliest[task]
    for delay in range(max(0, due), delays):
        costs[delay] += tasks.late_cost[task] * (delay - due)
    for delay in range(max(0, tasks.latest[task] - tasks.earliest[task] + 1), delays):
        costs[delay] = math.inf


@inner
def cheapest(
    tasks: Tasks, paid: Floats, first: int, stop: int, table: Floats, used: Floats
) -> float:
    """Return the least that a patient pays. ``used`` marks where they take and free a nurse."""
    horizon = len(paid) - 1
    delays = all_delays = fill_table(tasks, paid, first, stop, table)
    cost = 0.0
    for task in range(stop - 1, first - 1, -1):
        row = task - first
        best = 0
        for delay in range(1, delays):
            if table[row, delay] < table[row, best]:
                best = delay
        if task == stop - 1:
            cost = table[row, best]
        delays = min(all_delays, best + 1 + tasks.slack[task - 1])
        start = tasks.earliest[task] + best
        used[min(start, horizon)] += tasks.needs[task]
        used[min(start + tasks.minutes[task], horizon)] -= tasks.needs[task]
    return cost


@kernel
def total_cost(tasks: Tasks, paid: Floats, table: Floats, used: Floats) -> float:
    """Return what the patients pay in all, when each chooses alone."""
    total = 0.0
    first = 0
    for stop in tasks.stops:
        total += cheapest(tasks, paid, first, stop, table, used)
        first = stop
    return total


class Relaxation:
    """The relaxed day, and the best ``prices`` so far. The run's best plan guides the steps."""

    def __init__(self, data: Arrays, run: Run) -> None:
        self.data, self.run = data, run
        starts = data.earliest if run.solution is None else run.solution.start
        horizon = int((starts + data.minutes).max()) + PARAMS.spare_minutes
        by_task = {name: getattr(data, name) for name in Tasks._fields[:-1]}
        self.tasks = Tasks(**by_task, stops=data.stops())
        self.on_duty = data.on_duty(horizon)
        self.table = np.empty((max([1, *map(len, data.chains)]), horizon + 1))
        self.prices = np.zeros(horizon)

    def at(self, prices: Floats) -> tuple[float, Floats]:
        """Return the bound in points, and how many nurses too many are wanted in each minute."""
        used = np.zeros(len(prices) + 1)
        cost = total_cost(self.tasks, np.append(0.0, prices.cumsum()), self.table, used)
        wanted = used.cumsum()[:-1]
        return cost - float((prices * self.on_duty).sum()), wanted - self.on_duty

    def improve(self) -> None:
        """Step along the average excess demand until the bound stalls, and report the bound."""
        bound, mean_excess = self.at(self.prices)
        step = PARAMS.first_step
        failures = 0
        reviewed_bound = -math.inf
        for done in count():
            if self.run.over:
                break
            if done % PARAMS.review_every == 0:
                self._report(bound)
                if bound < reviewed_bound * PARAMS.least_growth + PARAMS.least_gain:
                    break
                reviewed_bound = bound
                step = max(step, PARAMS.revived_step)
            trial = self._step_along(mean_excess, step, bound)
            value, excess = self.at(trial)
            mean_excess += max(PARAMS.least_weight, 1 / (done + 2)) * (excess - mean_excess)
            if value > bound:
                bound, self.prices = value, trial
                step = min(PARAMS.largest_step, PARAMS.growth * step)
                failures = 0
            else:
                failures += 1
                if failures % PARAMS.failures_to_shrink == 0:
                    step *= PARAMS.shrinkage
        self._report(bound)

    def _step_along(self, excess: Floats, step: float, bound: float) -> Floats:
        """Return new prices, by Polyak's rule: the further from the target, the longer the step."""
        target = PARAMS.target_factor * (self.run.objective * POINTS - float(self.data.offset))
        direction = np.where(self.prices > 0, excess, np.maximum(excess, 0))
        length = step * (target - bound) / max(PARAMS.least_norm, (direction**2).sum())
        return np.maximum(0, self.prices + length * direction)

    def _report(self, points: float) -> None:
        self.run.raise_bound((self.data.offset + points) / POINTS)

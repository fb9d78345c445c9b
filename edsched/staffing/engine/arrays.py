"""A department in numbers, for the methods. The checker uses none of it.

Time is cut into periods, and a shift is its first period and its length. `Arrays` does three jobs:

1. It lays out the rules on shifts by role and period.
2. It draws the scenarios of arrivals and capacity on which plans are compared.
3. It turns a plan into a schedule's rows, and back.
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import gammainc, pdtr

from edsched.core.clock import DAY, WEEKDAYS, format_time
from edsched.core.solving.budget import checkpoint
from edsched.core.solving.outline import Numbers
from edsched.staffing.tables.columns import EXPONENTIALS, PLUS_ONE, SINGLE_DAY, Hours
from edsched.staffing.tables.instance import WARM_UP, Department, Role
from edsched.staffing.tables.schedule import Shift

Shifts = list[tuple[int, int]]  # each person's first period, and how many they work
Plan = tuple[Shifts, ...]  # by role
PLENTY = 10**9
_CELLS_AT_ONCE = 500_000  # of a sample, between looks at the clock
Small = NDArray[np.int16]
Distribution = NDArray[np.float64]  # the probability of at most 0, 1, 2 and so on


class Limits(NamedTuple):
    """A role's rules, in periods."""

    budget: int  # of the day that has the most
    starts: int
    shortest: int
    longest: int


class Sample(NamedTuple):
    """Scenarios. A step is a period of the horizon, or of the warm-up before it."""

    arrivals: Small  # by queue, step and scenario
    capacity: Small  # by role, step, number on duty and scenario
    exam_steps: int
    first_scored: int


class Arrays(Numbers):
    """Periods count from ``day_starts``, through the day or from Monday through the week.

    Attributes
    ----------
    allowed
        By role, period of the day and length: whether a shift may be worked.
    budgets
        By role and day: the most periods that may be worked.
    least_worked
        By role: the fewest periods in all that keep it within ``max_busy``, on the steps that no
        other role may do.
    is_open, is_quiet
        By period. Nobody starts or ends as a quiet one begins.
    least, handover
        By role and period: the fewest on duty, and whether one must stay on.
    day_of
        By period: its date's day of the week, which has the budget for shifts from then.
    is_papers
        Whether the rules on shifts are just the paper's.
    """

    def __init__(self, department: Department) -> None:
        self.department = department
        self.periods = department.periods
        self.days = department.cycle
        self.a_day = self.periods // self.days
        self.rates = department.mean_arrivals()
        warm_up_days = 0 if department.horizon == SINGLE_DAY else WARM_UP
        self.steps = self.periods + warm_up_days * self.a_day
        self.exam_steps = max(1, math.ceil(department.exam_minutes / department.period_minutes))
        times = department.day_starts + department.period_minutes * np.arange(self.periods)
        self.day_of = times // DAY % self.days
        self._times = times[: self.a_day] % DAY
        self._lay_out_the_roles()
        self._lay_out_the_periods(times)
        own_rules = department.shifts or department.quiet_hours or self.days > 1
        self.is_papers = not own_rules and self.handover.all() and (self.least == 1).all()

    def _lay_out_the_roles(self) -> None:
        """Set ``budgets``, ``limits``, ``allowed`` and ``least_worked``."""
        self.limits: list[Limits] = []
        self.least_worked: list[int] = []
        budgets, allowed = [], []
        work = self.department.hours_of_work()
        for role in self.department.staff:
            by_day = [self._periods(hours, PLENTY) for hours in role.budgets(self.days)]
            limits = self._limits(role, max(by_day))
            budgets.append(by_day)
            allowed.append(self._allowed(role, limits))
            self.limits.append(limits)
            self.least_worked.append(self.periods_for(role, work.get((role.role,), 0)))
        self.budgets = np.array(budgets)
        self.allowed = np.array(allowed)

    def periods_for(self, role: Role, hours_of_work: float) -> int:
        """The fewest in which so much work keeps a role within ``max_busy``."""
        return math.ceil(hours_of_work / role.busiest * self.a_day / 24 - 1e-9)

    def rest(self, role: int, start: int, length: int) -> int:
        """The minutes of a shift's break."""
        hours = Hours(int(self._times[start % self.a_day]), length * self.department.period_minutes)
        return self.department.break_minutes(self.department.roles[role], hours)

    def _lay_out_the_periods(self, times: NDArray[np.int64]) -> None:
        """Set ``is_open``, ``is_quiet``, ``least`` and ``handover``, from the periods' starts."""
        department = self.department
        self.is_open = self._within(department.open or Hours(0, DAY), times)
        self.is_quiet = self._within(department.quiet_hours or Hours(0, 0), times, after=1)
        self.least = np.array([np.where(self.is_open, role.fewest, 0) for role in department.staff])
        hands_over = np.array([department.hands_over(role) for role in department.roles])
        self.handover = (self.least > 0) & hands_over[:, None]
        if department.open:  # nobody is there to hand over at opening time
            self.handover &= times % DAY != department.open.start

    @staticmethod
    def _within(hours: Hours, times: NDArray[np.int64], after: int = 0) -> NDArray[np.bool_]:
        """Which times lie within the hours, and at least ``after`` minutes from their start."""
        since = (times - hours.start) % DAY
        return (after <= since) & (since < hours.minutes)

    def _periods(self, hours: float | None, otherwise: int) -> int:
        """The whole periods in so many hours."""
        return otherwise if hours is None else int(hours * self.a_day / 24 + 1e-6)

    def _limits(self, role: Role, budget: int) -> Limits:
        shortest = max(1, math.ceil((role.min_shift_hours or 0) * self.a_day / 24 - 1e-6))
        starts = self.a_day if role.max_starts is None else role.max_starts
        longest = self._periods(role.max_shift_hours, self.a_day)
        return Limits(budget, starts, shortest, longest)

    def _allowed(self, role: Role, limits: Limits) -> NDArray[np.bool_]:
        """By period of the day and length: whether the role may work that shift."""
        department = self.department
        starts = self._times[:, None]
        lengths = np.arange(self.a_day + 1)
        minutes = lengths * department.period_minutes
        has_legal_length = (limits.shortest <= lengths) & (lengths <= limits.longest)
        allowed = np.tile(has_legal_length, (self.a_day, 1))
        if menu := department.menu(role.role):
            on_the_menu = [(starts == one.start) & (minutes == one.minutes) for one in menu]
            allowed &= np.any(on_the_menu, axis=0)
        if department.open:
            allowed &= (starts - department.open.start) % DAY + minutes <= department.open.minutes
        if quiet := department.quiet_hours:
            allowed &= ~self._within(quiet, starts, 1) & ~self._within(quiet, starts + minutes, 1)
        return allowed

    def choices(self, role: int) -> list[tuple[int, int]]:
        """Every shift that may be worked."""
        every_day = np.tile(self.allowed[role], (self.days, 1))
        return [(start, length) for start, length in np.argwhere(every_day).tolist()]

    def coverable(self, role: int, after: int = 0) -> NDArray[np.bool_]:
        """By period: whether any shift that may be worked has it. ``after`` is as in `on_duty`."""
        longest = (self.allowed[role] * np.arange(self.a_day + 1)).max(axis=1)
        shifts = [(t, n) for t, n in enumerate(np.tile(longest, self.days).tolist()) if n]
        return np.array(self.on_duty(shifts, after)) > 0

    def most_on_duty(self) -> int:
        """No legal plan has more people of a role on duty at once."""
        if self.is_papers:
            return max(
                min(x.budget // x.shortest, x.budget - self.periods + 1) for x in self.limits
            )
        return max(map(self.most_people, range(len(self.limits)))) * min(2, self.days)

    def most_people(self, role: int) -> int:
        """The most shifts of a role that one day's budget can pay for."""
        return self.limits[role].budget // max(1, int(self.allowed[role].any(axis=0).argmax()))

    def keeps_totals(self, role: int, shifts: Sequence[tuple[int, int]]) -> bool:
        """Whether these shifts keep to the budget, and to the limit on start times."""
        starts, lengths = np.array(shifts, np.int64).reshape(-1, 2).T
        worked = np.bincount(self.day_of[starts], lengths, self.days)
        is_in_budget = bool((worked <= self.budgets[role]).all())
        return is_in_budget and len({*starts % self.a_day}) <= self.limits[role].starts

    def is_legal(self, role: int, shifts: Sequence[tuple[int, int]]) -> bool:
        """Whether allowed shifts keep the totals, the least on duty and the handovers."""
        has_cover = (np.array(self.on_duty(shifts)) >= self.least[role]).all()
        hands_over = (np.array(self.on_duty(shifts, after=1)) >= self.handover[role]).all()
        return bool(has_cover and hands_over) and self.keeps_totals(role, shifts)

    def value(self, plan: Plan) -> float:
        """The plan's cost."""
        cost = 0.0
        for role, shifts in zip(self.department.staff, plan, strict=True):
            cost += role.price * sum(length for _, length in shifts)
        return cost * 24 / self.a_day

    def least_cover(self, role: int) -> list[tuple[int, int]] | None:
        """Under the paper's rules: the fewest hours that keep up the handover, whatever the budget.

        A shift hands over in all its periods but the first, and each needs its own start time.
        """
        _, starts, shortest, longest = self.limits[role]
        if longest < max(2, shortest):
            return None
        count = math.ceil(self.periods / (longest - 1))
        if count > starts:
            return None
        begins = [n * self.periods // count for n in range(count + 1)]
        return [(begins[n], max(shortest, begins[n + 1] - begins[n] + 1)) for n in range(count)]

    def sample(self, scenarios: int, most: int, random: np.random.Generator) -> Sample:
        """Scenarios, with a capacity for every number on duty up to ``most``.

        Teams of every size take their capacity from one random number. So one more person never
        lowers it, and adds about their mean to it. That leaves far less noise in the difference
        between two plans than a draw for each person would.
        """
        department = self.department
        rates = self.rates[np.arange(self.periods - self.steps, self.periods) % self.periods]
        shares = (1 - department.exam_share, department.exam_share)
        arrivals = np.zeros((len(shares), self.steps, scenarios), dtype=np.int16)
        for queue, share in enumerate(shares):
            for step, rate in enumerate(rates):
                arrivals[queue, step] = _draw([_poisson(rate * share)], 1, scenarios, random)[0, 0]
        capacity = np.zeros((len(self.limits), self.steps, most + 1, scenarios), dtype=np.int16)
        for own, role in zip(capacity, department.staff, strict=True):
            pace = department.period_minutes / role.service_minutes
            teams = [_capacity(department.capacity_law, n, pace) for n in range(most + 1)]
            open_steps = own[1:] if department.horizon == SINGLE_DAY else own
            for some in np.array_split(open_steps, 1 + own.size // _CELLS_AT_ONCE):
                some[:] = _draw(teams, len(some), scenarios, random)
        return Sample(arrivals, capacity, self.exam_steps, self.steps - self.periods)

    def minutes_a_patient(self, sample: Sample) -> float:
        """What one patient waiting for one period, in one scenario, adds to the objective."""
        return self.department.period_minutes / float(self.rates.sum() * sample.arrivals.shape[2])

    def table(self, plan: Plan) -> pd.DataFrame:
        """The schedule that users see."""

        def time(period: int) -> str:
            return format_time(int(self._times[period % self.a_day]))

        rows = [
            (WEEKDAYS[self.day_of[start]][:3], role, time(start), time(start + length), count)
            for role, shifts in zip(self.department.roles, plan, strict=True)
            for (start, length), count in sorted(Counter(shifts).items())
        ]
        table = pd.DataFrame(rows, columns=["day", "role", "start", "end", "count"])
        return table if self.days > 1 else table.drop(columns="day")

    def plan_of(self, shifts: Sequence[Shift]) -> Plan:
        """Turn a schedule's rows into a plan."""
        period = self.department.period_minutes
        plan: dict[str, Shifts] = {role: [] for role in self.department.roles}
        for shift in shifts:
            start = shift.begins(self.department.day_starts, self.days) // period
            plan[shift.role] += [(start, shift.minutes // period)] * shift.people
        return tuple(plan.values())

    def on_duty(self, shifts: Sequence[tuple[int, int]], after: int = 0) -> list[int]:
        """Count who is on duty in each period. With ``after`` 1, leave out who starts in it."""
        starts, lengths = np.array(shifts, np.int64).reshape(-1, 2).T
        twice = 2 * self.periods + 1  # a shift may run past the end, which is then folded back
        change = np.bincount(starts + after, minlength=twice)
        change -= np.bincount(starts + lengths, minlength=twice)
        return change.cumsum()[:-1].reshape(2, -1).sum(axis=0).tolist()


def _draw(laws: list[Distribution], steps: int, count: int, random: np.random.Generator) -> Small:
    """Random counts by step, law and scenario, by inversion of a uniform number a scenario.

    A step's numbers are stratified, as in a Latin hypercube (McKay, Beckman and Conover 1979). That
    leaves each scenario's law as it is, and makes a sample's mean much less a matter of luck.
    """
    checkpoint()
    uniforms, order = np.zeros((steps, count)), np.zeros((steps, 1, count), np.int64)
    for step in range(steps):
        uniforms[step] = (np.arange(count) + random.random(count)) / count
        order[step] = random.permutation(count)
    draws = np.stack([law.searchsorted(uniforms) for law in laws], axis=1)
    return np.take_along_axis(draws.clip(max=30_000).astype(np.int16), order, axis=2)


def _capacity(law: str, people: int, pace: float) -> Distribution:
    """A sum of people's Poisson draws is Poisson, and a sum of exponentials is gamma."""
    if law == EXPONENTIALS and people:
        return gammainc(people, np.arange(2 + int(pace * (2 * people + 25))) / pace)
    if law == PLUS_ONE and people:
        return np.append(0.0, _poisson(people * pace))
    return _poisson(people * pace)


@lru_cache(maxsize=1_000)
def _poisson(mean: float) -> Distribution:
    return pdtr(np.arange(int(mean + 8 * math.sqrt(mean) + 10)), mean)

"""A ward's nurses, days and shifts as numbers, so that a roster can be a NumPy array.

A roster has a row for each nurse and a column for each day. Each cell holds a value: 0 for a day
off, or the shift's place in the shifts table counted from 1, as in the paper's CP model. Any
further values are the ways in which an on-call shift can share a date with others, and then the
same duties again in the skills that demand asks for. Day 0 is the roster's first, and the days of
the history are below 0.

`Cells` does three jobs for the methods:

1. It lays out the demand, the penalties and the history by these numbers.
2. It counts loads in whole units, so that the fairness of two rosters can be compared exactly.
3. It turns a schedule's rows into a roster, and back.
"""

import datetime
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edsched.core.solving.cost_scale import common_unit
from edsched.core.solving.outline import Numbers
from edsched.rostering.tables.columns import OFF, SATURDAY, SUNDAY
from edsched.rostering.tables.instance import DAYS_AHEAD, Duty, Ward
from edsched.rostering.tables.rows import Post, Worked
from edsched.rostering.tables.schedule import table

Roster = NDArray[np.int64]
_MARGIN = 8  # days on either side of what is known, so that a run of weekends has one beyond it


class Cells(Numbers):
    """A ward's data, by the numbers of its nurses, days and values.

    Attributes
    ----------
    duties, names
        The shifts of each value, and their name, such as ``off``, ``E`` or ``E|Call``.
    duty_of
        By value: the one with the same shifts and no skill. Only cover tells the two apart.
    is_shift_a_value
        Whether each shift has a single value, and no value has more, as in the paper.
    posts, fills
        A post is a shift in a skill, or in none. ``fills[value, post]`` says whether the value
        includes it. The first posts have no skill, and the numbers of their shifts.
    place
        The row of each nurse, by name.
    has
        ``has[value, shift]`` says whether the value includes the shift. Shift 0 is the day off.
    nights
        How many of each value's shifts are nights.
    weeks, whole_weeks
        The days of each Monday-to-Sunday week. The whole weeks include days outside the roster.
    weekends
        The days of each weekend, as far as they are in the roster.
    sundays
        The Sundays that the paper's weekend rule ties to their Saturday.
    timeline
        Every day that a rule can see, before, in and after the roster.
    known
        For each nurse, the values on those days outside the roster that are known.
    required
        The nurses needed, by day and shift, with any who are fixed to a shift without demand.
    post_needs
        By day and post: its demand, with those nurses.
    may_lack, may_exceed
        By day and shift, whether too few nurses, or too many, are allowed at a price.
    sharers, rates
        The nurses whose loads are compared, and what each nurse's penalties are divided by.
    free_without_share
        Each (nurse, day) on which someone whose load is not compared could work.
    is_exact
        Whether the sharers work exactly what is required, so that their total load is known.
    penalty_unit, exact_unit
        The largest numbers of which every penalty, and every load, is a whole multiple.
    """

    def __init__(self, ward: Ward) -> None:
        self.ward = ward
        self.nurses = len(ward.nurses)
        self.everyone = tuple(range(self.nurses))
        self.place = {nurse.name: row for row, nurse in enumerate(ward.nurses)}
        self._number_the_values()
        self._lay_out_the_days()
        self._lay_out_the_demand()
        self._prepare_the_loads()

        # The rules ask for these again and again, so each answer is kept.
        self.day_name = cache(lambda day: ward.day_name(self.date(day)))
        self.minutes = cache(self._minutes)
        self.count_of = cache(self._count_of)

    def _number_the_values(self) -> None:
        ward = self.ward
        self.duties = [tuple(post.shift for post in posts) for posts in ward.assignments]
        self.names = ["|".join(duty) or OFF for duty in self.duties]
        self.values = len(self.names)
        self.shifts = range(1, len(ward.shifts) + 1)
        self.is_shift_a_value = self.values == self.shifts.stop
        self.value_of = {frozenset(posts): value for value, posts in enumerate(ward.assignments)}
        self.duty_of = np.array([self._plain_value(duty) for duty in self.duties])
        single = self.names[: self.shifts.stop]
        self.has = np.array([[name in (duty or [OFF]) for name in single] for duty in self.duties])
        self.posts = [Post(OFF), *ward.posts]
        self.fills = np.array([[post in own for post in self.posts] for own in ward.assignments])
        self.nights = [len(ward.night_shifts.intersection(duty)) for duty in self.duties]

    def _plain_value(self, duty: Duty) -> int:
        return self.value_of[frozenset(map(Post, duty))]

    def _lay_out_the_days(self) -> None:
        ward = self.ward
        self.days = ward.days
        mondays = range(-ward.first_day.weekday(), self.days, 7)
        self.whole_weeks = [range(monday, monday + 7) for monday in mondays]
        self.weeks = [[day for day in week if 0 <= day < self.days] for week in self.whole_weeks]
        weekends = ([d for d in week if self.date(d).weekday() >= SATURDAY] for week in self.weeks)
        self.weekends = [days for days in weekends if days]
        self.sundays = [self.day(day) for day in ward.dates_of(SUNDAY) if ward.weekend_rule]
        self.timeline = range(-ward.days_of_history - _MARGIN, self.days + DAYS_AHEAD + _MARGIN)
        self.known = [self._known_days(nurse) for nurse in self.place]
        self.sick = self.cells(ward.sick)

    def _lay_out_the_demand(self) -> None:
        ward = self.ward
        single = self.names[: self.shifts.stop]
        self.needs = [[ward.need(day, name) for name in single] for day in ward.dates]
        self.required = np.array([[need.required for need in day] for day in self.needs])
        self.post_needs = [[ward.need_in(day, post) for post in self.posts] for day in ward.dates]
        for (day, shift), nurses in ward.extra.items():
            number, place = self.day(day), single.index(shift)
            self.required[number, place] = len(nurses)
            need = self.post_needs[number][place]
            self.post_needs[number][place] = replace(need, required=len(nurses))
        self.may_lack = np.array([[n.under_cost is not None for n in day] for day in self.needs])
        self.may_exceed = np.array([[n.over_cost is not None for n in day] for day in self.needs])

    def _prepare_the_loads(self) -> None:
        ward = self.ward
        self.sharers = np.array([self.place[nurse] for nurse in ward.rates] or [0])  # never empty
        self.rates = list(ward.load_rates.values())
        without_share = [nurse for nurse in self.place if nurse not in ward.rates]
        free = [cell for cell in product(without_share, ward.dates) if cell not in ward.away]
        self.free_without_share = sorted(self.cells(free))
        self.is_exact = not ((self.may_lack | self.may_exceed).any() or self.free_without_share)

        self.penalty = [[need.penalty for need in day] for day in self.needs]
        self._penalties = {penalty for day in self.penalty for penalty in day}
        self.penalty_unit = common_unit([*self._penalties, *ward.carried.values()])
        self.exact_unit = common_unit(self.penalty_unit / rate for rate in set(self.rates))
        self.all_penalties = sum(ward.carried[nurse] for nurse in ward.rates)
        for number, shift in np.argwhere(self.required):
            self.all_penalties += int(self.required[number, shift]) * self.penalty[number][shift]

    def _known_days(self, nurse: str) -> dict[int, int]:
        outside = {**self.ward.past.get(nurse, {}), **self.ward.future.get(nurse, {})}
        return {self.day(day): self._plain_value(duty) for day, duty in outside.items()}

    def heaviest_load(self) -> Fraction:
        """Return a load that no nurse can exceed."""
        penalties = sum(max(day) for day in self.penalty) * int(self.has.sum(axis=1).max())
        return (penalties + max(self.ward.carried.values())) / min(self.rates)

    def count_loads_in(self, unit: Fraction) -> None:
        """Round loads to whole multiples of ``unit``. This sets three more attributes:

        - ``weight[nurse, day, value]`` is what that value adds to the nurse's load.
        - ``carried[nurse]`` is the load that the nurse brings from the history.
        - ``rounding`` is the most units by which a load can be off. It is 0 if the unit is exact.
        """
        self.unit = unit
        self.rounding = 0
        if self.exact_unit % unit:  # each shift and the history may then be off by a unit
            self.rounding = self.days * int(self.has.sum(axis=1).max()) + 1
        by_rate = {}
        for rate in set(self.rates):
            units = {penalty: round(penalty / rate / unit) for penalty in self._penalties}
            by_shift = np.array([[units[penalty] for penalty in day] for day in self.penalty])
            by_rate[rate] = by_shift @ self.has.T
        self.weight = np.array([by_rate[rate] for rate in self.rates])
        carried = zip(self.ward.carried.values(), self.rates, strict=True)
        self.carried = np.array([round(points / rate / unit) for points, rate in carried])

    def day(self, day: datetime.date) -> int:
        return (day - self.ward.first_day).days

    def date(self, day: int) -> datetime.date:
        return self.ward.first_day + datetime.timedelta(day)

    def cells(self, days: Iterable[tuple[str, datetime.date]]) -> set[tuple[int, int]]:
        """Turn pairs of a nurse's name and a date into pairs of row and column."""
        return {(self.place[nurse], self.day(day)) for nurse, day in days}

    def people(self, *names: str) -> tuple[int, ...]:
        """Return the nurses who have one of these names or skills. With none, it is everyone."""
        return tuple(self.place[nurse] for nurse in self.ward.people(*names))

    def nurses_by(self, limit: str) -> dict[Any, tuple[int, ...]]:
        """Group the nurses by one limit of their contracts, leaving out those who have none."""
        groups = defaultdict(list)
        for nurse, contract in enumerate(self.ward.contracts.values()):
            groups[getattr(contract, limit)].append(nurse)
        return {own: tuple(nurses) for own, nurses in groups.items() if own is not None}

    def _count_of(self, *names: str) -> list[int]:
        """Count these shifts, kinds or ``off`` in each value. With no name, every shift counts."""
        meant = self.ward.meant_by(*names)
        return [len(meant.intersection(duty or [OFF])) for duty in self.duties]

    def _minutes(self, day: int) -> list[int]:
        """Return the paid minutes of each value. Days differ only when the clocks change."""
        if day and not self.ward.time_zone:
            return self.minutes(0)
        return [sum(self.ward.paid(self.date(day), s) for s in duty) for duty in self.duties]

    def mean_load(self) -> Fraction:
        """Return all penalties over all rates, in units. If cover is exact, the lowest load is at
        most this, and the highest is at least this."""
        if not self.ward.rates:
            return Fraction(int(self.carried[0]))
        return Fraction(self.all_penalties, sum(self.ward.rates.values())) / self.unit

    def mean_limits(self) -> tuple[int, int]:
        """Return, in units, what the lowest load cannot exceed and what the highest must reach."""
        mean = self.mean_load()
        return math.floor(mean) + int(self.rounding), max(0, math.ceil(mean) - int(self.rounding))

    def most_load(self) -> int:
        """Return the load, in units, of a nurse who had the hardest value on every day."""
        return int((self.weight.max(axis=2).sum(axis=1) + self.carried).max())

    def loads(self, roster: Roster) -> NDArray[np.int64]:
        """Return each nurse's load, in units."""
        added = np.take_along_axis(self.weight, roster[:, :, None], axis=2)
        return self.carried + added.sum(axis=(1, 2))

    def spread(self, roster: Roster) -> int:
        """Return the highest load less the lowest, in units."""
        return int(np.ptp(self.loads(roster)[self.sharers]))

    def plan_of(self, worked: Iterable[Worked]) -> Roster:
        """Turn a schedule's rows into a roster. `worked` does the reverse."""
        roster = np.zeros((self.nurses, self.days), dtype=np.int64)
        posts = defaultdict(list)
        for row in worked:
            posts[self.place[row.nurse], self.day(row.day)].append(row.post)
        for cell, own in posts.items():
            roster[cell] = self.value_of[frozenset(own)]
        return roster

    def worked(self, roster: Roster) -> list[Worked]:
        return [
            Worked(self.ward.nurses[nurse].name, self.ward.dates[day], *post)
            for nurse, day in np.argwhere(roster[:, : self.ward.days]).tolist()
            for post in self.ward.assignments[roster[nurse, day]]
        ]

    def label(self, value: int) -> str:
        """Name a value with its skills, as in ``E (senior)``."""
        return "|".join(map(str, self.ward.assignments[value])) or OFF

    def table(self, roster: Roster) -> pd.DataFrame:
        return table(self.ward, self.worked(roster))

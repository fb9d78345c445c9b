"""A ward's days, shifts, demand and loads by position.

A roster is an array of nurses by days. A cell holds a value: 0 for a day off, or the shift's place
in the shifts table counted from 1, as in the paper's CP model. Any further values are the ways in
which an on-call shift can share a date. Days before the roster have numbers below 0.
"""

import datetime
import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from itertools import groupby

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edsched.core.solving.cost_scale import common_unit
from edsched.core.solving.outline import Numbers
from edsched.rostering.tables.columns import OFF, SATURDAY, SUNDAY
from edsched.rostering.tables.instance import DAYS_AHEAD, Duty, Ward
from edsched.rostering.tables.schedule import table

Roster = NDArray[np.int64]


class Cells(Numbers):
    """The ward's data by position.

    Attributes
    ----------
    has
        By value and by shift, with 0 for off: whether the value includes it.
    required
        Nurses needed, by day and shift, with those who are fixed without demand.
    may_lack, may_exceed
        Likewise: whether a difference has a price.
    free_without_share
        The (nurse, day) on which someone of whom nothing is due could work.
    is_exact
        Whether those whose loads are compared work exactly what is required.
    timeline
        The days that a rule can see, and a week on either side.
    known
        By nurse: the values on days outside the roster.
    sundays
        Those that the paper's weekend rule ties to their Saturday.
    penalty_unit
        The largest number of which every penalty is a whole multiple.
    sharers
        The nurses whose loads are compared. ``rates`` has what each load is divided by.
    exact_unit
        The largest number of which every load is a whole multiple.
    weight
        What a value adds to a load, by nurse, day and value, in whole multiples of
        ``unit``. `count_loads_in` makes it, and the next two.
    carried
        Each nurse's load before the first day, in that unit.
    rounding
        The most units by which a load is off. It is 0 if the unit is exact.
    """

    def __init__(self, ward: Ward) -> None:
        self.ward = ward
        self.names = ["|".join(duty) or OFF for duty in ward.duties]
        self.nurses, self.days, self.values = len(ward.nurses), ward.days, len(self.names)
        self.everyone, self.shifts = tuple(range(self.nurses)), range(1, len(ward.shifts) + 1)
        self.place = {nurse.name: n for n, nurse in enumerate(ward.nurses)}
        single = self.names[: self.shifts.stop]
        self.has = np.array([[s in (duty or [OFF]) for s in single] for duty in ward.duties])
        self.day_name = cache(lambda day: ward.day_name(self.date(day)))
        self.minutes = cache(self._minutes)
        self.weeks = [[self.day(day) for day in week] for week in weeks_of(ward)]
        self.sundays = [self.day(day) for day in ward.dates_of(SUNDAY) if ward.weekend_rule]
        self.sick = self.cells(ward.sick)

        longest = max(map(len, ward.past.values()), default=0)
        self.timeline = range(-longest - 8, self.days + DAYS_AHEAD + 8)
        self._value: dict[Duty, int] = {duty: v for v, duty in enumerate(ward.duties)}
        self.known = [self._known_days(nurse) for nurse in self.place]

        self.needs = [[ward.need(day, name) for name in single] for day in ward.dates]
        self.required = np.array([[need.required for need in day] for day in self.needs])
        for (day, shift), nurses in ward.extra.items():
            self.required[self.day(day), single.index(shift)] += len(nurses)
        self.may_lack = np.array([[n.under_cost is not None for n in day] for day in self.needs])
        self.may_exceed = np.array([[n.over_cost is not None for n in day] for day in self.needs])
        self.free_without_share = [
            (self.place[nurse], self.day(day))
            for nurse in self.place
            if nurse not in ward.rates
            for day in ward.dates
            if (nurse, day) not in ward.away
        ]
        self.is_exact = not ((self.may_lack | self.may_exceed).any() or self.free_without_share)

        self.penalty = [[need.penalty for need in day] for day in self.needs]
        penalties = {penalty for day in self.penalty for penalty in day}
        self.penalty_unit = common_unit([*penalties, *ward.carried.values()])
        self.all_penalties = sum(ward.carried[nurse] for nurse in ward.rates) + sum(
            int(self.required[d, s]) * self.penalty[d][s] for d, s in np.argwhere(self.required)
        )
        self.sharers = np.array([self.place[nurse] for nurse in ward.rates] or [0])
        self.rates = [ward.rates.get(nurse.name, nurse.rate) for nurse in ward.nurses]
        self.exact_unit = common_unit(self.penalty_unit / rate for rate in {*self.rates})

    def _known_days(self, nurse: str) -> dict[int, int]:
        outside = {**self.ward.past.get(nurse, {}), **self.ward.future.get(nurse, {})}
        return {self.day(day): self._value[duty] for day, duty in outside.items()}

    def heaviest_load(self) -> Fraction:
        """More than any nurse's can be."""
        penalties = sum(max(day) for day in self.penalty) * int(self.has.sum(axis=1).max())
        return (penalties + max(self.ward.carried.values())) / min(self.rates)

    def count_loads_in(self, unit: Fraction) -> None:
        """Round what each cell adds to a load to whole multiples of this unit."""
        self.unit = unit
        self.rounding = 0
        if self.exact_unit % unit:
            self.rounding = self.days * int(self.has.sum(axis=1).max()) + 1
        penalties = {penalty for day in self.penalty for penalty in day}
        by_rate = {}
        for rate in {*self.rates}:
            units = {penalty: round(penalty / rate / self.unit) for penalty in penalties}
            by_rate[rate] = np.array([[units[p] for p in day] for day in self.penalty]) @ self.has.T
        self.weight = np.array([by_rate[rate] for rate in self.rates])
        carried = zip(self.ward.carried.values(), self.rates, strict=True)
        self.carried = np.array([round(points / rate / self.unit) for points, rate in carried])

    def day(self, day: datetime.date) -> int:
        return (day - self.ward.first_day).days

    def date(self, day: int) -> datetime.date:
        return self.ward.first_day + datetime.timedelta(day)

    def cells(self, days: Iterable[tuple[str, datetime.date]]) -> set[tuple[int, int]]:
        return {(self.place[nurse], self.day(day)) for nurse, day in days}

    def people(self, *names: str) -> tuple[int, ...]:
        return tuple(self.place[nurse] for nurse in self.ward.people(*names))

    def count_of(self, *names: str) -> list[int]:
        """By value: how many it has of these shifts or kinds, or of ``off``. None is any shift."""
        meant = self.ward.meant_by(*names)
        return [len(meant.intersection(duty or [OFF])) for duty in self.ward.duties]

    def _minutes(self, day: int) -> list[int]:
        """By value: what counts as hours."""
        if day and not self.ward.time_zone:
            return self.minutes(0)
        return [sum(self.ward.paid(self.date(day), s) for s in duty) for duty in self.ward.duties]

    def mean_load(self) -> Fraction:
        """All penalties over all rates, in units. Under exact cover, loads cannot all lie on one
        side of it."""
        if not self.ward.rates:
            return Fraction(int(self.carried[0]))
        return Fraction(self.all_penalties, sum(self.ward.rates.values())) / self.unit

    def mean_limits(self) -> tuple[int, int]:
        """Whole units that the lowest load cannot exceed, and that the highest must reach."""
        mean = self.mean_load()
        return math.floor(mean) + int(self.rounding), max(0, math.ceil(mean) - int(self.rounding))

    def most_load(self) -> int:
        return int((self.weight.max(axis=2).sum(axis=1) + self.carried).max())

    def loads(self, roster: Roster) -> NDArray[np.int64]:
        return self.carried + np.take_along_axis(self.weight, roster[:, :, None], 2).sum(
            axis=(1, 2)
        )

    def spread(self, roster: Roster) -> int:
        return int(np.ptp(self.loads(roster)[self.sharers]))

    def plan_of(self, worked: Iterable[tuple[str, datetime.date, str]]) -> Roster:
        """Turn rows of nurse, date and shift into a roster. `worked` does the reverse."""
        roster, shifts = np.zeros((self.nurses, self.days), dtype=np.int64), defaultdict(list)
        for nurse, day, shift in worked:
            shifts[self.place[nurse], self.day(day)].append(shift)
        for cell, own in shifts.items():
            roster[cell] = self._value[tuple(sorted(own, key=self.names.index))]
        return roster

    def worked(self, roster: Roster) -> list[tuple[str, datetime.date, str]]:
        return [
            (self.ward.nurses[n].name, self.ward.dates[d], shift)
            for n, d in np.argwhere(roster[:, : self.ward.days]).tolist()
            for shift in self.ward.duties[roster[n, d]]
        ]

    def table(self, roster: Roster) -> pd.DataFrame:
        return table(self.ward, self.worked(roster))


def weeks_of(ward: Ward) -> list[list[datetime.date]]:
    """The roster's days in Monday-to-Sunday weeks. The first and the last may be short."""
    return [list(days) for _, days in groupby(ward.dates, lambda day: day.isocalendar()[:2])]


def days_with_succession(ward: Ward) -> list[datetime.date]:
    """The days after which ``followed_by`` holds: not the last, nor a Saturday under the rule."""
    return [d for d in ward.dates[:-1] if not (ward.weekend_rule and d.weekday() == SATURDAY)]

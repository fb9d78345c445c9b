"""A ward in numbers, for the methods. The checker does not use this file.

A roster is an array of nurses by days. A cell holds 0 for a day off, or the shift's place in the
shifts table counted from 1, as in the paper's CP model.
"""

import math
from collections.abc import Iterable
from datetime import date
from fractions import Fraction
from itertools import groupby

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edsched.rostering.instance import OFF, SATURDAY, SUNDAY, Ward

Roster = NDArray[np.int64]
_FINEST_UNIT = Fraction(1, 10**9)


class Arrays:
    """The ward's data by position.

    Attributes:
        required: Nurses needed, by day and value. Value 0 has those who are left over.
        may_follow: By today's value and tomorrow's.
        requested: (nurse, day, value) for every request.
        point: The largest number of which every penalty is a whole multiple.
        weight: What a shift adds to a load, by nurse, day and value, in whole multiples of
            ``unit``. It is exact unless rates and penalties share no unit above 1e-9, and then
            rounded to it.
        rounding: The most units by which that can move a load.
    """

    def __init__(self, ward: Ward) -> None:
        self.ward = ward
        self.names = [OFF, *(shift.name for shift in ward.shifts)]
        self.nurses, self.days, self.values = len(ward.nurses), ward.days, len(self.names)
        self.minutes = np.array([0, *(shift.minutes for shift in ward.shifts)])
        self.is_night = np.array([False, *(shift.is_night for shift in ward.shifts)])
        self.most_minutes = np.array([int(60 * ward.max_week_hours * n.rate) for n in ward.nurses])
        following = [(), *(shift.followed_by for shift in ward.shifts)]
        self.may_follow = np.array([[not f or name in f for name in self.names] for f in following])
        self.weeks = [[(day - ward.first_day).days for day in week] for week in weeks_of(ward)]
        self.sundays = [
            d for d, day in enumerate(ward.dates) if ward.weekend_rule and day.weekday() == SUNDAY
        ]
        self.requested = self._positions(ward.dated_requests)

        needs = [[ward.need(day, name) for name in self.names] for day in ward.dates]
        self.required = np.array([[need.required for need in day] for day in needs])
        self.required[:, 0] = self.nurses - self.required.sum(axis=1)
        self.penalty = [[need.penalty for need in day] for day in needs]
        penalties = {penalty for day in self.penalty for penalty in day}
        self.point = common_unit(penalties)
        self.all_penalties = sum(need.required * need.penalty for day in needs for need in day)
        rates = {nurse.rate for nurse in ward.nurses}
        self.unit = max(_FINEST_UNIT, common_unit(self.point / rate for rate in rates))
        self.rounding = self.days if self.unit == _FINEST_UNIT else 0
        by_rate = {
            rate: [[round(p / rate / self.unit) for p in day] for day in self.penalty]
            for rate in rates
        }
        self.weight = np.array([by_rate[nurse.rate] for nurse in ward.nurses])

    def _positions(self, rows: Iterable[tuple[str, date, str]]) -> list[tuple[int, int, int]]:
        nurses = {nurse.name: n for n, nurse in enumerate(self.ward.nurses)}
        first = self.ward.first_day
        return [(nurses[n], (day - first).days, self.names.index(s)) for n, day, s in rows]

    def allowed(self) -> NDArray[np.bool_]:
        """By nurse, day and value: whether demand, requests and weekly limits leave it open."""
        fits = (self.minutes <= self.most_minutes[:, None]) & (
            self.is_night <= self.ward.max_week_nights
        )
        allowed = fits[:, None, :] & (self.required > 0)
        for nurse, day, value in self.requested:
            allowed[nurse, day] &= np.arange(self.values) == value
        return allowed

    def mean_load(self) -> Fraction:
        """All penalties over all rates, in units. Loads cannot all lie on one side of it."""
        return Fraction(self.all_penalties, sum(n.rate for n in self.ward.nurses)) / self.unit

    def mean_limits(self) -> tuple[int, int]:
        """Whole units that the lowest load cannot exceed, and that the highest must reach."""
        mean = self.mean_load()
        return math.floor(mean) + self.rounding, max(0, math.ceil(mean) - self.rounding)

    def most_load(self) -> int:
        return int(self.weight.max(axis=2).sum(axis=1).max())

    def loads(self, roster: Roster) -> NDArray[np.int64]:
        return np.take_along_axis(self.weight, roster[:, :, None], axis=2).sum(axis=(1, 2))

    def spread(self, roster: Roster) -> float:
        """The highest load less the lowest."""
        return float(int(np.ptp(self.loads(roster))) * self.unit)

    def roster(self, worked: Iterable[tuple[str, date, str]]) -> Roster:
        roster = np.zeros((self.nurses, self.days), dtype=np.int64)
        for nurse, day, value in self._positions(worked):
            roster[nurse, day] = value
        return roster

    def worked(self, roster: Roster) -> list[tuple[str, date, str]]:
        return [
            (self.ward.nurses[n].name, self.ward.dates[d], self.names[roster[n, d]])
            for n, d in np.argwhere(roster)
        ]


def table(worked: Iterable[tuple[str, date, str]]) -> pd.DataFrame:
    """The schedule that users see."""
    rows = [(nurse, day.isoformat(), shift) for nurse, day, shift in worked]
    return pd.DataFrame(rows, columns=["nurse", "day", "shift"])


def weeks_of(ward: Ward) -> list[list[date]]:
    """The roster's days in Monday-to-Sunday weeks. The first and the last may be short."""
    return [list(days) for _, days in groupby(ward.dates, lambda day: day.isocalendar()[:2])]


def days_with_succession(ward: Ward) -> list[date]:
    """The days after which ``followed_by`` holds: not the last, nor a Saturday under the rule."""
    return [d for d in ward.dates[:-1] if not (ward.weekend_rule and d.weekday() == SATURDAY)]


def common_unit(numbers: Iterable[Fraction]) -> Fraction:
    """The largest number of which all are whole multiples, or 1 if all are 0."""
    fractions = list(numbers)
    top = math.gcd(*(f.numerator for f in fractions))
    return Fraction(top or 1, math.lcm(*(f.denominator for f in fractions)))

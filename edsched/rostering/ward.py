"""A frozen ward, and what follows directly from its tables."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import pandas as pd

from edsched.core import clock
from edsched.core.columns import frames
from edsched.core.errors import counted
from edsched.rostering.columns import SETTINGS, TABLES
from edsched.rostering.parts import (
    CONTRACT,
    OFF,
    SICK,
    Contract,
    Demand,
    Nurse,
    Request,
    Shift,
    When,
    Wish,
    Worked,
    common_unit,
)

_OWN_OR_ALL = "Change it in settings, or for one nurse in a column of that name in nurses."
_HOW_TO_CHANGE = {
    "weekend_rule": "The weekend rule is a default. To turn it off, set weekend_rule to no in "
    "settings.",
    "max_week_hours": f"max_week_hours is at its default, {{}} times the rate. {_OWN_OR_ALL}",
    "max_week_nights": f"max_week_nights is at its default, {{}}. {_OWN_OR_ALL}",
}


@dataclass(frozen=True, kw_only=True, repr=False)
class Ward:
    """A rostering instance. To change one, edit its ``tables()`` and ``read`` them.

    ``for_all`` has the settings that a nurse's own columns can override. The fields after it are
    the other settings.
    """

    nurses: tuple[Nurse, ...]
    shifts: tuple[Shift, ...]
    demand: tuple[Demand, ...]
    requests: tuple[Request, ...]
    wishes: tuple[Wish, ...] = ()
    history: tuple[Worked, ...] = ()
    for_all: Contract
    first_day: date
    days: int
    weekend_rule: bool
    under_cost: Fraction | None = None
    over_cost: Fraction | None = None
    fairness_weight: Fraction = Fraction(1)
    mix_weight: Fraction = Fraction(0)
    hours_weight: Fraction = Fraction(1)
    change_cost: Fraction | None = None
    day_numbers: bool = False
    notes: tuple[str, ...] = field(default=(), compare=False)

    @cached_property
    def dates(self) -> tuple[date, ...]:
        return tuple(self.first_day + timedelta(days) for days in range(self.days))

    def day_name(self, day: date) -> str:
        """A day for a message."""
        return f"day {(day - self.first_day).days}" if self.day_numbers else clock.format_day(day)

    @cached_property
    def contracts(self) -> Mapping[str, Contract]:
        """The rules that hold for each nurse. A sick day counts as the longest shift towards the
        least hours, and takes its share off the target."""
        found = {nurse.name: self.for_all.for_nurse(nurse) for nurse in self.nurses}
        longest = Fraction(max(shift.minutes for shift in self.shifts), 60)
        for name, days in Counter(nurse for nurse, _ in self.sick).items():
            least, target = found[name].min_hours, found[name].target_week_hours
            found[name] = replace(
                found[name],
                min_hours=least and max(Fraction(0), least - days * longest),
                target_week_hours=target and target * (self.days - days) / self.days,
            )
        return found

    def defaults(self, settings: Iterable[str]) -> list[str]:
        """For those of the paper's rules that hold though nobody asked: how to change them."""
        values = vars(self.for_all) | {"weekend_rule": self.weekend_rule}
        named = {*settings}
        return [
            _HOW_TO_CHANGE[column.name].format(column.default)
            for column in SETTINGS
            if column.name in named & {*_HOW_TO_CHANGE} and values[column.name] == column.default
        ]

    @cached_property
    def sick(self) -> frozenset[tuple[str, date]]:
        return frozenset(
            (r.nurse, day) for r in self.requests if r.is_sick for day in self.dates_of(r.day)
        )

    @cached_property
    def _demand(self) -> Mapping[tuple[When, str], Demand]:
        def priced(row: Demand) -> Demand:
            blank = [cost for cost in ("under_cost", "over_cost") if getattr(row, cost) is None]
            return replace(row, **{cost: getattr(self, cost) for cost in blank}) if blank else row

        return {(row.day, row.shift): priced(row) for row in self.demand}

    def need(self, day: date, shift: str) -> Demand:
        """The demand that holds on a date: the date's row, else its weekday's, else none."""
        row = self._demand.get((day, shift)) or self._demand.get((day.weekday(), shift))
        return row or Demand(day, shift, 0, Fraction(0))

    def dates_of(self, day: When) -> tuple[date, ...]:
        """The roster's dates that a cell of ``day`` stands for."""
        if isinstance(day, date):
            return (day,) if 0 <= (day - self.first_day).days < self.days else ()
        return self.dates[(day - self.first_day.weekday()) % 7 :: 7]

    @cached_property
    def dated_requests(self) -> tuple[tuple[str, date, str], ...]:
        """(nurse, date, shift or off) for every request that falls within the roster."""
        dated = ((r.nurse, day, r.shift) for r in self.requests for day in self.dates_of(r.day))
        return tuple(dict.fromkeys(dated))

    @cached_property
    def past(self) -> Mapping[str, Mapping[date, str]]:
        """For each nurse in the history: their shift or ``off``, from its first day to our eve."""
        known = (self.first_day - min((r.day for r in self.history), default=self.first_day)).days
        days = [self.first_day - timedelta(back) for back in range(known, 0, -1)]
        lines: dict[str, dict[date, str]] = defaultdict(lambda: dict.fromkeys(days, OFF))
        for nurse, day, shift in self.history:
            lines[nurse][day] = shift
        return dict(lines)

    @cached_property
    def carried(self) -> Mapping[str, Fraction]:
        """The penalties that each nurse brings from the history. A newcomer brings the mean for
        their rate, in whole steps, and so is neither owed work nor owing it."""

        @cache
        def penalty(day: date, shift: str) -> Fraction:
            """Where demand is by date, a past day is like the roster's first of its weekday."""
            needs = (
                self.need(like, shift) for like in (day, *self.dates_of(day.weekday()), *self.dates)
            )
            return next(
                (need.penalty for need in needs if need.required or need.penalty), Fraction(0)
            )

        known = {
            nurse: sum((penalty(*cell) for cell in line.items()), Fraction(0))
            for nurse, line in self.past.items()
        }
        rates = sum(nurse.rate for nurse in self.nurses if nurse.name in known) or 1
        step, mean = (
            common_unit(row.penalty for row in self.demand),
            sum(known.values()) / Fraction(rates),
        )
        return {n.name: known.get(n.name, round(mean * n.rate / step) * step) for n in self.nurses}

    def tables(self) -> dict[str, pd.DataFrame]:
        """The ward as the tables that ``read`` takes, without the rules that it does not use."""
        time = clock.format_time
        rows: dict[str, Any] = {
            "nurses": [
                (n.name, n.rate, n.skills, *(getattr(n.contract, rule) for rule in CONTRACT))
                for n in self.nurses
            ],
            "shifts": [
                (s.name, time(s.start), time(s.end % clock.DAY), s.followed_by, s.skills)
                for s in self.shifts
            ],
            "demand": [
                (when_text(d.day), d.shift, d.required, d.penalty, d.under_cost, d.over_cost)
                for d in self.demand
            ],
            "requests": [
                (r.nurse, when_text(r.day), SICK if r.is_sick else r.shift, "")
                for r in self.requests
            ],
            "wishes": [
                (w.nurse, when_text(w.day), w.shift, "for" if w.is_for else "against", w.weight)
                for w in self.wishes
            ],
            "history": self.history,
            "settings": self._settings(),
        }
        return frames(
            {n: [tuple(map(_cell, row)) for row in own] for n, own in rows.items()}, TABLES
        )

    def _settings(self) -> Iterator[tuple[str, Any]]:
        for column in SETTINGS:
            value = getattr(self.for_all if column.name in CONTRACT else self, column.name)
            if not column.sparse or value != column.default:
                yield column.name, value

    def __repr__(self) -> str:
        wishes = f", {len(self.wishes):,} wishes" * bool(self.wishes)
        return (
            f"Ward({counted(len(self.nurses), 'nurse')}, {counted(len(self.shifts), 'shift')}, "
            f"{counted(self.days, 'day')} from {self.day_name(self.first_day)}, "
            f"{counted(len(self.requests), 'request')}{wishes})"
        )


def when_text(day: When) -> str:
    return day.isoformat() if isinstance(day, date) else clock.WEEKDAYS[day][:3]


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Fraction):
        return float(value)
    if isinstance(value, tuple):
        return "|".join(x if isinstance(x, str) else f"{x[0]}={x[1]}" for x in value)
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else value

"""A frozen ward, and what follows directly from its tables."""

from collections import Counter, defaultdict
from collections.abc import Collection, Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from functools import cache, cached_property
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from edsched.core import clock
from edsched.core.reading.numbers import common_unit
from edsched.core.reading.schema import as_frames, setting_rows
from edsched.core.wording import counted
from edsched.rostering.tables.columns import (
    AWAY_WORDS,
    IN_ALL,
    LEAVE,
    LEAVE_WORDS,
    NIGHT,
    OFF,
    SETTINGS,
    SICK,
    TABLES,
    USUAL_REST_HOURS,
    USUAL_WEEK_HOURS,
    WORKING_DAYS,
)
from edsched.rostering.tables.rows import (
    CONTRACT,
    Contract,
    Demand,
    Nurse,
    Request,
    Rule,
    Shift,
    When,
    Wish,
    Worked,
    when_text,
)

DAYS_AHEAD = 7  # after the last, in which a request binds the roster's end
MOST_PAIRINGS = 200  # of on-call shifts with others
Duty = tuple[str, ...]  # the shifts that one nurse has on one date

_DEFAULTS = {"max_week_hours": USUAL_WEEK_HOURS, "min_rest_hours": USUAL_REST_HOURS}
_UNLIKE_THE_PAPER = ("max_week_hours", "max_week_nights", "weekend_rule", "min_rest_hours")


def kinds_of(shifts: Iterable[Shift]) -> dict[str, tuple[str, ...]]:
    """The shifts of each kind. If none has a kind, nights have the kind ``night``."""
    every, found = list(shifts), dict[str, tuple[str, ...]]()
    is_given = any(shift.kinds for shift in every)
    for shift in every:
        assumed = (NIGHT,) if shift.is_night else ()
        for kind in shift.kinds if is_given else assumed:
            found[kind] = (*found.get(kind, ()), shift.name)
    for shift in every:  # a kind that is spelt like a shift stays only if it says more
        for kind in [kind for kind in found if kind.casefold() == shift.name.casefold()]:
            if not is_given or kind == shift.name or found[kind] == (shift.name,):
                del found[kind]
    return found


def duties_of(shifts: Iterable[Shift]) -> list[Duty]:
    """What a nurse can have on a date: nothing, then each shift, then shifts with on-call."""
    every = list(shifts)
    found: list[tuple[int, ...]] = [(place,) for place in range(len(every))]
    for duty in found if any(shift.on_call for shift in every) else ():
        found += [
            (*duty, later)
            for later in range(duty[-1] + 1, len(every))
            if all(every[later].may_share_a_date(every[place]) for place in duty)
            and len(found) <= len(every) + MOST_PAIRINGS
        ]
    return [(), *(tuple(every[place].name for place in duty) for duty in found)]


@dataclass(frozen=True, kw_only=True, repr=False)
class Ward:
    """A rostering instance. To change one, edit its ``tables()`` and ``read`` them.

    Attributes
    ----------
    nurses, shifts, demand, requests, wishes, history, rules : tuple
        The rows of each table.
    for_all : Contract
        The settings that a nurse's own columns can override. Each other setting is an attribute
        under its own name, such as ``first_day`` and ``days``.
    notes : tuple of str
        What the reader assumed or passed over.
    """

    nurses: tuple[Nurse, ...]
    shifts: tuple[Shift, ...]
    demand: tuple[Demand, ...]
    requests: tuple[Request, ...]
    wishes: tuple[Wish, ...] = ()
    history: tuple[Worked, ...] = ()
    rules: tuple[Rule, ...] = ()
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
    time_zone: str | None = None
    look_ahead_days: int | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)

    @cached_property
    def dates(self) -> tuple[date, ...]:
        return tuple(self.first_day + timedelta(days) for days in range(self.days))

    def day_name(self, day: date) -> str:
        """A day for a message."""
        return f"day {(day - self.first_day).days}" if self.day_numbers else clock.format_day(day)

    @cached_property
    def shift_named(self) -> Mapping[str, Shift]:
        return {shift.name: shift for shift in self.shifts}

    @cached_property
    def duties(self) -> list[Duty]:
        return duties_of(self.shifts)

    @cached_property
    def kinds(self) -> Mapping[str, tuple[str, ...]]:
        return kinds_of(self.shifts)

    def meant_by(self, *names: str) -> frozenset[str]:
        """The shifts, and perhaps ``off``, that these names or kinds stand for. None is all."""
        parts = (part for name in names or self.shift_named for part in name.split("|"))
        return frozenset(shift for part in parts for shift in self.kinds.get(part, (part,)))

    def people(self, *names: str) -> list[str]:
        """The nurses that these names or skills stand for. None is all."""
        skills = {*names} - self.contracts.keys()
        return [n.name for n in self.nurses if not names or n.name in names or skills & {*n.skills}]

    def times(self, day: date, shift: str) -> tuple[int, int]:
        """Its start and end, in minutes that have truly passed since a fixed midnight."""

        def passed(minutes: int) -> int:
            on_the_clock = day.toordinal() * clock.DAY + minutes
            if not self.time_zone:
                return on_the_clock
            wall = datetime.combine(day, time(), ZoneInfo(self.time_zone))
            ahead = (wall + timedelta(minutes=minutes)).utcoffset() or timedelta()
            return on_the_clock - ahead // timedelta(minutes=1)

        return passed(self.shift_named[shift].start), passed(self.shift_named[shift].end)

    def paid(self, day: date, shift: str) -> int:
        """The minutes that count as hours of work."""
        (start, end), own = self.times(day, shift), self.shift_named[shift]
        if own.paid_hours is not None:
            return round(60 * own.paid_hours)
        return max(0, end - start - (own.break_minutes or 0))

    @cached_property
    def contracts(self) -> Mapping[str, Contract]:
        """The rules that hold for each nurse. Days away lower the least hours and the target."""
        found = {}
        for nurse in self.nurses:
            own, share = self.for_all.for_nurse(nurse), self.presence[nurse.name]
            least, target = own.min_hours, own.target_week_hours
            found[nurse.name] = replace(
                own, min_hours=least and least * share, target_week_hours=target and target * share
            )
        return found

    def _days_due(self, nurse: str, days: Collection[date]) -> Fraction:
        """These days, less a fifth of a week for each day away, and at most a week in a week."""
        away = Counter(day.isocalendar()[:2] for day in days if (nurse, day) in self.away)
        weeks = sum(Fraction(min(count, WORKING_DAYS), WORKING_DAYS) for count in away.values())
        is_always_away = away.total() == len(days)
        return Fraction(0) if is_always_away else max(Fraction(0), Fraction(len(days) - 7 * weeks))

    @cached_property
    def presence(self) -> Mapping[str, Fraction]:
        """For each nurse: the share of the roster's work that leave and sickness leave due."""
        return {n.name: self._days_due(n.name, self.dates) / self.days for n in self.nurses}

    @cached_property
    def rates(self) -> Mapping[str, Fraction]:
        """What each load is divided by: the rate, less the time away in the roster and its
        history. A nurse of whom nothing is due in the roster has no load to compare."""
        before = max(self.past.values(), key=len, default={})
        found = {}
        for nurse in (nurse for nurse in self.nurses if self.presence[nurse.name]):
            due = self._days_due(nurse.name, before) + self._days_due(nurse.name, self.dates)
            found[nurse.name] = nurse.rate * due / (len(before) + self.days)
        return found

    @cached_property
    def days_ahead(self) -> int:
        """``look_ahead_days``, or its default."""
        if self.look_ahead_days is not None:
            return self.look_ahead_days
        return DAYS_AHEAD if any(self._is_just_after(r.day) for r in self.requests) else 0

    def _is_just_after(self, day: When) -> bool:
        return isinstance(day, date) and 0 < (day - self.dates[-1]).days <= DAYS_AHEAD

    def sharing(self, shift: Shift) -> dict[str, Fraction]:
        """Among whom the mix shares a shift out, each with their rate less their time away. A shift
        that is only ever fixed, such as a course, is not shared."""
        is_fixed = any(name == shift.name for _, name in self.extra)
        if is_fixed and not any(self.need(day, shift.name).required for day in self.dates):
            return {}
        barring = [r for r in self.rules if r.count == IN_ALL and r.most == 0 and r.cost is None]
        barring = [r for r in barring if not r.days and shift.name in self.meant_by(*r.shifts)]
        barred = {nurse for rule in barring for nurse in self.people(*rule.who)}
        for nurse, own in self.contracts.items():
            if any(shift.name in self.meant_by(name) for name, most in own.max_shifts if not most):
                barred.add(nurse)
        able = (n for n in self.nurses if {*shift.skills} <= {*n.skills} and n.name not in barred)
        return {n.name: n.rate * share for n in able if (share := self.presence[n.name])}

    def defaults(self, settings: Iterable[str]) -> list[str]:
        """For those of these rules that hold though nobody asked: how to change them."""
        named = {*settings}
        return [
            f"{name} is at its default, {value}. Change it in settings, or for one nurse in a "
            "column of that name in nurses."
            for name, value in _DEFAULTS.items()
            if name in named and getattr(self.for_all, name) is None
        ]

    @cached_property
    def sick(self) -> frozenset[tuple[str, date]]:
        return frozenset(
            (r.nurse, day) for r in self.requests if r.is_sick for day in self.dates_of(r.day)
        )

    @cached_property
    def away(self) -> Mapping[tuple[str, date], str]:
        """Each day of leave or sickness, and which it is. Also those outside the roster."""
        found = {(n, day): LEAVE for n, day, shift in self.history if shift == self.leave_word}
        for request in (r for r in self.requests if r.is_leave or r.is_sick):
            for day in self._days_of(request):
                found[request.nurse, day] = "sick leave" if request.is_sick else LEAVE
        return found

    @cached_property
    def leave_word(self) -> str:
        return self._no_shifts_name(LEAVE_WORDS)

    @cached_property
    def away_word(self) -> str:
        """What a roster to hand round has for leave and for sickness alike."""
        return self._no_shifts_name(AWAY_WORDS)

    def _no_shifts_name(self, words: Iterable[str]) -> str:
        taken = {name.casefold() for name in (*self.shift_named, *self.kinds)}
        return next((word for word in words if word.casefold() not in taken), "")

    def _days_of(self, request: Request) -> tuple[date, ...]:
        if isinstance(request.day, date):
            return (request.day,)
        after = self.dates[-1] + timedelta(1)
        dates = self.dates_of(request.day)
        return (*dates, after) if after.weekday() == request.day else dates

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

    def _fixed_by(self, request: Request) -> str | None:
        """The shift or ``off``, if the request leaves no choice."""
        meant = self.meant_by(request.shift)
        return min(meant) if len(meant) == 1 and not request.is_against else None

    @cached_property
    def dated_requests(self) -> tuple[tuple[str, date, str], ...]:
        """(nurse, date, shift or off) for every request within the roster that leaves no choice."""
        fixed = ((r, shift) for r in self.requests if (shift := self._fixed_by(r)))
        dated = ((r.nurse, day, shift) for r, shift in fixed for day in self.dates_of(r.day))
        return tuple(dict.fromkeys(dated))

    @cached_property
    def extra(self) -> Mapping[tuple[date, str], set[str]]:
        """Who is fixed to a shift for which there is no demand, such as a course."""
        found = defaultdict(set)
        for nurse, day, shift in self.dated_requests:
            need = self.need(day, shift)
            if shift != OFF and not need.required and need.over_cost is None:
                found[day, shift].add(nurse)
        return dict(found)

    @cached_property
    def past(self) -> Mapping[str, Mapping[date, Duty]]:
        """Each nurse's shifts on each day of the history, up to the eve of the roster."""
        days = [self.first_day - timedelta(back) for back in range(self.days_of_history, 0, -1)]
        schedules: dict[str, dict[date, Duty]] = defaultdict(lambda: dict.fromkeys(days, ()))
        for nurse, day, shift in self.history:
            schedules[nurse][day] = self._in_order({*schedules[nurse][day], shift})
        return dict(schedules)

    @cached_property
    def days_of_history(self) -> int:
        return (
            self.first_day - min((row.day for row in self.history), default=self.first_day)
        ).days

    @cached_property
    def future(self) -> Mapping[str, Mapping[date, Duty]]:
        """Each nurse's shifts on those days just past the last that a request settles."""
        asked: dict[tuple[date, str], set[str | None]] = defaultdict(set)
        for r in (r for r in self.requests if not r.is_sick):
            if isinstance(r.day, date) and self._is_just_after(r.day):
                asked[r.day, r.nurse] |= {self._fixed_by(r)} - {None}
        schedules: dict[str, dict[date, Duty]] = defaultdict(dict)
        for (day, nurse), fixed in sorted(asked.items()):
            duty = self._in_order(fixed)
            if fixed and duty in self.duties:
                schedules[nurse][day] = duty
        return dict(schedules)

    def _in_order(self, names: Container[str | None]) -> Duty:
        return tuple(name for name in self.shift_named if name in names)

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
            nurse: sum((penalty(day, s) for day in schedule for s in schedule[day]), Fraction(0))
            for nurse, schedule in self.past.items()
        }
        rates = sum(nurse.rate for nurse in self.nurses if nurse.name in known) or 1
        step = common_unit(row.penalty for row in self.demand)
        mean = sum(known.values()) / Fraction(rates)
        return {n.name: known.get(n.name, round(mean * n.rate / step) * step) for n in self.nurses}

    def asked(self, request: Request) -> str:
        """A request as its cell has it."""
        if request.is_sick or request.is_leave:
            return SICK if request.is_sick else self.leave_word
        return f"not {request.shift}" if request.is_against else request.shift

    def tables(self) -> dict[str, pd.DataFrame]:
        """The ward as the tables that ``read`` takes, without the rules that it does not use."""
        clock_time = clock.format_time
        rows: dict[str, Any] = {
            "nurses": [
                (n.name, n.rate, n.skills, *(getattr(n.contract, rule) for rule in CONTRACT))
                for n in self.nurses
            ],
            "shifts": [
                (
                    *(s.name, clock_time(s.start), clock_time(s.end % clock.DAY), s.followed_by),
                    *(s.skills, s.kinds, s.break_minutes, s.paid_hours, s.on_call or None),
                )
                for s in self.shifts
            ],
            "demand": [
                (when_text(d.day), d.shift, d.required, d.penalty, d.under_cost, d.over_cost)
                for d in self.demand
            ],
            "requests": [(r.nurse, when_text(r.day), self.asked(r), "") for r in self.requests],
            "wishes": [
                (w.nurse, when_text(w.day), w.shift, "for" if w.is_for else "against", w.weight)
                for w in self.wishes
            ],
            "rules": [
                (
                    *(r.name, r.who, r.shifts, tuple(map(when_text, r.days)), r.count),
                    *(r.least, r.most, r.partners, r.days_off_after, r.cost),
                )
                for r in self.rules
            ],
            "history": self.history,
            "settings": self._setting_rows(),
        }
        return as_frames(rows, TABLES)

    def _setting_rows(self) -> list[tuple[str, Any]]:
        """The rules whose default is not the paper's always have a row, or the paper's file would
        assume its own values. That row is blank at the default, since no number means the same."""
        values = {**vars(self), **vars(self.for_all), "last_day": None}
        rows = dict(setting_rows(values, SETTINGS))
        for name in _UNLIKE_THE_PAPER:
            rows.setdefault(name, values[name])
        return list(rows.items())

    def __repr__(self) -> str:
        wishes = f", {len(self.wishes):,} wishes" if self.wishes else ""
        rules = f", {counted(len(self.rules), 'rule')}" if self.rules else ""
        return (
            f"Ward({counted(len(self.nurses), 'nurse')}, {counted(len(self.shifts), 'shift')}, "
            f"{counted(self.days, 'day')} from {self.day_name(self.first_day)}, "
            f"{counted(len(self.requests), 'request')}{wishes}{rules})"
        )

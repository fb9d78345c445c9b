"""The `Ward` holds the rows of a ward's tables, and works out what follows directly from them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from functools import cache, cached_property
from itertools import product
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from edsched.core import clock
from edsched.core.reading.numbers import common_unit
from edsched.core.reading.schema import as_frames, setting_rows
from edsched.core.wording import counted
from edsched.rostering.tables import columns, rows
from edsched.rostering.tables.columns import LEAVE, OFF
from edsched.rostering.tables.rows import Demand, Post, Request, Shift, When, when_text

DAYS_AHEAD = 7  # a request in so many days after the last binds the roster's end
MOST_PAIRINGS = 200  # the most ways in which on-call shifts may share a date with others
Duty = tuple[str, ...]  # the shifts that one nurse has on one date

_DEFAULTS = {"max_week_hours": columns.USUAL_WEEK_HOURS, "min_rest_hours": columns.USUAL_REST_HOURS}
_UNLIKE_THE_PAPER = ("max_week_hours", "max_week_nights", "weekend_rule", "min_rest_hours")


def kinds_of(shifts: Sequence[Shift]) -> dict[str, tuple[str, ...]]:
    """Return the shifts of each kind. If none has a kind, nights have the kind ``night``."""
    found: dict[str, tuple[str, ...]] = {}
    is_given = any(shift.kinds for shift in shifts)
    for shift in shifts:
        assumed = (columns.NIGHT,) if shift.is_night else ()
        for kind in shift.kinds if is_given else assumed:
            found[kind] = (*found.get(kind, ()), shift.name)
    for shift in shifts:  # a kind that is spelt like a shift stays only if it says more
        for kind in [kind for kind in found if kind.casefold() == shift.name.casefold()]:
            if not is_given or kind == shift.name or found[kind] == (shift.name,):
                del found[kind]
    return found


def duties_of(shifts: Sequence[Shift]) -> list[Duty]:
    """List what a nurse can have on a date: nothing, then each shift, then shifts with on-call."""
    found: list[tuple[int, ...]] = [(place,) for place in range(len(shifts))]
    if any(shift.on_call for shift in shifts):
        for duty in found:  # the list grows as it is read, so pairs lead on to triples
            for later in range(duty[-1] + 1, len(shifts)):
                fits = all(shifts[later].may_share_a_date(shifts[place]) for place in duty)
                if fits and len(found) <= len(shifts) + MOST_PAIRINGS:
                    found.append((*duty, later))
    return [(), *(tuple(shifts[place].name for place in duty) for duty in found)]


def _cells(row: Any, **as_written: Any) -> tuple[Any, ...]:
    """Turn a row back into its table's cells. Its fields are in the order of the columns."""
    return tuple({**vars(row), **as_written}.values())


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

    nurses: tuple[rows.Nurse, ...]
    shifts: tuple[Shift, ...]
    demand: tuple[Demand, ...]
    requests: tuple[Request, ...]
    wishes: tuple[rows.Wish, ...] = ()
    history: tuple[rows.Worked, ...] = ()
    rules: tuple[rows.Rule, ...] = ()
    for_all: rows.Contract
    first_day: date
    days: int
    weekend_rule: bool
    under_cost: Fraction | None = None
    over_cost: Fraction | None = None
    fairness_weight: Fraction = Fraction(1)
    mix_weight: Fraction = Fraction(0)
    hours_weight: Fraction = Fraction(1)
    hours_from_history: bool = False
    change_cost: Fraction | None = None
    day_numbers: bool = False
    inrc_scenario: str | None = None
    time_zone: str | None = None
    look_ahead_days: int | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)

    @cached_property
    def dates(self) -> tuple[date, ...]:
        return tuple(self.first_day + timedelta(days) for days in range(self.days))

    def day_name(self, day: date) -> str:
        """Name a day for a message."""
        return f"day {(day - self.first_day).days}" if self.day_numbers else clock.format_day(day)

    @cached_property
    def shift_named(self) -> Mapping[str, Shift]:
        return {shift.name: shift for shift in self.shifts}

    @cached_property
    def night_shifts(self) -> frozenset[str]:
        return frozenset(shift.name for shift in self.shifts if shift.is_night)

    @cached_property
    def duties(self) -> list[Duty]:
        return duties_of(self.shifts)

    @cached_property
    def posts(self) -> list[Post]:
        """Each shift with no skill, and then each in the skills that demand asks for."""
        by_skill = dict.fromkeys(row.post for row in self.demand if row.skill)
        return [*map(Post, self.shift_named), *by_skill]

    @cached_property
    def posts_of(self) -> Mapping[str, list[Post]]:
        return {name: [p for p in self.posts if p.shift == name] for name in self.shift_named}

    @cached_property
    def skills_asked(self) -> list[str]:
        return list(dict.fromkeys(post.skill for post in self.posts if post.skill))

    @cached_property
    def assignments(self) -> list[tuple[Post, ...]]:
        """The `duties`, and then each again in every choice of skills."""
        plain = [tuple(map(Post, duty)) for duty in self.duties]
        choices = (product(*(self.posts_of[shift] for shift in duty)) for duty in self.duties)
        return list(dict.fromkeys([*plain, *(posts for own in choices for posts in own)]))

    @cached_property
    def kinds(self) -> Mapping[str, tuple[str, ...]]:
        return kinds_of(self.shifts)

    def meant_by(self, *names: str) -> frozenset[str]:
        """Return the shifts, or ``off``, that names or kinds stand for. No name means all."""
        parts = (part for name in names or self.shift_named for part in name.split("|"))
        return frozenset(shift for part in parts for shift in self.kinds.get(part, (part,)))

    def people(self, *names: str) -> list[str]:
        """Return the nurses that these names or skills stand for. No name means everyone."""
        skills = {*names} - self.contracts.keys()
        return [n.name for n in self.nurses if not names or n.name in names or skills & {*n.skills}]

    def true_minutes(self, day: date, minutes: int) -> int:
        """Turn a time on a day's clock into true minutes since a fixed midnight."""
        on_the_clock = day.toordinal() * clock.DAY + minutes
        if not self.time_zone:
            return on_the_clock
        wall = datetime.combine(day, time(), ZoneInfo(self.time_zone))
        ahead = (wall + timedelta(minutes=minutes)).utcoffset() or timedelta()
        return on_the_clock - ahead // timedelta(minutes=1)

    def times(self, day: date, shift: str) -> tuple[int, int]:
        """Return a shift's start and end in `true_minutes`."""
        own = self.shift_named[shift]
        return self.true_minutes(day, own.start), self.true_minutes(day, own.end)

    def paid(self, day: date, shift: str) -> int:
        """Return the minutes of a shift that count as hours of work."""
        own = self.shift_named[shift]
        if own.paid_hours is not None:
            return round(60 * own.paid_hours)
        start, end = self.times(day, shift)
        return max(0, end - start - (own.break_minutes or 0))

    @cached_property
    def contracts(self) -> Mapping[str, rows.Contract]:
        """The rules that hold for each nurse. Days away lower the least hours and the target."""
        found = {}
        for nurse in self.nurses:
            own, share = self.for_all.for_nurse(nurse), self.presence[nurse.name]
            least, target = own.min_hours, own.target_week_hours
            found[nurse.name] = replace(
                own, min_hours=least and least * share, target_week_hours=target and target * share
            )
        return found

    @cached_property
    def targets(self) -> Mapping[str, int]:
        """The minutes to aim at in the roster, with any owed, for each who has a target."""
        found = {}
        for nurse in self.nurses:
            weekly = self.contracts[nurse.name].target_week_hours
            if weekly is not None:
                found[nurse.name] = round(60 * (weekly * self.days / 7 + self.hours_owed(nurse)))
        return found

    def hours_owed(self, nurse: rows.Nurse) -> Fraction:
        if nurse.hours_owed is not None or not self.hours_from_history:
            return nurse.hours_owed or Fraction(0)
        past = self.past.get(nurse.name, {})
        weekly = self.for_all.for_nurse(nurse).target_week_hours or 0
        minutes = sum(self.paid(day, shift) for day in past for shift in past[day])
        return weekly * self._days_due(nurse.name, past) / 7 - Fraction(minutes, 60)

    def _days_due(self, nurse: str, days: Collection[date]) -> Fraction:
        """Count the days on which work is due. Five days away, or more, take off a whole week."""
        away = Counter(day.isocalendar()[:2] for day in days if (nurse, day) in self.away)
        if away.total() == len(days):
            return Fraction(0)
        week = columns.WORKING_DAYS
        weeks = Fraction(sum(min(days_away, week) for days_away in away.values()), week)
        return max(Fraction(0), len(days) - 7 * weeks)

    @cached_property
    def presence(self) -> Mapping[str, Fraction]:
        """The share of the roster's work that is due of each nurse, after leave and sickness."""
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
    def load_rates(self) -> Mapping[str, Fraction]:
        """The `rates` for every nurse. One of whom nothing is due has their plain rate."""
        return {nurse.name: self.rates.get(nurse.name, nurse.rate) for nurse in self.nurses}

    @cached_property
    def days_ahead(self) -> int:
        """The setting ``look_ahead_days``, or its default."""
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
        asked = {row.skill for row in self.demand if row.shift == shift.name} or {""}
        able = {
            nurse.name: nurse.rate
            for nurse in self.nurses
            if {*shift.skills} <= {*nurse.skills} and asked & {"", *nurse.skills}
        }
        barred = set()
        for rule in self.rules:
            is_a_ban = rule.count == columns.IN_ALL and rule.most == 0 and rule.cost is None
            if is_a_ban and not rule.days and shift.name in self.meant_by(*rule.shifts):
                barred.update(self.people(*rule.who))
        for nurse, own in self.contracts.items():
            if any(shift.name in self.meant_by(name) for name, most in own.max_shifts if not most):
                barred.add(nurse)
        shares = {
            nurse: able[nurse] * self.presence[nurse] for nurse in able if nurse not in barred
        }
        return {nurse: share for nurse, share in shares.items() if share}

    def defaults(self, settings: Iterable[str]) -> list[str]:
        """Say how to change those of these settings that hold only by default."""
        named = {*settings}
        return [
            f"{name} is at its default, {value}. Change it in settings, or for one nurse in a "
            "column of that name in nurses."
            for name, value in _DEFAULTS.items()
            if name in named and getattr(self.for_all, name) is None
        ]

    @cached_property
    def sick(self) -> frozenset[tuple[str, date]]:
        """Each nurse and date in the roster on which they are sick."""
        calls = [request for request in self.requests if request.is_sick]
        return frozenset((call.nurse, day) for call in calls for day in self.dates_of(call.day))

    def excused(self, rule: rows.Rule) -> frozenset[tuple[str, date]]:
        """The days that a rule holds against nobody: sick days, and leave if it counts days off."""
        return frozenset(self.away) if OFF in rule.shifts else self.sick

    @cached_property
    def asked_off(self) -> frozenset[tuple[str, date]]:
        """Each nurse and date in the roster that must be free, with leave and sick days."""
        return frozenset((nurse, day) for nurse, day, shift in self.dated_requests if shift == OFF)

    @cached_property
    def away(self) -> Mapping[tuple[str, date], str]:
        """Each day of leave or sickness, in the roster or outside it, and which it is."""
        found = {(n, day): LEAVE for n, day, shift, _ in self.history if shift == self.leave_word}
        for request in (r for r in self.requests if r.is_leave or r.is_sick):
            for day in self._days_of(request):
                found[request.nurse, day] = "sick leave" if request.is_sick else LEAVE
        return found

    @cached_property
    def leave_word(self) -> str:
        return self._no_shifts_name(columns.LEAVE_WORDS)

    @cached_property
    def away_word(self) -> str:
        """What a roster to hand round has for leave and for sickness alike."""
        return self._no_shifts_name(columns.AWAY_WORDS)

    def _no_shifts_name(self, words: Iterable[str]) -> str:
        """Return the first of these words that does not name a shift or a kind."""
        taken = {name.casefold() for name in (*self.shift_named, *self.kinds)}
        return next((word for word in words if word.casefold() not in taken), "")

    def _days_of(self, request: Request) -> tuple[date, ...]:
        """Weekly leave also counts on the day after the last, which a night could run into."""
        if isinstance(request.day, date):
            return (request.day,)
        after = self.dates[-1] + timedelta(1)
        dates = self.dates_of(request.day)
        return (*dates, after) if after.weekday() == request.day else dates

    @cached_property
    def _demand(self) -> Mapping[tuple[When, str, str], Demand]:
        def priced(row: Demand) -> Demand:
            blank = [cost for cost in ("under_cost", "over_cost") if getattr(row, cost) is None]
            return replace(row, **{cost: getattr(self, cost) for cost in blank}) if blank else row

        return {(row.day, row.shift, row.skill): priced(row) for row in self.demand}

    def row_for(self, day: date, shift: str, skill: str) -> Demand | None:
        """The row of demand that holds on a date: the date's own, else its weekday's."""
        rows = self._demand
        return rows.get((day, shift, skill)) or rows.get((day.weekday(), shift, skill))

    def need_in(self, day: date, post: Post) -> Demand:
        """The demand for a post on a date. With no row, it needs nobody."""
        return self.row_for(day, *post) or Demand(day, post.shift, 0, Fraction(0), skill=post.skill)

    def need(self, day: date, shift: str) -> Demand:
        """The demand for a whole shift on a date. It may fall short, or run over, if one of its
        posts may. The prices of that are in `need_in`."""
        posts = self.posts_of.get(shift) or [Post(shift)]
        if len(posts) == 1:
            return self.need_in(day, posts[0])
        parts = [row for post in posts if (row := self.row_for(day, *post))]
        parts.sort(key=lambda row: row.day != day)  # so that a date's own penalty comes first
        return Demand(
            day,
            shift,
            sum(row.required for row in parts),
            parts[0].penalty if parts else Fraction(0),
            max((row.under_cost for row in parts if row.under_cost is not None), default=None),
            max((row.over_cost for row in parts if row.over_cost is not None), default=None),
        )

    def dates_of(self, day: When) -> tuple[date, ...]:
        """The roster's dates that a cell of ``day`` stands for."""
        if isinstance(day, date):
            return (day,) if 0 <= (day - self.first_day).days < self.days else ()
        return self.dates[(day - self.first_day.weekday()) % 7 :: 7]

    def _fixed_by(self, request: Request) -> str | None:
        """Return the shift, or ``off``, if the request leaves no choice."""
        meant = self.meant_by(request.shift)
        return min(meant) if len(meant) == 1 and not request.is_against else None

    @cached_property
    def dated_requests(self) -> tuple[tuple[str, date, str], ...]:
        """The nurse, date and shift of each request in the roster that leaves no choice."""
        dated = []
        for request in self.requests:
            if shift := self._fixed_by(request):
                dated += [(request.nurse, day, shift) for day in self.dates_of(request.day)]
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
        for nurse, day, shift, _ in self.history:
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
        asked: dict[tuple[date, str], set[str]] = defaultdict(set)
        for request in self.requests:
            day, shift = request.day, self._fixed_by(request)
            if shift and not request.is_sick and isinstance(day, date) and self._is_just_after(day):
                asked[day, request.nurse].add(shift)
        schedules: dict[str, dict[date, Duty]] = defaultdict(dict)
        for (day, nurse), fixed in sorted(asked.items()):
            duty = self._in_order(fixed)
            if duty in self.duties:
                schedules[nurse][day] = duty
        return dict(schedules)

    def _in_order(self, names: Container[str]) -> Duty:
        return tuple(name for name in self.shift_named if name in names)

    @cached_property
    def carried(self) -> Mapping[str, Fraction]:
        """The penalties that each nurse brings from the history. A newcomer brings the mean for
        their rate, in whole steps, and so is neither owed work nor owing it."""

        @cache
        def penalty(day: date, shift: str) -> Fraction:
            """Where demand is by date, a past day is like the roster's first of its weekday."""
            for similar in (day, *self.dates_of(day.weekday()), *self.dates):
                need = self.need(similar, shift)
                if need.required or need.penalty:
                    return need.penalty
            return Fraction(0)

        known = {
            nurse: sum((penalty(day, s) for day in schedule for s in schedule[day]), Fraction(0))
            for nurse, schedule in self.past.items()
        }
        rates = sum(nurse.rate for nurse in self.nurses if nurse.name in known) or 1
        step = common_unit(row.penalty for row in self.demand)
        mean = sum(known.values()) / Fraction(rates)
        return {n.name: known.get(n.name, round(mean * n.rate / step) * step) for n in self.nurses}

    def _asked(self, request: Request) -> str:
        """Write a request as its cell has it."""
        if request.is_sick or request.is_leave:
            return columns.SICK if request.is_sick else self.leave_word
        return f"not {request.shift}" if request.is_against else request.shift

    def tables(self) -> dict[str, pd.DataFrame]:
        """The ward as the tables that ``read`` takes, without the rules that it does not use."""
        shifts = []
        for shift in self.shifts:
            start, end = clock.format_time(shift.start), clock.format_time(shift.end % clock.DAY)
            shifts.append(_cells(shift, start=start, end=end, on_call=shift.on_call or None))
        cells: dict[str, Any] = {
            "nurses": [
                (n.name, n.rate, n.skills, *_cells(n.contract), n.hours_owed) for n in self.nurses
            ],
            "shifts": shifts,
            "demand": [_cells(need, day=when_text(need.day)) for need in self.demand],
            "requests": [(r.nurse, when_text(r.day), self._asked(r), "") for r in self.requests],
            "wishes": [
                _cells(wish, day=when_text(wish.day), is_for="for" if wish.is_for else "against")
                for wish in self.wishes
            ],
            "rules": [_cells(rule, days=tuple(map(when_text, rule.days))) for rule in self.rules],
            "history": self.history,
            "settings": self._setting_rows(),
        }
        return as_frames(cells, columns.TABLES)

    def _setting_rows(self) -> list[tuple[str, Any]]:
        """The rules whose default is not the paper's always have a row, or the paper's file would
        assume its own values. That row is blank at the default, since no number means the same."""
        values = {**vars(self), **vars(self.for_all), "last_day": None}
        settings = dict(setting_rows(values, columns.SETTINGS))
        for name in _UNLIKE_THE_PAPER:
            settings.setdefault(name, values[name])
        return list(settings.items())

    def __repr__(self) -> str:
        wishes = f", {len(self.wishes):,} wishes" if self.wishes else ""
        rules = f", {counted(len(self.rules), 'rule')}" if self.rules else ""
        return (
            f"Ward({counted(len(self.nurses), 'nurse')}, {counted(len(self.shifts), 'shift')}, "
            f"{counted(self.days, 'day')} from {self.day_name(self.first_day)}, "
            f"{counted(len(self.requests), 'request')}{wishes}{rules})"
        )

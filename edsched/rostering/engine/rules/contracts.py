"""The rules and costs that settings, shifts and a nurse's own columns add to the paper's."""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from edsched.core.clock import DAY, format_length, format_time
from edsched.core.wording import counted
from edsched.rostering.engine.cells import Cells
from edsched.rostering.engine.forms import (
    WHO,
    Sum,
    Term,
    Weights,
    alike,
    excusing,
    longest_run,
    priced,
    shortest_run,
    succession,
    weights,
)
from edsched.rostering.tables.columns import SATURDAY, USUAL_REST_HOURS


def limits(data: Cells, column: str) -> list[tuple[Any, tuple[int, ...]]]:
    """Each value that a column of the contracts has, with its nurses."""
    own = [getattr(contract, column) for contract in data.ward.contracts.values()]
    return alike((n for n in data.everyone if own[n] is not None), own.__getitem__)


def every_day(data: Cells, each: Weights) -> tuple[Term, ...]:
    return tuple(Term(day, each) for day in range(data.days))


def _hours(data: Cells) -> tuple[Term, ...]:
    return tuple(Term(day, weights(data.minutes(day))) for day in range(data.days))


def least_hours(data: Cells) -> Iterator[Sum]:
    for hours, nurses in limits(data, "min_hours"):
        words = f"Least hours: {WHO} must work at least {format_length(math.ceil(60 * hours))}."
        yield Sum("min_hours", words, nurses, _hours(data), math.ceil(60 * hours), is_total=True)


def most_hours(data: Cells) -> Iterator[Sum]:
    for hours, nurses in limits(data, "max_hours"):
        words = f"Most hours: {WHO} can work at most {format_length(int(60 * hours))}."
        yield Sum("max_hours", words, nurses, _hours(data), most=int(60 * hours), is_total=True)


def target_hours(data: Cells) -> Iterator[Sum]:
    like = priced("target_week_hours", data.ward.hours_weight / 60, is_total=True)
    for hours, nurses in limits(data, "target_week_hours"):
        target = round(60 * hours * data.days / 7)
        yield like._replace(nurses=nurses, terms=_hours(data), least=target, most=target)


def most_weekends(data: Cells) -> Iterator[Sum]:
    works = weights(map(bool, data.ward.duties))
    weekends = [[d for d in week if data.date(d).weekday() >= SATURDAY] for week in data.weeks]
    terms = tuple(Term(days[0], works, len(days)) for days in weekends if days)
    for most, nurses in limits(data, "max_weekends") if terms else ():
        words = f"Weekends: {WHO} can work at most {most}."
        yield Sum("max_weekends", words, nurses, terms, most=most, is_total=True)


def shift_cap(data: Cells) -> Iterator[Sum]:
    capped, terms = defaultdict(list), cache(lambda s: every_day(data, weights(data.count_of(s))))
    for nurse, contract in enumerate(data.ward.contracts.values()):
        for cap in contract.max_shifts:
            capped[cap].append(nurse)
    for (shift, most), nurses in capped.items():
        words = f"Shift cap: {WHO} can work at most {most} of {shift}."
        yield Sum("max_shifts", words, (*nurses,), terms(shift), most=most, is_total=True)


def skills(data: Cells) -> Iterator[Sum]:
    for shift in (shift for shift in data.ward.shifts if shift.skills):
        terms = every_day(data, weights(data.count_of(shift.name)))
        lacking = [tuple(s for s in shift.skills if s not in n.skills) for n in data.ward.nurses]
        for needed, nurses in alike(data.everyone, lacking.__getitem__):
            words = f"Skills: {WHO} cannot work {shift.name}, without {' and '.join(needed)}."
            yield Sum("skills", words, nurses if needed else (), terms, most=0)


def eve_of_leave(data: Cells) -> Iterator[Sum]:
    ward = data.ward
    late = weights(any(ward.shift_named[s].end > DAY for s in duty) for duty in ward.duties)
    for (nurse, day), absence in sorted(ward.away.items()):
        words = f"Leave: {WHO} cannot work into their {absence} on {ward.day_name(day)}."
        yield Sum("leave", words, (data.place[nurse],), (Term(data.day(day) - 1, late),), most=0)


def _too_close(
    data: Cells, day: int, later: int, hours: Fraction | None
) -> list[tuple[Weights, Weights, str]]:
    """The values that cannot stand on two days, as a few pairs of sets, with an example of each."""
    ward = data.ward
    ends = np.array([ward.times(data.date(day), shift.name)[1] for shift in ward.shifts])
    starts = np.array([ward.times(data.date(later), shift.name)[0] for shift in ward.shifts])
    on_call = np.array([shift.on_call for shift in ward.shifts])
    needs_none = on_call | on_call[:, None]
    if hours is None and later == day + 1:  # the default gives way to followed_by
        needs_none |= np.array(
            [[b.name in a.followed_by for b in ward.shifts] for a in ward.shifts]
        )
    rest = float(60 * (USUAL_REST_HOURS if hours is None else hours))
    close = starts - ends[:, None] < np.where(needs_none, 0, rest)
    barred, found = data.has[:, 1:] @ close @ data.has[:, 1:].T, []
    for row in (row for row in np.unique(barred, axis=0) if row.any()):
        today = (barred >= row).all(axis=1)
        pairs = close & (today @ data.has[:, 1:])[:, None]
        closest = np.where(pairs, starts - ends[:, None], np.inf).argmin()
        one, other = (ward.shifts[place] for place in np.unravel_index(closest, pairs.shape))
        example = f"{one.name} ends at {format_time(one.end % DAY)} and "
        example += f"{other.name} starts at {format_time(other.start)}"
        on_the_clock = other.start + DAY * (later - day) - one.end
        if starts[ward.shifts.index(other)] - ends[ward.shifts.index(one)] != on_the_clock:
            example += f", and the clocks change between them after {data.day_name(day)}"
        found.append((weights(today), weights(row), example))
    return found


def least_rest(data: Cells) -> Iterator[Sum]:
    """Where they need no rest, shifts still cannot overlap."""
    own, too_close = [c.min_rest_hours for c in data.ward.contracts.values()], cache(_too_close)
    for stated, nurses in alike(data.everyone, own.__getitem__):
        hours = USUAL_REST_HOURS if stated is None else stated
        longest_lag = 2 + int(hours) // 24
        if data.ward.time_zone:  # a clock change may shorten a rest
            longest_lag += 1
        for lag in range(1, longest_lag + 1):
            for day in range(-lag, data.days):
                like_it = day if data.ward.time_zone else 0
                for first, later, pair in too_close(data, like_it, like_it + lag, stated):
                    words = f"Overlap: nobody works two shifts at once ({pair})."
                    if hours:
                        rest = format_length(math.ceil(60 * hours))
                        words = f"Rest: {WHO} must have {rest} between shifts ({pair})."
                    like = Sum("min_rest_hours" if hours else "overlap", words, nurses)
                    yield succession(like, Term(day, first), Term(day + lag, later))


def _runs(data: Cells, end: str) -> Iterator[tuple[Sum, list[Term], int]]:
    for what, is_on in (("on", True), ("off", False)):
        counts = weights(bool(duty) == is_on for duty in data.ward.duties)
        name = f"{end}_days_{what}"
        for days, nurses in limits(data, name):
            limit = "must have at least" if end == "min" else "can have at most"
            words = f"Days {what}: {WHO} {limit} {counted(days, 'day')} {what} in a row."
            yield Sum(name, words, nurses), [Term(day, counts) for day in data.timeline], days


def least_run(data: Cells) -> Iterator[Sum]:
    for run in _runs(data, "min"):
        yield from excusing(data.sick, shortest_run(*run))


def most_run(data: Cells) -> Iterator[Sum]:
    away = data.cells(data.ward.away)
    for like, periods, most in _runs(data, "max"):
        excused = away if like.name == "max_days_off" else set()
        yield from excusing(excused, longest_run(like, periods, most))


def wishes(data: Cells) -> Iterator[Sum]:
    refusing = cache(lambda s, is_for: weights(bool(n) != is_for for n in data.count_of(s)))
    for wish in data.ward.wishes:
        for day in data.ward.dates_of(wish.day):
            terms = (Term(data.day(day), refusing(wish.shift, wish.is_for)),)
            yield Sum("wishes", "", (data.place[wish.nurse],), terms, most=0, over=wish.weight)


def mix(data: Cells) -> Iterator[Sum]:
    """Each shift is shared out by rate, rounded either way."""
    ward = data.ward
    for shift in ward.shifts if ward.mix_weight else ():
        rates = {data.place[nurse]: rate for nurse, rate in ward.sharing(shift).items()}
        needed = sum(ward.need(day, shift.name).required for day in ward.dates)
        terms = every_day(data, weights(data.count_of(shift.name)))
        like = priced("mix_weight", ward.mix_weight, terms=terms, is_total=True)
        for rate, nurses in alike(rates, rates.__getitem__):
            share = needed * rate / sum(rates.values())
            yield like._replace(nurses=nurses, least=math.floor(share), most=math.ceil(share))


def nothing_due(data: Cells) -> Iterator[Sum]:
    """A nurse who is away for five days of each week has no share of the load. Any that they are
    given on the other days is all uneven."""
    for nurse, day in data.free_without_share:
        for shift in data.shifts:
            price = data.ward.fairness_weight * data.penalty[day][shift] / data.rates[nurse]
            terms = (Term(day, weights(data.has[:, shift])),)
            yield Sum("fairness_weight", "", (nurse,), terms, most=0, over=price)


RULES = (
    *(skills, eve_of_leave, least_hours, most_hours, most_weekends, shift_cap),
    *(least_rest, least_run, most_run, target_hours, wishes, mix, nothing_due),
)

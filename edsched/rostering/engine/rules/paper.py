"""The paper's rules, as sums. ``papers/rostering.py`` and ``cp.py`` have its equations."""

from collections.abc import Iterator

import numpy as np

from edsched.core.clock import format_length
from edsched.rostering.engine.cells import Cells
from edsched.rostering.engine.forms import WHO, Sum, Term, alike, excusing, succession, weights
from edsched.rostering.tables.columns import OFF, SATURDAY, SUNDAY


def demand(data: Cells) -> Iterator[Sum]:
    signs, working = (1,) * data.nurses, [weights(column) for column in data.has.T]
    for day in range(data.days):
        for shift in data.shifts:
            need, required = data.needs[day][shift], int(data.required[day, shift])
            at_most = "" if need.under_cost is None else "at most "
            words = f"{at_most}{required} on {need.shift}"
            limits = (required, required, need.under_cost, need.over_cost)
            terms = (Term(day, working[shift]),)
            yield Sum(
                "cover",
                words,
                data.everyone,
                terms,
                *limits,
                signs,
                is_papers=True,
                wants_people=True,
            )


def request(data: Cells) -> Iterator[Sum]:
    fixed, ward = {*data.ward.dated_requests}, data.ward
    for asked in ward.requests:
        named = asked.shift.replace("|", " or ")
        wish = "to be off" if named == OFF else f"for {named}"
        wish = f"asked {f'not to have {named}' if asked.is_against else wish}"
        name, wish = ("leave", "is on leave") if asked.is_leave else ("request", wish)
        wish = "is sick" if asked.is_sick else wish
        refusing = weights(bool(n) == asked.is_against for n in data.count_of(asked.shift))
        for day in ward.dates_of(asked.day):
            yield Sum(
                name,
                f"{name.capitalize()}: {asked.nurse} {wish} on {ward.day_name(day)}.",
                (data.place[asked.nurse],),
                (Term(data.day(day), refusing),),
                most=0,
                is_papers=not asked.is_against and (asked.nurse, day, asked.shift) in fixed,
            )


def followed_by(data: Cells) -> Iterator[Sum]:
    """Shifts whose lists lie within one list stand in one sum, which is tighter. A sick day may
    follow anything."""
    ward = data.ward
    lists = {shift.name: {*shift.followed_by} for shift in ward.shifts if shift.followed_by}
    for allowed in dict.fromkeys(shift.followed_by for shift in ward.shifts if shift.followed_by):
        stricter = [name for name in lists if lists[name] <= {*allowed}]
        today = weights(map(bool, data.count_of(*stricter)))
        barred = weights(not {*(duty or [OFF])} <= {*allowed} for duty in ward.duties)
        words = f"Followed by: after {' or '.join(stricter)} comes {' or '.join(allowed)}."
        like = Sum("followed_by", words, data.everyone, is_papers=data.values == data.shifts.stop)
        pairs = (
            succession(like, Term(day, today), Term(day + 1, barred))
            for day in range(-1, data.days)
            if not (ward.weekend_rule and data.date(day).weekday() == SATURDAY)
        )
        yield from excusing(data.sick, pairs)


def weekend_rule(data: Cells) -> Iterator[Sum]:
    works, each = weights(map(bool, data.ward.duties)), np.eye(data.values)
    for day in range(-2, data.days + 1) if data.ward.weekend_rule else ():
        if data.date(day).weekday() == SUNDAY:
            words = (
                f"Weekend rule: the shift of {data.day_name(day)} is the shift of the day before."
            )
            like = Sum("weekend_rule", words, data.everyone, is_papers=True)
            pairs = ((Term(day - 1, weights(v)), Term(day, weights(1 - v))) for v in each)
            yield from excusing(data.sick, (succession(like, *pair) for pair in pairs))
            words = (
                f"Weekend rule: whoever works on {data.day_name(day)} is off on the next two days."
            )
            for later in (day + 1, day + 2):
                yield succession(like._replace(words=words), Term(day, works), Term(later, works))


def whole_weeks(data: Cells) -> list[range]:
    """From Monday to Sunday, though the roster may have only a part of the first and the last."""
    return [range(d, d + 7) for d in range(-data.date(0).weekday(), data.days, 7)]


def weekly_hours(data: Cells) -> Iterator[Sum]:
    contracts = list(data.ward.contracts.values())
    groups = alike(data.everyone, lambda n: int(60 * (contracts[n].max_week_hours or 0)))
    for week in whole_weeks(data):
        terms = tuple(Term(day, weights(data.minutes(day))) for day in week)
        for most, nurses in groups:
            limit = f"{format_length(most)} in the week to {data.day_name(week[-1])}"
            words = f"Weekly hours: {WHO} can work at most {limit}."
            yield Sum("max_week_hours", words, nurses, terms, most=most, is_papers=True)


def nights_in(data: Cells) -> list[int]:
    """By value: how many of its shifts are nights."""
    return [sum(data.ward.shift_named[s].is_night for s in duty) for duty in data.ward.duties]


def weekly_nights(data: Cells) -> Iterator[Sum]:
    contracts, nights = list(data.ward.contracts.values()), weights(nights_in(data))
    for most, nurses in alike(data.everyone, lambda n: contracts[n].max_week_nights):
        if most is None:
            continue
        for week in whole_weeks(data):
            limit = f"{most} in the week to {data.day_name(week[-1])}"
            words = f"Weekly nights: {WHO} can work at most {limit}."
            terms = tuple(Term(day, nights) for day in week)
            yield Sum("max_week_nights", words, nurses, terms, most=most, is_papers=True)


RULES = (demand, request, followed_by, weekend_rule, weekly_hours, weekly_nights)

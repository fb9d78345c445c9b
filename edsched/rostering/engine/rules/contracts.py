"""The rules and costs that a ward's settings, shifts and nurses' columns add to the paper's.

Each function in `RULES` yields one rule as the bounded sums of ``forms.py``, most in three steps:

1. Weigh what a cell can hold, such as by its minutes.
2. Make a term for each day that the rule counts.
3. Group the nurses who have the same limit, and yield one sum for each group.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cache

import numpy as np

from edsched.core.clock import DAY, format_length, format_time
from edsched.core.wording import counted
from edsched.rostering.engine import forms
from edsched.rostering.engine.cells import Cells
from edsched.rostering.engine.forms import WHO, Sum, Term, Weights, grouped, weights, works
from edsched.rostering.tables.columns import USUAL_REST_HOURS


def _shifts_worked(data: Cells, shift: str) -> tuple[Term, ...]:
    """Make the terms that count one shift over the whole roster."""
    each = weights(data.count_of(shift))
    return tuple(Term(day, each) for day in range(data.days))


def _minutes_worked(data: Cells) -> tuple[Term, ...]:
    return tuple(Term(day, weights(data.minutes(day))) for day in range(data.days))


def skills(data: Cells) -> Iterator[Sum]:
    """Nobody works a shift without all the skills that it asks for."""
    for shift in data.ward.shifts:
        lacking = [tuple(s for s in shift.skills if s not in n.skills) for n in data.ward.nurses]
        for missing, nurses in grouped(data.everyone, lacking.__getitem__).items():
            if missing:
                words = f"Skills: {WHO} cannot work {shift.name}, without {' and '.join(missing)}."
                yield Sum("skills", words, nurses, _shifts_worked(data, shift.name), most=0)


def skill_of_post(data: Cells) -> Iterator[Sum]:
    """Nobody works in a skill that they do not have."""
    for post, fills in zip(data.posts, data.fills.T, strict=True):
        if post.skill:
            nurses = tuple(
                data.place[n.name] for n in data.ward.nurses if post.skill not in n.skills
            )
            words = f"Skills: {WHO} cannot work {post}, without that skill."
            in_post = weights(fills)
            terms = tuple(Term(day, in_post) for day in range(data.days))
            yield Sum("skills", words, nurses, terms, most=0)


def minimum_cover(data: Cells) -> Iterator[Sum]:
    """A post that may fall short at a price still has its minimum."""
    template = Sum("minimum", "", data.everyone, signs=(1,) * data.nurses, needs_staff=True)
    for day, needs in enumerate(data.post_needs):
        for post, need in enumerate(needs):
            if need.firm and need.under_cost is not None:
                words = f"Cover: {need.post} on {data.day_name(day)} needs at least {need.firm}."
                terms = (Term(day, weights(data.fills[:, post])),)
                yield template._replace(words=words, terms=terms, least=need.firm)


def eve_of_leave(data: Cells) -> Iterator[Sum]:
    """No shift runs past midnight into a day of leave."""
    ward = data.ward
    late = weights(any(ward.shift_named[s].end > DAY for s in duty) for duty in data.duties)
    for (nurse, day), absence in sorted(ward.away.items()):
        words = f"Leave: {WHO} cannot work into their {absence} on {ward.day_name(day)}."
        yield Sum("leave", words, (data.place[nurse],), (Term(data.day(day) - 1, late),), most=0)


def least_hours(data: Cells) -> Iterator[Sum]:
    """Each nurse works at least their ``min_hours`` in the roster."""
    for hours, nurses in data.nurses_by("min_hours").items():
        least = math.ceil(60 * hours)
        words = f"Least hours: {WHO} must work at least {format_length(least)}."
        yield Sum("min_hours", words, nurses, _minutes_worked(data), least=least, is_total=True)


def most_hours(data: Cells) -> Iterator[Sum]:
    """Each nurse works at most their ``max_hours`` in the roster."""
    for hours, nurses in data.nurses_by("max_hours").items():
        most = int(60 * hours)
        words = f"Most hours: {WHO} can work at most {format_length(most)}."
        yield Sum("max_hours", words, nurses, _minutes_worked(data), most=most, is_total=True)


def most_weekends(data: Cells) -> Iterator[Sum]:
    """Each nurse works few enough weekends. A shift on either day makes one count."""
    terms = tuple(Term(days[0], works(data), len(days)) for days in data.weekends)
    if terms:
        for most, nurses in data.nurses_by("max_weekends").items():
            words = f"Weekends: {WHO} can work at most {most}."
            yield Sum("max_weekends", words, nurses, terms, most=most, is_total=True)


def shift_cap(data: Cells) -> Iterator[Sum]:
    """Each nurse works a shift at most as often as their ``max_shifts`` says."""
    nurses_with = defaultdict(list)
    for nurse, contract in enumerate(data.ward.contracts.values()):
        for shift, most in contract.max_shifts:
            nurses_with[shift, most].append(nurse)
    terms_of = cache(_shifts_worked)  # a large ward has many caps on each shift
    for (shift, most), nurses in nurses_with.items():
        words = f"Shift cap: {WHO} can work at most {most} of {shift}."
        terms = terms_of(data, shift)
        yield Sum("max_shifts", words, tuple(nurses), terms, most=most, is_total=True)


def least_rest(data: Cells) -> Iterator[Sum]:
    """Each nurse has their rest between shifts. With no rest due, shifts still cannot overlap."""
    too_close = cache(_too_close)
    own_hours = [contract.min_rest_hours for contract in data.ward.contracts.values()]
    for stated, nurses in grouped(data.everyone, own_hours.__getitem__).items():
        hours = USUAL_REST_HOURS if stated is None else stated
        if hours:
            rest = format_length(math.ceil(60 * hours))
            name, rule = "min_rest_hours", f"Rest: {WHO} must have {rest} between shifts"
        else:
            name, rule = "overlap", "Overlap: nobody works two shifts at once"
        longest_lag = 2 + int(hours) // 24  # in days, between two shifts that could be too close
        if data.ward.time_zone:  # a clock change may shorten a rest
            longest_lag += 1
        for lag in range(1, longest_lag + 1):
            for day in range(-lag, data.days):
                typical = day if data.ward.time_zone else 0  # with no clock change, days are alike
                for first, later, example in too_close(data, typical, typical + lag, stated):
                    template = Sum(name, f"{rule} ({example}).", nurses)
                    yield forms.not_both(template, Term(day, first), Term(day + lag, later))


def _too_close(
    data: Cells, day: int, later: int, hours: Fraction | None
) -> list[tuple[Weights, Weights, str]]:
    """Find what cannot be worked on two days, because too little rest lies between.

    Each answer is a set of values for the first day, a set for the later day, and an example in
    words. A few large sets give fewer and tighter constraints than one for each pair of shifts.
    """
    ward = data.ward
    ends = np.array([ward.times(data.date(day), shift.name)[1] for shift in ward.shifts])
    starts = np.array([ward.times(data.date(later), shift.name)[0] for shift in ward.shifts])
    # These tables have a row for the first day's shift, and a column for the later day's.
    rest = starts - ends[:, None]
    on_call = np.array([shift.on_call for shift in ward.shifts])
    needs_none = on_call | on_call[:, None]
    if hours is None and later == day + 1:  # the default gives way to followed_by
        needs_none |= [[b.name in a.followed_by for b in ward.shifts] for a in ward.shifts]
    due = float(60 * (USUAL_REST_HOURS if hours is None else hours))
    is_too_close = rest < np.where(needs_none, 0, due)
    shifts_of = data.has[:, 1:]
    barred = shifts_of @ is_too_close @ shifts_of.T  # the same table, by value in place of shift
    found = []
    for afterwards in np.unique(barred[barred.any(axis=1)], axis=0):
        before = barred[:, afterwards].all(axis=1)
        pairs = is_too_close & (before @ shifts_of)[:, None]
        closest = np.unravel_index(np.where(pairs, rest, np.inf).argmin(), rest.shape)
        one, other = ward.shifts[closest[0]], ward.shifts[closest[1]]
        example = f"{one.name} ends at {format_time(one.end % DAY)} and "
        example += f"{other.name} starts at {format_time(other.start)}"
        if rest[closest] != other.start + DAY * (later - day) - one.end:
            example += f", and the clocks change between them after {data.day_name(day)}"
        found.append((weights(before), weights(afterwards), example))
    return found


def least_run(data: Cells) -> Iterator[Sum]:
    """No run of days on, or of days off, is too short, unless a sick day cuts it."""
    for state in ("on", "off"):
        for least, nurses in data.nurses_by(f"min_days_{state}").items():
            words = (
                f"Days {state}: {WHO} must have at least {counted(least, 'day')} {state} in a row."
            )
            template = Sum(f"min_days_{state}", words, nurses)
            sums = forms.shortest_run(template, _days(data, state), least)
            yield from forms.excusing(data.sick, sums)


def most_run(data: Cells) -> Iterator[Sum]:
    """No run of days on, or of days off, is too long. Days away do not count as days off."""
    for state, excused in (("on", set()), ("off", data.cells(data.ward.away))):
        for most, nurses in data.nurses_by(f"max_days_{state}").items():
            words = f"Days {state}: {WHO} can have at most {counted(most, 'day')} {state} in a row."
            template = Sum(f"max_days_{state}", words, nurses)
            yield from forms.excusing(
                excused, forms.longest_run(template, _days(data, state), most)
            )


def _days(data: Cells, state: str) -> list[Term]:
    """Make a term for each day, which is 1 if the nurse is "on", or is "off", as ``state`` asks."""
    each = works(data) if state == "on" else weights(not duty for duty in data.duties)
    return [Term(day, each) for day in data.timeline]


def target_hours(data: Cells) -> Iterator[Sum]:
    """Each minute above or below a nurse's target has a price."""
    template = forms.priced("target_week_hours", data.ward.hours_weight / 60, is_total=True)
    targets = {data.place[nurse]: minutes for nurse, minutes in data.ward.targets.items()}
    for target, nurses in grouped(targets, targets.__getitem__).items():
        yield template._replace(
            nurses=nurses, terms=_minutes_worked(data), least=target, most=target
        )


def wishes(data: Cells) -> Iterator[Sum]:
    """A wish that is refused costs its weight."""
    for wish in data.ward.wishes:
        refusing = weights((count > 0) != wish.is_for for count in data.count_of(wish.shift))
        for day in data.ward.dates_of(wish.day):
            terms = (Term(data.day(day), refusing),)
            yield Sum("wishes", "", (data.place[wish.nurse],), terms, most=0, over=wish.weight)


def mix(data: Cells) -> Iterator[Sum]:
    """Each shift is shared out by rate. Missing one's share, rounded either way, has a price."""
    ward = data.ward
    if not ward.mix_weight:
        return
    for shift in ward.shifts:
        terms = _shifts_worked(data, shift.name)
        template = forms.priced("mix_weight", ward.mix_weight, terms=terms, is_total=True)
        rates = {data.place[nurse]: rate for nurse, rate in ward.sharing(shift).items()}
        needed = sum(ward.need(day, shift.name).required for day in ward.dates)
        for rate, nurses in grouped(rates, rates.__getitem__).items():
            share = needed * rate / sum(rates.values())
            yield template._replace(nurses=nurses, least=math.floor(share), most=math.ceil(share))


def nothing_due(data: Cells) -> Iterator[Sum]:
    """A nurse who is away for five days of each week has no share of the load. So any load that
    they are given on the other days is unfair, and is paid for in full."""
    for nurse, day in data.free_without_share:
        for shift in data.shifts:
            price = data.ward.fairness_weight * data.penalty[day][shift] / data.rates[nurse]
            terms = (Term(day, weights(data.has[:, shift])),)
            yield Sum("fairness_weight", "", (nurse,), terms, most=0, over=price)


RULES = (
    *(skills, skill_of_post, minimum_cover, eve_of_leave),
    *(least_hours, most_hours, most_weekends, shift_cap),
    *(least_rest, least_run, most_run, target_hours, wishes, mix, nothing_due),
)

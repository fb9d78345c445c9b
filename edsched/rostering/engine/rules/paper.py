"""The rules of Trilling, Guinet and Le Magny (2006), written as the bounded sums of ``forms.py``.

Each function in `RULES` yields the sums of one rule. ``papers/rostering.py`` and ``cp.py`` state
the same rules as the paper's equations, so a sum that those already impose is marked ``is_papers``.
Some sums reach into the days before and after the roster, which `within_roster` deals with later.
"""

from collections.abc import Iterator

from edsched.core.clock import format_length
from edsched.rostering.engine.cells import Cells
from edsched.rostering.engine.forms import WHO, Sum, Term, excusing, not_both, weights, works
from edsched.rostering.tables.columns import OFF, SATURDAY, SUNDAY


def demand(data: Cells) -> Iterator[Sum]:
    """Each post has exactly the nurses that it needs, unless a difference has a price."""
    signs = (1,) * data.nurses
    cover = Sum("cover", "", data.everyone, signs=signs, needs_staff=True)
    in_post = [weights(column) for column in data.fills.T]
    for day in range(data.days):
        for post, need in enumerate(data.post_needs[day][1:], 1):
            at_most = "" if need.under_cost is None else "at most "
            yield cover._replace(
                words=f"{at_most}{need.required} on {need.post}",
                terms=(Term(day, in_post[post]),),
                least=need.required,
                most=need.required,
                under=need.under_cost,
                over=need.over_cost,
                is_papers=len(data.ward.posts_of[need.shift]) == 1,
            )


def request(data: Cells) -> Iterator[Sum]:
    """Every request is granted: whatever would refuse it weighs 1, and the total is at most 0."""
    ward = data.ward
    fixed = set(ward.dated_requests)
    for asked in ward.requests:
        name = "leave" if asked.is_leave else "request"
        refusing = weights((count > 0) == asked.is_against for count in data.count_of(asked.shift))
        nurses = (data.place[asked.nurse],)
        for day in ward.dates_of(asked.day):
            words = (
                f"{name.capitalize()}: {asked.nurse} {asked.in_words()} on {ward.day_name(day)}."
            )
            is_papers = not asked.is_against and (asked.nurse, day, asked.shift) in fixed
            terms = (Term(data.day(day), refusing),)
            yield Sum(name, words, nurses, terms, most=0, is_papers=is_papers)


def followed_by(data: Cells) -> Iterator[Sum]:
    """The day after a shift has only what that shift's list allows, or is a sick day.

    One sum serves all the shifts whose lists are at least as strict, which gives a tighter LP.
    """
    ward = data.ward
    lists = {shift.name: shift.followed_by for shift in ward.shifts if shift.followed_by}
    days = list(range(-1, data.days))
    if ward.weekend_rule:  # which decides what follows a Saturday
        days = [day for day in days if data.date(day).weekday() != SATURDAY]
    for allowed in dict.fromkeys(lists.values()):
        stricter = [name for name in lists if set(lists[name]) <= set(allowed)]
        today = works(data, *stricter)
        barred = weights(not set(duty or [OFF]) <= set(allowed) for duty in data.duties)
        words = f"Followed by: after {' or '.join(stricter)} comes {' or '.join(allowed)}."
        template = Sum("followed_by", words, data.everyone, is_papers=data.is_shift_a_value)
        sums = (not_both(template, Term(day, today), Term(day + 1, barred)) for day in days)
        yield from excusing(data.sick, sums)


def weekend_rule(data: Cells) -> Iterator[Sum]:
    """Sunday has Saturday's shift, and whoever works on Sunday is off on Monday and Tuesday."""
    if not data.ward.weekend_rule:
        return
    any_shift = works(data)
    sundays = [day for day in range(-2, data.days + 1) if data.date(day).weekday() == SUNDAY]
    for sunday in sundays:
        name = data.day_name(sunday)
        words = f"Weekend rule: the shift of {name} is the shift of the day before."
        same = Sum("weekend_rule", words, data.everyone, is_papers=True)
        for duty in range(len(data.ward.duties)):
            is_this = data.duty_of == duty
            one = not_both(
                same, Term(sunday - 1, weights(is_this)), Term(sunday, weights(~is_this))
            )
            yield from excusing(data.sick, [one])
        rest = same._replace(
            words=f"Weekend rule: whoever works on {name} is off on the next two days."
        )
        for day in (sunday + 1, sunday + 2):
            yield not_both(rest, Term(sunday, any_shift), Term(day, any_shift))


def weekly_hours(data: Cells) -> Iterator[Sum]:
    """Nobody works more than their hours from Monday to Sunday."""
    groups = data.nurses_by("max_week_minutes")
    for week in data.whole_weeks:
        terms = tuple(Term(day, weights(data.minutes(day))) for day in week)
        for most, nurses in groups.items():
            limit = f"{format_length(most)} in the week to {data.day_name(week[-1])}"
            words = f"Weekly hours: {WHO} can work at most {limit}."
            yield Sum("max_week_hours", words, nurses, terms, most=most, is_papers=True)


def weekly_nights(data: Cells) -> Iterator[Sum]:
    """Nobody works more than their nights from Monday to Sunday."""
    nights = weights(data.nights)
    for most, nurses in data.nurses_by("max_week_nights").items():
        for week in data.whole_weeks:
            limit = f"{most} in the week to {data.day_name(week[-1])}"
            words = f"Weekly nights: {WHO} can work at most {limit}."
            terms = tuple(Term(day, nights) for day in week)
            yield Sum("max_week_nights", words, nurses, terms, most=most, is_papers=True)


RULES = (demand, request, followed_by, weekend_rule, weekly_hours, weekly_nights)

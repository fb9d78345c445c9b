"""A ward's own rules, from the table ``rules``, written as the bounded sums of ``forms.py``.

A row names some nurses, shifts and days, says what to count, and gives limits and perhaps a cost.

1. `own_rules` hands each row to the function for its ``count``, and to `together` if it has a
   ``with``.
2. That function starts from a template, which has the row's name, price and nurses.
3. It fills in the terms for each shift, week or span of days on which the rule must be tested.
"""

from collections.abc import Iterable, Iterator

from edsched.core.wording import counted, listed
from edsched.rostering.engine import forms
from edsched.rostering.engine.cells import Cells
from edsched.rostering.engine.forms import PLENTY, WHO, Sum, Term, Weights, weights, works
from edsched.rostering.tables import columns
from edsched.rostering.tables.rows import Rule, when_text


def own_rules(data: Cells) -> Iterator[Sum]:
    """Yield the sums of every row in the table."""
    for rule in data.ward.rules:
        if rule.partners:
            yield from together(data, rule)
        if rule.span:
            yield from in_any_days(data, rule, rule.span)
        elif rule.count:
            yield from _COUNTS[rule.count](data, rule)


def together(data: Cells, rule: Rule) -> Iterator[Sum]:
    """A nurse works a shift only beside a partner: the nurse, less the partners on it, is ≤ 0."""
    partners = data.people(*rule.partners)
    beside = " or ".join(rule.partners)
    template = _template(data, rule)._replace(most=0, needs_staff=True)
    for nurse in template.nurses:
        name = data.ward.nurses[nurse].name
        others = tuple(partner for partner in partners if partner != nurse)
        with_others = template._replace(nurses=(nurse, *others), signs=(1,) + (-1,) * len(others))
        for day, shift, term in _each_shift(data, rule):
            if name not in data.ward.extra.get((data.date(day), shift), ()):
                words = f"{name} works {shift} on {data.day_name(day)} only with {beside}"
                yield with_others._replace(words=f"{rule.name}: {words}.", terms=(term,))


def on_each_shift(data: Cells, rule: Rule) -> Iterator[Sum]:
    """Limit how many of the rule's nurses work each shift that has demand."""
    template = _with_limits(_template(data, rule), rule)
    template = template._replace(signs=(1,) * len(template.nurses), needs_staff=bool(rule.least))
    who = listed(data.ward.people(*rule.who)) if rule.who else "the nurses"
    for day, shift, term in _each_shift(data, rule):
        if data.ward.need(data.date(day), shift).required:
            words = f"{shift} on {data.day_name(day)} must have {_limits_in_words(rule)} of {who}"
            yield template._replace(words=f"{rule.name}: {words}.", terms=(term,))


def in_all(data: Cells, rule: Rule) -> Iterator[Sum]:
    """Limit each nurse's shifts in the whole roster."""
    for one in _in_spans(data, rule, [range(data.days)]):
        yield one._replace(is_total=True)


def each_week(data: Cells, rule: Rule) -> Iterator[Sum]:
    """Limit each nurse's shifts from Monday to Sunday."""
    return _in_spans(data, rule, data.whole_weeks)


def in_any_days(data: Cells, rule: Rule, length: int) -> Iterator[Sum]:
    """Limit a nurse's shifts in every span of this length within the roster and their history."""
    spans = [range(last + 1 - length, last + 1) for last in range(data.days)]
    for one in _in_spans(data, rule, spans):
        first = one.terms[0].day
        nurses = tuple(nurse for nurse in one.nurses if first >= 0 or first in data.known[nurse])
        yield one._replace(nurses=nurses)


def in_a_row(data: Cells, rule: Rule) -> Iterator[Sum]:
    """Limit the length of each run of the rule's shifts, and keep the days after it free."""
    terms = _terms(data, rule, data.timeline, works(data, *rule.shifts))
    yield from _runs(data, rule, terms, "days")
    if not rule.days_off_after:
        return
    free = counted(rule.days_off_after, "day")
    words = f"{WHO} must have {free} off after {_counted_in_words(rule, 'a run')}"
    template = _template(data, rule, words)._replace(most=1)
    in_run = {term.day: term for term in terms}
    any_shift = works(data)
    for day in range(data.days):
        # A run that reached yesterday either goes on today, or today is off.
        another_shift = weights(any_shift.of - in_run[day].weights.of)
        yield forms.not_both(template, in_run[day - 1], Term(day, another_shift))
        # If a run ended on one of the few days before that, today is off.
        for last in range(max(day - rule.days_off_after, data.timeline.start), day - 1):
            ended = (in_run[last], in_run[last + 1].negated())
            yield template._replace(terms=(*ended, Term(day, any_shift)))


def weekends_in_a_row(data: Cells, rule: Rule) -> Iterator[Sum]:
    """Limit the length of each run of weekends on which a nurse works."""
    return _runs(data, rule, _weekends(data, rule, data.timeline), "weekends")


def weekends_in_all(data: Cells, rule: Rule) -> Iterator[Sum]:
    """Limit the weekends that each nurse works. One with a sick day counts towards the least."""
    words = f"{WHO} must work {_limits_in_words(rule)} {_counted_in_words(rule, 'weekends')} in all"
    template = _template(data, rule, words)._replace(is_total=True)
    weekends = tuple(_weekends(data, rule, range(data.days)))
    nothing = Term(0, weights([0] * data.values))  # stands in if no weekend counts
    if rule.most is not None:
        yield template._replace(terms=weekends or (nothing,), most=rule.most)

    def when_well(nurse: int) -> tuple[Term, ...]:
        sick = {day for someone, day in data.sick if someone == nurse}
        return tuple(
            term
            for term in weekends
            if sick.isdisjoint(range(term.day, term.day + term.days)) or not term.weights.high
        )

    for terms, nurses in forms.grouped(template.nurses, when_well).items():
        least = (rule.least or 0) - (len(weekends) - len(terms))
        if least > 0:
            yield template._replace(nurses=nurses, terms=terms or (nothing,), least=least)


def _weekends(data: Cells, rule: Rule, days: range) -> list[Term]:
    """Make a term for each weekend among these days, which is 1 if either of its days counts."""
    at_weekends = [day for day in days if data.date(day).weekday() >= columns.SATURDAY]
    weekends = []
    for own in forms.grouped(at_weekends, lambda day: data.date(day).isocalendar()[:2]).values():
        both = _terms(data, rule, own, works(data, *rule.shifts))
        counting = [term for term in both if term.weights.high] or both
        weekends.append(counting[0]._replace(days=len(counting)))
    return weekends


def _in_spans(data: Cells, rule: Rule, spans: Iterable[range]) -> Iterator[Sum]:
    """Limit each nurse's shifts in each span. A sick day stands for one shift towards the least."""
    words = (
        f"{WHO} must have {_limits_in_words(rule)} {_counted_in_words(rule, 'shifts')} {rule.count}"
    )
    template = _with_limits(_template(data, rule, words), rule)
    each = weights(data.count_of(*rule.shifts))
    nothing = weights([0] * data.values)
    excused = data.cells(data.ward.excused(rule))
    sick = sorted((nurse, day) for nurse, day in excused if rule.holds_on(data.date(day)))
    for span in spans:
        terms = _terms(data, rule, span, each)
        sick_days: dict[int, tuple[int, ...]] = dict.fromkeys(data.everyone, ())
        for nurse, day in sick:
            if day in span:
                sick_days[nurse] += (day,)
        for days, nurses in forms.grouped(template.nurses, sick_days.__getitem__).items():
            own = tuple(Term(term.day, nothing) if term.day in days else term for term in terms)
            least = template.least - len(days) if template.least > len(days) else -PLENTY
            yield template._replace(nurses=nurses, terms=own, least=least)


def _runs(data: Cells, rule: Rule, periods: list[Term], unit: str) -> Iterator[Sum]:
    """Limit runs of days or of weekends. One that a sick day cuts cannot be too short."""
    words = f"{WHO} must have {_limits_in_words(rule)} {_counted_in_words(rule, unit)} in a row"
    template = _template(data, rule, words)
    excused = data.cells(data.ward.excused(rule))
    yield from forms.excusing(excused, forms.shortest_run(template, periods, rule.least or 0))
    if rule.most is not None:
        too_long = forms.longest_run(template, periods, rule.most)
        yield from forms.excusing(excused, too_long) if columns.OFF in rule.shifts else too_long


def _template(data: Cells, rule: Rule, words: str = "") -> Sum:
    return forms.priced(
        rule.name, rule.cost, f"{rule.name}: {words}.", nurses=data.people(*rule.who)
    )


def _with_limits(one: Sum, rule: Rule) -> Sum:
    return one._replace(
        least=rule.least or -PLENTY, most=PLENTY if rule.most is None else rule.most
    )


def _terms(data: Cells, rule: Rule, days: Iterable[int], each: Weights) -> list[Term]:
    """Make a term for each day. It adds nothing on a day on which the rule does not hold."""
    nothing = weights([0] * data.values)
    return [Term(day, each if rule.holds_on(data.date(day)) else nothing) for day in days]


def _each_shift(data: Cells, rule: Rule) -> Iterator[tuple[int, str, Term]]:
    """Yield each of the rule's days and shifts, with a term that is 1 for whoever works it."""
    days = [day for day in range(data.days) if rule.holds_on(data.date(day))]
    for shift in data.shifts:
        if data.names[shift] in data.ward.meant_by(*rule.shifts):
            on_shift = weights(data.has[:, shift])
            for day in days:
                yield day, data.names[shift], Term(day, on_shift)


def _limits_in_words(rule: Rule) -> str:
    if rule.least and rule.most is not None:
        return f"{rule.least} to {rule.most}" if rule.least < rule.most else f"{rule.least}"
    return f"at least {rule.least or 0}" if rule.most is None else f"at most {rule.most}"


def _counted_in_words(rule: Rule, unit: str) -> str:
    """Say what the rule counts, as in "shifts of night on Fri"."""
    limit = rule.least if rule.most is None else rule.most
    unit = unit.removesuffix("s") if limit == 1 else unit
    shifts = f" of {' or '.join(rule.shifts)}" if rule.shifts else ""
    if rule.shifts == (columns.OFF,):
        unit, shifts = unit.replace("shift", "day"), " off"
    days = f" on {listed(map(when_text, rule.days))}" if rule.days else ""
    return unit + shifts + days


_COUNTS = {
    columns.ON_EACH_SHIFT: on_each_shift,
    columns.IN_ALL: in_all,
    columns.EACH_WEEK: each_week,
    columns.IN_A_ROW: in_a_row,
    columns.WEEKENDS_IN_A_ROW: weekends_in_a_row,
    columns.WEEKENDS_IN_ALL: weekends_in_all,
}
RULES = (own_rules,)

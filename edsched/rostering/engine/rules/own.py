"""The rows of the table ``rules``, as sums."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from edsched.core.wording import counted, listed
from edsched.rostering.engine.cells import Cells
from edsched.rostering.engine.forms import (
    PLENTY,
    WHO,
    Sum,
    Term,
    Weights,
    alike,
    excusing,
    longest_run,
    priced,
    shortest_run,
    weights,
)
from edsched.rostering.engine.rules.paper import whole_weeks
from edsched.rostering.tables import columns
from edsched.rostering.tables.rows import Rule, when_text


def own_rules(data: Cells) -> Iterator[Sum]:
    for rule in data.ward.rules:
        if rule.partners:
            yield from together(data, rule)
        if rule.count:
            yield from _COUNTS[columns.IN_ANY if rule.span else rule.count](data, rule)


def _like(data: Cells, rule: Rule, words: str) -> Sum:
    """A sum with the rule's name, price and nurses."""
    return priced(rule.name, rule.cost, f"{rule.name}: {words}.", nurses=data.people(*rule.who))


def _limited(data: Cells, rule: Rule, words: str) -> Sum:
    """Likewise, and with its limits."""
    most = PLENTY if rule.most is None else rule.most
    return _like(data, rule, words)._replace(least=rule.least or -PLENTY, most=most)


def _range(rule: Rule) -> str:
    if rule.least and rule.most is not None:
        return f"{rule.least} to {rule.most}" if rule.least < rule.most else f"{rule.least}"
    return f"at least {rule.least or 0}" if rule.most is None else f"at most {rule.most}"


def _what(rule: Rule, unit: str) -> str:
    """Such as: shifts of night on Fri."""
    days = f" on {listed(map(when_text, rule.days))}" if rule.days else ""
    unit = unit.removesuffix("s") if (rule.least if rule.most is None else rule.most) == 1 else unit
    shifts = f" of {' or '.join(rule.shifts)}" if rule.shifts else ""
    return unit + shifts + days


def _terms(data: Cells, rule: Rule, days: Iterable[int], each: Weights) -> tuple[Term, ...]:
    """With nothing on a day that is not one of the rule's."""
    nothing = weights([0] * data.values)
    return tuple(Term(day, each if rule.holds_on(data.date(day)) else nothing) for day in days)


def _shifts(data: Cells, rule: Rule) -> Iterator[tuple[int, str, tuple[Term]]]:
    """Each of the rule's shifts on each of its days."""
    for shift in (s for s in data.shifts if data.names[s] in data.ward.meant_by(*rule.shifts)):
        working = weights(data.has[:, shift])
        for day in (day for day in range(data.days) if rule.holds_on(data.date(day))):
            yield day, data.names[shift], (Term(day, working),)


def together(data: Cells, rule: Rule) -> Iterator[Sum]:
    """The nurse, less those of the partners who are on the shift, is at most 0."""
    partners = data.people(*rule.partners)
    like = _like(data, rule, "")._replace(most=0, wants_people=True)
    for nurse in like.nurses:
        name, others = data.ward.nurses[nurse].name, [n for n in partners if n != nurse]
        signs, beside = (1, *[-1] * len(others)), " or ".join(rule.partners)
        for day, shift, terms in _shifts(data, rule):
            if name not in data.ward.extra.get((data.date(day), shift), ()):
                words = (
                    f"{rule.name}: {name} works {shift} on {data.day_name(day)} only with {beside}."
                )
                yield like._replace(words=words, nurses=(nurse, *others), signs=signs, terms=terms)


def on_each_shift(data: Cells, rule: Rule) -> Iterator[Sum]:
    like = _limited(data, rule, "")._replace(wants_people=bool(rule.least))
    who = listed(data.ward.people(*rule.who)) if rule.who else "the nurses"
    for day, shift, terms in _shifts(data, rule):
        if data.ward.need(data.date(day), shift).required:
            where = f"{shift} on {data.day_name(day)}"
            words = f"{rule.name}: {where} must have {_range(rule)} of {who}."
            yield like._replace(words=words, signs=(1,) * len(like.nurses), terms=terms)


def _spans(data: Cells, rule: Rule, spans: Iterable[range], when: str) -> Iterator[Sum]:
    """A sick day stands for one shift towards the least."""
    like = _limited(data, rule, f"{WHO} must have {_range(rule)} {_what(rule, 'shifts')} {when}")
    each, nothing = weights(data.count_of(*rule.shifts)), weights([0] * data.values)
    sick = [(nurse, day) for nurse, day in data.sick if rule.holds_on(data.date(day))]
    for span in spans:
        terms, ill = _terms(data, rule, span, each), defaultdict[int, frozenset[int]](frozenset)
        for nurse, day in (cell for cell in sick if cell[1] in span):
            ill[nurse] |= {day}
        for days, nurses in alike(like.nurses, ill.__getitem__):
            own = tuple(Term(t.day, nothing) if t.day in days else t for t in terms)
            least = like.least - len(days) if like.least > len(days) else -PLENTY
            yield like._replace(nurses=nurses, terms=own, least=least)


def in_all(data: Cells, rule: Rule) -> Iterator[Sum]:
    for one in _spans(data, rule, [range(data.days)], rule.count):
        yield one._replace(is_total=True)


def each_week(data: Cells, rule: Rule) -> Iterator[Sum]:
    return _spans(data, rule, whole_weeks(data), rule.count)


def in_any_days(data: Cells, rule: Rule) -> Iterator[Sum]:
    """Only spans that lie within the roster and a nurse's history."""
    spans = [range(last + 1 - (rule.span or 1), last + 1) for last in range(data.days)]
    for one in _spans(data, rule, spans, rule.count):
        first = one.terms[0].day
        yield one._replace(
            nurses=tuple(n for n in one.nurses if first >= 0 or first in data.known[n])
        )


def _runs(data: Cells, rule: Rule, periods: list[Term], unit: str) -> Iterator[Sum]:
    like = _like(data, rule, f"{WHO} must have {_range(rule)} {_what(rule, unit)} in a row")
    yield from excusing(data.sick, shortest_run(like, periods, rule.least or 0))
    yield from longest_run(like, periods, PLENTY if rule.most is None else rule.most)


def in_a_row(data: Cells, rule: Rule) -> Iterator[Sum]:
    counts = weights(map(bool, data.count_of(*rule.shifts)))
    days = dict(zip(data.timeline, _terms(data, rule, data.timeline, counts), strict=True))
    yield from _runs(data, rule, list(days.values()), "days")
    free, works = rule.days_off_after or 0, weights(map(bool, data.ward.duties))
    after = f"{WHO} must have {counted(free, 'day')} off after {_what(rule, 'a run')}"
    like = _like(data, rule, after)._replace(most=1)
    for day in range(data.days) if free else ():  # a shift on this day, too soon after a run's last
        yield like._replace(
            terms=(days[day - 1], Term(day, weights(works.of - days[day].weights.of)))
        )
        for last in range(max(day - free, data.timeline.start), day - 1):
            yield like._replace(terms=(days[last], days[last + 1].negated(), Term(day, works)))


def weekends_in_a_row(data: Cells, rule: Rule) -> Iterator[Sum]:
    counts, weekends = weights(map(bool, data.count_of(*rule.shifts))), []
    for day in (d for d in data.timeline if data.date(d).weekday() == columns.SATURDAY):
        both = _terms(data, rule, (day, day + 1), counts)
        ours = [term for term in both if term.weights.high] or both
        weekends.append(ours[0]._replace(days=len(ours)))
    return _runs(data, rule, weekends, "weekends")


_COUNTS: dict[str, Callable[[Cells, Rule], Iterator[Sum]]] = {
    columns.ON_EACH_SHIFT: on_each_shift,
    columns.IN_ALL: in_all,
    columns.EACH_WEEK: each_week,
    columns.IN_ANY: in_any_days,
    columns.IN_A_ROW: in_a_row,
    columns.WEEKENDS_IN_A_ROW: weekends_in_a_row,
}
RULES = (own_rules,)

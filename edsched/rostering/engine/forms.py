"""The one form that every rule takes: a weighted sum over cells, between two limits.

A cell is one nurse on one day. Each shift that a cell can hold has a weight, such as its minutes,
or 1 for a night and 0 for anything else. A rule adds up the weights of some cells and limits the
total. The limit either must hold, or has a price for each unit by which it is missed.

    At most 48 hours in a week:  minutes(Monday) + ... + minutes(Sunday) ≤ 2,880
    No early after a night:      night(today) + early(tomorrow) ≤ 1
    No lone working day:         −on(yesterday) + on(today) − on(tomorrow) ≤ 0

So the models, the searches and the diagnosis need to know only this form, and no rule by name.
A rule reaches them in two steps:

1. A function in ``rules/`` writes it as `Sum` objects, with the helpers in this file.
2. `within_roster` moves the days before and after the roster into each sum's limit.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from edsched.rostering.engine.cells import Cells, Roster

PLENTY = 10**9  # a limit so high that it stands for none
WHO = "\0"  # marks where the nurses' names go in a sum's sentence
Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Weights:
    """A cell that holds a value adds ``of[value]`` to a sum, which lies from ``low`` to ``high``.

    `weights` reuses one object for equal numbers, so that they are quick to compare and look up.
    """

    of: NDArray[np.int64]
    low: int
    high: int

    def __neg__(self) -> "Weights":
        return _negated(self)


def weights(by_value: Iterable[Any]) -> Weights:
    """Make weights from a number for each value. True counts as 1, and False as 0."""
    return _weights(tuple(map(int, by_value)))


def works(data: Cells, *shifts: str) -> Weights:
    """Weigh 1 for a cell with one of these shifts, or with any shift if none is named."""
    return weights(count > 0 for count in data.count_of(*shifts))


@lru_cache(maxsize=10_000)
def _weights(by_value: tuple[int, ...]) -> Weights:
    return Weights(np.array(by_value), min(by_value), max(by_value))


@lru_cache(maxsize=10_000)
def _negated(given: Weights) -> Weights:
    return weights(-given.of)


class Term(NamedTuple):
    """One day's part in a sum. A weekend is a single term of two ``days``, which counts once if
    either day counts."""

    day: int
    weights: Weights
    days: int = 1

    def negated(self) -> "Term":
        return Term(self.day, -self.weights, self.days)


class Sum(NamedTuple):
    """A constraint on each of ``nurses``: ``least`` ≤ the total of ``terms`` ≤ ``most``.

    Attributes
    ----------
    name
        The setting, the column or the ward's own rule that it comes from.
    words
        The rule as a sentence, which is shown if it is part of a conflict.
    terms
        They are in order of days.
    under, over
        The price of each unit too few or too many. With None, that limit must hold.
    signs
        If given, this is a single constraint across all of ``nurses`` on one day, as cover is.
        Each nurse's term is multiplied by their sign, which is 1 or −1.
    is_total
        Whether it limits the roster as a whole, and so would change with the roster's length.
    is_papers
        Whether the paper's equations already impose it, so that a model need add only its price.
    needs_staff
        Whether a shortage of nurses can break it. A partial roster may then miss it.
    kind
        The name of the function in ``rules/`` that made it.
    outside
        The known days before or after the roster that have been moved into its limit.
    """

    name: str
    words: str
    nurses: tuple[int, ...] = ()
    terms: tuple[Term, ...] = ()
    least: int = -PLENTY
    most: int = PLENTY
    under: Fraction | None = None
    over: Fraction | None = None
    signs: tuple[int, ...] = ()
    is_total: bool = False
    is_papers: bool = False
    needs_staff: bool = False
    kind: str = ""
    outside: tuple[int, ...] = ()

    @property
    def stop(self) -> int:
        """The day after the last one that it covers."""
        return self.terms[-1].day + self.terms[-1].days

    @property
    def is_hard(self) -> bool:
        """Whether it has a limit with no price."""
        has_hard_least = self.least > -PLENTY and self.under is None
        return has_hard_least or (self.most < PLENTY and self.over is None)

    @property
    def holds_at_any_length(self) -> bool:
        """Whether it would also hold in a longer roster. Of the totals, only a ban would."""
        return not self.is_total or (self.most == 0 and self.over is None)

    def reach(self) -> tuple[int, int]:
        """Return the lowest and the highest total that any roster could give it."""
        low = sum(term.weights.low for term in self.terms)
        high = sum(term.weights.high for term in self.terms)
        if not self.signs:
            return low, high
        plus, minus = self.signs.count(1), self.signs.count(-1)
        return plus * low - minus * high, plus * high - minus * low

    def sides(self) -> Iterator["Sum"]:
        """Split it into sums that have only an upper limit: total ≥ 3 becomes −total ≤ −3."""
        if self.most < PLENTY:
            yield self if self.least == -PLENTY else self._replace(least=-PLENTY, under=None)
        if self.least > -PLENTY:
            terms = tuple(term.negated() for term in self.terms)
            yield self._replace(
                terms=terms, least=-PLENTY, most=-self.least, under=None, over=self.under
            )

    def without_prices(self) -> "Sum":
        """Drop each limit that has a price, and keep those that must hold."""
        least = self.least if self.under is None else -PLENTY
        most = self.most if self.over is None else PLENTY
        return self._replace(least=least, most=most, under=None, over=None)

    def totals(self, roster: Roster) -> NDArray[np.int64]:
        """Return each nurse's total in a roster, or the single total if it has ``signs``."""
        cells = roster[list(self.nurses)]
        totals = np.zeros(len(self.nurses), np.int64)
        for term in self.terms:
            added = term.weights.of[cells[:, term.day]]
            if term.days > 1:
                added = np.where(added, added, term.weights.of[cells[:, term.day + 1]])
            totals += added
        return totals[None] @ self.signs if self.signs else totals


def priced(name: str, price: Fraction | None, words: str = "", **more: Any) -> Sum:
    """Make a sum that has the same price for too few and for too many."""
    return Sum(name, words, under=price, over=price, **more)


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, tuple[Item, ...]]:
    """Group items by a key. Nurses are grouped by their limit, so that one sum serves many."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return {shared: tuple(group) for shared, group in groups.items()}


# The next three take a `template`, which is a sum with only its name, sentence, nurses and price.
# Each term that they are given must be 0 or 1.


def not_both(template: Sum, first: Term, later: Term) -> Sum:
    """Forbid a succession, such as a night and then an early shift."""
    return template._replace(terms=(first, later), most=1)


def longest_run(template: Sum, periods: Sequence[Term], most: int) -> Iterator[Sum]:
    """Limit a run of days or weekends: of any ``most`` + 1 in a row, at most ``most`` count."""
    for first in range(len(periods) - most):
        yield template._replace(terms=tuple(periods[first : first + most + 1]), most=most)


def shortest_run(template: Sum, periods: Sequence[Term], least: int) -> Iterator[Sum]:
    """Forbid each run that is too short: 0 1 0, then 0 1 1 0, and so on, wherever it could lie.

    Any price is paid for each period that the run lacks.
    """
    for length in range(1, min(least, len(periods))):
        price = None if template.over is None else template.over * (least - length)
        for first in range(len(periods) - length - 1):
            before, *run, after = periods[first : first + length + 2]
            terms = (before.negated(), *run, after.negated())
            yield template._replace(terms=terms, most=length - 1, over=price)


def excusing(cells: set[tuple[int, int]], sums: Iterable[Sum]) -> Iterator[Sum]:
    """Take a nurse out of each sum that covers one of these (nurse, day), such as a sick day."""
    on_day = grouped(cells, lambda cell: cell[1])
    for one in sums:
        if cells:
            days = [day for term in one.terms for day in range(term.day, term.day + term.days)]
            excused = {nurse for day in days for nurse, _ in on_day.get(day, ())}
            one = one._replace(nurses=tuple(n for n in one.nurses if n not in excused))
        yield one


def within_roster(data: Cells, one: Sum) -> Iterator[Sum]:
    """Rewrite a sum so that it has terms only on the roster's days. Drop it if it always holds.

    Nurses have different histories, so one sum may become several.
    """
    if not one.nurses or one.stop <= 0 or one.terms[0].day >= data.days:
        return
    if one.terms[0].day >= 0 and one.stop <= data.days:
        low, high = one.reach()
        if low < one.least or high > one.most:
            terms = tuple(term for term in one.terms if term.weights.low or term.weights.high)
            if len(terms) < len(one.terms):  # the others always add 0
                one = one._replace(terms=terms or one.terms[:1])
            yield one
        return
    outside = [day for day in range(one.terms[0].day, one.stop) if not 0 <= day < data.days]
    for side in one.sides():
        # The history binds every rule. A request past the end binds only those that must hold.
        days = [day for day in outside if day < 0 or side.over is None]
        values_of = {nurse: tuple(map(data.known[nurse].get, days)) for nurse in one.nurses}
        for values, nurses in grouped(one.nurses, values_of.__getitem__).items():
            known = {
                day: value for day, value in zip(days, values, strict=True) if value is not None
            }
            yield from _with_known_days(side._replace(nurses=nurses), known, range(data.days))


def _with_known_days(side: Sum, known: dict[int, int], roster: range) -> Iterator[Sum]:
    """Take what the days outside the roster add off an upper limit, and keep the other terms.

    A day that is not known adds the least that it could. If the history has already broken the
    limit, the roster is asked only to add as little as it can.
    """
    most = side.most
    terms, outside = [], []
    for first, own, length in side.terms:
        days = range(first, first + length)
        inside = [day for day in days if day in roster]
        given = (int(own.of[known[d]]) if d in known else own.low for d in days if d not in roster)
        settled = next((weight for weight in given if weight != 0), 0)
        outside += [day for day in days if day in known]
        if settled:
            most -= settled
        elif inside and (own.low or own.high):
            terms.append(Term(inside[0], own, len(inside)))
    is_papers = side.is_papers and not outside
    rest = side._replace(terms=tuple(terms), outside=tuple(outside), is_papers=is_papers)
    low, high = rest.reach()
    if max(most, low) < high:
        yield rest._replace(most=max(most, low))

"""The form that every rule takes: a bounded sum over cells, which must hold or has a price.

A run and a succession are written as such sums too. "No night before an early" is
night(today) + early(tomorrow) ≤ 1. "No lone day" is −on(yesterday) + on(today) − on(tomorrow) ≤ 0.
So the models, the searches and the diagnosis know one form, and no rule by name.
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

PLENTY = 10**9  # stands for no limit
WHO = "\0"  # in the words of a sum, where its nurses' names go
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Weights:
    """What each value of a cell adds to a sum. `weights` makes them, and each only once."""

    of: NDArray[np.int64]
    low: int
    high: int

    def __neg__(self) -> "Weights":
        return _negated(self)


def weights(by_value: Iterable[Any]) -> Weights:
    return _weights(tuple(map(int, by_value)))


@lru_cache(maxsize=10_000)
def _weights(by_value: tuple[int, ...]) -> Weights:
    return Weights(np.array(by_value), min(by_value), max(by_value))


@lru_cache(maxsize=10_000)
def _negated(given: Weights) -> Weights:
    return weights(-given.of)


class Term(NamedTuple):
    """A day's cell. With two ``days``, such as a weekend, it is the first of them that is not 0."""

    day: int
    weights: Weights
    days: int = 1

    def negated(self) -> "Term":
        return Term(self.day, -self.weights, self.days)


class Sum(NamedTuple):
    """``least`` ≤ the sum of ``terms``, in order of days, ≤ ``most``, for each of ``nurses``.

    Attributes
    ----------
    name
        The setting, the column or the ward's own rule that it comes from.
    words
        What it says, for a conflict.
    signs
        If given, it is one sum over all of ``nurses``, on one day, with 1 or −1 for each.
    under, over
        The price of each unit too few or too many. With None, that cannot happen.
    is_total
        Whether it is of the roster as a whole, and would change with its length.
    is_papers
        Whether the paper's equations already say what must hold in it.
    wants_people
        Whether it is missed for lack of nurses, as a partial roster may be.
    kind
        The function that made it.
    edge
        The days outside the roster that have a part in it.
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
    wants_people: bool = False
    kind: str = ""
    edge: tuple[int, ...] = ()

    @property
    def stop(self) -> int:
        """The day after its last."""
        return self.terms[-1].day + self.terms[-1].days

    @property
    def is_hard(self) -> bool:
        has_least, has_most = self.least > -PLENTY, self.most < PLENTY
        return (has_least and self.under is None) or (has_most and self.over is None)

    @property
    def holds_at_any_length(self) -> bool:
        """Of the roster. A total does only if it is a ban."""
        return not self.is_total or (self.most == 0 and self.over is None)

    def reach(self) -> tuple[int, int]:
        """The lowest and the highest that it can be."""
        low, high = sum(t.weights.low for t in self.terms), sum(t.weights.high for t in self.terms)
        plus, minus = (self.signs.count(1), self.signs.count(-1)) if self.signs else (1, 0)
        return plus * low - minus * high, plus * high - minus * low

    def sides(self) -> Iterator["Sum"]:
        """The same, as one or two sums that have only a ``most``, and so only an ``over``."""
        if self.most < PLENTY:
            yield self if self.least == -PLENTY else self._replace(least=-PLENTY, under=None)
        if self.least > -PLENTY:
            terms = tuple(term.negated() for term in self.terms)
            yield self._replace(
                terms=terms, least=-PLENTY, most=-self.least, under=None, over=self.under
            )

    def without_prices(self) -> "Sum":
        """Only what must hold."""
        least = self.least if self.under is None else -PLENTY
        most = self.most if self.over is None else PLENTY
        return self._replace(least=least, most=most, under=None, over=None)

    def totals(self, roster: Roster) -> NDArray[np.int64]:
        """For each of its nurses, or the one over all."""
        cells = roster[list(self.nurses)]
        total = np.zeros(len(self.nurses), np.int64)
        for day, own, days in self.terms:
            first = own.of[cells[:, day]]
            total += first if days == 1 else np.where(first, first, own.of[cells[:, day + 1]])
        return total[None] @ self.signs if self.signs else total


def priced(name: str, price: Fraction | None, words: str = "", **more: Any) -> Sum:
    """A sum with one price on both sides, or none."""
    return Sum(name, words, under=price, over=price, **more)


def alike(nurses: Iterable[int], key: Callable[[int], Key]) -> list[tuple[Key, tuple[int, ...]]]:
    """Nurses in groups, so that one sum can serve many."""
    groups = defaultdict(list)
    for nurse in nurses:
        groups[key(nurse)].append(nurse)
    return [(shared, tuple(group)) for shared, group in groups.items()]


def succession(like: Sum, first: Term, later: Term) -> Sum:
    """Not both. Each term is 0 or 1."""
    return like._replace(terms=(first, later), most=1)


def longest_run(like: Sum, periods: Sequence[Term], most: int) -> Iterator[Sum]:
    """Of periods that are each 0 or 1: no ``most`` + 1 in a row are all 1."""
    for first in range(len(periods) - most):
        yield like._replace(terms=tuple(periods[first : first + most + 1]), most=most)


def shortest_run(like: Sum, periods: Sequence[Term], least: int) -> Iterator[Sum]:
    """No 0, then too few 1s, then a 0. The price is for each period that the run lacks."""
    for length in range(1, min(least, len(periods))):
        short = like._replace(most=length - 1, over=like.over and like.over * (least - length))
        for first in range(len(periods) - length - 1):
            before, *run, after = periods[first : first + length + 2]
            yield short._replace(terms=(before.negated(), *run, after.negated()))


def excusing(cells: set[tuple[int, int]], sums: Iterable[Sum]) -> Iterator[Sum]:
    """Sums without the nurses who have one of these (nurse, day) among their days."""
    on_day = defaultdict(set)
    for nurse, day in cells:
        on_day[day].add(nurse)
    for one in sums:
        days = (t.day + later for t in one.terms for later in range(t.days)) if cells else ()
        excused = {nurse for day in days for nurse in on_day.get(day, ())}
        yield (
            one._replace(nurses=tuple(n for n in one.nurses if n not in excused))
            if excused
            else one
        )


def within_roster(data: Cells, one: Sum) -> Iterator[Sum]:
    """A sum with its days outside the roster worked in. Nothing, if it cannot be missed.

    A known day adds what it adds, and an unknown one the least that it could. The roster is asked
    for no more than it can give. Requests past the end bind only what must hold.
    """
    if not one.nurses or one.stop <= 0 or one.terms[0].day >= data.days:
        return
    if one.terms[0].day >= 0 and one.stop <= data.days:
        low, high = one.reach()
        if low < one.least or high > one.most:
            terms = tuple(term for term in one.terms if term.weights.low or term.weights.high)
            yield (
                one if len(terms) == len(one.terms) else one._replace(terms=terms or one.terms[:1])
            )
        return
    outside = [d for d in range(one.terms[0].day, one.stop) if not 0 <= d < data.days]
    for side in one.sides():
        seen = [day for day in outside if day < 0 or side.over is None]
        for values, nurses in alike(one.nurses, lambda n: (*map(data.known[n].get, seen),)):  # noqa: B023
            known = {day: v for day, v in zip(seen, values, strict=True) if v is not None}
            yield from _given(side._replace(nurses=nurses), known, range(data.days))


def _given(side: Sum, known: dict[int, int], roster: range) -> Iterator[Sum]:
    """Take what the days outside the roster add off a sum's limit, and keep its other terms."""
    most = side.most
    terms, edge = [], []
    for first, own, length in side.terms:
        days = range(first, first + length)
        inside = [day for day in days if day in roster]
        given = (int(own.of[known[d]]) if d in known else own.low for d in days if d not in roster)
        settled = next((weight for weight in given if weight != 0), 0)
        edge += [day for day in days if day in known]
        if settled:
            most -= settled
        elif inside and (own.low or own.high):
            terms.append(Term(inside[0], own, len(inside)))
    rest = side._replace(terms=(*terms,), edge=(*edge,), is_papers=side.is_papers and not edge)
    low, high = rest.reach()
    if max(most, low) < high:
        yield rest._replace(most=max(most, low))

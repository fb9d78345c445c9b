"""The weekly rest, as the bounded sums of ``forms.py``.

"Some rest in the week is long enough" is a choice among many, which no single sum can say. But its
opposite is a pattern: a chain of shifts from the week's start to its end, with every gap too short.
So each such chain is forbidden. Of its n links, a nurse may have at most n − 1.

A link is a day and a set of shifts. The sets are made as large as they can be, so chains are few.
"""

import math
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import cache, lru_cache
from typing import NamedTuple

from edsched.core.clock import format_length
from edsched.rostering.engine.cells import Cells
from edsched.rostering.engine.forms import WHO, Sum, Term, works
from edsched.rostering.tables.instance import Ward

_DAYS = range(-1, 7)  # from Monday. A night on the Sunday before runs into the week.


class _Span(NamedTuple):
    """A shift on one day, in minutes since the week began."""

    shift: str
    start: int
    end: int


class _Link(NamedTuple):
    """One of these shifts on this day, and then any of the chains that begin with ``then``."""

    day: int
    shifts: tuple[str, ...]
    then: "_Start | None"  # None is the end of the week


class _Start(NamedTuple):
    """A shift on this day that starts at this minute or earlier."""

    day: int
    minute: int


class Chains:
    """The chains in one week, as the paths of a graph whose nodes are `_Start`."""

    def __init__(self, spans: Sequence[Sequence[_Span]], length: int, rest: int) -> None:
        self.spans = dict(zip(_DAYS, spans, strict=True))
        self.length, self.rest = length, rest
        self.links = cache(self._links)
        self.count_from = cache(self._count_from)
        early = {day: [s.start for s in self.spans[day] if s.start < rest] for day in _DAYS}
        self.firsts = [_Start(day, max(starts)) for day, starts in early.items() if starts]

    def _links(self, start: _Start) -> list[_Link]:
        """Of the later starts that the same shifts lead to, only the latest of a day is needed."""
        own = [s for s in self.spans[start.day] if s.start <= start.minute and s.end > 0]
        last = tuple(span.shift for span in own if self.length - span.end < self.rest)
        links = [_Link(start.day, last, None)] if last else []
        for day in range(start.day + 1, _DAYS.stop):
            latest: dict[tuple[str, ...], int] = {}
            for minute in sorted(span.start for span in self.spans[day]):
                shifts = tuple(span.shift for span in own if minute - span.end < self.rest)
                latest[shifts] = minute
            for shifts, minute in latest.items():
                if shifts and shifts != last:
                    links.append(_Link(start.day, shifts, _Start(day, minute)))
        return links

    def _count_from(self, start: _Start | None) -> int:
        return 1 if start is None else sum(self.count_from(k.then) for k in self.links(start))

    def _paths_from(self, start: _Start | None) -> Iterator[tuple[_Link, ...]]:
        if start is None:
            yield ()
        elif self.count_from(start):
            for link in self.links(start):
                yield from ((link, *path) for path in self._paths_from(link.then))

    def count(self) -> int:
        return sum(map(self.count_from, self.firsts))

    def __iter__(self) -> Iterator[tuple[_Link, ...]]:
        for first in self.firsts:
            yield from self._paths_from(first)


_chains = lru_cache(maxsize=64)(Chains)  # weeks are alike, unless the clocks change


def chains_in(ward: Ward, monday: date, minutes: int) -> Chains:
    """Find the ways to have no rest of so many minutes in a week. On-call breaks no rest."""
    begins = ward.true_minutes(monday, 0)
    spans = []
    for day in _DAYS:
        times = {
            s.name: ward.times(monday + timedelta(day), s.name)
            for s in ward.shifts
            if not s.on_call
        }
        spans.append(tuple(_Span(name, a - begins, b - begins) for name, (a, b) in times.items()))
    return _chains(tuple(spans), ward.true_minutes(monday + timedelta(7), 0) - begins, minutes)


def weekly_rest(data: Cells) -> Iterator[Sum]:
    """Each nurse has one long rest in each week from Monday to Sunday."""
    for hours, nurses in data.nurses_by("min_weekly_rest_hours").items():
        minutes = math.ceil(60 * hours)
        for week in data.whole_weeks:
            chains = [
                tuple(Term(week[0] + link.day, works(data, *link.shifts)) for link in chain)
                for chain in chains_in(data.ward, data.date(week[0]), minutes)
            ]
            bound = tuple(n for n in nurses if not _is_lost_already(data.known[n], chains))
            rest = f"{format_length(minutes)} in one piece in the week to {data.day_name(week[-1])}"
            template = Sum("min_weekly_rest_hours", f"Weekly rest: {WHO} must have {rest}.", bound)
            yield from (template._replace(terms=terms, most=len(terms) - 1) for terms in chains)


def _is_lost_already(known: dict[int, int], chains: list[tuple[Term, ...]]) -> bool:
    """Whether the days outside the roster have a whole chain, which it cannot mend."""
    return bool(known) and any(
        all(term.day in known and term.weights.of[known[term.day]] for term in terms)
        for terms in chains
    )


RULES = (weekly_rest,)

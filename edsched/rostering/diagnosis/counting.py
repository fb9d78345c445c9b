"""Some wards are shown to have no roster by counting alone, where a solver would be slow.

1. `on_one_day` looks for shifts that need more nurses than may work them, as in Hall's theorem.
2. `_over_many_days` adds up the nurses' limits on a total, such as hours, and compares the demand.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.clock import format_length
from edsched.core.wording import counted, listed
from edsched.rostering.diagnosis.conflicts import hard_sums, in_words
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.forms import Sum, Term, Weights

_LEAST_MINUTES = 15  # a cell that adds as much counts time, and not shifts


def by_counting(data: Arrays) -> list[str]:
    return on_one_day(data) or next(_over_many_days(data), [])


def on_one_day(data: Arrays) -> list[str]:
    """Explain the first day on which some shifts need more nurses than may work them. Each shift
    is tried together with those that only its nurses may work."""
    firm = np.array([[need.firm for need in needs] for needs in data.post_needs])
    on_call = np.array([False, *(data.ward.shift_named[p.shift].on_call for p in data.ward.posts)])
    for day in np.flatnonzero(firm.any(axis=1)).tolist():
        posts = np.flatnonzero((firm[day] > 0) & ~on_call)
        if firm[day, posts].sum() > data.nurses:
            kinds = ("demand", "minimum_cover")
            cover = [s for s in data.sums if s.kind in kinds and s.terms[0].day == day]
            return in_words(data, [one for one in cover if one.least > 0 and one.under is None])
        able = data.allowed[:, day] @ data.fills[:, posts]  # by nurse and post
        for own in (*sorted(able.T, key=np.count_nonzero), able.any(axis=1)):
            theirs = posts[~able[~own].any(axis=0)]
            if firm[day, theirs].sum() > own.sum():
                return _too_few(data, day, theirs.tolist(), own)
    return []


def _too_few(data: Arrays, day: int, posts: list[int], able: NDArray[np.bool_]) -> list[str]:
    """Say what cover asks, and which rules keep each of the other nurses away."""
    wanted = data.fills[:, posts].any(axis=1)
    unexplained = ~able[:, None] & wanted  # by nurse and value
    reasons = []
    sums = [one for one in hard_sums(data) if one.terms[0].day <= day < one.stop]
    sums.sort(key=lambda one: (bool(one.signs), len(one.outside), -len(one.nurses)))  # plain first
    for one in sums:
        for days, values in data.barred(one):
            nurses = [nurse for nurse in one.nurses if (unexplained[nurse] & values).any()]
            if nurses and day in days:
                reasons.append(one if one.signs else one._replace(nurses=tuple(nurses)))
                unexplained[nurses] &= ~values
    needs = " and ".join(f"{data.post_needs[day][p].firm} on {data.posts[p]}" for p in posts)
    free = [data.ward.nurses[nurse].name for nurse in np.flatnonzero(able)]
    who = f"only {listed(free)}" if free else "nobody"
    cover = f"Cover: {data.day_name(day)} needs {needs}, and {who} can take that."
    return [cover, *in_words(data, reasons)[1:]]


def _over_many_days(data: Arrays) -> Iterator[list[str]]:
    """Explain each total whose limits, added over all nurses, leave no room for the demand."""
    alike: dict[tuple[tuple[Term, ...], str], list[Sum]] = defaultdict(list)
    if data.may_lack[:, 1:].all() and data.may_exceed[:, 1:].all():
        return
    adds_up, amounts_of = cache(partial(_adds_up, data)), cache(partial(_amounts, data))
    for one in hard_sums(data):
        is_long = len(one.terms) >= (2 if one.is_total else 3)
        if is_long and not one.signs and all(adds_up(term.weights) for term in one.terms):
            alike[one.terms, one.name].append(one)
    for (terms, _), sums in sorted(alike.items(), key=lambda item: -len(item[0][0])):
        yield from _against_cover(data, terms, sums, [amounts_of(term) for term in terms])


def _adds_up(data: Arrays, weights: Weights) -> bool:
    """Whether it counts shifts or hours, so that cover says what it comes to over all nurses."""
    each = weights.of
    return not each[0] and not weights.low and (each == data.has @ each[: data.shifts.stop]).all()


class _Amounts(NamedTuple):
    """The least and the most that demand has of a term, and the most that each nurse can add."""

    needed: int
    offered: float
    most: NDArray[np.int64]


def _amounts(data: Arrays, term: Term) -> _Amounts:
    days, each = slice(term.day, term.day + term.days), term.weights.of[: data.shifts.stop]
    needed = int((np.where(data.may_lack[days], 0, data.required[days]) @ each).max())
    offered = np.inf if (data.may_exceed[days] @ each).any() else (data.required[days] @ each).sum()
    return _Amounts(needed, offered, (data.allowed[:, days] * term.weights.of).max(axis=(1, 2)))


def _against_cover(
    data: Arrays, terms: tuple[Term, ...], sums: list[Sum], amounts: list[_Amounts]
) -> Iterator[list[str]]:
    needed, offered = sum(a.needed for a in amounts), sum(a.offered for a in amounts)
    most = np.sum([a.most for a in amounts], axis=0)
    least = np.zeros_like(most)
    for one in (one.without_prices() for one in sums):
        own = list(one.nurses)
        most[own] = most[own].clip(max=one.most)
        least[own] = least[own].clip(min=one.least)
    if needed <= most.sum() and offered >= least.sum():
        return
    unit = "weekend" if any(term.days > 1 for term in terms) else "shift"
    is_hours = max(term.weights.high for term in terms) >= _LEAST_MINUTES
    amount = format_length if is_hours else lambda number: counted(number, unit)
    span = f"from {data.day_name(terms[0].day)} to {data.day_name(sums[0].stop - 1)}"
    if needed > most.sum():
        cover, limit = f"needs {amount(needed)}", f"can work at most {amount(int(most.sum()))}"
    else:
        cover = f"has {amount(int(offered))}, with no over_cost"
        limit = f"must work at least {amount(int(least.sum()))}"
    nurses = f"the {counted(data.nurses, 'nurse')} {limit}"
    yield [
        *in_words(data, sums)[1:],
        f"Cover: counted in that way, the demand {span} {cover}, and {nurses} in all.",
    ]

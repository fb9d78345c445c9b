"""A ward's sums as the rows of a sparse matrix, for the delta evaluation of a move.

Each sum of each nurse is a row with a running total. A sum over several nurses is one row. Entries
are sorted by cell, as in a compressed sparse column matrix, so a move finds its rows at once.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.budget import checkpoint
from edsched.core.solving.kernels import NONE, Ints
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.forms import Sum, Weights

HARD = -1  # in place of a price
# The fields of a row. SIZE is how much of a miss makes one violation. NURSE may be NONE, for all.
LEAST, MOST, UNDER, OVER, SIZE, NURSE, FIRST_DAY, DAYS = range(8)
# The fields of an entry. PAIRED_DAY is the other day of a weekend that counts once, or NONE.
ROW, WEIGHTS, PAIRED_DAY = range(3)


class Rows(NamedTuple):
    """All that the kernel knows of the ward."""

    first: Ints  # by nurse × days + day: where that cell's entries begin
    entries: NDArray[np.int32]  # by entry and field
    weights: Ints  # by an entry's WEIGHTS, and value: what it adds to the row
    limits: Ints  # by row and field
    is_priced: bool  # whether any row is
    load: Ints  # by nurse, day and value
    is_compared: NDArray[np.bool_]  # by nurse: whether their load counts in the spread
    is_tied: NDArray[np.bool_]  # by day: whether it must have the shift of the day before
    fills: NDArray[np.bool_]  # by value and post
    toggled: Ints  # by value and post: the value with the post added or taken away, or NONE


def rows_of(data: Arrays) -> Rows:
    """Lay out every sum of a ward."""
    numbers: dict[Weights, int] = {}
    limits, terms, members, term_counts = [], [], [], []
    for one in data.sums:
        checkpoint()
        own_terms = _terms_of(one, numbers)
        terms += own_terms
        term_counts.append(len(own_terms))
        limits.append(_limits_of(data, one))
        members.append(np.array([one.nurses, one.signs or (0,) * len(one.nurses)], np.int32))

    # A member is one nurse of one sum. Its sign is 0 if it has a row to itself.
    nurse, sign = np.hstack([np.zeros((2, 0), np.int32), *members])
    sum_of = np.repeat(np.arange(len(members)), [own.shape[1] for own in members])
    starts_a_row = (sign == 0) | (np.diff(sum_of, prepend=-1) > 0)
    row = starts_a_row.cumsum(dtype=np.int32) - 1
    row_limits = np.array(limits, np.int64).reshape(-1, DAYS + 1)[sum_of[starts_a_row]]
    row_limits[:, NURSE] = np.where(sign == 0, nurse, NONE)[starts_a_row]

    # An entry is one term of one member. These arrays are large, so the clock is read often.
    day, plus, minus, paired_day = np.array(terms, np.int32).reshape(-1, 4).T
    member, term = _each_term_of_each_member(sum_of, np.array(term_counts, int))
    cell = nurse[member] * data.days + day[term]
    checkpoint()
    # NumPy sorts integers of 16 bits by radix, which is several times as quick.
    order = np.argsort(cell.astype(np.min_scalar_type(data.nurses * data.days)), kind="stable")
    checkpoint()
    member, term = member[order], term[order]
    checkpoint()
    signed = np.where(sign[member] < 0, minus[term], plus[term])
    entries = np.column_stack([row[member], signed, paired_day[term]])
    checkpoint()
    in_each_cell = np.bincount(cell, minlength=data.nurses * data.days)
    return Rows(
        first=np.append(0, in_each_cell.cumsum()),
        entries=entries,
        weights=np.array([weights.of for weights in numbers], np.int64).reshape(-1, data.values),
        limits=row_limits,
        is_priced=bool(data.priced),
        load=data.weight,
        is_compared=np.isin(data.everyone, data.sharers),
        is_tied=np.isin(range(data.days), data.sundays),
        fills=data.fills,
        toggled=_toggled(data),
    )


def _limits_of(data: Arrays, one: Sum) -> tuple[int, ...]:
    under = HARD if one.under is None else data.steps(one.under)
    over = HARD if one.over is None else data.steps(one.over)
    size = max(1, *(t.weights.high - t.weights.low for t in one.terms)) if one.is_hard else 1
    first_day = one.terms[0].day
    return one.least, one.most, under, over, size, NONE, first_day, one.stop - first_day


def _terms_of(one: Sum, numbers: dict[Weights, int]) -> list[tuple[int, int, int, int]]:
    """List a sum's days, each with the numbers of its weights and of their negation, and with its
    paired day. Weights that are new get the next number."""
    terms = []
    for day, weights, days in one.terms:
        plus = numbers.setdefault(weights, len(numbers))
        minus = numbers.setdefault(-weights, len(numbers))
        if days == 1:
            terms.append((day, plus, minus, NONE))
        else:
            terms += [(day, plus, minus, day + 1), (day + 1, plus, minus, day)]
    return terms


def _each_term_of_each_member(sum_of: Ints, term_counts: Ints) -> tuple[Any, Any]:
    """Pair each member with each of its sum's terms, which are numbered through all the sums."""
    counts = term_counts[sum_of]
    member = np.repeat(np.arange(len(sum_of), dtype=np.int32), counts)
    checkpoint()
    entry_to_term = term_counts.cumsum()[sum_of] - counts.cumsum()
    term = np.arange(len(member)) + entry_to_term[member]
    checkpoint()
    return member, term


def _toggled(data: Arrays) -> Ints:
    values = data.value_of
    return np.array([[values.get(own ^ {p}, NONE) for p in data.posts] for own in values], np.int64)

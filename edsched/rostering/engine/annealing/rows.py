"""A ward's sums as rows, each listed at the cells that it speaks of."""

from typing import Any

import numpy as np

from edsched.core.solving.budget import checkpoint
from edsched.core.solving.kernels import NONE, Ints
from edsched.rostering.engine.annealing.moves import HARD, NURSE, Rows
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.forms import Weights


def rows_of(data: Arrays) -> Rows:
    lines, limits, terms, members, sizes = dict[Weights, int](), [], [], [], []
    for one in data.sums:
        checkpoint()
        prices = [HARD if price is None else data.steps(price) for price in (one.under, one.over)]
        size = max(1, *(t.weights.high - t.weights.low for t in one.terms)) if one.is_hard else 1
        limits.append(
            (one.least, one.most, *prices, size, NONE, day := one.terms[0].day, one.stop - day)
        )
        own = [
            (
                first + later,
                lines.setdefault(w, len(lines)),
                lines.setdefault(-w, len(lines)),
                joined,
            )
            for first, w, days in one.terms
            for later, joined in enumerate([NONE] if days == 1 else [first + 1, first])
        ]
        terms += own
        members.append(np.array([one.nurses, one.signs or (0,) * len(one.nurses)], np.int32))
        sizes.append((len(own), len(one.nurses)))
    first, entries, every = _spread_out(data, np.array(limits), np.array(terms), members, sizes)
    return Rows(
        first=first,
        entries=entries,
        weights=np.array([line.of for line in lines]).reshape(-1, data.values).astype(np.int64),
        limits=every,
        is_priced=bool(data.priced),
        load=data.weight,
        is_compared=np.isin(data.everyone, data.sharers),
        is_tied=np.isin(range(data.days), data.sundays),
        toggled=_toggled(data),
    )


def _spread_out(
    data: Arrays, limits: Ints, terms: Ints, members: list[Any], sizes: list[tuple[int, int]]
) -> tuple[Ints, Any, Ints]:
    """An entry for each term of each nurse of each sum, by cell, and the limits of each row."""
    (lengths, heads), terms = (
        np.array(sizes, int).reshape(-1, 2).T,
        terms.reshape(-1, 4).astype(np.int32),
    )
    nurse, sign = np.hstack([np.zeros((2, 0), np.int32), *members])
    of_sum = np.repeat(np.arange(len(sizes)), heads)
    starts_a_row = (sign == 0) | (np.diff(of_sum, prepend=-1) > 0)
    every = limits.reshape(-1, 8).astype(np.int64)[of_sum[starts_a_row]]
    every[:, NURSE] = np.where(sign == 0, nurse, NONE)[starts_a_row]
    member = np.repeat(np.arange(len(nurse), dtype=np.int32), lengths[of_sum])
    to_its_terms = lengths.cumsum()[of_sum] - lengths[of_sum].cumsum()
    checkpoint()
    term = np.arange(len(member)) + to_its_terms[member]
    checkpoint()
    cell = nurse[member] * data.days + terms[term, 0]
    checkpoint()
    # NumPy sorts integers of 16 bits by radix, which is several times as quick.
    order = np.argsort(cell.astype(np.min_scalar_type(data.nurses * data.days)), kind="stable")
    checkpoint()
    member, term, row = member[order], term[order], starts_a_row.cumsum(dtype=np.int32) - 1
    checkpoint()
    entries = np.column_stack([row[member], terms[term, 1 + (sign[member] < 0)], terms[term, 3]])
    checkpoint()
    in_each_cell = np.bincount(cell, minlength=data.nurses * data.days)
    return np.append(0, in_each_cell.cumsum()), entries, every


def _toggled(data: Arrays) -> Ints:
    values = {frozenset(duty): value for value, duty in enumerate(data.ward.duties)}
    shifts = data.names[: data.shifts.stop]
    return np.array([[values.get(duty ^ {s}, NONE) for s in shifts] for duty in values], np.int64)

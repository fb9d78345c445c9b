"""The rows of the master problem, in a Dantzig-Wolfe decomposition (Dantzig and Wolfe 1960).

The master has the rules that pricing leaves out: cover, other rules over several nurses, and long
sums of one nurse. Each becomes a row, with a number that it requires and a price for missing it.

A column has a 1 in a few rows, so it is stored as the list of those rows. Each place in that list
is a slot. The first slots are the days, and their rows are numbered day × values + value. Such a
row is that shift's cover, or is free of cost. Every other rule adds rows, and further slots.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from edsched.core.solving.budget import checkpoint
from edsched.core.solving.kernels import NONE, Floats, Ints
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.forms import Sum, Term


class Master(NamedTuple):
    """The rows. A row's dual price lies between its ``floor`` and its ``ceiling``, which are
    infinite where it must hold. The last row is free, for slots that add to no rule."""

    required: Floats  # by row
    floor: Floats  # by row: minus the price of one too many
    ceiling: Floats  # by row: the price of one too few
    days: Ints  # by nurse and further slot: the day that the slot looks at
    rows: Ints  # by nurse, further slot and that day's value: the row

    def filled_by(self, nurses: Ints, schedules: Ints) -> Ints:
        """Turn these nurses' schedules into columns: the row in each slot of each."""
        values = self.rows.shape[2]
        of_days = schedules + values * np.arange(schedules.shape[1])
        if not self.days.size:
            return of_days
        seen = np.take_along_axis(schedules, self.days[nurses], axis=1)
        further = self.rows[nurses[:, None], np.arange(self.days.shape[1]), seen]
        return np.hstack([of_days, further])

    def earnings(self, prices: Floats, days_and_values: tuple[int, ...]) -> Floats:
        """Add up, for each nurse, day and value, the dual prices of the rows that it fills."""
        nurses = np.arange(len(self.days))
        of_days = prices[: math.prod(days_and_values)].reshape(days_and_values)
        earned = np.tile(of_days, (len(nurses), 1, 1))
        np.add.at(earned, (nurses[:, None], self.days), prices[self.rows])
        return earned


class _Row(NamedTuple):
    required: float
    floor: float
    ceiling: float


_FREE = _Row(0.0, 0.0, 0.0)
_Slots = dict[int, list[Ints]]  # one nurse's, by day. A slot has a row, or NONE, for each value.


def can_be_a_row(one: Sum) -> bool:
    """Say whether each cell adds 0 or 1 to a sum, when it is counted from its lowest weight."""
    return all(term.days == 1 and term.weights.high - term.weights.low <= 1 for term in one.terms)


def build(data: Arrays, sums: Iterable[Sum]) -> Master:
    """Make rows of these sums."""
    rows = [_FREE] * (data.days * data.values)
    slots: list[_Slots] = [defaultdict(list) for _ in data.everyone]
    taken: set[int] = set()
    for one in sums:
        cover_row = _cover_row(data, one)
        for row in _rows_of(data, one):
            if cover_row is not None and cover_row not in taken:
                rows[cover_row] = row
                taken.add(cover_row)
            elif one.signs:  # one row for all of its nurses
                for nurse, sign in zip(one.nurses, one.signs, strict=True):
                    for term in one.terms:
                        _enter(slots[nurse], term.negated() if sign < 0 else term, len(rows))
                rows.append(row)
            else:  # a row for each nurse
                for nurse in one.nurses:
                    for term in one.terms:
                        _enter(slots[nurse], term, len(rows))
                    rows.append(row)
    required, floor, ceiling = np.array([*rows, _FREE], float).T.copy()
    slot_days, slot_rows = _as_arrays(slots, data.values, free_row=len(rows))
    return Master(required, floor, ceiling, slot_days, slot_rows)


def _rows_of(data: Arrays, one: Sum) -> list[_Row]:
    """Give a row to each limit of a sum that can be missed, or one row to an equality."""
    under = np.inf if one.under is None else data.steps(one.under)
    over = np.inf if one.over is None else data.steps(one.over)
    low, high = one.reach()
    if low < one.least == one.most < high:
        return [_Row(one.least - low, -over, under)]
    rows = []
    if one.least > low:
        rows.append(_Row(one.least - low, 0.0, under))
    if one.most < high:
        rows.append(_Row(one.most - low, -over, 0.0))
    return rows


def _cover_row(data: Arrays, one: Sum) -> int | None:
    """If a sum counts all the nurses who have one value on one day, return the row of that."""
    day, weights, _ = one.terms[0]
    if one.signs == (1,) * data.nurses and weights.of.sum() == 1 and weights.low == 0:
        return day * data.values + int(weights.of.argmax())
    return None


def _enter(slots: _Slots, term: Term, row: int) -> None:
    """Put a row in the first slot of the term's day that is still free for the term's values."""
    checkpoint()
    adds = term.weights.of > term.weights.low
    for slot in slots[term.day]:
        if (slot[adds] == NONE).all():
            slot[adds] = row
            return
    slots[term.day].append(np.where(adds, row, NONE))


def _as_arrays(slots: list[_Slots], values: int, free_row: int) -> tuple[Ints, Ints]:
    """Make the master's ``days`` and ``rows``, in which every nurse has equally many slots."""
    most = max(sum(map(len, own.values())) for own in slots)
    days = np.zeros((len(slots), most), np.int64)
    rows = np.full((len(slots), most, values), free_row, np.int64)
    for nurse, own in enumerate(slots):
        in_order = [(day, slot) for day in own for slot in own[day]]
        for place, (day, slot) in enumerate(in_order):
            days[nurse, place] = day
            rows[nurse, place] = np.where(slot == NONE, free_row, slot)
    return days, rows

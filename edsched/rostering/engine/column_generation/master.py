"""The sums that pricing leaves to the master problem, as rows with a price.

A line fills one row in each of its nurse's slots. The first slots are its days, and their rows are
the cells, day × values + value. Where a cell's row is not cover, it is free.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from edsched.core.solving.budget import checkpoint
from edsched.core.solving.kernels import Floats, Ints
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.forms import Sum, Term


class Master(NamedTuple):
    """A row that must hold has an infinite price. The last is free, for slots that add nothing."""

    required: Floats  # by row
    floor: Floats  # minus the price of one too many
    ceiling: Floats  # the price of one too few
    days: Ints  # by nurse and further slot
    rows: Ints  # also by value

    def filled_by(self, nurses: Ints, lines: Ints) -> Ints:
        """By line and slot: the row."""
        cells = lines + self.rows.shape[2] * np.arange(lines.shape[1])
        if not self.days.size:
            return cells
        values = np.take_along_axis(lines, self.days[nurses], axis=1)
        further = self.rows[nurses[:, None], np.arange(self.days.shape[1]), values]
        return np.hstack([cells, further])

    def earnings(self, prices: Floats, cells: tuple[int, ...]) -> Floats:
        """By nurse, day and value: the prices of the rows that it fills."""
        earned = np.tile(prices[: math.prod(cells)].reshape(cells), (len(self.days), 1, 1))
        np.add.at(earned, (np.arange(len(self.days))[:, None], self.days), prices[self.rows])
        return earned


def suits(one: Sum) -> bool:
    """Whether each cell adds 0 or 1, counted from its lowest."""
    return all(t.days == 1 and t.weights.high - t.weights.low <= 1 for t in one.terms)


def master(data: Arrays, sums: Iterable[Sum]) -> Master:
    rows, cover = [(0.0, 0.0, 0.0)] * (data.days * data.values), set[int]()
    slots: list[dict[int, list[Ints]]] = [defaultdict(list) for _ in data.everyone]

    def enter(nurse: int, term: Term) -> None:
        """In the first slot of that day whose other rows are for other values."""
        checkpoint()
        adds, own = term.weights.of > term.weights.low, slots[nurse][term.day]
        if (slot := next((slot for slot in own if (slot[adds] < 0).all()), None)) is None:
            own.append(slot := np.full(data.values, -1))
        slot[adds] = len(rows)

    for one in sums:
        under, over = (np.inf if p is None else data.steps(p) for p in (one.under, one.over))
        (low, high), (day, weights, _) = one.reach(), one.terms[0]
        limits = [(one.least - low, 0.0, under)] * (one.least > low)
        limits += [(one.most - low, -over, 0.0)] * (one.most < high)
        if len(limits) == 2 and one.least == one.most:
            limits = [(one.least - low, -over, under)]
        is_cover = one.signs == (1,) * data.nurses and weights.of.sum() == 1 and not weights.low
        for limit in limits:
            if is_cover and (cell := day * data.values + int(weights.of.argmax())) not in cover:
                rows[cell] = limit
                cover.add(cell)
                continue
            for nurse, sign in zip(one.nurses, one.signs or [0] * len(one.nurses), strict=True):
                for term in one.terms:
                    enter(nurse, term.negated() if sign < 0 else term)
                rows += [limit] * (not sign)
            rows += [limit] * bool(one.signs)
    each = [[(day, slot) for day, own in by_day.items() for slot in own] for by_day in slots]
    days = np.zeros((data.nurses, max(map(len, each))), np.int64)
    filled = np.full((*days.shape, data.values), len(rows), np.int64)
    for nurse, own in enumerate(each):
        for place, (day, slot) in enumerate(own):
            days[nurse, place], filled[nurse, place] = day, np.where(slot < 0, len(rows), slot)
    required, floor, ceiling = np.array([*rows, (0.0, 0.0, 0.0)], float).T.copy()
    return Master(required, floor, ceiling, days, filled)

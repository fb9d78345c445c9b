"""A nurse's short rules as a finite automaton, which reads a schedule one day at a time.

This is the layered graph of the regular constraint (Pesant 2004), with a layer for each day. It is
built in three steps:

1. Cut each sum into parts, one for each day that it spans.
2. Go forwards through the days. A state holds the room that is left in each sum that has begun and
   not ended. More room than the days to come could use counts as just enough, so states are few.
3. Go backwards, merging the states that have the same future and dropping dead ends.

Nurses and days that are alike share their layers.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.budget import checkpoint
from edsched.core.solving.kernels import Floats, Ints
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.column_generation import params
from edsched.rostering.engine.forms import Sum, Weights

BARRED = -1  # in place of a next state
ALONE, FIRST_OF_TWO, SECOND_OF_TWO = range(3)  # a day's role in its term. A weekend has two days.


class TooManyStatesError(Exception):
    """The rules need more states than dynamic programming can go through."""


class Automata(NamedTuple):
    """All nurses' automata. A schedule starts in state 0. A node is one state of one layer."""

    first: Ints  # by nurse and day: the node of state 0. The other states follow it.
    states: Ints  # by nurse and day, to one past the last: how many there are
    after: NDArray[np.int32]  # by node and value: the next day's state, or BARRED
    cost: Floats  # by node and value
    is_counted: NDArray[np.bool_]  # by node: whether yesterday has made this weekend a worked one


class Part(NamedTuple):
    """What one day does to one sum. Each term is counted from its lowest, so none is below 0."""

    weights: Weights | None  # None if the sum passes over this day
    role: int
    room: int | None  # only on the sum's first day
    to_come: int  # the most that later days can add
    price: int | None  # of each unit too many, in steps. None if the sum must hold.
    is_last: bool
    is_resource: bool = False  # whether it is only there to set ``is_counted``


class Layer(NamedTuple):
    """One day's arcs, with the fields of `Automata`."""

    after: NDArray[Any]
    cost: Floats
    is_counted: NDArray[np.bool_]


def build(data: Arrays, sums: Sequence[Sequence[Sum]], weekends: Sequence[Sum | None]) -> Automata:
    """Build an automaton for each nurse's ``sums``. A nurse's limit on ``weekends`` is kept as a
    resource, so for that the automaton only remembers whether Saturday was worked."""
    builder = _Builder(data)
    built: dict[tuple[int, ...], list[int]] = {}
    by_nurse = []
    for own, own_weekends in zip(sums, weekends, strict=True):
        rules = (id(own_weekends), *map(id, own))  # a sum is slow to hash
        if rules not in built:
            built[rules] = builder.layers_for(own, own_weekends)
        by_nurse.append(built[rules])

    layer_of = np.array(by_nurse)  # by nurse and day
    sizes = np.array([len(layer.after) for layer in builder.merged])
    starts = sizes.cumsum() - sizes
    return Automata(
        first=starts[layer_of],
        states=np.column_stack([sizes[layer_of], np.ones(data.nurses, np.int64)]),
        after=np.concatenate([layer.after for layer in builder.merged]).astype(np.int32),
        cost=np.ascontiguousarray(np.concatenate([layer.cost for layer in builder.merged])),
        is_counted=np.concatenate([layer.is_counted for layer in builder.merged]),
    )


def _parts(data: Arrays, side: Sum) -> list[Part]:
    """Cut a sum that has only a ``most`` into a part for each day from its first to its last."""
    price = None if side.over is None else data.steps(side.over)
    low, high = side.reach()
    to_come = high - low
    terms = {term.day: term for term in side.terms}
    first_day = side.terms[0].day
    parts: list[Part] = []
    for day in range(first_day, side.stop):
        weights, role = None, ALONE
        if day in terms:
            weights = terms[day].weights
            role = ALONE if terms[day].days == 1 else FIRST_OF_TWO
        elif parts[-1].role == FIRST_OF_TWO:
            weights, role = parts[-1].weights, SECOND_OF_TWO
        if weights and role != FIRST_OF_TWO:
            to_come -= weights.high - weights.low
        room = side.most - low if day == first_day else None
        parts.append(Part(weights, role, room, to_come, price, is_last=day == side.stop - 1))
    return parts


class _Builder:
    """Layers and sets of states are known by their numbers, so that each is worked out once.

    A state has one number for each open sum: twice its room, plus 1 if yesterday was the first day
    of one of its terms and was worked.
    """

    def __init__(self, data: Arrays) -> None:
        self.data = data
        self.arcs = 0
        self.state_sets: list[Ints] = [np.zeros((1, 0), np.int64)]  # at first, no sum is open
        self.expanded: list[Layer] = []
        self.merged: list[Layer] = []
        self._set_numbers: dict[tuple[Any, ...], int] = {}
        self._parts_of: dict[int, list[list[Part]]] = {}
        self.expand = cache(self._expand)
        self.merge = cache(self._merge)

    def layers_for(self, sums: Sequence[Sum], weekends: Sum | None) -> list[int]:
        """Build one nurse's automaton, and return each day's place in ``merged``."""
        forwards = []
        states = 0
        for parts in self._parts_by_day(sums, weekends):
            layer, states = self.expand(states, tuple(parts))
            forwards.append(layer)
        backwards = []
        renumbered = np.zeros(len(self.state_sets[states]), np.int64).tobytes()
        for layer in reversed(forwards):
            merged, renumbered = self.merge(layer, renumbered)
            backwards.append(merged)
        return backwards[::-1]

    def _parts_by_day(self, sums: Sequence[Sum], weekends: Sum | None) -> list[list[Part]]:
        """List each day's parts, in the order in which their sums began."""
        spans = []
        for one in sums:
            if id(one) not in self._parts_of:
                sides = [side for side in one.sides() if side.over != 0]
                self._parts_of[id(one)] = [_parts(self.data, side) for side in sides]
            spans += [(one.terms[0].day, parts) for parts in self._parts_of[id(one)]]
        for term in weekends.terms if weekends else ():
            if term.days > 1:
                never_full = _parts(self.data, Sum("", "", terms=(term,), most=1))
                spans.append((term.day, [part._replace(is_resource=True) for part in never_full]))
        by_day: list[list[Part]] = [[] for _ in range(self.data.days)]
        for first_day, parts in sorted(spans, key=lambda span: span[0]):
            for day, part in enumerate(parts, first_day):
                by_day[day].append(part)
        return by_day

    def _expand(self, states: int, parts: tuple[Part, ...]) -> tuple[int, int]:
        """Try every value in every state. Return the layer, and the next day's set of states."""
        checkpoint()
        old, values = self.state_sets[states], self.data.values
        self.arcs += len(old) * values
        if len(old) > params.MOST_STATES_A_DAY or self.arcs > params.MOST_ARCS:
            raise TooManyStatesError

        # By sum.
        is_first_of_two = np.array([part.role == FIRST_OF_TWO for part in parts], bool)
        is_resource = np.array([part.is_resource for part in parts], bool)
        is_hard = np.array([part.price is None for part in parts], bool)
        goes_on = np.array([not part.is_last for part in parts], bool)
        to_come = np.array([part.to_come for part in parts], np.int64)
        price = np.array([part.price or 0 for part in parts], float)
        nothing = np.zeros(values, np.int64)
        weights = np.array([part.weights.of if part.weights else nothing for part in parts])
        weights = weights.astype(np.int64).reshape(-1, values).T  # by value and sum
        low, high = weights.min(axis=0), weights.max(axis=0)

        # By state, value and sum. A term of two days is added on its second.
        begun = np.array([2 * part.room for part in parts if part.room is not None], np.int64)
        before = np.hstack([old, np.tile(begun, (len(old), 1))])[:, None, :]
        worked_yesterday = before % 2 == 1
        term = np.where(worked_yesterday, low + high, weights)  # one of low and high is 0
        room = before // 2 - np.where(is_first_of_two, 0, term - low)
        excess = (-room).clip(min=0)
        room = room.clip(0, to_come)
        is_remembered = is_first_of_two & (weights != 0) & ((room < to_come) | is_resource)
        new = 2 * room + np.where(is_remembered, 1, 0)

        is_legal = ~excess[:, :, is_hard].any(axis=2)
        reached, numbers = _distinct(new[is_legal][:, goes_on])
        after = np.full(is_legal.shape, BARRED)
        after[is_legal] = numbers
        is_counted = worked_yesterday[:, 0, is_resource].any(axis=1)
        self.expanded.append(Layer(after, excess @ price, is_counted))
        return len(self.expanded) - 1, self._number_of(reached)

    def _number_of(self, states: Ints) -> int:
        key = (states.shape, states.tobytes())
        if key not in self._set_numbers:
            self._set_numbers[key] = len(self.state_sets)
            self.state_sets.append(states)
        return self._set_numbers[key]

    def _merge(self, layer: int, later: bytes) -> tuple[int, bytes]:
        """Merge a layer's states that have the same arcs, and drop those with none.

        ``later`` has the new number of each of the next day's states, as bytes so that it can be
        hashed. Return the merged layer, and this day's new numbers in the same form.
        """
        after, cost, is_counted = self.expanded[layer]
        after = np.append(np.frombuffer(later, np.int64), BARRED)[after]  # BARRED reads the last
        cost = np.where(after == BARRED, 0.0, cost)
        is_alive = (after != BARRED).any(axis=1)
        kept, numbers = _distinct(np.column_stack([after, cost, is_counted])[is_alive])
        renumbered = np.full(len(after), BARRED, np.int64)
        renumbered[is_alive] = numbers
        values = self.data.values
        self.merged.append(Layer(kept[:, :values], kept[:, values:-1], kept[:, -1] > 0))
        return len(self.merged) - 1, renumbered.tobytes()


def _distinct(rows: NDArray[Any]) -> tuple[NDArray[Any], Ints]:
    """Return the distinct rows, and each row's place among them. Comparing rows as bytes is many
    times faster than ``np.unique(axis=0)``. A column of zeros keeps them from being empty."""
    padded = np.ascontiguousarray(np.column_stack([rows, np.zeros(len(rows), rows.dtype)]))
    as_bytes = padded.view(np.dtype((np.void, padded.shape[1] * padded.itemsize))).ravel()
    _, first, inverse = np.unique(as_bytes, return_index=True, return_inverse=True)
    return rows[first], inverse

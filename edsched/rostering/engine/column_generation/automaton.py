"""A nurse's sums, as a machine that reads a line one day at a time.

A state holds, for each sum that has begun and not ended, the room that is left in it. More room
than the days to come could use is all one, so there are few states. Nurses and days that are alike
share their steps.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.budget import checkpoint
from edsched.core.solving.kernels import Floats, Ints
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.forms import Sum, Weights

BARRED = -1
_MOST_STATES, _MOST_ARCS = 20_000, 30_000_000  # on one day, and on all that differ
ALONE, FIRST_OF_TWO, SECOND_OF_TWO = range(3)


class TooManyStatesError(Exception):
    pass


class Automata(NamedTuple):
    """A line starts in state 0. A state's row is its number plus ``first``."""

    first: Ints  # by nurse and day
    states: Ints  # by nurse and day, to one past the last: how many there are
    after: NDArray[np.int32]  # by row and value: the next day's state, or BARRED
    cost: Floats  # by row and value
    is_counted: NDArray[np.bool_]  # by row: whether yesterday has counted the watched weekend


class Part(NamedTuple):
    """What one day does to one sum. Each term is counted from its lowest, so none is below 0."""

    weights: Weights | None
    role: int
    room: int | None  # on the sum's first day
    to_come: int  # the most that later days can add
    price: int | None  # in steps
    is_last: bool


class Layer(NamedTuple):
    after: NDArray[Any]
    cost: Floats
    is_counted: NDArray[np.bool_]


def _parts(data: Arrays, side: Sum) -> list[Part]:
    """From its first day to its last."""
    price, (low, high) = None if side.over is None else data.steps(side.over), side.reach()
    terms, parts, to_come = {term.day: term for term in side.terms}, list[Part](), high - low
    for day in range(first := side.terms[0].day, side.stop):
        weights, role = None, ALONE
        if day in terms:
            weights, role = terms[day].weights, ALONE if terms[day].days == 1 else FIRST_OF_TWO
        elif parts[-1].role == FIRST_OF_TWO:
            weights, role = parts[-1].weights, SECOND_OF_TWO
        if weights and role != FIRST_OF_TWO:
            to_come -= weights.high - weights.low
        room = side.most - low if day == first else None
        parts.append(Part(weights, role, room, to_come, price, day == side.stop - 1))
    return parts


class _Builder:
    """Sets of states and lists of parts have numbers, by which steps are remembered."""

    def __init__(self, values: int) -> None:
        self.values, self.arcs = values, 0
        self.state_sets: list[Ints] = [np.zeros((1, 0), np.int64)]
        self._known: dict[tuple[Any, ...], int] = {}
        self.steps: list[Layer] = []
        self.layers: list[Layer] = []
        self.step, self.merge = cache(self._step), cache(self._merge)

    def _step(self, states: int, parts: tuple[Part, ...], watched: int | None) -> tuple[int, int]:
        """The step and the next set of states. In a state, each sum has twice its room, plus 1 if
        yesterday has counted its weekend."""
        checkpoint()
        old, nothing = self.state_sets[states], np.zeros(self.values, np.int64)
        if len(old) > _MOST_STATES or (arcs := self.arcs + len(old) * self.values) > _MOST_ARCS:
            raise TooManyStatesError
        self.arcs, opened = (
            arcs,
            [2 * part.room for part in parts[old.shape[1] :] if part.room is not None],
        )
        both = np.hstack([old, np.tile(np.array(opened, np.int64), (len(old), 1))])[:, None, :]
        weight = np.array([p.weights.of if p.weights else nothing for p in parts], np.int64)
        weight, flag = weight.reshape(-1, self.values).T, both & 1
        facts = [(p.role, p.to_come, p.price or 0, p.price is None, p.is_last) for p in parts]
        role, to_come, price, is_hard, is_last = np.array(facts, np.int64).reshape(-1, 5).T
        low, high = weight.min(axis=0), weight.max(axis=0)
        added = np.where(role == FIRST_OF_TWO, 0, np.where(flag, low + high, weight) - low)
        room = (both >> 1) - added
        excess = (-room).clip(min=0)
        new = 2 * room.clip(0, to_come)
        is_watched = np.arange(len(parts)) == watched
        new += (role == FIRST_OF_TWO) & (weight != 0) & ((new < 2 * to_come) | is_watched)
        is_legal = excess @ is_hard == 0
        reached, number = _distinct(new[is_legal][:, is_last == 0])
        after = np.full(is_legal.shape, BARRED)
        after[is_legal] = number
        self.steps.append(Layer(after, excess @ price.astype(float), flag[:, 0] @ is_watched > 0))
        if (key := (reached.shape, reached.tobytes())) not in self._known:
            self._known[key] = len(self.state_sets)
            self.state_sets.append(reached)
        return len(self.steps) - 1, self._known[key]

    def _merge(self, step: int, later: bytes) -> tuple[int, bytes]:
        """States with the same future become one, and dead ends go. ``later`` has what each of the
        next day's has become. Returns the layer, and what these have become."""
        after, cost, is_counted = self.steps[step]
        after = np.append(np.frombuffer(later, np.int64), BARRED)[after]
        cost, is_alive = cost * (after != BARRED), (after != BARRED).any(axis=1)
        rows, number = _distinct(np.column_stack([after, cost, is_counted])[is_alive])
        become = np.full(len(after), BARRED, np.int64)
        become[is_alive] = number
        self.layers.append(
            Layer(rows[:, : self.values], rows[:, self.values : -1], rows[:, -1] > 0)
        )
        return len(self.layers) - 1, become.tobytes()

    def machine(self, days: list[list[tuple[int, Part]]]) -> list[int]:
        """A layer for each day, from each day's parts with the numbers of their sums. The watched
        sum is number 0."""
        steps, states = [], 0
        for parts in days:
            watched = next((place for place, (number, _) in enumerate(parts) if not number), None)
            step, states = self.step(states, tuple(part for _, part in parts), watched)
            steps.append(step)
        layers, later = [], np.zeros(len(self.state_sets[states]), np.int64).tobytes()
        for step in reversed(steps):
            layer, later = self.merge(step, later)
            layers.append(layer)
        return layers[::-1]


def _distinct(rows: NDArray[Any]) -> tuple[NDArray[Any], Ints]:
    """Like NumPy's unique rows with their inverse, and many times faster."""
    padded = np.ascontiguousarray(np.column_stack([rows, np.zeros(len(rows), rows.dtype)]))
    as_bytes = padded.view(np.dtype((np.void, padded.shape[1] * padded.itemsize))).ravel()
    _, first, inverse = np.unique(as_bytes, return_index=True, return_inverse=True)
    return rows[first], inverse


def automata(
    data: Arrays, sums: Sequence[Sequence[Sum]], watched: Sequence[Sum | None]
) -> Automata:
    """``sums`` and ``watched`` are by nurse. The watched sum over weekends is counted elsewhere,
    and the machine only says when a weekend has counted."""
    builder, parts_of, machines = _Builder(data.values), dict[int, Any](), dict[Any, list[int]]()
    of_nurse = []
    for own, weekends in zip(sums, watched, strict=True):
        if (kind := (id(weekends), *map(id, own))) not in machines:
            days: list[list[tuple[int, Part]]] = [[] for _ in range(data.days)]
            for one in own:
                if id(one) not in parts_of:
                    parts_of[id(one)] = [_parts(data, s) for s in one.sides() if s.over != 0]
            runs = [(one.terms[0].day, 1, parts) for one in own for parts in parts_of[id(one)]]
            for term in (term for term in weekends.terms if term.days > 1) if weekends else ():
                never_full = Sum("", "", terms=(term,), most=1)
                runs.append((term.day, 0, _parts(data, never_full)))
            for first, number, parts in sorted(runs, key=lambda run: run[0]):
                for day, part in enumerate(parts, first):
                    days[day].append((number, part))
            machines[kind] = builder.machine(days)
        of_nurse.append(machines[kind])
    sizes, layers = np.array([len(layer.after) for layer in builder.layers]), np.array(of_nurse)
    after, cost, is_counted = (
        np.concatenate(arrays) for arrays in zip(*builder.layers, strict=True)
    )
    states = np.column_stack([sizes[layers], np.ones(data.nurses, np.int64)])
    return Automata(
        (sizes.cumsum() - sizes)[layers],
        states,
        after.astype(np.int32),
        np.ascontiguousarray(cost),
        is_counted,
    )

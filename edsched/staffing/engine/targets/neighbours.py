"""Plans near a plan, by the thousand, with a guess at what each would miss.

A move takes up to three shifts of a role out, and puts up to three in. The guess is that each
person more or fewer in a period divides or multiplies the misses that are blamed on it.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edsched.core.solving.kernels import Floats, Ints
from edsched.staffing.engine.arrays import Arrays, Plan, Shifts

_MOVES = 1_500  # drawn at once
_OUT, _IN = (0.9, 0.45, 0.1), (0.85, 0.4, 0.1)  # the chances of each of a move's three shifts
_EFFECT = 2.0  # with n on duty, one more divides misses by exp(this ÷ √n)
_MEMORY = 45  # minutes, by which a queue outlasts its cause
_LOOKED_AT = 100
_WIDEST_RATIO = (
    20  # of the prices that guide the search. Hours that cost next to nothing still count.
)


class Neighbours:
    def __init__(self, data: Arrays, random: np.random.Generator) -> None:
        self.data, self.random, periods = data, random, data.periods
        self.choices = [np.argwhere(allowed) for allowed in data.allowed]
        since = np.arange(2 * periods) % periods
        works = (since < np.arange(data.a_day + 1)[:, None]).astype(np.int8)
        self.works = sliding_window_view(works, periods, axis=1)[
            :, ::-1
        ]  # by length, start and period
        later = (np.arange(periods)[:, None] - np.arange(periods)) % periods
        fading = np.exp(-later * data.department.period_minutes / _MEMORY)
        prices = np.array([role.price for role in data.department.staff])
        self.prices = prices.clip(prices.max() / _WIDEST_RATIO)
        self.back = fading / fading.sum(axis=1, keepdims=True)

    def cost(self, plan: Plan) -> float:
        """At the prices that guide the search."""
        periods = [sum(length for _, length in shifts) for shifts in plan]
        return float(self.prices @ periods) * 24 / self.data.a_day

    def best_first(
        self, plan: Plan, role: int, blame: Floats, score: Callable[[Floats, Floats], Floats]
    ) -> Iterator[Plan]:
        """``score`` takes changes in cost and, by target, in the misses."""
        data, shifts = self.data, plan[role]
        gone, new = self._moves(role, shifts)
        old = np.array([*shifts, (0, 0)])[gone]
        levels, stayers = (np.array(data.on_duty(shifts, after)) for after in (0, 1))
        change = self._cover(new) - self._cover(old)
        is_legal = (levels + change >= data.least[role]).all(axis=1)
        if data.handover[role].any():
            staying = stayers + self._cover(new, 1) - self._cover(old, 1)
            is_legal &= (staying >= data.handover[role]).all(axis=1)
        periods = change.sum(axis=1)
        worked = sum(n for _, n in shifts) + periods
        is_legal &= worked <= data.budgets[role].sum()
        is_legal &= (periods >= 0) | (worked >= data.least_worked[role])
        is_legal &= change.any(axis=1) | (self.random.random(len(change)) < 0.05)
        moves = np.flatnonzero(is_legal)
        signatures = change[moves] @ self.random.integers(2**40, size=data.periods)
        moves = moves[np.unique(signatures, return_index=True)[1]]  # a short menu repeats them
        effect = (-_EFFECT / np.sqrt(levels.clip(1))).astype(np.float32)
        missed = np.expm1(effect * change[moves]) @ (blame[:, role] @ self.back).T
        cost = periods[moves] * self.prices[role] * 24 / data.a_day
        for move in moves[score(cost, missed).argsort()[:_LOOKED_AT]]:
            kept = np.delete(np.array(shifts).reshape(-1, 2), gone[move][gone[move] >= 0], axis=0)
            yield from self._legal(plan, role, [*kept.tolist(), *new[move].tolist()])

    def with_a_start_moved(self, plan: Plan, role: int) -> Iterator[Plan]:
        """A time of day moves, for all who start at it, and perhaps for those who end near it."""
        data, random = self.data, self.random
        starts, lengths = np.array(plan[role], np.int64).reshape(-1, 2).T
        time, by = random.choice(np.r_[starts, 0]), random.choice([-4, -2, -1, 1, 2, 4])
        is_moved, ends = (starts - time) % data.a_day == 0, starts + lengths
        ends += by * is_moved * random.integers(2)
        ends += by * ((starts + lengths - time + 1) % data.a_day < 3) * random.integers(2)
        starts = starts + by * is_moved
        starts, lengths = starts % data.periods, ends - starts
        shifts = list(zip(starts.tolist(), lengths.tolist(), strict=True))
        is_in_range = ((lengths > 0) & (lengths <= data.a_day)).all()
        if is_in_range and data.allowed[role, starts % data.a_day, lengths].all():
            levels, stayers = (data.on_duty(shifts, after) for after in (0, 1))
            if (levels >= data.least[role]).all() and (stayers >= data.handover[role]).all():
                yield from self._legal(plan, role, shifts)

    def _legal(self, plan: Plan, role: int, shifts: Shifts) -> Iterator[Plan]:
        shifts = sorted((start, length) for start, length in shifts if length)
        if self.data.keeps_totals(role, shifts):
            yield (*plan[:role], shifts, *plan[role + 1 :])

    def _cover(self, shifts: Ints, after: int = 0) -> Ints:
        starts, lengths = (shifts[..., 0] + after) % self.data.periods, shifts[..., 1] - after
        return self.works[lengths.clip(0), starts].sum(axis=1, dtype=np.int8)

    def _moves(self, role: int, shifts: Shifts) -> tuple[Ints, Ints]:
        """By move: three people who go, or −1, and three shifts that come, or have no length."""
        data, random, shape = self.data, self.random, (_MOVES, 3)
        people, choices = np.array(shifts or [(0, 0)]), self.choices[role]
        reach = 1 + len(people) // data.days // 2
        first = random.integers(len(people), size=(_MOVES, 1))
        near = (first + random.integers(-reach, reach + 1, shape) * (0, 1, 1)) % len(people)
        gone = np.where((random.random(shape) < _OUT) & bool(shifts), near, -1)
        gone[(gone[:, :, None] == gone[:, None]).cumsum(axis=2).diagonal(0, 1, 2) > 1] = -1
        starts, lengths = choices[random.integers(len(choices), size=shape)].transpose(2, 0, 1)
        if not data.department.menu(data.department.staff[role].role):
            starts, lengths = self._pieced_together(role, people[near], starts)
        around = people[first, 0] - data.a_day // 3
        starts = (around + (starts - around) % data.a_day) % data.periods
        comes = random.random(shape) < _IN
        is_allowed = data.allowed[role, starts % data.a_day, lengths]
        users = np.bincount(people[:, 0] % data.a_day, minlength=data.a_day)
        if np.count_nonzero(users) >= data.limits[role].starts:
            frees_one = users[people[first, 0] % data.a_day] == 1
            is_allowed &= (users[starts % data.a_day] > 0) | frees_one
        return gone, np.stack([starts, lengths * (comes & is_allowed)], axis=2)

    def _pieced_together(self, role: int, near: Ints, anywhere: Ints) -> tuple[Ints, Ints]:
        """Where any shift may be worked: starts and ends at or near those of the move's people."""
        random, shape = self.random, anywhere.shape
        begins, ends = near[..., 0], near.sum(axis=2)
        rows, whose = np.arange(len(near))[:, None], random.integers(3, size=(2, *shape))
        whose = np.where(random.random(whose.shape) < 0.6, np.arange(3), whose)
        starts = np.where(random.random(shape) < 0.2, anywhere, begins[rows, whose[0]])
        lengths = random.choice(np.flatnonzero(self.data.allowed[role].any(axis=0)), shape)
        ends = ends[rows, whose[1]] + random.integers(-4, 5, shape) * (random.random(shape) < 0.6)
        pieced = (ends - starts - 1) % self.data.a_day + 1
        return starts, np.where(random.random(shape) < 0.3, lengths, pieced)

"""The neighbourhood of a plan, ranked by a surrogate of the simulation.

To simulate a plan is slow, so a cheap estimate chooses which neighbours deserve it.

1. Draw over a thousand moves at once, as arrays. A move takes up to three of a role's shifts out,
   and puts up to three in.
2. Drop those that break a rule, and those that give the same cover as another.
3. Estimate what each would miss. The simulation has blamed each miss on the periods in which the
   patient waited. One more person in a period is taken to divide its misses by a factor, which is
   smaller in a large team, as the square-root staffing law has it (Halfin and Whitt 1981).
4. Hand over the moves as plans, the most promising first. For two roles at once, every move of one
   is paired with every move of the other, so that one role can take the place of another.

A shift is its first period and its length. The tuning is in `params`.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edsched.core.solving.kernels import NONE, Floats, Ints
from edsched.staffing.engine.arrays import Arrays, Plan, Shifts
from edsched.staffing.engine.targets.params import MOVES

_SHIFTS_IN_A_MOVE = 3
_NO_SHIFT = (0, 0)
Score = Callable[[Floats, Floats], Floats]


class _Moves(NamedTuple):
    """By move."""

    taken_out: Ints
    put_in: Ints
    more_cost: Floats
    more_misses: Floats

    def shifts(self, move: int, present: Shifts) -> tuple[Shifts, Shifts]:
        """Those that a move takes out, and those that it puts in."""
        gone = [present[place] for place in self.taken_out[move].tolist() if place != NONE]
        return gone, [(start, length) for start, length in self.put_in[move].tolist() if length]


class Neighbours:
    def __init__(self, data: Arrays, random: np.random.Generator) -> None:
        self.data, self.random = data, random
        self.choices = [np.argwhere(allowed) for allowed in data.allowed]
        prices = np.array([role.price for role in data.department.staff])
        self.prices = prices.clip(prices.max() / MOVES.widest_price_ratio)
        self._works = _periods_worked(data)
        self._causes = _causes_of_a_wait(data)

    def cost(self, plan: Plan) -> float:
        """A plan's cost, at the prices that guide the search."""
        periods = [sum(length for _, length in shifts) for shifts in plan]
        return float(self.prices @ periods) * 24 / self.data.a_day

    def best_first(
        self, plan: Plan, roles: Sequence[int], blame: Floats, score: Score, is_daily: bool
    ) -> Iterator[Plan]:
        """Legal neighbours, with a move for each of these roles. ``blame`` is by target, role and
        period. ``score`` takes each neighbour's change in cost, and in the misses. In a week, a
        move that ``is_daily`` is made on every day that has its shifts."""
        most = MOVES.moves if len(roles) == 1 else MOVES.moves_to_pair
        each = [self._moves(role, plan[role], blame[:, role], most) for role in roles]
        choices = np.indices([len(moves.more_cost) for moves in each]).reshape(len(each), -1)
        pairs = list(zip(each, choices, strict=True))
        more_cost = np.sum([moves.more_cost[own] for moves, own in pairs], axis=0)
        more_misses = np.sum([moves.more_misses[own] for moves, own in pairs], axis=0)
        for best in score(more_cost, more_misses).argsort()[: MOVES.best_ranked]:
            new = list(plan)
            for role, (moves, own) in zip(roles, pairs, strict=True):
                gone, added = moves.shifts(own[best], plan[role])
                days = range(self.data.days if is_daily else 1)
                new[role] = self._changed(plan[role], gone, added, days)
            if all(self.data.is_legal(role, new[role]) for role in roles):
                yield tuple(new)

    def _changed(self, shifts: Shifts, gone: Shifts, added: Shifts, days: range) -> Shifts:
        """The shifts after a move, and after the same on so many days from then."""
        counts, periods = Counter(shifts), self.data.periods
        for later in (day * self.data.a_day for day in days):
            out = Counter(((start + later) % periods, length) for start, length in gone)
            if out <= counts:
                counts.subtract(out)
                counts.update(((start + later) % periods, length) for start, length in added)
        return sorted(counts.elements())

    def _moves(self, role: int, shifts: Shifts, blame: Floats, most: int) -> _Moves:
        """Some moves for one role, with their likely effects."""
        data = self.data
        taken_out, put_in = self._draw_moves(role, shifts)
        old = np.array([*shifts, _NO_SHIFT])[taken_out]
        change = self._cover(put_in) - self._cover(old)  # by move and period
        is_wanted = self._keep_the_rules(role, shifts, old, put_in, change)
        is_wanted &= change.any(axis=1) | (self.random.random(len(change)) < MOVES.same_cover)
        moves = np.flatnonzero(is_wanted)
        hashes = change[moves] @ self.random.integers(2**40, size=data.periods)
        moves = np.sort(moves[np.unique(hashes, return_index=True)[1]])[:most]  # one for each cover

        on_duty = np.array(data.on_duty(shifts))
        effect = (-MOVES.effect / np.sqrt(on_duty.clip(1))).astype(np.float32)
        more_misses = np.expm1(effect * change[moves]) @ (blame @ self._causes).T
        more_cost = change[moves].sum(axis=1) * self.prices[role] * 24 / data.a_day
        return _Moves(taken_out[moves], put_in[moves], more_cost, more_misses)

    def _keep_the_rules(
        self, role: int, shifts: Shifts, old: Ints, new: Ints, change: Ints
    ) -> NDArray[np.bool_]:
        """By move: whether it keeps the least on duty, the handovers, the budget and max_busy."""
        data = self.data
        on_duty = np.array(data.on_duty(shifts)) + change
        is_legal = np.asarray((on_duty >= data.least[role]).all(axis=1))
        if data.handover[role].any():
            staying = np.array(data.on_duty(shifts, after=1))
            staying = staying + self._cover(new, after=1) - self._cover(old, after=1)
            is_legal &= (staying >= data.handover[role]).all(axis=1)
        more_periods = change.sum(axis=1)
        worked = sum(length for _, length in shifts) + more_periods
        is_legal &= worked <= data.budgets[role].sum()
        is_legal &= (more_periods >= 0) | (worked >= data.least_worked[role])
        return is_legal

    def _cover(self, shifts: Ints, after: int = 0) -> Ints:
        """By move and period: how many of its shifts are on, as `Arrays.on_duty` counts them."""
        starts = (shifts[..., 0] + after) % self.data.periods
        lengths = (shifts[..., 1] - after).clip(0)
        return self._works[lengths, starts].sum(axis=1, dtype=np.int8)

    def _draw_moves(self, role: int, shifts: Shifts) -> tuple[Ints, Ints]:
        """By move: the places of three shifts to take out, or NONE, and three shifts to put in, of
        which some have no length. All lie near one another in time."""
        data, random = self.data, self.random
        shape = (MOVES.moves, _SHIFTS_IN_A_MOVE)
        present = np.array(shifts or [_NO_SHIFT])  # in order of start
        reach = 1 + len(present) // data.days // 2  # the shifts of half a day
        first = random.integers(len(present), size=(MOVES.moves, 1))
        offsets = random.integers(-reach, reach + 1, shape)
        offsets[:, 0] = 0
        near = (first + offsets) % len(present)
        taken_out = np.where(random.random(shape) < MOVES.take_out, near, NONE)
        if not shifts:
            taken_out[:] = NONE
        for later in range(1, _SHIFTS_IN_A_MOVE):  # no shift is taken out twice
            is_repeat = (taken_out[:, :later] == taken_out[:, [later]]).any(axis=1)
            taken_out[is_repeat, later] = NONE

        drawn = self.choices[role][random.integers(len(self.choices[role]), size=shape)]
        starts, lengths = drawn[..., 0], drawn[..., 1]
        if not data.department.menu(data.department.staff[role].role):
            starts, lengths = self._recombined(role, present[near], starts)
        earliest = present[first, 0] - data.a_day // 3
        starts = (earliest + (starts - earliest) % data.a_day) % data.periods  # on the same day
        is_put_in = random.random(shape) < MOVES.put_in
        is_put_in &= data.allowed[role, starts % data.a_day, lengths]
        starting = np.bincount(present[:, 0] % data.a_day, minlength=data.a_day)
        if np.count_nonzero(starting) >= data.limits[role].starts:
            frees_a_start_time = starting[present[first, 0] % data.a_day] == 1
            is_put_in &= (starting[starts % data.a_day] > 0) | frees_a_start_time
        return taken_out, np.stack([starts, np.where(is_put_in, lengths, 0)], axis=2)

    def _recombined(self, role: int, near: Ints, any_starts: Ints) -> tuple[Ints, Ints]:
        """Where any shift may be worked, a random one seldom fits. So make the new ones mostly from
        the starts and ends of the shifts ``near`` the move."""
        random, shape = self.random, any_starts.shape
        moves = np.arange(len(near))[:, None]
        donors = random.integers(_SHIFTS_IN_A_MOVE, size=(2, *shape))
        is_own = random.random(donors.shape) < MOVES.own_times
        start_from, end_from = np.where(is_own, np.arange(_SHIFTS_IN_A_MOVE), donors)
        starts = near[moves, start_from, 0]
        starts = np.where(random.random(shape) < MOVES.any_start, any_starts, starts)
        any_lengths = random.choice(np.flatnonzero(self.data.allowed[role].any(axis=0)), shape)
        nudges = random.integers(-MOVES.farthest, MOVES.farthest + 1, shape)
        nudges[random.random(shape) >= MOVES.moved_end] = 0
        ends = near.sum(axis=2)[moves, end_from] + nudges
        lengths = (ends - starts - 1) % self.data.a_day + 1
        return starts, np.where(random.random(shape) < MOVES.any_length, any_lengths, lengths)


def _periods_worked(data: Arrays) -> NDArray[np.int8]:
    """By length, start and period: 1 if such a shift is on. A view, to take little memory."""
    since_start = np.arange(2 * data.periods) % data.periods
    is_on = (since_start < np.arange(data.a_day + 1)[:, None]).astype(np.int8)
    return sliding_window_view(is_on, data.periods, axis=1)[:, ::-1]


def _causes_of_a_wait(data: Arrays) -> Floats:
    """By the period of a wait and each period: that one's share of the blame, which fades with the
    time that has passed since."""
    periods = np.arange(data.periods)
    minutes_since = (periods[:, None] - periods) % data.periods * data.department.period_minutes
    fading = np.exp(-minutes_since / MOVES.queue_memory)
    return fading / fading.sum(axis=1, keepdims=True)

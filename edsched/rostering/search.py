"""Simulated annealing over exchanges of days between two nurses.

Every day's shifts are dealt out once and then only exchanged, so cover always holds. The search
first removes faults against the other rules. From then on it stays legal, and pulls every load
towards a window of loads that `bound` says may be within reach.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.compiled import compiling, kernel
from edsched.core.run import Run
from edsched.rostering.arrays import Arrays, Roster, days_with_succession
from edsched.rostering.bound import Window, narrowest_windows, window_of_width

_FAULT_TEMPERATURE = 0.15
_STEPS = 20  # temperatures in a round
_MOST_MOVES_A_CALL = 30_000  # between looks at the clock


class Rules(NamedTuple):
    allowed: NDArray[np.bool_]  # by nurse, day and value
    may_follow: NDArray[np.bool_]  # by day, its value and the next day's
    is_sunday: NDArray[np.bool_]  # by day, under the weekend rule
    ends_week: NDArray[np.bool_]
    minutes: NDArray[np.int64]  # by value
    is_night: NDArray[np.bool_]
    most_minutes: NDArray[np.int64]  # by nurse
    most_nights: int
    weight: NDArray[np.int64]  # by nurse, day and value


class State(NamedTuple):
    roster: Roster
    loads: NDArray[np.int64]
    faults: NDArray[np.int64]  # by nurse
    best: Roster
    best_spread: NDArray[np.int64]  # one number


@kernel
def count_faults(rules: Rules, nurse: int, roster: Roster) -> int:
    """How far one nurse's line is from legal."""
    faults = minutes = nights = 0
    days = roster.shape[1]
    for day in range(days):
        value = roster[nurse, day]
        faults += not rules.allowed[nurse, day, value]
        if day + 1 < days:
            faults += not rules.may_follow[day, value, roster[nurse, day + 1]]
        if value and rules.is_sunday[day] and day + 2 < days:
            faults += roster[nurse, day + 2] != 0
        minutes += rules.minutes[value]
        nights += rules.is_night[value]
        if rules.ends_week[day]:
            faults += (max(0, minutes - rules.most_minutes[nurse]) + 479) // 480
            faults += max(0, nights - rules.most_nights)
            minutes = nights = 0
    return faults


@kernel
def pick_days(is_sunday: NDArray[np.bool_], random: np.random.Generator) -> tuple[int, int]:
    """A short run of days that does not split a weekend."""
    days = len(is_sunday)
    first = int(random.random() * days)
    stop = min(days, first + 1 + int(random.random() ** 3 * 6))
    if first > 0 and is_sunday[first]:
        first -= 1
    if stop < days and is_sunday[stop]:
        stop += 1
    return first, stop


@kernel
def exchange(state: State, weight: Roster, one: int, other: int, days: tuple[int, int]) -> None:
    """Two nurses exchange a run of days. Doing it again undoes it."""
    roster, loads = state.roster, state.loads
    for day in range(*days):
        given, taken = roster[one, day], roster[other, day]
        roster[one, day], roster[other, day] = taken, given
        loads[one] += weight[one, day, taken] - weight[one, day, given]
        loads[other] += weight[other, day, given] - weight[other, day, taken]


@kernel
def miss(load: int, window: Window, grain: float) -> float:
    """The cost of a load outside the window. It is convex, so the worst loads come in first."""
    distance = max(0, window[0] - load, load - window[1]) / grain
    return distance * (1 + distance / 8)


@kernel
def anneal(
    rules: Rules,
    state: State,
    window: Window,
    grain: float,
    temperature: float,
    moves: int,
    random: np.random.Generator,
) -> None:
    roster, loads, faults = state.roster, state.loads, state.faults
    nurses = len(loads)
    for nurse in range(nurses):
        faults[nurse] = count_faults(rules, nurse, roster)
    all_faults = faults.sum()
    keep_if_best(state, all_faults)
    for _ in range(moves):
        one, other = int(random.random() * nurses), int(random.random() * nurses)
        for _ in range(4):  # favour a nurse who needs help
            if faults[one] if all_faults else miss(loads[one], window, grain):
                break
            one = int(random.random() * nurses)
        days = pick_days(rules.is_sunday, random)
        more_days = pick_days(rules.is_sunday, random) if random.random() < 0.6 else (0, 0)
        before = miss(loads[one], window, grain) + miss(loads[other], window, grain)
        exchange(state, rules.weight, one, other, days)
        exchange(state, rules.weight, one, other, more_days)
        worse = miss(loads[one], window, grain) + miss(loads[other], window, grain) - before
        luck = -math.log(1 - random.random())
        if one != other and (all_faults or worse <= temperature * luck):
            mine, theirs = count_faults(rules, one, roster), count_faults(rules, other, roster)
            added = mine + theirs - faults[one] - faults[other]
            if added <= (_FAULT_TEMPERATURE * luck if all_faults else 0):
                faults[one], faults[other] = mine, theirs
                all_faults += added
                keep_if_best(state, all_faults)
                continue
        exchange(state, rules.weight, one, other, more_days)
        exchange(state, rules.weight, one, other, days)


@kernel
def keep_if_best(state: State, all_faults: int) -> None:
    if all_faults == 0:
        spread = state.loads.max() - state.loads.min()
        if spread < state.best_spread[0]:
            state.best_spread[0] = spread
            for nurse, day in np.ndindex(state.roster.shape):
                state.best[nurse, day] = state.roster[nurse, day]


class Search:
    """Rounds of annealing, each towards one window. No day may need more nurses than there are."""

    def __init__(self, data: Arrays, run: Run, iterations: int | None = None) -> None:
        self.data, self.run = data, run
        self.moves_left = math.inf if iterations is None else iterations
        self.rounds_done = 0
        self.suggested: Window | None = None  # another thread may name a window to try
        self.random = np.random.default_rng(run.seed)
        self.rules = _rules(data)
        roster = _deal(data, self.random) if run.solution is None else run.solution.copy()
        no_spread = np.array([np.iinfo(np.int64).max])
        faults = np.zeros(data.nurses, dtype=np.int64)
        self.state = State(roster, data.loads(roster), faults, roster.copy(), no_spread)
        # Distances count in a load's smallest change, or a fortieth of a shift if that is more.
        self.grain = float(max(data.point / data.unit, data.weight.max() / 40, 1))
        low, high = narrowest_windows(data)[0]
        run.raise_bound(float((high - low) * data.unit))
        with compiling(run):
            self._step((low, high), 1.0, 0)

    def rounds(self, until: float = math.inf) -> None:
        """Anneal until the run is over. Rounds grow longer, as short ones keep failing."""
        while self.rounds_done < until:
            window = self._target()
            moves = 5 * self.data.nurses * self.data.days * 2 ** min(self.rounds_done // 2, 6)
            for temperature in np.geomspace(0.6, 0.03, _STEPS):
                for done in range(0, moves, _MOST_MOVES_A_CALL):
                    if self.run.over or not self.moves_left:
                        return
                    self._step(window, temperature, min(moves - done, _MOST_MOVES_A_CALL))
            self.rounds_done += 1

    def _target(self) -> Window:
        """In turn, a window that would meet the bound, and one that would just beat the best."""
        if self.rounds_done % 2 and self.run.solution is not None:
            width = round(self.run.objective / self.data.unit) - 1
        elif self.suggested:
            return self.suggested
        else:
            width = round(self.run.bound / self.data.unit)
        return window_of_width(self.data, width, self.random)

    def _step(self, window: Window, temperature: float, moves: int) -> None:
        moves = int(min(moves, self.moves_left))
        self.moves_left -= moves
        anneal(self.rules, self.state, window, self.grain, float(temperature), moves, self.random)
        if not self.state.faults.any():
            self.run.offer(self.data.spread(self.state.best), self.state.best.copy())


def _rules(data: Arrays) -> Rules:
    days = np.arange(data.days)
    may_follow = np.ones((data.days, data.values, data.values), dtype=bool)
    for day in days_with_succession(data.ward):
        may_follow[(day - data.ward.first_day).days] = data.may_follow
    for sunday in data.sundays:
        may_follow[sunday, 1:, 1:] = False
        if sunday > 0:
            may_follow[sunday - 1] = np.eye(data.values, dtype=bool)
    return Rules(
        allowed=data.allowed(),
        may_follow=may_follow,
        is_sunday=np.isin(days, data.sundays),
        ends_week=np.isin(days, [week[-1] for week in data.weeks]),
        minutes=data.minutes,
        is_night=data.is_night,
        most_minutes=data.most_minutes,
        most_nights=data.ward.max_week_nights,
        weight=data.weight,
    )


def _deal(data: Arrays, random: np.random.Generator) -> Roster:
    """Each day's shifts to nurses at random, and Sunday's as Saturday's where the rule holds."""
    roster = np.zeros((data.nurses, data.days), dtype=np.int64)
    order = np.arange(data.nurses)
    for day in range(data.days):
        order = order if day in data.sundays else random.permutation(order)
        roster[order, day] = np.repeat(np.arange(data.values), data.required[day])
    return roster

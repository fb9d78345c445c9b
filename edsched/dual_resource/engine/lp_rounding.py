"""LP rounding by α-points (Goemans and others 2002), which gives `milp` its start.

The LP relaxation starts each task a fraction at a time. A task's α-point is the minute by which the
share α of it has started.

1. Draw an α for each patient, and sort the tasks by their α-points.
2. Book each task in turn as early as can be, with the nurses who are least needed elsewhere.
3. Repeat with other draws. The best of the plans is usually close to the LP's bound.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import NDArray

from edsched.dual_resource.engine.arrays import Arrays, Plan

# Tuning.
_DRAWS = 1_000  # each takes far less time than the LP
_CLASH_WEIGHT = 0.5  # a minute's clash with a nurse's own patients is not sure to delay them
_NOISE_MINUTES = 3  # added at random to a nurse's cost, so that draws differ in their teams too


def plans(data: Arrays, started: NDArray[np.float64], seed: int) -> Iterator[Plan | None]:
    """Yield a plan for each draw. ``started`` is the LP's share, by task and delay."""
    random = np.random.default_rng(seed)
    for _ in range(_DRAWS):
        alpha = random.random(len(data.chains))[data.chain]
        points = data.earliest + (started < alpha[:, None]).sum(axis=1)
        yield _Booking(data, points.tolist(), random).plan()


class _Booking:
    """The nurses' bookings for one draw of α-points."""

    def __init__(self, data: Arrays, points: list[int], random: np.random.Generator) -> None:
        self.data, self.points, self.random = data, points, random
        self.minutes = data.minutes.tolist()
        self.free = [0] * data.nurses
        self.owed: list[set[int]] = [set() for _ in self.free]  # the tasks to come of a lead

    def plan(self) -> Plan | None:
        """Book each task as early as its nurses allow. Return None if their hours do not."""
        data = self.data
        starts = [0] * data.tasks
        teams: list[list[int]] = [[] for _ in starts]
        last_team = list(data.before)
        ready = [int(data.earliest[chain[0]]) for chain in data.chains]
        for task in sorted(range(data.tasks), key=self.points.__getitem__):
            chain, needs = data.chain[task], data.needs[task]
            rest = range(task, data.chains[chain].stop)
            staying = needs if data.day.keep_helper else 1  # the lead stays in any case
            team = last_team[chain][:staying]
            if not team:  # a new patient needs a lead for the rest of their care
                team = self._rank_nurses(rest, ready[chain], [])[:1]
            begin = max(ready[chain], *(self.free[nurse] for nurse in team))
            team = (team + self._rank_nurses(rest[:1], begin, team))[:needs]
            start = self._first_start(task, begin, team)
            if start is None:
                return None
            starts[task] = start
            teams[task] = last_team[chain] = team
            ready[chain] = start + self.minutes[task]
            self.owed[team[0]] = self.owed[team[0]].union(rest) - {task}
            for nurse in team:
                self.free[nurse] = ready[chain]
        return data.plan(starts, teams)

    def _rank_nurses(self, tasks: range, ready: int, taken: list[int]) -> list[int]:
        """Sort the other nurses by how soon they are free, and how little others need them."""

        def cost(nurse: int) -> float:
            start = self._first_start(tasks[0], ready, [nurse])
            if start is None:
                return np.inf
            clash = sum(self._overlap(*pair) for pair in product(tasks, self.owed[nurse]))
            return start + _CLASH_WEIGHT * clash + _NOISE_MINUTES * self.random.random()

        return sorted((nurse for nurse in range(self.data.nurses) if nurse not in taken), key=cost)

    def _overlap(self, one: int, other: int) -> int:
        """Return the minutes that two tasks would share if each began at its α-point."""
        end = min(self.points[task] + self.minutes[task] for task in (one, other))
        return max(0, end - max(self.points[one], self.points[other]))

    def _first_start(self, task: int, ready: int, team: list[int]) -> int | None:
        """Return the first minute from which the whole team is free and on duty for a task."""
        ready = max(ready, *(self.free[nurse] for nurse in team))
        spells = [self.data.fitting(task, nurse) for nurse in team]
        candidates: set[int] = set()
        for own in spells:
            candidates.update(max(ready, first) for first, _ in own)
        for start in sorted(candidates):
            if all(any(first <= start <= last for first, last in own) for own in spells):
                return start
        return None

"""A dispatching rule, as a charge nurse would use it: most urgent first, then first come.

The day is simulated from event to event, with no look ahead:

1. When a patient arrives or ends a task, their next task joins the queue.
2. Each task in the queue, in order, starts if it can get a team from the nurses who are free.
3. A new patient's lead is the free nurse with the least work still owed to their own patients.
   The same choice gives the helpers.
"""

import heapq
from bisect import insort
from itertools import islice

from edsched.core.solving.budget import checkpoint
from edsched.dual_resource.engine.arrays import Arrays, Plan

# Minutes before going home in which a nurse takes nobody new. A wider margin wastes their time, so
# it is tried only if the narrower leaves care undone.
_MARGINS = (0, 15, 30, 60, 120)
_NO_TASK = -1  # in an event that only frees a nurse


def plan(data: Arrays) -> Plan | None:
    """The rule's plan. None if, whatever the margin, a lead goes home with care undone."""
    for margin in _MARGINS:
        found, unfinished = as_far_as_it_goes(data, margin)
        if not unfinished:
            return found
    return None


def as_far_as_it_goes(data: Arrays, margin: int = 0) -> tuple[Plan, set[int]]:
    """The rule's plan, and the chains with a task for which it found no nurse."""
    simulation = _Simulation(data, margin)
    unfinished = {int(data.chain[task]) for task in simulation.run()}
    return data.plan(simulation.starts, simulation.teams), unfinished


class _Simulation:
    """The department as the day unfolds."""

    def __init__(self, data: Arrays, margin: int) -> None:
        self.data, self.margin = data, margin
        self.minutes, self.needs = data.minutes.tolist(), data.needs.tolist()
        self.starts = [0] * data.tasks
        self.teams: list[list[int]] = [[] for _ in range(data.tasks)]
        self.last_team = list(data.before)
        self.busy_until = [0] * data.nurses
        self.goes_home = [spells[-1].end if spells else 0 for spells in data.spells]
        self.last_goes_home = max(self.goes_home)
        self.owed = [0] * data.nurses
        for chain, before in zip(data.chains, data.before, strict=True):
            if before:
                self.owed[before[0]] += sum(self.minutes[task] for task in chain)

    def run(self) -> list[int]:
        """Simulate the day, and return the tasks that still wait when all nurses have gone."""
        data = self.data
        events = [(int(data.earliest[chain[0]]), chain[0]) for chain in data.chains]
        events += [(spell.start, _NO_TASK) for spells in data.spells for spell in spells]
        heapq.heapify(events)
        waiting: list[tuple[int, int, int]] = []
        while events:
            checkpoint()
            now = events[0][0]
            while events and events[0][0] == now:
                _, task = heapq.heappop(events)
                if task != _NO_TASK:
                    patient = data.patients[data.chain[task]]
                    insort(waiting, (patient.triage, patient.arrival, task))
            free = self._free(now)
            for triage, arrival, task in list(waiting):
                if not free:
                    break
                team = self._team(task, now, free)
                if team:
                    waiting.remove((triage, arrival, task))
                    self._begin(task, now, team)
                    free = {nurse: free[nurse] for nurse in free if nurse not in team}
                    is_last = data.weight[task] > 0
                    following = _NO_TASK if is_last else task + 1
                    heapq.heappush(events, (now + self.minutes[task], following))
        return [task for *_, task in waiting]

    def _free(self, now: int) -> dict[int, int]:
        """The nurses who are free, each with the end of their spell."""
        return {
            nurse: end
            for nurse, spells in enumerate(self.data.spells)
            if self.busy_until[nurse] <= now
            for start, end in spells
            if start <= now < end
        }

    def _team(self, task: int, now: int, free: dict[int, int]) -> list[int]:
        """Choose the nurses for a task, the lead first, or nobody if it cannot start now."""
        chain, needs = self.data.chain[task], self.needs[task]
        staying = self.last_team[chain][: needs if self.data.day.keep_helper else 1]
        if not all(nurse in free for nurse in staying):
            return []
        able = [nurse for nurse, end in free.items() if now + self.minutes[task] <= end]
        able.sort(key=self.owed.__getitem__)
        if not staying:
            care = sum(self.minutes[later] for later in self.data.chains[chain])
            staying = list(islice((n for n in able if self._can_lead(n, now + care)), 1))
        if not staying or not set(staying) <= set(able):
            return []
        end = now + self.minutes[task]
        helpers = (n for n in able if n not in staying and self._has_time(n, end))
        team = [*staying, *islice(helpers, needs - len(staying))]
        return team if len(team) == needs else []

    def _has_time(self, nurse: int, until: int) -> bool:
        """Say whether a nurse who is busy until then can still finish their own patients."""
        return until + self.owed[nurse] <= self.goes_home[nurse]

    def _can_lead(self, nurse: int, until: int) -> bool:
        """Say whether a nurse has time for a new patient. The last to go home keep no margin."""
        margin = self.margin if self.goes_home[nurse] < self.last_goes_home else 0
        return self._has_time(nurse, until + margin)

    def _begin(self, task: int, now: int, team: list[int]) -> None:
        """Start a task. A new patient's lead takes on all of their care."""
        chain = self.data.chain[task]
        if not self.last_team[chain]:
            self.owed[team[0]] += sum(self.minutes[later] for later in self.data.chains[chain])
        self.owed[team[0]] -= self.minutes[task]
        self.starts[task] = now
        self.teams[task] = self.last_team[chain] = team
        for nurse in team:
            self.busy_until[nurse] = now + self.minutes[task]

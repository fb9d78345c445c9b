"""A dispatching rule, as a charge nurse would use it: most urgent first, then first come.

The day is simulated from event to event, with no look ahead:

1. When a patient arrives or ends a task, their next task joins the queue. One that must closely
   follow another goes to its head.
2. Each task in the queue, in order, starts if it can get a team from the nurses who are free.
3. A new patient's lead is the free nurse with the least work still owed to their own patients.
   The same choice gives the helpers. A lead hands over only if they cannot go on.
4. Nurses who are left idle take their breaks one at a time, and any nurse does at the last moment.
"""

import heapq
from bisect import insort

from edsched.core.reading.timeline import ALWAYS
from edsched.core.solving.budget import checkpoint
from edsched.dual_resource.engine.arrays import NOBODY, Arrays, Plan

# Minutes before going home in which a nurse takes nobody new. A wider margin wastes their time, so
# it is tried only if the narrower leaves care undone.
_MARGINS = (0, 15, 30, 60, 120)
_NO_TASK = -1  # in an event that only frees a nurse


def plan(data: Arrays) -> Plan | None:
    """The rule's plan. None if, whatever the margin, some care is undone or too late."""
    for margin in _MARGINS:
        found, unfinished = as_far_as_it_goes(data, margin)
        if not unfinished:
            return found
    return None


def as_far_as_it_goes(data: Arrays, margin: int = 0) -> tuple[Plan, set[int]]:
    """The rule's plan, and the chains with a task that found no nurse, or none in time. NOBODY is
    among them if a break is too late."""
    simulation = _Simulation(data, margin)
    undone = simulation.run()
    found = data.plan(simulation.starts, simulation.teams)
    return found, {int(data.chain[task]) for task in [*undone, *data.overdue(found)]}


class _Simulation:
    """The department as the day unfolds."""

    def __init__(self, data: Arrays, margin: int) -> None:
        self.data, self.margin = data, margin
        self.minutes, self.needs = data.minutes.tolist(), data.needs.tolist()
        self.starts = [0] * data.tasks
        self.teams: list[list[int]] = [[] for _ in range(data.tasks)]
        self.last_team = list(data.before)
        self.events: list[tuple[int, int]] = []  # a time, and the task that is then ready
        self.busy_until = [0] * data.nurses
        self.goes_home = [spells[-1].end if spells else 0 for spells in data.spells]
        self.last_goes_home = max(self.goes_home)
        self.owed = [0] * data.nurses
        for chain, before in enumerate(data.before):
            if before:
                self.owed[before[0]] += sum(self.minutes[task] for task in data.staffed(chain))
        self.breaks = dict(data.breaks)  # those that are still owed
        self.break_ends = 0
        self.at_work = {}  # by nurse, their present spell of work, if fatigue counts
        for nurse in range(data.nurses if data.day.max_busy_minutes else 0):
            self.at_work[nurse] = tuple(data.last_spell_of_work(nurse))

    def run(self) -> list[int]:
        """Simulate the day, and return the tasks that still wait when all nurses have gone."""
        data, events = self.data, self.events
        events += [(int(data.earliest[chain[0]]), chain[0]) for chain in data.chains]
        times = [spell.start for spells in data.spells for spell in spells]
        times += [int(time[task]) for task in data.breaks for time in (data.earliest, data.latest)]
        times += [max(0, end + data.day.rest_minutes) for _, end in self.at_work.values()]
        events += [(time, _NO_TASK) for time in times]
        heapq.heapify(events)
        waiting: list[tuple[bool, int, int, int]] = []
        while events:
            checkpoint()
            now = events[0][0]
            while events and events[0][0] == now:
                _, task = heapq.heappop(events)
                if task != _NO_TASK and self.needs[task] == 0:
                    self._begin(task, now, [])
                elif task != _NO_TASK:
                    patient = data.patients[data.chain[task]]
                    may_wait = bool(data.max_wait[task] == ALWAYS)
                    insort(waiting, (may_wait, patient.triage, patient.arrival, task))
            free = self._free(now)
            for entry in list(waiting):
                if not free:
                    break
                if team := self._team(entry[-1], now, free):
                    waiting.remove(entry)
                    self._begin(entry[-1], now, team)
                    free = {nurse: free[nurse] for nurse in free if nurse not in team}
            self._send_on_breaks(now, free)
        return [*(entry[-1] for entry in waiting), *self.breaks]

    def _free(self, now: int) -> dict[int, int]:
        """The nurses who are free, each with the time of their next break or the end of a spell."""
        free = {
            nurse: end
            for nurse, spells in enumerate(self.data.spells)
            if self.busy_until[nurse] <= now
            for start, end in spells
            if start <= now < end
        }
        for task, nurse in self.breaks.items():
            if nurse in free:
                free[nurse] = min(free[nurse], int(self.data.latest[task]))
        return free

    def _send_on_breaks(self, now: int, idle: dict[int, int]) -> None:
        for task, nurse in list(self.breaks.items()):
            is_time = now >= self.break_ends or now >= self.data.latest[task]
            if nurse in idle and self.data.earliest[task] <= now and is_time:
                del self.breaks[task]
                self.starts[task], self.teams[task] = now, [nurse]
                self.busy_until[nurse] = self.break_ends = now + self.minutes[task]
                heapq.heappush(self.events, (self.break_ends, _NO_TASK))

    def _team(self, task: int, now: int, free: dict[int, int]) -> list[int]:
        """Choose the nurses for a task, the lead first, or nobody if it cannot start now."""
        needs, end = self.needs[task], now + self.minutes[task]
        team = self._staying(task, now)
        if not all(nurse in free for nurse in team):
            return []
        able = [n for n in free if end <= free[n] and not self._needs_a_rest(n, now, end)]
        able.sort(key=self.owed.__getitem__)
        team = team or next(([n] for n in able if self._can_lead(n, task, now)), [])
        if not team or not set(team) <= set(able):
            return []
        helpers = [n for n in able if n not in team and self._has_time(n, end)]
        while helpers and len(team) < needs:
            if self.data.skills[task]:
                helpers.sort(key=lambda nurse: self._lacking(task, [*team, nurse]))
            team.append(helpers.pop(0))
        return team if len(team) == needs and not self._lacking(task, team) else []

    def _staying(self, task: int, now: int) -> list[int]:
        """Those of the patient's last team who must be in this one."""
        data = self.data
        team = self.last_team[data.chain[task]][: self.needs[task] if data.day.keep_helper else 1]
        if len(team) == 1 and data.may_hand_over:
            is_there = now + self.minutes[task] <= self.goes_home[team[0]]
            return team if is_there and self._can_lead(team[0], task, now) else []
        return team

    def _lacking(self, task: int, team: list[int]) -> int:
        """Count the task's skills that nobody in the team has."""
        has_skill = self.data.has_skill
        return sum(not any(has_skill(n, skill) for n in team) for skill in self.data.skills[task])

    def _needs_a_rest(self, nurse: int, now: int, end: int) -> bool:
        if not self.at_work:
            return False
        day, (since, until) = self.data.day, self.at_work[nurse]
        return now - until < day.rest_minutes and end - since > (day.max_busy_minutes or 0)

    def _has_time(self, nurse: int, until: int) -> bool:
        """Say whether a nurse who is busy until then can still finish their own patients."""
        return self.data.may_hand_over or until + self.owed[nurse] <= self.goes_home[nurse]

    def _can_lead(self, nurse: int, task: int, now: int) -> bool:
        """Say whether a nurse has the skills and the time for a patient's care from this task on,
        or for this task if they may hand over. The last to go home keep no margin."""
        data = self.data
        last = task if data.may_hand_over else data.chains[data.chain[task]][-1]
        tasks = [own for own in range(task, last + 1) if self.needs[own]]
        if any(self.needs[own] == 1 and self._lacking(own, [nurse]) for own in tasks):
            return False
        care = int(data.earliest[tasks[-1]] - data.earliest[task]) + self.minutes[tasks[-1]]
        margin = self.margin if self.goes_home[nurse] < self.last_goes_home else 0
        return self._has_time(nurse, now + care + margin)

    def _begin(self, task: int, now: int, team: list[int]) -> None:
        """Start a task. A patient's new lead takes on the rest of their care."""
        data, end = self.data, now + self.minutes[task]
        chain = int(data.chain[task])
        old_lead = [*self.last_team[chain], NOBODY][0]
        if team and team[0] != old_lead:
            left = sum(self.minutes[own] for own in data.staffed(chain) if own >= task)
            self.owed[team[0]] += left
            if old_lead != NOBODY:
                self.owed[old_lead] -= left
        if team:
            self.owed[team[0]] -= self.minutes[task]
        self.starts[task], self.teams[task] = now, team
        self.last_team[chain] = team or self.last_team[chain][:1]
        for nurse in team:
            self.busy_until[nurse] = end
            if self.at_work:
                since, until = self.at_work[nurse]
                self.at_work[nurse] = (since if now - until < data.day.rest_minutes else now, end)
        heapq.heappush(self.events, (end, _NO_TASK))
        if self.at_work:
            heapq.heappush(self.events, (end + data.day.rest_minutes, _NO_TASK))
        if task + 1 < data.chains[chain].stop:
            heapq.heappush(self.events, (max(end, int(data.earliest[task + 1])), task + 1))

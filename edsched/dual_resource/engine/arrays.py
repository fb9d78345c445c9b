"""What is left to plan of a day, in numbers, for the methods. The checker does not use this file.

Tasks that have started are taken out. What remains of them is when each nurse and patient is free,
and who leads. So every method reschedules without knowing that it does.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from edsched.core.reading.timeline import ALWAYS, Spell
from edsched.core.solving.kernels import Ints
from edsched.core.solving.outline import Numbers
from edsched.dual_resource.tables.instance import Day
from edsched.dual_resource.tables.schedule import Visit, table

POINTS = 60  # in a weighted minute, so that dividing by a triage level leaves a whole number
NOBODY = -1


class Plan(NamedTuple):
    start: Ints  # by task
    team: Ints  # by task: the lead, the helpers, then NOBODY


class Arrays(Numbers):
    """Open tasks by position, a patient's in a row. Minute 0 is when the first could start.

    Attributes
    ----------
    chains
        The tasks of each patient who has any left. ``chain`` gives each task's.
    earliest
        When a task starts if its patient waits no more.
    minutes, needs
        A task's length, and its number of nurses.
    weight
        Points for each minute by which a task is late. Waiting anywhere delays a patient's last
        task by as much, so only that one has a weight.
    before
        For each chain, the nurses of the patient's last started task, the lead first.
    spells
        For each nurse, the periods in which they can still work.
    offset
        The points of waiting that have already happened.
    horizon
        Some best plan, if there is any plan, has ended by then.
    """

    point = 1 / POINTS

    def __init__(self, day: Day, kept: Sequence[Visit] = (), now: int = -ALWAYS) -> None:
        self.day, self.kept, self.now = day, kept, now
        self.nurses = len(day.nurses)
        self.number = {nurse.name: n for n, nurse in enumerate(day.nurses)}
        self.keys: list[tuple[int, int]] = []  # by task: the patient's place and the step
        self.chains: list[range] = []
        self.before: list[list[int]] = []
        self.offset = 0
        done = defaultdict(list)
        for visit in sorted(kept, key=lambda visit: visit.step):
            done[visit.patient.name].append(visit)
        rows: list[tuple[int, ...]] = []
        for place, patient in enumerate(day.patients):
            own = done[patient.name]
            points = POINTS // patient.triage
            left = patient.tasks[len(own) :]
            time = own[-1].end if own else patient.arrival
            time = max(time, now) if left else time
            self.offset += points * (time - patient.arrival - sum(v.end - v.start for v in own))
            if left:
                self.chains.append(range(len(rows), len(rows) + len(left)))
                self.before.append(self._team(own[-1], own) if own else [])
            for step, task in enumerate(left, len(own)):
                self.keys.append((place, step))
                weight = points if step == len(patient.tasks) - 1 else 0
                rows.append((time, task.minutes, task.nurses, weight, len(self.chains) - 1))
                time += task.minutes
        columns = np.array(rows, dtype=np.int64).reshape(-1, 5).T.copy()
        self.earliest, self.minutes, self.needs, self.weight, self.chain = columns
        self.zero = min((row[0] for row in rows), default=now)
        self.earliest -= self.zero
        self.tasks = len(rows)
        self.spells = self._spells()
        opens = [spell.start for spells in self.spells for spell in spells]
        closes = [spell.end for spells in self.spells for spell in spells]
        serial = max([0, *opens, *self.earliest.tolist()]) + int(self.minutes.sum())
        self.horizon = min(serial, max(closes, default=0))

    def _team(self, visit: Visit, own: list[Visit]) -> list[int]:
        """Return the nurses of a started task, with the one who leads the patient first."""
        lead = next(name for name in own[0].nurses if all(name in v.nurses for v in own))
        return [self.number[name] for name in dict.fromkeys((lead, *visit.nurses))]

    def _spells(self) -> list[list[Spell]]:
        """Cut from the nurses' hours what is past, or taken by a task that has started."""
        free = dict.fromkeys(self.number, self.zero)
        for visit in self.kept:
            for name in visit.nurses:
                free[name] = max(free[name], visit.end)
        return [
            [
                Spell(max(start, free[nurse.name]) - self.zero, end - self.zero)
                for start, end in nurse.spells
                if end > free[nurse.name]
            ]
            for nurse in self.day.nurses
        ]

    def fitting(self, task: int, nurse: int) -> list[Spell]:
        """For each of a nurse's spells that can hold a task, its first and last start there."""
        length, earliest = int(self.minutes[task]), int(self.earliest[task])
        starts = (
            Spell(max(start, earliest), min(end, self.horizon) - length)
            for start, end in self.spells[nurse]
        )
        return [spell for spell in starts if spell.start <= spell.end]

    def always_there(self, nurse: int) -> bool:
        """Say whether a nurse can work from minute 0 on, with no break and no end."""
        return any(start == 0 and end > ALWAYS // 2 for start, end in self.spells[nurse])

    def on_duty(self, until: int) -> Ints:
        """How many nurses can work in each minute."""
        count = np.zeros(until, dtype=np.int64)
        for spells in self.spells:
            for start, end in spells:
                count[start:end] += 1
        return count

    def shared_helpers(self) -> list[tuple[int, int]]:
        """Under ``keep_helper``: pairs of tasks where the first's nurses are among the second's."""
        if not self.day.keep_helper:
            return []
        pairs = [(task - 1, task) for chain in self.chains for task in chain[1:]]
        pairs = [(a, b) if self.needs[a] <= self.needs[b] else (b, a) for a, b in pairs]
        return [(smaller, larger) for smaller, larger in pairs if self.needs[smaller] > 1]

    def inherited(self) -> list[tuple[int, list[int], int]]:
        """Under ``keep_helper``: a task, the nurses before it, and how many of them stay for it."""
        return [
            (chain[0], before, min(len(before), int(self.needs[chain[0]])))
            for chain, before in zip(self.chains, self.before, strict=True)
            if before and self.day.keep_helper
        ]

    def latest_end(self, value: float) -> int:
        """If any plan is as good as ``value``, one of the best has ended by then."""
        last = self.weight > 0
        delays = (value * POINTS - self.offset) / self.weight[last]
        return int(min(self.horizon, (delays + (self.earliest + self.minutes)[last]).max() + 1))

    def least_value(self) -> float:
        return self.offset / POINTS

    def value(self, plan: Plan) -> float:
        return (self.offset + int(self.weight @ (plan.start - self.earliest))) / POINTS

    def plan(self, starts: Sequence[int], teams: Sequence[Sequence[int]]) -> Plan:
        """A plan from each task's start and nurses. It puts each patient's lead first."""
        team = np.full((self.tasks, max([1, *map(len, teams)])), NOBODY)
        for chain, before in zip(self.chains, self.before, strict=True):
            leads = [
                n for n in (*before[:1], *teams[chain[0]]) if all(n in teams[t] for t in chain)
            ]
            for task in chain:
                team[task, : len(teams[task])] = list(dict.fromkeys([*leads[:1], *teams[task]]))
        return Plan(np.array(starts, dtype=np.int64), team)

    def plan_of(self, visits: Sequence[Visit]) -> Plan:
        """Turn the rows of a schedule into a plan."""
        found = {(visit.patient.name, visit.step): visit for visit in visits}
        own = [found[self.day.patients[place].name, step] for place, step in self.keys]
        teams = [[self.number[name] for name in visit.nurses] for visit in own]
        return self.plan([visit.start - self.zero for visit in own], teams)

    def table(self, plan: Plan) -> pd.DataFrame:
        """The whole day's schedule, kept tasks included."""
        visits = list(self.kept)
        starts = (plan.start + self.zero).tolist()
        for (place, step), start, team in zip(self.keys, starts, plan.team.tolist(), strict=True):
            patient = self.day.patients[place]
            names = tuple(self.day.nurses[nurse].name for nurse in team if nurse != NOBODY)
            visits.append(Visit(patient, step, start, start + patient.tasks[step].minutes, names))
        return table(self.day, visits)

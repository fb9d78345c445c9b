"""What is left to plan of a day, in numbers, for the methods. The checker does not use this file.

1. Tasks that have started are taken out. What remains of them is when each nurse and patient is
   free, and who leads each patient. So every method reschedules without knowing that it does.
2. The other tasks are numbered, patient by patient. One patient's tasks are called a *chain*.
3. Each gets its earliest start, and what a minute's delay after that adds to the objective.

A `Plan` gives each of these tasks a start and a team, and `Arrays.table` makes a schedule of it.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from edsched.core.reading.timeline import ALWAYS, Spell
from edsched.core.solving.kernels import Ints
from edsched.core.solving.outline import Numbers
from edsched.dual_resource.tables.instance import Day, Patient
from edsched.dual_resource.tables.schedule import Visit, table

POINTS = 60  # in a weighted minute, so that dividing by a triage level leaves a whole number
NOBODY = -1


class Plan(NamedTuple):
    start: Ints  # by task
    team: Ints  # by task: the lead, the helpers, then NOBODY


class Arrays(Numbers):
    """The tasks that have not started, by number. Minute 0 is when the first of them could start.

    Attributes
    ----------
    patients, chains
        The patients who have tasks left, and for each the numbers of those tasks.
    before
        For each chain, the nurses of the patient's last started task, the lead first.
    chain, step
        For each task, its chain, and its place in the patient's order of care.
    minutes, needs
        For each task, its length and its number of nurses.
    earliest
        For each task, when it starts if its patient waits no more.
    weight
        For each task, the points that a minute's delay costs. Waiting anywhere delays a patient's
        last task by as much, so only that one has a weight.
    offset
        The points for the waiting that has already happened.
    spells
        For each nurse, the periods in which they can still work.
    horizon
        If there is any plan, one of the best has ended by this minute.
    """

    point = 1 / POINTS

    def __init__(self, day: Day, kept: Sequence[Visit] = (), now: int = -ALWAYS) -> None:
        self.day = day
        self.kept = kept
        self.now = now
        self.nurses = len(day.nurses)
        self.number = {nurse.name: number for number, nurse in enumerate(day.nurses)}

        self.patients: list[Patient] = []
        self.chains: list[range] = []
        self.before: list[list[int]] = []
        self.offset = 0
        started = defaultdict(list)
        for visit in sorted(kept, key=lambda visit: visit.step):
            started[visit.patient.name].append(visit)
        rows: list[tuple[int, ...]] = []
        for patient in day.patients:
            rows += self._add_patient(patient, started[patient.name], first_task=len(rows))

        columns = np.array(rows, dtype=np.int64).reshape(-1, 6).T.copy()
        self.earliest, self.minutes, self.needs, self.weight, self.chain, self.step = columns
        self.tasks = len(rows)
        self.zero = min(self.earliest.tolist(), default=now)
        self.earliest -= self.zero
        self.spells = self._spells()
        self.horizon = self._horizon()

    def _add_patient(
        self, patient: Patient, started: list[Visit], first_task: int
    ) -> list[tuple[int, ...]]:
        """Count a patient's waiting so far, and return a row for each task that they have left."""
        points = POINTS // patient.triage
        left = patient.tasks[len(started) :]
        ready = started[-1].end if started else patient.arrival
        if left:
            ready = max(ready, self.now)
            self.patients.append(patient)
            self.chains.append(range(first_task, first_task + len(left)))
            self.before.append(self._last_team(started) if started else [])
        in_care = sum(visit.end - visit.start for visit in started)
        self.offset += points * (ready - patient.arrival - in_care)

        rows: list[tuple[int, ...]] = []
        for step, task in enumerate(left, len(started)):
            weight = points if step == len(patient.tasks) - 1 else 0
            rows.append((ready, task.minutes, task.nurses, weight, len(self.chains) - 1, step))
            ready += task.minutes
        return rows

    def _last_team(self, started: list[Visit]) -> list[int]:
        """Return the nurses of a patient's last started task, with the one who leads first."""
        lead = _lead(started[0].nurses, [visit.nurses for visit in started])
        return [self.number[name] for name in dict.fromkeys([*lead, *started[-1].nurses])]

    def _spells(self) -> list[list[Spell]]:
        """Cut from the nurses' hours what is past, or taken by a task that has started."""
        spells = []
        for nurse in self.day.nurses:
            busy_until = [visit.end for visit in self.kept if nurse.name in visit.nurses]
            free = max([self.zero, *busy_until])
            left = [(max(start, free), end) for start, end in nurse.spells if end > free]
            spells.append([Spell(start - self.zero, end - self.zero) for start, end in left])
        return spells

    def _horizon(self) -> int:
        """Allow for doing all tasks one after another, once every patient and nurse has come."""
        opens = [spell.start for spells in self.spells for spell in spells]
        closes = [spell.end for spells in self.spells for spell in spells]
        all_have_come = max([0, *opens, *self.earliest.tolist()])
        return min(all_have_come + int(self.minutes.sum()), max(closes, default=0))

    def fitting(self, task: int, nurse: int) -> list[Spell]:
        """For each of a nurse's spells that can hold a task, give its first and last start."""
        earliest = int(self.earliest[task])
        starts = (
            Spell(max(start, earliest), min(end, self.horizon) - int(self.minutes[task]))
            for start, end in self.spells[nurse]
        )
        return [spell for spell in starts if spell.start <= spell.end]

    def always_there(self, nurse: int) -> bool:
        """Say whether a nurse can work from minute 0 on, with no break and no end."""
        return any(start == 0 and end > ALWAYS // 2 for start, end in self.spells[nurse])

    def on_duty(self, until: int) -> Ints:
        """Count the nurses who can work in each minute."""
        count = np.zeros(until, dtype=np.int64)
        for spells in self.spells:
            for start, end in spells:
                count[start:end] += 1
        return count

    def shared_helpers(self) -> list[tuple[int, int]]:
        """Under ``keep_helper``, pair the tasks where the first's nurses are among the second's."""
        pairs = []
        for chain in self.chains if self.day.keep_helper else []:
            for both in pairwise(chain):
                smaller, larger = sorted(both, key=lambda task: self.needs[task])
                if self.needs[smaller] > 1:
                    pairs.append((smaller, larger))
        return pairs

    def inherited(self) -> list[tuple[int, list[int], int]]:
        """Under ``keep_helper``, list each task that follows a started one, with the nurses of that
        one, and how many of them must stay."""
        return [
            (chain[0], before, min(len(before), int(self.needs[chain[0]])))
            for chain, before in zip(self.chains, self.before, strict=True)
            if before and self.day.keep_helper
        ]

    def latest_end(self, value: float) -> int:
        """Find a minute by which every plan that is as good as ``value`` has ended."""
        is_last = self.weight > 0
        longest_delays = (value * POINTS - self.offset) / self.weight[is_last]
        ends = (self.earliest + self.minutes)[is_last] + longest_delays
        return int(min(self.horizon, ends.max() + 1))

    def least_value(self) -> float:
        return self.offset / POINTS

    def value(self, plan: Plan) -> float:
        return (self.offset + int(self.weight @ (plan.start - self.earliest))) / POINTS

    def plan(self, starts: Sequence[int], teams: Sequence[Sequence[int]]) -> Plan:
        """Make a plan of each task's start and nurses, with each patient's lead first."""
        team = np.full((self.tasks, max([1, *map(len, teams)])), NOBODY)
        for chain, before in zip(self.chains, self.before, strict=True):
            lead = _lead([*before[:1], *teams[chain[0]]], [teams[task] for task in chain])
            for task in chain:
                team[task, : len(teams[task])] = list(dict.fromkeys([*lead, *teams[task]]))
        return Plan(np.array(starts, dtype=np.int64), team)

    def plan_of(self, visits: Sequence[Visit]) -> Plan:
        """Turn the rows of a schedule into a plan."""
        found = {(visit.patient.name, visit.step): visit for visit in visits}
        keys = zip(self.chain.tolist(), self.step.tolist(), strict=True)
        by_task = [found[self.patients[chain].name, step] for chain, step in keys]
        teams = [[self.number[name] for name in visit.nurses] for visit in by_task]
        return self.plan([visit.start - self.zero for visit in by_task], teams)

    def table(self, plan: Plan) -> pd.DataFrame:
        """Make the whole day's schedule of a plan, with the tasks that had started."""
        visits = list(self.kept)
        for task, team in enumerate(plan.team.tolist()):
            patient = self.patients[self.chain[task]]
            start = self.zero + int(plan.start[task])
            end = start + int(self.minutes[task])
            names = tuple(self.day.nurses[nurse].name for nurse in team if nurse != NOBODY)
            visits.append(Visit(patient, int(self.step[task]), start, end, names))
        return table(self.day, visits)


def _lead(candidates: Sequence[Any], teams: Sequence[Sequence[Any]]) -> list[Any]:
    """Return a list of the first candidate who is in every team, or an empty one."""
    return [nurse for nurse in candidates if all(nurse in team for team in teams)][:1]

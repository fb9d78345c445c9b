"""What is left to plan of a day, in numbers, for the methods. The checker does not use this file.

1. Tasks that have started are taken out. What remains of them is when each nurse and patient is
   free, and who leads each patient. So every method reschedules without knowing that it does.
2. The other tasks are numbered, patient by patient. One patient's tasks are called a *chain*. The
   breaks come last. Each is a task with no patient, which only its own nurse can do.
3. Each task gets its window of time, and what a minute's delay adds to the objective.

A `Plan` gives each of these tasks a start and a team, and `Arrays.table` makes a schedule of it.
"""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from edsched.core.care.breaks import Break, nearest
from edsched.core.care.targets import target_of
from edsched.core.reading.timeline import ALWAYS, Spell
from edsched.core.solving.cost_scale import cost_step
from edsched.core.solving.kernels import Floats, Ints
from edsched.core.solving.outline import Numbers
from edsched.dual_resource.tables.instance import Day, Patient
from edsched.dual_resource.tables.schedule import (
    Entry,
    NurseBreak,
    Visit,
    breaks_in,
    table,
    visits_in,
)

POINTS = 60  # in a weighted minute, so that dividing by a triage level leaves a whole number
NOBODY = -1
_FINEST_STEP = Fraction(1, 60 * 10**7)  # of a cost, in which CP-SAT counts


class Plan(NamedTuple):
    start: Ints  # by task
    team: Ints  # by task: the lead, the helpers, then NOBODY


class _Row(NamedTuple):
    """One task's numbers, as in `Arrays`."""

    earliest: int
    minutes: int
    needs: int
    latest: int
    chain: int = NOBODY
    step: int = 0
    urgency: int = 0
    weight: int = 0
    due: int = ALWAYS
    max_wait: int = ALWAYS


class Arrays(Numbers):
    """The tasks that have not started, by number. Minute 0 is when the first of them could start.

    Attributes
    ----------
    patients, chains
        The patients who have tasks left, and for each the numbers of those tasks.
    before
        For each chain, the nurses of the patient's last started task, the lead first. After a task
        for no nurse, it is the lead alone.
    breaks
        By the number of its task, each break's nurse.
    chain, step
        For each task, its chain, and its place in the order of care or among the nurse's breaks.
    minutes, needs, skills
        For each task, its length, its number of nurses, and the skills that they must have.
    earliest, latest, max_wait
        For each task: when it starts if its patient waits no more, when it must have started, and
        the longest gap since the task before in its chain.
    urgency, weight, slack
        A minute's wait costs the patient's ``urgency``, in points. Waiting anywhere delays their
        last task by as much, so that one alone has this as its ``weight``. But a task's first
        ``slack`` minutes of delay are lost in the time until the next one's ``earliest_start``, so
        they are paid for by that task itself.
    due, late_cost
        For each task, when it misses a target, and the points for each minute after that.
    load_cost
        For each nurse, the points by which a minute of tasks raises their weighted workload.
    offset
        The points for what has already happened.
    spells, worked
        For each nurse, the periods in which they can still work, and their minutes of tasks so far.
    horizon
        If there is any plan, one of the best has ended by this minute.
    has_own_rules
        Whether there is more to the day than tasks in order, leads, helpers and hours.
    cost_step
        Every cost is a whole number of these, or very nearly.
    """

    def __init__(self, day: Day, kept: Sequence[Entry] = (), now: int = -ALWAYS) -> None:
        self.day = day
        self.kept = kept
        self.now = now
        self.has_own_rules = bool(day.own_rules())
        self.nurses = len(day.nurses)
        self.number = {nurse.name: number for number, nurse in enumerate(day.nurses)}

        self.patients: list[Patient] = []
        self.chains: list[range] = []
        self.before: list[list[int]] = []
        self.breaks: dict[int, int] = {}
        self.offset: Any = 0  # a Fraction, if a cost is
        self.worked = np.zeros(self.nurses, dtype=np.int64)
        started = defaultdict(list)
        for visit in sorted(visits_in(kept), key=lambda visit: visit.step):
            started[visit.patient.name].append(visit)
            self.worked[[self.number[name] for name in visit.nurses]] += visit.task.minutes
        rows: list[_Row] = []
        for patient in day.patients:
            rows += self._add_patient(patient, started[patient.name], first_task=len(rows))
        for nurse in range(self.nurses):
            rows += self._add_breaks(nurse, first_task=len(rows))

        self.tasks = len(rows)
        self.zero = min((row.earliest for row in rows), default=now)
        self._set_columns(rows)
        self.spells = self._spells()
        self.horizon = self._horizon()
        self._set_costs()

    def _add_patient(self, patient: Patient, started: list[Visit], first_task: int) -> list[_Row]:
        """Count a patient's costs so far, and return a row for each task that they have left."""
        urgency = POINTS // patient.triage
        target = target_of(self.day.targets, patient.triage)
        if len(started) < len(patient.tasks):
            self.patients.append(patient)
            self.chains.append(range(first_task, first_task + len(patient.tasks) - len(started)))
            self.before.append(self._last_team(started))
        self._count_the_past(patient, started)

        rows = []
        ready = started[-1].end if started else patient.arrival
        for step in range(len(started), len(patient.tasks)):
            task = patient.tasks[step]
            may_start = max(ready, _or(task.earliest_start, ready))
            earliest = max(may_start, self.now)
            self.offset += urgency * (earliest - may_start)
            latest, due = _or(task.latest_start, ALWAYS), ALWAYS
            max_wait = _or(task.max_wait_minutes, ALWAYS)
            if step == len(started):  # the gap begins at a time that is known
                latest, max_wait = min(latest, ready + max_wait), ALWAYS
            if step == 0 and target and target.cost is None:
                latest = min(latest, patient.arrival + target.minutes)
            elif step == 0 and target:
                due = patient.arrival + target.minutes
            weight = urgency if step == len(patient.tasks) - 1 else 0
            place = len(self.chains) - 1, step
            row = _Row(earliest, task.minutes, task.nurses, latest, *place, urgency, weight)
            rows.append(row._replace(due=due, max_wait=max_wait))
            ready = earliest + task.minutes
        return rows

    def _count_the_past(self, patient: Patient, started: list[Visit]) -> None:
        """Add to ``offset`` the waiting, lateness and handovers of the tasks that have begun."""
        ready = patient.arrival
        for visit in started:
            waited = visit.start - max(ready, _or(visit.task.earliest_start, ready))
            self.offset += POINTS // patient.triage * waited
            ready = visit.end
        target = target_of(self.day.targets, patient.triage)
        if started and target and target.cost:
            late = started[0].start - patient.arrival - target.minutes
            self.offset += POINTS * target.cost * max(0, late)
        if self.day.handover_cost:
            leads = [visit.nurses[0] for visit in started if visit.nurses]
            self.offset += POINTS * self.day.handover_cost * sum(a != b for a, b in pairwise(leads))

    def _last_team(self, started: list[Visit]) -> list[int]:
        teams = [visit.nurses for visit in started if visit.nurses]
        if not teams:
            return []
        lead = teams[-1][:1] if self.may_hand_over else _lead(teams[0], teams)
        return [self.number[name] for name in dict.fromkeys([*lead, *started[-1].nurses])]

    def _add_breaks(self, nurse: int, first_task: int) -> list[_Row]:
        """Return a row for each of a nurse's breaks that has not begun."""
        name, owed = self.day.nurses[nurse].name, self.day.nurses[nurse].breaks
        had = [nearest(owed, taken) for taken in breaks_in(self.kept) if taken.person == name]
        rows: list[_Row] = []
        for step, one in enumerate(owed):
            if one not in had:
                self.breaks[first_task + len(rows)] = nurse
                earliest, latest = max(one.window.start, self.now), one.window.end - one.minutes
                rows.append(_Row(earliest, one.minutes, 1, latest, step=step))
        return rows

    def _set_columns(self, rows: list[_Row]) -> None:
        table = np.array(rows, dtype=np.int64).reshape(-1, len(_Row._fields))
        column = dict(zip(_Row._fields, table.T.copy(), strict=True))
        self.chain, self.step = column["chain"], column["step"]
        self.minutes, self.needs = column["minutes"], column["needs"]
        self.urgency, self.weight = column["urgency"], column["weight"]
        self.earliest = column["earliest"] - self.zero
        self.latest = np.where(column["latest"] < ALWAYS, column["latest"] - self.zero, ALWAYS)
        self.due = np.where(column["due"] < ALWAYS, column["due"] - self.zero, ALWAYS)
        self.max_wait = column["max_wait"]
        self.slack = np.zeros(self.tasks, dtype=np.int64)
        self.skills: list[tuple[str, ...]] = [()] * self.tasks
        for patient, chain in zip(self.patients, self.chains, strict=True):
            for task in chain:
                self.skills[task] = patient.tasks[self.step[task]].skills
            for task in chain[:-1]:
                self.slack[task] = (
                    self.earliest[task + 1] - self.earliest[task] - self.minutes[task]
                )

    def _spells(self) -> list[list[Spell]]:
        """Cut from the nurses' hours what is past, or taken by a task or break that has started."""
        free = [self.zero] * self.nurses
        for row in self.kept:
            for name in row.nurses if isinstance(row, Visit) else [row.person]:
                free[self.number[name]] = max(free[self.number[name]], row.end)
        spells = []
        for nurse, since in zip(self.day.nurses, free, strict=True):
            left = [(max(start, since), end) for start, end in nurse.spells if end > since]
            spells.append([Spell(start - self.zero, end - self.zero) for start, end in left])
        return spells

    def _horizon(self) -> int:
        """Allow for doing all tasks one after another, once every patient and nurse has come."""
        opens = [spell.start for spells in self.spells for spell in spells]
        closes = max((spell.end for spells in self.spells for spell in spells), default=0)
        all_have_come = max([0, *opens, *self.earliest.tolist()])
        rests = self.day.rest_minutes * self.tasks if self.day.max_busy_minutes else 0
        if unattended := int(self.minutes[self.needs == 0].sum()):  # which outlast the nurses
            closes = max(closes, all_have_come) + unattended
        return min(all_have_come + int(self.minutes.sum()) + rests, closes)

    def _set_costs(self) -> None:
        """Set ``late_cost`` and ``load_cost`` in points, and their exact values in minutes."""
        day = self.day
        self.exact_late_cost = [Fraction(0)] * self.tasks
        for task in np.flatnonzero(self.due < ALWAYS).tolist():
            target = target_of(day.targets, self.patients[self.chain[task]].triage)
            self.exact_late_cost[task] = (target and target.cost) or Fraction(0)
        self.exact_load_cost = [day.balance_weight * 60 / duty for duty in day.minutes_on_duty()]
        self.late_cost: Floats = POINTS * np.array(self.exact_late_cost, dtype=float)
        self.load_cost: Floats = POINTS * np.array(self.exact_load_cost, dtype=float)

        handover = day.handover_cost or Fraction(0)
        costs = {Fraction(1, POINTS), Fraction(self.offset, POINTS), handover}
        costs.update(self.exact_late_cost, self.exact_load_cost)
        most_minutes = (self.tasks + 1) * (self.horizon + max(0, -self.due.min(initial=0)) + 1)
        most_minutes += self.worked.sum()
        self.cost_step = cost_step(costs, sum(costs, Fraction(0)) * int(most_minutes), _FINEST_STEP)
        if all((cost / self.cost_step).denominator == 1 for cost in costs):
            self.point = float(self.cost_step)
        else:
            self.value_error = float(self.cost_step * int(most_minutes))

    @property
    def may_hand_over(self) -> bool:
        return self.day.handover_cost is not None

    def in_steps(self, cost: Fraction) -> int:
        """Rounded down, so that a bound stays a bound."""
        return cost // self.cost_step

    def has_begun(self, chain: int) -> bool:
        return bool(self.step[self.chains[chain][0]])

    def staffed(self, chain: int) -> list[int]:
        """List a patient's tasks that take a nurse."""
        return [task for task in self.chains[chain] if self.needs[task]]

    def stops(self) -> Ints:
        """One past the last task of each chain, and then of each break."""
        return np.array([*(chain.stop for chain in self.chains), *(t + 1 for t in self.breaks)])

    def break_of(self, task: int) -> Break:
        return self.day.nurses[self.breaks[task]].breaks[self.step[task]]

    def has_skill(self, nurse: int, skill: str) -> bool:
        return skill in self.day.nurses[nurse].skills

    def last_spell_of_work(self, nurse: int) -> Spell:
        """From a nurse's last rest to the end of their last task that has started."""
        name, spell = self.day.nurses[nurse].name, Spell(-ALWAYS, -ALWAYS)
        for visit in sorted(visits_in(self.kept), key=lambda visit: visit.start):
            if name in visit.nurses:
                start, end = visit.start - self.zero, visit.end - self.zero
                spell = Spell(
                    spell.start if start - spell.end < self.day.rest_minutes else start, end
                )
        return spell

    def fitting(self, task: int, nurse: int) -> list[Spell]:
        """For each of a nurse's spells that can hold a task, give its first and last start."""
        if self.breaks.get(task, nurse) != nurse:
            return []
        earliest, latest = int(self.earliest[task]), int(self.latest[task])
        minutes = int(self.minutes[task])
        starts = (
            Spell(max(start, earliest), min(latest, min(end, self.horizon) - minutes))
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
        inherited = []
        for chain, before in zip(self.chains, self.before, strict=True):
            staying = min(len(before), int(self.needs[chain[0]]))
            if staying > 1 and self.day.keep_helper:
                inherited.append((chain[0], before, staying))
        return inherited

    def latest_end(self, value: float) -> int:
        """Find a minute by which every plan that is as good as ``value`` has ended."""
        is_last = self.weight > 0
        longest_delays = (value * POINTS - float(self.offset)) / self.weight[is_last]
        ends = (self.earliest + self.minutes)[is_last] + longest_delays
        break_ends = (self.latest + self.minutes)[list(self.breaks)]
        return int(min(self.horizon, max([*ends, *break_ends]) + 1))

    def least_value(self) -> float:
        return (self.offset + self._points_for(self.earliest)) / POINTS

    def value(self, plan: Plan) -> float:
        points = self.offset + self._points_for(plan.start)
        if self.day.handover_cost:
            for chain, before in enumerate(self.before):
                leads = [*before[:1], *plan.team[self.staffed(chain), 0].tolist()]
                points += POINTS * self.day.handover_cost * sum(a != b for a, b in pairwise(leads))
        if self.day.balance_weight:
            points += np.ptp(self.load_cost * self.minutes_worked(plan))
        return float(points) / POINTS

    def minutes_worked(self, plan: Plan) -> Ints:
        """By nurse, over the whole day."""
        worked = self.worked.copy()
        tasks, members = np.nonzero((plan.team != NOBODY) & (self.chain != NOBODY)[:, None])
        np.add.at(worked, plan.team[tasks, members], self.minutes[tasks])
        return worked

    def _points_for(self, start: Ints) -> float:
        """The waiting and the lateness of tasks that start at these times."""
        delay = start - self.earliest
        waiting = self.weight @ delay + self.urgency @ np.minimum(delay, self.slack)
        return float(waiting + (self.late_cost * np.maximum(0, start - self.due)).sum())

    def overdue(self, plan: Plan) -> Ints:
        """List the tasks that start after their latest start, or after too long a wait."""
        gaps = plan.start - np.roll(plan.start + self.minutes, 1)
        return np.flatnonzero((plan.start > self.latest) | (gaps > self.max_wait))

    def plan(self, starts: Sequence[int], teams: Sequence[Sequence[int]]) -> Plan:
        """Make a plan of each task's start and nurses. A lead who cannot change is put first."""
        in_order = [list(team) for team in teams]
        for chain, before in enumerate([] if self.may_hand_over else self.before):
            tasks = [task for task in self.chains[chain] if teams[task]]
            own = [teams[task] for task in tasks]
            for task in tasks:
                lead = _lead([*before[:1], *own[0]], own)
                in_order[task] = list(dict.fromkeys([*lead, *teams[task]]))
        team = np.full((self.tasks, max([1, *map(len, teams)])), NOBODY)
        for task, nurses in enumerate(in_order):
            team[task, : len(nurses)] = nurses
        return Plan(np.array(starts, dtype=np.int64), team)

    def plan_of(self, rows: Sequence[Entry], otherwise: Plan | None = None) -> Plan:
        """Turn the rows of a schedule into a plan. A task with no row is as in ``otherwise``."""
        visits = {(visit.patient.name, visit.step): visit for visit in visits_in(rows)}
        taken = {}
        for one in breaks_in(rows):
            nurse = self.number[one.person]
            if owed := self.day.nurses[nurse].breaks:
                taken[nurse, nearest(owed, one)] = one
        starts, teams = [], []
        for task in range(self.tasks):
            if task in self.breaks and (row := taken.get((self.breaks[task], self.break_of(task)))):
                starts.append(row.start - self.zero)
                teams.append([self.breaks[task]])
            elif task not in self.breaks and (visit := visits.get(self._key(task))):
                starts.append(visit.start - self.zero)
                teams.append([self.number[name] for name in visit.nurses])
            elif otherwise is None:
                raise LookupError(f"Task {task} has no row.")
            else:
                starts.append(otherwise.start[task])
                teams.append([nurse for nurse in otherwise.team[task].tolist() if nurse != NOBODY])
        return self.plan(starts, teams)

    def _key(self, task: int) -> tuple[str, int]:
        return self.patients[self.chain[task]].name, int(self.step[task])

    def table(self, plan: Plan) -> pd.DataFrame:
        """Make the whole day's schedule of a plan, with the tasks that had started."""
        rows = list(self.kept)
        for task, team in enumerate(plan.team.tolist()):
            start = self.zero + int(plan.start[task])
            end = start + int(self.minutes[task])
            names = tuple(self.day.nurses[nurse].name for nurse in team if nurse != NOBODY)
            if task in self.breaks:
                rows.append(NurseBreak(names[0], start, end))
            else:
                patient = self.patients[self.chain[task]]
                rows.append(Visit(patient, int(self.step[task]), start, end, names))
        return table(self.day, rows)


def _or(value: int | None, blank: int) -> int:
    return blank if value is None else value


def _lead(candidates: Sequence[Any], teams: Sequence[Sequence[Any]]) -> list[Any]:
    """Return a list of the first candidate who is in every team, or an empty one."""
    return [nurse for nurse in candidates if all(nurse in team for team in teams)][:1]

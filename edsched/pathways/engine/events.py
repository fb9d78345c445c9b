"""Turns a unit's day into an event network with time lags and time windows.

Time counts in slots from the first arrival. A patient's day is a list of *events*: entering a
place, starting the tasks that start together, and at last going home. Every rule about time says
that one event is at least so long after another, or exactly so long. `Events` builds the network:

1. Take the places and the staff as `resources`.
2. Make each patient's events, with their lags, and a *job* for each task that takes staff.
3. Give each event a time window. The window of one that has already happened is a single slot, so
   every method reschedules without knowing that it does.
4. Carry the windows forwards along the lags, as in the critical path method.
5. Write the objective as a weight on each event's time, and the costs of the unit's own rules.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from graphlib import TopologicalSorter
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from edsched.core.care.targets import target_of
from edsched.core.solving.cost_scale import cost_step
from edsched.core.solving.kernels import NONE, PLENTY, Ints
from edsched.core.solving.outline import Numbers
from edsched.pathways.engine.resources import Resources
from edsched.pathways.tables.columns import CARE, EXACT, MAKESPAN, OFFSTAGE, OUTSIDE, WAIT
from edsched.pathways.tables.instance import Pathway, Patient, Task, Unit
from edsched.pathways.tables.schedule import Entry, breaks_in, steps_in

_FINEST_WEIGHT = Fraction(1, 10**6)  # patients' weights are rounded to this at the finest


class Key(NamedTuple):
    """Names an event of a pathway, by the task that leads it."""

    task: str | None
    is_entry: bool


HOME = Key(None, is_entry=True)  # going home counts as an entry, to no place


def entry_of(task: Task) -> Key:
    return Key(task.leader, is_entry=True)


def start_of(task: Task) -> Key:
    return Key(task.leader, is_entry=False)


class Lag(NamedTuple):
    """So many slots after another event."""

    event: int
    slots: int


class Plan(NamedTuple):
    time: Ints  # by event
    place: Ints  # by event: a resource, or NONE for a start and for going home
    role: Ints  # by job
    break_start: Ints = np.zeros(0, dtype=np.int64)  # by break, in slots
    steps: Sequence[Entry] | None = None  # a model's own, which may break rules that events cannot


@dataclass
class Job:
    """A task that takes a member of staff, who may have to be that of the job ``same_as``."""

    task: Task
    event: int
    slots: int
    roles: list[int]
    same_as: int = NONE


class Lateness(NamedTuple):
    """A target with a cost: so many points for each minute over, from one event to another."""

    since: int
    event: int
    minutes: int
    points: int


@dataclass
class Event:
    """One patient enters a place, or starts some tasks.

    Attributes
    ----------
    task
        The task that leads the stay or the start. It is None for going home.
    places, jobs
        The resources that an entry may choose from, and the jobs that a start begins.
    after
        The event is no sooner than any of these lags.
    within
        The event is no later than any of these lags.
    tied
        The event is at exactly this lag, as when a patient must leave a corridor at once.
    stay
        For an entry, the entry before. For a start, the entry that it happens in.
    stays_put
        Whether the entry is to the place that the patient is already in.
    least_stay, lingers
        The slots for which an entry holds its place at least, and whether it may do so for longer.
    weight
        The points that each slot of delay adds to the objective. An arrival's is below 0.
    """

    patient: int
    task: Task | None
    is_entry: bool
    stay: int = NONE
    places: list[int] = field(default_factory=list)
    jobs: list[int] = field(default_factory=list)
    after: list[Lag] = field(default_factory=list)
    within: list[Lag] = field(default_factory=list)
    tied: Lag | None = None
    stays_put: bool = False
    least_stay: int = 0
    lingers: bool = True
    earliest: int = 0
    latest: int = PLENTY
    weight: int = 0


class Events(Resources, Numbers):
    """The events and jobs of a unit, by number. Each event comes after those that it waits for.

    Attributes
    ----------
    spans, index
        For each patient, the numbers of their events, and each of those by its `Key`.
    arrivals, last_arrivals
        For each patient, the first and the last slot in which they may come.
    last, tail
        For each patient: their stay counts until ``tail`` slots after the event ``last``.
    scale
        The objective is counted in whole points, and a slot of one patient's stay costs this many.
    targets, surge_points, call_in_points
        The targets that have a cost. By resource, the points for each slot of a stay, and for any
        use at all.
    point
        The minutes that one point is worth.
    horizon
        If there is any plan, one of the best has ended by this slot.
    """

    def __init__(
        self, unit: Unit, past: Sequence[Entry] = (), now: int = 0, pooled: bool = True
    ) -> None:
        self.past = steps_in(past)
        # A patient who was added late enters a place in the past, among stays whose box is known.
        known = {step.patient.name for step in self.past}
        was_added_late = any(p.name not in known and p.comes_by < now for p in unit.patients)
        super().__init__(unit, breaks_in(past), now, pooled and not was_added_late)
        self.makespan = unit.objective == MAKESPAN
        self.has_own_rules = bool(unit.own_rules())
        self.arrivals = [self.slot_of(patient.arrival) for patient in unit.patients]
        self.last_arrivals = [self.slot_before(patient.comes_by) for patient in unit.patients]

        self.events: list[Event] = []
        self.jobs: list[Job] = []
        self.index: list[dict[Key, int]] = []
        self.spans: list[range] = []
        self.last: list[int] = []
        self.tail: list[int] = []
        in_use = {patient.pathway.name: patient.pathway for patient in unit.patients}
        lags = {name: _lags(pathway, self.slot) for name, pathway in in_use.items()}
        for number, patient in enumerate(unit.patients):
            self._add_patient(number, patient.pathway, lags[patient.pathway.name])
            self._add_own_rules(patient, self.index[number])
        self._hold_the_past(now)
        self._tighten_windows()
        self.horizon = self._horizon()
        self._weigh_events()

    def _add_patient(self, number: int, pathway: Pathway, lags: dict[Key, dict[Key, int]]) -> None:
        """Add one patient's events and jobs, given the lags of their pathway."""
        span = range(len(self.events), len(self.events) + len(lags))
        index = dict(zip(lags, span, strict=True))
        self.spans.append(span)
        self.index.append(index)
        for key in lags:
            task = pathway.by_name[key.task] if key.task else None
            after = [Lag(index[earlier], slots) for earlier, slots in lags[key].items()]
            event = Event(number, task, key.is_entry, after=after)
            self.events.append(event)
            if task and not key.is_entry:
                event.jobs = [self._add_job(member, index[key]) for member in pathway.team(task)]
        self._add_stays(pathway, index)
        last = pathway.route[-1]
        if last.kind in (CARE, OUTSIDE):
            self.last.append(index[start_of(last)])
            self.tail.append(self.events[index[entry_of(last)]].least_stay)
        else:
            self.last.append(index[entry_of(last)])
            self.tail.append(0)

    def _add_job(self, task: Task, event: int) -> int:
        """Add the job of a task that starts at an event, and return its number."""
        roles = [shift for role in task.roles or [""] for shift in self.shifts_of[role]]
        self.jobs.append(Job(task, event, task.minutes // self.slot, roles))
        return len(self.jobs) - 1

    def job_of(self, index: dict[Key, int], task: Task) -> int:
        """Find a task's job among the events of one patient."""
        return next(j for j in self.events[index[start_of(task)]].jobs if self.jobs[j].task == task)

    def _add_own_rules(self, patient: Patient, index: dict[Key, int]) -> None:
        """Link the jobs of one member, and limit the waits that have a longest length."""
        pathway = patient.pathway
        arrival = index[entry_of(pathway.route[0])]
        linked = {task.same_staff_as for task in pathway.tasks}
        for task in (task for task in pathway.tasks if task.kind != WAIT):
            job = self.jobs[self.job_of(index, task)]
            if task.same_staff_as:
                job.same_as = self.job_of(index, pathway.by_name[task.same_staff_as])
            elif task.name not in linked:
                job.roles = self.best_of(job.roles)
            if task.max_wait_minutes is not None:
                last = pathway.last_timed_before(task)
                since = index[start_of(last)] if last else arrival
                minutes = task.max_wait_minutes + (last.minutes if last else 0)
                self.events[job.event].within.append(Lag(since, minutes // self.slot))
        target = target_of(self.unit.targets, patient.triage)
        if target and target.cost is None and (seen := self.unit.first_with_a_doctor(pathway)):
            self.events[index[start_of(seen)]].within.append(
                Lag(arrival, target.minutes // self.slot)
            )

    def _add_stays(self, pathway: Pathway, index: dict[Key, int]) -> None:
        """Give each entry its places and its least stay, and tie the events of a move together."""
        for task, following in zip_longest(pathway.route, pathway.route[1:]):
            number = index[entry_of(task)]
            entry = self.events[number]
            leaving = self.events[index[entry_of(following) if following else HOME]]
            together = [other for other in pathway.team(task) if other.kind != OFFSTAGE]
            allowed = frozenset.intersection(*(other.allowed for other in together))
            entry.places = sorted({self.place_number[name] for name in allowed})
            entry.least_stay = max(other.minutes for other in together) // self.slot
            leaving.stay = number
            if task.kind != WAIT:
                self.events[index[start_of(task)]].stay = number
            if any(other.kind in EXACT for other in together):
                self.events[index[start_of(task)]].tied = Lag(number, 0)
                leaving.tied = Lag(number, entry.least_stay)
                entry.lingers = False
            if following and task.kind == following.kind == CARE:
                leaving.stays_put = task.allowed == following.allowed

    def _hold_the_past(self, now: int) -> None:
        """Fix what has happened before ``now``, and let nothing else happen before then."""
        for event in self.events:
            event.earliest = max(self.now, self.arrivals[event.patient])
            if event.is_entry and event.stay == NONE:  # the first place is entered on arrival
                event.latest = self.last_arrivals[event.patient]
                event.earliest = min(event.earliest, event.latest)
        numbers = {patient.name: n for n, patient in enumerate(self.unit.patients)}
        for step in self.past:
            index = self.index[numbers[step.patient.name]]
            task = step.task
            if task.kind != OFFSTAGE:
                entry = self._fix(index[entry_of(task)], step.enter)
                entry.places = [self.place_number[step.place]]
            if task.name == step.patient.pathway.route[-1].name and step.leave < now:
                self._fix(index[HOME], step.leave)
            if task.kind != WAIT and step.start < now:
                self._fix(index[start_of(task)], step.start)
                self.jobs[self.job_of(index, task)].roles = [self.shift_of(step.role, step.member)]

    def _fix(self, number: int, minutes: int) -> Event:
        """Shrink an event's window to one slot, and return the event."""
        event = self.events[number]
        event.earliest = event.latest = self.slot_of(minutes)
        return event

    def _tighten_windows(self) -> None:
        """Carry the windows forwards along the lags, and keep the places that suit a whole stay."""
        for event in self.events:
            lags = (self.events[other].earliest + slots for other, slots in event.after)
            event.earliest = max([event.earliest, *lags])
            if event.tied:
                other, slots = event.tied
                event.latest = min(event.latest, self.events[other].latest + slots)
            for other, slots in event.within:
                event.latest = min(event.latest, self.events[other].latest + slots)
        for *entries, _ in self.stays:
            shared = set.intersection(*(set(self.events[entry].places) for entry in entries))
            for entry in entries:
                self.events[entry].places = self.best_of(sorted(shared))

    def _horizon(self) -> int:
        """Allow for doing everything in turn, once every patient and member of staff has come."""
        opens = [start for resource in self.resources for start, _ in resource.spells]
        all_have_come = max(self.now, *self.last_arrivals, *opens, *(b.latest for b in self.breaks))
        work = sum(job.slots for job in self.jobs) + sum(one.slots for one in self.breaks)
        for event in self.events:
            work += max((self.resources[place].cleaning for place in event.places), default=0)
        return all_have_come + work + 1

    def _weigh_events(self) -> None:
        """Write the objective as ``weights @ time + offset``, in whole points.

        Each slot of a stay costs the same. Each slot before a patient's first doctor also costs
        that patient's own weight.
        """
        unit, slot = self.unit, self.slot
        costs = [Fraction(1), *(patient.weight for patient in unit.patients)]
        costs += [target.cost / slot for target in unit.targets if target.cost]
        costs += [resource.surge_cost for resource in self.resources]
        costs += [resource.call_in_cost / slot for resource in self.resources]
        dearest = (sum(costs) + max(costs) * len(unit.patients) * slot) * self.horizon
        self.scale = round(1 / cost_step(costs, dearest, _FINEST_WEIGHT))
        self.point = float(slot) if self.makespan else slot / self.scale
        self.surge_points = np.array([self.in_points(r.surge_cost) for r in self.resources])
        self.call_in_points = np.array(
            [self.in_points(r.call_in_cost / slot) for r in self.resources]
        )
        self.targets: list[Lateness] = []
        for patient, index, last in zip(unit.patients, self.index, self.last, strict=True):
            arrival = index[entry_of(patient.pathway.route[0])]
            counted = [(last, self.scale)]
            if task := unit.first_with_a_doctor(patient.pathway):
                counted.append((index[start_of(task)], self.in_points(patient.weight)))
                target = target_of(unit.targets, patient.triage)
                if target and target.cost:
                    points = self.in_points(target.cost / slot)
                    self.targets.append(Lateness(arrival, counted[-1][0], target.minutes, points))
            for event, weight in counted:
                self.events[event].weight += weight
                if patient.comes_by > patient.arrival:
                    self.events[arrival].weight -= weight
        self.weights = np.array([event.weight for event in self.events])
        until_arrival = sum(event.weight * self.arrivals[event.patient] for event in self.events)
        self.offset = self.scale * sum(self.tail) - until_arrival

    def in_points(self, minutes_a_minute: Fraction) -> int:
        """The points of one slot at this cost, rounded down so that a bound stays a bound."""
        return math.floor(minutes_a_minute * self.scale)

    @cached_property
    def stays(self) -> list[list[int]]:
        """List each unbroken stay in one place, as its entries and then the entry that ends it."""
        found: list[list[int]] = []
        for span in self.spans:
            entries = [number for number in span if self.events[number].is_entry]
            for entry, following in pairwise(entries):
                if not self.events[entry].stays_put:
                    found.append([entry])
                found[-1].append(following)
        return found

    def empty_plan(self) -> Plan:
        by_event = np.full(len(self.events), NONE)
        by_break = np.full(len(self.breaks), NONE)
        return Plan(by_event, by_event.copy(), np.full(len(self.jobs), NONE), by_break)

    def points(self, time: Ints) -> int:
        """Return the objective in points, given each event's slot, but for what resources cost."""
        if self.makespan:
            return int((time[self.last] + self.tail).max()) - min(self.arrivals)
        points = int(self.weights @ time + self.offset)
        for since, event, minutes, each in self.targets:
            points += each * max(0, int(time[event] - time[since]) * self.slot - minutes)
        return points

    def value(self, plan: Plan) -> float:
        points = self.points(plan.time)
        if self.has_own_rules and not self.makespan:
            entries, endings = [stay[0] for stay in self.stays], [stay[-1] for stay in self.stays]
            slots = plan.time[endings] - plan.time[entries]
            points += int(self.surge_points[plan.place[entries]] @ slots)
            points += int(self.call_in_points[np.unique(plan.role)].sum())
        return points * self.point

    def least_value(self) -> float:
        """Return the objective if nobody had to wait for anyone else."""
        return self.points(np.array([event.earliest for event in self.events])) * self.point

    def deadlines(self, value: float) -> list[int]:
        """For each event, find its latest slot in a plan that is no worse than ``value``.

        The objective limits the events that it counts. Those limits are carried forwards along the
        ties, and then backwards along the lags.
        """
        latest = [min(event.latest, self.horizon) for event in self.events]
        if math.isfinite(value) and self.makespan:
            for last, tail in zip(self.last, self.tail, strict=True):
                latest[last] = min(
                    latest[last], round(value / self.point) - tail + min(self.arrivals)
                )
        elif math.isfinite(value):
            last_digits = 1e-14 * value  # which a float may have lost
            slack = round((value + last_digits - self.least_value()) / self.point)
            for number, event in enumerate(self.events):
                if event.weight > 0:
                    arrival = self.events[self.spans[event.patient].start]
                    delay = slack // event.weight + arrival.latest - arrival.earliest
                    latest[number] = min(latest[number], event.earliest + delay)
        for number, event in enumerate(self.events):
            if event.tied:
                latest[number] = min(latest[number], latest[event.tied.event] + event.tied.slots)
        for number in reversed(range(len(self.events))):
            for other, slots in self.events[number].after:
                latest[other] = min(latest[other], latest[number] - slots)
        return latest


def _lags(pathway: Pathway, slot: int) -> dict[Key, dict[Key, int]]:
    """For each event of a pathway, find the events that it must follow, and by how many slots.

    The result is in topological order, so an event comes after all that it follows.
    """
    entries = [*map(entry_of, pathway.route), HOME]
    next_entry = dict(pairwise(entries))
    after: dict[Key, dict[Key, int]] = defaultdict(dict, {entries[0]: {}})

    def require(earlier: Key, later: Key, minutes: int = 0) -> None:
        if later != earlier:
            after[later][earlier] = max(after[later].get(earlier, 0), minutes // slot)

    for task in pathway.tasks:
        entry, start = entry_of(task), start_of(task)
        if task.kind == OFFSTAGE:
            require(entries[0], start)
        elif task.kind == WAIT:
            require(entry, next_entry[entry])
        else:
            require(entry, start)
            require(start, next_entry[entry], task.minutes)
        for name in task.after:
            other = pathway.by_name[name]
            since = next_entry[entry_of(other)] if other.kind == WAIT else start_of(other)
            require(since, start if task.kind == OFFSTAGE else entry, other.minutes)
    return {key: after[key] for key in TopologicalSorter(after).static_order()}

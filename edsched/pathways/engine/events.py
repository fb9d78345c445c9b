"""Turns a unit's day into an event network with time lags and time windows.

Time counts in slots from the first arrival. A patient's day is a list of *events*: entering a
place, starting the tasks that start together, and at last going home. Every rule about time says
that one event is at least so long after another, or exactly so long. `Events` builds the network:

1. Pool the places that every task treats alike. A pool or a role is a *resource*.
2. Make each patient's events, with their lags, and a *job* for each task that takes staff.
3. Give each event a time window. The window of one that has already happened is a single slot, so
   every method reschedules without knowing that it does.
4. Carry the windows forwards along the lags, as in the critical path method.
5. Write the objective as a weight on each event's time.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from graphlib import TopologicalSorter
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from edsched.core.solving.cost_scale import cost_step
from edsched.core.solving.kernels import NONE, PLENTY, Ints
from edsched.core.solving.outline import Numbers
from edsched.core.wording import counted
from edsched.pathways.tables.columns import CARE, EXACT, MAKESPAN, OFFSTAGE, OUTSIDE, WAIT
from edsched.pathways.tables.instance import Pathway, Task, Unit
from edsched.pathways.tables.schedule import Step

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
    steps: Sequence[Step] | None = None  # a model's own, which may break rules that events cannot


class Resource(NamedTuple):
    """A role, or a pool of places. Which member or place it is to be is settled afterwards."""

    names: tuple[str, ...]
    capacity: int


@dataclass
class Job:
    """A task that takes a member of staff."""

    task: Task
    event: int
    slots: int
    roles: list[int]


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
    tied
        The event is at exactly this lag, as when a patient must leave a corridor at once.
    stay
        For an entry, the entry before. For a start, the entry that it happens in.
    stays_put
        Whether the entry is to the place that the patient is already in.
    least_stay, lingers
        The slots for which an entry holds its place at least, and whether it may do so for longer.
    weight
        The points that each slot of delay adds to the objective.
    """

    patient: int
    task: Task | None
    is_entry: bool
    stay: int = NONE
    places: list[int] = field(default_factory=list)
    jobs: list[int] = field(default_factory=list)
    after: list[Lag] = field(default_factory=list)
    tied: Lag | None = None
    stays_put: bool = False
    least_stay: int = 0
    lingers: bool = True
    earliest: int = 0
    latest: int = PLENTY
    weight: int = 0


class Events(Numbers):
    """The events and jobs of a unit, by number. Each event comes after those that it waits for.

    Attributes
    ----------
    spans, index
        For each patient, the numbers of their events, and each of those by its `Key`.
    last, tail
        For each patient: their stay counts until ``tail`` slots after the event ``last``.
    scale
        The objective is counted in whole points, and a slot of one patient's stay costs this many.
    point
        The minutes that one point is worth.
    horizon
        If there is any plan, one of the best has ended by this slot.
    """

    def __init__(
        self, unit: Unit, past: Sequence[Step] = (), now: int = 0, pooled: bool = True
    ) -> None:
        self.unit = unit
        self.past = past
        self.makespan = unit.objective == MAKESPAN
        self.slot = unit.slot_minutes
        self.zero = min(patient.arrival for patient in unit.patients)
        self.now = max(0, self.slot_of(now))
        self.arrivals = [self.slot_of(patient.arrival) for patient in unit.patients]

        # A patient who was added late enters a place in the past, among stays whose box is known.
        known = {step.patient.name for step in past}
        was_added_late = any(p.name not in known and p.arrival < now for p in unit.patients)
        pools = _pools(unit, pooled and not was_added_late)
        roles = [Resource((role.name,), _amount(role.count)) for role in unit.staff]
        self.resources = pools + roles
        self.place_number = {name: n for n, pool in enumerate(pools) for name in pool.names}
        self.role_number = {role.name: n for n, role in enumerate(unit.staff, len(pools))}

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
        self._hold_the_past(now)
        self._tighten_windows()
        self.horizon = max(self.now, *self.arrivals) + sum(job.slots for job in self.jobs) + 1
        self._weigh_events()

    def slot_of(self, minutes: int) -> int:
        """Return the first slot that begins at this minute or later."""
        return math.ceil((minutes - self.zero) / self.slot)

    def clock(self, slot: int) -> str:
        return self.unit.timeline.format(self.zero + slot * self.slot)

    def amounts(self, resources: Sequence[int]) -> str:
        """Put resources in words: ``box 1, box 2 can hold 2 patients; nurse: 3 on duty``."""
        words = []
        for resource in resources:
            names, capacity = self.resources[resource]
            if resource in self.role_number.values():
                words.append(f"{names[0]}: {capacity} on duty")
            else:
                words.append(f"{', '.join(names)} can hold {counted(capacity, 'patient')}")
        return "; ".join(words)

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
        roles = self._choices([self.role_number[role] for role in task.roles])
        self.jobs.append(Job(task, event, task.minutes // self.slot, roles))
        return len(self.jobs) - 1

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

    def _choices(self, resources: list[int]) -> list[int]:
        """Keep only an unlimited resource if there is one, since no other choice is better."""
        unlimited = [number for number in resources if self.resources[number].capacity == PLENTY]
        return unlimited[:1] or resources

    def _hold_the_past(self, now: int) -> None:
        """Fix what has happened before ``now``, and let nothing else happen before then."""
        for event in self.events:
            event.earliest = max(self.now, self.arrivals[event.patient])
            if event.is_entry and event.stay == NONE:  # the first place is entered on arrival
                event.earliest = event.latest = self.arrivals[event.patient]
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
                start = self._fix(index[start_of(task)], step.start)
                for job in start.jobs:
                    if self.jobs[job].task == task:
                        self.jobs[job].roles = [self.role_number[step.role]]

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
        for *entries, _ in self.stays():
            shared = set.intersection(*(set(self.events[entry].places) for entry in entries))
            for entry in entries:
                self.events[entry].places = self._choices(sorted(shared))

    def _weigh_events(self) -> None:
        """Write the objective as ``weights @ time + offset``, in whole points.

        Each slot of a stay costs the same. Each slot before a patient's first doctor also costs
        that patient's own weight.
        """
        patients = self.unit.patients
        weights = [patient.weight for patient in patients]
        dearest = (sum(weights) + Fraction(len(patients))) * self.horizon
        self.scale = round(1 / cost_step([Fraction(1), *weights], dearest, _FINEST_WEIGHT))
        self.point = float(self.slot) if self.makespan else self.slot / self.scale
        doctors = {role.name for role in self.unit.staff if role.doctor}
        for patient, index, last in zip(patients, self.index, self.last, strict=True):
            self.events[last].weight += self.scale
            medical = [t for t in patient.pathway.tasks if t.roles and doctors.issuperset(t.roles)]
            if medical:
                first_doctor = self.events[index[start_of(medical[0])]]
                first_doctor.weight += math.floor(patient.weight * self.scale)
        self.weights = np.array([event.weight for event in self.events])
        until_arrival = sum(event.weight * self.arrivals[event.patient] for event in self.events)
        self.offset = self.scale * sum(self.tail) - until_arrival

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
        return Plan(by_event, by_event.copy(), np.full(len(self.jobs), NONE))

    def points(self, time: Ints) -> int:
        """Return the objective in points, given each event's slot."""
        if self.makespan:
            return int((time[self.last] + self.tail).max())
        return int(self.weights @ time + self.offset)

    def value(self, plan: Plan) -> float:
        return self.points(plan.time) * self.point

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
                latest[last] = min(latest[last], round(value / self.point) - tail)
        elif math.isfinite(value):
            last_digits = 1e-14 * value  # which a float may have lost
            slack = round((value + last_digits - self.least_value()) / self.point)
            for number, event in enumerate(self.events):
                if event.weight:
                    latest[number] = min(latest[number], event.earliest + slack // event.weight)
        for number, event in enumerate(self.events):
            if event.tied:
                latest[number] = min(latest[number], latest[event.tied.event] + event.tied.slots)
        for number in reversed(range(len(self.events))):
            for other, slots in self.events[number].after:
                latest[other] = min(latest[other], latest[number] - slots)
        return latest


def _amount(number: int | None) -> int:
    return PLENTY if number is None else number


def _pools(unit: Unit, pooled: bool) -> list[Resource]:
    """Group the places that every task treats alike, or leave each alone if not ``pooled``."""
    kinds = {task.allowed for pathway in unit.pathways for task in pathway.tasks}
    alike = defaultdict(list)
    for place in unit.places:
        uses = tuple(place.name in allowed for allowed in kinds)
        alike[uses if pooled and place.capacity else place.name].append(place)
    return [
        Resource(tuple(p.name for p in places), sum(_amount(p.capacity) for p in places))
        for places in alike.values()
    ]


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

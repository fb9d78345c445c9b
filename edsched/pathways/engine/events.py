"""A unit's day as events, with the lags and windows that every method must keep.

Time counts in slots from the first arrival. A patient's day is a list of events: entering a place,
starting the tasks that start together, and at last going home. Every rule about time says that one
event is at least so long after another, or exactly so long. What has already happened is an event
whose window has shrunk to one slot, so every method reschedules without knowing that it does.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edsched.core.solving.cost_scale import cost_step
from edsched.core.solving.kernels import NONE, PLENTY, Ints
from edsched.core.solving.outline import Numbers
from edsched.core.wording import counted
from edsched.pathways.tables.columns import CARE, EXACT, MAKESPAN, OFFSTAGE, OUTSIDE, WAIT
from edsched.pathways.tables.instance import Pathway, Patient, Task, Unit
from edsched.pathways.tables.schedule import Step

_FINEST_WEIGHT = Fraction(1, 10**6)
Key = tuple[str | None, bool]  # an event's task or None for going home, and whether it is an entry


class Plan(NamedTuple):
    time: Ints  # by event
    place: Ints  # by event: a resource, or NONE for a start and for going home
    role: Ints  # by job
    steps: Sequence[Step] | None = None  # a model's own, which may break rules that events cannot


class Resource(NamedTuple):
    """A role, or places that every task treats alike. Who or which is settled afterwards."""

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
    """``task`` leads the stay or the start, and is None for going home.

    Attributes
    ----------
    after
        Pairs of an event and slots: this one is at least that much later.
    tied
        An event and slots: this one is exactly that much later, if that is so of any.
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
    after: list[tuple[int, int]] = field(default_factory=list)
    tied: tuple[int, int] | None = None
    stays_put: bool = False
    least_stay: int = 0
    lingers: bool = True
    earliest: int = 0
    latest: int = PLENTY
    weight: int = 0


class Events(Numbers):
    """Events and jobs by position, a patient's in a row and each after those that it waits for.

    Attributes
    ----------
    index
        By patient and key, the event. ``spans`` has all of each patient's.
    last, tail
        By patient: the stay counts until ``tail`` slots after the event ``last``.
    scale
        The points for a slot of one patient's stay.
    point
        The minutes that one point of the objective is worth.
    horizon
        Some best plan, if there is any plan, has ended by then.
    """

    def __init__(
        self, unit: Unit, past: Sequence[Step] = (), now: int = 0, pooled: bool = True
    ) -> None:
        self.unit, self.past, self.slot = unit, past, unit.slot_minutes
        self.zero = min(patient.arrival for patient in unit.patients)
        self.now = max(0, self.slot_of(now))
        # A latecomer to the tables enters a place in the past, among stays whose box is known.
        known = {step.patient.name for step in past}
        pooled &= all(p.name in known or p.arrival >= now for p in unit.patients)
        self.resources = _pools(unit, pooled)
        self.place_number = {
            name: r for r, pool in enumerate(self.resources) for name in pool.names
        }
        self.role_number = {role.name: len(self.resources) + n for n, role in enumerate(unit.staff)}
        self.resources += [Resource((role.name,), _amount(role.count)) for role in unit.staff]
        self.makespan = unit.objective == MAKESPAN
        self.events: list[Event] = []
        self.jobs: list[Job] = []
        self.index: list[dict[Key, int]] = []
        self.spans: list[range] = []
        self.last: list[int] = []
        self.tail: list[int] = []
        self.arrivals = [self.slot_of(patient.arrival) for patient in unit.patients]
        in_use = {patient.pathway.name: patient.pathway for patient in unit.patients}
        lags = {name: _lags(pathway, self.slot) for name, pathway in in_use.items()}
        for number, patient in enumerate(unit.patients):
            self._add(number, patient, lags[patient.pathway.name])
        self._hold_the_past(now)
        self._tighten_windows()
        self.horizon = max(self.now, *self.arrivals) + sum(job.slots for job in self.jobs) + 1
        self._weigh_events()

    def slot_of(self, minutes: int) -> int:
        """Return the first slot that begins at this minute or later."""
        return -((self.zero - minutes) // self.slot)

    def clock(self, slot: int) -> str:
        return self.unit.timeline.format(self.zero + slot * self.slot)

    def amounts(self, resources: Sequence[int]) -> str:
        """``box 1, box 2 can hold 2 patients; nurse: 3 on duty``."""
        words = []
        for resource in resources:
            names, capacity = self.resources[resource]
            if resource in self.role_number.values():
                words.append(f"{names[0]}: {capacity} on duty")
            else:
                words.append(f"{', '.join(names)} can hold {counted(capacity, 'patient')}")
        return "; ".join(words)

    def _add(self, number: int, patient: Patient, after: dict[Key, dict[Key, int]]) -> None:
        """Add one patient's events and jobs, given the lags of their pathway."""
        pathway, first = patient.pathway, len(self.events)
        index = {key: first + place for place, key in enumerate(after)}
        for (name, is_entry), own in index.items():
            task = pathway.by_name[name] if name else None
            lags = [(index[key], slots) for key, slots in after[name, is_entry].items()]
            event = Event(number, task, is_entry, after=lags)
            self.events.append(event)
            team = pathway.team(task) if task and not is_entry else ()
            for member in team:
                event.jobs.append(len(self.jobs))
                roles = self._choices([self.role_number[role] for role in member.roles])
                self.jobs.append(Job(member, own, member.minutes // self.slot, roles))
        self.index.append(index)
        self.spans.append(range(first, len(self.events)))
        self._add_stays(patient, index)
        last = pathway.route[-1]
        if last.kind in (CARE, OUTSIDE):
            self.last.append(index[last.name, False])
            self.tail.append(self.events[index[last.name, True]].least_stay)
        else:
            self.last.append(index[last.name, True])
            self.tail.append(0)

    def _weigh_events(self) -> None:
        """Each slot of a stay costs the same, and each before the first doctor its own weight."""
        patients = self.unit.patients
        weights = [patient.weight for patient in patients]
        dearest = (sum(weights) + Fraction(len(patients))) * self.horizon
        self.scale = round(1 / cost_step([Fraction(1), *weights], dearest, _FINEST_WEIGHT))
        self.point = self.slot / (1 if self.makespan else self.scale)
        doctors = {role.name for role in self.unit.staff if role.doctor}
        for patient, index, last in zip(patients, self.index, self.last, strict=True):
            self.events[last].weight += self.scale
            medical = [t for t in patient.pathway.tasks if t.roles and doctors >= {*t.roles}]
            if medical:
                first_doctor = self.events[index[medical[0].leader, False]]
                first_doctor.weight += math.floor(patient.weight * self.scale)
        self.weights = np.array([event.weight for event in self.events])
        self.offset = self.scale * sum(self.tail)
        self.offset -= sum(event.weight * self.arrivals[event.patient] for event in self.events)

    def _add_stays(self, patient: Patient, index: dict[Key, int]) -> None:
        """Give each entry its places and least stay, and tie the events of a move together."""
        route = patient.pathway.route
        for task, following in zip(route, (*route[1:], None), strict=True):
            own = index[task.name, True]
            leave = self.events[index[following.name if following else None, True]]
            team = [member for member in patient.pathway.team(task) if member.kind != OFFSTAGE]
            allowed = frozenset.intersection(*(member.allowed for member in team))
            entry = self.events[own]
            leave.stay = own
            entry.places = sorted({self.place_number[name] for name in allowed})
            entry.least_stay = max(member.minutes for member in team) // self.slot
            if task.kind != WAIT:
                start = self.events[index[task.name, False]]
                start.stay = own
            if any(member.kind in EXACT for member in team):
                start.tied = (own, 0)
                leave.tied = (own, entry.least_stay)
                entry.lingers = False
            if following and task.kind == following.kind == CARE:
                leave.stays_put = task.allowed == following.allowed

    def _choices(self, resources: list[int]) -> list[int]:
        """What is unlimited is as good as any other choice."""
        unlimited = [r for r in resources if self.resources[r].capacity == PLENTY]
        return unlimited[:1] or resources

    def _hold_the_past(self, now: int) -> None:
        """Fix what has happened before ``now``, and let nothing else happen before then."""
        for event in self.events:
            event.earliest = max(self.now, self.arrivals[event.patient])
            if event.is_entry and event.stay == NONE:
                event.earliest = event.latest = self.arrivals[event.patient]
        numbers = {patient.name: n for n, patient in enumerate(self.unit.patients)}
        for step in self.past:
            index, task = self.index[numbers[step.patient.name]], step.task
            if task.kind != OFFSTAGE:
                entry = self._fix(index[task.leader, True], step.enter)
                entry.places = [self.place_number[step.place]]
            if task.name == step.patient.pathway.route[-1].name and step.leave < now:
                self._fix(index[None, True], step.leave)
            if task.kind != WAIT and step.start < now:
                start = self._fix(index[task.leader, False], step.start)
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
                event.latest = min(event.latest, self.events[event.tied[0]].latest + event.tied[1])
        for chain in self.stays():
            entries = [self.events[number] for number in chain[:-1]]
            shared = sorted(set.intersection(*(set(entry.places) for entry in entries)))
            for entry in entries:
                entry.places = self._choices(shared)

    def stays(self) -> list[list[int]]:
        """Each unbroken stay in one place: its entries, and then the entry that ends it."""
        found: list[list[int]] = []
        for span in self.spans:
            for one, later in pairwise(n for n in span if self.events[n].is_entry):
                if not self.events[one].stays_put:
                    found.append([one])
                found[-1].append(later)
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
        """The objective if nobody had to wait for anyone else."""
        return self.points(np.array([event.earliest for event in self.events])) * self.point

    def deadlines(self, value: float) -> list[int]:
        """By event, a slot by which it has happened in some best plan, if a plan has ``value``."""
        latest = [min(event.latest, self.horizon) for event in self.events]
        if math.isfinite(value):
            last_digits = 1e-14 * value  # which a float may have lost
            slack = round((value + last_digits - self.least_value()) / self.point)
            for number, event in enumerate(self.events):
                if self.makespan and number == self.last[event.patient]:
                    done_by = round(value / self.point) - self.tail[event.patient]
                    latest[number] = min(latest[number], done_by)
                elif event.weight and not self.makespan:
                    latest[number] = min(latest[number], event.earliest + slack // event.weight)
        for number, event in enumerate(self.events):
            if event.tied:
                latest[number] = min(latest[number], latest[event.tied[0]] + event.tied[1])
        for number, event in reversed(list(enumerate(self.events))):
            for other, slots in event.after:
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
    """For each event, the events that it must follow, and by how many slots. Those come first."""
    names = [*(task.name for task in pathway.route), None]
    leave = {one: (later, True) for one, later in pairwise(names)}
    after: dict[Key, dict[Key, int]] = defaultdict(dict)

    def require(later: Key, one: Key, minutes: int) -> None:
        if later != one:
            after[later][one] = max(after[later].get(one, 0), minutes // slot)

    after[names[0], True] = {}
    for task in pathway.tasks:
        entry, start = (task.leader, True), (task.leader, False)
        if task.kind == OFFSTAGE:
            require(start, (names[0], True), 0)
        elif task.kind == WAIT:
            require(leave[task.leader], entry, 0)
        else:
            require(start, entry, 0)
            require(leave[task.leader], start, task.minutes)
        for other in (pathway.by_name[name] for name in task.after):
            ended = leave[other.name] if other.kind == WAIT else (other.leader, False)
            require(start if task.kind == OFFSTAGE else entry, ended, other.minutes)
    order = TopologicalSorter({key: list(lags) for key, lags in after.items()}).static_order()
    return {key: after[key] for key in order}

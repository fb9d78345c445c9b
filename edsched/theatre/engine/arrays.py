"""A day in slots, for the methods. The checker does not use this file.

Hours, time windows, a surgeon's rooms and what has already started all become one thing: the slots
in which an operation may start in each room, and with each person. So every method reschedules
without knowing that it does. `Arrays` is made once from a day, and no method changes it.

With relief, the day is cut into *periods* wherever someone's hours end, and a case has a team for
each period that it reaches into. A *duty* is one anaesthetist or nurse in one period. With no
relief there is one period, and a duty is simply a person. Two cases that share a period overlap in
it if they overlap at all, so the cases of a duty can be kept apart as wholes.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from edsched.core.reading.midnight import joined
from edsched.core.reading.timeline import ALWAYS, Spell
from edsched.core.solving.budget import checkpoint
from edsched.core.solving.cost_scale import cost_step
from edsched.core.solving.outline import Numbers
from edsched.theatre.engine.beds import with_beds
from edsched.theatre.tables.columns import (
    ANAESTHETIST,
    EMERGENCY,
    NURSE,
    RANKED,
    RENEWABLE,
    ROLES,
    USUAL_TEAM,
    WEIGHTED,
)
from edsched.theatre.tables.instance import Day, Operation, Person
from edsched.theatre.tables.schedule import Booking, table


class Placed(NamedTuple):
    """When, where and with whom a case is done."""

    start: int
    room: str
    crew: tuple[str, ...]  # the anaesthetists and the nurses, in the order in which they join
    bed: int | None = None  # only the paper's model numbers its beds

    def is_at(self, start: int, room: str) -> bool:
        return self.start == start and self.room == room


Plan = dict[str, Placed]  # by operation


class Duty(NamedTuple):
    name: str
    period: int


class Resource(NamedTuple):
    """Something that cases share: how many there are by slot, and how many each case takes."""

    capacity: list[int]
    users: dict[str, int]


class TeamRule(NamedTuple):
    """In a period, a case has ``size`` of these duties: exactly, or else at least."""

    period: int
    duties: list[str]
    size: int
    is_exact: bool


@dataclass
class Case:
    """An operation in slots. ``rooms``, ``crew`` and ``periods`` give the slots in which it may
    start: in each room, with each duty, and so as to reach into each period."""

    operation: Operation
    slots: int
    recovery: int
    turnover: int
    rank: int | None  # 0 for high priority, and None for an emergency
    points: int  # its weight, as a whole number
    team_size: dict[str, int]  # by role
    rooms: dict[str, list[int]]
    crew: dict[str, list[int]]
    periods: dict[int, list[int]]

    @cached_property
    def starts(self) -> list[int]:
        """The slots in which it may start in some room."""
        distinct = {id(starts): starts for starts in self.rooms.values()}  # most rooms share a list
        return sorted(set().union(*distinct.values()))

    @property
    def stay(self) -> int:
        """The slots for which it has its patient."""
        return self.slots + self.recovery


class Arrays(Numbers):
    """The numbers of a day. Slot 0 starts when the first room opens.

    Attributes
    ----------
    kept
        The bookings that had started by ``now``, by operation.
    earlier
        An earlier schedule as a plan. It may have operations that the day has not.
    horizon
        The minutes by which every case ends. If it is given, a room with no closing time stays
        open that long.
    liked
        For each person, those with whom they score at least the threshold.
    emergencies
        Those that have not started, in the order in which they have a claim.
    patients
        The operations of each patient who has several.
    makespan
        Whether the models that know no risk minimize the makespan.
    point
        The minutes that one point of the objective is worth.
    """

    def __init__(
        self,
        day: Day,
        kept: Sequence[Booking] = (),
        now: int = -ALWAYS,
        earlier: Sequence[Booking] = (),
        horizon: int | None = None,
    ) -> None:
        self.day = day
        self.slot = day.slot_minutes
        self.horizon = horizon or day.closes - day.opens
        self.slots = self.horizon // self.slot
        self.rooms = _room_hours(day, horizon)

        self.now = now
        self.kept = {booking.operation.name: booking for booking in kept}
        self.earlier = self.plan_of(earlier)
        self._earlier_beds = {booking.operation.name: booking.bed for booking in earlier}

        self.people = day.people
        self.role = {role: [p.name for p in day.staff if p.role == role] for role in ROLES}
        self.surgeons = list(dict.fromkeys(s for o in day.operations for s in o.surgeons))
        self.liked = _liked(day)
        self.periods = _periods(day, self.horizon)
        self.duties = {
            _duty_name(person.name, period): Duty(person.name, period)
            for period in range(len(self.periods))
            for person in day.staff
            if person.role in USUAL_TEAM
        }
        self.hours_of = {name: self._hours(duty) for name, duty in self.duties.items()}
        self._in_some_team_of = cache(self._in_some_team)

        self.makespan = day.objective != WEIGHTED
        latest = self.horizon + max(o.recovery_minutes for o in day.operations)
        weights = [day.weight(operation) for operation in day.operations]
        self._step = cost_step(day.weights, dearest=sum(weights, Fraction()) * latest)
        self.point = float(self.slot if self.makespan else self.slot * self._step)
        if not self.makespan:
            self.value_error = float(latest * sum(weight % self._step for weight in weights))

        self.cases = {operation.name: self._case(operation) for operation in day.operations}
        self.patients = _patients_with_several(day)
        waiting = (o for o in day.operations if o.priority == EMERGENCY and o.name not in self.kept)
        self.emergencies = [operation.name for operation in sorted(waiting, key=self.window)]
        self._pairs_anaesthetists = any(c.team_size[ANAESTHETIST] > 1 for c in self.cases.values())

    # Time

    def minutes(self, slot: int) -> int:
        """When a slot starts, on the day's timeline."""
        return self.day.opens + slot * self.slot

    def clock(self, slot: int) -> str:
        return self.day.timeline.format(self.minutes(slot))

    def within(self, spells: Iterable[Spell], slots: int, starts: Sequence[int]) -> list[int]:
        """Keep those of the sorted ``starts`` from which so many slots lie inside one spell."""
        found: list[int] = []
        for begins, ends in spells:
            first = math.ceil((begins - self.day.opens) / self.slot)
            last = (ends - self.day.opens) // self.slot - slots
            found += starts[bisect_left(starts, first) : bisect_left(starts, last + 1)]
        return found

    def window(self, operation: Operation) -> tuple[int, int]:
        """An operation's earliest start and its latest, in minutes."""
        if kept := self.kept.get(operation.name):
            return kept.start, kept.start
        first = self.day.opens if operation.earliest_start is None else operation.earliest_start
        last = ALWAYS if operation.latest_start is None else operation.latest_start
        return max(first, self.now), last

    def hours_for(self, room: str, operations: Iterable[Operation]) -> tuple[Spell, ...]:
        """When some of these could be in a room. An emergency may run on between its sessions."""
        spells = self.rooms[room]
        if any(operation.priority == EMERGENCY for operation in operations):
            return (Spell(spells[0].start, spells[-1].end),)
        return spells

    def starts_while_open(self, operation: Operation, room: str, starts: list[int]) -> list[int]:
        """Keep the starts that a room's hours allow. An emergency still starts in a session."""
        slots = operation.minutes // self.slot
        starts = self.within(self.hours_for(room, [operation]), slots, starts)
        if operation.priority != EMERGENCY:
            return starts
        begun = [Spell(start, end + self.slot - 1) for start, end in self.rooms[room]]
        return self.within(joined(begun), 1, starts)

    # Cases

    def _case(self, operation: Operation) -> Case:
        """Work out every start that an operation could have if it were the only one."""
        checkpoint()
        surgeons = [self.people[name] for name in operation.surgeons]
        kept = self.kept.get(operation.name)
        slots = operation.minutes // self.slot
        first, last = self.window(operation)
        ends_by = min(last + operation.minutes, self.minutes(self.slots))
        starts = self.within([Spell(first, ends_by)], slots, range(self.slots))
        for surgeon in surgeons:
            starts = self.within(surgeon.spells, slots, starts)
        periods = self._reaching(operation, starts)

        @cache  # most rooms and people have the same hours
        def starts_in(spells: tuple[Spell, ...], period: int | None = None) -> list[int]:
            return self.within(spells, slots, starts if period is None else periods[period])

        rooms = {}
        candidates = [kept.room] if kept else self.day.booked_rooms(operation)
        for room in candidates or self.rooms:
            if operation.priority == EMERGENCY:
                rooms[room] = self.starts_while_open(operation, room, starts)
            else:
                rooms[room] = starts_in(self.rooms[room])
            for surgeon in surgeons:
                if surgeon.rooms or surgeon.blocks:
                    rooms[room] = self.within(surgeon.spells_in(room), slots, rooms[room])
        helpers = kept.crew if kept else self.possible(operation)
        crew = {
            duty: starts_in(self.hours_of[duty], period)
            for duty, (name, period) in self.duties.items()
            if name in helpers
        }
        return Case(
            operation,
            slots,
            recovery=operation.recovery_minutes // self.slot,
            turnover=math.ceil(self.day.turnover(operation) / self.slot),
            rank=RANKED.index(operation.priority) if operation.priority in RANKED else None,
            points=self.day.weight(operation) // self._step,
            team_size=self.day.team_size(operation),
            rooms={name: own for name, own in rooms.items() if own},
            crew={name: own for name, own in crew.items() if own},
            periods={period: own for period, own in enumerate(periods) if own},
        )

    def _reaching(self, operation: Operation, starts: Sequence[int]) -> list[list[int]]:
        """For each period, those starts from which the operation reaches into it."""
        reach = operation.minutes - 1
        slots = operation.minutes // self.slot
        return [self.within([Spell(a - reach, b + reach)], slots, starts) for a, b in self.periods]

    def _with_cases(self, changed: dict[str, Case]) -> "Arrays":
        other = copy(self)
        other.cases = self.cases | changed
        return other

    def unpruned(self) -> "Arrays":
        """This day with every start, room and duty open to every case, whatever the rules say."""
        cases = {}
        for name, case in self.cases.items():
            starts = list(range(self.slots - case.slots + 1))
            periods = dict(enumerate(self._reaching(case.operation, starts)))
            crew = {
                duty: periods[period]
                for duty, (person, period) in self.duties.items()
                if case.team_size[self.people[person].role]
            }
            rooms = dict.fromkeys(self.rooms, starts)
            cases[name] = replace(case, rooms=rooms, crew=crew, periods=periods)
        return self._with_cases(cases)

    def with_start(self, name: str, start: int) -> "Arrays":
        """This day with one case's start fixed."""
        case = self.cases[name]
        rooms = {room: [start] for room in case.rooms if start in case.rooms[room]}
        return self._with_cases({name: replace(case, rooms=rooms)})

    def pinned(self, plan: Plan, loose: Collection[str] = ()) -> "Arrays":
        """This day with the plan's times and rooms fixed. Cases in a ``loose`` room may still move
        within those rooms."""
        cases = {}
        for name, case in self.cases.items():
            if plan[name].room in loose:
                rooms = {room: starts for room, starts in case.rooms.items() if room in loose}
            else:
                rooms = {plan[name].room: [plan[name].start]}
            cases[name] = replace(case, rooms=rooms)
        return self._with_cases(cases)

    # Teams

    @property
    def has_relief(self) -> bool:
        """Whether anyone may hand over during a case."""
        return len(self.periods) > 1

    def person(self, duty: str) -> Person:
        return self.people[self.duties[duty].name]

    def _hours(self, duty: Duty) -> tuple[Spell, ...]:
        """A duty's hours, as if they went on wherever they reach the edge of its period."""
        first, last = self.periods[duty.period]
        return tuple(
            Spell(-ALWAYS if start <= first else start, ALWAYS if end >= last else end)
            for start, end in self.people[duty.name].spells
            if start < last and first < end
        )

    def possible(self, operation: Operation) -> set[str]:
        """The anaesthetists and nurses whom affinity leaves for an operation."""
        helpers = frozenset(self.role[ANAESTHETIST] + self.role[NURSE])
        liked = helpers.intersection(*(self.liked[surgeon] for surgeon in operation.surgeons))
        size = self.day.team_size(operation)
        if size[ANAESTHETIST] >= 1 and size[NURSE] >= 2:
            return self._in_some_team_of(liked)
        return {name for name in liked if size[self.people[name].role]}

    def _in_some_team(self, people: frozenset[str]) -> set[str]:
        """Keep those who are in some team of an anaesthetist and two nurses who all get on."""
        found: set[str] = set()
        for anaesthetist in people.intersection(self.role[ANAESTHETIST]):
            nurses = people.intersection(self.liked[anaesthetist], self.role[NURSE])
            if any(not nurses.isdisjoint(self.liked[nurse]) for nurse in nurses):
                found.add(anaesthetist)
                found |= {n for n in nurses - found if not nurses.isdisjoint(self.liked[n])}
        return found

    def team_rules(self, case: Case) -> Iterator[TeamRule]:
        """In each period, a case has its number of each role, and a nurse for each skill."""
        for period in case.periods:
            own = {d: self.person(d) for d in case.crew if self.duties[d].period == period}
            for role, size in case.team_size.items():
                if size:
                    yield TeamRule(period, [d for d in own if own[d].role == role], size, True)
            for skill in case.operation.skills:
                skilled = [d for d in own if own[d].role == NURSE and skill in own[d].skills]
                yield TeamRule(period, skilled, 1, False)

    def stays(self, case: Case, duties: Iterable[str]) -> Iterator[tuple[str, str, int]]:
        """Whoever's hours go on must stay with a case. Yield each such duty, the same person's
        next duty, and the period of that."""
        for duty in duties:
            name, period = self.duties[duty]
            goes_on = any(a < self.periods[period].end < b for a, b in self.people[name].spells)
            later = _duty_name(name, period + 1)
            if goes_on and later in case.crew:
                yield duty, later, period + 1

    def dislikes(self, duties: Iterable[str]) -> Iterator[tuple[str, str]]:
        """The pairs among these duties or people who could be in a team, but for their affinity."""
        listed = [(duty, self.duties.get(duty, Duty(duty, 0))) for duty in duties]
        for place, (one, own) in enumerate(listed):
            for other, its in listed[:place]:
                if own.period == its.period and its.name not in self.liked[own.name]:
                    roles = self.people[own.name].role, self.people[its.name].role
                    if NURSE in roles or self._pairs_anaesthetists:
                        yield one, other

    def crew_of(self, duties: Iterable[str]) -> tuple[str, ...]:
        """List people in the order in which they join. One who comes back is there twice."""
        chosen = sorted((self.duties[duty] for duty in duties), key=lambda duty: duty.period)
        return tuple(
            name
            for name, period in chosen
            if (name, period - 1) not in chosen
            or any(end == self.periods[period].start for _, end in self.people[name].spells)
        )

    # Resources

    def present(self, spells_of_each: Iterable[Sequence[Spell]]) -> list[int]:
        """Count how many of these are there for the whole of each slot."""
        count = [0] * self.slots
        for spells in spells_of_each:
            for slot in self.within(spells, 1, range(self.slots)):
                count[slot] += 1
        return count

    def on_duty(self, role: str, skill: str = "") -> list[int]:
        """Count a role by slot. With relief, it is enough to be there as the slot starts."""
        later = self.slot - 1 if self.has_relief else 0
        people = (self.people[name] for name in self.role[role])
        able = (person for person in people if not skill or skill in person.skills)
        return self.present([Spell(a, b + later)] for person in able for a, b in person.spells)

    def pools(self) -> list[Resource]:
        """Rooms and staff, counted and not named. The first pool is the rooms. A role of which all
        cases take the same number only limits how many rooms can be staffed."""
        rooms = self.present(self.hours_for(room, self.day.operations) for room in self.rooms)
        others = []
        for role in USUAL_TEAM:
            users = {n: c.team_size[role] for n, c in self.cases.items() if c.team_size[role]}
            sizes = set(users.values())
            if len(users) == len(self.cases) and len(sizes) == 1:
                teams = [count // min(sizes) for count in self.on_duty(role)]
                rooms = list(map(min, rooms, teams))
            elif users:
                others.append(Resource(self.on_duty(role), users))
        for skill in self.skills():
            users = {name: 1 for name, case in self.cases.items() if skill in case.operation.skills}
            others.append(Resource(self.on_duty(NURSE, skill), users))
        return [Resource(rooms, dict.fromkeys(self.cases, 1)), *others]

    def skills(self) -> list[str]:
        """The skills that some case needs."""
        return list(dict.fromkeys(skill for o in self.day.operations for skill in o.skills))

    def renewables(self) -> dict[str, Resource]:
        """The renewable equipment that some case needs, by name."""
        found = {}
        for item in self.day.equipment:
            users = self.users(item.name)
            if item.kind == RENEWABLE and users:
                spans = ((self.minutes(t), self.minutes(t + 1)) for t in range(self.slots))
                found[item.name] = Resource([item.available(*span) for span in spans], users)
        return found

    def single_devices(self) -> list[dict[str, int]]:
        """The users of each renewable of which there is only one."""
        return [users for capacity, users in self.renewables().values() if max(capacity) == 1]

    def users(self, resource: str) -> dict[str, int]:
        """How many of a resource each case needs, if it needs any."""
        return {
            o.name: n for o in self.day.operations for name, n in o.needs if name == resource and n
        }

    # Plans

    def value(self, plan: Plan) -> float:
        """The makespan, or the weighted sum of the ends of recoveries, in minutes."""
        ends = {name: plan[name].start + case.stay for name, case in self.cases.items()}
        if self.makespan:
            return max(ends.values()) * self.point
        return sum(self.cases[name].points * end for name, end in ends.items()) * self.point

    def allows(self, plan: Plan) -> bool:
        """Whether a plan has every case, each in a room and at a time that are open to it."""
        return plan.keys() == self.cases.keys() and all(
            at.start in self.cases[name].rooms.get(at.room, ()) for name, at in plan.items()
        )

    def plan_of(self, bookings: Iterable[Booking]) -> Plan:
        return {
            b.operation.name: Placed((b.start - self.day.opens) // self.slot, b.room, b.crew)
            for b in bookings
        }

    def table(self, plan: Plan) -> pd.DataFrame:
        """The schedule that users see, with its beds."""
        bookings = [self._booking(name, plan[name]) for name in self.cases if name in plan]
        return table(self.day, with_beds(bookings, self.day.recovery_beds))

    def _booking(self, name: str, placed: Placed) -> Booking:
        """Put a case on the clock, with the bed that it would like to keep."""
        case = self.cases[name]
        if name in self.kept:
            crew = self.kept[name].crew
        elif self.has_relief:
            crew = placed.crew
        else:
            crew = tuple(person for person in self.people if person in placed.crew)
        return Booking(
            case.operation,
            start=self.minutes(placed.start),
            end=self.minutes(placed.start + case.slots),
            room=placed.room,
            anaesthetists=tuple(p for p in crew if self.people[p].role == ANAESTHETIST),
            nurses=tuple(p for p in crew if self.people[p].role == NURSE),
            bed=placed.bed or self._earlier_beds.get(name),
        )


def _duty_name(person: str, period: int) -> str:
    return f"{person}|{period}" if period else person


def _room_hours(day: Day, horizon: int | None) -> dict[str, tuple[Spell, ...]]:
    """When each room may be booked. One with no closing time stays open for a given horizon."""
    hours = {room.name: day.bookable(room) for room in day.rooms}
    for room in day.rooms:
        if horizon and room.spells[-1].end in room.open_ends:
            *sessions, last = hours[room.name]
            hours[room.name] = (*sessions, Spell(last.start, max(last.end, day.opens + horizon)))
    return hours


def _liked(day: Day) -> dict[str, set[str]]:
    everyone = {person.name for person in day.staff}
    liked = {name: everyone - {name} for name in everyone}
    for one, other, score in day.affinities.scores:
        if score < day.affinity_threshold:
            liked[one].discard(other)
            liked[other].discard(one)
    return liked


def _periods(day: Day, horizon: int) -> list[Spell]:
    """With relief, cut the day wherever the hours of an anaesthetist or a nurse end."""
    ends = set()
    for person in day.staff:
        if day.relief and person.role in USUAL_TEAM:
            ends |= {end for _, end in person.spells if day.opens < end < day.opens + horizon}
    return [Spell(start, end) for start, end in pairwise([-ALWAYS, *sorted(ends), ALWAYS])]


def _patients_with_several(day: Day) -> dict[str, list[str]]:
    operations = defaultdict(list)
    for operation in day.operations:
        if operation.patient_id:
            operations[operation.patient_id].append(operation.name)
    return {patient: own for patient, own in operations.items() if len(own) > 1}

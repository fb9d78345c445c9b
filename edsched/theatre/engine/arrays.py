"""A day in slots, for the methods. The checker does not use this file.

Hours, windows, a surgeon's rooms and what has already started all become one thing: the slots in
which an operation may start in each room, and with each person. So every method reschedules without
knowing that it does.

With relief, the day is cut into legs wherever someone's hours end, and a case has a team for each
leg that it reaches into. A person in one leg is a hand. With no relief there is one leg, and hands
are people. Two cases that share a leg overlap in it if they overlap at all, so a hand's cases can
be kept apart as wholes.
"""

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
from edsched.theatre.tables.columns import (
    ANAESTHETIST,
    EMERGENCY,
    NURSE,
    RANKED,
    RENEWABLE,
    RISK,
    ROLES,
    USUAL_SEATS,
    WEIGHTED,
)
from edsched.theatre.tables.instance import Day, Operation
from edsched.theatre.tables.schedule import Booking, table

SEATS = USUAL_SEATS


class Placed(NamedTuple):
    start: int
    room: str
    crew: tuple[str, ...]  # the anaesthetists and the nurses, in the order in which they join


Plan = dict[str, Placed]  # by operation


@dataclass
class Case:
    """An operation, with the slots in which it may start: in each room, with each hand, and so as
    to reach into each leg."""

    operation: Operation
    slots: int
    recovery: int
    rank: int | None  # 0 for high priority
    points: int
    rooms: dict[str, list[int]]
    crew: dict[str, list[int]]
    legs: dict[int, list[int]]
    seats: dict[str, int]
    turnover: int

    @cached_property
    def starts(self) -> list[int]:
        distinct = {id(starts): starts for starts in self.rooms.values()}  # most rooms share a list
        return sorted(set().union(*distinct.values()))

    @property
    def stay(self) -> int:
        """The slots for which it has its patient."""
        return self.slots + self.recovery

    def starting_at(self, start: int) -> "Case":
        return replace(
            self, rooms={room: [start] for room in self.rooms if start in self.rooms[room]}
        )


class Arrays(Numbers):
    """Slot 0 starts when the first room opens.

    Attributes:
        beds: By operation, the bed that an ``earlier`` schedule gave it.
        earlier: That schedule as a plan. It may have operations that the day has not.
        liked: For each person, those with whom they score at least the threshold.
        emergencies: Those that have not started, in the order in which they have a claim.
        hands: For each, the person and the leg.
        horizon: The minutes by which every case ends. If it is given, a room with no closing time
            stays open that long.
        makespan: Whether the models that know no risk minimize that.
        patients: The operations of each patient who has several.
        point: The minutes that one point of the objective is worth.
    """

    def __init__(
        self,
        day: Day,
        kept: Sequence[Booking] = (),
        now: int = -ALWAYS,
        earlier: Sequence[Booking] = (),
        horizon: int | None = None,
    ) -> None:
        self.beds = {booking.operation.name: booking.bed for booking in earlier}
        self.day, self.slot, self.now = day, day.slot_minutes, now
        self.earlier = self.plan_of(earlier)
        self.kept = {booking.operation.name: booking for booking in kept}
        self.horizon = horizon or day.closes - day.opens
        self.slots = self.horizon // self.slot
        closes = day.opens + self.horizon
        self.people = {person.name: person for person in day.staff}
        self.role = {role: [p.name for p in day.staff if p.role == role] for role in ROLES}
        self.liked = {name: set(self.people) - {name} for name in self.people}
        for one, other, score in day.affinities.scores:
            if score < day.affinity_threshold:
                self.liked[one].discard(other)
                self.liked[other].discard(one)
        self.makespan = day.objective != WEIGHTED
        latest = self.horizon + max(o.recovery_minutes for o in day.operations)
        weights = [day.weight(operation) for operation in day.operations]
        self._step = cost_step(day.weights, dearest=sum(weights, Fraction()) * latest)
        self.point = float(self.slot if self.makespan else self.slot * self._step)
        if not self.makespan:
            self.value_error = float(latest * sum(weight % self._step for weight in weights))
        self.surgeons = list(dict.fromkeys(s for o in day.operations for s in o.surgeons))
        by_patient = defaultdict(list)
        for operation in day.operations:
            by_patient[operation.patient_id].append(operation.name)
        self.patients = {name: own for name, own in by_patient.items() if name and len(own) > 1}
        self.rooms = {room.name: day.bookable(room) for room in day.rooms}
        for room in day.rooms:
            if horizon and room.spells[-1].end in room.open_ends:
                *sessions, last = self.rooms[room.name]
                self.rooms[room.name] = (*sessions, Spell(last.start, max(last.end, closes)))
        helpers = [person for person in day.staff if person.role in SEATS]
        ends = {end for p in helpers for _, end in p.spells if day.opens < end < closes}
        self.legs = list(pairwise([-ALWAYS, *sorted(ends if day.relief else ()), ALWAYS]))
        self.hands = {
            p.name + f"|{leg}" * (leg > 0): (p.name, leg)
            for leg in range(len(self.legs))
            for p in helpers
        }
        self.hours_of = {hand: self._in_a_leg(*self.hands[hand]) for hand in self.hands}
        self._in_some_team_of = cache(self._in_some_team)
        self.cases = {operation.name: self._case(operation) for operation in day.operations}
        waiting = (o for o in day.operations if o.priority == EMERGENCY and o.name not in self.kept)
        self.emergencies = [operation.name for operation in sorted(waiting, key=self.window)]
        self._pairs_of_anaesthetists = any(c.seats[ANAESTHETIST] > 1 for c in self.cases.values())

    def beyond_the_paper(self) -> list[str]:
        """What the day has that the paper's models cannot say."""
        cases = self.cases.values()
        has = {
            "the objective risk": self.day.objective == RISK,
            "turnover": any(case.turnover for case in cases),
            "relief": len(self.legs) > 1,
            "a patient with several operations": bool(self.patients),
            "skills": any(case.operation.skills for case in cases),
            "a team other than one surgeon, one anaesthetist and two nurses": any(
                case.seats != SEATS or len(case.operation.surgeons) != 1 for case in cases
            ),
        }
        return [name for name, is_there in has.items() if is_there]

    def possible(self, surgeons: tuple[str, ...], anaesthetists: int, nurses: int) -> set[str]:
        """Those whom affinity leaves. For a usual team, each of them is in one."""
        helpers = frozenset((*self.role[ANAESTHETIST], *self.role[NURSE]))
        liked = helpers.intersection(*(self.liked[surgeon] for surgeon in surgeons))
        return self._in_some_team_of(liked, anaesthetists, nurses)

    def _in_some_team(self, liked: frozenset[str], anaesthetists: int, nurses: int) -> set[str]:
        if not (anaesthetists and nurses > 1):
            roles = {ANAESTHETIST: anaesthetists, NURSE: nurses}
            return {name for name in liked if roles.get(self.people[name].role)}
        found: set[str] = set()
        for anaesthetist in liked.intersection(self.role[ANAESTHETIST]):
            able = liked.intersection(self.liked[anaesthetist], self.role[NURSE])
            if any(not able.isdisjoint(self.liked[nurse]) for nurse in able):
                found.add(anaesthetist)
                found |= {nurse for nurse in able - found if not able.isdisjoint(self.liked[nurse])}
        return found

    def window(self, operation: Operation) -> tuple[int, int]:
        """Its earliest start and its latest."""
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

    def _case(self, operation: Operation) -> Case:
        checkpoint()
        surgeons, kept = [self.people[s] for s in operation.surgeons], self.kept.get(operation.name)
        slots, seats = operation.minutes // self.slot, self.day.seats(operation)
        first, last = self.window(operation)
        ends_by = min(last + operation.minutes, self.minutes(self.slots))
        starts = self.within([Spell(first, ends_by)], slots, range(self.slots))
        for surgeon in surgeons:
            starts = self.within(surgeon.spells, slots, starts)
        legs = self._reaching(operation, starts)

        @cache  # most rooms and people have the same hours
        def starts_in(spells: tuple[Spell, ...], leg: int | None = None) -> list[int]:
            return self.within(spells, slots, starts if leg is None else legs[leg])

        rooms = {}
        for room in [kept.room] if kept else self.day.booked_rooms(operation) or self.rooms:
            if operation.priority == EMERGENCY:
                rooms[room] = self.starts_while_open(operation, room, starts)
            else:
                rooms[room] = starts_in(self.rooms[room])
            for surgeon in (surgeon for surgeon in surgeons if surgeon.rooms or surgeon.blocks):
                rooms[room] = self.within(surgeon.spells_in(room), slots, rooms[room])
        helpers = kept.crew if kept else self.possible(operation.surgeons, *seats.values())
        crew = {
            hand: starts_in(self.hours_of[hand], leg)
            for hand, (name, leg) in self.hands.items()
            if name in helpers
        }
        return Case(
            operation,
            slots,
            recovery=operation.recovery_minutes // self.slot,
            rank=RANKED.index(operation.priority) if operation.priority in RANKED else None,
            points=self.day.weight(operation) // self._step,
            rooms={name: own for name, own in rooms.items() if own},
            crew={name: own for name, own in crew.items() if own},
            legs={leg: own for leg, own in enumerate(legs) if own},
            seats=seats,
            turnover=-(-self.day.turnover(operation) // self.slot),
        )

    def _reaching(self, operation: Operation, starts: Sequence[int]) -> list[list[int]]:
        """For each leg, those starts from which the operation reaches into it."""
        reach, slots = operation.minutes - 1, operation.minutes // self.slot
        return [self.within([Spell(a - reach, b + reach)], slots, starts) for a, b in self.legs]

    def unpruned(self) -> "Arrays":
        """This day with every start, room and hand open to every case, whatever the rules say."""
        whole = copy(self)
        whole.cases = {}
        for name, case in self.cases.items():
            starts = list(range(self.slots - case.slots + 1))
            legs = self._reaching(case.operation, starts)
            crew = {
                hand: legs[leg]
                for hand, (person, leg) in self.hands.items()
                if case.seats[self.people[person].role]
            }
            rooms = dict.fromkeys(self.rooms, starts)
            whole.cases[name] = replace(case, rooms=rooms, crew=crew, legs=dict(enumerate(legs)))
        return whole

    def starts_while_open(self, operation: Operation, room: str, starts: list[int]) -> list[int]:
        """Those starts that a room's hours allow. An emergency still starts within a session."""
        slots = operation.minutes // self.slot
        starts = self.within(self.hours_for(room, [operation]), slots, starts)
        if operation.priority != EMERGENCY:
            return starts
        begun = [Spell(start, end + self.slot - 1) for start, end in self.rooms[room]]
        return self.within(joined(begun), 1, starts)

    def _in_a_leg(self, name: str, leg: int) -> tuple[Spell, ...]:
        """Someone's hours, as if they went on wherever they reach the leg's edge."""
        first, last = self.legs[leg]
        return tuple(
            Spell(-ALWAYS if start <= first else start, ALWAYS if end >= last else end)
            for start, end in self.people[name].spells
            if start < last and first < end
        )

    def seatings(self, case: Case) -> Iterator[tuple[int, list[str], int, bool]]:
        """Each leg, some hands, and how many of them the case has there: exactly, or at least."""
        for leg in case.legs:
            own = {h: self.people[self.hands[h][0]] for h in case.crew if self.hands[h][1] == leg}
            for role, seats in ((role, seats) for role, seats in case.seats.items() if seats):
                yield leg, [hand for hand in own if own[hand].role == role], seats, True
            for skill in case.operation.skills:
                skilled = [h for h in own if own[h].role == NURSE and skill in own[h].skills]
                yield leg, skilled, 1, False

    def stays(
        self, case: Case, hands: Iterable[str] | None = None
    ) -> Iterator[tuple[str, str, int]]:
        """A hand, and the same person's in the next leg, if their hours go on into that."""
        for hand in case.crew if hands is None else hands:
            name, leg = self.hands[hand]
            goes_on = any(a < self.legs[leg][1] < b for a, b in self.people[name].spells)
            if goes_on and (later := f"{name}|{leg + 1}") in case.crew:
                yield hand, later, leg + 1

    def crew_of(self, hands: Iterable[str]) -> tuple[str, ...]:
        """People in the order in which they join. One who goes and comes back is there twice."""
        chosen = sorted((self.hands[hand] for hand in hands), key=lambda pair: pair[1])
        return tuple(
            name
            for name, leg in chosen
            if (name, leg - 1) not in chosen
            or any(end == self.legs[leg][0] for _, end in self.people[name].spells)
        )

    def within(self, spells: Iterable[Spell], slots: int, starts: Sequence[int]) -> list[int]:
        """Of starts in order, those at which so many slots lie inside one spell."""
        zero, slot = self.day.opens, self.slot
        found: list[int] = []
        for begins, ends in spells:
            first, too_late = -((zero - begins) // slot), (ends - zero) // slot - slots + 1
            found += starts[bisect_left(starts, first) : bisect_left(starts, too_late)]
        return found

    def present(self, spells_of_each: Iterable[Sequence[Spell]]) -> list[int]:
        """How many of these are there for the whole of each slot."""
        count = [0] * self.slots
        for spells in spells_of_each:
            for slot in self.within(spells, 1, range(self.slots)):
                count[slot] += 1
        return count

    def on_duty(self, role: str, skill: str = "") -> list[int]:
        """By slot. With relief, those who are there at its start may be relieved within it."""
        own = (self.people[name] for name in self.role[role])
        later = (self.slot - 1) * (len(self.legs) > 1)
        able = (person.spells for person in own if not skill or skill in person.skills)
        return [
            sum(counts)
            for counts in zip(
                [0] * self.slots,
                *(self.present([[Spell(a, b + later)]]) for spells in able for a, b in spells),
                strict=True,
            )
        ]

    def pools(self) -> list[tuple[list[int], dict[str, int]]]:
        """Rooms and staff as pools: how many there are by slot, and which case takes how many.
        Where all teams are alike, that is one pool of teams."""
        cases = self.cases.items()
        rooms = self.present(self.hours_for(room, self.day.operations) for room in self.rooms)
        found = [(rooms, dict.fromkeys(self.cases, 1))]
        for role in SEATS:
            users = {name: case.seats[role] for name, case in cases if case.seats[role]}
            if len(users) == len(cases) and len(sizes := {*users.values()}) == 1:
                teams = [count // min(sizes) for count in self.on_duty(role)]
                found[0] = list(map(min, found[0][0], teams)), found[0][1]
            elif users:
                found.append((self.on_duty(role), users))
        for skill in dict.fromkeys(skill for _, case in cases for skill in case.operation.skills):
            users = {name: 1 for name, case in cases if skill in case.operation.skills}
            found.append((self.on_duty(NURSE, skill), users))
        return found

    def renewables(self) -> Iterator[tuple[str, list[int], dict[str, int]]]:
        """Each one that is needed: its name, how many there are by slot, and who needs how many."""
        for item in (item for item in self.day.equipment if item.kind == RENEWABLE):
            if users := self.users(item.name):
                spans = ((self.minutes(t), self.minutes(t + 1)) for t in range(self.slots))
                yield item.name, [item.available(*span) for span in spans], users

    def users(self, resource: str) -> dict[str, int]:
        return {
            o.name: n for o in self.day.operations for name, n in o.needs if name == resource and n
        }

    def dislikes(self, hands: Iterable[str]) -> Iterator[tuple[str, str]]:
        """The pairs among these who could be in one team, but for their affinity."""
        listed = [(hand, *self.hands.get(hand, (hand, 0))) for hand in hands]
        for place, (one, name, leg) in enumerate(listed):
            for other, its_name, its_leg in listed[:place]:
                if leg == its_leg and its_name not in self.liked[name]:
                    roles = self.people[name].role, self.people[its_name].role
                    if NURSE in roles or self._pairs_of_anaesthetists:
                        yield one, other

    def minutes(self, slot: int) -> int:
        return self.day.opens + slot * self.slot

    def value(self, plan: Plan) -> float:
        ends = [
            (c.points, plan[name].start + c.slots + c.recovery) for name, c in self.cases.items()
        ]
        points = max(end for _, end in ends) if self.makespan else sum(w * end for w, end in ends)
        return points * self.point

    def allows(self, plan: Plan) -> bool:
        """Whether a plan has every case, each in a room and at a time that are open to it."""
        return plan.keys() == self.cases.keys() and all(
            start in self.cases[name].rooms.get(room, ()) for name, (start, room, _) in plan.items()
        )

    def pinned(self, plan: Plan, loose: Collection[str] = ()) -> "Arrays":
        """This day with the plan's times and rooms fixed. Cases in a ``loose`` room may still move
        within those rooms."""
        part = copy(self)
        part.cases = {}
        for name, case in self.cases.items():
            start, room, _ = plan[name]
            free = {other: starts for other, starts in case.rooms.items() if other in loose}
            part.cases[name] = replace(case, rooms=free if room in loose else {room: [start]})
        return part

    def plan_of(self, bookings: Iterable[Booking]) -> Plan:
        return {
            b.operation.name: Placed((b.start - self.day.opens) // self.slot, b.room, b.crew)
            for b in bookings
        }

    def table(self, plan: Plan) -> pd.DataFrame:
        """The schedule, with beds. A patient keeps their earlier bed if it is free."""
        found = {}
        for name, case in ((name, case) for name, case in self.cases.items() if name in plan):
            start, room, crew = plan[name]
            crew = crew if len(self.legs) > 1 else tuple(n for n in self.people if n in crew)
            crew = self.kept[name].crew if name in self.kept else crew
            anaesthetists, nurses = (
                tuple(n for n in crew if self.people[n].role == r) for r in SEATS
            )
            times = self.minutes(start), self.minutes(start + case.slots)
            found[name] = Booking(case.operation, *times, room, anaesthetists, nurses, None)
        free_from = dict.fromkeys(range(1, self.day.recovery_beds + 1), -ALWAYS)
        to_come = sorted(
            (b for b in found.values() if b.end < b.recovered), key=lambda b: (b.end, b.start)
        )
        ends = [booking.end for booking in to_come]
        for place, booking in enumerate(to_come):
            name = booking.operation.name
            soon = to_come[place + 1 : bisect_left(ends, booking.recovered)]
            claimed = {self.beds.get(other.operation.name) for other in soon}
            free = [bed for bed, since in free_from.items() if since <= booking.end] or [*free_from]
            unclaimed = (bed for bed in free if bed not in claimed)
            own = self.beds.get(name)
            bed = (
                own if own is not None and own in free else next(unclaimed, free[0] if free else 0)
            )
            found[name], free_from[bed] = booking._replace(bed=bed), booking.recovered
        return table(self.day, found.values())

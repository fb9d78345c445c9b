"""A day in numbers, as the methods take it. The checker does not use this file.

`cases` has found where and when each case could start on its own. `Arrays` adds to that:

1. The rules between cases, as resources that they share, each with a capacity in every slot.
2. Copies of the day in which some choices are fixed, or all are freed. No method changes a day.
3. The value of a `Plan`, and the schedule that users see for it.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from edsched.core.reading.timeline import ALWAYS, Spell
from edsched.theatre.engine.beds import with_beds
from edsched.theatre.engine.cases import Case, Cases
from edsched.theatre.tables.columns import ANAESTHETIST, EMERGENCY, NURSE, RENEWABLE, USUAL_TEAM
from edsched.theatre.tables.instance import Day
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


class Arrays(Cases):
    """The cases of a day, and what they share.

    Attributes
    ----------
    earlier
        An earlier schedule as a plan. It may have operations that the day has not.
    emergencies
        Those that have not started, in the order in which they have a claim.
    patients
        The operations of each patient who has several.
    """

    def __init__(
        self,
        day: Day,
        kept: Sequence[Booking] = (),
        now: int = -ALWAYS,
        earlier: Sequence[Booking] = (),
        horizon: int | None = None,
    ) -> None:
        super().__init__(day, kept, now, horizon)
        self.earlier = self.plan_of(earlier)
        self._earlier_beds = {booking.operation.name: booking.bed for booking in earlier}
        self.surgeons = list(dict.fromkeys(name for o in day.operations for name in o.surgeons))
        self.patients = _patients_with_several(day)
        waiting = (o for o in day.operations if o.priority == EMERGENCY and o.name not in self.kept)
        self.emergencies = [operation.name for operation in sorted(waiting, key=self.window)]

    # What cases share

    def team_rules(self, case: Case) -> Iterator[TeamRule]:
        """In each period, a case has its number of each role, and a nurse for each skill."""
        for period in case.periods:
            duties = [duty for duty in case.crew if self.staff.duties[duty].period == period]
            people = {duty: self.staff.person(duty) for duty in duties}
            for role, size in case.team_size.items():
                if size:
                    able = [duty for duty in duties if people[duty].role == role]
                    yield TeamRule(period, able, size, is_exact=True)
            for skill in case.operation.skills:
                able = [d for d in duties if people[d].role == NURSE and skill in people[d].skills]
                yield TeamRule(period, able, 1, is_exact=False)

    def present(self, spells_of_each: Iterable[Sequence[Spell]]) -> list[int]:
        """Count how many of these are there for the whole of each slot."""
        count = [0] * self.slots
        for spells in spells_of_each:
            for slot in self.within(spells, 1, range(self.slots)):
                count[slot] += 1
        return count

    def on_duty(self, role: str, skill: str = "") -> list[int]:
        """Count a role by slot. With relief, it is enough to be there as the slot starts."""
        grace = self.slot - 1 if self.staff.has_relief else 0
        able = [p for p in self.day.staff if p.role == role and (not skill or skill in p.skills)]
        return self.present([Spell(start, end + grace)] for p in able for start, end in p.spells)

    def pools(self) -> list[Resource]:
        """Count the rooms and the staff, with no names. The first pool is the rooms. If all cases
        take the same number of a role, that role only limits how many rooms can be staffed."""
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
        """List the skills that some case needs."""
        return list(dict.fromkeys(skill for o in self.day.operations for skill in o.skills))

    def renewables(self) -> dict[str, Resource]:
        """Find the renewable equipment that some case needs, by name."""
        found = {}
        for item in self.day.equipment:
            users = self.users(item.name)
            if item.kind == RENEWABLE and users:
                spans = ((self.minutes(t), self.minutes(t + 1)) for t in range(self.slots))
                found[item.name] = Resource([item.available(*span) for span in spans], users)
        return found

    def single_devices(self) -> list[dict[str, int]]:
        """List the users of each renewable of which there is only one."""
        return [users for capacity, users in self.renewables().values() if max(capacity) == 1]

    def users(self, resource: str) -> dict[str, int]:
        """For each case that needs a resource, say how many it needs."""
        amounts = {o.name: dict(o.needs).get(resource, 0) for o in self.day.operations}
        return {name: amount for name, amount in amounts.items() if amount}

    # Copies of the day

    def _with_cases(self, changed: dict[str, Case]) -> "Arrays":
        other = copy(self)
        other.cases = self.cases | changed
        return other

    def unpruned(self) -> "Arrays":
        """Open every start, room and duty to every case, for a model whose rules can be dropped."""
        cases = {}
        for name, case in self.cases.items():
            starts = list(range(self.slots - case.slots + 1))
            periods = dict(enumerate(self._reaching(case.operation, starts)))
            crew = {
                duty: periods[period]
                for duty, (person, period) in self.staff.duties.items()
                if case.team_size[self.people[person].role]
            }
            rooms = dict.fromkeys(self.rooms, starts)
            cases[name] = replace(case, rooms=rooms, crew=crew, periods=periods)
        return self._with_cases(cases)

    def with_start(self, name: str, start: int) -> "Arrays":
        """Fix one case's start."""
        case = self.cases[name]
        rooms = {room: [start] for room in case.rooms if start in case.rooms[room]}
        return self._with_cases({name: replace(case, rooms=rooms)})

    def pinned(self, plan: Plan, loose: Collection[str] = ()) -> "Arrays":
        """Fix a plan's times and rooms. Cases in the ``loose`` rooms may still move among those."""
        cases = {}
        for name, case in self.cases.items():
            if plan[name].room in loose:
                rooms = {room: starts for room, starts in case.rooms.items() if room in loose}
            else:
                rooms = {plan[name].room: [plan[name].start]}
            cases[name] = replace(case, rooms=rooms)
        return self._with_cases(cases)

    # Plans

    def value(self, plan: Plan) -> float:
        """Return the makespan, or the weighted sum of the ends of recoveries, in minutes."""
        ends = {name: plan[name].start + case.stay for name, case in self.cases.items()}
        if self.makespan:
            return max(ends.values()) * self.point
        return sum(self.cases[name].points * end for name, end in ends.items()) * self.point

    def allows(self, plan: Plan) -> bool:
        """Say whether a plan has every case, each in a room and at a time that are open to it."""
        return plan.keys() == self.cases.keys() and all(
            at.start in self.cases[name].rooms.get(at.room, ()) for name, at in plan.items()
        )

    def plan_of(self, bookings: Iterable[Booking]) -> Plan:
        return {
            b.operation.name: Placed((b.start - self.day.opens) // self.slot, b.room, b.crew)
            for b in bookings
        }

    def table(self, plan: Plan) -> pd.DataFrame:
        """Make the schedule that users see, with its beds."""
        bookings = [self._booking(name, plan[name]) for name in self.cases if name in plan]
        return table(self.day, with_beds(bookings, self.day.recovery_beds))

    def _booking(self, name: str, placed: Placed) -> Booking:
        """Put a case on the clock, with the bed that it would like to keep."""
        case = self.cases[name]
        if name in self.kept:
            crew = self.kept[name].crew
        elif self.staff.has_relief:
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


def _patients_with_several(day: Day) -> dict[str, list[str]]:
    operations = defaultdict(list)
    for operation in day.operations:
        if operation.patient_id:
            operations[operation.patient_id].append(operation.name)
    return {patient: own for patient, own in operations.items() if len(own) > 1}

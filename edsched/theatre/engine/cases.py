"""Puts a day on its grid of slots, and finds where and when each case could start on its own.

In constraint programming this is the filtering of domains by unary constraints. For each case:

1. Take the slots in its time window. A case that has already started has only its own slot, so
   every method reschedules without knowing that it does.
2. Keep those at which its surgeons are on duty until it ends.
3. For each room, keep those at which the room is open, and is one of its surgeons'.
4. For each anaesthetist and nurse whom affinity allows, keep those within their hours.

The methods then have only the rules between cases to think of, which `arrays` gives them.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property

from edsched.core.reading.midnight import joined
from edsched.core.reading.timeline import ALWAYS, Spell
from edsched.core.solving.budget import checkpoint
from edsched.core.solving.cost_scale import cost_step
from edsched.core.solving.outline import Numbers
from edsched.theatre.engine.staff import Staff
from edsched.theatre.tables.columns import EMERGENCY, RANKED, WEIGHTED
from edsched.theatre.tables.instance import Day, Operation
from edsched.theatre.tables.schedule import Booking


@dataclass
class Case:
    """An operation in slots. ``rooms``, ``crew`` and ``periods`` give the slots in which it may
    start: in each room, with each duty, and so as to reach into each period (see `staff`)."""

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


class Cases(Numbers):
    """The cases of a day, by name. Slot 0 starts when the first room opens.

    Attributes
    ----------
    kept
        The bookings that had started by ``now``, by operation.
    horizon
        The minutes by which every case ends. If it is given, a room with no closing time stays
        open that long.
    rooms
        For each room, the hours in which it may be booked.
    makespan
        Whether the models that know no risk minimize the makespan.
    point
        The objective is counted in whole points, and one of them is worth this many minutes.
    """

    def __init__(self, day: Day, kept: Sequence[Booking], now: int, horizon: int | None) -> None:
        self.day = day
        self.now = now
        self.kept = {booking.operation.name: booking for booking in kept}
        self.slot = day.slot_minutes
        self.horizon = horizon or day.closes - day.opens
        self.slots = self.horizon // self.slot
        self.rooms = _room_hours(day, horizon)
        self.people = day.people
        self.staff = Staff(day, self.horizon)

        self.makespan = day.objective != WEIGHTED
        latest = self.horizon + max(o.recovery_minutes for o in day.operations)
        weights = [day.weight(operation) for operation in day.operations]
        self._step = cost_step(day.weights, dearest=sum(weights, Fraction()) * latest)
        self.point = float(self.slot if self.makespan else self.slot * self._step)
        if not self.makespan:
            self.value_error = float(latest * sum(weight % self._step for weight in weights))

        self.cases = {operation.name: self._case(operation) for operation in day.operations}

    def minutes(self, slot: int) -> int:
        """Say when a slot starts, on the day's timeline."""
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
        """Give an operation's earliest start and its latest, in minutes."""
        if kept := self.kept.get(operation.name):
            return kept.start, kept.start
        first = self.day.opens if operation.earliest_start is None else operation.earliest_start
        last = ALWAYS if operation.latest_start is None else operation.latest_start
        return max(first, self.now), last

    def hours_for(self, room: str, operations: Iterable[Operation]) -> tuple[Spell, ...]:
        """Say when one of these could be in a room. An emergency may run on between sessions."""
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
        helpers = kept.crew if kept else self.staff.possible(operation)
        crew = {
            duty: starts_in(self.staff.hours_of[duty], period)
            for duty, (name, period) in self.staff.duties.items()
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
        """For each period, keep the starts from which the operation reaches into it."""
        reach = operation.minutes - 1
        widened = [Spell(start - reach, end + reach) for start, end in self.staff.periods]
        return [self.within([spell], operation.minutes // self.slot, starts) for spell in widened]


def _room_hours(day: Day, horizon: int | None) -> dict[str, tuple[Spell, ...]]:
    """Say when each room may be booked. One with no closing time stays open for a given horizon."""
    hours = {room.name: day.bookable(room) for room in day.rooms}
    for room in day.rooms:
        if horizon and room.spells[-1].end in room.open_ends:
            *sessions, last = hours[room.name]
            hours[room.name] = (*sessions, Spell(last.start, max(last.end, day.opens + horizon)))
    return hours

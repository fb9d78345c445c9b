"""A unit's places and staff, as resources with a capacity, and its breaks. Time is in slots.

Places that every task treats alike are pooled, and so are the members of one shift. Which box or
member it is to be is settled afterwards. A rule that tells them apart leaves each on their own.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from edsched.core.care.breaks import Break, nearest, shift_around
from edsched.core.reading.timeline import ALWAYS, Spell
from edsched.core.solving.kernels import PLENTY
from edsched.core.wording import counted
from edsched.pathways.tables.columns import CARE
from edsched.pathways.tables.instance import Place, Role, Shift, Unit
from edsched.pathways.tables.schedule import StaffBreak

ALL_DAY = (Spell(0, PLENTY),)


class Resource(NamedTuple):
    """A pool of places, or some members of a role.

    Attributes
    ----------
    names
        The places, or the one role.
    spells
        When it can be used.
    cleaning, longest, surge_cost
        For places: the slots after a visit, the most slots of one, and the cost of a minute.
    members, call_in_cost
        For staff: their numbers, and the cost of using them at all.
    """

    names: tuple[str, ...]
    capacity: int
    spells: tuple[Spell, ...] = ALL_DAY
    cleaning: int = 0
    longest: int = PLENTY
    surge_cost: Fraction = Fraction(0)
    members: range | None = None
    call_in_cost: Fraction = Fraction(0)

    @property
    def is_free(self) -> bool:
        """Whether anyone can use it, at any time and no cost."""
        return self == Resource(self.names, PLENTY, cleaning=self.cleaning)

    def closures(self) -> list[Spell]:
        """The times in which it cannot be used."""
        edges = [0, *(edge for spell in self.spells for edge in spell), PLENTY]
        return [Spell(*gap) for gap in zip(edges[::2], edges[1::2], strict=True) if gap[0] < gap[1]]


class OwedBreak(NamedTuple):
    """A member's break. One that has begun has a single slot to start in."""

    resource: int
    slots: int
    earliest: int
    latest: int
    rule: Break
    taken: StaffBreak | None
    shift: Spell


class Resources:
    """The resources by number, the places first. Slot 0 is the first arrival, or an earlier break.

    Attributes
    ----------
    place_number, shifts_of
        By a place's name its resource, and by a role's name all of its resources. The role with no
        name is nobody, for care that needs no staff.
    """

    def __init__(self, unit: Unit, taken: Sequence[StaffBreak], now: int, pooled: bool) -> None:
        self.unit = unit
        self.slot = unit.slot_minutes
        windows = [b.window for role in unit.staff for shift in role.shifts for b in shift.breaks]
        first = min([*(p.arrival for p in unit.patients), *(window.start for window in windows)])
        self.zero = first - first % self.slot
        self.now = max(0, self.slot_of(now))

        self.resources = [self._pool(places) for places in _alike(unit, pooled)]
        self.place_number = {
            name: n for n, pool in enumerate(self.resources) for name in pool.names
        }
        self.places = len(self.resources)
        self.shifts_of: dict[str, list[int]] = defaultdict(list)
        self.breaks: list[OwedBreak] = []
        for role in unit.staff:
            self._add_role(role, taken)
        if any(t.kind == CARE and not t.roles for way in unit.pathways for t in way.tasks):
            self.shifts_of[""].append(len(self.resources))
            self.resources.append(Resource(("",), PLENTY))

    def slot_of(self, minutes: int) -> int:
        """Return the first slot that begins at this minute or later."""
        return math.ceil((minutes - self.zero) / self.slot)

    def slot_before(self, minutes: int) -> int:
        """Return the last slot that begins at this minute or earlier."""
        return PLENTY if minutes == ALWAYS else (minutes - self.zero) // self.slot

    def clock(self, slot: int) -> str:
        return self.unit.timeline.format(self.zero + slot * self.slot)

    def shift_of(self, role: str, member: int | None) -> int:
        """Find the resource that a member is part of. One who is unknown gets the role's first."""
        own = [n for n in self.shifts_of[role] if member in (self.resources[n].members or ())]
        return [*own, *self.shifts_of[role]][0]

    def best_of(self, resources: list[int]) -> list[int]:
        """Keep only a resource that is free if there is one, since no other choice is better."""
        return [number for number in resources if self.resources[number].is_free][:1] or resources

    def name_of(self, resource: int) -> str:
        """``box 1, box 2``, or ``nurse``, or ``nurse 3, 4`` if the role has other members."""
        own = self.resources[resource]
        if own.members is None or len(self.shifts_of[own.names[0]]) == 1:
            return ", ".join(own.names)
        return f"{own.names[0]} {', '.join(map(str, own.members))}".strip()

    def amounts(self, resources: Sequence[int]) -> str:
        """Put resources in words: ``box 1, box 2 can hold 2 patients; nurse: 3 on duty``."""
        return "; ".join(" ".join(self._in_words(resource)) for resource in resources)

    def _in_words(self, resource: int) -> Iterator[str]:
        own, name = self.resources[resource], self.name_of(resource)
        if resource >= self.places:
            yield f"{name}: {own.capacity if own.capacity < PLENTY else 'any number'} on duty"
        else:
            held = counted(own.capacity, "patient") if own.capacity < PLENTY else "any number"
            yield f"{name} can hold {held}"
        if own.spells != ALL_DAY:
            yield " and ".join(map(self._hours, own.spells)) or "at no time"
        if own.longest < PLENTY:
            yield f"for {own.longest * self.slot} min at most (max_minutes)"
        if own.cleaning:
            yield f"with {own.cleaning * self.slot} min of cleaning after each"

    def _hours(self, spell: Spell) -> str:
        if spell.start == 0:
            return f"until {self.clock(spell.end)}"
        until = f" to {self.clock(spell.end)}" if spell.end < PLENTY else ""
        return f"from {self.clock(spell.start)}{until}"

    def _spells(self, spells: Sequence[Spell]) -> tuple[Spell, ...]:
        """The whole slots in them."""
        slots = (Spell(max(0, self.slot_of(start)), self.slot_before(end)) for start, end in spells)
        return tuple(spell for spell in slots if spell.start < spell.end)

    def _pool(self, places: list[Place]) -> Resource:
        first = places[0]
        capacity = sum(PLENTY if place.capacity is None else place.capacity for place in places)
        return Resource(
            names=tuple(place.name for place in places),
            capacity=min(capacity, PLENTY),
            spells=self._spells(first.spells),
            cleaning=math.ceil(first.cleaning_minutes / self.slot),
            longest=PLENTY if first.max_minutes is None else first.max_minutes // self.slot,
            surge_cost=first.surge_cost,
        )

    def _add_role(self, role: Role, taken: Sequence[StaffBreak]) -> None:
        tasks = [task for pathway in self.unit.pathways for task in pathway.tasks]
        is_linked = any(task.same_staff_as and role.name in task.roles for task in tasks)
        for shift in role.shifts:
            groups = [shift.members]
            if shift.members and (is_linked or shift.breaks or shift.call_in_cost):
                groups = [range(member, member + 1) for member in shift.members]
            for members in groups:
                self._add_members(role, shift, members, taken)

    def _add_members(
        self, role: Role, shift: Shift, members: range | None, taken: Sequence[StaffBreak]
    ) -> None:
        number, spells = len(self.resources), shift.spells
        own = [row for row in taken if row.role == role and row.member in (members or ())]
        had = {nearest(shift.breaks, row): row for row in own}
        for rule in shift.breaks if members else ():
            owed = self._owed(number, rule, had.get(rule), shift_around(rule, shift.spells))
            if shift.call_in_cost and owed.latest < self.now and not owed.taken:
                # They were at home for it, and can be called in once its window is over.
                spells = tuple(Spell(max(start, rule.window.end), end) for start, end in spells)
            else:
                self.breaks.append(owed)
        self.shifts_of[role.name].append(number)
        capacity = PLENTY if members is None else len(members)
        resource = Resource((role.name,), capacity, self._spells(spells))
        cost = shift.call_in_cost or Fraction(0)
        self.resources.append(resource._replace(members=members, call_in_cost=cost))

    def _owed(
        self, resource: int, rule: Break, taken: StaffBreak | None, shift: Spell
    ) -> OwedBreak:
        slots = math.ceil(rule.minutes / self.slot)
        earliest = max(self.now, self.slot_of(rule.window.start))
        latest = self.slot_before(rule.window.end) - slots
        if taken:
            earliest = latest = self.slot_before(taken.start)
            slots = self.slot_of(taken.end) - earliest
        in_slots = Spell(*map(self.slot_of, shift))
        return OwedBreak(resource, slots, earliest, latest, rule, taken, in_slots)


def _alike(unit: Unit, pooled: bool) -> list[list[Place]]:
    """Group the places that can be pooled. Where two stays in a row may be one visit, and it
    matters whether they are, it matters which box each is in."""
    kinds = {task.allowed for pathway in unit.pathways for task in pathway.tasks}
    in_a_row: set[str] = set()
    for pathway in unit.pathways:
        for task, following in pairwise(pathway.route):
            if not (task.kind == following.kind == CARE and task.allowed == following.allowed):
                in_a_row |= task.allowed & following.allowed
    alike = defaultdict(list)
    for place in unit.places:
        has_visits = place.cleaning_minutes or place.max_minutes is not None
        is_apart = not pooled or not place.capacity or (has_visits and place.name in in_a_row)
        uses = tuple(place.name in allowed for allowed in kinds)
        rules = place.spells, place.cleaning_minutes, place.surge_cost, place.max_minutes
        alike[place.name if is_apart else (uses, rules)].append(place)
    return list(alike.values())

"""The partial schedule of a serial schedule generation scheme (Kolisch 1996).

It holds the cases that are booked so far, and what they leave of each resource in each slot. To
find the places for one more case:

1. Rule out, for all starts at once, those at which no room is free or some resource is short.
2. At each start that is left, choose a room, and then look for a team.

`first_plan` fills one from empty, and `compact` takes cases out of one and puts them back.
"""

from bisect import bisect_left
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.budget import checkpoint
from edsched.theatre.engine.arrays import Arrays, Placed, Plan
from edsched.theatre.engine.cases import Case
from edsched.theatre.engine.teams import team_for
from edsched.theatre.tables.columns import CONSUMABLE, NURSE, RANKED, ROOM

Flags = NDArray[np.bool_]


class _Need(NamedTuple):
    """A case takes an ``amount`` of a resource for ``slots``, from ``after`` its start."""

    resource: Hashable
    amount: int
    after: int
    slots: int


class PartialSchedule:
    """What is booked so far, slot by slot."""

    def __init__(self, data: Arrays) -> None:
        self.data = data
        self.plan: Plan = {}
        longest = max(case.stay + case.turnover for case in data.cases.values())
        width = data.slots + longest
        self.rooms = list(data.rooms)
        self.duties = list(data.staff.duties)
        self.room_is_taken = np.zeros((len(self.rooms), width), bool)
        self.duty_is_taken = np.zeros((len(self.duties), width), int)  # by how many cases
        self.last_room: dict[str, str] = {}  # of each surgeon and duty
        self.stock = {e.name: e.total for e in data.day.equipment if e.kind == CONSUMABLE}
        self.has_start = np.zeros((len(RANKED), len(self.rooms), data.slots), bool)  # by priority

        self.left: dict[Hashable, NDArray[np.int64]] = {}  # by resource and slot
        self.needs: dict[str, list[_Need]] = {name: [] for name in data.cases}
        for number, (capacity, users) in enumerate([*data.pools(), *data.renewables().values()]):
            self.left[number] = np.pad(capacity, (0, longest))
            for name, amount in users.items():
                self.needs[name].append(_Need(number, amount, 0, data.cases[name].slots))
        self.left["beds"] = np.full(width, data.day.recovery_beds)
        for name, case in data.cases.items():
            self.needs[name].append(_Need("beds", 1, case.slots, case.recovery))
            for surgeon in case.operation.surgeons:
                self.left["surgeon", surgeon] = np.ones(width, int)
                self.needs[name].append(_Need(("surgeon", surgeon), 1, 0, case.slots))
        for patient, names in data.patients.items():
            self.left["patient", patient] = np.ones(width, int)
            for name in names:
                self.needs[name].append(_Need(("patient", patient), 1, 0, data.cases[name].stay))

    def book(self, name: str, only: Placed | None = None) -> None:
        """Book a case at its first possible start, or ``only`` there and then, if it can be."""
        earlier = self.data.earlier.get(name)
        crew = earlier.crew if earlier else ()
        if only is None:
            places = self.places(name, None, range(self.data.slots), crew)
        else:
            places = self.places(name, only.room, [only.start], crew)
        placed = next(places, None)
        if placed is not None:
            self.hold(name, placed)

    def places(
        self, name: str, room: str | None, starts: Sequence[int], crew: Sequence[str]
    ) -> Iterator[Placed]:
        """Yield a place for a case at each of the starts that has one, in this room or in any, and
        with this crew if they are free."""
        case = self.data.cases[name]
        if any(amount > self.stock.get(item, amount) for item, amount in case.operation.needs):
            return
        is_open = self._open_rooms(case)
        if room is not None:
            is_open[[other != room for other in self.rooms]] = False
        is_possible = is_open.any(axis=0) & np.isin(np.arange(self.data.slots), starts)
        for resource, amount, after, slots in self.needs[name]:
            is_possible &= self._is_clear(self.left[resource][after:] < amount, slots)
        for start in np.flatnonzero(is_possible).tolist():
            checkpoint()
            chosen = self._choose_room(case, start, is_open[:, start])
            if chosen is None:
                continue
            duties = self._choose_team(case, start, chosen, crew)
            if duties is not None:
                yield Placed(start, chosen, self.data.staff.crew_of(duties))

    def _is_clear(self, is_taken: Flags, slots: int) -> Flags:
        """For each start, say whether none of so many slots from it is taken, row by row."""
        count = self.data.slots
        taken_before: NDArray[np.int64] = np.cumsum(is_taken, axis=-1) - is_taken
        return taken_before[..., slots : slots + count] == taken_before[..., :count]

    def _open_rooms(self, case: Case) -> Flags:
        """By room and start, say whether the room is free and priorities would stay in order."""
        is_open = self._is_clear(self.room_is_taken, case.slots + case.turnover)
        is_open[[room not in case.rooms for room in self.rooms]] = False
        if case.rank is None:
            return is_open
        higher = self.has_start[: case.rank].any(axis=0)
        lower = self.has_start[case.rank + 1 :].any(axis=0)
        if self.data.day.priority_scope != ROOM:
            higher = higher.any(axis=0, keepdims=True)
            lower = lower.any(axis=0, keepdims=True)
        if higher.any():  # none of those may start later
            is_open &= higher.cumsum(axis=1) == higher.sum(axis=1, keepdims=True)
        if lower.any():  # and none of these sooner
            is_open &= lower.cumsum(axis=1) == lower
        return is_open

    def _choose_room(self, case: Case, start: int, is_open: Flags) -> str | None:
        """Take the room where a surgeon of the case was last, or else the first."""
        rooms = [self.rooms[number] for number in np.flatnonzero(is_open)]
        usual = {self.last_room.get(surgeon) for surgeon in case.operation.surgeons}
        rooms.sort(key=lambda room: room not in usual)
        return next((room for room in rooms if _has(case.rooms[room], start)), None)

    def _choose_team(
        self, case: Case, start: int, room: str, crew: Sequence[str]
    ) -> list[str] | None:
        """Ask first one nurse for each of the case's skills. Otherwise prefer the ``crew``, then
        those who were in the room, then the unbooked, and then those with the fewest skills."""
        is_busy = self.duty_is_taken[:, start : start + case.slots].any(axis=1)
        idle = [self.duties[number] for number in np.flatnonzero(~is_busy)]
        free = [duty for duty in idle if _has(case.crew.get(duty, ()), start)]
        people = {duty: self.data.staff.person(duty) for duty in free}

        def preference(duty: str) -> tuple[int, ...]:
            is_new = people[duty].name not in crew
            last_room = self.last_room.get(duty)
            return is_new, last_room != room, last_room is not None, len(people[duty].skills)

        free.sort(key=preference)
        first_with: dict[tuple[str, int], str] = {}  # by skill and period
        for duty in free:
            if people[duty].role == NURSE:
                for skill in set(case.operation.skills).intersection(people[duty].skills):
                    first_with.setdefault((skill, self.data.staff.duties[duty].period), duty)
        free.sort(key=lambda duty: duty not in first_with.values())
        return team_for(self.data, case, start, free)

    def hold(self, name: str, placed: Placed) -> None:
        """Put a case in its place, with no check."""
        self.plan[name] = placed
        self._count(name, placed, 1)
        for person in (*self.data.cases[name].operation.surgeons, *self._duties(name, placed)):
            self.last_room[person] = placed.room

    def release(self, name: str) -> Placed:
        """Take a case out, and return the place that it had."""
        placed = self.plan.pop(name)
        self._count(name, placed, -1)
        return placed

    def _count(self, name: str, placed: Placed, change: int) -> None:
        """Take what a case needs, or with a ``change`` of -1 give it back."""
        case = self.data.cases[name]
        room = self.rooms.index(placed.room)
        start, end = placed.start, placed.start + case.slots
        self.room_is_taken[room, start : end + case.turnover] = change > 0
        for duty in self._duties(name, placed):
            self.duty_is_taken[self.duties.index(duty), start:end] += change
        for resource, amount, after, slots in self.needs[name]:
            self.left[resource][start + after : start + after + slots] -= change * amount
        for item, amount in case.operation.needs:
            if item in self.stock:
                self.stock[item] -= change * amount
        if case.rank is not None:
            self.has_start[case.rank, room, start] = change > 0

    def _duties(self, name: str, placed: Placed) -> list[str]:
        """A case holds its whole crew in each of its periods: a plan does not say who is when."""
        periods = self.data.cases[name].periods
        return [
            duty
            for duty, (person, period) in self.data.staff.duties.items()
            if person in placed.crew and _has(periods.get(period, ()), placed.start)
        ]


def _has(starts: Sequence[int], start: int) -> bool:
    """Look a start up in a sorted list."""
    place = bisect_left(starts, start)
    return place < len(starts) and starts[place] == start

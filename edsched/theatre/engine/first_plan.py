"""A plain first plan: take the cases one by one, and book each at its earliest possible start."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.budget import checkpoint
from edsched.theatre.engine.arrays import Arrays, Case, Placed, Plan
from edsched.theatre.engine.teams import team_for
from edsched.theatre.tables.columns import CONSUMABLE, NURSE, RANKED, ROOM

_MOST_BOOKINGS = 1_000  # in all the attempts at one day
_MOST_ATTEMPTS = 20
_MOST_AS_LISTED = 200  # cases, beyond which one more attempt takes too long


def first_plan(data: Arrays) -> Plan:
    """It lacks the cases that found no place. If it can be as good, it keeps an earlier plan, or
    else the order in which the cases are listed."""
    plans = [_afresh(data)]
    if data.earlier:
        plans.insert(0, _like_before(data))
    elif len(data.cases) <= _MOST_AS_LISTED:
        plans.insert(0, _booked(data, _in_order(data, Counter(), by_length=False)))
    whole = [plan for plan in plans if len(plan) == len(data.cases)]
    return min(whole, key=data.value) if whole else max(plans, key=len)


def _booked(data: Arrays, order: list[str]) -> Plan:
    diary = Diary(data)
    for name in order:
        checkpoint()
        diary.book(name)
    return diary.plan


def _like_before(data: Arrays) -> Plan:
    """After the emergencies, every case that can keep its place does. The others fill in."""
    diary, order = Diary(data), _in_order(data, Counter())
    for name in order:
        checkpoint()
        if name in data.emergencies or name in data.kept:
            diary.book(name)
        elif name in data.earlier:
            diary.book(name, data.earlier[name])
    for name in order:
        if name not in diary.plan:
            diary.book(name)
    return diary.plan


def _afresh(data: Arrays) -> Plan:
    """The cases that find no place are taken sooner in the next attempt."""
    best: Plan = {}
    misses: Counter[str] = Counter()
    for _ in range(min(_MOST_ATTEMPTS, 1 + _MOST_BOOKINGS // len(data.cases))):
        plan = _booked(data, _in_order(data, misses))
        if len(plan) > len(best):
            best = plan
        if len(best) == len(data.cases):
            break
        misses.update(data.cases.keys() - plan.keys())
    return best


def _in_order(data: Arrays, misses: Counter[str], by_length: bool = True) -> list[str]:
    """What has started, the emergencies, and then the others by priority and by length."""

    def place(name: str) -> tuple[float, ...]:
        case = data.cases[name]
        length = -(case.slots + case.recovery) if data.makespan else case.slots
        return -misses[name], case.rank or 0, length if by_length else 0

    first = [name for name in data.cases if name in data.kept] + data.emergencies
    return first + sorted((name for name in data.cases if name not in first), key=place)


class _Need(NamedTuple):
    """So much of something that is counted, for ``slots`` from ``after`` a case's start."""

    what: Hashable
    amount: int
    after: int
    slots: int


class Diary:
    """What is booked so far, slot by slot."""

    def __init__(self, data: Arrays) -> None:
        self.data = data
        self.plan: Plan = {}
        longest = max(case.slots + case.recovery + case.turnover for case in data.cases.values())
        width = data.slots + longest
        self.rooms, self.hands = list(data.rooms), list(data.hands)
        self.room_is_taken = np.zeros((len(self.rooms), width), bool)
        self.hand_is_taken = np.zeros((len(self.hands), width), int)  # by how many cases
        self.last_room: dict[str, str] = {}  # of each surgeon and hand
        self.stock = {e.name: e.total for e in data.day.equipment if e.kind == CONSUMABLE}
        self.has_start = np.zeros((len(RANKED), len(self.rooms), data.slots), bool)  # by priority

        self.left: dict[Hashable, NDArray[np.int64]] = {}
        self.needs: dict[str, list[_Need]] = {name: [] for name in data.cases}
        shared = [*data.pools(), *((there, users) for _, there, users in data.renewables())]
        for number, (there, users) in enumerate(shared):
            self.left[number] = np.pad(there, (0, longest))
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
        """At the first start that has a room and a team, if any has. Or ``only`` there and then."""
        earlier = self.data.earlier.get(name)
        crew = earlier.crew if earlier else ()
        if only is None:
            places = self.places(name, None, range(self.data.slots), crew)
        else:
            places = self.places(name, only.room, [only.start], crew)
        if placed := next(places, None):
            self.hold(name, placed)

    def places(
        self, name: str, room: str | None, starts: Sequence[int], crew: Sequence[str]
    ) -> Iterator[Placed]:
        """A place for a case at each of the starts that has one, in this room or in any, and with
        this crew if they are free."""
        case = self.data.cases[name]
        if any(amount > self.stock.get(item, amount) for item, amount in case.operation.needs):
            return
        is_open = self._open_rooms(case)
        if room is not None:
            is_open[[other != room for other in self.rooms]] = False
        is_possible = is_open.any(axis=0) & np.isin(np.arange(self.data.slots), starts)
        for what, amount, after, slots in self.needs[name]:
            is_possible &= self._is_clear(self.left[what][after:] < amount, slots)
        for start in np.flatnonzero(is_possible).tolist():
            checkpoint()
            chosen = self._room(case, start, is_open[:, start])
            hands = None if chosen is None else self._team(case, start, chosen, crew)
            if chosen is not None and hands is not None:
                yield Placed(start, chosen, self.data.crew_of(hands))

    def _is_clear(self, is_taken: NDArray[np.bool_], slots: int) -> NDArray[np.bool_]:
        """For each start, whether none of so many slots from it is taken. Rows are kept apart."""
        count = self.data.slots
        before: NDArray[np.int64] = np.cumsum(is_taken, axis=-1) - is_taken
        return before[..., slots : slots + count] == before[..., :count]

    def _open_rooms(self, case: Case) -> NDArray[np.bool_]:
        """By room and start: whether the room is free, and the order of priorities would hold."""
        is_open = self._is_clear(self.room_is_taken, case.slots + case.turnover)
        is_open[[room not in case.rooms for room in self.rooms]] = False
        if case.rank is not None:
            higher = self.has_start[: case.rank].any(axis=0)
            lower = self.has_start[case.rank + 1 :].any(axis=0)
            if self.data.day.priority_scope != ROOM:
                higher, lower = higher.any(axis=0, keepdims=True), lower.any(axis=0, keepdims=True)
            if higher.any():
                is_open &= higher.cumsum(axis=1) == higher.sum(axis=1, keepdims=True)  # none after
            if lower.any():
                is_open &= lower.cumsum(axis=1) == lower  # none before
        return is_open

    def _room(self, case: Case, start: int, is_open: NDArray[np.bool_]) -> str | None:
        """The one where a surgeon of the case was last, or else the first."""
        rooms = [self.rooms[number] for number in np.flatnonzero(is_open)]
        usual = {self.last_room.get(surgeon) for surgeon in case.operation.surgeons}
        rooms.sort(key=lambda room: room not in usual)
        return next((room for room in rooms if _has(case.rooms[room], start)), None)

    def _team(self, case: Case, start: int, room: str, crew: Sequence[str]) -> list[str] | None:
        """Ask first one nurse for each of its skills. Otherwise prefer the ``crew``, then those
        who were in the room, then the unbooked, and then those with the fewest skills."""
        is_busy = self.hand_is_taken[:, start : start + case.slots].any(axis=1)
        idle = [self.hands[number] for number in np.flatnonzero(~is_busy)]
        free = [hand for hand in idle if _has(case.crew.get(hand, ()), start)]
        people = {hand: self.data.people[self.data.hands[hand][0]] for hand in free}

        def place(hand: str) -> tuple[int, ...]:
            is_new = people[hand].name not in crew
            has_been = self.last_room.get(hand)
            return is_new, has_been != room, has_been is not None, len(people[hand].skills)

        free.sort(key=place)
        skilled: dict[tuple[str, int], str] = {}  # by skill and leg
        for hand in (hand for hand in free if people[hand].role == NURSE):
            for skill in set(case.operation.skills).intersection(people[hand].skills):
                skilled.setdefault((skill, self.data.hands[hand][1]), hand)
        free.sort(key=lambda hand: hand not in skilled.values())
        return team_for(self.data, case, start, free)

    def hold(self, name: str, placed: Placed) -> None:
        self.plan[name] = placed
        self._count(name, placed, 1)
        for person in (*self.data.cases[name].operation.surgeons, *self._hands(name, placed)):
            self.last_room[person] = placed.room

    def release(self, name: str) -> Placed:
        placed = self.plan.pop(name)
        self._count(name, placed, -1)
        return placed

    def _count(self, name: str, placed: Placed, change: int) -> None:
        """Take what a case needs, or with a ``change`` of -1 give it back."""
        case, start, room = self.data.cases[name], placed.start, self.rooms.index(placed.room)
        end = start + case.slots
        self.room_is_taken[room, start : end + case.turnover] = change > 0
        for hand in self._hands(name, placed):
            self.hand_is_taken[self.hands.index(hand), start:end] += change
        for what, amount, after, slots in self.needs[name]:
            self.left[what][start + after : start + after + slots] -= change * amount
        for item, amount in case.operation.needs:
            if item in self.stock:
                self.stock[item] -= change * amount
        if case.rank is not None:
            self.has_start[case.rank, room, start] = change > 0

    def _hands(self, name: str, placed: Placed) -> list[str]:
        """Its crew, in each leg that it reaches into. A plan does not say who is there in which."""
        legs = self.data.cases[name].legs
        return [
            hand
            for hand, (person, leg) in self.data.hands.items()
            if person in placed.crew and _has(legs.get(leg, ()), placed.start)
        ]


def _has(starts: Sequence[int], start: int) -> bool:
    place = bisect_left(starts, start)
    return place < len(starts) and starts[place] == start

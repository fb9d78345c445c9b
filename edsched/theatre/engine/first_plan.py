"""A plain first plan: take the cases one by one, and book each at its earliest possible start."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.run import checkpoint
from edsched.theatre.engine.arrays import Arrays, Case, Placed, Plan
from edsched.theatre.engine.teams import team_for
from edsched.theatre.tables.columns import CONSUMABLE, NURSE, RANKED, ROOM

_MOST_BOOKINGS = 1_000  # in all the attempts at one day
_MOST_ATTEMPTS = 20


def first_plan(data: Arrays) -> Plan:
    """It lacks the cases that found no place. If it can be as good, it keeps an earlier plan."""
    fresh = _afresh(data)
    if not data.earlier:
        return fresh
    steady = _like_before(data)
    if len(steady) == len(fresh) == len(data.cases):
        return min(steady, fresh, key=data.value)
    return max(steady, fresh, key=len)


def _like_before(data: Arrays) -> Plan:
    """After the emergencies, every case that can keep its place does. The others fill in."""
    diary, order = _Diary(data), _in_order(data, Counter())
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
        diary = _Diary(data)
        for name in _in_order(data, misses):
            checkpoint()
            diary.book(name)
        if len(diary.plan) > len(best):
            best = diary.plan
        if len(best) == len(data.cases):
            break
        misses.update(data.cases.keys() - diary.plan.keys())
    return best


def _in_order(data: Arrays, misses: Counter[str]) -> list[str]:
    """What has started, the emergencies, and then the others by priority and by length."""

    def place(name: str) -> tuple[float, ...]:
        case = data.cases[name]
        length = -(case.slots + case.recovery) if data.makespan else case.slots
        return -misses[name], case.rank or 0, length

    first = [name for name in data.cases if name in data.kept] + data.emergencies
    return first + sorted((name for name in data.cases if name not in first), key=place)


class _Need(NamedTuple):
    """So much of something that is counted, for ``slots`` from ``after`` a case's start."""

    what: Hashable
    amount: int
    after: int
    slots: int


class _Diary:
    """What is booked so far, slot by slot."""

    def __init__(self, data: Arrays) -> None:
        self.data = data
        self.plan: Plan = {}
        longest = max(case.slots + case.recovery + case.turnover for case in data.cases.values())
        width = data.slots + longest
        self.rooms, self.hands = list(data.rooms), list(data.hands)
        self.room_is_taken = np.zeros((len(self.rooms), width), bool)
        self.hand_is_taken = np.zeros((len(self.hands), width), bool)
        self.last_room: dict[str, str] = {}  # of each surgeon and hand
        self.stock = {e.name: e.total for e in data.day.equipment if e.kind == CONSUMABLE}
        # By priority and room: the first start and the last.
        self.first_start = np.full((len(RANKED), len(self.rooms)), width)
        self.last_start = np.zeros((len(RANKED), len(self.rooms)), int)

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

    def book(self, name: str, only: Placed | None = None) -> None:
        """At the first start that has a room and a team, if any has. Or ``only`` there and then."""
        case = self.data.cases[name]
        if any(amount > self.stock.get(item, amount) for item, amount in case.operation.needs):
            return
        is_open = self._open_rooms(case)
        if only is not None:
            is_open[[room != only.room for room in self.rooms]] = False
            is_open[:, np.arange(self.data.slots) != only.start] = False
        has_the_rest = np.ones(self.data.slots, bool)
        for what, amount, after, slots in self.needs[name]:
            has_the_rest &= self._is_clear(self.left[what][after:] < amount, slots)
        for start in np.flatnonzero(has_the_rest & is_open.any(axis=0)).tolist():
            checkpoint()
            room = self._room(case, start, is_open[:, start])
            hands = None if room is None else self._team(case, start, room)
            if room is not None and hands is not None:
                return self._hold(name, start, room, hands)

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
            starts = np.arange(self.data.slots)
            earliest = self.last_start[: case.rank].max(axis=0, initial=0)
            latest = self.first_start[case.rank + 1 :].min(axis=0, initial=self.data.slots)
            is_open &= (earliest[:, None] <= starts) & (starts <= latest[:, None])
        return is_open

    def _room(self, case: Case, start: int, is_open: NDArray[np.bool_]) -> str | None:
        """The one where a surgeon of the case was last, or else the first."""
        rooms = [self.rooms[number] for number in np.flatnonzero(is_open)]
        usual = {self.last_room.get(surgeon) for surgeon in case.operation.surgeons}
        rooms.sort(key=lambda room: room not in usual)
        return next((room for room in rooms if _has(case.rooms[room], start)), None)

    def _team(self, case: Case, start: int, room: str) -> list[str] | None:
        """Ask first one nurse for each of its skills. Otherwise prefer its earlier team, then those
        who were in the room, then the unbooked, and then those with the fewest skills."""
        is_busy = self.hand_is_taken[:, start : start + case.slots].any(axis=1)
        idle = [self.hands[number] for number in np.flatnonzero(~is_busy)]
        free = [hand for hand in idle if _has(case.crew.get(hand, ()), start)]
        people = {hand: self.data.people[self.data.hands[hand][0]] for hand in free}
        earlier = self.data.earlier.get(case.operation.name)

        def place(hand: str) -> tuple[int, ...]:
            is_new = earlier is None or people[hand].name not in earlier.crew
            has_been = self.last_room.get(hand)
            return is_new, has_been != room, has_been is not None, len(people[hand].skills)

        free.sort(key=place)
        skilled: dict[tuple[str, int], str] = {}  # by skill and leg
        for hand in (hand for hand in free if people[hand].role == NURSE):
            for skill in set(case.operation.skills).intersection(people[hand].skills):
                skilled.setdefault((skill, self.data.hands[hand][1]), hand)
        free.sort(key=lambda hand: hand not in skilled.values())
        return team_for(self.data, case, start, free)

    def _hold(self, name: str, start: int, room: str, hands: list[str]) -> None:
        case, number = self.data.cases[name], self.rooms.index(room)
        end = start + case.slots
        self.plan[name] = Placed(start, room, self.data.crew_of(hands))
        self.room_is_taken[number, start : end + case.turnover] = True
        for hand in hands:
            self.hand_is_taken[self.hands.index(hand), start:end] = True
        for person in (*case.operation.surgeons, *hands):
            self.last_room[person] = room
        for what, amount, after, slots in self.needs[name]:
            self.left[what][start + after : start + after + slots] -= amount
        for item, amount in case.operation.needs:
            if item in self.stock:
                self.stock[item] -= amount
        if case.rank is not None:
            where = (case.rank, number if self.data.day.priority_scope == ROOM else slice(None))
            self.first_start[where] = np.minimum(self.first_start[where], start)
            self.last_start[where] = np.maximum(self.last_start[where], start)


def _has(starts: Sequence[int], start: int) -> bool:
    place = bisect_left(starts, start)
    return place < len(starts) and starts[place] == start

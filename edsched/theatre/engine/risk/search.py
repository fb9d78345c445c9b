"""Rounds of annealing for the least risk."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from copy import deepcopy
from typing import Any, Self

import numpy as np

from edsched.core import limits
from edsched.core.solving.budget import checkpoint
from edsched.core.solving.kernels import NONE, Ints, compiling
from edsched.core.solving.run import Run
from edsched.theatre.engine.arrays import SEATS, Arrays, Placed, Plan
from edsched.theatre.engine.risk import moves
from edsched.theatre.engine.risk.moves import (
    BEFORE,
    BOOKED,
    OTHERS,
    TICKS,
    Free,
    List,
    Played,
    Sample,
    Theatre,
)
from edsched.theatre.engine.risk.sample import lengths
from edsched.theatre.tables.columns import NURSE, RENEWABLE, ROOM

_FEW, _MANY = 192, 2_048  # scenarios, while it is hot and once it is cool
_HOT, _COOL, _COLD = 0.04, 0.004, 0.0004  # as shares of a case's mean minutes
_MOVES_FOR_A_PAIR = 1_000  # of cases, in a round
_STEPS, _MOST_SKILLS = 60, 62
_MOST_BOOKINGS = 200_000  # moves times cases, between two looks at the clock


def _padded(rows: Iterable[Sequence[int]]) -> Ints:
    every = list(rows)
    width = max([1, *map(len, every)])
    return np.array([[*row, *[NONE] * (width - len(row))] for row in every], np.int64)


def _thrice(own: List) -> list[List]:
    return [deepcopy(own) for _ in range(3)]


def theatre_of(data: Arrays) -> Theatre:
    day, cases, slots = data.day, data.cases.values(), range(data.slots + 1)
    people = {name: n for n, name in enumerate(data.people)}
    rooms = {name: n for n, name in enumerate(data.rooms)}
    skills = list(dict.fromkeys(skill for case in cases for skill in case.operation.skills))
    limits.require_instance_size("skills", len(skills), _MOST_SKILLS, "Merge some.")

    def bits(own: Iterable[str]) -> int:
        return sum(1 << skills.index(skill) for skill in {*own} & {*skills})

    next_start = np.full((len(cases), len(rooms), len(slots)), NONE, np.int16)
    for table, case in zip(next_start, cases, strict=True):
        checkpoint()
        last_starts, row = None, table[0]
        for room, starts in case.rooms.items():
            if starts != last_starts:  # most rooms are alike
                last_starts, row = starts, np.r_[starts, NONE][np.searchsorted(starts, slots)]
            table[rooms[room]] = row
    until = np.zeros((len(people) + 1, len(slots)), np.int64)
    for row, person in zip(until, day.staff, strict=False):
        for own in filter(None, (data.within([spell], 1, slots) for spell in person.spells)):
            row[own] = own[-1] + 1
    items = {item.name: item for item in day.equipment if item.kind == RENEWABLE}
    needs = [
        [[*items].index(i) for i, n in c.operation.needs if i in items for _ in range(n)]
        for c in cases
    ]
    devices = [
        (number, there[0], there[-1] + 1)
        for number, item in enumerate(items.values())
        for count, spell in item.lots
        if (there := data.within([spell], 1, slots))
        for _ in range(min(count, sum(own.count(number) for own in needs)))
    ]
    joining = [{data.hands[hand][0] for hand in case.crew} for case in cases]
    patients = {name: n for n, own in enumerate(data.patients.values()) for name in own}
    has_beds_to_spare = day.recovery_beds >= len(cases)
    return Theatre(
        cases=np.array(
            [
                (
                    c.slots,
                    c.turnover,
                    c.recovery * (not has_beds_to_spare),
                    NONE if c.rank is None else c.rank,
                    bits(c.operation.skills),
                    patients.get(c.operation.name, NONE),
                    c.stay,
                    *c.seats.values(),
                )
                for c in cases
            ],
            np.int64,
        ),
        next_start=next_start,
        rooms=np.array([np.resize([rooms[r] for r in c.rooms], 4 * len(rooms)) for c in cases]),
        surgeons=_padded([people[name] for name in c.operation.surgeons] for c in cases),
        needs=_padded(needs),
        may_join=np.array([[name in own for name in people] for own in joining], bool),
        role=np.array(
            [[*SEATS].index(p.role) if p.role in SEATS else NONE for p in day.staff], np.int64
        ),
        skills=np.array([bits(p.skills) * (p.role == NURSE) for p in day.staff], np.int64),
        liked=np.array([[b in data.liked[a] for b in people] for a in people], bool).reshape(
            len(people), len(people)
        ),
        until=until,
        devices=np.array(devices, np.int64).reshape(-1, 3),
        beds=day.recovery_beds,
        has_relief=len(data.legs) > 1,
        ranks_by_room=day.priority_scope == ROOM,
    )


def _unit(data: Arrays) -> float:
    """The minutes of risk that 1 stands for in the kernel."""
    return max(1.0, float(data.day.delay_weight))


def sample_of(data: Arrays, count: int, seed: int) -> Sample:
    day, closes, sessions = data.day, list[int](), []
    times = [data.minutes(slot) for slot in range(data.slots + 1)]
    for room in day.rooms:
        later = [session.start for session in room.sessions[1:]]
        sessions.append(len(closes) + np.searchsorted(later, times, side="right"))
        closes += [session.end - day.opens for session in room.sessions]
    return Sample(
        (TICKS * np.array(list(lengths(data, count, seed).values()))).round().astype(np.int32),
        TICKS * np.array([day.turnover(operation) for operation in day.operations]),
        TICKS * np.array([operation.typed[1] for operation in day.operations]),
        np.array(sessions, np.int64),
        TICKS * np.array(closes),
        TICKS * data.slot,
        1 / _unit(data),
        float(day.delay_weight) / _unit(data),
    )


class Search:
    """One thread's search. The run's values are those of the larger sample."""

    def __init__(self, data: Arrays, theatre: Theatre, run: Run, stream: int = 0) -> None:
        self.data, self.theatre, self.run = data, theatre, run
        self.random, self.count = np.random.default_rng([run.seed, stream]), len(data.cases)
        self.many = sample_of(data, _MANY, run.seed)
        self.width = max(1, theatre.cases[:, moves.SEATS :].sum(axis=1).max()) * min(
            4, len(data.legs)
        )
        sizes = (len(data.rooms), len(data.people), len(data.patients), len(theatre.devices))
        beds = data.slots + 1 + int(theatre.cases[:, moves.RECOVERY].max())
        shapes = (*((3, size) for size in sizes), beds, (2, 3), self.width, theatre.needs.shape[1])
        self.free = Free(*(np.zeros(shape, np.int64) for shape in shapes))
        self.pace = 1e6 / self.count  # moves a second, until it is known

    def compiled(self) -> Self:
        with compiling(self.run):
            self._anneal(self.many, _thrice(self._list(None)), 0.0, 0, math.inf)
        return self

    def _anneal(self, sample: Sample, lists: Any, heat: float, count: int, least: float) -> float:
        ends = np.empty((2, *sample.lengths.shape), np.int32)
        sums, side = np.zeros((2, self.count, 2), np.int64), np.zeros(self.count, np.int64)
        played = Played(ends, sums, side, side > 0, np.zeros(len(sample.closes), np.int64))
        given = (self.theatre, sample, tuple(lists), self.free, played)
        return moves.anneal(*given, heat, count, least, self.random)

    def _list(self, plan: Plan | None) -> List:
        """Like a plan. With none, each surgeon's cases go to the room that has least so far."""
        data, theatre, rooms = self.data, self.theatre, list(self.data.rooms)
        cases = list(data.cases.values())
        room, key = np.zeros(self.count, np.int64), np.zeros(self.count)
        loads, homes = dict.fromkeys(rooms, 0.0), dict[str, str]()
        surgeons = [c.operation.surgeon or c.operation.name for c in cases]
        work = dict.fromkeys(surgeons, 0.0)
        for surgeon, case in zip(surgeons, cases, strict=True):
            work[surgeon] += case.slots * self.random.uniform(0.8, 1.2)
        for n in sorted(range(self.count), key=lambda n: -work[surgeons[n]]):
            case, home = cases[n], homes.get(surgeons[n], "")
            home = homes[surgeons[n]] = (
                home if home in case.rooms else min(case.rooms, key=loads.__getitem__)
            )
            room[n] = rooms.index(home)
            key[n] = case.starts[0] + loads[home] + data.slots * (case.rank or 0)
            key[n] -= 4 * data.slots * (case.operation.name in data.kept)
            loads[home] += case.slots + case.turnover
            if plan:
                placed = plan[case.operation.name]
                key[n], room[n] = placed.start, rooms.index(placed.room)
        teams = [[list[int]() for _ in rooms] for _ in SEATS]
        for role, seats in enumerate(SEATS.values()):
            for place, person in enumerate(np.flatnonzero(theatre.role == role)):
                teams[role][place // seats % len(rooms)].append(int(person))
        width = OTHERS + theatre.surgeons.shape[1] + self.width + theatre.needs.shape[1]
        return List(
            key,
            key.argsort(kind="stable"),
            room,
            np.zeros(self.count, np.int64),
            _padded(team for role in teams for team in role).reshape(2, len(rooms), -1),
            np.full((self.count, width), NONE, np.int64),
            np.full((self.count, self.width), NONE, np.int64),
        )

    def value(self, plan: Plan) -> float:
        """Of any plan. Only single devices are waited for."""
        own, ends, waits = self._list(plan), defaultdict[Any, dict[int, int]](dict), {}
        single = [users for _, there, users in self.data.renewables() if max(there) == 1]
        cases = list(self.data.cases.values())
        for n in own.order.tolist():
            case = cases[n]
            (start, room, crew), name = plan[case.operation.name], case.operation.name
            held = [
                (room,),
                ("patient", case.operation.patient_id or n),
                *case.operation.surgeons,
                *crew,
                *(k for k, x in enumerate(single) if name in x),
            ]
            waits[n] = [start, own.room[n]]
            for before in map(ends.__getitem__, held):  # a relief may work before taking over
                waits[n].append(before.get(max((t for t in before if t <= start), default=0), NONE))
                before[start + case.slots] = n
        own = own._replace(bookings=_padded(waits[n] for n in range(self.count)))
        return self._play(_thrice(own))

    def _play(self, lists: list[List]) -> float:
        return _unit(self.data) * self._anneal(self.many, lists, 0.0, -1, math.inf)

    def _offer(self, own: List) -> None:
        if (own.bookings[:, BOOKED] != NONE).all():
            rooms, people = list(self.data.rooms), list(self.data.people)
            plan = {
                name: Placed(int(start), rooms[room], tuple(people[p] for p in crew if p != NONE))
                for name, (start, room, *_), crew in zip(
                    self.data.cases, own.bookings, own.crews, strict=True
                )
            }
            lists = _thrice(own)
            booked, waits = own.bookings[:, BOOKED], lists[1].bookings[:, BEFORE:]
            lists[1].order[:] = booked.argsort(kind="stable")
            waits[booked[waits] >= booked[:, None]] = NONE  # where a relief works in the meantime
            self.run.offer(self._play(lists), plan)

    def rounds(self, deadline: float = math.inf, afresh: bool = False) -> None:
        """The first begins from the run's plan, unless ``afresh``. A later one does so only if the
        one before it could not book every case."""
        run, deadline = self.run, min(deadline, self.run.time_limit)
        is_stuck = run.solution is not None and not afresh
        while not run.over and run.elapsed < deadline:
            effort = min(_MOVES_FOR_A_PAIR * self.count**2, run.moves_left)
            left = deadline - run.elapsed
            seconds = (
                math.inf if run.iterations else left / max(1, round(left * self.pace / effort))
            )
            is_stuck = not self._cool(
                self._list(run.solution if is_stuck else None), int(effort), seconds
            )

    def _cool(self, start: List, effort: int, seconds: float) -> bool:
        """In so many seconds, or else so many moves. True if every case was booked."""
        run, began, lists = self.run, self.run.elapsed, _thrice(start)
        sample = sample_of(self.data, _FEW, int(self.random.integers(2**31)))
        least, done = math.inf, 0
        scale, share = np.mean([operation.typed[0] for operation in self.data.day.operations]), 0.0
        # At the end it must be cold enough to tell the cheaper kind of minute apart.
        cheaper = min(sample.overtime_weight, 2 * sample.delay_weight or 1)
        heats = np.log((_HOT, _COOL, _COLD * cheaper))
        steps = max(_STEPS, effort * self.count // _MOST_BOOKINGS)
        while share < 1 and not run.over:
            if share > 0.7 and sample is not self.many:
                sample, least = self.many, math.inf
            heat = scale * math.exp(np.interp(share, (0, 0.7, 1), heats))
            count = effort // steps if run.iterations else self.pace * min(seconds / _STEPS, 0.1)
            count = run.take_moves(1 + int(count / (4 if sample is self.many else 1)))
            before, least = least, self._anneal(sample, lists, heat, count, least)
            done += count
            if least < before:
                self._offer(lists[2])
            share = share + 1 / steps if run.iterations else (run.elapsed - began) / seconds
            self.pace = self.pace if run.iterations or share > 0.7 else done / (run.elapsed - began)
        return bool((lists[2].bookings[:, BOOKED] != NONE).all())

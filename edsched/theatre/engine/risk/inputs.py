"""Filling the arrays of `state` from a day, for the compiled search for least risk."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from edsched.core import limits
from edsched.core.solving.budget import checkpoint
from edsched.core.solving.kernels import NONE, Ints
from edsched.theatre.engine.arrays import Arrays
from edsched.theatre.engine.risk.scenarios import lengths
from edsched.theatre.engine.risk.state import (
    AS_ANAESTHETIST,
    AS_NURSE,
    LAST_RANK,
    MOST_RELAYS,
    RECOVERY,
    TICKS,
    Free,
    Replayed,
    Sample,
    Theatre,
)
from edsched.theatre.tables.columns import ANAESTHETIST, NURSE, RANKED, RENEWABLE, ROOM

ROLE_NUMBERS = {ANAESTHETIST: AS_ANAESTHETIST, NURSE: AS_NURSE}
_MOST_SKILLS = 62  # each is a bit of one 64-bit integer
_ROOM_REPEATS = 4  # a case's rooms fill a row this many times as long, so all are about as likely


def padded(rows: Iterable[Sequence[int]]) -> Ints:
    """Make a table of rows that differ in length."""
    every = list(rows)
    table = np.full((len(every), max([1, *map(len, every)])), NONE, np.int64)
    for number, row in enumerate(every):
        table[number, : len(row)] = row
    return table


def theatre_of(data: Arrays) -> Theatre:
    """Put the day's rules in arrays."""
    day = data.day
    cases = data.cases.values()
    people = {name: number for number, name in enumerate(data.people)}
    rooms = {name: number for number, name in enumerate(data.rooms)}
    skills = data.skills()
    limits.require_instance_size("skills", len(skills), _MOST_SKILLS, "Merge some.")
    own_skills = [_bits(p.skills, skills) if p.role == NURSE else 0 for p in day.staff]
    own_rooms = [[rooms[room] for room in case.rooms] for case in cases]
    joining = [{data.staff.person(duty).name for duty in case.crew} for case in cases]
    liked = [other in data.staff.liked[one] for one in people for other in people]
    needs, devices = _equipment(data)
    return Theatre(
        cases=_case_table(data, skills),
        next_start=_next_starts(data),
        rooms=np.array([np.resize(own, _ROOM_REPEATS * len(rooms)) for own in own_rooms]),
        surgeons=padded([people[name] for name in case.operation.surgeons] for case in cases),
        needs=needs,
        may_join=np.array([[name in own for name in people] for own in joining], bool),
        role=np.array([ROLE_NUMBERS.get(person.role, NONE) for person in day.staff], np.int64),
        skills=np.array(own_skills, np.int64),
        liked=np.array(liked, bool).reshape(len(people), len(people)),
        until=_ends_of_hours(data),
        devices=devices,
        beds=day.recovery_beds,
        has_relief=data.staff.has_relief,
        ranks_by_room=day.priority_scope == ROOM,
    )


def _bits(own: Sequence[str], skills: list[str]) -> int:
    return sum(1 << number for number, skill in enumerate(skills) if skill in own)


def _case_table(data: Arrays, skills: list[str]) -> Ints:
    """Make `Theatre.cases`. With a bed for every case, recoveries need not be counted."""
    patients = {name: n for n, own in enumerate(data.patients.values()) for name in own}
    has_beds_to_spare = data.day.recovery_beds >= len(data.cases)
    rows = [
        (
            case.slots,
            case.turnover,
            0 if has_beds_to_spare else case.recovery,
            NONE if case.rank is None else case.rank,
            _bits(case.operation.skills, skills),
            patients.get(name, NONE),
            case.stay,
            case.team_size[ANAESTHETIST],
            case.team_size[NURSE],
        )
        for name, case in data.cases.items()
    ]
    return np.array(rows, np.int64)


def _next_starts(data: Arrays) -> NDArray[np.int16]:
    """Make `Theatre.next_start`. Most rooms are alike, so a row is used again where it can be."""
    rooms = {name: number for number, name in enumerate(data.rooms)}
    slots = range(data.slots + 1)
    table = np.full((len(data.cases), len(rooms), len(slots)), NONE, np.int16)
    for number, case in enumerate(data.cases.values()):
        checkpoint()
        last_starts = None
        for room, starts in case.rooms.items():
            if starts != last_starts:
                row = np.append(starts, NONE)[np.searchsorted(starts, slots)]
                last_starts = starts
            table[number, rooms[room]] = row
    return table


def _ends_of_hours(data: Arrays) -> Ints:
    """Make `Theatre.until`."""
    slots = range(data.slots + 1)
    until = np.zeros((len(data.people), len(slots)), np.int64)
    for number, person in enumerate(data.day.staff):
        for spell in person.spells:
            there = data.within([spell], 1, slots)
            if there:
                until[number, there] = there[-1] + 1
    return until


def _equipment(data: Arrays) -> tuple[Ints, Ints]:
    """Make `Theatre.needs` and `Theatre.devices`, with no more devices than could be used."""
    items = [item for item in data.day.equipment if item.kind == RENEWABLE]
    numbers = {item.name: number for number, item in enumerate(items)}
    needs = []
    for case in data.cases.values():
        own = [(name, count) for name, count in case.operation.needs if name in numbers]
        needs.append([numbers[name] for name, count in own for _ in range(count)])
    devices = []
    for number, item in enumerate(items):
        needed = sum(data.users(item.name).values())
        for count, spell in item.lots:
            there = data.within([spell], 1, range(data.slots + 1))
            if there:
                devices += [(number, there[0], there[-1] + 1)] * min(count, needed)
    return padded(needs), np.array(devices, np.int64).reshape(-1, 3)


def minutes_a_unit(data: Arrays) -> float:
    """The minutes of risk that 1 stands for in the kernel, whose greater weight is 1."""
    return max(1.0, float(data.day.delay_weight))


def sample_of(data: Arrays, count: int, seed: int) -> Sample:
    """Draw so many scenarios, and number the rooms' sessions."""
    day = data.day
    times = [data.minutes(slot) for slot in range(data.slots + 1)]
    sessions = []
    closes: list[int] = []
    for room in day.rooms:
        later = [session.start for session in room.sessions[1:]]
        sessions.append(len(closes) + np.searchsorted(later, times, side="right"))
        closes += [session.end - day.opens for session in room.sessions]
    minutes = np.array(list(lengths(data, count, seed).values()))
    return Sample(
        lengths=(TICKS * minutes).round().astype(np.int32),
        turnover=TICKS * np.array([day.turnover(operation) for operation in day.operations]),
        recovery=TICKS * np.array([operation.typed[1] for operation in day.operations]),
        session=np.array(sessions, np.int64),
        closes=TICKS * np.array(closes),
        slot=TICKS * data.slot,
        overtime_weight=1 / minutes_a_unit(data),
        delay_weight=float(day.delay_weight) / minutes_a_unit(data),
    )


def largest_crew(data: Arrays) -> int:
    """The most anaesthetists and nurses that the decoder may give a case, with their reliefs."""
    team = max(sum(case.team_size.values()) for case in data.cases.values())
    return max(1, team) * min(MOST_RELAYS, len(data.staff.periods))


def new_free(data: Arrays, theatre: Theatre) -> Free:
    """Make the decoder's working space."""

    def table(columns: int) -> Ints:
        return np.zeros((LAST_RANK + 1, columns), np.int64)

    return Free(
        rooms=table(len(data.rooms)),
        people=table(len(data.people)),
        patients=table(len(data.patients)),
        devices=table(len(theatre.devices)),
        in_beds=np.zeros(data.slots + 1 + theatre.cases[:, RECOVERY].max(), np.int64),
        latest_start=np.zeros(len(RANKED), np.int64),
        earliest_start=np.zeros(len(RANKED), np.int64),
        leaves=np.zeros(largest_crew(data), np.int64),
        taken=np.zeros(theatre.needs.shape[1], np.int64),
    )


def new_replay(sample: Sample) -> Replayed:
    """Make the replay's working space."""
    cases, scenarios = sample.lengths.shape
    return Replayed(
        ends=np.empty((2, cases, scenarios), np.int32),
        delay=np.zeros((2, cases), np.int64),
        overtime=np.zeros((2, cases), np.int64),
        present=np.zeros(cases, np.int64),
        is_changed=np.zeros(cases, bool),
        last_case=np.zeros(len(sample.closes), np.int64),
    )

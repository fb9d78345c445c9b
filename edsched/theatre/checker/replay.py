"""A plan as it turns out when lengths vary. Every array has a column for each possible day."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.theatre.checker.teams import turns
from edsched.theatre.tables.columns import RENEWABLE
from edsched.theatre.tables.instance import Day, Room
from edsched.theatre.tables.schedule import Booking

Floats = NDArray[np.float64]
SEED = 0x5EED_C4EC_0000_0002  # beyond any seed that a method takes


class Outcome(NamedTuple):
    """By booking, in order of booked starts, and ``overtime`` by room."""

    bookings: list[Booking]
    starts: Floats
    ends: Floats  # when the patient leaves the room
    overtime: Floats

    @property
    def delays(self) -> Floats:
        return self.starts - np.reshape([booking.start for booking in self.bookings], (-1, 1))


def usual_count(day: Day) -> int:
    return int(np.clip(3_000_000 // len(day.operations), 5_000, 100_000))


def draw(day: Day, count: int, seed: int) -> dict[str, Floats]:
    """By operation. Each has its own stream, so that every plan meets the same lengths."""
    found = {}
    for number, operation in enumerate(day.operations):
        mean, random = operation.mean_minutes, np.random.default_rng([seed, number])
        sigma = math.sqrt(math.log1p((day.deviation(operation) / mean) ** 2))
        found[operation.name] = mean * random.lognormal(-(sigma**2) / 2, sigma, count)
    return found


def replay(day: Day, bookings: Sequence[Booking], lengths: dict[str, Floats]) -> Outcome:
    """A wait for a bed can only delay what comes after it. So play the days with no such waits, see
    who had to wait, and play those days again, until nothing changes."""
    order, count = sorted(bookings, key=lambda b: b.start), len(next(iter(lengths.values())))
    minutes = np.reshape([lengths[booking.operation.name] for booking in order], (-1, count))
    starts, waits = np.zeros((2, len(order), count))
    unsettled = np.arange(count)
    for _ in range(len(order) + 1):
        starts[:, unsettled] = _starts(day, order, minutes[:, unsettled], waits[:, unsettled])
        new = _waits_for_beds(day, order, starts[:, unsettled] + minutes[:, unsettled])
        is_changed = (abs(new - waits[:, unsettled]) > 1e-6).any(axis=0)
        waits[:, unsettled], unsettled = new, unsettled[is_changed]
        if not len(unsettled):
            break
    ends = starts + minutes + waits
    overtime = [_overtime(room, order, ends) for room in day.rooms]
    return Outcome(order, starts, ends, np.array(overtime))


def _overtime(room: Room, order: list[Booking], ends: Floats) -> Floats:
    """Summed over its sessions."""
    total = np.zeros(ends.shape[1])
    for session in room.sessions:
        own = [b.room == room.name and room.session_at(b.start) == session for b in order]
        total += (ends[own] - session.end).max(axis=0, initial=0)
    return total


def _starts(day: Day, order: list[Booking], minutes: Floats, waits: Floats) -> Floats:
    """A case starts when its room, its first team and its equipment are done with earlier ones."""
    people, starts = {person.name: person for person in day.staff}, np.zeros(minutes.shape)
    rooms: dict[str, Floats] = {}
    busy: dict[str, list[tuple[int, Floats]]] = {name: [] for name in people}  # since, and until
    renewable = {item.name: item for item in day.equipment if item.kind == RENEWABLE}
    users: dict[str, list[Floats]] = {name: [] for name in renewable}  # an end for each piece taken
    for start, length, wait, booking in zip(starts, minutes, waits, order, strict=True):
        team = turns(day, booking, people)
        needs = [(name, n) for name, n in booking.operation.needs if name in renewable and n]
        work = (spell for t in team if t.start == booking.start for spell in busy[t.name])
        ready = [rooms.get(booking.room), *(end for since, end in work if since <= booking.start)]
        for name, amount in needs:
            others = max(0, renewable[name].available(booking.start, booking.end) - amount)
            ready.append(
                np.sort(users[name], axis=0)[-others - 1] if users[name][others:] else None
            )
        start[:] = booking.start
        for time in (time for time in ready if time is not None):
            np.maximum(start, time, out=start)
        end = start + length
        rooms[booking.room] = end + wait + day.turnover(booking.operation)
        for turn in (turn for turn in team if turn.end == booking.end):
            busy[turn.name].append((turn.start, end))
        for name, amount in needs:
            users[name] = [
                *np.sort([*users[name], *[end] * amount], axis=0)[-renewable[name].total :]
            ]
    return starts


def _waits_for_beds(day: Day, order: list[Booking], ends: Floats) -> Floats:
    """Beds go to those whose operations end first."""
    recovery, waits = np.array([b.operation.typed[1] for b in order]), np.zeros(ends.shape)
    own, beds = np.flatnonzero(recovery), day.recovery_beds
    if not 0 < beds < len(own):
        return waits
    leaving = np.sort(ends[own] + recovery[own, None], axis=0)
    crowded = np.flatnonzero((np.sort(ends[own], axis=0)[beds:] < leaving[:-beds]).any(axis=0))
    free, each = np.full((beds, len(crowded)), -np.inf), np.arange(len(crowded))
    for patients in own[ends[own][:, crowded].argsort(axis=0, kind="stable")]:
        bed, ready = free.argmin(axis=0), ends[patients, crowded]
        waits[patients, crowded] = wait = (free[bed, each] - ready).clip(0)
        free[bed, each] = ready + wait + recovery[patients]
    return waits


def risk(day: Day, outcome: Outcome) -> dict[str, Floats]:
    """Each possible day's minutes."""
    overtime, delay = outcome.overtime.sum(axis=0), outcome.delays.sum(axis=0)
    return {
        "risk": overtime + float(day.delay_weight) * delay,
        "overtime": overtime,
        "delay": delay,
    }

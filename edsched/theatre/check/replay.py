"""Replays a plan on many possible days, by Monte Carlo simulation of the cases' lengths.

Cases keep their booked order. Each starts at its booked time, or as soon after as its room, team,
patient and equipment are free. All days are replayed at once: an array has a column for each.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.theatre.check.teams import turns
from edsched.theatre.tables.columns import RENEWABLE
from edsched.theatre.tables.instance import BEDS_A_ROOM, Day, Room
from edsched.theatre.tables.schedule import Booking

Floats = NDArray[np.float64]
SEED = 0x5EED_C4EC_0000_0002  # beyond any seed that a method takes
Z_OF_95_PERCENT = 1.96

_DRAWS = 3_000_000  # cases times days, which take about half a second to replay
_LONG_LIST = 40  # cases, beyond which each draw takes longer
_SLOWER_WITH_FEW_BEDS = 5  # since days with a wait for a bed are replayed again
_LEAST_DAYS, _MOST_DAYS = 1_000, 100_000


class Outcome(NamedTuple):
    """``starts`` and ``ends`` have a row for each booking, and ``overtime`` for each room."""

    bookings: list[Booking]
    starts: Floats
    ends: Floats  # when the patient leaves the room
    overtime: Floats

    @property
    def delays(self) -> Floats:
        return self.starts - np.reshape([booking.start for booking in self.bookings], (-1, 1))


def usual_count(day: Day) -> int:
    """Choose how many days to replay: fewer for a long list, or for one that is short of beds."""
    cases = len(day.operations)
    draws = _DRAWS * min(1, _LONG_LIST / cases)
    recovering = sum(operation.recovery_minutes > 0 for operation in day.operations)
    if day.recovery_beds < min(recovering, BEDS_A_ROOM * len(day.rooms)):
        draws /= _SLOWER_WITH_FEW_BEDS
    return int(np.clip(draws // cases, _LEAST_DAYS, _MOST_DAYS))


def draw(day: Day, count: int, seed: int) -> dict[str, Floats]:
    """Draw each operation's lengths from its own stream, so that all plans meet the same ones."""
    found = {}
    for number, operation in enumerate(day.operations):
        mean = operation.mean_minutes
        random = np.random.default_rng([seed, number])
        sigma = math.sqrt(math.log1p((day.deviation(operation) / mean) ** 2))
        found[operation.name] = mean * random.lognormal(-(sigma**2) / 2, sigma, count)
    return found


def replay(day: Day, bookings: Sequence[Booking], lengths: dict[str, Floats]) -> Outcome:
    """A wait for a bed can only delay what comes after it. So play the days with no such waits, see
    who had to wait, and play those days again, until nothing changes."""
    order = sorted(bookings, key=lambda b: b.start)
    count = len(next(iter(lengths.values())))
    minutes = np.reshape([lengths[booking.operation.name] for booking in order], (-1, count))
    waits = np.zeros(minutes.shape)
    starts = _starts(day, order, minutes, waits)
    ends = starts + minutes
    unsettled = np.arange(count)  # the days that may still change, and below their own columns
    own_minutes, own_starts, own_waits = minutes, starts, waits
    for _ in range(len(order) + 1):
        new = _waits_for_beds(day, order, own_starts + own_minutes)
        is_changed = (abs(new - own_waits) > 1e-6).any(axis=0)
        if not is_changed.any():
            break
        unsettled = unsettled[is_changed]
        own_minutes, own_waits = (a.compress(is_changed, axis=1) for a in (own_minutes, new))
        own_starts = _starts(day, order, own_minutes, own_waits)
        starts[:, unsettled] = own_starts
        ends[:, unsettled] = own_starts + own_minutes + own_waits
    overtime = [_overtime(room, order, ends) for room in day.rooms]
    return Outcome(order, starts, ends, np.array(overtime))


def _overtime(room: Room, order: list[Booking], ends: Floats) -> Floats:
    """Add up how long after the end of each of its sessions a room's last case ends."""
    total = np.zeros(ends.shape[1])
    for session in room.sessions:
        own = [b.room == room.name and room.session_at(b.start) == session for b in order]
        total += (ends[own] - session.end).max(axis=0, initial=0)
    return total


def _starts(day: Day, order: list[Booking], minutes: Floats, waits: Floats) -> Floats:
    """A case starts when its room, patient, first team and equipment are done with earlier ones."""
    starts = np.zeros(minutes.shape)
    rooms: dict[str, Floats] = {}
    recovered: dict[str, Floats] = {}  # by patient
    busy: dict[str, list[tuple[int, Floats]]] = {name: [] for name in day.people}  # from, until
    renewable = {item.name: item for item in day.equipment if item.kind == RENEWABLE}
    users: dict[str, list[Floats]] = {name: [] for name in renewable}  # an end for each piece taken
    for start, length, wait, booking in zip(starts, minutes, waits, order, strict=True):
        team = turns(day, booking)
        needs = [(name, n) for name, n in booking.operation.needs if name in renewable and n]
        ready = [rooms.get(booking.room), recovered.get(booking.operation.patient_id)]
        for turn in team:
            if turn.start == booking.start:
                ready += [until for since, until in busy[turn.name] if since <= booking.start]
        for name, amount in needs:
            others = max(0, renewable[name].available(booking.start, booking.end) - amount)
            if len(users[name]) > others:  # all but so many pieces must have come back
                ready.append(np.sort(users[name], axis=0)[-others - 1])
        start[:] = booking.start
        for time in (time for time in ready if time is not None):
            np.maximum(start, time, out=start)
        end = start + length
        rooms[booking.room] = end + wait + day.turnover(booking.operation)
        if booking.operation.patient_id:
            recovered[booking.operation.patient_id] = end + wait + booking.operation.typed[1]
        for turn in (turn for turn in team if turn.end == booking.end):
            busy[turn.name].append((turn.start, end))
        for name, amount in needs:
            latest_last = np.sort(users[name] + [end] * amount, axis=0)
            users[name] = list(latest_last[-renewable[name].total :])
    return starts


def _waits_for_beds(day: Day, order: list[Booking], ends: Floats) -> Floats:
    """Beds go to those whose operations end first."""
    recovery = np.array([b.operation.typed[1] for b in order])
    waits = np.zeros(ends.shape)
    own = np.flatnonzero(recovery)
    beds = day.recovery_beds
    if not 0 < beds < len(own):
        return waits
    by_day = np.ascontiguousarray(ends[own].T)  # rows are quicker to sort than columns
    coming, leaving = np.sort(by_day), np.sort(by_day + recovery[own])
    # Somebody waits only on a day when one comes before all but so many have left.
    crowded = np.flatnonzero((coming[:, beds:] < leaving[:, :-beds]).any(axis=1))
    free = np.full((len(crowded), beds), -np.inf)
    each = np.arange(len(crowded))
    queues = own[by_day[crowded].argsort(kind="stable")]
    for patients, ready in zip(queues.T, coming[crowded].T, strict=True):
        bed = free.argmin(axis=1)
        in_bed = np.maximum(free[each, bed], ready)
        waits[patients, crowded] = in_bed - ready
        free[each, bed] = in_bed + recovery[patients]
    return waits


def risk(day: Day, outcome: Outcome) -> dict[str, Floats]:
    """Return each possible day's risk, overtime and delay, in minutes."""
    overtime, delay = outcome.overtime.sum(axis=0), outcome.delays.sum(axis=0)
    total = overtime + float(day.delay_weight) * delay
    return {"risk": total, "overtime": overtime, "delay": delay}

"""Checks a theatre's rules. Each is a function that yields its violations in words."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise, permutations

from edsched.core.checking import Use, clashes
from edsched.core.reading.timeline import Spell
from edsched.core.result import Violation
from edsched.theatre.check import teams
from edsched.theatre.tables.columns import CONSUMABLE, EMERGENCY, RANKED, ROOM, USUAL_SLOTS
from edsched.theatre.tables.instance import Day, Equipment, Person
from edsched.theatre.tables.schedule import Booking


def grid(day: Day) -> int:
    """A theatre that has set no grid may book on any of the usual ones."""
    return day.slot_minutes if day.has_own_grid else min(USUAL_SLOTS)


def violations(day: Day, bookings: list[Booking]) -> Iterator[Violation]:
    """Check every rule but that on beds, for some or all of the day's operations."""
    hours = {room.name: day.bookable(room) for room in day.rooms}
    working = []
    for booking in bookings:
        team = teams.turns(day, booking)
        yield from _timing(day, booking)
        yield from teams.broken(day, booking, team)
        for surgeon in booking.operation.surgeons:
            yield from _own_rooms(day, booking, day.people[surgeon])
        yield from _booked_room(day, booking)
        yield from _room_hours(day, booking, hours[booking.room])
        for turn in dict.fromkeys(team):
            yield from _hours(day, booking, turn, day.people[turn.name].spells)
            working.append(Use(*turn, booking))
    yield from _clashes(day, "one at a time", [Use(b.room, b.start, b.end, b) for b in bookings])
    yield from _clashes(day, "one at a time", working)
    named = [booking for booking in bookings if booking.operation.patient_id]
    stays = [Use(f"Patient {b.operation.patient_id}", b.start, b.recovered, b) for b in named]
    yield from _clashes(day, "patient", stays)
    yield from _turnovers(day, bookings)
    yield from _priorities(day, bookings)
    yield from _equipment(day, bookings)


def _span(day: Day, booking: Booking) -> str:
    start, end = map(day.timeline.format, (booking.start, booking.end))
    return f"{booking.operation.name} ({start} to {end})"


def _timing(day: Day, booking: Booking) -> Iterator[Violation]:
    operation = booking.operation
    span = _span(day, booking)
    time = day.timeline.format
    if booking.end - booking.start != operation.minutes:
        typed = operation.typed[0]
        why = f" ({typed}, rounded up)" if typed != operation.minutes else ""
        yield Violation("length", f"{span} must last {operation.minutes} min{why}.")
    if (booking.start - day.opens) % grid(day):
        slots = f"{grid(day)}-minute grid from {time(day.opens)} (slot_minutes)"
        yield Violation("slot grid", f"{span} is off the {slots}.")
    if operation.earliest_start is not None and booking.start < operation.earliest_start:
        yield Violation("window", f"{span} cannot start before {time(operation.earliest_start)}.")
    if operation.latest_start is not None and booking.start > operation.latest_start:
        yield Violation("window", f"{span} must start by {time(operation.latest_start)}.")


def _own_rooms(day: Day, booking: Booking, surgeon: Person) -> Iterator[Violation]:
    throughout = [(Spell(booking.start, booking.end), surgeon.rooms)]
    for (start, end), own in surgeon.blocks or throughout:
        if own and booking.room not in own and start < booking.end and booking.start < end:
            problem = f"{booking.operation.name} is in {booking.room}, not {' or '.join(own)}"
            if surgeon.blocks:
                time = day.timeline.format(max(start, booking.start))
                problem += f", where {surgeon.name} is at {time}"
            yield Violation("surgeon's rooms", f"{problem}.")


def _booked_room(day: Day, booking: Booking) -> Iterator[Violation]:
    name, booked = booking.operation.name, booking.operation.rooms
    if day.keep_rooms and booked and booking.room not in booked:
        yield Violation("booked room", f"{name} is in {booking.room}, not {' or '.join(booked)}.")


def _room_hours(day: Day, booking: Booking, spells: Sequence[Spell]) -> Iterator[Violation]:
    """An emergency that starts in a session may run on through the gap before the next."""
    if booking.operation.priority == EMERGENCY:
        spells = [Spell(start, spells[-1].end) for start, end in spells if booking.start < end]
    yield from _hours(day, booking, teams.Turn(booking.room, booking.start, booking.end), spells)


def _hours(
    day: Day, booking: Booking, turn: teams.Turn, spells: Sequence[Spell]
) -> Iterator[Violation]:
    if not any(start <= turn.start and turn.end <= end for start, end in spells):
        yield Violation("hours", f"{turn.name} is not there for all of {_span(day, booking)}.")


def _turnovers(day: Day, bookings: list[Booking]) -> Iterator[Violation]:
    for one, other in pairwise(sorted(bookings, key=lambda booking: (booking.room, booking.start))):
        gap, needed = other.start - one.end, day.turnover(one.operation)
        if one.room == other.room and 0 <= gap < needed:
            between = f"between {_span(day, one)} and {other.operation.name}"
            yield Violation("turnover", f"{one.room} has {gap} min {between}, and needs {needed}.")


def _clashes(day: Day, rule: str, uses: list[Use]) -> Iterator[Violation]:
    for earlier, later in clashes(sorted(uses, key=lambda use: str(use.name))):
        both = f"{earlier.row.operation.name} and {later.row.operation.name}"
        yield Violation(rule, f"{later.name} has {both} at {day.timeline.format(later.start)}.")


def beds(day: Day, bookings: list[Booking]) -> Iterator[Violation]:
    recovering = [booking for booking in bookings if booking.operation.recovery_minutes]
    for booking in (b for b in bookings if b.bed or b.operation.recovery_minutes):
        if not 1 <= (booking.bed or 0) <= day.recovery_beds:
            has = f"bed {booking.bed}" if booking.bed else "no bed"
            problem = f"{booking.operation.name} has {has}, of {day.recovery_beds} in all."
            yield Violation("recovery bed", problem)
    stays = [Use(f"Bed {b.bed}", b.end, b.recovered, b) for b in recovering if b.bed]
    yield from _clashes(day, "recovery bed", stays)


def _priorities(day: Day, bookings: list[Booking]) -> Iterator[Violation]:
    groups = defaultdict(list)
    for booking in (b for b in bookings if b.operation.priority in RANKED):
        groups[booking.room if day.priority_scope == ROOM else "the theatre"].append(booking)
    for where, group in groups.items():
        for one, other in permutations(group, 2):
            first, second = one.operation.priority, other.operation.priority
            if RANKED.index(first) < RANKED.index(second) and other.start < one.start:
                early = f"In {where}, {_span(day, other)} is {second}"
                late = f"{_span(day, one)}, which is {first}"
                yield Violation("priority", f"{early}, and starts before {late}.")


def _equipment(day: Day, bookings: list[Booking]) -> Iterator[Violation]:
    for item in day.equipment:
        amounts = [(booking, dict(booking.operation.needs).get(item.name)) for booking in bookings]
        users = [(booking, amount) for booking, amount in amounts if amount is not None]
        used = sum(amount for _, amount in users)
        if item.kind != CONSUMABLE:
            yield from _renewable(day, item, users)
        elif used > item.total:
            yield Violation("consumables", f"{item.name}: {used} are used, of {item.total}.")


def _renewable(day: Day, item: Equipment, users: list[tuple[Booking, int]]) -> Iterator[Violation]:
    """A shortage can begin only when a case starts, or when some of the item goes."""
    moments = [booking.start for booking, _ in users] + [spell.end for _, spell in item.lots]
    for time in sorted(set(moments)):
        now = [(b.operation.name, amount) for b, amount in users if b.start <= time < b.end]
        used = sum(amount for _, amount in now)
        there = item.available(time, time + 1)
        if used > there:
            need = f"{' and '.join(name for name, _ in now)} need {used}, of {there}"
            yield Violation("equipment", f"{item.name}: at {day.timeline.format(time)}, {need}.")

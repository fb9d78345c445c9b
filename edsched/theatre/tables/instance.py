"""Defines a frozen day, and what it is made of. Times are minutes on its timeline."""

import datetime
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import pandas as pd

from edsched.core.clock import DAY
from edsched.core.reading.midnight import WorkingDay, joined
from edsched.core.reading.schema import as_frames, defaults_of, setting_rows
from edsched.core.reading.timeline import Spell, Timeline
from edsched.core.slot_grid import round_up
from edsched.core.wording import counted, setting_in_words
from edsched.theatre.tables.columns import (
    BEST_SCORE,
    RANKED,
    SETTINGS,
    TABLES,
    USUAL_SLOTS,
    USUAL_TEAM,
)

BEDS_A_ROOM = 2
USUAL_CLOSE = 17 * 60


@dataclass(frozen=True)
class Operation:
    """``minutes`` and ``recovery_minutes`` are the ``typed`` ones, rounded up to the slot grid.
    ``surgeon`` may have several names, or none. What is None is as the day has it."""

    name: str
    surgeon: str
    typed: tuple[int, int]
    minutes: int
    recovery_minutes: int
    priority: str
    earliest_start: int | None
    latest_start: int | None
    needs: tuple[tuple[str, int], ...]
    anaesthetists: int | None = None
    nurses: int | None = None
    skills: tuple[str, ...] = ()
    procedure: str = ""
    sd_minutes: float | None = None
    turnover_minutes: int | None = None
    usual_minutes: float | None = None
    rooms: tuple[str, ...] = ()  # as booked
    patient: str = ""
    mrn: str = ""
    side: str = ""
    anaesthetic: str = ""

    @property
    def patient_id(self) -> str:
        """What tells its patient from others, who may have the same name."""
        return self.mrn or self.patient

    @property
    def label(self) -> str:
        """Its name in a picture, where a patient and a procedure are too long for a short case."""
        is_made_up = self.patient_id and self.name.startswith(f"{self.patient_id} {self.procedure}")
        return self.patient_id if is_made_up else self.name

    @property
    def mean_minutes(self) -> float:
        return self.typed[0] if self.usual_minutes is None else self.usual_minutes

    @cached_property
    def surgeons(self) -> tuple[str, ...]:
        return tuple(filter(None, self.surgeon.split("|")))

    def on_grid(self, slot: int) -> "Operation":
        minutes, recovery = (round_up(length, slot) for length in self.typed)
        return replace(self, minutes=minutes, recovery_minutes=recovery)


@dataclass(frozen=True)
class Person:
    """No ``rooms`` is any room. If they differ by spell, ``blocks`` has each spell with its own."""

    name: str
    role: str
    spells: tuple[Spell, ...]
    rooms: tuple[str, ...]
    skills: tuple[str, ...] = ()
    blocks: tuple[tuple[Spell, tuple[str, ...]], ...] = ()

    @property
    def rows(self) -> tuple[tuple[Spell, tuple[str, ...]], ...]:
        return self.blocks or tuple((spell, self.rooms) for spell in self.spells)

    def spells_in(self, room: str) -> tuple[Spell, ...]:
        """When they may work in a room, with spells that touch made one."""
        return joined(spell for spell, rooms in self.rows if not rooms or room in rooms)


@dataclass(frozen=True)
class Room:
    """``open_ends`` are the ends of those spells for which no closing time was given.
    ``overruns`` are the times of cases that have started, and keep it open past its hours."""

    name: str
    spells: tuple[Spell, ...]
    open_ends: tuple[int, ...] = ()
    overruns: tuple[Spell, ...] = ()

    @cached_property
    def sessions(self) -> tuple[Spell, ...]:
        """Its spells, each to the time from which overtime counts."""
        found = []
        for start, end in self.spells:
            usual_close = start // DAY * DAY + USUAL_CLOSE
            runs_on = end in self.open_ends and start < usual_close < end
            found.append(Spell(start, usual_close if runs_on else end))
        return tuple(found)

    def session_at(self, start: int) -> Spell:
        """The session to which a case belongs: the last that has begun, or else the first."""
        begun = [session for session in self.sessions if session.start <= start]
        return begun[-1] if begun else self.sessions[0]


@dataclass(frozen=True)
class Equipment:
    """``lots`` are quantities, each with the hours in which it is there."""

    name: str
    kind: str
    lots: tuple[tuple[int, Spell], ...]

    def available(self, start: int, end: int) -> int:
        """How many are there for the whole of a span."""
        moments = [start, *(t for _, spell in self.lots for t in spell if start < t < end)]
        return min(
            sum(quantity for quantity, spell in self.lots if spell.start <= time < spell.end)
            for time in moments
        )

    @property
    def total(self) -> int:
        return sum(quantity for quantity, _ in self.lots)


@dataclass(frozen=True)
class Affinities:
    """Scores as typed, from one person to another."""

    scores: tuple[tuple[str, str, int], ...]

    @cached_property
    def _directed(self) -> Mapping[tuple[str, str], int]:
        return {(one, other): score for one, other, score in self.scores}

    def between(self, one: str, other: str) -> int:
        return min(self._directed.get(pair, BEST_SCORE) for pair in ((one, other), (other, one)))


@dataclass(frozen=True, kw_only=True, repr=False)
class Day:
    """A theatre instance. To change one, edit its ``tables()`` and ``read`` them.

    Attributes
    ----------
    operations, staff, rooms, equipment : tuple
        What the tables of these names list, with times in minutes on the ``timeline``.
    affinities : Affinities
        The scores between people.
    objective, slot_minutes, recovery_beds
        These and the other settings, each under its own name.
    notes : tuple of str
        What was assumed or left unread.
    """

    operations: tuple[Operation, ...]
    staff: tuple[Person, ...]
    rooms: tuple[Room, ...]
    affinities: Affinities
    equipment: tuple[Equipment, ...]
    recovery_beds: int
    affinity_threshold: int
    slot_minutes: int
    objective: str
    priority_scope: str
    weights: tuple[Fraction, ...]
    date: datetime.date | None
    turnover_minutes: int = 0
    max_overtime_minutes: int = 0
    relief: bool = False
    delay_weight: Fraction = Fraction(1, 2)
    length_cv: Fraction = Fraction(0)
    scenarios: int = 20
    keep_rooms: bool = True
    has_staff: bool = True  # else ``staff`` has just the operations' surgeons
    has_own_grid: bool = True  # else ``slot_minutes`` was chosen to round nothing
    named_by_position: tuple[str, ...] = field(default=(), compare=False)
    timeline: Timeline
    notes: tuple[str, ...] = field(default=(), compare=False)

    @cached_property
    def people(self) -> Mapping[str, Person]:
        return {person.name: person for person in self.staff}

    @cached_property
    def opens(self) -> int:
        """The first room's opening, from which the grid and the objective count."""
        return min(room.spells[0].start for room in self.rooms)

    @cached_property
    def closes(self) -> int:
        """The latest end that may be booked."""
        return max(self.bookable(room)[-1].end for room in self.rooms)

    @cached_property
    def calendar(self) -> Timeline:
        """The timeline, on which times may have dates if the day has one."""
        return Timeline(self.timeline.origin or self.date)

    def minute_of(self, now: object) -> int:
        """Where ``now`` lies in the day. A list that may run on is not expected to."""
        last = max(room.sessions[-1].end for room in self.rooms)
        return WorkingDay(self.timeline, self.opens, last, date=self.date).now(now, self.closes)

    def bookable(self, room: Room) -> tuple[Spell, ...]:
        """Its hours, with the overtime after the last, and any overruns."""
        *earlier, last = room.spells
        hours = (*earlier, Spell(last.start, last.end + self.max_overtime_minutes))
        return joined([*hours, *room.overruns])

    def booked_rooms(self, operation: Operation) -> tuple[str, ...]:
        """The rooms to which an operation is held. With none, it may have any."""
        return operation.rooms if self.keep_rooms else ()

    def team_size(self, operation: Operation) -> dict[str, int]:
        """How many of each role a plan must name for it."""
        if not self.has_staff:
            return dict.fromkeys(USUAL_TEAM, 0)
        own = zip(USUAL_TEAM.items(), (operation.anaesthetists, operation.nurses), strict=True)
        return {role: usual if count is None else count for (role, usual), count in own}

    def turnover(self, operation: Operation) -> int:
        own = operation.turnover_minutes
        return self.turnover_minutes if own is None else own

    def deviation(self, operation: Operation) -> float:
        own = operation.sd_minutes
        return float(self.length_cv * Fraction(operation.mean_minutes)) if own is None else own

    def weight(self, operation: Operation) -> Fraction:
        """The weight of its priority. An emergency weighs as high."""
        return self.weights[RANKED.index(operation.priority) if operation.priority in RANKED else 0]

    def setting(self, name: str) -> str:
        """A setting and its value, for a message."""
        usual = defaults_of(SETTINGS) | {"recovery_beds": BEDS_A_ROOM * len(self.rooms)}
        usual["slot_minutes"] = None if self.has_own_grid else self.slot_minutes
        if name == "keep_rooms":
            return setting_in_words(name, "yes" if self.keep_rooms else "no", "yes")
        return setting_in_words(name, getattr(self, name), usual[name])

    def size(self, slot: int, horizon: int | None = None) -> int:
        """Operations × slots × rooms and people, which says how much work a grid would make."""
        slots = (horizon or self.closes - self.opens) // slot
        return len(self.operations) * slots * (len(self.rooms) + len(self.staff))

    def on_grid(self, slot: int) -> "Day":
        """The day as it would have been read with another ``slot_minutes``."""
        operations = tuple(operation.on_grid(slot) for operation in self.operations)
        return replace(self, operations=operations, slot_minutes=slot, has_own_grid=True)

    def minutes_to_fit(self, starts: Iterable[int] = ()) -> list[int]:
        """A grid loses nothing if it divides these: every length, and every time at which work
        may begin, counted from the opening. ``starts`` are more such times."""
        spells = [spell for room in self.rooms for spell in room.spells]
        spells += [spell for person in self.staff for spell in person.spells]
        spells += [spell for item in self.equipment for _, spell in item.lots]
        times = [*starts, *(spell.start for spell in spells)]
        times += [o.earliest_start for o in self.operations if o.earliest_start is not None]
        minutes = [time - self.opens for time in times if self.opens < time < self.closes]
        minutes += [length for operation in self.operations for length in operation.typed]
        return minutes + [self.turnover(operation) for operation in self.operations]

    def fitted(self, starts: Iterable[int] = ()) -> "Day":
        """Unless it has its own grid, the day on the widest usual one that rounds nothing."""
        if self.has_own_grid:
            return self
        minutes = self.minutes_to_fit(starts)
        exact = (slot for slot in USUAL_SLOTS if all(length % slot == 0 for length in minutes))
        return replace(self.on_grid(next(exact, USUAL_SLOTS[-1])), has_own_grid=False)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The day as the tables that ``read`` takes."""

        def times(*minutes: int | None) -> Iterator[str]:
            return map(self.timeline.format, minutes)

        weights = tuple(f"{float(weight):.15g}" for weight in self.weights)
        slot = self.slot_minutes if self.has_own_grid else None
        rows: dict[str, list[tuple[Any, ...]]] = {
            "operations": [
                (
                    *(o.name, o.surgeon, *o.typed, o.priority),
                    *times(o.earliest_start, o.latest_start),
                    *(o.anaesthetists, o.nurses, o.skills, o.procedure, o.sd_minutes),
                    *(o.turnover_minutes, o.usual_minutes, None, o.rooms),
                    *(o.patient, o.mrn, None, o.side, o.anaesthetic),
                )
                for o in self.operations
            ],
            "staff": [
                (p.name, p.role, *times(*spell), rooms, p.skills, None)
                for p in self.staff
                for spell, rooms in p.rows
                if self.has_staff
            ],
            "rooms": [
                (room.name, *times(start, None if end in room.open_ends else end), None)
                for room in self.rooms
                for start, end in room.spells
            ],
            "affinity": list(self.affinities.scores),
            "equipment": [
                (e.name, e.kind, n, *times(*s), None) for e in self.equipment for n, s in e.lots
            ],
            "needs": [(o.name, *need) for o in self.operations for need in o.needs],
            "settings": setting_rows(
                vars(self) | {"weights": weights, "slot_minutes": slot}, SETTINGS
            ),
        }
        return as_frames(rows, TABLES)

    def __repr__(self) -> str:
        return (
            f"Day({counted(len(self.operations), 'operation')}, "
            f"{counted(len(self.rooms), 'room')}, {len(self.staff)} staff, {self.objective})"
        )

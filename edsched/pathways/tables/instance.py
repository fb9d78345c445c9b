"""A frozen unit, and what it is made of. Times are minutes on its timeline."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import pandas as pd

from edsched.core.care.breaks import Break
from edsched.core.care.targets import Target
from edsched.core.reading.schema import as_frames, defaults_of, setting_rows
from edsched.core.reading.timeline import ALWAYS, Spell, Timeline
from edsched.core.slot_grid import round_up
from edsched.core.wording import counted, setting_in_words
from edsched.pathways.tables.columns import CARE, OFFSTAGE, SETTINGS, TABLES, UNLIMITED

ANY_TIME = (Spell(-ALWAYS, ALWAYS),)


@dataclass(frozen=True)
class Task:
    """``places`` are names and types as typed, and ``allowed`` the places that they stand for.
    ``leader`` is the first of the tasks that start together, which is often the task itself."""

    name: str
    kind: str
    typed_minutes: int
    minutes: int
    places: tuple[str, ...]
    allowed: frozenset[str]
    roles: tuple[str, ...]
    after: tuple[str, ...]
    starts_with: str
    leader: str
    same_staff_as: str = ""
    max_wait_minutes: int | None = None

    def row(self) -> tuple[Any, ...]:
        links = self.places, self.roles, self.after, self.starts_with, self.same_staff_as
        return self.name, self.kind, self.typed_minutes or None, *links, self.max_wait_minutes


@dataclass(frozen=True)
class Pathway:
    name: str
    tasks: tuple[Task, ...]

    @cached_property
    def by_name(self) -> Mapping[str, Task]:
        return {task.name: task for task in self.tasks}

    @cached_property
    def route(self) -> tuple[Task, ...]:
        """The task that leads each of the patient's stays, in order."""
        return tuple(t for t in self.tasks if t.kind != OFFSTAGE and t.leader == t.name)

    def on_grid(self, slot: int) -> "Pathway":
        tasks = (replace(t, minutes=round_up(t.typed_minutes, slot)) for t in self.tasks)
        return Pathway(self.name, tuple(tasks))

    def team(self, leader: Task) -> list[Task]:
        """The tasks that start with this one, itself included."""
        return [task for task in self.tasks if task.leader == leader.name]

    def last_timed_before(self, task: Task) -> Task | None:
        """The route's previous task that has a length, apart from those that start with this."""
        earlier = self.tasks[: self.tasks.index(task)]
        timed = [t for t in earlier if t.minutes and t.kind != OFFSTAGE and t.leader != task.leader]
        return timed[-1] if timed else None


@dataclass(frozen=True)
class Place:
    name: str
    type: str
    capacity: int | None  # None is unlimited
    spells: tuple[Spell, ...] = ANY_TIME
    cleaning_minutes: int = 0
    surge_cost: Fraction = Fraction(0)
    max_minutes: int | None = None


@dataclass(frozen=True)
class Shift:
    """Some members of a role, who have the same hours. With no ``members``, it is unlimited.

    ``typed`` has the cells of its hours and its break. With no date, they may give several spells.
    """

    members: range | None
    spells: tuple[Spell, ...] = ANY_TIME
    breaks: tuple[Break, ...] = ()
    call_in_cost: Fraction | None = None
    typed: tuple[Any, ...] = field(default=(None,) * 6, compare=False)

    @property
    def count(self) -> int | None:
        return None if self.members is None else len(self.members)


@dataclass(frozen=True)
class Role:
    name: str
    doctor: bool
    shifts: tuple[Shift, ...]

    @property
    def count(self) -> int | None:
        """Of all its shifts together. None is unlimited."""
        counts = [shift.count for shift in self.shifts]
        return None if None in counts else sum(filter(None, counts))

    def shift_of(self, member: int | None) -> Shift | None:
        return next((s for s in self.shifts if s.members is None or member in s.members), None)

    def person(self, member: int | None) -> str:
        """``nurse 2``, or just the role if it has one member."""
        return f"{self.name} {member}" if member and self.count != 1 else self.name


@dataclass(frozen=True)
class Patient:
    """``arrival`` is the typed one, rounded up to the slot grid. One who has an appointment may be
    asked to come later, up to their ``latest_arrival``."""

    name: str
    typed_arrival: int
    arrival: int
    triage: int
    pathway: Pathway = field(hash=False)
    typed_weight: Fraction | None
    latest_arrival: int | None = None

    @property
    def comes_by(self) -> int:
        return max(self.arrival, self.latest_arrival or 0)

    @property
    def weight(self) -> Fraction:
        return Fraction(6 - self.triage) if self.typed_weight is None else self.typed_weight


@dataclass(frozen=True, kw_only=True, repr=False)
class Unit:
    """A pathways instance. To change one, edit its ``tables()`` and ``read`` them.

    Attributes
    ----------
    places : tuple of Place
        The boxes and rooms, each with a capacity, and perhaps hours, cleaning and a cost.
    staff : tuple of Role
        The roles, each with its shifts and their members.
    pathways : tuple of Pathway
        The tasks that each kind of patient needs.
    patients : tuple of Patient
        Each with an arrival, a triage level and a pathway.
    targets : tuple of Target
        By triage level, for the time until the first doctor.
    slot_minutes : int
        The grid to which arrivals and lengths are rounded up.
    objective : str
        ``stay`` or ``makespan``.
    timeline : Timeline
        Turns minutes into clock times.
    notes : tuple of str
        What was assumed in reading the tables.
    """

    places: tuple[Place, ...]
    staff: tuple[Role, ...]
    pathways: tuple[Pathway, ...]
    patients: tuple[Patient, ...]
    targets: tuple[Target, ...]
    slot_minutes: int
    objective: str
    timeline: Timeline
    notes: tuple[str, ...] = field(default=(), compare=False)

    def setting(self, name: str) -> str:
        """A setting and its value, for a message."""
        return setting_in_words(name, getattr(self, name), defaults_of(SETTINGS)[name])

    def own_rules(self) -> list[str]:
        """Name the rules of this unit that the paper's methods do not have."""
        tasks = [task for pathway in self.pathways for task in pathway.tasks]
        shifts = [shift for role in self.staff for shift in role.shifts]
        has = {
            "staff with hours": any(shift.spells != ANY_TIME for shift in shifts),
            "break_minutes": any(shift.breaks for shift in shifts),
            "call_in_cost": any(shift.call_in_cost is not None for shift in shifts),
            "places with hours": any(place.spells != ANY_TIME for place in self.places),
            "cleaning_minutes": any(place.cleaning_minutes for place in self.places),
            "surge_cost": any(place.surge_cost for place in self.places),
            "max_minutes": any(place.max_minutes is not None for place in self.places),
            "care with no roles": any(task.kind == CARE and not task.roles for task in tasks),
            "same_staff_as": any(task.same_staff_as for task in tasks),
            "max_wait_minutes": any(task.max_wait_minutes is not None for task in tasks),
            "latest_arrival": any(patient.comes_by > patient.arrival for patient in self.patients),
            "targets": bool(self.targets),
        }
        return [rule for rule in has if has[rule]]

    def first_with_a_doctor(self, pathway: Pathway) -> Task | None:
        """The first task whose roles are all doctors."""
        doctors = {role.name for role in self.staff if role.doctor}
        return next((t for t in pathway.tasks if t.roles and doctors.issuperset(t.roles)), None)

    def typed_minutes(self) -> list[int]:
        """The times and lengths that the slot grid rounds."""
        minutes = [patient.typed_arrival for patient in self.patients]
        minutes += [patient.latest_arrival or 0 for patient in self.patients]
        minutes += [task.typed_minutes for p in self.patients for task in p.pathway.tasks]
        minutes += [place.cleaning_minutes for place in self.places]
        spells = [spell for place in self.places for spell in place.spells]
        for shift in (shift for role in self.staff for shift in role.shifts):
            spells += [*shift.spells, *(one.window for one in shift.breaks)]
            minutes += [one.minutes for one in shift.breaks]
        return minutes + [time for spell in spells for time in spell if abs(time) < ALWAYS]

    def on_grid(self, slot: int) -> "Unit":
        """The unit as it would have been read with another ``slot_minutes``."""
        ways = {way.name: way.on_grid(slot) for way in self.pathways}
        patients = tuple(
            replace(p, arrival=round_up(p.typed_arrival, slot), pathway=ways[p.pathway.name])
            for p in self.patients
        )
        return replace(self, pathways=tuple(ways.values()), patients=patients, slot_minutes=slot)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The unit as the tables that ``read`` takes."""

        def amount(number: int | None) -> int | str:
            return UNLIMITED if number is None else number

        time = self.timeline.format
        places, staff = [], []
        for place in self.places:
            rules = place.cleaning_minutes or None, place.surge_cost or None, place.max_minutes
            for spell in place.spells:
                places.append(
                    (place.name, place.type, amount(place.capacity), *map(time, spell), *rules)
                )
        for role in self.staff:
            for shift in role.shifts:
                about = role.name, amount(shift.count), role.doctor
                staff.append((*about, *shift.typed, shift.call_in_cost))
        rows: dict[str, list[Any]] = {
            "places": places,
            "staff": staff,
            "pathways": [(way.name, *t.row()) for way in self.pathways for t in way.tasks],
            "patients": [
                (
                    p.name,
                    time(p.typed_arrival),
                    p.triage,
                    p.pathway.name,
                    p.typed_weight,
                    time(p.latest_arrival),
                )
                for p in self.patients
            ],
            "targets": list(self.targets),
            "settings": setting_rows(vars(self), SETTINGS),
        }
        tables = as_frames(rows, TABLES)
        return {name: table.astype(object) for name, table in tables.items()}

    def __repr__(self) -> str:
        tasks = sum(len(patient.pathway.tasks) for patient in self.patients)
        return (
            f"Unit({counted(len(self.patients), 'patient')}, {counted(tasks, 'task')}, "
            f"{counted(len(self.places), 'place')}, {counted(len(self.staff), 'role')})"
        )

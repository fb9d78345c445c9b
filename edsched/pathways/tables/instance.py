"""A frozen unit, and what it is made of. Times are minutes on its timeline."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import pandas as pd

from edsched.core.reading.schema import as_frames, defaults_of, setting_rows
from edsched.core.reading.timeline import Timeline
from edsched.core.slot_grid import round_up
from edsched.core.wording import counted, setting_in_words
from edsched.pathways.tables.columns import OFFSTAGE, SETTINGS, TABLES, UNLIMITED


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

    def row(self) -> tuple[Any, ...]:
        links = self.places, self.roles, self.after, self.starts_with
        return self.name, self.kind, self.typed_minutes or None, *links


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


@dataclass(frozen=True)
class Place:
    name: str
    type: str
    capacity: int | None  # None is unlimited


@dataclass(frozen=True)
class Role:
    name: str
    count: int | None
    doctor: bool


@dataclass(frozen=True)
class Patient:
    """``arrival`` is the typed one, rounded up to the slot grid."""

    name: str
    typed_arrival: int
    arrival: int
    triage: int
    pathway: Pathway = field(hash=False)
    typed_weight: Fraction | None

    @property
    def weight(self) -> Fraction:
        return Fraction(6 - self.triage) if self.typed_weight is None else self.typed_weight


@dataclass(frozen=True, kw_only=True, repr=False)
class Unit:
    """A pathways instance. To change one, edit its ``tables()`` and ``read`` them.

    Attributes
    ----------
    places : tuple of Place
        The boxes and rooms, each with a capacity.
    staff : tuple of Role
        The roles, each with a number of members.
    pathways : tuple of Pathway
        The tasks that each kind of patient needs.
    patients : tuple of Patient
        Each with an arrival, a triage level and a pathway.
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
    slot_minutes: int
    objective: str
    timeline: Timeline
    notes: tuple[str, ...] = field(default=(), compare=False)

    def setting(self, name: str) -> str:
        """A setting and its value, for a message."""
        return setting_in_words(name, getattr(self, name), defaults_of(SETTINGS)[name])

    def typed_minutes(self) -> list[int]:
        """The arrivals and lengths that the slot grid rounds."""
        lengths = (task.typed_minutes for p in self.patients for task in p.pathway.tasks)
        return [*(patient.typed_arrival for patient in self.patients), *lengths]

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
        rows: dict[str, list[tuple[Any, ...]]] = {
            "places": [(p.name, p.type, amount(p.capacity)) for p in self.places],
            "staff": [(r.name, amount(r.count), r.doctor) for r in self.staff],
            "pathways": [(way.name, *t.row()) for way in self.pathways for t in way.tasks],
            "patients": [
                (p.name, time(p.typed_arrival), p.triage, p.pathway.name, p.typed_weight)
                for p in self.patients
            ],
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

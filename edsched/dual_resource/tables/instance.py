"""A frozen day, and what it is made of. Times are minutes on its timeline."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from edsched.core.reading.schema import as_frames, setting_rows
from edsched.core.reading.timeline import Spell, Timeline
from edsched.core.wording import counted
from edsched.dual_resource.tables.columns import SETTINGS, TABLES


@dataclass(frozen=True)
class Task:
    name: str
    minutes: int
    nurses: int


@dataclass(frozen=True)
class Patient:
    name: str
    arrival: int
    triage: int
    tasks: tuple[Task, ...]


@dataclass(frozen=True)
class Nurse:
    """``spells`` are in order, and do not touch."""

    name: str
    spells: tuple[Spell, ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class Day:
    """A dual-resource instance. To change one, edit its ``tables()`` and ``read`` them.

    Attributes
    ----------
    patients : tuple of Patient
        Each with an arrival, a triage level and tasks in order of care.
    nurses : tuple of Nurse
        Each with the spells in which they are on duty.
    keep_helper : bool
        Whether a helper must stay from one of a patient's tasks to the next.
    timeline : Timeline
        Turns minutes into clock times.
    notes : tuple of str
        What was assumed in reading the tables.
    """

    patients: tuple[Patient, ...]
    nurses: tuple[Nurse, ...]
    keep_helper: bool
    timeline: Timeline
    notes: tuple[str, ...] = field(default=(), compare=False)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The day as the tables that ``read`` takes."""

        time = self.timeline.format
        rows: dict[str, list[tuple[Any, ...]]] = {
            "patients": [(p.name, time(p.arrival), p.triage) for p in self.patients],
            "tasks": [
                (p.name, t.name, t.minutes, t.nurses) for p in self.patients for t in p.tasks
            ],
            "nurses": [
                (n.name, *map(time, spell), None) for n in self.nurses for spell in n.spells
            ],
            "settings": setting_rows(vars(self), SETTINGS),
        }
        return as_frames(rows, TABLES)

    def __repr__(self) -> str:
        tasks = sum(len(patient.tasks) for patient in self.patients)
        first = self.timeline.format(min(patient.arrival for patient in self.patients))
        return (
            f"Day({counted(len(self.patients), 'patient')} from {first}, "
            f"{counted(tasks, 'task')}, {counted(len(self.nurses), 'nurse')})"
        )

"""A frozen day, and what it is made of. Times are minutes on its timeline."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import pandas as pd

from edsched.core.care.breaks import Break, shift_rows
from edsched.core.care.targets import Target
from edsched.core.reading.schema import as_frames, setting_rows
from edsched.core.reading.timeline import ALWAYS, Spell, Timeline
from edsched.core.wording import counted
from edsched.dual_resource.tables.columns import SETTINGS, TABLES


@dataclass(frozen=True)
class Task:
    name: str
    minutes: int
    nurses: int
    skills: tuple[str, ...] = ()
    earliest_start: int | None = None
    latest_start: int | None = None
    max_wait_minutes: int | None = None

    def row(self, timeline: Timeline) -> tuple[Any, ...]:
        limits = timeline.format(self.earliest_start), timeline.format(self.latest_start)
        return self.name, self.minutes, self.nurses, self.skills, *limits, self.max_wait_minutes


@dataclass(frozen=True)
class Patient:
    name: str
    arrival: int
    triage: int
    tasks: tuple[Task, ...]


@dataclass(frozen=True)
class Nurse:
    """``spells`` are in order, and do not touch. ``breaks`` are in order too."""

    name: str
    spells: tuple[Spell, ...]
    skills: tuple[str, ...] = ()
    breaks: tuple[Break, ...] = ()


@dataclass(frozen=True, kw_only=True, repr=False)
class Day:
    """A dual-resource instance. To change one, edit its ``tables()`` and ``read`` them.

    Attributes
    ----------
    patients : tuple of Patient
        Each with an arrival, a triage level and tasks in order of care.
    nurses : tuple of Nurse
        Each with their spells on duty, their skills and their breaks.
    targets : tuple of Target
        By triage level, for the time until a patient's first task.
    keep_helper : bool
        Whether a helper must stay from one of a patient's tasks to the next.
    handover_cost, balance_weight, max_busy_minutes, rest_minutes
        The settings of those names.
    timeline : Timeline
        Turns minutes into clock times.
    notes : tuple of str
        What was assumed in reading the tables.
    """

    patients: tuple[Patient, ...]
    nurses: tuple[Nurse, ...]
    targets: tuple[Target, ...]
    keep_helper: bool
    handover_cost: Fraction | None
    balance_weight: Fraction
    max_busy_minutes: int | None
    rest_minutes: int
    timeline: Timeline
    notes: tuple[str, ...] = field(default=(), compare=False)

    def own_rules(self) -> list[str]:
        """Name the rules of this day that the paper's MILP and ours do not have."""
        tasks = [task for patient in self.patients for task in patient.tasks]
        has = {
            "tasks for 0 nurses": any(task.nurses == 0 for task in tasks),
            "skills": any(task.skills for task in tasks),
            "earliest_start": any(task.earliest_start is not None for task in tasks),
            "latest_start": any(task.latest_start is not None for task in tasks),
            "max_wait_minutes": any(task.max_wait_minutes is not None for task in tasks),
            "targets": bool(self.targets),
            "break_minutes": any(nurse.breaks for nurse in self.nurses),
            "handover_cost": self.handover_cost is not None,
            "balance_weight": self.balance_weight > 0,
            "max_busy_minutes": self.max_busy_minutes is not None,
        }
        return [rule for rule in has if has[rule]]

    def minutes_on_duty(self) -> list[int]:
        """By nurse, with breaks. A blank ``from`` is the first arrival and a blank ``until`` the
        last, and such hours count for 60 minutes at least."""
        arrivals = [patient.arrival for patient in self.patients] or [0]
        first, last = min(arrivals), max(arrivals)

        def length(spell: Spell) -> int:
            start = first if spell.start == -ALWAYS else spell.start
            end = last if spell.end == ALWAYS else spell.end
            is_open = ALWAYS in (-spell.start, spell.end)
            return max(60, end - start) if is_open else end - start

        return [sum(map(length, nurse.spells)) for nurse in self.nurses]

    def tables(self) -> dict[str, pd.DataFrame]:
        """The day as the tables that ``read`` takes."""
        timeline = self.timeline
        rows: dict[str, list[Any]] = {
            "patients": [(p.name, timeline.format(p.arrival), p.triage) for p in self.patients],
            "tasks": [(p.name, *task.row(timeline)) for p in self.patients for task in p.tasks],
            "nurses": [
                (nurse.name, *hours, None, nurse.skills, *its_break)
                for nurse in self.nurses
                for hours, its_break in shift_rows(nurse.spells, nurse.breaks, timeline)
            ],
            "targets": list(self.targets),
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

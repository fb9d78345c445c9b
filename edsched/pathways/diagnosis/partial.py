"""Choosing the patients who must go elsewhere, when the unit cannot hold all."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from edsched.core.solving import cpsat
from edsched.core.solving.cpsat import Turn
from edsched.core.solving.diagnosis.partial import Choice, Shortfall, fewest_patients
from edsched.core.solving.run import Run
from edsched.pathways.cp import UnitModel
from edsched.pathways.diagnosis.conflicts import by_counting
from edsched.pathways.engine.annealing.search import Search
from edsched.pathways.engine.arrays import Arrays
from edsched.pathways.tables.instance import Patient
from edsched.pathways.tables.schedule import table


def leave_out(data: Arrays) -> Shortfall:
    """The fewest patients, and of those the least urgent. Nobody who has come in is sent away."""
    unit, cp = data.unit, UnitModel(data, optional=True)
    left = [1 - cp.seen[number] for number in range(len(unit.patients))]

    def decode(values: cpsat.Values) -> tuple[Patient, ...]:
        return tuple(p for p, out in zip(unit.patients, left, strict=True) if not values.value(out))

    goals = fewest_patients(unit.patients, left)
    why = by_counting(data) or ["The unit cannot hold the rest of the pathways that have begun."]
    return Shortfall(cp.model, goals, decode, partial(_rest, data), lambda run: run.refute(*why))


def first_choice(data: Arrays, run: Run) -> Choice | None:
    """Book the patients in order of arrival, and leave out those who fit nowhere."""
    search = Search(data, run).compiled()
    search.begin()
    is_out = search.left_out(search.best)
    seen = tuple(p for p, out in zip(data.unit.patients, is_out, strict=False) if not out)
    if {step.patient for step in data.past} - set(seen) or is_out[len(data.spans) :].any():
        return None
    return Choice(*_rest(data, seen), [Turn(len(data.unit.patients) - len(seen), bound=0)])


def _rest(data: Arrays, seen: tuple[Patient, ...]) -> tuple[Any, Any]:
    """With nobody left, the schedule is just the breaks."""
    if seen:
        return replace(data.unit, patients=seen), None
    starts = np.array([owed.earliest for owed in data.breaks], dtype=np.int64)
    return None, table(data.unit, data.breaks_of(data.empty_plan()._replace(break_start=starts)))

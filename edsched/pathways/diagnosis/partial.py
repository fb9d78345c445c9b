"""Choosing the patients who must go elsewhere, when the unit cannot hold all."""

from dataclasses import replace
from functools import partial
from typing import Any

from edsched.core.solving import cpsat
from edsched.core.solving.cpsat import Turn
from edsched.core.solving.diagnosis.partial import Choice, Shortfall, fewest_patients
from edsched.core.solving.run import Run
from edsched.pathways.cp import UnitModel
from edsched.pathways.engine.arrays import Arrays
from edsched.pathways.engine.idch import LEFT_OUT
from edsched.pathways.engine.search import Search
from edsched.pathways.tables.instance import Patient
from edsched.pathways.tables.schedule import table


def leave_out(data: Arrays) -> Shortfall:
    """The fewest patients, and of those the least urgent. Nobody who has come in is sent away."""
    unit, cp = data.unit, UnitModel(data, optional=True)
    left = [1 - cp.seen[number] for number in range(len(unit.patients))]

    def decode(values: cpsat.Values) -> tuple[Patient, ...]:
        return tuple(p for p, out in zip(unit.patients, left, strict=True) if not values.value(out))

    goals = fewest_patients(unit.patients, left)
    why = "The unit cannot hold the rest of the pathways that have begun."
    return Shortfall(cp.model, goals, decode, partial(_rest, data), lambda run: run.refute(why))


def first_choice(data: Arrays, run: Run) -> Choice | None:
    """Book the patients in order of arrival, and leave out those who fit nowhere."""
    search = Search(data, run).compiled()
    search.begin(data.plan_of(data.past))
    patients = zip(data.unit.patients, search.best.cost, strict=True)
    seen = tuple(patient for patient, cost in patients if cost < LEFT_OUT)
    if {step.patient for step in data.past} - set(seen):
        return None
    return Choice(*_rest(data, seen), [Turn(len(data.unit.patients) - len(seen), bound=0)])


def _rest(data: Arrays, seen: tuple[Patient, ...]) -> tuple[Any, Any]:
    return (replace(data.unit, patients=seen), None) if seen else (None, table(data.unit, []))

"""Choosing the patients who must go elsewhere, when the unit cannot hold all."""

from dataclasses import replace

from ortools.sat.python import cp_model

from edsched.core import cpsat
from edsched.core.partial import Choice
from edsched.core.run import Run
from edsched.pathways.arrays import Arrays
from edsched.pathways.cp import UnitModel
from edsched.pathways.schedule import table

Sum = cp_model.LinearExpr


def choose(data: Arrays, run: Run) -> Choice | None:
    """The fewest patients, and of those the least urgent. Nobody who has come in is sent away."""
    unit = data.unit
    with run.building():
        cp = UnitModel(data, optional=True)
    left = [1 - cp.seen[number] for number in range(len(unit.patients))]
    goals = [Sum.sum(left), Sum.weighted_sum(left, [6 - p.triage for p in unit.patients])]

    def decode(values: cpsat.Values) -> tuple[object, ...]:
        return tuple(p for p, out in zip(unit.patients, left, strict=True) if not values.value(out))

    seen, turns = cpsat.in_turn(cp.model, goals, run, decode)
    if seen is None:
        if run.infeasible:
            run.refute("The unit cannot hold the rest of the pathways that have begun.")
        return None
    return (
        Choice(replace(unit, patients=seen), None, turns)
        if seen
        else Choice(None, table(unit, []), turns)
    )

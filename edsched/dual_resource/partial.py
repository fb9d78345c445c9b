"""Choosing the patients who must be left to others, when the nurses' hours cannot hold all."""

from dataclasses import replace

from edsched.core import cpsat
from edsched.core.partial import Choice
from edsched.core.run import Run
from edsched.dual_resource.arrays import Arrays
from edsched.dual_resource.cp import DayModel, Sum


def choose(data: Arrays, run: Run) -> Choice | None:
    """The fewest patients, and of those the least urgent. Care that has begun is finished."""
    day, patients = data.day, [data.day.patients[data.keys[c[0]][0]] for c in data.chains]
    with run.building():
        cp = DayModel(data, optional=True)
    left = [1 - cp.seen[chain] for chain in cp.chains]
    goals = [Sum.sum(left), Sum.weighted_sum(left, [6 - patient.triage for patient in patients])]

    def decode(values: cpsat.Values) -> tuple[set[str], object]:
        names = {p.name for p, unseen in zip(patients, left, strict=True) if values.value(unseen)}
        return names, cp.plan(values)

    found, turns = cpsat.in_turn(cp.model, goals, run, decode)
    if found is None:
        if run.infeasible:
            run.refute("The nurses' hours cannot hold the rest of the care that has begun.")
        return None
    names, table = found[0], data.table(found[1])
    seen = tuple(patient for patient in day.patients if patient.name not in names)
    start = table[~table["patient"].isin(names)]
    return Choice(replace(day, patients=seen) if seen else None, start, turns)

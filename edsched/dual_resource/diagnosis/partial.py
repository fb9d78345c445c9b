"""Choosing the patients who must be left to others, when the nurses' hours cannot hold all."""

from dataclasses import replace

import pandas as pd

from edsched.core.solving import cpsat
from edsched.core.solving.cpsat import Turn
from edsched.core.solving.diagnosis.partial import Choice, Shortfall, fewest_patients
from edsched.core.solving.run import Run
from edsched.dual_resource.cp import DayModel
from edsched.dual_resource.engine import priority_rule
from edsched.dual_resource.engine.arrays import Arrays, Plan
from edsched.dual_resource.tables.instance import Day


def leave_out(data: Arrays) -> Shortfall:
    """The fewest patients, and of those the least urgent. Care that has begun is finished."""
    cp = DayModel(data, optional=True)
    left = [1 - cp.seen[chain] for chain in cp.chains]

    def decode(values: cpsat.Values) -> tuple[Plan, set[int]]:
        return cp.plan(values), {chain for chain in cp.chains if values.value(left[chain])}

    goals = fewest_patients(data.patients, left)
    why = "The nurses' hours cannot hold the rest of the care that has begun."
    return Shortfall(
        cp.model, goals, decode, lambda found: _rest(data, *found), lambda run: run.refute(why)
    )


def first_choice(data: Arrays, _: Run) -> Choice | None:
    """Leave out those whose care the priority rule does not finish."""
    plan, unseen = priority_rule.as_far_as_it_goes(data)
    if any(data.before[chain] for chain in unseen):
        return None
    return Choice(*_rest(data, plan, unseen), [Turn(len(unseen), bound=0)])


def _rest(data: Arrays, plan: Plan, unseen: set[int]) -> tuple[Day | None, pd.DataFrame]:
    names = {data.patients[chain].name for chain in unseen}
    seen = tuple(patient for patient in data.day.patients if patient.name not in names)
    table = data.table(plan)
    return replace(data.day, patients=seen) if seen else None, table[~table["patient"].isin(names)]

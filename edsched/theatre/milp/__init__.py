"""Our MILP: a variable says when an operation starts, not each slot that it fills.

An operation is then unbroken by construction, its recovery needs no variables, and beds are counted
and not numbered. The relaxation is much tighter than the published one.

Every rule is a named constraint. The tight form has no variables for what `restrictions` would
forbid, and it has cuts, so it is right only while no rule is dropped.
"""

import pyomo.environ as pyo

from edsched.core import limits
from edsched.papers.theatre import Model
from edsched.theatre import published
from edsched.theatre.engine.arrays import Arrays
from edsched.theatre.engine.risk.scenarios import lengths
from edsched.theatre.milp import constraints, restrictions, two_stage
from edsched.theatre.tables.columns import RISK

start_from = published.start_from  # both models have the variables that it sets


def size(data: Arrays) -> int:
    """About how many variables and constraints the model has."""
    cases = data.cases.values()
    count = sum(3 * len(case.starts) * (len(case.rooms) + len(case.crew)) for case in cases)
    if data.day.objective == RISK:
        for_a_pair = 2 * data.day.scenarios + len(data.rooms) + len(data.staff.duties)
        count += for_a_pair * len(cases) ** 2
    return count


def build(data: Arrays, seed: int = 0, tight: bool = True) -> Model:
    """Build the model. For risk, ``seed`` draws its scenarios."""
    data = data if tight else data.unpruned()
    limits.require_model_size("milp", size(data))
    model = pyo.ConcreteModel("milp")
    model.horizon = pyo.Param(initialize=data.horizon)
    model.slot_minutes = pyo.Param(initialize=data.slot)
    model.operations = pyo.Set(initialize=list(data.cases))
    model.rooms = pyo.Set(initialize=list(data.rooms))
    model.slots = pyo.RangeSet(0, data.slots - 1)
    constraints.starts(model, data, tight)
    constraints.team_sizes(model, data)
    constraints.capacities(model, data)
    constraints.patients(model, data)
    constraints.priorities(model, data, tight)
    constraints.teams(model, data)
    if tight:
        constraints.pools(model, data)
    else:
        restrictions.add_all(model, data)
    if data.day.objective == RISK:
        two_stage.order(model, data)
        two_stage.scenarios(model, data, lengths(data, data.day.scenarios, seed))
    else:
        constraints.objective(model, data)
    return model

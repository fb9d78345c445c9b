"""Our MILP: the paper's rules, in a form that a solver can finish.

It has one variable for a shift, not one for each duty, and states succession as cliques. Its tight
form also counts. Loads are whole numbers of a unit, and each nurse's shifts of one penalty are a
whole number too, so the solver can branch on "how many", where the published model can only ask
"who and when".
"""

from collections import defaultdict
from datetime import date
from typing import Any

import pyomo.environ as pyo

from edsched.papers import rostering as paper
from edsched.papers.rostering import Model
from edsched.rostering import published
from edsched.rostering.engine.arrays import Arrays

_MOST_WHOLE_UNITS = 10_000  # in a shift; finer steps are lost in the solvers' tolerances
start_from = published.start_from


def build(data: Arrays, tight: bool = True) -> Model:
    model = pyo.ConcreteModel("milp")
    paper.sets_and_parameters(model, published.papers_tables(data.ward))
    variables(model)
    paper.fairness(model)
    paper.cover(model)
    paper.weekly_limits(model)
    paper.weekends(model)
    paper.requests(model)
    published.own_rules(model, data, with_followed_by=True)
    if tight:
        whole_numbers(model, data)
    return model


def variables(model: Model) -> None:
    model.works = pyo.Var(model.nurses, model.days, model.shifts, domain=pyo.Binary)

    @model.Expression(model.nurses, model.days)
    def on_duty(model: Model, nurse: str, day: date) -> Any:
        return sum(model.works[nurse, day, shift] for shift in model.shifts)


def whole_numbers(model: Model, data: Arrays) -> None:
    """Name the quantities that are whole in every roster. This cuts off no roster.

    It rests on the ward's cover, penalties and rates, so only the tight form has it.
    """
    ward, alike = data.ward, defaultdict(list)
    for day, shift in model.days * model.shifts:
        alike[float(ward.need(day, shift).penalty)].append((day, shift))
    model.penalties = pyo.Set(initialize=[penalty for penalty in alike if penalty])
    model.tally = pyo.Var(model.nurses, model.penalties, domain=pyo.NonNegativeIntegers)

    @model.Constraint(model.nurses, model.penalties)
    def tallied(model: Model, nurse: str, penalty: float) -> Any:
        return model.tally[nurse, penalty] == sum(model.works[nurse, key] for key in alike[penalty])

    @model.Constraint(model.penalties)
    def all_shared_out(model: Model, penalty: float) -> Any:
        if not data.is_exact:
            return pyo.Constraint.Skip
        return sum(model.tally[:, penalty]) == sum(model.required[key] for key in alike[penalty])

    for nurse, rate in zip(model.nurses, data.rates, strict=True):
        total = sum(penalty * model.tally[nurse, penalty] for penalty in model.penalties)
        model.nurse_load[nurse] = (float(ward.carried[nurse]) + total) / float(rate)
    unit = float(data.unit)
    if data.weight.max() <= _MOST_WHOLE_UNITS:
        below, above = data.mean_limits() if data.is_exact else (None, 0)
        model.lowest_units = pyo.Var(domain=pyo.Integers, bounds=(0, below))
        model.highest_units = pyo.Var(domain=pyo.Integers, bounds=(above, None))
        model.lowest_is_whole = pyo.Constraint(expr=model.lowest == unit * model.lowest_units)
        model.highest_is_whole = pyo.Constraint(expr=model.highest == unit * model.highest_units)

"""Tiny seeded Pyomo models with any of its linear features, and their optima by enumeration."""

import itertools
import math
import random
from dataclasses import replace

import pandas as pd
import pyomo.environ as pyo

from edsched import SolverError, Verdict
from edsched.core.solving.milp import users_model
from edsched.core.solving.milp_solvers import worker
from edsched.core.solving.milp_solvers.job import Outbox
from edsched.core.solving.run import Run

# Each domain, with its values from -3 to 12. Halves stand for an interval of reals.
DOMAINS = {
    "binary": (lambda: pyo.Binary, [0, 1]),
    "boolean": (lambda: pyo.Boolean, [0, 1]),
    "integers": (lambda: pyo.Integers, range(-3, 13)),
    "positive": (lambda: pyo.PositiveIntegers, range(1, 13)),
    "non-positive": (lambda: pyo.NonPositiveIntegers, range(-3, 1)),
    "range": (lambda: pyo.RangeSet(2, 5), range(2, 6)),
    "steps": (lambda: pyo.RangeSet(0, 12, 4), [0, 4, 8, 12]),
    "steps down": (lambda: pyo.RangeSet(5, -1, -3), [5, 2, -1]),
    "halves": (lambda: pyo.Set(initialize=[0.5, 1.5, 2.5]), [0.5, 1.5, 2.5]),
    "values": (lambda: pyo.Set(initialize=[7, -2, 0.25, 3]), [7, -2, 0.25, 3]),
    "in a row": (lambda: pyo.Set(initialize=[3, 1, 2]), [1, 2, 3]),
    "one value": (lambda: pyo.Set(initialize=[1.5]), [1.5]),
    "list": (lambda: [0, 1, 5], [0, 1, 5]),
    "union": (lambda: pyo.RangeSet(0, 1) | pyo.RangeSet(4, 5), [0, 1, 4, 5]),
    "difference": (lambda: pyo.RangeSet(0, 4) - pyo.RangeSet(2, 2), [0, 1, 3, 4]),
}
PLAIN = ("binary", "integers", "positive", "non-positive", "range", "in a row")


def any_model(seed, domains=tuple(DOMAINS), reals=False):
    """A model, and the values that each of its discrete variables may take."""
    chance, model, allowed = random.Random(seed), pyo.ConcreteModel(), pyo.ComponentMap()
    model.inner = pyo.Block([0, 1])
    model.off = pyo.Block()
    model.factor = pyo.Param(initialize=99, mutable=True)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    blocks = [model, model.inner[0], model.inner[1], model.off]
    for n in range(4):
        domain, values = DOMAINS[chance.choice(domains)]
        least = chance.choice(list(values)) - chance.choice([0, 0.5, 1])
        bounds = max(-3, least), min(12, least + chance.choice([1, 3, 4.5]))
        chance.choice(blocks[:3]).add_component(
            f"x{n}", x := pyo.Var(domain=domain(), bounds=bounds)
        )
        allowed[x] = [value for value in values if bounds[0] <= value <= bounds[1]]
        x.set_value(chance.choice([None, 0.3, -40, 1e30, *allowed[x]]), skip_validation=True)
        if chance.random() < 0.15:
            x.fix(chance.choice(allowed[x]))
            allowed[x] = [x.value]
    variables = list(allowed)
    if reals:
        model.real = pyo.Var(range(3), bounds=(-2.5, chance.choice([4, None])))
        model.real[0].domain, model.real[1].domain = pyo.NonNegativeReals, pyo.UnitInterval
        model.alias = pyo.Reference(model.real[:])
        variables += model.alias.values()

    def linear():
        factors = [0, 1, -1, 2, -3, 0.5, model.factor, model.factor**2]
        terms = [chance.choice(factors) * x for x in chance.sample(variables, chance.randint(1, 3))]
        one = chance.choice(variables)
        cancelled = chance.choice(
            [one - one, 0 * one, one * variables[0] if variables[0].fixed else 0]
        )
        return (
            sum(terms) + cancelled + model.named / 2 * chance.randint(0, 1) + chance.randint(-2, 2)
        )

    model.named = pyo.Expression(expr=variables[0] - 2 * variables[1] + 1)
    for n in range(chance.randint(0, 5)):
        body, side = linear() + 0 * model.named, chance.randint(-4, 10)
        relations = [body <= side, body >= -side, (side - 8, body, side), body <= linear()]
        relations += [(None, body, math.inf), body == side // 2, pyo.Constraint.Feasible]
        rule = pyo.Constraint(expr=chance.choice(relations))
        chance.choice(blocks).add_component(f"rule{n}", rule)
        if chance.random() < 0.15:
            rule.deactivate()
    model.off.never = pyo.Constraint(expr=variables[0] >= 1000)
    model.off.other = pyo.Objective(expr=variables[0])
    model.off.deactivate()
    goal = linear() if chance.random() < 0.9 else 7
    model.goal = pyo.Objective(expr=goal, sense=chance.choice([pyo.minimize, pyo.maximize]))
    model.factor = chance.choice([0, 2, -1.5])
    return model, allowed


def holds(model):
    rules = model.component_data_objects(pyo.Constraint, active=True)
    return all(min(rule.lslack(), rule.uslack()) > -1e-6 for rule in rules)


def by_enumeration(model, allowed):
    """The optimum, or None."""
    found = []
    for values in itertools.product(*allowed.values()):
        for variable, value in zip(allowed, values, strict=True):
            variable.set_value(value)
        if holds(model):
            found.append(pyo.value(model.goal))
    return (min if model.goal.sense == pyo.minimize else max)(found, default=None)


def in_this_process(job, run):
    """All that the worker would send, and without the time that a child takes."""
    messages, job = [], replace(job, solver=run.solver, options=run.wishes.milp_options)
    worker.solve(job, Outbox(lambda *message: messages.append(message)))
    for message in messages:
        if message[0] == "error":
            raise SolverError(message[1])
        yield message


def solved(model, solver="highs", options=None):
    verdict = Verdict(objective=0, violations=(), measures={})
    run = Run("test", 60, solver=solver, milp_options=options or {})
    return users_model.solve(model, run, (), lambda _: pd.DataFrame(), lambda _: verdict)


def knapsacks(seed):
    """Three at once, so that a restricted problem is not settled by presolve."""
    chance, model = random.Random(seed), pyo.ConcreteModel()
    model.x = pyo.Var(range(24), domain=pyo.Binary)

    def total():
        return sum(chance.randint(10, 99) * x for x in model.x.values())

    model.fits = pyo.Constraint(range(3), rule=lambda *_: total() <= 500)
    model.goal = pyo.Objective(expr=-total())
    return model


def small():
    """The most of x + 2 y is 10 + 6."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 10)), pyo.Var(domain=pyo.Integers, bounds=(0, 3))
    model.goal = pyo.Objective(expr=model.x + 2 * model.y, sense=pyo.maximize)
    return model

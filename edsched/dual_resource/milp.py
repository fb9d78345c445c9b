"""Our MILP: one start for each task and one order for each pair, and a time index on top.

The published model's relaxation lets every task start at once. The tight form of this one counts
the nurses at work in each minute, so its relaxation is within a few percent of the optimum. That
count takes the order of care, the teams' sizes and the nurses' hours for granted, so the form that
is safe to change does without it.

A solver alone hardly ever improves on a plan in the tight form. So `lp_rounding` makes its start
from the relaxation.
"""

from collections import defaultdict
from itertools import combinations, permutations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from edsched.core import limits
from edsched.dual_resource import published
from edsched.dual_resource.engine import priority_rule
from edsched.dual_resource.engine.arrays import Arrays, Plan
from edsched.papers import dual_resource as paper
from edsched.papers.dual_resource import Model

# Minutes of the time index. A best plan may keep someone waiting longer than the rule does.
_SPARE_DELAY = 30
_DELAY_WITHOUT_A_PLAN = 120


def build(data: Arrays, horizon: int | None = None, tight: bool = True) -> Model:
    longest = _indexed_delay(data) if tight else 0
    size = data.tasks * (data.tasks * (4 + data.nurses) // 2 + 3 * longest)
    limits.require_model_size("milp", size)
    model = pyo.ConcreteModel("milp")
    horizon = horizon or published.default_horizon(data, tight)
    paper.sets_and_parameters(model, published.tables(data), horizon)
    paper.assignment(model)
    order_of_care(model)
    named_nurses(model, tight)
    paper.waiting(model)
    published.own_rules(model, data)
    if tight:
        time_index(model, data, longest)
        pooled_nurses(model, data)
    return model


def _indexed_delay(data: Arrays) -> int:
    """The longest wait that has its own variables. A longer one is allowed, and is not counted
    against the pool, so this choice changes the model's strength and not its optimum."""
    plan = priority_rule.plan(data)
    if plan is None:
        return _DELAY_WITHOUT_A_PLAN
    return int((plan.start - data.earliest).max(initial=0)) + _SPARE_DELAY


def order_of_care(model: Model) -> None:
    @model.Constraint(model.tasks)
    def after_arrival(model: Model, c: str, t: int) -> Any:
        return model.start[c, t] >= model.arrival[c]

    @model.Constraint(model.tasks)
    def after_previous(model: Model, c: str, t: int) -> Any:
        if (c, t + 1) not in model.tasks:
            return pyo.Constraint.Skip
        return model.start[c, t + 1] >= model.start[c, t] + model.minutes[c, t]


def named_nurses(model: Model, tight: bool) -> None:
    """Two tasks share a nurse only if one ends before the other starts."""
    either = [(*one, *other) for one, other in combinations(model.tasks, 2)]
    ordered = [(*one, *other) for one, other in permutations(model.tasks, 2)]
    if tight:  # the order of care keeps one patient's tasks apart
        either = [(c, t, d, v) for c, t, d, v in either if c != d]
        ordered = [(c, t, d, v) for c, t, d, v in ordered if c != d]
    model.before = pyo.Var(ordered, domain=pyo.Binary)

    @model.Constraint(ordered)
    def no_overlap(model: Model, c: str, t: int, d: str, v: int) -> Any:
        end = model.start[c, t] + model.minutes[c, t]
        return end - model.start[d, v] <= model.big_m * (1 - model.before[c, t, d, v])

    @model.Constraint(either, model.nurses)
    def one_goes_first(model: Model, c: str, t: int, d: str, v: int, n: str) -> Any:
        apart = model.before[c, t, d, v] + model.before[d, v, c, t]
        return model.works[c, t, n] + model.works[d, v, n] <= 1 + apart


def time_index(model: Model, data: Arrays, longest: int) -> None:
    """``started[c, t, delay]`` is 1 if the task starts at most that many minutes late."""
    earliest = dict(zip(model.tasks, data.earliest.tolist(), strict=True))
    model.earliest = pyo.Param(model.tasks, initialize=earliest)
    model.delays = pyo.RangeSet(0, longest)
    model.started = pyo.Var(model.tasks, model.delays, domain=pyo.Binary)

    @model.Constraint(model.tasks, range(longest))
    def stays_started(model: Model, c: str, t: int, delay: int) -> Any:
        return model.started[c, t, delay] <= model.started[c, t, delay + 1]

    @model.Constraint(model.tasks, model.delays)
    def delays_add_up(model: Model, c: str, t: int, delay: int) -> Any:
        if (c, t + 1) not in model.tasks:
            return pyo.Constraint.Skip
        return model.started[c, t + 1, delay] <= model.started[c, t, delay]

    @model.Constraint(model.tasks, ["at least", "at most"])
    def start_is_indexed(model: Model, c: str, t: int, side: str) -> Any:
        indexed = model.earliest[c, t] + sum(1 - model.started[c, t, d] for d in model.delays)
        if side == "at least":
            return model.start[c, t] >= indexed
        return model.start[c, t] <= indexed + model.big_m * (1 - model.started[c, t, longest])


def pooled_nurses(model: Model, data: Arrays) -> None:
    """In no minute do more nurses work than are on duty."""
    longest, at_work = model.delays.last(), defaultdict(list)
    for task in model.tasks:
        length = model.minutes[task]
        for delay in range(longest + length):
            ended = model.started[task, delay - length] if delay >= length else 0
            running = model.started[task, min(delay, longest)] - ended
            at_work[model.earliest[task] + delay].append(model.needs[task] * running)
    on_duty = data.on_duty(max(at_work) + 1).tolist()

    @model.Constraint(sorted(at_work))
    def pool(model: Model, minute: int) -> Any:
        return sum(at_work[minute]) <= on_duty[minute]


def started(model: Model) -> Any:
    """The share of each task that has started, by delay, in a solved relaxation."""
    return np.reshape([x.value for x in model.started.values()], (len(model.tasks), -1))


def start_from(model: Model, data: Arrays, plan: Plan) -> None:
    """Give every variable of the tight form a plan's value, in place of the relaxation's."""
    published.start_from(model, data, plan)
    start = dict(zip(model.tasks, plan.start.tolist(), strict=True))
    for (patient, _), lead in zip(model.tasks, plan.team[:, 0], strict=True):
        for name, nurse in data.number.items():
            model.leads[patient, name].value = int(nurse == lead)
    for (c, t, d, v), before in model.before.items():
        before.value = int(start[c, t] + model.minutes[c, t] <= start[d, v])
    for (c, t, delay), has_started in model.started.items():
        has_started.value = int(start[c, t] <= model.earliest[c, t] + delay)
    for (c, t, n, since, until), chosen in model.in_spell.items():
        chosen.value = model.works[c, t, n].value if since <= start[c, t] < until else 0

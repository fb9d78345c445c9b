"""Our MILP: the paper's queues, with a variable for each shift that could be worked, and cuts.

Its solutions are shifts as they stand, so a rule about any one shift is easy to add.
"""

from typing import Any

import pyomo.environ as pyo

from edsched.papers import staffing as paper
from edsched.papers.staffing import Model
from edsched.staffing import published
from edsched.staffing.engine.arrays import Arrays, Sample
from edsched.staffing.tables.columns import NURSE, ROLES

start_from = published.start_from


def build(data: Arrays, sample: Sample) -> Model:
    model = pyo.ConcreteModel("milp")
    paper.sets_and_parameters(model, published.papers_tables(data), published.papers_sample(sample))
    paper.head_count(model)
    paper.queues(model)
    published.shifts(model, data)
    paper.operating_rules(model)
    published.own_cover(model, data)
    if data.days > 1:
        week(model, data)
    no_averaging(model, data, sample)
    return model


def week(model: Model, data: Arrays) -> None:
    """Each day has its budget, and all days share their start times."""
    for role, limits in zip(ROLES, data.limits, strict=True):
        model.budget_periods[role] = data.days * limits.budget
        model.max_starts[role] = data.days * limits.starts

    @model.Constraint(model.roles, range(data.a_day, data.periods))
    def same_start_times(model: Model, role: str, t: int) -> Any:
        return model.is_start[role, t] == model.is_start[role, t % data.a_day]

    @model.Constraint(model.roles, range(data.days))
    def budget_of_a_day(model: Model, role: str, day: int) -> Any:
        own = [key for key in model.shift if key[0] == role and data.day_of[key[1]] == day]
        hours = sum(key[2] * model.shift[key] for key in own)
        return hours <= int(data.budgets[ROLES.index(role), day]) if own else pyo.Constraint.Skip


def no_averaging(model: Model, data: Arrays, sample: Sample) -> None:
    """Cuts: whoever is due at a team and beyond its capacity is left waiting, there or upstream.

    Whole plans obey them anyway. Without them the LP mixes a team of 1 with a little of a team of
    16, and has a steadier capacity than any real team. With them, it pays for the team of 1.
    """
    arrivals, capacity, exam = sample.arrivals.tolist(), sample.capacity, sample.exam_steps
    fewest = int(data.least.all())
    steps = range(max(0, sample.first_scored - data.a_day // 4), data.steps)  # earlier add little

    @model.Constraint(model.scenarios, steps, model.roles, ["new", "also from exams"])
    def no_averaging(model: Model, w: int, t: int, role: str, who: str) -> Any:
        is_nurse = role == NURSE
        sources = [(t - 1, 1)] if is_nurse else [(t, 1), (t, 2)]  # a step and a queue
        if who != "new":
            sources.append((sources[0][0] - exam, 2))
        due = [arrivals[q - 1][step][w] if step >= 0 else 0 for step, q in sources]
        beyond = (sum(due) - capacity[ROLES.index(role), t, :, w]).tolist()
        if beyond[fewest] <= 0 or (who != "new" and not due[-1]):
            return pyo.Constraint.Skip
        queues = [*sources, (t, 3)] if is_nurse else sources
        places = [(w, step, q) for step, q in queues if step >= 0]
        period = (t - sample.first_scored) % data.periods
        return sum(model.present[place] - model.served[place] for place in places) >= sum(
            beyond[n] * model.exactly[role, n, period] for n in model.numbers if beyond[n] > 0
        )

"""Our MILP: the paper's queues, with a variable for each shift that could be worked, and cuts.

Its solutions are shifts as they stand, so a rule about any one shift is easy to add.
"""

from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from edsched.core.solving.milp_model import Model, new_model
from edsched.staffing import published
from edsched.staffing.engine.arrays import Arrays, Plan, Sample
from edsched.staffing.tables.columns import NURSE, ROLES


def build(data: Arrays, sample: Sample) -> Model:
    model = new_model("milp")
    published.head_count(model, data, sample)
    published.queues(model, data, sample)
    shifts(model, data)
    published.operating_rules(model, data)
    no_averaging(model, data, sample)
    return model


def shifts(model: Model, data: Arrays) -> None:
    """``shift[role, start, length]`` is how many work it."""
    possible = [(role, *shift) for n, role in enumerate(ROLES) for shift in data.choices(n)]
    lengths = sorted({length for *_, length in possible})
    model.shift = pyo.Var(possible, domain=pyo.NonNegativeIntegers)
    model.starting = pyo.Var(model.roles, model.periods, domain=pyo.NonNegativeIntegers)

    def working(role: str, some: Iterable[tuple[int, int]]) -> Any:
        keys = ((role, start % data.periods, length) for start, length in some)
        return sum(model.shift[key] for key in keys if key in model.shift)

    @model.Constraint(model.roles, model.periods)
    def started(model: Model, role: str, t: int) -> Any:
        return model.starting[role, t] == working(role, ((t, n) for n in lengths))

    @model.Constraint(model.roles, model.periods)
    def covered(model: Model, role: str, t: int) -> Any:
        covering = ((t - ago, n) for n in lengths for ago in range(n))
        return model.on_duty[role, t] == working(role, covering)

    @model.Constraint(model.roles, range(data.days) if data.days > 1 else [])
    def budget_of_a_day(model: Model, role: str, day: int) -> Any:
        own = [key for key in possible if key[0] == role and data.day_of[key[1]] == day]
        hours = sum(key[2] * model.shift[key] for key in own)
        return hours <= int(data.budgets[ROLES.index(role), day]) if own else pyo.Constraint.Skip


def no_averaging(model: Model, data: Arrays, sample: Sample) -> None:
    """Cuts: whoever is due at a team and beyond its capacity is left waiting, there or upstream.

    Whole plans obey them anyway. Without them the LP mixes a team of 1 with a little of a team of
    16, and has a steadier capacity than any real team. With them, it pays for the team of 1.
    """
    arrivals, capacity, exam = sample.arrivals.tolist(), sample.capacity, sample.exam_steps
    steps = range(max(0, sample.first_scored - data.a_day // 4), data.steps)  # earlier add little

    @model.Constraint(model.scenarios, steps, model.roles, ["new", "also from exams"])
    def no_averaging(model: Model, w: int, t: int, role: str, who: str) -> Any:
        is_nurse = role == NURSE
        sources = [(t - 1, 1)] if is_nurse else [(t, 1), (t, 2)]  # a step and a queue
        sources += [(t - is_nurse - exam, 2)] * (who != "new")
        due = [arrivals[q - 1][step][w] if step >= 0 else 0 for step, q in sources]
        beyond = (sum(due) - capacity[ROLES.index(role), t, :, w]).tolist()
        if beyond[model.numbers.first()] <= 0 or (who != "new" and not due[-1]):
            return pyo.Constraint.Skip
        places = [(w, *place) for place in sources + [(t, 3)] * is_nurse if place[0] >= 0]
        period = (t - sample.first_scored) % data.periods
        return sum(model.present[place] - model.served[place] for place in places) >= sum(
            beyond[n] * model.exactly[role, n, period] for n in model.numbers if beyond[n] > 0
        )


def start_from(model: Model, data: Arrays, plan: Plan) -> None:
    """Give the integer variables a plan's values, as a warm start."""
    published.start_from(model, data, plan)
    for (role, *shift), count in model.shift.items():
        count.value = plan[ROLES.index(role)].count(tuple(shift))

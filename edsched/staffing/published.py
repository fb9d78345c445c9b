"""Hands a department to the paper's model, in ``papers/staffing.py``, and adds its own rules."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from edsched.core.clock import format_time
from edsched.papers import staffing as paper
from edsched.papers.staffing import Model
from edsched.staffing.engine.arrays import Arrays, Plan, Sample
from edsched.staffing.tables.columns import ROLES


def draw(data: Arrays, scenarios: int, most_on_duty: int, seed: int) -> Sample:
    """The paper's sample, in the form that the search can score a start on."""
    drawn = paper.sample(papers_tables(data), scenarios, seed, most_on_duty)
    arrivals, capacity = drawn.arrivals.astype(np.int16), drawn.capacity.clip(max=30_000)
    return Sample(arrivals, capacity.astype(np.int16), data.exam_steps, drawn.warm_up)


def build(data: Arrays, sample: Sample) -> Model:
    model = paper.build(papers_tables(data), papers_sample(sample), ignore_other_rules=True)
    own_cover(model, data)
    if data.department.shifts:
        shifts(model, data)
    else:
        quiet_hours(model, data)
        opening_hours(model, data)
    return model


def papers_tables(data: Arrays) -> dict[str, pd.DataFrame]:
    """The department's tables, with the mean arrivals of each period of its horizon."""
    period, first = data.department.period_minutes, data.department.day_starts
    times = [format_time((first + t * period) % paper.DAY) for t in range(data.periods)]
    arrivals = pd.DataFrame({"time": times, "patients": data.rates})
    return data.department.tables() | {"arrivals": arrivals}


def papers_sample(sample: Sample) -> paper.Sample:
    return paper.Sample(sample.arrivals, sample.capacity, sample.first_scored)


def own_cover(model: Model, data: Arrays) -> None:
    """``min_on_duty``, and the periods in which nobody need be on duty or hand over."""
    least = dict(zip(ROLES, data.least.tolist(), strict=True))
    for role, t in model.on_duty:
        if least[role][t] == 0:
            del model.someone_on_duty[role, t]
        if not data.handover[ROLES.index(role), t]:
            del model.handover[role, t]

    @model.Constraint(model.roles, model.periods)
    def min_on_duty(model: Model, role: str, t: int) -> Any:
        if least[role][t] <= 1:
            return pyo.Constraint.Skip
        return model.on_duty[role, t] >= least[role][t]


def quiet_hours(model: Model, data: Arrays) -> None:
    """Nobody starts or ends strictly within them."""

    @model.Constraint(model.roles, np.flatnonzero(data.is_quiet).tolist())
    def quiet_hours(model: Model, role: str, t: int) -> Any:
        return model.starting[role, t] + model.ending[role, t] == 0


def opening_hours(model: Model, data: Arrays) -> None:
    """Nobody works while the department is closed."""

    @model.Constraint(model.roles, np.flatnonzero(~data.is_open).tolist())
    def opening_hours(model: Model, role: str, t: int) -> Any:
        return model.on_duty[role, t] == 0


def shifts(model: Model, data: Arrays) -> None:
    """``shift[role, start, length]`` is how many work it. Only those shifts exist that the table
    ``shifts``, the limits on length, the opening hours and the quiet hours allow."""
    possible = [(role, *shift) for n, role in enumerate(ROLES) for shift in data.choices(n)]
    lengths = sorted({length for *_, length in possible})
    model.shift = pyo.Var(possible, domain=pyo.NonNegativeIntegers)

    def working(role: str, some: list[tuple[int, int]]) -> Any:
        keys = ((role, start % data.periods, length) for start, length in some)
        return sum(model.shift[key] for key in keys if key in model.shift)

    @model.Constraint(model.roles, model.periods)
    def started(model: Model, role: str, t: int) -> Any:
        return model.starting[role, t] == working(role, [(t, n) for n in lengths])

    @model.Constraint(model.roles, model.periods)
    def covered(model: Model, role: str, t: int) -> Any:
        covering = [(t - ago, n) for n in lengths for ago in range(n)]
        return model.on_duty[role, t] == working(role, covering)


def start_from(model: Model, data: Arrays, plan: Plan) -> None:
    """Give any of the models' whole variables a plan's values, as a warm start."""
    for role, own in zip(ROLES, plan, strict=True):
        starts = Counter(start for start, _ in own)
        ends = Counter((start + length) % data.periods for start, length in own)
        times_of_day = {start % data.a_day for start in starts}
        for t, count in enumerate(data.on_duty(own)):
            model.on_duty[role, t].value = count
            model.starting[role, t].value = starts[t]
            model.is_start[role, t].value = int(t % data.a_day in times_of_day)
            for n in model.numbers:
                model.exactly[role, n, t].value = int(n == count)
            if hasattr(model, "ending"):
                model.ending[role, t].value = ends[t]
    for role, start, length in getattr(model, "shift", ()):
        model.shift[role, start, length].value = plan[ROLES.index(role)].count((start, length))


def plan(model: Model, _data: Arrays) -> Plan:
    """The plan in any of the models' variables."""
    if not hasattr(model, "shift"):
        return tuple(paper.shifts_of(model, role) for role in ROLES)
    found: Plan = tuple([] for _ in ROLES)
    for (role, start, length), count in model.shift.items():
        found[ROLES.index(role)].extend([(start, length)] * round(count.value or 0))
    return found

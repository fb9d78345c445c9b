"""Set covering (Dantzig 1954): the fewest hours of legal shifts that meet each period's need.

1. `build` gives each allowed shift an integer variable, and adds the department's rules.
2. `cover` solves it, and allows more time only if it has found neither a plan nor a proof.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from edsched.core.limits import require_model_size
from edsched.core.solving import milp
from edsched.core.solving.run import Outcome, Run
from edsched.core.solving.stopping import Stopped
from edsched.papers.staffing import Model
from edsched.staffing.engine.arrays import PLENTY, Arrays, Shifts


def build(
    data: Arrays, role: int, needed: Sequence[int], budgeted: bool = True, in_all: int = 0
) -> Model:
    """``shift[start, length]`` is how many work it. They work at least ``in_all`` periods."""
    limits = data.limits[role]
    shifts, periods = data.choices(role), range(data.periods)
    require_model_size("covering", len(shifts))
    model = pyo.ConcreteModel("covering")
    model.shifts = pyo.Set(initialize=shifts, dimen=2)
    model.shift = pyo.Var(model.shifts, domain=pyo.NonNegativeIntegers)
    model.on_duty = pyo.Var(periods, bounds=lambda _, t: (needed[t], None))
    model.is_start = pyo.Var(range(data.a_day), domain=pyo.Binary)
    starting, ending, hours = defaultdict(list), defaultdict(list), defaultdict(list)
    for (start, length), people in model.shift.items():
        starting[start].append(people)
        ending[(start + length) % data.periods].append(people)
        hours[data.day_of[start]].append(length * people)
    model.objective = pyo.Objective(expr=sum(map(sum, hours.values())))
    if in_all:
        model.max_busy = pyo.Constraint(expr=model.objective.expr >= in_all)

    @model.Constraint(periods)
    def flow(model: Model, t: int) -> Any:
        overnight = (x for shift, x in model.shift.items() if sum(shift) >= data.periods)
        before = model.on_duty[t - 1] if t else sum(overnight)
        return model.on_duty[t] == before + sum(starting[t]) - sum(ending[t])

    @model.Constraint([t for t in periods if data.handover[role, t]])
    def handover(model: Model, t: int) -> Any:
        return model.on_duty[t] >= sum(starting[t]) + 1

    @model.Constraint([*hours] if budgeted and limits.budget < PLENTY else [])
    def budget(_: Model, day: int) -> Any:
        return sum(hours[day]) <= int(data.budgets[role, day])

    @model.Constraint([t for t in periods if starting[t] and limits.starts < data.a_day])
    def marks_starts(model: Model, t: int) -> Any:
        return (
            sum(starting[t])
            <= (max(needed) + 1 + in_all // limits.shortest) * model.is_start[t % data.a_day]
        )

    model.few_starts = pyo.Constraint(expr=sum(model.is_start.values()) <= limits.starts)
    return model


def cover(
    data: Arrays,
    run: Run,
    role: int,
    needed: Sequence[int],
    seconds: float,
    budgeted: bool = True,
    in_all: int = 0,
) -> Outcome:
    """Its solution is `Shifts`. It takes more than ``seconds`` only to find a first one, or
    to prove that there is none. The last two are as in `build`."""

    def shifts(model: Model) -> Shifts:
        return [shift for shift, x in model.shift.items() for _ in range(round(x.value or 0))]

    if not any(needed) and not in_all:
        return Outcome([], 0)
    model, outcome = run.in_time(build, data, role, needed, budgeted, in_all), Outcome()
    while outcome.solution is None and not outcome.infeasible:
        if run.over:
            raise Stopped
        part = run.part(min(seconds, run.remaining) + 0.01)
        part.count_in(1)
        outcome = part.apply(lambda own: milp.solve(model, own, shifts))
        seconds *= 3
    return outcome

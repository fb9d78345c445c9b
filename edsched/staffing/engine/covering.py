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

_MORE_TIME = 3  # each try has this many times the last one's, so the earlier ones waste little


def build(
    data: Arrays, role: int, needed: Sequence[int], budgeted: bool = True, in_all: int = 0
) -> Model:
    """Build the covering model of one role. ``shift[start, length]`` is how many work that shift.

    Parameters
    ----------
    needed
        By period, the fewest on duty.
    budgeted
        Whether the role's budget of hours holds.
    in_all
        The fewest periods to be worked, over all shifts.
    """
    limits = data.limits[role]
    shifts, periods = data.choices(role), range(data.periods)
    require_model_size("covering", len(shifts))
    model = pyo.ConcreteModel("covering")
    model.shifts = pyo.Set(initialize=shifts, dimen=2)
    model.shift = pyo.Var(model.shifts, domain=pyo.NonNegativeIntegers)
    model.on_duty = pyo.Var(periods, bounds=lambda _, t: (needed[t], None))
    model.is_start = pyo.Var(range(data.a_day), domain=pyo.Binary)
    starting, ending = defaultdict(list), defaultdict(list)  # by period
    worked = defaultdict(list)  # by day
    overnight = []
    for (start, length), people in model.shift.items():
        starting[start].append(people)
        ending[(start + length) % data.periods].append(people)
        worked[data.day_of[start]].append(length * people)
        if start + length >= data.periods:
            overnight.append(people)
    model.objective = pyo.Objective(expr=sum(sum(in_a_day) for in_a_day in worked.values()))
    if in_all:
        model.max_busy = pyo.Constraint(expr=model.objective.expr >= in_all)

    @model.Constraint(periods)
    def flow(model: Model, t: int) -> Any:
        """Those on duty are those of the period before, with who starts and without who ends."""
        before = model.on_duty[t - 1] if t else sum(overnight)
        return model.on_duty[t] == before + sum(starting[t]) - sum(ending[t])

    @model.Constraint([t for t in periods if data.handover[role, t]])
    def handover(model: Model, t: int) -> Any:
        """Someone on duty has not just started."""
        return model.on_duty[t] >= sum(starting[t]) + 1

    if budgeted and limits.budget < PLENTY:

        @model.Constraint(list(worked))
        def budget(_: Model, day: int) -> Any:
            return sum(worked[day]) <= int(data.budgets[role, day])

    if limits.starts < data.a_day:
        most_at_once = max(needed) + 1 + in_all // limits.shortest

        @model.Constraint([t for t in periods if starting[t]])
        def marks_starts(model: Model, t: int) -> Any:
            """A time of day at which anyone starts counts as a start time."""
            return sum(starting[t]) <= most_at_once * model.is_start[t % data.a_day]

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
    """Solve the model of `build`, and return an outcome whose solution is `Shifts`.

    It takes more than ``seconds`` only to find a first solution, or to prove that there is none.
    """

    def shifts(model: Model) -> Shifts:
        found = []
        for shift, people in model.shift.items():
            found += [shift] * round(people.value or 0)
        return found

    if not any(needed) and not in_all:
        return Outcome([], 0)
    model = run.in_time(build, data, role, needed, budgeted, in_all)
    outcome = Outcome()
    while outcome.solution is None and not outcome.infeasible:
        if run.over:
            raise Stopped
        part = run.part(min(seconds, run.remaining) + 0.01)
        part.count_in(1)
        outcome = part.apply(lambda own: milp.solve(model, own, shifts))
        seconds *= _MORE_TIME
    return outcome

"""The ways to plan a department's shifts, behind one function."""

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from edsched.core import limits
from edsched.core.errors import InputError, one_of
from edsched.core.limits import require_whole
from edsched.core.reading.schedules import Schedule
from edsched.core.result import Result
from edsched.core.solving.outline import Given, Outline, of_the_sample
from edsched.core.solving.run import Run
from edsched.staffing import auto
from edsched.staffing.auto.check_time import CheckTime
from edsched.staffing.check import check, verdict
from edsched.staffing.diagnosis import conflicts
from edsched.staffing.engine.arrays import Arrays, Plan, Sample
from edsched.staffing.engine.baselines import RULES
from edsched.staffing.tables.columns import COST
from edsched.staffing.tables.instance import Department
from edsched.staffing.tables.read import read
from edsched.staffing.tables.schedule import read_schedule

PYOMO_MODELS = ("published", "milp")
METHODS = ("auto", *PYOMO_MODELS, "search", *RULES)
_MILP_SCENARIOS = 100
_NO_MILP = (
    "The MILPs minimize waiting, and know no targets. For the objective cost, use the method auto, "
    "search, proportional or erlang."
)

_OUTLINE = Outline(
    methods=METHODS,
    package=__package__,
    decisions=("on_duty", "starting"),
    read=read,
    read_schedule=lambda department, schedule: read_schedule(schedule, department.cycle),
    check=check,
    by_counting=conflicts.by_counting,
)


def model(
    department: Department, method: str = "milp", *, seed: int = 0, plan: Schedule | None = None
) -> Any:
    """A plain Pyomo model, ``published`` or ``milp``, to read, change and pass to `solve`.

    Both have ``on_duty[role, period]`` and ``starting[role, period]``, with period 0 at
    ``day_starts``, and ``objective``. ``milp`` also has ``shift[role, period, periods long]``,
    and the cuts ``no_averaging``. Activate those if you leave the queues and capacities alone.
    The seed chooses the scenarios, and the setting ``scenarios`` their number. With a legal
    ``plan`` the shifts are fixed, and what is left is the LP that scores it in the sample.
    """
    data = Arrays(department)
    module = _module(data, one_of("model", method, PYOMO_MODELS))
    built = module.build(data, _milp_sample(data, method, require_whole("seed", seed, 0, 2**62)))
    if hasattr(built, "no_averaging"):
        built.no_averaging.deactivate()
    if plan is not None:
        module.start_from(built, data, data.plan_of(_OUTLINE.read_legal("plan", department, plan)))
        built.exactly.fix()
    return _OUTLINE.hand_out(department, built)


def schedule(department: Department, model: Any) -> pd.DataFrame:
    """The schedule in a model that you have solved yourself, for `check` and `plot`."""
    return _OUTLINE.schedule(department, Arrays(department), model)


def solve(
    department: Department,
    *,
    method: str = "auto",
    time_limit: float = 30,
    solver: str = "highs",
    seed: int = 0,
    start: Schedule | None = None,
    iterations: int | None = None,
    partial: bool = False,
    model: Any = None,
    options: dict[str, Any] | None = None,
) -> Result:
    """Find the shifts with the least expected waiting, or the cheapest that meet the targets.

    A method sees only a sample of days, and the checker judges on fresh ones. So ``status`` is
    ``feasible`` and ``bound`` is None, except for the least cost with no targets. For waiting,
    ``history`` and ``measures["in_sample"]`` speak of the sample, as does a MILP's
    ``measures["in_sample_bound"]``.

    Args:
        method: ``auto``, ``published``, ``milp``, ``search``, or the baselines ``proportional``
            and ``erlang``.
        time_limit: Seconds of wall time. An interrupt also returns the best plan so far.
        solver: ``highs``, ``scip``, ``cp-sat`` or ``gurobi``, for a Pyomo model.
        options: For that solver, or for CP-SAT in a CP method, under the solver's own names.
        start: A legal plan to start from. The result is never worse in the sample.
        iterations: The most moves that ``search`` makes. With a seed, a run then repeats exactly.
        partial: If no plan meets the targets, give the nearest.
        model: A model from `model`, perhaps changed, to solve in place of ``method``.
    """
    run = _OUTLINE.begin(department, method, time_limit, solver, seed, iterations, options, model)
    given = Given(start, model)
    if department.objective == COST:
        return _least_cost(department, run, given, partial)
    clock = CheckTime(department, run)
    clock.leave_time_to_score()
    outline = replace(_OUTLINE, check=functools.partial(verdict, is_time_up=clock.is_up))
    run.has_own_objective = True  # that of the sample
    result = outline.solve(department, run, given, lambda some, _: Arrays(some), _run_method)
    if result.model_objective == math.inf:  # the time ended before there was a sample
        result = replace(result, model_objective=None)
    if model is not None:
        return of_the_sample(result)
    if partial and result.status == "infeasible":
        note = "Even a partial plan keeps someone on duty at all times."
        result = replace(result, notes=(*result.notes, note))
    if result.violations:
        raise RuntimeError(f"Bug in the method {method}: {result.violations[0]}")
    return replace(of_the_sample(result), model_objective=None)


def _least_cost(department: Department, run: Run, given: Given, partial: bool) -> Result:
    if given.model is not None or run.method in PYOMO_MODELS:
        raise InputError(_NO_MILP)

    clock = CheckTime(department, run)
    in_time = functools.partial(verdict, is_time_up=clock.is_up)

    def apply(data: Arrays, run: Run) -> None:
        def passes(plan: Plan) -> bool:
            return in_time(department, data.table(plan)).ok

        run.has_own_objective = True  # or the outline would time a check beside the search
        try:
            auto.least_cost(data, run, passes, partial, clock)
        finally:
            run.has_own_objective = False

    if given.start is not None:  # it must meet the targets, even with partial
        replace(_OUTLINE, check=in_time).read_legal("start", department, given.start)
    outline = replace(_OUTLINE, check=functools.partial(in_time, partial=partial))
    return outline.solve(department, run, given, lambda some, _: Arrays(some), apply)


def _module(data: Arrays, method: str) -> Any:
    """The paper's starts and ends cannot say a department's own rules, and so give way to ours."""
    if data.department.objective == COST:
        raise InputError(_NO_MILP)
    return _OUTLINE.model_module(method if data.is_papers else "milp")


def _run_method(data: Arrays, run: Run) -> None:
    if run.method not in PYOMO_MODELS:
        auto.least_wait(data, run)
        return None
    draw = functools.partial(_milp_sample, data, run.method, run.seed)
    if run.method != "published" or run.start is not None or not data.is_papers:
        sample = auto.least_wait(data, run, draw)
    else:
        with run.building():
            sample = draw()
    if run.method == "published" and not data.is_papers:
        run.notes.append("The paper's model cannot say these rules, so this is the model milp.")
        run.method = "milp"
    built = run.in_time(_module(data, run.method).build, data, sample)
    return _OUTLINE.solve_pyomo(data, run, built, by_interior_point=run.method == "milp")


def _milp_sample(data: Arrays, method: str, seed: int) -> Sample:
    scenarios, most = data.department.scenarios or _MILP_SCENARIOS, max(1, data.most_on_duty())
    limits.require_model_size(method, scenarios * data.steps * (14 + most // 4))
    return data.sample(scenarios, most, np.random.default_rng([seed, 0]))

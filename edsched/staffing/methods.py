"""The ways to plan a department's shifts, behind one function."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from edsched.core import limits
from edsched.core.errors import InputError, one_of
from edsched.core.limits import require_whole
from edsched.core.reading.schedules import Schedule
from edsched.core.result import Result
from edsched.core.solving.outline import PYOMO_MODELS, Given, Outline, Steps
from edsched.core.solving.run import Outcome, Run
from edsched.staffing import auto
from edsched.staffing.auto.check_time import CheckTime
from edsched.staffing.check import check, verdict
from edsched.staffing.diagnosis import conflicts
from edsched.staffing.engine.arrays import Arrays, Plan, Sample
from edsched.staffing.engine.baselines import RULES
from edsched.staffing.tables.columns import COST, ROLES, WEEK
from edsched.staffing.tables.instance import Department
from edsched.staffing.tables.read import read
from edsched.staffing.tables.schedule import read_schedule

METHODS = ("auto", *PYOMO_MODELS, "search", *RULES)
_MILP_SCENARIOS = 100
_ROOMY_TEAM, _LARGEST_TEAM = 16, 10_000
_NO_MILP = (
    "The MILPs minimize waiting, and know no targets. For the objective cost, use the method auto, "
    "search, proportional or erlang."
)

_OUTLINE = Outline(
    methods=METHODS,
    package=__package__,
    decisions=("on_duty", "starting"),
    read=read,
    read_schedule=read_schedule,
    check=check,
    by_counting=conflicts.by_counting,
)


def model(
    department: Department,
    method: str = "milp",
    *,
    seed: int = 0,
    plan: Schedule | None = None,
    most_on_duty: int | None = None,
    tight: bool = False,
) -> Any:
    """Build a plain Pyomo model, to read, change and pass to `solve`.

    Both models have ``on_duty[role, period]`` and ``starting[role, period]``, with period 0 at
    ``day_starts``, and ``objective``. ``milp`` also has ``shift[role, period, periods long]``, and
    two blocks of cuts. Activate ``no_averaging`` if you leave the queues and capacities alone, and
    then ``start_cuts`` if you also keep the budgets and the rules on shifts.

    Parameters
    ----------
    department : Department
        From `read`, `example` or `generate`.
    method : str
        ``published`` for the paper's model, or ``milp`` for ours.
    seed : int
        Chooses the scenarios. The setting ``scenarios`` is their number.
    plan : DataFrame or path, optional
        A legal plan, whose shifts are then fixed. What is left is the LP that scores it.
    most_on_duty : int, optional
        The paper's N, the largest team in any plan. By default it is all the people that a budget
        can pay for in a day, and at least 16. Raise it if you raise a budget.
    tight : bool
        Give the model that the method solves: N is the largest team that the rules allow, and the
        cuts are active. You may then add rules, but not drop or loosen one.

    Returns
    -------
    pyomo.environ.ConcreteModel
        The model, not yet solved.

    Raises
    ------
    InputError
        If the objective is ``cost``, there are routes or breaks, or ``published`` meets a week.

    Examples
    --------
    >>> from edsched import staffing
    >>> from edsched.notebook import changed
    >>> model = staffing.model(changed(staffing.example(), scenarios=2), "published")
    >>> model.budget.doc
    '(11)'
    """
    _require_a_model(department, one_of("model", method, PYOMO_MODELS))
    data, module = Arrays(department), _OUTLINE.model_module(method)
    if most_on_duty is not None:
        most = require_whole("most_on_duty", most_on_duty, 1, _LARGEST_TEAM)
    elif tight:
        most = data.most_on_duty()
    else:
        most = max(_ROOMY_TEAM, data.most_on_duty(), *map(data.most_people, range(len(ROLES))))
    sample = _milp_sample(data, method, require_whole("seed", seed, 0, 2**62), most)
    built = module.build(data, sample)
    if method == "milp" and not tight:
        built.no_averaging.deactivate()
        built.start_cuts.deactivate()
    if plan is not None:
        given = data.plan_of(_OUTLINE.read_legal("plan", department, plan))
        peak = max(max(data.on_duty(shifts)) for shifts in given)
        if peak > most:
            raise InputError(f"plan: it has {peak} on duty at once, but most_on_duty is {most}.")
        module.start_from(built, data, given)
        built.exactly.fix()
    return _OUTLINE.hand_out(department, built)


def schedule(department: Department, model: Any) -> pd.DataFrame:
    """Read the plan from a model that you have solved yourself.

    Parameters
    ----------
    department : Department
        The one that the model was built for.
    model : pyomo.environ.ConcreteModel
        From `model`, or from the paper's file.

    Returns
    -------
    DataFrame
        The plan, for `check` and `plot`.

    Raises
    ------
    InputError
        If the model is another department's, unsolved or fractional.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from edsched import staffing
    >>> from edsched.notebook import changed
    >>> department = changed(staffing.example(), scenarios=2)
    >>> plan = staffing.solve(department, method="search", iterations=200, time_limit=1).schedule
    >>> model = staffing.model(department, plan=plan)
    >>> answer = pyo.SolverFactory("highs").solve(model)
    >>> staffing.check(department, staffing.schedule(department, model)).ok
    True
    """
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
    heuristic_start: bool = True,
) -> Result:
    """Find the shifts with the least expected waiting, or the cheapest that meet the targets.

    Parameters
    ----------
    department : Department
        From `read`, `example` or `generate`. Its setting ``objective`` says which is sought.
    method : str
        ``auto`` is ``search`` on every core. ``search`` is simulated annealing for waiting, and a
        local search on a simulation for cost, routes or breaks. ``published`` is the paper's MILP,
        and ``milp`` ours, both for waiting in the paper's flow. ``proportional`` and ``erlang`` are
        the usual rules, as baselines.
    time_limit : float
        Seconds of wall time. An interrupt also returns the best plan so far.
    solver : str
        ``highs``, ``scip``, ``cp-sat`` or ``gurobi``, for a Pyomo model.
    seed : int
        Chooses the method's sample of days, and its random moves.
    start : DataFrame or path, optional
        A legal plan to start from. The result is never worse in the sample.
    iterations : int, optional
        The most moves that ``search`` makes. With a seed, a run then repeats exactly.
    partial : bool
        If no plan meets the targets, give the nearest.
    model : pyomo.environ.ConcreteModel, optional
        A model from `model`, perhaps changed, to solve in place of ``method``.
    options : dict, optional
        For the solver of a Pyomo model, under its own names.
    heuristic_start : bool
        Whether a MILP first makes itself a start by a heuristic. Turn it off to compare models.

    Returns
    -------
    Result
        ``schedule`` is the plan, and ``objective`` the checker's estimate on days that no method
        sees. So ``status`` is ``feasible`` and ``bound`` is None, except for the least cost with no
        targets. For waiting, ``history`` and ``measures["in_sample"]`` speak of the method's
        sample, as does a MILP's ``measures["in_sample_bound"]``.

    Raises
    ------
    InputError
        If an argument is wrong, or the method does not suit the objective.

    Examples
    --------
    >>> from edsched import staffing
    >>> department = staffing.example("weekend-4-12h")
    >>> result = staffing.solve(department, time_limit=1)
    >>> result.status, list(result.schedule.columns)
    ('feasible', ['role', 'start', 'end', 'count'])
    """
    run = _OUTLINE.begin(
        department,
        method,
        time_limit,
        solver,
        seed,
        iterations,
        options,
        model,
        heuristic_start=heuristic_start,
    )
    given = Given(start, model)
    if model is None and method in PYOMO_MODELS:
        _require_a_model(department, method)
    if department.objective == COST:
        return _least_cost(department, run, given, partial)
    if department.is_beyond_the_period_model:
        _require_a_mean_wait(department, model)
    clock = CheckTime(department, run)
    clock.leave_time_to_score()
    outline = replace(_OUTLINE, check=functools.partial(verdict, is_time_up=clock.is_up))
    is_small = department.horizon != WEEK and not department.is_beyond_the_period_model
    stand_in = auto.by_erlang_alone if is_small else None
    steps = Steps(lambda some, _: Arrays(some), _run_method, stand_in=stand_in, on_a_sample=True)
    result = outline.solve(department, run, given, steps)
    if model is not None:
        return _noting_the_largest_team(result, model)
    if partial and result.status == "infeasible":
        note = "Even a partial plan keeps someone on duty at all times."
        result = replace(result, notes=(*result.notes, note))
    return result


def _least_cost(department: Department, run: Run, given: Given, partial: bool) -> Result:
    if given.model is not None:
        raise InputError(_NO_MILP)

    clock = CheckTime(department, run)
    in_time = functools.partial(verdict, is_time_up=clock.is_up)

    def search(data: Arrays, run: Run) -> Outcome | None:
        def passes(plan: Plan) -> bool:
            return in_time(department, data.table(plan)).ok

        return auto.least_cost(data, run, passes, partial, clock)

    if given.start is not None:  # it must meet the targets, even with partial
        replace(_OUTLINE, check=in_time).read_legal("start", department, given.start)
    outline = replace(_OUTLINE, check=functools.partial(in_time, partial=partial))
    steps = Steps(lambda some, _: Arrays(some), search, times_the_check=True)
    return outline.solve(department, run, given, steps)


def _require_a_mean_wait(department: Department, model: Any) -> None:
    """There is none if queues grow without end."""
    if model is not None:
        _require_a_model(department, "milp")
    swamped = list(conflicts.overworked(Arrays(department), is_max_busy_a_rule=False))
    if swamped and not department.patience_minutes:
        raise InputError(*swamped)


def _require_a_model(department: Department, method: str) -> None:
    if department.objective == COST:
        raise InputError(_NO_MILP)
    if department.is_beyond_the_period_model:
        what = "routes" if department.routes else "break_minutes"
        raise InputError(
            f"The MILPs are of the paper's period model, which cannot keep {what}. Use the method "
            "auto, search, proportional or erlang."
        )
    if method == "published" and department.horizon == WEEK:
        raise InputError(
            "The paper's model plans one day, and the setting horizon is week. Use milp, or set "
            "horizon to cyclic."
        )


def _noting_the_largest_team(result: Result, model: Any) -> Result:
    """A user's model has a largest team, which a changed rule may run into."""
    most = model.numbers.last()
    is_reached = any((count.value or 0) > most - 0.5 for count in model.on_duty.values())
    if result.status != "infeasible" and not is_reached:
        return result
    note = f"The model has no team above {most}. To allow one, build it with a higher most_on_duty."
    return replace(result, notes=(*result.notes, note))


def _run_method(data: Arrays, run: Run) -> None:
    if data.department.is_beyond_the_period_model:
        auto.least_simulated_wait(data, run)
        return
    if run.method not in PYOMO_MODELS:
        auto.least_wait(data, run)
        return
    module = _OUTLINE.model_module(run.method)
    draw = functools.partial(
        run.in_time, _milp_sample, data, run.method, run.seed, data.most_on_duty()
    )
    is_as_published = run.method == "published" and data.is_papers  # which had no start
    if run.start is None and (is_as_published or not run.wishes.heuristic_start):
        sample = draw()
    else:
        sample = auto.least_wait(data, run, draw)
    built = run.in_time(module.build, data, sample)
    _OUTLINE.solve_pyomo(data, run, built, on_a_sample=True, by_interior_point=run.method == "milp")


def _milp_sample(data: Arrays, method: str, seed: int, most: int) -> Sample:
    """For one day, the paper's sampling and the search's draw the same scenarios from a seed."""
    scenarios, most = data.department.scenarios or _MILP_SCENARIOS, max(1, most)
    limits.require_model_size(method, scenarios * data.steps * (14 + most // 4))
    if method == "published":
        drawn: Sample = _OUTLINE.model_module(method).draw(data, scenarios, most, seed)
        return drawn
    return data.sample(scenarios, most, np.random.default_rng([seed, 0]))

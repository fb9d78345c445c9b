"""The ways to solve a theatre's day, and its Pyomo models."""

from typing import Any

import pandas as pd

from edsched.core import limits
from edsched.core.errors import InputError, one_of
from edsched.core.reading.schedules import Schedule
from edsched.core.result import Result
from edsched.core.solving.outline import PYOMO_MODELS, Given
from edsched.core.solving.run import Run
from edsched.theatre.diagnosis import conflicts
from edsched.theatre.engine.arrays import Arrays
from edsched.theatre.methods import refusals
from edsched.theatre.methods.problem import on_the_grid_of, problem_of
from edsched.theatre.methods.steps import METHODS, OUTLINE, Solver
from edsched.theatre.tables.instance import Day

__all__ = ["METHODS", "model", "schedule", "solve"]

_LONGEST_HORIZON = 31 * 24 * 60


def solve(
    day: Day,
    *,
    method: str = "auto",
    time_limit: float = 30,
    solver: str = "highs",
    seed: int = 0,
    keep: Schedule | None = None,
    now: Any = None,
    start: Schedule | None = None,
    partial: bool = False,
    model: Any = None,
    options: dict[str, Any] | None = None,
    iterations: int | None = None,
    heuristic_start: bool = True,
) -> Result:
    """Find the schedule with the least makespan, weighted sum of recovery ends, or risk.

    Before that, each emergency is given its earliest start. ``bound`` and ``optimal`` speak of the
    plans that keep those starts.

    Parameters
    ----------
    day : Day
        The operations, rooms, staff and settings, from `read`, `example` or `generate`. Its
        setting ``objective`` says what to minimize.
    method : str
        ``auto`` is the best that we can do in the time. ``published`` is the paper's MILP, and
        ``cp-teams`` its CP model. ``milp`` and ``cp`` are our stronger models. ``search`` is
        simulated annealing on one core, for the objective risk only.
    time_limit : float
        Seconds of wall time. An interrupt also returns the best schedule so far.
    solver : str
        ``highs``, ``scip``, ``cp-sat`` or ``gurobi``, for a Pyomo model.
    seed : int
        Sets the method's random choices, and for risk its sample of lengths.
    keep : DataFrame or path, optional
        An earlier schedule. Its operations that start before ``now`` are held, and the rest are
        planned from then. Among equally good plans, one that moves the fewest is taken.
    now : str, optional
        The time that it is, such as ``"10:00"``. It goes with ``keep``.
    start : DataFrame or path, optional
        A legal schedule to start from. Unless an emergency can be sooner, the result is never
        worse. For risk, that is judged on the method's own sample, before gaps are closed.
    partial : bool
        If the day cannot hold every operation, postpone the fewest, and emergencies last. No
        emergency then waits for a case that could be postponed.
    model : ConcreteModel, optional
        A model from `model`, perhaps changed, to solve in place of ``method``.
    options : dict, optional
        For the solver, or for CP-SAT in a CP method, under the solver's own names.
    iterations : int, optional
        The most moves of ``search``. With a seed, a run then repeats exactly.
    heuristic_start : bool
        Whether ``milp`` for risk first makes itself a start by a heuristic. Turn it off to compare
        models.

    Returns
    -------
    Result
        The ``status``, the checked ``schedule``, its ``objective`` in minutes and a ``bound``, or
        the ``conflicts`` that rule a schedule out. Risk is the checker's estimate on lengths that
        no method sees, so it has no bound. ``history`` and ``measures["in_sample"]`` then speak of
        the method's own sample.

    Raises
    ------
    InputError
        If an argument is wrong, or the method cannot express one of the day's rules.
    SolverError
        If the method's model is too large to build, or its solver cannot be used.

    Examples
    --------
    >>> from edsched import theatre
    >>> result = theatre.solve(theatre.example("d1-makespan"))
    >>> result.status, result.objective
    ('optimal', 420.0)
    """
    run = OUTLINE.begin(
        day,
        method,
        time_limit,
        solver,
        seed,
        iterations,
        options,
        model,
        heuristic_start=heuristic_start,
    )
    given = Given(start, model, partial, keep, now)
    problem = problem_of(day, given)
    run.notes += problem.notes
    refusals.require_small_enough(problem.day)
    return OUTLINE.solve(problem.day, run, given, Solver(problem, given).steps())


def model(
    day: Day, method: str = "milp", *, horizon: int | None = None, tight: bool = False
) -> Any:
    """Build a plain Pyomo model of a day, to read, change and pass to `solve`.

    Every rule is a named constraint, so a day that has no schedule still has a model in which to
    drop one.

    Parameters
    ----------
    day : Day
        The day to model.
    method : str
        ``published`` is the paper's model, and ``milp`` is ours. For the objective risk, ``milp``
        is a two-stage model, with as many scenarios as the setting ``scenarios`` says.
    horizon : int, optional
        The minutes after the first opening by which every operation ends. By default that is when
        the last room closes. A room with no closing time stays open until then.
    tight : bool
        Build the smaller form that the method solves. Rules can be added to it, but not dropped.

    Returns
    -------
    ConcreteModel
        It has ``start[operation]`` in slots since the first room opens, ``in_room[operation,
        room]``, ``on_team[operation, person]`` and ``objective``.

    Raises
    ------
    InputError
        If the model cannot express one of the day's rules, or the horizon is too short.
    SolverError
        If the model is too large to build.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from edsched import theatre
    >>> day = theatre.generate(3, rooms=2, share=0.2, slot_minutes=60, seed=1)
    >>> model = theatre.model(day)
    >>> model.at_noon = pyo.Constraint(expr=model.start["Op01"] == 4)
    >>> theatre.solve(day, model=model).schedule.loc[0, "start"]
    '12:00'
    """
    one_of("model", method, PYOMO_MODELS)
    if horizon is not None:
        horizon = limits.require_whole("horizon", horizon, 1, _LONGEST_HORIZON)
    refusals.require_small_enough(day, horizon)
    data = Arrays(day, horizon=horizon)
    refusals.require_able(method, data)
    if tight:
        _require_no_conflict(method, data)
    longest = max(operation.minutes for operation in day.operations)
    if data.horizon < longest:
        raise InputError(
            f"horizon: the model would span {data.horizon} minutes, and an operation takes "
            f"{longest}. Give a longer horizon."
        )
    return OUTLINE.hand_out(day, OUTLINE.model_module(method).build(data, tight=tight))


def _require_no_conflict(method: str, data: Arrays) -> None:
    """A tight model takes it that every case has some start, room and team."""
    if reasons := conflicts.by_counting(data):
        run = Run(method, time_limit=5)
        run.refute(*reasons)
        OUTLINE.explain(data, run)
        raise InputError("No schedule exists, so there is no tight model.", *run.conflicts)


def schedule(day: Day, model: Any) -> pd.DataFrame:
    """Read the schedule in a model that you have solved yourself, for `check` and `plot`.

    Parameters
    ----------
    day : Day
        The day that the model was built from.
    model : ConcreteModel
        A solved model, from `model` or from ``edsched.papers.theatre.build``.

    Returns
    -------
    DataFrame
        A row for each operation, with the columns of ``schedule.csv``.

    Raises
    ------
    InputError
        If the model is another day's, or is unsolved, or has fractional decisions.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from edsched import theatre
    >>> day = theatre.generate(3, rooms=2, share=0.2, slot_minutes=60, seed=1)
    >>> model = theatre.model(day)
    >>> _ = pyo.SolverFactory("highs").solve(model)
    >>> theatre.check(day, theatre.schedule(day, model)).ok
    True
    """
    day = on_the_grid_of(model, day)
    return OUTLINE.schedule(day, Arrays(day), model)

"""The ways to solve a day, behind one function."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from edsched.core import limits
from edsched.core.errors import InputError, one_of
from edsched.core.reading.schedules import Schedule
from edsched.core.result import Result
from edsched.core.solving.budget import checkpoint
from edsched.core.solving.cp_parameters import IN_A_MOMENT
from edsched.core.solving.diagnosis.replay import replay_arrivals
from edsched.core.solving.diagnosis.rescheduling import read_past
from edsched.core.solving.kernels import compiling
from edsched.core.solving.outline import PYOMO_MODELS, Given, Outline, Steps
from edsched.core.solving.run import Outcome, Run
from edsched.dual_resource import cp
from edsched.dual_resource.check import check
from edsched.dual_resource.diagnosis import conflicts
from edsched.dual_resource.diagnosis.partial import first_choice, leave_out
from edsched.dual_resource.diagnosis.repair import started_tasks, still_planned
from edsched.dual_resource.engine import decomposition_bound, lp_rounding, priority_rule
from edsched.dual_resource.engine.annealing.search import Search
from edsched.dual_resource.engine.arrays import Arrays
from edsched.dual_resource.engine.beam import search as beam
from edsched.dual_resource.engine.lagrangian_bound import Relaxation
from edsched.dual_resource.engine.tidying import tidied
from edsched.dual_resource.tables.instance import Day
from edsched.dual_resource.tables.read import read
from edsched.dual_resource.tables.schedule import Entry, read_schedule

METHODS = ("auto", *PYOMO_MODELS, "cp", "priority", "search")
_MOST_PATIENTS = 5_000
_FEW_PATIENTS = 20  # for whom CP-SAT can stand in for the searches
_LONGEST_HORIZON = 100_000  # minutes. A larger big M is lost in the solvers' tolerances.
_SECONDS = 30
_SECONDS_TO_RESCHEDULE = 0.8  # so that the answer comes within a second

# The tuning of `auto`.
_PASSES_BEFORE_CP = 6  # of annealing without a legal plan, which is mostly the quicker to one
_MOST_TASKS_TO_PROVE = 25  # for CP-SAT, on a day that the beam search cannot prove
_SHARE_FOR_CP = 0.95  # of the time on such a day
_DECOMPOSITION_SHARE = 1 / 3  # of one thread's time on a long day: the rest goes to better plans

_OUTLINE = Outline(
    methods=METHODS,
    package=__package__,
    decisions=("works", "start"),
    read=read,
    read_schedule=read_schedule,
    check=check,
    by_counting=conflicts.by_counting,
    narrow_down=conflicts.narrow_down,
    leave_out=leave_out,
    first_choice=first_choice,
)


def model(
    day: Day, method: str = "milp", *, horizon: int | None = None, tight: bool = False
) -> Any:
    """Build a plain Pyomo model, to read, change and pass to `solve`.

    A task is a patient's name and a number from 1. Both models have ``works[patient, number,
    nurse]``, ``leads[patient, nurse]``, ``start[patient, number]`` in whole minutes since the first
    arrival, and ``objective``.

    Parameters
    ----------
    day : Day
        The day, from `read`, `example` or `generate`.
    method : str
        ``published`` for the paper's MILP, or ``milp`` for ours.
    horizon : int, optional
        Minutes from the first arrival by which every task has ended. The default has room for all
        the tasks one after another, and a day more.
    tight : bool
        Build the faster form that the method solves, which is right only while it is unchanged. Its
        default horizon has nothing to spare, and ``milp`` gains its time index.

    Returns
    -------
    pyomo.environ.ConcreteModel
        The model, not yet solved.

    Raises
    ------
    InputError
        If the method or the horizon is wrong, or the day has a rule that the MILPs lack.
    SolverError
        If the model would be too large.

    Examples
    --------
    >>> from edsched import dual_resource
    >>> day = dual_resource.generate(2, 2)
    >>> model = dual_resource.model(day, horizon=180)
    >>> list(model.patients)
    ['P01', 'P02']
    """
    module = _OUTLINE.model_module(one_of("model", method, PYOMO_MODELS))
    _refuse_own_rules(day, method)
    if horizon is not None:
        limits.require_whole("horizon", horizon, 1, _LONGEST_HORIZON)
    return _OUTLINE.hand_out(day, module.build(Arrays(day), horizon, tight))


def schedule(day: Day, model: Any) -> pd.DataFrame:
    """Read the schedule from a model that you have solved yourself.

    Parameters
    ----------
    day : Day
        The day that the model was built for.
    model : pyomo.environ.ConcreteModel
        A solved model from `model`.

    Returns
    -------
    pandas.DataFrame
        The rows of schedule.csv, for `check` and `plot`.

    Raises
    ------
    InputError
        If the model is not solved, or is another day's.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from edsched import dual_resource
    >>> day = dual_resource.generate(2, 2)
    >>> model = dual_resource.model(day, tight=True)
    >>> _ = pyo.SolverFactory("highs").solve(model)
    >>> dual_resource.check(day, dual_resource.schedule(day, model)).ok
    True
    """
    return _OUTLINE.schedule(day, Arrays(day), model)


def solve(
    day: Day,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    solver: str = "highs",
    seed: int = 0,
    keep: Schedule | None = None,
    now: Any = None,
    start: Schedule | None = None,
    iterations: int | None = None,
    partial: bool = False,
    model: Any = None,
    options: dict[str, Any] | None = None,
    heuristic_start: bool = True,
) -> Result:
    """Find the schedule with the least waiting, weighted by urgency.

    Parameters
    ----------
    day : Day
        The day, from `read`, `example` or `generate`.
    method : str
        How to solve it:

        - ``auto``: the priority rule, then simulated annealing beside a Lagrangian bound and a beam
          search. It stops at a proof.
        - ``priority``: most urgent first, then first come, with no look ahead.
        - ``search``: simulated annealing alone, which proves nothing.
        - ``cp``: the paper's CP model on CP-SAT, with the day's own rules.
        - ``published``: the paper's MILP.
        - ``milp``: our time-indexed MILP.
    time_limit : float, optional
        Seconds of wall time: by default 30, or 0.8 when ``auto`` reschedules.
    solver : str
        ``highs``, ``scip``, ``cp-sat`` or ``gurobi``, for a Pyomo model.
    seed : int
        Seeds the random choices of the searches and the solvers.
    keep : pandas.DataFrame or path, optional
        The schedule so far. What it starts before ``now`` is held, and the rest is planned anew.
    now : str, optional
        The time that it is, such as ``"08:30"``. It goes with ``keep``.
    start : pandas.DataFrame or path, optional
        A legal schedule to start from. The result is never worse.
    iterations : int, optional
        The most moves of ``search``. With a seed, a run then repeats exactly.
    partial : bool
        If not everyone can be seen within the rules, leave out the fewest patients.
    model : pyomo.environ.ConcreteModel, optional
        A model from `model`, perhaps changed, to solve in place of ``method``.
    options : dict, optional
        For ``solver``, or for CP-SAT in the method ``cp``, under the solver's own names.
    heuristic_start : bool
        Whether ``milp`` first makes itself a start by a heuristic. Turn it off to compare models.

    Returns
    -------
    Result
        Its ``status``, the checked ``schedule``, its ``objective`` and a lower ``bound``. If no
        schedule exists, ``conflicts`` says why.

    Raises
    ------
    InputError
        If an argument is wrong, ``keep`` or ``start`` breaks a rule, or the day has a rule that
        the method lacks.
    SolverError
        If the solver is missing, or the model is too large for the method.

    Examples
    --------
    >>> from edsched import dual_resource
    >>> day = dual_resource.example("patients-10")
    >>> result = dual_resource.solve(day)
    >>> result.status, round(result.objective, 1)
    ('optimal', 56.9)
    """
    if time_limit is None:
        time_limit = _SECONDS_TO_RESCHEDULE if keep is not None and method == "auto" else _SECONDS
    run = _OUTLINE.begin(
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
    if model is not None or method in PYOMO_MODELS:
        _refuse_own_rules(day, method if model is None else "milp")
    limits.require_instance_size(
        "patients", len(day.patients), _MOST_PATIENTS, "Solve a week at a time."
    )
    past = read_past(day, keep, now, run, read_schedule, started_tasks)
    apply = functools.partial(_run_method, planned=still_planned(day, past))
    is_small = len(day.patients) <= _FEW_PATIENTS
    stand_in = functools.partial(cp.solve, pooled=True, **IN_A_MOMENT) if is_small else None
    steps = Steps(lambda some, _: Arrays(some, past.started, past.now), apply, _tidy, stand_in)
    return _OUTLINE.solve(day, run, given, steps)


def replay(day: Day, *, method: str = "auto", time_limit: float = 0.8, seed: int = 0) -> Result:
    """Run the day with each patient known only from their arrival, rescheduling at each.

    Parameters
    ----------
    day : Day
        The day, from `read`, `example` or `generate`.
    method : str
        A method of `solve`.
    time_limit : float
        Seconds for each rescheduling.
    seed : int
        Seeds the random choices of the searches and the solvers.

    Returns
    -------
    Result
        The schedule as it was carried out, with no bound. If the day gets stuck, the status is
        ``unknown`` and ``notes`` says when.

    Raises
    ------
    InputError
        If an argument is wrong.

    Examples
    --------
    >>> from edsched import dual_resource
    >>> day = dual_resource.example("patients-10")
    >>> dual_resource.replay(day, method="priority").status
    'feasible'
    """
    return replay_arrivals(day, solve, method, {"method": "priority"}, time_limit, seed)


def _refuse_own_rules(day: Day, method: str) -> None:
    if rules := day.own_rules():
        raise InputError(
            f"The method {method} cannot keep these rules: {', '.join(rules)}. Use auto or cp."
        )


def _tidy(data: Arrays, outcome: Outcome, _: Run) -> Outcome:
    if outcome.solution is None or not data.has_own_rules:
        return outcome
    return replace(outcome, solution=tidied(data, outcome.solution))


def _run_method(data: Arrays, run: Run, planned: Sequence[Entry]) -> None:
    if not data.tasks:
        data.offer(run, data.plan([], []))
        return run.raise_bound(run.objective)
    if run.method == "milp" and not run.wishes.heuristic_start:
        return _OUTLINE.solve_pyomo(data, run)
    if run.method not in ("published", "cp"):
        with run.building():
            data.offer(run, priority_rule.plan(data))
    match run.method:
        case "auto":
            _auto(data, run, _begin_search(data, run, planned))
        case "search":
            _begin_search(data, run, planned).rounds()
        case "cp":
            cp.solve(data, run)
        case "priority" if run.solution is None:
            run.notes.append("The rule leaves some care undone, or too late. Use the method auto.")
        case "published" if run.solver == "cp-sat":  # which is far faster with whole starts
            _OUTLINE.solve_pyomo(data, run)
        case "published":
            build = _OUTLINE.model_module("published").build_continuous
            _OUTLINE.solve_pyomo(data, run, run.in_time(build, data, run.solution))
        case "milp":
            _round_and_solve(data, run)


def _begin_search(data: Arrays, run: Run, planned: Sequence[Entry]) -> Search:
    search = Search(data, run).compiled()
    if planned:
        search.mend(planned)
    return search


def _auto(data: Arrays, run: Run, search: Search) -> None:
    """Anneal on one thread throughout. The other finds a first plan and a bound, then anneals."""
    with compiling(run):
        relaxation = Relaxation(data, run)
        relaxation.at(relaxation.prices)
        beam.compile_kernels(data, run)
    with run.beside(search.rounds):
        run.wait_for(lambda: run.solution is not None or search.passes >= _PASSES_BEFORE_CP)
        if run.solution is None:
            conflicts.try_alone(data, run, search.at_fault())
        if run.solution is None and not run.over:
            cp.solve(data, run, pooled=True, stop_after_first_solution=True)
        if not run.over:
            _raise_bound(data, run)
            Search(data, run, stream=1).compiled().rounds()


def _raise_bound(data: Arrays, run: Run) -> None:
    """Find the Lagrangian bound, and use its prices for a beam search and for a decomposition."""
    relaxation = Relaxation(data, run)
    relaxation.improve()
    decomposes = decomposition_bound.suits(data)
    seconds = _DECOMPOSITION_SHARE * run.time_limit if decomposes else 0
    is_small = np.count_nonzero(data.needs) - len(data.breaks) <= _MOST_TASKS_TO_PROVE
    has_beam = beam.suits(data, run)
    needs_cp = is_small and not (has_beam and beam.can_prove(data))
    if has_beam:
        spare = _SHARE_FOR_CP * run.time_limit if needs_cp else seconds
        beam.BeamSearch(data, run, relaxation.prices).widen(spare_seconds=spare)
    if needs_cp and not run.over:
        cp.solve(data, run, pooled=True)
    if decomposes and run.solution is not None:
        deadline = run.elapsed + min(seconds, run.remaining)
        decomposition_bound.raise_bound(data, run, relaxation.prices, deadline)


def _round_and_solve(data: Arrays, run: Run) -> None:
    """Our MILP, from the best plan that its relaxation rounds to."""
    from edsched.core.solving.milp import relax

    milp = _OUTLINE.model_module("milp")
    built = run.in_time(milp.build, data)
    if relax(built, run):
        with run.building():
            for rounded in lp_rounding.plans(data, milp.started(built), run.seed):
                data.offer(run, rounded)
                checkpoint()
    _OUTLINE.solve_pyomo(data, run, built)

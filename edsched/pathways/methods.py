"""The ways to solve a unit, behind one function."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from edsched.core import limits
from edsched.core.errors import InputError, one_of
from edsched.core.limits import require_whole
from edsched.core.reading.schedules import Schedule
from edsched.core.result import Result
from edsched.core.solving.diagnosis.replay import replay_arrivals
from edsched.core.solving.diagnosis.rescheduling import read_past
from edsched.core.solving.kernels import NONE
from edsched.core.solving.outline import Given, Outline, Steps
from edsched.core.solving.run import Outcome, Run
from edsched.pathways import cp
from edsched.pathways.check import check
from edsched.pathways.diagnosis import conflicts
from edsched.pathways.diagnosis.partial import first_choice, leave_out
from edsched.pathways.diagnosis.repair import begun_steps, still_planned
from edsched.pathways.engine import practitioner_rules
from edsched.pathways.engine.annealing.search import Search
from edsched.pathways.engine.arrays import Arrays
from edsched.pathways.engine.events import Plan
from edsched.pathways.engine.idch.search import ORDERS, Idch
from edsched.pathways.engine.idch.steps import ALPHA
from edsched.pathways.engine.tidying import with_breaks_staggered, without_idle_waits
from edsched.pathways.tables.instance import Unit
from edsched.pathways.tables.read import read
from edsched.pathways.tables.schedule import Entry, read_schedule, steps_in

METHODS = ("auto", "published", "cp", "prh", "idch", "search")
_PAPERS_METHODS = ("published", "prh", "idch")
_LONGEST_HORIZON = 100_000  # minutes
_MOST_PATIENTS = 2_000
_SECONDS = 30
_SECONDS_TO_RESCHEDULE = 2

# The tuning of `auto`. A pass of annealing covers each patient about once.
_FIRST_PASSES = 2  # give a plan that is good enough to narrow CP-SAT's time windows
_MOST_EVENTS_FOR_CP = 1_000  # about 70 patients. Beyond that it gains nothing in the time.
_FEW_EVENTS = 250  # about 16 patients. Only so small a makespan is worth CP-SAT's time.
_PROOF_SHARE = 0.4  # of the time left, for one worker to try for a proof
_PROOF_SHARE_IF_FEW = 0.75  # more, as the search soon has its best
_PASSES_BEFORE_CP = 6  # all its workers would take the cores from a search that still gains
_FEW_PATIENTS = 12  # for whom CP-SAT can stand in for the searches

_OUTLINE = Outline(
    methods=METHODS,
    searches=("idch", "search"),
    package=__package__,
    decisions=("x", "z"),
    read=read,
    read_schedule=read_schedule,
    check=check,
    by_counting=conflicts.by_counting,
    narrow_down=conflicts.narrow_down,
    blame_the_grid=conflicts.blame_the_grid,
    leave_out=leave_out,
    first_choice=first_choice,
)


def model(
    unit: Unit, method: str = "published", *, horizon: int | None = None, tight: bool = False
) -> Any:
    """Build the paper's ILP as a plain Pyomo model, to read, change and pass to `solve`.

    It has ``enter[patient, task]`` and ``start[patient, task]``, in slots since the first arrival,
    the paper's ``x`` and ``z``, and ``objective``.

    Parameters
    ----------
    unit : Unit
        The unit, from `read`, `example` or `generate`.
    method : str
        ``published``, which is the only Pyomo model of this problem.
    horizon : int, optional
        Minutes from the first arrival by which every task has ended. The default has room for all
        the tasks one after another, and six hours more. A shorter one solves faster.
    tight : bool
        Build the faster form that the method solves, which is right only while it is unchanged. Its
        time windows shut out every schedule that is worse than that of ``prh``.

    Returns
    -------
    pyomo.environ.ConcreteModel
        The model, not yet solved.

    Raises
    ------
    InputError
        If the method or the horizon is wrong.
    SolverError
        If the model would be too large.

    Examples
    --------
    >>> from edsched import pathways
    >>> unit = pathways.generate(1)
    >>> model = pathways.model(unit, horizon=180)
    >>> list(model.patients)
    ['P01']
    """
    published = _OUTLINE.model_module(one_of("model", method, ["published"]))
    _refuse_own_rules(unit, method)
    if horizon is not None:
        require_whole("horizon", horizon, 1, _LONGEST_HORIZON)
    build = published.build_tight if tight else published.build
    return _OUTLINE.hand_out(unit, build(Arrays(unit, pooled=False), horizon))


def schedule(unit: Unit, model: Any) -> pd.DataFrame:
    """Read the schedule from a model that you have solved yourself.

    Parameters
    ----------
    unit : Unit
        The unit that the model was built for.
    model : pyomo.environ.ConcreteModel
        A solved model from `model`.

    Returns
    -------
    pandas.DataFrame
        The rows of schedule.csv, for `check` and `plot`.

    Raises
    ------
    InputError
        If the model is not solved, or is another unit's.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from edsched import pathways
    >>> unit = pathways.generate(1)
    >>> model = pathways.model(unit, tight=True)
    >>> _ = pyo.SolverFactory("highs").solve(model)
    >>> pathways.check(unit, pathways.schedule(unit, model)).ok
    True
    """
    return _OUTLINE.schedule(unit, Arrays(unit, pooled=False), model)


def solve(
    unit: Unit,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    solver: str = "highs",
    seed: int = 0,
    keep: Schedule | None = None,
    now: Any = None,
    start: Schedule | None = None,
    iterations: int | None = None,
    alpha: int | None = None,
    order: str = "ascending",
    partial: bool = False,
    model: Any = None,
    options: dict[str, Any] | None = None,
) -> Result:
    """Find the schedule with the shortest stays and waits for a doctor, or the least makespan.

    Parameters
    ----------
    unit : Unit
        The unit, from `read`, `example` or `generate`.
    method : str
        How to solve it:

        - ``auto``: the practitioners' rules, then simulated annealing beside CP-SAT. It stops at a
          proof.
        - ``prh``: the practitioners' rules, most urgent first and then first come.
        - ``idch``: the paper's iterative destruction and construction heuristic.
        - ``search``: our simulated annealing alone.
        - ``cp``: our CP model, on CP-SAT.
        - ``published``: the paper's ILP.
    time_limit : float, optional
        Seconds of wall time: by default 30, or 2 when ``auto`` reschedules.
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
        The most moves of ``idch`` or ``search``. With a seed, a run then repeats exactly.
    alpha : int, optional
        Run ``idch`` once, with this α in the paper's MaxIter. By default one run with the paper's
        130 is followed by our restarts, until the time limit.
    order : str
        How ``idch`` sorts the patients that it puts back, by their part in the objective:
        ``ascending`` as in the paper, ``descending`` or ``random``.
    partial : bool
        If the unit cannot hold everyone, leave out the fewest patients.
    model : pyomo.environ.ConcreteModel, optional
        A model from `model`, perhaps changed, to solve in place of ``method``.
    options : dict, optional
        For ``solver``, or for CP-SAT in the method ``cp``, under the solver's own names.

    Returns
    -------
    Result
        Its ``status``, the checked ``schedule``, its ``objective`` and a lower ``bound``. If no
        schedule exists, ``conflicts`` says why.

    Raises
    ------
    InputError
        If an argument is wrong, or ``keep`` or ``start`` breaks a rule.
    SolverError
        If the solver is missing, or the model is too large for the method.

    Examples
    --------
    >>> from edsched import pathways
    >>> unit = pathways.example("patients-06")
    >>> result = pathways.solve(unit)
    >>> result.status, round(result.objective)
    ('optimal', 335)
    """
    if time_limit is None:
        time_limit = _SECONDS_TO_RESCHEDULE if keep is not None and method == "auto" else _SECONDS
    if model is not None and solver == "highs" and isinstance(options or {}, dict):
        options = {"presolve": "off", **(options or {})}  # in wide windows it takes all the time
    run = _OUTLINE.begin(unit, method, time_limit, solver, seed, iterations, options, model)
    given = Given(start, model, partial, keep, now)
    if alpha is not None:
        one_of("method, with alpha", method, ["idch"])
        require_whole("alpha", alpha, 1, 10**9)
    if one_of("order", order, ORDERS) != "ascending":
        one_of("method, with order", method, ["idch"])
    if model is not None or method in _PAPERS_METHODS:
        _refuse_own_rules(unit, method if model is None else "published")
    limits.require_instance_size(
        "patients", len(unit.patients), _MOST_PATIENTS, "Solve a day at a time."
    )
    past = read_past(unit, keep, now, run, read_schedule, begun_steps)

    def arrays(some: Unit, run: Run) -> Arrays:
        pooled = model is None and run.method != "published"
        return Arrays(some, past.started, past.now, pooled)

    apply = functools.partial(_run_method, planned=past.planned, alpha=alpha, order=order)
    stand_in = cp.solve if len(unit.patients) <= _FEW_PATIENTS else None
    return _OUTLINE.solve(unit, run, given, Steps(arrays, apply, _tidy, stand_in))


def replay(unit: Unit, *, method: str = "auto", time_limit: float = 1, seed: int = 0) -> Result:
    """Run the day with each patient known only from their arrival, rescheduling at each.

    Parameters
    ----------
    unit : Unit
        The unit, from `read`, `example` or `generate`.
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
    >>> from edsched import pathways
    >>> unit = pathways.example("patients-06")
    >>> pathways.replay(unit, method="prh").status
    'feasible'
    """
    quickest = {"method": "search", "iterations": 1} if unit.own_rules() else {"method": "prh"}
    return replay_arrivals(unit, solve, method, quickest, time_limit, seed)


def _refuse_own_rules(unit: Unit, method: str) -> None:
    if rules := unit.own_rules():
        raise InputError(
            f"The method {method} cannot keep these rules: {', '.join(rules)}. Use auto or cp."
        )


def _tidy(data: Arrays, outcome: Outcome, run: Run) -> Outcome:
    plan = outcome.solution
    if plan is None or not data.has_own_rules:
        return outcome
    if run.method == "auto" and not (data.makespan or data.now):
        plan = without_idle_waits(data, plan, run)
    return replace(outcome, solution=with_breaks_staggered(data, plan), objective=data.value(plan))


def _run_method(
    data: Arrays, run: Run, planned: Sequence[Entry], alpha: int | None, order: str
) -> None:
    match run.method:
        case "cp":
            cp.solve(data, run)
        case "published":
            _solve_ilp(data, run)
        case "prh":
            if _by_the_rules(data, run) is None:
                run.notes.append("The rules got stuck, so patients were booked one by one instead.")
                _book(data, run, planned, None)
        case "idch":
            heuristic = _book(data, run, planned, _by_the_rules(data, run))
            heuristic.run_once(alpha or ALPHA, order)
            if alpha is None:
                heuristic.restart(order)
        case "search":
            _begin_search(data, run, planned).rounds()
        case "auto":
            _auto(data, run, _begin_search(data, run, planned))


def _by_the_rules(data: Arrays, run: Run) -> Plan | None:
    with run.building():
        ruled = practitioner_rules.plan(data)
        data.offer(run, ruled)
    return ruled


def _book(data: Arrays, run: Run, planned: Sequence[Entry], ruled: Plan | None) -> Idch:
    """Book the patients one by one, as near as may be to the user's plan, or else to the rules'."""
    names = {patient.name for patient in data.unit.patients}
    wished = run.start or [step for step in steps_in(planned) if step.patient.name in names]
    heuristic = Idch(data, run).compiled()
    heuristic.begin(data.plan_of(wished) if wished else ruled)
    return heuristic


def _begin_search(data: Arrays, run: Run, planned: Sequence[Entry]) -> Search:
    """Begin from the better of the practitioners' rules and the old plan, where they apply."""
    search = Search(data, run).compiled()
    if not data.has_own_rules:
        _by_the_rules(data, run)
        if planned:
            _book(data, run, planned, None)
    elif rows := still_planned(data.unit, planned):
        plan = data.plan_of(rows)
        missing = [n for n, span in enumerate(data.spans) if plan.time[span.start] == NONE]
        missing += (len(data.spans) + np.flatnonzero(plan.break_start == NONE)).tolist()
        search.mend(plan, missing)
        return search
    search.begin()
    return search


def _auto(data: Arrays, run: Run, search: Search) -> None:
    """Anneal on two threads. Then, if the unit is small or nothing fits, give one to CP-SAT."""
    with run.beside(search.rounds):
        other = Search(data, run, stream=1, network=search.network)
        other.begin()
        other.rounds(_FIRST_PASSES)
        if run.solution is None:
            cp.solve(data, run, stop_after_first_solution=True)
        open_events = sum(event.earliest < event.latest for event in data.events)
        suits_cp = open_events <= (_FEW_EVENTS if data.makespan else _MOST_EVENTS_FOR_CP)
        if suits_cp and not run.over:
            share = _PROOF_SHARE_IF_FEW if open_events <= _FEW_EVENTS else _PROOF_SHARE
            cp.prove(data, run, share * run.remaining)
        other.rounds(_PASSES_BEFORE_CP)
        if suits_cp and not run.over:
            cp.solve(data, run)
        other.rounds()


def _solve_ilp(data: Arrays, run: Run) -> None:
    """Its time windows shut out what is worse than a known plan."""
    from edsched.core.solving import milp

    published = _OUTLINE.model_module("published")
    built = run.in_time(published.build_tight, data, value=run.objective)
    if run.solution is not None:
        run.in_time(published.start_from, built, data, run.solution)
    # The model does not know which members of staff a kept schedule has named.
    milp.solve(built, run, lambda m: published.plan(m, data)._replace(steps=None), data.value)

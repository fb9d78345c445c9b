"""The ways to solve a unit, behind one function."""

import functools
from typing import Any

import pandas as pd

from edsched.core import limits
from edsched.core.errors import one_of
from edsched.core.limits import require_whole
from edsched.core.reading.schedules import Schedule
from edsched.core.result import Result
from edsched.core.solving.outline import Given, Outline, Steps
from edsched.core.solving.replay import replay_arrivals
from edsched.core.solving.rescheduling import now_among
from edsched.core.solving.run import Run
from edsched.pathways import cp
from edsched.pathways.check import check
from edsched.pathways.diagnosis import conflicts
from edsched.pathways.diagnosis.partial import first_choice, leave_out
from edsched.pathways.diagnosis.repair import begun_steps
from edsched.pathways.engine import practitioner_rules
from edsched.pathways.engine.arrays import Arrays
from edsched.pathways.engine.events import Plan
from edsched.pathways.engine.search import ALPHA, ORDERS, Search
from edsched.pathways.tables.instance import Unit
from edsched.pathways.tables.read import read
from edsched.pathways.tables.schedule import Step, read_schedule

METHODS = ("auto", "published", "cp", "prh", "idch", "search")
_LONGEST_HORIZON = 100_000  # minutes
_MOST_PATIENTS = 2_000
_MOST_EVENTS_FOR_CP = 1_000
_NEAR = 0.97  # of the objective: a bound from which a proof is in reach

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
    """The paper's ILP as a plain Pyomo model, to read, change and pass to `solve`.

    It has ``enter[patient, task]`` and ``start[patient, task]``, in slots since the first arrival,
    the paper's ``x`` and ``z``, and ``objective``.

    Args:
        horizon: Minutes from the first arrival by which every task has ended. The default has room
            for all the tasks one after another, and six hours more. A shorter one solves faster.
        tight: The faster form that the method solves, which is right only while it is unchanged.
            Its time windows shut out every schedule that is worse than that of ``prh``.
    """
    published = _OUTLINE.model_module(one_of("model", method, ["published"]))
    if horizon is not None:
        require_whole("horizon", horizon, 1, _LONGEST_HORIZON)
    build = published.build_tight if tight else published.build
    return _OUTLINE.hand_out(unit, build(Arrays(unit, pooled=False), horizon))


def schedule(unit: Unit, model: Any) -> pd.DataFrame:
    """The schedule in a model that you have solved yourself, for `check` and `plot`."""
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

    Args:
        method: ``auto``, ``published``, ``cp``, ``prh``, ``idch`` or ``search``.
        time_limit: Seconds of wall time: by default 30, or 2 when ``auto`` reschedules.
        solver: ``highs``, ``scip``, ``cp-sat`` or ``gurobi``, for a Pyomo model.
        options: For that solver, or for CP-SAT in a CP method, under the solver's own names.
        keep, now: Hold what ``keep`` has before ``now``, and plan the rest from then.
        start: A legal schedule to start from. The result is never worse.
        iterations: The most steps of ``idch`` or ``search``. With a seed, a run repeats exactly.
        alpha: Run ``idch`` once, with this α in the paper's MaxIter. By default one run with the
            paper's 130 is followed by shaken restarts, until the time limit.
        order: How ``idch`` sorts the patients that it puts back, by their part in the objective:
            ``ascending`` as in the paper, ``descending`` or ``random``.
        partial: If the unit cannot hold everyone, leave out the fewest patients.
        model: A model from `model`, perhaps changed, to solve in place of ``method``.
    """
    if time_limit is None:
        time_limit = 2 if keep is not None and method == "auto" else 30
    run = _OUTLINE.begin(unit, method, time_limit, solver, seed, iterations, options, model)
    given = Given(start, model, partial, keep, now)
    if model is not None and solver == "highs":  # in wide windows its presolve takes all the time
        run.milp_options = {"presolve": "off"} | run.milp_options
    if alpha is not None:
        one_of("method, with alpha", method, ["idch"])
        require_whole("alpha", alpha, 1, 10**9)
    if one_of("order", order, ORDERS) != "ascending":
        one_of("method, with order", method, ["idch"])
    limits.require_instance_size(
        "patients", len(unit.patients), _MOST_PATIENTS, "Solve a day at a time."
    )
    minute = 0 if keep is None else now_among(unit, now)
    planned = [] if keep is None else read_schedule(unit, keep, minute)
    past = [] if keep is None else begun_steps(unit, planned, minute, run)

    def arrays(some: Unit, run: Run) -> Arrays:
        return Arrays(some, past, minute, pooled=model is None and run.method != "published")

    apply = functools.partial(_run_method, planned=planned, alpha=alpha, order=order)
    return _OUTLINE.solve(unit, run, given, Steps(arrays, apply))


def replay(unit: Unit, *, method: str = "auto", time_limit: float = 1, seed: int = 0) -> Result:
    """Run the day with each patient known only from their arrival, rescheduling at each.

    ``time_limit`` is for each rescheduling. The result has no bound.
    """
    return replay_arrivals(unit, solve, method, "prh", time_limit, seed)


def _run_method(data: Arrays, run: Run, planned: list[Step], alpha: int | None, order: str) -> None:
    if (method := run.method) == "cp":
        return cp.solve(data, run)
    if method == "published":
        return _solve_ilp(data, run)
    names = {patient.name for patient in data.unit.patients}
    wished = run.start or [step for step in planned if step.patient.name in names]
    search = Search(data, run).compiled(*{"prh": [], "idch": ["idch"]}.get(method, ["anneal"]))
    with run.building():
        data.offer(run, ruled := practitioner_rules.plan(data))
    if method == "prh" and not ruled:
        run.notes.append("The rules got stuck, so patients were booked one by one instead.")
    if method != "prh" or not ruled:
        search.begin(data.plan_of(wished) if wished else ruled)
    if method == "idch":
        search.idch(alpha or ALPHA, order)
        if alpha is None:
            search.restart_idch(order)
    elif method == "search":
        search.rounds()
    elif method == "auto":
        _auto(data, run, search)


def _auto(data: Arrays, run: Run, search: Search) -> None:
    """Anneal on two threads. Then, if the unit is small or nothing fits, give one to CP-SAT."""
    with run.beside(search.rounds):
        other = Search(data, run, stream=1)
        other.begin(Plan(*search.best[:3]) if run.solution is None else run.solution)
        other.rounds(until=4)
        if run.solution is None:
            cp.solve(data, run, stop_after_first_solution=True)
        suits_cp = sum(e.earliest < e.latest for e in data.events) <= _MOST_EVENTS_FOR_CP
        if suits_cp and not run.over:
            cp.prove(data, run, run.remaining * (0.75 if data.makespan else 0.4))
        if run.bound >= _NEAR * run.objective:
            other.rounds(until=9, deadline=run.time_limit / 2)
        else:  # CP-SAT's workers would take the cores from a search that still gains
            other.rounds(until=16)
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

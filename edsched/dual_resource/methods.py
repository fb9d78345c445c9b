"""The ways to solve a day, behind one function."""

from typing import Any

import pandas as pd

from edsched.core import limits
from edsched.core.errors import one_of
from edsched.core.reading.schedules import Schedule
from edsched.core.reading.timeline import ALWAYS
from edsched.core.result import Result
from edsched.core.solving.budget import checkpoint
from edsched.core.solving.kernels import compiling
from edsched.core.solving.outline import Given, Outline, Steps
from edsched.core.solving.replay import replay_arrivals
from edsched.core.solving.rescheduling import now_among
from edsched.core.solving.run import Run
from edsched.dual_resource import cp
from edsched.dual_resource.check import check
from edsched.dual_resource.diagnosis import conflicts
from edsched.dual_resource.diagnosis.partial import first_choice, leave_out
from edsched.dual_resource.diagnosis.repair import started_tasks
from edsched.dual_resource.engine import beam, lp_rounding, priority_rule, stretches
from edsched.dual_resource.engine.annealing.search import Search
from edsched.dual_resource.engine.arrays import Arrays
from edsched.dual_resource.engine.lagrangian_bound import Prices
from edsched.dual_resource.tables.instance import Day
from edsched.dual_resource.tables.read import read
from edsched.dual_resource.tables.schedule import read_schedule

PYOMO_MODELS = ("published", "milp")
METHODS = ("auto", *PYOMO_MODELS, "cp", "priority", "search")
_MOST_PATIENTS = 5_000
_LONGEST_HORIZON = 100_000  # minutes. A larger big M is lost in the solvers' tolerances.
_MOST_TASKS_TO_PROVE = 25  # for CP-SAT, on a day that the beam search does not suit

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
    """A plain Pyomo model, ``published`` or ``milp``, to read, change and pass to `solve`.

    A task is a patient's name and a number from 1. Both models have ``works[patient, number,
    nurse]``, ``leads[patient, nurse]``, ``start[patient, number]`` in whole minutes since the first
    arrival, and ``objective``.

    Args:
        horizon: Minutes from the first arrival by which every task has ended. The default has room
            for all the tasks one after another, and a day more.
        tight: The faster form that the method solves, which is right only while it is unchanged.
            Its default horizon has nothing to spare, and ``milp`` gains its time index.
    """
    module = _OUTLINE.model_module(one_of("model", method, PYOMO_MODELS))
    if horizon is not None:
        limits.require_whole("horizon", horizon, 1, _LONGEST_HORIZON)
    return _OUTLINE.hand_out(day, module.build(Arrays(day), horizon, tight))


def schedule(day: Day, model: Any) -> pd.DataFrame:
    """The schedule in a model that you have solved yourself, for `check` and `plot`."""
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
) -> Result:
    """Find the schedule with the least waiting, weighted by urgency.

    Args:
        method: ``auto``, ``published``, ``milp``, ``cp``, ``priority`` or ``search``.
        time_limit: Seconds of wall time: by default 30, or 0.8 when ``auto`` reschedules.
        solver: ``highs``, ``scip``, ``cp-sat`` or ``gurobi``, for a Pyomo model.
        options: For that solver, or for CP-SAT in a CP method, under the solver's own names.
        keep, now: Hold the tasks of ``keep`` that start before ``now``, and plan the rest from
            then.
        start: A legal schedule to start from. The result is never worse.
        iterations: The most moves that ``search`` makes. With a seed, a run then repeats exactly.
        partial: If the nurses' hours cannot hold everyone, leave out the fewest patients.
        model: A model from `model`, perhaps changed, to solve in place of ``method``.
    """
    if time_limit is None:
        time_limit = 0.8 if keep is not None and method == "auto" else 30
    run = _OUTLINE.begin(day, method, time_limit, solver, seed, iterations, options, model)
    given = Given(start, model, partial, keep, now)
    limits.require_instance_size(
        "patients", len(day.patients), _MOST_PATIENTS, "Solve a week at a time."
    )
    minute = -ALWAYS if keep is None else now_among(day, now)
    kept = [] if keep is None else started_tasks(day, keep, minute, run)
    return _OUTLINE.solve(
        day, run, given, Steps(lambda some, _: Arrays(some, kept, minute), _run_method)
    )


def replay(day: Day, *, method: str = "auto", time_limit: float = 0.8, seed: int = 0) -> Result:
    """Run the day with each patient known only from their arrival, rescheduling at each.

    ``time_limit`` is for each rescheduling. The result has no bound.
    """
    return replay_arrivals(day, solve, method, "priority", time_limit, seed)


def _run_method(data: Arrays, run: Run) -> None:
    if not data.tasks:
        return data.offer(run, data.plan([], []))
    if run.method not in ("published", "cp"):
        with run.building():
            data.offer(run, priority_rule.plan(data))
    match run.method:
        case "auto":
            _auto(data, run)
        case "search":
            Search(data, run).compiled().rounds()
        case "cp":
            cp.solve(data, run)
        case "priority" if run.solution is None:
            run.notes.append("Under the rule a lead nurse goes home too soon. Use the method auto.")
        case "published" if run.solver == "cp-sat":  # which is far faster with whole starts
            _OUTLINE.solve_pyomo(data, run)
        case "published":
            build = _OUTLINE.model_module("published").build_continuous
            _OUTLINE.solve_pyomo(data, run, run.in_time(build, data, run.solution))
        case "milp":
            _round_and_solve(data, run)


def _auto(data: Arrays, run: Run) -> None:
    """Anneal throughout. Beside that, price the nurses' time, and let the prices guide a beam."""
    search = Search(data, run).compiled()
    with compiling(run):
        prices = Prices(data, run)
        prices.at(prices.best)
        beam.compile_kernels()
    with run.beside(search.rounds):
        run.wait_for(lambda: search.sweeps >= (6 if run.solution is None else 0))
        if run.solution is None:
            cp.solve(data, run, pooled=True, stop_after_first_solution=True)
        if run.over:
            return
        prices = Prices(data, run)
        prices.improve()
        is_long = len(data.chains) > stretches.WORTH_IT and data.now == -ALWAYS
        for_stretches = is_long * run.time_limit / 3
        if beam.suits(data, run):
            beam.BeamSearch(data, run, prices.best).widen(for_stretches)
        elif data.tasks <= _MOST_TASKS_TO_PROVE:
            cp.solve(data, run, pooled=True)
        if is_long and run.solution is not None:
            stretches.raise_bound(
                data, run, prices.best, run.elapsed + min(for_stretches, run.remaining)
            )
        Search(data, run, stream=1).rounds()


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

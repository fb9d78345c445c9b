"""The ways to solve a day, behind one function."""

import functools
from typing import Any

from edsched.core import arguments, limits
from edsched.core.arguments import Schedule
from edsched.core.compiled import compiling
from edsched.core.errors import InputError, counted, one_of
from edsched.core.partial import solve_partially
from edsched.core.replay import replay_arrivals
from edsched.core.rescheduling import now_among, started
from edsched.core.result import Result
from edsched.core.run import Run, checkpoint
from edsched.core.timeline import ALWAYS
from edsched.dual_resource import beam, conflicts, cp, priority, rounding
from edsched.dual_resource.arrays import POINTS, Arrays
from edsched.dual_resource.bound import Prices
from edsched.dual_resource.check import check, violations
from edsched.dual_resource.instance import Day
from edsched.dual_resource.partial import choose
from edsched.dual_resource.schedule import Visit, read_schedule
from edsched.dual_resource.search import Search

PYOMO_MODELS = ("published", "milp")
METHODS = ("auto", *PYOMO_MODELS, "cp", "priority", "search")
_MOST_PATIENTS = 5_000
_MOST_TASKS_TO_PROVE = 25  # for CP-SAT, on a day that the beam search does not suit


def model(day: Day, method: str = "milp") -> Any:
    """A plain Pyomo model, ``published`` or ``milp``, to read, change and pass to `solve`.

    A task is a patient's name and a number from 1. Both models have ``works[patient, number,
    nurse]``, ``leads[patient, nurse]``, ``start[patient, number]`` in minutes since the first
    arrival, and ``objective``.
    """
    return _build(one_of("model", method, PYOMO_MODELS), Arrays(day))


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
) -> Result:
    """Find the schedule with the least waiting, weighted by urgency.

    Args:
        method: ``auto``, ``published``, ``milp``, ``cp``, ``priority`` or ``search``.
        time_limit: Seconds of wall time: by default 30, or 0.8 when ``auto`` reschedules.
        solver: ``highs`` or ``gurobi``, for the Pyomo models.
        keep, now: Hold the tasks of ``keep`` that start before ``now``, and plan the rest from
            then.
        start: A legal schedule to start from. The result is never worse.
        iterations: The most moves that ``search`` makes. With a seed, a run then repeats exactly.
        partial: If the nurses' hours cannot hold everyone, leave out the fewest patients.
        model: A model from `model`, perhaps changed, to solve in place of ``method``.
    """
    if time_limit is None:
        time_limit = 0.8 if keep is not None and method == "auto" else 30
    run = Run(one_of("method", method, METHODS), time_limit, seed, solver)
    run.notes += day.notes
    arguments.agree(
        method, iterations, keep=keep, now=now, start=start, model=model, partial=partial
    )
    limits.instance_size("patients", len(day.patients), _MOST_PATIENTS, "Solve a week at a time.")
    minute = -ALWAYS if keep is None else now_among(day, now)
    kept = [] if keep is None else _started(day, keep, minute, run)
    if model is not None:
        return _solve_users_model(Arrays(day), model, run)

    def attempt(some: Day, run: Run, start: Schedule | None) -> Result:
        return _solve(Arrays(some, kept, minute), run, start, iterations)

    if not partial:
        return attempt(day, run, start)
    return solve_partially(
        day,
        run,
        start,
        attempt,
        lambda choosing: choose(Arrays(day, kept, minute), choosing),
        lambda schedule: check(day, schedule, partial=True),
    )


def _solve(data: Arrays, run: Run, start: Schedule | None, iterations: int | None) -> Result:
    run.step = 1 / POINTS
    run.raise_bound(data.offset / POINTS)
    if start is not None:
        arguments.legal("start", check(data.day, start).violations)
        _offer(data, run, data.plan_of(read_schedule(data.day, start)))
    with run:
        if reasons := list(conflicts.impossible_tasks(data)):
            run.refute(*reasons)
        elif data.tasks:
            _apply(run.method, data, run, iterations)
        else:
            _offer(data, run, data.plan([], []))
        if run.infeasible and not reasons:
            conflicts.explain(data, run)
    return run.result(data.table, functools.partial(check, data.day))


def replay(day: Day, *, method: str = "auto", time_limit: float = 0.8, seed: int = 0) -> Result:
    """Run the day with each patient known only from their arrival, rescheduling at each.

    ``time_limit`` is for each rescheduling. The result has no bound.
    """
    return replay_arrivals(day, solve, method, "priority", time_limit, seed)


def _started(day: Day, keep: Schedule, minute: int, run: Run) -> list[Visit]:
    """The tasks that have started. One whose length has changed keeps its start."""
    planned = read_schedule(day, keep, minute)
    kept = list(
        started(
            planned,
            minute,
            lambda v: v.patient.tasks[v.step].minutes,
            lambda v: (v.patient, *v.nurses),
        )
    )
    ends = {(visit.patient.name, visit.step): visit.end for visit in planned}
    if changed := [v.name for v in kept if v.end != ends[v.patient.name, v.step]]:
        run.notes.append(f"Kept with the length in the tasks table: {', '.join(changed)}.")
    arguments.legal("keep", violations(day, kept))
    _require_no_gaps(kept)
    run.notes.append(
        f"Kept {counted(len(kept), 'task')} from before {day.timeline.format(minute)}."
    )
    return kept


def _require_no_gaps(kept: list[Visit]) -> None:
    steps: dict[str, int] = {}
    for visit in kept:
        if visit.step != (expected := steps.get(visit.patient.name, 0)):
            problem = "is there twice" if visit.step < expected else "follows a task that has not"
            raise InputError(f"keep: {visit.name} has started, and {problem}.")
        steps[visit.patient.name] = visit.step + 1


def _offer(data: Arrays, run: Run, plan: Any) -> None:
    if plan is not None:
        run.offer(data.value(plan), plan)


def _apply(method: str, data: Arrays, run: Run, iterations: int | None) -> None:
    if method not in ("published", "cp"):
        with run.building():
            _offer(data, run, priority.plan(data))
    match method:
        case "auto":
            _auto(data, run)
        case "search":
            Search(data, run, iterations).compiled().rounds()
        case "cp":
            cp.solve(data, run)
        case "priority" if run.solution is None:
            run.notes.append("Under the rule a lead nurse goes home too soon. Use the method auto.")
        case "published" | "milp":
            _solve_pyomo(method, data, run)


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
        if beam.suits(data, run):
            beam.BeamSearch(data, run, prices.best).widen()
        elif data.tasks <= _MOST_TASKS_TO_PROVE:
            cp.solve(data, run, pooled=True)
        Search(data, run, stream=1).rounds()


def _pyomo_module(method: str) -> Any:
    from edsched.dual_resource import milp, published  # spares other methods the import of Pyomo

    return {"published": published, "milp": milp}[method]


def _build(method: str, data: Arrays) -> Any:
    module = _pyomo_module(method)
    limits.model_size(method, module.size(data))
    return module.build(data)


def _solve_pyomo(method: str, data: Arrays, run: Run) -> None:
    from edsched.core import milp
    from edsched.dual_resource.published import plan

    module = _pyomo_module(method)
    with run.building():
        built = _build(method, data)
    if method == "milp" and milp.relax(built, run):
        with run.building():
            for rounded in rounding.plans(data, module.started(built), run.seed):
                _offer(data, run, rounded)
                checkpoint()
    with run.building():
        if run.solution is not None:
            module.start_from(built, data, run.solution)
    milp.solve(built, run, functools.partial(plan, data=data), value_of=data.value)


def _solve_users_model(data: Arrays, built: Any, run: Run) -> Result:
    from edsched.core import milp
    from edsched.dual_resource.published import plan

    return milp.solve_users_model(
        built,
        run,
        lambda m: data.table(plan(m, data)),
        functools.partial(check, data.day),
        needs="leads",
    )

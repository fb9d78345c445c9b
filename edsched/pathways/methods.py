"""The ways to solve a unit, behind one function."""

import functools
import math
from typing import Any

import pandas as pd

from edsched.core import arguments, limits
from edsched.core.arguments import Schedule
from edsched.core.errors import InputError, counted, one_of
from edsched.core.partial import solve_partially
from edsched.core.replay import replay_arrivals
from edsched.core.rescheduling import now_among
from edsched.core.result import Result
from edsched.core.run import Run, require_whole
from edsched.pathways import conflicts, cp, naming, prh
from edsched.pathways.arrays import Arrays, Plan
from edsched.pathways.check import check, in_places, with_staff
from edsched.pathways.instance import Unit
from edsched.pathways.partial import choose
from edsched.pathways.schedule import Step, read_schedule, table
from edsched.pathways.search import ALPHA, ORDERS, Search

METHODS = ("auto", "published", "cp", "prh", "idch", "search")
_SPARE_MINUTES = 120  # in the windows of a model that the user may add rules to
_MOST_PATIENTS = 2_000
_MOST_EVENTS_FOR_CP = 1_000


def model(unit: Unit, method: str = "published") -> Any:
    """The paper's ILP as a plain Pyomo model, to read, change and pass to `solve`.

    It has ``enter[patient, task]`` and ``start[patient, task]``, in slots since the first arrival,
    the paper's ``x`` and ``z``, and ``objective``. Its time windows admit every schedule whose
    objective is within 120 minutes of that of ``prh``.
    """
    from edsched.pathways import published

    one_of("model", method, ["published"])
    data = Arrays(unit, pooled=False)
    known = prh.plan(data)
    sets = published.Sets(data, data.value(known) + _SPARE_MINUTES if known else math.inf)
    limits.model_size(method, sets.size())
    return published.build(sets)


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
) -> Result:
    """Find the schedule with the shortest stays and waits for a doctor, or the least makespan.

    Args:
        method: ``auto``, ``published``, ``cp``, ``prh``, ``idch`` or ``search``.
        time_limit: Seconds of wall time: by default 30, or 2 when ``auto`` reschedules.
        solver: ``highs`` or ``gurobi``, for ``published``.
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
    run = Run(one_of("method", method, METHODS), time_limit, seed, solver)
    run.notes += unit.notes
    arguments.agree(
        method,
        iterations,
        ("idch", "search"),
        keep=keep,
        now=now,
        start=start,
        model=model,
        partial=partial,
    )
    if alpha is not None:
        one_of("method, with alpha", method, ["idch"])
        require_whole("alpha", alpha, 1, 10**9)
    if one_of("order", order, ORDERS) != "ascending":
        one_of("method, with order", method, ["idch"])
    if model is not None:
        return _solve_users_model(unit, model, run)

    limits.instance_size("patients", len(unit.patients), _MOST_PATIENTS, "Solve a day at a time.")
    minute = 0 if keep is None else now_among(unit, now)
    kept = [] if keep is None else read_schedule(unit, keep, minute)
    past = [] if keep is None else _past(unit, kept, minute, run)

    def attempt(some: Unit, run: Run, start: Schedule | None) -> Result:
        names = {patient.name for patient in some.patients}
        given = [step for step in kept if step.patient.name in names]
        if start is not None:
            arguments.legal("start", check(some, start).violations)
            given = read_schedule(some, start)
        data = Arrays(some, past, minute, pooled=method != "published")
        run.step = data.point
        with run:
            if reasons := list(conflicts.hopeless(data)):
                run.refute(*reasons)
            else:
                run.raise_bound(data.least_value())
                wishes = naming.plan_of(data, given) if given else None
                if start is not None and wishes:
                    run.offer(data.value(wishes), wishes)
                _apply(method, data, run, wishes, iterations, alpha, order)
            if run.infeasible:
                conflicts.explain(data, run)
        return run.result(
            lambda plan: table(some, naming.steps_of(data, plan)), functools.partial(check, some)
        )

    if not partial:
        return attempt(unit, run, start)
    return solve_partially(
        unit,
        run,
        start,
        attempt,
        lambda choosing: choose(Arrays(unit, past, minute), choosing),
        lambda schedule: check(unit, schedule, partial=True),
    )


def replay(unit: Unit, *, method: str = "auto", time_limit: float = 1, seed: int = 0) -> Result:
    """Run the day with each patient known only from their arrival, rescheduling at each.

    ``time_limit`` is for each rescheduling. The result has no bound.
    """
    return replay_arrivals(unit, solve, method, "prh", time_limit, seed)


def _past(unit: Unit, steps: list[Step], minute: int, run: Run) -> list[Step]:
    """The steps that have begun. They must keep the rules with the lengths in the tables."""
    past = [step for step in steps if step.enter < minute]
    if len({step.name for step in past}) < len(past):
        raise InputError("keep: a task is there twice.")
    for step in past:
        is_first = step.task.leader == step.patient.pathway.route[0].name and step.place
        if step.enter < step.patient.arrival or (is_first and step.enter != step.patient.arrival):
            began, came = map(unit.timeline.format, (step.enter, step.patient.arrival))
            raise InputError(f"keep: {step.name} began at {began}, and the arrival is {came}.")
    stays = [step._replace(leave=min(step.leave, minute)) for step in past]
    begun = [s._replace(end=s.start + s.task.minutes) for s in past if s.start < minute]
    arguments.legal("keep", [*in_places(unit, stays), *with_staff(unit, begun)])
    run.notes.append(
        f"Kept {counted(len(past), 'task')} from before {unit.timeline.format(minute)}."
    )
    return past


def _apply(
    method: str,
    data: Arrays,
    run: Run,
    wishes: Plan | None,
    iterations: int | None,
    alpha: int | None,
    order: str,
) -> None:
    if method == "cp":
        return cp.solve(data, run)
    if method == "published":
        return _solve_ilp(data, run)
    search = Search(data, run, iterations)
    search.compiled(*{"prh": [], "idch": ["idch"]}.get(method, ["anneal"]))
    with run.building():
        ruled = prh.plan(data)
    if ruled:
        run.offer(data.value(ruled), ruled)
    elif method == "prh":
        run.notes.append("The rules got stuck, so patients were booked one by one instead.")
    if method != "prh" or not ruled:
        search.begin(wishes or ruled)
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
        other.rounds(until=9, deadline=run.time_limit / 2)
        if (
            sum(event.earliest < event.latest for event in data.events) <= _MOST_EVENTS_FOR_CP
            and not run.over
        ):
            cp.solve(data, run)
        other.rounds()


def _solve_ilp(data: Arrays, run: Run) -> None:
    from edsched.core import milp  # Pyomo takes a second to import, which the others are spared
    from edsched.pathways import published

    with run.building():
        known = prh.plan(data)
        sets = published.Sets(data, min(run.objective, data.value(known) if known else math.inf))
        limits.model_size("published", sets.size())
        built = published.build(sets)
        if run.solution is not None:
            published.start_from(built, sets, run.solution)
    milp.solve(built, run, lambda solved: published.plan(solved, sets)[0], value_of=data.value)


def _solve_users_model(unit: Unit, built: Any, run: Run) -> Result:
    from edsched.core import milp
    from edsched.pathways import published

    sets = published.Sets(Arrays(unit, pooled=False), math.inf)

    def tabulate(solved: Any) -> pd.DataFrame:
        return table(unit, naming.steps_of(sets.data, *published.plan(solved, sets)))

    return milp.solve_users_model(
        built, run, tabulate, functools.partial(check, unit), needs="attended"
    )

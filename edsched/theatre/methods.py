"""The ways to solve a theatre's day, behind one function."""

import functools
from typing import Any

from edsched.core import arguments, limits
from edsched.core.arguments import Schedule
from edsched.core.errors import InputError, counted, one_of
from edsched.core.partial import solve_partially
from edsched.core.rescheduling import started
from edsched.core.result import Result
from edsched.core.run import Run
from edsched.core.timeline import ALWAYS
from edsched.theatre import conflicts, cp, cp_teams, search
from edsched.theatre.arrays import Arrays, Plan
from edsched.theatre.check import check, violations
from edsched.theatre.instance import Day
from edsched.theatre.partial import choose
from edsched.theatre.schedule import Booking, read_schedule, table

PYOMO_MODELS = ("published", "milp")
METHODS = ("auto", *PYOMO_MODELS, "cp", "cp-teams")
_MOST_CHOICES = 50_000_000
_SHARE_FOR_THE_OBJECTIVE = 0.7  # of the time, when rescheduling; the rest is for moving little


def model(day: Day, method: str = "milp") -> Any:
    """A plain Pyomo model, ``published`` or ``milp``, to read, change and pass to `solve`.

    Both have ``start[operation]`` in slots since the first room opens, ``in_room[operation,
    room]``, ``on_team[operation, person]`` and ``objective``.
    """
    one_of("model", method, PYOMO_MODELS)
    _refuse_too_large(day)
    if reasons := conflicts.by_counting(data := Arrays(day)):
        (run := Run(method, time_limit=5)).refute(*reasons)
        conflicts.explain(data, run)
        raise InputError("No schedule exists, so there is no model to build.", *run.conflicts)
    return _build(method, data)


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
) -> Result:
    """Find the schedule with the least makespan, or the least weighted sum of recovery ends.

    Args:
        method: ``auto``, ``published``, ``milp``, ``cp`` or ``cp-teams``.
        time_limit: Seconds of wall time. An interrupt also returns the best schedule so far.
        solver: ``highs`` or ``gurobi``, for the Pyomo models.
        keep, now: Hold the operations of ``keep`` that start before ``now``, and plan the rest from
            then. Among equally good plans, it takes one that moves the fewest.
        start: A legal schedule to start from. The result is never worse.
        partial: If the day cannot hold every operation, postpone the fewest.
        model: A model from `model`, perhaps changed, to solve in place of ``method``.
    """
    run = Run(one_of("method", method, METHODS), time_limit, seed, solver)
    run.notes += day.notes
    arguments.agree(method, None, keep=keep, now=now, start=start, model=model, partial=partial)
    _refuse_too_large(day)
    if model is not None:
        return _solve_users_model(model, run, day)
    minute = -ALWAYS if keep is None else day.timeline.argument("now", now, day.opens, day.closes)
    earlier = [] if keep is None else read_schedule(day, keep, minute)
    kept = _started(day, earlier, minute)

    def attempt(some: Day, run: Run, start: Schedule | None) -> Result:
        planned = [booking for booking in earlier if booking.operation in some.operations]
        return _solve(Arrays(some, kept, minute), run, start, None if keep is None else planned)

    if not partial:
        return attempt(day, run, start)
    return solve_partially(
        day,
        run,
        start,
        attempt,
        lambda choosing: choose(Arrays(day, kept, minute), earlier, choosing),
        lambda schedule: check(day, schedule, partial=True),
    )


def _refuse_too_large(day: Day) -> None:
    slots = (day.closes - day.opens) // day.slot_minutes
    size = len(day.operations) * slots * (len(day.rooms) + len(day.staff))
    remedy = "Solve one day or one suite at a time, or raise slot_minutes."
    limits.instance_size("operations × slots × rooms and people", size, _MOST_CHOICES, remedy)


def _solve(data: Arrays, run: Run, start: Schedule | None, earlier: list[Booking] | None) -> Result:
    day, time_limit = data.day, run.time_limit
    run.step, given = data.point, [] if start is None else read_schedule(day, start)
    if start is not None:
        arguments.legal("start", check(day, start).violations)
        run.offer(data.value(plan := data.plan_of(given)), plan)
    run.time_limit *= 1 if earlier is None else _SHARE_FOR_THE_OBJECTIVE
    with run:
        if reasons := conflicts.by_counting(data):
            run.refute(*reasons)
        else:
            _apply(run.method, data, run)
        if run.infeasible:
            conflicts.explain(data, run)
    if earlier is not None and run.solution is not None:
        _move_little(data, run, data.plan_of(earlier), time_limit - run.elapsed)
    return run.result(
        lambda plan: table(day, data.bookings(plan, earlier or given)),
        functools.partial(check, day),
    )


def _started(day: Day, earlier: list[Booking], minute: int) -> list[Booking]:
    """The operations that have started. One whose length has changed keeps its start."""
    kept = list(
        started(earlier, minute, lambda b: b.operation.minutes, lambda b: ((b.room,), *b.team))
    )
    if len({booking.operation.name for booking in earlier}) < len(earlier):
        raise InputError("keep: an operation is there twice.")
    arguments.legal("keep", violations(day, kept))
    return kept


def _move_little(data: Arrays, run: Run, old: Plan, seconds: float) -> None:
    with Run("moving little", max(seconds, 0.01), run.seed) as steady:
        steady.step, steady.interrupted = 1, run.interrupted
        cp.steadiest(data, steady, run.solution, old)
    if steady.solution is not None:
        run.offer(data.value(steady.solution), steady.solution)
        run.solution = steady.solution
    run.interrupted = steady.interrupted
    moved = [name for name in old if run.solution[name][:2] != old[name][:2]]
    run.notes.append(
        f"Kept {counted(len(data.kept), 'operation')} that had started, and moved "
        f"{len(moved)}{': ' * bool(moved)}{', '.join(moved)}."
        + " Fewer moves may be possible with more time."
        * bool(moved and not steady.proven)
    )


def _apply(method: str, data: Arrays, run: Run) -> None:
    match method:
        case "auto":
            search.solve(data, run)
        case "cp":
            cp.solve(data, run)
        case "cp-teams":
            limits.model_size(method, cp_teams.size(data))
            cp.solve(data, run, cp_teams.TeamModel, **cp_teams.PARAMETERS)
        case _:
            _solve_pyomo(method, data, run)


def _pyomo_module(method: str) -> Any:
    from edsched.theatre import milp, published  # spares other methods the import of Pyomo

    return {"published": published, "milp": milp}[method]


def _build(method: str, data: Arrays) -> Any:
    module = _pyomo_module(method)
    limits.model_size(method, module.size(data))
    return module.build(data)


def _solve_pyomo(method: str, data: Arrays, run: Run) -> None:
    from edsched.core import milp
    from edsched.theatre.published import plan, start_from

    with run.building():
        built = _build(method, data)
        if run.solution is not None:
            start_from(built, data, run.solution)
    milp.solve(built, run, plan, value_of=data.value)


def _solve_users_model(built: Any, run: Run, day: Day) -> Result:
    from edsched.core import milp
    from edsched.theatre.published import plan

    data = Arrays(day)
    return milp.solve_users_model(
        built,
        run,
        lambda m: table(day, data.bookings(plan(m))),
        functools.partial(check, day),
        "on_team",
    )

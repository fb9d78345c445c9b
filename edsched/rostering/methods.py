"""The ways to solve a ward, behind one function."""

import functools
from typing import Any

import pandas as pd

from edsched.core import arguments, limits
from edsched.core.arguments import Schedule
from edsched.core.errors import InputError, one_of
from edsched.core.lazy import pyomo_module
from edsched.core.partial import solve_partially
from edsched.core.result import Result
from edsched.core.run import Run
from edsched.core.sources import FilePath
from edsched.rostering import bound, conflicts, cp
from edsched.rostering.arrays import Arrays, table
from edsched.rostering.check import check
from edsched.rostering.instance import Ward
from edsched.rostering.partial import choose
from edsched.rostering.schedule import read_schedule
from edsched.rostering.search import Search

PYOMO_MODELS = ("published", "milp")
METHODS = ("auto", *PYOMO_MODELS, "cp", "cp-least-used", "search")
_MOST_CELLS = 20_000_000
_pyomo_module = functools.partial(pyomo_module, "rostering")


def model(ward: Ward, method: str = "milp", *, strict_succession: bool = False) -> Any:
    """A plain Pyomo model, ``published`` or ``milp``, to read, change and pass to `solve`.

    Both have ``works[nurse, date, shift]``, ``nurse_load[nurse]`` and ``objective``.

    Args:
        strict_succession: For ``published``: keep (11) as the paper's equality, which gives each
            night from Tuesday to Friday to someone who worked the day before's EDS.
    """
    module = _pyomo_module(one_of("model", method, PYOMO_MODELS))
    if strict_succession and method != "published":
        raise InputError('strict_succession belongs to the "published" model.')
    limits.model_size(method, _model_size(ward))
    return module.build(ward, True) if strict_succession else module.build(ward)


def _model_size(ward: Ward) -> int:
    """About how many variables and constraints any model of the whole roster has."""
    duties = sum(len(shift.followed_by) or 1 for shift in ward.shifts)
    return len(ward.nurses) * ward.days * (2 * duties + 1)


def solve(
    ward: Ward,
    *,
    method: str = "auto",
    time_limit: float = 60,
    solver: str = "highs",
    seed: int = 0,
    start: pd.DataFrame | FilePath | None = None,
    iterations: int | None = None,
    partial: bool = False,
    model: Any = None,
) -> Result:
    """Find the roster with the most even loads.

    Args:
        method: ``auto``, ``published``, ``milp``, ``cp``, ``cp-least-used`` or ``search``.
        time_limit: Seconds of wall time. An interrupt also returns the best roster so far.
        solver: ``highs`` or ``gurobi``, for the Pyomo models.
        start: A legal roster to start from. The result is never worse.
        iterations: The most moves that ``search`` makes. With a seed, a run then repeats exactly.
        partial: If the rules cannot staff every shift, leave the fewest unfilled.
        model: A model from `model`, perhaps changed, to solve in place of ``method``.
    """
    run = Run(one_of("method", method, METHODS), time_limit, seed, solver)
    run.notes += ward.notes
    arguments.agree(method, iterations, start=start, model=model, partial=partial)
    cells = len(ward.nurses) * ward.days * (len(ward.shifts) + 1)
    limits.instance_size("nurses × days × shifts", cells, _MOST_CELLS, "Solve a ward at a time.")
    if method not in ("auto", "search"):
        limits.model_size(method, _model_size(ward))
    if model is not None:
        return _solve_users_model(ward, model, run)
    attempt = functools.partial(_solve, iterations=iterations)
    if not partial:
        return attempt(ward, run, start)
    return solve_partially(
        ward,
        run,
        start,
        attempt,
        lambda choosing: choose(Arrays(ward), choosing),
        lambda schedule: check(ward, schedule, partial=True),
    )


def _solve(ward: Ward, run: Run, start: Schedule | None, iterations: int | None) -> Result:
    data = Arrays(ward)
    run.step = float(data.unit)
    run.raise_bound(0.0)
    if start is not None:
        arguments.legal("start", check(ward, start).violations)
        roster = data.roster(read_schedule(ward, start))
        run.offer(data.spread(roster), roster)
    with run:
        if reasons := conflicts.overfull_day(data):
            run.refute(*reasons)
        else:
            _apply(run.method, data, run, iterations)
        if run.infeasible and not reasons:
            conflicts.explain(data, run)
    return run.result(lambda roster: table(data.worked(roster)), functools.partial(check, ward))


def _apply(method: str, data: Arrays, run: Run, iterations: int | None) -> None:
    match method:
        case "auto":
            _auto(data, run)
        case "search":
            Search(data, run, iterations).rounds()
        case "cp":
            cp.solve(data, run)
        case "cp-least-used":
            cp.solve_least_used(data, run)
        case _:
            _solve_pyomo(method, data, run)


def _auto(data: Arrays, run: Run) -> None:
    """Anneal. If that misses the first bound, go on beside a better bound, then beside CP-SAT."""
    search = Search(data, run)
    search.rounds(until=2)
    if run.over:
        return
    with run.beside(search.rounds):
        search.suggested = bound.relax(data, run, seconds=min(2.0, run.remaining / 5))
        run.wait_for(lambda: search.rounds_done >= (4 if run.solution is None else 8))
        if not run.over and _model_size(data.ward) <= limits.MODEL_SIZE:
            cp.solve(data, run)
        run.wait_for(lambda: False)


def _solve_pyomo(method: str, data: Arrays, run: Run) -> None:
    from edsched.core import milp
    from edsched.rostering.published import worked

    module = _pyomo_module(method)
    with run.abortable():
        built = module.build(data.ward)
        if run.solution is not None:
            module.start_from(built, data.worked(run.solution))
    milp.solve(built, run, lambda solved: data.roster(worked(solved)), value_of=data.spread)


def _solve_users_model(ward: Ward, built: Any, run: Run) -> Result:
    from edsched.core import milp
    from edsched.rostering.published import worked

    return milp.solve_users_model(
        built,
        run,
        lambda solved: table(worked(solved)),
        functools.partial(check, ward),
        needs="works",
    )

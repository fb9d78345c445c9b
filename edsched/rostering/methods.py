"""The ways to solve a ward, behind one function."""

import functools
from dataclasses import replace
from typing import Any

import pandas as pd

from edsched.core import arguments, limits
from edsched.core.arguments import Schedule
from edsched.core.errors import InputError, SolverError, one_of
from edsched.core.partial import solve_partially
from edsched.core.result import Result
from edsched.core.run import Run
from edsched.core.sources import FilePath
from edsched.rostering import auto, conflicts, cp, repair, totals
from edsched.rostering.arrays import Arrays
from edsched.rostering.check import check
from edsched.rostering.diving import Diver
from edsched.rostering.partial import choose
from edsched.rostering.pricing import network
from edsched.rostering.schedule import read_schedule, table
from edsched.rostering.search import CostSearch, WindowSearch
from edsched.rostering.ward import Ward

PYOMO_MODELS = ("published", "milp")
METHODS = ("auto", *PYOMO_MODELS, "cp", "cp-least-used", "search", "dive")
_SHORTEN = "Shorten the roster, and give the days before it as history."
_MOST_CELLS = 20_000_000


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
    limits.model_size(method, auto.model_size(ward, method))
    return module.build(ward, True) if strict_succession else module.build(ward)


def solve(
    ward: Ward,
    *,
    method: str = "auto",
    time_limit: float = 60,
    solver: str = "highs",
    seed: int = 0,
    start: pd.DataFrame | FilePath | None = None,
    keep: pd.DataFrame | FilePath | None = None,
    now: object = None,
    iterations: int | None = None,
    partial: bool = False,
    model: Any = None,
) -> Result:
    """Find the roster with the most even loads, or the lowest cost if the ward has others.

    Args:
        method: ``auto``, ``published``, ``milp``, ``cp``, ``cp-least-used``, ``search`` or
            ``dive``.
        time_limit: Seconds of wall time. An interrupt also returns the best roster so far.
        solver: ``highs`` or ``gurobi``, for the Pyomo models.
        start: A legal roster to start from. The result is never worse.
        keep, now: A roster to repair, and a date with or without a time. Shifts that have started
            by then stay, and as few of the rest change as can.
        iterations: The most moves of ``search``, or lines that ``dive`` prices. With a seed, a run
            then repeats exactly.
        partial: If the rules cannot staff every shift, leave the fewest unfilled.
        model: A model from `model`, perhaps changed, to solve in place of ``method``.
    """
    run = Run(one_of("method", method, METHODS), time_limit, seed, solver)
    run.notes += ward.notes
    given = {"start": start, "keep": keep, "now": now, "model": model, "partial": partial}
    arguments.agree(method, iterations, ("search", "dive"), **given)
    cells = len(ward.nurses) * ward.days * (len(ward.shifts) + 1)
    limits.instance_size("nurses × days × shifts", cells, _MOST_CELLS, "Solve a ward at a time.")
    if method not in ("auto", "search", "dive"):
        limits.model_size(method, auto.model_size(ward, method))
    if keep is not None:
        return _repair(ward, run, keep, now, partial)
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
    run.step = float(data.costs.step)
    run.raise_bound(0.0)
    if start is not None:
        arguments.legal("start", check(ward, start).violations)
        roster = data.roster(read_schedule(ward, start))
        run.offer(data.value(roster), roster)
    with run:
        if reasons := conflicts.overfull_day(data) or totals.out_of_reach(data):
            run.refute(*reasons)
        else:
            _apply(run.method, data, run, iterations)
        if run.infeasible and not run.conflicts:
            conflicts.explain(data, run)
    return _result(data, run)


def _repair(ward: Ward, run: Run, keep: Schedule, now: object, partial: bool) -> Result:
    one_of("method, with keep", run.method, ("auto", "cp"))
    limits.instance_size("variables to repair", auto.model_size(ward), limits.MODEL_SIZE, _SHORTEN)
    data = Arrays(ward)
    data.kept = kept = repair.kept(data, keep, now)
    run.step = float(data.costs.step)
    with run:
        if not partial and (reasons := conflicts.overfull_day(data)):
            run.refute(*reasons)
        else:
            repair.solve(data, run, partial)
    run.notes += repair.hints(ward, partial) * run.infeasible
    result = _result(data, run, partial)
    if run.solution is None:
        return result
    changes = int((run.solution != kept.roster).sum())
    return replace(result, measures=result.measures | {"changes": changes})


def _result(data: Arrays, run: Run, partial: bool = False) -> Result:
    return run.result(
        lambda roster: table(data.ward, data.worked(roster)),
        functools.partial(check, data.ward, partial=partial),
    )


def _apply(method: str, data: Arrays, run: Run, iterations: int | None) -> None:
    match method:
        case "auto":
            auto.solve(data, run)
        case "search":
            (WindowSearch if data.is_plain else CostSearch)(data, run, iterations).rounds()
        case "dive":
            if (net := network(data)) is None:
                raise SolverError("These rules have too many states to dive. Use the method auto.")
            Diver(data, net, run, iterations=iterations).search()
        case "cp":
            cp.solve(data, run)
        case "cp-least-used":
            cp.solve_least_used(data, run)
        case _:
            _solve_pyomo(method, data, run)


def _pyomo_module(method: str) -> Any:
    from edsched.rostering import milp, published  # spares other methods the import of Pyomo

    return {"published": published, "milp": milp}[method]


def _solve_pyomo(method: str, data: Arrays, run: Run) -> None:
    from edsched.core import milp
    from edsched.rostering.published import worked

    module = _pyomo_module(method)
    with run.building():
        built = module.build(data.ward)
        if run.solution is not None:
            module.start_from(built, data.worked(run.solution))
    milp.solve(built, run, lambda solved: data.roster(worked(solved)), value_of=data.value)


def _solve_users_model(ward: Ward, built: Any, run: Run) -> Result:
    from edsched.core import milp
    from edsched.rostering.published import worked

    return milp.solve_users_model(
        built,
        run,
        lambda solved: table(ward, worked(solved)),
        functools.partial(check, ward),
        needs="works",
    )

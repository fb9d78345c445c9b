"""The ways to solve a ward, behind one function."""

from dataclasses import replace
from typing import Any

import pandas as pd

from edsched.core import interrupts, limits
from edsched.core.errors import InputError, SolverError, one_of
from edsched.core.reading.schedules import Schedule
from edsched.core.result import Result
from edsched.core.solving.outline import Given, Outline, Steps
from edsched.core.solving.run import Outcome, Run
from edsched.rostering import auto, cp
from edsched.rostering.check import check
from edsched.rostering.diagnosis import conflicts, counting
from edsched.rostering.diagnosis.next_roster import days_with_demand, look_at_the_end
from edsched.rostering.diagnosis.partial import leave_out
from edsched.rostering.diagnosis.repair import repair
from edsched.rostering.engine.annealing.search import CostSearch, WindowSearch
from edsched.rostering.engine.arrays import Arrays, only_what_must_hold
from edsched.rostering.engine.column_generation.diving import Diver
from edsched.rostering.engine.column_generation.pricing import network
from edsched.rostering.engine.rules.size import require_few_enough_terms
from edsched.rostering.first_roster import arrays_for, can_look_ahead
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.read import read
from edsched.rostering.tables.schedule import read_schedule

PYOMO_MODELS = ("published", "milp")
METHODS = ("auto", *PYOMO_MODELS, "cp", "cp-least-used", "search", "dive")
_MOST_CELLS = 20_000_000

_OUTLINE = Outline(
    methods=METHODS,
    searches=("search", "dive"),
    package=__package__,
    decisions=("works",),
    read=read,
    read_schedule=read_schedule,
    check=check,
    by_counting=counting.by_counting,
    narrow_down=conflicts.narrow_down,
    leave_out=leave_out,
)


def model(
    ward: Ward, method: str = "milp", *, strict_succession: bool = False, tight: bool = False
) -> Any:
    """A plain Pyomo model, ``published`` or ``milp``, to read, change and pass to `solve`.

    Both have ``works[nurse, date, shift]``, ``nurse_load[nurse]`` and ``objective``.

    Args:
        strict_succession: For ``published``: keep (11) as the paper's equality, which gives each
            night from Tuesday to Friday to someone who worked the day before's EDS.
        tight: For ``milp``: count loads in whole steps round their mean, which proves much sooner.
            You may then add rules, but not change cover, penalties, rates or what a load is.
    """
    module = _OUTLINE.model_module(one_of("model", method, PYOMO_MODELS))
    if strict_succession and method != "published":
        raise InputError('strict_succession belongs to the "published" model.')
    if tight and method != "milp":
        raise InputError('tight belongs to the "milp" model.')
    limits.require_model_size(method, auto.model_size(ward, method))
    require_few_enough_terms(ward)
    form = {"tight": tight} if method == "milp" else {"strict_succession": strict_succession}
    return _OUTLINE.hand_out(ward, module.build(Arrays(ward), **form))


def schedule(ward: Ward, model: Any) -> pd.DataFrame:
    """The schedule in a model that you have solved yourself, for `check` and `plot`."""
    return _OUTLINE.schedule(ward, Arrays(only_what_must_hold(ward)), model)


def solve(
    ward: Ward,
    *,
    method: str = "auto",
    time_limit: float = 60,
    solver: str = "highs",
    seed: int = 0,
    start: Schedule | None = None,
    keep: Schedule | None = None,
    now: object = None,
    iterations: int | None = None,
    partial: bool = False,
    model: Any = None,
    options: dict[str, Any] | None = None,
) -> Result:
    """Find the roster with the most even loads, or the lowest cost if the ward has others.

    Args:
        method: ``auto``, ``published``, ``milp``, ``cp``, ``cp-least-used``, ``search`` or
            ``dive``.
        time_limit: Seconds of wall time. An interrupt also returns the best roster so far.
        solver: ``highs``, ``scip``, ``cp-sat`` or ``gurobi``, for a Pyomo model.
        options: For that solver, or for CP-SAT in a CP method, under the solver's own names.
        start: A legal roster to start from. The result is never worse.
        keep, now: A roster to repair, and a date with or without a time. Shifts that have started
            by then stay, and as few of the rest change as can.
        iterations: The most moves of ``search``, or lines that ``dive`` prices. With a seed, a run
            then repeats exactly.
        partial: If the rules cannot staff every shift, leave the fewest unfilled.
        model: A model from `model`, perhaps changed, to solve in place of ``method``.
    """
    run = _OUTLINE.begin(ward, method, time_limit, solver, seed, iterations, options, model)
    given = Given(start, model, partial, keep, now)
    cells = len(ward.nurses) * ward.days * len(ward.duties)
    limits.require_instance_size(
        "nurses × days × shifts", cells, _MOST_CELLS, "Solve a ward at a time."
    )
    require_few_enough_terms(ward)
    if method not in ("auto", "search", "dive"):
        limits.require_model_size(method, auto.model_size(ward, method))
    if keep is None:
        ahead = days_with_demand(ward, ward.days_ahead)
        is_afresh = start is None and model is None and not partial and method not in PYOMO_MODELS
        if (ahead or ward.look_ahead_days) and not (ahead and is_afresh):
            run.notes.append(
                "look_ahead_days has no effect in a Pyomo model, with start or partial, or with no "
                "demand after the last day."
            )

        def arrays(some: Ward, run: Run) -> Arrays:
            if model is not None:
                return Arrays(only_what_must_hold(some))  # just to read the model's roster
            is_asked_for = some.look_ahead_days is not None
            if not (ahead and is_afresh and (is_asked_for or can_look_ahead(some, run, ahead))):
                return arrays_for(some, run, 0)
            run.restrict_to("roster after which the next can begin")
            return arrays_for(some, run, ahead)

        return _OUTLINE.solve(ward, run, given, Steps(arrays, _run_method, _finish))
    one_of("method, with keep", method, ("auto", "cp"))
    remedy = "Shorten the roster, and give the days before it as history."
    limits.require_instance_size(
        "variables to repair", auto.model_size(ward), limits.MODEL_SIZE, remedy
    )
    _OUTLINE.require_no_edits_beside(ward, keep)
    with interrupts.caught(run.interrupt):
        return replace(repair(ward, run, keep, now, partial), replaces=keep)


def _finish(data: Arrays, outcome: Outcome, run: Run) -> Outcome:
    return look_at_the_end(data, outcome, run, auto.solve) if run.method == "auto" else outcome


def _run_method(data: Arrays, run: Run) -> None:
    match run.method:
        case "auto":
            auto.solve(data, run)
        case "search":
            (WindowSearch if data.is_plain else CostSearch)(data, run).rounds()
        case "dive":
            with run.building():
                net = network(data)
            if net is None:
                raise SolverError("These rules are too large to dive. Use the method auto.")
            Diver(data, net, run, conflicts.find_legal_line).search()
        case "cp":
            cp.solve(data, run)
        case "cp-least-used":
            cp.solve_least_used(data, run)
        case _:
            _OUTLINE.solve_pyomo(data, run)

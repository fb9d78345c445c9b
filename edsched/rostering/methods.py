"""The ways to solve a ward, behind one function."""

import functools
from dataclasses import replace
from typing import Any

import pandas as pd

from edsched.core import interrupts, limits
from edsched.core.errors import InputError, SolverError, one_of
from edsched.core.reading.schedules import Schedule
from edsched.core.result import Result
from edsched.core.solving.cp_parameters import IN_A_MOMENT
from edsched.core.solving.outline import PYOMO_MODELS, Given, Outline, Steps
from edsched.core.solving.run import Outcome, Run
from edsched.rostering import auto, cp
from edsched.rostering.check import check
from edsched.rostering.diagnosis import conflicts, counting
from edsched.rostering.diagnosis.next_roster import days_with_demand, look_at_the_end
from edsched.rostering.diagnosis.partial import leave_out
from edsched.rostering.diagnosis.repair import repair
from edsched.rostering.engine.annealing import sharing
from edsched.rostering.engine.annealing.search import CostSearch, WindowSearch
from edsched.rostering.engine.arrays import Arrays, only_what_must_hold
from edsched.rostering.engine.column_generation.pricing.decomposition import decompose
from edsched.rostering.engine.column_generation.search import Diver
from edsched.rostering.engine.rules.size import require_few_enough_terms
from edsched.rostering.first_roster import arrays_for, can_look_ahead
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.read import read
from edsched.rostering.tables.schedule import read_schedule

METHODS = ("auto", *PYOMO_MODELS, "cp", "cp-least-used", "search", "dive")
_MOST_CELLS = 20_000_000
_FEW_CELLS = 600  # nurses × days, for which CP-SAT can stand in for the searches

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
    """Build a plain Pyomo model of the ward, to read, change and pass to `solve`.

    Parameters
    ----------
    ward : Ward
        The ward, from `read`, `example` or `generate`.
    method : str
        ``published`` is the paper's model with the ward's own rules added, and ``milp`` is ours.
    strict_succession : bool
        For ``published``: keep (11) as the paper's equality, which gives each night from Tuesday
        to Friday to someone who worked the day before's EDS.
    tight : bool
        For ``milp``: count loads in whole steps round their mean, which proves much sooner. You
        may then add rules, but not change cover, penalties, rates or what a load is.

    Returns
    -------
    pyomo.environ.ConcreteModel
        It has ``works[nurse, date, shift]``, ``nurse_load[nurse]`` and ``objective``.

    Raises
    ------
    InputError
        If an option belongs to the other model, or the model would be too large.

    Examples
    --------
    >>> from edsched import rostering
    >>> model = rostering.model(rostering.example("problem-1"), "published")
    >>> model.cover.doc
    '(4)'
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
    """Read the roster out of a model that you have solved yourself.

    Parameters
    ----------
    ward : Ward
        The ward that the model was built for.
    model : pyomo.environ.ConcreteModel
        A model from `model`, after a solver has run on it.

    Returns
    -------
    pandas.DataFrame
        A row for each shift worked, for `check` and `plot`.

    Raises
    ------
    InputError
        If the model is another ward's, or is not solved in whole shifts.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from edsched import rostering
    >>> ward = rostering.generate(nurses=8, days=2)
    >>> model = rostering.model(ward)
    >>> _ = pyo.SolverFactory("highs").solve(model)
    >>> rostering.check(ward, rostering.schedule(ward, model)).ok
    True
    """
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

    Parameters
    ----------
    ward : Ward
        The ward, from `read`, `example` or `generate`.
    method : str
        - ``auto`` combines the searches, the bounds and CP-SAT, and stops at a proof.
        - ``published`` is the paper's integer program, and ``milp`` is our stronger one.
        - ``cp`` is the paper's CP model on CP-SAT. ``cp-least-used`` adds the paper's search order.
        - ``search`` is simulated annealing.
        - ``dive`` is column generation with a diving heuristic. It does not aim at fairness.
    time_limit : float
        Seconds of wall time. An interrupt also returns the best roster so far.
    solver : str
        ``highs``, ``scip``, ``cp-sat`` or ``gurobi``, for a Pyomo model.
    seed : int
        Seeds the random choices of the searches and solvers. Another may give another roster.
    start : pandas.DataFrame or path, optional
        A legal roster to start from. The result is never worse.
    keep : pandas.DataFrame or path, optional
        A roster to repair. Shifts that have started by ``now`` stay, and as few of the rest change
        as can.
    now : str or datetime, optional
        The moment of the repair: a date, with or without a time.
    iterations : int, optional
        The most moves of ``search``, or the most columns that ``dive`` prices. With a seed, a run
        then repeats exactly.
    partial : bool
        If the rules cannot staff every shift, leave the fewest unfilled.
    model : pyomo.environ.ConcreteModel, optional
        A model from `model`, perhaps changed, to solve in place of ``method``.
    options : dict, optional
        For the solver, or for CP-SAT in a CP method, under the solver's own names.

    Returns
    -------
    Result
        Its ``schedule`` has a row for each shift worked, and has passed `check`. It also has the
        ``status``, the ``objective`` and a lower ``bound``. If no roster exists, ``conflicts``
        names the rules that cannot hold together.

    Raises
    ------
    InputError
        If an argument is wrong, or the ward is too large for the method.
    SolverError
        If the solver cannot run, or the rules are too large for ``dive``.

    Examples
    --------
    >>> from edsched import rostering
    >>> result = rostering.solve(rostering.example("problem-1"), method="cp")
    >>> result.status, result.objective
    ('optimal', 0.0)
    >>> list(result.schedule.columns)
    ['nurse', 'day', 'shift']
    """
    run = _OUTLINE.begin(ward, method, time_limit, solver, seed, iterations, options, model)
    given = Given(start, model, partial, keep, now)
    cells = len(ward.nurses) * ward.days * len(ward.assignments)
    limits.require_instance_size(
        "nurses × days × shifts", cells, _MOST_CELLS, "Solve a ward at a time."
    )
    require_few_enough_terms(ward)
    if method not in ("auto", "search", "dive"):
        limits.require_model_size(method, auto.model_size(ward, method))
    if keep is not None:
        return _repair(ward, run, keep, now, partial)
    is_afresh = start is None and model is None and not partial and method not in PYOMO_MODELS
    days_ahead = _days_to_look_ahead(ward, run, is_afresh)

    def arrays(some: Ward, run: Run) -> Arrays:
        if model is not None:
            return Arrays(only_what_must_hold(some))  # just to read the model's roster
        is_asked_for = some.look_ahead_days is not None
        if days_ahead and (is_asked_for or can_look_ahead(some, run, days_ahead)):
            run.restrict_to("roster after which the next can begin")
            return arrays_for(some, run, days_ahead)
        return arrays_for(some, run, 0)

    is_small = len(ward.nurses) * ward.days <= _FEW_CELLS
    stand_in = functools.partial(cp.solve, **IN_A_MOMENT) if is_small else None
    return _OUTLINE.solve(ward, run, given, Steps(arrays, _run_method, _finish, stand_in))


def _days_to_look_ahead(ward: Ward, run: Run, is_afresh: bool) -> int:
    """How many days of the next roster join the search. A setting with no effect gets a note."""
    days = days_with_demand(ward, ward.days_ahead)
    if days and is_afresh:
        return days
    if days or ward.look_ahead_days:
        run.notes.append(
            "look_ahead_days has no effect in a Pyomo model, with start or partial, or with no "
            "demand after the last day."
        )
    return 0


def _repair(ward: Ward, run: Run, keep: Schedule, now: object, partial: bool) -> Result:
    one_of("method, with keep", run.method, ("auto", "cp"))
    remedy = "Shorten the roster, and give the days before it as history."
    limits.require_instance_size(
        "variables to repair", auto.model_size(ward), limits.MODEL_SIZE, remedy
    )
    _OUTLINE.require_no_edits_beside(ward, keep)
    with interrupts.caught(run.interrupt):
        return replace(repair(ward, run, keep, now, partial), replaces=keep)


def _finish(data: Arrays, outcome: Outcome, run: Run) -> Outcome:
    if run.method != "auto":
        return outcome
    return look_at_the_end(data, sharing.share_out(data, outcome, run), run, auto.solve)


def _run_method(data: Arrays, run: Run) -> None:
    match run.method:
        case "auto":
            sharing.leave_time(data, run)
            auto.solve(data, run)
        case "search":
            search = WindowSearch(data, run) if data.is_plain else CostSearch(data, run)
            search.rounds()
        case "dive":
            with run.building():
                parts = decompose(data)
            if parts is None:
                raise SolverError("These rules are too large to dive. Use the method auto.")
            Diver(data, parts, run, conflicts.find_legal_schedule).search()
        case "cp":
            cp.solve(data, run)
        case "cp-least-used":
            cp.solve_least_used(data, run)
        case _:
            _OUTLINE.solve_pyomo(data, run)

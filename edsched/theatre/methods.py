"""The ways to solve a theatre's day, behind one function."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import pandas as pd

from edsched.core import limits
from edsched.core.errors import InputError, one_of
from edsched.core.reading.schedules import Noted, Schedule
from edsched.core.reading.timeline import ALWAYS
from edsched.core.result import Result
from edsched.core.solving.outline import Given, Outline, Steps
from edsched.core.solving.run import Outcome, Run
from edsched.core.wording import listed
from edsched.theatre import auto, cp, cp_teams
from edsched.theatre.check import check, check_rules
from edsched.theatre.checker.replay import usual_count
from edsched.theatre.diagnosis import conflicts
from edsched.theatre.diagnosis.emergencies import FirstStage
from edsched.theatre.diagnosis.partial import first_choice, leave_out
from edsched.theatre.diagnosis.repair import (
    SHARE_FOR_THE_OBJECTIVE,
    earlier_plan,
    move_if_worth_it,
    move_little,
    moved,
    started_operations,
    what_moved,
    what_overruns,
    with_overruns,
)
from edsched.theatre.engine.arrays import Arrays, Plan
from edsched.theatre.engine.compact import compact
from edsched.theatre.tables.columns import RISK
from edsched.theatre.tables.instance import Day
from edsched.theatre.tables.read import read
from edsched.theatre.tables.schedule import Booking, read_schedule

PYOMO_MODELS = ("published", "milp")
METHODS = ("auto", *PYOMO_MODELS, "cp", "cp-teams", "search")
PAPERS_MODELS = ("published", "cp-teams")
_FROM_A_FIRST_PLAN = ("auto", "search")  # the models return only what they find
_SECONDS_TO_COMPACT = 0.25  # and a twentieth of the time limit
_RISK_OF_A_MINUTE = 0.002  # that may be added, for a case to start one minute sooner
_SECONDS_A_DRAW = 2e-7  # about what the checker takes to replay one case on one day
_SECONDS_A_PAIR = 1e-4  # of cases: what is set aside to close gaps under risk
_MOST_CHOICES = 50_000_000
_LONGEST_HORIZON = 31 * 24 * 60

_OUTLINE = Outline(
    methods=METHODS,
    package=__package__,
    decisions=("begins", "start", "in_room", "on_team"),
    read=read,
    read_schedule=read_schedule,
    check=check,
    check_rules=check_rules,
    by_counting=conflicts.by_counting,
    narrow_down=conflicts.narrow_down,
    blame_the_grid=conflicts.what_would_do,
    leave_out=leave_out,
    first_choice=first_choice,
)


def model(
    day: Day, method: str = "milp", *, horizon: int | None = None, tight: bool = False
) -> Any:
    """A plain Pyomo model, ``published`` or ``milp``, to read, change and pass to `solve`.

    Both have ``start[operation]`` in slots since the first room opens, ``in_room[operation,
    room]``, ``on_team[operation, person]`` and ``objective``. For the objective ``risk``, ``milp``
    is the two-stage model, with as many scenarios as the setting ``scenarios`` says. Every rule is
    a named constraint, so a day that has no schedule still has a model in which to drop one.

    Args:
        horizon: The minutes after the first opening by which every operation ends. By default that
            is when the last room closes. A room with no closing time stays open until then.
        tight: The smaller form that the method solves. Rules can be added to it, but not dropped.
    """
    one_of("model", method, PYOMO_MODELS)
    if horizon is not None:
        horizon = limits.require_whole("horizon", horizon, 1, _LONGEST_HORIZON)
    _refuse_too_large(day, horizon)
    data = Arrays(day, horizon=horizon)
    _require_able(method, data)
    if tight and (reasons := conflicts.by_counting(data)):
        run = Run(method, time_limit=5)
        run.refute(*reasons)
        _OUTLINE.explain(data, run)
        raise InputError("No schedule exists, so there is no tight model.", *run.conflicts)
    longest = max(operation.minutes for operation in day.operations)
    if data.horizon < longest:
        raise InputError(
            f"horizon: the model would span {data.horizon} minutes, and an operation takes "
            f"{longest}. Give a longer horizon."
        )
    return _OUTLINE.hand_out(day, _OUTLINE.model_module(method).build(data, tight=tight))


def schedule(day: Day, model: Any) -> pd.DataFrame:
    """The schedule in a model that you have solved yourself, for `check` and `plot`."""
    day = _on_the_grid_of(model, day)
    return _OUTLINE.schedule(day, Arrays(day), model)


def _on_the_grid_of(model: Any, day: Day) -> Day:
    """A day that has set no grid takes the model's, in whose slots the plan is read."""
    if day.has_own_grid or not hasattr(model, "slot_minutes"):
        return day
    return replace(day.on_grid(model.slot_minutes.value), has_own_grid=False)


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
    options: dict[str, Any] | None = None,
    iterations: int | None = None,
) -> Result:
    """Find the schedule with the least makespan, weighted sum of recovery ends, or risk.

    Before that, each emergency is given its earliest start. ``bound`` and ``optimal`` speak of the
    plans that keep those starts.

    Risk is the checker's estimate on lengths that no method sees, so nothing is proven of it.
    ``history`` and ``measures["in_sample"]`` then speak of the method's own sample.

    Args:
        method: ``auto``, ``published``, ``milp``, ``cp``, ``cp-teams``, or for risk ``search``.
        time_limit: Seconds of wall time. An interrupt also returns the best schedule so far.
        solver: ``highs``, ``scip``, ``cp-sat`` or ``gurobi``, for a Pyomo model.
        options: For that solver, or for CP-SAT in a CP method, under the solver's own names.
        keep, now: Hold the operations of ``keep`` that start before ``now``, and plan the rest from
            then. Among equally good plans, it takes one that moves the fewest.
        start: A legal schedule to start from. Unless an emergency can be sooner, the result is
            never worse, which for risk is judged on the method's own sample, before gaps close.
        partial: If the day cannot hold every operation, postpone the fewest, and emergencies last.
            No emergency then waits for a case that could be postponed.
        model: A model from `model`, perhaps changed, to solve in place of ``method``.
        iterations: The most moves of ``search``. With a seed, a run then repeats exactly.
    """
    run = _OUTLINE.begin(day, method, time_limit, solver, seed, iterations, options, model)
    given = Given(start, model, partial, keep, now)
    minute = -ALWAYS if keep is None else day.minute_of(now)
    earlier = Noted[Booking]() if keep is None else read_schedule(day, keep, minute)
    kept = [] if keep is None else started_operations(day, earlier, minute)
    run.notes += earlier.notes
    day = with_overruns(day, kept)
    run.notes += what_overruns(day)
    booked = earlier if start is None else read_schedule(day, start)
    day = _on_the_grid_of(model, day.fitted([minute, *(booking.start for booking in booked)]))
    _refuse_too_large(day)

    stages: dict[Run, FirstStage] = {}  # a partial plan takes two runs

    def arrays(some: Day, run: Run) -> Arrays:
        data = Arrays(some, kept, minute, earlier or run.start or ())
        if model is None:
            _require_able(method, data)
        if data.emergencies:
            kept_too = " and keeps what has started" if kept else ""
            run.restrict_to(f"schedule that puts emergencies first{kept_too}")
        return data

    def search(data: Arrays, run: Run) -> Outcome | None:
        if day.objective == RISK:  # leave time for closing gaps, and for the checker
            draws = len(data.cases) * usual_count(data.day) * (2 if partial else 1)
            compacting = min(_SECONDS_A_PAIR * len(data.cases) ** 2, _seconds_to_compact(run))
            run.set_aside(min(_SECONDS_A_DRAW * draws + compacting, run.remaining / 3))
        elif keep is not None:
            run.set_aside((1 - SHARE_FOR_THE_OBJECTIVE) * run.time_limit)
        stages[run] = FirstStage(data, run)
        return _run_method(data, run, stages[run], may_postpone=partial and data.day is day)

    def finish(data: Arrays, outcome: Outcome, run: Run) -> Outcome:
        if run in stages:
            outcome = _after_first_stage(data, outcome, run, stages[run])
        if outcome.solution is None:
            return outcome
        if keep is None:
            return _close_gaps(data, outcome, run, fixed=())
        old = earlier_plan(data, earlier)
        steady = move_if_worth_it if day.objective == RISK else move_little
        outcome = steady(data, outcome, run, old)
        outcome = _close_gaps(data, outcome, run, old.keys() - moved(outcome.solution, old))
        run.notes.append(what_moved(data, outcome.solution, old))
        return outcome

    steps = Steps(arrays, search, finish, on_a_sample=day.objective == RISK, offers_start=False)
    return _OUTLINE.solve(day, run, given, steps)


def _seconds_to_compact(run: Run) -> float:
    return _SECONDS_TO_COMPACT + run.time_limit / 20


def _close_gaps(data: Arrays, outcome: Outcome, run: Run, fixed: Collection[str]) -> Outcome:
    """Of equally good plans, take the more compact. A model gets no credit for a better one."""
    if run.interrupted:
        return outcome
    seconds = math.inf if run.iterations else _seconds_to_compact(run)
    is_ours = run.method in _FROM_A_FIRST_PLAN
    if data.day.objective != RISK:
        plan = compact(data, outcome.solution, fixed, seconds)
        if is_ours or data.value(plan) == data.value(outcome.solution):
            return replace(outcome, solution=plan, objective=data.value(plan))
    elif outcome.proven or (is_ours and outcome.objective < math.inf):
        cost = _risk_and_lateness(data, run)
        return replace(outcome, solution=compact(data, outcome.solution, fixed, seconds, cost))
    return outcome


def _risk_and_lateness(data: Arrays, run: Run) -> Callable[[Plan], float]:
    """The risk on the method's sample, with a small price on each start. So that a model's proof
    holds, its price only breaks ties."""
    from edsched.theatre.engine.risk.search import Search, sample_of, theatre_of

    search, price = Search(data, theatre_of(data), run), _RISK_OF_A_MINUTE
    if run.method == "milp":
        search.many, price = sample_of(data, data.day.scenarios, run.seed), 1e-9

    def cost(plan: Plan) -> float:
        return search.value(plan) + price * data.slot * sum(at.start for at in plan.values())

    return cost


def _require_able(method: str, data: Arrays) -> None:
    is_risk = data.day.objective == RISK
    if method in PAPERS_MODELS and (beyond := data.beyond_the_paper()):
        others = "auto or milp" if is_risk else "auto, cp or milp"
        raise InputError(
            f"{method} is the paper's model, and cannot say {listed(beyond)}. Use {others}."
        )
    if method == ("cp" if is_risk else "search"):
        raise InputError(
            f"The method {method} is not for the objective {data.day.objective}. Use auto."
        )


def _refuse_too_large(day: Day, horizon: int | None = None) -> None:
    slots = (horizon or day.closes - day.opens) // day.slot_minutes
    size = len(day.operations) * slots * (len(day.rooms) + len(day.staff))
    remedy = "Solve one day or one suite at a time, or raise slot_minutes."
    limits.require_instance_size(
        "operations × slots × rooms and people", size, _MOST_CHOICES, remedy
    )


def _keeps_first_plan(run: Run) -> bool:
    return run.method in _FROM_A_FIRST_PLAN or run.start is not None


def _run_method(data: Arrays, run: Run, first: FirstStage, may_postpone: bool) -> Outcome | None:
    """A plain first plan, with the emergencies at their earliest, and then the method."""
    is_risk = data.day.objective == RISK
    if data.emergencies or is_risk or _keeps_first_plan(run):
        first.solve()
    if may_postpone and (waits := first.waits()):
        run.refute(*waits)
    if run.infeasible:
        return None
    if first.is_users and not is_risk:
        data.offer(run, first.plan)
    if first.plan is not None:
        run.is_feasible()
    if is_risk and run.method == "milp":
        return _two_stage(data, run, first.plan)
    _improve(data, run, first.plan)
    return None


def _after_first_stage(data: Arrays, outcome: Outcome, run: Run, first: FirstStage) -> Outcome:
    """Fall back on the first plan, and prove nothing while an emergency could be sooner."""
    is_empty_handed = outcome.solution is None and not outcome.infeasible
    if is_empty_handed and first.plan is not None and _keeps_first_plan(run):
        value = math.inf if data.day.objective == RISK else data.value(first.plan)
        outcome = replace(outcome, solution=first.plan, objective=value)
        run.notes.append(f"The time ended before {run.method} could improve on a first plan.")
    if first.unproven:
        outcome = replace(outcome, bound=-math.inf)
    if outcome.solution is not None:
        run.notes += first.notes()
    return outcome


def _improve(data: Arrays, run: Run, first: Plan | None) -> None:
    """The models start from no plan of ours, so that they can be compared."""
    match run.method:
        case "auto" | "search" if data.day.objective == RISK:
            auto.least_risk(data, run, first)
        case "auto":
            data.offer(run, first)
            auto.solve(data, run)
        case "cp":
            cp.solve(data, run)
        case "cp-teams":
            limits.require_model_size(run.method, cp_teams.size(data))
            cp.solve(data, run, cp_teams.TeamModel, **cp_teams.PARAMETERS)
        case _:
            _OUTLINE.solve_pyomo(data, run)


def _two_stage(data: Arrays, run: Run, first: Plan | None) -> Outcome:
    """From a short search's plan, whose value on other scenarios says nothing of the model's."""

    def search(part: Run) -> None:
        auto.least_risk(data, part, first, deadline=min(3, run.time_limit / 5))

    def solve_model(run: Run) -> None:
        built = run.in_time(_OUTLINE.model_module("milp").build, data, run.seed)
        _OUTLINE.solve_pyomo(data, run, built, on_a_sample=True)

    searched = run.part(run.remaining, start=run.start).apply(search)
    if searched.infeasible:
        run.refute()
        return run.outcome
    if searched.solution is not None:
        run.hold(searched.solution)
    solved = run.apply(solve_model)
    if solved.objective < math.inf:
        return solved
    return replace(solved, objective=searched.objective, bound=-math.inf)

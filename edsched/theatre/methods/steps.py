"""The theatre's own steps in a solve, which core's `Outline` calls in this order.

1. `Solver.arrays` puts the day in slots.
2. `Solver.search` makes a first plan with the emergencies at their earliest, and runs the method.
3. `Solver.finish` moves as few cases as it can from an earlier schedule, and closes gaps.
"""

import math
from dataclasses import replace

from edsched.core import limits
from edsched.core.solving.outline import PYOMO_MODELS, Given, Outline, Steps
from edsched.core.solving.run import Outcome, Run
from edsched.theatre import cp, cp_teams
from edsched.theatre.auto import decomposition, risk
from edsched.theatre.check import check, check_rules, replay
from edsched.theatre.diagnosis import conflicts, partial, remedies, repair
from edsched.theatre.diagnosis.emergencies import FirstPlan
from edsched.theatre.engine import compact
from edsched.theatre.engine.arrays import Arrays, Plan
from edsched.theatre.methods import refusals
from edsched.theatre.methods.problem import Problem
from edsched.theatre.tables.columns import RISK
from edsched.theatre.tables.instance import Day
from edsched.theatre.tables.read import read
from edsched.theatre.tables.schedule import read_schedule

METHODS = ("auto", *PYOMO_MODELS, "cp", "cp-teams", "search")
OUTLINE = Outline(
    methods=METHODS,
    package="edsched.theatre",
    decisions=("begins", "start", "in_room", "on_team"),
    read=read,
    read_schedule=read_schedule,
    check=check,
    check_rules=check_rules,
    by_counting=conflicts.by_counting,
    narrow_down=conflicts.narrow_down,
    blame_the_grid=remedies.what_would_do,
    leave_out=partial.leave_out,
    first_choice=partial.first_choice,
)

_HEURISTICS = ("auto", "search")  # the models return only what they find, so they can be compared
_SECONDS_A_DRAW = 2e-7  # about what the checker takes to replay one case on one day
_MOST_SET_ASIDE = 1 / 3  # of the time, for that replay and for closing gaps
_WARM_START_SHARE, _WARM_START_SECONDS = 0.2, 3  # at most, for the search before a risk model


class Solver:
    """The steps for one problem. A partial plan takes them twice: for the whole day, and then for
    the cases that are not postponed."""

    def __init__(self, problem: Problem, given: Given) -> None:
        self.problem = problem
        self.given = given
        self.is_risk = problem.day.objective == RISK
        self.first: dict[Run, FirstPlan] = {}

    def steps(self) -> Steps:
        return Steps(
            self.arrays, self.search, self.finish, on_a_sample=self.is_risk, offers_start=False
        )

    def arrays(self, day: Day, run: Run) -> Arrays:
        problem = self.problem
        data = Arrays(day, problem.kept, problem.now, problem.earlier or run.start or ())
        if self.given.model is None:
            refusals.require_able(run.method, data)
        if data.emergencies:
            kept_too = " and keeps what has started" if problem.kept else ""
            run.restrict_to(f"schedule that puts emergencies first{kept_too}")
        return data

    def search(self, data: Arrays, run: Run) -> Outcome | None:
        run.set_aside(self._seconds_to_finish(data, run))
        first = FirstPlan(data, run)
        self.first[run] = first
        if data.emergencies or self.is_risk or _may_return_first_plan(run):
            first.solve()
        may_postpone = self.given.partial and data.day is self.problem.day
        if may_postpone and first.waits():
            run.refute(*first.waits())
        if run.infeasible:
            return None
        if first.is_users and not self.is_risk:
            data.offer(run, first.plan)
        if first.plan is not None:
            run.is_feasible()
        return _run_method(first.data, run, first.plan)

    def _seconds_to_finish(self, data: Arrays, run: Run) -> float:
        """Estimate the time for the work that follows the method."""
        if self.is_risk:
            checks = 2 if self.given.partial else 1
            draws = checks * len(data.cases) * replay.usual_count(data.day)
            seconds = _SECONDS_A_DRAW * draws + compact.seconds_under_risk(data, run)
            return min(seconds, _MOST_SET_ASIDE * run.remaining)
        if self.given.keep is not None:
            return (1 - repair.SHARE_FOR_THE_OBJECTIVE) * run.time_limit
        return 0

    def finish(self, data: Arrays, outcome: Outcome, run: Run) -> Outcome:
        if run in self.first:  # else counting has refuted the day, or the time ran out before
            data = self.first[run].data
            outcome = _with_first_plan(outcome, run, self.first[run])
        if outcome.solution is None:
            return outcome
        may_improve = run.method in _HEURISTICS
        if self.given.keep is None:
            return compact.close_gaps(data, outcome, run, (), may_improve)
        old = repair.earlier_plan(data, self.problem.earlier)
        if self.is_risk:
            outcome = repair.move_if_worth_it(data, outcome, run, old)
        else:
            outcome = repair.move_little(data, outcome, run, old)
        unmoved = old.keys() - repair.moved(outcome.solution, old)
        outcome = compact.close_gaps(data, outcome, run, unmoved, may_improve)
        run.notes.append(repair.what_moved(data, outcome.solution, old))
        return outcome


def _may_return_first_plan(run: Run) -> bool:
    return run.method in _HEURISTICS or run.start is not None


def _run_method(data: Arrays, run: Run, first: Plan | None) -> Outcome | None:
    """Call the run's method. Only the heuristics and the risk model start from our first plan."""
    is_risk = data.day.objective == RISK
    match run.method:
        case "milp" if is_risk:
            return _solve_risk_model(data, run, first)
        case "auto" | "search" if is_risk:
            risk.solve(data, run, first)
        case "auto":
            data.offer(run, first)
            decomposition.solve(data, run)
        case "cp":
            cp.solve(data, run)
        case "cp-teams":
            limits.require_model_size(run.method, cp_teams.size(data))
            cp.solve(data, run, cp_teams.TeamModel, **cp_teams.PARAMETERS)
        case _:
            OUTLINE.solve_pyomo(data, run)
    return None


def _solve_risk_model(data: Arrays, run: Run, first: Plan | None) -> Outcome:
    """Solve the two-stage model from a short search's plan. That search has a run of its own, since
    its values on other scenarios say nothing of the model's."""

    def search(part: Run) -> None:
        seconds = min(_WARM_START_SECONDS, _WARM_START_SHARE * run.time_limit)
        risk.solve(data, part, first, deadline=seconds)

    def solve_model(run: Run) -> None:
        built = run.in_time(OUTLINE.model_module("milp").build, data, run.seed)
        OUTLINE.solve_pyomo(data, run, built, on_a_sample=True)

    if not run.wishes.heuristic_start:
        if run.start is not None:
            run.hold(first)
        return run.apply(solve_model)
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


def _with_first_plan(outcome: Outcome, run: Run, first: FirstPlan) -> Outcome:
    """Fall back on the first plan, and prove nothing while an emergency could be sooner."""
    found_nothing = outcome.solution is None and not outcome.infeasible
    if found_nothing and first.plan is not None and _may_return_first_plan(run):
        value = math.inf if first.data.day.objective == RISK else first.data.value(first.plan)
        outcome = replace(outcome, solution=first.plan, objective=value)
        run.notes.append(f"The time ended before {run.method} could improve on a first plan.")
    if first.unproven:
        outcome = replace(outcome, bound=-math.inf)
    if outcome.solution is not None:
        run.notes += first.notes()
    return outcome

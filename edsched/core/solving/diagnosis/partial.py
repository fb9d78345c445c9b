"""``partial``: when not all demand can be met, leave out the least, and plan the rest."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd
from ortools.sat.python import cp_model

from edsched.core.result import Result, Verdict
from edsched.core.solving import cpsat
from edsched.core.solving.cpsat import Turn
from edsched.core.solving.run import Run
from edsched.core.solving.stopping import Stopped

_PATIENCE = 1 / 3  # of the time, for a first schedule that meets all demand
_SHARE_TO_CHOOSE = 0.6  # of what is then left, unless a first choice takes longer


class Choice(NamedTuple):
    """``rest`` is the instance without the unmet demand, or None if nothing is left of it.
    ``turns`` starts with the count of what is unmet. ``bound`` holds for every such choice.
    ``before`` has the turns of the goals that come before that count, and ``proviso`` says them."""

    rest: Any
    start: pd.DataFrame | None
    turns: Sequence[Turn]
    bound: float | None = None
    before: Sequence[Turn] = ()
    proviso: str = ""

    def values(self) -> list[int]:
        """Of two choices, the better has the lesser."""
        return [turn.value for turn in (*self.before, self.turns[0])]


class Shortfall(NamedTuple):
    """A problem's CP-SAT model in which demand may go unmet.

    Attributes
    ----------
    goals
        To minimize in turn. The first that is above 0 counts what is unmet.
    rest
        From what ``decode`` reads of a solution, the first two fields of a `Choice`.
    explain
        Gives a run its reasons, if even this model has no solution.
    objective
        The problem's own, in points, as a last goal.
    before
        Goals that matter more than how much is unmet.
    proviso
        Those in words that can follow "no plan".
    """

    model: cp_model.CpModel
    goals: Sequence[Any]
    decode: Callable[[cpsat.Values], Any]
    rest: Callable[[Any], tuple[Any, pd.DataFrame | None]]
    explain: Callable[[Run], None]
    objective: Any = None
    before: Sequence[Any] = ()
    proviso: str = ""


def fewest_patients(patients: Sequence[Any], left_out: Sequence[Any]) -> list[Any]:
    """The goals for a day of arrivals: leave out the fewest, and of those the least urgent."""
    urgencies = [6 - patient.triage for patient in patients]
    return [
        cp_model.LinearExpr.sum(left_out),
        cp_model.LinearExpr.weighted_sum(left_out, urgencies),
    ]


def choose(
    leave_out: Callable[[Any], Shortfall],
    first_choice: Callable[[Any, Run], Choice | None],
    data: Any,
    run: Run,
) -> Choice | None:
    """The solver's choice, unless it finds none as good as a greedy one in the time."""
    greedy = best = None
    with suppress(Stopped):
        with run.building():
            greedy = first_choice(data, run)
        if greedy is not None:  # leave time to plan the rest, even if the model finds nothing
            run.set_aside((1 - _SHARE_TO_CHOOSE) * run.remaining)
        with run.building():
            shortfall = leave_out(data)
        best = _solve(shortfall, data, run, _SHARE_TO_CHOOSE if greedy is None else 1)
    if best is None or (greedy is not None and greedy.values() < best.values()):
        return greedy
    return best


def _solve(shortfall: Shortfall, data: Any, run: Run, share: float) -> Choice | None:
    goals = [*shortfall.before, *shortfall.goals]
    if shortfall.objective is not None:
        goals.append(shortfall.objective)
    found, turns = cpsat.minimize_in_turn(shortfall.model, goals, run, shortfall.decode, share)
    if found is None and run.infeasible:
        shortfall.explain(run)
    before, later = turns[: len(shortfall.before)], turns[len(shortfall.before) :]
    if not later:
        return None
    is_settled = len(turns) == len(goals) and all(t.value == t.bound for t in turns[:-1])
    has_bound = is_settled and shortfall.objective is not None
    bound = turns[-1].bound * data.point if has_bound else None
    return Choice(*shortfall.rest(found), later, bound, before, shortfall.proviso)


def solve_partially(
    instance: Any,
    run: Run,
    start: Any,
    solve: Callable[[Any, Run, Any], Result],
    choose: Callable[[Run], Choice | None],
    check: Callable[[pd.DataFrame], Verdict],
) -> Result:
    """``solve`` takes an instance, a run and a schedule to start from, or None."""
    time_limit, wishes = run.time_limit, run.wishes
    run.wishes = replace(wishes, patience=_PATIENCE * time_limit, explains=False)
    whole, choice = solve(instance, run, start), None
    if whole.schedule is not None or whole.interrupted:
        return whole
    with run.sequel("leaving out", time_limit - whole.seconds) as choosing:
        choice = choose(choosing)
    spent = whole.seconds + choosing.elapsed
    if choice is None:
        return replace(
            whole,
            status="infeasible" if choosing.infeasible else "unknown",
            conflicts=choosing.conflicts,
            seconds=spent,
            interrupted=choosing.interrupted,
        )
    rest = run.sequel(run.method, time_limit - spent, iterations=run.iterations)
    rest.wishes = wishes
    if choice.rest is None:
        result = replace(whole, status="feasible", schedule=choice.start, seconds=0.0)
    else:
        result = solve(choice.rest, rest, choice.start)
    result = replace(
        result,
        seconds=spent + result.seconds,
        history=result.history.assign(time=result.history["time"] + spent),
        conflicts=(),
        notes=tuple(dict.fromkeys((*whole.notes, *result.notes))),
    )
    if result.schedule is None:
        history = result.history.assign(bound=float("nan"))  # it speaks of the rest alone
        return replace(result, status="unknown", bound=None, history=history)
    return _as_partial(result, check(result.schedule), choice, whole)


def _as_partial(result: Result, verdict: Verdict, choice: Choice, whole: Result) -> Result:
    if not verdict.ok:
        raise RuntimeError(f"Bug in the method {result.method}: {verdict.violations[0]}")
    result = replace(
        result, objective=verdict.objective, measures=verdict.measures, breakdown=verdict.breakdown
    )
    if not verdict.unmet:
        return result
    turn = next((turn for turn in choice.turns if turn.value), choice.turns[0])
    is_settled = all(earlier.value == earlier.bound for earlier in choice.before)
    least = max(turn.bound if is_settled else 0, int(whole.status == "infeasible"))
    if least >= turn.value > 0:
        proof = f"No plan{choice.proviso} leaves less unmet."
    else:
        proof = f"With more time, less may be unmet. At least {least:d} must be."
    whose = f"{choice.proviso.strip()} and" if choice.proviso else "that"
    bound = None if choice.bound is None else min(choice.bound, verdict.objective)
    return replace(
        result,
        status="partial",
        bound=bound,
        among=f"schedule {whose} leaves as little unmet",
        history=result.history.assign(bound=float("nan")),
        unmet=verdict.unmet,
        notes=(*result.notes, proof, *(f"Why: {reason}" for reason in whole.conflicts)),
    )

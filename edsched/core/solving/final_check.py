"""From a method's outcome to a `Result`: the checker has the last word, within the time limit."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from edsched.core import interrupts
from edsched.core.result import Result, Status, Verdict
from edsched.core.solving.run import Outcome, Run

Tabulate = Callable[[Any], pd.DataFrame]
Check = Callable[[pd.DataFrame], Verdict]
_SECONDS_TO_SPARE = 0.3  # of the second by which a solve may pass its limit
_SHARE_BEFORE_TRYING = 0.4  # of the time limit
_SECONDS_TO_TRY = 10  # which are left in any case, since the largest rosters take about that


class Checked(NamedTuple):
    """A plan that has been before the checker. ``is_last`` if there is no time to check another."""

    solution: Any
    schedule: pd.DataFrame
    verdict: Verdict
    is_last: bool = False


def try_early(run: Run, solution: Any, tabulate: Tabulate, check: Check) -> Verdict:
    """Check a plan now, and end the search early by the time that the final check will need."""
    started = time.perf_counter()
    schedule = tabulate(solution)
    verdict = check(schedule)
    needed = time.perf_counter() - started - _SECONDS_TO_SPARE
    run.checked = Checked(solution, schedule, verdict, needed > run.remaining + _SECONDS_TO_SPARE)
    run.set_aside(needed)
    return verdict


@contextmanager
def leaving_time(run: Run, tabulate: Tabulate, check: Check) -> Iterator[None]:
    """Beside the block, `try_early` on one of the run's plans. A short run is spared that.

    The checker slows the other threads, which a search can least afford at its start. So it waits,
    if there is time.
    """
    block_ended = threading.Event()
    not_before = min(_SHARE_BEFORE_TRYING * run.time_limit, run.time_limit - _SECONDS_TO_TRY)

    def try_once() -> None:
        while not run.checked and not block_ended.wait(_SECONDS_TO_SPARE):
            if run.solution is not None and not run.over and run.elapsed >= not_before:
                try_early(run, run.solution, tabulate, check)

    with ThreadPoolExecutor(1) as pool:
        trying = pool.submit(try_once)
        try:
            yield
        finally:
            block_ended.set()
    trying.result()


def checked_result(run: Run, outcome: Outcome, tabulate: Tabulate, check: Check) -> Result:
    """For a method of ours, whose objective is the checker's. If they disagree, it has a bug."""
    if outcome.solution is None:
        return _result(run, outcome)
    checked = run.checked
    if not checked or not (checked.solution is outcome.solution or checked.is_last):
        checked = _check(run, outcome, tabulate, check)
    verdict = checked.verdict
    faults = [str(violation) for violation in verdict.violations[:5]]
    if _rules_out(outcome, verdict.objective):
        faults.append(f"it ruled out a schedule of value {verdict.objective} that exists")
    if faults:
        raise RuntimeError(f"Bug in the method {run.method}: {'; '.join(faults)}")
    result = _result(run, replace(outcome, objective=verdict.objective), checked)
    if checked.solution is not outcome.solution:  # there was no time to check the better plans
        result.history["objective"] = result.history["objective"].clip(lower=verdict.objective)
    return result


def own_result(run: Run, outcome: Outcome, tabulate: Tabulate | None, check: Check) -> Result:
    """For a model whose objective is its own: a user's, or a sample's. The checker's value and any
    broken rules stand beside it. With no way to ``tabulate`` it, there is no schedule."""
    if outcome.solution is None:
        return _result(run, outcome)
    is_doubted = _rules_out(outcome, outcome.objective)
    if is_doubted:
        outcome = replace(outcome, infeasible=False, bound=-math.inf, conflicts=())
        run.notes.append(
            "The solver ruled out a solution that exists, so there is no bound. "
            "Look for very large or very small numbers in the model."
        )
    checked = _check(run, outcome, tabulate, check) if tabulate else None
    result = _result(run, outcome, checked)
    if is_doubted:
        result.history["bound"] = math.nan
    return replace(
        result,
        model_objective=_finite(outcome.objective),
        violations=checked.verdict.violations if checked else (),
    )


def _check(run: Run, outcome: Outcome, tabulate: Tabulate, check: Check) -> Checked:
    with interrupts.caught(run.interrupt):
        schedule = tabulate(outcome.solution)
        return Checked(outcome.solution, schedule, check(schedule))


def _rules_out(outcome: Outcome, value: float) -> bool:
    return outcome.infeasible or outcome.bound > value + 1e-4 * max(1, abs(value))


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _status(outcome: Outcome) -> Status:
    if outcome.solution is None:
        return "infeasible" if outcome.infeasible else "unknown"
    return "optimal" if outcome.proven else "feasible"


def _result(run: Run, outcome: Outcome, checked: Checked | None = None) -> Result:
    bound = outcome.objective if outcome.proven else outcome.bound
    bound = -math.inf if outcome.infeasible else bound
    points = [*run.history, (run.elapsed, outcome.objective, bound)]
    history = pd.DataFrame(points, columns=["time", "objective", "bound"], dtype=float)
    if outcome.proven:  # a solver's last bound may pass the optimum by its tolerance
        history["bound"] = history["bound"].clip(upper=bound)
    result = Result(
        status=_status(outcome),
        method=run.method,
        seed=run.seed,
        solver=run.solver,
        seconds=run.elapsed,
        history=history.replace([math.inf, -math.inf], math.nan),
        bound=_finite(bound),
        among=outcome.among,
        variables=run.size[0],
        constraints=run.size[1],
        nodes=run.nodes,
        conflicts=outcome.conflicts,
        interrupted=run.interrupted,
        notes=tuple(run.notes),
    )
    if checked is None:
        return result
    verdict = checked.verdict
    return replace(
        result,
        status="partial" if verdict.unmet else result.status,
        schedule=checked.schedule,
        objective=verdict.objective,
        measures=verdict.measures,
        breakdown=verdict.breakdown,
        unmet=verdict.unmet,
        notes=(*result.notes, *verdict.notes),
    )

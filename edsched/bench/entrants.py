"""Running one entrant on one instance: a method of ours, or a function of the user's.

Both give the facts of a `Trial`. The checker sees every schedule, and its time is not counted.
"""

import inspect
import math
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd

from edsched import problems
from edsched.core.errors import InputError, SolverError
from edsched.core.result import Result

Entrant = str | Mapping[str, Any] | Callable[..., Any]
Facts = dict[str, Any]
_FROM_A_RESULT = (
    *("status", "objective", "bound", "seconds", "variables", "constraints"),
    *("measures", "history", "schedule"),
)


def takes(function: Callable[..., Any], name: str) -> bool:
    return name in inspect.signature(function).parameters


def options_of(entrant: str | Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of ``solve`` that a method's name, or a dict, stands for."""
    if isinstance(entrant, str):
        return {"method": entrant}
    return {"method": "auto", **entrant}


def is_model(entrant: Entrant) -> bool:
    """Whether it is a formulation for a solver, and not a search with its own first schedule."""
    return not callable(entrant) and options_of(entrant)["method"].startswith(
        ("published", "milp", "cp")
    )


def makes_its_start(entrant: Entrant) -> bool:
    """A search does, and a ``milp`` that asks to."""
    if callable(entrant) or not is_model(entrant):
        return True
    options = options_of(entrant)
    return options["method"] == "milp" and bool(options.get("heuristic_start"))


def run(entrant: Entrant, instance: Any, **given: Any) -> Facts:
    """``given`` is the ``time_limit``, the ``seed`` and the ``start``."""
    package = problems.problem(problems.name_of(instance))
    if callable(entrant):
        return _run_function(entrant, package, instance, given)
    options = options_of(entrant)
    if is_model(entrant) and takes(package.solve, "heuristic_start"):
        options["heuristic_start"] = makes_its_start(entrant)
    try:
        result = package.solve(instance, **options, **given)
    except (InputError, SolverError) as refusal:
        return {"status": "refused", "note": str(refusal)}
    if result.interrupted:
        raise KeyboardInterrupt
    facts = {name: getattr(result, name) for name in _FROM_A_RESULT}
    if "in_sample" in result.measures:  # its history is of its own sample, and not of the checker's
        last = (result.seconds, result.objective, math.nan)
        facts["history"] = pd.DataFrame([last], columns=result.history.columns)
    return facts


def _run_function(
    function: Callable[..., Any], package: Any, instance: Any, given: Mapping[str, Any]
) -> Facts:
    """Its answer is the last schedule that it gives in time. One that breaks a rule ends the trial,
    or else a function could have the checker sift its guesses for nothing."""
    allowed = 1.1 * given["time_limit"] + 1  # as for our own methods
    wanted = {name: value for name, value in given.items() if takes(function, name)}
    answers = _schedules(function, instance, wanted)
    facts: Facts = {"status": "unknown"}
    points: list[tuple[float, float, float]] = []
    seconds = 0.0
    while seconds < given["time_limit"]:
        started = time.perf_counter()
        try:
            schedule = next(answers, None)
        except Exception as error:
            return {"status": "error", "note": f"{type(error).__name__}: {error}"}
        seconds += time.perf_counter() - started
        if schedule is None:
            break
        if seconds > allowed:
            facts = facts if points else {"status": "late"}
            break
        try:
            verdict = package.check(instance, schedule)
        except InputError as unreadable:
            return {"status": "broken", "note": str(unreadable), "seconds": seconds}
        if not verdict.ok:
            return {"status": "broken", "note": str(verdict.violations[0]), "seconds": seconds}
        points.append((seconds, verdict.objective, math.nan))
        facts = {"status": "feasible", "objective": verdict.objective, "measures": verdict.measures}
        facts["schedule"] = schedule.copy()
    history = pd.DataFrame(points, columns=["time", "objective", "bound"], dtype=float)
    return {**facts, "seconds": seconds, "history": history}


def _schedules(
    function: Callable[..., Any], instance: Any, options: Mapping[str, Any]
) -> Iterator[pd.DataFrame]:
    """What a function returns, or each thing that it yields."""
    returned = function(instance, **options)
    for answer in returned if isinstance(returned, Iterator) else [returned]:
        if isinstance(answer, Result) and answer.interrupted:
            raise KeyboardInterrupt
        schedule = answer.schedule if isinstance(answer, Result) else answer
        if isinstance(schedule, pd.DataFrame):
            yield schedule
        elif schedule is not None:
            raise TypeError(f"it gave a {type(schedule).__name__}, and not a DataFrame")

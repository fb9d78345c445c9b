"""The adapter for CP-SAT."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from edsched.core.errors import SolverError
from edsched.core.solving import cp_parameters, fingerprint
from edsched.core.solving.budget import POLL_SECONDS, checkpoint, cp_workers
from edsched.core.solving.run import TOLERANCE, Run

Values = cp_model.CpSolverSolutionCallback


class Model(cp_model.CpModel):
    """A model that passes a `checkpoint` whenever it is used."""

    def __getattribute__(self, name: str) -> Any:
        checkpoint()
        return super().__getattribute__(name)


def solve(
    model: cp_model.CpModel,
    run: Run,
    decode: Callable[[Values], Any],
    unit: float = 1.0,
    value_of: Callable[[Any], float] | None = None,
    **parameters: Any,
) -> None:
    """Minimize a model of the whole problem, and offer ``run`` each solution and bound.

    ``unit`` is what 1 in the model's objective is worth. The model's hints are the warm start.
    ``value_of`` gives a solution's own value, where the model's may have slack in it.
    """

    def offer(values: Values) -> None:
        solution = decode(values)
        run.offer(value_of(solution) if value_of else values.objective_value * unit, solution)

    fingerprint.built(lambda: [f"{model.proto}{sorted(parameters.items())}".encode()])
    run.size = (len(model.proto.variables), len(model.proto.constraints))
    status = search(
        model,
        run,
        on_solution=offer,
        on_bound=lambda bound: run.raise_bound(bound * unit),
        **(parameters | dict(run.wishes.cp_options)),
    )
    if status == cp_model.INFEASIBLE:
        run.refute()


def search(
    model: cp_model.CpModel,
    run: Run,
    *,
    seconds: float | None = None,
    until_solved: bool = False,
    on_solution: Callable[[Values], None] | None = None,
    on_bound: Callable[[float], None] | None = None,
    **parameters: Any,
) -> cp_model.CpSolverStatus:
    """Run CP-SAT within ``run``'s time, and record nothing in it. ``parameters`` are CP-SAT's.

    It stops after ``seconds``, but with ``until_solved`` not before it has a solution.
    Its presolve has given false answers of INFEASIBLE, so that answer is confirmed without it.
    """
    deadline = time.perf_counter() + (math.inf if seconds is None else seconds)
    parameters = {"random_seed": run.seed, **parameters, "catch_sigint_signal": False}
    parameters["num_workers"] = min(cp_workers(), parameters.get("num_workers", cp_workers()))
    status = _once(model, run, deadline, until_solved, on_solution, on_bound, parameters)
    if status == cp_model.INFEASIBLE and parameters.get("cp_model_presolve", True):
        parameters["cp_model_presolve"] = False
        status = _once(model, run, deadline, until_solved, on_solution, on_bound, parameters)
    return status


class Turn(NamedTuple):
    """How far one goal was brought down, and how far at most it could be."""

    value: int
    bound: int


def minimize_in_turn(
    model: cp_model.CpModel,
    goals: Sequence[Any],
    run: Run,
    decode: Callable[[Values], Any],
    share: float = 1.0,
) -> tuple[Any, list[Turn]]:
    """Minimize each goal without worsening those before it. None is ever below 0.

    It takes this ``share`` of the time that is left, or as much as a first solution needs.
    Returns the last solution, or None, and a turn for each goal that had one.
    """
    best: dict[str, Any] = {"solution": None}
    turns: list[Turn] = []
    deadline = run.elapsed + share * run.remaining

    def keep(values: Values) -> None:
        best["solution"], best["all"] = decode(values), list(values.response_proto.solution)
        best["value"] = values.value(goal)  # its objective_value is a float, and may be rounded

    for number, goal in enumerate(goals, 1):
        model.minimize(goal)
        bounds, best["value"] = [0.0], None
        seconds = max(0.0, deadline - run.elapsed) * (1 if number == len(goals) else 0.6)
        status = search(
            model,
            run,
            seconds=seconds,
            until_solved=not turns,
            on_solution=keep,
            on_bound=bounds.append,
        )
        if status == cp_model.INFEASIBLE:
            run.refute()
        if best["value"] is None:
            break
        bound = best["value"] if status == cp_model.OPTIMAL else math.ceil(max(bounds) - TOLERANCE)
        turns.append(Turn(best["value"], bound))
        model.add(goal <= best["value"])
        model.clear_hints()
        model.proto.solution_hint.vars.extend(range(len(best["all"])))
        model.proto.solution_hint.values.extend(best["all"])
    return best["solution"], turns


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, on_solution: Callable[[Values], None]) -> None:
        super().__init__()
        self._on_solution, self.has_solution = on_solution, False

    def on_solution_callback(self) -> None:
        self._on_solution(self)
        self.has_solution = True


def _once(
    model: cp_model.CpModel,
    run: Run,
    deadline: float,
    until_solved: bool,
    on_solution: Callable[[Values], None] | None,
    on_bound: Callable[[float], None] | None,
    parameters: dict[str, Any],
) -> cp_model.CpSolverStatus:
    if run.cut_off or run.proven:
        return cp_model.UNKNOWN
    solver = cp_model.CpSolver()
    seconds = math.inf if until_solved else max(0.0, deadline - time.perf_counter())
    solver.parameters.max_time_in_seconds = min(seconds, run.remaining)
    cp_parameters.apply(solver, parameters)
    solver.best_bound_callback = on_bound
    listener = _Listener(on_solution) if on_solution else None

    def is_enough() -> bool:
        if listener and listener.has_solution and time.perf_counter() > deadline:
            return True
        return run.cut_off or run.proven or (run.wishes.stops_at_first and run.over)

    # Python runs signal handlers only in its main thread, and only between bytecodes.
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solver.solve, model, listener)
        try:
            while not (wait([solving], POLL_SECONDS).done or is_enough()):
                pass
        finally:
            while not solving.done():
                solver.stop_search()
                wait([solving], POLL_SECONDS)
    status = solving.result()
    if status == cp_model.MODEL_INVALID:
        raise SolverError(f"CP-SAT refused the model: {model.validate() or solver.solution_info()}")
    if on_bound and status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        on_bound(solver.best_objective_bound)
    return status

"""The adapter for Pyomo models, on HiGHS or Gurobi.

`milp_matrix` compiles the model, and a child process (`milp_worker`) solves it and streams back
each incumbent and bound. Pyomo's own interfaces do not give all of warm start, history and
interrupt for both solvers. A child can also be stopped on time, where HiGHS overruns its limit, and
can have its own thread count, which HiGHS fixes for the life of a process.
"""

import math
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from edsched.core.errors import InputError, SolverError
from edsched.core.result import Result, Verdict
from edsched.core.solving import fingerprint
from edsched.core.solving.milp_matrix import Matrix
from edsched.core.solving.milp_model import Model
from edsched.core.solving.run import POLL_SECONDS, Run, cores

_GRACE_SECONDS = 0.2  # for a solver that stops on time to send its last word


def solve(
    model: Model,
    run: Run,
    decode: Callable[[Model], Any],
    value_of: Callable[[Any], float] | None = None,
    by_interior_point: bool = False,
) -> None:
    """Minimize a linear model, and offer ``run`` what ``decode`` reads from each incumbent.

    Integer variables that already have values are the warm start, which may be partial. The
    last incumbent is left in the model. ``value_of`` gives a decoded solution's true objective,
    which is below the model's when an incumbent has slack in it. ``by_interior_point`` is
    for a first LP that HiGHS' simplex method is slow on.
    """
    matrix = _matrix(model, run)
    matrix.job["first_lp"] = "ipm" if by_interior_point else "choose"
    _solve(matrix, run, lambda: decode(model), value_of)


def relax(model: Model, run: Run) -> bool:
    """Raise the run's bound by the linear relaxation. True if its optimum is left in the model."""
    return "bound" in _solve(_matrix(model, run, relaxed=True), run, decode=None)


def _matrix(model: Model, run: Run, relaxed: bool = False) -> Matrix:
    with run.building():
        matrix = Matrix(model, relaxed=relaxed)
    fingerprint.built(matrix.numbers)
    return matrix


def _solve(
    matrix: Matrix,
    run: Run,
    decode: Callable[[], Any] | None,
    value_of: Callable[[Any], float] | None = None,
) -> set[str]:
    """Returns the kinds of message that the solver sent."""
    if matrix.contradiction:
        run.refute(
            f"The model contains a trivially infeasible constraint, '{matrix.contradiction}'."
        )
        return set()
    run.size, best, heard = matrix.size, math.inf, set()
    with closing(stream(matrix.job, run)) as messages:
        for kind, value, solution in messages:
            heard.add(kind)
            if kind == "incumbent" and value < best:
                best = value
                matrix.load(solution)
                if decode:
                    decoded = decode()
                    run.offer(value_of(decoded) if value_of else value, decoded)
            elif kind == "bound":
                run.raise_bound(value)
            elif kind == "infeasible":
                run.refute()
    return heard


def solve_users_model(
    model: Model,
    run: Run,
    tabulate: Callable[[Model], pd.DataFrame],
    check: Callable[[pd.DataFrame], Verdict],
    needs: str,
) -> Result:
    """Solve a model that may have any rules and objective, and report what the checker says.

    ``needs`` names a component that the problem's own models have and that ``tabulate`` reads.
    """
    if not isinstance(model, pyo.ConcreteModel) or not hasattr(model, needs):
        raise InputError("model: expected a Pyomo model from this problem's model() function.")
    run.method, run.has_own_objective, matrix = f"model ({model.name})", True, None
    with run:
        with run.building():
            matrix = Matrix(model, rescale=True)
        _solve(matrix, run, lambda: tabulate(model))
    result = run.result(lambda schedule: schedule, check)
    if matrix is None:
        return result
    if result.schedule is not None and (broken := matrix.broken()):
        note = f"{broken} holds only within the solver's tolerance. Make its big M smaller."
        result = replace(result, status="feasible", notes=(*result.notes, note))
    unit = matrix.unit
    bound, value = (x and unit * x for x in (result.bound, result.model_objective))
    history = result.history * [1, unit, unit]
    return replace(result, history=history, bound=bound, model_objective=value)


def stream(job: dict[str, Any], run: Run) -> Any:
    """The child's messages, ``(kind, value, solution)``, until it ends or the run is over.

    If the child dies, the run gets a note, and keeps what it holds.
    """
    settings = {"solver": run.solver, "deadline": time.time() + run.remaining, "seed": run.seed}
    job = {"threads": cores()} | settings | job
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    last_words = deque([b"It may have run out of memory."], maxlen=1)
    child: Any = subprocess.Popen(
        [sys.executable, "-P", str(Path(__file__).with_name("milp_worker.py"))],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,  # Ctrl-C is for the parent to act on
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # likewise, on Windows
    )
    courier = threading.Thread(target=_relay, args=(child, job, inbox), daemon=True)
    listener = threading.Thread(target=last_words.extend, args=(child.stderr,), daemon=True)
    courier.start()
    listener.start()
    try:
        for kind, value, solution in _while_running(inbox, run):
            if kind == "error":
                raise SolverError(value)
            if kind == "died":
                listener.join(timeout=1)
                cause = last_words[0].decode(errors="replace").strip()
                run.notes.append(f"The solver {run.solver} stopped unexpectedly. {cause}")
                return
            yield kind, value, solution
    finally:
        child.kill()
        courier.join()
        listener.join()
        with suppress(OSError), child:  # closes the pipes and waits
            pass


def _while_running(inbox: queue.SimpleQueue[Any], run: Run) -> Iterator[Any]:
    while not run.proven and run.elapsed < run.time_limit + _GRACE_SECONDS:
        try:
            message = inbox.get(timeout=POLL_SECONDS)
        except queue.Empty:
            if run.over and run.remaining:
                return
            continue
        if message[0] == "done":
            return
        yield message


def _relay(child: Any, job: dict[str, Any], inbox: queue.SimpleQueue[Any]) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        pickle.dump(job, child.stdin)
        child.stdin.flush()
        while True:
            inbox.put(pickle.load(child.stdout))
    inbox.put(("died", None, None))

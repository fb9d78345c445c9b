"""The adapter for Pyomo models, on HiGHS or Gurobi.

Pyomo compiles the model to a matrix, and a child process (`milp_worker`) solves it and streams back
each incumbent and bound. Pyomo's own interfaces do not give all of warm start, history and
interrupt for both solvers. A child can also be stopped on time, where HiGHS overruns its limit, and
can have its own thread count, which HiGHS fixes for the life of a process.
"""

import math
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from edsched.core.errors import InputError, SolverError
from edsched.core.result import Result, Verdict
from edsched.core.run import POLL_SECONDS, Run, cores

Model = Any  # Pyomo models gain their attributes at run time
_GRACE_SECONDS = 0.2  # for a solver that stops on time to send its last word


def solve(
    model: Model,
    run: Run,
    decode: Callable[[Model], Any],
    value_of: Callable[[Any], float] | None = None,
) -> None:
    """Minimize a linear model, and offer ``run`` what ``decode`` reads from each incumbent.

    Integer variables that already have values are the warm start, which may be partial. The
    last incumbent is left in the model. ``value_of`` gives a decoded solution's true objective,
    which is below the model's when an incumbent has slack in it.
    """
    try:
        with run.abortable():
            columns, job = _compile(model)
    except InfeasibleConstraintException as error:
        run.refute(f"The {error}.")
        return
    run.size = (len(columns), len(job["row_lower"]))
    best = math.inf
    with closing(stream(job, run)) as messages:
        for kind, value, solution in messages:
            if kind == "incumbent" and value < best:
                best = value
                rounded = np.where(job["integer"], np.round(solution), solution)
                for variable, number in zip(columns, rounded.tolist(), strict=True):
                    variable.set_value(number, skip_validation=True)
                decoded = decode(model)
                run.offer(value_of(decoded) if value_of else value, decoded)
            elif kind == "bound":
                run.raise_bound(value)
            elif kind == "infeasible":
                run.refute()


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
    run.method = f"model ({model.name})"
    with run:
        solve(model, run, tabulate)
    result = run.result(lambda schedule: schedule, check, users_model=True)
    if _objective(model).sense == pyo.minimize:
        return result
    history = result.history * [1, -1, -1]
    bound, value = (None if x is None else 0 - x for x in (result.bound, result.model_objective))
    return replace(result, history=history, bound=bound, model_objective=value)


def _objective(model: Model) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(
            f"The model has {len(objectives)} active objectives, and needs one. "
            "To replace the objective, call model.objective.deactivate() and add yours."
        )
    return objectives[0]


def _compile(model: Model) -> tuple[list[Any], dict[str, Any]]:
    """The model's variables, and the model as arrays that always minimize."""
    _objective(model)
    try:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM
        )
    except ValueError as error:
        raise InputError(f"Only linear models can be solved. {error}") from None
    columns = form.columns
    sense = np.array([row.bound_type for row in form.rows], dtype=int)
    rhs = np.asarray(form.rhs, dtype=float)
    bounds = np.array([v.bounds for v in columns], dtype=float).reshape(-1, 2)  # None is NaN
    integer = np.array([v.is_integer() for v in columns], dtype=bool)
    values = np.array([v.value for v in columns], dtype=float)
    return columns, {
        "cost": form.c.toarray()[0],
        "offset": float(form.c_offset[0]),
        "matrix": (form.A.data, form.A.indices, form.A.indptr),
        "row_lower": np.where(sense <= 0, rhs, -math.inf),
        "row_upper": np.where(sense >= 0, rhs, math.inf),
        "lower": np.where(np.isnan(bounds[:, 0]), -math.inf, bounds[:, 0]),
        "upper": np.where(np.isnan(bounds[:, 1]), math.inf, bounds[:, 1]),
        "integer": integer,
        "start": np.where(integer, values, math.nan),
    }


def stream(job: dict[str, Any], run: Run) -> Any:
    """The child's messages, ``(kind, value, solution)``, until it ends or the run is over."""
    settings = {"solver": run.solver, "deadline": time.time() + run.remaining, "seed": run.seed}
    job = {"threads": cores()} | settings | job
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    with tempfile.TemporaryFile() as errors:
        child = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("milp_worker.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            start_new_session=True,  # Ctrl-C is for the parent to act on
        )
        courier = threading.Thread(target=_relay, args=(child, job, inbox), daemon=True)
        courier.start()
        try:
            for kind, value, solution in _while_running(inbox, run):
                if kind == "error":
                    raise SolverError(value)
                if kind == "died":
                    errors.seek(0)
                    last_words = errors.read().decode(errors="replace").strip().splitlines()[-1:]
                    cause = last_words[0] if last_words else "It may have run out of memory."
                    raise SolverError(f"The solver {run.solver} stopped unexpectedly. {cause}")
                yield kind, value, solution
        finally:
            child.kill()
            courier.join()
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


def _warm_up() -> None:
    """Pyomo sets its compiler up on first use, and a time limit that broke into that would leave it
    half done for the life of the process."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=pyo.Binary)
    model.rule, model.objective = pyo.Constraint(expr=model.x <= 1), pyo.Objective(expr=model.x)
    _compile(model)


_warm_up()

"""The adapter for Pyomo models, on any of the MILP solvers.

`matrix` compiles the model, and a child process (`milp_solvers`) solves it and streams back
each incumbent and bound, which Pyomo's own interfaces do not. A child can also be stopped on time,
where HiGHS overruns its limit, and can have its own thread count, which HiGHS fixes for the life
of a process.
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
from typing import Any

from edsched.core import console
from edsched.core.errors import SolverError
from edsched.core.solving import fingerprint, milp_solvers
from edsched.core.solving.budget import POLL_SECONDS, cores, cp_workers
from edsched.core.solving.milp.matrix import Matrix
from edsched.core.solving.milp_solvers.job import Job
from edsched.core.solving.run import Run

Model = Any  # Pyomo models gain their attributes at run time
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
    matrix.job = replace(matrix.job, by_interior_point=by_interior_point)
    solve_matrix(matrix, run, lambda: decode(model), value_of)


def relax(model: Model, run: Run) -> bool:
    """Raise the run's bound by the linear relaxation. True if its optimum is left in the model."""
    return "bound" in solve_matrix(_matrix(model, run, relaxed=True), run, decode=None)


def _matrix(model: Model, run: Run, relaxed: bool = False) -> Matrix:
    matrix = run.in_time(Matrix, model, relaxed=relaxed)
    fingerprint.built(matrix.numbers)
    return matrix


def solve_matrix(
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
    run.nodes = run.nodes or 0
    earlier_nodes = run.nodes
    with closing(stream(matrix.job, run)) as messages:
        for kind, value, vector in messages:
            heard.add(kind)
            if kind == "incumbent" and value < best:
                best = value
                matrix.load(vector)
                if decode:
                    decoded = decode()
                    run.offer(value_of(decoded) if value_of else value, decoded)
            elif kind == "bound":
                run.raise_bound(value)
            elif kind == "infeasible":
                run.refute()
            elif kind == "nodes":
                run.nodes = earlier_nodes + value
            elif kind == "duals":
                matrix.load_duals(*vector)
    return heard


def stream(job: Job, run: Run) -> Any:
    """The child's messages, ``(kind, value, solution)``, until it ends or the run is over.

    If the child dies, the run gets a note, and keeps what it holds.
    """
    job = replace(
        job,
        solver=run.solver,
        options=dict(run.wishes.milp_options),
        deadline=time.time() + run.remaining,
        seed=run.seed,
        threads=cp_workers() if run.solver == "cp-sat" else cores(),
    )
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    last_words = deque([b"It may have run out of memory."], maxlen=1)
    child: Any = subprocess.Popen(
        worker_command(),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,  # Ctrl-C is for the parent to act on
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # likewise, on Windows
    )

    def listen() -> None:
        for line in child.stderr:
            last_words.append(line)
            if job.options:  # which may have turned the solver's log on
                console.say(line.decode(errors="replace").rstrip())

    courier = threading.Thread(target=_relay, args=(child, job, inbox), daemon=True)
    listener = threading.Thread(target=listen, daemon=True)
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


def worker_command() -> list[str]:
    """It finds its modules where this process does."""
    worker = f"{milp_solvers.__name__}.worker"
    code = f"import sys; sys.path[:] = sys.argv[1:]; from {worker} import main; main()"
    return [sys.executable, "-P", "-c", code, *map(str, sys.path)]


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


def _relay(child: Any, job: Job, inbox: queue.SimpleQueue[Any]) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        pickle.dump(job, child.stdin)
        child.stdin.flush()
        while True:
            inbox.put(pickle.load(child.stdout))
    inbox.put(("died", None, None))

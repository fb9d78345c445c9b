"""The child process of `milp`: a `Job` on standard input, and messages on standard output."""

import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from edsched.core.errors import SolverError
from edsched.core.solving.milp_solvers import adapter, highs
from edsched.core.solving.milp_solvers.job import Floats, Job, Outbox, Trial

_NODES_FOR_A_START = 500  # what HiGHS itself would give it
_GIVE_DUALS = ("highs", "gurobi")


def solve(job: Job, out: Outbox) -> None:
    if not len(job.cost):
        return out.finish(job.offset, np.empty(0), bound=job.offset, nodes=0)
    if not job.integer.any() and job.solver not in _GIVE_DUALS:
        out.send("solved by HiGHS", None, None)
        job = replace(job, solver="highs", options={})
    try:
        solver = adapter(job.solver).solve
    except SolverError as error:
        return out.error(str(error))
    solver(replace(job, start=_completed_start(job, out)), out)


def _completed_start(job: Job, out: Outbox) -> Floats | None:
    """A whole solution with the start's integers, if HiGHS finds one. So every solver starts alike.

    Given a part of one, HiGHS would solve a restricted problem and report its bounds as ours.
    """
    if job.start is None:
        return None
    start = job.start.round()
    held = np.isclose(start, job.start, rtol=0, atol=1e-6) & (abs(start) < 1e15)
    held &= (job.lower <= start) & (start <= job.upper)
    if not held.any():
        return None
    trial = Trial()

    def pass_on(kind: str, value: Any, vector: Any) -> None:
        trial.send(kind, value, vector)
        if kind == "incumbent":
            out.incumbent(value, vector)

    briefly = {"mip_max_nodes": _NODES_FOR_A_START}
    highs.solve(replace(job.fixing(held, start), options=briefly), Outbox(pass_on))
    if trial.solution is None:
        if "infeasible" in trial.heard:
            out.send("infeasible start", None, None)
        return None
    return np.where(job.integer, trial.solution.round(), trial.solution)


def _end_with_parent(out: Outbox) -> None:
    """Write until nobody reads. To wait on standard input would block imports on Windows."""
    with suppress(OSError):
        while True:
            time.sleep(0.2)
            out.send("alive", None, None)
    os._exit(1)


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # a cluster sends its stop to every process
        signal.signal(number, signal.SIG_IGN)
    pipe, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # whatever a solver prints stays out of the messages

    def send(kind: str, value: Any, vector: Any) -> None:
        with lock:
            pickle.dump((kind, value, vector), pipe)
            pipe.flush()

    job, out = pickle.load(sys.stdin.buffer), Outbox(send)
    threading.Thread(target=_end_with_parent, args=(out,), daemon=True).start()
    solve(job, out)
    send("done", None, None)

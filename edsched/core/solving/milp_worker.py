"""The child process of `milp`: a matrix on standard input, messages on standard output.

It runs as a script and imports nothing from edsched, so that it starts in a tenth of a second.
"""

import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np

_ABSOLUTE_GAP = 1e-7
_NODES_FOR_A_START = 500  # what both solvers would give it


class Outbox:
    """Sends messages to the parent."""

    def __init__(self, pipe: BinaryIO) -> None:
        self._pipe = pipe
        self._lock = threading.Lock()
        self._bound, self._bound_sent_at = -np.inf, 0.0

    def send(self, kind: str, value: Any = None, solution: Any = None) -> None:
        with self._lock:
            pickle.dump((kind, value, solution), self._pipe)
            self._pipe.flush()

    def bound(self, value: float) -> None:
        """Send a bound that has risen, at most ten times a second."""
        if max(self._bound, -1e30) < value < 1e30 and time.monotonic() - self._bound_sent_at > 0.1:
            self._bound, self._bound_sent_at = value, time.monotonic()
            self.send("bound", value)


class Trial(Outbox):
    """For a restricted problem. Its solutions are the whole problem's too, and nothing else is."""

    def __init__(self, out: Outbox) -> None:
        self._out, self._best, self.solution = out, np.inf, None

    def send(self, kind: str, value: Any = None, solution: Any = None) -> None:
        if kind == "incumbent" and value < self._best:
            self._best, self.solution = value, solution
            self._out.send(kind, value, solution)

    def bound(self, value: float) -> None:
        pass


def solve(job: dict[str, Any], out: Outbox) -> None:
    """Complete the start first, so that a solver only ever starts from a whole solution.

    Given any other, HiGHS solves a restricted problem, and reports its bounds as if they were ours.
    """
    if not len(job["cost"]):
        out.send("incumbent", job["offset"], np.empty(0))
        return out.send("bound", job["offset"])
    solver = {"highs": solve_with_highs, "gurobi": solve_with_gurobi}[job["solver"]]
    lower, upper, start, trial = job["lower"], job["upper"], job["start"].round(), Trial(out)
    held = np.isclose(start, job["start"], rtol=0, atol=1e-6) & (abs(start) < 1e15)
    held &= (lower <= start) & (start <= upper)
    if held.any():
        bounds = {"lower": np.where(held, start, lower), "upper": np.where(held, start, upper)}
        solver(job | bounds | {"start": None, "nodes": _NODES_FOR_A_START}, trial)
    if (whole := trial.solution) is not None:
        whole = np.where(job["integer"], np.round(whole), whole)
    solver(job | {"start": whole}, out)


def seconds_left(job: dict[str, Any]) -> float:
    return max(0.0, job["deadline"] - time.time())


def solve_with_highs(job: dict[str, Any], out: Outbox) -> None:
    import highspy

    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "time_limit": seconds_left(job),
        "random_seed": job["seed"],
        "threads": job["threads"],
        "mip_max_nodes": job.get("nodes", highspy.kHighsIInf),
        "mip_lp_solver": job.get("first_lp", "choose"),
        "mip_rel_gap": 0.0,
        "mip_abs_gap": _ABSOLUTE_GAP,
    }
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refused the option {name} = {value}")
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = len(job["cost"]), len(job["row_lower"])
    lp.col_cost_, lp.offset_ = job["cost"], job["offset"]
    lp.col_lower_, lp.col_upper_ = job["lower"], job["upper"]
    lp.row_lower_, lp.row_upper_ = job["row_lower"], job["row_upper"]
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_ = job["matrix"]
    is_mip = job["integer"].any()
    if is_mip:
        lp.integrality_ = [highspy.HighsVarType(int(flag)) for flag in job["integer"]]
    if highs.passModel(lp) == highspy.HighsStatus.kError:
        return out.send("error", "HiGHS refused the model. Look for huge or undefined numbers.")
    if (start := job["start"]) is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)

    def on_incumbent(event: Any) -> None:
        found = event.data_out
        out.send("incumbent", found.objective_function_value, np.array(found.mip_solution))

    def on_progress(event: Any) -> None:
        out.bound(event.data_out.mip_dual_bound)

    highs.cbMipImprovingSolution.subscribe(on_incumbent)
    highs.cbMipInterrupt.subscribe(on_progress)
    highs.run()
    status, info, statuses = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
    if status == statuses.kUnboundedOrInfeasible:
        highs.setOptionValue("presolve", "off")
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
    if status == statuses.kInfeasible:
        return out.send("infeasible")
    if status not in (statuses.kOptimal, statuses.kTimeLimit):
        return out.send("error", f"HiGHS ended with: {highs.modelStatusToString(status)}.")
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        values = np.array(highs.getSolution().col_value)
        out.send("incumbent", info.objective_function_value, values)
    if status == statuses.kOptimal:
        out.send("bound", info.objective_function_value)
    elif is_mip:
        out.send("bound", info.mip_dual_bound)


def solve_with_gurobi(job: dict[str, Any], out: Outbox) -> None:
    try:
        import gurobipy
    except ImportError:
        return out.send(
            "error", "Gurobi is not installed. Install gurobipy, or use HiGHS: --solver highs."
        )
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
            _optimize(model, gurobipy.GRB, job, out)
    except gurobipy.GurobiError as error:
        why = str(error).rstrip(".")
        if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            why = (
                "its free licence allows 2,000 variables and 2,000 constraints, and the model "
                f"has {len(job['cost']):,} and {len(job['row_lower']):,}"
            )
        out.send("error", f"Gurobi refused: {why}. HiGHS needs no licence: use --solver highs.")


def _optimize(model: Any, grb: Any, job: dict[str, Any], out: Outbox) -> None:
    from scipy.sparse import csr_array

    lower, upper = job["row_lower"], job["row_upper"]
    kinds = np.where(job["integer"], "I", "C")
    x = model.addMVar(len(kinds), job["lower"], job["upper"], job["cost"], kinds)
    model.ObjCon = job["offset"]
    model.addMConstr(
        csr_array(job["matrix"], shape=(len(lower), len(kinds))),
        x,
        np.where(lower == upper, "=", np.where(np.isinf(lower), "<", ">")),
        np.where(np.isinf(lower), upper, lower),
    )
    if job["start"] is not None:
        x.Start = job["start"]
    model.Params.NodeLimit = job.get("nodes", grb.INFINITY)
    model.Params.TimeLimit = seconds_left(job)
    model.Params.Seed = job["seed"]
    model.Params.Threads = job["threads"]
    model.Params.MIPGap = 0
    model.Params.MIPGapAbs = _ABSOLUTE_GAP
    model.Params.DualReductions = 0  # so that infeasible and unbounded are told apart

    def callback(_model: Any, where: int) -> None:
        if where == grb.Callback.MIPSOL:
            out.send("incumbent", model.cbGet(grb.Callback.MIPSOL_OBJ), model.cbGetSolution(x))
        elif where == grb.Callback.MIP:
            out.bound(model.cbGet(grb.Callback.MIP_OBJBND))

    model.optimize(callback)
    if model.Status == grb.INFEASIBLE:
        return out.send("infeasible")
    if model.Status not in (grb.OPTIMAL, grb.TIME_LIMIT):
        why = "Unbounded" if model.Status == grb.UNBOUNDED else f"status {model.Status}"
        return out.send("error", f"Gurobi ended with: {why}.")
    if model.SolCount:
        out.send("incumbent", model.ObjVal, x.X)
    if model.Status == grb.OPTIMAL:
        out.send("bound", model.ObjVal)
    elif model.IsMIP and abs(model.ObjBound) < 1e30:
        out.send("bound", model.ObjBound)


def _end_with_parent(out: Outbox) -> None:
    """Write until nobody reads. To wait on standard input would block imports on Windows."""
    with suppress(OSError):
        while True:
            time.sleep(0.2)
            out.send("alive")
    os._exit(1)


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # a cluster sends its stop to every process
        signal.signal(number, signal.SIG_IGN)
    out = Outbox(os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)  # whatever a solver prints stays out of the messages
    job = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, args=(out,), daemon=True).start()
    solve(job, out)
    out.send("done")


if __name__ == "__main__":
    main()

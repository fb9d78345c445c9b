"""Gurobi, which is an extra and needs a licence."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from edsched.core.errors import InputError, SolverError, known_option
from edsched.core.solving.milp_solvers.job import ABSOLUTE_GAP, Job, Outbox

try:
    import gurobipy
    from gurobipy import GRB
except ImportError:
    raise SolverError(
        "Gurobi is not installed. Install gurobipy, or use HiGHS: --solver highs."
    ) from None

_ENDS_WELL = (
    GRB.OPTIMAL,
    GRB.TIME_LIMIT,
    GRB.NODE_LIMIT,
    GRB.ITERATION_LIMIT,
    GRB.SOLUTION_LIMIT,
    GRB.WORK_LIMIT,
    GRB.USER_OBJ_LIMIT,
)


def check_options(options: dict[str, Any]) -> None:
    """Gurobi itself takes a name in any letter case."""
    names = {name.lower(): name for name in dir(GRB.Param)}
    with gurobipy.Env(empty=True) as environment:
        for name, value in options.items():
            known_option("Gurobi", names.get(name.lower(), name), names.values())
            environment.setParam("OutputFlag", 0)
            try:
                environment.setParam(name, value)
            except (gurobipy.GurobiError, TypeError, ValueError):
                raise InputError(f"options: Gurobi does not take {value!r} for {name}.") from None


def solve(job: Job, out: Outbox) -> None:
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
            _optimize(model, job, out)
    except gurobipy.GurobiError as error:
        why = str(error).rstrip(".")
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            why = (
                "its free licence allows 2,000 variables and 2,000 constraints, and the model "
                f"has {len(job.cost):,} and {len(job.row_lower):,}"
            )
        out.error(f"Gurobi refused: {why}. HiGHS needs no licence: use --solver highs.")


def _optimize(model: Any, job: Job, out: Outbox) -> None:
    lower, upper = job.row_lower, job.row_upper
    kinds = np.where(job.integer, "I", "C")
    x = model.addMVar(len(kinds), job.lower, job.upper, job.cost, kinds)
    model.ObjCon = job.offset
    rows = model.addMConstr(
        csr_array(job.matrix, shape=(len(lower), len(kinds))),
        x,
        np.where(lower == upper, "=", np.where(np.isinf(lower), "<", ">")),
        np.where(np.isinf(lower), upper, lower),
    )
    if job.start is not None:
        x.Start = job.start
    ours = {
        "TimeLimit": job.seconds_left,
        "Seed": job.seed,
        "Threads": job.threads,
        "MIPGap": 0,
        "MIPGapAbs": ABSOLUTE_GAP,
        "DualReductions": 0,  # so that infeasible and unbounded are told apart
    }
    for name, value in (ours | job.options).items():
        model.setParam(name, value)

    def callback(_model: Any, where: int) -> None:
        asked = GRB.Callback
        if where == asked.MIPSOL:
            out.incumbent(model.cbGet(asked.MIPSOL_OBJ), model.cbGetSolution(x))
        elif where == asked.MIP:
            out.progress(model.cbGet(asked.MIP_OBJBND), model.cbGet(asked.MIP_NODCNT))

    model.optimize(callback)
    if model.Status == GRB.INFEASIBLE:
        return out.infeasible()
    if model.Status not in _ENDS_WELL:
        why = "Unbounded" if model.Status == GRB.UNBOUNDED else f"status {model.Status}"
        return out.error(f"Gurobi ended with: {why}.")
    value, solution = (model.ObjVal, x.X) if model.SolCount else (np.inf, None)
    if model.IsMIP:
        out.finish(value, solution, model.ObjBound, model.NodeCount)
    elif model.Status == GRB.OPTIMAL:
        out.duals(rows.Pi if len(lower) else np.empty(0), x.RC)
        out.finish(value, solution, bound=value, nodes=0)

"""SCIP, through PySCIPOpt."""

from itertools import pairwise
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE

from edsched.core.errors import InputError, known_option
from edsched.core.solving.milp_solvers.job import ABSOLUTE_GAP, Floats, Job, Outbox


def check_options(options: dict[str, Any]) -> None:
    model = pyscipopt.Model()
    model.hideOutput()
    for name, value in options.items():
        known_option("SCIP", name, model.getParams())
        try:
            model.setParam(name, value)
        except (TypeError, ValueError, AttributeError):
            raise InputError(f"options: SCIP does not take {value!r} for {name}.") from None


def solve(job: Job, out: Outbox) -> None:
    model, variables = _model(job)
    ours = {
        "display/verblevel": 0,
        "limits/time": job.seconds_left,
        "limits/absgap": ABSOLUTE_GAP,
        "randomization/randomseedshift": job.seed,
        "misc/catchctrlc": False,
    }
    model.setParams(ours | job.options)
    if job.start is not None:
        start = model.createSol()
        for variable, value in zip(variables, job.start.tolist(), strict=True):
            model.setSolVal(start, variable, value)
        model.addSol(start)

    def best() -> tuple[float, Floats]:
        found = model.getBestSol()
        return model.getSolObjVal(found), np.array([found[x] for x in variables])

    def on_event(_model: Any, event: Any) -> None:
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            out.incumbent(*best())
        else:
            out.progress(model.getDualbound(), model.getNTotalNodes())

    events = [
        SCIP_EVENTTYPE.BESTSOLFOUND,
        SCIP_EVENTTYPE.DUALBOUNDIMPROVED,
        SCIP_EVENTTYPE.NODESOLVED,
    ]
    model.attachEventHandlerCallback(on_event, events)
    model.optimizeNogil()
    if model.getStatus() == "infeasible":  # which its handling of symmetry has said falsely
        model.freeTransform()
        model.setParams({"misc/usesymmetry": 0, "limits/time": job.seconds_left})
        model.optimizeNogil()
    if model.getStatus() == "inforunbd":  # with no objective it cannot be unbounded
        model.freeTransform()
        model.setObjective(0)
        model.optimizeNogil()
        if model.getNSols():
            return out.error("SCIP ended with: Unbounded.")
    if model.getStatus() == "infeasible":
        return out.infeasible()
    if model.getStatus() == "unbounded":
        return out.error("SCIP ended with: Unbounded.")
    value, solution = best() if model.getNSols() else (np.inf, None)
    out.finish(value, solution, model.getDualbound(), model.getNTotalNodes())


def _model(job: Job) -> tuple[Any, list[Any]]:
    model = pyscipopt.Model()
    variables = [
        model.addVar(vtype="I" if is_integer else "C", lb=_finite(low), ub=_finite(high), obj=cost)
        for is_integer, low, high, cost in zip(
            job.integer, job.lower, job.upper, job.cost, strict=True
        )
    ]
    model.addObjoffset(job.offset)
    terms = [pyscipopt.scip.Term(variable) for variable in variables]
    factors, columns, begins = (part.tolist() for part in job.matrix)
    for (first, end), low, high in zip(pairwise(begins), job.row_lower, job.row_upper, strict=True):
        body = pyscipopt.Expr({terms[columns[k]]: factors[k] for k in range(first, end)})
        model.addCons(pyscipopt.ExprCons(body, _finite(low), _finite(high)))
    return model, variables


def _finite(limit: float) -> float | None:
    return float(limit) if np.isfinite(limit) else None

"""HiGHS, the default solver."""

from typing import Any

import highspy
import numpy as np

from edsched.core.errors import InputError, known_option
from edsched.core.solving.milp_solvers.job import ABSOLUTE_GAP, Job, Outbox

_Status = highspy.HighsModelStatus
_ENDS_WELL = (
    _Status.kOptimal,
    _Status.kTimeLimit,
    _Status.kIterationLimit,
    _Status.kSolutionLimit,
    _Status.kObjectiveTarget,
)
_CHANGE_THE_PROBLEM = ("objective_bound", "solve_relaxation")


def check_options(options: dict[str, Any]) -> None:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for name, value in options.items():
        if highs.getOptionType(name)[0] != highspy.HighsStatus.kOk:
            known_option("HiGHS", name, dir(highspy.HighsOptions))
        if name in _CHANGE_THE_PROBLEM:
            raise InputError(f"options: {name} would change the problem. Change the model instead.")
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise InputError(f"options: HiGHS does not take {value!r} for {name}.")


def solve(job: Job, out: Outbox) -> None:
    highs = _configured(job)
    if highs.passModel(_model(job)) == highspy.HighsStatus.kError:
        return out.error("HiGHS refused the model. Look for huge or undefined numbers.")
    if job.start is not None:
        highs.setSolution(len(job.start), np.arange(len(job.start), dtype=np.int32), job.start)

    def on_incumbent(event: Any) -> None:
        found = event.data_out
        out.incumbent(found.objective_function_value, np.array(found.mip_solution))

    def on_progress(event: Any) -> None:
        out.progress(event.data_out.mip_dual_bound, event.data_out.mip_node_count)

    highs.cbMipImprovingSolution.subscribe(on_incumbent)
    highs.cbMipInterrupt.subscribe(on_progress)
    highs.run()
    if highs.getModelStatus() == _Status.kUnboundedOrInfeasible:
        highs.setOptionValue("presolve", "off")
        highs.run()
    _report(highs, job, out)


def _configured(job: Job) -> highspy.Highs:
    highs = highspy.Highs()
    ours = {
        "output_flag": False,
        "time_limit": job.seconds_left,
        "random_seed": job.seed,
        "threads": job.threads,
        "mip_lp_solver": "ipm" if job.by_interior_point else "choose",
        "mip_rel_gap": 0.0,
        "mip_abs_gap": ABSOLUTE_GAP,
    }
    for name, value in (ours | job.options).items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refused the option {name} = {value}")
    return highs


def _model(job: Job) -> highspy.HighsLp:
    lp: Any = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = len(job.cost), len(job.row_lower)
    lp.col_cost_, lp.offset_ = job.cost, job.offset
    lp.col_lower_, lp.col_upper_ = job.lower, job.upper
    lp.row_lower_, lp.row_upper_ = job.row_lower, job.row_upper
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_ = job.matrix
    if job.integer.any():
        lp.integrality_ = [highspy.HighsVarType(int(flag)) for flag in job.integer]
    return lp


def _report(highs: highspy.Highs, job: Job, out: Outbox) -> None:
    status, info, found = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    if status == _Status.kInfeasible:
        return out.infeasible()
    if status not in _ENDS_WELL:
        return out.error(f"HiGHS ended with: {highs.modelStatusToString(status)}.")
    value, solution = info.objective_function_value, None
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        solution = np.array(found.col_value)
    if job.integer.any():
        out.finish(value, solution, info.mip_dual_bound, info.mip_node_count)
    elif status == _Status.kOptimal:
        out.duals(np.array(found.row_dual), np.array(found.col_dual))
        out.finish(value, solution, bound=value, nodes=0)
    else:
        out.finish(value, solution, bound=-np.inf, nodes=0)

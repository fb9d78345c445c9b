"""CP-SAT as a MILP solver.

CP-SAT knows only integers. Left to itself it would keep each continuous variable to a grid, which
can cut off the optimum and give a false proof. So it is given a relaxation instead:

1. A continuous variable counts in steps of a millionth, the other solvers' tolerance.
2. Each row is scaled to whole coefficients, and widened by the most that rounding can move it.
3. For each solution that CP-SAT finds, an LP with the integers fixed gives the exact one.

A variable with no bound of its own is kept within a million, or a thousand times its value in the
linear relaxation if that is more.
"""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from edsched.core.solving import cp_parameters
from edsched.core.solving.milp_solvers import highs
from edsched.core.solving.milp_solvers.job import Floats, Job, Outbox, Trial

_GRID = 10**6  # steps in one unit of a continuous variable
_REACH = 1e6
_MOST_ACTIVITY = 2.0**60  # of a row, in 64-bit integers
_ROUND_OFF = 1e-7  # by which a row may be broken
_PROOF_TOLERANCE = 1e-5  # relative: what the widened rows may cost the bound

check_options = cp_parameters.check


def solve(job: Job, out: Outbox) -> None:
    if not np.isfinite([job.lower, job.upper]).all():
        relaxation = _linear_program(job)
        if "error" in relaxation.heard and _is_feasible(job):
            return out.error(relaxation.heard["error"])
        if relaxation.solution is None:
            return out.infeasible() if job.seconds_left else None
        reach = np.maximum(_REACH, 1000 * abs(relaxation.solution)).round()
        lower = np.where(np.isinf(job.lower), np.minimum(job.upper, 0) - reach, job.lower)
        upper = np.where(np.isinf(job.upper), np.maximum(job.lower, 0) + reach, job.upper)
        job = replace(job, lower=lower, upper=upper)
    if (job.lower > job.upper).any():
        return out.infeasible()
    _Search(job, out).run()


def _linear_program(job: Job) -> Trial:
    trial = Trial()
    highs.solve(replace(job, integer=np.zeros_like(job.integer), start=None, options={}), trial)
    return trial


def _is_feasible(job: Job) -> bool:
    trial = Trial()
    solve(replace(job, cost=np.zeros_like(job.cost)), trial)
    return "infeasible" not in trial.heard


class _Search(cp_model.CpSolverSolutionCallback):
    def __init__(self, job: Job, out: Outbox) -> None:
        super().__init__()
        self.job, self.out = job, out
        self.steps = np.where(job.integer, 1, _GRID)
        self.best, self.nodes = Trial(), 0
        self.last_integers: Floats | None = None
        self.objective_error = abs(job.cost[~job.integer]).sum() / (2 * _GRID)

    def run(self) -> None:
        job, model = self.job, _model(self.job, self.steps)
        for presolve in (True, False):  # presolve has given false answers of infeasible
            solver = cp_model.CpSolver()
            ours = {
                "max_time_in_seconds": job.seconds_left,
                "random_seed": job.seed,
                "num_workers": max(1, job.threads),
                "catch_sigint_signal": False,
                "absolute_gap_limit": 0,
                "cp_model_presolve": presolve,
            }
            if job.node_limit:
                ours["max_number_of_conflicts"] = job.node_limit
            cp_parameters.apply(solver, ours | job.options)
            solver.best_bound_callback = self.on_bound
            status = solver.solve(model, self)
            if status != cp_model.INFEASIBLE:
                break
        if status == cp_model.INFEASIBLE:
            self.out.infeasible()
        elif status == cp_model.MODEL_INVALID:
            self.out.error(f"CP-SAT refused the model: {solver.solution_info()}")
        elif status != cp_model.UNKNOWN:
            bound = solver.best_objective_bound - self.objective_error
            gap = self.best.value - bound
            if status == cp_model.OPTIMAL and gap <= _PROOF_TOLERANCE * max(1, abs(bound)):
                bound = self.best.value
            self.out.finish(self.best.value, self.best.solution, bound, solver.num_branches)

    def on_bound(self, bound: float) -> None:
        self.out.progress(bound - self.objective_error, self.nodes)

    def on_solution_callback(self) -> None:
        job, self.nodes = self.job, self.num_branches
        solution = np.array(self.response_proto.solution) / self.steps
        if np.array_equal(solution[job.integer], self.last_integers):  # type: ignore[arg-type]
            return
        self.last_integers, value = solution[job.integer], job.offset + job.cost @ solution
        if not job.integer.all():
            exact = _linear_program(job.fixing(job.integer, solution))
            if exact.solution is None:
                return
            value, solution = exact.value, exact.solution
        self.best.incumbent(value, solution)
        self.out.incumbent(value, solution)


def _model(job: Job, steps: Any) -> cp_model.CpModel:
    model = cp_model.CpModel()
    lower, upper = np.round(job.lower * steps), np.round(job.upper * steps)
    for low, high in zip(lower.tolist(), upper.tolist(), strict=True):
        model.new_int_var(int(low), int(high), "")
    reach = np.maximum(abs(lower), abs(upper)).tolist()
    all_factors, all_columns, begins = (part.tolist() for part in job.matrix)
    is_integer = job.integer.tolist()
    sides = zip(job.row_lower.tolist(), job.row_upper.tolist(), strict=True)
    for (first, end), (low, high) in zip(pairwise(begins), sides, strict=True):
        terms = [
            (all_factors[k], is_integer[column], reach[column])
            for k, column in enumerate(all_columns[first:end], first)
        ]
        factors, domain = _whole_row(terms, low, high)
        row = model.proto.constraints.add().linear
        row.vars.extend(all_columns[first:end])
        row.coeffs.extend(factors)
        row.domain.extend(domain)
    objective, priced = model.proto.floating_point_objective, np.flatnonzero(job.cost)
    objective.vars.extend(priced.tolist())
    objective.coeffs.extend((job.cost / steps)[priced].tolist())
    objective.offset = job.offset
    if job.start is not None:
        model.proto.solution_hint.vars.extend(range(len(steps)))
        model.proto.solution_hint.values.extend(np.round(job.start * steps).astype(int).tolist())
    return model


def _whole_row(
    terms: list[tuple[float, bool, float]], low: float, high: float
) -> tuple[list[int], list[int]]:
    """Whole coefficients, and the range of their sum, that shut out no solution of the row.

    A term is a coefficient, whether its variable is an integer, and how many steps it can reach.
    """
    exact = [_fraction(factor, 1 if is_integer else _GRID) for factor, is_integer, _ in terms]
    reaches = [reach for _, _, reach in terms]
    activity = sum(abs(float(f)) * max(reach, 1) for f, reach in zip(exact, reaches, strict=True))
    most = _MOST_ACTIVITY / max(activity, 1)
    scale: float = math.lcm(*(factor.denominator for factor in exact))
    if scale > most:
        scale = Fraction(2) ** math.floor(math.log2(most))  # type: ignore[assignment]
    whole = [round(factor * scale) for factor in exact]
    slack = _ROUND_OFF * scale
    for (_, is_integer, reach), factor, rounded in zip(terms, exact, whole, strict=True):
        slack += abs(factor * scale - rounded) * reach
        if not is_integer:
            slack += abs(factor * scale) / 2
    limit = 2 * _MOST_ACTIVITY
    least = math.ceil(np.clip(low * scale - slack, -limit, limit))
    greatest = math.floor(np.clip(high * scale + slack, -limit, limit))
    return whole, [least, greatest] if least <= greatest else []


def _fraction(factor: float, steps: int) -> Fraction | int:
    """A coefficient for each step of its variable: a simple fraction, if that is what was meant."""
    if steps == 1 and factor.is_integer():
        return int(factor)
    simple = Fraction(factor).limit_denominator(10**6)
    is_meant = math.isclose(simple, factor, rel_tol=1e-14)
    return (simple if is_meant else Fraction(factor)) / steps

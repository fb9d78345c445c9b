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
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from edsched.core.solving import cp_parameters
from edsched.core.solving.milp_solvers import highs
from edsched.core.solving.milp_solvers.job import Job, Outbox, Trial

_GRID = 10**6  # steps in one unit of a continuous variable
_REACH = 1e6
_MOST_ACTIVITY = 2**60  # of a row, in 64-bit integers
_ROUND_OFF = 1e-7  # by which a row may be broken
_PROOF_TOLERANCE = 1e-5  # relative: what the widened rows may cost the bound

check_options = cp_parameters.check


def solve(job: Job, out: Outbox) -> None:
    if not np.isfinite([job.lower, job.upper]).all():
        relaxation = _linear_program(job)
        if "error" in relaxation.heard and _is_feasible(job):
            return out.error(relaxation.heard["error"])
        if "error" in relaxation.heard or "infeasible" in relaxation.heard:
            return out.infeasible()
        if relaxation.solution is None or "bound" not in relaxation.heard:
            return None  # the time is up
        out.bound(relaxation.value, nodes=0)
        reach = np.maximum(_REACH, 1000 * abs(relaxation.solution)).round()
        lower = np.where(np.isinf(job.lower), np.minimum(job.upper, 0) - reach, job.lower)
        upper = np.where(np.isinf(job.upper), np.maximum(job.lower, 0) + reach, job.upper)
        job = replace(job, lower=lower, upper=upper)
    if (job.lower > job.upper).any():
        return out.infeasible()
    return _Search(job, out).run()


def _linear_program(job: Job) -> Trial:
    trial = Trial()
    highs.solve(replace(job, integer=np.zeros_like(job.integer), start=None, options={}), trial)
    return trial


def _is_feasible(job: Job) -> bool:
    trial = Trial()
    highs.solve(replace(job, cost=np.zeros_like(job.cost), options={}), trial)
    return "infeasible" not in trial.heard


class _WholeSum(NamedTuple):
    """A linear expression times ``scale``, in whole numbers. It is off by at most ``error``."""

    factors: list[int]
    scale: float
    error: float


class _IntegerModel:
    """The job's relaxation in integers, as CP-SAT's ``model``."""

    def __init__(self, job: Job) -> None:
        self.model = cp_model.CpModel()
        self.steps = np.where(job.integer, 1, _GRID)
        self._is_integer = job.integer.tolist()
        lower, upper = np.round(job.lower * self.steps), np.round(job.upper * self.steps)
        self._reach = np.maximum(abs(lower), abs(upper)).tolist()
        for low, high in zip(lower.tolist(), upper.tolist(), strict=True):
            self.model.new_int_var(int(low), int(high), "")
        factors, columns, begins = (part.tolist() for part in job.matrix)
        sides = zip(job.row_lower.tolist(), job.row_upper.tolist(), strict=True)
        for (first, end), (low, high) in zip(pairwise(begins), sides, strict=True):
            self._add_row(factors[first:end], columns[first:end], low, high)
        priced = np.flatnonzero(job.cost).tolist()
        self.objective = self._whole(job.cost[priced].tolist(), priced)
        self.model.proto.objective.vars.extend(priced)
        self.model.proto.objective.coeffs.extend(self.objective.factors)
        if job.start is not None:
            hint = self.model.proto.solution_hint
            hint.vars.extend(range(len(job.start)))
            hint.values.extend(np.round(job.start * self.steps).astype(int).tolist())

    def _add_row(self, factors: list[float], columns: list[int], low: float, high: float) -> None:
        whole = self._whole(factors, columns)
        slack, limit = whole.error + _ROUND_OFF * whole.scale, 2 * _MOST_ACTIVITY
        least = math.ceil(min(max(low * whole.scale - slack, -limit), limit))
        greatest = math.floor(min(max(high * whole.scale + slack, -limit), limit))
        row = self.model.proto.constraints.add().linear
        row.vars.extend(columns)
        row.coeffs.extend(whole.factors)
        row.domain.extend([least, greatest] if least <= greatest else [])

    def _whole(self, factors: list[float], columns: list[int]) -> _WholeSum:
        exact = [self._per_step(f, column) for f, column in zip(factors, columns, strict=True)]
        reaches = [max(1, self._reach[column]) for column in columns]
        activity = sum(abs(float(f)) * reach for f, reach in zip(exact, reaches, strict=True))
        most = _MOST_ACTIVITY / max(activity, 1)
        scale: Fraction | int = math.lcm(*(factor.denominator for factor in exact))
        if scale > most:
            scale = Fraction(2) ** math.floor(math.log2(most))
        whole, error = [round(factor * scale) for factor in exact], 0.0
        for column, factor, rounded in zip(columns, exact, whole, strict=True):
            error += abs(float(factor * scale - rounded)) * self._reach[column]
            if not self._is_integer[column]:
                error += abs(float(factor * scale)) / 2
        return _WholeSum(whole, float(scale), error)

    def _per_step(self, factor: float, column: int) -> Fraction | int:
        """A coefficient for one step of its variable, as a simple fraction if it is near one."""
        if self._is_integer[column] and factor.is_integer():
            return int(factor)
        exact = Fraction(factor).limit_denominator(10**6)
        if not math.isclose(exact, factor, rel_tol=1e-14):
            exact = Fraction(factor)
        return exact if self._is_integer[column] else exact / _GRID


class _Search(cp_model.CpSolverSolutionCallback):
    def __init__(self, job: Job, out: Outbox) -> None:
        super().__init__()
        self.job, self.out = job, out
        self.relaxed = _IntegerModel(job)
        self.best, self.nodes = Trial(), 0
        self.last_integers: list[float] = []

    def run(self) -> None:
        solver, status = self._solve(presolve=True)
        if status == cp_model.INFEASIBLE:  # presolve has given false answers of this kind
            solver, status = self._solve(presolve=False)
        if status == cp_model.INFEASIBLE:
            self.out.infeasible()
        elif status == cp_model.MODEL_INVALID:
            self.out.error(f"CP-SAT refused the model: {solver.solution_info()}")
        elif status != cp_model.UNKNOWN:
            value, bound = self.best.value, self._true_bound(solver.best_objective_bound)
            has_ended = solver.best_objective_bound == solver.objective_value
            if has_ended and value - bound <= _PROOF_TOLERANCE * max(1, abs(bound)):
                bound = value
            self.out.finish(value, self.best.solution, bound, solver.num_branches)

    def _solve(self, presolve: bool) -> tuple[cp_model.CpSolver, cp_model.CpSolverStatus]:
        solver = cp_model.CpSolver()
        ours = {
            "max_time_in_seconds": self.job.seconds_left,
            "random_seed": self.job.seed,
            "num_workers": max(1, self.job.threads),
            "catch_sigint_signal": False,
            "cp_model_presolve": presolve,
        }
        cp_parameters.apply(solver, ours | self.job.options)
        solver.best_bound_callback = self._on_bound
        return solver, solver.solve(self.relaxed.model, self)

    def _true_bound(self, bound: float) -> float:
        objective = self.relaxed.objective
        return self.job.offset + (bound - objective.error) / objective.scale

    def _on_bound(self, bound: float) -> None:
        self.out.progress(self._true_bound(bound), self.nodes)

    def on_solution_callback(self) -> None:
        job, self.nodes = self.job, self.num_branches
        solution = np.array(self.response_proto.solution) / self.relaxed.steps
        if solution[job.integer].tolist() == self.last_integers:
            return
        self.last_integers = solution[job.integer].tolist()
        value = job.offset + job.cost @ solution
        if not job.integer.all():
            exact = _linear_program(job.fixing(job.integer, solution))
            if exact.solution is None:
                return
            value, solution = exact.value, exact.solution
        self.best.incumbent(value, solution)
        self.out.incumbent(value, solution)

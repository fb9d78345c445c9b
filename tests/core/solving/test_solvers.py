"""The adapters, on a knapsack whose optimum comes from enumeration."""

import itertools
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pyomo.environ as pyo
import pytest

from edsched import InputError, SolverError, Verdict
from edsched.core.result import Violation
from edsched.core.solving import cpsat, milp
from edsched.core.solving.diagnosis.conflicts import shrink
from edsched.core.solving.diagnosis.partial import Choice, solve_partially
from edsched.core.solving.final_check import checked_result
from edsched.core.solving.milp.matrix import Matrix
from edsched.core.solving.milp_solvers import SOLVERS
from edsched.core.solving.run import Run

WEIGHTS, VALUES, ROOM = [12, 7, 11, 8, 9, 6, 5], [24, 13, 23, 15, 16, 11, 7], 26


def worth(numbers, chosen):
    return sum(number * chosen[i] for i, number in enumerate(numbers))


def knapsack():
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(len(WEIGHTS)), domain=pyo.Binary)
    model.fits = pyo.Constraint(expr=worth(WEIGHTS, model.take) <= ROOM)
    model.objective = pyo.Objective(expr=100 - worth(VALUES, model.take))
    return model


def solved(model, solver):
    with Run("test", 60, solver=solver) as run:
        milp.solve(model, run, lambda solved: solved.take.extract_values())
    return run


@pytest.mark.parametrize("solver", SOLVERS)
class TestEverySolver:
    def test_optimum_and_bound(self, solver):
        choices = itertools.product([0, 1], repeat=len(WEIGHTS))
        best = max(worth(VALUES, c) for c in choices if worth(WEIGHTS, c) <= ROOM)
        run = solved(knapsack(), solver)
        assert run.proven and run.objective == pytest.approx(100 - best)
        assert worth(VALUES, run.solution) == best

    def test_the_first_incumbent_is_the_warm_start(self, solver, monkeypatch):
        offered = []
        monkeypatch.setattr(Run, "offer", lambda _, value, solution: offered.append(value))
        model = knapsack()
        model.take.set_values(dict(enumerate([0, 0, 0, 0, 0, 1, 1])))
        solved(model, solver)
        assert offered[0] == pytest.approx(100 - 18) and offered[-1] < offered[0]

    def test_infeasible(self, solver):
        model = knapsack()
        model.too_much = pyo.Constraint(expr=worth(VALUES, model.take) >= 90)
        assert solved(model, solver).infeasible

    def test_unbounded_is_not_infeasible(self, solver):
        model = knapsack()
        model.free = pyo.Var()
        model.objective.expr += model.free
        with pytest.raises(SolverError, match="Unbounded"):
            solved(model, solver)


def test_a_nonlinear_model_is_refused():
    model = knapsack()
    model.product = pyo.Constraint(expr=model.take[0] * model.take[1] <= 0)
    with pytest.raises(InputError, match="Only linear"):
        solved(model, "highs")


@pytest.mark.parametrize(
    "order", ["highspy, ortools.sat.python.cp_model", "ortools.sat.python.cp_model, highspy"]
)
def test_highs_and_ortools_load_in_either_order(order):
    code = f"import {order}; highspy.Highs().run(); ortools.sat.python.cp_model.CpModel()"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(("violations", "bound"), [((Violation("rule", "broken"),), 0), ((), 7)])
def test_a_method_that_the_checker_contradicts_is_an_error(violations, bound):
    run = Run("faulty", 1)
    run.offer(9, "a schedule")
    run.raise_bound(bound)
    verdict = Verdict(objective=5, violations=violations, measures={})
    with pytest.raises(RuntimeError, match="Bug in the method faulty"):
        checked_result(run, run.outcome, lambda _: pd.DataFrame(), lambda _: verdict)


def test_shrinking_ends_with_the_rules_that_conflict():
    sets = []
    shrink(range(40), lambda rules: {3, 17, 18} <= set(rules), sets.append, lambda: False)
    assert sets[-1] == [3, 17, 18]


@pytest.mark.parametrize(
    ("share", "asked", "started"),
    [("", 99, 8), ("4", 99, 8), ("3", 99, 3), ("1", 2, 1), ("12", 99, 12)],
)
def test_cp_sat_keeps_to_a_share_of_four_cores(share, asked, started, monkeypatch):
    monkeypatch.delattr("os.sched_getaffinity", raising=False)
    monkeypatch.setattr("os.cpu_count", lambda: 4)
    monkeypatch.setenv("EDSCHED_THREADS", share)
    monkeypatch.setattr(cpsat, "_once", lambda *arguments: arguments[-1]["num_workers"])
    assert cpsat.search(cpsat.Model(), Run("test", 1), num_workers=asked) == started


def test_a_worker_that_dies_is_quoted():
    cause = "TypeError: object of type 'NoneType' has no len()"
    run = Run("test", 60)
    assert not list(milp.stream(replace(Matrix(knapsack()).job, cost=None), run))
    assert run.notes == [f"The solver highs stopped unexpectedly. {cause}"]


def test_a_partial_plan_that_meets_all_demand_is_feasible():
    verdict = Verdict(objective=5, violations=(), measures={})
    result = solve_partially(
        "an instance",
        Run("test", 60),
        None,
        solve=lambda _, run, start: checked_result(run, run.outcome, None, None),
        choose=lambda _: Choice(None, pd.DataFrame(), [cpsat.Turn(0, 0)]),
        check=lambda _: verdict,
    )
    assert (result.status, result.objective, result.bound) == ("feasible", 5, None)


def test_cp_sat_survives_a_cumulative_of_constants_without_presolve():
    """In a process of its own, because the failure is a segmentation fault."""
    script = """
from edsched.core.solving import cpsat, run
model = cpsat.Model()
pigeons = [model.new_int_var(0, 8, "") for _ in range(10)]
for n, one in enumerate(pigeons):
    for other in pigeons[:n]:
        model.add(one != other)
model.add_cumulative([model.new_fixed_size_interval_var(t, 2, "") for t in (0, 1)], [1, 1], 2)
for _ in range(10):
    cpsat.search(model, run.Run("cp", 0.1), cp_model_presolve=False)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0

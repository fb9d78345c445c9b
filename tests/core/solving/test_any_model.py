"""A user's model, with whatever Pyomo offers: we agree with an independent answer, or refuse."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements

from edsched import InputError, SolverError, dual_resource
from edsched.core.solving import milp
from edsched.core.solving.milp.matrix import Matrix
from edsched.core.solving.milp_solvers import SOLVERS
from edsched.core.solving.run import Run
from tests.core.solving.any_model import (
    PLAIN,
    any_model,
    by_enumeration,
    holds,
    in_this_process,
    knapsacks,
    small,
    solved,
)

every_solver = pytest.mark.parametrize("solver", SOLVERS)


def assert_agrees(model, optimum, solver):
    result = solved(model, solver)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    if optimum is not None:
        assert (result.model_objective, result.bound) == pytest.approx((optimum,) * 2, abs=1e-5)
        assert holds(model) and pyo.value(model.goal) == pytest.approx(optimum, abs=1e-5)


@every_solver
def test_discrete_models_against_enumeration(solver, no_child, seeds=range(80)):
    for seed in seeds:
        model, allowed = any_model(seed)
        assert_agrees(model, optimum := by_enumeration(*any_model(seed)), solver)
        assert optimum is None or all(x.value in values for x, values in allowed.items())


@every_solver
def test_mixed_models_against_pyomos_own_interface(solver, no_child, seeds=range(40)):
    for seed in seeds:
        model, twin = (any_model(seed, PLAIN, reals=True)[0] for _ in range(2))
        twin.anchor = pyo.Constraint(expr=twin.real[1] <= 1)  # it needs a variable in the model
        answer = Highs().solve(
            twin,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options={"presolve": "off", "mip_rel_gap": 0},
        )
        if answer.termination_condition.name in ("unbounded", "infeasibleOrUnbounded"):
            with pytest.raises(SolverError, match="Unbounded"):
                solved(model, solver)
        elif answer.termination_condition == TerminationCondition.provenInfeasible:
            assert_agrees(model, None, solver)
        else:
            assert_agrees(model, answer.incumbent_objective, solver)


def test_a_model_that_was_relaxed_and_restored_has_its_true_optimum():
    day = dual_resource.generate(4, seed=2)
    model = dual_resource.model(day, "published")
    relax = pyo.TransformationFactory("core.relax_integer_vars")
    undo = relax.apply_to(model)
    dual_resource.solve(day, model=model)
    relax.apply_to(model, reverse=undo)
    result = dual_resource.solve(day, model=model)
    assert (result.status, result.objective) == ("optimal", 0)
    assert result.history["bound"].max() < 1e-6


@every_solver
@pytest.mark.parametrize("odd", [0.5, None, 2, -1, 1, 1 - 1e-7, math.inf, math.nan])
def test_no_bound_comes_from_the_start(solver, odd):
    model, run = knapsacks(1), Run("test", 60, solver=solver)
    *_, (_, optimum, _) = in_this_process(Matrix(model).job, run)
    for n, x in model.x.items():
        x.set_value(odd if n < 16 else 0, skip_validation=True)
    messages = list(in_this_process(Matrix(model).job, run))
    assert max(v for kind, v, _ in messages if kind == "bound") == pytest.approx(optimum)
    assert min(v for kind, v, _ in messages if kind == "incumbent") == pytest.approx(optimum)
    assert "infeasible" not in [kind for kind, *_ in messages]


def rule(relation):
    return lambda m: m.add_component("odd", pyo.Constraint(expr=relation(m)))


def domain(values):
    return lambda m: setattr(m.x, "domain", values())


def either(m):
    m.odd = Disjunction(expr=[[m.x <= 3], [m.y <= 1]])


def logical(m):
    m.big = pyo.BooleanVar([0, 1])
    m.odd = pyo.LogicalConstraint(expr=m.big[0].implies(~m.big[1]))


def complementary(m):
    m.odd = Complementarity(expr=complements(m.x >= 0, m.y >= 0))


def piecewise(form):
    def add(m):
        m.z = pyo.Var(bounds=(None, 1))
        points = {"pw_pts": [0, 4, 6, 10], "f_rule": [0, 2, 0, 4]}
        m.odd = pyo.Piecewise(m.z, m.x, pw_constr_type="EQ", pw_repn=form, **points)

    return add


def with_no_value(m):
    m.missing = pyo.Param(mutable=True)
    m.odd = pyo.Constraint(expr=m.missing * m.x <= 1)


def deleted(m):
    m.z = pyo.Var([0, 1])
    m.odd = pyo.Constraint(expr=m.z[0] <= m.x)
    del m.z[0]


def foreign(m):
    m.others = [small()]
    m.odd = pyo.Constraint(expr=m.others[0].x <= 1)


REFUSED = {
    "another model's": (foreign, "odd: It uses x, which is not a variable of this model"),
    "product": (rule(lambda m: m.x * m.y <= 1), "odd: Only linear"),
    "abs": (rule(lambda m: abs(m.x) <= 1), "odd: Only linear"),
    "if": (rule(lambda m: pyo.Expr_if(m.x >= 1, m.y, 0) <= 1), "odd: Only linear"),
    "square": (lambda m: m.goal.set_value(m.x**2), "goal: Only linear"),
    "variable side": (rule(lambda m: pyo.inequality(m.y, m.x, 5)), "odd: .*variable lower bound"),
    "nan": (rule(lambda m: math.nan * m.x + m.y <= 1), "odd: .*nan"),
    "nan side": (rule(lambda m: m.x <= math.nan), "odd: .*nan"),
    "nan cost": (lambda m: m.goal.set_value(m.x + math.nan), "goal: .*nan"),
    "nan bound": (lambda m: m.x.setub(math.nan), "x: .*nan"),
    "inf": (rule(lambda m: math.inf * m.x <= 1), "odd: .*inf"),
    "inf side": (rule(lambda m: m.x >= math.inf), "odd: .*inf"),
    "huge": (rule(lambda m: 1e16 * m.x <= 1), r"odd: .*1e\+16"),
    "huge side": (rule(lambda m: m.x >= 1e25), r"odd: .*1e\+25"),
    "tiny": (lambda m: (m.x.setub(None), rule(lambda m: 1e-10 * m.x >= 1)(m)), "odd: .*1e-10"),
    "no value": (with_no_value, "odd: "),
    "deleted": (deleted, "odd: .*deleted"),
    "fixed too high": (lambda m: m.x.fix(11, skip_validation=True), "x: It is fixed at 11"),
    "fixed at a half": (lambda m: m.y.fix(0.5, skip_validation=True), "y: It is fixed at 0.5"),
    "fixed at nothing": (lambda m: m.y.fix(), "'y' .* 'None'"),
    "any": (domain(lambda: pyo.Any), "x: Its domain"),
    "two intervals": (domain(lambda: pyo.RangeSet(0, 1, 0) | pyo.RangeSet(3, 4, 0)), "x: Its dom"),
    "endless steps": (domain(lambda: pyo.RangeSet(0, None, 4)), "x: Its domain"),
    "words": (domain(lambda: pyo.Set(initialize=["a", "b"])), "x: "),
    "disjunction": (either, "odd: .*gdp.bigm"),
    "logical": (logical, "odd: .*logical_to_disjunctive"),
    "complementarity": (complementary, "odd: .*Complementarity"),
    "sos": (piecewise("SOS2"), "odd.SOS2_sosconstraint: .*SOSConstraint"),
    "two objectives": (lambda m: m.add_component("odd", pyo.Objective(expr=m.x)), "2 active"),
    "no objective": (lambda m: m.goal.deactivate(), "0 active"),
}


@pytest.mark.parametrize(("change", "message"), REFUSED.values(), ids=REFUSED)
def test_what_a_matrix_cannot_say_is_refused_by_name(change, message):
    change(model := small())
    with pytest.raises(InputError, match=message):
        solved(model)


def transformed(change, *names):
    return lambda m: (change(m), *(pyo.TransformationFactory(name).apply_to(m) for name in names))


SOLVED = {
    "steps": (domain(lambda: pyo.RangeSet(0, 12, 4)), 14),
    "empty domain": (domain(lambda: pyo.Set(initialize=[])), None),
    "crossed bounds": (lambda m: m.x.setlb(11), None),
    "crossed and unused": (lambda m: m.add_component("z", pyo.Var(bounds=(2, 1))), None),
    "no whole number": (lambda m: setattr(m.y, "bounds", (1.2, 1.8)), None),
    "never": (rule(lambda m: pyo.Constraint.Infeasible), None),
    "all fixed": (lambda m: (m.x.fix(1), m.y.fix(2)), 5),
    "round-off": (lambda m: (m.x.fix(0.1), rule(lambda m: m.x + 0.2 <= 0.3)(m)), 6.1),
    "disjunction": (transformed(either, "gdp.bigm"), 12),
    "hull": (transformed(either, "gdp.hull"), 12),
    "logical": (transformed(logical, "contrib.logical_to_disjunctive", "gdp.bigm"), 16),
    "complementarity": (transformed(complementary, "mpec.simple_disjunction", "gdp.bigm"), 10),
    **{form: (piecewise(form), 13) for form in ("INC", "CC", "MC", "DCC")},
}


@every_solver
@pytest.mark.parametrize(("change", "optimum"), SOLVED.values(), ids=SOLVED)
def test_what_it_can_say_is_solved(change, optimum, solver, no_child):
    change(model := small())
    assert_agrees(model, optimum, solver)


@every_solver
def test_an_objective_in_small_units_is_not_lost_in_the_tolerances(solver, no_child):
    optimum = solved(knapsacks(2), solver).model_objective
    model = knapsacks(2)
    model.x.set_values(dict.fromkeys(model.x, 0))
    model.goal.set_value(1e-10 * model.goal.expr)
    result = solved(model, solver)
    assert (result.status, result.model_objective * 1e10) == ("optimal", pytest.approx(optimum))


def test_a_variable_that_is_in_no_constraint_gets_a_value_in_its_domain(no_child):
    model = small()
    model.idle = pyo.Var([0, 1], domain=pyo.Integers, bounds=(2, 5))
    model.idle[0].set_value(3.4, skip_validation=True)
    assert solved(model).variables == 2 and model.idle.extract_values() == {0: 3, 1: 2}


def told(monkeypatch, model, *messages):
    monkeypatch.setattr(milp, "stream", lambda *_: (message for message in messages))
    return solved(model)


@pytest.mark.parametrize("claim", [("bound", -3, None), ("infeasible", None, None)])
def test_a_solver_that_contradicts_itself_proves_nothing(claim, monkeypatch):
    result = told(monkeypatch, small(), claim, ("incumbent", -12, [10, 1]))
    assert (result.status, result.model_objective, result.bound) == ("feasible", 12, None)
    assert result.history["bound"].isna().all() and "no bound" in result.notes[0]


def test_a_solution_that_leaks_through_a_big_m_is_not_optimal(monkeypatch):
    model = small()
    model.switch = pyo.Constraint(expr=model.x <= 1e8 * model.y)
    result = told(monkeypatch, model, ("incumbent", -10, [10, 1e-7]), ("bound", -10, None))
    assert result.status == "feasible" and result.notes[0].startswith("switch holds only")

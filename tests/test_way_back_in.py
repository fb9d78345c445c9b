"""What every problem does with a model that has been in the user's hands."""

from importlib import import_module

import pyomo.environ as pyo
import pytest

import edsched
from edsched import InputError, dual_resource, rostering
from edsched.core.solving.milp_solvers import SOLVERS
from edsched.notebook import changed
from edsched.problems import PROBLEMS
from tests.core.solving.any_model import knapsacks, small, solved

SIZES = {"dual-resource": (2, 2), "pathways": (2,), "rostering": (8, 7), "theatre": (3,)}
every_problem = pytest.mark.parametrize("name", PROBLEMS)
relax = pyo.TransformationFactory("core.relax_integer_vars").apply_to


def tiny(name, seed=1):
    problem = edsched.problem(name)
    if name == "staffing":
        return problem, changed(problem.generate(40, seed=seed), scenarios=1)
    return problem, problem.generate(*SIZES[name], seed=seed)


@every_problem
def test_a_model_of_another_instance_is_refused(name):
    problem, instance = tiny(name)
    other = problem.generate(9, 7) if name == "rostering" else tiny(name, seed=2)[1]
    other = changed(other, scenarios=2) if name == "staffing" else other
    model = problem.model(instance, "published")
    for refused in (model, model.clone()):
        with pytest.raises(InputError, match="built for another instance, which differs in"):
            problem.solve(other, model=refused)
    with pytest.raises(InputError, match="built for another instance"):
        problem.schedule(other, model)
    with pytest.raises(InputError, match="Solve it first"):
        problem.schedule(problem.read(instance.tables()), model)


@every_problem
def test_a_start_is_taken_and_comes_back_as_a_schedule(name, no_child):
    problem, instance = tiny(name)
    start = problem.solve(instance, time_limit=0.5)
    model = problem.model(instance, "published")
    no_search = {"mip_max_nodes": 0, "presolve": "off"}
    result = problem.solve(instance, model=model, start=start.schedule, options=no_search)
    assert result.objective == pytest.approx(start.objective) and not result.violations
    assert problem.schedule(instance, model).equals(result.schedule)


@every_problem
def test_a_relaxation_has_a_value_and_duals_and_no_illegal_schedule(name, no_child):
    problem, instance = tiny(name)
    relax(model := problem.model(instance, "published"))
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result = problem.solve(instance, model=model)
    assert len(model.dual) == sum(1 for _ in model.component_data_objects(pyo.Constraint, True))
    if result.schedule is None:
        assert (result.status, result.objective, result.gap) == ("optimal", None, 0)
    else:
        assert problem.check(instance, result.schedule).ok
    pyo.SolverFactory("highs").solve(model)
    assert result.model_objective == pytest.approx(pyo.value(model.objective), abs=1e-6)


def test_no_schedule_is_read_from_fractions():
    _, ward = tiny("rostering")
    relax(model := rostering.model(ward, "published"))
    assert "fractional" in rostering.solve(ward, model=model).notes[-1]
    with pytest.raises(InputError, match=r"works\[.*not a schedule"):
        rostering.schedule(ward, model)


def test_a_start_that_a_new_rule_forbids_is_named_and_a_fixed_variable_stays():
    _, day = tiny("dual-resource")
    start = dual_resource.solve(day).schedule
    for change in (lambda x: x.fix(300), lambda x: x.setlb(300)):
        model = dual_resource.model(day, "published")
        change(first := model.start[model.tasks.first()])
        result = dual_resource.solve(day, model=model, start=start)
        assert (result.status, first.value) == ("optimal", 300)
        assert "The start breaks a rule" in result.notes[-1]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
def test_a_dual_is_the_worth_of_a_unit_more(solver, sense, no_child):
    """The most of x + 2 y, with y up to 3 and x + y from 1 to 5, is 2 + 6."""
    relax(model := small())
    sign = 1 if sense == pyo.maximize else -1
    model.goal.set_value(sign * model.goal.expr)
    model.goal.sense = sense
    model.room = pyo.Constraint(expr=(1, model.x + model.y, 5))
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    assert solved(model, solver).model_objective == pytest.approx(sign * 8)
    assert (model.dual[model.room], model.rc[model.y]) == pytest.approx((sign, sign))


STOP_EARLY = {
    "highs": {"mip_rel_gap": 0.5},
    "scip": {"limits/solutions": 1},
    "cp-sat": {"stop_after_first_solution": True, "num_workers": 1},
    "gurobi": {"MIPGap": 0.5},
}


@pytest.mark.parametrize("solver", SOLVERS)
def test_options_reach_the_solver_and_prove_nothing_false(solver, no_child):
    whole = solved(knapsacks(1), solver)
    early = solved(knapsacks(1), solver, STOP_EARLY[solver])
    assert (whole.status, early.status) == ("optimal", "feasible") and whole.nodes >= 1
    assert early.bound is None or early.bound <= whole.model_objective


@pytest.mark.parametrize(
    ("how", "options", "message"),
    [
        ({"solver": "highs"}, {"mip_relgap": 0.1}, 'Did you mean "mip_rel_gap"'),
        ({"solver": "scip"}, {"limits/gapp": 0.1}, 'Did you mean "limits/gap"'),
        ({"solver": "cp-sat"}, {"num_worker": 1}, 'Did you mean "num_workers"'),
        ({"solver": "gurobi"}, {"MIPGapp": 0.1}, 'Did you mean "MIPGap"'),
        ({"solver": "highs"}, {"presolve": "maybe"}, "does not take 'maybe'"),
        ({"solver": "scip"}, {"limits/gap": "wide"}, "does not take 'wide'"),
        ({"solver": "cp-sat"}, {"num_workers": "two"}, "does not take 'two'"),
        ({"solver": "highs"}, {"solve_relaxation": True}, "would change the problem"),
        ({"method": "cp"}, {"mip_rel_gap": 0.1}, "CP-SAT has no option"),
        ({"method": "auto"}, {"mip_rel_gap": 0.1}, "auto takes none"),
    ],
)
def test_a_wrong_option_is_refused(how, options, message):
    _, day = tiny("dual-resource")
    with pytest.raises(InputError, match=message):
        dual_resource.solve(day, **{"method": "published"} | how, options=options)


@pytest.mark.parametrize("solver", ["scip", "cp-sat"])
@pytest.mark.parametrize("name", ["dual-resource", "pathways", "theatre"])
def test_every_solver_proves_the_value_that_auto_proves(name, solver):
    problem, instance = tiny(name)
    best = problem.solve(instance)
    result = problem.solve(instance, method="published", solver=solver)
    assert (best.status, result.status) == ("optimal", "optimal")
    assert result.bound == pytest.approx(best.objective)


def test_cp_sat_gives_no_false_proof_for_a_value_between_its_steps(no_child):
    model = small()
    model.third = pyo.Constraint(expr=3 * model.x == 1 + model.y / 7)
    result = solved(model, "cp-sat")
    assert (result.status, result.model_objective) == ("optimal", pytest.approx(6 + 10 / 21))


@every_problem
def test_a_papers_model_remembers_its_tables_as_they_were(name):
    problem, instance = tiny(name)
    paper, tables = import_module(f"edsched.papers.{name.replace('-', '_')}"), instance.tables()
    sample = [paper.sample(tables, 1, 0)] if name == "staffing" else []
    model = paper.build(tables, *sample)
    for table in tables.values():
        del table[table.columns[-1]]
    with pytest.raises(InputError, match="Solve it first"):
        problem.schedule(instance, model)


def test_no_earlier_schedule_is_read_from_an_infeasible_model(no_child):
    _, day = tiny("dual-resource")
    model = dual_resource.model(day, "published")
    assert dual_resource.solve(day, model=model).status == "optimal"
    model.never = pyo.Constraint(expr=sum(model.works.values()) == 0)
    assert dual_resource.solve(day, model=model).status == "infeasible"
    with pytest.raises(InputError, match="no values"):
        dual_resource.schedule(day, model)


def test_two_shifts_in_a_day_reach_the_checker(no_child):
    _, ward = tiny("rostering")
    model = rostering.model(ward, "published")
    model.one_shift_a_day.deactivate()
    both = [model.works[ward.nurses[0].name, ward.dates[0], shift] for shift in ("DS", "PS")]
    model.both = pyo.Constraint(expr=sum(both) == 2)
    model.objective.set_value(0)
    result = rostering.solve(ward, model=model)
    assert result.status == "optimal" and result.violations

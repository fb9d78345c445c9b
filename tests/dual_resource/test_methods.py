import pyomo.environ as pyo
import pytest

from edsched import SolverError, dual_resource
from edsched.core.reading.datetimes import parse_time
from edsched.dual_resource.engine.arrays import Arrays
from tests.dual_resource.days import day_of, optimum, tiny
from tests.helpers import broken_rules, interrupt_at_first_schedule

EXACT = ("auto", "cp", "milp", "published")


def assert_agree(day, best, **options):
    for method in EXACT:
        result = dual_resource.solve(day, method=method, time_limit=60, **options)
        assert result.status == ("infeasible" if best is None else "optimal"), method
        assert result.objective == pytest.approx(best), method
        assert best is not None or result.conflicts
        yield result


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.usefixtures("no_child")
def test_every_method_agrees_with_brute_force(seed):
    best = optimum(day := tiny(seed))
    assert len(list(assert_agree(day, best))) == len(EXACT)
    searched = dual_resource.solve(day, method="search", iterations=100_000)
    assert searched.objective == pytest.approx(best)
    ruled = dual_resource.solve(day, method="priority")
    if ruled.schedule is None:  # only the nurses' hours can defeat the rule
        data = Arrays(day)
        assert best is None or not all(map(data.always_there, range(data.nurses)))
    else:
        assert ruled.objective >= best - 1e-9


@pytest.mark.parametrize("seed", range(24, 44))
@pytest.mark.usefixtures("no_child")
def test_kept_tasks_never_move_and_the_rest_is_optimal(seed):
    day = tiny(seed)
    before = dual_resource.solve(day, method="search", iterations=30).schedule
    if before is None:
        before = dual_resource.solve(day).schedule
    if before is None:
        assert optimum(day) is None
        return
    started, patients = before[before["start"] < "08:11"], {p.name: p for p in day.patients}
    kept = [(patients[p], parse_time(s), tuple(n.split("|"))) for p, _, s, _, n in started.values]
    options = {"keep": before, "now": "08:11"}
    results = [
        *assert_agree(day, optimum(day, kept, parse_time("08:11")), **options),
        dual_resource.solve(day, method="search", iterations=10_000, **options),
    ]
    for result in results:
        assert result.schedule[result.schedule["start"] < "08:11"].equals(started)


@pytest.mark.parametrize(("name", "known"), [("patients-10", 56.9), ("patients-15", 74.7167)])
def test_auto_reaches_the_best_known(name, known):
    result = dual_resource.solve(dual_resource.example(name))
    assert result.status == "optimal" and result.objective == pytest.approx(known, abs=1e-3)


@pytest.mark.parametrize("method", ["published", "milp"])
def test_gurobi_agrees_with_brute_force(method):
    result = dual_resource.solve(tiny(2), method=method, solver="gurobi")
    assert result.status == "optimal" and result.objective == pytest.approx(optimum(tiny(2)))


def test_a_replay_cannot_use_the_future():
    day = day_of("X,08:00,5 Z,08:02,1", "X,t,10,1 Z,t,10,1", "A,,")
    replayed = dual_resource.replay(day)
    assert (replayed.status, replayed.objective, replayed.bound) == ("feasible", 8, None)
    assert dual_resource.solve(day).objective == pytest.approx(12 / 5)


def test_a_replay_of_the_rule_is_the_rule():
    day = dual_resource.generate(15, seed=3)
    rule = dual_resource.solve(day, method="priority")
    assert dual_resource.replay(day, method="priority").schedule.equals(rule.schedule)


def test_a_changed_model_is_solved_as_it_stands():
    day = day_of("X,08:00,2", "X,a,10,1 X,b,10,1", "A,, B,,")
    model = dual_resource.model(day, "milp")
    model.lead_takes_part.deactivate()
    model.handed_over = pyo.Constraint(
        expr=model.works["X", 1, "A"] + model.works["X", 2, "B"] == 2
    )
    result = dual_resource.solve(day, model=model)
    assert result.model_objective == 0 and broken_rules(result) == {"lead nurse"}


def test_an_interrupt_returns_the_best_so_far(monkeypatch):
    day = dual_resource.example("day-120")
    with interrupt_at_first_schedule(monkeypatch):
        result = dual_resource.solve(day, time_limit=600)
    assert result.interrupted and dual_resource.check(day, result.schedule)


def test_a_long_day_gets_a_schedule_and_the_published_model_is_refused():
    day = dual_resource.generate(1200, 7, gap=6.4)
    assert dual_resource.solve(day, method="search", iterations=1000).status == "feasible"
    with pytest.raises(SolverError, match="auto can solve"):
        dual_resource.solve(day, method="published")

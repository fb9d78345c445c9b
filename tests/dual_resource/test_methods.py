from itertools import islice

import numpy as np
import pyomo.environ as pyo
import pytest

from edsched import InputError, SolverError, dual_resource
from edsched.core import milp
from edsched.core.clock import parse_time
from edsched.core.run import Run
from edsched.dual_resource import beam, cp, priority, rounding
from edsched.dual_resource import milp as time_indexed
from edsched.dual_resource.arrays import POINTS, Arrays
from edsched.dual_resource.bound import Prices
from tests.dual_resource.days import day_of, optimum, tiny
from tests.helpers import broken_rules, interrupt_at_first_schedule, table

EXACT = ("auto", "cp", "milp", "published")


def assert_agree(day, best, **options):
    for method in EXACT:
        result = dual_resource.solve(day, method=method, time_limit=60, **options)
        assert result.status == ("infeasible" if best is None else "optimal"), method
        assert result.objective == pytest.approx(best), method
        assert best is not None or result.conflicts
        yield result


@pytest.mark.parametrize("seed", range(24))
def test_every_method_agrees_with_brute_force(seed):
    best = optimum(day := tiny(seed))
    assert len(list(assert_agree(day, best))) == len(EXACT)
    searched = dual_resource.solve(day, method="search", iterations=100_000)
    assert searched.objective == pytest.approx(best)
    ruled = dual_resource.solve(day, method="priority")
    assert ruled.objective is None or ruled.objective >= best - 1e-9


@pytest.mark.parametrize("seed", range(24, 44))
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


def priced(day):
    data, run = Arrays(day), Run("bound", 60)
    run.step = 1 / POINTS
    run.offer(data.value(plan := priority.plan(data)), plan)
    (prices := Prices(data, run)).improve()
    return data, run, prices


@pytest.mark.parametrize("seed", range(8))
def test_the_beam_proves_what_cp_sat_proves_and_no_bound_passes_it(seed):
    day = dual_resource.generate(6, 3, gap=4, seed=seed)
    exact = Run("cp", 120)
    cp.solve(Arrays(day), exact, pooled=True)
    data, run, prices = priced(day)
    search = beam.BeamSearch(data, run, prices.best)
    for width in (1, 3, 10):
        search._search(width)
        assert exact.proven and run.bound <= exact.objective + 1e-9
    search.widen()
    assert run.proven and run.objective == pytest.approx(exact.objective)


def test_the_prices_reach_the_relaxation_of_the_pyomo_model():
    day = dual_resource.example("patients-10")
    model = dual_resource.model(day, "milp")
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    pyo.SolverFactory("highs").solve(model)
    assert priced(day)[1].bound == pytest.approx(pyo.value(model.objective), rel=0.002)


@pytest.mark.parametrize(("name", "known"), [("patients-10", 56.9), ("patients-15", 74.7167)])
def test_auto_reaches_the_best_known(name, known):
    result = dual_resource.solve(dual_resource.example(name))
    assert result.status == "optimal" and result.objective == pytest.approx(known, abs=1e-3)


@pytest.mark.parametrize("method", ["published", "milp"])
def test_gurobi_agrees_with_brute_force(method):
    result = dual_resource.solve(tiny(2), method=method, solver="gurobi")
    assert result.status == "optimal" and result.objective == pytest.approx(optimum(tiny(2)))


def test_the_rule_sees_the_most_urgent_first_and_does_not_look_ahead():
    day = day_of("X,08:00,5 Y,08:01,3 Z,08:02,1", "X,t,10,1 Y,t,10,1 Z,t,10,1", "A,,")
    starts = dual_resource.solve(day, method="priority").schedule["start"]
    assert starts.tolist() == ["08:00", "08:20", "08:10"]
    assert dual_resource.solve(day).schedule["start"].tolist() == ["08:22", "08:12", "08:02"]


def test_a_replay_cannot_use_the_future():
    day = day_of("X,08:00,5 Z,08:02,1", "X,t,10,1 Z,t,10,1", "A,,")
    replayed = dual_resource.replay(day)
    assert (replayed.status, replayed.objective, replayed.bound) == ("feasible", 8, None)
    assert dual_resource.solve(day).objective == pytest.approx(12 / 5)


def test_a_replay_of_the_rule_is_the_rule():
    day = dual_resource.generate(15, seed=3)
    rule = dual_resource.solve(day, method="priority")
    assert dual_resource.replay(day, method="priority").schedule.equals(rule.schedule)


def test_an_overrun_keeps_its_start():
    before = table("patient,task,start,end,nurses X,t,08:00,08:10,A Z,t,08:10,08:20,A")
    day = day_of("X,08:00,5 Z,08:02,1", "X,t,25,1 Z,t,10,1", "A,,")
    result = dual_resource.solve(day, keep=before, now="08:09")
    assert result.schedule["start"].tolist() == ["08:00", "08:25"] and "X's t" in result.notes[0]
    assert dual_resource.solve(day, keep=result.schedule, now="12:00").status == "optimal"


@pytest.mark.parametrize(
    ("rows", "now", "message"),
    [
        ("X,a,08:00,08:10,A", None, "keep and now go together"),
        ("X,a,08:00,08:10,A", "soon", 'now: "soon" is not a time'),
        ("X,b,08:00,08:10,A", "08:05", "follows a task that has not"),
        ("X,a,07:00,07:10,A", "08:05", "arrival"),
    ],
)
def test_what_cannot_be_kept_is_refused(rows, now, message):
    day = day_of("X,08:00,5", "X,a,10,1 X,b,10,1")
    with pytest.raises(InputError, match=message):
        dual_resource.solve(day, keep=table(f"patient,task,start,end,nurses {rows}"), now=now)


def test_patients_who_cannot_all_be_seen_are_named():
    day = day_of("X,08:00,3 Y,08:00,3 W,06:00,3", "X,t,40,1 Y,t,40,1 W,t,5,1", "A,06:00,09:00")
    result = dual_resource.solve(day)
    text = " ".join(result.conflicts)
    assert result.status == "infeasible" and "X needs" in text and "Y needs" in text
    assert "W needs" not in text and "to 09:00" in text


def test_a_changed_model_is_solved_as_it_stands():
    day = day_of("X,08:00,2", "X,a,10,1 X,b,10,1", "A,, B,,")
    model = dual_resource.model(day, "milp")
    model.lead_takes_part.deactivate()
    model.handed_over = pyo.Constraint(
        expr=model.works["X", 1, "A"] + model.works["X", 2, "B"] == 2
    )
    result = dual_resource.solve(day, model=model)
    assert result.model_objective == 0 and broken_rules(result) == {"lead nurse"}


def test_a_search_repeats_exactly():
    day = dual_resource.example("day-120")
    one, again = (dual_resource.solve(day, method="search", iterations=200_000) for _ in range(2))
    assert one.schedule.equals(again.schedule)
    assert one.objective < dual_resource.solve(day, method="priority").objective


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


@pytest.mark.parametrize("seed", range(40))
def test_a_rounded_plan_keeps_every_rule(seed):
    data, random = Arrays(day := tiny(seed)), np.random.default_rng(seed)
    delays = random.integers(0, 20, len(data.chains))[data.chain]
    started = (np.arange(40) - delays[:, None]).clip(0, 20) / 20
    plans = [plan for plan in islice(rounding.plans(data, started, seed), 10) if plan]
    assert all(dual_resource.check(day, data.table(plan)) for plan in plans)
    assert plans or any(not data.always_there(n) for n in range(data.nurses)) or not optimum(day)


def test_rounding_the_relaxation_comes_near_the_optimum():
    data = Arrays(day := dual_resource.example("patients-12"))
    model = dual_resource.model(day)
    with Run("milp", 120) as run:
        assert milp.relax(model, run)
    best = min(map(data.value, rounding.plans(data, time_indexed.started(model), 0)))
    optimum = dual_resource.solve(day, time_limit=120).objective
    assert 0.95 * optimum < run.bound <= optimum <= best < 1.1 * optimum

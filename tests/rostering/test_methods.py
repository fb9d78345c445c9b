import itertools

import pyomo.environ as pyo
import pytest

from edsched import InputError, SolverError, rostering
from edsched.core.solving.run import Run
from tests.helpers import broken_rules, interrupt_at_first_schedule, table
from tests.rostering import wards

SEEDS = range(30)


def test_the_tiny_wards_are_of_both_kinds():
    assert 10 <= sum(wards.optimum(wards.tiny(seed)) is not None for seed in SEEDS) <= 25


@pytest.mark.parametrize("seed", SEEDS)
def test_every_method_agrees_with_brute_force(seed, no_child):
    ward = wards.tiny(seed)
    optimum = wards.optimum(ward)
    for method in ("auto", "published", "milp", "cp", "cp-least-used"):
        result = rostering.solve(ward, method=method)
        if optimum is None:
            assert (result.status, result.schedule) == ("infeasible", None), method
            assert len(result.conflicts) > 1
        else:
            assert result.status == "optimal", method
            assert result.objective == result.bound == pytest.approx(optimum), method
    searched = rostering.solve(ward, method="search", iterations=200_000)
    assert searched.objective == (None if optimum is None else pytest.approx(optimum))


@pytest.mark.parametrize(
    ("name", "optimum"),
    {
        "problem-1": 0,
        "problem-2": 0.6,
        "problem-3": 0.4,
        "problem-4": 0.2,
        "ward-40x28": 0.2,
    }.items(),
)
def test_auto_proves_the_known_optima(name, optimum):
    result = rostering.solve(rostering.example(name))
    assert (result.status, result.objective, result.gap) == ("optimal", optimum, 0)
    assert result.history["objective"].dropna().is_monotonic_decreasing
    assert result.history["bound"].dropna().is_monotonic_increasing


def test_the_least_used_search_starts_with_the_roster_that_the_papers_order_gives(monkeypatch):
    offered = []
    offer = Run.offer
    monkeypatch.setattr(Run, "offer", lambda *call: (offered.append(call[2]), offer(*call)))
    values = ["off", "D", "N"]

    def order(lines):
        cells = itertools.product(range(len(lines[0])), lines)
        return [(line[:d].count(line[d]), -values.index(line[d])) for d, line in cells]

    solvable = [ward for ward in map(wards.tiny, SEEDS) if wards.optimum(ward) is not None]
    assert solvable
    for ward in solvable:
        offered.clear()
        rostering.solve(ward, method="cp-least-used")
        legal = (lines for lines in wards.covering_rosters(ward) if wards.all_legal(ward, lines))
        assert [tuple(values[v] for v in line) for line in offered[0]] == min(legal, key=order)


@pytest.mark.parametrize("method", ["published", "milp"])
def test_gurobi_agrees_with_brute_force(method):
    for ward in map(wards.tiny, range(4)):
        result = rostering.solve(ward, method=method, solver="gurobi")
        assert result.status in ("optimal", "infeasible")
        assert result.objective == pytest.approx(wards.optimum(ward))


def test_gurobi_solves_a_large_model_or_says_why_not():
    try:
        result = rostering.solve(
            rostering.example("ward-40x28"), method="milp", solver="gurobi", time_limit=20
        )
    except SolverError as refusal:
        assert "2,000 variables" in str(refusal) and "HiGHS" in str(refusal)
    else:  # a full licence
        assert result.variables > 2000


@pytest.mark.parametrize("method", rostering.methods.METHODS)
def test_a_time_limit_with_no_solution_ends_cleanly(method):
    result = rostering.solve(rostering.example("ward-40x28"), method=method, time_limit=1e-4)
    assert (result.status, result.schedule, result.objective) == ("unknown", None, None)
    assert "more time" in repr(result)


@pytest.mark.parametrize("method", ["search", "cp", "published"])
def test_an_interrupt_returns_the_best_so_far(method, monkeypatch):
    ward = rostering.example("problem-2")
    with interrupt_at_first_schedule(monkeypatch):
        result = rostering.solve(ward, method=method, time_limit=600)
    assert result.interrupted and result.status == "feasible"
    assert rostering.check(ward, result.schedule)


@pytest.mark.parametrize("method", ["published", "milp", "cp"])
def test_a_warm_start_is_never_lost(method):
    ward = rostering.example("ward-40x28")
    start = rostering.solve(ward)
    result = rostering.solve(ward, method=method, start=start.schedule, time_limit=0.5)
    assert result.objective == start.objective


def test_an_illegal_start_is_refused():
    with pytest.raises(InputError, match="cover"):
        rostering.solve(rostering.example(), start=table("nurse,day,shift N01,2027-01-04,DS"))


def small_ward(demand, days=2):
    return rostering.read(
        rostering.example().tables()
        | {
            "nurses": table("nurse,rate A,1 B,1"),
            "demand": table(f"day,shift,required,penalty {demand}"),
            "settings": table(f"setting,value first_day,2027-01-04 days,{days}"),
        }
    )


def test_a_changed_model_reports_its_own_value_and_the_rules_that_it_breaks():
    ward = small_ward("Mon,DS,1,1 Tue,DS,1,3")
    model = rostering.model(ward, "published")
    model.cover.deactivate()
    model.objective.deactivate()
    model.most_work = pyo.Objective(expr=sum(model.works[:, :, "DS"]), sense=pyo.maximize)
    result = rostering.solve(ward, model=model)
    assert (result.status, result.model_objective, result.bound) == ("optimal", 4, 4)
    assert result.objective == 0 and broken_rules(result) == {"cover"}


def test_the_strict_equality_gives_the_night_to_yesterdays_eds(no_child):
    ward = small_ward("Mon,EDS,1,1 Tue,ENS,1,1")
    assert rostering.solve(ward, model=rostering.model(ward, "published")).objective == 0
    strict = rostering.model(ward, "published", strict_succession=True)
    assert rostering.solve(ward, model=strict).objective == 2


def test_a_generated_ward_is_seeded_and_can_start_mid_week():
    options = {"part_time": 0.3, "days_off": 2, "first_day": "2027-01-07"}
    ward = rostering.generate(18, 18, seed=1, **options)
    assert ward == rostering.generate(18, 18, seed=1, **options)
    assert ward != rostering.generate(18, 18, seed=2, **options)
    assert rostering.check(ward, rostering.solve(ward).schedule)

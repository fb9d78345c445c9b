from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from edsched import SolverError, theatre
from tests.helpers import interrupt_at_first_schedule
from tests.theatre.days import METHODS, day_of, optimum, tiny


def test_the_tiny_days_are_of_both_kinds():
    statuses = [theatre.solve(tiny(seed), method="cp").status for seed in range(30)]
    assert statuses.count("optimal") >= 15 and statuses.count("infeasible") >= 2


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.usefixtures("no_child")
def test_all_models_agree(seed):
    results = [theatre.solve(tiny(seed), method=method) for method in METHODS]
    assert len({(result.status, result.objective) for result in results}) == 1
    assert results[0].status == "optimal" or all(result.conflicts for result in results)


@pytest.mark.parametrize("seed", range(8))
def test_auto_agrees_with_brute_force(seed):
    assert theatre.solve(tiny(seed)).objective == optimum(tiny(seed))


@pytest.mark.parametrize(
    ("name", "known"),
    {
        "d1-makespan": 420,
        "d1-weighted": 97320,
        "d2-makespan": 720,
        "d2-weighted": 80520,
        "d3-makespan": 450,
        "d3-weighted": 124620,
    }.items(),
)
def test_auto_proves_the_known_optima(name, known):
    result = theatre.solve(theatre.example(name), time_limit=120)
    assert (result.status, result.objective) == ("optimal", known)


@pytest.mark.parametrize("method", ["published", "milp"])
def test_gurobi(method):
    day = day_of("X,S1,60,30,low,, Y,S1,30,90,high,,")
    assert theatre.solve(day, method=method, solver="gurobi").objective == 120


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("scope", "makespan"), [("room", 180), ("theatre", 240)])
@pytest.mark.usefixtures("no_child")
def test_high_comes_before_low_with_no_medium_between(method, scope, makespan):
    day = day_of("X,S1,60,120,low,, Y,S2,30,0,high,09:00,", settings=f"priority_scope,{scope}")
    assert theatre.solve(day, method=method).objective == makespan


def test_the_bisection_agrees_with_trying_every_threshold():
    day = day_of("X,S1,60,0,low,, Y,S2,60,0,low,,", affinity="A2,S1,5 A2,S2,5 S1,A1,8 S2,A1,9")
    found = theatre.highest_threshold(day)
    each = [theatre.solve(replace(day, affinity_threshold=n)).objective for n in range(10)]
    assert each == [60] * 6 + [120] * 3 + [None]
    assert (found.highest, found.proven, found.result.objective) == (8, True, 120)
    assert found.steps["cost"].dropna().to_dict() == {5: 0, 6: 60, 7: 60, 8: 60}


def test_a_changed_model():
    day = day_of("X,S1,60,0,low,, Y,S2,60,0,low,,")
    for method in ("published", "milp"):
        model = theatre.model(day, method)
        model.same = pyo.Constraint(expr=model.on_team["X", "A1"] + model.on_team["Y", "A1"] == 2)
        result = theatre.solve(day, model=model)
        assert (result.objective, result.model_objective, result.violations) == (120, 120, ())


def test_a_model_too_large_is_refused_before_it_is_built():
    day = theatre.generate(170, rooms=40, slot_minutes=15)
    for method in ("published", "cp-teams"):
        with pytest.raises(SolverError, match="auto can solve"):
            theatre.solve(day, method=method)


def test_an_interrupt_returns_the_best_so_far(monkeypatch):
    with interrupt_at_first_schedule(monkeypatch):
        result = theatre.solve(theatre.example("large-55"), time_limit=600)
    assert result.interrupted and result.status == "feasible"


def test_generated_lengths_fill_the_share_with_a_real_spread():
    minutes = pd.Series(
        [o.minutes for o in theatre.generate(120, rooms=27, slot_minutes=5).operations]
    )
    assert minutes.sum() == pytest.approx(0.6 * 27 * 720, rel=0.02)
    assert np.divide(*minutes.quantile([0.9, 0.1])) == pytest.approx(4, rel=0.25)

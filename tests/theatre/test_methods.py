from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from edsched import InputError, SolverError, theatre
from tests.helpers import interrupt_at_first_schedule, table
from tests.theatre.days import HELPERS, day_of, optimum, tiny

METHODS = ("auto", "cp", "cp-teams", "milp", "published")


def test_the_tiny_days_are_of_both_kinds():
    statuses = [theatre.solve(tiny(seed), method="cp").status for seed in range(30)]
    assert statuses.count("optimal") >= 15 and statuses.count("infeasible") >= 2


@pytest.mark.parametrize("seed", range(30))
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
def test_high_comes_before_low_with_no_medium_between(method, scope, makespan):
    day = day_of("X,S1,60,120,low,, Y,S2,30,0,high,09:00,", settings=f"priority_scope,{scope}")
    assert theatre.solve(day, method=method).objective == makespan


OLD = table(
    "operation,start,end,room,anaesthetist,nurses,bed X,08:00,09:00,R1,A2,N4|N3,3 "
    "Y,09:00,09:30,R1,A1,N1|N2,2 Z,10:00,11:00,R2,A2,N2|N3,4"
)
CASES = "X,S1,60,30,medium,, Y,S1,30,30,medium,, Z,S2,60,30,medium,10:00,"


@pytest.mark.parametrize("method", METHODS)
def test_an_overrun_moves_only_what_it_must(method):
    result = theatre.solve(
        day_of(CASES.replace("X,S1,60", "X,S1,90")), method=method, keep=OLD, now="08:45"
    )
    rows = result.schedule.astype(str).values.tolist()
    assert rows[0] == ["X", "08:00", "09:30", "R1", "A2", "N4|N3", "3"]
    assert rows[1][1] >= "09:30" and rows[2] == OLD.values.tolist()[2]
    assert result.status == "optimal" and result.notes[-1].endswith("moved 1: Y.")


def test_an_emergency_is_fitted_in_and_a_late_high_case_is_explained():
    staff = f"S1,surgeon,,,R1 S2,surgeon,,, {HELPERS}"
    fitted = theatre.solve(
        day_of(f"{CASES} E,S1,30,30,emergency,,09:00", staff=staff), keep=OLD, now="08:45"
    )
    assert fitted.schedule["start"].tolist()[3] == "09:00" and "moved 1: Y" in fitted.notes[-1]
    late = theatre.solve(day_of(f"{CASES} E,S1,30,30,high,,", staff=staff), keep=OLD, now="08:45")
    assert late.status == "infeasible" and len(late.conflicts) == 3
    assert (
        "X (medium, 1 h) started at 08:00" in late.conflicts[0]
        and "emergency" in late.conflicts[-1]
    )


def test_what_waits_for_an_overrun_has_not_started():
    result = theatre.solve(day_of(CASES.replace("X,S1,60", "X,S1,90")), keep=OLD, now="09:15")
    assert result.schedule["start"][0] == "08:00" and result.schedule["start"][1] >= "09:30"


def test_a_cancelled_case_and_a_sick_nurse_can_be_taken_out():
    staff = f"S1,surgeon,,, S2,surgeon,,, {HELPERS.replace('N1,nurse,,,', '')}"
    day = day_of(CASES.partition(" Z")[0], staff=staff)
    result = theatre.solve(day, keep=OLD, now="08:30")
    assert result.schedule["start"].tolist() == ["08:00", "09:00"]
    with pytest.raises(InputError, match="N1"):
        theatre.solve(day, keep=OLD, now="09:15")


def test_a_past_that_breaks_a_rule_is_refused():
    with pytest.raises(InputError, match="one at a time"):
        theatre.solve(day_of(CASES.replace("X,S1,60", "X,S1,90")), keep=OLD, now="09:45")


def test_the_bisection_agrees_with_trying_every_threshold():
    day = day_of("X,S1,60,0,low,, Y,S2,60,0,low,,", affinity="A2,S1,5 A2,S2,5 S1,A1,8 S2,A1,9")
    found = theatre.highest_threshold(day)
    each = [theatre.solve(replace(day, affinity_threshold=n)).objective for n in range(10)]
    assert each == [60] * 6 + [120] * 3 + [None]
    assert (found.highest, found.proven, found.result.objective) == (8, True, 120)
    assert found.steps["cost"].dropna().to_dict() == {5: 0, 6: 60, 7: 60, 8: 60}


def test_overbooked_exits_3_and_names_the_c_arm(edsched):
    edsched("example", "theatre", "day", "--name", "overbooked")
    refused = edsched("solve", "theatre", "day")
    assert refused.exit_code == 3 and "need the c-arm for 12 h 30" in refused.stderr


def test_a_surgeon_with_no_team_is_named():
    result = theatre.solve(day_of("X,S1,60,0,low,,", affinity="S1,A1,0 A2,S1,4"))
    assert result.status == "infeasible" and "S1 has no possible team" in result.conflicts[0]


def test_a_changed_model():
    day = day_of("X,S1,60,0,low,, Y,S2,60,0,low,,")
    for method in ("published", "milp"):
        model = theatre.model(day, method)
        model.same = pyo.Constraint(expr=model.on_team["X", "A1"] + model.on_team["Y", "A1"] == 2)
        result = theatre.solve(day, model=model)
        assert (result.objective, result.model_objective, result.violations) == (120, 120, ())


def test_a_model_too_large_is_refused_before_it_is_built():
    for method in ("published", "cp-teams"):
        with pytest.raises(SolverError, match="auto can solve"):
            theatre.solve(theatre.generate(170, rooms=40, slot_minutes=15), method=method)


def test_an_interrupt_returns_the_best_so_far(monkeypatch):
    with interrupt_at_first_schedule(monkeypatch):
        result = theatre.solve(theatre.example("large-55"), time_limit=600)
    assert result.interrupted and result.status == "feasible"


def test_generated_lengths_fill_the_share_with_a_real_spread():
    minutes = pd.Series(
        [o.minutes for o in theatre.generate(200, rooms=45, slot_minutes=5).operations]
    )
    assert minutes.sum() == pytest.approx(0.6 * 45 * 720, rel=0.02)
    assert np.divide(*minutes.quantile([0.9, 0.1])) == pytest.approx(4, rel=0.25)

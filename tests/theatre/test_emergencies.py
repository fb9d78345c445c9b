"""An emergency comes before the objective, and overtime counts past every session."""

from pathlib import Path

import pandas as pd
import pytest

from edsched import theatre
from edsched.problems import changed
from tests.helpers import broken_rules, table
from tests.theatre.days import METHODS, day_of, optimum, tiny
from tests.theatre.test_risk import bare, beyond

CASES = Path(__file__).parents[1] / "cases"
SESSIONS = "R1,08:00,10:00 R1,11:00,14:00"


def starts(result):
    return dict(zip(result.schedule["operation"], result.schedule["start"], strict=True))


@pytest.mark.parametrize("objective", ["makespan", "weighted", "risk"])
@pytest.mark.parametrize(
    ("case", "now"), [("faults/emergency-last", "11:00"), ("theatre/emergency", "09:00")]
)
def test_an_emergency_goes_first_under_every_objective(case, now, objective):
    day = changed(theatre.read(CASES / case / "in"), objective=objective)
    result = theatre.solve(day, keep=CASES / case / "plan.csv", now=now, time_limit=0.4)
    assert starts(result)["Laparotomy"] == now and "emergencies first" in result.among


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.usefixtures("no_child")
def test_an_emergency_goes_first_by_every_method_though_that_costs(method):
    day = day_of("A,S1,60,180,high,, E,S2,120,0,emergency,,", rooms="R1,08:00,12:00")
    result = theatre.solve(day, method=method)
    assert starts(result) == {"A": "10:00", "E": "08:00"}
    assert (result.status, result.objective, result.bound) == ("optimal", 360, 360)


def test_a_start_gives_way_to_an_emergency():
    day = day_of("A,S1,60,180,high,, E,S2,120,0,emergency,,", rooms="R1,08:00,12:00")
    plan = table(
        "operation,start,room,anaesthetist,nurses,bed A,08:00,R1,A1,N1|N2,1 E,09:00,R1,A1,N1|N2,"
    )
    assert starts(theatre.solve(day, start=plan))["E"] == "08:00"


def test_an_emergency_waits_only_for_what_cannot():
    cases = "A,S1,60,0,low,,08:30 Second,S2,30,0,emergency,08:30, First,S2,90,0,emergency,,"
    result = theatre.solve(day_of(cases, rooms="R1,08:00,12:00"))
    assert starts(result) == {"A": "08:00", "First": "09:00", "Second": "10:30"}
    assert result.status == "optimal"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.usefixtures("no_child")
def test_an_emergency_runs_on_through_a_gap_but_does_not_start_in_one(method):
    result = theatre.solve(day_of("E,S1,120,0,emergency,09:30,", rooms=SESSIONS), method=method)
    assert starts(result) == {"E": "09:30"}
    late = theatre.solve(day_of("E,S1,120,0,emergency,10:00,", rooms=SESSIONS), method=method)
    assert starts(late) == {"E": "11:00"}


@pytest.mark.parametrize(
    ("priority", "start", "broken"),
    [
        ("emergency", "09:30", set()),
        ("high", "09:30", {"hours"}),
        ("emergency", "10:00", {"hours"}),
    ],
)
def test_the_checker_knows_who_may_use_a_gap(priority, start, broken):
    plan = table(f"operation,start,room,anaesthetist,nurses E,{start},R1,A1,N1|N2")
    day = day_of(f"E,S1,120,0,{priority},,", rooms=SESSIONS)
    assert broken_rules(theatre.check(day, plan)) == broken


def test_two_electives_are_postponed_before_one_emergency():
    cases = "A,S1,60,0,high,, B,S1,60,0,high,, E,S2,120,0,emergency,,"
    result = theatre.solve(day_of(cases, rooms="R1,08:00,10:00"), partial=True)
    assert starts(result) == {"E": "08:00"}
    assert "No plan that puts emergencies first leaves less unmet." in result.notes


def test_the_midday_emergency_is_done():
    case = CASES / "faults/emergency-postponed"
    day, given = theatre.read(case / "in.xlsx"), {"keep": case / "plan.csv", "now": "11:00"}
    result = theatre.solve(day, partial=True, time_limit=2, **given)
    assert starts(result)["EM1"] == "11:00"


def test_a_proof_by_the_solver_has_a_reason_under_risk():
    cases = "A,S1,60,0,low,,08:00 B,S1,60,0,high,,"
    day = changed(day_of(cases, rooms="R1,08:00,12:00"), objective="risk")
    result = theatre.solve(day, time_limit=3)
    assert result.status == "infeasible" and "Priority" in result.conflicts[-1]


def test_overtime_counts_past_a_morning_session():
    day = theatre.read(CASES / "faults/morning-overrun/in")
    result = theatre.solve(day, time_limit=0.3)
    room = theatre.simulate(day, result.schedule).rooms.loc["T1"]
    assert room["chance_of_overtime"] == pytest.approx(0.45, abs=0.02)
    assert room["overtime"] == pytest.approx(beyond(240, 60, 240), rel=0.05)
    assert result.measures["in_sample"] == pytest.approx(beyond(240, 60, 240), rel=0.02)


@pytest.mark.parametrize("method", ["search", "milp"])
def test_overtime_is_summed_over_sessions(method):
    day = bare("A,,120,30,0 B,,120,30,0", "R,08:00,10:00 R,14:00,16:00", scenarios=100)
    result = theatre.solve(day, method=method, time_limit=1)
    assert result.objective == pytest.approx(2 * beyond(120, 30, 120), rel=0.03)
    assert result.measures["in_sample"] == pytest.approx(result.objective, rel=0.05)


@pytest.mark.parametrize("objective", ["makespan", "risk"])
def test_a_list_with_no_hours_runs_on_and_overtime_counts_from_five(objective):
    day = changed(
        theatre.read(table("operation,minutes A,300 B,300"), rooms=1), objective=objective
    )
    plan = theatre.solve(day, time_limit=0.3).schedule
    assert theatre.simulate(day, plan).summary["mean"]["overtime"] == pytest.approx(60)
    assert theatre.read(day.tables()) == day


def test_a_booked_length_does_not_hide_the_history():
    case = CASES / "faults/booked-hides-history"
    day = theatre.read(case / "in")
    assert theatre.check(day, case / "plan.csv").objective == pytest.approx(180, abs=2)
    assert theatre.read(day.tables()) == day
    tables = {path.stem: pd.read_csv(path) for path in (case / "in").iterdir()}
    tables["operations"].columns = ["operation", "procedure", "minutes"]
    assert "knee has 120 and took 150" in " ".join(theatre.read(tables).notes)


@pytest.mark.parametrize("weights", ["10000000|1|0.01", "0.01|9999999.99|10000000"])
@pytest.mark.parametrize(("seed", "method"), [(0, "auto"), (1, "cp"), (2, "milp")])
@pytest.mark.usefixtures("no_child")
def test_weights_far_apart_get_their_proof(weights, seed, method):
    day = changed(tiny(seed), objective="weighted", weights=weights)
    result = theatre.solve(day, method=method)
    assert (result.status, result.objective) == ("optimal", float(optimum(day)))


def test_three_cases_with_heavy_weights_are_proven():
    result = theatre.solve(theatre.read(CASES / "faults/proof-lost/in"))
    assert (result.status, result.objective) == ("optimal", 8_400_780)


@pytest.mark.parametrize(("weight", "start"), [(0.01, "09:00"), (10_000_000, "11:00")])
def test_the_weight_of_delay_may_be_tiny_or_huge(weight, start):
    day = bare("A,,60,30,0 B,,60,30,0", "R,08:00,10:00", max_overtime_minutes=120)
    result = theatre.solve(changed(day, delay_weight=weight), method="search", iterations=4_000)
    assert sorted(starts(result).values()) == ["08:00", start]

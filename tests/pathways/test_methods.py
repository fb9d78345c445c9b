import re

import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edsched import InputError, pathways
from edsched.core.files import bundled
from edsched.core.run import Run
from edsched.pathways.arrays import Arrays
from edsched.pathways.naming import steps_of
from edsched.pathways.search import Search
from tests.helpers import interrupt_at_first_schedule
from tests.pathways.units import tiny, unit_of

VISIT = "v,in,wait,,room,,, v,see,care,10,B1,doc,, v,out,wait,,hall,,,"


def past(schedule, now):
    """What a schedule has before a time, with everything later blanked."""
    started, entered = (schedule[column].fillna("99") < now for column in ("start", "enter"))
    return pd.concat(
        [
            schedule.loc[started, ["role", "member", "start", "end"]],
            schedule.loc[entered, ["place", "enter"]],
        ],
        axis=1,
    )


def test_the_tiny_units_are_of_both_kinds():
    statuses = [pathways.solve(tiny(seed), method="cp").status for seed in range(30)]
    assert statuses.count("optimal") >= 15 and statuses.count("infeasible") >= 3


@pytest.mark.parametrize("seed", range(30))
def test_the_ilp_and_cp_agree(seed):
    results = [pathways.solve(tiny(seed), method=m) for m in ("cp", "published", "auto")]
    assert len({(result.status, result.objective) for result in results}) == 1
    assert results[0].status == "optimal" or all(result.conflicts for result in results)


@given(st.integers(0, 10**6), st.integers(2, 7))
def test_every_heuristic_schedule_passes_the_checker(seed, patients):
    unit = tiny(seed, patients, stages=5)
    rule = pathways.solve(unit, method="prh")
    for method in ("idch", "search"):
        result = pathways.solve(unit, method=method, iterations=300)
        assert result.schedule is None or pathways.check(unit, result.schedule)
        assert rule.schedule is None or result.objective <= rule.objective


@given(st.integers(0, 10**6), st.sampled_from(["08:05", "08:12", "08:25"]))
def test_the_past_never_changes(seed, now):
    unit = tiny(seed, 4)
    before = pathways.solve(unit, method="prh")
    if before.schedule is not None:
        exact = pathways.solve(unit, method="cp", keep=before.schedule, now=now)
        assert exact.status == "optimal" and exact.objective <= before.objective
        for method, options in {"auto": {}, "idch": {"iterations": 100}, "prh": {}}.items():
            after = pathways.solve(unit, method=method, keep=before.schedule, now=now, **options)
            assert past(after.schedule, now).equals(past(before.schedule, now))
            assert after.objective >= exact.objective


@pytest.mark.parametrize("seed", range(8))
def test_the_ilp_reschedules_as_cp_does(seed):
    before = pathways.solve(unit := tiny(seed), method="prh").schedule
    options = {} if before is None else {"keep": before, "now": "08:10"}
    one, other = (pathways.solve(unit, method=m, **options) for m in ("cp", "published"))
    assert (one.status, one.objective) == (other.status, other.objective)


@pytest.mark.parametrize(("name", "known"), [("06", 335), ("09", 825), ("12", 1045)])
def test_the_known_optima(name, known):
    unit = pathways.example(f"patients-{name}")
    result = pathways.solve(unit, time_limit=120)
    assert (result.status, result.objective) == ("optimal", known)
    assert pathways.solve(unit, method="idch", iterations=40_000).objective <= 1.02 * known


def test_patients_may_exchange_boxes_at_one_instant():
    ways = (
        "a,1,care,10,B1,doc,, a,2,care,10,B2,doc,, b,1,care,10,B2,intern,, b,2,care,10,B1,intern,,"
    )
    result = pathways.solve(unit_of(ways, "X,08:00,5,a, Y,08:00,5,b,"))
    assert (result.status, result.objective) == ("optimal", 20)


def test_insertion_steps_back_from_a_box_that_another_has_booked():
    """B1 is free at 08:05, but B2 is not free before Y comes back to B1."""
    ways = (
        "a,in,wait,,room,,, a,1,care,5,B1,nurse,, a,2,care,5,B2,nurse,, "
        "b,1,care,15,ward,doc,, b,2,care,10,B1,doc,, c,1,care,30,B2,intern,,"
    )
    data = Arrays(unit_of(ways, "Y,08:00,5,b, Z,08:00,5,c, X,08:05,5,a,"))
    Search(data, run := Run("insertion", 60)).begin(None)
    entered = [(step.task.name, step.enter - 480) for step in steps_of(data, run.solution)[-3:]]
    assert entered == [("in", 5), ("1", 25), ("2", 30)]


def test_the_rules_take_the_most_urgent_first():
    unit = unit_of(VISIT, "X,08:00,5,v, Y,08:05,4,v, Z,08:05,3,v,")
    starts = pathways.solve(unit, method="prh").schedule["start"].dropna()
    assert starts.tolist() == ["08:00", "08:20", "08:10"]


def test_a_replay_cannot_use_the_future():
    unit = unit_of(VISIT, "X,08:00,5,v,0 Z,08:05,3,v,10")
    assert pathways.solve(unit).objective == 10 + 25
    assert pathways.replay(unit).objective == 10 + 15 + 10 * 5


def test_a_whole_day_can_be_replayed():
    unit = pathways.generate(12, hours=1)
    assert pathways.check(unit, pathways.replay(unit, time_limit=0.1).schedule)


def test_an_overrun_delays_the_next_patient():
    patients = "X,08:00,5,v, Z,08:05,3,w,"
    before = pathways.solve(unit_of(f"{VISIT} {VISIT.replace('v,', 'w,')}", patients), method="prh")
    longer = unit_of(f"{VISIT.replace('10', '30')} {VISIT.replace('v,', 'w,')}", patients)
    after = pathways.solve(longer, keep=before.schedule, now="08:07")
    assert after.schedule["start"].dropna().tolist() == ["08:00", "08:30"]


def test_a_past_that_breaks_a_rule_is_refused():
    unit = unit_of(VISIT, "X,08:00,5,v,")
    wrong = pathways.solve(unit).schedule.replace("B1", "B2")
    with pytest.raises(InputError, match="place"):
        pathways.solve(unit, keep=wrong, now="08:05")


def test_a_corrected_arrival_must_agree_with_the_past():
    before = pathways.solve(unit_of(VISIT, "X,08:00,5,v,")).schedule
    with pytest.raises(InputError, match="the arrival is 08:05"):
        pathways.solve(unit_of(VISIT, "X,08:05,5,v,"), keep=before, now="08:10")


def test_patients_who_cannot_wait_for_a_place_have_no_schedule():
    ways = "v,go,move,5,hall,lab,, v,scan,outside,10,B1,lab,,"
    assert pathways.solve(unit_of(ways, "X,08:00,5,v, Y,08:05,5,v,")).status == "infeasible"


def test_gurobi_and_a_changed_model():
    unit = unit_of(VISIT, "X,08:00,5,v, Z,08:00,3,v,")
    assert pathways.solve(unit, method="published", solver="gurobi").objective == 10 + 20 + 10
    model = pathways.model(unit)
    model.x_first = pyo.Constraint(expr=model.start["X", "see"] <= model.start["Z", "see"])
    result = pathways.solve(unit, model=model)
    assert (result.objective, result.model_objective, result.violations) == (60, 60, ())


@pytest.mark.parametrize("method", ["idch", "search"])
def test_a_search_repeats_exactly(method):
    unit = pathways.example("patients-40")
    one, again = (pathways.solve(unit, method=method, iterations=2000) for _ in range(2))
    assert one.schedule.equals(again.schedule)


def test_an_interrupt_returns_the_best_so_far(monkeypatch):
    with interrupt_at_first_schedule(monkeypatch):
        result = pathways.solve(pathways.example("patients-40"), time_limit=600)
    assert result.interrupted and result.status == "feasible"


def test_a_waiting_room_too_small_exits_3_and_is_named(edsched):
    tables = pathways.example("patients-12").tables()
    tables["places"].loc[tables["places"]["place"] == "waiting room", "capacity"] = 1
    tables["patients"]["arrival"] = "08:00"
    pathways.write(pathways.read(tables), "unit")
    refused = edsched("solve", "pathways", "unit")
    assert refused.exit_code == 3 and "waiting room can hold 1 patient" in refused.stderr


def test_the_generator_has_twenty_pathways_and_scales():
    unit = pathways.generate(400, size=10)
    assert len({patient.pathway.name for patient in unit.patients}) == 20
    assert sum(place.type == "consultation" for place in unit.places) == 40
    assert pathways.solve(unit, method="prh").schedule is not None


def test_the_order_in_which_idch_puts_patients_back_matters():
    """The paper's order cannot reach this day's optimum."""
    unit = pathways.example("u-08")
    optimum = pathways.solve(unit, method="cp", time_limit=120).objective
    best = {
        order: min(
            pathways.solve(unit, method="idch", alpha=130, order=order, seed=seed).objective
            for seed in range(5)
        )
        for order in ("ascending", "descending", "random")
    }
    assert best["ascending"] > optimum == min(best["descending"], best["random"])
    with pytest.raises(InputError, match="method, with order"):
        pathways.solve(unit, order="random")


def test_the_papers_days_have_its_numbers_of_patients_and_tasks():
    paper = pd.read_csv(bundled("data") / "papers/pathways-table-1.csv")
    for name, patients, tasks in paper[["instance", "patients", "tasks"]].to_numpy():
        tables = pathways.example(re.sub("[()]", "", name).replace("_", "-")).tables()
        assert len(tables["patients"]) == patients
        assert len(tables["patients"].merge(tables["pathways"])) == tasks

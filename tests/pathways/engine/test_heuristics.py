import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from edsched import InputError, pathways
from edsched.core.solving.run import Run
from edsched.pathways.engine.arrays import Arrays
from edsched.pathways.engine.idch.search import Idch
from tests.pathways.units import VISIT, tiny, unit_of


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(2, 7))
def test_every_heuristic_schedule_passes_the_checker(seed, patients):
    unit = tiny(seed, patients, stages=5)
    rule = pathways.solve(unit, method="prh")
    assume(rule.schedule is not None)
    assert pathways.check(unit, rule.schedule)
    for method in ("idch", "search"):
        result = pathways.solve(unit, method=method, iterations=300)
        assert pathways.check(unit, result.schedule)
        assert result.objective <= rule.objective


@pytest.mark.parametrize("method", ["idch", "search"])
def test_a_search_finds_no_schedule_where_none_exists(method):
    ways = "v,go,move,5,hall,lab,, v,scan,outside,10,B1,lab,,"
    unit = unit_of(ways, "X,08:00,5,v, Y,08:05,5,v,")
    assert pathways.solve(unit, method=method, iterations=300).schedule is None


def test_insertion_steps_back_from_a_box_that_another_has_booked():
    """B1 is free at 08:05, but B2 is not free before Y comes back to B1."""
    ways = (
        "a,in,wait,,room,,, a,1,care,5,B1,nurse,, a,2,care,5,B2,nurse,, "
        "b,1,care,15,ward,doc,, b,2,care,10,B1,doc,, c,1,care,30,B2,intern,,"
    )
    data = Arrays(unit_of(ways, "Y,08:00,5,b, Z,08:00,5,c, X,08:05,5,a,"))
    Idch(data, run := Run("insertion", 60)).begin(None)
    entered = [(step.task.name, step.enter - 480) for step in data.steps_of(run.solution)[-3:]]
    assert entered == [("in", 5), ("1", 25), ("2", 30)]


def test_the_rules_take_the_most_urgent_first():
    unit = unit_of(VISIT, "X,08:00,5,v, Y,08:05,4,v, Z,08:05,3,v,")
    starts = pathways.solve(unit, method="prh").schedule["start"].dropna()
    assert starts.tolist() == ["08:00", "08:20", "08:10"]


@pytest.mark.parametrize("method", ["idch", "search"])
def test_a_search_repeats_exactly(method):
    unit = pathways.example("patients-40")
    one, again = (pathways.solve(unit, method=method, iterations=2000) for _ in range(2))
    assert one.schedule.equals(again.schedule)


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

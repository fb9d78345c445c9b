"""Costs from a hundredth to ten million, side by side, give right answers and their proofs."""

import itertools
import random
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest

from edsched import pathways, rostering
from edsched.core.reading.schedules import Noted
from edsched.core.solving.cost_scale import MOST_STEPS, cost_step
from edsched.problems import changed
from edsched.rostering.tables.rows import Worked
from tests.helpers import table
from tests.pathways.units import VISIT, unit_of

FAULTS = Path(__file__).parents[2] / "cases" / "faults"
COSTS = [0.01, 0.07, 3, 10_000_000, 9_999_999.99]


def test_a_step_keeps_simple_costs_whole_and_never_overflows():
    simple, awkward = [Fraction(1, 120), Fraction(10**7)], Fraction(1, 10**9 + 7)
    assert cost_step(simple, Fraction(10**10)) == Fraction(1, 120)
    step = cost_step([awkward, *simple], Fraction(10**10))
    assert all(cost % step == 0 for cost in simple)
    assert MOST_STEPS / 2 < 10**10 / step <= MOST_STEPS


def tiny_ward(seed):
    """Three nurses for three days, with rates that share no coarse unit."""
    draw = random.Random(seed)
    days = ["2027-02-01", "2027-02-02", "2027-02-03"]
    settings = {"first_day": days[0], "days": 3, "target_week_hours": 30}
    for name in ("under_cost", "over_cost", "fairness_weight", "hours_weight"):
        settings[name] = draw.choice(COSTS)
    rates = draw.choice([[1, 1, 0.5], [0.9973, 0.7919, 0.6007]])
    wishes = [(n, draw.choice(days), draw.choice(["D", "off"]), draw.choice(COSTS)) for n in "ABC"]
    demand = [(day, "D", draw.randint(1, 4), draw.choice([1, 1.3])) for day in days]
    return rostering.read(
        {
            "nurses": pd.DataFrame({"nurse": [*"ABC"], "rate": rates, "max_week_hours": 48}),
            "shifts": table("shift,start,end D,07:00,15:00"),
            "demand": pd.DataFrame(demand, columns=["day", "shift", "required", "penalty"]),
            "wishes": pd.DataFrame(wishes, columns=["nurse", "day", "shift", "weight"]),
            "settings": pd.DataFrame(settings.items(), columns=["setting", "value"]),
        }
    )


def least_by_brute_force(ward):

    cells = [Worked(nurse, day, "D") for nurse in "ABC" for day in ward.dates]
    choices = itertools.product([0, 1], repeat=len(cells))
    rosters = (Noted(itertools.compress(cells, chosen)) for chosen in choices)
    return min(rostering.check(ward, roster).objective for roster in rosters)


@pytest.mark.parametrize("seed", range(4))
def test_a_roster_is_proven_at_the_value_of_brute_force(seed):
    ward = tiny_ward(seed)
    least = pytest.approx(least_by_brute_force(ward), abs=1e-4, rel=0)
    for method in ("auto", "cp"):
        result = rostering.solve(ward, method=method)
        assert (result.status, result.objective) == ("optimal", least)


def test_a_million_for_an_unfilled_shift_leaves_none_unfilled():
    ward = rostering.read(FAULTS / "huge-cost" / "in")
    result = rostering.solve(ward, method="search", iterations=1_000_000)
    assert result.measures["under_cover"] == 0 and result.objective < 1_000


@pytest.mark.slow
def test_a_price_that_stands_for_never_does_not_cost_a_ward_its_proof():
    ward = changed(rostering.example("problem-4"), under_cost=10_000_000, fairness_weight=0.01)
    result = rostering.solve(ward)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.002))


@pytest.mark.parametrize("method", ["auto", "cp", "published"])
def test_patients_are_seen_in_order_of_weight(method):
    """One doctor, and 10 minutes each: the waits are 0, 10 and 20, and the stays 60 in all."""
    unit = unit_of(
        VISIT.replace("room", "hall"), "X,08:00,5,v,0.01 Y,08:00,5,v,1e7 Z,08:00,5,v,9999999.99"
    )
    result = pathways.solve(unit, method=method)
    least = pytest.approx(60 + 10 * 9_999_999.99 + 20 * 0.01, abs=1e-4, rel=0)
    assert (result.status, result.objective) == ("optimal", least)

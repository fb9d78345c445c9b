"""A model that the user has changed gives the optimum of the changed problem."""

import itertools
import math
import random
from collections import Counter

import pyomo.environ as pyo
import pytest

from edsched import InputError, pathways
from edsched.problems import changed
from tests.helpers import broken_rules
from tests.pathways.units import PLACES, VISIT, WAYS, unit_of

pytestmark = pytest.mark.usefixtures("no_child")

LAST_SLOT = 12
FAMILIES = [
    None,
    "after_care",
    "care_after_entry",
    "one_task_at_a_time",
    "disjunction",
    "room_capacity",
]


def brute_force(unit, lag, opens, dropped):
    """Try every slot in which each patient could enter the box, see the doctor, and leave."""
    limits = {"room": 2, "box": 1, "doctor": 1}
    lifted = {"room_capacity": "room", "disjunction": "box", "one_task_at_a_time": "doctor"}
    limits[lifted.get(dropped)] = math.inf
    zero = min(patient.arrival for patient in unit.patients)

    def visits(patient):
        arrival = (patient.arrival - zero) // 5
        for enter, start, leave in itertools.product(range(arrival, LAST_SLOT + 1), repeat=3):
            rules = {
                "care_after_entry": start >= enter,
                "after_care": leave >= start + 2,
                "horizon": start + 2 <= LAST_SLOT,
                "lag": patient.name != "X" or leave >= start + lag,
                "window": patient.name != "Y" or start >= opens,
            }
            if all(holds for rule, holds in rules.items() if rule != dropped):
                spans = {"room": (arrival, enter), "box": (enter, leave)}
                spans["doctor"] = (start, start + 2)
                uses = Counter((name, t) for name in spans for t in range(*spans[name]))
                yield 5 * (leave - arrival + patient.weight * (start - arrival)), uses

    def best(choices, in_use, record):
        if not choices:
            return 0
        for cost, uses in choices[0]:
            if cost >= record:
                break
            if all(in_use[key] < limits[key[0]] for key in uses):
                record = min(record, cost + best(choices[1:], in_use + uses, record - cost))
        return record

    choices = [sorted(visits(patient), key=lambda visit: visit[0]) for patient in unit.patients]
    return best(choices, Counter(), 10_000)


@pytest.mark.parametrize("seed", range(2 * len(FAMILIES)))
def test_lags_windows_and_dropped_rules_agree_with_brute_force(seed):
    draw, family = random.Random(seed), FAMILIES[seed % len(FAMILIES)]
    people = [f"{name},08:{draw.choice(['00', '05'])},{draw.randint(3, 5)},v," for name in "XYZ"]
    unit = unit_of(VISIT, " ".join(people))
    lag, opens = draw.choice([-LAST_SLOT, 3, 5]), draw.randint(0, 8)
    model = pathways.model(unit, horizon=5 * LAST_SLOT)
    model.lag = pyo.Constraint(expr=model.enter["X", "out"] >= model.start["X", "see"] + lag)
    model.opens = pyo.Constraint(expr=model.start["Y", "see"] >= opens)
    if family:
        model.component(family).deactivate()
    result = pathways.solve(unit, model=model)
    assert result.model_objective == pytest.approx(brute_force(unit, lag, opens, family))
    assert result.objective == pytest.approx(result.model_objective)


@pytest.mark.parametrize(
    ("family", "against_it", "rule"),
    [
        ("same_start", lambda m: m.start["X", "help"] == m.start["X", "see"] + 1, "starts with"),
        ("same_entry", lambda m: m.enter["X", "help"] == m.enter["X", "see"] - 1, "starts with"),
        (
            "same_place",
            lambda m: m.at["X", "see", "B1"] + m.at["X", "blood", "B2"] == 2,
            "same place",
        ),
        ("after_others", lambda m: m.start["X", "lab"] == 0, "after"),
        ("straight_on", lambda m: m.enter["X", "see"] == m.enter["X", "go"] + 3, "no lingering"),
    ],
)
def test_no_other_rule_implies_one_that_is_dropped(family, against_it, rule):
    unit = unit_of(WAYS, "X,08:00,3,a,")
    model = pathways.model(unit, horizon=60)
    model.mine = pyo.Constraint(rule=against_it)
    assert pathways.solve(unit, model=model).status == "infeasible"
    model.component(family).deactivate()
    assert rule in broken_rules(pathways.solve(unit, model=model))


@pytest.mark.parametrize("slots", [11.4, 60])
def test_a_consultation_can_be_put_off(slots):
    unit = pathways.example("patients-06")
    unit = changed(unit, patients=unit.tables()["patients"].head(2))
    model = pathways.model(unit)
    model.later = pyo.Constraint(expr=model.start["P02", "consultation"] >= slots)
    result = pathways.solve(unit, model=model)
    start = result.schedule.set_index(["patient", "task"]).loc[("P02", "consultation"), "start"]
    assert (result.status, result.violations) == ("optimal", ())
    assert start == {11.4: "09:00", 60: "13:00"}[slots]


def test_the_longest_stay_fills_the_horizon():
    unit = unit_of(VISIT, "X,08:00,5,v,0")
    model = pathways.model(unit, horizon=200)
    model.objective.sense = pyo.maximize
    assert pathways.solve(unit, model=model).objective == 200
    for tight in (False, True):
        too_short = pathways.solve(unit, model=pathways.model(unit, horizon=5, tight=tight))
        assert too_short.status == "infeasible" and "horizon" in " ".join(too_short.notes)
    with pytest.raises(InputError, match="horizon"):
        pathways.model(unit, horizon=0)


def test_a_start_is_taken():
    places = PLACES.replace("room,,2", "room,,3")
    unit = unit_of(WAYS, "W,08:00,3,a, X,08:00,3,a, Y,08:00,4,a, Z,08:05,5,a,", places)
    best = pathways.solve(unit, method="cp")
    model, at_once = pathways.model(unit, horizon=120), {"mip_max_nodes": 0}
    result = pathways.solve(unit, model=model, start=best.schedule, options=at_once)
    assert result.objective == best.objective

import functools
import itertools
import random
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from edsched import InputError, staffing
from edsched.notebook import changed
from edsched.papers import staffing as paper
from edsched.staffing.engine.arrays import Arrays
from tests.helpers import table
from tests.papers.alone import solve_alone
from tests.staffing.departments import department, plan

DATA = Path(__file__).parents[2] / "data" / "staffing"
RULES = ["budget", "few_starts", "handover", "long_enough", "short_enough"]
SEEDS = [1, 5, 11, 15, 22]


def tables_in(folder):
    return {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}


def optimum(model):
    result = pyo.SolverFactory("highs").solve(model, load_solutions=False)
    if not pyo.check_optimal_termination(result):
        return None
    model.solutions.load_from(result)
    return pyo.value(model.objective)


def test_a_copy_plans_a_department_as_the_method_does(tmp_path):
    ed = changed(staffing.generate(66), period_minutes=180, day_starts="06:00", scenarios=2)
    build = "paper.build(tables, paper.sample(tables, 2, seed=3))"
    value, schedule = solve_alone(paper, staffing, ed, tmp_path, build)
    assert staffing.check(ed, schedule).ok
    result = staffing.solve(ed, method="published", seed=3)
    assert value == pytest.approx(result.measures["in_sample"], rel=2e-4)


def test_every_equation_can_be_found():
    text = Path(paper.__file__).read_text("utf-8")
    assert {*map(int, re.findall(r"[\" ]\((\d+)\)", text))} == {*range(1, 23)}


@pytest.mark.parametrize("law", ["poisson", "poisson_plus_one", "exponentials"])
@pytest.mark.parametrize("name", ["weekend-4-12h", "iowa"])
def test_the_sample_is_the_one_that_scipy_gives_the_search(name, law):
    tables = tables_in(DATA / name)
    tables["settings"].loc[99] = ["capacity_law", law]
    drawn = paper.sample(tables, 20, seed=5, most_on_duty=7)
    expected = Arrays(staffing.read(tables)).sample(20, 7, np.random.default_rng([5, 0]))
    assert (drawn.arrivals == expected.arrivals).all() and drawn.warm_up == expected.first_scored
    assert (drawn.capacity == expected.capacity).all()


def test_with_no_settings_the_day_is_cyclic_as_in_read_and_the_tables_are_left_alone():
    tables = tables_in(DATA / "iowa")
    del tables["settings"]
    model = paper.build(tables, paper.sample(tables, 1, seed=0))
    assert len(model.steps) == 3 * 48 and model.time[0] == "05:30"
    assert all(frame.equals(tables_in(DATA / "iowa")[name]) for name, frame in tables.items())
    with pytest.raises(ValueError, match="Not solved"):
        paper.schedule(model)
    for counts in (model.on_duty, model.starting, model.ending):
        counts.set_values(dict.fromkeys(counts, 0.5), skip_validation=True)
    with pytest.raises(ValueError, match=r"0\.5"):
        paper.schedule(model)


@pytest.mark.parametrize(
    ("name", "text", "named"),
    [
        ("shifts", "start,end 07:00,19:00", "shifts"),
        (
            "staff",
            "role,hours,service_minutes,min_on_duty physician,60,30,2 nurse,60,30,1",
            "min_on_duty",
        ),
        ("staff", "role,hours,service_minutes porter,60,30", "physician and nurse"),
        ("settings", "setting,value horizon,week", "horizon = week"),
        ("settings", "setting,value handover,no", "handover = no"),
        ("settings", "setting,value objective,cost", "objective = cost"),
        ("settings", "setting,value open,08:00-22:00", "open"),
        ("arrivals", "time,patients 00:00,1 01:00,2", "even steps"),
    ],
)
def test_what_the_paper_does_not_know_is_named(name, text, named):
    tables = tables_in(DATA / "iowa") | {name: table(text)}
    with pytest.raises(ValueError, match=named):
        paper.build(tables, paper.sample(tables, 1, seed=0))


OWN_RULES = {
    "shifts": {"shifts": table("start,end 00:00,12:00 08:00,20:00 16:00,04:00 20:00,04:00")},
    "quiet_hours": {"quiet_hours": "00:00-08:00"},
    "open": {"open": "04:00-20:00"},
    "handover": {"handover": "no"},
    "min_on_duty": {
        "staff": department("64,3,8,16,240").tables()["staff"].assign(min_on_duty=[2, 0])
    },
}


@pytest.mark.parametrize("rule", OWN_RULES)
def test_published_takes_a_departments_own_rule_and_stays_the_papers_model(rule, no_child):
    ed = changed(department(scenarios=2), **OWN_RULES[rule])
    model = staffing.model(ed, "published")
    assert model.name == "published" and len(model.flow) == 12
    least = optimum(model)
    assert staffing.check(ed, staffing.schedule(ed, model)).ok
    assert least == pytest.approx(optimum(staffing.model(ed, "milp")), rel=2e-4)
    result = staffing.solve(ed, method="published")
    assert result.method == "published"
    assert result.measures["in_sample"] == pytest.approx(least, rel=2e-4)


def test_published_refuses_a_week_by_name():
    week = department(horizon="week")
    with pytest.raises(InputError, match="horizon is week"):
        staffing.model(week, "published")
    with pytest.raises(InputError, match="horizon is week"):
        staffing.solve(week, method="published")


def test_the_largest_team_is_noted_and_can_be_raised(no_child):
    ed = department(scenarios=1)
    for most in (3, 30):
        model = staffing.model(ed, most_on_duty=most)
        model.budget.deactivate()
        model.objective.set_value(-model.on_duty["nurse", 2])
        result = staffing.solve(ed, model=model)
        assert result.model_objective == -most and f"above {most}" in " ".join(result.notes)
    both = plan(" ".join(f"{r},00:00,16:00,1 {r},12:00,04:00,1" for r in paper.ROLES))
    with pytest.raises(InputError, match="most_on_duty is 1"):
        staffing.model(ed, plan=both, most_on_duty=1)


class Tiny:
    """Four periods of six hours, at most three on duty, and a window and gains for physicians."""

    def __init__(self, seed):
        draw = random.Random(seed)
        self.budget, self.starts = draw.randint(6, 10), draw.choice([2, 2, 3])
        self.shortest, self.longest = draw.choice([(2, 3), (3, 3), (2, 2), (3, 4)])
        self.no_start = draw.randrange(4)
        self.gain = [draw.randint(-2, 3) for _ in range(8)]  # of each on duty, then each start

    def department(self):
        limits = f"{6 * self.budget},{self.starts},{6 * self.shortest},{6 * self.longest},240"
        return department(limits, "48,4,6,24,240", (1, 2), period_minutes=360, scenarios=1)

    def change(self, model, dropped):
        model.component(dropped).deactivate()
        model.window = pyo.Constraint(expr=model.starting["physician", self.no_start] == 0)
        counts = [*model.on_duty["physician", :], *model.starting["physician", :]]
        model.objective.set_value(sum(g * x for g, x in zip(self.gain, counts, strict=True)))
        model.objective.sense = pyo.maximize

    def brute_force(self, dropped):
        gains = []
        for shifts, on_duty, starting in every_plan():
            kept = {
                "budget": sum(on_duty) <= self.budget,
                "few_starts": np.count_nonzero(starting) <= self.starts,
                "handover": all(on > new for on, new in zip(on_duty, starting, strict=True)),
                "long_enough": all(length >= self.shortest for _, length in shifts),
                "short_enough": all(length <= self.longest for _, length in shifts),
            }
            if all((kept | {dropped: True}).values()) and not starting[self.no_start]:
                gains.append(np.dot(self.gain, on_duty + starting))
        return max(gains, default=None)


@functools.cache
def every_plan():
    plans = [((), [0] * 4, [0] * 4)]
    for start, length in itertools.product(range(4), range(1, 5)):
        for shifts, on_duty, starting in plans:  # which grows, so a shift may be taken again
            more = [n + int((t - start) % 4 < length) for t, n in enumerate(on_duty)]
            if max(more) <= 3:
                started = [n + int(t == start) for t, n in enumerate(starting)]
                plans.append(((*shifts, (start, length)), more, started))
    return [one for one in plans if min(one[1]) >= 1]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_changed_model_agrees_with_brute_force(seed):
    tiny = Tiny(seed)
    ed = tiny.department()
    for dropped in RULES:
        expected = pytest.approx(tiny.brute_force(dropped))
        models = [staffing.model(ed, name, most_on_duty=3) for name in ("published", "milp")]
        models.append(paper.build(ed.tables(), paper.sample(ed.tables(), 1, 0, most_on_duty=3)))
        for model in (one for one in models if hasattr(one, dropped)):
            tiny.change(model, dropped)
            assert optimum(model) == expected, (model.name, dropped)


@pytest.mark.parametrize("dropped", RULES)
def test_each_rule_binds_in_some_tiny_department(dropped):
    assert any(one.brute_force(dropped) != one.brute_force(None) for one in map(Tiny, SEEDS))


def test_the_usual_largest_team_does_not_rest_on_the_shortest_shift():
    model = staffing.model(department("48,6,16,16,240"), "published")  # three people a day
    model.long_enough.deactivate()
    model.objective.set_value(-model.on_duty["physician", 2])
    assert optimum(model) == pytest.approx(-6)  # twelve periods, of which six keep one on duty

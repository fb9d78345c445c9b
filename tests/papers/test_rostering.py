import functools
import itertools
import random
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from edsched import rostering
from edsched.papers import rostering as paper
from edsched.problems import changed
from tests.helpers import table
from tests.papers.alone import solve_alone

DATA = Path(__file__).parents[2] / "data" / "rostering"
NURSES, HOURS = ["Ann", "Bo", "Cy"], {"D": 8, "N": 12, "off": 0}
RULES = ["cover", "hours_per_week", "nights_per_week", "same_weekend_shift"]
RULES += ["rest_after_weekend", "followed_by", "requests"]
SEEDS = [0, 7, 9, 10, 19]


def tables_in(folder):
    return {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}


def optimum(model):
    result = pyo.SolverFactory("highs").solve(model, load_solutions=False)
    if not pyo.check_optimal_termination(result):
        return None
    model.solutions.load_from(result)
    return pyo.value(model.objective)


def test_a_copy_solves_a_ward_to_the_value_that_auto_proves(tmp_path):
    ward = rostering.generate(9, 3, part_time=0.3, days_off=1, first_day="2027-01-08", seed=1)
    value, schedule = solve_alone(paper, rostering, ward, tmp_path)
    best, verdict = rostering.solve(ward), rostering.check(ward, schedule)
    assert best.status == "optimal" and verdict.ok
    assert value == pytest.approx(best.objective) == verdict.objective


def test_each_equation_is_one_constraint():
    model = paper.build(tables_in(DATA / "problem-1"))
    numbers = [part.doc for part in model.component_objects((pyo.Objective, pyo.Constraint))]
    assert numbers == [f"({number})" for number in range(1, 13)]


@pytest.mark.parametrize("name", ["problem-1", "problem-2", "ward-40x28"])
def test_the_model_accepts_a_checked_roster_at_its_value(name):
    ward, model = rostering.example(name), paper.build(tables_in(DATA / name))
    best = rostering.solve(ward)
    worked = {tuple(row) for row in best.schedule.to_numpy()}
    model.given = pyo.ConstraintList()
    for (nurse, day, shift), works in model.works.items():
        model.given.add(works == int((nurse, day.isoformat(), shift) in worked))
    assert optimum(model) == pytest.approx(best.objective)
    assert {tuple(row) for row in paper.schedule(model).to_numpy()} == worked


def test_settings_that_are_left_out_are_the_papers():
    tables = tables_in(DATA / "problem-2")
    del tables["settings"]
    model = paper.build(tables)
    assert model.hours_per_week["N01", 0].ub == 48 and model.nights_per_week["N01", 0].ub == 3
    assert len(model.same_weekend_shift) == 20 * 4


def test_a_wards_defaults_are_kept_or_refused_by_name(tmp_path):
    """Four nights of 12 hours at half time break the paper's limits, and none of the defaults."""
    ward = rostering.read(
        {
            "nurses": table("nurse,rate Ann,0.5"),
            "shifts": table("shift,start,end N,20:00,08:00"),
            "demand": table("day,shift,required Wed-Sat,N,1"),
            "settings": table("setting,value first_day,2027-01-04 days,7"),
        }
    )
    rostering.write(ward, tmp_path)
    for tables in (ward.tables(), tables_in(tmp_path)):
        with pytest.raises(ValueError, match="does not know min_rest_hours"):
            paper.build(tables)
    ward = changed(ward, min_rest_hours=0)
    model = paper.build(ward.tables())
    assert optimum(model) == pytest.approx(0)
    assert rostering.check(ward, paper.schedule(model)).ok
    model.hours[date(2027, 1, 6), "N"] = 13
    assert optimum(model) is None


def test_names_may_be_numbers_and_the_tables_are_left_alone(tmp_path):
    files = {
        "nurses": "nurse\n7\n8",
        "shifts": "shift,start,end,followed_by\n1,08:00,16:00,2\n2,09:00,17:00,",
        "demand": "day,shift,required\nMon,1,1\nTue,2,2\n2027-01-05,2,1",
        "settings": "setting,value\nfirst_day,2027-01-04\ndays,2",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    tables = tables_in(tmp_path)
    model = paper.build(tables)
    assert optimum(model) == pytest.approx(2)  # whoever works 1 must work 2 next
    assert rostering.check(rostering.read(tmp_path), paper.schedule(model)).ok
    assert all(tables[name].equals(frame) for name, frame in tables_in(tmp_path).items())


@pytest.mark.parametrize(
    ("name", "text", "named"),
    [
        ("wishes", "nurse,day,shift N01,Mon,off", "wishes"),
        ("nurses", "nurse,max_hours N01,30", "nurses.max_hours"),
        ("settings", "setting,value max_days_on,4", "max_days_on"),
        ("settings", "setting,value min_rest_hours,11", "min_rest_hours"),
        ("settings", "setting,value weekend_rule,ja", "weekend_rule"),
        ("requests", "nurse,day,shift N01,Mon,leave", "leave"),
        ("requests", "nurse,day,shift N01,Sun,DS", "not in demand"),
        ("requests", "nurse,day,shift N01,2027-01-11,DS", "outside the roster"),
        ("demand", "day,shift,required Mon-Fri,DS,1", "Mon-Fri"),
        ("shifts", "shift,start,end,followed_by DS,08:00,16:00,night", "night"),
        ("shifts", "shift,start,end DS,07:00,16:00 ENS,20:00,08:00", "ENS overlaps"),
    ],
)
def test_what_the_paper_does_not_know_is_named(name, text, named):
    with pytest.raises(ValueError, match=named):
        paper.build(tables_in(DATA / "problem-2") | {name: table(text)})


def test_an_unsolved_or_fractional_model_has_no_schedule():
    model = paper.build(rostering.generate(8, 2).tables())
    with pytest.raises(ValueError, match="Not solved"):
        paper.schedule(model)
    model.takes.set_values(dict.fromkeys(model.takes, 0.25), skip_validation=True)
    with pytest.raises(ValueError, match=r"0\.25"):
        paper.schedule(model)


@pytest.mark.parametrize("method", ["published", "milp"])
def test_without_cover_nobody_need_work(method):
    ward = rostering.generate(8, 7, seed=1)
    model = rostering.model(ward, method)
    model.cover.deactivate()
    result = rostering.solve(ward, model=model)
    assert result.status == "optimal" and result.model_objective == pytest.approx(0, abs=1e-6)


class Tiny:
    """Three nurses and four days, with a lag, a window and an objective that the seed chooses."""

    def __init__(self, seed):
        draw = random.Random(seed)
        first = date(2027, 1, 4) + timedelta(draw.choice([3, 4, 5, 5]))
        self.days = [first + timedelta(n) for n in range(4)]
        self.rate = {nurse: draw.choice([1, 1, 0.8]) for nurse in NURSES}
        self.after = {shift: draw.choice(["", "off", "N|off", "D|N"]) for shift in "DN"}
        self.hours, self.nights = draw.choice([20, 30, 48]), draw.choice([1, 2])
        cells = list(itertools.product(self.days, "DN"))
        self.required = {cell: draw.choice([0, 0, 1]) for cell in cells}
        at_weekends = draw.choice("DN")
        self.required |= {(d, s): int(s == at_weekends) for d, s in cells if d.weekday() >= 5}
        self.penalty = {cell: draw.choice([1, 1.2, 1.6]) for cell in cells}
        self.off = ("Ann", draw.choice(self.days))
        self.window, self.lag = ("Bo", draw.choice(self.days)), draw.choice([2, 3])
        self.gain = {nurse: draw.choice([-1, 1, 2]) for nurse in NURSES} if seed % 2 else None

    def tables(self):
        demand = [(str(d), s, n, self.penalty[d, s]) for (d, s), n in self.required.items()]
        shifts = table("shift,start,end D,08:00,16:00 N,20:00,08:00")
        return {
            "nurses": pd.DataFrame(self.rate.items(), columns=["nurse", "rate"]),
            "shifts": shifts.assign(followed_by=list(self.after.values())),
            "demand": pd.DataFrame(demand, columns=["day", "shift", "required", "penalty"]),
            "requests": table(f"nurse,day,shift Ann,{self.off[1]},off"),
            "settings": table(
                f"setting,value first_day,{self.days[0]} days,4 weekend_rule,yes min_rest_hours,0 "
                f"max_week_hours,{self.hours} max_week_nights,{self.nights}"
            ),
        }

    def change(self, model, dropped):
        is_split = dropped == "followed_by" and model.name == "published"
        for name in ["rest_follows", "shift_follows"] if is_split else [dropped]:
            if hasattr(model, name):
                model.component(name).deactivate()
        model.own = pyo.ConstraintList()
        model.own.add(model.on_duty[self.window] == 0)
        for day, later in zip(self.days, self.days[self.lag :], strict=False):
            model.own.add(model.works["Cy", day, "N"] + model.on_duty["Cy", later] <= 1)
        if self.gain:
            model.objective.set_value(sum(self.gain[n] * model.nurse_load[n] for n in NURSES))
            model.objective.sense = pyo.maximize

    def broken(self, nurse, line):
        on = dict(zip(self.days, line, strict=True))
        for day, shift in on.items():
            week = [on[d] for d in on if d.isocalendar().week == day.isocalendar().week]
            tomorrow, after = on.get(day + timedelta(1)), on.get(day + timedelta(2))
            if sum(map(HOURS.get, week)) > self.hours * self.rate[nurse]:
                yield "hours_per_week"
            if week.count("N") > self.nights:
                yield "nights_per_week"
            if tomorrow and day.weekday() == 5:
                if tomorrow != shift:
                    yield "same_weekend_shift"
            elif tomorrow and self.after.get(shift) and tomorrow not in self.after[shift]:
                yield "followed_by"
            if day.weekday() == 6 and shift != "off" and {tomorrow, after} & {"D", "N"}:
                yield "rest_after_weekend"
            if shift != "off" and (nurse, day) == self.off:
                yield "requests"
            if shift != "off" and (nurse, day) == self.window:
                yield "window"
            if (nurse, shift) == ("Cy", "N") and on.get(day + timedelta(self.lag), "off") != "off":
                yield "lag"

    def brute_force(self, dropped):
        loads, staffed = [], []
        for nurse in NURSES:
            every = itertools.product(HOURS, repeat=4)
            legal = [line for line in every if {*self.broken(nurse, line)} <= {dropped}]
            works = [[line[self.days.index(d)] == s for d, s in self.required] for line in legal]
            loads.append(np.array(works) @ list(self.penalty.values()) / self.rate[nurse])
            staffed.append(np.array(works, int))
        rosters = np.indices([len(own) for own in loads]).reshape(3, -1)
        if dropped != "cover":
            total = sum(own[lines] for own, lines in zip(staffed, rosters, strict=True))
            rosters = rosters[:, (total == list(self.required.values())).all(axis=1)]
        if not rosters.size:
            return None
        each = np.array([own[lines] for own, lines in zip(loads, rosters, strict=True)])
        return (list(self.gain.values()) @ each).max() if self.gain else np.ptp(each, axis=0).min()


@functools.cache
def brute_force(seed, dropped):
    return Tiny(seed).brute_force(dropped)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_changed_model_agrees_with_brute_force(seed):
    tiny = Tiny(seed)
    ward = rostering.read(tiny.tables())
    for dropped in RULES:
        models = [rostering.model(ward, "published"), rostering.model(ward, "milp")]
        for model in (*models, paper.build(tiny.tables())):
            tiny.change(model, dropped)
            expected = pytest.approx(brute_force(seed, dropped), abs=1e-5)
            assert optimum(model) == expected, (model.name, dropped)


@pytest.mark.parametrize("dropped", RULES)
def test_each_rule_binds_in_some_tiny_ward(dropped):
    assert any(brute_force(seed, dropped) != brute_force(seed, None) for seed in SEEDS)

import re
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest

from edsched import theatre
from edsched.papers import theatre as paper
from tests.helpers import table
from tests.papers.alone import solve_alone
from tests.theatre.days import day_of, tiny

DATA = Path(__file__).parents[2] / "data" / "theatre"


def from_folder(folder):
    return {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}


def solved(tables, horizon=None):
    model = paper.build(tables, horizon)
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    return model


def assert_agrees_with_the_package(day, tables):
    model = solved(tables)
    verdict = theatre.check(day, paper.schedule(model))
    assert not verdict.violations
    best = theatre.solve(day, method="cp").objective
    assert pyo.value(model.objective) == pytest.approx(verdict.objective) == best


def test_a_copy_runs_alone(tmp_path):
    day = theatre.generate(4, rooms=2, share=0.3, slot_minutes=60, seed=1)
    value, schedule = solve_alone(paper, theatre, day, tmp_path)
    verdict = theatre.check(day, schedule)
    assert not verdict.violations
    assert value == pytest.approx(verdict.objective) == theatre.solve(day).objective


def test_every_equation_can_be_found():
    source = Path(paper.__file__).read_text("utf-8")
    parts = [f"{number}{letter}" for number in (1, 7, 10) for letter in "abc"]
    for number in [*range(2, 29), 50, *parts]:
        assert f"({number})" in source


@pytest.mark.parametrize("seed", [0, 3, 9, 12])
def test_the_tables_of_a_day(seed):
    day = tiny(seed)
    tables = day.tables()
    assert_agrees_with_the_package(day, tables)
    assert all(tables[name].equals(frame) for name, frame in day.tables().items())


def test_a_bundled_folder_takes_the_optimal_plan():
    day = theatre.example("d1-weighted")
    model, best = paper.build(from_folder(DATA / "d1-weighted")), theatre.solve(day)
    for row in best.schedule.itertuples():
        model.begins[row.operation, (paper.minutes(row.start) - day.opens) // 30, row.room].fix(1)
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.objective) == pytest.approx(best.objective)
    assert not theatre.check(day, theatre.schedule(day, model)).violations


def test_numbers_for_names_no_settings_and_hours_past_midnight(tmp_path):
    files = {
        "operations": "operation,surgeon,minutes,earliest_start 1,7,45, 2,7,30,24:15 3,8,60,",
        "staff": "name,role,from,until,rooms 7,surgeon,,,2 8,surgeon,,, 9,anaesthetist,,, "
        "10,nurse,23:00,23:20, 10,nurse,23:20,26:00, 11,nurse,,,",
        "rooms": "room,from,until 1,23:00,26:00 2,23:00,26:00",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text.replace(" ", "\n"), "utf-8")
    assert_agrees_with_the_package(theatre.read(tmp_path), from_folder(tmp_path))


def test_a_room_with_no_closing_time_is_open_until_the_horizon():
    tables = day_of("X,S1,60,0,low,26:00,", rooms="R1,08:00,", settings="slot_minutes,60").tables()
    assert paper.schedule(solved(tables, horizon=19 * 60))["start"].tolist() == ["26:00"]


@pytest.mark.parametrize(
    ("name", "text", "named"),
    [
        ("settings", "setting,value turnover_minutes,15", "turnover_minutes in settings"),
        ("settings", "setting,value objective,risk", "risk"),
        ("operations", "operation,surgeon,minutes,room X,S1,60,R2", "room in operations"),
        ("operations", "operation,surgeon,minutes,priority X,S1,60,emergency", "emergency"),
        ("operations", "operation,surgeon,minutes X,S1|S2,60", "S1|S2"),
        ("history", "procedure,minutes hip,60", "minutes in history"),
        ("staff", "name,role S1,surgeon", "three roles"),
        ("affinity", "person,other,score s1,A1,0", "s1"),
        ("rooms", "room,from,until R1,20:00,02:00", "26:00"),
        ("rooms", "room,from,until R1,08:00,08:00", "26:00"),
    ],
)
def test_what_the_paper_does_not_know_is_named(name, text, named):
    tables = day_of("X,S1,60,0,low,,").tables() | {name: table(text)}
    with pytest.raises(ValueError, match=re.escape(named)):
        paper.build(tables)


def test_no_schedule_from_an_unsolved_or_fractional_model():
    model = paper.build(day_of("X,S1,60,30,low,,").tables())
    with pytest.raises(ValueError, match="unsolved"):
        paper.schedule(model)
    model.halfway = pyo.Constraint(expr=model.start["X"] == 0.5)
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    pyo.SolverFactory("highs").solve(model)
    with pytest.raises(ValueError, match="fractional"):
        paper.schedule(model)

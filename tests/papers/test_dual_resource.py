import re
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest

from edsched import dual_resource
from edsched.papers import dual_resource as paper
from tests.dual_resource.days import day_of
from tests.papers.alone import solve_alone


def solved(model):
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    return model


def test_a_copy_reaches_the_value_that_auto_proves(tmp_path):
    day = dual_resource.generate(3, 2, seed=3)
    value, schedule = solve_alone(paper, dual_resource, day, tmp_path)
    best, verdict = dual_resource.solve(day), dual_resource.check(day, schedule)
    assert best.status == "optimal" and verdict.ok
    assert value == pytest.approx(best.objective) == verdict.objective


def test_every_equation_can_be_found():
    assert {*map(str, range(1, 11))} <= {
        *re.findall(r"\((\d+)\)", Path(paper.__file__).read_text("utf-8"))
    }


@pytest.mark.parametrize(
    "arrivals", [("23:55", "24:00"), ("2026-03-02 23:55", "2026-03-03 00:00"), ("8:00", "8:05")]
)
def test_numbers_as_names_and_a_night(arrivals):
    tables = {
        "patients": pd.DataFrame({"patient": [7, 8], "arrival": arrivals, "triage": [5, 4]}),
        "tasks": pd.DataFrame({"patient": [8, 7, 8], "task": "t", "minutes": 10, "nurses": 2}),
        "nurses": pd.DataFrame({"nurse": [1, 2]}),
    }
    copies = {name: table.copy() for name, table in tables.items()}
    day, model = dual_resource.read(tables), solved(paper.build(tables))
    for schedule in (paper.schedule(model), dual_resource.schedule(day, model)):
        verdict = dual_resource.check(day, schedule)
        assert verdict.ok and verdict.objective == 5 / 4
    assert all(tables[name].equals(copies[name]) for name in tables)


@pytest.mark.parametrize(
    ("name", "change", "named"),
    [
        ("nurses", {"until": "09:00"}, "nurses, until"),
        ("tasks", {"skills": "sedation"}, "tasks, skills"),
        ("tasks", {"nurses": 0}, "tasks, nurses"),
        ("settings", {"value": "yes"}, "keep_helper"),
        ("patients", {"arrival": ["23:50", "00:10"]}, "midnight"),
    ],
)
def test_what_the_paper_does_not_know_is_refused(name, change, named):
    tables = day_of("X,08:00,1 Y,08:00,1", "X,a,5,1 Y,a,5,1").tables()
    with pytest.raises(ValueError, match=named):
        paper.build(tables | {name: tables[name].assign(**change)})


def test_only_a_whole_solution_is_a_schedule():
    model = paper.build(day_of("X,08:00,1", "X,a,5,1").tables())
    with pytest.raises(ValueError, match="Solve"):
        paper.schedule(model)
    solved(model).works["X", 1, "A"].set_value(0.5, skip_validation=True)
    with pytest.raises(ValueError, match=r"is 0\.5"):
        paper.schedule(model)

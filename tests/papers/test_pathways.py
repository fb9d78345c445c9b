import re
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest

from edsched import pathways
from edsched.papers import pathways as paper
from edsched.problems import changed
from tests.papers.alone import solve_alone
from tests.pathways.units import VISIT, tiny, unit_of


def test_a_copy_reaches_the_value_that_auto_proves(tmp_path):
    unit = pathways.generate(2, seed=1)
    value, schedule = solve_alone(paper, pathways, unit, tmp_path, "paper.build(tables, 180)")
    best, verdict = pathways.solve(unit), pathways.check(unit, schedule)
    assert best.status == "optimal" and verdict.ok
    assert value == pytest.approx(best.objective) == verdict.objective


def test_every_equation_can_be_found():
    source = Path(paper.__file__).read_text("utf-8")
    assert {*map(str, range(1, 23))} <= {*re.findall(r"\((\d+)\)", source)}


@pytest.mark.parametrize("seed", range(6))
def test_csv_files_give_the_optimum_of_cp(seed, tmp_path):
    unit = changed(tiny(seed), objective="stay")
    pathways.write(unit, tmp_path / "unit")
    tables = {path.stem: pd.read_csv(path) for path in (tmp_path / "unit").glob("*.csv")}
    model = paper.build(tables, horizon=150)
    result, best = pathways.solve(unit, model=model), pathways.solve(unit, method="cp")
    assert (result.status, result.objective) == (best.status, best.objective)
    if best.status == "optimal":
        verdict = pathways.check(unit, paper.schedule(model))
        assert verdict.ok and verdict.objective == pytest.approx(pyo.value(model.objective))


@pytest.mark.parametrize("arrivals", [("23:52", "24:00"), ("2026-03-02 23:52", "2026-03-03 00:00")])
def test_numbers_as_names_and_a_night_off_the_grid(arrivals):
    tables = unit_of(VISIT, "X,08:00,5,v,").tables()
    del tables["settings"]
    people = {"patient": [7, 8], "arrival": arrivals, "triage": 5, "pathway": "v"}
    tables["patients"] = pd.DataFrame(people)
    model = paper.build(tables, horizon=60)
    with pytest.raises(ValueError, match="Solve"):
        paper.schedule(model)
    pyo.SolverFactory("highs").solve(model)
    unit = pathways.read(tables)
    for schedule in (paper.schedule(model), pathways.schedule(unit, model)):
        verdict = pathways.check(unit, schedule)
        assert verdict.ok and verdict.objective == 10 + 15 + 5


@pytest.mark.parametrize(
    ("name", "change", "named"),
    [
        ("staff", {"until": "09:00"}, "staff, until"),
        ("pathways", {"roles": ""}, "pathways, see"),
        ("pathways", {"places": "rom"}, 'places: "rom"'),
        ("pathways", {"roles": "docter"}, 'roles: "docter"'),
        ("pathways", {"after": "sea"}, 'after: "sea"'),
        ("staff", {"doctor": "true"}, "staff, doctor"),
        ("settings", {"setting": "objective", "value": "makespan"}, "makespan"),
        ("patients", {"arrival": ["23:50", "00:10"]}, "midnight"),
    ],
)
def test_what_the_paper_does_not_know_is_refused(name, change, named):
    tables = unit_of(VISIT, "X,08:00,5,v, Y,08:00,5,v,").tables()
    with pytest.raises(ValueError, match=named):
        paper.build(tables | {name: tables[name].assign(**change)})

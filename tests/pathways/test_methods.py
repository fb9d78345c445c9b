import re
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest

from edsched import pathways
from edsched.core.bundled import folder_of
from edsched.core.solving.run import Run
from edsched.pathways import cp
from edsched.pathways.engine.arrays import Arrays
from edsched.problems import changed
from tests.helpers import interrupt_at_first_schedule
from tests.pathways.units import VISIT, tiny, unit_of


def test_the_tiny_units_are_of_both_kinds():
    statuses = [pathways.solve(tiny(seed), method="cp").status for seed in range(30)]
    assert statuses.count("optimal") >= 15 and statuses.count("infeasible") >= 3


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.usefixtures("no_child")
def test_the_ilp_and_cp_agree(seed):
    results = [pathways.solve(tiny(seed), method=m) for m in ("cp", "published", "auto")]
    assert len({(result.status, result.objective) for result in results}) == 1
    assert results[0].status == "optimal" or all(result.conflicts for result in results)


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
    assert (result.status, result.objective) == ("optimal", 40)


def test_a_replay_cannot_use_the_future():
    unit = unit_of(VISIT, "X,08:00,5,v,0 Z,08:05,3,v,10")
    assert pathways.solve(unit).objective == 10 + 25
    assert pathways.replay(unit).objective == 10 + 15 + 10 * 5


def test_a_whole_day_can_be_replayed():
    unit = pathways.generate(12, hours=1)
    assert pathways.check(unit, pathways.replay(unit, time_limit=0.1).schedule)


def test_gurobi_and_a_changed_model():
    unit = unit_of(VISIT, "X,08:00,5,v, Z,08:00,3,v,")
    assert pathways.solve(unit, method="published", solver="gurobi").objective == 10 + 20 + 10
    model = pathways.model(unit)
    model.x_first = pyo.Constraint(expr=model.start["X", "see"] <= model.start["Z", "see"])
    result = pathways.solve(unit, model=model)
    assert (result.objective, result.model_objective, result.violations) == (60, 60, ())


def test_an_interrupt_returns_the_best_so_far(monkeypatch):
    with interrupt_at_first_schedule(monkeypatch):
        result = pathways.solve(pathways.example("patients-40"), time_limit=600)
    assert result.interrupted and result.status == "feasible"


def test_the_generator_has_twenty_pathways_and_scales():
    unit = pathways.generate(400, size=10)
    assert len({patient.pathway.name for patient in unit.patients}) == 20
    assert sum(place.type == "consultation" for place in unit.places) == 40
    assert pathways.solve(unit, method="prh").schedule is not None


def test_the_papers_days_have_its_numbers_of_patients_and_tasks():
    paper = pd.read_csv(folder_of("data") / "papers/pathways-table-1.csv")
    for name, patients, tasks in paper[["instance", "patients", "tasks"]].to_numpy():
        tables = pathways.example(re.sub("[()]", "", name).replace("_", "-")).tables()
        assert len(tables["patients"]) == patients
        assert len(tables["patients"].merge(tables["pathways"])) == tasks


@pytest.mark.parametrize("seed", range(20))
def test_literals_for_orders_change_no_optimum(seed):
    unit = changed(tiny(seed), objective="makespan")
    plain = pathways.solve(unit, method="cp")
    assert plain.status in ("optimal", "infeasible")
    run = Run("cp", 60)
    cp.prove(Arrays(unit), run, 60)
    if plain.status == "optimal":
        assert run.proven and run.objective == plain.objective
    else:
        assert run.infeasible


@pytest.mark.parametrize("method", ["auto", "cp", "published"])
def test_a_last_step_of_care_counts_to_its_end(method):
    """One nurse: the two cases of 10 minutes end at 10 and 20, and the long one at 140."""
    unit = pathways.read(Path(__file__).parents[1] / "cases/faults/pathway-ends-in-care/in")
    result = pathways.solve(unit, method=method)
    assert (result.status, result.objective) == ("optimal", 10 + 20 + 140)
    assert pathways.solve(changed(unit, objective="makespan"), method=method).objective == 140

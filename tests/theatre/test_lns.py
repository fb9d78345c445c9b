"""The search over a few rooms at a time, against the checker and the whole CP model."""

import random

import pytest
from ortools.sat.python import cp_model

from edsched import theatre
from edsched.core.solving.run import Run
from edsched.theatre import cp
from edsched.theatre.auto import decomposition, lns
from edsched.theatre.engine.arrays import Arrays


def as_late_as_it_goes(data):
    timetable, solver = cp.Timetable(data), cp_model.CpSolver()
    timetable.model.add(timetable.objective() >= data.slots)
    solver.parameters.num_workers = 1
    assert solver.solve(timetable.model) == cp_model.OPTIMAL
    return timetable.plan(solver)


@pytest.mark.parametrize("seed", range(3))
def test_a_late_day_comes_down_to_the_proven_optimum(seed, monkeypatch):
    monkeypatch.setattr(lns, "PARAMS", lns.Params(first_size=2, growth=0.05))
    day = theatre.generate(12, rooms=6, share=0.3, seed=seed)
    best = theatre.solve(day, method="cp")
    assert best.status == "optimal"
    data, run = Arrays(day), Run("auto", 60)
    run.raise_bound(best.objective)
    start = as_late_as_it_goes(data)

    values = [data.value(p) for p in lns.timetables(data, run, start, random.Random(seed))]
    assert data.value(start) > values[-1] == best.objective
    assert values == sorted(values, reverse=True)

    decomposition._shorten(data, run, start, random.Random(seed))
    assert run.objective == best.objective
    assert not theatre.check(day, data.table(run.solution)).violations

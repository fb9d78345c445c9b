from itertools import islice

import numpy as np
import pyomo.environ as pyo
import pytest

from edsched import dual_resource
from edsched.core.solving import milp
from edsched.core.solving.run import Run
from edsched.dual_resource import cp
from edsched.dual_resource import milp as time_indexed
from edsched.dual_resource.engine import decomposition_bound, lp_rounding, priority_rule
from edsched.dual_resource.engine.arrays import POINTS, Arrays
from edsched.dual_resource.engine.beam import search as beam
from edsched.dual_resource.engine.lagrangian_bound import Relaxation
from tests.dual_resource.days import day_of, optimum, tiny


def priced(day):
    data, run = Arrays(day), Run("bound", 60)
    run.count_in(1 / POINTS)
    run.offer(data.value(plan := priority_rule.plan(data)), plan)
    relaxation = Relaxation(data, run)
    relaxation.improve()
    return data, run, relaxation.prices


@pytest.mark.parametrize("seed", range(8))
def test_the_beam_proves_what_cp_sat_proves_and_no_bound_passes_it(seed):
    day = dual_resource.generate(6, 3, gap=4, seed=seed)
    exact = Run("cp", 120)
    cp.solve(Arrays(day), exact, pooled=True)
    data, run, prices = priced(day)
    search = beam.BeamSearch(data, run, prices)
    for width in (1, 3, 10):
        search.search(width)
        assert exact.proven and run.bound <= exact.objective + 1e-9
    search.widen()
    assert run.proven and run.objective == pytest.approx(exact.objective)


def test_the_prices_reach_the_relaxation_of_the_pyomo_model():
    day = dual_resource.example("patients-10")
    model = dual_resource.model(day, "milp", tight=True)
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    pyo.SolverFactory("highs").solve(model)
    assert priced(day)[1].bound == pytest.approx(pyo.value(model.objective), rel=0.002)


def test_the_rule_sees_the_most_urgent_first_and_does_not_look_ahead():
    day = day_of("X,08:00,5 Y,08:01,3 Z,08:02,1", "X,t,10,1 Y,t,10,1 Z,t,10,1", "A,,")
    starts = dual_resource.solve(day, method="priority").schedule["start"]
    assert starts.tolist() == ["08:00", "08:20", "08:10"]
    assert dual_resource.solve(day).schedule["start"].tolist() == ["08:22", "08:12", "08:02"]


def test_a_search_repeats_exactly():
    day = dual_resource.example("day-120")
    one, again = (dual_resource.solve(day, method="search", iterations=200_000) for _ in range(2))
    assert one.schedule.equals(again.schedule)
    assert one.objective < dual_resource.solve(day, method="priority").objective


@pytest.mark.parametrize("seed", range(40))
def test_a_rounded_plan_keeps_every_rule(seed):
    data, random = Arrays(day := tiny(seed)), np.random.default_rng(seed)
    delays = random.integers(0, 20, len(data.chains))[data.chain]
    started = (np.arange(40) - delays[:, None]).clip(0, 20) / 20
    plans = [plan for plan in islice(lp_rounding.plans(data, started, seed), 10) if plan]
    assert all(dual_resource.check(day, data.table(plan)) for plan in plans)
    assert plans or any(not data.always_there(n) for n in range(data.nurses)) or not optimum(day)


def test_rounding_the_relaxation_comes_near_the_optimum():
    data = Arrays(day := dual_resource.example("patients-12"))
    model = dual_resource.model(day, tight=True)
    with Run("milp", 120) as run:
        assert milp.relax(model, run)
    best = min(map(data.value, lp_rounding.plans(data, time_indexed.started(model), 0)))
    optimum = dual_resource.solve(day, time_limit=120).objective
    assert 0.95 * optimum < run.bound <= optimum <= best < 1.1 * optimum


def test_groups_never_add_up_to_more_than_the_optimum(monkeypatch):
    monkeypatch.setattr(decomposition_bound, "PARAMS", decomposition_bound.Params(first_size=1))
    bounds = []
    for day in (day for day in map(tiny, range(24)) if priority_rule.plan(Arrays(day))):
        data, priced_run, prices = priced(day)
        run = priced_run.sequel("bound", 60)
        run.count_in(data.point)
        run.offer(priced_run.objective, priced_run.solution)
        run.raise_bound(0)
        decomposition_bound.raise_bound(data, run, prices, 30)
        bounds.append(run.bound)
        assert run.bound <= optimum(day) + 1e-9
    assert np.count_nonzero(bounds) > 5

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from edsched import staffing
from edsched.staffing import milp, published
from edsched.staffing.engine.arrays import Arrays
from edsched.staffing.methods import _milp_sample
from tests.helpers import interrupt_at_first_schedule
from tests.staffing.departments import department, legal_levels, plan

pytestmark = pytest.mark.usefixtures("no_child")


def queue_lp(sample, levels, scenario):
    """Least waiting with foresight, in cumulative form: nobody is served before they have come."""
    steps = sample.arrivals.shape[1]
    so_far, none = np.tril(np.ones((steps, steps))), np.zeros((steps, steps))
    one, lagged = np.eye(steps), lambda lag: np.tril(np.ones((steps, steps)), -lag)
    flows = np.block(
        [
            [so_far, -lagged(sample.exam_steps), none],
            [none, so_far, none],
            [-lagged(1), none, so_far],
        ]
    )
    came = np.concatenate([*sample.arrivals[:, :, scenario].cumsum(axis=1), np.zeros(steps)])
    can = [sample.capacity[r, t, levels[r][t], scenario] for r in (0, 1) for t in range(steps)]
    rows = np.vstack([flows, np.block([[one, one, none], [none, none, one]])])
    return came.sum() + linprog(-flows.sum(axis=0), rows, [*came, *can]).fun


@pytest.mark.parametrize("seed", range(2))
def test_both_milps_agree_with_every_plan_tried_in_turn(seed):
    ed = department("36,3,8,16,240", "32,2,8,20,200", scenarios=2)
    data = Arrays(ed)
    sample = _milp_sample(data, "milp", seed, data.most_on_duty())
    plans = list(itertools.product(*({*legal_levels(*limits)} for limits in data.limits)))
    least = min(sum(queue_lp(sample, levels, w) for w in range(2)) for levels in plans)
    assert len(plans) > 50
    for method, solver in [("published", "highs"), ("milp", "highs"), ("published", "gurobi")]:
        result = staffing.solve(
            ed, method=method, solver=solver, seed=seed, time_limit=5 if method == "milp" else 60
        )
        assert result.measures["in_sample"] == pytest.approx(least * 240 / (2 * 6))
        assert result.measures["in_sample_bound"] == pytest.approx(result.measures["in_sample"])
        assert (result.status, result.bound) == ("feasible", None) and "its sample" in result.notes[
            -1
        ]
    unaided = staffing.solve(ed, method="milp", seed=seed, heuristic_start=False)
    assert unaided.measures["in_sample_bound"] == pytest.approx(least * 240 / (2 * 6))


@pytest.mark.parametrize("seed", range(6))
def test_solutions_of_the_published_model_split_into_real_shifts(seed):
    """Any objective will do: a random one reaches odd corners of (15) and (16)."""
    random = np.random.default_rng(seed)
    shortest = random.integers(1, 9)
    limits = f"{random.integers(50, 90)},6,{shortest},{random.integers(max(shortest, 6), 25)},60"
    ed = department(limits, limits, period_minutes=60, scenarios=1)
    model = staffing.model(ed, "published")
    model.objective.expr = sum(
        random.normal() * v for part in (model.starting, model.ending) for v in part.values()
    )
    tries = (staffing.solve(ed, model=model, time_limit=limit) for limit in (1.5, 6, 60))
    result = next(result for result in tries if result.schedule is not None)  # a proof is slow
    assert result.violations == ()
    levels = [Arrays(ed).on_duty(shifts) for shifts in published.plan(model, None)]
    assert [n for level in levels for n in level] == [v.value for v in model.on_duty.values()]


LEGAL = "physician,00:00,16:00,1 physician,12:00,04:00,1 nurse,00:00,16:00,1 nurse,12:00,04:00,1"


def test_the_statistical_bound_lies_below_a_good_plan():
    ed = department(patients=(2, 6, 4))
    good = staffing.solve(ed, method="search", iterations=60_000)
    gap = staffing.optimality_gap(ed, good.schedule, samples=4, scenarios=60)
    assert 0.8 * good.objective < gap.lower_bound < good.objective and gap.gap < gap.gap_at_most
    poor = staffing.optimality_gap(ed, plan(LEGAL), samples=4, scenarios=60)
    assert gap.likely_gap < 0.01
    assert poor.likely_gap == pytest.approx(1 - good.objective / poor.objective, abs=0.02)


def test_an_interrupt_returns_the_best_so_far(monkeypatch):
    with interrupt_at_first_schedule(monkeypatch):
        result = staffing.solve(staffing.example(), time_limit=600)
    assert result.interrupted and result.status == "feasible"


@pytest.mark.parametrize("method", ["published", "milp"])
def test_a_model_with_a_fixed_plan_scores_it_as_the_queues_lp_does(method):
    ed = department(scenarios=3)
    shifts = plan(" ".join(f"{r},00:00,16:00,1 {r},12:00,04:00,1" for r in ("physician", "nurse")))
    result = staffing.solve(ed, model=staffing.model(ed, method, seed=4, plan=shifts))
    sample = _milp_sample(data := Arrays(ed), method, 4, 2)
    waiting = sum(queue_lp(sample, [(2, 1, 1, 2, 1, 1)] * 2, scenario) for scenario in range(3))
    assert result.model_objective == pytest.approx(waiting * data.minutes_a_patient(sample))


@pytest.mark.parametrize("horizon", ["single_day", "cyclic"])
@pytest.mark.parametrize("large_team", [2, 7])
def test_the_cuts_raise_the_lp_and_leave_every_whole_plan_its_value(
    horizon, large_team, monkeypatch
):
    monkeypatch.setattr(milp, "_LARGE_TEAM", large_team)

    def lp(model, with_cuts):
        model = model.clone()
        if with_cuts:
            model.no_averaging.activate()
            model.start_cuts.activate()
        pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
        pyo.SolverFactory("appsi_highs").solve(model)
        return pyo.value(model.objective)

    ed = department(scenarios=6, horizon=horizon, exam_share=0.5)
    assert lp(model := staffing.model(ed, "milp"), True) > 1.01 * lp(model, False)
    for seed in range(4):
        some = staffing.solve(ed, method="search", iterations=1 + 5 * seed, seed=seed).schedule
        model = staffing.model(ed, "milp", seed=seed, plan=some)
        assert lp(model, True) == pytest.approx(lp(model, False))

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from edsched import staffing
from edsched.core.run import Run
from edsched.staffing import published
from edsched.staffing.arrays import Arrays
from edsched.staffing.methods import _milp_sample
from edsched.staffing.search import Search, first_plan
from tests.helpers import broken_rules, interrupt_at_first_schedule
from tests.staffing.departments import department, plain_waiting, plan


def legal_levels(budget, starts, shortest, longest, periods=6):
    """The numbers on duty, and the hours, of every legal list of shifts."""
    shifts = list(itertools.product(range(periods), range(shortest, longest + 1)))
    for count in range(2, budget // shortest + 1):
        for chosen in itertools.combinations_with_replacement(shifts, count):
            if sum(n for _, n in chosen) <= budget and len({s for s, _ in chosen}) <= starts:
                worked = [
                    [(t - s) % periods for s, n in chosen if (t - s) % periods < n]
                    for t in range(periods)
                ]
                if all(any(period) for period in worked):
                    yield tuple(map(len, worked))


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
    sample = _milp_sample(data, "milp", seed)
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


@pytest.mark.parametrize("seed", range(12))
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
    levels = [Arrays(ed).on_duty(shifts) for shifts in published.plan(model)]
    assert [n for level in levels for n in level] == [v.value for v in model.on_duty.values()]


@pytest.mark.parametrize("horizon", ["single_day", "cyclic"])
def test_the_compiled_recursion_agrees_with_a_plain_one(horizon):
    data = Arrays(staffing.generate(horizon=horizon))
    sample, shifts = data.sample(150, 9, np.random.default_rng(0)), first_plan(data, 9)
    levels = [data.on_duty(own) for own in shifts]
    total = 0
    for w in range(150):
        can = [
            [int(sample.capacity[r, t, levels[r][t % 48], w]) for r in (0, 1)]
            for t in range(data.steps)
        ]
        total += plain_waiting(sample.arrivals[:, :, w].T.tolist(), can, 2, data.steps - 48)
    value = Search(data, sample, Run("score", 60)).value(shifts)
    assert value == pytest.approx(30 * total / 150 / sum(data.rates))


@pytest.mark.parametrize("horizon", ["single_day", "cyclic"])
def test_the_checker_agrees_with_a_draw_for_each_person(horizon):
    ed, random = department(horizon=horizon, patients=(2, 6, 4)), np.random.default_rng(1)
    shifts = plan(
        "physician,00:00,16:00,2 physician,12:00,04:00,1 nurse,00:00,16:00,1 nurse,12:00,04:00,1"
    )
    days, physicians, nurses = (
        3 if horizon == "cyclic" else 1,
        [3, 2, 2, 3, 1, 1],
        [2, 1, 1, 2, 1, 1],
    )
    totals = []
    for _ in range(4000):
        arrivals = random.poisson(np.outer([1, 1, 3, 3, 2, 2] * days, [0.75, 0.25]))
        can = [
            (random.poisson(1, p).sum(), random.poisson(1.2, n).sum())
            for p, n in zip(physicians * days, nurses * days, strict=True)
        ]
        can[0] = can[0] if days > 1 else (0, 0)
        totals.append(240 * plain_waiting(arrivals.tolist(), can, 1, 6 * days - 6) / 12)
    verdict = staffing.check(ed, shifts)
    assert verdict.objective == pytest.approx(np.mean(totals), abs=3.5 * np.std(totals) / 4000**0.5)
    assert verdict.measures["ci_low"] < verdict.objective < verdict.measures["ci_high"]
    assert ("Queues grow" in repr(verdict)) == (horizon == "cyclic")


LEGAL = "physician,00:00,16:00,1 physician,12:00,04:00,1 nurse,00:00,16:00,1 nurse,12:00,04:00,1"


@pytest.mark.parametrize(
    ("rule", "shifts"),
    [
        (None, LEGAL),
        ("period grid", f"{LEGAL} physician,09:00,17:00,1"),
        ("shift length", f"{LEGAL} physician,08:00,12:00,1"),
        ("budget", f"{LEGAL} nurse,00:00,12:00,1"),
        ("start times", f"{LEGAL} physician,04:00,12:00,1 physician,08:00,16:00,1"),
        ("handover", LEGAL.replace("nurse,00:00,16:00", "nurse,00:00,12:00")),
    ],
)
def test_each_rule_can_be_broken_alone(rule, shifts):
    assert broken_rules(staffing.check(department(), plan(shifts))) == {rule} - {None}


@given(st.integers(1, 4), st.integers(1, 4), st.integers(0, 3), st.integers(6, 11))
def test_the_least_budget_is_that_of_enumeration(starts, shortest, more, budget):
    longest = min(6, shortest + more)
    limits = f"{4 * budget},{starts},{4 * shortest},{4 * longest},240"
    result = staffing.solve(department(limits, scenarios=4), method="search", iterations=200)
    possible = any(legal_levels(budget, starts, max(2, shortest), longest))
    assert result.status == ("feasible" if possible else "infeasible")


def test_a_budget_too_small_exits_3_with_the_least_that_would_do(edsched):
    staffing.write(department("25,5,4,12,30", period_minutes=30), "ed")
    refused = edsched("solve", "staffing", "ed")
    assert refused.exit_code == 3 and "at least 25.5 hours" in refused.stderr
    enough = department("25.5,5,4,12,30", period_minutes=30)
    assert staffing.solve(enough, method="search", iterations=100).status == "feasible"


def test_a_search_repeats_exactly_and_nears_the_best_known():
    ed = staffing.example("weekend-4-12h")
    one, again = (staffing.solve(ed, method="search", iterations=60_000) for _ in range(2))
    assert one.schedule.equals(again.schedule) and one.objective == pytest.approx(32.87, rel=0.03)
    assert one.objective == staffing.check(ed, one.schedule).objective != one.measures["in_sample"]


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
    sample = _milp_sample(data := Arrays(ed), method, 4)
    waiting = sum(queue_lp(sample, [(2, 1, 1, 2, 1, 1)] * 2, scenario) for scenario in range(3))
    assert result.model_objective == pytest.approx(waiting * data.minutes_a_patient(sample))

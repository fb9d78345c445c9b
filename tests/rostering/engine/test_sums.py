"""The sums against the checker, and each method's reading of them against the others'."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from edsched import rostering
from edsched.core.solving.run import Run
from edsched.rostering.engine.annealing.search import CostSearch
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.column_generation.pricing import decomposition
from edsched.rostering.engine.column_generation.pricing.pricer import Pricer
from tests.helpers import broken_rules
from tests.rostering import ruled

CHECKERS_NAME = {
    "weekend_rule": {"same weekend shift", "rest after a weekend"},
    "min_rest_hours": {"rest", "overlap"},
    "min_weekly_rest_hours": {"weekly rest"},
    "minimum": {"cover"},
    "max_week_hours": {"weekly hours"},
    "max_week_nights": {"weekly nights"},
    "min_hours": {"least hours"},
    "max_hours": {"most hours"},
    "max_weekends": {"weekends"},
    "max_shifts": {"shift cap"},
    "followed_by": {"followed by"},
    **{f"{end}_days_{what}": {f"days {what}"} for end in ("min", "max") for what in ("on", "off")},
}


def is_missed(one, totals):
    hard = one.without_prices()
    return (totals < hard.least) | (totals > hard.most)


@pytest.mark.parametrize("seeds", np.reshape(ruled.seeds(100, 80), (3, -1)).tolist(), ids=min)
def test_the_sums_break_and_cost_as_the_checker_says(seeds):
    for seed in seeds:
        data, random = Arrays(ruled.ward(seed)), np.random.default_rng(seed)
        for _ in range(2):
            roster = ruled.any_roster(data, random)
            verdict = rostering.check(data.ward, data.table(roster))
            missed = {one.name for one in data.sums if is_missed(one, one.totals(roster)).any()}
            names, broken = [CHECKERS_NAME.get(n, {n}) for n in missed], broken_rules(verdict)
            assert all(own & broken for own in names) and broken <= set().union(*names), seed
            assert data.value(roster) == pytest.approx(verdict.objective), seed


@pytest.mark.parametrize("seed", ruled.seeds(16, 8))
def test_pricing_finds_the_cheapest_of_all_schedules(seed):
    on_call = seed % 5 == 0 and seed < ruled.BY_SKILL
    data = Arrays(ruled.ward(seed, 7 if on_call or seed >= ruled.BY_SKILL else 9, on_call))
    parts, rows = decomposition.decompose(data), decomposition.sort_out(data).in_master
    schedules = np.array(list(itertools.product(range(data.values), repeat=data.days)))
    prices = np.random.default_rng(seed).integers(-9, 10, len(parts.master.floor)).astype(float)
    pricer = Pricer(data, parts, 1.0)
    found, bounds = pricer.cheapest(np.arange(3), prices, data.allowed)
    for nurse in range(3):
        cost = -prices[parts.master.filled_by(np.full(len(schedules), nurse), schedules)].sum(
            axis=1
        )
        cost[~data.allowed[nurse, range(data.days), schedules].all(axis=1)] = np.inf
        left_out = [one._replace(nurses=()) for one in rows if nurse in one.nurses]
        for one in (one for one in data.sums if nurse in one.nurses):
            if one._replace(nurses=()) not in left_out:
                totals = one._replace(nurses=range(len(schedules))).totals(schedules)
                cost += float(data.steps(one.under)) * (one.least - totals).clip(0)
                cost += float(data.steps(one.over)) * (totals - one.most).clip(0)
                cost[is_missed(one, totals)] = np.inf
        assert bounds[nurse] <= cost.min() + 1e-4 * abs(bounds[nurse])
        mine = cost[(schedules == found[nurse]).all(axis=1)].min(initial=np.inf)
        assert mine == pytest.approx(cost.min(), rel=1e-5)


@pytest.mark.parametrize("seed", ruled.seeds(16, 12))
def test_every_method_agrees_on_a_ruled_ward(seed, no_child):
    ward = replace(ruled.ward(seed, days=5 + seed % 5), look_ahead_days=0)
    exact = rostering.solve(ward, method="cp")
    assert exact.status in ("optimal", "infeasible") and bool(exact.conflicts) != (exact.gap == 0)
    for method in ("auto", "published" if seed % 2 else "milp"):
        result = rostering.solve(ward, method=method)
        assert result.status == exact.status, method
        assert result.objective == pytest.approx(exact.objective), method
    dived = rostering.solve(ward, method="dive", iterations=600)
    if exact.status == "optimal":
        assert dived.status != "infeasible" and dived.bound <= exact.objective + 1e-6
        with Run("search", 60, iterations=150_000) as run:
            data = Arrays(ward)
            CostSearch(data, run).rounds()
        assert run.objective == pytest.approx(data.value(run.solution))
        assert run.objective == pytest.approx(exact.objective, abs=1.5)


@pytest.mark.parametrize("seed", ruled.seeds(8, 4))
def test_a_ruled_ward_reads_back_the_same(seed, tmp_path):
    rostering.write(ward := ruled.ward(seed), path := tmp_path / f"ward{'.xlsx' * (seed % 2)}")
    assert rostering.read(path) == ward

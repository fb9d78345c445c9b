"""The bounds of column generation, against enumeration."""

import itertools

import numpy as np
import pytest

from edsched import rostering
from edsched.core.solving.run import Run
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.column_generation import lagrangian_bound
from edsched.rostering.engine.column_generation.branching import Tree
from edsched.rostering.engine.column_generation.pricing.decomposition import decompose
from edsched.rostering.engine.column_generation.relaxation import Relaxation
from edsched.rostering.engine.column_generation.search import Diver

DAYS = 7


def enumerated(seed, path):
    """Two nurses, who work 3 to 5 shifts, at most 3 in a row, and no day after a night.

    Returns the ward, its optimum, and each nurse's legal schedules."""
    random = np.random.default_rng(seed)
    caps, need = random.integers(1, 4, (2, 2)) + np.array([2, 0]), random.integers(0, 3, (DAYS, 2))
    path.write_text(
        f"SECTION_HORIZON\n{DAYS}\nSECTION_SHIFTS\nD,480,\nN,480,D\nSECTION_STAFF\n"
        + "".join(f"P{n},D={d}|N={k},2400,1440,3,1,1,1\n" for n, (d, k) in enumerate(caps))
        + "SECTION_DAYS_OFF\nSECTION_SHIFT_ON_REQUESTS\nSECTION_SHIFT_OFF_REQUESTS\nSECTION_COVER\n"
        + "".join(f"{d},{'DN'[s]},{need[d, s]},{7 + d},1\n" for d, s in np.ndindex(DAYS, 2))
    )
    schedules = map("".join, itertools.product("-DN", repeat=DAYS))
    schedules = [
        schedule
        for schedule in schedules
        if 2 <= schedule.count("-") <= 4
        and "ND" not in schedule
        and max(map(len, schedule.split("-"))) <= 3
    ]
    works = np.array(
        [[[cell == s for s in "DN"] for cell in schedule] for schedule in schedules], np.int8
    )
    one, other = (works[(works.sum(axis=1) <= own).all(axis=1)] for own in caps)
    lacking = need - one[:, None] - other
    costs = np.maximum(lacking * (7 + np.arange(DAYS))[:, None], -lacking).sum(axis=(2, 3))
    return Arrays(rostering.read(path)), costs.min(), (one, other)


def begun(data, seed, **sizes):
    lp = Relaxation(data, decompose(data, **sizes), np.random.default_rng(seed), lambda _: None)
    roster = lp.price(lp.everyone, lp.rows.floor, 10**6)[0]
    lp.start_from(roster, np.zeros(lp.rows.floor.size))
    return lp, roster


@pytest.mark.parametrize("seed", range(8))
def test_pricing_in_depth_finds_the_cheapest_schedule_within_the_caps(seed, tmp_path):
    data, _, legal = enumerated(seed, tmp_path / "ward.txt")
    lp, _ = begun(data, seed)
    for _ in range(20):
        earned = lp.random.integers(-3, 9, (DAYS, 3)) * [0, 1, 2.0]
        least = np.array([-(own * earned[:, 1:]).sum(axis=(1, 2)).max() for own in legal])
        assert (lp.price(lp.everyone, np.append(earned, 0), 5)[1] <= least + 1e-3).all()
        schedules, bounds = lp.price(lp.everyone, np.append(earned, 0), 10**6)
        assert bounds == pytest.approx(least, abs=2e-3)
        assert -earned[np.arange(DAYS), schedules].sum(axis=1) == pytest.approx(least)


@pytest.mark.parametrize("seed", range(8))
def test_the_lagrangian_bound_is_valid_in_every_round_and_ends_near(seed, tmp_path):
    data, optimum, _ = enumerated(seed, tmp_path / "ward.txt")
    lp, _ = begun(data, seed, most_exact=0)
    bounds = lagrangian_bound.bounds(lp, np.zeros(lp.rows.floor.size), np.linspace(0, 1, 200))
    assert 0.75 * optimum - 1 <= max(bounds) * data.point <= optimum + 1e-6


def test_branching_never_passes_the_optimum_and_proves_it(tmp_path):
    split = 0
    for seed in range(60):
        data, optimum, _ = enumerated(seed, tmp_path / "ward.txt")
        (lp, _), run = begun(data, seed), Run("dive", 60)
        run.count_in(data.point)
        tree = Tree(lp, run, lp.saved(), lambda r, data=data, run=run: data.offer(run, r))
        while tree.is_open and not run.proven:
            tree.branch()
            split += len(tree.nodes) > 1
            assert run.bound <= optimum
        assert run.bound == run.objective == optimum
    assert split >= 3


@pytest.mark.parametrize("seed", range(4))
def test_a_roster_beyond_exact_pricing_is_solved_and_bounded(seed, tmp_path):
    data, optimum, _ = enumerated(seed, tmp_path / "ward.txt")
    run = Run("dive", 60, seed, iterations=3_000)
    Diver(data, decompose(data, most_exact=0), run, None).search()
    assert 0 < run.bound <= optimum + 1e-6
    assert rostering.check(data.ward, data.table(run.solution)).objective == optimum


def test_a_window_that_follows_a_schedule_drifts_far_from_an_even_pace(tmp_path):
    """One nurse has 40 shifts in 20 weeks, and is wanted only in the last eight."""
    (path := tmp_path / "ward.txt").write_text(
        "SECTION_HORIZON\n140\nSECTION_SHIFTS\nD,480,\nSECTION_STAFF\nA,D=140,19200,19200,5,1,1,20\n"
        "SECTION_DAYS_OFF\nSECTION_SHIFT_ON_REQUESTS\nSECTION_SHIFT_OFF_REQUESTS\nSECTION_COVER\n"
        + "".join(f"{day},D,{int(day >= 84 and day % 7 < 5)},10,1\n" for day in range(140))
    )
    data, run = Arrays(rostering.read(path)), Run("dive", 60, iterations=1_000)
    Diver(data, decompose(data, most_exact=0), run, None).search()
    assert run.objective == 0

from edsched import rostering
from edsched.core.solving.run import Run
from edsched.rostering.engine import spread_bound
from edsched.rostering.engine.arrays import Arrays
from tests.rostering import wards


def test_a_dive_with_a_seed_and_an_iteration_limit_repeats():
    ward = rostering.example("medical-ward")
    one, again = (rostering.solve(ward, method="dive", iterations=9_000).schedule for _ in "12")
    assert one.equals(again)


def test_the_counting_bounds_never_pass_the_optimum():
    positive = 0
    for seed in range(30, 90):
        ward = wards.tiny(seed)
        optimum = wards.optimum(ward)
        if optimum is None:
            continue
        data, run = Arrays(ward), Run("bound", 30)
        low, high = spread_bound.narrowest_windows(data)[0]
        run.raise_bound(float((high - low) * data.unit))
        spread_bound.relax(data, run, 10)
        assert not run.infeasible and run.bound <= optimum + 1e-9, seed
        if run.bound > 0:
            positive += 1
    assert positive >= 10


def test_a_search_with_a_seed_and_an_iteration_limit_repeats():
    ward = rostering.generate(30, 28, part_time=0.3, days_off=2)
    one, again, other = (
        rostering.solve(ward, method="search", iterations=20_000, seed=seed).schedule
        for seed in (1, 1, 2)
    )
    assert one.equals(again) and not one.equals(other)

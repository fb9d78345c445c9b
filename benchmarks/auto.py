"""``auto`` against every other method, at one limit, on generated instances of each problem."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any

from benchmarks.harness import Options, measure
from benchmarks.ward_rules import ruled_ward
from edsched import (
    InputError,
    SolverError,
    dual_resource,
    pathways,
    problems,
    rostering,
    staffing,
    theatre,
)

SECONDS, SEED = 5, 21
NOISE = {"staffing": 0.01}  # its objective is a sample mean


def instances(seed: int) -> Iterator[tuple[str, Any]]:
    for patients, nurses in ((14, 4), (60, 12)):
        yield f"{patients} patients", dual_resource.generate(patients, nurses, seed=seed)
    for patients, hours in ((16, 2), (45, 7)):
        yield f"{patients} patients", pathways.generate(patients, hours=hours, seed=seed)
    yield "24 × 28, part-time", rostering.generate(24, 28, part_time=0.3, days_off=2, seed=seed)
    yield "20 × 21, own rules", ruled_ward(20, 3, seed)
    for cases, objective in ((30, "weighted"), (70, "makespan")):
        yield f"{cases} cases, {objective}", theatre.generate(cases, objective=objective, seed=seed)
    yield "100 a day", staffing.generate(100, seed=seed)


def rows(options: Options) -> Iterator[list[str]]:
    for size, instance in instances(SEED):
        package, runs = problems.problem(name := problems.name_of(instance)), {}
        for method in import_module(f"{package.__name__}.methods").METHODS:
            try:
                runs[method] = measure(
                    package.solve, instance, 1, method=method, time_limit=SECONDS
                )
            except (InputError, SolverError):  # it does not take this instance
                continue
        auto, case = runs.pop("auto"), f"{name}, {size}"
        least = min(run.objective for run in runs.values()) * (1 + NOISE.get(name, 1e-9))
        met = auto.objective <= least and auto.proven >= any(run.proven for run in runs.values())
        yield auto.row(case, "auto", "no worse in value or proof", met)
        ranked = sorted(
            runs, key=lambda m: (runs[m].objective, not runs[m].proven, runs[m].seconds)
        )
        for method in reversed(ranked):  # the page shows the last
            yield runs[method].row(case, f"another, {method}")

"""Days with a department's own rules, and ten days merged into one, in the two ED schedulers."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from types import ModuleType
from typing import Any

import pandas as pd

from benchmarks.harness import Options, best_known, known_row, measure, number
from edsched import dual_resource, pathways
from edsched.problems import changed

DAYS = 10


def rows(options: Options) -> Iterator[list[str]]:
    for problem, package, name in (
        ("dual-resource", dual_resource, "own-10"),
        ("dual-resource", dual_resource, "own-80"),
        ("pathways", pathways, "own-10"),
        ("pathways", pathways, "own-45"),
    ):
        case, known = f"{problem}, {name}", best_known(f"{problem}/{name}")
        auto = measure(package.solve, package.example(name), options.seeds, time_limit=10)
        target = f"{known:g} or better, with a bound"
        met = auto.objective <= known + 1e-6 and auto.gap < 1
        if case == "pathways, own-10":
            target, met = f"{known:g} proven", met and auto.proven
        yield known_row(case, known)
        yield auto.row(case, "auto, 10 s", target, met)
        cp = measure(package.solve, package.example(name), 1, method="cp", time_limit=10)
        yield cp.row(case, "cp, 10 s")
    yield from _merged("dual-resource", dual_resource, *dual_resource_days())
    yield from _merged("pathways", pathways, *pathways_days())


def dual_resource_days() -> tuple[list[dual_resource.Day], dual_resource.Day]:
    """Ten days of 120 patients and 7 nurses, and the one that has them all."""
    days = [dual_resource.generate(120, 7, gap=6, seed=seed) for seed in range(DAYS)]
    tables = {
        "patients": _joined(days, "patients", "patient"),
        "tasks": _joined(days, "tasks", "patient"),
        "nurses": _joined(days, "nurses", "nurse"),
    }
    return days, dual_resource.read(tables)


def pathways_days() -> tuple[list[pathways.Unit], pathways.Unit]:
    """Ten days of 40 patients in the paper's unit, and all of them in one of ten times its size."""
    days = [pathways.generate(40, seed=seed) for seed in range(DAYS)]
    return days, changed(
        pathways.generate(size=DAYS), patients=_joined(days, "patients", "patient")
    )


def _joined(days: Sequence[Any], table: str, name: str) -> pd.DataFrame:
    """The days' rows in one table, with each day's number after its names."""
    parts = [day.tables()[table] for day in days]
    for day_number, part in enumerate(parts, start=1):
        part[name] = part[name] + f"-{day_number}"
    return pd.concat(parts, ignore_index=True)


def _merged(
    problem: str, package: ModuleType, days: Sequence[Any], merged: Any
) -> Iterator[list[str]]:
    case = f"{problem}, {DAYS} days in one"
    apart = [measure(package.solve, day, 1, time_limit=6) for day in days]
    total, seconds = sum(one.objective for one in apart), sum(one.seconds for one in apart)
    yield [
        case,
        "solved apart, 6 s each",
        number(total),
        "",
        "feasible",
        f"{seconds:.2f}",
        *[""] * 3,
    ]
    auto = replace(measure(package.solve, merged, 1, time_limit=60), most_megabytes=2000)
    yield auto.row(case, "auto, 60 s", "no worse than apart, in 2 GB", auto.objective <= total)

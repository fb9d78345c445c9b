"""The 24 instances of Curtois and Qu (2014), from the folder ``shift-benchmark`` in ``--data``."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import pandas as pd

from benchmarks.harness import Measured, Options, known_row, measure, timed_row, verdict
from edsched import rostering

MEGABYTES = 4_000
LARGEST = {22: 0.03, 23: 0.03, 24: 0.15}  # how far above the best known each may end


def rows(options: Options) -> Iterator[list[str]]:
    if options.data is None or not (folder := options.data / "shift-benchmark").is_dir():
        return
    known = pd.read_csv(folder / "best_known.csv", index_col="instance")["best_known"]
    yield _checker(folder)
    yield from (known_row(f"Instance {n}", known[f"Instance{n}"]) for n in range(1, 25))

    def solve(number: int, seconds: int, method: str = "auto") -> tuple[Measured, float, str]:
        name = f"Instance{number}"
        ward = rostering.read(folder / f"{name}.txt")
        run = measure(rostering.solve, ward, options.seeds, method=method, time_limit=seconds)
        run = Measured(run.results, run.megabytes, MEGABYTES)
        return run, run.objective / known[name] - 1, f"Instance {number}"

    for number in (1, 4, 7):
        yield solve(number, 60, "cp")[0].row(f"Instance {number}", "cp, 60 s")
    gaps, proven = {}, set()
    for number in range(1, 25):
        run, gaps[number], case = solve(number, seconds := 300 if number in LARGEST else 120)
        proven |= {number} if run.proven else set()
        yield run.row(case, f"auto, {seconds} s", *_target(number, run, known[f"Instance{number}"]))
    for name, first in (("odd, tuned on", 1), ("even", 2)):
        own = [gaps[number] for number in range(first, 20, 2)]
        case = f"1 to 19, {name}: median {median(own):+.2%}, worst {max(own):+.2%}"
        case += f", {len(proven & {*range(first, 20, 2)})} of {len(own)} proven"
        yield [case, *[""] * 6, "median within 2%", verdict(median(own) <= 0.02)]
    count = len(proven & {*range(1, 20)})
    yield [f"1 to 19: {count} proven", *[""] * 6, "12", verdict(count >= 12)]
    yield from _whole_command(folder / "Instance24.txt")


def _target(number: int, run: Measured, known: float) -> tuple[str, bool | None]:
    most, bound = LARGEST.get(number, 0.02), run.median(lambda result: result.bound or 0)
    target, met = f"within {most:.0%}", run.objective <= (1 + most) * known
    if number == 9 or number > 20:
        return f"{target}, and a bound within 10%", met and bound >= 0.9 * known
    return target, met


def _whole_command(path: Path, limit: int = 30) -> Iterator[list[str]]:
    """Reading, checking and writing take as long after any limit."""
    with tempfile.TemporaryDirectory() as out:
        started, words = time.perf_counter(), ["--time-limit", str(limit), "--out", out]
        command = [sys.executable, "-m", "edsched", "solve", "rostering", str(path), *words]
        subprocess.run(command, check=True, capture_output=True)
        yield timed_row(
            "24, the command beyond its limit", time.perf_counter() - started - limit, 10
        )


def _checker(folder: Path) -> list[str]:
    """Each roster beside the instances has its cost in its name."""
    paths, agreed = sorted(folder.glob("rosters/*_cost*.csv")), 0
    for path in paths:
        name, _, cost = path.stem.partition("_cost")
        checked = rostering.check(rostering.read(folder / f"{name}.txt"), path)
        agreed += checked.ok and checked.objective == int(cost)
    case = f"the checker gives {agreed} of {len(paths)} rosters their cost"
    return [case, *[""] * 6, "all", verdict(0 < agreed == len(paths))]

"""Measuring: one solve at a time, each case in a new process so that its peak memory is its own."""

import math
import pickle
import resource
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd

from edsched import Result
from edsched.core.bundled import folder_of
from edsched.core.files import write_whole
from edsched.core.provenance import code_hash, hash_of_tables, versions

kept_in: Path | None = None  # the folder of finished cases


@dataclass(frozen=True)
class Options:
    seeds: int
    data: Path | None
    release: Path | None = None


@dataclass(frozen=True)
class Measured:
    """A case over several seeds. Its figures are medians, and its memory the peak."""

    results: list[Result]
    megabytes: float
    most_megabytes: float = 1000

    def median(self, figure: Callable[[Result], float | None]) -> float:
        values = (figure(result) for result in self.results)
        return median(math.inf if value is None else value for value in values)

    @property
    def objective(self) -> float:
        return self.median(lambda result: result.objective)

    @property
    def seconds(self) -> float:
        return self.median(lambda result: result.seconds)

    @property
    def gap(self) -> float:
        return self.median(lambda result: result.gap)

    @property
    def proven(self) -> bool:
        return all(result.status == "optimal" for result in self.results)

    def row(self, case: str, method: str, target: str = "", met: bool | None = None) -> list[str]:
        met = met and self.megabytes < self.most_megabytes
        statuses = "/".join(sorted({result.status for result in self.results}))
        bound = self.median(lambda result: result.bound)
        figures = [number(self.objective), number(bound), statuses, f"{self.seconds:.2f}"]
        return [case, method, *figures, f"{self.megabytes:.0f}", target, verdict(met)]


COLUMNS = ["Case", "Method", "Objective", "Bound", "Status", "Seconds", "MB", "Target", "Met"]


def number(value: float) -> str:
    return f"{round(value, 2) + 0:.10g}" if math.isfinite(value) else "none"


def verdict(met: bool | None) -> str:
    return {True: "yes", False: "MISSED", None: ""}[met]


def timed_row(case: str, seconds: float, limit: float | None = None) -> list[str]:
    """A row for work that is not a solve."""
    target = [f"under {limit:g} s", verdict(seconds < limit)] if limit else ["", ""]
    return [case, *[""] * 4, f"{seconds:.2f}", "", *target]


def known_row(case: str, value: float) -> list[str]:
    return [case, "best known", number(value), *[""] * 6]


def measure(
    solve: Callable[..., Result], instance: Any, seeds: int | list[int], **options: Any
) -> Measured:
    """A kept case is used again only if its instance, options, code and packages are the same."""
    seeds = list(range(seeds)) if isinstance(seeds, int) else seeds
    case = [
        solve.__module__,
        hash_of_tables(instance.tables()),
        seeds,
        options,
        code_hash(),
        versions(),
    ]
    path = kept_in and kept_in / f"{sha256(str(case).encode()).hexdigest()[:20]}.pickle"
    if path and path.exists():
        return pickle.loads(path.read_bytes())
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        measured = pool.submit(_measure, solve, instance, seeds, options).result()
    if path:
        write_whole(path, pickle.dumps(measured))
    return measured


def _measure(
    solve: Callable[..., Result], instance: Any, seeds: Iterable[int], options: dict[str, Any]
) -> Measured:
    results = [solve(instance, seed=seed, **options) for seed in seeds]
    peaks = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    unit = 1 if sys.platform == "darwin" else 1024
    return Measured(results, sum(peak.ru_maxrss for peak in peaks) * unit / 1e6)


@cache
def best_known(instance: str) -> float:
    table = pd.read_csv(folder_of("data") / "best-known.csv", index_col="instance")
    return float(table.loc[instance, "objective"])

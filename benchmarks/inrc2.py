"""The instances of INRC-II, all weeks known at once, from the folder ``inrc2`` in ``--data``."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

import pandas as pd

from benchmarks.harness import Options, known_row, measure, number, verdict
from edsched import rostering

# By the number of weeks. The targets allow 120 s and 300 s. A sixth of that keeps the suite short.
SECONDS, MOST_GAP = {4: 20, 8: 50}, {4: 2, 8: 4}


def rows(options: Options) -> Iterator[list[str]]:
    if options.data is None or not (folder := options.data / "inrc2").is_dir():
        return
    known = pd.read_csv(folder / "best_known.csv", index_col="instance")["best_known"].sort_index()
    yield _checker(folder, known)
    gaps = defaultdict(list)
    for place, (name, best) in enumerate(known.items()):
        ward = rostering.read(folder / name)
        weeks, half = ward.days // 7, "to tune on" if place % 2 else "held out"
        auto = measure(rostering.solve, ward, options.seeds, time_limit=SECONDS[weeks])
        gaps[weeks, half].append(100 * (auto.objective / best - 1))
        yield known_row(name, best)
        yield auto.row(name, "auto")
    for (weeks, half), own in sorted(gaps.items()):
        target = [f"at most {MOST_GAP[weeks]}", verdict(mean(own) <= MOST_GAP[weeks])]
        case = f"{len(own)} of {weeks} weeks, {half}"
        yield [case, "mean gap, %", number(mean(own)), *[""] * 4, *target]


def _checker(folder: Path, known: pd.Series) -> list[str]:
    paths, agreed = sorted(folder.glob("*/best")), 0
    for path in paths:
        checked = rostering.check(rostering.read(path.parent), path)
        agreed += checked.ok and checked.objective == known[path.parent.name]
    case = f"the checker gives {agreed} of {len(paths)} rosters their published cost"
    return [case, *[""] * 6, "all", verdict(0 < agreed == len(paths))]

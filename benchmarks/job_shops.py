"""Lawrence's (1984) larger job shops with blocking, stated as pathways, beside PyJobShop."""

from collections.abc import Iterator
from importlib.util import find_spec
from statistics import mean

import pandas as pd

from benchmarks.harness import Options, known_row, measure, number, verdict
from benchmarks.peers import pyjobshop_row
from edsched import pathways

SECONDS = 60
SHOPS = {"tuned on": ("la06", "la11", "la26"), "not tuned on": ("la16", "la21", "la31", "la36")}
MOST_GAP = 3  # percent


def rows(options: Options) -> Iterator[list[str]]:
    if not options.data:
        return
    folder = options.data / "blocking-job-shop"
    known = pd.read_csv(folder / "best_known.csv", index_col="instance")["best_known"]
    for group, names in SHOPS.items():
        gaps = []
        for name in names:
            shop = pathways.read(folder / name)
            auto = measure(pathways.solve, shop, 1, time_limit=SECONDS)
            gaps.append(100 * (auto.objective / known[name] - 1))
            yield known_row(name, known[name])
            yield auto.row(name, f"auto, {SECONDS} s")
            if find_spec("pyjobshop"):
                yield pyjobshop_row(name, shop, SECONDS)
        target = [f"at most {MOST_GAP}", verdict(mean(gaps) <= MOST_GAP)]
        yield [f"{len(names)} shops {group}", "mean gap, %", number(mean(gaps)), *[""] * 4, *target]

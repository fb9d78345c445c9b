"""Seeded days like the 13 of Mezouari and others (2023), which the paper does not print.

A day has the paper's staff and boxes, and exactly the patients and tasks of a row of its Table 1.
The 26 pathways are invented.

Two things are **fitted**: the weights by triage level, and the span of the arrivals. Of 14 settings
tried on seeds 100 to 102, these bring `prh` near the paper's column PRH, and the best schedule of
`search` near its best IDCH. Seeds 103 to 107 were then solved by `auto`:

    Over the 13 days                    The paper         Seeds 100-102   Seeds 103-107
    PRH, geometric mean                 5,371             5,073           6,090
    Best schedule, geometric mean       3,636             3,604           3,962
    Deviation of log(PRH / best)        0.31              0.29            0.33
    Least and greatest objective        1,850 to 20,560                   980 to 21,230

So the room to gain on PRH is fitted, and confirms nothing. No single day is matched, and other
settings fit about as well, such as weights of 125, 25 and 5 with 30 minutes.
"""

from functools import cache

import numpy as np
import pandas as pd

from edsched import pathways
from edsched.core.bundled import folder_of
from edsched.core.clock import format_time
from edsched.core.errors import InputError

WEIGHT_OF_TRIAGE = {3: 150, 4: 25, 5: 4}  # the paper's ω, which it does not give. Fitted.
ARRIVAL_MINUTES = 45  # within which everyone comes. Fitted.

_SHARES_OF_TRIAGE = (0.25, 0.5, 0.25)  # as in `pathways.generate`
_OPENS, _SLOT = 8 * 60, 5


def sizes() -> list[tuple[int, int]]:
    """The patients and the tasks of each day of Table 1."""
    table = pd.read_csv(folder_of("data") / "papers" / "pathways-table-1.csv")
    return list(zip(table["patients"], table["tasks"], strict=True))


def generate(patients: int, tasks: int, seed: int) -> pathways.Unit:
    """A day with exactly so many patients and tasks. Arrivals are Poisson, given their number, at a
    rate that does not change in so short a span."""
    random = np.random.default_rng([seed, patients, tasks])
    catalogue = pd.read_csv(folder_of("data") / "pathways" / "all-pathways.csv")
    tasks_of = catalogue.groupby("pathway").size()
    chosen = _draw_pathways(tasks_of, patients, tasks, random)
    triage = random.choice(list(WEIGHT_OF_TRIAGE), patients, p=_SHARES_OF_TRIAGE)
    minutes = np.sort(random.uniform(0, ARRIVAL_MINUTES, patients))
    people = {
        "patient": [f"P{number:02d}" for number in range(1, patients + 1)],
        "arrival": [format_time(_OPENS + _SLOT * int(minute / _SLOT)) for minute in minutes],
        "triage": triage,
        "pathway": chosen,
        "weight": [WEIGHT_OF_TRIAGE[level] for level in triage],
    }
    tables = pathways.example("day-unit").tables()
    tables["pathways"] = catalogue[catalogue["pathway"].isin(chosen)]
    tables["patients"] = pd.DataFrame(people)
    return pathways.read(tables)


def _draw_pathways(
    tasks_of: pd.Series, patients: int, tasks: int, random: np.random.Generator
) -> list[str]:
    """Of all the lists of pathways with so many tasks, each is as likely."""

    @cache
    def ways(patients: int, tasks: int) -> int:
        if patients == 0:
            return 1 if tasks == 0 else 0
        return sum(ways(patients - 1, tasks - size) for size in tasks_of)

    if ways(patients, tasks) == 0:
        raise InputError(f"tasks: no {patients} of our pathways have {tasks} tasks in all.")
    chosen = []
    for still_to_come in reversed(range(patients)):
        odds = np.array([ways(still_to_come, tasks - size) for size in tasks_of], dtype=float)
        pathway = str(random.choice(tasks_of.index, p=odds / odds.sum()))
        chosen.append(pathway)
        tasks -= tasks_of[pathway]
    return chosen

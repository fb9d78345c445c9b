"""Each target's share of patients in the SimPy simulation, with its interval."""

import gc
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from edsched.core.clock import DAY
from edsched.staffing.checker.waiting import SEED
from edsched.staffing.floor import Floor, Stay
from edsched.staffing.tables.columns import ROLES, SEEN
from edsched.staffing.tables.instance import WARM_UP, Department, Target
from edsched.staffing.tables.schedule import Shift

FEWEST_REPLICATIONS = 5
CLEAR = 0.9995  # the confidence at which a verdict needs no more replications


def measured(stays: Sequence[Stay], first_day: int, days: int) -> pd.DataFrame:
    """Of those who arrived in some days: a `Stay` to a row, and its ``stay`` and ``triage``."""
    table = pd.DataFrame(np.reshape(stays, (-1, len(Stay._fields))), columns=Stay._fields)
    table = table[table["arrival"].between(first_day * DAY, (first_day + days) * DAY, "left")]
    return table.assign(stay=table["departure"] - table["arrival"], triage=6 - table["ccmu"])


def counts(targets: Sequence[Target], stays: pd.DataFrame) -> list[tuple[int, int]]:
    """For each target: the patients who were in time, and those whom it is about."""
    own = (stays[stays["triage"] == t.triage] if t.triage else stays for t in targets)
    return [
        (
            int((rows["seen" if target.measure == SEEN else "stay"] <= target.minutes).sum()),
            len(rows),
        )
        for target, rows in zip(targets, own, strict=True)
    ]


def shares(
    targets: Sequence[Target], each: Sequence[list[tuple[int, int]]], level: float = 0.975
) -> pd.DataFrame:
    """From each replication's `counts`. A target that is about nobody is met."""
    in_time, patients = np.reshape(each, (len(each), len(targets), 2)).transpose(2, 0, 1)
    total = patients.sum(axis=0).clip(1)
    share = np.where(patients.any(axis=0), in_time.sum(axis=0) / total, 1.0)
    error = pd.DataFrame(in_time - share * patients).std().to_numpy() * len(each) ** 0.5 / total
    margin, wanted = stdtrit(len(each) - 1, level) * error, [target.share for target in targets]
    columns = {
        "share": share,
        "low": (share - margin).clip(0),
        "high": (share + margin).clip(max=1),
    }
    index = pd.Index(map(str, targets), name="target")
    return pd.DataFrame(columns | {"met": share >= wanted}, index)


@lru_cache(maxsize=8)
def judge(
    department: Department, shifts: tuple[Shift, ...], most: int | None = None
) -> pd.DataFrame:
    """On patients of the checker's own, who are the same for every plan. It ends early once one
    target is clearly missed, or all are clearly met, and after ``most`` replications."""
    targets, (replications, days) = department.targets, department.trial()
    if {shift.role for shift in shifts} != {*ROLES}:
        return shares(targets, [[(0, 1)] * len(targets)] * 2)
    calendar, each = [(department, list(shifts))] * (WARM_UP + days + 1), []
    wanted = [target.share for target in targets]
    for number in range(most or replications):
        gc.freeze()  # else looking for garbage in all that is imported takes a third of the time
        try:
            stays = Floor(calendar, 1.0, [SEED, number], weekday=-WARM_UP).run()
        finally:
            gc.unfreeze()
        each.append(counts(targets, measured(stays, WARM_UP, days)))
        if len(each) >= FEWEST_REPLICATIONS:
            sure = shares(targets, each, CLEAR)
            if (sure["low"] > wanted).all() or (sure["high"] < wanted).any():
                break
    return shares(targets, each)

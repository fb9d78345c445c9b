"""Tables that the reports of both ED schedulers show."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from statistics import fmean
from typing import NamedTuple

import numpy as np
import pandas as pd

from edsched.core.care.checks import FirstWait
from edsched.core.care.targets import Target, target_of

CAPTIONS = {
    "costs": "The parts of the objective.",
    "causes": "Each wait counts under what most of it was for.",
    "delays": "Each wait before a task, the longest first.",
}


class Wait(NamedTuple):
    """A patient's wait before a task, and what most of it was for."""

    patient: str
    triage: int
    task: str
    minutes: int
    cause: str


def commonest(missing: Mapping[str, np.ndarray], otherwise: str) -> str:
    """The cause of most minutes of a wait. ``missing`` says in which minutes each thing is, and a
    minute goes to the first."""
    if not missing:
        return otherwise
    causes = np.select(list(missing.values()), list(missing), otherwise)
    return str(Counter(causes).most_common(1)[0][0]) if len(causes) else otherwise


def by_triage(targets: Sequence[Target], waits: Sequence[FirstWait]) -> pd.DataFrame:
    """How soon the patients of each level are seen."""
    rows = []
    for triage in sorted({wait.triage for wait in waits}):
        minutes = [wait.minutes for wait in waits if wait.triage == triage]
        row = {
            "triage": triage,
            "patients": len(minutes),
            "mean wait (min)": round(fmean(minutes), 1),
            "longest wait (min)": max(minutes),
        }
        if target := target_of(targets, triage):
            row["target (min)"] = target.minutes
            row["within target (%)"] = round(100 * fmean(m <= target.minutes for m in minutes))
        rows.append(row)
    return pd.DataFrame(rows)


def costs(parts: Mapping[str, Fraction]) -> pd.DataFrame:
    return pd.DataFrame({"part": list(parts), "minutes": [float(cost) for cost in parts.values()]})


def by_cause(waits: Iterable[Wait]) -> pd.DataFrame:
    """The greatest cause of waiting first."""
    groups = pd.DataFrame(waits, columns=list(Wait._fields)).groupby("cause")
    table = pd.DataFrame(
        {
            "patients": groups["patient"].nunique(),
            "in all (min)": groups["minutes"].sum(),
            "longest (min)": groups["minutes"].max(),
        }
    )
    table = table.sort_values("in all (min)", ascending=False, kind="stable")
    return table.rename_axis("waiting for").reset_index()


def each_wait(waits: Iterable[Wait]) -> pd.DataFrame:
    """The longest first."""
    columns = ["patient", "triage", "before", "wait (min)", "waiting for"]
    return pd.DataFrame(sorted(waits, key=lambda wait: -wait.minutes), columns=columns)

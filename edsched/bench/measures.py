"""How trials are scored against each other. A case's best value is the least that any entrant got.

The gap of a value is its distance from that best, as a share of the larger of the two (Berthold
2013). It is 0 at the best and below 100% elsewhere, unless the best is 0. No schedule counts as
100%, so that a method gains nothing by failing on the hard cases.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edsched.bench.trial import Trial, row

CASE = ["case", "seed"]  # the columns that tell one case from another
_TOLERANCE = 1e-6
_SHORTEST_SECONDS = 0.01  # below which a ratio of times is noise


def gap(value: float | None, best: float) -> float:
    """In percent."""
    if value is None or math.isnan(value) or math.isnan(best):
        return 100.0
    if value <= best + _TOLERANCE:
        return 0.0
    return min(100.0, 100 * (value - best) / max(abs(value), abs(best)))


def table(trials: Sequence[Trial]) -> pd.DataFrame:
    """A row for each trial, with its gap and its times to the best and to a proof."""
    rows = pd.DataFrame(map(row, trials))
    numbers = ["size", "objective", "bound", "variables", "constraints"]
    rows = rows.astype(dict.fromkeys(numbers, float))
    rows["best"] = rows.groupby(CASE)["objective"].transform("min")
    gaps, to_best = [], []
    for trial, best in zip(trials, rows["best"], strict=True):
        gaps.append(gap(trial.objective, best))
        at_best = trial.history["time"][trial.history["objective"] <= best + _TOLERANCE]
        to_best.append(at_best.min() if gaps[-1] == 0 else math.nan)
    rows["gap_percent"] = gaps
    rows["seconds_to_best"] = to_best
    rows["seconds_to_proof"] = rows["seconds"].where(rows["status"].isin(["optimal", "infeasible"]))
    return rows


def interval(values: Iterable[float]) -> tuple[float, float, float]:
    """The mean, and the ends of its 95% interval by Student's t. One value has no interval."""
    from scipy import stats

    sample = np.array(list(values), float)
    mean = float(sample.mean())
    if len(sample) < 2:
        return mean, math.nan, math.nan
    half = float(stats.t.ppf(0.975, len(sample) - 1) * stats.sem(sample))
    return mean, mean - half, mean + half


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each size and entrant."""
    summed = []
    for (size, entrant), own in rows.groupby(["size", "entrant"], sort=False, dropna=False):
        mean, low, high = interval(own["gap_percent"])
        summed.append(
            {
                "size": size,
                "entrant": entrant,
                "start": " or ".join(own["start"].unique()),
                "cases": len(own),
                "legal": own["objective"].count(),
                "best": own["seconds_to_best"].count(),
                "proven": own["seconds_to_proof"].count(),
                "gap_percent": mean,
                "gap_low": np.maximum(0, low),
                "gap_high": np.minimum(100, high),
                "median_seconds": own["seconds"].median(),
            }
        )
    return pd.DataFrame(summed)


def time_ratios(rows: pd.DataFrame, column: str) -> pd.Series:
    """Each trial's time as a multiple of the quickest on its case. NaN if it never got there."""
    seconds = rows[column].clip(lower=_SHORTEST_SECONDS)
    return seconds / rows.assign(own=seconds).groupby(CASE)["own"].transform("min")


def gaps_in_time(trial: Trial, best: float, times: NDArray[np.float64]) -> list[float]:
    """The gap of the schedule that a trial held at each of these times."""
    found = trial.history.dropna(subset="objective")
    held = [None, *found["objective"]]
    return [gap(held[count], best) for count in np.searchsorted(found["time"], times, "right")]

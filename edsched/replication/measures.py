"""The few ways in which `design` compares two columns of runs. Each gives a number for each run."""

import math

import numpy as np
import pandas as pd


def lead(one: pd.Series, other: pd.Series) -> pd.Series:
    """How far ``one`` lies below ``other``, in percent of the larger. It is 100 if only ``one`` has
    a value, -100 if only ``other`` has, and 0 if neither has."""
    leads = 100 * (other - one) / np.maximum(one, other)
    leads[other == math.inf] = 100
    leads[one == math.inf] = -100
    leads[one == other] = 0
    return leads


def saving(new: pd.Series, old: pd.Series) -> pd.Series:
    """In percent of ``old``."""
    return 100 * (1 - new / old)


def percent(holds: pd.Series) -> pd.Series:
    """100 where it holds and 0 elsewhere, so that the mean is a share."""
    return 100 * holds.astype(float)


def held_at(runs: pd.DataFrame, seconds: float) -> pd.Series:
    """The objective of the best schedule that each run had after so many seconds."""

    def best(history: pd.DataFrame) -> float:
        return min(history["objective"][history["time"] <= seconds], default=math.inf)

    return pd.Series([best(history) for history in runs["history"]], runs.index, float)


def wins(one: pd.DataFrame, other: pd.DataFrame, faster: float) -> pd.Series:
    """Whether ``one`` ends with the better schedule, or an equal one ``faster`` times as soon."""
    is_level = np.isclose(one["objective"], other["objective"]) & (one["objective"] < math.inf)
    is_sooner = faster * one["to_best"] < other["to_best"]
    return (one["objective"] < other["objective"] - 1e-6) | (is_level & is_sooner)


def only(values: pd.Series, **labels: object) -> pd.Series:
    """The runs of the cases with these labels, which then leave the index."""
    return values.xs(tuple(labels.values()), level=tuple(labels))


def spread(values: pd.Series) -> pd.Series:
    """For each seed, the highest as a multiple of the lowest."""
    by_seed = values.groupby("seed")
    return by_seed.max() / by_seed.min()

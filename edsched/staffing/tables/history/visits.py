"""What a history says beside its arrivals: the mix of triage, and real waits and stays."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edsched.staffing.tables.columns import MEASURES
from edsched.staffing.tables.instance import Observed

_MOST_ROWS = 20_000


class Sample:
    """Rows at even steps through a table of any length."""

    def __init__(self) -> None:
        self.rows: list[Sequence[Any]] = []
        self.step = 1

    def of_all(self, places: NDArray[np.int64]) -> NDArray[np.int64]:
        """Those that `add` would keep."""
        return places if len(places) <= 3 * _MOST_ROWS else self.of_all(places[::3])

    def add(self, place: int, rows: list[Sequence[Any]]) -> None:
        """``place`` is how many rows came before these."""
        self.rows += rows[-place % self.step :: self.step]
        if len(self.rows) > 3 * _MOST_ROWS:  # thirds, so as not to keep one side of pairs
            self.rows, self.step = self.rows[::3], 3 * self.step


def summary(visits: pd.DataFrame | None, weekdays: Sequence[int]) -> dict[str, Any]:
    """``observed`` and ``ccmu_shares``, from visits with ``weekday`` and ``weight``, and any of
    ``triage``, ``seen`` and ``stay``."""
    if visits is None:
        return {"observed": ()}
    visits = visits[visits["weekday"].isin(weekdays)]
    triage = visits.get("triage", 0 * visits["weekday"])
    observed = [
        Observed(name, level, *np.round([x.mean(), x.median(), x.quantile(0.9)], 1).tolist())
        for name in MEASURES
        for level in (None, *range(1, 6))
        if name in visits
        and len(x := (visits[triage == level] if level else visits)[name].dropna())
    ]
    counts = np.bincount(triage, visits["weight"], minlength=6)[:0:-1]
    shares = tuple((counts / counts.sum()).round(4).tolist()) if counts.any() else ()
    return {"observed": tuple(observed), "ccmu_shares": shares}


def in_words(settings: dict[str, Any]) -> Iterator[str]:
    """Of the settings that were taken from a history."""
    if "day_cv" in settings:
        yield (
            "Its days vary more than chance would make them, so the simulation has day_cv "
            f"{settings['day_cv']:g}."
        )
    if shares := settings.get("ccmu_shares"):
        mix = ", ".join(f"{share:.1%}" for share in reversed(shares))
        yield (
            f"Its mix of triage, from 1 to 5, is {mix}. The simulation gives 1 and 2 a physician "
            "and a nurse together, for vital_minutes."
        )

"""Learns how long cases take from a history, by empirical Bayes.

Lengths are taken as lognormal. The mean and the variance of a procedure's log length are shrunk
towards its department's, and those towards the whole history's. The fewer its own cases, the more
they are shrunk.
"""

import math
from contextlib import suppress
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from edsched.core.clock import DAY
from edsched.core.errors import InputError
from edsched.core.reading import cells, datetimes
from edsched.core.reading.layout.unclear_times import numbers_as_times
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.sources import FilePath, open_one
from edsched.core.wording import counted
from edsched.theatre.tables.columns import TABLES

_CASES_WORTH = 5  # the level above counts as this many cases of a procedure, or procedures
_USUAL_VARIANCE = 0.11  # of a log length, where no procedure has two cases: a deviation of 34%
_Z_OF_90_PERCENT = 1.2816
_SPAN = ("start", "end")


class Belief(NamedTuple):
    """What is known of some log lengths: their mean, the variance of that estimate (``doubt``), and
    their variance about the mean."""

    mean: float
    doubt: float
    variance: float

    @property
    def minutes(self) -> float:
        return math.exp(self.mean + (self.doubt + self.variance) / 2)

    @property
    def cv(self) -> float:
        return math.sqrt(math.expm1(self.doubt + self.variance))

    def given(self, cases: int, mean: float, squares: float) -> "Belief":
        """Update with some cases, whose logs have this mean and this sum of squares about it."""
        variance = (squares + _CASES_WORTH * self.variance) / (cases - 1 + _CASES_WORTH)
        trust = self.doubt / (self.doubt + variance / cases + 1e-12)
        return Belief(self.mean + trust * (mean - self.mean), (1 - trust) * self.doubt, variance)


class Lengths:
    """The beliefs about each procedure, and for a new one about each department and the whole."""

    def __init__(self, cases: pd.DataFrame) -> None:
        key = cases["procedure"].map(cells.fold)
        logs = np.log(cases["minutes"]).groupby(key)
        each = cases.groupby(key)[["procedure", "department"]].first()
        each["cases"] = logs.size()
        each["mean"] = logs.mean()
        each["squares"] = logs.var(ddof=0) * each["cases"]
        self.each = each
        self.names = list(each["procedure"])
        self.whole = _pooled(each, Belief(0, 0, _USUAL_VARIANCE), worth=0)
        self.departments: dict[str, Belief] = {}
        for name, own in each.groupby(each["department"].map(cells.fold)):
            self.departments[str(name)] = _pooled(own, self.whole, _CASES_WORTH)
        self.procedures: dict[str, Belief] = {}
        for name, row in each.iterrows():
            above = self.departments[cells.fold(row["department"])]
            self.procedures[str(name)] = above.given(row["cases"], row["mean"], row["squares"])

    def __contains__(self, procedure: str) -> bool:
        return cells.fold(procedure) in self.procedures

    def of(self, procedure: str, department: str = "") -> Belief:
        above = self.departments.get(cells.fold(department), self.whole)
        return self.procedures.get(cells.fold(procedure), above)


def _pooled(each: pd.DataFrame, above: Belief, worth: int) -> Belief:
    """Say what to expect of one more procedure like these. The level above counts as ``worth``
    more procedures, and for the variance within a procedure as at least one case."""
    prior = max(worth, 1)
    within = (each["squares"].sum() + prior * above.variance) / ((each["cases"] - 1).sum() + prior)
    mean = (each["mean"].sum() + worth * above.mean) / (len(each) + worth)
    between = ((each["mean"] - mean) ** 2 - within / each["cases"]).sum()
    between = max(between, len(each) * within / 10)  # procedures are never taken to be all alike
    return Belief(mean, (between + worth * above.doubt) / (len(each) + worth), within)


def read_history(reader: Reader) -> Lengths | None:
    """Learn from the table of past cases. A row with no usable length gets a note."""
    rows = reader.rows("history")
    meant = numbers_as_times({row[column] for row in rows for column in _SPAN})
    for row, column in product(rows, _SPAN):
        row.values[column] = meant.get(row[column], row[column])
    table = pd.DataFrame(
        [(row["procedure"], row["department"], _minutes(row, reader.date_order)) for row in rows],
        columns=["procedure", "department", "minutes"],
    )
    usable = table["minutes"].between(1, DAY) & (table["procedure"] != "")
    bad = [row for row, is_usable in zip(rows, usable, strict=True) if not is_usable]
    if bad:
        lacks = "a procedure, and minutes or clock times for start and end, from 1 min to 24 h"
        if len(bad) > max(2, len(rows) / 4) or len(bad) == len(rows):
            reader.mistake(bad[0], "minutes", f"this and {len(bad) - 1} more rows lack {lacks}.")
        passed = f"passed over {counted(len(bad), 'row')}, first row {bad[0].number}"
        reader.notes.append(f"{bad[0].table}: {passed}. A row needs {lacks}.")
    return Lengths(table[usable]) if usable.any() else None


def _minutes(row: Row, order: str | None) -> float:
    """Take a past case's minutes, or else the time from its start to its end, or else NaN."""
    with suppress(ValueError):
        return float(cells.length(0, DAY)(row["minutes"]))
    for tried in (order, datetimes.DAY_FIRST, datetimes.MONTH_FIRST):
        with suppress(ValueError):
            start, end = (datetimes.parse_moment(row[column], tried) for column in _SPAN)
            is_overnight = start.minutes - end.minutes > DAY // 2  # else an end is mistyped
            days = 1 if is_overnight else 0
            if start.day and end.day:
                days = (end.day - start.day).days
            minutes = days * DAY + end.minutes - start.minutes
            if 0 < minutes <= DAY:
                return minutes
    return math.nan


def lengths(history: pd.DataFrame | FilePath, cases: pd.DataFrame | None = None) -> pd.DataFrame:
    """Learn from past cases how long each procedure is likely to take.

    Parameters
    ----------
    history : DataFrame or path
        A row for each past case, with ``procedure``, and ``minutes`` or a ``start`` and an
        ``end``. A ``department`` helps the procedures that have few cases.
    cases : DataFrame, optional
        In place of a row for each procedure, give one for each of these. They have a
        ``procedure``, which may be new, and perhaps a ``department``.

    Returns
    -------
    DataFrame
        Each ``procedure``, its number of past ``cases``, the ``minutes`` and ``sd_minutes`` of the
        next one, and its 80% interval from ``low`` to ``high``.

    Raises
    ------
    InputError
        If the history has no usable rows, or too many that are not.

    Examples
    --------
    >>> import pandas as pd
    >>> from edsched import theatre
    >>> history = pd.DataFrame({"procedure": "Hip", "minutes": [100, 110, 120, 150]})
    >>> theatre.lengths(history)[["procedure", "minutes"]].round(-1)
      procedure  minutes
    0       Hip    120.0
    """
    reader = Reader(open_one("history", history))
    reader.load({"history": TABLES["history"]})
    learnt = read_history(reader)
    reader.finish()
    if learnt is None:
        raise InputError("history: there are no cases.")
    asked = learnt.each if cases is None else cases
    if "procedure" not in asked:
        raise InputError("cases: expected a column procedure.")
    rows = []
    for case in asked.to_dict("records"):
        name = str(case["procedure"])
        belief = learnt.of(name, str(case.get("department", "")))
        reach = _Z_OF_90_PERCENT * math.sqrt(belief.doubt + belief.variance)
        low, high = math.exp(belief.mean - reach), math.exp(belief.mean + reach)
        known = learnt.each["cases"].get(cells.fold(name), 0)
        rows.append((name, known, belief.minutes, belief.minutes * belief.cv, low, high))
    columns = ["procedure", "cases", "minutes", "sd_minutes", "low", "high"]
    return pd.DataFrame(rows, columns=columns)

"""Learning how long cases take, from a history.

Lengths are lognormal. A procedure's log mean and log variance lean on its department's, and those
on the whole's, by as much as its own cases are few. That is empirical Bayes.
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

_CASES_WORTH = 5  # as how many of its own cases the level above counts, for a variance
_USUAL_VARIANCE = 0.11  # of a log length, where no procedure has two cases: a deviation of 34%
_Z_OF_90_PERCENT = 1.2816
_SPAN = ("start", "end")


class Belief(NamedTuple):
    """Of log minutes: their mean, the doubt in that as a variance, and their variance about it."""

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
        """After some cases, whose logs have this mean and this sum of squares about it."""
        variance = (squares + _CASES_WORTH * self.variance) / (cases - 1 + _CASES_WORTH)
        trust = self.doubt / (self.doubt + variance / cases + 1e-12)
        return Belief(self.mean + trust * (mean - self.mean), (1 - trust) * self.doubt, variance)


class Lengths:
    """``procedures`` is by name in lower case. The others are for a procedure that has no cases."""

    def __init__(self, cases: pd.DataFrame) -> None:
        key = cases["procedure"].map(cells.fold)
        logs = np.log(cases["minutes"]).groupby(key)
        each = pd.DataFrame({"cases": logs.size(), "mean": logs.mean()})
        each["squares"] = logs.var(ddof=0) * each["cases"]
        self.each = each.join(
            cases.groupby(key)[["procedure", "department"]].first().add_prefix("its_")
        )
        self.whole = _group(self.each, Belief(0, 0, _USUAL_VARIANCE), 0)
        by_department = self.each.groupby(self.each["its_department"].map(cells.fold))
        self.departments = {
            str(name): _group(own, self.whole, _CASES_WORTH) for name, own in by_department
        }
        self.procedures = {
            str(name): self.departments[cells.fold(department)].given(*own)
            for name, (*own, _, department) in self.each.iterrows()
        }

    def of(self, procedure: str, department: str = "") -> Belief:
        above = self.departments.get(cells.fold(department), self.whole)
        return self.procedures.get(cells.fold(procedure), above)


def _group(each: pd.DataFrame, above: Belief, worth: int) -> Belief:
    """What some procedures say of one more like them. The level above counts as ``worth`` more."""
    free, count = (each["cases"] - 1).sum(), len(each)
    within = (each["squares"].sum() + above.variance * (worth or 1)) / (free + (worth or 1))
    mean = (each["mean"].sum() + worth * above.mean) / (count + worth)
    between = max(((each["mean"] - mean) ** 2 - within / each["cases"]).sum(), count * within / 10)
    return Belief(mean, (between + worth * above.doubt) / (count + worth), within)


def read_history(reader: Reader) -> Lengths | None:
    """A row with no usable length is passed over, with a note."""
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
    asked = learnt.each.rename(columns={"its_procedure": "procedure"}) if cases is None else cases
    if "procedure" not in asked:
        raise InputError("cases: expected a column procedure.")
    rows = []
    for case in asked.to_dict("records"):
        name = str(case["procedure"])
        belief = learnt.of(name, str(case.get("department", "")))
        reach = _Z_OF_90_PERCENT * math.sqrt(belief.doubt + belief.variance)
        ends = (math.exp(belief.mean + side * reach) for side in (-1, 1))
        known = learnt.each["cases"].get(cells.fold(name), 0)
        rows.append((name, known, belief.minutes, belief.minutes * belief.cv, *ends))
    return pd.DataFrame(
        rows, columns=["procedure", "cases", "minutes", "sd_minutes", "low", "high"]
    )

"""What a problem shows of a schedule, for the workbook, the report and the calendars to lay out."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

import pandas as pd

from edsched.core.result import Result, figure_text


class Event(NamedTuple):
    """Times are on the wall clock. ``key`` stays the same when the event is moved."""

    key: str
    start: datetime
    end: datetime
    summary: str
    location: str = ""
    description: str = ""


@dataclass(frozen=True, kw_only=True)
class Presentation:
    """Attributes:
    labels: The objective and the measures, in the user's words and with units.
    sheet: The schedule as people read and edit it. ``check`` must be able to read it.
    colours: A background for the cells of ``sheet`` that hold a given text.
    is_grid: Whether ``sheet`` has a column for each day. ``shaded`` then names the weekends'.
    charts: Each draws a Figure. The first is schedule.png.
    calendars: Gives each person's events, and notes. None if the problem has no such people.
    """

    title: str
    labels: Mapping[str, str]
    sheet: pd.DataFrame
    charts: Sequence[Callable[[], Any]]
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    colours: Mapping[str, str] = field(default_factory=dict)
    is_grid: bool = False
    shaded: Collection[str] = ()
    calendars: Callable[[], tuple[Mapping[str, Sequence[Event]], list[str]]] | None = None


_VERDICTS = {
    "optimal": "Every rule holds, and it is proven that no {among} is better.",
    "feasible": "Every rule holds. A better schedule may exist.",
    "partial": "Some demand is left unmet. Every other rule holds.",
    "infeasible": "No schedule exists. This is proven.",
    "unknown": "No schedule was found in the time, and one may still exist. Allow more time.",
}


def verdict(result: Result) -> str:
    if result.violations:
        return "The model that was solved lets this schedule break rules."
    if result.model_objective is not None:
        return "Every rule holds. The schedule comes from a changed model."
    return _VERDICTS[result.status].format(among=result.among)


def key_figures(result: Result, labels: Mapping[str, str]) -> dict[str, str]:
    bound = result.bound if result.gap != 0 and result.model_objective is None else None
    values = {"objective": result.objective, "bound": bound, **result.measures}
    labels = {"bound": f"No {result.among} can score below", "unmet": "Left unmet", **labels}
    return {
        labels[name]: figure_text(value, 2)
        for name, value in values.items()
        if value is not None and name in labels
    }


def remarks(result: Result) -> dict[str, Sequence[str]]:
    """Lists of sentences, by their heading."""
    lists = {
        "Left unmet": result.unmet,
        "These rules cannot hold together": result.conflicts,
        "Broken rules": [str(violation) for violation in result.violations],
        "Notes": result.notes,
    }
    return {heading: sentences for heading, sentences in lists.items() if sentences}


def cells_of(frame: pd.DataFrame) -> list[list[Any]]:
    """Rows to show: a missing value is blank, and a number has at most two decimals."""
    rows = frame.round(2).astype(object).where(frame.notna(), "").to_numpy().tolist()
    return [[int(c) if isinstance(c, float) and c.is_integer() else c for c in r] for r in rows]

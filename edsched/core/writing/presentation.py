"""What a problem shows of a schedule, for the workbook, the report and the calendars to lay out."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

import pandas as pd

from edsched.core.result import Result, figure_text
from edsched.core.writing.privacy import PERSONAL_RULES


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
    opening: Tables that the report shows first, above the charts. ``tables`` follow the schedule.
    captions: By a table's name, a sentence that says how to read it.
    copies: The names of tables that have the schedule again. A workbook locks them against edits.
    files: By name, the text of any further files.
    """

    title: str
    labels: Mapping[str, str]
    sheet: pd.DataFrame
    charts: Sequence[Callable[[], Any]]
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    colours: Mapping[str, str] = field(default_factory=dict)
    is_grid: bool = False
    shaded: Collection[str] = ()
    opening: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    captions: Mapping[str, str] = field(default_factory=dict)
    copies: Collection[str] = ()
    files: Mapping[str, str] = field(default_factory=dict)


_VERDICTS = {
    "optimal": "Every rule holds. It is proven that no {among} scores lower on “{objective}”.",
    "feasible": "Every rule holds. A better schedule may exist.",
    "partial": "Some demand is left unmet. Every other rule holds.",
    "broken": "This schedule breaks rules.",
    "infeasible": "No schedule exists. This is proven.",
    "unknown": "No schedule was found in the time, and one may still exist. Allow more time.",
}


def verdict(result: Result, labels: Mapping[str, str]) -> str:
    """A proof is of the objective alone, so it names that among the key figures."""
    if result.model_objective is not None:
        if result.violations:
            return "The model that was solved lets this schedule break rules."
        return "Every rule holds. The schedule comes from a changed model."
    return _VERDICTS[result.status].format(among=result.among, objective=labels.get("objective"))


def key_figures(result: Result, labels: Mapping[str, str]) -> dict[str, str]:
    bound = result.bound if result.gap != 0 and result.model_objective is None else None
    values = {"objective": result.objective, "bound": bound, **result.measures}
    labels = {
        "bound": f"No {result.among} can score below",
        "unmet": "Left unmet",
        PERSONAL_RULES: "Cost of personal rules",
        **labels,
    }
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

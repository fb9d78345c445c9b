"""Which route a visit took, from a column such as Stream or Area."""

import re
from collections.abc import Sequence

import pandas as pd

from edsched.core.errors import InputError
from edsched.core.reading.names import bare
from edsched.core.wording import listed
from edsched.staffing.tables.history.arrival_columns import Layout

_TITLE = re.compile(r"\b(stream\w*|area|route|track|pathway|zone|location)\b")
_BLANK = ("", "null", "nan", "n/a", "na", "none", "unknown")
_MOST_IN_DOUBT = 0.02  # the share of visits whose route may be unknown, or one of several
_MOST_STREAMS = 12


def _titled(layout: Layout) -> list[int]:
    untimed = (place for place in layout.columns if place not in layout.timed)
    return layout.mapped_to("route") or [n for n in untimed if _TITLE.search(layout.words_of(n))]


def column(layout: Layout, routes: Sequence[str]) -> int | None:
    """Of the columns so titled, the one that names the routes most often."""
    known = set(map(bare, routes))

    def naming_a_route(place: int) -> int:
        return sum(bare(text) in known for text in layout.columns.get(place, ()))

    best = max(_titled(layout), key=naming_a_route, default=None)
    if best is None or not known or (len(known) == 1 and not naming_a_route(best)):
        return None
    return best


def hint(layout: Layout, routes: Sequence[str]) -> list[str]:
    """For a log that has streams, where no routes are there to be matched to them."""
    for place in () if routes else _titled(layout):
        names = sorted({*layout.columns.get(place, ())})
        if 1 < len(names) <= _MOST_STREAMS:
            return [
                f"{layout.named(place)} has {listed(names)}. With routes of those names, and no "
                "table mix, it would give the mix."
            ]
    return []


def of_visits(
    layout: Layout, place: int, rows: pd.DataFrame, routes: Sequence[str]
) -> tuple[pd.Series, str]:
    """Each visit's route, and a note. ``rows`` have their ``visit``, ``time`` and ``cell``. A
    patient who moves has the earliest place that is a route: a waiting room or a ward is none."""
    where = f"{layout.label}, {layout.named(place)}"
    known = {bare(route): route for route in routes}
    rows = rows.assign(route=rows["cell"].map(lambda text: known.get(bare(text))))
    routed = rows.dropna(subset="route")
    earliest = routed[routed["time"] == routed.groupby("visit")["time"].transform("min")]
    by_visit = earliest.groupby("visit")["route"]
    found = by_visit.min().reindex(rows["visit"].unique())
    if (by_visit.nunique() > 1).sum() > _MOST_IN_DOUBT * len(found):
        raise InputError(
            f"{where}: many visits have rows for several routes with one arrival time, so it is "
            "not known which came first. Keep one row for each visit, with the route that counts."
        )
    others = rows[~rows["visit"].isin(routed["visit"])]
    others = others[~others["cell"].str.strip().str.casefold().isin(_BLANK)]
    names = listed((f'"{name}"' for name in others["cell"].value_counts().index), 8)
    if others["visit"].nunique() > _MOST_IN_DOUBT * len(found) or routed.empty:
        raise InputError(
            f"{where}: many visits have none of the routes {listed(known.values())}, but only "
            f"{names or 'blanks'}. Give routes the names that the log has, or give a table mix."
        )
    note = f"took each visit's route from {layout.named(place)}."
    if lacking := found.isna().mean():
        note += (
            f" {lacking:.1%} of visits have {names or 'none'}, and are shared out like the rest."
        )
    return found, note

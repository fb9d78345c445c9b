"""Columns of a log that say how long a patient waited or stayed, and not until when."""

import math
import re
from collections.abc import Container

import pandas as pd

from edsched.core.errors import InputError
from edsched.core.reading import cells
from edsched.core.reading.numbers import figure
from edsched.staffing.tables.columns import SEEN, STAY
from edsched.staffing.tables.history.arrival_columns import Event, Layout
from edsched.staffing.tables.history.log.visits import LONGEST_STAY

_TITLES = {
    STAY: r"\blos\b|length of (stay|visit)|(time|min\w*|hours) in (the )?(dep|ed\b|a e\b)"
    r"|(door|arrival) to depart|departure time since arrival"
    r"|^(total time|(visit )?duration)( min\w*| h\w*)?$",
    SEEN: r"(door|arrival|wait|time|min\w*) to (first )?(be seen|seen|provider|doc|physician|md\b)"
    r"|seen for treatment time since arrival",
}
_ANOTHER_LENGTH = (
    r"hosp|inpatient|board|waiting room|breach|target|triag|[<>]"
    r"|\b(ip|icu|ward|obs|days?|over|under|flag)\b"
)
_MINUTES_IN = {r"\b(h|hrs?|hours?)\b": 60, r"\bmin(ute)?s?\b": 1, r"\bsec(ond)?s?\b": 1 / 60}
_PLAUSIBLE_STAY = (24, 24 * 60)  # the least and the most median, for bare numbers to be minutes
_LONGEST_MEDIAN_WAIT = 6 * 60  # beyond which such cells as 14:30 are times of day


def measure_of(layout: Layout, place: int) -> str | None:
    """``seen`` or ``stay``, if the column's title names that length and its cells are lengths."""
    title = " ".join(cells.words(layout.title(place)))
    named = [measure for measure, names in _TITLES.items() if re.search(names, title)]
    if not named or place in layout.mapped:
        return None
    if re.search(_ANOTHER_LENGTH, f"{title} {layout.title(place)}"):
        return None
    lengths = minutes(layout, place, layout.columns[place])
    if lengths.nunique() <= 3 or (named[0] == SEEN and lengths.median() > _LONGEST_MEDIAN_WAIT):
        return None
    return named[0]


def columns(layout: Layout, arrival: Event, known: Container[str]) -> dict[str, int]:
    """The place of each measure that is not ``known`` from times of day."""
    found: dict[str, int] = {}
    for place in layout.columns:
        measure = None if place in arrival else measure_of(layout, place)
        if measure is None or measure in known:
            continue
        first = found.setdefault(measure, place)
        one, other = (minutes(layout, n, layout.columns[n]).mean() for n in (first, place))
        if not math.isclose(one, other, rel_tol=0.05):
            raise InputError(
                f"{layout.label}: {layout.named(first, place)} differ, and either could be the "
                f"real times for {measure}. Delete the one that does not count from arrival."
            )
    return found


def _unit(layout: Layout, place: int) -> float | None:
    """In minutes, if the title has one."""
    title = " ".join(cells.words(layout.title(place)))
    return next((unit for names, unit in _MINUTES_IN.items() if re.search(names, title)), None)


def minutes(layout: Layout, place: int, texts: list[str]) -> pd.Series:
    """NaN where a cell is no length, or is over a week. A cell such as 1:30 has its own unit."""
    unit, parse = _unit(layout, place) or 1, cells.length(0, 60 * LONGEST_STAY)
    values = {}
    for text in {*texts}:
        length = cells.attempt(parse, text.strip())
        if length is not None:
            is_bare = figure(text.strip()) is not None
            values[text] = float(length) * (unit if is_bare else 1)
    lengths = pd.Series(texts, dtype=object).map(values).astype(float)
    return lengths.where(lengths <= LONGEST_STAY)


def question_the_unit(layout: Layout, place: int, stays: pd.Series) -> None:
    """Under a title with no unit, stays are in minutes only if they look so."""
    least, most = _PLAUSIBLE_STAY
    if _unit(layout, place) is None and not least <= stays.median() <= most:
        raise InputError(
            f"{layout.label}: in which unit is {layout.named(place)}? Give it in minutes or hours, "
            "and end its title with that unit. If it is not the stay in the department, name it "
            '"hospital stay".'
        )

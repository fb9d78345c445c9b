"""Columns of a log that say how long a patient waited or stayed, and not until when."""

import re
from collections.abc import Container

import numpy as np
import pandas as pd

from edsched.core.errors import InputError
from edsched.core.reading import cells
from edsched.staffing.tables.columns import SEEN, STAY
from edsched.staffing.tables.history.arrival_columns import Layout
from edsched.staffing.tables.history.visits import LONGEST_STAY
from edsched.staffing.tables.history.zones import Floats

_TITLES = {
    STAY: r"\blos\b|length of (stay|visit)|(time|min\w*|hours) in (the )?(dep|ed\b|a e\b)"
    r"|(door|arrival) to depart|departure time since arrival",
    SEEN: r"(door|arrival|wait|time|min\w*) to (first )?(be seen|seen|provider|doc|physician|md\b)"
    r"|seen for treatment time since arrival",
}
_ANOTHER_LENGTH = r"hosp|inpatient|\b(ip|icu|ward|days?|over|under|flag)\b|breach|target|triag|[<>]"
_HOURS, _MINUTES = {"h", "hr", "hrs", "hour", "hours"}, {"min", "mins", "minute", "minutes"}
_PLAUSIBLE_STAY = (24, 24 * 60)  # the least and the most median, for bare numbers to be minutes


def measure_of(layout: Layout, place: int) -> str | None:
    """``seen`` or ``stay``, if the column's title names that length."""
    title = " ".join(cells.words(layout.title(place)))
    if place in layout.said or re.search(_ANOTHER_LENGTH, f"{title} {layout.title(place)}"):
        return None
    return next((measure for measure, names in _TITLES.items() if re.search(names, title)), None)


def columns(layout: Layout, known: Container[str]) -> dict[str, int]:
    """The place of each measure that is not ``known`` from times of day."""
    found: dict[str, int] = {}
    for place, texts in layout.columns.items():
        measure = measure_of(layout, place)
        if measure and measure not in known and len(np.unique(minutes(layout, place, texts))) > 3:
            found.setdefault(measure, place)
    return found


def minutes(layout: Layout, place: int, texts: list[str]) -> Floats:
    """NaN where a cell is no length."""
    is_in_hours = bool(_HOURS & {*cells.words(layout.title(place))})
    parse = cells.length(0, LONGEST_STAY, "hours" if is_in_hours else "minutes")
    values = {}
    for text in {*texts}:
        try:
            values[text] = float(parse(text.strip()))
        except ValueError:
            values[text] = np.nan
    lengths = np.array([values[text] for text in texts])
    return 60 * lengths if is_in_hours else lengths


def question_the_unit(layout: Layout, place: int, stays: pd.Series) -> None:
    """Under a title with no unit, stays are in minutes only if they look so."""
    least, most = _PLAUSIBLE_STAY
    has_a_unit = (_HOURS | _MINUTES) & {*cells.words(layout.title(place))}
    if not has_a_unit and not least <= stays.median() <= most:
        raise InputError(
            f"{layout.label}: in which unit is {layout.named(place)}? End its title with (min) or "
            '(hours). If it is not the stay in the department, name it "hospital stay".'
        )

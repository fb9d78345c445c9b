"""Parsers for one cell of an arrival history, as other systems export it."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, time
from functools import lru_cache
from typing import Any

from edsched.core.reading import cells, datetimes
from edsched.core.reading.layout import unclear_times
from edsched.core.reading.sources import as_text
from edsched.staffing.tables.periods import start_of

UNKNOWN = -1
_NOT_MEASURED = ("", "na", "n/a", "nan", "null", "none", "-")
_POINT_ZERO = r"(?<=\d)(?<!:\d\d)\.0$"
_DUMMY_DATE = r"^(\d+\D\d+\D)?(1899|1900|1970)(\D\d+\D\d+)?[ T](?=\d\d?:)"
_PADDING = re.compile(f"{_POINT_ZERO}|{_DUMMY_DATE}")
_LEVELS = {  # as the Manchester, ESI, Canadian and Australasian scales name them
    1: "immediate|resus|resuscitation|red",
    2: "very urgent|emergent|emergency|orange",
    3: "urgent|yellow",
    4: "standard|less urgent|semi ?urgent|green",
    5: "(non|not) ?urgent|low acuity|blue",
}


def cell(row: Sequence[Any], place: int) -> str:
    """A cell as text, not yet made `tidy`. A time loses the dummy date that a workbook gives it."""
    value = row[place] if place < len(row) else ""
    if type(value) is str:
        return value
    if isinstance(value, datetime) and value.year <= 1904 and value.time() != time():
        return as_text(value.time())
    return as_text(value)


def tidy(text: str) -> str:
    """Without the .0 that pandas gives a number, or the date that a database gives a time."""
    return _PADDING.sub("", as_text(text))


@lru_cache(maxsize=20_000)
def day(text: str, order: str | None) -> int:
    """The date's ordinal."""
    serial = re.fullmatch(r"(\d{5})[.,]\d+", text)
    try:
        return datetimes.parse_date(serial[1] if serial else text, order).toordinal()
    except ValueError:
        if _is_unknown(text):
            return UNKNOWN
        raise


@lru_cache(maxsize=20_000)
def minute(text: str) -> int:
    """The minute of the day, from an hour or a time. A date alone is its midnight."""
    if text.isdigit() and int(text) <= 24 and len(text) < 3:
        return 60 * int(text)
    if _is_unknown(text) or text == "99:99":
        return UNKNOWN
    if ":" not in text and datetimes.in_either_order(datetimes.parse_date, text):
        return 0
    text = start_of(text)
    if re.match(r"\d\d?:\d\d", text):
        text = f"{date.min} {text}"  # only after a date may a time have a zone
    return datetimes.parse_moment(text, None).minutes


def minute_among(texts: list[str]) -> Callable[[str], int]:
    """A parser for one of these times, which knows from the others what a bare number means."""
    are_clocks = any(text.isdigit() and int(text) > 24 for text in texts)
    meant = unclear_times.numbers_as_times([*texts, "0000"] if are_clocks else texts)
    return lambda text: minute(meant.get(text, text))


def count(text: str) -> int:
    return UNKNOWN if text.casefold() in _NOT_MEASURED else cells.whole(0, 100_000)(text)


def triage_class(text: str) -> int:
    """The level, from 1 to 5, or 0 if the text is none."""
    return cells.attempt(cells.triage, text) or 0


def named_triage_class(text: str) -> int:
    """Likewise, from a level's name or colour."""
    name = " ".join(cells.words(text))
    return next((level for level, names in _LEVELS.items() if re.match(rf"({names})\b", name)), 0)


def _is_unknown(text: str) -> bool:
    """Blank, NULL, or a line of words below the table, such as ``(280 rows affected)``."""
    is_a_remark = not text[:1].isdigit() and len(re.findall("[A-Za-z]{4,}", text)) > 1
    return not re.search(r"\d|noon|midnight", text) or is_a_remark

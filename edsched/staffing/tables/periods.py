"""How a period of the day is named, in the table ``arrivals`` and in a history alike."""

import re
from contextlib import suppress

from edsched.core.clock import DAY, format_time
from edsched.core.reading import datetimes
from edsched.core.reading.cells import words

READ_AS_ENDS = "read each time as the end of its period, as 24 is of a day's last."
_TIME = r"\d{1,4}(?:[:.h]\d\d)?h?(?: ?[ap]\.?m?\.?)?|noon|midnight"
_SPAN = re.compile(f"({_TIME}) ?(?:-|–|—|to) ?({_TIME})")


def hour_or_time(text: str) -> int:
    """Minutes since midnight, up to 24:00, from ``8``, ``08:00`` or ``8AM-9AM``."""
    minutes = minutes_of(start_of(text))
    if minutes > DAY:
        raise ValueError("is not a time of day, from 00:00 to 24:00.")
    return minutes


def start_of(text: str) -> str:
    """``08:00`` of ``08:00-09:00``, ``8AM-9AM`` or ``8-9am``. Any other text stays as it is."""
    if not (span := _SPAN.fullmatch(text.casefold())):
        return text
    with suppress(ValueError):
        start, end = minutes_of(span[1]), minutes_of(span[2])
        if re.search("[apn]", span[2]) and not re.search("[apn]", span[1]):  # 11-1pm
            halves = (start % (DAY // 2), start % (DAY // 2) + DAY // 2)
            start = min(halves, key=lambda time: (end - time - 1) % DAY)
        return format_time(start % DAY)
    return text


def are_ends(first: int, last: int, title: str) -> bool:
    """Whether times from ``first`` to ``last`` are the ends of their periods, as 1 to 24 are."""
    return (first > 0 and last == DAY) or "ending" in words(title)


def minutes_of(text: str) -> int:
    """Since midnight, from a time or a bare hour."""
    return datetimes.parse_time(f"{text}:00" if text.isdigit() and len(text) < 3 else text)

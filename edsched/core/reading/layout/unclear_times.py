"""Some times are unclear alone: 700, 7.5, or 3:00 with no PM. A table's others may settle them."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from edsched.core import clock
from edsched.core.reading import datetimes

_SPANS = (("start", "end"), ("from", "until"), ("break_from", "break_until"))
_LIMITS = ("earliest_start", "latest_start", "latest_arrival")  # void if read half a day early
_DOTTED = re.compile(r"(\d\d?)(?:[.,](\d\d?))?")
_NOON, _DAWN = 12 * 60, 6 * 60


def numbers_as_times(texts: Collection[str], are_spans: bool = False) -> dict[str, str]:
    """The bare numbers that the others show to be times, with those times.

    A spreadsheet makes 700 of 0700, 7.3 of 7.30, and 7 of 7.00. Alone, 700 could be minutes, and
    7.5 could be half past.
    """
    if any(re.fullmatch(r"0[.,]\d{3,}", text) for text in texts):  # all are shares of a day
        short = (text for text in texts if re.fullmatch(r"0([.,]\d\d?)?", text))
        return {t: clock.format_time(round(clock.DAY * float(t.replace(",", ".")))) for t in short}
    whole = [text for text in texts if text.isdecimal() and len(text) <= 4]
    if any(len(text) == 4 for text in whole):
        times = (t for t in whole if len(t) > 2 or not (are_spans and 0 < int(t) <= 24))
        return {text: f"{int(text) // 100:02d}:{int(text) % 100:02d}" for text in times}
    parts = {text: m.groups("") for text in texts if (m := _DOTTED.fullmatch(text))}
    after_the_point = {minute for _, minute in parts.values()}
    is_dotted = any(m == "3" or (len(m) == 2 and int(m) % 25) for m in after_the_point)
    return {
        text: f"{hour}:{minute.ljust(2, '0')}"
        for text, (hour, minute) in parts.items()
        if is_dotted or (are_spans and not minute and int(hour) <= 24)
    }


class _Time(NamedTuple):
    minutes: int
    is_marked: bool  # with AM or PM
    is_padded: bool  # as in 03:00

    @property
    def fits_either_half(self) -> bool:
        return not self.is_marked and 60 <= self.minutes < _NOON + 60


class Doubt(NamedTuple):
    """``must_ask`` is false where a leading zero or the other times settle it. A note will do."""

    row: int
    column: str
    question: str
    must_ask: bool


def spans_among(columns: Collection[str]) -> list[tuple[str, str]]:
    return [span for span in _SPANS if {*span} <= {*columns}]


def doubts(
    rows: Sequence[Mapping[str, str]], columns: Sequence[str], only_spans: bool
) -> Iterator[Doubt]:
    """Times that may be the afternoon's: an end that would make its span longer than half a day,
    and the small hours in a table that shows no sign of the 24-hour clock."""
    times = [{c: time for c in columns if (time := _time(row.get(c, "")))} for row in rows]
    every = [time for row in times for time in row.values()]
    has_24_hours = any(not (time.is_marked or time.fits_either_half) for time in every)
    has_marks, has_noon = any(t.is_marked for t in every), any(t.minutes >= _NOON for t in every)
    has_night = any(not 60 <= time.minutes < 20 * 60 for time in every)
    may_be_equal = has_24_hours or only_spans  # 8:00 to 8:00 is then a whole day, or no time
    starts = {end: start for start, end in spans_among(columns)}
    for number, row in enumerate(times):
        for column, time in ((c, time) for c, time in row.items() if time.fits_either_half):
            is_dated = bool(datetimes.split_moment(rows[number][column])[0])
            start = None if is_dated else row.get(starts.get(column, ""))
            is_long = False  # whether its span would pass midnight, and so last over half a day
            if start and (start.minutes < _NOON + 60 or start.is_marked):
                is_equal = time.minutes == start.minutes
                is_long = time.minutes < start.minutes or (is_equal and not may_be_equal)
            is_early = time.minutes < _DAWN and not (has_24_hours or only_spans)
            is_plain = time.is_padded or (time.minutes >= 10 * 60 and not has_marks)
            is_odd = time.minutes < _DAWN - 60 and not (only_spans or is_plain or column in starts)
            if is_long or (is_early and (has_noon or not is_plain)):
                yield Doubt(number, column, _question(rows[number][column], time), not is_plain)
            elif is_odd and (starts or not has_night):
                must_ask = bool(starts) or column in _LIMITS
                yield Doubt(number, column, _question(rows[number][column], time), must_ask)


def _time(text: str) -> _Time | None:
    spelt = datetimes.respelt(datetimes.split_moment(text)[1])
    try:
        minutes = datetimes.parse_moment(spelt, None).minutes
    except ValueError:
        return None
    return _Time(minutes, "a" in spelt or "p" in spelt, spelt.startswith("0"))


def _question(text: str, time: _Time) -> str:
    morning = time.minutes % _NOON
    return (
        f'"{text}" could be before noon or after. Write {clock.format_time(morning + _NOON)}, '
        f"or {(morning // 60 - 1) % 12 + 1}:{morning % 60:02d} AM."
    )

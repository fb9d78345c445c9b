"""Parsing dates and clock times, as people write them."""

import re
import zoneinfo
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache, partial
from typing import NamedTuple

from dateutil import parser

from edsched.core.clock import DAY, WEEKDAYS, format_day, format_time
from edsched.core.reading.cells import Parsed, attempt, fold, plain
from edsched.core.wording import nearest

DAY_FIRST, MONTH_FIRST = "day-first", "month-first"

_TIME = re.compile(
    r"(?P<hour>\d{1,3})\s*(?:(?P<mark>[:h])\s*(?P<minute>\d\d)?(?::(?P<second>\d\d)(?:\.0+)?)?)?"
    r"\s*(?:(?P<half>[ap])\.?(?:\s?m\.?)?|h|hrs?)?"
)
_OTHER_SPELLINGS = {  # each can be read in one way only. 7.50 and 700 need their neighbours.
    r"^(\d\d)(\d\d)(?= ?(h|hrs?)?$)": r"\1:\2",
    r"^(\d\d?)\.?(\d\d)(?= ?[ap])": r"\1:\2",
    r"^(\d\d?)\.(?!25$|50$)([0-5]\d)(?= ?h?$)": r"\1:\2",
    r"^(\d\d)\.(\d\d)\.\d\d\.\d+(?=( [ap]m)?$)": r"\1:\2",
    r"^(12(:00)? ?)?(noon|midday)$": "12:00",
    r"^(12(:00)? ?)?midnight$": "00:00",
}
_SHARE_OF_DAY = re.compile(r"0[.,](\d{3,}|25|5|75)")
_MIDNIGHT = re.compile(r"[ T]+(0?0:00(:00(\.0+)?)?|12:00(:00)?\s*AM)$", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)|(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\b")
_SPELT_OUT = re.compile(  # one day of one year, which "3-5 Feb" and "Feb 10-12" are not
    r"\D*\d\d?\D*[A-Za-z]{3}\D*(\d\d){1,2}\D*|\D*[A-Za-z]{3}\D*\d\d?\D+\d{4}|\d{4}\W*[A-Za-z]{3}\D*\d\d?"
)
_WEEKDAY = re.compile(r"(?i)\(?\b((?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)\b\.?\)?,?")
_DATE_AND_TIME = re.compile(
    r"(.*?\d\d.*?),?[ T]+(\d\d?(?:[:h]\d\d.*| ?[APap]\.?[Mm]\.?))"
    r"|(\d+[-/.]\d+[-/.]\d+|\d{8}),?[ T]+(\d{4}|\d\d?\.\d\d(?: ?[APap][Mm]?)?|noon|midnight)"
    r"|(\d\d-?[A-Za-z]{3}-?\d{2,4})[: ](\d\d[:.]\d\d[:.]\d\d.*)"  # SAS and Oracle
    r"|((?:19|20)\d{6})T?(\d{4})(?:\d\d)?"
)
_ZONE = re.compile(r"(\s*(Z|UTC|[A-Z]{2,3}T|[+-]\d\d(:?\d\d)?)){1,2}$")
_SECONDS = re.compile(r"(?<=:\d\d):([0-5]\d(\.\d+)?)")
_SERIAL = re.compile(r"([3-7]\d{4})[.,](\d+)")
_SPREADSHEET_EPOCH = date(1899, 12, 30)


@lru_cache(maxsize=10_000)
def parse_time(text: str) -> int:
    """Minutes since midnight from 8:05, 08:05:00, 8h05, 8.05, 0805, 8:05 AM, 8a, noon, 25:10 or a
    share of a day."""
    if _SHARE_OF_DAY.fullmatch(text):
        minutes = float(text.replace(",", ".")) * DAY
        if abs(minutes - round(minutes)) < 0.1:
            return round(minutes)
    match = _TIME.fullmatch(respelt(text))
    if not match or not (match["minute"] or match["half"] or match["mark"] == "h"):
        raise ValueError("is not a time. Expected HH:MM, such as 08:30.")
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    if minute > 59 or (match["half"] and not 1 <= hour <= 12):
        raise ValueError("is not a time that a clock can show.")
    if int(match["second"] or 0):
        raise ValueError("has seconds. Expected whole minutes, such as 08:30.")
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    return 60 * hour + minute


@lru_cache(maxsize=10_000)
def respelt(text: str) -> str:
    """A time in lower case, with a colon if it was spelt in another way."""
    text = text.casefold()
    for spelling, ours in _OTHER_SPELLINGS.items():
        text = re.sub(spelling, ours, text)
    return text


def parse_time_of_day(text: str) -> int:
    minutes = parse_time(text)
    if minutes > DAY:
        raise ValueError("is not a time of day, from 00:00 to 24:00.")
    return minutes % DAY


def tidy_time(text: str) -> str:
    """A time in a spelling that can follow a date."""
    minutes = None if ":" in text or text.isdigit() else attempt(parse_time, text)
    return text if minutes is None else format_time(minutes)


def in_half_of_day(text: str, half: str) -> str:
    """A time with the AM or PM from another cell, if it needs one."""
    if re.fullmatch(r"(0?[1-9]|1[0-2])([:.]?\d\d(:[\d.]+)?)?", split_moment(text)[1]):
        return f"{text} {half}"
    return text


def without_midnight(text: str) -> str:
    """A spreadsheet's date without the time that it is stored with."""
    return _MIDNIGHT.sub("", text)


def parse_weekday(text: str) -> int | None:
    """0 for Mon, Monday or Mondays, up to 6 for Sunday; None for anything else."""
    word = plain(text).replace("days", "day")
    for number, name in enumerate(WEEKDAYS):
        if len(word) >= 3 and name.casefold().startswith(word):
            return number
    return None


def split_weekday(text: str) -> tuple[int | None, str]:
    """The weekday that stands before or after a date, if one does, and the rest."""
    named = _WEEKDAY.search(text)
    weekday = parse_weekday(named[1]) if named else None
    if not named or weekday is None:
        return None, text
    return weekday, text.replace(named[0], "", 1).strip(" ,")


def on_weekday(day: date, weekday: int) -> date:
    """The day, which must fall on the weekday that was written beside it."""
    if day.weekday() != weekday:
        raise ValueError(f"has the wrong weekday: it is {format_day(day)}.")
    return day


def date_order(texts: Iterable[str]) -> str | None:
    """Day-first or month-first, from the first date among ``texts`` that can be only one."""
    for text in texts:
        if match := _YEAR_LAST.match(split_weekday(text)[1]):
            if int(match[1]) > 12 or match[2] == ".":
                return DAY_FIRST
            if int(match[3]) > 12:
                return MONTH_FIRST
    return None


def parse_date(text: str, order: str | None) -> date:
    """A date from ISO, day-first, month-first, spelt-out or spreadsheet form."""
    text = without_midnight(text)
    weekday, rest = split_weekday(text)
    if weekday is not None:
        return on_weekday(parse_date(rest, order), weekday)
    if match := _YEAR_FIRST.fullmatch(text):
        return _calendar_date(*(int(part) for part in match.groups() if part))
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        if order is None and first != second:
            raise ValueError(
                "could be day-first or month-first. Write it as YYYY-MM-DD, "
                f"or set date_order to {DAY_FIRST} or {MONTH_FIRST} in settings."
            )
        month, day = (first, second) if order == MONTH_FIRST else (second, first)
        return _calendar_date(year + 2000 if year < 100 else year, month, day)
    if re.fullmatch(r"[3-7]\d{4}", text):
        return _SPREADSHEET_EPOCH + timedelta(days=int(text))
    return _spelt_out_date(text)


class Moment(NamedTuple):
    """A time on the clock, perhaps with a date. A zone's suffix does not move it."""

    day: date | None
    minutes: int
    seconds: float = 0.0


def split_moment(text: str) -> tuple[str, str]:
    """The date, if the text has one before a time, and the rest."""
    match = _DATE_AND_TIME.fullmatch(text)
    day, time = filter(None, match.groups()) if match else ("", text)
    return day, time


@lru_cache(maxsize=10_000)
def parse_moment(text: str, date_order: str | None) -> Moment:
    if serial := _SERIAL.fullmatch(text):
        minutes, seconds = divmod(round(float(f"0.{serial[2]}") * DAY * 60), 60)
        return Moment(parse_date(serial[1], date_order), minutes, seconds)
    dated, text = split_moment(text)
    day = parse_date(dated, date_order) if dated else None
    found = _SECONDS.search(text)
    minutes = parse_time(_SECONDS.sub("", _ZONE.sub("", text) if dated else text))
    return Moment(day, minutes, float(found[1]) if found else 0.0)


def parse_time_zone(text: str) -> str:
    """UTC, or a place's name in the IANA database. GMT, EST and the like are refused, since people
    use them for clocks that change in summer, and the database does not."""
    zones = sorted(zoneinfo.available_timezones())
    places = {fold(zone): zone for zone in zones if "/" in zone and not zone.startswith("Etc/")}
    if fold(text) in ("utc", "etc/utc"):
        return "UTC"
    if fold(text) in places:
        return places[fold(text)]
    cities = {key.rpartition("/")[2]: zone for key, zone in places.items()}
    near = nearest(fold(text), [*places, *cities], 0.8) if len(text) > 3 else None
    hint = f' Did you mean "{places.get(near) or cities[near]}"?' if near else ""
    raise ValueError(
        f"is not a place's time zone, such as Europe/London or America/Chicago, nor UTC.{hint}"
    )


def in_either_order(parse: Callable[[str, str | None], Parsed], text: str) -> list[Parsed]:
    """What a text is if read day first, and month first, where it can be."""
    found = []
    for order in (DAY_FIRST, MONTH_FIRST):
        with suppress(ValueError):
            found.append(parse(text, order))
    return found


def _calendar_date(year: int, month: int, day: int) -> date:
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError(
            f"is not in the calendar, read as day {day} of month {month} of {year}."
        ) from None


def _spelt_out_date(text: str) -> date:
    # dateutil fills missing parts from its default: two defaults show whether any was missing.
    defaults = (datetime(2001, 1, 1), datetime(2002, 3, 3))
    parse = partial(parser.parse, text, dayfirst=True, ignoretz=True)
    readings = set()
    if _SPELT_OUT.fullmatch(text):
        with suppress(ValueError, OverflowError):
            readings = {parse(default=default) for default in defaults}
    if len(readings) != 1:
        raise ValueError("is not a date. Expected YYYY-MM-DD, such as 2027-01-04.")
    found = readings.pop().date()
    day = next(int(number) for number in re.findall(r"\d+", text) if len(number) <= 2)
    if day != found.day:  # dateutil takes the 32 of 32-Jan-27 for the year
        raise ValueError(f"is not in the calendar, read as day {day} of {found:%B}.")
    return found

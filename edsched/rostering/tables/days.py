"""A ward often writes days without their year or month: ``Mon 1st``, ``4/1``, ``Tue``.

To read one, we list the days in or near the roster that it could mean. If just one is left, that is
the day. If several are, the user is asked for the whole date.
"""

import calendar
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from functools import cache
from itertools import product
from typing import Any

from edsched.core import clock
from edsched.core.reading import cells, datetimes
from edsched.rostering.tables.columns import LONGEST_SPAN

# A day's number, with perhaps a weekday before it or after it.
_NUMBERED = re.compile(r"(?i)(?:([a-z]+)\.?,? ?)?(\d\d?)(?:st|nd|rd|th|\.)?(?: ([a-z]+))?")
_WITHOUT_YEAR = re.compile(r"(.*?\d\d?)([-/.])(\d\d?)\2?")
_WEEKDAY_AND_DATE = re.compile(
    r"(?i)(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?, ?[^,]*\d[^,]*(, ?\d{4})?"
)
_OF_A_WEEK = re.compile(r"\b(week|wk|w/?c|w/e)\b", re.IGNORECASE)
_RANGES = {"weekend": "Sat-Sun", "weekday": "Mon-Fri"}
_RANGES |= dict.fromkeys(("all", "any", "all day", "any day", "every day", "daily"), "Mon-Sun")
_NEAR = timedelta(92)  # a date with no year lies this close to the roster, or was meant otherwise


class Days:
    """Reads days in and around a roster. With ``weekly``, a weekday alone is every such day, and
    is given as its number."""

    def __init__(self, first: date, days: int, weekly: bool = False) -> None:
        self._dates = [first + timedelta(n) for n in range(days)]
        self._weekly = weekly
        self.parse, self.knows = cache(self._parse), cache(self._knows)

    def _parse(self, text: str, order: str | None) -> date | int:
        weekday = datetimes.parse_weekday(text)
        if self._weekly and weekday is not None:
            return weekday
        if self._weekly and text.isdigit() and len(text) < 3:
            raise ValueError("could be a weekday or a date. Write Mon to Sun, or the whole date.")
        with suppress(ValueError):
            return datetimes.parse_date(text, order)
        meant = self._meant(text, order)
        if len(meant) > 1:
            raise ValueError(f"could be {meant[0]} or {meant[1]}. Write the whole date.")
        if meant:
            return meant[0]
        # Nothing fits, and the rest finds the most helpful reason.
        weekday, rest = datetimes.split_weekday(text)
        if weekday is not None and len(self._meant(rest, order)) == 1:
            return datetimes.on_weekday(self._meant(rest, order)[0], weekday)
        if re.fullmatch(r"\D*\d\d? ?(-|–|,|to) ?\d\d?(\D+(\d{4})?)?", text):
            raise ValueError("is more than one day. Give a row for each, or the last in until.")
        if not any(map(str.isdigit, text)):
            weekdays = "Mon to Sun, or " if self._weekly else ""
            raise ValueError(f"is not a day. Expected {weekdays}a date such as {self._dates[0]}.")
        return datetimes.parse_date(text, order)

    def several(self, text: str, order: str | None) -> tuple[date | int, ...]:
        """Read days with | between them, such as ``Sat, Sun``, ``Mon-Fri`` or ``weekends``."""
        found: list[date | int] = []
        for part in cells.names(text):
            try:
                found += self._part(part, order)
            except ValueError as error:
                problem = error if part == text else f'has "{part}", which {error}'
                raise ValueError(problem) from None
        return tuple(dict.fromkeys(found))

    def _part(self, text: str, order: str | None) -> list[date | int]:
        """Read a day, or else a list of days, or else a span from one day to another."""
        text = _RANGES.get(text.casefold().removesuffix("s"), text)
        if _WEEKDAY_AND_DATE.fullmatch(text) and not re.search(" to | - |–", text):
            return [self.parse(text, order)]
        with suppress(ValueError):
            return [self.parse(text, order)]
        listed = re.split(r" ?(?:[,;&]| and |(?<=[^\d ]) ?/ ?(?=[^\d ])) ?", text)
        if len(listed) > 1:
            return [day for one in listed for day in self._part(one, order)]
        ends = [self.parse(end, order) for end in re.split(r" to | - | ?– ?|(?<=\D)-(?=\D)", text)]
        match ends:
            case [int(first), int(last)]:
                return [(first + n) % 7 for n in range((last - first) % 7 + 1)]
            case [date() as start, date() as end] if 0 <= (end - start).days <= LONGEST_SPAN:
                return [start + timedelta(n) for n in range((end - start).days + 1)]
        raise ValueError("is not a span of days, such as Mon-Fri or 2027-02-01 to 2027-02-05.")

    def _knows(self, text: str) -> bool:
        whole = datetimes.in_either_order(datetimes.parse_date, text)
        return bool(whole or self._meant(text, None)) or datetimes.parse_weekday(text) is not None

    def _meant(self, text: str, order: str | None) -> list[date]:
        """List the roster's days that a text could mean, or else the days near it."""
        if numbered := _numbered(text):
            return [day for day in self._dates if _fits(day, numbered)]
        if (weekday := datetimes.parse_weekday(text)) is not None:
            return [day for day in self._dates if day.weekday() == weekday]
        if not re.search(r"\d\D|\D\d", text):
            return []
        found = set()  # the text has a day and a month, so each year nearby is tried
        first, last = self._dates[0], self._dates[-1]
        short = _WITHOUT_YEAR.fullmatch(text)
        for year in range((first - _NEAR).year, (last + _NEAR).year + 1):
            whole = short[2].join((short[1], short[3], str(year))) if short else f"{text} {year}"
            for tried in [order] if order else [datetimes.DAY_FIRST, datetimes.MONTH_FIRST]:
                with suppress(ValueError):
                    found.add(datetimes.parse_date(whole, tried))
        near = sorted(day for day in found if first - _NEAR <= day <= last + _NEAR)
        return [day for day in near if first <= day <= last] or near

    def complete(self, labels: list[str], titles: list[str]) -> list[str]:
        """Turn a grid's headers into dates, where they are weekdays under a title such as "Week of
        1 February", or are a run of days' numbers."""
        weekdays = _by_place(labels, datetimes.parse_weekday)
        numbers = _by_place(labels, _numbered)
        title = " ".join(titles)
        dates: dict[int, date] = {}
        start = self._week_of(title, [*weekdays.values()]) if weekdays else None
        if len(weekdays) > 7 and [*weekdays.values()] == [day.weekday() for day in self._dates]:
            start = start or self._dates[0]
        if start:
            for place, weekday in weekdays.items():
                dates[place] = start + timedelta((weekday - start.weekday()) % 7)
                start = dates[place] + timedelta(1)
        elif numbers:
            dates = dict(zip(numbers, self._run_of([*numbers.values()], title), strict=False))
        return [str(dates.get(place, label)) for place, label in enumerate(labels)]

    def _week_of(self, title: str, weekdays: list[int]) -> date | None:
        """Find the first day of the week that a title names, by its start or by its end."""
        named = _OF_A_WEEK.search(title)
        if not named:
            return None
        words = re.findall(r"[^\s,:()]+", title[named.end() :])[:8]
        for place, size in product(range(len(words)), (3, 2, 1)):
            text = " ".join(words[place : place + size])
            if _numbered(text) or not re.search(r"\d", text):
                continue
            found = datetimes.in_either_order(datetimes.parse_date, text) or self._meant(text, None)
            if found:
                day = min(found, key=lambda day: min(abs(day - own) for own in self._dates))
                if len(weekdays) >= 7:
                    return day - timedelta((day.weekday() - weekdays[0]) % 7)
                is_end = re.search(r"end|w/e", title[named.start() :][:12], re.IGNORECASE)
                return day - timedelta(6) if is_end else day
        return None

    def _run_of(self, numbers: list[tuple[int | None, int]], title: str) -> list[date]:
        """Find the one run of dates with these numbers that is in the title's month, if it names
        one, and that has the most of the roster's days."""
        runs = []
        inside = set(self._dates)
        first = self._dates[0] - _NEAR
        around = [first + timedelta(n) for n in range(len(inside) + 2 * _NEAR.days)]
        for start in (n for n, day in enumerate(around) if _fits(day, numbers[0])):
            later = iter(around[start : start + 31 + len(numbers)])
            run = [next((day for day in later if _fits(day, one)), None) for one in numbers]
            if all(run):
                runs.append([day for day in run if day])
        months = _months_in(title)
        if months:
            fit = [(sum(d.month in months for d in run), run[0].month in months) for run in runs]
            runs = [run for run, own in zip(runs, fit, strict=True) if own == max(fit)]
        scores = [len(inside.intersection(run)) for run in runs]
        best = [run for run, score in zip(runs, scores, strict=True) if score == max(scores)]
        # Across a month's end, the days that lie past the last must be reported.
        is_cut = 0 < max(scores, default=0) < len(numbers) and numbers[-1][1] < numbers[0][1]
        return best[-1] if is_cut or (len(best) == 1 and (months or max(scores))) else []


def _by_place(labels: list[str], parse: Callable[[str], Any]) -> dict[int, Any]:
    return {place: parse(label) for place, label in enumerate(labels) if parse(label) is not None}


def _numbered(text: str) -> tuple[int | None, int] | None:
    """Return the weekday, if any, and the number of ``4``, ``Mon 4th`` or ``4 Mon``."""
    if not (match := _NUMBERED.fullmatch(text)):
        return None
    word = (match[1] or match[3] or "").casefold()
    fitting = [n for n, name in enumerate(clock.WEEKDAYS) if name.casefold().startswith(word)]
    return (fitting[0] if len(fitting) == 1 else None, int(match[2])) if fitting else None


def _fits(day: date, numbered: tuple[int | None, int]) -> bool:
    return numbered in ((None, day.day), (day.weekday(), day.day))


def _months_in(title: str) -> set[int]:
    """May and June are also names, so a month counts beside a number, or in a title of its own."""
    found = set()
    for month in range(1, 13):
        name = f"(?:{calendar.month_name[month]}|{calendar.month_abbr[month]})"
        if re.search(rf"\b{name}\b[ .'-]*\d|\d\w* {name}\b|^{name}\b", title, re.IGNORECASE):
            found.add(month)
    return found

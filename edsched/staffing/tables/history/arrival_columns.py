"""Which columns of a history say when patients arrived.

Cells show which columns hold dates and times. Where several events have them, the arrival is the
one so named, or the first if its name allows that. Otherwise the user is asked.
"""

import re
from collections.abc import Callable, Mapping
from datetime import date
from functools import cache, cached_property
from statistics import median
from typing import NamedTuple

from edsched.core import clock
from edsched.core.errors import InputError
from edsched.core.reading import datetimes
from edsched.core.reading.cells import words
from edsched.core.reading.layout import unrecognized
from edsched.core.reading.layout.headers import cell
from edsched.core.reading.numbers import figure
from edsched.staffing.tables.periods import start_of

_OF_TIME = re.compile(
    "date|day|time|hour|hr|hh|mm|hhmm|dt|tm|dttm|datetime|timestamp|when|local|utc|start|from"
    "|ending|period|at|of|ed|patient"
)
_ARRIVING = re.compile("arriv|intime")
_COMING = re.compile(r"check ?(ed )?in|\bsign|regist|present|attend|visit|\bin\b")
OTHER_EVENT = re.compile(
    r"\b(out|end|to|until|left|dob|seen|los)\b|outtime|depart(?!ment)|disch|leav|birth|triag"
    "|admi[st]|onset|wait|duration|stay|length"
)
HOW_TO_SAY = (
    "Or save it as history.csv in a folder, beside a columns.csv "
    "with the columns header and column."
)
_NEARLY_ALL = 0.9  # of rows. An event that fewer have, such as an ambulance's, is not the arrival.
TITLES = ("arrival", "arrival time", "arrival date", "date", "time", "hour", "patients", "arrivals")


class Event(NamedTuple):
    """The places of a date, and of its time of day and its AM or PM if they stand apart."""

    day: int
    time: int | None = None
    half: int | None = None

    @property
    def places(self) -> list[int]:
        return [place for place in self if place is not None]

    @property
    def last(self) -> int:
        """The place of the time of day."""
        return self.day if self.time is None else self.time


@cache
def _moments(text: str) -> list[datetimes.Moment]:
    """What a text is as a time, perhaps with a date, in either order of day and month."""
    if text.isdigit() and len(text) < 12:
        return []
    return datetimes.in_either_order(datetimes.parse_moment, start_of(text))


@cache
def dates_in(text: str) -> list[date]:
    return datetimes.in_either_order(datetimes.parse_date, text)


def has_date(text: str) -> bool:
    return any(m.day for m in _moments(text)) or (not text.isdigit() and bool(dates_in(text)))


def find_header(label: str, rows: list[list[str]]) -> int:
    """The header is the widest row with no date above the first full row that has one."""
    widths = [sum(map(bool, row)) for row in rows]
    dated = [n for n, row in enumerate(rows) if any(dates_in(c) or has_date(c) for c in row)]
    for first in dated:
        above = [n for n in range(first) if n not in dated]
        if above and 2 * widths[first] > median(widths[n] for n in dated):
            at = max(above, key=lambda n: (widths[n], n))
            if 2 * widths[at] >= widths[first]:
                return at
    timed = [
        row for row in rows if any(_moments(t) or re.fullmatch(r"[0-2]\d[0-5]\d", t) for t in row)
    ]
    if 2 * len(timed) > len(rows) and not dated:
        raise InputError(
            f"{label}: there are times and no dates, so the number of days is not known. Add each "
            "row's date, or its year, month and day. Or give the mean patients in each hour, in a "
            "table arrivals with the columns time and patients."
        )
    raise InputError(
        f"{label}: no history found. Expected a header, and rows with a date and time such "
        "as 2027-01-04 08:15, with or without a column of counts such as patients."
    )


def is_dated_throughout(rows: list[list[str]]) -> bool:
    """Whether a dozen rows or more, and most, have a date and a time of day."""

    def is_timed(row: list[str]) -> bool:
        has_a_time = any(_moments(text) and not dates_in(text) for text in row)
        return any(map(has_date, row)) and (has_a_time or any_hours)

    any_hours = any("hour" in words(text) or hours_across(row) for row in rows[:5] for text in row)
    return sum(map(is_timed, rows)) >= max(12, len(rows) / 2)


def hours_across(titles: list[str]) -> dict[int, str]:
    """The columns of a table that has a row for each day and a column for each hour, or none."""
    hours = {n: t for n, t in enumerate(titles) if _moments(t) or (t.isdigit() and int(t) <= 24)}
    return hours if len(hours) >= 12 else {}


class Layout:
    """A header and the first rows below it.

    Attributes
    ----------
    mapped
        By place, the name that the table ``columns`` gives to a title.
    columns
        By place, the filled cells of each column that may be read.
    """

    def __init__(
        self, label: str, titles: list[str], body: list[list[str]], renamed: Mapping[str, str]
    ) -> None:
        self.label, self.titles, self.body = label, titles, body
        folded = enumerate(map(str.casefold, titles))
        self.mapped = {place: renamed[title] for place, title in folded if title in renamed}
        self.columns: dict[int, list[str]] = {}
        for place in range(max(map(len, body), default=0)):
            texts = [cell(row, place) for row in body if cell(row, place)]
            if texts and self.mapped.get(place) != "":
                self.columns[place] = texts

    def mapped_to(self, *names: str) -> list[int]:
        return [place for place, name in self.mapped.items() if name in names]

    def title(self, place: int) -> str:
        return cell(self.titles, place) or f"column {place + 1}"

    def named(self, *places: int | None) -> str:
        return " and ".join(f'"{self.title(place)}"' for place in places if place is not None)

    def mostly(self, test: Callable[[str], object]) -> list[int]:
        """The columns in which most cells pass. NULL and the like do not count."""
        found = []
        for place, texts in self.columns.items():
            given = [text for text in texts if re.search(r"\d", text)] or texts
            if len(list(filter(test, given))) > len(given) / 2:
                found.append(place)
        return found

    def words_of(self, *places: int | None) -> str:
        titles = (self.mapped.get(n) or cell(self.titles, n) for n in places if n is not None)
        return " ".join(word for title in titles for word in words(re.sub(r"\(.*", "", title)))

    def _is_plain(self, *places: int | None) -> bool:
        """Whether the titles speak of nothing but a time, and of coming."""
        own = _COMING.sub("arriv", self.words_of(*places)).split()
        return bool(own) and all(_OF_TIME.fullmatch(w) or _ARRIVING.match(w) for w in own)

    def arrival(self) -> Event:
        events, places = self.events, {*self.mapped_to("arrival", "date", "time")}
        mapped = [event for event in events if places & {event.day, event.time}]
        name = {event: self.words_of(event.last) for event in events}
        likely = mapped or [e for e in events if not OTHER_EVENT.search(name[e])]
        named = [e for e in likely if _ARRIVING.search(name[e]) and self._is_plain(*e[:2])]
        if len(named) == 1 or len(likely) == 1:
            return (named or likely)[0]
        most = max((len(self.columns[e.last]) for e in likely), default=0)
        of_all = [e for e in likely if len(self.columns[e.last]) >= _NEARLY_ALL * most]
        for event in [] if named else of_all:
            is_coming = _ARRIVING.search(name[event]) or _COMING.search(name[event])
            if (is_coming or self._is_plain(*event[:2])) and all(
                self._precedes(event, other) for other in of_all
            ):
                return event
        choices = ", or in ".join(self.named(*event[:2]) for event in named or likely or events)
        raise InputError(
            f"{self.label}: is the arrival in {choices}? Name its column arrival, or its two "
            f'columns "arrival date" and "arrival time". {HOW_TO_SAY}'
        )

    def clock_of(self, event: Event) -> str:
        """An event's titles, with UTC if a column says that of every row."""
        is_utc = any({*texts} == {"UTC"} for texts in self.columns.values())
        return self.named(*event[:2]) + (" UTC" if is_utc else "")

    def times_alone(self) -> list[int]:
        """The columns of times that have no column of dates to go with."""
        taken = {*self.timed, *self.mostly(has_date)}
        return [n for n in self.mostly(_moments) if n not in taken and self._is_a_time(n)]

    def only_arrivals(self) -> tuple[int, str] | None:
        """Where a column says which event or measure each row has: its place, and the arrivals'."""
        for place, texts in self.columns.items():
            kinds = {text: " ".join(words(text)) for text in texts}
            others = [text for text in kinds if OTHER_EVENT.search(kinds[text])]
            own = [x for x in kinds if re.search("arriv|attend", kinds[x]) and x not in others]
            if len(own) == 1 and others and len(kinds) <= 8:
                return place, own[0]
        return None

    @cached_property
    def timed(self) -> set[int]:
        """The places of all events."""
        return {place for event in self.events for place in event.places}

    @cached_property
    def events(self) -> list[Event]:
        """Each column that has both a date and a time, and each time with its column of dates."""
        dates = [n for n in self.mostly(dates_in) if self._is_a_date(n)]
        stamps = [n for n in self.mostly(has_date) if n not in dates]
        year = {n: self._usual_year(n) for n in dates}
        days = [n for n in dates if year[n] >= max(year.values()) - 1]  # and so not of birth
        times = [n for n in self.mostly(_moments) if n not in dates + stamps and self._is_a_time(n)]
        times += [n for n in self.mostly(str.isdigit) if n not in dates and self._is_a_clock(n)]
        if not times and not stamps:
            times = [n for n in self.mostly(str.isdigit) if self._has_every_hour(n)]
        if not (stamps or (days and times)):
            raise InputError(f"{self.label}: there are no times of day, so no daily curve follows.")
        pairs: list[Event] = [Event(n) for n in stamps]
        pairs += [Event(self._date_of(n, days), n) for n in times if days]
        halves, events = self.mostly(unrecognized.is_half_of_day), []
        for event in pairs:
            own = (half for half in halves if half == event.last + 1 or len(pairs) == 1)
            events.append(event._replace(half=next(own, None)))
        return events

    def _usual_year(self, place: int) -> float:
        return median(dates[0].year for dates in map(dates_in, self.columns[place]) if dates)

    def _is_a_date(self, place: int) -> bool:
        """An ID may look like a spreadsheet's date, and a time at midnight like a date."""
        texts = [text for text in self.columns[place] if dates_in(text) or has_date(text)]
        if all(map(str.isdigit, texts)):
            return bool({"date", "day", "dt"} & {*self.words_of(place).split()})
        return all(map(dates_in, texts))

    def _is_a_time(self, place: int) -> bool:
        """A measurement may look like 7.30, or like a share of a day."""
        are_figures = None not in map(figure, self.columns[place][:9])
        return not are_figures or self._is_plain(place)

    def _is_a_clock(self, place: int) -> bool:
        """Whether whole numbers are hours, or times such as 0053."""
        numbers = [text for text in self.columns[place] if text.isdigit()]
        is_padded = all(len(t) == 4 for t in numbers) and any(t[0] == "0" for t in numbers)
        is_named = {"time", "hour", "hr", "hh", "hhmm", "tm"} & {*self.words_of(place).split()}
        valid = [text for text in numbers if int(text) <= 2400 and int(text) % 100 < 60]
        if len(valid) <= 0.9 * len(numbers):
            return False
        return bool(is_named and self._is_plain(place)) or (is_padded and len(numbers) > 99)

    def _has_every_hour(self, place: int) -> bool:
        numbers = {int(text) for text in self.columns[place] if text.isdigit()}
        return len(numbers) > 12 and max(numbers) in (23, 24)

    def _date_of(self, time: int, days: list[int]) -> int:
        """The date that the user names, or whose name is most like the time's, or the nearest."""
        own = {word for word in self.words_of(time).split() if not _OF_TIME.fullmatch(word)}

        def fit(day: int) -> tuple[int, ...]:
            name = self.words_of(day)
            shared_words = len(own & {*name.split()})
            is_likely = not OTHER_EVENT.search(name)
            return day in self.mapped, shared_words, is_likely, day < time, -abs(time - day)

        return max(days, key=fit)

    def _precedes(self, one: Event, other: Event) -> bool:
        """Whether an event is, within a day, nearly always the earlier of two."""

        def minute(row: list[str], event: Event) -> int | None:
            text = cell(row, event.last)
            if event.half is not None:
                text = datetimes.in_half_of_day(text, cell(row, event.half))
            found = _moments(f"{text.zfill(4)} h" if text.isdigit() else text)
            return found[0].minutes if found else None

        pairs = [(minute(row, one), minute(row, other)) for row in self.body]
        gaps = [(b - a) % clock.DAY for a, b in pairs if a is not None and b is not None]
        return sum(gap < clock.DAY / 2 for gap in gaps) >= 0.8 * len(gaps)

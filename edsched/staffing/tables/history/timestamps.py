"""Reading a history of arrivals, which may have a million rows and another system's headers."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from edsched.core import limits
from edsched.core.clock import DAY
from edsched.core.errors import InputError
from edsched.core.reading import cells, datetimes, unclear_times
from edsched.core.reading.layout import strays
from edsched.core.reading.sources import Sheet, as_text
from edsched.core.reading.text_files import Delimited
from edsched.core.wording import counted, listed, passed_over
from edsched.staffing.tables.history import count_columns, exported_cells, visits
from edsched.staffing.tables.history.arrival_columns import (
    TITLES,
    Event,
    Layout,
    find_header,
    hours_across,
)
from edsched.staffing.tables.history.batches import Coder, column, parts, whole_columns
from edsched.staffing.tables.history.count_columns import SHORTEST_PERIOD, Codes, Other
from edsched.staffing.tables.history.exported_cells import UNKNOWN, cell, tidy

_ROWS_TO_LOOK_AT, _MOST_MISTAKES, _MOST_OTHERS = 300, 1_000, 12
_BATCH = 500  # rows, which the collector of garbage then never looks at
_MOST_UNKNOWN = 0.05  # the share of rows that may lack their arrival


class Timestamps(NamedTuple):
    day: Codes  # ordinals
    minute: Codes  # of the day, on the wall clock
    counts: Codes | None  # None for a log of visits. One that was not measured is below 0.
    is_split: bool  # whether a period may have several counts, such as one for each triage level
    label: str
    notes: list[str]
    visits: pd.DataFrame | None = None  # a sample, if the rows say more than when patients came


def read_timestamps(sheet: Sheet, date_order: str | None, renamed: Mapping[str, str]) -> Timestamps:
    """Only the columns that matter are kept, and each distinct text is parsed once."""
    grid = sheet.load(set(map(cells.squash, (*TITLES, *renamed))))
    rows, file = iter(grid.rows), grid.rows if isinstance(grid.rows, Delimited) else None
    first, texts = _first_rows(rows)
    at = find_header(sheet.label, texts)
    skipped = passed_over([(first[n][0], texts[n]) for n in range(at)])
    titles, first, body = texts[at], first[at + 1 :], texts[at + 1 :]
    if hours := hours_across(titles):
        file = None
        titles, rows = _an_hour_to_a_row(titles, hours, chain(first, rows))
        first, body = _first_rows(rows)
    layout = Layout(sheet.label, titles, body, renamed)
    table = _Table(layout, layout.arrival(), first, rows, file)
    table.notes += skipped
    stamps = table.stamps(date_order)
    notes = [grid.note] * bool(grid.note) + [f"{sheet.label}: {note}" for note in table.notes]
    return stamps._replace(notes=notes)


def _first_rows(rows: Iterator[tuple[int, Any]]) -> tuple[list[Any], list[list[str]]]:
    first = list(islice((row for row in rows if any(map(as_text, row[1]))), _ROWS_TO_LOOK_AT))
    return first, [[tidy(cell(row, n)) for n in range(len(row))] for _, row in first]


def _an_hour_to_a_row(
    titles: list[str], hours: Mapping[int, str], rows: Iterator[tuple[int, Any]]
) -> tuple[list[str], Iterator[tuple[int, Any]]]:
    """From a table with a column for each hour, and without its totals."""
    rest = [n for n, title in enumerate(titles) if n not in hours and not strays.is_total([title])]
    counts = (
        (number, [*(cell(row, n) for n in rest), hour, cell(row, place)])
        for number, row in rows
        if not strays.is_total([cell(row, n) for n in rest])
        for place, hour in hours.items()
    )
    return [*(titles[n] for n in rest), "hour", "patients"], counts


class _Table:
    """The rows below the header, as codes for their dates, their times and their other cells."""

    def __init__(
        self,
        layout: Layout,
        event: Event,
        first: list[Any],
        rest: Iterable[tuple[int, Any]],
        file: Delimited | None,
    ) -> None:
        self.layout, self.event = layout, event
        self.notes: list[str] = []
        self.mistakes: dict[tuple[int, int], str] = {}
        self.later, self.triage, self.sample = layout.later(event), layout.triage(), visits.Sample()
        places = [place for place in layout.columns if place not in event]
        named = count_columns.plainly_counts(layout, places)
        times = parts([row for _, row in first], event)[1]
        minutes = _parse_each([*map(tidy, times)], exported_cells.minute)[0]
        is_log = _step(minutes[minutes >= 0]) < SHORTEST_PERIOD and len({*minutes}) > 1
        kept = named if is_log else [*dict.fromkeys(named + places)][:_MOST_OTHERS]
        rows: Iterable[tuple[int, Any]] = chain(first, rest)
        if only := layout.only_arrivals():
            rows = (row for row in rows if cell(row[1], only[0]).strip() == only[1])
            self.notes.append(f'took only the rows with "{only[1]}" in {layout.named(only[0])}.')
        if file and not only and (columns := whole_columns(file, event, kept)):
            self.numbers = self._visits_among(file, first[0][0], columns[0])
            columns = [coder.only(self.numbers - 1) for coder in columns]
        else:
            self.numbers, columns = self._coded(rows, kept)
        limits.require_rows(layout.label, len(self.numbers))
        self.days, self.times, *others = (Other(*c.finish(c is columns[1])) for c in columns)
        self.others = dict(zip(kept, others, strict=True))

    def _visits_among(self, file: Delimited, first: int, days: Coder) -> Codes:
        """The rows' numbers."""
        is_usual = np.array([day[:1].isdigit() for day in days.known])[days.codes[first - 1 :]]
        for number, row in file.rows_at(np.flatnonzero(~is_usual) + first):
            is_usual[number - first] = self._may_be_a_visit(number, row)
        numbers = np.flatnonzero(is_usual) + first
        self.sample.add(0, [row for _, row in file.rows_at(self.sample.of_all(numbers))])
        return numbers

    def _coded(self, rows: Iterable[tuple[int, Any]], kept: list[int]) -> tuple[Codes, list[Coder]]:
        """A batch of rows at a time, and a column of it at once."""
        numbers, rows = list[int](), iter(rows)
        columns = [Coder() for _ in range(2 + len(kept))]
        while batch := list(islice(rows, _BATCH)):
            days, times = parts(body := [row for _, row in batch], self.event)
            if odd := {day for day in {*days} if not day[:1].isdigit()}:
                pairs = zip(days, batch, strict=True)
                batch = [row for day, row in pairs if day not in odd or self._may_be_a_visit(*row)]
                days, times = parts(body := [row for _, row in batch], self.event)
            self.sample.add(len(numbers), body)
            numbers += [number for number, _ in batch]
            each = (days, times, *(column(body, place) for place in kept))
            for coder, texts in zip(columns, each, strict=True):
                coder.add(texts)
        return np.array(numbers, np.int64), columns

    def _may_be_a_visit(self, number: int, row: Sequence[Any]) -> bool:
        texts = list(map(as_text, row))
        if any(texts) and strays.is_total(texts):
            self.notes.append(f"passed over row {number}, as a total.")
            return False
        return any(texts) and texts != self.layout.titles

    def stamps(self, date_order: str | None) -> Timestamps:
        event, label = self.event, self.layout.label
        order = datetimes.date_order(self.days.texts) or date_order or self._likely_order()
        day = self._values(self.days, event.day, lambda text: exported_cells.day(text, order))
        minute = self._values(self.times, event.last, _minute_among(self.times.texts))
        if (
            _step(minute[minute >= 0]) < SHORTEST_PERIOD
            and np.sum(minute == 0) > 10 + len(minute) / 100
        ):
            minute[minute == 0] = UNKNOWN  # far too many for one minute: a date with no time
        known = self._known((day != UNKNOWN) & (minute != UNKNOWN))
        day, minute = self._on_the_clock(day[known], minute[known])
        others = {n: Other(other.codes[known], other.texts) for n, other in self.others.items()}
        step, counts = _step(minute), None
        if step >= SHORTEST_PERIOD:
            places = count_columns.find_counts(self.layout, day, minute, others)
        else:  # in a log, such a title as visits may mean a patient's own
            places = [
                n for n in count_columns.plainly_counts(self.layout, [*others]) if self._weighs(n)
            ]
            self._look_for_repeats(day, minute)
        self._name_columns(places)
        if places:
            each = [
                self._values(self.others[place], place, exported_cells.count)[known]
                for place in places
            ]
            counts = np.where(np.min(each, axis=0) < 0, UNKNOWN, np.sum(each, axis=0))
        self._finish()
        if counts is not None and step < SHORTEST_PERIOD:
            day, minute, counts = day.repeat(counts.clip(0)), minute.repeat(counts.clip(0)), None
        kinds = [other for place, other in others.items() if place not in places]
        stamps = Timestamps(day, minute, counts, False, label, [], self._visits(order, places))
        return stamps if counts is None else self._without_sums(stamps, kinds)

    def _weighs(self, place: int) -> bool:
        title = cells.squash(self.layout.title(place))
        return place in self.layout.said or bool(re.search("patients|arrivals|count", title))

    def _likely_order(self) -> str | None:
        """Days in a row, read the wrong way round, lie a month apart."""
        both = [
            d
            for t in self.days.texts
            if not t[:4].isdigit()
            and len(d := datetimes.in_either_order(datetimes.parse_date, t)) == 2
        ]
        spans = [(max(days) - min(days)).days for days in zip(*both, strict=True)]
        if len(both) < 3 or not min(spans) < 2 * len(both) < max(spans):
            return None
        order = datetimes.DAY_FIRST if spans[0] < spans[1] else datetimes.MONTH_FIRST
        self.notes.append(f"read the dates as {order}, since they then follow each other.")
        return order

    def _visits(self, order: str | None, counts: list[int]) -> pd.DataFrame | None:
        """What cannot be read of a visit, or is not within a week of its arrival, is left out."""
        if not (self.later or self.triage):
            return None
        came = _moments(rows := self.sample.rows, self.event, order)
        table = pd.DataFrame({"weekday": (came // DAY - 1) % 7, "weight": 0 if counts else 1})
        for place in counts:
            codes, texts = Coder().add(column(rows, place)).finish()
            table["weight"] += _parse_each(texts, exported_cells.count)[0][codes].clip(0)
        if self.triage:
            place, is_reversed = self.triage
            codes, texts = Coder().add(column(rows, place)).finish()
            given = _parse_each(texts, exported_cells.triage_class)[0][codes]
            table["triage"] = (6 - given) % 6 if is_reversed else given
        for measure, event in self.later.items():
            minutes = _moments(rows, event, order) - came
            minutes += DAY * ((minutes < 0) & (event.day == self.event.day))  # past midnight
            table[measure] = np.where((minutes >= 0) & (minutes <= 7 * DAY), minutes, np.nan)
            lacking = f" {table[measure].isna().mean():.1%} of visits have none that can be used."
            took = f"took the real times for {measure} from {self.layout.named(event.last)}."
            self.notes.append(took + lacking * bool(table[measure].isna().any()))
        return table.dropna(subset="weekday").astype({"weekday": int})

    def _values(self, own: Other, place: int, parse: Callable[[str], int]) -> Codes:
        values, faults = _parse_each(own.texts, parse)
        for row in np.flatnonzero(np.isin(own.codes, list(faults)))[:_MOST_MISTAKES]:
            self.mistakes.setdefault((self.numbers[row], place), faults[own.codes[row]])
        return values[own.codes]

    def _known(self, known: Any) -> Any:
        """A few rows with no arrival are passed over, and many are a mistake."""
        self._finish()
        if len(rows := self.numbers[~known].tolist()):
            which = (
                f"{counted(len(rows), 'row')} with no arrival time, the first being row {rows[0]}"
            )
            if len(rows) > max(2, _MOST_UNKNOWN * len(known)) or not known.any():
                raise InputError(
                    f"{self.layout.label}, {self.layout.named(*self.event[:2])}: there are "
                    f"{which}. Without so many, demand would look too low. Fill them in, or "
                    "delete them."
                )
            self.notes.append(f"passed over {which}.")
        return known

    def _on_the_clock(self, day: Codes, minute: Codes) -> tuple[Codes, Codes]:
        named, texts = self.layout.named(*self.event[:2]), self.times.texts
        is_ending = minute.max() == DAY and minute.min() > 0
        if (is_ending or "ending" in cells.words(named)) and SHORTEST_PERIOD <= _step(minute) < DAY:
            self.notes.append("read each time as the end of its period, as 24 is of a day's last.")
            minute = minute - _step(minute)
        elif 60 <= minute.min() < 5 * 60 and 11 * 60 <= minute.max() < 13 * 60 and len(minute) > 23:
            raise InputError(
                f"{self.layout.label}, {named}: every time is from 1:00 to 12:59, so some may be "
                "the afternoon's. Use the 24-hour clock, or add a column with AM or PM."
            )
        if all(text.endswith(("Z", "UTC", "+00:00")) for text in texts if text):
            self.notes.append("its times are in UTC, and so are the plan's.")
        return day + minute // DAY, minute % DAY

    def _look_for_repeats(self, day: Codes, minute: Codes) -> None:
        in_an_hour = np.unique(day * 24 + minute // 60, return_counts=True)[1]
        by_chance = (in_an_hour - 60 * (1 - (59 / 60) ** in_an_hour)).sum()
        if (exactly := count_columns.sharing(day, minute)[0]) > 1.5 * by_chance + 0.02 * len(
            day
        ) + 10:
            self.notes.append(
                f"{exactly:,} rows have the same minute as another, which is more than chance "
                "gives. Each counts as a patient. If a visit has several rows, keep one."
            )

    def _name_columns(self, counts: list[int]) -> None:
        layout = self.layout
        read = (*self.event, *counts, *chain(*self.later.values()), *(self.triage or ())[:1])
        unread = [layout.title(n) for n in layout.columns if n not in read]
        if unread or counts != count_columns.plainly_counts(layout, counts):
            how = f"counted by {layout.named(*counts)}" if counts else "one to a row"
            rest = f", and did not read {listed(unread, 30)}" * bool(unread)
            self.notes.append(f"took the arrivals from {layout.named(*self.event)}, {how}{rest}.")

    def _without_sums(self, stamps: Timestamps, kinds: list[Other]) -> Timestamps:
        """Counts that are split by kind may also have a row for all kinds."""
        assert stamps.counts is not None
        shared = count_columns.sharing(stamps.day, stamps.minute)[0]
        copies = count_columns.sharing(stamps.day, stamps.minute, stamps.counts + 1)[0]
        is_split = shared > 0.15 * len(stamps.day) and copies < 0.9 * shared
        kept = np.ones(len(stamps.day), dtype=bool)
        for kind in (
            kind for kind in kinds if shared and len(kind.texts) <= count_columns.MOST_KINDS
        ):
            if count_columns.sharing(stamps.day, stamps.minute, kind.codes)[0] < shared / 2:
                sums = count_columns.are_sums(stamps.day, stamps.minute, stamps.counts, kind)
                kept, is_split = kept & ~sums[kind.codes], True
        if not kept.all():
            self.notes.append(f"passed over {counted(int((~kept).sum()), 'row')}, as totals.")
        day, minute, counts = stamps.day[kept], stamps.minute[kept], stamps.counts[kept]
        return stamps._replace(day=day, minute=minute, counts=counts, is_split=is_split)

    def _finish(self) -> None:
        if self.mistakes:
            label, title = self.layout.label, self.layout.title
            found = sorted(self.mistakes.items())
            raise InputError(*(f"{label}, row {n}, {title(at)}: {why}" for (n, at), why in found))


def _moments(rows: list[Sequence[Any]], event: Event, order: str | None) -> Any:
    """In minutes, and NaN where a cell cannot be read."""
    days, times = parts(rows, event)
    codes, texts = Coder().add(days).finish()
    day = _parse_each(texts, lambda text: exported_cells.day(text, order))[0][codes]
    codes, texts = Coder().add(times).finish(are_times=True)
    minute = _parse_each(texts, _minute_among(texts))[0][codes]
    return np.where((day == UNKNOWN) | (minute == UNKNOWN), np.nan, day * DAY + minute)


def _minute_among(texts: list[str]) -> Callable[[str], int]:
    """A parser for one of these times, which knows from the others what a bare number means."""
    are_clocks = any(text.isdigit() and int(text) > 24 for text in texts)
    meant = unclear_times.numbers_as_times([*texts, "0000"] if are_clocks else texts)
    return lambda text: exported_cells.minute(meant.get(text, text))


def _step(minute: Codes) -> int:
    """The longest period on whose grid all times lie."""
    return int(np.gcd.reduce([DAY, *np.diff(pd.unique(minute))]))


def _parse_each(texts: list[str], parse: Callable[[str], int]) -> tuple[Codes, dict[int, str]]:
    values, faults = np.full(len(texts), UNKNOWN), {}
    for code, text in enumerate(texts):
        try:
            values[code] = parse(text)
        except ValueError as error:
            faults[code] = f'"{text}" {error}'
    return values, faults

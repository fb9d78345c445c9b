"""Reading a history of arrivals, which may have a million rows and another system's headers.

The first rows show which column is which. Then all rows are read, their times are put on the
department's clock, and they are taken as counts or as visits. A sample gives the visits' details.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edsched.core import limits
from edsched.core.clock import DAY
from edsched.core.errors import InputError
from edsched.core.reading import cells, datetimes
from edsched.core.reading.sources import Sheet
from edsched.core.wording import counted, listed, passed_over
from edsched.staffing.tables import periods
from edsched.staffing.tables.columns import STAY
from edsched.staffing.tables.history import (
    arrival_columns,
    count_columns,
    exported_cells,
    shapes,
    zones,
)
from edsched.staffing.tables.history.arrival_columns import Layout
from edsched.staffing.tables.history.body import Body, Coded, Codes, coded, column, days_and_times
from edsched.staffing.tables.history.count_columns import SHORTEST_PERIOD
from edsched.staffing.tables.history.exported_cells import UNKNOWN, cell, minute_among
from edsched.staffing.tables.history.log import visit_columns, visits
from edsched.staffing.tables.history.log.details import Details
from edsched.staffing.tables.history.zones import Floats

_MOST_MISTAKES = 1_000  # that are reported for one column
_MOST_OTHERS = 12  # columns that are tried as counts, or as kinds by which counts are split
_MOST_UNKNOWN = 0.05  # the share of rows that may lack their arrival


class Timestamps(NamedTuple):
    day: Codes  # ordinals
    minute: Codes  # of the day, on the wall clock
    counts: Codes | None  # None for a log of visits. One that was not measured is below 0.
    is_split: bool  # whether a period may have several counts, such as one for each triage level
    label: str
    notes: list[str]
    visits: pd.DataFrame | None  # a sample, if the rows say more than when patients came
    unread_triage: str  # the title of a column whose levels are not 1 to 5


def read_timestamps(
    sheet: Sheet,
    date_order: str | None,
    renamed: Mapping[str, str],
    zone: str | None,
    routes: Sequence[str],
) -> Timestamps:
    """``routes`` are the department's, which a column may name."""
    grid = sheet.load(set(map(cells.squash, (*arrival_columns.TITLES, *renamed))))
    first, texts, rows = shapes.with_whole_dates(sheet.label, iter(grid.rows))
    at = arrival_columns.find_header(sheet.label, texts)
    skipped = passed_over([(first[n][0], texts[n]) for n in range(at)])
    titles, first, texts = texts[at], first[at + 1 :], texts[at + 1 :]
    if hours := arrival_columns.hours_across(titles):
        titles, rows = shapes.an_hour_to_a_row(titles, hours, chain(first, rows))
        first, texts = shapes.first_rows(rows)
    layout = Layout(sheet.label, titles, texts, renamed)
    history = _History(layout, chain(first, rows), zone, routes)
    history.notes += skipped
    stamps = history.read(date_order)
    if grid.note:
        stamps.notes.insert(0, grid.note)
    return stamps


class _History:
    """The steps from a history's rows to its arrivals, with the notes that they leave."""

    def __init__(
        self,
        layout: Layout,
        rows: Iterable[tuple[int, Any]],
        zone: str | None,
        routes: Sequence[str],
    ) -> None:
        self.layout, self.zone = layout, zone
        self.arrival = layout.arrival()
        self.notes: list[str] = []
        self.mistakes: dict[tuple[int, int], str] = {}  # by row and place
        visit_columns.question_cancelled_rows(layout)
        first = {place: column(layout.body, place) for place in self.arrival.places}
        minutes = coded(days_and_times(first, self.arrival)[1]).parsed(exported_cells.minute)
        is_log = _is_to_the_minute(minutes) and len({*minutes}) > 1
        others = [place for place in layout.columns if place not in self.arrival]
        to_code = count_columns.plainly_counts(layout, others)
        if not is_log:
            to_code = [*dict.fromkeys(to_code + others)][:_MOST_OTHERS]
        self.details = Details(layout, self.arrival, zone, is_log, routes)
        if only := layout.only_arrivals():
            place, word = only
            rows = (row for row in rows if cell(row[1], place).strip() == word)
            self.notes.append(f'took only the rows with "{word}" in {layout.named(place)}.')
        self.body = Body(layout, rows, self.arrival, to_code, self.details.places())
        self.notes += self.body.notes
        limits.require_rows(layout.label, len(self.body.numbers))

    def read(self, date_order: str | None) -> Timestamps:
        body, details = self.body, self.details
        self.order = datetimes.date_order(body.days.texts) or date_order or self._likely_order()
        rows, day, minute = self._arrivals()
        is_to_the_minute = _is_to_the_minute(minute)
        others = {n: other.at(rows) for n, other in body.others.items()}
        if is_to_the_minute:  # then such a title as visits may mean a patient's own
            named = count_columns.plainly_counts(self.layout, [*others])
            places = [place for place in named if self._counts_patients(place)]
        else:
            places = count_columns.find_counts(self.layout, day, minute, others)
            if places:  # a later time is then the end of a period, and a length is a mean
                details.later.clear()
                details.lengths.clear()

        visit = np.arange(len(rows)) if places else self._visits(rows, day * DAY + minute)
        is_first = visit == np.arange(len(rows))
        self._name_columns(places, is_merged=not is_first.all())
        if is_first.all():
            visit_columns.question_moves(self.layout, self.arrival, details.later.get(STAY))
        day, minute = day[is_first], minute[is_first]
        if is_to_the_minute and not details.key:
            self._question_repeats(day * DAY + minute, rows)
        counts = self._counts(places)[rows] if places else None
        sample = self._sample(rows, visit, counts) if details.read() else None

        is_split = False
        if counts is not None and is_to_the_minute:
            day, minute, counts = day.repeat(counts.clip(0)), minute.repeat(counts.clip(0)), None
        elif counts is not None:
            kinds = [other for place, other in others.items() if place not in places]
            is_split, kept, notes = count_columns.without_sums(day, minute, counts, kinds)
            day, minute, counts = day[kept], minute[kept], counts[kept]
            self.notes += notes
        label = self.layout.label
        notes = [f"{label}: {note}" for note in (*self.notes, *details.notes)]
        unread = "" if details.triage else visit_columns.unread_triage(self.layout)
        return Timestamps(day, minute, counts, is_split, label, notes, sample, unread)

    def _likely_order(self) -> str | None:
        """Days in a row, read the wrong way round, lie a month apart."""
        texts = [text for text in self.body.days.texts if not text[:4].isdigit()]
        both = [dates for dates in map(arrival_columns.dates_in, texts) if len(dates) == 2]
        spans = [(max(days) - min(days)).days for days in zip(*both, strict=True)]
        if len(both) < 3 or not min(spans) < 2 * len(both) < max(spans):
            return None
        order = datetimes.DAY_FIRST if spans[0] < spans[1] else datetimes.MONTH_FIRST
        self.notes.append(f"read the dates as {order}, since they then follow each other.")
        return order

    def _arrivals(self) -> tuple[Codes, Codes, Codes]:
        """The rows that have an arrival, and its day and minute on the department's clock."""
        days, times = self.body.days, self.body.times
        day = self._values(days, self.arrival.day, lambda x: exported_cells.day(x, self.order))
        minute = self._values(times, self.arrival.last, minute_among(times.texts))
        self._raise_mistakes()
        if _is_to_the_minute(minute) and np.sum(minute == 0) > 10 + len(minute) / 100:
            minute[minute == 0] = UNKNOWN  # far too many for one minute: a date with no time
        known = (day != UNKNOWN) & (minute != UNKNOWN)
        self._question_unknown(known)
        rows = np.flatnonzero(known)
        moments = day[rows] * DAY + self._starts_of_periods(minute[rows])
        return rows, *np.divmod(self._on_the_wall_clock(moments, rows), DAY)

    def _counts(self, places: list[int]) -> Codes:
        """The sum of these columns, which is unknown where one of them is."""
        each = [self._values(self.body.others[n], n, exported_cells.count) for n in places]
        self._raise_mistakes()
        return np.where(np.min(each, axis=0) < 0, UNKNOWN, np.sum(each, axis=0))

    def _values(self, own: Coded, place: int, parse: Callable[[str], int]) -> Codes:
        """Each row's value. A cell that does not parse is a mistake."""
        values, faults = np.full(len(own.texts), UNKNOWN), {}
        for code, text in enumerate(own.texts):
            try:
                values[code] = parse(text)
            except ValueError as error:
                faults[code] = f'"{text}" {error}'
        for row in np.flatnonzero(np.isin(own.codes, list(faults)))[:_MOST_MISTAKES]:
            self.mistakes.setdefault((self.body.numbers[row], place), faults[own.codes[row]])
        return values[own.codes]

    def _raise_mistakes(self) -> None:
        if self.mistakes:
            label, title = self.layout.label, self.layout.title
            found = sorted(self.mistakes.items())
            raise InputError(*(f"{label}, row {n}, {title(at)}: {why}" for (n, at), why in found))

    def _error(self, problem: str) -> InputError:
        """For a fault in the arrival's columns as a whole."""
        named = self.layout.named(self.arrival.day, self.arrival.time)
        return InputError(f"{self.layout.label}, {named}: {problem}")

    def _question_unknown(self, known: NDArray[np.bool_]) -> None:
        """A few rows with no arrival are passed over, and many are a mistake."""
        rows = self.body.numbers[~known].tolist()
        if not rows:
            return
        which = f"{counted(len(rows), 'row')} with no arrival time, the first being row {rows[0]}"
        if len(rows) > max(2, _MOST_UNKNOWN * len(known)) or not known.any():
            raise self._error(
                f"there are {which}. Without so many, demand would look too low. Fill them in, or "
                "delete them."
            )
        self.notes.append(f"passed over {which}.")

    def _starts_of_periods(self, minute: Codes) -> Codes:
        first, last, step = minute.min(), minute.max(), _step(minute)
        titles = self.layout.named(self.arrival.day, self.arrival.time)
        if periods.are_ends(first, last, titles) and SHORTEST_PERIOD <= step < DAY:
            self.notes.append(periods.READ_AS_ENDS)
            return minute - step
        if 60 <= first < 5 * 60 and 11 * 60 <= last < 13 * 60 and len(minute) > 23:
            raise self._error(
                "every time is from 1:00 to 12:59, so some may be the afternoon's. Use the 24-hour "
                "clock, or add a column with AM or PM."
            )
        return minute

    def _on_the_wall_clock(self, moments: Codes, rows: Codes) -> Codes:
        times = self.body.times
        ahead = zones.offsets(times.texts, self.layout.clock_of(self.arrival))[times.codes[rows]]
        if self.zone is None and np.mean(ahead == 0) > 0.95:
            raise self._error(
                "the times are in UTC. In which time zone is the department? Set time_zone in "
                "settings, to a place such as America/Chicago, or to UTC if these are the times on "
                "its clocks. For a history alone, save it as history.csv in a folder, beside a "
                "settings.csv with the columns setting and value."
            )
        if self.zone and np.isfinite(ahead).any():
            self.notes.append(f"moved its times to the clocks of {self.zone}.")
            return zones.on_the_wall_clock(moments.astype(float), ahead, self.zone).astype(int)
        return moments

    def _counts_patients(self, place: int) -> bool:
        title = cells.squash(self.layout.title(place))
        return place in self.layout.mapped or bool(re.search("patients|arrivals|count", title))

    def _visits(self, rows: Codes, came: Codes) -> Codes:
        """For each of these rows, the place among them of its visit's first row."""
        key = self.details.key
        if key is None:
            return np.arange(len(rows))

        def keys_and_ends(some: Codes) -> tuple[list[str], Floats]:
            sample = self.body.sample(rows[some])
            stays = self.details.minutes(STAY, sample, self.order)
            return sample.columns[key.place], came[some] + stays

        hashes = np.fromiter(map(hash, self.body.kept[key.place]), np.int64)  # quicker than texts
        keys = pd.factorize(hashes)[0][rows]
        first = visits.first_rows(keys, came, key.is_of_a_visit, keys_and_ends)
        count = int(np.sum(first == np.arange(len(rows))))
        if count < len(rows):
            named = self.layout.named(key.place)
            self.notes.append(f"its {len(rows):,} rows are {count:,} visits, by {named}.")
        return first

    def _question_repeats(self, came: Codes, rows: Codes) -> None:
        """Where no column tells visits apart, rows that are alike may be one visit."""
        minutes = 1 / np.sum((np.bincount(came % 60) / len(came)) ** 2)  # under 60, if rounded
        in_an_hour = np.unique(came // 60, return_counts=True)[1]
        by_chance = count_columns.repeats_by_chance(in_an_hour, minutes)
        alike = pd.DataFrame({"came": came})
        most = 1.5 * by_chance + 0.02 * len(came) + 10  # as some patients come together
        if STAY in self.details.later:  # and few of those leave together
            most = by_chance + 4 * by_chance**0.5 + 5
            if alike.duplicated().sum() > most:
                alike = alike[alike.duplicated(keep=False)]
                sample = self.body.sample(rows[alike.index])
                alike[STAY] = self.details.minutes(STAY, sample, self.order)
        repeats = alike.index[alike.duplicated()]
        if len(repeats) > most:
            raise InputError(
                f"{self.layout.label}: {len(repeats):,} rows have the same times as an earlier "
                f"one, the first being row {self.body.numbers[rows[repeats[0]]]}. That is more "
                "than chance gives. If they repeat a visit, delete them. If each row is a visit of "
                "its own, add a column visit with a different number in each."
            )

    def _sample(self, rows: Codes, visit: Codes, counts: Codes | None) -> pd.DataFrame:
        """The details of evenly spaced visits. An even step could keep one side of pairs."""
        firsts = np.flatnonzero(visit == np.arange(len(rows)))
        sampled = firsts[:: 1 + 2 * (len(firsts) // (2 * visits.MOST_SAMPLED))]
        some = np.flatnonzero(np.isin(visit, sampled, kind="table"))
        sample = self.details.visits(self.body.sample(rows[some]), visit[some], self.order)
        return sample.assign(weight=1 if counts is None else counts[sampled].clip(0))

    def _name_columns(self, counts: list[int], is_merged: bool) -> None:
        layout, details = self.layout, self.details
        read = [*self.arrival, *counts, *details.read()]
        how = f"counted by {layout.named(*counts)}" if counts else "one to a row"
        if details.key and is_merged:
            read.append(details.key.place)
            how = "one to a visit"
        unread = [layout.title(place) for place in layout.columns if place not in read]
        if unread or counts != count_columns.plainly_counts(layout, counts):
            rest = f", and did not read {listed(unread, 30)}" if unread else ""
            self.notes.append(f"took the arrivals from {layout.named(*self.arrival)}, {how}{rest}.")


def _step(minute: Codes) -> int:
    """The longest period on whose grid all times lie."""
    return int(np.gcd.reduce([DAY, *np.diff(pd.unique(minute))]))


def _is_to_the_minute(minute: Codes) -> bool:
    return _step(minute[minute != UNKNOWN]) < SHORTEST_PERIOD

"""Reading a history of arrivals, which may have a million rows and another system's headers."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from edsched.core import limits
from edsched.core.clock import DAY
from edsched.core.errors import InputError
from edsched.core.reading import cells, datetimes
from edsched.core.reading.sources import Sheet, as_text
from edsched.core.wording import counted, listed, passed_over
from edsched.staffing.tables import periods
from edsched.staffing.tables.columns import STAY
from edsched.staffing.tables.history import (
    count_columns,
    exported_cells,
    shapes,
    visit_columns,
    visits,
    zones,
)
from edsched.staffing.tables.history.arrival_columns import (
    TITLES,
    Layout,
    find_header,
    hours_across,
)
from edsched.staffing.tables.history.batches import Coder, Rows, column, parts
from edsched.staffing.tables.history.count_columns import SHORTEST_PERIOD, Codes, Other
from edsched.staffing.tables.history.details import Details
from edsched.staffing.tables.history.exported_cells import (
    UNKNOWN,
    cell,
    minute_among,
    parse_each,
    tidy,
)
from edsched.staffing.tables.history.zones import Floats

_MOST_MISTAKES, _MOST_OTHERS = 1_000, 12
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
    unread_triage: str = ""  # the title of a column whose levels are not 1 to 5


def read_timestamps(
    sheet: Sheet, date_order: str | None, renamed: Mapping[str, str], zone: str | None
) -> Timestamps:
    """Only the columns that matter are kept, and each distinct text is parsed once."""
    grid = sheet.load(set(map(cells.squash, (*TITLES, *renamed))))
    first, texts, rows = shapes.with_whole_dates(sheet.label, iter(grid.rows))
    at = find_header(sheet.label, texts)
    skipped = passed_over([(first[n][0], texts[n]) for n in range(at)])
    titles, first, body = texts[at], first[at + 1 :], texts[at + 1 :]
    if hours := hours_across(titles):
        titles, rows = shapes.an_hour_to_a_row(titles, hours, chain(first, rows))
        first, body = shapes.first_rows(rows)
    table = _Table(Layout(sheet.label, titles, body, renamed), first, rows, zone)
    table.notes += skipped
    stamps = table.stamps(date_order)
    notes = ([grid.note] if grid.note else []) + [f"{sheet.label}: {note}" for note in table.notes]
    unread = "" if table.details.triage else visit_columns.unread_triage(table.layout)
    return stamps._replace(notes=notes, unread_triage=unread)


class _Table:
    """The rows below the header, as codes for their dates, their times and their other cells."""

    def __init__(
        self,
        layout: Layout,
        first: list[Any],
        rest: Iterable[tuple[int, Any]],
        zone: str | None,
    ) -> None:
        self.layout, self.zone, self.event = layout, zone, layout.arrival()
        self.notes: list[str] = []
        self.mistakes: dict[tuple[int, int], str] = {}
        visit_columns.question_cancelled_rows(layout)
        places = [place for place in layout.columns if place not in self.event]
        named = count_columns.plainly_counts(layout, places)
        times = parts([row for _, row in first], self.event)[1]
        minutes = parse_each([*map(tidy, times)], exported_cells.minute)[0]
        is_log = _step(minutes[minutes >= 0]) < SHORTEST_PERIOD and len({*minutes}) > 1
        kept = named if is_log else [*dict.fromkeys(named + places)][:_MOST_OTHERS]
        self.details = Details(layout, self.event, zone, is_log)
        key = self.details.key.place if self.details.key else None
        rows: Iterable[tuple[int, Any]] = chain(first, rest)
        if only := layout.only_arrivals():
            rows = (row for row in rows if cell(row[1], only[0]).strip() == only[1])
            self.notes.append(f'took only the rows with "{only[1]}" in {layout.named(only[0])}.')
        self.numbers, columns, self._held = self._coded(rows, kept)
        self.keys = None if key is None else pd.factorize(np.array(self._held[key], object))[0]
        limits.require_rows(layout.label, len(self.numbers))
        self.days, self.times, *others = (Other(*c.finish(c is columns[1])) for c in columns)
        self.others = dict(zip(kept, others, strict=True))

    def rows_at(self, places: Codes) -> Rows:
        """Some rows, by their places among ``numbers``."""
        return _rows_of(self._held, places)

    def _coded(
        self, rows: Iterable[tuple[int, Any]], kept: list[int]
    ) -> tuple[Codes, list[Coder], dict[int, list[str]]]:
        """A batch of rows at a time, and a column of it at once. The columns that `Details` reads
        are held as they are."""
        numbers, rows = list[int](), iter(rows)
        columns = [Coder() for _ in range(2 + len(kept))]
        held: dict[int, list[str]] = {place: [] for place in self.details.places()}
        while batch := list(islice(rows, _BATCH)):
            body = [row for _, row in batch]
            days, times = parts(body, self.event)
            if odd := {day for day in {*days} if not day[:1].isdigit()}:
                pairs = zip(days, batch, strict=True)
                batch = [row for day, row in pairs if day not in odd or self._may_be_a_visit(*row)]
                body = [row for _, row in batch]
                days, times = parts(body, self.event)
            for place, texts in held.items():
                texts += column(body, place)
            numbers += [number for number, _ in batch]
            each = (days, times, *(column(body, place) for place in kept))
            for coder, texts in zip(columns, each, strict=True):
                coder.add(texts)
        return np.array(numbers, np.int64), columns, held

    def _may_be_a_visit(self, number: int, row: Sequence[Any]) -> bool:
        texts = list(map(as_text, row))
        if any(texts) and shapes.is_total(texts):
            self.notes.append(f"passed over row {number}, as a total.")
            return False
        return any(texts) and texts != self.layout.titles

    def stamps(self, date_order: str | None) -> Timestamps:
        event, label = self.event, self.layout.label
        order = datetimes.date_order(self.days.texts) or date_order or self._likely_order()
        day = self._values(self.days, event.day, lambda text: exported_cells.day(text, order))
        minute = self._values(self.times, event.last, minute_among(self.times.texts))
        if (
            _step(minute[minute >= 0]) < SHORTEST_PERIOD
            and np.sum(minute == 0) > 10 + len(minute) / 100
        ):
            minute[minute == 0] = UNKNOWN  # far too many for one minute: a date with no time
        known = self._known((day != UNKNOWN) & (minute != UNKNOWN))
        day, minute = self._on_the_clock(day[known], minute[known], self.times.codes[known])
        others = {n: Other(other.codes[known], other.texts) for n, other in self.others.items()}
        step, counts = _step(minute), None
        if step >= SHORTEST_PERIOD:
            places = count_columns.find_counts(self.layout, day, minute, others)
            if places:  # a later time is then the end of a period, and a length is a mean
                self.details.later.clear()
                self.details.lengths.clear()
        else:  # in a log, such a title as visits may mean a patient's own
            places = [
                n for n in count_columns.plainly_counts(self.layout, [*others]) if self._weighs(n)
            ]
        rows = np.flatnonzero(known)
        first = (
            np.arange(len(rows)) if places else self._first_rows(rows, day * DAY + minute, order)
        )
        is_first = first == np.arange(len(rows))
        self._name_columns(places, is_merged=not is_first.all())
        if is_first.all():
            visit_columns.question_moves(self.layout, event, self.details.later.get(STAY))
        day, minute = day[is_first], minute[is_first]
        if step < SHORTEST_PERIOD:
            self._question_repeats(day * DAY + minute, rows[is_first], order)
        if places:
            each = [
                self._values(self.others[place], place, exported_cells.count)[known]
                for place in places
            ]
            counts = np.where(np.min(each, axis=0) < 0, UNKNOWN, np.sum(each, axis=0))
        self._finish()
        sampled = np.flatnonzero(is_first)[:: _odd_step(int(is_first.sum()))]
        some = np.flatnonzero(np.isin(first, sampled, kind="table"))
        more = None
        if self.details.read():
            more = self.details.visits(self.rows_at(rows[some]), first[some], order)
            more["weight"] = 1 if counts is None else counts[sampled].clip(0)
            self.notes += self.details.notes
        if counts is not None and step < SHORTEST_PERIOD:
            day, minute, counts = day.repeat(counts.clip(0)), minute.repeat(counts.clip(0)), None
        kinds = [other for place, other in others.items() if place not in places]
        stamps = Timestamps(day, minute, counts, False, label, [], more)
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

    def _first_rows(self, rows: Codes, came: Codes, order: str | None) -> Codes:
        """For each of these rows, the place among them of its visit's first."""
        if self.keys is None or (key := self.details.key) is None:
            return np.arange(len(rows))

        def details(some: Codes) -> tuple[list[str], Floats]:
            own = self.rows_at(rows[some])
            return column(own, key.place), came[some] + self.details.minutes(STAY, own, order)

        first = visits.first_rows(self.keys[rows], came, key.is_of_a_visit, details)
        count = int(np.sum(first == np.arange(len(rows))))
        if count < len(rows):
            self.notes.append(
                f"its {len(rows):,} rows are {count:,} visits, by {self.layout.named(key.place)}."
            )
        return first

    def _values(self, own: Other, place: int, parse: Callable[[str], int]) -> Codes:
        values, faults = parse_each(own.texts, parse)
        for row in np.flatnonzero(np.isin(own.codes, list(faults)))[:_MOST_MISTAKES]:
            self.mistakes.setdefault((self.numbers[row], place), faults[own.codes[row]])
        return values[own.codes]

    def _known(self, known: Any) -> Any:
        """A few rows with no arrival are passed over, and many are a mistake."""
        self._finish()
        rows = self.numbers[~known].tolist()
        if len(rows):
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

    def _on_the_clock(self, day: Codes, minute: Codes, codes: Codes) -> tuple[Codes, Codes]:
        """``codes`` are those of the rows' times."""
        named = self.layout.named(*self.event[:2])
        is_ending = periods.are_ends(minute.min(), minute.max(), [named])
        if is_ending and SHORTEST_PERIOD <= _step(minute) < DAY:
            self.notes.append(periods.READ_AS_ENDS)
            minute = minute - _step(minute)
        elif 60 <= minute.min() < 5 * 60 and 11 * 60 <= minute.max() < 13 * 60 and len(minute) > 23:
            raise InputError(
                f"{self.layout.label}, {named}: every time is from 1:00 to 12:59, so some may be "
                "the afternoon's. Use the 24-hour clock, or add a column with AM or PM."
            )
        ahead = zones.offsets(self.times.texts, self.layout.clock_of(self.event))[codes]
        if self.zone is None and np.mean(ahead == 0) > 0.95:
            raise InputError(
                f"{self.layout.label}, {named}: the times are in UTC. In which time zone is the "
                "department? Set time_zone in settings, to a place such as America/Chicago, or to "
                "UTC if these are the times on its clocks. For a history alone, save it as "
                "history.csv in a folder, beside a settings.csv with the columns setting and value."
            )
        moments = day * DAY + minute
        if self.zone and np.isfinite(ahead).any():
            self.notes.append(f"moved its times to the clocks of {self.zone}.")
            moments = zones.on_the_wall_clock(moments.astype(float), ahead, self.zone).astype(int)
        return moments // DAY, moments % DAY

    def _question_repeats(self, came: Codes, rows: Codes, order: str | None) -> None:
        """Where no column tells visits apart, rows that are alike may be one visit."""
        if self.details.key:
            return
        minutes = 1 / np.sum((np.bincount(came % 60) / len(came)) ** 2)  # under 60, if rounded
        in_an_hour = np.unique(came // 60, return_counts=True)[1]
        by_chance = (in_an_hour - minutes * (1 - (1 - 1 / minutes) ** in_an_hour)).sum()
        alike = pd.DataFrame({"came": came})
        most = 1.5 * by_chance + 0.02 * len(came) + 10  # as some patients come together
        if STAY in self.details.later:  # and few of those leave together
            most = by_chance + 4 * by_chance**0.5 + 5
            if alike.duplicated().sum() > most:
                alike = alike[alike.duplicated(keep=False)]
                alike[STAY] = self.details.minutes(STAY, self.rows_at(rows[alike.index]), order)
        repeats = alike.index[alike.duplicated()]
        if len(repeats) > most:
            raise InputError(
                f"{self.layout.label}: {len(repeats):,} rows have the same times as an earlier "
                f"one, the first being row {self.numbers[rows[repeats[0]]]}. That is more than "
                "chance gives. If they repeat a visit, delete them. If each row is a visit of its "
                "own, add a column visit with a different number in each."
            )

    def _name_columns(self, counts: list[int], is_merged: bool) -> None:
        layout, details = self.layout, self.details
        read = [*self.event, *counts, *details.read()]
        if details.key and is_merged:
            read.append(details.key.place)
        unread = [layout.title(n) for n in layout.columns if n not in read]
        if unread or counts != count_columns.plainly_counts(layout, counts):
            how = f"counted by {layout.named(*counts)}" if counts else "one to a row"
            how = "one to a visit" if is_merged else how
            rest = f", and did not read {listed(unread, 30)}" if unread else ""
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
                is_split = True
                if totals := count_columns.total_among(
                    stamps.day, stamps.minute, stamps.counts, kind
                ):
                    kept &= np.isin(kind.codes, totals)
                    names = listed(f'"{kind.texts[code]}"' for code in totals)
                    self.notes.append(f"took the counts for {names}, as the totals of the others.")
        day, minute, counts = stamps.day[kept], stamps.minute[kept], stamps.counts[kept]
        return stamps._replace(day=day, minute=minute, counts=counts, is_split=is_split)

    def _finish(self) -> None:
        if self.mistakes:
            label, title = self.layout.label, self.layout.title
            found = sorted(self.mistakes.items())
            raise InputError(*(f"{label}, row {n}, {title(at)}: {why}" for (n, at), why in found))


def _rows_of(columns: Mapping[int, list[str]], some: Codes) -> Rows:
    """Some rows, blank but for these columns."""
    blank = [""] * len(some)
    cells = (
        [columns[place][row] for row in some.tolist()] if place in columns else blank
        for place in range(max(columns) + 1)
    )
    return list(zip(*cells, strict=True))


def _odd_step(count: int) -> int:
    """Between the visits that are sampled. An even one could keep one side of pairs."""
    return 1 + 2 * (count // (2 * visits.MOST_SAMPLED))


def _step(minute: Codes) -> int:
    """The longest period on whose grid all times lie."""
    return int(np.gcd.reduce([DAY, *np.diff(pd.unique(minute))]))

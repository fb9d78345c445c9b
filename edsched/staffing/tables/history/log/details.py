"""Reading the triage, the outcome, the wait and the stay from some rows of a log."""

import re
from collections.abc import Sequence
from itertools import chain

import numpy as np
import pandas as pd

from edsched.core.clock import DAY
from edsched.staffing.tables.columns import SEEN, STAY
from edsched.staffing.tables.history import exported_cells, zones
from edsched.staffing.tables.history.arrival_columns import Event, Layout
from edsched.staffing.tables.history.body import Coded, Codes, Sample, coded, days_and_times
from edsched.staffing.tables.history.exported_cells import UNKNOWN, minute_among
from edsched.staffing.tables.history.log import lengths, outcomes, streams, visit_columns, visits
from edsched.staffing.tables.history.zones import Floats

_FEW_MOVES = 0.05  # the share of visits that may have rows with later starts
_BEYOND_THE_DEPARTMENT = re.compile(r"(?i)(?!.*\b(ed|obs|emergency)).*\b(ward|inpatient|icu|itu)\b")


class Details:
    """The columns that say more than when a patient came."""

    def __init__(
        self,
        layout: Layout,
        arrival: Event,
        zone: str | None,
        is_to_the_minute: bool,
        routes: Sequence[str],
    ) -> None:
        self.layout, self.arrival, self.zone = layout, arrival, zone
        self.later = visit_columns.later_events(layout, arrival)
        self.lengths = lengths.columns(layout, arrival, self.later)
        self.triage, self.location = visit_columns.triage(layout), visit_columns.location(layout)
        self.key = visit_columns.key(layout, arrival, self.later.get(STAY), is_to_the_minute)
        self.outcome = outcomes.column(layout)
        self.routes, self.stream = routes, streams.column(layout, routes)
        self.notes = streams.hint(layout, routes)

    def places(self) -> set[int]:
        """The places of the columns that it needs beside the arrival."""
        places = {*self.read(), self.key.place} if self.key else {*self.read()}
        if STAY in self.later and self.location is not None:
            places.add(self.location)
        return places

    def read(self) -> list[int]:
        """The places of the columns that `visits` takes its figures from."""
        places = [*chain(*self.later.values()), *self.lengths.values(), self.outcome, self.stream]
        if self.triage:
            places.append(self.triage.place)
        return [place for place in places if place is not None]

    def visits(self, rows: Sample, visit: Codes, order: str | None) -> pd.DataFrame:
        """A row for each different ``visit``, in that order, with its ``weekday`` and any of
        ``triage``, ``route``, ``outcome``, ``seen`` and ``stay``. No time is over a week."""
        came = self._moments(rows.days, rows.times, self.arrival, order)
        arrived = pd.Series(came).groupby(visit).min()
        table = pd.DataFrame({"weekday": (arrived.astype(int) // DAY - 1) % 7})
        by_time = came.argsort()
        if self.triage:
            typed = coded(rows.columns[self.triage.place])
            levels = pd.Series(typed.parsed(self.triage.level)[by_time])
            first = levels.where(levels > 0).groupby(visit[by_time]).first()
            table["triage"] = first.fillna(0).astype(int)
        if self.stream is not None:
            moves = pd.DataFrame({"visit": visit, "time": came, "cell": rows.columns[self.stream]})
            table["route"], note = streams.of_visits(self.layout, self.stream, moves, self.routes)
            self.notes.append(note)
        if self.outcome is not None:
            codes, texts = coded(rows.columns[self.outcome])
            said = pd.Series(np.array([*map(outcomes.of, texts)], object)[codes[by_time]])
            table["outcome"] = said.groupby(visit[by_time]).last()
            if (said.dropna() == outcomes.ADMITTED).all():  # so a blank means not admitted
                table["outcome"] = table["outcome"].fillna(outcomes.OTHER)
            self.notes.append(f"took how each visit ended from {self.layout.named(self.outcome)}.")
        for measure, event in self.later.items():
            then = pd.Series(came + self.minutes(measure, rows, order))
            if measure == STAY and self.location is not None:
                places = rows.columns[self.location]
                beyond = [place for place in {*places} if _BEYOND_THE_DEPARTMENT.match(place)]
                then = then.mask(np.isin(places, beyond) & (came > arrived[visit].to_numpy()))
            minutes = then.groupby(visit).agg("min" if measure == SEEN else "max") - arrived
            if measure == STAY:
                visit_columns.question_a_discharge(self.layout, event, (minutes > 2 * DAY).mean())
            table[measure] = minutes.where(minutes <= visits.LONGEST_STAY)
            self._note(measure, event.last, table[measure])
        has_moved = pd.Series(came).groupby(visit).max() > arrived
        for measure, place in self.lengths.items():
            if has_moved.mean() > _FEW_MOVES:  # a length may be of the visit, or of one move
                self.notes.append(f"did not use {self.layout.named(place)}, as patients move.")
                continue
            each_row = lengths.minutes(self.layout, place, rows.columns[place])
            table[measure] = each_row.groupby(visit).max().mask(has_moved)
            if measure == STAY:
                lengths.question_the_unit(self.layout, place, table[STAY])
            self._note(measure, place, table[measure])
        return table

    def _note(self, measure: str, place: int, minutes: pd.Series) -> None:
        note = f"took the real times for {measure} from {self.layout.named(place)}."
        if lacking := minutes.isna().mean():
            note += f" {lacking:.1%} of visits have none that can be used."
        self.notes.append(note)

    def minutes(self, measure: str, rows: Sample, order: str | None) -> Floats:
        """From each row's arrival to its ``seen`` or its departure, or NaN."""
        event = self.later.get(measure)
        if event is None:
            return np.full(len(rows.days.codes), np.nan)
        day_texts, time_texts = days_and_times(rows.columns, event)
        has_own_date = event.day != self.arrival.day
        days = coded(day_texts) if has_own_date else rows.days
        came = self._moments(rows.days, rows.times, self.arrival, order)
        then = self._moments(days, coded(time_texts).without_seconds(), event, order)
        return visits.minutes_until(measure, came, then, has_own_date)

    def _moments(self, days: Coded, times: Coded, event: Event, order: str | None) -> Floats:
        """In minutes on the department's clock, and NaN where a cell cannot be read."""
        day = days.parsed(lambda text: exported_cells.day(text, order))
        minute = times.parsed(minute_among(times.texts))
        moments = np.where((day == UNKNOWN) | (minute == UNKNOWN), np.nan, day * DAY + minute)
        ahead = zones.offsets(times.texts, self.layout.clock_of(event))[times.codes]
        return zones.on_the_wall_clock(moments, ahead, self.zone)

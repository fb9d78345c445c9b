"""The triage and the later times of some rows of a log."""

import re
from itertools import chain

import numpy as np
import pandas as pd

from edsched.core.clock import DAY
from edsched.staffing.tables.columns import SEEN, STAY
from edsched.staffing.tables.history import (
    exported_cells,
    lengths,
    outcomes,
    visit_columns,
    visits,
    zones,
)
from edsched.staffing.tables.history.arrival_columns import Event, Layout
from edsched.staffing.tables.history.batches import Coder, Rows, column, parts
from edsched.staffing.tables.history.count_columns import Codes
from edsched.staffing.tables.history.exported_cells import UNKNOWN, minute_among, parse_each
from edsched.staffing.tables.history.zones import Floats

_FEW_MOVES = 0.05  # the share of visits that may have rows with later starts
_BEYOND_THE_DEPARTMENT = re.compile(r"(?i)(?!.*\b(ed|obs|emergency)).*\b(ward|inpatient|icu|itu)\b")


class Details:
    """The columns that say more than when a patient came."""

    def __init__(
        self, layout: Layout, arrival: Event, zone: str | None, is_to_the_minute: bool
    ) -> None:
        self.layout, self.arrival, self.zone = layout, arrival, zone
        self.later = visit_columns.later_events(layout, arrival)
        self.lengths = lengths.columns(layout, arrival, self.later)
        self.triage, self.location = visit_columns.triage(layout), visit_columns.location(layout)
        self.key = visit_columns.key(layout, arrival, self.later.get(STAY), is_to_the_minute)
        self.outcome = outcomes.column(layout)
        self.notes: list[str] = []

    def places(self) -> set[int]:
        places = [*self.read(), *(self.key or ())[:1]]
        if places:
            places += [place for place in (*self.arrival, self.location) if place is not None]
        return {*places}

    def read(self) -> list[int]:
        """The places of the columns that `visits` takes its figures from."""
        places = [*chain(*self.later.values()), *self.lengths.values(), self.outcome]
        if self.triage:
            places.append(self.triage.place)
        return [place for place in places if place is not None]

    def visits(self, rows: Rows, visit: Codes, order: str | None) -> pd.DataFrame:
        """A row for each different ``visit``, in that order, with its ``weekday`` and any of
        ``triage``, ``outcome``, ``seen`` and ``stay``. A time over a week later is left out."""
        came = self._moments(rows, self.arrival, order)
        arrived = pd.Series(came).groupby(visit).min()
        table = pd.DataFrame({"weekday": (arrived.astype(int) // DAY - 1) % 7})
        if self.triage:
            codes, texts = Coder().add(column(rows, self.triage.place)).finish()
            given = pd.Series(parse_each(texts, self.triage.level)[0][codes])
            given = given.where(given > 0)
            first = given.iloc[came.argsort()].groupby(visit[came.argsort()]).first()
            table["triage"] = first.fillna(0).astype(int)
        if self.outcome is not None:
            codes, texts = Coder().add(column(rows, self.outcome)).finish()
            said = pd.Series(np.array([*map(outcomes.of, texts)], object)[codes])
            table["outcome"] = said.iloc[came.argsort()].groupby(visit[came.argsort()]).last()
            if (said.dropna() == outcomes.ADMITTED).all():  # so a blank means not admitted
                table["outcome"] = table["outcome"].fillna(outcomes.OTHER)
            self.notes.append(f"took how each visit ended from {self.layout.named(self.outcome)}.")
        for measure, event in self.later.items():
            then = pd.Series(came + self.minutes(measure, rows, order, came))
            if measure == STAY and self.location is not None:
                places = column(rows, self.location)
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
            each_row = lengths.minutes(self.layout, place, column(rows, place))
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

    def minutes(
        self, measure: str, rows: Rows, order: str | None, came: Floats | None = None
    ) -> Floats:
        """From each row's arrival to its ``seen`` or its departure, or NaN."""
        if (event := self.later.get(measure)) is None:
            return np.full(len(rows), np.nan)
        came = self._moments(rows, self.arrival, order) if came is None else came
        then = self._moments(rows, event, order)
        return visits.minutes_until(measure, came, then, event.day != self.arrival.day)

    def _moments(self, rows: Rows, event: Event, order: str | None) -> Floats:
        """In minutes on the department's clock, and NaN where a cell cannot be read."""
        days, times = parts(rows, event)
        if event.day == self.arrival.day:  # which may have a time of its own
            days = parts(rows, self.arrival)[0]
        codes, texts = Coder().add(days).finish()
        day = parse_each(texts, lambda text: exported_cells.day(text, order))[0][codes]
        codes, texts = Coder().add(times).finish(are_times=True)
        minute = parse_each(texts, minute_among(texts))[0][codes]
        moments = np.where((day == UNKNOWN) | (minute == UNKNOWN), np.nan, day * DAY + minute)
        ahead = zones.offsets(texts, self.layout.clock_of(event))[codes]
        return zones.on_the_wall_clock(moments, ahead, self.zone)

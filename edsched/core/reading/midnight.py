"""The one rule for a day that runs past midnight.

A working day has a beginning and an end: those of its rooms' hours, or of its arrivals. A time with
no date that is earlier than the beginning is after midnight, if the day is still going on then.
"""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from edsched.core.clock import DAY, format_time
from edsched.core.errors import InputError
from edsched.core.reading import datetimes
from edsched.core.reading.datetimes import Moment
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.sources import as_text
from edsched.core.reading.timeline import ALWAYS, HALF_DAY, Spell, Timeline
from edsched.core.wording import counted, listed

DAWN = 5 * 60  # the end of the small hours
_STILL_BUSY = 3 * 60  # after the last arrival
_LONG_IDLE = 15 * 60  # with no arrival, which suggests that the list is a night's
_LONGEST_NIGHT = 20 * 60  # a longer list that leaps back to the morning may be out of order
_MOST_DAYS = 366


@dataclass(frozen=True)
class WorkingDay:
    """Places the times of other tables, and ``now``, on a day's timeline.

    Attributes
    ----------
    last_shift
        The latest start of hours that are still of use to the day.
    date
        The day's date, which it may have even if its times have none.
    """

    timeline: Timeline
    begins: int
    ends: int
    last_shift: int = 0
    date: datetime.date | None = None

    @classmethod
    def of_arrivals(cls, timeline: Timeline, arrivals: Sequence[int]) -> "WorkingDay":
        last = max(arrivals)
        end_of_its_date = (last // DAY + 1) * DAY - 1
        ends = last + _STILL_BUSY
        return cls(timeline, min(arrivals), ends, max(ends, end_of_its_date), timeline.origin)

    @property
    def _halfway_to_tomorrow(self) -> int:
        return max(self.ends, (self.ends + self.begins + DAY) // 2)

    def start(self, reader: Reader, row: Row, column: str) -> int | None:
        """A time from which something may happen, or None for a blank."""
        if row[column] is None:
            return None
        return self.timeline.cell(reader, row, column, self.begins, self.ends)

    def deadline(self, reader: Reader, row: Row, column: str) -> int | None:
        """A time by which something is over. A night's may be later than its end."""
        if row[column] is None:
            return None
        is_a_night = self.ends >= DAY + _STILL_BUSY
        latest = self._halfway_to_tomorrow if is_a_night else max(self.ends, self.begins + HALF_DAY)
        return self.timeline.cell(reader, row, column, self.begins, latest)

    def now(self, value: object, may_run_until: int = 0) -> int:
        """The time from which to reschedule. Outside the day, it is on the nearer side."""
        text = as_text(value)
        calendar = Timeline(self.timeline.origin or self.date)
        latest = max(self._halfway_to_tomorrow, may_run_until)
        try:
            moment = datetimes.parse_moment(text, datetimes.date_order([text]))
            minutes = calendar.minutes(moment, self.begins, latest)
        except ValueError as error:
            raise InputError(f'now: "{text}" {error}') from None
        if self.timeline.origin and not moment.day and minutes + DAY <= self.ends:
            either = f"{calendar.format(minutes)} or {calendar.format(minutes + DAY)}"
            raise InputError(f'now: "{text}" could be {either}. Give its date.')
        return minutes

    def hours(self, reader: Reader, rows: Sequence[Row], column: str) -> tuple[Spell, ...]:
        """One name's spells, from all its rows. There are none if all are for other dates."""
        by_date: dict[datetime.date | None, list[tuple[Spell, Row]]] = {}
        every: list[Spell] = []
        for row in rows:
            if spells := self.spells(reader, row):
                by_date.setdefault(row.values.get("date"), []).append((spells[-1], row))
                every += spells
        for own in by_date.values():
            refuse_overlaps(reader, own, column)
        return joined(every)

    def spells(self, reader: Reader, row: Row) -> list[Spell]:
        """What a row's ``from``, ``until`` and ``date`` come to in this day."""
        own_date = row.values.get("date")
        if own_date and self.date and (own_date != self.date or self.ends >= self.begins + DAY):
            return self._on_a_date(reader, row, (own_date - self.date).days * DAY)
        if row["from"] is None or row["until"] is None:
            return [self._open_ended(reader, row)]
        typed = as_typed(reader, row, self.timeline)
        if row["from"].day or row["until"].day or (own_date and self.date):
            return [typed]
        each_day = [_later(typed, days * DAY) for days in range(self.last_shift // DAY + 1)]
        of_use = [s for s in each_day if s.end > self.begins and s.start <= self.last_shift]
        spells = (of_use if self.timeline.origin else of_use[:1]) or [typed]
        if _runs_over_midnight(row) and typed.end - DAY > self.begins:
            return [Spell(0, typed.end - DAY), *spells]  # the end of the night before
        return spells

    def _open_ended(self, reader: Reader, row: Row) -> Spell:
        start, end = -ALWAYS, self.deadline(reader, row, "until")
        if row["from"]:
            is_one_day = self.ends < self.begins + DAY
            near = self.begins if is_one_day else 0
            start = self.timeline.cell(reader, row, "from", near, self.ends)
        return Spell(start, ALWAYS if end is None else end)

    def _on_a_date(self, reader: Reader, row: Row, midnight: int) -> list[Spell]:
        """A blank ``from`` or ``until`` is then the beginning or the end of that date."""
        since, until = row["from"] or Moment(None, 0), row["until"] or Moment(None, DAY)
        whole = Row(row.table, row.number, {"from": since, "until": until})
        spell = as_typed(reader, whole, self.timeline)
        if not since.day:
            spell = _later(spell, midnight)
        if spell.end <= self.begins or spell.start > self.last_shift:
            return []
        return [Spell(max(0, spell.start), spell.end)]


def _later(spell: Spell, minutes: int) -> Spell:
    return Spell(spell.start + minutes, spell.end + minutes)


def _runs_over_midnight(row: Row) -> bool:
    """On the clock, as 20:00 to 08:00 does. Hours that count on, to 32:00, have said which day."""
    since, until = row["from"], row["until"]
    if not (since and until) or since.day or until.day:
        return False
    return until.minutes <= since.minutes


def as_typed(reader: Reader, row: Row, timeline: Timeline) -> Spell:
    """A row's ``from`` and ``until``. An end at or before the start is the next day's."""
    start = timeline.cell(reader, row, "from", near=0)
    end = timeline.cell(reader, row, "until", start + 1, until=start + DAY)
    if end <= start:
        reader.mistake(row, "until", "the hours end before they start.")
    return Spell(start, end)


def opening_hours(
    reader: Reader, rows: Sequence[Row], column: str, timeline: Timeline
) -> list[Spell]:
    """The hours that make a day, by row. Beside a night's, the small hours are that night's.
    ``column`` has the names."""
    typed = [as_typed(reader, row, timeline) for row in rows]
    nights = [spell for spell, row in zip(typed, rows, strict=True) if _runs_over_midnight(row)]
    for (one, row), (other, next_row) in pairwise(zip(typed, rows, strict=True)):
        if row[column] == next_row[column] and one.end == DAY and other.start < DAWN:
            nights.append(one)  # typed in two halves: 20:00 to 24:00, and then 00:00 to 06:00
    nightfall = max((night.start for night in nights), default=0)
    spells = []
    for spell, row in zip(typed, rows, strict=True):
        is_after_midnight = not row["from"].day and spell.start < DAWN and spell.end <= nightfall
        spells.append(_later(spell, DAY) if is_after_midnight else spell)
    return spells


def joined(spells: Iterable[Spell]) -> tuple[Spell, ...]:
    """In order, with those that touch or overlap made one."""
    found: list[Spell] = []
    for spell in sorted(spells):
        if found and spell.start <= found[-1].end:
            found[-1] = Spell(found[-1].start, max(found[-1].end, spell.end))
        else:
            found.append(spell)
    return tuple(found)


def refuse_overlaps(reader: Reader, spells: Iterable[tuple[Spell, Row]], column: str) -> None:
    """Among the rows of one name."""
    for (earlier, other), (spell, row) in pairwise(sorted(spells, key=lambda pair: pair[0])):
        if spell.start < earlier.end:
            problem = f'"{row[column]}" repeats row {other.number}, with hours that overlap.'
            reader.mistake(row, column, problem)


def read_arrivals(
    reader: Reader, rows: Sequence[Row], staff: Sequence[Row] = (), column: str = "name"
) -> tuple[WorkingDay, list[int]]:
    """The day that an ``arrival`` column makes, and its minutes. The hours of ``staff``, whose
    names are in ``column``, may show that it is a night."""
    moments: list[Moment] = [row["arrival"] for row in rows]
    days = sorted(moment.day for moment in moments if moment.day)
    timeline = Timeline(days[0] if days else None)
    for row, moment in zip(rows, moments, strict=True):
        if days and not moment.day:
            reader.mistake(row, "arrival", "there is no date, and other arrivals have one.")
        elif moment.day and abs((moment.day - days[len(days) // 2]).days) > _MOST_DAYS:
            reader.mistake(row, "arrival", f"{moment.day} is over a year from the other arrivals.")
    if rounded := sum(moment.seconds > 0 for moment in moments):
        reader.notes.append(f"Rounded {counted(rounded, 'arrival')} up to a whole minute.")
    minutes = [timeline.minutes(moment, near=0) for moment in moments]
    leap = _leap_back(minutes)
    if not days:
        _require_one_date(reader, staff)
    if rows and not days and max(minutes) < DAY:
        minutes = _into_the_night(reader, rows, minutes, staff, column)
    elif len(set(days)) == 1 and _end_of_a_long_idle(minutes) and leap:
        reader.mistake(
            rows[leap],
            "arrival",
            "it follows the evening's, on the same date. If it is after midnight, give it the next "
            "date. If not, put the rows in order.",
        )
    day = WorkingDay.of_arrivals(timeline, minutes or [0])
    if any(map(_runs_over_midnight, staff)):
        day = replace(day, last_shift=max(day.last_shift, DAY + DAWN - 1))
    return day, minutes


def _require_one_date(reader: Reader, staff: Sequence[Row]) -> None:
    dated = [row for row in staff if row.values.get("date")]
    dates = sorted({row["date"] for row in dated})
    if len(dates) > 1:
        has = f"the rows are on {counted(len(dates), 'date')} ({listed(map(str, dates), 3)})"
        reader.mistake(dated[0], "date", f"{has}, and the arrivals have none. Give them theirs.")


def _end_of_a_long_idle(minutes: Sequence[int]) -> int | None:
    """The first arrival after many hours with none."""
    pairs = pairwise(sorted(minutes))
    return next((later for one, later in pairs if later - one > _LONG_IDLE), None)


def _leap_back(minutes: Sequence[int]) -> int | None:
    """In a list that is in order but for midnight, the place of the first arrival after it."""
    drops = [n for n, (one, later) in enumerate(pairwise(minutes), 1) if later < one]
    if len(drops) != 1 or minutes[-1] > minutes[0]:
        return None
    return drops[0] if minutes[drops[0] - 1] - minutes[drops[0]] > HALF_DAY else None


def _into_the_night(
    reader: Reader, rows: Sequence[Row], minutes: list[int], staff: Sequence[Row], column: str
) -> list[int]:
    """Undated arrivals, with those after midnight counted on from 24:00."""
    evening, leap = _end_of_a_long_idle(minutes), _leap_back(minutes)
    if leap and evening is None:
        after = [n >= leap for n in range(len(minutes))]
        if minutes[leap] >= DAWN and minutes[-1] + DAY - minutes[0] > _LONGEST_NIGHT:
            problem = f"{format_time(minutes[leap])} could be on this day or the next. Give dates"
            reader.mistake(rows[leap], "arrival", f"{problem}, or put the rows in order.")
    else:
        morning = _end_of_the_night(reader, staff, column)
        if evening is not None:
            has_a_night_shift = minutes[0] >= evening and any(map(_runs_over_midnight, staff))
            if leap or min(minutes) < DAWN or has_a_night_shift:
                morning = max(morning, evening)
        after = [time < morning for time in minutes]
    if any(after):
        first = rows[after.index(True)]
        reader.notes.append(
            f"{first.table}: read {counted(sum(after), 'arrival')} as after midnight, first in "
            f"row {first.number}. If that is wrong, give dates."
        )
    return [time + DAY if is_after else time for time, is_after in zip(minutes, after, strict=True)]


def _end_of_the_night(reader: Reader, staff: Sequence[Row], column: str) -> int:
    """On the clock, if the staff work past midnight and not round the clock. Else 0."""
    if not staff or not all(row["from"] and row["until"] for row in staff):
        return 0
    spells = opening_hours(reader, staff, column, Timeline())
    opens, closes = min(spell.start for spell in spells), max(spell.end for spell in spells)
    return max(0, closes - DAY) if closes - opens <= DAY - 60 else 0

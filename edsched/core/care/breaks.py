"""Breaks: one for each shift that asks for it, somewhere in a window."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

from edsched.core.clock import format_length
from edsched.core.reading import cells
from edsched.core.reading.midnight import WorkingDay, as_typed
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.schema import MOMENT, extra
from edsched.core.reading.timeline import ALWAYS, HALF_DAY, Spell, Timeline

BREAK = "break"  # the task in a schedule's row that has no patient
TOO_LATE = (
    "It is too late for that. If it was taken, add its row to the schedule that is kept. If it is "
    "still to be had, give it a later break_until. If they go home without it, clear its cells."
)
COLUMNS = (
    extra(
        "break_minutes",
        cells.minutes(0, 240),
        "The length of one unbroken break, which the plan places.",
        "break breaks break_length break_duration meal_break lunch",
    ),
    extra(
        "break_from",
        MOMENT,
        "The break starts no earlier. Blank: with the shift.",
        "break_start break_earliest break_window_start",
    ),
    extra(
        "break_until",
        MOMENT,
        "The break is over by then. Blank: with the shift.",
        "break_end break_to break_window_end",
    ),
)


class Break(NamedTuple):
    """A break that is owed. Its ``window`` lies within one shift."""

    minutes: int
    window: Spell

    def in_words(self, timeline: Timeline) -> str:
        since, until = map(timeline.format, self.window)
        return f"a break of {format_length(self.minutes)} between {since} and {until}"


class TakenBreak(Protocol):
    """A break in a schedule."""

    @property
    def person(self) -> str: ...
    @property
    def start(self) -> int: ...
    @property
    def end(self) -> int: ...


def nearest(owed: Sequence[Break], taken: TakenBreak) -> Break:
    """Which of a person's breaks a row of the schedule is meant to be."""
    return min(
        owed, key=lambda one: max(one.window.start - taken.start, taken.end - one.window.end)
    )


def shift_around(one: Break, spells: Sequence[Spell]) -> Spell:
    """The shift that a break is in. With open hours, twice its window stands for that."""
    since, until = one.window
    shift = next(spell for spell in spells if spell.start <= since < spell.end)
    spare = (until - since) // 2
    return Spell(since - spare, until + spare) if ALWAYS in (-shift.start, shift.end) else shift


def read_breaks(reader: Reader, row: Row, day: WorkingDay) -> list[Break]:
    """The breaks of a row of staff. Hours with no date may come round on several days."""
    minutes = row["break_minutes"]
    if minutes is None and (row["break_from"] or row["break_until"]):
        reader.mistake(row, "break_minutes", "the break has a window, and needs a length.")
    spells = day.spells(reader, row)
    if not minutes or not spells:
        return []
    shift = as_typed(reader, row, day.timeline) if row["from"] and row["until"] else spells[0]
    typed = _window(reader, row, shift, day)
    if ALWAYS in (-typed.start, typed.end):
        column = "break_until" if typed.end == ALWAYS else "break_from"
        reader.mistake(row, column, "the hours are open on this side, so the break needs a time.")
    elif typed.end - typed.start < minutes:
        since, until = map(day.timeline.format, typed)
        problem = (
            f"the break could start at {since}, and must be over by {until}, which leaves no "
            f"{format_length(minutes)}. If they go home before it, clear the break's cells."
        )
        reader.mistake(row, "break_minutes", problem)

    breaks = []
    for spell in spells:
        window = _window(reader, row, spell, day)
        is_last_nights = spell.start == 0 != shift.start and window.end <= day.begins
        if window.end - window.start >= minutes and not is_last_nights:
            breaks.append(Break(minutes, window))
    return breaks


def _window(reader: Reader, row: Row, shift: Spell, day: WorkingDay) -> Spell:
    """The part of a shift in which its break may lie."""
    begins = day.begins if shift.start == -ALWAYS else shift.start
    ends = begins + HALF_DAY if shift.end == ALWAYS else shift.end
    since, until = shift
    if row["break_from"]:
        since = day.timeline.cell(reader, row, "break_from", begins, ends)
    if row["break_until"]:
        near = since if row["break_from"] else begins
        until = day.timeline.cell(reader, row, "break_until", near, max(ends, near + HALF_DAY))
    return Spell(max(since, shift.start), min(until, shift.end))


def shift_rows(
    spells: Sequence[Spell], breaks: Sequence[Break], timeline: Timeline
) -> Iterator[tuple[tuple[str, str], tuple[Any, ...]]]:
    """The cells of each shift's hours, and of its break. A spell with two breaks is two shifts."""
    time = timeline.format
    for spell in spells:
        own = [one for one in breaks if spell.start <= one.window.start < spell.end]
        edges = [spell.start, *(one.window.start for one in own[1:]), spell.end]
        its_breaks = [(one.minutes, *map(time, one.window)) for one in own] or [(None, "", "")]
        for (since, until), its_break in zip(pairwise(edges), its_breaks, strict=True):
            yield (time(since), time(until)), its_break

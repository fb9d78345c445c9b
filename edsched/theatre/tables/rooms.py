"""Reads the rooms and their hours, which say when a theatre's day begins and ends.

A bare list has no table of rooms, so `rooms_of_a_list` and `fill_in_hours` first make its rows.
"""

import re

from edsched.core.clock import DAY, format_time
from edsched.core.reading.datetimes import Moment
from edsched.core.reading.layout.unclear_times import doubts
from edsched.core.reading.midnight import DAWN, joined, opening_hours, refuse_overlaps
from edsched.core.reading.names import bare
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.timeline import HALF_DAY, Spell, Timeline
from edsched.core.wording import listed
from edsched.theatre.tables.instance import USUAL_CLOSE, Room
from edsched.theatre.tables.spellings import NOBODY, may_be_one_room, spell_one_way

_LEAST_RUN = 16 * 60  # minutes for which a list with no closing time may run, however late it opens


def rooms_of_a_list(reader: Reader, cases: list[Row], count: int | None) -> list[Row]:
    """Make a row for each room that the cases are booked in, and for more if there is a count."""
    names = _booked_rooms(reader, cases)
    if count:
        names = _counted_rooms(reader, count, names)
    if not names:
        if reader.set_aside("operations") or reader.is_unread("operations"):
            reader.finish()  # the rows with a mistake may name rooms
        reader.finish(
            "The rooms table is missing. Expected rooms.csv or a sheet named rooms, with the "
            "columns room, from, until. Or give their number as rooms in settings, or with --rooms."
        )
    blank = {"from": None, "until": None, "date": None}
    return [Row("settings", 0, blank | {"room": name}) for name in names]


def _booked_rooms(reader: Reader, cases: list[Row]) -> list[str]:
    """Sort the rooms that a list names, with 9 before 10."""
    rooms = spell_one_way(reader, cases, "room", may_be_one_room)
    for name, row in rooms.items():
        parts = [part.strip() for part in re.split("[,/;&+]| or ", name)]
        if any(part in rooms and part != name for part in parts):
            reader.mistake(row, "room", f'"{name}" may be several rooms. Separate them with |.')
        elif NOBODY.fullmatch(name):
            reader.mistake(row, "room", f'"{name}" is no room. For any room, leave it blank.')
    padded = {name: re.sub(r"\d+", lambda digits: digits[0].zfill(9), name) for name in rooms}
    return sorted(rooms, key=lambda name: (padded[name], name))


def _counted_rooms(reader: Reader, count: int, booked: list[str]) -> list[str]:
    """Name so many rooms: those that are booked, and then OR1, OR2 and so on."""
    if len(booked) > count:
        reader.finish(
            f"rooms is {count}, and the cases are booked in {len(booked)}: {listed(booked)}. "
            "To plan them in other rooms, set keep_rooms to no."
        )
    numbered = [f"OR{n + 1}" for n in range(count)]
    spare = [name for name in numbered if bare(name) not in map(bare, booked)]
    return numbered if set(booked) <= set(numbered) else [*booked, *spare][:count]


def fill_in_hours(reader: Reader, rooms: list[Row], opens: int, closes: int | None) -> None:
    """Give the rooms that have no hours of their own those of the settings."""
    given = reader.setting_rows
    lacking = [row for row in rooms if None in (row["from"], row["until"])]
    if not lacking and ("opens" in given or "closes" in given):
        reader.notes.append("The rooms' own hours count, and not opens or closes in settings.")
    for row in lacking:
        row.values["from"] = row["from"] or Moment(None, opens)
        if row["until"] is None and closes is not None:
            row.values["until"] = Moment(None, closes % DAY)
    if lacking and closes is not None:
        hours = {"from": format_time(opens), "until": given["closes"]["value"]}
        for doubt in doubts([hours], ["from", "until"], True):  # 5:00 may lack its PM
            if doubt.must_ask:
                reader.mistake(given["closes"], "closes", doubt.question)
    running_on = [row for row in lacking if row["until"] is None]
    if running_on:
        reader.notes.append(_open_end_in_words(running_on[0]["from"].minutes))


def _open_end_in_words(opens: int) -> str:
    overtime = f", with overtime from {format_time(USUAL_CLOSE)}" if opens < USUAL_CLOSE else ""
    return (
        f"Rooms with no closing time run from {format_time(opens)} until "
        f"{format_time(_open_end(opens) % DAY)} the next day at the latest{overtime}. "
        "See opens and closes in settings."
    )


def read_rooms(reader: Reader, rows: list[Row], timeline: Timeline) -> tuple[Room, ...]:
    """Put the rows' hours on the timeline: first those that close, and then those that run on."""
    closing = [row for row in rows if row["until"]]
    spells = opening_hours(reader, closing, "room", timeline)
    if timeline.origin is None:
        spells = _as_one_night(reader, spells, timeline)
    hours = list(zip(spells, closing, strict=True))
    begins = min((spell.start for spell in spells), default=0)
    ends = max((spell.end for spell in spells), default=0)
    for row in (row for row in rows if not row["until"]):
        near = begins if row["from"].minutes < DAWN else 0
        start = timeline.cell(reader, row, "from", near, ends)
        hours.append((Spell(start, _open_end(start)), row))
    rooms = []
    for name in dict.fromkeys(row["room"] for row in rows):
        own = [(spell, row) for spell, row in hours if row["room"] == name]
        refuse_overlaps(reader, own, "room")
        open_ends = tuple(sorted(spell.end for spell, row in own if not row["until"]))
        rooms.append(Room(name, joined(spell for spell, _ in own), open_ends))
    return tuple(rooms)


def _open_end(start: int) -> int:
    """Say until when a room with no closing time may run on. If a morning's room were open past
    the next dawn, a typed 07:30 would be read as tomorrow's."""
    days, time = divmod(start, DAY)
    return max((days + 1) * DAY + min(time, DAWN), start + _LEAST_RUN)


def _as_one_night(reader: Reader, spells: list[Spell], timeline: Timeline) -> list[Spell]:
    """Move hours that begin before dawn to the next day, if half a day passes before any others."""
    early, *later = joined(spells) or [Spell(0, 0)]
    is_a_night = later and early.start < DAWN and later[0].start - early.end >= HALF_DAY
    if not is_a_night or later[0].start >= DAY:
        return spells
    hours = f"{timeline.format(early.start)} to {timeline.format(early.end)}"
    reader.notes.append(
        f"{reader.label('rooms')}: read {hours} as after midnight. If that is wrong, give dates."
    )
    return [Spell(s.start + DAY, s.end + DAY) if s.end <= early.end else s for s in spells]

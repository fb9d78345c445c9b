"""The rooms' hours, which say when a theatre's day begins and ends."""

from edsched.core.clock import DAY
from edsched.core.reading.midnight import DAWN, joined, opening_hours, refuse_overlaps
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.timeline import HALF_DAY, Spell, Timeline
from edsched.theatre.tables.instance import Room

_LEAST_RUN = 16 * 60  # of a list with no closing time, however late it opens


def read_rooms(reader: Reader, rows: list[Row], timeline: Timeline) -> tuple[Room, ...]:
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
        hours.append((Spell(start, open_end(start)), row))
    rooms = []
    for name in dict.fromkeys(row["room"] for row in rows):
        own = [(spell, row) for spell, row in hours if row["room"] == name]
        refuse_overlaps(reader, own, "room")
        open_ends = tuple(sorted(spell.end for spell, row in own if not row["until"]))
        rooms.append(Room(name, joined(spell for spell, _ in own), open_ends))
    return tuple(rooms)


def open_end(start: int) -> int:
    """How long a room with no closing time may run on. Were a morning's room open past dawn,
    a typed 07:30 would be tomorrow's."""
    days, time = divmod(start, DAY)
    return max((days + 1) * DAY + min(time, DAWN), start + _LEAST_RUN)


def _as_one_night(reader: Reader, spells: list[Spell], timeline: Timeline) -> list[Spell]:
    """Hours that begin before dawn, and then half a day with no room open, are after midnight."""
    early, *later = joined(spells) or [Spell(0, 0)]
    is_a_night = later and early.start < DAWN and later[0].start - early.end >= HALF_DAY
    if not is_a_night or later[0].start >= DAY:
        return spells
    hours = f"{timeline.format(early.start)} to {timeline.format(early.end)}"
    reader.notes.append(
        f"{reader.label('rooms')}: read {hours} as after midnight. If that is wrong, give dates."
    )
    return [Spell(s.start + DAY, s.end + DAY) if s.end <= early.end else s for s in spells]

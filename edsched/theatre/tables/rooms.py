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
    hours = list(zip(spells, closing, strict=True))
    if timeline.origin is None:
        _note_a_long_pause(reader, joined(spells), timeline)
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


def _note_a_long_pause(reader: Reader, spells: tuple[Spell, ...], timeline: Timeline) -> None:
    if len(spells) > 1 and spells[0].start < DAWN and spells[1].start - spells[0].end >= HALF_DAY:
        shut, opens = timeline.format(spells[0].end), timeline.format(spells[1].start)
        reader.notes.append(
            f"No room is open from {shut} to {opens}. If the earlier hours are after midnight, "
            f"give dates, or let the hours go on, as in {timeline.format(spells[0].start + DAY)}."
        )

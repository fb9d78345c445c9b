"""One person's events as an iCalendar file.

Times are floating: they name no zone, so 08:00 is 08:00 on the reader's clock, before a clock
change and after it.
"""

import hashlib
from collections.abc import Sequence
from datetime import UTC, datetime

from edsched.core.presentation import Event

MAKER = "-//edsched//edsched//EN"
_FIRST_REVISION = datetime(2026, 1, 1, tzinfo=UTC)


def calendar(person: str, events: Sequence[Event]) -> bytes:
    import icalendar

    made, now = icalendar.Calendar(), datetime.now(UTC)
    for name, text in {"prodid": MAKER, "version": "2.0", "x-wr-calname": person}.items():
        made.add(name, text)
    for event in events:
        # With the same UID and a higher SEQUENCE, importing a new plan moves the old event.
        uid = hashlib.sha256(f"{person}\n{event.key}".encode()).hexdigest()[:32]
        fields = {
            "uid": f"{uid}@edsched",
            "sequence": max(0, int((now - _FIRST_REVISION).total_seconds())),
            "dtstamp": now,
            "dtstart": event.start,
            "dtend": event.end,
            "summary": event.summary,
            "location": event.location,
            "description": event.description,
        }
        made.add_component(entry := icalendar.Event())
        for name, value in fields.items():
            if value != "":
                entry.add(name, value)
    return made.to_ical()

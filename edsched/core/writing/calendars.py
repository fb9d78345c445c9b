"""One person's events as an iCalendar file.

A time with no zone is floating: 08:00 is 08:00 on the reader's clock, before a clock change and
after it. A time with a zone is written in UTC, which needs no rules for the zone.
"""

import hashlib
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from edsched.core.writing.presentation import Event

FOLDER = "calendars"
_MAKER, _NAME = "-//edsched//edsched//EN", "x-edsched-name"
_FIRST_REVISION = datetime(2026, 1, 1, tzinfo=UTC)


def name_for(word: str, facts: Iterable[str]) -> str:
    """A name for a ward or a theatre that has been given none, such as ``ward-3fa2b1c9``."""
    word = re.sub(r"\W+", "-", word)
    return f"{word}-{_digest(*sorted(facts))[:8]}"


def name_of_input(source: Path, kept: Path | None) -> str:
    """A repair has the name of the plan that it repairs. Else a ward is known by its file, which
    no edit to its tables changes."""
    inherited = filter(None, found_in(kept.expanduser().parent).values() if kept else ())
    source = source.expanduser().resolve()
    return next(inherited, name_for(source.stem, [str(source)]))


def found_in(results: Path) -> dict[Path, str]:
    """Our calendars in a folder of results, each with the name of its ward or theatre."""
    found = {}
    for path in sorted((results / FOLDER).glob("*.ics")):
        import icalendar

        with suppress(OSError, ValueError):
            head = re.split(b"BEGIN:VEVENT|END:VCALENDAR", path.read_bytes(), maxsplit=1)[0]
            read = icalendar.Calendar.from_ical(head + b"END:VCALENDAR")  # events are slow to read
            if read.get("prodid") == _MAKER:
                found[path] = str(read.get(_NAME, ""))
    return found


def _digest(*texts: str) -> str:
    return hashlib.sha256("\n".join(texts).encode(errors="replace")).hexdigest()


def _floating_or_utc(moment: datetime) -> datetime:
    return moment.astimezone(UTC) if moment.tzinfo else moment


def calendar(name: str, person: str, events: Sequence[Event]) -> bytes:
    """``name`` keeps one ward's events apart from another's. RFC 5545 requires some ``events``."""
    import icalendar

    made, now = icalendar.Calendar(), datetime.now(UTC)
    head = {"prodid": _MAKER, "version": "2.0", "x-wr-calname": person, _NAME: name}
    for field, text in head.items():
        made.add(field, text)
    for event in events:
        # With the same UID and a higher SEQUENCE, importing a new plan moves the old event.
        fields = {
            "uid": f"{_digest(name, person, event.key)[:32]}@edsched",
            "sequence": max(0, int((now - _FIRST_REVISION).total_seconds())),
            "dtstamp": now,
            "dtstart": _floating_or_utc(event.start),
            "dtend": _floating_or_utc(event.end),
            "summary": event.summary,
            "location": event.location,
            "description": event.description,
        }
        made.add_component(entry := icalendar.Event())
        for field, value in fields.items():
            if value != "":
                entry.add(field, value)
    return made.to_ical()

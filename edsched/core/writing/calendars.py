"""One person's events as an iCalendar file.

A time with no zone is floating: 08:00 is 08:00 on the reader's clock, before a clock change and
after it. A time with a zone is written in UTC, which needs no rules for the zone.
"""

import hashlib
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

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


class Entry(NamedTuple):
    """An event as a calendar knows it. With the same ``uid``, an import replaces the old one."""

    person: str
    uid: str
    event: Event
    is_cancelled: bool = False


def entries(name: str, events: Mapping[str, Sequence[Event]]) -> list[Entry]:
    """``name`` keeps one ward's events apart from another's."""
    return [
        Entry(person, f"{_digest(name, person, event.key)[:32]}@edsched", event)
        for person in events
        for event in events[person]
    ]


def last_entries(results: Path, name: str) -> list[Entry]:
    """Those of the latest calendars in a folder of results, though they may have been set aside."""
    for folder in (results, *sorted(results.glob("earlier-*"), reverse=True)):
        if found := list(_entries_in(folder, name)):
            return found
    return []


def _entries_in(results: Path, name: str) -> Iterator[Entry]:
    """Those of a ward's or a theatre's calendars in a folder of results, with their times alone."""
    import icalendar

    for path in (path for path, own in found_in(results).items() if own == name):
        with suppress(OSError, ValueError, KeyError):
            read = icalendar.Calendar.from_ical(path.read_bytes())
            for found in read.walk("VEVENT"):
                event = Event("", found.decoded("dtstart"), found.decoded("dtend"), "")
                yield Entry(str(read["x-wr-calname"]), str(found["uid"]), event)


def cancellations(earlier: Iterable[Entry], planned: Sequence[Entry]) -> list[Entry]:
    """An entry for each earlier one that is no longer planned. It tells nothing but its time."""
    standing = {entry.uid for entry in planned}
    gone = {entry.uid: entry for entry in earlier if entry.uid not in standing}
    return [
        Entry(person, uid, Event("", event.start, event.end, "Cancelled"), is_cancelled=True)
        for person, uid, event, _ in gone.values()
    ]


def during(planned: Sequence[Entry], others: Iterable[Entry]) -> list[Entry]:
    """Those that start within the time of a plan. Last month's shifts are not cancelled."""
    starts = [entry.event.start.timestamp() for entry in planned]
    first, last = min(starts, default=math.inf), max(starts, default=0)
    return [entry for entry in others if first <= entry.event.start.timestamp() <= last]


def calendar(name: str, person: str, own: Sequence[Entry], status: str) -> bytes:
    """RFC 5545 requires at least one entry. ``status`` is that of those that are not cancelled."""
    import icalendar

    made, now = icalendar.Calendar(), datetime.now(UTC)
    head = {"prodid": _MAKER, "version": "2.0", "x-wr-calname": person, _NAME: name}
    for field, text in head.items():
        made.add(field, text)
    for _, uid, event, is_cancelled in own:
        fields = {
            "uid": uid,
            "sequence": max(0, int((now - _FIRST_REVISION).total_seconds())),  # a later one wins
            "status": "CANCELLED" if is_cancelled else status,
            "dtstamp": now,
            "dtstart": _floating_or_utc(event.start),
            "dtend": _floating_or_utc(event.end),
            "summary": event.summary,
            "location": event.location,
            "description": event.description,
        }
        entry = icalendar.Event()
        for field, value in fields.items():
            if value != "":
                entry.add(field, value)
        made.add_component(entry)
    return made.to_ical()

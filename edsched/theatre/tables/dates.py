"""Takes one date's cases and sessions from tables that have many dates."""

from datetime import date
from typing import Any

from edsched.core.reading import datetimes
from edsched.core.reading.midnight import as_typed
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.schema import Dated
from edsched.core.reading.timeline import Timeline
from edsched.core.wording import counted, listed


def date_parser(meant: date | None) -> Dated:
    """Make a parser that lets the date meant settle whether 11/01/2027 is in January, if nothing
    else does."""
    matches: set[tuple[date, ...]] = set()  # with two, 01/11/2027 is there as well

    def parse(text: str, order: str | None) -> date:
        either = tuple(datetimes.in_either_order(datetimes.parse_date, text))
        if meant in either:
            matches.add(either)
        if order or meant is None or not either or len(matches) > 1:
            return datetimes.parse_date(text, order)
        return meant if meant in either else either[0]

    return Dated(parse)


def keep_one_date(reader: Reader, rows: dict[str, list[Row]], settings: dict[str, Any]) -> None:
    """Keep the date of the settings, or else the only one in the first table that has dates."""
    has_dated_hours = any(row["from"] and row["from"].day for row in rows["rooms"])
    others = () if has_dated_hours else ("staff", "equipment")  # else the rooms' dates count
    for own in (rows[table] for table in ("operations", "rooms", *others)):
        dates = _dates(own)
        if len(dates) > 1 and not settings.get("date"):
            reader.finish(f"{_are_on(own)} Which is meant? Give it as date in settings.")
        if dates and not settings.get("date"):
            settings["date"] = dates[0]
    meant = settings.get("date")
    if meant is None:
        return
    if _dates(rows["operations"]):
        _date_sessions(reader, rows["rooms"], meant)
    cases = _of_the_date(reader, rows["operations"], meant, "case")
    sessions = _of_the_date(reader, rows["rooms"], meant, "session")
    gone = _names(rows["operations"], "operation") - _names(cases, "operation")
    closed = _names(rows["rooms"], "room") - _names(sessions, "room")
    rows["operations"], rows["rooms"] = cases, sessions
    rows["needs"] = [row for row in rows["needs"] if row["operation"].casefold() not in gone]
    for row in rows["staff"]:  # a surgeon who has other rooms loses those that are closed
        still_open = tuple(room for room in row["rooms"] if room.casefold() not in closed)
        row.values["rooms"] = still_open or row["rooms"]


def _date_sessions(reader: Reader, rows: list[Row], meant: date) -> None:
    """Give each session the date of its ``from``, or the date meant if it opens in that night."""
    dated = [row for row in rows if row["from"] and row["from"].day and not row["date"]]
    timeline = Timeline(meant)
    own = [row for row in dated if row["from"].day == meant and row["until"]]
    closes = max((as_typed(reader, row, timeline).end for row in own), default=0)
    for row in dated:
        is_in_its_night = 0 <= timeline.minutes(row["from"], near=0) < closes
        row.values["date"] = meant if is_in_its_night else row["from"].day


def _of_the_date(reader: Reader, rows: list[Row], meant: date, what: str) -> list[Row]:
    dates = _dates(rows)
    if dates and meant not in dates:
        reader.finish(f"{_are_on(rows)} None is {meant}.")
    for row in rows:
        if row["date"] is None and len(dates) > 1:
            reader.mistake(row, "date", f"the cell is blank, and other {what}s have several dates.")
    own = [row for row in rows if row["date"] in (None, meant)]
    if len(own) < len(rows):
        reader.notes.append(f"{own[0].table}: took the {counted(len(own), what)} of {meant}.")
    return own


def _names(rows: list[Row], column: str) -> set[str]:
    return {row[column].casefold() for row in rows}


def _dates(rows: list[Row]) -> list[date]:
    return sorted({row["date"] for row in rows} - {None})


def _are_on(rows: list[Row]) -> str:
    dates = _dates(rows)
    which = listed(map(str, dates), 3)
    if len(dates) > 3:
        which += f", up to {dates[-1]}"
    return f"{rows[0].table}, date: the rows are on {counted(len(dates), 'date')}: {which}."

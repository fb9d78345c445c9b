"""What a bare list of cases, or a log of many dates, leaves to be filled in."""

import math
import re
from collections import Counter
from datetime import date
from typing import Any

from edsched.core.clock import DAY, format_time
from edsched.core.reading import cells
from edsched.core.reading.datetimes import Moment
from edsched.core.reading.midnight import DAWN
from edsched.core.reading.names import spell_alike
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.unclear_times import doubts
from edsched.core.wording import counted, listed, suggestion
from edsched.theatre.tables.columns import SURGEON, TABLES
from edsched.theatre.tables.instance import USUAL_CLOSE
from edsched.theatre.tables.lengths import Belief, read_history

LEAST_LIKELY_MINUTES = 10
_FAR_OFF = 1.15  # times a given mean, or over it, at which the history's is worth a word
_SEVERAL = re.compile(r"[&+;]| and ", re.IGNORECASE)


def fill_in(reader: Reader, rows: dict[str, list[Row]], settings: dict[str, Any]) -> None:
    """Complete the ``rows``, and take the settings that stand in for rooms out of ``settings``."""
    _choose_date(reader, rows, settings)
    rows["rooms"] = _of_the_date(reader, rows["rooms"], settings.get("date"), "session")
    _rooms(reader, rows, settings)
    cases = log = rows["operations"]
    if log:
        cases = _of_the_date(reader, log, settings.get("date"), "case")
        rows["operations"] = cases
        others = {row["operation"] for row in log} - {row["operation"] for row in cases}
        rows["needs"] = [row for row in rows["needs"] if row["operation"] not in others]
        _lengths(reader, cases)
        _names(reader, cases)
    settings["has_staff"] = bool(
        rows["staff"] or reader.set_aside("staff") or reader.is_unread("staff")
    )
    if not settings["has_staff"]:
        blank = {column.name: column.default for column in TABLES["staff"].columns}
        first = {name.casefold(): (name, row) for row in cases[::-1] for name in row["surgeon"]}
        rows["staff"] = [
            Row(row.table, row.number, blank | {"name": name, "role": SURGEON})
            for name, row in sorted(first.values(), key=lambda pair: pair[0])
        ]
        for name, row in first.values():
            parts = {part.strip().casefold() for part in re.split("[,/]", name)}
            if _SEVERAL.search(name) or parts & (first.keys() - {name.casefold()}):
                problem = (
                    f'"{name}" may be several surgeons. Separate them with |, or list the staff.'
                )
                reader.mistake(row, "surgeon", problem)
        skilled = ", with every skill" * any(row["skills"] for row in cases)
        reader.notes.append(
            f"With no staff table, there are enough anaesthetists and nurses{skilled}."
        )
        for row in cases:
            row.values["skills"] = ()


def _rooms(reader: Reader, rows: dict[str, list[Row]], settings: dict[str, Any]) -> None:
    count, opens, closes = (settings.pop(name, None) for name in ("rooms", "opens", "closes"))
    logged = [row for row in rows["operations"] if row["room"]]
    if rows["rooms"] or reader.set_aside("rooms") or reader.is_unread("rooms"):
        reader.notes += ["The table of rooms counts, and not the setting."] * bool(count)
    else:
        spell_alike(reader, logged, "room")
        names = [f"OR{n + 1}" for n in range(count or 0)] or sorted(
            {row["room"] for row in logged},
            key=lambda name: (re.sub(r"\d+", lambda number: number[0].zfill(9), name), name),
        )
        blank = {"from": None, "until": None, "date": None}
        rows["rooms"] = [Row("settings", 0, blank | {"room": name}) for name in names]
        if not names:
            reader.finish(
                "The rooms table is missing. Expected rooms.csv or a sheet named rooms, with the "
                "columns room, from, until. Or give their number as rooms in settings, "
                "or with --rooms."
            )
    reader.notes += [f"{r.table}: the plan chooses each case's room afresh." for r in logged[:1]]
    given = reader.setting_rows
    if lacking := [row for row in rows["rooms"] if None in (row["from"], row["until"])]:
        if closes is not None:
            span = {"from": format_time(opens or 0), "until": given["closes"]["value"]}
            for doubt in (d for d in doubts([span], [*span], True) if d.must_ask):
                reader.mistake(given["closes"], "closes", doubt.question)
        for row in lacking:
            row.values["from"] = row["from"] or Moment(None, opens or 0)
            if row["until"] is None and closes is not None:
                row.values["until"] = Moment(None, closes % DAY)
        if running_on := [row for row in lacking if row["until"] is None]:
            reader.notes.append(_open_end_in_words(running_on[0]["from"].minutes))
    elif given.keys() & {"opens", "closes"}:
        reader.notes.append("The rooms' own hours count, and not opens or closes in settings.")


def open_end(start: int) -> int:
    """How long a room with no closing time may run on. Were it open past dawn, a typed 07:30 would
    be tomorrow's."""
    midnight, time = divmod(start, DAY)
    return (midnight + 1) * DAY + min(time, DAWN)


def _open_end_in_words(opens: int) -> str:
    overtime = f", with overtime from {format_time(USUAL_CLOSE)}" if opens < USUAL_CLOSE else ""
    return (
        f"Rooms with no closing time run from {format_time(opens)} until "
        f"{format_time(open_end(opens) % DAY)} the next day at the latest{overtime}. "
        "See opens and closes in settings."
    )


def _choose_date(reader: Reader, rows: dict[str, list[Row]], settings: dict[str, Any]) -> None:
    """If the settings give none, that of the first table with a column of dates."""
    has_dated_hours = any(row["from"] and row["from"].day for row in rows["rooms"])
    others = () if has_dated_hours else ("staff", "equipment")  # else the rooms' dates count
    for own in (rows[table] for table in ("operations", "rooms", *others)):
        dates = _dates(own)
        if settings.get("date") or not dates:
            continue
        if len(dates) > 1:
            reader.finish(f"{_are_on(own)} Which is meant? Give it as date in settings.")
        settings["date"] = dates[0]


def _dates(rows: list[Row]) -> list[date]:
    return sorted({row["date"] for row in rows} - {None})


def _are_on(rows: list[Row]) -> str:
    dates = _dates(rows)
    which = listed(map(str, dates), 3)
    if len(dates) > 3:
        which += f", up to {dates[-1]}"
    return f"{rows[0].table}, date: the rows are on {counted(len(dates), 'date')}: {which}."


def _of_the_date(reader: Reader, rows: list[Row], meant: date | None, what: str) -> list[Row]:
    """Cases or sessions. Those of other dates are left out."""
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


def _names(reader: Reader, cases: list[Row]) -> None:
    """A list with no names has its procedures for them, numbered where they repeat."""
    is_nameless = not any(row["operation"] for row in cases)
    total, seen = Counter(row["procedure"] for row in cases), Counter[str]()
    for row in cases:
        if is_nameless and (name := row["procedure"]):
            seen[name] += 1
            row.values["operation"] = name + f" {seen[name]}" * (total[name] > 1)
            row.values["procedure"] = name * (total[name] > 1)
        elif not row["operation"]:
            reader.mistake(row, "operation", "the cell is blank, and needs a value.")


def _lengths(reader: Reader, cases: list[Row]) -> None:
    learnt, filled, far_off = read_history(reader), 0, []
    for row in cases:
        for column in ("minutes", "booked_minutes", "usual_minutes", "sd_minutes"):
            if row.values.get(column) is not None:
                row.values[column] = float(row[column])
        name = row["procedure"] or row["operation"]
        is_known = learnt is not None and cells.fold(name) in learnt.procedures
        booked = row.values.get("booked_minutes")
        if booked and not is_known and row["minutes"] is None:
            row.values["minutes"] = booked
        if row["minutes"] is None and not is_known:
            why = f', since the history has no "{name}"' if learnt else ""
            hint = suggestion(name, learnt.each["its_procedure"]) if learnt else ""
            reader.mistake(row, "minutes", f"the cell is blank, and needs a value{why}.{hint}")
            row.values["minutes"] = 1
        elif learnt:
            belief, given = learnt.of(name), row["usual_minutes"] or row["minutes"]
            if is_known and given and not 1 / _FAR_OFF < belief.minutes / given < _FAR_OFF:
                far_off.append(f"{name} has {given:g} and took {belief.minutes:.0f}")
            if None in (row["minutes"], row["sd_minutes"]):
                _learn(row, belief)
                filled += 1
            if not is_known and row["procedure"]:
                hint = suggestion(name, learnt.each["its_procedure"])
                reader.notes.append(f'{row.table}: the history has no "{name}".{hint}')
        if booked and booked != row["minutes"]:
            row.values["usual_minutes"] = row["usual_minutes"] or row["minutes"]
            row.values["minutes"] = booked
    reader.notes[:] = dict.fromkeys(reader.notes)
    if far_off:
        reader.notes.append(
            f"minutes is taken as the mean, though the history differs: "
            f"{listed(dict.fromkeys(far_off), 6)}. For the history's means, leave minutes blank, "
            "or name that column booked_minutes."
        )
    if uneven := [row for row in cases if row["minutes"] % 1]:
        reader.notes.append(f"Rounded {counted(len(uneven), 'length')} up to a whole minute.")
    for row in cases:
        if row["minutes"] % 1 and row["minutes"] < LEAST_LIKELY_MINUTES:
            reader.mistake(row, "minutes", f"{row['minutes']:g} looks like hours. Give minutes.")
        row.values["minutes"] = math.ceil(row["minutes"])
    if learnt and filled:
        past = counted(int(learnt.each["cases"].sum()), "past case")
        reader.notes.append(
            f"Learnt the blank means and deviations of {counted(filled, 'operation')} from {past}."
        )


def _learn(row: Row, belief: Belief) -> None:
    """Fill what is blank. A mean that is given has none of the history's doubt."""
    if row["minutes"] is None:
        row.values["minutes"] = min(DAY, round(belief.minutes))
    else:
        belief = belief._replace(doubt=0)
    if row["sd_minutes"] is None:
        mean = row["usual_minutes"] or row["minutes"]
        row.values["sd_minutes"] = min(DAY, round(mean * belief.cv, 1))

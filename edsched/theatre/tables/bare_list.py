"""What a bare list of cases leaves to be filled in."""

import math
import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from edsched.core.clock import DAY, format_time
from edsched.core.reading import cells
from edsched.core.reading.datetimes import Moment
from edsched.core.reading.layout.unclear_times import doubts
from edsched.core.reading.names import bare, near_miss
from edsched.core.reading.reader import Reader, Row
from edsched.core.wording import counted, listed, suggestion
from edsched.theatre.tables.columns import SURGEON, TABLES
from edsched.theatre.tables.instance import USUAL_CLOSE
from edsched.theatre.tables.lengths import Belief, Lengths, read_history
from edsched.theatre.tables.patients import identify_patients, name_cases
from edsched.theatre.tables.rooms import open_end
from edsched.theatre.tables.spellings import NOBODY, may_be_one_person, may_be_one_room

LEAST_LIKELY_MINUTES = 10
_FAR_OFF = 1.15  # times a given mean, or over it, at which the history's is worth a word
_SLIP = 0.93  # how alike two names must be for one to be a slip. Many that differ are alike.
_SEVERAL = re.compile(r"[&+;]| and ", re.IGNORECASE)
_NO_SURGEON = re.compile(r"(?i)\W*(unknown|unassigned|any|tb[acd]|n/a)?\W*")  # Na is a surname


def fill_in(
    reader: Reader, rows: dict[str, list[Row]], settings: dict[str, Any], log: list[Row]
) -> None:
    """Complete the ``rows``, and take the settings that stand in for rooms out of ``settings``.
    ``log`` has the cases of every date."""
    _question_blocks(reader, log)
    _rooms(reader, rows, settings, log)
    cases = rows["operations"]
    _without_unnamed_surgeons(reader, cases)
    if cases:
        _lengths(reader, cases)
        identify_patients(reader, cases)
        settings["named_by_position"] = name_cases(reader, cases)
    settings["has_staff"] = bool(
        rows["staff"] or reader.set_aside("staff") or reader.is_unread("staff")
    )
    if {row["role"] for row in rows["staff"]} == {SURGEON}:
        reader.notes.append(
            "With only surgeons in staff, there are enough anaesthetists and nurses."
        )
        for row in cases:
            for column in ("anaesthetists", "nurses"):
                row.values[column] = row[column] or 0
    if not settings["has_staff"]:
        rows["staff"] = _surgeons_as_staff(reader, cases)


def _surgeons_as_staff(reader: Reader, cases: list[Row]) -> list[Row]:
    """With no staff table, make a row for each surgeon whom the cases name."""
    _spell_alike(reader, cases, "surgeon", may_be_one_person)
    blank = {column.name: column.default for column in TABLES["staff"].columns}
    first = {name.casefold(): (name, row) for row in cases[::-1] for name in row["surgeon"]}
    staff = [
        Row(row.table, row.number, blank | {"name": name, "role": SURGEON})
        for name, row in sorted(first.values(), key=lambda pair: pair[0])
    ]
    for name, row in first.values():
        parts = {part.strip().casefold() for part in re.split("[,/]", name)}
        if _SEVERAL.search(name) or parts & (first.keys() - {name.casefold()}):
            problem = f'"{name}" may be several surgeons. Separate them with |, or list the staff.'
            reader.mistake(row, "surgeon", problem)
    skilled = ", with every skill" if any(row["skills"] for row in cases) else ""
    reader.notes.append(f"With no staff table, there are enough anaesthetists and nurses{skilled}.")
    for row in cases:
        row.values["skills"] = ()
    return staff


def _question_blocks(reader: Reader, cases: list[Row]) -> None:
    """Merged cells, saved as text, leave a room or a surgeon on the first row of its block alone.
    A blank is legal, so it takes two blocks and no name repeated, or both columns, to ask."""
    gaps = {column: _gaps_below_blocks(cases, column) for column in ("room", "surgeon")}
    for column, rows in gaps.items():
        names = [row[column] for row in cases if row[column]]
        is_in_blocks = len(rows) > 1 and len(set(names)) == len(names)
        if is_in_blocks or (rows and gaps["room"] == gaps["surgeon"]):
            problem = (
                f"the cell is blank, as below a merged cell. Give the {column} in every row. "
                "If the blanks are meant, move those rows to the top."
            )
            reader.mistake(rows[0], column, problem)


def _gaps_below_blocks(cases: list[Row], column: str) -> list[Row]:
    """Each first blank below a name, if the first row has one and none is typed twice running."""
    pairs = list(pairwise(cases))
    if not cases or not cases[0][column]:
        return []
    if any(row[column] and row[column] == above[column] for above, row in pairs):
        return []
    return [row for above, row in pairs if above[column] and not row[column]]


def _without_unnamed_surgeons(reader: Reader, cases: list[Row]) -> None:
    """Two cases whose surgeon is TBC do not share a surgeon."""
    for row in cases:
        unnamed = [name for name in row["surgeon"] if _NO_SURGEON.fullmatch(name)]
        for name in unnamed:
            reader.notes.append(f'{row.table}, row {row.number}, surgeon: read "{name}" as blank.')
        row.values["surgeon"] = tuple(name for name in row["surgeon"] if name not in unnamed)


def _spell_alike(
    reader: Reader, cases: list[Row], column: str, may_be_one: Callable[[str, str], bool]
) -> None:
    """With no table to hold them against, Dr Kay and Dr. Kay must still be one surgeon."""
    first: dict[str, str] = {}
    for row in cases:
        names = tuple(first.setdefault(bare(name), name) for name in row[column])
        for typed, name in zip(row[column], names, strict=True):
            if typed.casefold() != name.casefold():
                place = f"{row.table}, row {row.number}, {column}"
                reader.notes.append(f'{place}: read "{typed}" as "{name}".')
        row.values[column] = names
    spelt = list(first.values())
    for number, name in enumerate(spelt):
        same = [other for other in spelt[:number] if may_be_one(name, other)]
        if meant := near_miss(name, spelt[:number], _SLIP):
            problem = f'"{name}" may be a slip for "{meant}". If not, name them less alike.'
        elif same:
            problem = f'"{name}" may be "{same[0]}". Write one name one way, or two less alike.'
        else:
            continue
        reader.mistake(next(row for row in cases if name in row[column]), column, problem)


def _booked_rooms(reader: Reader, cases: list[Row]) -> list[str]:
    """The rooms that a list names, with 9 before 10."""
    _spell_alike(reader, cases, "room", may_be_one_room)
    first = {name: row for row in cases[::-1] for name in row["room"]}
    for name, row in first.items():
        parts = {part.strip() for part in re.split("[,/;&+]| or ", name)}
        if parts & (first.keys() - {name}):
            reader.mistake(row, "room", f'"{name}" may be several rooms. Separate them with |.')
        elif NOBODY.fullmatch(name):
            reader.mistake(row, "room", f'"{name}" is no room. For any room, leave it blank.')
    return sorted(first, key=lambda name: (re.sub(r"\d+", lambda n: n[0].zfill(9), name), name))


def _counted_rooms(reader: Reader, count: int, booked: list[str]) -> list[str]:
    """Those that are booked, and then OR1, OR2 and so on."""
    if len(booked) > count:
        reader.finish(
            f"rooms is {count}, and the cases are booked in {len(booked)}: {listed(booked)}. "
            "To plan them in other rooms, set keep_rooms to no."
        )
    numbered = [f"OR{n + 1}" for n in range(count)]
    spare = [name for name in numbered if bare(name) not in map(bare, booked)]
    return numbered if set(booked) <= set(numbered) else [*booked, *spare][:count]


def _rooms(
    reader: Reader, rows: dict[str, list[Row]], settings: dict[str, Any], log: list[Row]
) -> None:
    """With no table of rooms, make its rows from their number, or from those that are booked."""
    count, opens, closes = (settings.pop(name, None) for name in ("rooms", "opens", "closes"))
    if rows["rooms"] or reader.set_aside("rooms") or reader.is_unread("rooms"):
        if count:
            reader.notes.append("The table of rooms counts, and not the setting.")
    else:
        if count:
            binding = rows["operations"] if settings.get("keep_rooms") else []
            names = _counted_rooms(reader, count, _booked_rooms(reader, binding))
        else:
            names = _booked_rooms(reader, log)
        blank = {"from": None, "until": None, "date": None}
        rows["rooms"] = [Row("settings", 0, blank | {"room": name}) for name in names]
        if not names and (reader.set_aside("operations") or reader.is_unread("operations")):
            reader.finish()  # the rows with a mistake may name rooms
        if not names:
            reader.finish(
                "The rooms table is missing. Expected rooms.csv or a sheet named rooms, with the "
                "columns room, from, until. Or give their number as rooms in settings, "
                "or with --rooms."
            )
    _fill_in_hours(reader, rows["rooms"], opens, closes)


def _fill_in_hours(reader: Reader, rooms: list[Row], opens: int | None, closes: int | None) -> None:
    """Rooms with no hours of their own take those of the settings."""
    given = reader.setting_rows
    lacking = [row for row in rooms if None in (row["from"], row["until"])]
    if lacking:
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


def _open_end_in_words(opens: int) -> str:
    overtime = f", with overtime from {format_time(USUAL_CLOSE)}" if opens < USUAL_CLOSE else ""
    return (
        f"Rooms with no closing time run from {format_time(opens)} until "
        f"{format_time(open_end(opens) % DAY)} the next day at the latest{overtime}. "
        "See opens and closes in settings."
    )


def _lengths(reader: Reader, cases: list[Row]) -> None:
    """Give each case its minutes and its deviation, from the history where they are blank."""
    learnt = read_history(reader)
    filled = 0
    far_off = []
    unknown: dict[str, str] = {}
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
            belief = learnt.of(name)
            given = row["usual_minutes"] or row["minutes"]
            if is_known and given and not 1 / _FAR_OFF < belief.minutes / given < _FAR_OFF:
                far_off.append(f"{name} has {given:g} and took {belief.minutes:.0f}")
            if None in (row["minutes"], row["sd_minutes"]):
                if not is_known:
                    _refuse_a_slip(reader, row, learnt)
                _learn(row, belief)
                filled += 1
            if not is_known and row["procedure"]:
                unknown[name] = f'"{name}".{suggestion(name, learnt.each["its_procedure"])}'
        if booked and booked != row["minutes"]:
            row.values["usual_minutes"] = row["usual_minutes"] or row["minutes"]
            row.values["minutes"] = booked
    if unknown:
        others = f" Nor has it {listed([*unknown][1:])}." if len(unknown) > 1 else ""
        reader.notes.append(f"The history has no {next(iter(unknown.values()))}{others}")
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


def _refuse_a_slip(reader: Reader, row: Row, learnt: Lengths) -> None:
    """It would get the deviation of a new procedure, and not its own."""
    if meant := near_miss(row["procedure"], list(learnt.each["its_procedure"]), _SLIP):
        problem = f'the history has no "{row["procedure"]}". Did you mean "{meant}"?'
        reader.mistake(row, "procedure", f"{problem} If not, give its sd_minutes.")


def _learn(row: Row, belief: Belief) -> None:
    """Fill what is blank. A mean that is given has none of the history's doubt."""
    if row["minutes"] is None:
        row.values["minutes"] = min(DAY, round(belief.minutes))
    else:
        belief = belief._replace(doubt=0)
    if row["sd_minutes"] is None:
        mean = row["usual_minutes"] or row["minutes"]
        row.values["sd_minutes"] = min(DAY, round(mean * belief.cv, 1))

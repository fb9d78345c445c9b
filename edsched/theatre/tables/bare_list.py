"""Fills in what a bare list of cases leaves out: its rooms, its lengths and its staff.

Afterwards the rows are those of a day that has every table, so `joining` need not tell them apart.
"""

import math
import re
from itertools import pairwise
from typing import Any

from edsched.core.clock import DAY
from edsched.core.reading.names import near_miss
from edsched.core.reading.reader import Reader, Row
from edsched.core.wording import counted, listed, suggestion
from edsched.theatre.tables.columns import SURGEON, TABLES
from edsched.theatre.tables.lengths import Lengths, read_history
from edsched.theatre.tables.patients import identify_patients, name_cases
from edsched.theatre.tables.rooms import fill_in_hours, rooms_of_a_list
from edsched.theatre.tables.spellings import SLIP, may_be_one_person, spell_one_way

LEAST_LIKELY_MINUTES = 10  # a shorter length may have been typed in hours
_FAR_OFF = 1.15  # a given mean gets a note if it differs from the history's by this factor
_SEVERAL = re.compile(r"[&+;]| and ", re.IGNORECASE)
_NO_SURGEON = re.compile(r"(?i)\W*(unknown|unassigned|any|tb[acd]|n/a)?\W*")  # Na is a surname


def fill_in(
    reader: Reader, rows: dict[str, list[Row]], settings: dict[str, Any], log: list[Row]
) -> None:
    """Complete the ``rows``, and take the settings that stand in for rooms out of ``settings``.
    ``log`` has the cases of every date."""

    def has_table(name: str) -> bool:
        return bool(rows[name] or reader.set_aside(name) or reader.is_unread(name))

    cases = rows["operations"]
    _question_merged_cells(reader, log)
    count = settings.pop("rooms", None)
    if not has_table("rooms"):
        binding = cases if settings.get("keep_rooms") else []
        rows["rooms"] = rooms_of_a_list(reader, binding if count else log, count)
    elif count:
        reader.notes.append("The table of rooms counts, and not the setting.")
    fill_in_hours(reader, rows["rooms"], settings.pop("opens", 0), settings.pop("closes", None))
    _drop_unnamed_surgeons(reader, cases)
    if cases:
        _fill_in_lengths(reader, cases)
        identify_patients(reader, cases)
        settings["named_by_position"] = name_cases(reader, cases)
    settings["has_staff"] = has_table("staff")
    if not settings["has_staff"]:
        rows["staff"] = _surgeons_as_staff(reader, cases)
    elif {row["role"] for row in rows["staff"]} == {SURGEON}:
        note = "With only surgeons in staff, there are enough anaesthetists and nurses."
        reader.notes.append(note)
        for row in cases:
            row.values.update(anaesthetists=row["anaesthetists"] or 0, nurses=row["nurses"] or 0)


def _surgeons_as_staff(reader: Reader, cases: list[Row]) -> list[Row]:
    """With no staff table, make a row for each surgeon whom the cases name."""
    surgeons = spell_one_way(reader, cases, "surgeon", may_be_one_person)
    blank = {column.name: column.default for column in TABLES["staff"].columns}
    staff = []
    for name, row in sorted(surgeons.items()):
        staff.append(Row(row.table, row.number, blank | {"name": name, "role": SURGEON}))
        parts = {part.strip().casefold() for part in re.split("[,/]", name)}
        others = {other.casefold() for other in surgeons if other != name}
        if _SEVERAL.search(name) or parts & others:
            problem = f'"{name}" may be several surgeons. Separate them with |, or list the staff.'
            reader.mistake(row, "surgeon", problem)
    skilled = ", with every skill" if any(row["skills"] for row in cases) else ""
    reader.notes.append(f"With no staff table, there are enough anaesthetists and nurses{skilled}.")
    for row in cases:
        row.values["skills"] = ()
    return staff


def _question_merged_cells(reader: Reader, cases: list[Row]) -> None:
    """Merged cells, saved as text, leave a room or a surgeon on the first row of its block alone.

    A blank is legal, so we ask only if a column has two such blocks and repeats no name, or if
    both columns have the same blocks.
    """
    gaps = {column: _gaps_below_blocks(cases, column) for column in ("room", "surgeon")}
    for column, rows in gaps.items():
        names = [row[column] for row in cases if row[column]]
        is_in_blocks = len(rows) > 1 and len(set(names)) == len(names)
        if is_in_blocks or (rows and gaps["room"] == gaps["surgeon"]):
            problem = f"the cell is blank, as below a merged cell. Give the {column} in every row."
            advice = "If the blanks are meant, move those rows to the top."
            reader.mistake(rows[0], column, f"{problem} {advice}")


def _gaps_below_blocks(cases: list[Row], column: str) -> list[Row]:
    """List the first blank below each name, unless the column cannot have had merged cells."""
    pairs = list(pairwise(cases))
    repeats = any(row[column] and row[column] == above[column] for above, row in pairs)
    if not cases or not cases[0][column] or repeats:
        return []
    return [row for above, row in pairs if above[column] and not row[column]]


def _drop_unnamed_surgeons(reader: Reader, cases: list[Row]) -> None:
    """Two cases whose surgeon is TBC do not share a surgeon."""
    for row in cases:
        unnamed = [name for name in row["surgeon"] if _NO_SURGEON.fullmatch(name)]
        for name in unnamed:
            reader.note(row, "surgeon", f'read "{name}" as blank.')
        row.values["surgeon"] = tuple(name for name in row["surgeon"] if name not in unnamed)


def _fill_in_lengths(reader: Reader, cases: list[Row]) -> None:
    """Give each case whole minutes to book, and a mean and a deviation if they can be learnt."""
    history = read_history(reader)
    usable = [row for row in cases if _has_a_length(reader, row, history)]
    if history:
        _compare_with_history(reader, usable, history)
        _learn_from_history(reader, usable, history)
    for row in cases:
        booked = row.values.get("booked_minutes")
        if booked and booked != row["minutes"]:
            row.values.update(minutes=booked, usual_minutes=_mean(row))
    uneven = [row for row in cases if row["minutes"] % 1]
    if uneven:
        reader.notes.append(f"Rounded {counted(len(uneven), 'length')} up to a whole minute.")
    for row in cases:
        if row["minutes"] % 1 and row["minutes"] < LEAST_LIKELY_MINUTES:
            reader.mistake(row, "minutes", f"{row['minutes']:g} looks like hours. Give minutes.")
        row.values["minutes"] = math.ceil(row["minutes"])


def _procedure(row: Row) -> str:
    return str(row["procedure"] or row["operation"])


def _mean(row: Row) -> Any:
    return row["usual_minutes"] or row["minutes"]


def _has_a_length(reader: Reader, row: Row, history: Lengths | None) -> bool:
    """A case needs minutes, past cases or a booked length. With none, it is a mistake."""
    name = _procedure(row)
    if row["minutes"] or (history and name in history):
        return True
    booked = row.values.get("booked_minutes")
    row.values["minutes"] = booked or 1
    if not booked:
        why = f', since the history has no "{name}"' if history else ""
        hint = suggestion(name, history.names) if history else ""
        reader.mistake(row, "minutes", f"the cell is blank, and needs a value{why}.{hint}")
    return bool(booked)


def _compare_with_history(reader: Reader, cases: list[Row], history: Lengths) -> None:
    """Note the procedures that have no past cases, and the means that are far from the past's."""
    named = dict.fromkeys(row["procedure"] for row in cases)
    new = [name for name in named if name and name not in history]
    if new:
        hint = suggestion(new[0], history.names)
        others = f" Nor has it {listed(new[1:])}." if new[1:] else ""
        reader.notes.append(f'The history has no "{new[0]}".{hint}{others}')
    far_off = []
    for row in cases:
        name = _procedure(row)
        took = history.of(name).minutes
        if name in history and _mean(row) and not 1 / _FAR_OFF < took / _mean(row) < _FAR_OFF:
            far_off.append(f"{name} has {_mean(row):g} and took {took:.0f}")
    if far_off:
        reader.notes.append(
            f"minutes is taken as the mean, though the history differs: "
            f"{listed(dict.fromkeys(far_off), 6)}. For the history's means, leave minutes blank, "
            "or name that column booked_minutes."
        )


def _learn_from_history(reader: Reader, cases: list[Row], history: Lengths) -> None:
    """Fill the blank means and deviations. A misspelt procedure would get those of a new one."""
    lacking = [row for row in cases if None in (row["minutes"], row["sd_minutes"])]
    for row in lacking:
        name = _procedure(row)
        if name not in history and (meant := near_miss(row["procedure"], history.names, SLIP)):
            problem = f'the history has no "{name}". Did you mean "{meant}"?'
            reader.mistake(row, "procedure", f"{problem} If not, give its sd_minutes.")
        belief = history.of(name)
        if row["minutes"] is None:
            row.values["minutes"] = min(DAY, round(belief.minutes))
        else:  # a mean that is given has none of the history's doubt
            belief = belief._replace(doubt=0)
        if row["sd_minutes"] is None:
            row.values["sd_minutes"] = min(DAY, round(_mean(row) * belief.cv, 1))
    if lacking:
        filled = counted(len(lacking), "operation")
        past = counted(int(history.each["cases"].sum()), "past case")
        reader.notes.append(f"Learnt the blank means and deviations of {filled} from {past}.")

"""Each row of the table ``demand`` becomes a `Demand`, or one for each shift of a kind."""

from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction

from edsched.core.reading.cells import tags
from edsched.core.reading.names import Names, near_miss
from edsched.core.reading.reader import Reader, Row
from edsched.rostering.tables.rows import Demand, Nurse, Post, When, when_text


def read_demand(
    reader: Reader,
    rows: Sequence[Row],
    nurses: Sequence[Nurse],
    shifts: Names,
    kinds: Mapping[str, Sequence[str]],
) -> tuple[Demand, ...]:
    """``shifts`` has the names of the kinds too. A date's blank cells are those of its weekday."""
    held = list(dict.fromkeys(skill for nurse in nurses for skill in nurse.skills))
    found: dict[tuple[When, Post], Row] = {}
    for row in rows:
        name, skill = shifts.find(row, "shift"), _skill(reader, row, held)
        meant = kinds.get(name, (name,)) if name else ()
        note = f"{row.table}: a row for {name} holds for each of {', '.join(meant)}."
        if len(meant) > 1 and note not in reader.notes:
            reader.notes.append(note)
        for post in (Post(shift, skill) for shift in meant):
            first = found.setdefault((row["day"], post), row)
            if first is not row:
                when = f"{post} on {when_text(row['day'])}"
                reader.mistake(row, "shift", f"{when} is already in row {first.number}.")
        if (row["minimum"] or 0) > row["required"]:
            reader.mistake(row, "minimum", f"it is more than required, {row['required']}.")

    penalties = _penalties(reader, found)
    demand = []
    for (day, post), row in found.items():
        weekday = day.weekday() if isinstance(day, date) else day
        weekly = found.get((weekday, post), row)
        under, over, minimum = (
            weekly[column] if row[column] is None else row[column]
            for column in ("under_cost", "over_cost", "minimum")
        )
        minimum = minimum and min(minimum, row["required"])
        usual = penalties.get((weekday, post.shift), Fraction(1))
        penalty = penalties.get((day, post.shift), usual)
        demand.append(
            Demand(day, post.shift, row["required"], penalty, under, over, post.skill, minimum)
        )
    return tuple(demand)


def _skill(reader: Reader, row: Row, held: Sequence[str]) -> str:
    """Return the skill as the nurses have it. One that nobody has may be left to an agency."""
    text, known = row["skill"], Names(reader, held, f"the skills in {reader.label('nurses')}")
    if not text or (text not in known and text.casefold() in ("any", "anyone", "all")):
        return ""
    if text in known or near_miss(text, held, 0.8) or any(part in known for part in tags(text)):
        return known.find(row, "skill") or text
    return str(text)


def _penalties(
    reader: Reader, rows: Mapping[tuple[When, Post], Row]
) -> dict[tuple[When, str], Fraction]:
    """A shift has one penalty on a day, whatever skill it is worked in."""
    stated: dict[tuple[When, str], Row] = {}
    for (day, post), row in rows.items():
        if row["penalty"] is not None:
            first = stated.setdefault((day, post.shift), row)
            if first["penalty"] != row["penalty"]:
                problem = f"row {first.number} gives {post.shift} another on {when_text(day)}."
                reader.mistake(row, "penalty", f"{problem} A shift has one for all its skills.")
    return {key: row["penalty"] for key, row in stated.items()}

"""Reading and writing a roster: a row for each shift worked, or one of the grids."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta

import pandas as pd

from edsched.core.reading import cells
from edsched.core.reading.layout.grids import Axis
from edsched.core.reading.names import Names
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.schedules import Noted, Schedule, read_rows
from edsched.core.reading.schema import Column, Dated, Table
from edsched.rostering.tables import grid, inrc
from edsched.rostering.tables.columns import NURSE, OFF
from edsched.rostering.tables.days import Days
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Post, Worked
from edsched.rostering.tables.skills import best_rows

_DAY_NUMBER = re.compile(r"(?:day )?(\d{1,4})", re.IGNORECASE)


def table(ward: Ward, worked: Iterable[Worked]) -> pd.DataFrame:
    """Make the schedule that users see."""
    days = {day: n if ward.day_numbers else day.isoformat() for n, day in enumerate(ward.dates)}
    rows = [(nurse, days[day], shift, skill) for nurse, day, shift, skill in worked]
    schedule = pd.DataFrame(rows, columns=["nurse", "day", "shift", "skill"])
    return schedule if ward.skills_asked else schedule.drop(columns="skill")


def read_schedule(ward: Ward, schedule: Schedule, now: date = date.max) -> Noted[Worked]:
    """Read the shifts worked, in the ward's spelling of names. Days that say ``off`` are dropped.

    Rows from ``now`` on may name a nurse who has left, and are then dropped with a note.
    """
    if (solution := inrc.solution_in(ward, schedule)) is not None:
        return Noted(solution)
    days = Days(ward.first_day, ward.days)
    parse_day, axis = Dated(days.parse), grid.day_axis(days)
    if ward.day_numbers:
        parse_day = Dated(lambda text, _: numbered_day(ward, text))
        axis = Axis("day", lambda text: bool(_DAY_NUMBER.fullmatch(text)), axis.resembles)

    def worked(reader: Reader) -> list[Worked]:
        nurses = Names(reader, (n.name for n in ward.nurses), "the ward's nurses")
        posts = grid.posts_by_label(ward.shift_named, ward.skills_asked)
        known = [*ward.shift_named, OFF, *posts]
        shifts = Names(reader, known, "the ward's shifts")
        skills = Names(reader, ward.skills_asked, "the skills that demand asks for")
        codes = Names(reader, [*known, *grid.DAY_OFF_CODES], "")
        marked = grid.posts_by_label(ward.contracts, ward.skills_asked)  # such as Ann (senior)
        in_cells = nurses.including(marked)
        rows = reader.rows(
            "schedule", grid.of_a_roster(nurses, in_cells, codes, axis), may_be_empty=True
        )
        for row in (row for row in rows if row["nurse"] in in_cells and row["nurse"] not in nurses):
            if label := in_cells.find(row, "nurse"):
                row.values["nurse"], row.values["skill"] = marked[label]
        for row in (row for row in rows if row["day"] >= now and row["nurse"] in nurses):
            _require_a_request(reader, ward, row, nurses.find(row, "nurse") or "", shifts)
        grid.read_codes(reader, rows, shifts, grid.DAY_OFF_CODES)
        nurses.cited_in("schedule", "nurse")
        shifts.cited_in("schedule", "shift")
        found = []
        to_come = nurses.without_leavers([row for row in rows if row["day"] >= now], "nurse")
        for row in [row for row in rows if row["day"] < now] + to_come:
            nurse = nurses.find(row, "nurse") or ""
            names = (shifts.find(row, "shift", text) or "" for text in row["shift"])
            skill = row.values.get("skill") and skills.find(row, "skill")
            own = (posts.get(name, Post(name, skill or "")) for name in names if name != OFF)
            found += [Worked(nurse, row["day"], *post) for post in own]
        header = reader.headers.get("schedule")
        has_skills = any(row.skill for row in found) or (header and "skill" in header.positions)
        whole = _with_skills(ward, found, is_blank_meant=bool(has_skills))
        if whole != found:
            reader.notes.append("Where the roster gives no skill, the best for cover was taken.")
        return whole

    columns = [
        NURSE,
        Column("day", parse_day, also="date"),
        Column("shift", cells.names, also="duty shift_code"),
    ]
    if ward.skills_asked:
        columns.append(Column("skill", default="", also="role"))
    layout = Table(columns, also="roster rota")
    return read_rows(schedule, layout, worked, set(ward.dates))


def _with_skills(ward: Ward, worked: list[Worked], is_blank_meant: bool) -> list[Worked]:
    """Give a skill to those who have none. If blanks are meant, they stand for a shift's row of
    demand with no skill, and are filled in only where it has no such row."""
    skills = {nurse.name: nurse.skills for nurse in ward.nurses}
    on_shift = defaultdict(list)
    for place, row in enumerate(worked):
        by_skill = ward.posts_of.get(row.shift, [])[1:]
        if row.nurse in skills and any(ward.row_for(row.day, *post) for post in by_skill):
            on_shift[row.day, row.shift].append(place)
    whole = list(worked)
    for (day, shift), places in on_shift.items():
        blank = [place for place in places if not worked[place].skill]
        if (
            not blank
            or (day, shift) in ward.extra
            or (is_blank_meant and ward.row_for(day, shift, ""))
        ):
            continue
        needs = []
        for need in filter(None, (ward.row_for(day, *post) for post in ward.posts_of[shift])):
            has = sum(worked[place].skill == need.skill != "" for place in places)
            required, minimum = max(0, need.required - has), max(0, need.firm - has)
            needs.append(replace(need, required=required, minimum=minimum))
        chosen = best_rows(needs, [skills[worked[place].nurse] for place in blank])
        for place, row_number in zip(blank, chosen, strict=True):
            whole[place] = worked[place]._replace(skill=needs[row_number].skill)
    return whole


def _require_a_request(reader: Reader, ward: Ward, row: Row, nurse: str, shifts: Names) -> None:
    """A repair is free to give shifts on a day away that only the kept roster knows of."""
    cell = "|".join(row["shift"])
    is_away = cell.casefold() in map(str.casefold, grid.AWAY_CODES) and cell not in shifts
    is_known = (nurse, row["day"]) in ward.away or (nurse, row["day"]) in ward.asked_off
    if is_away and not is_known:
        problem = f'"{cell}" is not in the ward\'s requests, so {nurse} could be given a shift.'
        reader.mistake(row, "shift", f"{problem} Add it there, or clear this cell.")


def numbered_day(ward: Ward, text: str) -> date:
    if not (number := _DAY_NUMBER.fullmatch(text)):
        raise ValueError("is not a day's number. The first day is 0.")
    return ward.first_day + timedelta(int(number[1]))

"""Tables in; a frozen, validated day out."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from edsched.core import bundled
from edsched.core.errors import InputError
from edsched.core.limits import require_whole
from edsched.core.reading.datetimes import Moment, parse_date
from edsched.core.reading.layout.grids import Axis, GridLayout
from edsched.core.reading.midnight import WorkingDay
from edsched.core.reading.names import Names, names_in, spell_alike
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.schema import Table
from edsched.core.reading.sources import (
    FilePath,
    Source,
    as_text,
    open_one,
    open_sheets,
    sheets_by_table,
)
from edsched.core.reading.timeline import ALWAYS, Spell, Timeline
from edsched.core.reading.unused import question_unused
from edsched.core.wording import counted
from edsched.core.writing.instance_files import write_instance
from edsched.theatre.tables.bare_list import LEAST_LIKELY_MINUTES, fill_in
from edsched.theatre.tables.columns import (
    BOOKED,
    CONSUMABLE,
    NURSE,
    RISK,
    ROOM_SETTINGS,
    SETTINGS,
    SURGEON,
    TABLES,
    USUAL_SLOTS,
)
from edsched.theatre.tables.dates import date_parser, keep_one_date
from edsched.theatre.tables.instance import (
    BEDS_A_ROOM,
    Affinities,
    Day,
    Equipment,
    Operation,
    Person,
)
from edsched.theatre.tables.rooms import read_rooms

_AS_TYPED = (  # columns that are fields of an operation
    *("anaesthetists", "nurses", "sd_minutes", "turnover_minutes", "usual_minutes"),
    *("procedure", "patient", "mrn", "side", "anaesthetic"),
)


def read(source: Source | pd.DataFrame, *, rooms: int | None = None, date: Any = None) -> Day:
    """Read a folder of CSV files, a workbook or a dict of DataFrames, or a list of cases alone.

    Args:
        rooms, date: In place of those settings: how many rooms there are, and which date of a log.

    Raises:
        InputError: With every mistake found, each by table, row and column.
    """
    is_one = isinstance(source, pd.DataFrame) or (
        isinstance(source, str | os.PathLike) and Path(source).expanduser().is_file()
    )
    sheets = open_one("operations", source) if is_one else open_sheets(source)  # type: ignore[arg-type]
    has_history = bool(sheets_by_table(sheets, TABLES)["history"])
    reader = Reader(sheets)
    reader.load(TABLES | {"operations": _operations_table(has_history)})
    settings = reader.settings((*SETTINGS, *ROOM_SETTINGS))
    settings |= {} if rooms is None else {"rooms": require_whole("rooms", rooms, 1, 500)}
    try:
        settings |= {} if date is None else {"date": parse_date(as_text(date), reader.date_order)}
    except ValueError as error:
        raise InputError(f'date: "{date}" {error}') from None
    dates = date_parser(settings.get("date"))
    rows = {
        n: reader.rows(n, date=dates)
        for n in TABLES
        if n not in ("affinity", "history", "settings")
    }
    log = rows["operations"]
    keep_one_date(reader, rows, settings)
    fill_in(reader, rows, settings, log)
    tables = _Tables(reader, rows, settings["has_staff"], settings.get("date"))
    suite, staff, equipment = tables.suite, tables.staff(), tables.equipment()
    settings["has_own_grid"] = settings.get("slot_minutes") is not None
    slot = settings["slot_minutes"] = settings.get("slot_minutes") or USUAL_SLOTS[-1]
    operations = tables.operations(slot, settings.get("keep_rooms", True))
    affinities = tables.affinities()
    reader.finish()
    if (origin := tables.timeline.origin) and settings["date"] not in (None, origin):
        raise InputError(
            f"settings, date: it is {settings['date']}, and the rooms open on {origin}."
        )
    if longer := sum(o.typed != (o.minutes, o.recovery_minutes) for o in operations):
        grid = f"{slot}-minute grid"
        reader.notes.append(
            f"Rounded the lengths of {counted(longer, 'operation')} up to the {grid}."
        )
    lengths = [operation.typed[0] for operation in operations]
    if max(lengths) < LEAST_LIKELY_MINUTES and min(lengths) < min(slot, USUAL_SLOTS[-1]):
        raise InputError(
            f"{reader.label('operations')}, minutes: all are under {LEAST_LIKELY_MINUTES}, and "
            "look like hours. Give minutes. If they are minutes, set slot_minutes to 1."
        )
    if settings["recovery_beds"] is None:
        settings["recovery_beds"] = BEDS_A_ROOM * len(suite)
    is_certain = not (settings["length_cv"] or any(o.sd_minutes for o in operations))
    if settings["objective"] == RISK and is_certain:
        reader.notes.append(
            "No length varies. Give sd_minutes, a history, or length_cv in settings."
        )
    return Day(
        operations=operations,
        staff=staff,
        rooms=suite,
        affinities=affinities,
        equipment=equipment,
        timeline=tables.timeline,
        notes=tuple(reader.notes),
        **settings,
    ).fitted()


def _operations_table(has_history: bool) -> Table:
    """With no history, minutes is needed. With one, what is booked need not be the mean."""
    columns = list(TABLES["operations"].columns)
    place = [column.name for column in columns].index("minutes")
    minutes = columns[place]
    if has_history:
        columns[place] = replace(minutes, also=minutes.also.removesuffix(BOOKED))
        columns.append(replace(minutes, name="booked_minutes", also=BOOKED, sparse=True))
    else:
        columns[place] = replace(minutes, needed=True)
    return replace(TABLES["operations"], columns=columns)


class _Tables:
    """The rows of a day's tables, joined up by their names."""

    def __init__(
        self, reader: Reader, rows: dict[str, list[Row]], has_staff: bool, date: Any
    ) -> None:
        self.reader, self.rows = reader, rows
        for table, column in (("rooms", "room"), ("staff", "name"), ("equipment", "resource")):
            spell_alike(reader, rows[table], column)
        spelt: dict[str, str] = {}
        for row in rows["staff"]:
            row.values["skills"] = tuple(spelt.setdefault(s.casefold(), s) for s in row["skills"])
        skills = [skill for row in rows["operations"] for skill in row["skills"]]
        question_unused(reader, rows["staff"], "skills", skills, "operation")
        resources = [row["resource"] for row in rows["needs"]]
        question_unused(reader, rows["equipment"], "resource", resources, "operation")
        cells = (cell for own in rows.values() for row in own for cell in row.values.values())
        is_dated = any(isinstance(cell, Moment) and cell.day for cell in cells)
        dates = (row["from"].day for row in rows["rooms"] if row["from"].day)
        self.timeline = Timeline(min(dates, default=date if is_dated else None))
        self.suite = read_rooms(reader, rows["rooms"], self.timeline)
        opens = min((room.spells[0].start for room in self.suite), default=0)
        last = max((room.spells[-1].end for room in self.suite), default=0) - 1
        self.day = WorkingDay(self.timeline, opens, last, last, self.timeline.origin or date)
        on_the_date = f" on {date}" if any(row["date"] for row in rows["rooms"]) else ""
        label = reader.label("rooms") + on_the_date
        self.room_names = names_in(reader, "rooms", rows["rooms"], "room", label, repeats=True)
        self.people = self._names("staff", "name")
        self.room_names.cited_in("staff", "rooms")
        self.absent: set[str] = set()  # those whose hours are all on other dates
        self.has_staff = has_staff
        if has_staff:
            self.people.cited_in("operations", "surgeon")

    def _names(self, table: str, column: str) -> Names:
        return names_in(self.reader, table, self.rows[table], column, repeats=True)

    def _by(self, table: str, column: str, alike: str = "") -> dict[str, list[Row]]:
        """The rows of each name, which must agree in the column ``alike``."""
        found: dict[str, list[Row]] = {}
        for row in self.rows[table]:
            (own := found.setdefault(row[column], [])).append(row)
            if alike and row[alike] != own[0][alike]:
                self.reader.mistake(
                    row, alike, f"{row[column]} has another in row {own[0].number}."
                )
        return found

    def staff(self) -> tuple[Person, ...]:
        people = []
        for name, own in self._by("staff", "name", alike="role").items():
            for row in (row for row in own if row["rooms"] and row["role"] != SURGEON):
                self.reader.mistake(row, "rooms", "only a surgeon has rooms of their own.")
            spells = self.day.hours(self.reader, own, "name")
            if not spells:
                self.absent.add(name)
                continue
            blocks = sorted(
                (spell, tuple(self.room_names.find(row, "rooms", r) or "" for r in row["rooms"]))
                for row in own
                for spell in self.day.spells(self.reader, row)
            )
            named = [rooms for _, rooms in blocks if rooms]
            differ = len(set(map(frozenset, named))) > 1
            skills = tuple(dict.fromkeys(skill for row in own for skill in row["skills"]))
            usual = () if differ else next(iter(named), ())
            if usual and len(named) < len(blocks):
                self.reader.notes.append(f"{name} has {'|'.join(usual)} in their blank spells too.")
            own_blocks = tuple(blocks) if differ else ()
            people.append(Person(name, own[0]["role"], spells, usual, skills, own_blocks))
        if self.absent and not people:
            self.reader.mistake(self.rows["staff"][0], "date", f"none is {self.day.date}.")
        elif self.absent:
            self.reader.notes.append(f"Left out {len(self.absent)} staff, who are on other dates.")
        return tuple(people)

    def equipment(self) -> tuple[Equipment, ...]:
        found = []
        for name, own in self._by("equipment", "resource", alike="kind").items():
            kind = own[0]["kind"]
            if kind == CONSUMABLE and any(row["from"] or row["until"] for row in own):
                self.reader.notes.append(f"{name} is counted over the day, whatever its hours.")
            self.reader.unique(own, "resource", key=lambda r: (r["from"], r["until"], r["date"]))
            lots = []
            for row in own:
                spells = self.day.spells(self.reader, row)
                if kind == CONSUMABLE:  # a stock is counted once, on its own date
                    is_todays = row["date"] in (None, self.day.date)
                    spells = spells[-1:] if is_todays else []
                lots += [(row["quantity"], spell) for spell in spells]
            found.append(Equipment(name, kind, tuple(lots) or ((0, Spell(-ALWAYS, ALWAYS)),)))
        return tuple(found)

    def operations(self, slot: int, keep_rooms: bool) -> tuple[Operation, ...]:
        needs, found = self._needs(), []
        roles = {row["name"]: row["role"] for row in self.rows["staff"]}
        held = [s for row in self.rows["staff"] if row["role"] == NURSE for s in row["skills"]]
        skills = Names(self.reader, held, "the nurses' skills", quiet=not self.people.whole)
        skills.cited_in("operations", "skills")
        for row in (
            *self.rows["operations"],
            *self.reader.set_aside("operations") * self.has_staff,
        ):
            for text in row.values.get("surgeon", ()):
                if (named := self.people.find(row, "surgeon", text)) and roles[named] != SURGEON:
                    self.reader.mistake(row, "surgeon", f'"{named}" has the role {roles[named]}.')
                elif named in self.absent:
                    problem = f'"{named}" has no hours on {self.day.date}.'
                    self.reader.mistake(row, "surgeon", problem)
        for row in self.rows["operations"]:
            surgeons = (self.people.find(row, "surgeon", text) or "" for text in row["surgeon"])
            surgeon = "|".join(dict.fromkeys(surgeons))
            asked = tuple(skills.find(row, "skills", text) or "" for text in row["skills"])
            if asked and row["nurses"] == 0:
                self.reader.mistake(row, "skills", "they are a nurse's, and it has no nurses.")
            first = self.day.start(self.reader, row, "earliest_start")
            last = self.day.deadline(self.reader, row, "latest_start")
            if first is not None and last is not None and last < first:
                self.reader.mistake(row, "latest_start", "it is before earliest_start.")
            rooms = row["room"]
            if keep_rooms:
                rooms = tuple(self.room_names.find(row, "room", text) or "" for text in rooms)
            typed = (row["minutes"], row["recovery_minutes"])
            own = tuple(needs.get(row["operation"], {}).items())
            as_typed = {column: row[column] for column in _AS_TYPED}
            operation = Operation(
                row["operation"],
                surgeon,
                typed,
                *typed,
                row["priority"],
                first,
                last,
                own,
                skills=asked,
                rooms=tuple(dict.fromkeys(rooms)),
                **as_typed,
            )
            found.append(operation.on_grid(slot))
        return tuple(found)

    def _needs(self) -> dict[str, dict[str, int]]:
        operations = names_in(self.reader, "operations", self.rows["operations"], "operation")
        resources, needs = self._names("equipment", "resource"), dict[str, dict[str, int]]()
        operations.cited_in("needs", "operation")
        resources.cited_in("needs", "resource")
        for row in self.rows["needs"]:
            operation, resource = operations.find(row, "operation"), resources.find(row, "resource")
            if operation and resource:
                if resource in (own := needs.setdefault(operation, {})):
                    self.reader.mistake(row, "resource", f'{operation} has "{resource}" twice.')
                own[resource] = row["quantity"]
        return needs

    def affinities(self) -> Affinities:
        down, across = (
            Axis(column, self.people.__contains__, self.people.resemble)
            for column in ("person", "other")
        )
        pairs = self.reader.rows("affinity", GridLayout(down, across, "score", is_scores=True))
        rows = self.reader.unique(pairs, "other", lambda r: (r["person"], r["other"]))
        self.people.cited_in("affinity", "person").cited_in("affinity", "other")
        find = self.people.find
        scores = [
            (find(r, "person") or "", find(r, "other") or "", r["score"]) for r in rows.values()
        ]
        return Affinities(tuple(pair for pair in scores if self.absent.isdisjoint(pair)))


def example(name: str = "d2-makespan") -> Day:
    """A bundled, invented day: ``d1``, ``d2`` or ``d3`` with ``-makespan`` or ``-weighted``,
    ``large-55``, ``overbooked``, ``risk-4`` or ``risk-12``."""
    return read(bundled.example_folder("theatre", name))


def write(day: Day, destination: FilePath) -> None:
    """Save a day: as a workbook if the name ends in .xlsx, else as a folder. Never overwrites."""
    write_instance(day.tables(), TABLES, SETTINGS, destination)

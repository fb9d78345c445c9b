"""Tables in; a frozen, validated day out."""

import datetime
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import pandas as pd

from edsched.core import files
from edsched.core.clock import DAY
from edsched.core.columns import frames
from edsched.core.errors import InputError, counted
from edsched.core.matrix import Axis, Matrix
from edsched.core.names import Names
from edsched.core.settings import defaults, stated
from edsched.core.sources import FilePath, Source, open_sheets
from edsched.core.spelling import spell_alike
from edsched.core.tables import Reader, Row
from edsched.core.template import write_instance
from edsched.core.timeline import ALWAYS, Spell, Timeline, joined
from edsched.theatre import parts
from edsched.theatre.columns import SETTINGS, TABLES
from edsched.theatre.parts import Affinities, Equipment, Operation, Person, Room

_BEDS_A_ROOM = 2


@dataclass(frozen=True, kw_only=True, repr=False)
class Day:
    """A theatre instance. To change one, edit its ``tables()`` and ``read`` them."""

    operations: tuple[Operation, ...]
    staff: tuple[Person, ...]
    rooms: tuple[Room, ...]
    affinities: Affinities
    equipment: tuple[Equipment, ...]
    recovery_beds: int
    affinity_threshold: int
    slot_minutes: int
    objective: str
    priority_scope: str
    weights: tuple[Fraction, ...]
    date: datetime.date | None
    timeline: Timeline
    notes: tuple[str, ...] = field(default=(), compare=False)

    @cached_property
    def opens(self) -> int:
        """The first room's opening, from which the grid and the objective count."""
        return min(room.spells[0].start for room in self.rooms)

    @cached_property
    def closes(self) -> int:
        return max(room.spells[-1].end for room in self.rooms)

    def weight(self, operation: Operation) -> Fraction:
        return dict(zip(parts.RANKED, self.weights, strict=True)).get(
            operation.priority, self.weights[0]
        )

    def setting(self, name: str) -> str:
        """A setting and its value, for a message."""
        usual = defaults(SETTINGS) | {"recovery_beds": _BEDS_A_ROOM * len(self.rooms)}
        return stated(name, getattr(self, name), usual[name])

    def on_grid(self, slot: int) -> "Day":
        """The day as it would have been read with another ``slot_minutes``."""
        operations = tuple(operation.on_grid(slot) for operation in self.operations)
        return replace(self, operations=operations, slot_minutes=slot)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The day as the tables that ``read`` takes."""

        def times(*minutes: int | None) -> list[str]:
            return [
                "" if m is None or abs(m) == ALWAYS else self.timeline.format(m) for m in minutes
            ]

        settings = {column.name: getattr(self, column.name) for column in SETTINGS}
        settings["weights"] = "|".join(f"{float(weight):.15g}" for weight in self.weights)
        if dated := settings.pop("date"):
            settings["date"] = dated.isoformat()
        rows: dict[str, list[tuple[Any, ...]]] = {
            "operations": [
                (o.name, o.surgeon, *o.typed, o.priority, *times(o.earliest_start, o.latest_start))
                for o in self.operations
            ],
            "staff": [
                (p.name, p.role, *times(*s), "|".join(p.rooms))
                for p in self.staff
                for s in p.spells
            ],
            "rooms": [(room.name, *times(*spell)) for room in self.rooms for spell in room.spells],
            "affinity": list(self.affinities.scores),
            "equipment": [
                (e.name, e.kind, n, *times(*s)) for e in self.equipment for n, s in e.lots
            ],
            "needs": [(o.name, *need) for o in self.operations for need in o.needs],
            "settings": list(settings.items()),
        }
        return frames(rows, TABLES)

    def __repr__(self) -> str:
        return (
            f"Day({counted(len(self.operations), 'operation')}, "
            f"{counted(len(self.rooms), 'room')}, {len(self.staff)} staff, {self.objective})"
        )


def read(source: Source) -> Day:
    """Read a folder of CSV files, a workbook or a dict of DataFrames.

    Raises:
        InputError: With every mistake found, each by table, row and column.
    """
    reader = Reader(open_sheets(source))
    reader.load(TABLES)
    settings = reader.settings(SETTINGS)
    rows = {name: reader.rows(name) for name in TABLES if name not in ("affinity", "settings")}
    tables = _Tables(reader, rows)
    rooms, staff, equipment = tables.rooms(), tables.staff(), tables.equipment()
    operations, affinities = tables.operations(settings.get("slot_minutes", 1)), tables.affinities()
    reader.finish()
    if (origin := tables.timeline.origin) and settings["date"] not in (None, origin):
        raise InputError(
            f"settings, date: it is {settings['date']}, and the rooms open on {origin}."
        )
    if longer := sum(o.typed != (o.minutes, o.recovery_minutes) for o in operations):
        grid = f"{settings['slot_minutes']}-minute grid"
        reader.notes.append(
            f"Rounded the lengths of {counted(longer, 'operation')} up to the {grid}."
        )
    if max(operation.typed[0] for operation in operations) < 10:
        reader.notes.append("Every operation takes under 10 minutes. Lengths are not in hours.")
    if settings["recovery_beds"] is None:
        settings["recovery_beds"] = _BEDS_A_ROOM * len(rooms)
    return Day(
        operations=operations,
        staff=staff,
        rooms=rooms,
        affinities=affinities,
        equipment=equipment,
        timeline=tables.timeline,
        notes=tuple(reader.notes),
        **settings,
    )


class _Tables:
    """The rows of a day's tables, joined up by their names."""

    def __init__(self, reader: Reader, rows: dict[str, list[Row]]) -> None:
        self.reader, self.rows = reader, rows
        for table, column in (("rooms", "room"), ("staff", "name"), ("equipment", "resource")):
            spell_alike(reader, rows[table], column)
        openings = [row["from"] for row in rows["rooms"]]
        self.timeline = Timeline(
            min((moment.day for moment in openings if moment.day), default=None)
        )
        self.opens = min((self.timeline.minutes(moment, near=0) for moment in openings), default=0)
        self.closes = 0  # for the rooms' own hours, which never move
        self.closes = max((self._spell(row).end for row in rows["rooms"]), default=0)
        self.room_names, self.people = self._names("rooms", "room"), self._names("staff", "name")
        self.room_names.cited_in("staff", "rooms")
        self.people.cited_in("operations", "surgeon")

    def _names(self, table: str, column: str) -> Names:
        return self.reader.names_in(table, self.rows[table], column, repeats=True)

    def _time(self, row: Row, column: str) -> int | None:
        """A time before the rooms open is after midnight, if they are still open then."""
        if row[column] is None:
            return None
        return self.timeline.cell(self.reader, row, column, self.opens, self.closes - 1)

    def _spell(self, row: Row) -> Spell:
        if row["from"] is None or row["until"] is None:
            start, end = self._time(row, "from"), self._time(row, "until")
            return Spell(-ALWAYS if start is None else start, ALWAYS if end is None else end)
        start = self.timeline.cell(self.reader, row, "from", near=0)
        end = self.timeline.cell(self.reader, row, "until", start + 1, until=start + DAY)
        if end <= start:
            self.reader.mistake(row, "until", "the hours end before they start.")
        after_midnight = not row["from"].day and end <= self.opens and start + DAY < self.closes
        return Spell(start + DAY * after_midnight, end + DAY * after_midnight)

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

    def _spells(self, rows: list[Row], column: str) -> tuple[Spell, ...]:
        return joined(self.reader, [(self._spell(row), row) for row in rows], column)

    def rooms(self) -> tuple[Room, ...]:
        return tuple(
            Room(name, self._spells(own, "room")) for name, own in self._by("rooms", "room").items()
        )

    def staff(self) -> tuple[Person, ...]:
        people = []
        for name, own in self._by("staff", "name", alike="role").items():
            listed = [row for row in own if row["rooms"]]
            for row in listed:
                if row["role"] != parts.SURGEON:
                    self.reader.mistake(row, "rooms", "only a surgeon has rooms of their own.")
                elif {*row["rooms"]} != {*listed[0]["rooms"]}:
                    self.reader.mistake(
                        row, "rooms", f"{name} has others in row {listed[0].number}."
                    )
            rooms = (
                self.room_names.find(row, "rooms", r) or ""
                for row in listed[:1]
                for r in row["rooms"]
            )
            people.append(Person(name, own[0]["role"], self._spells(own, "name"), tuple(rooms)))
        return tuple(people)

    def equipment(self) -> tuple[Equipment, ...]:
        found = []
        for name, own in self._by("equipment", "resource", alike="kind").items():
            if own[0]["kind"] == parts.CONSUMABLE and any(
                row["from"] or row["until"] for row in own
            ):
                self.reader.notes.append(f"{name} is counted over the day, whatever its hours.")
            self.reader.unique(own, "resource", key=self._spell)
            found.append(
                Equipment(name, own[0]["kind"], tuple((r["quantity"], self._spell(r)) for r in own))
            )
        return tuple(found)

    def operations(self, slot: int) -> tuple[Operation, ...]:
        needs, found = self._needs(), []
        roles = {row["name"]: row["role"] for row in self.rows["staff"]}
        for row in (*self.rows["operations"], *self.reader.set_aside("operations")):
            named = "surgeon" in row.values and self.people.find(row, "surgeon")
            if named and roles[named] != parts.SURGEON:
                self.reader.mistake(row, "surgeon", f'"{named}" has the role {roles[named]}.')
        for row in self.rows["operations"]:
            surgeon = self.people.find(row, "surgeon") or ""
            first, last = self._time(row, "earliest_start"), self._time(row, "latest_start")
            if first is not None and last is not None and last < first:
                self.reader.mistake(row, "latest_start", "it is before earliest_start.")
            typed = (row["minutes"], row["recovery_minutes"])
            own = tuple(needs.get(row["operation"], {}).items())
            operation = Operation(
                row["operation"], surgeon, typed, *typed, row["priority"], first, last, own
            )
            found.append(operation.on_grid(slot))
        return tuple(found)

    def _needs(self) -> dict[str, dict[str, int]]:
        operations = self.reader.names_in("operations", self.rows["operations"], "operation")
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
        listed = self.reader.rows("affinity", Matrix(down, across, "score", is_scores=True))
        rows = self.reader.unique(listed, "other", lambda r: (r["person"], r["other"]))
        self.people.cited_in("affinity", "person").cited_in("affinity", "other")
        find = self.people.find
        return Affinities(
            tuple(
                (find(r, "person") or "", find(r, "other") or "", r["score"]) for r in rows.values()
            )
        )


def example(name: str = "d2-makespan") -> Day:
    """A bundled, invented day: ``d1``, ``d2`` or ``d3`` with ``-makespan`` or ``-weighted``,
    ``large-55`` or ``overbooked``."""
    return read(files.example_folder("theatre", name))


def write(day: Day, destination: FilePath) -> None:
    """Save a day: as a workbook if the name ends in .xlsx, else as a folder. Never overwrites."""
    write_instance(day.tables(), TABLES, SETTINGS, destination)

"""Joining the rows of a day's tables by their names, into its people, equipment and operations."""

from typing import Any

from edsched.core.reading.datetimes import Moment
from edsched.core.reading.layout.grids import Axis, GridLayout
from edsched.core.reading.midnight import WorkingDay
from edsched.core.reading.names import Names, names_in, question_unused, spell_alike
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.timeline import ALWAYS, Spell, Timeline
from edsched.theatre.tables.columns import (
    CONSUMABLE,
    NURSE,
    SURGEON,
)
from edsched.theatre.tables.instance import (
    Affinities,
    Equipment,
    Operation,
    Person,
)
from edsched.theatre.tables.rooms import read_rooms

_AS_TYPED = (  # columns that are fields of an operation
    *("anaesthetists", "nurses", "sd_minutes", "turnover_minutes", "usual_minutes"),
    *("procedure", "patient", "mrn", "side", "anaesthetic"),
)


class JoinedTables:
    """The rows of a day's tables, joined up by their names."""

    def __init__(
        self, reader: Reader, rows: dict[str, list[Row]], has_staff: bool, date: Any
    ) -> None:
        self.reader = reader
        self.rows = rows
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
            own = found.setdefault(row[column], [])
            own.append(row)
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

    def operations(self, keep_rooms: bool) -> tuple[Operation, ...]:
        """The operations, with their lengths as typed."""
        needs = self._needs()
        held = [s for row in self.rows["staff"] if row["role"] == NURSE for s in row["skills"]]
        skills = Names(self.reader, held, "the nurses' skills", quiet=not self.people.whole)
        skills.cited_in("operations", "skills")
        self._check_surgeons()
        return tuple(
            self._operation(row, needs.get(row["operation"], {}), skills, keep_rooms)
            for row in self.rows["operations"]
        )

    def _check_surgeons(self) -> None:
        """Rows that have other mistakes are checked too, so that all are reported at once."""
        roles = {row["name"]: row["role"] for row in self.rows["staff"]}
        rows = list(self.rows["operations"])
        if self.has_staff:
            rows += self.reader.set_aside("operations")
        for row in rows:
            for text in row.values.get("surgeon", ()):
                named = self.people.find(row, "surgeon", text)
                if named and roles[named] != SURGEON:
                    self.reader.mistake(row, "surgeon", f'"{named}" has the role {roles[named]}.')
                elif named in self.absent:
                    problem = f'"{named}" has no hours on {self.day.date}.'
                    self.reader.mistake(row, "surgeon", problem)

    def _operation(
        self, row: Row, needs: dict[str, int], skills: Names, keep_rooms: bool
    ) -> Operation:
        surgeons = [self.people.find(row, "surgeon", text) or "" for text in row["surgeon"]]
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
        return Operation(
            name=row["operation"],
            surgeon="|".join(dict.fromkeys(surgeons)),
            typed=(row["minutes"], row["recovery_minutes"]),
            minutes=row["minutes"],
            recovery_minutes=row["recovery_minutes"],
            priority=row["priority"],
            earliest_start=first,
            latest_start=last,
            needs=tuple(needs.items()),
            skills=asked,
            rooms=tuple(dict.fromkeys(rooms)),
            **{column: row[column] for column in _AS_TYPED},
        )

    def _needs(self) -> dict[str, dict[str, int]]:
        operations = names_in(self.reader, "operations", self.rows["operations"], "operation")
        resources = self._names("equipment", "resource")
        needs: dict[str, dict[str, int]] = {}
        operations.cited_in("needs", "operation")
        resources.cited_in("needs", "resource")
        for row in self.rows["needs"]:
            operation, resource = operations.find(row, "operation"), resources.find(row, "resource")
            if operation and resource:
                own = needs.setdefault(operation, {})
                if resource in own:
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

"""Joins the rows of a day's tables by their names, into its people, equipment and operations.

A name that another table does not have is recorded as a mistake, and the work goes on, so that the
user learns of all mistakes at once.
"""

import datetime

from edsched.core.reading.datetimes import Moment
from edsched.core.reading.layout.grids import Axis, GridLayout
from edsched.core.reading.midnight import WorkingDay
from edsched.core.reading.names import Names, grouped, names_in, question_unused, spell_alike
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.timeline import ALWAYS, Spell, Timeline
from edsched.theatre.tables.columns import CONSUMABLE, NURSE, SURGEON
from edsched.theatre.tables.instance import Affinities, Equipment, Operation, Person
from edsched.theatre.tables.rooms import read_rooms

# An operation takes these columns as they are.
_COUNTS = ("anaesthetists", "nurses", "recovery_minutes", "turnover_minutes")
_TEXTS = ("priority", "procedure", "patient", "mrn", "side", "anaesthetic")


class JoinedTables:
    """The rows of a day's tables, with the rooms and the names that the other rows refer to."""

    def __init__(
        self,
        reader: Reader,
        rows: dict[str, list[Row]],
        has_staff: bool,
        date: datetime.date | None,
    ) -> None:
        self.reader = reader
        self.rows = rows
        self.has_staff = has_staff
        self._spell_alike()

        self.timeline = _timeline(rows, date)
        self.rooms = read_rooms(reader, rows["rooms"], self.timeline)
        opens = min((room.spells[0].start for room in self.rooms), default=0)
        last = max((room.spells[-1].end for room in self.rooms), default=0) - 1
        self.day = WorkingDay(self.timeline, opens, last, last, self.timeline.origin or date)

        on_the_date = f" on {date}" if any(row["date"] for row in rows["rooms"]) else ""
        label = reader.label("rooms") + on_the_date
        self.room_names = names_in(reader, "rooms", rows["rooms"], "room", label, repeats=True)
        self.room_names.cited_in("staff", "rooms")
        self.people = names_in(reader, "staff", rows["staff"], "name", repeats=True)
        self.absent: set[str] = set()  # those whose hours are all on other dates

    def _spell_alike(self) -> None:
        """Spell each name one way, and question a skill or a resource that nothing asks for."""
        reader, rows = self.reader, self.rows
        for table, column in (("rooms", "room"), ("staff", "name"), ("equipment", "resource")):
            spell_alike(reader, rows[table], column)
        spelt: dict[str, str] = {}
        for row in rows["staff"]:
            row.values["skills"] = tuple(spelt.setdefault(s.casefold(), s) for s in row["skills"])
        skills = [skill for row in rows["operations"] for skill in row["skills"]]
        question_unused(reader, rows["staff"], "skills", skills, "operation")
        resources = [row["resource"] for row in rows["needs"]]
        question_unused(reader, rows["equipment"], "resource", resources, "operation")

    def _grouped(self, table: str, column: str, alike: str) -> dict[str, list[Row]]:
        """Group a table's rows by their name. Those of one name must agree in ``alike``."""
        groups = grouped(self.rows[table], column)
        for name, (first, *others) in groups.items():
            for row in others:
                if row[alike] != first[alike]:
                    self.reader.mistake(row, alike, f"{name} has another in row {first.number}.")
        return groups

    def staff(self) -> tuple[Person, ...]:
        """Make a person of each name's rows, unless all their hours are on other dates."""
        people = []
        for name, rows in self._grouped("staff", "name", alike="role").items():
            for row in rows:
                if row["rooms"] and row["role"] != SURGEON:
                    self.reader.mistake(row, "rooms", "only a surgeon has rooms of their own.")
            if spells := self.day.hours(self.reader, rows, "name"):
                people.append(self._person(name, rows, spells))
            else:
                self.absent.add(name)
        if self.absent and not people:
            self.reader.mistake(self.rows["staff"][0], "date", f"none is {self.day.date}.")
        elif self.absent:
            self.reader.notes.append(f"Left out {len(self.absent)} staff, who are on other dates.")
        return tuple(people)

    def _person(self, name: str, rows: list[Row], spells: tuple[Spell, ...]) -> Person:
        """A surgeon has the same rooms all day, unless their rows name different ones."""
        role = rows[0]["role"]
        skills = tuple(dict.fromkeys(skill for row in rows for skill in row["skills"]))
        blocks = sorted(
            (spell, _find_each(self.room_names, row, "rooms"))
            for row in rows
            for spell in self.day.spells(self.reader, row)
        )
        named = [rooms for _, rooms in blocks if rooms]
        if any(set(rooms) != set(named[0]) for rooms in named):
            return Person(name, role, spells, (), skills, tuple(blocks))
        if 0 < len(named) < len(blocks):
            self.reader.notes.append(f"{name} has {'|'.join(named[0])} in their blank spells too.")
        return Person(name, role, spells, named[0] if named else (), skills)

    def equipment(self) -> tuple[Equipment, ...]:
        """Make an item of each resource's rows. A row gives a quantity for some hours."""
        found = []
        for name, own in self._grouped("equipment", "resource", alike="kind").items():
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
        """Make the operations, with their lengths not yet rounded to the grid."""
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
        """Each must be a surgeon who is there, even in a row that has another mistake."""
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
        surgeons = _find_each(self.people, row, "surgeon")
        asked = _find_each(skills, row, "skills")
        if asked and row["nurses"] == 0:
            self.reader.mistake(row, "skills", "they are a nurse's, and it has no nurses.")
        first = self.day.start(self.reader, row, "earliest_start")
        last = self.day.deadline(self.reader, row, "latest_start")
        if first is not None and last is not None and last < first:
            self.reader.mistake(row, "latest_start", "it is before earliest_start.")
        rooms = _find_each(self.room_names, row, "room") if keep_rooms else row["room"]
        return Operation(
            name=row["operation"],
            surgeon="|".join(dict.fromkeys(surgeons)),
            typed=(row["minutes"], row["recovery_minutes"]),
            minutes=row["minutes"],
            sd_minutes=row["sd_minutes"],
            usual_minutes=row["usual_minutes"],
            earliest_start=first,
            latest_start=last,
            needs=tuple(needs.items()),
            skills=asked,
            rooms=tuple(dict.fromkeys(rooms)),
            **{column: row[column] for column in (*_COUNTS, *_TEXTS)},
        )

    def _needs(self) -> dict[str, dict[str, int]]:
        """For each operation, find how many it needs of each resource."""
        reader, rows = self.reader, self.rows
        operations = names_in(reader, "operations", rows["operations"], "operation")
        operations.cited_in("needs", "operation")
        resources = names_in(reader, "equipment", rows["equipment"], "resource", repeats=True)
        resources.cited_in("needs", "resource")
        needs: dict[str, dict[str, int]] = {}
        for row in self.rows["needs"]:
            operation, resource = operations.find(row, "operation"), resources.find(row, "resource")
            if operation and resource:
                own = needs.setdefault(operation, {})
                if resource in own:
                    self.reader.mistake(row, "resource", f'{operation} has "{resource}" twice.')
                own[resource] = row["quantity"]
        return needs

    def affinities(self) -> Affinities:
        """Read the scores, from a list of pairs or from a grid."""
        down = Axis("person", self.people.__contains__, self.people.resemble)
        across = Axis("other", self.people.__contains__, self.people.resemble)
        rows = self.reader.rows("affinity", GridLayout(down, across, "score", is_scores=True))
        unique = self.reader.unique(rows, "other", lambda row: (row["person"], row["other"]))
        self.people.cited_in("affinity", "person").cited_in("affinity", "other")
        scores = []
        for row in unique.values():
            one, other = (self.people.find(row, column) or "" for column in ("person", "other"))
            if one not in self.absent and other not in self.absent:
                scores.append((one, other, row["score"]))
        return Affinities(tuple(scores))


def _find_each(names: Names, row: Row, column: str) -> tuple[str, ...]:
    return tuple(names.find(row, column, text) or "" for text in row[column])


def _timeline(rows: dict[str, list[Row]], date: datetime.date | None) -> Timeline:
    """Begin on the rooms' first date, or else on the day's date if any time in a table has one."""
    cells = (cell for table in rows.values() for row in table for cell in row.values.values())
    is_dated = any(isinstance(cell, Moment) and cell.day for cell in cells)
    dates = [row["from"].day for row in rows["rooms"] if row["from"].day]
    return Timeline(min(dates, default=date if is_dated else None))

"""Tables in; a frozen, validated unit out. Times are minutes on the unit's timeline."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import pandas as pd

from edsched.core import files
from edsched.core.columns import frames
from edsched.core.errors import counted
from edsched.core.settings import defaults, round_up, stated
from edsched.core.sources import FilePath, Source, open_sheets
from edsched.core.spelling import spell_alike
from edsched.core.tables import Reader
from edsched.core.template import write_instance
from edsched.core.timeline import Timeline, read_arrivals
from edsched.pathways.columns import SETTINGS, TABLES, UNLIMITED
from edsched.pathways.routes import Pathway, read_pathways


@dataclass(frozen=True)
class Place:
    name: str
    type: str
    capacity: int | None  # None is unlimited


@dataclass(frozen=True)
class Role:
    name: str
    count: int | None
    doctor: bool


@dataclass(frozen=True)
class Patient:
    """``arrival`` is the typed one, rounded up to the slot grid."""

    name: str
    typed_arrival: int
    arrival: int
    triage: int
    pathway: Pathway = field(hash=False)
    typed_weight: Fraction | None

    @property
    def weight(self) -> Fraction:
        return Fraction(6 - self.triage) if self.typed_weight is None else self.typed_weight


@dataclass(frozen=True, kw_only=True, repr=False)
class Unit:
    """A pathways instance. To change one, edit its ``tables()`` and ``read`` them."""

    places: tuple[Place, ...]
    staff: tuple[Role, ...]
    pathways: tuple[Pathway, ...]
    patients: tuple[Patient, ...]
    slot_minutes: int
    objective: str
    timeline: Timeline
    notes: tuple[str, ...] = field(default=(), compare=False)

    def setting(self, name: str) -> str:
        """A setting and its value, for a message."""
        return stated(name, getattr(self, name), defaults(SETTINGS)[name])

    def typed_minutes(self) -> list[int]:
        """The arrivals and lengths that the slot grid rounds."""
        lengths = (task.typed_minutes for p in self.patients for task in p.pathway.tasks)
        return [*(patient.typed_arrival for patient in self.patients), *lengths]

    def on_grid(self, slot: int) -> "Unit":
        """The unit as it would have been read with another ``slot_minutes``."""
        ways = {way.name: way.on_grid(slot) for way in self.pathways}
        patients = tuple(
            replace(p, arrival=round_up(p.typed_arrival, slot), pathway=ways[p.pathway.name])
            for p in self.patients
        )
        return replace(self, pathways=tuple(ways.values()), patients=patients, slot_minutes=slot)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The unit as the tables that ``read`` takes."""

        def amount(number: int | None) -> int | str:
            return UNLIMITED if number is None else number

        rows: dict[str, list[tuple[Any, ...]]] = {
            "places": [(p.name, p.type, amount(p.capacity)) for p in self.places],
            "staff": [(r.name, amount(r.count), "yes" if r.doctor else "no") for r in self.staff],
            "pathways": [
                (
                    way.name,
                    t.name,
                    t.kind,
                    t.typed_minutes or "",
                    *map("|".join, (t.places, t.roles, t.after)),
                    t.starts_with,
                )
                for way in self.pathways
                for t in way.tasks
            ],
            "patients": [
                (
                    p.name,
                    self.timeline.format(p.typed_arrival),
                    p.triage,
                    p.pathway.name,
                    "" if p.typed_weight is None else float(p.typed_weight),
                )
                for p in self.patients
            ],
            "settings": [("slot_minutes", self.slot_minutes), ("objective", self.objective)],
        }
        tables = frames(rows, TABLES)
        return {name: table.astype(object) for name, table in tables.items()}

    def __repr__(self) -> str:
        tasks = sum(len(patient.pathway.tasks) for patient in self.patients)
        return (
            f"Unit({counted(len(self.patients), 'patient')}, {counted(tasks, 'task')}, "
            f"{counted(len(self.places), 'place')}, {counted(len(self.staff), 'role')})"
        )


def read(source: Source) -> Unit:
    """Read a folder of CSV files, a workbook or a dict of DataFrames.

    Raises:
        InputError: With every mistake found, each by table, row and column.
    """
    reader = Reader(open_sheets(source))
    reader.load(TABLES)
    settings = reader.settings(SETTINGS)
    slot = settings.get("slot_minutes", 1)
    rows = {name: reader.rows(name) for name in TABLES if name != "settings"}
    spell_alike(reader, rows["places"], "place", "type")
    spell_alike(reader, rows["staff"], "role")
    spell_alike(reader, rows["patients"], "patient")
    places = tuple(Place(row["place"], row["type"], row["capacity"]) for row in rows["places"])
    words = dict.fromkeys(word for place in places for word in (place.name, place.type) if word)
    meanings = {w: frozenset(p.name for p in places if w in (p.name, p.type)) for w in words}
    types = [row.values.get("type") or "" for row in reader.set_aside("places")]
    place_names = reader.names_in("places", rows["places"], "place").including(words, types)
    roles = reader.names_in("staff", rows["staff"], "role").cited_in("pathways", "roles")
    place_names.cited_in("pathways", "places")
    way_names = reader.names_in("pathways", rows["pathways"], "pathway", repeats=True)
    way_names.cited_in("patients", "pathway")
    pathways = read_pathways(reader, rows["pathways"], place_names, meanings, roles, slot)
    reader.unique(rows["patients"], "patient")
    followed = [way_names.find(row, "pathway") for row in rows["patients"]]
    timeline, arrivals = read_arrivals(reader, rows["patients"])
    reader.finish()
    if any(row["weight"] and row["weight"] > 10 for row in rows["patients"]):
        reader.notes.append("weight is the cost of a minute's wait for a doctor, not body weight.")
    by_name = {pathway.name: pathway for pathway in pathways}
    patients = tuple(
        Patient(
            r["patient"],
            time,
            round_up(time, slot),
            r["triage"],
            by_name[way or ""],
            r["weight"],
        )
        for r, time, way in zip(rows["patients"], arrivals, followed, strict=True)
    )
    late = sum(patient.arrival != patient.typed_arrival for patient in patients)
    longer = sum(task.minutes != task.typed_minutes for way in pathways for task in way.tasks)
    if late or longer:
        reader.notes.append(
            f"Rounded {counted(late, 'arrival')} and {counted(longer, 'length')} up to the "
            f"{slot}-minute grid."
        )
    return Unit(
        places=places,
        staff=tuple(Role(row["role"], row["count"], row["doctor"]) for row in rows["staff"]),
        pathways=pathways,
        patients=patients,
        timeline=timeline,
        notes=tuple(reader.notes),
        **settings,
    )


def example(name: str = "patients-09") -> Unit:
    """A bundled unit with invented pathways: ``patients-06``, ``-09``, ``-12``, ``-40``, or
    ``day-unit``, which has twenty pathways."""
    return read(files.example_folder("pathways", name))


def write(unit: Unit, destination: FilePath) -> None:
    """Save a unit: as a workbook if the name ends in .xlsx, else as a folder. Never overwrites."""
    write_instance(unit.tables(), TABLES, SETTINGS, destination)

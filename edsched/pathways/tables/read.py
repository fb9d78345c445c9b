"""Reads a unit from its tables, and writes it back."""

from collections.abc import Iterator
from dataclasses import replace

from edsched.core import bundled
from edsched.core.care.targets import read_targets
from edsched.core.reading.midnight import read_arrivals
from edsched.core.reading.names import names_in, question_unused, spell_alike
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.sources import FilePath, Source, open_sheets
from edsched.core.reading.timeline import Timeline
from edsched.core.slot_grid import round_up
from edsched.core.wording import counted, listed
from edsched.core.writing.instance_files import write_instance
from edsched.pathways.tables.columns import MAKESPAN, SETTINGS, TABLES
from edsched.pathways.tables.instance import Pathway, Patient, Place, Unit
from edsched.pathways.tables.read_pathways import read_pathways
from edsched.pathways.tables.read_resources import read_places, read_staff


def read(source: Source) -> Unit:
    """Read a unit from its tables.

    Parameters
    ----------
    source : path or dict of pandas.DataFrame
        A folder of CSV files, a workbook, or the tables by name: ``places``, ``staff``,
        ``pathways``, ``patients``, and perhaps ``targets`` and ``settings``.

    Returns
    -------
    Unit
        The unit, checked and frozen.

    Raises
    ------
    InputError
        With every mistake found, each by table, row and column.

    Examples
    --------
    >>> from edsched import pathways
    >>> tables = pathways.example("patients-06").tables()
    >>> tables["patients"]["triage"] = 3
    >>> pathways.read(tables).patients[0].triage
    3
    """
    reader = Reader(open_sheets(source))
    reader.load(TABLES)
    settings = reader.settings(SETTINGS)
    slot = settings.get("slot_minutes", 1)
    rows = {name: reader.rows(name) for name in ("places", "staff", "pathways", "patients")}
    spell_alike(reader, rows["places"], "place", "type")
    spell_alike(reader, rows["staff"], "role")
    spell_alike(reader, rows["patients"], "patient")
    _question_unused(reader, rows)
    pathway_names = names_in(reader, "pathways", rows["pathways"], "pathway", repeats=True)
    pathway_names.cited_in("patients", "pathway")
    pathways = read_pathways(reader, rows, slot)
    reader.unique(rows["patients"], "patient")
    followed = [pathway_names.find(row, "pathway") for row in rows["patients"]]
    working_day, arrivals = read_arrivals(reader, rows["patients"], rows["staff"], "role")
    timeline = working_day.timeline
    latest = [
        _latest(reader, *pair, timeline) for pair in zip(rows["patients"], arrivals, strict=True)
    ]
    places = read_places(reader, rows["places"], working_day)
    staff = read_staff(reader, rows["staff"], working_day)
    targets = read_targets(reader)
    reader.finish()
    if any(row["weight"] and row["weight"] > 10 for row in rows["patients"]):
        reader.notes.append("weight is the cost of a minute's wait for a doctor, not body weight.")
    by_name = {pathway.name: pathway for pathway in pathways}
    patients = []
    for row, typed, by, name in zip(rows["patients"], arrivals, latest, followed, strict=True):
        times = typed, round_up(typed, slot)
        pathway = by_name[name or ""]
        patients.append(Patient(row["patient"], *times, row["triage"], pathway, row["weight"], by))
    late = sum(patient.arrival != patient.typed_arrival for patient in patients)
    longer = sum(task.minutes != task.typed_minutes for way in pathways for task in way.tasks)
    if late or longer:
        rounded = f"{counted(late, 'arrival')} and {counted(longer, 'length')}"
        reader.notes.append(f"Rounded {rounded} up to the {slot}-minute grid.")
    _note_idle(reader, places, rows["staff"], pathways)
    unit = Unit(
        places=places,
        staff=staff,
        pathways=pathways,
        patients=tuple(patients),
        targets=targets,
        timeline=timeline,
        **settings,
    )
    return replace(unit, notes=(*reader.notes, *_notes_on_rules(unit)))


def _latest(reader: Reader, row: Row, arrival: int, timeline: Timeline) -> int | None:
    if row["latest_arrival"] is None:
        return None
    latest = timeline.cell(reader, row, "latest_arrival", near=arrival)
    if latest < arrival:
        reader.mistake(row, "latest_arrival", "it is before the arrival.")
    return latest


def _notes_on_rules(unit: Unit) -> Iterator[str]:
    costs = [place.surge_cost for place in unit.places] + [target.cost for target in unit.targets]
    costs += [shift.call_in_cost for role in unit.staff for shift in role.shifts]
    if unit.objective == MAKESPAN and any(costs):
        yield "The objective is makespan, so the costs of targets, places and staff do not count."
    if unit.targets and not any(unit.first_with_a_doctor(way) for way in unit.pathways):
        yield "No task's roles are all doctors, so the targets have no effect."
    if any(place.cleaning_minutes % unit.slot_minutes for place in unit.places):
        yield f"Plans round cleaning up to the {unit.slot_minutes}-minute grid."


def _question_unused(reader: Reader, rows: dict[str, list[Row]]) -> None:
    """A type, a role or a pathway that nothing asks for may be a slip for one that is."""
    tasks, patients = rows["pathways"], rows["patients"]
    places = [name for row in tasks for name in row["places"]]
    question_unused(reader, rows["places"], "type", places, "task")
    roles = [name for row in tasks for name in row["roles"]]
    question_unused(reader, rows["staff"], "role", roles, "task")
    question_unused(reader, tasks, "pathway", [row["pathway"] for row in patients], "patient")


def _note_idle(
    reader: Reader, places: tuple[Place, ...], staff: list[Row], pathways: tuple[Pathway, ...]
) -> None:
    tasks = [task for pathway in pathways for task in pathway.tasks]
    used = {place for task in tasks for place in task.allowed}
    if idle := [place.name for place in places if place.name not in used]:
        label = reader.label("places")
        reader.notes.append(f"{label}: no task can use {listed(idle)}, by its name or its type.")
    used = {role for task in tasks for role in task.roles}
    if idle := list(dict.fromkeys(row["role"] for row in staff if row["role"] not in used)):
        reader.notes.append(f"{reader.label('staff')}: no task is for {listed(idle)}.")


def example(name: str = "patients-09") -> Unit:
    """Load a bundled, invented unit.

    Parameters
    ----------
    name : str
        ``patients-06``, ``-09``, ``-12``, ``-40``, or ``day-unit``, which has twenty pathways.
        ``own-10`` and ``own-45`` have a unit's own rules.

    Returns
    -------
    Unit
        The unit of that name.

    Raises
    ------
    InputError
        If there is no such example.

    Examples
    --------
    >>> from edsched import pathways
    >>> len(pathways.example("patients-12").patients)
    12
    """
    return read(bundled.example_folder("pathways", name))


def write(unit: Unit, destination: FilePath) -> None:
    """Save a unit as tables that `read` takes.

    Parameters
    ----------
    unit : Unit
        The unit, from `read`, `example` or `generate`.
    destination : path
        A workbook if the name ends in .xlsx, and otherwise a folder of CSV files.

    Raises
    ------
    InputError
        If that would overwrite anything.

    Examples
    --------
    >>> from edsched import pathways
    >>> unit = pathways.example("patients-06")
    >>> pathways.write(unit, "unit.xlsx")
    >>> pathways.read("unit.xlsx") == unit
    True
    """
    write_instance(unit.tables(), TABLES, SETTINGS, destination)

"""Reads a day from its tables, and writes it back."""

from dataclasses import replace
from itertools import product

from edsched.core import bundled
from edsched.core.care.breaks import read_breaks
from edsched.core.care.targets import read_targets
from edsched.core.reading.midnight import WorkingDay, read_arrivals
from edsched.core.reading.names import grouped, names_in, question_unused, spell_alike
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.sources import FilePath, Source, open_sheets
from edsched.core.reading.timeline import Timeline
from edsched.core.writing.instance_files import write_instance
from edsched.dual_resource.tables.columns import SETTINGS, TABLES
from edsched.dual_resource.tables.instance import Day, Nurse, Patient, Task

_USUAL_WAIT = 60  # minutes by which a patient's care may well run later than it could


def read(source: Source) -> Day:
    """Read a day from its tables.

    Parameters
    ----------
    source : path or dict of pandas.DataFrame
        A folder of CSV files, a workbook, or the tables by name: ``patients``, ``tasks``,
        ``nurses``, and perhaps ``targets`` and ``settings``.

    Returns
    -------
    Day
        The day, checked and frozen.

    Raises
    ------
    InputError
        With every mistake found, each by table, row and column.

    Examples
    --------
    >>> from edsched import dual_resource
    >>> tables = dual_resource.example("patients-10").tables()
    >>> tables["patients"]["triage"] = 3
    >>> dual_resource.read(tables).patients[0].triage
    3
    """
    reader = Reader(open_sheets(source))
    reader.load(TABLES)
    settings = reader.settings(SETTINGS)
    rows = {name: reader.rows(name) for name in ("patients", "tasks", "nurses")}
    spell_alike(reader, rows["nurses"], "nurse")
    spell_alike(reader, rows["patients"], "patient")
    _spell_skills_alike(reader, rows["tasks"], rows["nurses"])
    working_day, arrivals = read_arrivals(reader, rows["patients"], rows["nurses"], "nurse")
    patients = _patients(reader, rows, arrivals, working_day.timeline)
    nurses = _nurses(reader, rows["nurses"], working_day) if arrivals else ()
    targets = read_targets(reader)
    reader.finish()
    day = Day(
        patients=patients, nurses=nurses, targets=targets, timeline=working_day.timeline, **settings
    )
    return replace(day, notes=(*reader.notes, *_notes_on_settings(day)))


def _spell_skills_alike(reader: Reader, tasks: list[Row], nurses: list[Row]) -> None:
    """Give each skill the first spelling that a task has for it. A nurse's skill that is nearly
    one of those may be a slip."""
    spelling: dict[str, str] = {}
    for row in tasks:
        for skill in row["skills"]:
            spelling.setdefault(skill.casefold(), skill)
    for row in (*tasks, *nurses):
        skills = (spelling.get(skill.casefold(), skill) for skill in row["skills"])
        row.values["skills"] = tuple(dict.fromkeys(skills))
    question_unused(reader, nurses, "skills", spelling.values(), "task")


def _patients(
    reader: Reader, rows: dict[str, list[Row]], arrivals: list[int], timeline: Timeline
) -> tuple[Patient, ...]:
    names = names_in(reader, "patients", rows["patients"], "patient").cited_in("tasks", "patient")
    tasks: dict[str, list[Row]] = {row["patient"]: [] for row in rows["patients"]}
    for row in rows["tasks"]:
        if patient := names.find(row, "patient"):
            tasks[patient].append(row)
    cared_for = names_in(reader, "tasks", rows["tasks"], "patient", repeats=True)
    patients = []
    for row, arrival in zip(rows["patients"], arrivals, strict=True):
        name = row["patient"]
        if name not in cared_for and not cared_for.quiet:
            reader.mistake(row, "patient", f'"{name}" has no row in the tasks table.')
        own = tuple(_task(reader, task, arrival, timeline) for task in tasks[name])
        patients.append(Patient(name, arrival, row["triage"], own))
    return tuple(patients)


def _task(reader: Reader, row: Row, arrival: int, timeline: Timeline) -> Task:
    earliest, latest = (
        timeline.cell(reader, row, column, near=arrival) if row[column] else None
        for column in ("earliest_start", "latest_start")
    )
    if earliest is not None and latest is not None and latest < earliest:
        reader.mistake(row, "latest_start", "it is before the earliest_start.")
    if row["skills"] and not row["nurses"]:
        reader.mistake(row, "skills", "a task for 0 nurses can need no skill.")
    limits = earliest, latest, row["max_wait_minutes"]
    return Task(row["task"], row["minutes"], row["nurses"], row["skills"], *limits)


def _nurses(reader: Reader, rows: list[Row], day: WorkingDay) -> tuple[Nurse, ...]:
    """Make a nurse of each name's rows, unless all their hours are on other dates."""
    nurses = []
    for name, own in grouped(rows, "nurse").items():
        spells = day.hours(reader, own, "nurse")
        if not spells:
            reader.notes.append(f"{name} has hours only on other dates.")
            continue
        if spells[-1].end <= day.begins:
            reader.notes.append(f"{name} goes off duty before the first patient arrives.")
        skilled = [row for row in own if row["skills"]]
        for row in skilled[1:]:
            if {*row["skills"]} != {*skilled[0]["skills"]}:
                reader.mistake(row, "skills", f"{name} has others in row {skilled[0].number}.")
        breaks = [one for row in own for one in read_breaks(reader, row, day)]
        breaks.sort(key=lambda one: one.window)
        nurses.append(Nurse(name, spells, skilled[0]["skills"] if skilled else (), tuple(breaks)))
    if rows and not nurses:
        reader.mistake(rows[0], "date", "no nurse has hours on the dates of the arrivals.")
    return tuple(nurses)


def _notes_on_settings(day: Day) -> list[str]:
    """Name ``handover_cost`` if it is blank, and someone goes home in the middle of some care."""
    if day.handover_cost is not None:
        return []
    *changes, _ = sorted({nurse.spells[-1].end for nurse in day.nurses})
    for time, patient in product(changes, day.patients):
        done = patient.arrival + sum(task.minutes for task in patient.tasks) + _USUAL_WAIT
        if patient.arrival < time < done and sum(task.nurses > 0 for task in patient.tasks) > 1:
            return [
                f"A nurse who goes home at {day.timeline.format(time)} cannot hand a patient "
                "over, so some may wait for the next shift. Set handover_cost to allow it."
            ]
    return []


def example(name: str = "patients-10") -> Day:
    """Load a bundled, invented day.

    Parameters
    ----------
    name : str
        ``patients-10``, ``-12``, ``-15``, ``-18``, ``-20``, or ``day-120``. ``own-10`` and
        ``own-80`` span a shift change, and have a department's own rules.

    Returns
    -------
    Day
        The day of that name.

    Raises
    ------
    InputError
        If there is no such example.

    Examples
    --------
    >>> from edsched import dual_resource
    >>> len(dual_resource.example("patients-12").patients)
    12
    """
    return read(bundled.example_folder("dual-resource", name))


def write(day: Day, destination: FilePath) -> None:
    """Save a day as tables that `read` takes.

    Parameters
    ----------
    day : Day
        The day, from `read`, `example` or `generate`.
    destination : path
        A workbook if the name ends in .xlsx, and otherwise a folder of CSV files.

    Raises
    ------
    InputError
        If that would overwrite anything.

    Examples
    --------
    >>> from edsched import dual_resource
    >>> day = dual_resource.example("patients-10")
    >>> dual_resource.write(day, "day.xlsx")
    >>> dual_resource.read("day.xlsx") == day
    True
    """
    write_instance(day.tables(), TABLES, SETTINGS, destination)

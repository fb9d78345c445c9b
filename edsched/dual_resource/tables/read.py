"""Reads a day from its tables, and writes it back."""

from edsched.core import bundled
from edsched.core.reading.midnight import WorkingDay, read_arrivals
from edsched.core.reading.names import grouped, names_in, spell_alike
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.sources import FilePath, Source, open_sheets, sheets_by_table
from edsched.core.writing.instance_files import write_instance
from edsched.dual_resource.tables.columns import SETTINGS, TABLES, TARGETS
from edsched.dual_resource.tables.instance import Day, Nurse, Patient, Task


def read(source: Source) -> Day:
    """Read a day from its tables.

    Parameters
    ----------
    source : path or dict of pandas.DataFrame
        A folder of CSV files, a workbook, or the tables by name: ``patients``, ``tasks``,
        ``nurses`` and perhaps ``settings``.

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
    sheets = open_sheets(source)
    reader = Reader(sheets)
    reader.load(TABLES)
    settings = reader.settings(SETTINGS)
    rows = {name: reader.rows(name) for name in ("patients", "tasks", "nurses")}
    spell_alike(reader, rows["nurses"], "nurse")
    spell_alike(reader, rows["patients"], "patient")
    names = names_in(reader, "patients", rows["patients"], "patient").cited_in("tasks", "patient")
    tasks: dict[str, list[Task]] = {row["patient"]: [] for row in rows["patients"]}
    for row in rows["tasks"]:
        if patient := names.find(row, "patient"):
            tasks[patient].append(Task(row["task"], row["minutes"], row["nurses"]))
    working_day, arrivals = read_arrivals(reader, rows["patients"], rows["nurses"], "nurse")
    nurses = _nurses(reader, rows["nurses"], working_day) if arrivals else ()
    cared_for = names_in(reader, "tasks", rows["tasks"], "patient", repeats=True)
    for row in rows["patients"]:
        if row["patient"] not in cared_for and not cared_for.quiet:
            reader.mistake(row, "patient", f'"{row["patient"]}" has no row in the tasks table.')
    targets = sheets_by_table(sheets, TARGETS)["targets"]
    reader.finish(*(f"{sheet.label}: a plan cannot be held to targets." for sheet in targets))
    patients = (
        Patient(row["patient"], arrival, row["triage"], tuple(tasks[row["patient"]]))
        for row, arrival in zip(rows["patients"], arrivals, strict=True)
    )
    return Day(
        patients=tuple(patients),
        nurses=nurses,
        timeline=working_day.timeline,
        notes=tuple(reader.notes),
        **settings,
    )


def _nurses(reader: Reader, rows: list[Row], day: WorkingDay) -> tuple[Nurse, ...]:
    """Make a nurse of each name's rows, unless all their hours are on other dates."""
    nurses = []
    for name, own in grouped(rows, "nurse").items():
        spells = day.hours(reader, own, "nurse")
        if spells:
            nurses.append(Nurse(name, spells))
        if not spells:
            reader.notes.append(f"{name} has hours only on other dates.")
        elif spells[-1].end <= day.begins:
            reader.notes.append(f"{name} goes off duty before the first patient arrives.")
    if rows and not nurses:
        reader.mistake(rows[0], "date", "no nurse has hours on the dates of the arrivals.")
    return tuple(nurses)


def example(name: str = "patients-10") -> Day:
    """Load a bundled, invented day.

    Parameters
    ----------
    name : str
        ``patients-10``, ``-12``, ``-15``, ``-18``, ``-20``, or ``day-120``.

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

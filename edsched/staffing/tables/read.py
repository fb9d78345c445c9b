"""Reading a department from its tables, and writing them again."""

from dataclasses import replace
from typing import Any

import pandas as pd

from edsched.core import bundled
from edsched.core.errors import InputError, one_of
from edsched.core.reading import sources
from edsched.core.reading.datetimes import parse_time_zone
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.sources import FilePath, Source
from edsched.core.writing.instance_files import write_instance
from edsched.staffing.tables import defaults, demand, own_rules
from edsched.staffing.tables.columns import (
    COST,
    DAYS,
    HISTORY,
    HORIZONS,
    HOURS_BY_WEEKDAYS,
    MOST_PATIENTS,
    ROLES,
    SETTINGS,
    TABLES,
    WAIT,
    WEEK,
)
from edsched.staffing.tables.history import visits
from edsched.staffing.tables.history.daily_curve import mean_arrivals
from edsched.staffing.tables.history.timestamps import Timestamps, read_timestamps
from edsched.staffing.tables.instance import Choice, Curve, Department, Role


def read(
    source: Source | pd.DataFrame,
    *,
    days: str | None = None,
    horizon: str | None = None,
    time_zone: str | None = None,
) -> Department:
    """Read a department's tables, or a history of arrivals alone.

    A history alone gets default staff in proportion to its demand, which ``notes`` states.

    Parameters
    ----------
    source : path, dict of DataFrame, or DataFrame
        A workbook, a folder of CSV files, the tables by name, or a history.
    days : str, optional
        ``all``, ``weekdays`` or ``weekends`` of a history, in place of the setting.
    horizon : str, optional
        In place of the setting. With ``week``, a history gives each weekday its own curve.
    time_zone : str, optional
        In place of the setting, for a history in UTC.

    Returns
    -------
    Department
        It is frozen. To change it, edit its ``tables()`` and read those.

    Raises
    ------
    InputError
        With every mistake found, each by table, row and column.

    Examples
    --------
    >>> from edsched import staffing
    >>> department = staffing.example("weekend-4-12h")
    >>> staffing.read(department.tables()) == department
    True
    """
    sheets, alone = demand.open_tables(source)
    history = sources.sheets_by_table(sheets, TABLES | {"history": HISTORY})["history"]
    reader = Reader(sheets)
    has_staff = bool(sources.sheets_by_table(sheets, TABLES)["staff"])
    optional = {"staff": (alone or bool(history)) and not has_staff, "arrivals": bool(history)}
    tables = {name: replace(t, optional=optional.get(name, True)) for name, t in TABLES.items()}
    reader.load(tables | {"history": HISTORY}, read_apart=["history"] if len(history) == 1 else [])
    settings = reader.settings(SETTINGS)
    if days:
        settings["days"] = one_of("days", days, DAYS)
    if horizon:
        settings["horizon"] = one_of("horizon", horizon, HORIZONS)
    if time_zone:
        try:
            settings["time_zone"] = parse_time_zone(time_zone)
        except ValueError as error:
            raise InputError(f'time_zone: "{time_zone}" {error}') from None
    given = {name for name, row in reader.setting_rows.items() if row["value"]}
    own = own_rules.read(reader, settings, given)
    staff_rows = reader.rows("staff")
    staff = _staff(reader, staff_rows, settings.get("objective"), own["shifts"])
    may_be_saved = not history and "service_cv" in reader.setting_rows  # `write` gives all settings
    if settings.get("objective") == COST and not may_be_saved:
        _require_both_costs(reader, staff_rows)
    rows = reader.rows("arrivals", HOURS_BY_WEEKDAYS)
    curve = None
    if not reader.set_aside("arrivals"):
        curve = demand.mean_curve(reader, rows, settings.get("open"))
    if history and rows:
        reader.finish(f"{history[0].label} and {rows[0].table} both give the demand. Keep one.")
    if len(history) == 1:
        renamed, zone = reader.renamed("history"), settings.get("time_zone")
        try:
            stamps = read_timestamps(history[0], reader.date_order, renamed, zone)
        except InputError as error:
            reader.finish(*error.mistakes)
    reader.finish()
    notes: list[str] = []
    may_be_a_week = not (horizon or days or given & {"horizon", "days"})
    if curve is None:
        curve, notes = _from_history(stamps, may_be_a_week, settings, given, own)
    if may_be_a_week and curve.days > 1:
        settings["horizon"] = WEEK
    department = Department(arrivals=curve, staff=staff, **own, **settings)
    patients = department.patients_a_day
    if not 0 < patients <= MOST_PATIENTS:
        raise InputError(
            f"arrivals: {patients:,.0f} patients a day. Expected above 0, up to {MOST_PATIENTS:,}."
        )
    if not staff:
        opening = defaults.usual_opening(department)
        if history and "open" not in given and opening:
            department = replace(department, open=opening)
            notes.append(
                f"Nobody arrives for much of the day, so we assumed that open is {opening}."
            )
        department, note = defaults.with_usual_staff(department)
        notes.append(note)
    elif len(staff) < len(ROLES):
        raise InputError(f"staff: expected a row for each of {' and '.join(ROLES)}.")
    return replace(department, notes=(*reader.notes, *notes, *own_rules.notes(department)))


def _from_history(
    stamps: Timestamps,
    may_be_a_week: bool,
    settings: dict[str, Any],
    given: set[str],
    own: dict[str, Any],
) -> tuple[Curve, list[str]]:
    """The arrivals, and notes. It also fills in the settings and tables that were not given."""
    by_triage = any(target.triage for target in own["targets"])
    if by_triage and stamps.unread_triage and "ccmu_shares" not in given:
        raise InputError(
            f"{stamps.label}, {stamps.unread_triage}: the targets need levels from 1 to 5. "
            "Write them so, or give the mix in the setting ccmu_shares."
        )
    days = WEEK if settings["horizon"] == WEEK else settings["days"]
    period = settings["period_minutes"]
    curve, day_cv, notes = mean_arrivals(stamps, None if may_be_a_week else days, period)
    measured = visits.summary(stamps.visits, DAYS.get(days, range(7)), settings["fit_from"])
    measured["day_cv"] = day_cv
    for table in ("observed", "fitted"):
        found = measured.pop(table)
        own[table] = own[table] or found
    taken = {name: value for name, value in measured.items() if value and name not in given}
    settings.update(taken)
    return curve, [*notes, *visits.in_words(taken)]


def _staff(
    reader: Reader, rows: list[Row], objective: str | None, menu: tuple[Choice, ...]
) -> tuple[Role, ...]:
    is_doubtful = reader.is_unread("shifts") or reader.set_aside("shifts")
    for row in rows:
        if row["hours"] is None and objective == WAIT:
            reader.mistake(row, "hours", "it needs a value, unless the objective is cost.")
        if not is_doubtful and not any(choice.role in (None, row["role"]) for choice in menu):
            for name in ("max_starts", "min_shift_hours", "max_shift_hours"):
                if row[name] is None:
                    reader.mistake(row, name, "it needs a value, unless a table lists the shifts.")
        shortest, longest = row["min_shift_hours"], row["max_shift_hours"]
        if None not in (shortest, longest) and shortest > longest:
            reader.mistake(row, "min_shift_hours", "it is more than max_shift_hours.")
    found = reader.unique(rows, "role")
    return tuple(Role(**found[role].values) for role in ROLES if role in found)


def _require_both_costs(reader: Reader, rows: list[Row]) -> None:
    """A blank is 1, which beside a real wage makes that role look free."""
    unpriced = [row for row in rows if row["hourly_cost"] is None]
    if len(unpriced) < len(rows):
        for row in unpriced:
            reader.mistake(row, "hourly_cost", "it needs a value, since the other role has one.")


def example(name: str = "weekend-4-12h") -> Department:
    """Read a department that comes with edsched.

    Parameters
    ----------
    name : str
        Such as ``weekend-4-12h``, ``weekend-8-8h``, ``weekday-4-12h``, ``large-200``, ``iowa``,
        ``iowa-targets`` or ``iowa-week``.

    Returns
    -------
    Department
        Iowa's arrivals are real, and the rest is invented.

    Raises
    ------
    InputError
        If there is no such example.

    Examples
    --------
    >>> from edsched import staffing
    >>> staffing.example("iowa-targets").objective
    'cost'
    """
    return read(bundled.example_folder("staffing", name))


def write(department: Department, destination: FilePath) -> None:
    """Save a department's tables.

    Parameters
    ----------
    department : Department
        From `read`, `example` or `generate`.
    destination : path
        A workbook if the name ends in .xlsx, and otherwise a folder.

    Raises
    ------
    InputError
        If that would overwrite anything.

    Examples
    --------
    >>> from edsched import staffing
    >>> department = staffing.example("weekend-4-12h")
    >>> staffing.write(department, "department.xlsx")
    """
    write_instance(department.tables(), TABLES, SETTINGS, destination)

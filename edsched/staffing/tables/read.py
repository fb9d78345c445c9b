"""Reading a department from its tables, and writing them again."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from edsched.core import bundled
from edsched.core.errors import InputError, one_of
from edsched.core.reading import cells, sources
from edsched.core.reading.datetimes import parse_time_zone
from edsched.core.reading.names import Names, names_in
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.sources import FilePath, Source
from edsched.core.wording import listed
from edsched.core.writing.instance_files import write_instance
from edsched.staffing.tables import defaults, demand, own_rules, read_flow
from edsched.staffing.tables.columns import (
    COST,
    DAYS,
    HISTORY,
    HORIZONS,
    HOURS_BY_WEEKDAYS,
    MAY_BE_A_DOCTOR,
    MOST_PATIENTS,
    MOST_ROLES,
    ROLES,
    SETTINGS,
    TABLES,
    WAIT,
    WEEK,
    papers_role,
    role_among,
)
from edsched.staffing.tables.history.daily_curve import mean_arrivals
from edsched.staffing.tables.history.log import visits
from edsched.staffing.tables.history.timestamps import Timestamps, read_timestamps
from edsched.staffing.tables.instance import Choice, Curve, Department, Role

_ALL_ALIKE = (0, 0, 1, 0, 0)  # shares of the five levels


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
    staff_rows, own = _own_tables(reader, settings, given)
    staff = _staff(reader, staff_rows, settings.get("objective"), own["shifts"])
    may_be_saved = not history and "service_cv" in reader.setting_rows  # `write` gives all settings
    if settings.get("objective") == COST and not may_be_saved:
        _require_every_cost(reader, staff_rows)
    rows = reader.rows("arrivals", HOURS_BY_WEEKDAYS)
    curve = None
    if not reader.set_aside("arrivals"):
        curve = demand.mean_curve(reader, rows, settings.get("open"))
    if history and rows:
        reader.finish(f"{history[0].label} and {rows[0].table} both give the demand. Keep one.")
    if len(history) == 1:
        renamed, zone = reader.renamed("history"), settings.get("time_zone")
        routes = [] if own["mix"] else [step.route for step in own["routes"]]
        try:
            stamps = read_timestamps(history[0], reader.date_order, renamed, zone, routes)
        except InputError as error:
            reader.finish(*error.mistakes)
    reader.finish()
    notes: list[str] = []
    may_be_a_week = not (horizon or days or given & {"horizon", "days"})
    if curve is None:
        curve, notes = _from_history(stamps, may_be_a_week, settings, given, own)
    if may_be_a_week and curve.days > 1:
        settings["horizon"] = WEEK
    if own["routes"]:
        notes += _settle_the_mix(own, settings, given)
    else:
        staff = tuple(role for name in ROLES for role in staff if role.role == name)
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
    elif len(staff) < len(ROLES) and not department.routes:
        raise InputError(f"staff: expected a row for each of {' and '.join(ROLES)}.")
    if mistakes := list(read_flow.mistakes(department)):
        raise InputError(*mistakes)
    if department.routes:
        notes += read_flow.notes(department)
    return replace(department, notes=(*reader.notes, *notes, *own_rules.notes(department)))


def _own_tables(
    reader: Reader, settings: dict[str, Any], given: set[str]
) -> tuple[list[Row], dict[str, Any]]:
    """The rows of ``staff``, and the tables that name its roles."""
    route_rows = reader.rows("routes")
    role: Callable[[str], str]
    if read_flow.has_rows(reader, "routes", route_rows):
        staff_rows = reader.rows("staff")
        if not read_flow.has_rows(reader, "staff", staff_rows):
            reader.finish(
                f"{reader.label('routes')} needs a table staff, with a row for each role."
            )
        roles = names_in(reader, "staff", staff_rows, "role", repeats=True)
        role = role_among([row["role"] for row in staff_rows]) if roles.whole else str
        _question_own_roles(reader, staff_rows)
    else:
        role, staff_rows = papers_role, reader.rows("staff", role=papers_role)
        roles = Names(reader, ROLES, "staff")
        for row in (row for row in staff_rows if row["service_minutes"] is None):
            problem = "it needs a value, unless a table routes gives the steps."
            reader.mistake(row, "service_minutes", problem)
    steps = read_flow.steps(reader, route_rows, roles)
    routes = names_in(reader, "routes", route_rows, "route", repeats=True)
    own = own_rules.read(reader, settings, given, role, routes)
    mix = read_flow.mix(reader, routes, steps)
    read_flow.question_unused_routes(reader, route_rows, mix)
    return staff_rows, {**own, "routes": steps, "mix": mix}


def _question_own_roles(reader: Reader, rows: list[Row]) -> None:
    if len(rows) > MOST_ROLES:
        reader.mistake(rows[-1], "role", f"there can be {MOST_ROLES} roles at most.")
    for row in rows:
        is_plain = cells.attempt(papers_role, row["role"])
        if row["doctor"] is None and MAY_BE_A_DOCTOR.search(row["role"]) and not is_plain:
            problem = f'does a step with "{row["role"]}" count as being seen? Write yes or no.'
            reader.mistake(row, "doctor", problem)
    if timed := [row for row in rows if row["service_minutes"]]:
        reader.note(timed[0], "service_minutes", "not used, since routes has each step's minutes.")
    for row in timed:
        row.values["service_minutes"] = None


def _settle_the_mix(own: dict[str, Any], settings: dict[str, Any], given: set[str]) -> list[str]:
    """With one route, everyone takes it. The paper's flow then has no more part."""
    notes, routes = [], list(dict.fromkeys(step.route for step in own["routes"]))
    if not own["mix"] and len(routes) > 1:
        raise InputError(
            f"Who takes which of the routes {listed(routes)}? Add a table mix with the columns "
            "triage, route and share, or a history with a column route."
        )
    if not own["mix"]:
        own["mix"] = read_flow.everyone_on(routes[0], settings["ccmu_shares"])
        given = given - {"ccmu_shares"}
        shares = ", ".join(f"{row.share:.1%} of level {row.triage}" for row in own["mix"])
        notes.append(f"With no table mix, everyone takes the one route: {shares}.")
    if unused := [name for name in read_flow.drop_the_papers_settings(settings) if name in given]:
        notes.append(f"With a table routes, these settings are not used: {listed(unused)}.")
    return notes


def _from_history(
    stamps: Timestamps,
    may_be_a_week: bool,
    settings: dict[str, Any],
    given: set[str],
    own: dict[str, Any],
) -> tuple[Curve, list[str]]:
    """The arrivals, and notes. It also fills in the settings and tables that were not given."""
    by_triage = any(target.triage for target in own["targets"])
    if by_triage and stamps.unread_triage and "ccmu_shares" not in given and not own["mix"]:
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
    if own["routes"]:
        taken.pop("ccmu_shares", None)
    if own["routes"] and not own["mix"]:
        shares = settings["ccmu_shares"]
        if not (measured.get("ccmu_shares") or "ccmu_shares" in given):
            shares = _ALL_ALIKE
            notes.append("The history has no triage levels, so every patient has level 3.")
            if by_triage:
                raise InputError(
                    f"{stamps.label}: the targets need triage levels, and it has none. Add a "
                    "column triage, or give a table mix."
                )
        own["mix"] = visits.mix(stamps.visits, DAYS.get(days, range(7)), shares)
        notes += visits.mix_in_words(own["mix"])
        settings["ccmu_shares"] = shares
    return curve, [*notes, *visits.in_words(taken)]


def _staff(
    reader: Reader, rows: list[Row], objective: str | None, menu: tuple[Choice, ...]
) -> tuple[Role, ...]:
    is_doubtful = reader.is_unread("shifts") or reader.set_aside("shifts")
    for row in rows:
        if row["hours"] is None and objective == WAIT:
            reader.mistake(row, "hours", "it needs a value, unless the objective is cost.")
        if not is_doubtful and not any(choice.role in (None, row["role"]) for choice in menu):
            otherwise = (
                f"a row of shifts is for {row['role']}" if menu else "a table lists the shifts"
            )
            for name in ("max_starts", "min_shift_hours", "max_shift_hours"):
                if row[name] is None:
                    reader.mistake(row, name, f"it needs a value, unless {otherwise}.")
        shortest, longest = row["min_shift_hours"], row["max_shift_hours"]
        if None not in (shortest, longest) and shortest > longest:
            reader.mistake(row, "min_shift_hours", "it is more than max_shift_hours.")
    found = reader.unique(rows, "role", lambda row: cells.fold(row["role"]).replace("_", ""))
    staff = []
    for row in found.values():
        row.values["service_minutes"] = row["service_minutes"] or 0.0
        staff.append(Role(**row.values, place=f"{row.table}, row {row.number}"))
    return tuple(staff)


def _require_every_cost(reader: Reader, rows: list[Row]) -> None:
    """A blank is 1, which beside a real wage makes that role look free."""
    unpriced = [row for row in rows if row["hourly_cost"] is None]
    if len(unpriced) < len(rows):
        for row in unpriced:
            reader.mistake(row, "hourly_cost", "it needs a value, since another role has one.")


def example(name: str = "weekend-4-12h") -> Department:
    """Read a department that comes with edsched.

    Parameters
    ----------
    name : str
        Such as ``weekend-4-12h``, ``weekend-8-8h``, ``weekday-4-12h``, ``large-200``, ``iowa``,
        ``iowa-targets``, ``iowa-week`` or ``iowa-routes``.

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

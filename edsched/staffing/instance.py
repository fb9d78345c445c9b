"""Tables in; a frozen, validated department out."""

import math
import os
from dataclasses import dataclass, field, fields, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edsched.core import files, finding
from edsched.core.cells import squash
from edsched.core.clock import DAY, format_time
from edsched.core.columns import frames
from edsched.core.errors import InputError, one_of
from edsched.core.headers import find_header, spellings
from edsched.core.sources import FilePath, Sheet, Source, filled, open_one, open_sheets
from edsched.core.tables import Reader, Row
from edsched.core.template import write_instance
from edsched.staffing.columns import (
    HISTORY,
    MOST_PATIENTS,
    NURSE,
    PHYSICIAN,
    POISSON,
    ROLES,
    SETTINGS,
    TABLES,
)
from edsched.staffing.history import DAYS, Curve, mean_day
from edsched.staffing.layout import has_date
from edsched.staffing.timestamps import read_timestamps

_USUAL_LOAD = 0.77  # the share of their hours that default staff spend with patients


@dataclass(frozen=True)
class Role:
    role: str
    hours: float
    max_starts: int
    min_shift_hours: float
    max_shift_hours: float
    service_minutes: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Department:
    """A staffing instance. Its other fields are its settings. To change one, edit its ``tables()``
    and ``read`` them."""

    arrivals: Curve
    staff: tuple[Role, ...]  # physicians, then nurses
    day_starts: int
    period_minutes: int
    exam_share: float
    exam_minutes: int
    horizon: str
    capacity_law: str = POISSON
    days: str
    scenarios: int | None
    ccmu_shares: tuple[float, ...]
    blood_share: float
    blood_minutes: float
    vital_minutes: float
    admin_per_patient: float
    admin_minutes: float
    service_law: str
    service_cv: float
    notes: tuple[str, ...] = field(default=(), compare=False)

    @property
    def periods(self) -> int:
        return DAY // self.period_minutes

    def mean_arrivals(self, step: int | None = None) -> NDArray[np.float64]:
        """Mean arrivals in each period, or each ``step`` minutes, from ``day_starts`` on."""
        curve = self.arrivals
        by_minute = np.repeat(curve.patients, curve.step) / curve.step
        from_start = np.roll(by_minute, curve.first - self.day_starts)
        return from_start.reshape(-1, step or self.period_minutes).sum(axis=1)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The department as the tables that ``read`` takes. A history has become ``arrivals``."""
        curve = self.arrivals
        settings = {column.name: getattr(self, column.name) for column in SETTINGS} | {
            "day_starts": format_time(self.day_starts),
            "scenarios": self.scenarios or "",
            "ccmu_shares": "|".join(map(str, self.ccmu_shares)),
        }
        if self.capacity_law == POISSON:  # so that a stored instance keeps its hash
            del settings["capacity_law"]
        rows: dict[str, list[tuple[Any, ...]]] = {
            "arrivals": [
                (format_time(curve.first + n * curve.step), p) for n, p in enumerate(curve.patients)
            ],
            "staff": [tuple(getattr(role, f.name) for f in fields(role)) for role in self.staff],
            "settings": list(settings.items()),
        }
        return frames(rows, TABLES)

    def __repr__(self) -> str:
        hours = " and ".join(f"{role.hours:g} {role.role}" for role in self.staff)
        patients = sum(self.arrivals.patients)
        return f"Department({patients:.1f} patients a day, {hours} hours, {self.horizon})"


def read(source: Source | pd.DataFrame, *, days: str | None = None) -> Department:
    """Read a folder of CSV files, a workbook or a dict of DataFrames, or a history alone.

    A history alone gets default staff in proportion to its demand, which ``notes`` states.

    Args:
        days: ``all``, ``weekdays`` or ``weekends`` of a history, in place of the setting.

    Raises:
        InputError: With every mistake found, each by table, row and column.
    """
    sheets, alone = _sheets(source)
    history = finding.sheets_by_table(sheets, TABLES | {"history": HISTORY})["history"]
    reader = Reader(sheets)
    has_staff = any(squash(sheet.name) == "staff" for sheet in sheets)
    optional = {"staff": (alone or bool(history)) and not has_staff, "arrivals": bool(history)}
    tables = {name: replace(t, optional=optional.get(name, True)) for name, t in TABLES.items()}
    reader.load(tables | {"history": HISTORY}, read_apart=["history"] if len(history) == 1 else [])
    settings = reader.settings(SETTINGS)
    settings |= {"days": one_of("days", days, DAYS)} if days else {}
    staff = _staff(reader, reader.rows("staff"))
    rows = reader.rows("arrivals")
    curve = None if reader.set_aside("arrivals") else _curve(reader, rows)
    if history and rows:
        reader.finish(f"{history[0].label} and {rows[0].table} both give the demand. Keep one.")
    try:
        if len(history) == 1:
            stamps = read_timestamps(history[0], reader.date_order, reader.renamed("history"))
    except InputError as error:
        reader.finish(*error.mistakes)
    reader.finish()
    notes: list[str] = []
    if curve is None:
        curve, notes = mean_day(stamps, settings["days"], settings["period_minutes"])
    if not 0 < (patients := sum(curve.patients)) <= MOST_PATIENTS:
        raise InputError(
            f"arrivals: {patients:,.0f} patients a day. Expected above 0, up to {MOST_PATIENTS:,}."
        )
    if not staff:
        staff = usual_staff(patients, settings["exam_share"])
        notes.append(
            f"With no staff table, we assumed {staff[0].hours:g} physician hours and "
            f"{staff[1].hours:g} nurse hours a day, in shifts of 6 to 12 h with at most 6 start "
            "times, and 30 min for each service. See edsched example staffing to give your own."
        )
    elif len(staff) < len(ROLES):
        raise InputError(f"staff: expected a row for each of {' and '.join(ROLES)}.")
    if settings["exam_minutes"] % settings["period_minutes"] or not settings["exam_minutes"]:
        notes.append("The period model rounds exam_minutes up to whole periods, at least one.")
    return Department(arrivals=curve, staff=staff, notes=(*reader.notes, *notes), **settings)


def _sheets(source: Source | pd.DataFrame) -> tuple[list[Sheet], bool]:
    """The tables, and whether the source is one table of demand and nothing else."""
    is_file = isinstance(source, str | os.PathLike) and Path(source).expanduser().is_file()
    if not is_file and not isinstance(source, pd.DataFrame):
        return open_sheets(source), False
    sheets = open_one("history", source)  # type: ignore[arg-type]
    if len(sheets) > 1:
        return sheets, False
    columns = TABLES["arrivals"].columns
    first_rows = filled(sheets[0].label, islice(sheets[0].load(spellings(columns)).rows, 30))
    header = find_header(first_rows, TABLES["arrivals"], {})
    dated = any(
        has_date(cell) for _, row in first_rows[header.at if header else 0 :] for cell in row
    )
    is_curve = header and len(header.positions) == len(columns) and not dated
    return [replace(sheets[0], name="arrivals" if is_curve else "history")], True


def _staff(reader: Reader, rows: list[Row]) -> tuple[Role, ...]:
    for row in rows:
        if row["min_shift_hours"] > row["max_shift_hours"]:
            reader.mistake(row, "min_shift_hours", "it is more than max_shift_hours.")
    found = reader.unique(rows, "role")
    return tuple(Role(**found[role].values) for role in ROLES if role in found)


def _curve(reader: Reader, rows: list[Row]) -> Curve | None:
    if not rows:
        return None
    rows = sorted(
        reader.unique(rows, "time", shown=format_time).values(), key=lambda row: row["time"]
    )
    times = [row["time"] for row in rows]
    gaps = np.diff([*times, times[0] + DAY])
    for row, gap in zip(rows, gaps, strict=True):
        if gap != gaps.min():
            expected = format_time((row["time"] + gaps.min()) % DAY)
            problem = f"no row for {expected} follows. Give one whole day, in even steps."
            reader.mistake(row, "time", problem)
    return Curve(times[0], tuple(row["patients"] for row in rows))


def usual_staff(patients: float, exam_share: float) -> tuple[Role, ...]:
    """Hours that leave staff about as busy as in the paper, and always allow cover."""
    services = {PHYSICIAN: patients * (1 + exam_share), NURSE: patients}
    hours = {role: max(30, math.ceil(count / 2 / _USUAL_LOAD)) for role, count in services.items()}
    return tuple(Role(role, float(hours[role]), 6, 6.0, 12.0, 30.0) for role in ROLES)


def example(name: str = "weekend-4-12h") -> Department:
    """A bundled department: ``weekend-4-12h``, ``weekend-8-8h``, ``weekday-4-12h``, ``large-200``
    or ``iowa``."""
    return read(files.example_folder("staffing", name))


def write(department: Department, destination: FilePath) -> None:
    """Save it: as a workbook if the name ends in .xlsx, else as a folder. Never overwrites."""
    write_instance(department.tables(), TABLES, SETTINGS, destination)

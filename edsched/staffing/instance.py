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

from edsched.core import cells, clock, files
from edsched.core.cells import fold
from edsched.core.clock import DAY, format_time
from edsched.core.errors import InputError, one_of
from edsched.core.sources import FilePath, Sheet, Source, as_text, open_one, open_sheets
from edsched.core.tables import SETTINGS, Column, Reader, Row, frames
from edsched.staffing.history import DAYS, Curve, mean_day
from edsched.staffing.timestamps import has_date, read_timestamps

ROLES = PHYSICIAN, NURSE = "physician", "nurse"
HORIZONS = CYCLIC, SINGLE_DAY = "cyclic", "single_day"
LAWS = EXPONENTIAL, LOGNORMAL = "exponential", "lognormal"
MOST_PATIENTS = 5_000  # in a day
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
        settings = {column.name: getattr(self, column.name) for column in _SETTINGS} | {
            "day_starts": format_time(self.day_starts),
            "scenarios": self.scenarios or "",
            "ccmu_shares": "|".join(map(str, self.ccmu_shares)),
        }
        rows: dict[str, list[tuple[Any, ...]]] = {
            "arrivals": [
                (format_time(curve.first + n * curve.step), p) for n, p in enumerate(curve.patients)
            ],
            "staff": [tuple(getattr(role, f.name) for f in fields(role)) for role in self.staff],
            "settings": list(settings.items()),
        }
        return frames(rows, _COLUMNS)

    def __repr__(self) -> str:
        hours = " and ".join(f"{role.hours:g} {role.role}" for role in self.staff)
        patients = sum(self.arrivals.patients)
        return f"Department({patients:.1f} patients a day, {hours} hours, {self.horizon})"


def _real(least: float, most: float) -> Any:
    return lambda text: float(cells.number(least, most)(text))


def _period(text: str) -> int:
    if DAY % (minutes := cells.whole(5, 720)(text)):
        raise ValueError("does not divide a day into equal periods.")
    return minutes


def _shares(text: str) -> tuple[float, ...]:
    shares = tuple(map(_real(0, 1), cells.names(text)))
    if len(shares) != 5 or not math.isclose(sum(shares), 1, abs_tol=0.005):
        raise ValueError("is not five shares, separated by |, that add up to 1.")
    return shares


_SETTINGS = (
    Column("day_starts", clock.parse_time_of_day, 5 * 60 + 30),
    Column("period_minutes", _period, 30),
    Column("exam_share", _real(0, 1), 0.25),
    Column("exam_minutes", cells.whole(0, DAY), 60),
    Column("horizon", cells.keyword(*HORIZONS), CYCLIC),
    Column("days", cells.keyword(*DAYS), "all"),
    Column("scenarios", cells.whole(1, 100_000), None),
    Column("ccmu_shares", _shares, (0.3, 0.55, 0.1276, 0.0179, 0.0045)),
    Column("blood_share", _real(0, 1), 0.55),
    Column("blood_minutes", _real(0, DAY), 10.0),
    Column("vital_minutes", _real(0, DAY), 60.0),
    Column("admin_per_patient", _real(0, 20), 1.0),
    Column("admin_minutes", _real(0, DAY), 5.0),
    Column("service_law", cells.keyword(*LAWS), EXPONENTIAL),
    Column("service_cv", _real(0, 10), 0.5),
)
_COLUMNS = {
    "arrivals": (
        Column("time", clock.parse_time_of_day),
        Column("patients", _real(0, MOST_PATIENTS)),
    ),
    "staff": (
        Column("role", cells.keyword(*ROLES)),
        Column("hours", _real(0, 10_000)),
        Column("max_starts", cells.whole(0, 1_000)),
        Column("min_shift_hours", _real(0, 24)),
        Column("max_shift_hours", _real(0, 24)),
        Column("service_minutes", _real(1, DAY)),
    ),
    "settings": SETTINGS,
}


def read(source: Source | pd.DataFrame, *, days: str | None = None) -> Department:
    """Read a folder of CSV files, a workbook or a dict of DataFrames, or a history alone.

    A history alone gets default staff in proportion to its demand, which ``notes`` states.

    Args:
        days: ``all``, ``weekdays`` or ``weekends`` of a history, in place of the setting.

    Raises:
        InputError: With every mistake found, each by table, row and column.
    """
    sheets, alone = _sheets(source)
    history = [sheet for sheet in sheets if fold(sheet.name) == "history"]
    reader = Reader([sheet for sheet in sheets if sheet not in history])
    reader.load(_COLUMNS, optional=["settings", *["staff"] * alone, *["arrivals"] * len(history)])
    settings = reader.settings(_SETTINGS)
    settings |= {"days": one_of("days", days, DAYS)} if days else {}
    staff = _staff(reader, reader.rows("staff", _COLUMNS["staff"]))
    rows = reader.rows("arrivals", _COLUMNS["arrivals"])
    reader.finish()
    if history and rows:
        raise InputError(f"{history[0].label} and {rows[0].table} both give the demand. Keep one.")
    if history:
        stamps = read_timestamps(history[0], reader.date_order)
        curve, notes = mean_day(stamps, settings["days"], settings["period_minutes"])
    else:
        curve, notes = _curve(reader, rows), []
    if not 0 < (patients := sum(curve.patients)) <= MOST_PATIENTS:
        raise InputError(
            f"arrivals: {patients:,.0f} patients a day. Expected above 0, up to {MOST_PATIENTS:,}."
        )
    if alone:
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
    first_rows = islice(sheets[0].load(["time", "patients"]).rows, 30)
    texts = {as_text(cell) for _, row in first_rows for cell in row}
    is_curve = {"time", "patients"} <= set(map(fold, texts)) and not any(map(has_date, texts))
    return [replace(sheets[0], name="arrivals" if is_curve else "history")], True


def _staff(reader: Reader, rows: list[Row]) -> tuple[Role, ...]:
    for row in rows:
        if row["min_shift_hours"] > row["max_shift_hours"]:
            reader.mistake(row, "min_shift_hours", "it is more than max_shift_hours.")
    found = reader.unique(rows, "role")
    return tuple(Role(**found[role].values) for role in ROLES if role in found)


def _curve(reader: Reader, rows: list[Row]) -> Curve:
    rows = sorted(
        reader.unique(rows, "time", shown=format_time).values(), key=lambda row: row["time"]
    )
    reader.finish()
    times = [row["time"] for row in rows]
    gaps = np.diff([*times, times[0] + DAY])
    for row, gap in zip(rows, gaps, strict=True):
        if gap != gaps.min():
            expected = format_time((row["time"] + gaps.min()) % DAY)
            problem = f"no row for {expected} follows. Give one whole day, in even steps."
            reader.mistake(row, "time", problem)
    reader.finish()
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
    files.write_tables(department.tables(), destination)

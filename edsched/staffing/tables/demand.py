"""Finding the table that gives the demand, and reading it where it is a curve of mean arrivals."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from edsched.core.clock import DAY, WEEKDAYS, format_time
from edsched.core.errors import InputError
from edsched.core.reading import sources
from edsched.core.reading.layout.grids import read_grid
from edsched.core.reading.layout.headers import cell, find_header, spellings
from edsched.core.reading.numbers import figure
from edsched.core.reading.reader import Reader, Row
from edsched.core.reading.schema import FOR_INFORMATION
from edsched.core.reading.sources import Sheet, Source, open_one, open_sheets
from edsched.core.wording import listed
from edsched.staffing.tables import periods
from edsched.staffing.tables.columns import HISTORY, HOURS_BY_WEEKDAYS, TABLES, Hours
from edsched.staffing.tables.history import shapes
from edsched.staffing.tables.history.arrival_columns import TITLES, has_date, is_dated_throughout
from edsched.staffing.tables.instance import Curve

_ARRIVALS = TABLES["arrivals"]
_FIRST_ROWS = 60  # from which a table or a column is judged
_NO_MEAN = re.compile(r"(?i)week(?!day|end)|month|year|annual|total|\bsum\b|%|percent|share")
_A_STATISTIC = re.compile(
    r"(?i)\b(sd|se|std|stdev|var|variance|cv|ci|min|max|median|p\d\d|n|days|id|no|row|index)\b"
    r"|deviation|percent|%|share|cumul|unnamed|^column \d"
)
_AN_HOUR = re.compile(r"(?i)(per|/|\ban)[ _]?(hour|hr|h)\b|hourly")


def open_tables(source: Source | pd.DataFrame) -> tuple[list[Sheet], bool]:
    """The tables, and whether the demand was known only by its cells. It is then given our name."""
    is_file = isinstance(source, str | os.PathLike) and Path(source).expanduser().is_file()
    is_one = is_file or isinstance(source, pd.DataFrame)
    sheets = open_one("history", source) if is_one else open_sheets(source)  # type: ignore[arg-type]
    if is_one and len(sheets) == 1:
        return [replace(sheets[0], name=_kind(sheets[0]) or "history")], True
    named = sources.sheets_by_table(sheets, TABLES | {"history": HISTORY})
    others = [sheet for sheet in sheets if not any(sheet in own for own in named.values())]
    others = [sheet for sheet in others if not sheet.is_set_aside]
    if named["history"] and others:
        top = _first_rows(named["history"][0])[:1]
        found = [named["history"][0], *(s for s in others if top and _first_rows(s)[:1] == top)]
        _require_one(found)
    elif len(named["arrivals"]) == 1 and _kind(named["arrivals"][0]) == "history":
        if not named["history"]:
            return _renamed(sheets, named["arrivals"][0], "history"), True
    elif not named["arrivals"] and not named["history"]:
        found = [sheet for sheet in others if _kind(sheet)]
        _require_one(found)
        if found:
            return _renamed(sheets, found[0], _kind(found[0])), True
    return sheets, False


def _require_one(found: Sequence[Sheet]) -> None:
    if len(found) > 1:
        raise InputError(
            f"{found[0].label} and {found[1].label} both have arrivals. Put all the rows that "
            "count in one table, named history, or arrivals if it has the means of a day."
        )


def _renamed(sheets: list[Sheet], one: Sheet, name: str) -> list[Sheet]:
    return [replace(sheet, name=name) if sheet is one else sheet for sheet in sheets]


def _first_rows(sheet: Sheet) -> list[tuple[int, list[str]]]:
    return sheet.first_rows(spellings(_ARRIVALS.columns, TITLES), _FIRST_ROWS)


def _kind(sheet: Sheet) -> str:
    """``arrivals`` or ``history``, if its cells say so, or nothing."""
    rows = _first_rows(sheet)
    texts = [row for _, row in rows]
    apart = shapes.parts_apart(texts)
    if is_dated_throughout(texts) or (apart and "year" in apart[1]):
        return "history"
    header = find_header(rows, _ARRIVALS, {})
    if header and "time" in header.positions:
        below = texts[header.at + 1 :]
        if "patients" in header.positions or _is_a_day(below, header.positions["time"]):
            is_dated = any(has_date(text) for row in texts[header.at :] for text in row)
            return "history" if is_dated else "arrivals"
    is_a_week = len(rows) > 7 and not any(has_date(text) for row in texts[3:] for text in row)
    return "arrivals" if is_a_week and read_grid(rows, HOURS_BY_WEEKDAYS, ()) else ""


def _is_a_day(body: list[list[str]], place: int) -> bool:
    """Whether a column starts with times at even steps."""
    with suppress(ValueError):
        steps = np.diff([periods.hour_or_time(cell(row, place)) for row in body[:6]]) % DAY
        return len(steps) > 1 and len({*steps}) == 1 and steps[0] > 0
    return False


def mean_curve(reader: Reader, rows: list[Row], opens: Hours | None) -> Curve | None:
    """From the rows of the table ``arrivals``, in the sense that its titles give them."""
    if not rows:
        return None
    header = reader.headers.get("arrivals")
    titles = {name: header.titles[n] for name, n in header.positions.items()} if header else {}
    times = sorted({row["time"] for row in rows})
    step = int(np.diff(times).min(initial=DAY))
    opens_at_24 = [row["time"] for row in rows[:2]] == [DAY, times[0]]  # which then means 00:00
    first = 0 if opens_at_24 else times[0]
    are_ends = periods.are_ends(first, times[-1], titles.get("time", "")) and step < DAY
    if are_ends:
        reader.notes.append(f"{rows[0].table}: {periods.READ_AS_ENDS}")
    for row in rows:
        row.values["time"] = (row["time"] - step if are_ends else row["time"]) % DAY
    for other, texts in unread_columns(reader, "arrivals").items():
        is_numeric = all(figure(text) is not None for text in texts)
        if is_numeric and not _A_STATISTIC.search(other.replace("_", " ")):
            reader.mistake(
                rows[0],
                other,
                f'are these more patients than those in "{titles["patients"]}"? If so, add them to '
                f'that column and delete this one. If not, end its title with "{FOR_INFORMATION}".',
            )
    curve = _curve(reader, rows, opens)
    title = titles.get("patients", "")
    is_mapped = title.casefold() in reader.renamed("arrivals")
    if _NO_MEAN.search(title) and not is_mapped:
        reader.mistake(rows[0], title, "expected the mean patients in each step of one day.")
    if re.search("(?i)utc", titles.get("time", "")):
        reader.mistake(rows[0], titles["time"], "expected the times on the department's clocks.")
    if curve is None or curve.step == 60:
        return curve
    if _AN_HOUR.search(title):
        return curve._replace(patients=tuple(x * curve.step / 60 for x in curve.patients))
    if "rate" in title.casefold() and not is_mapped:
        reader.mistake(
            rows[0],
            title,
            f"is that patients in an hour, or in each step of {curve.step} minutes? Name the "
            "column patients_per_hour, or else patients.",
        )
    return curve


def unread_columns(reader: Reader, table: str) -> dict[str, list[str]]:
    """By title, the first cells of each column that is none of ours. A grid has no such columns."""
    header = reader.headers.get(table)
    needed = {column.name for column in TABLES[table].columns if column.must_be_there}
    if header is None or not needed <= header.positions.keys():
        return {}
    first = {cell(header.titles, n): texts[: _FIRST_ROWS - 1] for n, texts in header.unread.items()}
    return {title: [*filter(None, texts)] for title, texts in first.items() if title and any(texts)}


def _curve(reader: Reader, rows: list[Row], opens: Hours | None) -> Curve | None:
    """One day, unless the rows name different days."""
    if len({row["day"] for row in rows}) < 2:
        named = rows[0]["day"]
        if 0 < len(named) < len(WEEKDAYS):
            only = listed(WEEKDAYS[day] for day in named)
            reader.notes.append(f"{rows[0].table}: the rows for {only} stand for every day.")
        return _day(reader, rows, opens)
    week = [
        _day(reader, [row for row in rows if n in (row["day"] or [n])], opens) for n in range(7)
    ]
    for name, day in zip(WEEKDAYS, week, strict=True):
        if day is None:
            reader.mistake(rows[-1], "day", f"no row is for {name}. Give the whole week.")
        elif week[0] and (day.first, day.step) != (week[0].first, week[0].step):
            reader.mistake(rows[-1], "time", f"{name} has other times than Monday.")
    patients = tuple(mean for day in week if day for mean in day.patients)
    return Curve(week[0].first, patients, len(week)) if week[0] else None


def _day(reader: Reader, rows: list[Row], opens: Hours | None) -> Curve | None:
    """Steps that begin while it is closed may be left out."""
    if not rows:
        return None
    by_time = reader.unique(rows, "time", shown=format_time)
    rows = [by_time[time] for time in sorted(by_time)]
    given = {row["time"]: row["patients"] for row in rows}
    gaps = np.diff([*given, min(given) + DAY]).tolist()
    step = min(gaps)
    for row, gap in zip(rows, gaps, strict=True):
        for time in range(row["time"] + step, row["time"] + gap, step):
            if gap % step or not opens or (time - opens.start) % DAY < opens.minutes:
                problem = f"no row for {format_time(time % DAY)} follows."
                reader.mistake(row, "time", f"{problem} Give one whole day, in even steps.")
                break
    first = min(given) % step
    return Curve(first, tuple(given.get(t, 0.0) for t in range(first, DAY, step)))

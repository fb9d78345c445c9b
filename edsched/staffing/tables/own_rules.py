"""Reading what a department adds to the paper: its shifts, its targets and its real times."""

from collections.abc import Callable, Container, Iterator
from operator import itemgetter
from typing import Any

import numpy as np

from edsched.core.clock import DAY, format_time
from edsched.core.reading import cells
from edsched.core.reading.names import Names
from edsched.core.reading.reader import Reader, Row
from edsched.core.wording import listed
from edsched.staffing.tables.columns import (
    ARRIVAL,
    COST,
    NO_FIT,
    TREATED,
    WAIT,
    Hours,
    names_a_role,
    or_everyone,
)
from edsched.staffing.tables.defaults import PERIODS
from edsched.staffing.tables.demand import unread_columns
from edsched.staffing.tables.instance import Choice, Department, Fitted, Observed, Target
from edsched.staffing.tables.schedule import hours_of


def read(
    reader: Reader,
    settings: dict[str, Any],
    given: Container[str],
    role: Callable[[str], str],
    routes: Names,
) -> dict[str, Any]:
    """The four tables. Those of the grid's ``settings`` that are not ``given`` follow them."""
    rows = reader.rows("shifts", role=or_everyone(role))
    for title, texts in unread_columns(reader, "shifts").items():
        if rows and all(names_a_role(text) or cells.attempt(role, text) for text in texts):
            reader.mistake(rows[0], title, "it says who works a shift. Name that column role.")
    menu = _menu(reader, rows)
    spans = [(row, "start", choice.hours) for row, choice in zip(rows, menu, strict=True)]
    if settings.get("open"):
        spans.append((reader.setting_rows["open"], "open", settings["open"]))
    if spans and {"period_minutes", "day_starts"} <= settings.keys():
        _fit_the_grid(reader, spans, settings, given)
    return {
        "shifts": tuple(menu),
        "targets": _targets(reader, routes),
        "observed": tuple(Observed(**row.values) for row in reader.rows("observed")),
        "fitted": _fitted(reader, settings.get("fit_from", ARRIVAL)),
    }


def _menu(reader: Reader, rows: list[Row]) -> list[Choice]:
    menu = []
    first: dict[tuple[str | None, Hours], Row] = {}
    for row in rows:
        hours, rest = hours_of(reader, row), row["break_minutes"] or None
        same = first.setdefault((row["role"], hours), row)
        if rest and 2 * rest > hours.minutes:
            reader.mistake(row, "break_minutes", "it is longer than the second half of the shift.")
        elif rest != (same["break_minutes"] or None):
            reader.mistake(row, "break_minutes", f"row {same.number} gives this shift another.")
        menu.append(Choice(row["shift"], row["role"], hours, rest))
    return menu


def _targets(reader: Reader, routes: Names) -> tuple[Target, ...]:
    rows = reader.rows("targets")
    for row in rows:
        if row["measure"] == TREATED and row["minutes"] is not None:
            reader.mistake(row, "minutes", "treated has no limit. For one, the measure is seen.")
        elif row["measure"] != TREATED and row["minutes"] is None:
            reader.mistake(row, "minutes", "the cell is blank, and needs a value.")
        if row["route"]:
            row.values["route"] = routes.find(row, "route")
    about = itemgetter("measure", "triage", "minutes", "route")
    return tuple(Target(**row.values) for row in reader.unique(rows, "measure", about).values())


def _fitted(reader: Reader, since: str) -> tuple[Fitted, ...]:
    rows = reader.unique(reader.rows("fitted"), "triage", itemgetter("triage", "route"))
    if since == NO_FIT:
        return ()
    for row in rows.values():
        if (None, None) not in rows:
            reader.mistake(row, "triage", "one row must leave it blank, for all other patients.")
        elif row["since"] != since:
            problem = f"fit_from is {since} in settings. For another fit, read the log again."
            reader.mistake(row, "since", problem)
    return tuple(Fitted(**row.values) for row in rows.values())


def _fit_the_grid(
    reader: Reader,
    spans: list[tuple[Row, str, Hours]],
    settings: dict[str, Any],
    given: Container[str],
) -> None:
    """Choose the longest period, and the nearest start of day, on which all spans lie."""
    period, zero = settings["period_minutes"], settings["day_starts"]
    steps = [period] if "period_minutes" in given else [n for n in PERIODS if period % n == 0]

    def off(step: int, start: int) -> list[tuple[Row, str, Hours]]:
        return [one for one in spans if (one[2].start - start) % step or one[2].minutes % step]

    for step in steps:
        start = zero if "day_starts" in given else zero + (spans[0][2].start - zero) % step
        if not off(step, start):
            settings |= {"period_minutes": step, "day_starts": start}
            if (step, start) != (period, zero):
                grid = f"period_minutes is {step} and day_starts {format_time(start)}"
                reader.notes.append(f"To fit your times, {grid}.")
            return
    for row, column, hours in off(steps[-1], zero):
        problem = f"{hours} is off the {steps[-1]}-minute grid from {format_time(zero)}."
        reader.mistake(row, column, f"{problem} Round it, or change period_minutes or day_starts.")


def notes(department: Department) -> Iterator[str]:
    """What the user may not expect of their tables."""
    period = department.period_minutes
    if department.objective == WAIT:
        if department.is_beyond_the_period_model:
            yield "With routes or breaks, the objective is the mean wait in the simulation."
        elif department.exam_minutes % period or not department.exam_minutes:
            yield "The period model rounds exam_minutes up to whole periods, at least one."
        if department.targets:
            yield "The objective is wait, so the targets are reported, and not aimed at."
    if department.objective == COST and not department.targets:
        yield "With no targets table, the plan has only the staff that the rules and max_busy ask."
    for target in department.targets:
        if not any(map(target.is_about, department.flow.patients)):
            yield f"There are no such patients, so any plan meets {target}."
        elif target.measure == TREATED and not department.patience_minutes:
            yield f"With no patience_minutes nobody leaves unseen, so any plan meets {target}."
    unpriced = [role.role for role in department.staff if role.hourly_cost is None]
    if department.objective == COST and len(unpriced) == 1:
        yield f"A {unpriced[0]} has no hourly_cost, and so costs 1 an hour."
    if department.fitted:
        yield (
            "The simulated stays are a fit to the real ones. Those include any wait for a ward, so "
            "boarding_minutes is not added."
        )
    apart = [role for role in department.roles if not department.hands_over(role)]
    if apart and department.handover is None:
        who = listed(f"{role}s" for role in apart) if apart[2:] else "s and ".join(apart) + "s"
        yield f"The listed shifts do not all overlap, so {who} need no handover."
    for role in department.staff:
        least, most = role.min_shift_hours or 0, role.max_shift_hours or 24
        out = [str(x) for x in department.menu(role.role) if not least <= x.minutes / 60 <= most]
        if out:
            yield f"The shift lengths in staff keep a {role.role} from working {listed(out)}."
    if department.open:
        rates = department.mean_arrivals(step=1)
        since = (department.day_starts + np.arange(len(rates)) - department.open.start) % DAY
        early = rates[since >= department.open.minutes].sum() / department.cycle
        if early:
            yield f"{early:.1f} patients a day arrive while it is closed, and wait until it opens."

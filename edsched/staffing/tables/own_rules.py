"""Reading what a department adds to the paper: its shifts, its targets and its real times."""

from collections.abc import Container, Iterator
from typing import Any

import numpy as np

from edsched.core.clock import DAY, format_time
from edsched.core.reading.reader import Reader, Row
from edsched.core.wording import listed
from edsched.staffing.tables.columns import ARRIVAL, COST, NO_FIT, ROLES, WAIT, Hours, names_a_role
from edsched.staffing.tables.defaults import PERIODS
from edsched.staffing.tables.demand import unread_columns
from edsched.staffing.tables.instance import Choice, Department, Fitted, Observed, Target
from edsched.staffing.tables.schedule import hours_of


def read(reader: Reader, settings: dict[str, Any], given: Container[str]) -> dict[str, Any]:
    """The four tables. Those of the grid's ``settings`` that are not ``given`` follow them."""
    rows = reader.rows("shifts")
    for title, texts in unread_columns(reader, "shifts").items():
        if rows and all(map(names_a_role, texts)):
            reader.mistake(rows[0], title, "it says who works a shift. Name that column role.")
    menu = [Choice(row["shift"], row["role"], hours_of(reader, row)) for row in rows]
    spans = [(row, "start", choice.hours) for row, choice in zip(rows, menu, strict=True)]
    if settings.get("open"):
        spans.append((reader.setting_rows["open"], "open", settings["open"]))
    if spans and {"period_minutes", "day_starts"} <= settings.keys():
        _fit_the_grid(reader, spans, settings, given)
    targets = reader.unique(
        reader.rows("targets"), "measure", lambda r: (r["measure"], r["triage"], r["minutes"])
    )
    return {
        "shifts": tuple(menu),
        "targets": tuple(Target(**row.values) for row in targets.values()),
        "observed": tuple(Observed(**row.values) for row in reader.rows("observed")),
        "fitted": _fitted(reader, settings.get("fit_from", ARRIVAL)),
    }


def _fitted(reader: Reader, since: str) -> tuple[Fitted, ...]:
    rows = reader.unique(reader.rows("fitted"), "triage")
    if since == NO_FIT:
        return ()
    for row in rows.values():
        if None not in rows:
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
        if department.exam_minutes % period or not department.exam_minutes:
            yield "The period model rounds exam_minutes up to whole periods, at least one."
        if department.targets:
            yield "The objective is wait, so the targets are reported, and not aimed at."
    if department.objective == COST and not department.targets:
        yield "With no targets table, the plan has only the staff that the rules and max_busy ask."
    for target in department.targets:
        if target.triage and not department.ccmu_shares[-target.triage]:
            yield f"No patient has triage {target.triage}, so any plan meets {target}."
    unpriced = [role.role for role in department.staff if role.hourly_cost is None]
    if department.objective == COST and len(unpriced) == 1:
        yield f"A {unpriced[0]} has no hourly_cost, and so costs 1 an hour."
    if department.fitted:
        yield (
            "The simulated stays are a fit to the real ones. Those include any wait for a ward, so "
            "boarding_minutes is not added."
        )
    apart = [role for role in ROLES if not department.hands_over(role)]
    if apart and department.handover is None:
        who = " and ".join(f"{role}s" for role in apart)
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

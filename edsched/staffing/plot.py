"""The picture of a plan."""

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from edsched.core.clock import DAY, WEEKDAYS, format_time
from edsched.core.drawing import style
from edsched.core.drawing.canvas import canvas, inches_of
from edsched.core.drawing.gantt import Bar, Gantt, clock_axis
from edsched.core.reading.schedules import Schedule
from edsched.core.reading.timeline import Timeline
from edsched.staffing.check.rules import on_duty
from edsched.staffing.tables.instance import Department
from edsched.staffing.tables.schedule import Shift, read_schedule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = (2, 1, 4, 3, 5, 0, 6)  # places in the palette
_LINES = ("-", "--", "-.", ":")


def plot(
    department: Department, schedule: Schedule, *, title: str = "", ax: Any = None
) -> "Figure":
    """Draw the people on duty against the arrivals, and below that the shifts.

    Parameters
    ----------
    department : Department
        From `read`, `example` or `generate`.
    schedule : DataFrame or path
        A plan: ``role``, ``start``, ``end`` and ``count``, and for a week ``day``.
    title : str
        In place of the usual one.
    ax : matplotlib.axes.Axes, optional
        Axes of your own to draw the levels in, at their size. By default there is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        Show it in a notebook, or call its ``savefig``.

    Raises
    ------
    InputError
        If the plan cannot be read.

    Examples
    --------
    >>> from edsched import staffing
    >>> department = staffing.example("weekend-4-12h")
    >>> plan = staffing.solve(department, method="search", iterations=200, time_limit=1).schedule
    >>> staffing.plot(department, plan).savefig("plan.png")
    """
    zero, cycle, roles = department.day_starts, department.cycle, department.roles
    colours = {role: style.colour(_COLOURS[n % len(_COLOURS)]) for n, role in enumerate(roles)}
    shifts = sorted(
        read_schedule(department, schedule),
        key=lambda shift: (roles.index(shift.role), (shift.start - zero) % DAY, shift.minutes),
    )
    chart = _shifts(shifts, zero, cycle, colours)
    with canvas(11 if cycle == 1 else 13, chart.height + 3.6, ax) as sheet:
        top, bottom = sheet.panels(2, height_ratios=[2.8, chart.height])
        _levels(top, department, shifts, colours)
        chart.draw(bottom, (zero, zero + cycle * DAY))
        top.set(xlim=bottom.get_xlim(), xlabel="")
        for axes in (top, bottom) if cycle > 1 else ():
            axes.set_xticks(DAY * np.arange(1, 8), [""] * 7)
            names = WEEKDAYS if inches_of(axes)[0] > 7 else [name[:3] for name in WEEKDAYS]
            axes.set_xticks(DAY * (np.arange(7) + 0.5), names, minor=True)
            axes.tick_params(axis="x", which="minor", length=0)
            axes.set(xlabel="")
        sheet.title(title or f"Shifts for {department.patients_a_day:.0f} patients a day")
        sheet.key({}, *top.get_legend_handles_labels())
    return sheet.figure


def _levels(
    axes: Any, department: Department, shifts: list[Shift], colours: dict[str, str]
) -> None:
    edges = department.day_starts + department.period_minutes * np.arange(department.periods + 1)
    an_hour = department.mean_arrivals() * 60 / department.period_minutes
    axes.stairs(an_hour, edges, fill=True, color="0.87", label="Arrivals per hour")
    for number, (role, colour) in enumerate(colours.items()):
        line, apart = _LINES[number % len(_LINES)], 0.05 * (number - len(colours) // 2)
        level = on_duty(department, [shift for shift in shifts if shift.role == role])
        look = {"color": colour, "linestyle": line, "linewidth": 2, "baseline": None}
        label = f"{role[0].upper()}{role[1:]}s" + (" on duty" if len(colours) < 3 else "")
        axes.stairs(level + (apart if len(colours) > 2 else 0), edges, label=label, **look)
    clock_axis(axes, Timeline(), edges[0], edges[-1], most_ticks=int(inches_of(axes)[0] / 0.55))
    axes.set(ylabel="Staff, or arrivals per hour", ylim=(0, None))


def _shifts(shifts: list[Shift], zero: int, cycle: int, colours: dict[str, str]) -> Gantt:
    """A row for each kind of shift. What runs past the end comes in on the left."""
    people = Counter[Shift]()
    for shift in shifts:
        people[shift._replace(people=0)] += shift.people
    bars, last = [], zero + cycle * DAY
    for shift, count in people.items():
        start = zero + shift.begins(zero, cycle)
        end, colour = start + shift.minutes, colours[shift.role]
        row = f"{shift.role}, {format_time(shift.start)}–{format_time(end % DAY)}"
        row, label = (f"{count} × {row}", "") if cycle == 1 else (row, str(count))
        bars.append(Bar(row, start, min(end, last), colour, label))
        if end > last:
            bars.append(Bar(row, zero, end - cycle * DAY, colour, label))
    chart = Gantt(list(dict.fromkeys(bar.row for bar in bars)) or [""], Timeline(), row_inches=0.2)
    chart.bars = bars
    return chart

"""A roster is drawn as a grid of nurses by days, with a bar for each nurse's load beside it."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from edsched.core.clock import DAY, WEEKDAYS, format_length, format_time
from edsched.core.drawing import style
from edsched.core.drawing.canvas import canvas, inches_of
from edsched.core.reading.schedules import Schedule
from edsched.rostering.check import breakdown_of, loads
from edsched.rostering.check.periods import Schedules, by_nurse, shifts_in
from edsched.rostering.check.verdict import refused_wishes
from edsched.rostering.tables.columns import SATURDAY
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Shift, Worked
from edsched.rostering.tables.schedule import read_schedule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELLED_CELLS = 3_000  # with more, the shifts' names would be too small to read
_LEAST_INCHES_FOR_WORDS = 0.3  # of a day's column


def plot(ward: Ward, schedule: Schedule, *, title: str = "", ax: Any = None) -> "Figure":
    """Draw the roster as a grid of nurses by days, with a chart of loads beside it.

    Parameters
    ----------
    ward : Ward
        The ward that the roster is for.
    schedule : pandas.DataFrame or path
        The roster, in any form that `check` takes. It need not keep the rules.
    title : str
        By default, the title gives the first day and what the roster costs.
    ax : matplotlib.axes.Axes, optional
        Axes of your own to draw the grid in, at their size. By default there is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and its ``savefig`` writes it to a file.

    Raises
    ------
    InputError
        If the schedule cannot be read.

    Examples
    --------
    >>> import pandas as pd
    >>> from edsched import rostering
    >>> roster = pd.DataFrame({"nurse": ["N01"], "day": ["2027-01-04"], "shift": ["DS"]})
    >>> rostering.plot(rostering.example("problem-1"), roster, title="A start").get_suptitle()
    'A start'
    """
    schedule = read_schedule(ward, schedule)
    schedules = by_nurse(ward, schedule)
    longest = max(map(len, [*ward.shift_named, *ward.skills_asked]))
    grid_width = min(36.0, max(3.0, ward.days * max(0.42, 0.075 * min(longest, 12))))
    height = min(36.0, 2.0 + 0.27 * len(ward.nurses))
    day_inches = (grid_width if ax is None else inches_of(ax)[0]) / ward.days
    is_roomy = day_inches >= _LEAST_INCHES_FOR_WORDS or ax is None
    with canvas(max(8.0, grid_width + 4), height, ax) as sheet:
        grid, bars = sheet.panels(1, 2, sharey=True, width_ratios=[grid_width, 2.8])
        _draw_grid(grid, ward, schedule, schedules, is_roomy)
        _mark_requests(grid, ward, schedules)
        _label_axes(grid, ward, is_roomy)
        spread = _draw_loads(bars, ward, schedules, loads(ward, schedule)["load"])
        if not title:
            costs = breakdown_of(ward, schedule)
            facts = []
            if ward.fairness_weight:
                facts.append(f"loads differ by {spread:.3g}")
            if has_prices(costs):
                facts.append(f"cost {round(costs.sum().sum(), 2):.10g}")
            title = f"Roster from {period(ward)[0]}: {', '.join(facts) or 'nothing has a cost'}"
        sheet.title(title)
        keys = {f"{s.name} {hours(ward, s)}": style.colour(k) for k, s in enumerate(ward.shifts)}
        marks, names = grid.get_legend_handles_labels()
        if ax is None:
            bases, base_names = bars.get_legend_handles_labels()
            marks, names = marks + bases, names + base_names
        sheet.key(keys, marks, names)
    return sheet.figure


def has_prices(breakdown: pd.DataFrame) -> bool:
    """Whether the objective has more in it than fairness."""
    return any(part != "fairness" for part in breakdown)


def period(ward: Ward) -> tuple[str, str]:
    """Name the first day and the last, for a title."""
    name = ward.day_name if ward.day_numbers else str
    return name(ward.dates[0]), name(ward.dates[-1])


def hours(ward: Ward, shift: Shift) -> str:
    if ward.day_numbers and shift.start == 0:  # a benchmark's shift has only a length
        return format_length(shift.minutes)
    return f"{format_time(shift.start)}–{format_time(shift.end % DAY)}"


def colours(ward: Ward) -> dict[str, Any]:
    return {shift: style.colour(place) for place, shift in enumerate(ward.shift_named)}


def _draw_grid(
    axes: Any, ward: Ward, worked: list[Worked], schedules: Schedules, is_roomy: bool
) -> None:
    """Draw a box for each shift worked, with any skill. Those on one date share its height."""
    colour_of = colours(ward)
    boxes, fills = [], []
    skills = {(nurse, day, shift): skill for nurse, day, shift, skill in worked}
    for row, (nurse, schedule) in enumerate(schedules.items()):
        for x, (day, shifts) in enumerate(schedule.items()):
            for place, shift in enumerate(shifts):
                height = 0.88 / len(shifts)
                y = row - 0.44 + place * height
                boxes.append((x - 0.47, y, 0.94, height))
                fills.append(colour_of[shift])
                if is_roomy and len(ward.nurses) * ward.days <= _MOST_LABELLED_CELLS:
                    skill = skills[nurse, day, shift]
                    text = f"{shift[:12]}\n{skill[:12]}" if skill else shift[:12]
                    size = (6.0 if skill else 7.5) / len(shifts) ** 0.4
                    style.label(axes, x, y + height / 2, text, on=fills[-1], fontsize=size)
    style.boxes(axes, boxes, fills)


def _mark_requests(axes: Any, ward: Ward, schedules: Schedules) -> None:
    """Mark days off that were asked for, days away, and in a cell's corner each refused wish."""
    row_of = {nurse: row for row, nurse in enumerate(schedules)}
    refused = [(wish.nurse, day) for wish, day in refused_wishes(ward, schedules)]
    for cells, label, marker, size, colour, (right, up) in (
        (ward.asked_off.difference(ward.away), "asked to be off", "x", 22, "0.25", (0, 0)),
        (ward.asked_off.intersection(ward.away), "away", "_", 260, "0.25", (0, 0)),
        (refused, "wish refused", "v", 26, "k", (0.36, 0.3)),
    ):
        if cells:
            x = [(day - ward.first_day).days + right for _, day in sorted(cells)]
            y = [row_of[nurse] - up for nurse, _ in sorted(cells)]
            axes.scatter(x, y, marker=marker, s=size, color=colour, label=label)


def _label_axes(axes: Any, ward: Ward, is_roomy: bool) -> None:
    """Shade the weekends, and name the days and the nurses."""
    for x, day in enumerate(ward.dates):
        if day.weekday() >= SATURDAY:
            axes.axvspan(x - 0.5, x + 0.5, color="0.92", linewidth=0, zorder=0)
    ticks = range(0, ward.days, 1 if is_roomy and ward.days <= 85 else 7)
    days = [ward.dates[x] for x in ticks]
    numbers = ticks if ward.day_numbers else [day.day for day in days]
    labels = [f"{WEEKDAYS[d.weekday()][:3]}\n{n}" for d, n in zip(days, numbers, strict=True)]
    axes.set_xticks(ticks, labels, fontsize=8)
    names = [n.name if n.rate == 1 else f"{n.name} ({float(n.rate):.0%})" for n in ward.nurses]
    axes.set_yticks(range(len(names)), names, fontsize=9 if len(names) < 130 else 5)
    axes.set(xlim=(-0.5, ward.days - 0.5), ylim=(len(names) - 0.5, -0.5))
    axes.set_xlabel("From {} to {}".format(*period(ward)))
    axes.tick_params(length=0)


def _draw_loads(axes: Any, ward: Ward, schedules: Schedules, totals: pd.Series) -> float:
    """Draw each nurse's load, stacked by the shifts that make it up. Return the spread."""
    rows = np.arange(len(ward.nurses))
    left = np.array([float(ward.carried[nurse] / rate) for nurse, rate in ward.load_rates.items()])
    if ward.history:
        axes.barh(rows, left, height=0.72, color="0.8", label="load from the history")
    parts = {shift.name: np.zeros(len(rows)) for shift in ward.shifts}
    for row, (nurse, rate) in enumerate(ward.load_rates.items()):
        for day, shift in shifts_in(schedules[nurse]):
            parts[shift][row] += float(ward.need(day, shift).penalty) / float(rate)
    for k, part in enumerate(parts.values()):
        bars = [(left[row], row - 0.36, part[row], 0.72) for row in np.flatnonzero(part)]
        style.boxes(axes, bars, [style.colour(k)])
        left = left + part
    for row, total in enumerate(totals):
        axes.text(total, row, f" {round(total, 2):g}", va="center", fontsize=8)
    axes.set(xlim=(0, 1.2 * totals.max() or 1), xlabel="Load (penalty points ÷ rate)")
    axes.tick_params(axis="y", length=0)
    return float(np.ptp(totals[[*ward.rates]])) if ward.rates else 0.0

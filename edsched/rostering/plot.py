"""Pictures of a roster."""

from collections import defaultdict
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from edsched.core.clock import DAY, WEEKDAYS, format_length, format_time
from edsched.core.drawing import style
from edsched.core.reading.schedules import Schedule
from edsched.rostering.check import breakdown_of, has_any, loads
from edsched.rostering.tables.columns import OFF, SATURDAY
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Shift, Wish, Worked
from edsched.rostering.tables.schedule import read_schedule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELLED_CELLS = 3_000


def plot(ward: Ward, schedule: Schedule, *, title: str = "") -> "Figure":
    """Draw the roster as a grid of nurses by days, with a chart of loads beside it.

    Parameters
    ----------
    ward : Ward
        The ward that the roster is for.
    schedule : pandas.DataFrame or path
        The roster, in any form that `check` takes. It need not keep the rules.
    title : str
        By default, the title gives the first day and what the roster costs.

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
    worked = [row for row in schedule if row.day in ward.dates]
    longest = max(len(shift.name) for shift in ward.shifts)
    grid_width = min(36.0, max(3.0, ward.days * max(0.42, 0.075 * min(longest, 12))))
    height = min(36.0, 2.0 + 0.27 * len(ward.nurses))
    with style.figure(max(8.0, grid_width + 4), height) as figure:
        grid, bars = figure.subplots(1, 2, sharey=True, width_ratios=[grid_width, 2.8])
        _draw_grid(grid, ward, worked)
        spread = _draw_loads(bars, ward, worked, loads(ward, schedule)["load"])
        if not title:
            costs = breakdown_of(ward, schedule)
            facts = []
            if ward.fairness_weight:
                facts.append(f"loads differ by {spread:.3g}")
            if has_prices(costs):
                facts.append(f"cost {round(costs.sum().sum(), 2):.10g}")
            title = f"Roster from {period(ward)[0]}: {', '.join(facts) or 'nothing has a cost'}"
        figure.suptitle(title)
        keys = {f"{s.name} {hours(ward, s)}": style.colour(k) for k, s in enumerate(ward.shifts)}
        marks, bases = grid.get_legend_handles_labels(), bars.get_legend_handles_labels()
        style.legend(figure, keys, marks[0] + bases[0], marks[1] + bases[1])
    return figure


def has_prices(breakdown: pd.DataFrame | None) -> bool:
    """Whether the objective has more in it than fairness."""
    return breakdown is not None and bool({*breakdown} - {"fairness"})


def period(ward: Ward) -> tuple[str, str]:
    first, last = ward.dates[0], ward.dates[-1]
    return (
        (ward.day_name(first), ward.day_name(last)) if ward.day_numbers else (f"{first}", f"{last}")
    )


def hours(ward: Ward, shift: Shift) -> str:
    if ward.day_numbers and shift.start == 0:  # a benchmark's shift has only a length
        return format_length(shift.minutes)
    return f"{format_time(shift.start)}–{format_time(shift.end % DAY)}"


def _cells(worked: list[Worked]) -> dict[tuple[str, date], list[str]]:
    on = defaultdict(list)
    for nurse, day, shift in worked:
        on[nurse, day].append(shift)
    return on


def refused_wishes(ward: Ward, worked: list[Worked]) -> list[tuple[Wish, date]]:
    on, each = _cells(worked), ((w, day) for w in ward.wishes for day in ward.dates_of(w.day))
    return [(w, day) for w, day in each if has_any(ward, on[w.nurse, day], w.shift) != w.is_for]


def _draw_grid(axes: Any, ward: Ward, worked: list[Worked]) -> None:
    row_of = {nurse.name: row for row, nurse in enumerate(ward.nurses)}
    colour_of = {shift.name: style.colour(k) for k, shift in enumerate(ward.shifts)}
    boxes, colours = [], []
    for (nurse, day), shifts in _cells(worked).items():
        x, height = (day - ward.first_day).days, 0.88 / len(shifts)
        for place, shift in enumerate(shifts):
            y = row_of[nurse] - 0.44 + place * height
            boxes.append((x - 0.47, y, 0.94, height))
            colours.append(colour_of[shift])
            if len(ward.nurses) * ward.days <= _MOST_LABELLED_CELLS:
                size = 7.5 / len(shifts) ** 0.4
                style.label(axes, x, y + height / 2, shift[:12], on=colours[-1], fontsize=size)
    style.boxes(axes, boxes, colours)
    free = {(nurse, day) for nurse, day, shift in ward.dated_requests if shift == OFF}
    for cells, marker, label in (
        (free - ward.away.keys(), "x", "asked to be off"),
        (free & ward.away.keys(), "_", "away"),
    ):
        if places := [((day - ward.first_day).days, row_of[nurse]) for nurse, day in sorted(cells)]:
            size = 22 if marker == "x" else 260
            axes.scatter(
                *zip(*places, strict=True), marker=marker, s=size, color="0.25", label=label
            )
    refused = [
        ((day - ward.first_day).days + 0.36, row_of[wish.nurse] - 0.3)
        for wish, day in refused_wishes(ward, worked)
    ]
    if refused:
        axes.scatter(*zip(*refused, strict=True), marker="v", s=26, color="k", label="wish refused")
    for x, day in enumerate(ward.dates):
        if day.weekday() >= SATURDAY:
            axes.axvspan(x - 0.5, x + 0.5, color="0.92", linewidth=0, zorder=0)
    ticks = range(0, ward.days, 1 if ward.days <= 85 else 7)
    days = [ward.dates[x] for x in ticks]
    numbers = ticks if ward.day_numbers else [day.day for day in days]
    labels = [f"{WEEKDAYS[d.weekday()][:3]}\n{n}" for d, n in zip(days, numbers, strict=True)]
    axes.set_xticks(ticks, labels, fontsize=8)
    names = [n.name if n.rate == 1 else f"{n.name} ({float(n.rate):.0%})" for n in ward.nurses]
    axes.set_yticks(range(len(names)), names, fontsize=9 if len(names) < 130 else 5)
    axes.set(xlim=(-0.5, ward.days - 0.5), ylim=(len(names) - 0.5, -0.5))
    axes.set_xlabel("From {} to {}".format(*period(ward)))
    axes.tick_params(length=0)


def _draw_loads(axes: Any, ward: Ward, worked: list[Worked], totals: pd.Series) -> float:
    """Each nurse's load, stacked by the shifts that make it up. Returns the spread."""
    row_of = {nurse.name: row for row, nurse in enumerate(ward.nurses)}
    rows = np.arange(len(ward.nurses))
    rates = {nurse.name: ward.rates.get(nurse.name, nurse.rate) for nurse in ward.nurses}
    left = np.array([float(ward.carried[nurse] / rate) for nurse, rate in rates.items()])
    if ward.history:
        axes.barh(rows, left, height=0.72, color="0.8", label="load from the history")
    parts = {shift.name: np.zeros(len(rows)) for shift in ward.shifts}
    for nurse, day, shift in worked:
        parts[shift][row_of[nurse]] += float(ward.need(day, shift).penalty) / float(rates[nurse])
    for k, part in enumerate(parts.values()):
        bars = [(left[row], row - 0.36, part[row], 0.72) for row in np.flatnonzero(part)]
        style.boxes(axes, bars, [style.colour(k)])
        left = left + part
    for row, total in enumerate(totals):
        axes.text(total, row, f" {round(total, 2):g}", va="center", fontsize=8)
    axes.set(xlim=(0, 1.2 * totals.max() or 1), xlabel="Load (penalty points ÷ rate)")
    axes.tick_params(axis="y", length=0)
    return float(np.ptp(totals[[*ward.rates]])) if ward.rates else 0.0

"""Pictures: the two Gantt charts of a day, and the drawing of a pathway."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

from edsched.core.care.targets import target_of
from edsched.core.drawing import style
from edsched.core.drawing.canvas import canvas
from edsched.core.drawing.gantt import Bar, Gantt, lanes
from edsched.core.errors import one_of
from edsched.core.reading.schedules import Schedule
from edsched.pathways.check import check
from edsched.pathways.check.costs import first_waits
from edsched.pathways.check.rules import visits_in
from edsched.pathways.tables.columns import KINDS, OFFSTAGE, WAIT
from edsched.pathways.tables.instance import ANY_TIME, Task, Unit
from edsched.pathways.tables.schedule import Entry, Step, breaks_in, read_schedule, steps_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHUT = "Off duty or closed"
_MOST_FITTED = 500  # bars. With more, only the long ones are labelled.
_COLOURS = [*style.PALETTE[:-1], *map(style.paler, style.PALETTE[:-1])]  # grey is for breaks


def plot(unit: Unit, schedule: Schedule, *, title: str = "", ax: Any = None) -> "Figure":
    """Draw who is where, and who does what, with a colour for each patient.

    Waiting is pale, so a pale bar in a box is a box that is blocked while nothing happens in it.
    Breaks and cleaning are grey, and ! marks a first doctor who comes after the target.

    Parameters
    ----------
    unit : Unit
        The unit, from `read`, `example` or `generate`.
    schedule : pandas.DataFrame or path
        The rows of schedule.csv, or a file that holds them.
    title : str
        In place of the title that gives the objective.
    ax : matplotlib.axes.Axes, optional
        Axes of your own to draw the places in, at their size. By default there is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The chart, to show or save.

    Raises
    ------
    InputError
        If the schedule cannot be read, or names what the unit does not have.

    Examples
    --------
    >>> from edsched import pathways
    >>> unit = pathways.example("patients-06")
    >>> schedule = pathways.solve(unit, method="prh").schedule
    >>> pathways.plot(unit, schedule).savefig("unit.png")
    """
    rows = read_schedule(unit, schedule)
    colours = dict(zip((patient.name for patient in unit.patients), cycle(_COLOURS)))
    places, staff = _places(unit, steps_in(rows), colours), _staff(unit, rows, colours)
    span = (
        min(places.span[0], staff.span[0]) if staff.bars else places.span[0],
        max(places.span[1], staff.span[1]),
    )
    objective = check(unit, rows).objective
    width = max(places.width, 12)
    if len(places.bars) + len(staff.bars) <= _MOST_FITTED:
        width = max(places.fit_labels(), staff.fit_labels())
    places.fit_to(ax)
    staff.fit_to(ax)
    with canvas(width, places.height + staff.height + 1.2, ax) as sheet:
        top, bottom = sheet.panels(2, height_ratios=[places.height, staff.height])
        for chart, axes, name in ((places, top, "Places"), (staff, bottom, "Staff")):
            chart.draw(axes, span)
            axes.set_title(name, loc="left")
        top.set_xlabel("")
        sheet.title(title or f"Patients in the unit: {unit.objective} objective {objective:,g} min")
        kinds = {"Task, in the patient's colour": "0.45"}
        if any(bar.colour == style.BREAK for bar in [*places.bars, *staff.bars]):
            kinds["Break or cleaning"] = style.BREAK
        handles, labels = places.key(faint="Waiting, in a pale colour")
        shut = max(staff.key(off_duty=_SHUT), places.key(off_duty=_SHUT), key=lambda key: key[1])
        sheet.key(kinds, [*handles, *shut[0]], [*labels, *shut[1]])
    return sheet.figure


def _places(unit: Unit, steps: list[Step], colours: Mapping[str, str]) -> Gantt:
    hours = {}
    bars: list[Bar] = []
    visits = visits_in(unit, steps)
    for place in unit.places:
        own = [visit for visit in visits if visit.name == place.name]
        spans = [(visit.start, visit.end + place.cleaning_minutes) for visit in own]
        names, chosen = _rows(place.name, spans, place.capacity == 1)
        hours.update(dict.fromkeys(names, place.spells))
        in_it = defaultdict(list)
        for step in (s for s in steps if s.place == place.name and s.enter < s.leave):
            in_it[step.patient.name].append(step)
        for (_, start, end, who), row in zip(own, chosen, strict=True):
            during = [step for step in in_it[who] if start <= step.enter < end]
            bars += _stays(during, Bar(row, start, end, colours[who], who))
            if place.cleaning_minutes:
                bars.append(Bar(row, end, end + place.cleaning_minutes, style.BREAK))
    return _chart(unit, hours, bars)


def _stays(steps: list[Step], visit: Bar) -> Iterator[Bar]:
    """A pale bar for each stay of a visit, and a full one for its tasks."""
    for step in (step for step in steps if step.task.leader == step.task.name):
        label = visit.label if step.task.kind == WAIT else ""
        yield visit._replace(start=step.enter, end=step.leave, label=label, faint=True)
        if step.task.kind != WAIT:
            end = max(other.end for other in steps if other.task.leader == step.task.name)
            yield visit._replace(start=step.start, end=end)


def _staff(unit: Unit, rows: Sequence[Entry], colours: Mapping[str, str]) -> Gantt:
    late = set()
    for wait in first_waits(unit, rows):
        if (target := target_of(unit.targets, wait.triage)) and wait.minutes > target.minutes:
            late.add(wait.task)
    hours, bars = {}, []
    for role in unit.staff:
        own = [step for step in steps_in(rows) if step.role == role.name]
        breaks = [taken for taken in breaks_in(rows) if taken.role == role]
        if role.count is None:
            names, chosen = _rows(role.name, [(step.start, step.end) for step in own], False)
            hours.update(dict.fromkeys(names, role.shifts[0].spells))
        else:
            chosen = [role.person(step.member) for step in own]
            members = {*(step.member for step in own), *(taken.member for taken in breaks)}
            for member in sorted(members, key=lambda member: member or 0) or [None]:
                shift = role.shift_of(member)
                hours[role.person(member)] = shift.spells if shift else ANY_TIME
        for step, row in zip(own, chosen, strict=True):
            label = f"{step.patient.name}!" if step.name in late else step.patient.name
            bars.append(Bar(row, step.start, step.end, colours[step.patient.name], label))
        bars += [
            Bar(taken.person, taken.start, taken.end, style.BREAK, "break") for taken in breaks
        ]
    return _chart(unit, hours, bars)


def _rows(name: str, spans: Sequence[tuple[int, int]], single: bool) -> tuple[list[str], list[str]]:
    """The rows that a place or role needs, and the row of each bar. A box has a ``single`` one."""
    numbers = lanes(spans)
    if single or max(numbers, default=0) == 0:
        rows = [name] if single or spans else []
        return rows, [name] * len(spans)
    rows = [f"{name} {n + 1}" for n in range(max(numbers) + 1)]
    return rows, [rows[n] for n in numbers]


def _chart(unit: Unit, hours: Mapping[str, Sequence[tuple[int, int]]], bars: list[Bar]) -> Gantt:
    """``hours`` are by row, in the rows' order."""
    chart = Gantt(list(hours) or [""], unit.timeline, row_inches=0.3)
    chart.bars, chart.hours = bars, hours
    return chart


def plot_pathway(unit: Unit, name: str) -> "Figure":
    """Draw one pathway, with its route from left to right.

    What starts with a task is below it, and offstage work is above, with dashed arrows for
    ``after``.

    Parameters
    ----------
    unit : Unit
        The unit, from `read`, `example` or `generate`.
    name : str
        The pathway's name.

    Returns
    -------
    matplotlib.figure.Figure
        The chart, to show or save.

    Raises
    ------
    InputError
        If the unit has no such pathway.

    Examples
    --------
    >>> from edsched import pathways
    >>> unit = pathways.example("patients-06")
    >>> pathways.plot_pathway(unit, unit.pathways[0].name).savefig("pathway.png")
    """
    pathways = {pathway.name: pathway for pathway in unit.pathways}
    pathway = pathways[one_of("pathway", name, pathways)]
    where = {task.name: (float(x), 0) for x, task in enumerate(pathway.route)}
    taken: dict[tuple[float, int], int] = defaultdict(int)
    for task in (task for task in pathway.tasks if task.name not in where):
        side = 1 if task.kind == OFFSTAGE else -1
        earlier = [where[other][0] + 1 for other in task.after if other in where]
        x = where[task.leader][0] if task.starts_with else max(earlier, default=0)
        taken[x, side] += side
        where[task.name] = (x, taken[x, side])
    xs, ys = zip(*where.values(), strict=True)
    colours = dict(zip(KINDS, ("0.88", *map(style.colour, (0, 6, 3, 1))), strict=True))
    with style.figure(max(7, 1.25 * (max(xs) + 1)), 1.45 * (max(ys) - min(ys) + 1) + 0.8) as figure:
        axes = figure.subplots()
        style.boxes(
            axes,
            [(x - 0.42, y - 0.38, 0.84, 0.76) for x, y in zip(xs, ys, strict=True)],
            [colours[pathway.by_name[n].kind] for n in where],
        )
        for task in pathway.tasks:
            style.label(axes, *where[task.name], _caption(task), "white")
            for other in task.after:
                _arrow(axes, where[other], where[task.name], "--")
        for x in range(len(pathway.route) - 1):
            _arrow(axes, (x, 0), (x + 1, 0), "-")
        axes.set(xlim=(-0.5, max(xs) + 0.5), ylim=(min(ys) - 0.5, max(ys) + 0.5))
        axes.set_axis_off()
        figure.suptitle(f"The pathway {name}")
        style.legend(
            figure, {k: colours[k] for k in KINDS if any(t.kind == k for t in pathway.tasks)}
        )
    return figure


def _caption(task: Task) -> str:
    lines = [
        task.name.upper(),
        "" if task.kind == WAIT else f"{task.minutes} min",
        " or ".join(task.roles),
    ]
    return "\n".join(textwrap.fill(line, 15) for line in lines if line)


def _arrow(axes: Any, one: tuple[float, int], other: tuple[float, int], line: str) -> None:
    """From the top or the side of one box to the top or the side of another."""

    def anchor(at: tuple[float, int], towards: tuple[float, int]) -> tuple[float, float]:
        if at[1] < towards[1] or at[0] == towards[0]:
            return at[0], at[1] + (0.38 if at[1] < towards[1] else -0.38)
        return at[0] + (0.42 if at[0] < towards[0] else -0.42), at[1]

    look = {"arrowstyle": "-|>", "linestyle": line, "color": "0.2", "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", anchor(other, one), anchor(one, other), arrowprops=look)

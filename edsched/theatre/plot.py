"""Pictures: the rooms and beds, the people, and who gets on with whom."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from edsched.core.drawing import style
from edsched.core.drawing.canvas import canvas
from edsched.core.drawing.gantt import Bar, Gantt, lanes
from edsched.core.reading.schedules import Schedule
from edsched.core.wording import listed
from edsched.theatre.check.teams import turns
from edsched.theatre.tables.columns import (
    ANAESTHETIST,
    BEST_SCORE,
    EMERGENCY,
    HIGH,
    LOW,
    MEDIUM,
    ROLES,
    SURGEON,
)
from edsched.theatre.tables.instance import Day, Operation, Person
from edsched.theatre.tables.schedule import Booking, postponed, read_schedule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LIKE_TRIAGE = {EMERGENCY: 1, HIGH: 2, MEDIUM: 4, LOW: 5}
COLOURS = {priority: style.TRIAGE[level] for priority, level in _LIKE_TRIAGE.items()}
_MOST_LABELLED_SCORES = 900


def plot(day: Day, schedule: Schedule, *, title: str = "", ax: Any = None) -> "Figure":
    """Draw the rooms, and below them the recovery beds in use, coloured by priority.

    Parameters
    ----------
    day : Day
        The day to draw.
    schedule : DataFrame or path
        Any schedule of the day. It need not keep the rules.
    title : str
        In place of the usual title.
    ax : matplotlib.axes.Axes, optional
        Axes of your own to draw the chart in, at their size. By default there is a new figure.

    Returns
    -------
    Figure
        A matplotlib figure, to show or to save.

    Raises
    ------
    InputError
        If the schedule cannot be read.

    Examples
    --------
    >>> from edsched import theatre
    >>> day = theatre.example("d1-makespan")
    >>> theatre.plot(day, theatre.solve(day).schedule)
    <Figure ...>
    """
    bookings = read_schedule(day, schedule)
    recoveries = _recoveries(bookings)
    beds = dict.fromkeys(bar.row for bar in recoveries)
    chart = Gantt([*(room.name for room in day.rooms), *beds], day.timeline, row_inches=0.55)
    chart.bars = [_bar(b.room, b, _about(b.operation)) for b in bookings] + recoveries
    chart.hours = {room.name: room.spells for room in day.rooms}
    last = day.timeline.format(max((booking.recovered for booking in bookings), default=day.opens))
    if recoveries:
        title = title or f"Rooms and recovery beds: the last recovery ends at {last}"
    title = title or f"The last case ends at {last}"
    if left := postponed(day, bookings):
        cases = (f"{o.label} ({_about(o)})" if _about(o) else o.label for o in left)
        title += "\n" + textwrap.fill(f"Postponed: {listed(cases, 8)}", 105)
    return _figure(chart, bookings, title, "Room closed", ax)


def plot_people(day: Day, schedule: Schedule, *, title: str = "") -> "Figure":
    """Draw a row for each surgeon, anaesthetist and nurse. Grey is off duty.

    Parameters
    ----------
    day : Day
        The day to draw.
    schedule : DataFrame or path
        Any schedule of the day. It need not keep the rules.
    title : str
        In place of the usual title.

    Returns
    -------
    Figure
        A matplotlib figure, to show or to save.

    Raises
    ------
    InputError
        If the schedule cannot be read.

    Examples
    --------
    >>> from edsched import theatre
    >>> day = theatre.example("d1-makespan")
    >>> theatre.plot_people(day, theatre.solve(day).schedule)
    <Figure ...>
    """
    bookings = read_schedule(day, schedule)
    people = sorted(day.staff, key=lambda person: ROLES.index(person.role))
    chart = Gantt([person.name for person in people] or [""], day.timeline, row_inches=0.3)
    chart.bars = [
        _bar(name, b, b.room)._replace(start=start, end=end)
        for b in bookings
        for name, start, end in turns(day, b)
    ]
    chart.hours = {person.name: person.spells for person in people}
    return _figure(chart, bookings, title or "Who is in which operation, and where", "Off duty")


def _bar(row: str, booking: Booking, detail: str = "") -> Bar:
    name, colour = booking.operation.label, COLOURS[booking.operation.priority]
    return Bar(row, booking.start, booking.end, colour, name, detail=detail)


def _recoveries(bookings: list[Booking]) -> list[Bar]:
    """Pale bars, bed by bed. Patients who have no bed come last, in as many rows as they need."""
    recovering = [booking for booking in bookings if booking.recovered > booking.end]
    in_beds = sorted((b for b in recovering if b.bed), key=lambda booking: booking.bed or 0)
    without = sorted((b for b in recovering if not b.bed), key=lambda booking: booking.end)
    rows = [f"Bed {booking.bed}" for booking in in_beds]
    rows += [f"No bed ({lane + 1})" for lane in lanes([(b.end, b.recovered) for b in without])]
    return [
        _bar(row, booking)._replace(start=booking.end, end=booking.recovered, faint=True)
        for row, booking in zip(rows, in_beds + without, strict=True)
    ]


def _about(operation: Operation) -> str:
    """What its label does not say."""
    facts = (operation.patient, operation.procedure, operation.side, *operation.surgeons)
    return ", ".join(fact for fact in facts if fact and fact not in operation.label)


def _figure(
    chart: Gantt, bookings: list[Booking], title: str, grey: str, ax: Any = None
) -> "Figure":
    used = {booking.operation.priority for booking in bookings} | {MEDIUM}
    width = chart.fit_labels()
    chart.fit_to(ax)
    with canvas(width, chart.height + 1, ax) as sheet:
        chart.draw(*sheet.panels())
        sheet.title(title)
        keys = {name.capitalize(): colour for name, colour in COLOURS.items() if name in used}
        if any(bar.faint for bar in chart.bars):
            keys["Recovery, paler"] = style.paler(style.paler(COLOURS[MEDIUM]))
        sheet.key(keys, *chart.key(off_duty=grey))
    return sheet.figure


def plot_affinity(day: Day) -> "Figure":
    """Draw the score of every pair who could be in a team, and frame those below the threshold.

    Parameters
    ----------
    day : Day
        The day to draw.

    Returns
    -------
    Figure
        A matplotlib figure, to show or to save.

    Examples
    --------
    >>> from edsched import theatre
    >>> day = theatre.example("d1-makespan")
    >>> theatre.plot_affinity(day)
    <Figure ...>
    """
    people = sorted(day.staff, key=lambda person: ROLES.index(person.role))
    columns = [person for person in people if person.role != SURGEON]

    def score(one: Person, other: Person) -> float:
        never = one == other or one.role == other.role == ANAESTHETIST
        return np.nan if never else day.affinities.between(one.name, other.name)

    scores = np.array([[score(one, other) for other in columns] for one in people])
    cell = min(0.3, 14 / len(people))
    with style.figure(max(6, cell * len(columns) + 2.2), cell * len(people) + 1.3) as figure:
        axes = figure.subplots()
        image = axes.imshow(scores, cmap="Blues", vmin=0, vmax=BEST_SCORE + 2, aspect="auto")
        axes.set_xticks(
            range(len(columns)), [p.name for p in columns], rotation=90, fontsize=28 * cell
        )
        axes.set_yticks(range(len(people)), [p.name for p in people], fontsize=28 * cell)
        apart = [
            (x - 0.45, y - 0.45, 0.9, 0.9) for y, x in np.argwhere(scores < day.affinity_threshold)
        ]
        style.boxes(axes, apart, ["none"] * len(apart), edgecolors=style.colour(5), linewidths=1.6)
        if scores.size <= _MOST_LABELLED_SCORES:
            for y, x in np.argwhere(scores >= 0):
                background = "black" if scores[y, x] > 7 else "white"
                style.label(axes, x, y, f"{scores[y, x]:.0f}", on=background)
        figure.colorbar(image, label="Affinity", boundaries=np.arange(-0.5, 10), ticks=range(10))
        figure.suptitle(f"Affinities: framed pairs are below {day.affinity_threshold}")
    return figure

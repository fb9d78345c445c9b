"""The Gantt chart of a day."""

from typing import TYPE_CHECKING, Any

from edsched.core.drawing import style
from edsched.core.drawing.canvas import canvas
from edsched.core.drawing.gantt import Bar, Gantt
from edsched.core.reading.schedules import Schedule
from edsched.dual_resource.check import check
from edsched.dual_resource.tables.instance import Day
from edsched.dual_resource.tables.schedule import read_schedule

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(day: Day, schedule: Schedule, *, title: str = "", ax: Any = None) -> "Figure":
    """Draw a Gantt chart with a row for each nurse, coloured by triage.

    A task for several nurses has a heavy outline and a line that joins its parts, and the helpers'
    parts are hatched.

    Parameters
    ----------
    day : Day
        The day, from `read`, `example` or `generate`.
    schedule : pandas.DataFrame or path
        The rows of schedule.csv, or a file that holds them.
    title : str
        In place of the title that gives the objective.
    ax : matplotlib.axes.Axes, optional
        Axes of your own to draw the chart in, at their size. By default there is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The chart, to show or save.

    Raises
    ------
    InputError
        If the schedule cannot be read, or names what the day does not have.

    Examples
    --------
    >>> from edsched import dual_resource
    >>> day = dual_resource.example("patients-10")
    >>> schedule = dual_resource.solve(day, method="priority").schedule
    >>> dual_resource.plot(day, schedule).savefig("day.png")
    """
    visits = read_schedule(day, schedule)
    chart = Gantt([nurse.name for nurse in day.nurses], day.timeline)
    for visit in visits:
        label, colour = f"{visit.patient.name}.{visit.step + 1}", style.TRIAGE[visit.patient.triage]
        shared = len(visit.nurses) > 1
        for place, nurse in enumerate(visit.nurses):
            chart.bars.append(Bar(nurse, visit.start, visit.end, colour, label, place > 0, shared))
        if shared:
            chart.links.append(((visit.start + visit.end) / 2, visit.nurses))
    chart.hours = {nurse.name: nurse.spells for nurse in day.nurses}
    verdict = check(day, visits)
    waited = f"{verdict.measures['total_wait']:,} min of waiting, {verdict.objective:.1f} weighted"
    chart.fit_to(ax)
    with canvas(chart.width, chart.height + 1, ax) as sheet:
        chart.draw(*sheet.panels())
        sheet.title(title or f"Tasks by nurse, as patient.task: {waited}")
        levels = {f"Triage {level}": colour for level, colour in style.TRIAGE.items()}
        sheet.key(levels, *chart.key(outlined="Several nurses", hatched="As helper"))
    return sheet.figure

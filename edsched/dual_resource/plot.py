"""The Gantt chart of a day."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from edsched.core.care.targets import target_of
from edsched.core.drawing import style
from edsched.core.drawing.canvas import canvas
from edsched.core.drawing.gantt import Bar, Gantt, lanes
from edsched.core.reading.schedules import Schedule
from edsched.dual_resource.check import check
from edsched.dual_resource.check.costs import by_patient, handovers_of
from edsched.dual_resource.tables.instance import Day
from edsched.dual_resource.tables.schedule import Entry, Visit, breaks_in, read_schedule, visits_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKS = {"»": "» handed over", "!": "! past its target"}
_MOST_FITTED = 350  # bars. With more, only the long ones are labelled.


def plot(day: Day, schedule: Schedule, *, title: str = "", ax: Any = None) -> "Figure":
    """Draw a Gantt chart with a row for each nurse, coloured by triage.

    A task for several nurses has a heavy outline and a line that joins its parts, and the helpers'
    parts are hatched. Breaks are grey, and tasks that need no nurse have rows of their own. A label
    has » after a handover, and ! if the task misses its target.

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
    rows = read_schedule(day, schedule)
    unattended = [visit for visit in visits_in(rows) if not visit.nurses]
    lane_of = dict(zip(unattended, lanes([(v.start, v.end) for v in unattended]), strict=True))
    spare_rows = [f"(no nurse {lane + 1})" for lane in sorted({*lane_of.values()})]
    chart = Gantt([*(nurse.name for nurse in day.nurses), *spare_rows], day.timeline)
    marks = _marks(day, rows)
    for visit in visits_in(rows):
        label = visit.patient.name + marks.get(visit, "")
        colour = style.TRIAGE[visit.patient.triage]
        bar = Bar("", visit.start, visit.end, colour, label, detail=visit.task.name)
        is_shared = len(visit.nurses) > 1
        for place, nurse in enumerate(visit.nurses):
            chart.bars.append(bar._replace(row=nurse, hatched=place > 0, outlined=is_shared))
        if is_shared:
            chart.links.append(((visit.start + visit.end) / 2, visit.nurses))
        if not visit.nurses:
            row = spare_rows[lane_of[visit]]
            chart.bars.append(bar._replace(row=row, faint=True))
    chart.bars += [Bar(*taken, style.BREAK, "break") for taken in breaks_in(rows)]
    chart.hours = {nurse.name: nurse.spells for nurse in day.nurses}
    verdict = check(day, rows)
    score = "with the day's own costs" if day.own_rules() else "weighted"
    waited = f"{verdict.measures['total_wait']:,} min of waiting, {verdict.objective:.1f} {score}"
    width = chart.fit_labels() if len(chart.bars) <= _MOST_FITTED else chart.width
    chart.fit_to(ax)
    with canvas(width, chart.height + 1, ax) as sheet:
        chart.draw(*sheet.panels())
        meanings = [words for mark, words in _MARKS.items() if mark in "".join(marks.values())]
        remark = f" ({', '.join(meanings)})" if meanings else ""
        sheet.title(title or f"Tasks by nurse{remark}: {waited}")
        levels = {f"Triage {level}": colour for level, colour in style.TRIAGE.items()}
        looks = chart.key(outlined="Several nurses", hatched="As helper", off_duty="Off duty")
        sheet.key(levels, *looks)
    return sheet.figure


def _marks(day: Day, rows: Sequence[Entry]) -> dict[Visit, str]:
    marks: dict[Visit, str] = {}
    for patient, own in by_patient(day, rows):
        if day.handover_cost is not None:
            marks.update((later, "»") for _, later in handovers_of(own))
        target = target_of(day.targets, patient.triage)
        if own and target and own[0].start - patient.arrival > target.minutes:
            marks[own[0]] = "!"
    return marks

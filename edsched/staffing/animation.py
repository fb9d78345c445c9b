"""One simulated day as moving pictures: the same patients, under each of several plans."""

from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from edsched.core.clock import DAY, format_time
from edsched.core.drawing import style
from edsched.core.drawing.gantt import clock_axis
from edsched.core.errors import InputError
from edsched.core.limits import require_whole
from edsched.core.reading.schedules import Schedule
from edsched.core.reading.timeline import Timeline
from edsched.staffing.check.simulation_model import NOBODY, Contact, Floor
from edsched.staffing.simulation import simulated_days
from edsched.staffing.tables.columns import LEVELS, NO_PATIENT
from edsched.staffing.tables.instance import WARM_UP, Department

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST, _WIDEST = 16, 8  # patients drawn in a queue, and in care
_LEVELS = dict(zip(LEVELS, ("Triage 1, the gravest", "2", "3", "4", "5"), strict=True))
_LINES = ("k--", "C2-", "C3:", "C4-.")  # for the plans


def frames(
    department: Department, plans: Mapping[str, Schedule], *, minutes: int = 10, seed: int = 0
) -> Iterator["Figure"]:
    """Draw one simulated day, moment by moment, with the same patients under each plan.

    The first frame is the day's most crowded moment, and the rest go round the clock from there.
    Each also has the whole day's queues as curves, so that one frame can stand alone.

    Parameters
    ----------
    department : Department
        From `read`, `example` or `generate`.
    plans : mapping of str to DataFrame or path
        Each plan, under the name to show.
    minutes : int
        From one frame to the next.
    seed : int
        Chooses the patients.

    Returns
    -------
    iterator of matplotlib.figure.Figure
        One figure, drawn again for each frame. Save each before you take the next, or pass them
        all to ``Study.animation``.

    Raises
    ------
    InputError
        If there is no plan, or one cannot be read.

    Examples
    --------
    >>> from edsched import staffing
    >>> department = staffing.example("weekend-4-12h")
    >>> plan = staffing.solve(department, method="search", iterations=200, time_limit=1).schedule
    >>> next(staffing.frames(department, {"Our plan": plan})).savefig("crowded.png")
    """
    if not plans:
        raise InputError("plans: there is none to draw.")
    step = require_whole("minutes", minutes, 1, DAY)
    floors = {
        name: simulated_days(department, plan, WARM_UP + 2, seed) for name, plan in plans.items()
    }
    return _drawn(department, floors, np.arange(WARM_UP * DAY, (WARM_UP + 1) * DAY, step))


def _drawn(department: Department, floors: dict[str, Floor], moments: Any) -> Iterator["Figure"]:
    clock = department.day_starts + moments - WARM_UP * DAY
    queues = {name: [_queueing(floor, now) for now in moments] for name, floor in floors.items()}
    most_crowded = np.sum(list(queues.values()), axis=0).argmax()
    with style.figure(8, 2.9 + 0.53 * (1 + len(department.roles)) * len(floors)) as figure:
        top, *panels = figure.subplots(1 + len(floors), height_ratios=[1.4] + [1] * len(floors))
        _curves(top, clock, queues)
        cursor = top.axvline(clock[0], color="black", linewidth=1)
        scenes = [_Scene(axes, *pair) for axes, pair in zip(panels, floors.items(), strict=True)]
        style.legend(figure, {name: style.TRIAGE[level] for level, name in _LEVELS.items()})
        for frame in np.roll(np.arange(len(moments)), -most_crowded):
            figure.suptitle(
                f"A simulated emergency department at {format_time(clock[frame] % DAY)}"
            )
            cursor.set_xdata([clock[frame]] * 2)
            for scene in scenes:
                scene.show(moments[frame])
            yield figure
            figure.set_layout_engine("none")  # so that nothing shifts between frames


def _queueing(floor: Floor, now: float) -> int:
    return sum(now < step.began for step in _present(floor, now))


def _present(floor: Floor, now: float) -> list[Contact]:
    return [c for c in floor.contacts if c.joined <= now < c.ended and c.triage != NO_PATIENT]


def _curves(axes: Any, clock: Any, queues: dict[str, list[int]]) -> None:
    """The whole day's queue under each plan."""
    for (name, queue), line in zip(queues.items(), cycle(_LINES), strict=False):
        axes.plot(clock, queue, line, linewidth=2, label=name)
    clock_axis(axes, Timeline(), clock[0], clock[0] + DAY, most_ticks=9)
    axes.set(xlabel="", ylabel="Patients queueing", ylim=(0, None))
    axes.yaxis.get_major_locator().set_params(integer=True)
    axes.legend(loc="upper left")


class _Scene:
    """Queues grow to the left of a line. Right of it, a square is someone on duty."""

    def __init__(self, axes: Any, name: str, floor: Floor) -> None:
        self.axes, self.name, self.floor = axes, name, floor
        self.rows = {role: f"{role[0].upper()}{role[1:]}s" for role in floor.department.roles}
        self.rows[NOBODY] = "Awaiting results"
        axes.set(xlim=(-_LONGEST - 1, _WIDEST + 1), ylim=(len(self.rows) - 0.4, -0.6))
        axes.set_yticks(range(len(self.rows)), self.rows.values())
        axes.set_xticks(
            [-_LONGEST / 2, _WIDEST / 2], ["In the queue", "In care (a square is staff)"]
        )
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        axes.axvline(0, color="0.6", linewidth=1)
        self.staff = axes.scatter([], [], s=310, marker="s", color="0.85")
        self.patients = axes.scatter([], [], s=150, edgecolors="black", linewidths=0.6)

    def show(self, now: float) -> None:
        present = sorted(_present(self.floor, now), key=lambda step: step.began)
        spots: list[tuple[int, int, Contact]] = []
        for row, place in enumerate(self.rows):
            queue = [step for step in present if step.role == place and now < step.began]
            in_care = [step for step in present if step.role == place and step.began <= now]
            spots += [(-n, row, step) for n, step in enumerate(queue[:_LONGEST], 1)]
            spots += [(n, row, step) for n, step in enumerate(in_care[:_WIDEST], 1)]
        off_stage = [(0, -9)]  # matplotlib takes no empty list of places
        self.patients.set_offsets([spot[:2] for spot in spots] or off_stage)
        self.patients.set_facecolor([style.TRIAGE[step.triage] for *_, step in spots])
        self.staff.set_offsets(self._desks(now) or off_stage)
        self.axes.set_title(f"{self.name}: {_queueing(self.floor, now)} queueing", loc="left")

    def _desks(self, now: float) -> list[tuple[int, int]]:
        begun = (pair for day in (WARM_UP - 1, WARM_UP) for pair in self.floor.shifts_on(day))
        working = [shift for start, shift in begun if start <= now < start + shift.minutes]
        return [
            (1 + desk, row)
            for row, place in enumerate(self.rows)
            for desk in range(sum(shift.people for shift in working if shift.role == place))
        ]

"""One simulated day as moving pictures: the same patients, under each of several plans."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from edsched.core.clock import DAY, format_time
from edsched.core.drawing import style
from edsched.core.reading.schedules import Schedule
from edsched.staffing.check.simulation_model import RESULT, Floor, Step
from edsched.staffing.tables.columns import NURSE, PHYSICIAN
from edsched.staffing.tables.instance import WARM_UP, Department
from edsched.staffing.tables.schedule import read_schedule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROWS = {PHYSICIAN: "Physicians", RESULT: "Awaiting results", NURSE: "Nurses"}
_LONGEST, _WIDEST = 16, 8  # patients drawn in a queue, and in care


def frames(
    department: Department, plans: Mapping[str, Schedule], *, minutes: int = 10, seed: int = 0
) -> Iterator["Figure"]:
    """One figure, drawn again every so many minutes of the day that follows the warm-up."""
    floors = {
        name: Floor(
            [(department, read_schedule(plan, department.cycle))] * (WARM_UP + 2), 1.0, [seed, 0]
        )
        for name, plan in plans.items()
    }
    with style.figure(8, 0.9 + 1.7 * len(plans)) as figure:
        panels = figure.subplots(len(plans), squeeze=False)[:, 0]
        classes = {f"CCMU {ccmu}": _colour(ccmu) for ccmu in range(1, 6)}
        style.legend(figure, classes)
        scenes = [_Scene(axes, *pair) for axes, pair in zip(panels, floors.items(), strict=True)]
        for now in range(WARM_UP * DAY, (WARM_UP + 1) * DAY, minutes):
            figure.suptitle(f"A simulated day: {format_time((department.day_starts + now) % DAY)}")
            for scene in scenes:
                scene.show(now)
            yield figure
            figure.set_layout_engine("none")  # so that nothing shifts between frames


def _colour(ccmu: int) -> str:
    return style.TRIAGE[6 - ccmu]


class _Scene:
    """Queues grow to the left of a line. Right of it, a square is someone on duty."""

    def __init__(self, axes: Any, name: str, floor: Floor) -> None:
        floor.run()
        self.axes, self.name, self.floor = axes, name, floor
        axes.set(xlim=(-_LONGEST - 1, _WIDEST + 1), ylim=(2.6, -0.6))
        axes.set_yticks(range(3), _ROWS.values())
        axes.set_xticks([-_LONGEST / 2, _WIDEST / 2], ["In the queue", "In care"])
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        axes.axvline(0, color="0.6", linewidth=1)
        self.staff = axes.scatter([], [], s=310, marker="s", color="0.85")
        self.patients = axes.scatter([], [], s=150, edgecolors="black", linewidths=0.6)

    def show(self, now: float) -> None:
        present = [step for step in self.floor.steps if step.joined <= now < step.ended]
        present.sort(key=lambda step: step.began)
        spots: list[tuple[int, int, Step]] = []
        for row, place in enumerate(_ROWS):
            queue = [step for step in present if step.place == place and now < step.began]
            in_care = [step for step in present if step.place == place and step.began <= now]
            spots += [(-n, row, step) for n, step in enumerate(queue[:_LONGEST], 1)]
            spots += [(n, row, step) for n, step in enumerate(in_care[:_WIDEST], 1)]
        off_stage = [(0, -9)]  # matplotlib takes no empty list of places
        self.patients.set_offsets([spot[:2] for spot in spots] or off_stage)
        self.patients.set_facecolor([_colour(step.patient.ccmu) for *_, step in spots])
        self.staff.set_offsets(self._desks(now) or off_stage)
        queueing = sum(now < step.began for step in present)
        self.axes.set_title(f"{self.name}: {queueing} queueing", loc="left")

    def _desks(self, now: float) -> list[tuple[int, int]]:
        begun = (pair for day in (WARM_UP - 1, WARM_UP) for pair in self.floor.shifts_on(day))
        working = [shift for start, shift in begun if start <= now < start + shift.minutes]
        return [
            (1 + desk, row)
            for row, place in enumerate(_ROWS)
            for desk in range(sum(shift.people for shift in working if shift.role == place))
        ]

"""What one call of ``solve`` is to solve: the day that was read, with the call's own arguments.

This is settled here once, before any method runs. From then on data goes one way: from the problem
to `Arrays`, to a method's plan, to a schedule table, and to the checker.
"""

from dataclasses import dataclass, replace
from typing import Any

from edsched.core.reading.schedules import Noted
from edsched.core.reading.timeline import ALWAYS
from edsched.core.solving.outline import Given
from edsched.theatre.diagnosis import repair
from edsched.theatre.tables.instance import Day
from edsched.theatre.tables.schedule import Booking, read_schedule


@dataclass(frozen=True)
class Problem:
    day: Day  # on the grid of this solve, with rooms open for any case that overruns
    earlier: list[Booking]  # the schedule that is being replanned, if there is one
    kept: list[Booking]  # those of its cases that have started
    now: int
    notes: list[str]


def problem_of(day: Day, given: Given) -> Problem:
    """Read the schedules that were given, hold what has started, and choose the grid."""
    now = -ALWAYS
    earlier = Noted[Booking]()
    kept: list[Booking] = []
    times = []  # that must lie on the grid
    if given.keep is not None:
        now = day.minute_of(given.now)
        earlier = read_schedule(day, given.keep, now)
        day, kept = repair.hold_what_has_started(day, earlier, now)
        times = [now, *(booking.start for booking in earlier)]
    elif given.start is not None:
        times = [booking.start for booking in read_schedule(day, given.start)]
    day = on_the_grid_of(given.model, day) if _has_a_grid(given.model) else day.fitted(times)
    return Problem(day, earlier, kept, now, [*earlier.notes, *repair.what_overruns(day)])


def on_the_grid_of(model: Any, day: Day) -> Day:
    """A day that has set no grid takes a model's, in whose slots the plan is read."""
    if day.has_own_grid or not _has_a_grid(model):
        return day
    return replace(day.on_grid(model.slot_minutes.value), has_own_grid=False)


def _has_a_grid(model: Any) -> bool:
    return hasattr(model, "slot_minutes")

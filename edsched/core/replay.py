"""Running a day with each patient known only from their arrival."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from edsched.core.progress import progress_bar
from edsched.core.result import Result
from edsched.core.timeline import Timeline

Reschedule = Callable[[tuple[Any, ...], int, pd.DataFrame | None, bool], Result]


def replay_arrivals(
    patients: Sequence[Any], timeline: Timeline, reschedule: Reschedule, method: str
) -> Result:
    """Call ``reschedule(known patients, now, schedule so far, hurry)`` at each arrival.

    ``hurry`` asks for a quick rule: when the method found nothing in its time, and for the rest of
    the day after an interrupt. ``history`` has a row for each arrival.
    """
    times = sorted({patient.arrival for patient in patients})
    schedule, interrupted, seconds = None, False, 0.0
    history: list[tuple[float, float | None, None]] = []
    with progress_bar(method, len(times), "arrivals") as bar:
        while len(history) < len(times):
            now = times[len(history)]
            known = tuple(patient for patient in patients if patient.arrival <= now)
            try:
                result = reschedule(known, now, schedule, interrupted)
                if result.status == "unknown" and not result.interrupted:
                    seconds += result.seconds
                    result = reschedule(known, now, schedule, True)
            except KeyboardInterrupt:
                interrupted = True
                continue
            seconds += result.seconds
            if result.interrupted and not interrupted:
                interrupted = True
                continue
            history.append((seconds, result.objective, None))
            bar.update()
            if (schedule := result.schedule) is None:
                break
    stuck = f"The replay found no way on at {timeline.format(now)}, given what had started."
    return replace(
        result,
        status="unknown" if schedule is None else "feasible",
        method=method,
        seconds=seconds,
        history=pd.DataFrame(history, columns=["time", "objective", "bound"], dtype=float),
        bound=None,
        conflicts=(),
        interrupted=interrupted,
        notes=(stuck, *result.conflicts) if schedule is None else (),
    )

"""Running a day with each patient known only from their arrival."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from edsched.core.console import progress_bar
from edsched.core.result import Result

_SECONDS_IN_A_HURRY = 30


def replay_arrivals(
    instance: Any,
    solve: Callable[..., Result],
    method: str,
    quickest: Mapping[str, Any],
    time_limit: float,
    seed: int,
) -> Result:
    """Solve at each arrival, for the patients who have come, holding what has started.

    The ``quickest`` options of ``solve`` stand in when ``method`` finds nothing in its time, and
    for the rest of the day after an interrupt. ``history`` has a row for each arrival.
    """

    def reschedule(now: int, hurry: bool) -> Result:
        known = tuple(patient for patient in instance.patients if patient.arrival <= now)
        kept = {} if schedule is None else {"keep": schedule, "now": timeline.format(now)}
        how = {"method": method, "time_limit": time_limit}
        if hurry:
            how = {**quickest, "time_limit": _SECONDS_IN_A_HURRY}
        return solve(replace(instance, patients=known), seed=seed, **how, **kept)

    times = sorted({patient.arrival for patient in instance.patients})
    timeline = instance.timeline
    schedule: pd.DataFrame | None = None
    interrupted = False
    seconds = 0.0
    history: list[tuple[float, float | None, None]] = []
    with progress_bar("replay", len(times), "arrivals") as bar:
        while len(history) < len(times):
            now = times[len(history)]
            try:
                result = reschedule(now, hurry=interrupted)
                if result.status == "unknown" and not result.interrupted:
                    seconds += result.seconds
                    result = reschedule(now, hurry=True)
            except KeyboardInterrupt:
                interrupted = True
                continue
            seconds += result.seconds
            if result.interrupted and not interrupted:
                interrupted = True
                continue
            history.append((seconds, result.objective, None))
            bar.update()
            schedule = result.schedule
            if schedule is None:
                break
    stuck = f"The replay found no way on at {timeline.format(now)}, given what had started."
    return replace(
        result,
        status="unknown" if schedule is None else "feasible",
        method=f"replay ({method})",
        seconds=seconds,
        history=pd.DataFrame(history, columns=["time", "objective", "bound"], dtype=float),
        bound=None,
        conflicts=(),
        interrupted=interrupted,
        notes=(stuck, *result.conflicts) if schedule is None else (),
    )

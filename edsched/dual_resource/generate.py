"""Seeded, invented days of any size."""

import numpy as np
import pandas as pd

from edsched.core.clock import format_time
from edsched.core.errors import InputError
from edsched.core.limits import require_whole
from edsched.dual_resource.tables.instance import Day
from edsched.dual_resource.tables.read import read

_TRIAGE_SHARES = (0.05, 0.15, 0.35, 0.30, 0.15)
_SHARES_WITH_1_2_3_TASKS = (0.1, 0.3, 0.6)
# Name, shortest and longest minutes, and the probability that it takes two nurses.
_TASKS = (("assessment", 5, 15, 0.0), ("procedure", 5, 20, 0.5), ("treatment", 5, 20, 0.3))


def generate(patients: int = 20, nurses: int = 4, *, gap: float = 3.0, seed: int = 0) -> Day:
    """Invent a day from 08:00, with up to three tasks for each patient, as in the paper.

    Parameters
    ----------
    patients : int
        How many patients arrive.
    nurses : int
        How many nurses there are. All are on duty throughout.
    gap : float
        The mean minutes between arrivals, which are Poisson. A patient needs about 35 minutes of
        nurses' time, so with a gap below 35 ÷ ``nurses`` the queue grows.
    seed : int
        The same seed gives the same day.

    Returns
    -------
    Day
        The invented day.

    Raises
    ------
    InputError
        If a number is out of range.

    Examples
    --------
    >>> from edsched import dual_resource
    >>> len(dual_resource.generate(30, seed=1).patients)
    30
    """
    require_whole("patients", patients, 1, 100_000)
    require_whole("nurses", nurses, 1, 10_000)
    if not 0 <= gap * patients <= 50_000:
        raise InputError(f"gap: {gap!r} must be 0 or more, and keep the arrivals within a month.")
    random = np.random.default_rng(require_whole("seed", seed, 0, 2**63))
    names = [f"P{n:0{max(2, len(str(patients)))}d}" for n in range(1, patients + 1)]
    arrivals = 8 * 60 + np.cumsum([0, *random.exponential(gap, patients - 1)]).astype(int)
    tasks = [
        (
            name,
            task,
            random.integers(least, most + 1),
            min(nurses, 2 if random.random() < two else 1),
        )
        for name in names
        for task, least, most, two in _TASKS[: 1 + random.choice(3, p=_SHARES_WITH_1_2_3_TASKS)]
    ]
    people = {
        "patient": names,
        "arrival": [format_time(time) for time in arrivals],
        "triage": 1 + random.choice(5, patients, p=_TRIAGE_SHARES),
    }
    return read(
        {
            "patients": pd.DataFrame(people),
            "tasks": pd.DataFrame(tasks, columns=["patient", "task", "minutes", "nurses"]),
            "nurses": pd.DataFrame({"nurse": [f"N{n}" for n in range(1, nurses + 1)]}),
        }
    )

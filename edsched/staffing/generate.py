"""Seeded, invented departments of any size."""

import math

import numpy as np
import pandas as pd

from edsched.core.clock import format_time
from edsched.core.errors import InputError
from edsched.core.limits import require_whole
from edsched.staffing.tables.columns import MOST_PATIENTS, ROLES
from edsched.staffing.tables.defaults import LEAST_HOURS, USUAL_LOAD
from edsched.staffing.tables.instance import Department
from edsched.staffing.tables.read import read


def generate(patients: float = 66, *, horizon: str = "cyclic", seed: int = 0) -> Department:
    """Invent a department, with a quiet night, a peak before noon and one in the evening.

    Parameters
    ----------
    patients : float
        The mean arrivals in a day. Staff are in proportion.
    horizon : str
        As the setting of that name.
    seed : int
        Chooses the times and heights of the peaks.

    Returns
    -------
    Department
        It has no targets, and its objective is the least waiting.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> from edsched import staffing
    >>> round(staffing.generate(100, seed=1).patients_a_day)
    100
    """
    if not 0 < patients <= MOST_PATIENTS:
        raise InputError(f"patients: {patients!r} is not above 0 and at most {MOST_PATIENTS:,}.")
    random, hours = np.random.default_rng(require_whole("seed", seed, 0, 2**63)), np.arange(24)
    curve = np.full(24, 0.15)
    for hour, width in ((11, 2.2), (15, 3.0), (19.5, 2.4)):
        away = (hours + 0.5 - hour - random.uniform(-1, 1) + 12) % 24 - 12
        curve += random.uniform(0.3, 1) * np.exp(-((away / width) ** 2) / 2)
    means = np.floor(1e4 * patients * curve / curve.sum()) / 1e4
    services = (1.25 * patients, patients)  # of half an hour. One in four returns after an exam.
    budgets = [float(max(LEAST_HOURS, math.ceil(count / 2 / USUAL_LOAD))) for count in services]
    limits = {"max_starts": 6, "min_shift_hours": 6, "max_shift_hours": 12, "service_minutes": 30}
    return read(
        {
            "arrivals": pd.DataFrame(
                {"time": [format_time(60 * h) for h in range(24)], "patients": means}
            ),
            "staff": pd.DataFrame({"role": ROLES, "hours": budgets, **limits}),
            "settings": pd.DataFrame({"setting": ["horizon"], "value": [horizon]}),
        }
    )

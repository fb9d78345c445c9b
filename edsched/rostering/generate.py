"""Seeded, invented wards of any size, with the paper's shifts, penalties and rules."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from edsched.core.errors import InputError
from edsched.core.limits import require_whole
from edsched.rostering.tables.columns import OFF, SATURDAY
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.read import example, read

_PART_TIME_RATES = (0.5, 0.8, 0.8)


def generate(
    nurses: int = 16,
    days: int = 14,
    *,
    part_time: float = 0.0,
    days_off: int = 0,
    first_day: date | str = "2027-01-04",
    seed: int = 0,
) -> Ward:
    """An invented ward whose demand grows with its staff, in the proportions of the paper's.

    Demand leaves slack, but a roster is not guaranteed: many requests can rule one out.

    Parameters
    ----------
    nurses : int
        How many nurses the ward has.
    days : int
        The length of the roster.
    part_time : float
        The share of nurses who work at a rate of 0.5 or 0.8.
    days_off : int
        How many days each nurse asks to have off.
    first_day : datetime.date or str
        The roster's first date.
    seed : int
        The same seed gives the same ward.

    Returns
    -------
    Ward
        A ward with the paper's shifts, penalties and rules.

    Raises
    ------
    InputError
        If a number is out of range, or ``first_day`` is not a date.

    Examples
    --------
    >>> from edsched import rostering
    >>> ward = rostering.generate(nurses=20, days=28, days_off=2, seed=1)
    >>> len(ward.nurses), len(ward.requests)
    (20, 40)
    """
    require_whole("nurses", nurses, 1, 10_000)
    require_whole("days_off", days_off, 0, require_whole("days", days, 1, 3_660))
    if not 0 <= part_time <= 1:
        raise InputError(f"part_time: {part_time!r} is not a share from 0 to 1.")
    random = np.random.default_rng(require_whole("seed", seed, 0, 2**63))
    names = [f"N{n:0{max(2, len(str(nurses)))}d}" for n in range(1, nurses + 1)]
    rates = np.ones(nurses)
    part_timers = random.choice(nurses, round(part_time * nurses), replace=False)
    rates[part_timers] = random.choice(_PART_TIME_RATES, len(part_timers))

    paper, staff = example("problem-4"), rates.sum()
    nights = max(1, round(staff / 20)) if staff >= 7 else 0
    weekday = {"EDS": 2 * nights, "ENS": nights, "PS": round(staff / 9)}
    weekday["DS"] = max(1, round(0.66 * staff) - sum(weekday.values()))
    tables = paper.tables()
    tables["demand"]["required"] = [
        weekday[row.shift] if row.day in range(SATURDAY) else nights for row in paper.demand
    ]
    tables["nurses"] = pd.DataFrame({"nurse": names, "rate": rates})
    settings = dict(tables["settings"].to_numpy()) | {"first_day": first_day, "days": days}
    tables["settings"] = pd.DataFrame(settings.items(), columns=["setting", "value"])
    start = read(tables).first_day
    requests = [
        (name, start + timedelta(int(day)), OFF)
        for name in names
        for day in sorted(random.choice(days, days_off, replace=False))
    ]
    return read(tables | {"requests": pd.DataFrame(requests, columns=["nurse", "day", "shift"])})

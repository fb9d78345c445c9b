"""Seeded, invented days of any size, with the paper's staff and boxes and our twenty pathways."""

import numpy as np
import pandas as pd

from edsched.core.clock import format_time
from edsched.core.errors import InputError
from edsched.core.limits import require_whole
from edsched.pathways.tables.instance import Unit
from edsched.pathways.tables.read import example, read

_OPENS = 8 * 60
# How busy each hour from 08:00 to 21:00 is, with a peak before noon and one after work. Invented.
_INTENSITY = (4, 7, 9, 9, 7, 6, 6, 6, 7, 8, 7, 5, 3)
_SHARES_OF_TRIAGE_3_4_5 = (0.25, 0.5, 0.25)


def generate(
    patients: int = 12, *, hours: float | None = None, size: int = 1, seed: int = 0
) -> Unit:
    """Invent a day from 08:00. Arrivals are non-stationary Poisson, given their number.

    Parameters
    ----------
    patients : int
        How many patients arrive.
    hours : float, optional
        For how long patients arrive, 13 at most. By default five come in an hour, for each unit of
        ``size``, which keeps the staff busy. With many more the waiting room overflows.
    size : int
        How many times the paper's staff, boxes and waiting room the unit has.
    seed : int
        The same seed gives the same unit.

    Returns
    -------
    Unit
        The invented unit.

    Raises
    ------
    InputError
        If a number is out of range.

    Examples
    --------
    >>> from edsched import pathways
    >>> len(pathways.generate(30, seed=1).patients)
    30
    """
    require_whole("patients", patients, 1, 100_000)
    require_whole("size", size, 1, 100)
    hours = min(len(_INTENSITY), patients / 5 / size) if hours is None else hours
    if not 0 < hours <= len(_INTENSITY):
        raise InputError(f"hours: {hours!r} is not above 0 and at most {len(_INTENSITY)}.")
    random = np.random.default_rng(require_whole("seed", seed, 0, 2**63))
    unit = example("day-unit")
    odds = np.repeat(_INTENSITY, 60 // unit.slot_minutes)[
        : max(1, round(hours * 60 / unit.slot_minutes))
    ]
    slots = np.sort(random.choice(len(odds), patients, p=odds / odds.sum()))
    people = {
        "patient": [f"P{n:0{max(2, len(str(patients)))}d}" for n in range(1, patients + 1)],
        "arrival": [format_time(_OPENS + slot * unit.slot_minutes) for slot in slots],
        "triage": 3 + random.choice(3, patients, p=_SHARES_OF_TRIAGE_3_4_5),
        "pathway": random.choice([pathway.name for pathway in unit.pathways], patients),
    }
    tables = unit.tables() | {"patients": pd.DataFrame(people)}
    places = []
    for place, kind, capacity in tables["places"].itertuples(index=False):
        if kind:  # a box, of which a larger unit has more
            places.append((place, kind, capacity))
            places += [(f"{place} ({copy})", kind, capacity) for copy in range(2, size + 1)]
        else:
            places.append((place, kind, capacity if capacity == "unlimited" else capacity * size))
    tables["places"] = pd.DataFrame(places, columns=tables["places"].columns)
    tables["staff"]["count"] = [
        n if n == "unlimited" else n * size for n in tables["staff"]["count"]
    ]
    return read(tables)

"""A plan as the tables of a ward, so that it can be given names."""

from collections import Counter

import pandas as pd

from edsched.core.clock import WEEKDAYS
from edsched.core.errors import InputError, one_of
from edsched.core.reading.cells import attempt
from edsched.core.reading.schedules import Schedule
from edsched.staffing.tables.columns import NURSE, Hours, role_among
from edsched.staffing.tables.instance import Department
from edsched.staffing.tables.schedule import read_schedule


def ward_tables(
    department: Department, schedule: Schedule, role: str = NURSE
) -> dict[str, pd.DataFrame]:
    """Turn one role's plan into the tables of a ward, to roster named people.

    Parameters
    ----------
    department : Department
        From `read`, `example` or `generate`.
    schedule : DataFrame or path
        A plan: ``role``, ``start``, ``end`` and ``count``, and for a week ``day``.
    role : str
        One of those in the table ``staff``.

    Returns
    -------
    dict of DataFrame
        ``shifts`` and ``demand``. With ``nurses`` and ``settings`` added, `edsched.rostering.read`
        takes them. A shift has its name from the department, or else from its times. Every penalty
        is 1. Breaks are paid, so they are left in a shift's hours.

    Raises
    ------
    InputError
        If the plan cannot be read.

    Examples
    --------
    >>> from edsched import staffing
    >>> department = staffing.example("weekend-4-12h")
    >>> plan = staffing.solve(department, method="search", iterations=200, time_limit=1).schedule
    >>> sorted(staffing.ward_tables(department, plan))
    ['demand', 'shifts']
    """
    role = one_of(
        "role", attempt(role_among(department.roles), str(role)) or role, department.roles
    )
    needed = Counter[tuple[int, Hours]]()
    for shift in (s for s in read_schedule(department, schedule) if s.role == role):
        for day in range(shift.day, 7, department.cycle):
            needed[day, Hours(shift.start, shift.minutes)] += shift.people
    if not needed:
        raise InputError(f"schedule: there is no {role} shift.")
    own = {c.hours: c.name for c in department.shifts if c.name and c.role in (None, role)}
    times = Counter(name.casefold() for name in own.values())
    names = {
        hours: str(hours).replace(":00", ":").replace(":", "h")
        for _, hours in sorted(needed, key=lambda k: k[1])
    }
    names |= {h: name for h, name in own.items() if h in names and times[name.casefold()] == 1}
    shifts = [(name, *str(hours).split("-")) for hours, name in names.items()]
    demand = [(WEEKDAYS[d][:3], names[h], count, 1) for (d, h), count in sorted(needed.items())]
    return {
        "shifts": pd.DataFrame(shifts, columns=["shift", "start", "end"]),
        "demand": pd.DataFrame(demand, columns=["day", "shift", "required", "penalty"]),
    }

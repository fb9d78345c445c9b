"""Where a replication's time went: each role's work by the hour, and what patients waited for."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edsched.core.clock import DAY
from edsched.staffing.check.simulation_model import Contact, Floor
from edsched.staffing.tables.columns import NO_PATIENT
from edsched.staffing.tables.flow import Pool


class Usage(NamedTuple):
    """All are minutes, in the measured days."""

    worked: pd.DataFrame  # by hour of the day and role
    on_duty: pd.DataFrame
    waited_for: pd.Series  # by what was lacking
    waits: pd.DataFrame  # by patient who waited, and the role that then came
    patients: int


def of(floor: Floor, first_day: int, days: int) -> Usage:
    department = floor.department
    contacts = pd.DataFrame(floor.contacts, columns=list(Contact._fields))
    first_hour, past_the_hour = divmod(department.day_starts, 60)
    edges = first_day * DAY - past_the_hour + 60 * np.arange(24 * days + 1)
    begun = [
        pair for day in range(first_day - 2, first_day + days) for pair in floor.shifts_on(day)
    ]
    worked, on_duty = {}, {}
    for role in department.roles:
        spans = contacts.loc[contacts["role"] == role, ["began", "ended"]].to_numpy(float)
        worked[role] = _by_hour(spans, edges)
        shifts = [(t, t + s.minutes) for t, s in begun if s.role == role for _ in range(s.people)]
        on_duty[role] = _by_hour(np.reshape(shifts, (-1, 2)), edges)
    hours = pd.Index((first_hour + np.arange(24)) % 24, name="hour")

    @cache
    def cause(pool: Pool) -> str:
        return " or ".join(role for role in department.roles if role in pool) or "a bed"

    start, stop = first_day * DAY, (first_day + days) * DAY
    own = contacts[contacts["arrival"].between(start, stop, "left")]
    own = own[(own["triage"] != NO_PATIENT) & (own["began"] > own["joined"])]
    waited = (own["began"] - own["joined"]).astype(float)
    waits = waited.groupby([own["arrival"], own["role"]]).sum().unstack(fill_value=0)
    return Usage(
        worked=pd.DataFrame(worked, hours).sort_index(),
        on_duty=pd.DataFrame(on_duty, hours).sort_index(),
        waited_for=waited.groupby(own["waited_for"].map(cause)).sum(),
        waits=waits.reindex(columns=department.roles, fill_value=0),
        patients=sum(start <= stay.arrival < stop for stay in floor.stays),
    )


def _by_hour(spans: NDArray[np.float64], edges: NDArray[np.int64]) -> NDArray[np.float64]:
    """The minutes of some spans between each two edges, summed over the days."""

    def minutes_since(times: NDArray[np.float64]) -> NDArray[np.float64]:
        in_order = np.sort(times)
        count = in_order.searchsorted(edges)
        return np.asarray(count * edges - np.append(0, in_order.cumsum())[count])

    so_far = minutes_since(spans[:, 0]) - minutes_since(spans[:, 1])
    return np.asarray(np.diff(so_far).reshape(-1, 24).sum(axis=0))


def load_by_hour(usages: Sequence[Usage]) -> pd.DataFrame:
    """In percent of the time on duty. It can pass 100, as staff finish their patient after their
    shift. It is blank where nobody is on duty."""
    worked = pd.concat(usage.worked for usage in usages).groupby("hour").sum()
    on_duty = pd.concat(usage.on_duty for usage in usages).groupby("hour").sum()
    return 100 * worked / on_duty.where(on_duty > 0)


def waiting_for(usages: Sequence[Usage]) -> pd.DataFrame:
    """What patients wait for, the bottleneck first."""
    minutes = pd.concat(usage.waited_for for usage in usages).groupby(level=0).sum()
    patients = max(1, sum(usage.patients for usage in usages))
    table = pd.DataFrame({"minutes": minutes / patients, "percent": 100 * minutes / minutes.sum()})
    return table.rename_axis("waiting_for").sort_values("minutes", ascending=False)


def bottleneck(usages: Sequence[Usage]) -> str:
    causes = waiting_for(usages)
    if causes.empty:
        return "Nobody waits."
    cause, percent = causes.index[0], causes["percent"].iloc[0]
    return f"The bottleneck is the wait for {cause}, which is {percent:.0f}% of all waiting."

"""Fitting the simulation to a log's real stays, by level and route, and judging that fit.

A log does not say who was on duty, nor why anyone waited. So the fit leaves the staff's work as it
is, and is the empirical distribution of the stay. A simulated patient draws such a stay, and is
given care as usual. The rest of the stay holds a bed and needs no staff, as results and the wait
for a ward do. Real stays include real queues, so simulated ones first use up that rest, and only
then lengthen the stay. Care counts for at most half of a stay: any more is work that staff finish
after the patient has gone.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from edsched.core.errors import InputError
from edsched.staffing.tables.columns import LEVELS, NO_FIT, SEEN, STAY
from edsched.staffing.tables.flow import Stream
from edsched.staffing.tables.instance import Department, Fitted

_PARTS = 50  # of a distribution, each kept as its mean
_FEWEST_VISITS = 5  # for a level to have a fit of its own
_MOSTLY = 0.8  # the share of stays that must have a time seen, for that to be used
POOR = 0.2  # the share by which a mean stay may be off
_RARE = 0.05  # the share of patients below which a level is not judged


def to_visits(visits: pd.DataFrame, since: str) -> tuple[Fitted, ...]:
    """From visits with ``triage`` and any of ``route``, ``seen`` and ``stay``."""
    if STAY not in visits or since == NO_FIT:
        return ()
    minutes = visits[STAY].dropna()
    if since == SEEN:
        after = (minutes - visits.get(SEEN, np.nan)).dropna()
        if (after >= 0).sum() < _MOSTLY * len(minutes):
            raise InputError(
                "settings, fit_from: too few visits say when the patient was seen. Leave it blank."
            )
        minutes = after[after >= 0]
    groups = [(None, None), *((level, None) for level in LEVELS)]
    routes = visits["route"].dropna().unique() if "route" in visits else ()
    groups += [(level, route) for route in routes for level in (None, *LEVELS)]
    rows = []
    for level, route in groups:
        own = minutes[minutes.index.isin(among(visits, level, route).index)]
        if len(own) >= _FEWEST_VISITS:
            parts = np.sort(own).repeat(_PARTS).reshape(_PARTS, -1).mean(axis=1)
            rows.append(Fitted(level, since, tuple(parts.round(1).clip(min=0.1).tolist()), route))
    return tuple(rows)


def among(visits: pd.DataFrame, level: int | None, route: str | None) -> pd.DataFrame:
    """Those of a level and a route. None is any."""
    of_the_level = visits[visits["triage"] == level] if level else visits
    return of_the_level[of_the_level["route"] == route] if route else of_the_level


def faults(department: Department) -> Iterator[str]:
    """Where the simulation cannot give the real stays, whatever the plan."""
    real = {(x.measure, x.triage): x.mean for x in department.observed if x.mean and not x.route}
    shares = department.flow.triage_shares()
    totals = dict.fromkeys(shares, 0.0)
    for stream in department.flow.patients:
        totals[stream.triage] += stream.share * _with_no_queues(department, stream)
    means = {level: totals[level] / shares[level] for level in shares if shares[level] >= _RARE}
    overall = sum(totals.values())
    for level, mean in [(None, overall), *means.items()]:
        if (stay := real.get((STAY, level))) is None:
            continue
        if not department.is_fitted_from_arrival:
            mean += real.get((SEEN, level), 0)
        if abs(mean - stay) > POOR * stay:
            who = f"triage {level}" if level else "all patients"
            yield f"The mean stay of {who} is {mean:.0f} min in the model, and really {stay:.0f}."
    longest_work = max(department.work())
    if department.fitted and longest_work > overall:
        yield (
            f"A patient takes {longest_work:.0f} min of one role's time, which is more than the "
            f"{overall:.0f} that real visits leave for care. See "
            + ("the minutes in routes." if department.routes else "service_minutes.")
        )


def _with_no_queues(department: Department, stream: Stream) -> float:
    if times := department.fitted_minutes(stream.triage, stream.route):
        return float(np.mean(times))
    boarding = department.admit_share * department.boarding_minutes
    return department.flow.care_minutes(stream.route) + boarding

"""Fitting the simulation to a log's real stays, level by level, and judging that fit.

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
from edsched.staffing.tables.columns import NO_FIT, SEEN, STAY
from edsched.staffing.tables.instance import Department, Fitted

_PARTS = 50  # of a distribution, each kept as its mean
_FEWEST_VISITS = 5  # for a level to have a fit of its own
_MOSTLY = 0.8  # the share of stays that must have a time seen, for that to be used
_POOR = 0.2  # the share by which a mean stay may be off
_RARE = 0.05  # the share of patients below which a level is not judged


def to_visits(visits: pd.DataFrame, since: str) -> tuple[Fitted, ...]:
    """From visits with ``triage`` and any of ``seen`` and ``stay``. The first row is for all."""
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
    rows = []
    for level in (None, *range(1, 6)):
        own = minutes[visits["triage"] == level] if level else minutes
        if len(own) >= _FEWEST_VISITS:
            parts = np.sort(own).repeat(_PARTS).reshape(_PARTS, -1).mean(axis=1)
            rows.append(Fitted(level, since, tuple(parts.round(1).clip(min=0.1).tolist())))
    return tuple(rows)


def faults(department: Department) -> Iterator[str]:
    """Where the simulation cannot give the real stays, whatever the plan."""
    real = {(row.measure, row.triage): row.mean for row in department.observed if row.mean}
    shares = {level: department.ccmu_shares[-level] for level in range(1, 6)}
    modelled = {level: _with_no_queues(department, level) for level in shares}
    means = {level: modelled[level] for level in shares if shares[level] >= _RARE}
    overall = sum(shares[level] * modelled[level] for level in shares)
    for level, mean in [(None, overall), *means.items()]:
        if (stay := real.get((STAY, level))) is None:
            continue
        if not department.is_fitted_from_arrival:
            mean += real.get((SEEN, level), 0)
        if abs(mean - stay) > _POOR * stay:
            who = f"triage {level}" if level else "all patients"
            yield f"The mean stay of {who} is {mean:.0f} min in the model, and really {stay:.0f}."
    longest_work = max(department.work())
    if department.fitted and longest_work > overall:
        yield (
            f"A patient takes {longest_work:.0f} min of one role's time, which is more than the "
            f"{overall:.0f} that real visits leave for care. See service_minutes."
        )


def _with_no_queues(department: Department, level: int) -> float:
    if times := department.fitted_minutes(level):
        return float(np.mean(times))
    boarding = department.admit_share * department.boarding_minutes
    if level <= 2:
        return department.vital_minutes + boarding
    physician, nurse = (role.service_minutes for role in department.staff)
    exam = department.blood_share * department.blood_minutes + department.exam_minutes + physician
    return physician + department.exam_share * exam + nurse + boarding

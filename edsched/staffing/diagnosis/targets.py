"""Targets that more staff cannot meet, and why. A simulation shows that, and proves nothing."""

from collections.abc import Iterator
from copy import copy
from functools import cache

import numpy as np

from edsched.core.clock import DAY
from edsched.core.solving.kernels import PLENTY, Floats
from edsched.staffing.engine.targets.sample import Patients
from edsched.staffing.tables.columns import SEEN
from edsched.staffing.tables.instance import WARM_UP

_TELLING = 0.01  # the gain in a share that is worth naming a cause for


def out_of_reach(patients: Patients) -> Iterator[tuple[int, str]]:
    """Each target that is missed even with staff to spare: its place, and the causes."""
    department, with_beds = patients.data.department, copy(patients)
    with_beds.trial = patients.trial._replace(beds=PLENTY)
    shares = at_best(patients)
    parts = "the steps in routes" if department.routes else "consultations, exams and treatment"
    if department.admit_share:
        parts += ", and boarding"
    if department.fitted:
        parts = "as fitted to the real stays"
    if department.is_fitted_from_arrival and any(x.measure == SEEN for x in department.observed):
        parts += ". If the real waits to be seen were for lack of doctors, set fit_from to seen"
    lifted = {  # one after the other
        f"{department.beds} beds are too few: with no limit on them": cache(
            lambda: at_best(with_beds)
        ),
        "patients wait through hours when no shift may be worked: else": cache(
            lambda: at_best(with_beds, anytime=True)
        ),
    }
    for place, target in enumerate(department.targets):
        causes, share = [], shares[place]
        for cause, without in lifted.items():
            if share < target.share:
                before, share = share, without()[place]
                causes += [f"{cause} it is {share:.1%}"] * int(
                    share >= min(target.share, before + _TELLING)
                )
        if share < target.share:
            causes.append(f"the care itself takes too long, with no waiting at all ({parts})")
        if causes:
            gives = f"with any number of staff, the simulation gives only {shares[place]:.1%}"
            yield place, f"{target}: {gives}. The cause is that {'. Beyond that, '.join(causes)}."


def at_best(patients: Patients, anytime: bool = False) -> Floats:
    """Each target's share with a crowd on duty whenever anyone may be."""
    data, rows = patients.data, []
    period, end = data.department.period_minutes, (2 * WARM_UP + patients.days + 1) * DAY
    periods = (np.arange(end // period) - WARM_UP * data.a_day) % data.periods
    for role, name in enumerate(data.department.roles):
        minutes = sum(own for pool, own in data.department.flow.work().items() if name in pool)
        is_on = data.coverable(role)[periods] | anytime
        spans = period * np.flatnonzero(np.diff(np.r_[0, is_on, 0])).reshape(-1, 2)
        crowd = 30 + int(data.rates.max() * minutes / period * 4 * (1 + 3 * data.department.day_cv))
        rows += [(start, stop, role, 0) for start, stop in spans.tolist()] * crowd
    return patients.shares(np.array([*sorted(rows), (end, end, 0, 0)], float))

"""How long the checker takes on this machine, so that a solve can leave time for it."""

import time
from dataclasses import replace

import numpy as np

from edsched.staffing.check import waiting
from edsched.staffing.check.simulation_model import Floor
from edsched.staffing.tables.instance import WARM_UP, Department
from edsched.staffing.tables.schedule import Shift

_TIMED_PATIENTS, _TIMED_STEPS = 1_000, 40
_ALLOWANCE = 1.3  # as a short run is a rough guide


def scoring_seconds(department: Department) -> float:
    """For a plan's expected waiting in the period model."""
    if department.is_beyond_the_period_model:
        return 0.0
    work = np.array(department.work()) * department.mean_arrivals().mean()
    teams = 1 + (work / department.period_minutes).astype(int)
    steps = waiting.steps_of(department)
    some = steps[:: 1 + len(steps) // _TIMED_STEPS]
    physicians, nurses = (np.full(department.periods, people) for people in teams)
    started = time.perf_counter()
    waiting.scenarios(department, physicians, nurses, some)
    return _ALLOWANCE * (time.perf_counter() - started) * len(steps) / len(some)


def replication_seconds(department: Department) -> float:
    """For one of the replications that judge the targets."""
    days = range(department.cycle)
    shifts = [Shift(role, 0, 24 * 60, 50, day) for role in department.roles for day in days]
    started = time.perf_counter()
    Floor(
        [(replace(department, beds=None), shifts)] * 2,
        _TIMED_PATIENTS / 2 / department.patients_a_day,
        [0],
    ).run()
    patients = department.patients_a_day * (WARM_UP + department.trial()[1] + 1)
    return _ALLOWANCE * (time.perf_counter() - started) * patients / _TIMED_PATIENTS

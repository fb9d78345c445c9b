"""The random patients on whom the search simulates each plan.

Every plan meets the same ones, so that the difference between two plans is not noise: these are
common random numbers. The checker draws others. Arrivals are a Poisson process whose rate varies
through the day, drawn by inverting its cumulative rate.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from edsched.core.clock import DAY
from edsched.core.solving.budget import cores
from edsched.core.solving.kernels import PLENTY, Floats
from edsched.staffing.engine.arrays import Arrays, Plan
from edsched.staffing.engine.targets import simulator
from edsched.staffing.engine.targets.simulator import Trial
from edsched.staffing.tables.columns import EXPONENTIAL, MEASURES, ROLES
from edsched.staffing.tables.instance import WARM_UP, Department

_DAYS_AFTER = 3  # the measured ones. Patients still come on the first, and staff on all.


class Misses(NamedTuple):
    """The patients who missed a target under one plan."""

    counts: Floats  # by replication and target
    blame: Floats  # by target, role and period: how many of them one more person might have saved


class Patients:
    """Replications like the checker's. ``concerned`` has, by replication and target, the number of
    patients to whom the target applies."""

    def __init__(self, data: Arrays, replications: int, random: np.random.Generator) -> None:
        department = data.department
        self.data, self.replications = data, replications
        self.days = department.trial()[1]
        self._pool = ThreadPoolExecutor(cores())
        drawn = [_draw(department, self.days, random) for _ in range(replications)]
        patients, paperwork = zip(*drawn, strict=True)
        targets = [
            (MEASURES.index(target.measure), _ccmu(target.triage), target.minutes)
            for target in department.targets
        ]
        measured = (WARM_UP * DAY, (WARM_UP + self.days) * DAY)
        self.trial = Trial(
            patients=np.concatenate(patients),
            paperwork=np.concatenate(paperwork),
            first_patient=np.cumsum([0, *map(len, patients)]),
            first_task=np.cumsum([0, *map(len, paperwork)]),
            targets=np.array(targets, np.int64).reshape(-1, 3),
            window=measured,
            period_minutes=department.period_minutes,
            beds=department.beds or PLENTY,
            is_fitted_from_arrival=department.is_fitted_from_arrival,
        )
        self.concerned = np.zeros((replications, len(targets)), np.int64)
        for replication, rows in enumerate(patients):
            first, stop = rows[:, simulator.ARRIVAL].searchsorted(measured)
            classes = rows[first:stop, simulator.CCMU]
            for target, (_, ccmu, _) in enumerate(targets):
                count = np.count_nonzero(classes == ccmu) if ccmu else len(classes)
                self.concerned[replication, target] = count

    def timetable(self, plan: Plan) -> Floats:
        """A row for each shift of a replication, and of the day before: start, end and role, in
        order of start. A last row marks the replication's end."""
        period, cycle = self.data.department.period_minutes, self.data.days * DAY
        shifts = [
            (start * period, (start + length) * period, role)
            for role, own in enumerate(plan)
            for start, length in own
        ]
        once = np.array(shifts, np.int64).reshape(-1, 3)
        repeats = range(-WARM_UP - 1, (self.days + _DAYS_AFTER) // self.data.days + 1)
        offsets = [WARM_UP * DAY + repeat * cycle for repeat in repeats]
        rows = np.vstack([once + np.array([offset, offset, 0]) for offset in offsets])
        end = (WARM_UP + self.days + _DAYS_AFTER) * DAY
        rows = np.vstack([rows[(rows[:, 0] >= -DAY) & (rows[:, 0] < end)], (end, end, 0)])
        starts, ends, roles = rows.T
        return rows[np.lexsort((ends, -roles, starts))].astype(float)

    def no_misses(self) -> Misses:
        """Arrays for `simulate` to add to."""
        targets = len(self.trial.targets)
        blame = np.zeros((targets, len(ROLES), self.data.periods))
        return Misses(np.zeros((self.replications, targets)), blame)

    def simulate(self, timetable: Floats, replications: range, misses: Misses) -> None:
        """Add some replications' misses, on all cores."""
        parts = np.array_split(np.array(replications, np.int64), cores())
        blames = np.zeros((len(parts), *misses.blame.shape))

        def work(part: int) -> None:
            simulator.simulate(self.trial, timetable, parts[part], misses.counts, blames[part])

        list(self._pool.map(work, range(len(parts))))
        misses.blame[:] += blames.sum(axis=0)

    def shares(self, timetable: Floats) -> Floats:
        """By target: the share of patients who were in time."""
        misses = self.no_misses()
        self.simulate(timetable, range(self.replications), misses)
        return 1 - misses.counts.sum(axis=0) / self.concerned.sum(axis=0).clip(1)


def _ccmu(triage: int | None) -> int:
    """The paper's classes run the other way: triage 1 is CCMU 5. All patients are 0."""
    return 6 - triage if triage else 0


def _draw(department: Department, days: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    """One replication's patients, and its paperwork."""
    by_day = department.mean_arrivals(step=1).reshape(-1, DAY)
    rates = by_day[np.arange(-WARM_UP, days + 1) % len(by_day)]
    if department.day_cv:
        variance = department.day_cv**2
        rates = rates * random.gamma(1 / variance, variance, (len(rates), 1))
    so_far = np.r_[0, rates.cumsum()]

    def times(factor: float) -> Floats:
        even = np.sort(random.uniform(0, so_far[-1], random.poisson(factor * so_far[-1])))
        return np.interp(even, so_far, np.arange(len(so_far)))

    def lengths(mean: float, count: int) -> Floats:
        if department.service_law == EXPONENTIAL:
            return random.exponential(mean, count)
        sigma = math.sqrt(math.log1p(department.service_cv**2))
        return mean * random.lognormal(-(sigma**2) / 2, sigma, count)

    arrivals, tasks = times(1), times(department.admin_per_patient)
    count, shares = len(arrivals), np.array(department.ccmu_shares)
    physician, nurse = (role.service_minutes for role in department.staff)
    patients = np.zeros((count, simulator.FITTED + 1))
    patients[:, simulator.ARRIVAL] = arrivals
    patients[:, simulator.CCMU] = 1 + random.choice(5, count, p=shares / shares.sum())
    patients[:, simulator.HAS_EXAM] = random.random(count) < department.exam_share
    patients[:, simulator.IS_BLOOD_TEST] = random.random(count) < department.blood_share
    mean_minutes = {
        simulator.FIRST: physician,
        simulator.SECOND: physician,
        simulator.DRAW: department.blood_minutes,
        simulator.RESULT: department.exam_minutes,
        simulator.TREATMENT: nurse,
        simulator.VITAL: department.vital_minutes,
        simulator.BOARDING: department.boarding_minutes,
    }
    for stage, mean in mean_minutes.items():
        patients[:, stage] = lengths(mean, count)
    goes_home = random.random(count) >= department.admit_share
    patients[goes_home, simulator.BOARDING] = 0
    patience = department.patience_minutes or math.inf
    patients[:, simulator.PATIENCE] = random.exponential(patience, count)
    paperwork = np.column_stack([tasks, lengths(department.admin_minutes, len(tasks))])
    if department.fitted:
        for level in range(1, 6):
            own = patients[:, simulator.CCMU] == _ccmu(level)
            stays = random.choice(department.fitted_minutes(level), own.sum())
            patients[own, simulator.FITTED] = stays
    return patients, paperwork

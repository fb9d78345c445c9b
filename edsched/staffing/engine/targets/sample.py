"""Patients for the compiled simulation. Every plan meets the same ones, and the checker never."""

import math
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from typing import NamedTuple

import numpy as np

from edsched.core.clock import DAY
from edsched.core.solving.budget import cores
from edsched.core.solving.kernels import PLENTY, Floats
from edsched.staffing.engine.arrays import Arrays, Plan
from edsched.staffing.engine.targets import simulator
from edsched.staffing.engine.targets.simulator import Trial
from edsched.staffing.tables.columns import EXPONENTIAL, MEASURES
from edsched.staffing.tables.instance import WARM_UP, Department

_DAYS_AFTER = 3  # the measured ones. Patients still come on the first, and staff on all.


class Outcome(NamedTuple):
    missed: Floats  # by replication and target
    blame: Floats  # by target, role and period: how many of them one more person might have saved


class Patients:
    """Replications like the checker's. ``about`` is, by replication and target, the patients."""

    def __init__(self, data: Arrays, replications: int, random: np.random.Generator) -> None:
        self.data, self.replications, department = data, replications, data.department
        self.days, self.pool = department.trial()[1], ThreadPoolExecutor(cores())
        drawn = [_draw(department, self.days, random) for _ in range(replications)]
        targets = [(MEASURES.index(m), 6 - (t or 6), n) for m, t, n, _ in department.targets]
        window = (WARM_UP * DAY, (WARM_UP + self.days) * DAY)
        patients, paperwork = zip(*drawn, strict=True)
        self.trial = Trial(
            np.concatenate(patients),
            np.concatenate(paperwork),
            np.cumsum([0, *map(len, patients)]),
            np.cumsum([0, *map(len, paperwork)]),
            np.array(targets, np.int64).reshape(-1, 3),
            window,
            department.period_minutes,
            department.beds or PLENTY,
            department.is_fitted_from_arrival,
        )
        classes = (
            rows[slice(*rows[:, 0].searchsorted(window)), simulator.CCMU] for rows, _ in drawn
        )
        self.about = np.array(
            [[((x == c) | (c == 0)).sum() for _, c, _ in targets] for x in classes]
        )

    def first(self, replications: int) -> "Patients":
        fewer = copy(self)
        fewer.replications, fewer.about = replications, self.about[:replications]
        return fewer

    def timetable(self, plan: Plan) -> Floats:
        """Every person's start, end and role, through a replication and the day before it."""
        period, cycle = self.data.department.period_minutes, self.data.days * DAY
        once = np.array([(s, s + n, r) for r, own in enumerate(plan) for s, n in own]).reshape(
            -1, 3
        )
        turns = np.arange(-3, (self.days + _DAYS_AFTER) // self.data.days + 1)[:, None, None]
        rows = (once * (period, period, 1) + (turns * cycle + WARM_UP * DAY) * (1, 1, 0)).reshape(
            -1, 3
        )
        end = (WARM_UP + self.days + _DAYS_AFTER) * DAY
        rows = np.vstack([rows[(rows[:, 0] >= -DAY) & (rows[:, 0] < end)], (end, end, 0)])
        return rows[np.lexsort((rows[:, 1], -rows[:, 2], rows[:, 0]))].astype(float)

    def blank(self) -> Outcome:
        targets = len(self.trial.targets)
        return Outcome(
            np.zeros((self.replications, targets)), np.zeros((targets, 2, self.data.periods))
        )

    def run(self, timetable: Floats, which: range, outcome: Outcome) -> Outcome:
        """Add some replications to an outcome, on all cores."""
        parts = np.array_split(np.array(which, np.int64), cores())
        blames = np.zeros((len(parts), *outcome.blame.shape))

        def work(part: int) -> None:
            simulator.simulate(self.trial, timetable, parts[part], outcome.missed, blames[part])

        list(self.pool.map(work, range(len(parts))))
        outcome.blame[:] += blames.sum(axis=0)
        return outcome

    def shares(self, timetable: Floats) -> Floats:
        """By target: those who were in time."""
        missed = self.run(timetable, range(self.replications), self.blank()).missed
        return 1 - missed.sum(axis=0) / self.about.sum(axis=0).clip(1)


def _draw(department: Department, days: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    """One replication's patients, and its paperwork."""
    by_day = department.mean_arrivals(step=1).reshape(-1, DAY)
    rates = by_day[np.arange(-WARM_UP, days + 1) % len(by_day)]
    if variance := department.day_cv**2:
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
    means = (physician, physician, department.blood_minutes, department.exam_minutes, nurse)
    columns = (
        arrivals,
        1 + random.choice(5, count, p=shares / shares.sum()),
        *(random.random(count) < x for x in (department.exam_share, department.blood_share)),
        *(lengths(mean, count) for mean in (*means, department.vital_minutes)),
        lengths(department.boarding_minutes, count)
        * (random.random(count) < department.admit_share),
        random.exponential(department.patience_minutes or math.inf, count),
        np.zeros(count),
    )
    paperwork = np.column_stack([tasks, lengths(department.admin_minutes, len(tasks))])
    patients = np.column_stack(columns)
    for level in range(1, 6) if department.fitted else ():
        own = patients[:, simulator.CCMU] == 6 - level
        patients[own, simulator.FITTED] = random.choice(department.fitted_minutes(level), own.sum())
    return patients, paperwork

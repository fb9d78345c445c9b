"""The random patients on whom the search simulates each plan.

Every plan meets the same ones, so that the difference between two plans is not noise: these are
common random numbers. The checker draws others. Arrivals are a Poisson process whose rate varies
through the day, drawn by inverting its cumulative rate.
"""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from edsched.core.clock import DAY
from edsched.core.solving.budget import cores
from edsched.core.solving.kernels import NONE, PLENTY, Floats, Ints
from edsched.staffing.engine.arrays import Arrays, Plan
from edsched.staffing.engine.targets import simulator
from edsched.staffing.engine.targets.simulator import Trial
from edsched.staffing.tables.columns import LOGNORMAL, NO_PATIENT, SEEN, STAY, TREATED, WAIT
from edsched.staffing.tables.flow import GRAVE, Flow, Pool, Stream
from edsched.staffing.tables.instance import WARM_UP, Department, Target

_DAYS_AFTER = 3  # the measured ones. Patients still come on the first, and staff on all.
_COLUMN_OF = {
    SEEN: simulator.SEEN,
    STAY: simulator.STAY,
    WAIT: simulator.WAIT,
    TREATED: simulator.TREATED,
}


class Misses(NamedTuple):
    """The patients who missed a target under one plan, and who did the work."""

    counts: Floats  # by replication and target
    blame: Floats  # by target, pool and period: how many of them one more person might have saved
    worked: Floats  # minutes, by pool and role


class Patients:
    """Replications like the checker's, for the department's targets or else for these.

    Attributes
    ----------
    concerned
        By replication and target: the number of patients to whom it applies.
    is_in_pool
        By pool and role.
    """

    def __init__(
        self,
        data: Arrays,
        replications: int,
        random: np.random.Generator,
        targets: Sequence[Target] = (),
    ) -> None:
        department, flow = data.department, data.department.flow
        self.data, self.replications = data, replications
        self.targets = targets = targets or department.targets
        self.days = department.trial()[1]
        self._threads = ThreadPoolExecutor(cores())
        self.pools: list[Pool] = [(), *flow.work()]
        self.is_in_pool = np.array([[r in pool for r in department.roles] for pool in self.pools])
        stages = _stages(flow, self.pools)
        draw = _Draw(department, self.days, stages.shape[1], random)
        drawn = [draw.replication() for _ in range(replications)]
        concerns = [[target.is_about(stream) for stream in flow.mix] for target in targets]
        limits = [(_COLUMN_OF[target.measure], target.minutes or 0) for target in targets]
        self.trial = Trial(
            patients=np.concatenate(drawn),
            first_patient=np.cumsum([0, *map(len, drawn)]),
            stages=stages,
            pools=_padded([[department.roles.index(r) for r in pool] for pool in self.pools]),
            roles=len(department.roles),
            targets=np.array(limits, np.int64).reshape(-1, 2),
            concerns=np.array(concerns, np.int64).reshape(-1, len(flow.mix)),
            window=(WARM_UP * DAY, (WARM_UP + self.days) * DAY),
            period_minutes=department.period_minutes,
            beds=department.beds or PLENTY,
            is_fitted_from_arrival=department.is_fitted_from_arrival,
        )
        self.concerned = np.array([self._concerned(patients) for patients in drawn])

    def _concerned(self, patients: Floats) -> Ints:
        """By target. Who needs no doctor has no time to be seen."""
        first, stop = patients[:, simulator.ARRIVAL].searchsorted(self.trial.window)
        streams = patients[first:stop, simulator.STREAM].astype(int)
        needs_a_doctor = patients[first:stop, simulator.FIRST_DOCTOR] != NONE
        concerns = self.trial.concerns
        everyone = concerns @ np.bincount(streams, minlength=concerns.shape[1])
        to_be_seen = concerns @ np.bincount(streams[needs_a_doctor], minlength=concerns.shape[1])
        return np.where(self.trial.targets[:, 0] == simulator.SEEN, to_be_seen, everyone)

    def timetable(self, plan: Plan) -> Floats:
        """A row for each shift of a replication, and of the day before, as `simulator` takes it."""
        period, cycle = self.data.department.period_minutes, self.data.days * DAY
        shifts = [
            (start * period, (start + length) * period, role, self.data.rest(role, start, length))
            for role, own in enumerate(plan)
            for start, length in own
        ]
        once = np.array(shifts, np.int64).reshape(-1, 4)
        repeats = range(-WARM_UP - 1, (self.days + _DAYS_AFTER) // self.data.days + 1)
        offsets = [WARM_UP * DAY + repeat * cycle for repeat in repeats]
        rows = np.vstack([once + np.array([offset, offset, 0, 0]) for offset in offsets])
        end = (WARM_UP + self.days + _DAYS_AFTER) * DAY
        rows = np.vstack([rows[(rows[:, 0] >= -DAY) & (rows[:, 0] < end)], (end, end, 0, 0)])
        return rows[rows[:, simulator.START].argsort(kind="stable")].astype(float)

    def no_misses(self) -> Misses:
        """Arrays for `simulate` to add to."""
        targets = len(self.trial.targets)
        blame = np.zeros((targets, len(self.pools), self.data.periods))
        worked = np.zeros(self.is_in_pool.shape)
        return Misses(np.zeros((self.replications, targets)), blame, worked)

    def simulate(self, timetable: Floats, replications: range, misses: Misses) -> None:
        """Add some replications' misses, on all cores."""

        def work(numbers: Ints) -> Misses:
            own = self.no_misses()._replace(counts=misses.counts)
            simulator.simulate(self.trial, timetable, numbers, *own)
            return own

        parts = np.array_split(np.array(replications, np.int64), cores())
        for own in self._threads.map(work, parts):
            misses.blame[:] += own.blame
            misses.worked[:] += own.worked

    def shares(self, timetable: Floats) -> Floats:
        """By target: the share of patients who were in time."""
        misses = self.no_misses()
        self.simulate(timetable, range(self.replications), misses)
        return 1 - misses.counts.sum(axis=0) / self.concerned.sum(axis=0).clip(1)


def _padded(rows: Sequence[Sequence[int]]) -> Ints:
    width = max(map(len, rows))
    return np.array([[*row, *[NONE] * (width - len(row))] for row in rows], np.int64)


def _stages(flow: Flow, pools: list[Pool]) -> Ints:
    """By stream and stage: its pool, its rank, and whether it takes a bed and holds its staff."""
    steps = [(stream, step) for stream in flow.mix for step in flow.routes[stream.route]]
    ranks = sorted({(-step.priority, stream.triage) for stream, step in steps})
    rows: dict[Stream, list[tuple[int, ...]]] = {stream: [] for stream in flow.mix}
    for stream, step in steps:
        rank = ranks.index((-step.priority, stream.triage))
        rows[stream].append((pools.index(step.roles), rank, step.bed, bool(step.together_with)))
        if step.together_with:
            rows[stream].append((pools.index(step.together_with), rank, False, False))
    stages = np.zeros((len(rows), max(map(len, rows.values())), 4), np.int64)
    for number, own in enumerate(rows.values()):
        stages[number, : len(own)] = own
    return stages


class _Draw:
    """Makes the rows of `simulator`'s patients."""

    def __init__(
        self, department: Department, days: int, stages: int, random: np.random.Generator
    ) -> None:
        self.department, self.stages, self.random = department, stages, random
        by_day = department.mean_arrivals(step=1).reshape(-1, DAY)
        self.rates = by_day[np.arange(-WARM_UP, days + 1) % len(by_day)]

    def replication(self) -> Floats:
        department, random, rates = self.department, self.random, self.rates
        if department.day_cv:
            variance = department.day_cv**2
            rates = rates * random.gamma(1 / variance, variance, (len(rates), 1))
        so_far = np.r_[0, rates.cumsum()]
        streams = department.flow.mix
        counts = random.poisson([stream.share * so_far[-1] for stream in streams])
        patients = np.vstack([self._of(*pair) for pair in enumerate(counts.tolist())])
        patients = patients.take(random.permutation(len(patients)), axis=0)
        even = np.sort(random.uniform(0, so_far[-1], len(patients)))
        patients[:, simulator.ARRIVAL] = np.interp(even, so_far, np.arange(len(so_far)))
        return patients

    def _of(self, number: int, count: int) -> Floats:
        """So many patients of one stream."""
        department, random = self.department, self.random
        stream = department.flow.mix[number]
        rows = np.full((count, simulator.MINUTES + self.stages), math.nan)
        rows[:, : simulator.MINUTES] = 0, number, NONE, 0, math.inf, 0
        self._draw_steps(stream, rows)
        if stream.triage == NO_PATIENT:
            return rows
        if department.admit_share:
            cv = department.service_cv if department.service_law == LOGNORMAL else None
            boarding = self._lengths(department.boarding_minutes, cv, count)
            is_admitted = random.random(count) < department.admit_share
            rows[is_admitted, simulator.BOARDING] = boarding[is_admitted]
        if department.patience_minutes and stream.triage > GRAVE:
            rows[:, simulator.PATIENCE] = random.exponential(department.patience_minutes, count)
        if real := department.fitted_minutes(stream.triage, stream.route):
            rows[:, simulator.FITTED] = random.choice(real, count)
        return rows

    def _draw_steps(self, stream: Stream, rows: Floats) -> None:
        flow, stage = self.department.flow, 0
        first_doctor = rows[:, simulator.FIRST_DOCTOR]
        for step in flow.routes[stream.route]:
            minutes = self._lengths(step.minutes, step.cv, len(rows))
            if step.share < 1:
                minutes[self.random.random(len(rows)) >= step.share] = math.nan
            if flow.is_with_a_doctor(step):
                first_doctor[(first_doctor == NONE) & ~np.isnan(minutes)] = stage
            if step.together_with:  # the first person only waits for the second
                rows[:, simulator.MINUTES + stage] = 0 * minutes
                stage += 1
            rows[:, simulator.MINUTES + stage] = minutes
            stage += 1

    def _lengths(self, mean: float, cv: float | None, count: int) -> Floats:
        if cv is None:
            return self.random.exponential(mean, count)
        sigma = math.sqrt(math.log1p(cv**2))
        return mean * self.random.lognormal(-(sigma**2) / 2, sigma, count)

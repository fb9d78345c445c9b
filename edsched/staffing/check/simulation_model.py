"""One replication of the paper's section 5, in SimPy: patients, staff and administrative work.

Beds, patience, days of uneven demand and fitted stays are ours. Without them, it is the paper's.
"""

import heapq
import itertools
import math
from collections.abc import Generator, Sequence
from typing import Any, NamedTuple

import numpy as np
import simpy

from edsched.core.clock import DAY
from edsched.staffing.tables.columns import EXPONENTIAL, NURSE, PHYSICIAN, ROLES
from edsched.staffing.tables.instance import CARE_SHARE, FIRST_VITAL_CCMU, Department
from edsched.staffing.tables.schedule import Shift

Process = Generator[simpy.Event, Any, Any]
Regime = tuple[Department, list[Shift]]  # demand, and a plan
# A queue is served in this order. Within each part the sickest go first, and then the first come.
VITAL, RETURNING, NEW, PAPERWORK = range(4)
RESULT = "result"  # the place of a patient who awaits an exam's result
_SOURCES = (  # of chance, each with a random stream of its own
    "arrivals",
    "paperwork",
    "ccmu",
    "exam",
    "blood",
    "first",
    "second",
    "draw",
    "result",
    "treatment",
    "vital",
    "admin",
    "patience",
    "admitted",
    "boarding",
    "day",
    "fitted",
)


class Patient(NamedTuple):
    """What chance decides about a patient, drawn beforehand so that plans meet the same ones."""

    arrival: float
    ccmu: int
    has_exam: bool
    is_blood_test: bool
    first: float  # and the rest are minutes
    second: float
    draw: float
    result: float
    treatment: float
    vital: float
    boarding: float  # in the bed, after care, until a ward takes them
    patience: float
    fitted: float  # a real stay of their level, or 0 with no fit


class Stay(NamedTuple):
    arrival: float
    departure: float
    ccmu: int
    physician_wait: float
    nurse_wait: float
    seen: float  # minutes to the first physician. For one who left unseen, infinite.


class Step(NamedTuple):
    """A part of a visit: queueing for a place from ``joined``, and being there from ``began``."""

    patient: Patient
    place: str  # a role, or RESULT
    joined: float
    began: float
    ended: float


class Team:
    """The people of one role. Someone whose shift ends finishes their patient, and then goes.

    A patient at the ``door`` has not been seen yet, and can be called only to a free bed.
    """

    def __init__(self, env: simpy.Environment, beds: float = math.inf) -> None:
        self.env, self.beds = env, beds
        self.idle: list[float] = []  # when each goes home, negated, so that the freshest is first
        self.queue: list[tuple[int, int, int, float, simpy.Event]] = []
        self.door: list[tuple[int, int, int, float, simpy.Event]] = []
        self.tasks: list[tuple[float, float]] = []  # when each began, and its minutes
        self._tickets = itertools.count()

    def request(self, part: int, ccmu: int, patience: float | None = None) -> simpy.Event:
        """An event whose value is the person who comes. With ``patience`` the patient is at the
        door, and the value is None if they have gone by the time that they are called."""
        called = self.env.event()
        until = math.inf if patience is None else self.env.now + patience
        line = self.queue if patience is None else self.door
        heapq.heappush(line, (part, -ccmu, next(self._tickets), until, called))
        self._match()
        return called

    def release(self, goes_home: float) -> None:
        """A person is free: at the start of their shift, or after a task."""
        heapq.heappush(self.idle, -goes_home)
        self._match()

    def free_a_bed(self) -> None:
        self.beds += 1
        self._match()

    def _match(self) -> None:
        while self.idle and -self.idle[0] > self.env.now:
            if self.beds and self.door and not (self.queue and self.queue[0] < self.door[0]):
                *_, until, called = heapq.heappop(self.door)
                is_there = until >= self.env.now
                if is_there:
                    self.beds -= 1
                called.succeed(-heapq.heappop(self.idle) if is_there else None)
            elif self.queue:
                heapq.heappop(self.queue)[-1].succeed(-heapq.heappop(self.idle))
            else:
                return

    def serve(self, part: int, ccmu: int, minutes: float, patience: float | None = None) -> Process:
        """Queue, and be served. Returns the minutes in the queue, or None for one who has gone."""
        joined = self.env.now
        person = yield self.request(part, ccmu, patience)
        if person is None:
            return None
        began = self.env.now
        self.tasks.append((began, minutes))
        yield self.env.timeout(minutes)
        self.release(person)
        return began - joined


class Floor:
    """The department over some days, each with its own demand and plan. Time is in minutes from the
    first day's ``day_starts``. After the last day nobody arrives, and staff see the rest out.

    ``weekday`` is the first day's, with 0 for Monday.
    """

    def __init__(
        self, days: Sequence[Regime], demand: float, seed: Sequence[int], weekday: int = 0
    ) -> None:
        self.env, self.days, self.weekday = simpy.Environment(), days, weekday
        self.teams = {role: Team(self.env, days[0][0].beds or math.inf) for role in ROLES}
        self.is_fitted_from_arrival = days[0][0].is_fitted_from_arrival
        streams = np.random.SeedSequence(seed).spawn(len(_SOURCES))
        self.random = dict(zip(_SOURCES, map(np.random.default_rng, streams), strict=True))
        self.patients: list[Patient] = []
        self.paperwork: list[tuple[float, float]] = []
        for number, (department, _) in enumerate(days):
            by_day = department.mean_arrivals(step=1).reshape(-1, DAY)
            rates = demand * by_day[(weekday + number) % department.cycle]
            if variance := department.day_cv**2:
                rates *= self.random["day"].gamma(1 / variance, variance)
            self.patients += self._draw(department, self._times("arrivals", rates, number))
            times = self._times("paperwork", department.admin_per_patient * rates, number)
            minutes = self._lengths("admin", department, department.admin_minutes, len(times))
            self.paperwork += zip(times, minutes, strict=True)
        self.stays: list[Stay] = []
        self.steps: list[Step] = []

    def run(self) -> list[Stay]:
        self.env.process(self._shifts())
        self.env.process(self._arrive(self.patients, self._visit))
        self.env.process(self._arrive(self.paperwork, self._file))
        self.env.run()
        return self.stays

    def _arrive(self, arrivals: Sequence[Any], process: Any) -> Process:
        for arrival in arrivals:
            yield self.env.timeout(max(0.0, arrival[0] - self.env.now))
            self.env.process(process(arrival))

    def _shifts(self) -> Process:
        """The day before the first has its plan too, so that its night shifts are there."""
        for day in itertools.count(-1):
            if day >= len(self.days) and len(self.stays) == len(self.patients):
                return
            for start, shift in self.shifts_on(day):
                yield self.env.timeout(max(0, start - self.env.now))
                for _ in range(shift.people):
                    self.teams[shift.role].release(start + shift.minutes)

    def shifts_on(self, day: int) -> list[tuple[int, Shift]]:
        """Those that start on a day, in order, with their starts."""
        department, shifts = self.days[max(0, min(day, len(self.days) - 1))]
        today = (self.weekday + day) % department.cycle
        starts = (divmod(s.begins(department.day_starts, department.cycle), DAY) for s in shifts)
        both = zip(starts, shifts, strict=True)
        return sorted((day * DAY + minute, shift) for (on, minute), shift in both if on == today)

    def _visit(self, patient: Patient) -> Process:
        route = self._vital_care if patient.ccmu >= FIRST_VITAL_CCMU else self._usual_care
        waits = yield from route(patient)
        if waits is None:  # the patient left unseen
            gone = patient.arrival + patient.patience
            waits = (patient.patience, 0.0, math.inf)
        else:
            gone = self._departure(patient, *waits)
            if gone > self.env.now:
                yield self.env.timeout(gone - self.env.now)
            self.teams[PHYSICIAN].free_a_bed()
        self.stays.append(Stay(patient.arrival, gone, patient.ccmu, *waits))

    def _departure(
        self, patient: Patient, for_physician: float, for_nurse: float, seen: float
    ) -> float:
        """When a patient leaves whose care has just ended. ``tables/fit.py`` explains the fit."""
        if not patient.fitted:
            return self.env.now + patient.boarding
        before = 0 if self.is_fitted_from_arrival else seen
        start, queued = patient.arrival + before, for_physician + for_nurse - before
        care = min(self.env.now - start - queued, CARE_SHARE * patient.fitted)
        return start + max(patient.fitted, queued + care)

    def _usual_care(self, patient: Patient) -> Process:
        seen = yield from self._see(PHYSICIAN, patient, patient.first, NEW, patient.patience)
        if seen is None:
            return None
        for_physician, for_nurse = seen, 0.0
        if patient.has_exam:
            if patient.is_blood_test:
                for_nurse += yield from self._see(NURSE, patient, patient.draw)
            sent = self.env.now
            yield self.env.timeout(patient.result)
            self.steps.append(Step(patient, RESULT, sent, sent, self.env.now))
            for_physician += yield from self._see(PHYSICIAN, patient, patient.second, RETURNING)
        for_nurse += yield from self._see(NURSE, patient, patient.treatment)
        return for_physician, for_nurse, seen

    def _see(
        self,
        role: str,
        patient: Patient,
        minutes: float,
        part: int = NEW,
        patience: float | None = None,
    ) -> Process:
        """Queue for someone of a role, and be seen. Returns what `Team.serve` does."""
        joined = self.env.now
        waited = yield from self.teams[role].serve(part, patient.ccmu, minutes, patience)
        if waited is not None:
            self.steps.append(Step(patient, role, joined, joined + waited, self.env.now))
        return waited

    def _vital_care(self, patient: Patient) -> Process:
        """The next physician who is free stays with the patient until a nurse is free too."""
        physicians, nurses = self.teams.values()
        physician = yield physicians.request(VITAL, patient.ccmu, patience=math.inf)
        met = self.env.now
        nurse = yield nurses.request(VITAL, patient.ccmu)
        seen, for_nurse = met - patient.arrival, self.env.now - met
        physicians.tasks.append((met, for_nurse + patient.vital))
        nurses.tasks.append((self.env.now, patient.vital))
        yield self.env.timeout(patient.vital)
        physicians.release(physician)
        nurses.release(nurse)
        self.steps.append(Step(patient, PHYSICIAN, patient.arrival, met, self.env.now))
        return seen, for_nurse, seen

    def _file(self, task: tuple[float, float]) -> Process:
        yield from self.teams[PHYSICIAN].serve(PAPERWORK, 0, task[1])

    def _times(self, source: str, rates: Any, day: int) -> list[float]:
        """A Poisson process whose rate changes from minute to minute."""
        minutes = np.repeat(np.arange(DAY), self.random[source].poisson(rates))
        return np.sort(day * DAY + minutes + self.random[source].random(len(minutes))).tolist()

    def _lengths(self, source: str, department: Department, mean: float, count: int) -> list[float]:
        if department.service_law == EXPONENTIAL:
            return (mean * self.random[source].exponential(1, count)).tolist()
        sigma = math.sqrt(math.log1p(department.service_cv**2))
        return (mean * self.random[source].lognormal(-(sigma**2) / 2, sigma, count)).tolist()

    def _draw(self, department: Department, times: list[float]) -> list[Patient]:
        count, random, shares = len(times), self.random, np.array(department.ccmu_shares)
        physician, nurse = (role.service_minutes for role in department.staff)
        means = {
            "first": physician,
            "second": physician,
            "draw": department.blood_minutes,
            "result": department.exam_minutes,
            "treatment": nurse,
            "vital": department.vital_minutes,
        }
        is_admitted = random["admitted"].random(count) < department.admit_share
        boarding = self._lengths("boarding", department, department.boarding_minutes, count)
        patience = random["patience"].exponential(department.patience_minutes or math.inf, count)
        ccmu = 1 + random["ccmu"].choice(5, count, p=shares / shares.sum())
        fitted = np.zeros(count)
        for level in range(1, 6) if department.fitted else ():
            own = ccmu == 6 - level
            fitted[own] = random["fitted"].choice(department.fitted_minutes(level), own.sum())
        columns = (
            times,
            ccmu.tolist(),
            (random["exam"].random(count) < department.exam_share).tolist(),
            (random["blood"].random(count) < department.blood_share).tolist(),
            *(self._lengths(source, department, mean, count) for source, mean in means.items()),
            np.where(is_admitted, boarding, 0.0).tolist(),
            patience.tolist(),
            fitted.tolist(),
        )
        return list(map(Patient._make, zip(*columns, strict=True)))

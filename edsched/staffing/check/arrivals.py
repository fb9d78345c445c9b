"""What chance decides in one replication. It is drawn beforehand, so plans meet the same patients.

Each source of chance has a random stream of its own, and a step's is chosen by its name. So under
two sets of routes a patient has the same arrival and level, and is slow at the same steps.
"""

import math
import zlib
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from edsched.core.clock import DAY
from edsched.staffing.tables.columns import LEVELS, LOGNORMAL, NO_PATIENT
from edsched.staffing.tables.flow import GRAVE, Step, Stream
from edsched.staffing.tables.instance import Department

Floats = NDArray[np.float64]


class Patient(NamedTuple):
    """Or a task with no patient. Its times are in minutes."""

    arrival: float
    triage: int
    route: str
    steps: list[tuple[Step, float]]  # those of the route that this patient has
    boarding: float  # in the bed, after care, until a ward takes them
    patience: float
    fitted: float  # a real stay of such a patient, or 0 with no fit


def draw(
    days: Sequence[Department], demand: float, seed: Sequence[int], weekday: int
) -> list[Patient]:
    """Everyone who comes in these days, in order. Time counts from the first's ``day_starts``."""
    everyone = []
    for kind, department in enumerate(dict.fromkeys(days)):
        rates = np.zeros((len(days), DAY))
        own = np.flatnonzero([day == department for day in days])
        by_day = department.mean_arrivals(step=1).reshape(-1, DAY)
        rates[own] = demand * by_day[(weekday + own) % department.cycle]
        if variance := department.day_cv**2:
            rates *= _random(seed, kind, "day").gamma(1 / variance, variance, (len(days), 1))
        everyone += _Group(department, rates, [*seed, kind], "patients").of_patients()
        for stream in department.flow.desk_work:
            tasks = _Group(department, stream.share * rates, [*seed, kind], stream.route)
            everyone += tasks.on_route(stream, np.arange(tasks.size))
    return sorted(everyone, key=lambda patient: patient.arrival)


def _random(seed: Sequence[int], *sources: int | str) -> np.random.Generator:
    return np.random.default_rng([*seed, *(zlib.crc32(str(name).encode()) for name in sources)])


def _lengths(mean: float, cv: float | None, chances: Floats) -> Floats:
    """Exponential lengths, or with a ``cv`` lognormal ones, by inversion."""
    if cv is None:
        return -mean * np.log1p(-chances)
    sigma = math.sqrt(math.log1p(cv**2))
    return np.asarray(mean * np.exp(sigma * ndtri(chances) - sigma**2 / 2))


def _choose(shares: Sequence[float], chances: Floats) -> NDArray[np.int64]:
    return (np.cumsum(shares) / sum(shares))[:-1].searchsorted(chances, side="right")


class _Group:
    """The arrivals of one Poisson process, whose rate changes from minute to minute."""

    def __init__(
        self, department: Department, rates: Floats, seed: Sequence[int], name: str
    ) -> None:
        self.department = department
        random = _random(seed, name)
        minutes = np.repeat(np.arange(rates.size), random.poisson(rates.ravel()))
        self.arrivals = np.sort(minutes + random.random(len(minutes)))
        self.size = len(minutes)
        self.chances = cache(lambda *source: _random(seed, name, *source).random(len(minutes)))

    def of_patients(self) -> list[Patient]:
        """Each has a level, and then one of that level's routes."""
        flow, patients = self.department.flow, []
        levels = 1 + _choose(list(flow.triage_shares().values()), self.chances("triage"))
        for level in LEVELS:
            streams = [stream for stream in flow.patients if stream.triage == level]
            own = np.flatnonzero(levels == level)
            chosen = _choose(
                [stream.share for stream in streams] or [1], self.chances("route")[own]
            )
            for number, stream in enumerate(streams):
                patients += self.on_route(stream, own[chosen == number])
        return patients

    def on_route(self, stream: Stream, own: NDArray[np.int64]) -> list[Patient]:
        """Those with these numbers."""
        steps: list[list[tuple[Step, float]]] = [[] for _ in own]
        so_far = Counter[str]()
        for step in self.department.flow.routes[stream.route]:
            so_far[step.name] += 1
            source = step.name, so_far[step.name]
            minutes = _lengths(
                step.minutes, step.cv, self.chances(*source, "minutes")[own]
            ).tolist()
            for place in np.flatnonzero(self.chances(*source, "has it")[own] < step.share).tolist():
                steps[place].append((step, minutes[place]))
        others = (column.tolist() for column in self._after_care(stream, own))
        rows = zip(self.arrivals[own].tolist(), steps, *others, strict=True)
        return [Patient(came, stream.triage, stream.route, *rest) for came, *rest in rows]

    def _after_care(self, stream: Stream, own: NDArray[np.int64]) -> tuple[Floats, Floats, Floats]:
        """Their boarding, patience and fitted stay."""
        department = self.department
        boarding, fitted = np.zeros((2, len(own)))
        patience = np.full(len(own), math.inf)
        if stream.triage == NO_PATIENT:
            return boarding, patience, fitted
        if department.admit_share:
            cv = department.service_cv if department.service_law == LOGNORMAL else None
            boarding = _lengths(department.boarding_minutes, cv, self.chances("boarding")[own])
            boarding[self.chances("admitted")[own] >= department.admit_share] = 0
        if department.patience_minutes and stream.triage > GRAVE:
            patience = _lengths(department.patience_minutes, None, self.chances("patience")[own])
        if real := department.fitted_minutes(stream.triage, stream.route):
            fitted = np.take(real, (len(real) * self.chances("fitted")[own]).astype(int))
        return boarding, patience, fitted

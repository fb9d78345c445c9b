"""Each target's share of patients in the SimPy simulation, with its interval."""

import gc
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtrit

from edsched.core.clock import DAY
from edsched.core.result import Violation
from edsched.core.wording import counted
from edsched.staffing.check import usage
from edsched.staffing.check.rules import Worked, overloads, unstaffed
from edsched.staffing.check.simulation_model import Floor, Process, Stay
from edsched.staffing.check.usage import Usage
from edsched.staffing.check.waiting import SEED
from edsched.staffing.tables import fit
from edsched.staffing.tables.columns import WAIT
from edsched.staffing.tables.flow import Pool
from edsched.staffing.tables.instance import WARM_UP, Department, Target
from edsched.staffing.tables.schedule import Shift

FEWEST_REPLICATIONS = 5
CLEAR = 0.9995  # the confidence at which a verdict needs no more replications
_LOOK_EVERY = 120  # simulated minutes, at the real clock
ENOUGH_FOR_A_REPORT = 15_000  # patients
_TYPES = {**dict.fromkeys(Stay._fields, float), "triage": int, "route": object}


def measured(stays: Sequence[Stay], first_day: int, days: int) -> pd.DataFrame:
    """A table of the stays that began in some days, with their ``stay``."""
    table = pd.DataFrame(stays, columns=list(Stay._fields)).astype(_TYPES)
    table = table[table["arrival"].between(first_day * DAY, (first_day + days) * DAY, "left")]
    stay = (table["departure"] - table["arrival"]).round(6)  # a fitted 240 stays 240
    return table.assign(stay=stay)


def counts(targets: Sequence[Target], stays: pd.DataFrame) -> list[tuple[int, int]]:
    """For each target: the patients who were in time, and those whom it is about. Who leaves
    unseen is never in time, and who needs no doctor has no time to be seen."""
    found = []
    for target in targets:
        own = fit.among(stays, target.triage, target.route)
        in_time = ~np.isinf(own["seen"].to_numpy())
        if target.minutes is not None:
            minutes = own[target.measure].to_numpy()
            in_time = (in_time & (minutes <= target.minutes))[~np.isnan(minutes)]
        found.append((int(in_time.sum()), len(in_time)))
    return found


def ratios(
    tops: NDArray[Any], bottoms: NDArray[Any], level: float = 0.975
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """By column: the ratio of two sums over the replications, and its margin by Student's t."""
    total = bottoms.sum(axis=0).clip(1)
    ratio = tops.sum(axis=0) / total
    error = pd.DataFrame(tops - ratio * bottoms).std().to_numpy() * len(tops) ** 0.5 / total
    return ratio, stdtrit(len(tops) - 1, level) * error


def shares(
    targets: Sequence[Target], each: Sequence[list[tuple[int, int]]], level: float = 0.975
) -> pd.DataFrame:
    """Each target's share and interval, from each replication's `counts`. One for nobody is met."""
    in_time, patients = np.reshape(each, (len(each), len(targets), 2)).transpose(2, 0, 1)
    share, margin = ratios(in_time, patients, level)
    share[~patients.any(axis=0)] = 1.0
    columns = {
        "share": share,
        "low": (share - margin).clip(0),
        "high": (share + margin).clip(max=1),
        "met": share >= [target.share for target in targets],
    }
    return pd.DataFrame(columns, pd.Index(map(str, targets), name="target"))


def doubts(department: Department, shifts: Sequence[Shift], worked: Worked) -> list[str]:
    """Why no target can be called met, whatever share the simulation gives."""
    if faults := list(fit.faults(department)):
        return [
            f"The fit to the real stays is poor, so no target is called met. {' '.join(faults)}"
        ]
    if department.targets and any(overloads(department, shifts, worked)):
        return ["A role is over its max_busy, so no target is called met."]
    return []


def is_simulated(department: Department) -> bool:
    """Whether a verdict needs the simulation."""
    has_own_figures = department.targets or department.patience_minutes
    return bool(has_own_figures) or department.is_beyond_the_period_model


def is_scored_in_the_simulation(department: Department) -> bool:
    return department.objective == WAIT and department.is_beyond_the_period_model


class _TimeIsUp(Exception):
    pass


@dataclass
class Trial:
    """A plan's replications so far, on patients of the checker's own, who are the same for every
    plan. Each has its `measured` stays and its `counts`, and the first few their `Usage`."""

    department: Department
    shifts: tuple[Shift, ...]
    stays: list[pd.DataFrame] = field(default_factory=list)
    counts: list[list[tuple[int, int]]] = field(default_factory=list)
    usages: list[Usage] = field(default_factory=list)
    worked: Counter[tuple[Pool, str]] = field(default_factory=Counter)
    is_cut_short: bool = False

    def run(self, is_time_up: Callable[[], bool]) -> None:
        """Go on to a verdict, or until the time is up."""
        self.is_cut_short = False
        if unstaffed(self.department, self.shifts):  # some would never leave
            self.counts = [[(0, 1)] * len(self.department.targets)] * 2
            return
        gc.freeze()  # else looking for garbage in all that is imported takes a third of the time
        try:
            if is_scored_in_the_simulation(self.department) and not self.stays:
                self._replicate(lambda: False)  # or else there would be no objective
            while not self._is_settled():
                self._replicate(is_time_up)
        except _TimeIsUp:
            self.is_cut_short = True
        finally:
            gc.unfreeze()

    def shares(self) -> pd.DataFrame:
        """This needs two replications. With very few, a target's whole interval must meet it."""
        found = shares(self.department.targets, self.counts)
        if len(self.counts) < FEWEST_REPLICATIONS:
            found["met"] = found["low"] >= [target.share for target in self.department.targets]
        if doubts(self.department, self.shifts, self.worked):
            found["met"] = False
        return found

    def mean_wait(self) -> tuple[float, dict[str, float]]:
        """Minutes a patient, and with two replications or more their interval."""
        if not self.stays:
            return math.inf, {}
        waits = np.array([[own["wait"].sum()] for own in self.stays])
        (mean,), (margin,) = ratios(waits, np.array([[len(own)] for own in self.stays]))
        interval = {"ci_low": max(0.0, float(mean - margin)), "ci_high": float(mean + margin)}
        return float(mean), interval if len(waits) > 1 else {}

    def misses(self) -> Iterator[Violation]:
        """With very few replications, a target's whole interval must miss it."""
        is_few = len(self.counts) < FEWEST_REPLICATIONS
        rows = self.shares().to_numpy()
        for target, (share, low, high, _) in zip(self.department.targets, rows, strict=True):
            if (high if is_few else share) < target.share:
                gives = f"the simulation gives {share:.2%} ({low:.1%} to {high:.1%})"
                yield Violation("target", f"{target}: {gives}.")

    def doubts(self) -> list[str]:
        found = doubts(self.department, self.shifts, self.worked)
        if self.is_cut_short and len(self.counts) < 2 and self.department.targets:
            found.append(
                "The time ended before the checker could simulate this plan, so no target is "
                "called met. The command check simulates it in full."
            )
        elif self.is_cut_short:
            found.append(
                f"The checker had time for {counted(len(self.counts), 'replication')}, so its "
                "intervals are wider than usual. The command check runs more."
            )
        return found

    def _is_settled(self) -> bool:
        """A trial ends early once one target is clearly missed, or all are clearly met."""
        if len(self.counts) < FEWEST_REPLICATIONS:
            return False
        wanted = [target.share for target in self.department.targets]
        sure = shares(self.department.targets, self.counts, CLEAR)
        is_clear = (sure["low"] > wanted).all() or (sure["high"] < wanted).any()
        is_clear &= not is_scored_in_the_simulation(self.department)
        return bool(is_clear) or len(self.counts) >= self.department.trial()[0]

    def _replicate(self, is_time_up: Callable[[], bool]) -> None:
        def watch_the_clock() -> Process:
            while len(floor.stays) < floor.expected:
                if is_time_up():
                    raise _TimeIsUp
                yield floor.env.timeout(_LOOK_EVERY)

        if is_time_up():
            raise _TimeIsUp
        days = self.department.trial()[1]
        calendar = [(self.department, list(self.shifts))] * (WARM_UP + days + 1)
        floor = Floor(calendar, 1.0, [SEED, len(self.stays)], weekday=-WARM_UP)
        floor.env.process(watch_the_clock())
        stays = measured(floor.run(), WARM_UP, days)
        self.counts.append(counts(self.department.targets, stays))
        if sum(one.patients for one in self.usages) < ENOUGH_FOR_A_REPORT:
            self.usages.append(usage.of(floor, WARM_UP, days))
        self.stays.append(stays)
        self.worked.update(floor.worked)


@lru_cache(maxsize=8)
def trial_of(department: Department, shifts: tuple[Shift, ...]) -> Trial:
    """The same one for a solve, its final check and its report."""
    return Trial(department, shifts)

"""Each target's share of patients in the SimPy simulation, with its interval."""

import gc
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from edsched.core.clock import DAY
from edsched.core.result import Violation
from edsched.core.wording import counted
from edsched.staffing.check.rules import overloads
from edsched.staffing.check.simulation_model import Floor, Process, Stay
from edsched.staffing.check.waiting import SEED
from edsched.staffing.tables import fit
from edsched.staffing.tables.columns import ROLES
from edsched.staffing.tables.instance import WARM_UP, Department, Target
from edsched.staffing.tables.schedule import Shift

FEWEST_REPLICATIONS = 5
CLEAR = 0.9995  # the confidence at which a verdict needs no more replications
_LOOK_EVERY = 120  # simulated minutes, at the real clock


def measured(stays: Sequence[Stay], first_day: int, days: int) -> pd.DataFrame:
    """A table of the stays that began in some days, with their ``stay`` and ``triage``."""
    table = pd.DataFrame(np.reshape(stays, (-1, len(Stay._fields))), columns=Stay._fields)
    table = table[table["arrival"].between(first_day * DAY, (first_day + days) * DAY, "left")]
    stay = (table["departure"] - table["arrival"]).round(6)  # a fitted 240 stays 240
    return table.assign(stay=stay, triage=6 - table["ccmu"])


def counts(targets: Sequence[Target], stays: pd.DataFrame) -> list[tuple[int, int]]:
    """For each target: the patients who were in time, and those whom it is about. Who leaves
    unseen is never in time."""
    found = []
    for target in targets:
        own = stays[stays["triage"] == target.triage] if target.triage else stays
        in_time = (own[target.measure] <= target.minutes) & np.isfinite(own["seen"])
        found.append((int(in_time.sum()), len(own)))
    return found


def shares(
    targets: Sequence[Target], each: Sequence[list[tuple[int, int]]], level: float = 0.975
) -> pd.DataFrame:
    """Each target's share and interval, from each replication's `counts`. One for nobody is met."""
    in_time, patients = np.reshape(each, (len(each), len(targets), 2)).transpose(2, 0, 1)
    total = patients.sum(axis=0).clip(1)
    share = np.where(patients.any(axis=0), in_time.sum(axis=0) / total, 1.0)
    error = pd.DataFrame(in_time - share * patients).std().to_numpy() * len(each) ** 0.5 / total
    margin = stdtrit(len(each) - 1, level) * error  # Student's t, for a ratio of two means
    columns = {
        "share": share,
        "low": (share - margin).clip(0),
        "high": (share + margin).clip(max=1),
        "met": share >= [target.share for target in targets],
    }
    return pd.DataFrame(columns, pd.Index(map(str, targets), name="target"))


def doubts(department: Department, shifts: Sequence[Shift]) -> list[str]:
    """Why no target can be called met, whatever share the simulation gives."""
    if faults := list(fit.faults(department)):
        return [
            f"The fit to the real stays is poor, so no target is called met. {' '.join(faults)}"
        ]
    if department.targets and any(overloads(department, list(shifts))):
        return ["A role is over its max_busy, so no target is called met."]
    return []


def is_simulated(department: Department) -> bool:
    """Whether a verdict needs the simulation."""
    return bool(department.targets or department.patience_minutes)


class _TimeIsUp(Exception):
    pass


@dataclass
class Trial:
    """A plan's replications so far, on patients of the checker's own, who are the same for every
    plan. Each has its `measured` stays, and its `counts`."""

    department: Department
    shifts: tuple[Shift, ...]
    stays: list[pd.DataFrame] = field(default_factory=list)
    counts: list[list[tuple[int, int]]] = field(default_factory=list)
    is_cut_short: bool = False

    def run(self, is_time_up: Callable[[], bool]) -> None:
        """Go on to a verdict, or until the time is up."""
        self.is_cut_short = False
        if {shift.role for shift in self.shifts} != {*ROLES}:  # nobody would ever leave
            self.counts = [[(0, 1)] * len(self.department.targets)] * 2
            return
        gc.freeze()  # else looking for garbage in all that is imported takes a third of the time
        try:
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
        if doubts(self.department, self.shifts):
            found["met"] = False
        return found

    def misses(self) -> Iterator[Violation]:
        """With very few replications, a target's whole interval must miss it."""
        is_few = len(self.counts) < FEWEST_REPLICATIONS
        rows = self.shares().to_numpy()
        for target, (share, low, high, _) in zip(self.department.targets, rows, strict=True):
            if (high if is_few else share) < target.share:
                gives = f"the simulation gives {share:.2%} ({low:.1%} to {high:.1%})"
                yield Violation("target", f"{target}: {gives}.")

    def doubts(self) -> list[str]:
        found = doubts(self.department, self.shifts)
        if self.is_cut_short and len(self.counts) < 2:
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
        return bool(is_clear) or len(self.counts) >= self.department.trial()[0]

    def _replicate(self, is_time_up: Callable[[], bool]) -> None:
        def watch_the_clock() -> Process:
            while len(floor.stays) < len(floor.patients):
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
        self.stays.append(stays)


@lru_cache(maxsize=8)
def trial_of(department: Department, shifts: tuple[Shift, ...]) -> Trial:
    """The same one for a solve, its final check and its report."""
    return Trial(department, shifts)

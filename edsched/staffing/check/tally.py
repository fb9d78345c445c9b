"""The figures of a plan's replications, and their difference from another plan's."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from edsched.core.clock import DAY, format_time
from edsched.staffing.check import breakdowns, targets, usage
from edsched.staffing.check.rules import hours_paid
from edsched.staffing.check.simulation_model import Floor, Regime
from edsched.staffing.tables.columns import LEVELS, MEASURES
from edsched.staffing.tables.flow import Pool

_MOST_KEPT = 2_000_000  # patients, for percentiles and loads


def margins(replications: pd.DataFrame) -> pd.Series:
    """Half the width of each mean's 95% interval, by Student's t."""
    return stdtrit(replications.count() - 1, 0.975) * replications.sem()


class Tally:
    """Replications of a ``calendar``, of which ``days`` are measured after the ``warm_up``."""

    def __init__(self, calendar: Sequence[Regime], demand: float, warm_up: int, days: int) -> None:
        self.calendar, self.demand, self.warm_up, self.days = calendar, demand, warm_up, days
        self.department, self.shifts = calendar[warm_up]
        self.is_one_regime = all(regime is calendar[0] for regime in calendar)
        self.marks = np.arange(
            warm_up * DAY, (warm_up + days) * DAY, self.department.period_minutes
        )
        self.rows: list[dict[str, float]] = []
        self.counts: list[list[tuple[int, int]]] = []
        self.usages: list[usage.Usage] = []
        self.worked = Counter[tuple[Pool, str]]()
        self._present: list[np.ndarray] = []
        self._stays: list[pd.DataFrame] = []

    def replicate(self, seed: Sequence[int]) -> None:
        floor = Floor(self.calendar, self.demand, seed, -self.warm_up)
        everyone = floor.run()
        stays = targets.measured(everyone, self.warm_up, self.days)
        used = usage.of(floor, self.warm_up, self.days)
        row = dict(self._of_patients(stays, used))
        row.update(self._of_staff_and_beds(floor, used))
        came = np.sort([stay.arrival for stay in everyone]).searchsorted(self.marks)
        left = np.sort([stay.departure for stay in everyone]).searchsorted(self.marks)
        self._present.append((came - left).reshape(self.days, -1).mean(axis=0))
        self.counts.append(targets.counts(self.department.targets, stays))
        self.worked.update(floor.worked)
        if len(self.rows) * len(stays) < _MOST_KEPT:
            self._stays.append(stays[["arrival", "triage", "route", "wait", *MEASURES]])
            self.usages.append(used._replace(waits=pd.DataFrame()))
        self.rows.append(row)

    def _of_patients(self, stays: pd.DataFrame, used: usage.Usage) -> Iterator[tuple[str, float]]:
        yield "wait", stays["wait"].mean()
        for role, waits in used.waits.items():
            yield f"{role}_wait", waits.sum() / len(stays) if len(stays) else np.nan
            yield f"longest_{role}_wait", max(waits, default=0.0)
        seen = stays["seen"].replace(np.inf, np.nan)
        yield "seen", seen.mean()
        yield "stay", stays["stay"].mean()
        by_level = stays[["stay"]].assign(seen=seen).groupby(stays["triage"]).mean().reindex(LEVELS)
        if self.department.routes:
            for measure in MEASURES:
                yield from ((f"{measure}_triage_{n}", by_level[measure][n]) for n in LEVELS)
        else:  # by the paper's classes
            yield from ((f"stay_ccmu_{n}", by_level["stay"][6 - n]) for n in LEVELS)
        yield "patients_a_day", len(stays) / self.days
        yield "left_unseen_percent", breakdowns.left_unseen_percent(stays)
        yield "within_4_hours_percent", breakdowns.within_4_hours_percent(stays)

    def _of_staff_and_beds(self, floor: Floor, used: usage.Usage) -> Iterator[tuple[str, float]]:
        """Staff can be over 100% busy, since they finish their patient after their shift."""
        for role, paid in used.on_duty.sum().items():
            yield f"{role}s_busy_percent", 100 * used.worked[role].sum() / paid if paid else np.nan
        held = np.reshape([(stay.in_bed, stay.departure) for stay in floor.stays], (-1, 2))
        minutes = np.diff(held.clip(self.warm_up * DAY, (self.warm_up + self.days) * DAY))
        beds = np.nansum(minutes.clip(0)) / (self.days * DAY)
        yield "beds_in_use", beds
        if there_are := self.department.beds:
            yield "beds_busy_percent", 100 * beds / there_are

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows).rename_axis("replication")

    def stays(self) -> pd.DataFrame:
        """With the ``hour`` of arrival."""
        stays = pd.concat(self._stays)
        hours = (self.department.day_starts + stays["arrival"]) % DAY // 60
        return stays.assign(hour=hours.astype(int))

    def census(self) -> pd.Series:
        means = np.mean(self._present, axis=0)
        minutes = self.department.day_starts + self.marks[: len(means)]
        times = pd.Index([format_time(minute % DAY) for minute in minutes], name="time")
        return pd.Series(means, times, name="patients")

    def has_the_patients_of(self, other: "Tally") -> bool:
        one, two = (tally.stays()[["arrival", "triage"]].to_numpy() for tally in (self, other))
        return {*map(tuple, two)} <= {*map(tuple, one)}

    def less(self, other: "Tally") -> pd.DataFrame:
        """Replication by replication, since the two met the same patients. A measure that only one
        of them has is left out."""
        done = len(other.rows)
        these, others = self._with_targets()[:done].align(other._with_targets(), "inner", axis=1)
        differences = (these - others).dropna(axis="columns", how="all")
        mean, margin = differences.mean(), margins(differences)
        columns = {"this": these.mean(), "other": others.mean(), "difference": mean}
        table = pd.DataFrame({**columns, "low": mean - margin, "high": mean + margin})
        return table.loc[differences.columns].rename_axis("measure")

    def _with_targets(self) -> pd.DataFrame:
        """`table`, with each target's share and the cost."""
        department, table = self.department, self.table()
        for number, target in enumerate(department.targets):
            in_time, patients = np.transpose([own[number] for own in self.counts[: len(table)]])
            table[f"{target.name}_percent"] = 100 * in_time / np.where(patients, patients, np.nan)
        paid = hours_paid(department, self.shifts)
        cost = sum(role.price * paid[role.role] for role in department.staff)
        return table.assign(cost_a_day=cost / department.cycle)

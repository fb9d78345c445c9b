"""Runs of the simulated department: replications with their intervals, and a log of visits."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from edsched.core.clock import DAY, format_time
from edsched.core.console import progress_bar
from edsched.core.errors import InputError
from edsched.core.limits import require_whole
from edsched.core.reading.schedules import Schedule
from edsched.staffing.check import breakdowns, targets
from edsched.staffing.check.simulation_model import Floor, Regime, Stay
from edsched.staffing.tables.columns import MEASURES, ROLES
from edsched.staffing.tables.instance import Department
from edsched.staffing.tables.schedule import read_schedule

_WEEKDAYS = 5
_MOST_KEPT = 2_000_000  # patients, for percentiles


@dataclass(frozen=True, repr=False, eq=False)
class Simulation:
    """What a plan gave. Times are minutes for a patient who arrived after the warm-up.

    Attributes
    ----------
    summary
        For each measure, its ``mean`` and the ``margin`` of its 95% interval.
    replications
        Each measure in each replication.
    census
        The mean number of patients present, by time of day.
    targets
        Each target's ``share``, its 95% interval, and whether it is ``met``.
    by_triage, by_hour, by_weekday
        The time to be ``seen``, of those who were, the ``stay``, and the percentages who were gone
        in four hours and who left unseen. The hour and the day are those of arrival. Only a week
        has ``by_weekday``.
    beside_history
        The department's ``observed`` times, beside the simulated ones.
    notes
        What was fitted, and any reason why no target is called met.
    """

    summary: pd.DataFrame
    replications: pd.DataFrame
    census: pd.Series
    targets: pd.DataFrame = field(default_factory=pd.DataFrame)
    by_triage: pd.DataFrame = field(default_factory=pd.DataFrame)
    by_hour: pd.DataFrame = field(default_factory=pd.DataFrame)
    beside_history: pd.DataFrame = field(default_factory=pd.DataFrame)
    by_weekday: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        over = f"Minutes, unless named otherwise, over {len(self.replications)} replications"
        opening = list(self.notes)
        if len(self.beside_history):
            brief = breakdowns.in_brief(self.beside_history).set_index("triage").T
            text = brief.to_string(float_format="{:.0f}".format, na_rep="")
            opening.insert(0, f"Real beside simulated:\n{text}")
        parts = {
            f"{over}, with 95% margins": self.summary.dropna(subset="mean").rename_axis(None),
            "Targets, in percent, with 95% intervals": self.targets.apply(
                lambda x: x.map({True: "yes", False: "NO"}) if x.dtype == bool else 100 * x
            ).rename_axis(None),
            "By weekday": self.by_weekday.reset_index(),
            "By triage": self.by_triage.reset_index(),
            "By hour of arrival": self.by_hour.reset_index(),
        }
        tables = [
            f"{title}:\n"
            + table.to_string(float_format="{:.1f}".format, index=table.index.dtype != int)
            for title, table in parts.items()
            if len(table)
        ]
        return "\n\n".join([*opening, *tables])


def simulate(
    department: Department,
    schedule: Schedule,
    *,
    replications: int = 100,
    days: int | None = None,
    warm_up: int = 2,
    demand: float = 1.0,
    weekend: tuple[Department, Schedule] | None = None,
    seed: int = 0,
) -> Simulation:
    """Run a plan in the simulated department. It need not keep the planning rules.

    An interrupt keeps the finished replications.

    Parameters
    ----------
    department : Department
        From `read`, `example` or `generate`.
    schedule : DataFrame or path
        A plan: ``role``, ``start``, ``end`` and ``count``, and for a week ``day``.
    replications : int
        How many independent runs to make.
    days : int, optional
        How many are measured in each: by default 10, or 14 for a week.
    warm_up : int
        Days before those, which begin empty and are not measured.
    demand : float
        A factor on arrivals, such as 1.15 for an epidemic.
    weekend : tuple, optional
        The department and plan of Saturday and Sunday. Measured days then begin on a Monday.
    seed : int
        Chooses the patients. With one seed, every plan meets the same ones.

    Returns
    -------
    Simulation
        Waits and stays with their 95% margins, and how busy staff and beds were.

    Raises
    ------
    InputError
        If the plan cannot be read.

    Examples
    --------
    >>> from edsched import staffing
    >>> department = staffing.example("weekend-4-12h")
    >>> plan = staffing.solve(department, method="search", iterations=200, time_limit=1).schedule
    >>> simulation = staffing.simulate(department, plan, replications=3)
    >>> len(simulation.replications)
    3
    """
    is_weekly = weekend or department.cycle > 1
    days = require_whole("days", (14 if is_weekly else 10) if days is None else days, 1, 3_660)
    require_whole("warm_up", warm_up, 0, 3_660)
    require_whole("seed", seed, 0, 2**62)
    if not 0 < demand <= 10:
        raise InputError(f"demand: {demand!r} is not a factor above 0 and at most 10.")
    usual = _regime(department, schedule)
    other = _regime(*weekend) if weekend else usual
    if other[0].day_starts != department.day_starts:
        raise InputError("weekend: day_starts must be the same as on weekdays.")
    if weekend and department.cycle + other[0].cycle > 2:
        raise InputError("weekend: the horizon week has its own Saturday and Sunday.")
    # One more day of arrivals follows, so that the last patients measured have company.
    calendar = [usual if day % 7 < _WEEKDAYS else other for day in range(-warm_up, days + 1)]
    marks = np.arange(warm_up * DAY, (warm_up + days) * DAY, department.period_minutes)
    rows, present, counts, kept = [], [], [], list[pd.DataFrame]()
    total = require_whole("replications", replications, 1, 1_000_000)
    with progress_bar("simulate", total, "replications") as bar, suppress(KeyboardInterrupt):
        for number in range(total):
            floor = Floor(calendar, demand, [seed, number], -warm_up)
            everyone = floor.run()
            came, left = (np.sort([s[end] for s in everyone]).searchsorted(marks) for end in (0, 1))
            stays = targets.measured(everyone, warm_up, days)
            row = _measures(stays, days) | dict(_busy(floor, warm_up, days))
            present.append((came - left).reshape(days, -1).mean(axis=0))
            counts.append(targets.counts(department.targets, stays))
            if number * len(stays) < _MOST_KEPT:
                kept.append(stays[["arrival", "triage", *MEASURES]])
            rows.append(row)
            bar.update()
    if not rows:
        raise KeyboardInterrupt
    table, zero = pd.DataFrame(rows).rename_axis("replication"), department.day_starts
    margin = stdtrit(table.count() - 1, 0.975) * table.sem()
    times = [format_time((zero + mark) % DAY) for mark in marks[: len(present[0])]]
    stays = pd.concat(kept).astype({"triage": int})
    stays["hour"] = ((zero + stays["arrival"]) % DAY // 60).astype(int)
    shares, notes = targets.shares(department.targets, counts), targets.doubts(*usual)
    if notes:
        shares["met"] = False
    beside = breakdowns.beside_history(department, stays)
    if department.observed:
        notes.insert(0, breakdowns.caption(department, beside))
    return Simulation(
        summary=pd.DataFrame({"mean": table.mean(), "margin": margin}).rename_axis("measure"),
        replications=table,
        census=pd.Series(np.mean(present, axis=0), pd.Index(times, name="time"), name="patients"),
        targets=shares,
        by_triage=breakdowns.by(stays, "triage"),
        by_hour=breakdowns.by(stays, "hour"),
        beside_history=beside,
        by_weekday=(
            breakdowns.by_weekday(department, stays, warm_up) if is_weekly else pd.DataFrame()
        ),
        notes=tuple(notes),
    )


def visit_log(
    department: Department,
    schedule: Schedule,
    *,
    days: int = 28,
    first_day: str = "2026-07-06",
    seed: int = 0,
) -> pd.DataFrame:
    """Invent a log of visits, as a hospital's system would keep it, by simulating a plan.

    The department starts empty, at ``day_starts`` on the first day.

    Parameters
    ----------
    department : Department
        From `read`, `example` or `generate`.
    schedule : DataFrame or path
        A plan: ``role``, ``start``, ``end`` and ``count``, and for a week ``day``.
    days : int
        How many days patients arrive for.
    first_day : str
        Its date, as year-month-day. A week's arrivals and shifts follow the calendar.
    seed : int
        Chooses the patients.

    Returns
    -------
    DataFrame
        A row for each visit: ``arrival``, ``triage``, ``seen`` and ``departure``, to the minute.
        ``seen`` is blank for a patient who left unseen. `read` takes it as the table ``history``.

    Raises
    ------
    InputError
        If the plan or the date cannot be read.

    Examples
    --------
    >>> from edsched import staffing
    >>> department = staffing.example("weekend-4-12h")
    >>> plan = staffing.solve(department, method="search", iterations=200, time_limit=1).schedule
    >>> list(staffing.visit_log(department, plan, days=7).columns)
    ['arrival', 'triage', 'seen', 'departure']
    """
    try:
        first = date.fromisoformat(first_day)
    except (TypeError, ValueError):
        raise InputError(f"first_day: {first_day!r} is not a date such as '2026-07-06'.") from None
    days = require_whole("days", days, 1, 3_660)
    floor = simulated_days(department, schedule, days, seed, first.weekday())
    stays = pd.DataFrame(sorted(floor.stays), columns=Stay._fields, dtype=float)

    def stamps(minutes: pd.Series) -> pd.Series:
        since_midnight = (department.day_starts + minutes).replace(np.inf, np.nan) // 1
        return pd.Timestamp(first) + pd.to_timedelta(since_midnight, "min")

    return pd.DataFrame(
        {
            "arrival": stamps(stays["arrival"]),
            "triage": 6 - stays["ccmu"].astype(int),
            "seen": stamps(stays["arrival"] + stays["seen"]),
            "departure": stamps(stays["departure"]),
        }
    )


def simulated_days(
    department: Department, schedule: Schedule, days: int, seed: int, weekday: int = 0
) -> Floor:
    """One replication from an empty start, run to its end."""
    require_whole("seed", seed, 0, 2**62)
    floor = Floor([_regime(department, schedule)] * days, 1.0, [seed, 0], weekday)
    floor.run()
    return floor


def _regime(department: Department, schedule: Schedule) -> Regime:
    shifts = read_schedule(schedule, department.cycle)
    for role in set(ROLES) - {shift.role for shift in shifts}:
        raise InputError(f"schedule: there is no {role} shift, so no patient would ever leave.")
    return department, shifts


def _measures(stays: pd.DataFrame, days: int) -> dict[str, float]:
    for_physician, for_nurse = stays["physician_wait"], stays["nurse_wait"]
    by_class = stays.groupby("ccmu")["stay"].mean()
    return {
        "wait": (for_physician + for_nurse).mean(),
        "physician_wait": for_physician.mean(),
        "longest_physician_wait": max(for_physician, default=0.0),
        "nurse_wait": for_nurse.mean(),
        "longest_nurse_wait": max(for_nurse, default=0.0),
        "stay": stays["stay"].mean(),
        **{f"stay_ccmu_{n}": by_class.get(n, np.nan) for n in range(1, 6)},
        "patients_a_day": len(stays) / days,
        "left_unseen_percent": breakdowns.left_unseen_percent(stays),
        "within_4_hours_percent": breakdowns.within_4_hours_percent(stays),
    }


def _busy(floor: Floor, first: int, days: int) -> Iterator[tuple[str, float]]:
    """Staff can be over 100% busy, since they finish their patient after their shift."""
    shifts = [shift for day in range(first, first + days) for _, shift in floor.shifts_on(day)]
    for role, team in floor.teams.items():
        worked = sum(minutes for began, minutes in team.tasks if 0 <= began / DAY - first < days)
        paid = sum(shift.minutes * shift.people for shift in shifts if shift.role == role)
        yield f"{role}s_busy_percent", 100 * worked / paid if paid else np.nan
    held = np.array([(s.arrival + s.seen, s.departure) for s in floor.stays]).reshape(-1, 2)
    minutes = np.diff(held.clip(first * DAY, (first + days) * DAY)).clip(0).sum()
    beds = minutes / (days * DAY)
    yield "beds_in_use", beds
    if there_are := floor.days[0][0].beds:
        yield "beds_busy_percent", 100 * beds / there_are

"""Runs of the simulated department: replications with their intervals, and a log of visits."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from edsched.core.console import progress_bar
from edsched.core.errors import InputError
from edsched.core.limits import require_whole
from edsched.core.reading.schedules import Schedule
from edsched.staffing.check import breakdowns, targets, usage
from edsched.staffing.check.rules import broken, unstaffed
from edsched.staffing.check.simulation_model import Floor, Regime, Stay
from edsched.staffing.check.tally import Tally, margins
from edsched.staffing.tables.instance import Department
from edsched.staffing.tables.schedule import read_schedule

_WEEKDAYS = 5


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
    by_triage, by_route, by_hour, by_weekday
        The time to be ``seen``, of those who were, the ``stay``, the ``wait`` in all queues, and
        the percentages who were gone in four hours and who left unseen. ``by_route`` is by route
        and level. The hour and the day are those of arrival. Only a week has ``by_weekday``.
    load_by_hour
        Each role's work, in percent of its time on duty.
    waiting_for
        What patients wait for, in ``minutes`` a patient and in ``percent``. The first is the
        bottleneck.
    difference
        With ``against``: each measure under ``this`` plan and the ``other``, the ``difference``
        of the first less the second, and the ``low`` and ``high`` ends of its 95% interval.
    beside_history
        The department's ``observed`` times, beside the simulated ones.
    notes
        What was fitted, any reason why no target is called met, and the bottleneck or the
        difference.
    """

    summary: pd.DataFrame
    replications: pd.DataFrame
    census: pd.Series
    targets: pd.DataFrame = field(default_factory=pd.DataFrame)
    by_triage: pd.DataFrame = field(default_factory=pd.DataFrame)
    by_hour: pd.DataFrame = field(default_factory=pd.DataFrame)
    beside_history: pd.DataFrame = field(default_factory=pd.DataFrame)
    by_weekday: pd.DataFrame = field(default_factory=pd.DataFrame)
    by_route: pd.DataFrame = field(default_factory=pd.DataFrame)
    load_by_hour: pd.DataFrame = field(default_factory=pd.DataFrame)
    waiting_for: pd.DataFrame = field(default_factory=pd.DataFrame)
    difference: pd.DataFrame = field(default_factory=pd.DataFrame)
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
            "By route and triage": self.by_route.reset_index(),
            "By hour of arrival": self.by_hour.reset_index(),
            "What patients wait for": self.waiting_for.rename_axis(None),
            "Load by hour, in percent": self.load_by_hour.reset_index(),
        }
        if len(self.difference):
            parts = {"This plan less the other, with 95% intervals": self.difference}
        tables = [
            f"{title}:\n"
            + table.to_string(
                float_format="{:.1f}".format, index=table.index.dtype != int, na_rep=""
            )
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
    against: Schedule | tuple[Department, Schedule] | None = None,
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
    against : DataFrame, path or tuple, optional
        Another plan, or a department with other routes and its plan. It is run on the same
        patients, for the table ``difference``.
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
    usual_days = 14 if weekend or department.cycle > 1 else 10
    days = require_whole("days", usual_days if days is None else days, 1, 3_660)
    require_whole("warm_up", warm_up, 0, 3_660)
    require_whole("seed", seed, 0, 2**62)
    if not 0 < demand <= 10:
        raise InputError(f"demand: {demand!r} is not a factor above 0 and at most 10.")
    usual = _regime(department, schedule)
    other = _regime(*weekend) if weekend else usual
    if other[0].day_starts != department.day_starts or other[0].roles != department.roles:
        raise InputError("weekend: day_starts and the roles must be the same as on weekdays.")
    if weekend and department.cycle + other[0].cycle > 2:
        raise InputError("weekend: the horizon week has its own Saturday and Sunday.")
    if weekend and against is not None:
        raise InputError("weekend and against cannot be given together. Use the horizon week.")
    # One more day of arrivals follows, so that the last patients measured have company.
    calendar = [usual if day % 7 < _WEEKDAYS else other for day in range(-warm_up, days + 1)]
    tallies = [Tally(calendar, demand, warm_up, days)]
    if against is not None:
        rival = _regime(*against) if isinstance(against, tuple) else _regime(department, against)
        tallies.append(Tally([rival] * len(calendar), demand, warm_up, days))
    total = require_whole("replications", replications, 1, 1_000_000)
    with progress_bar("simulate", total, "replications") as bar, suppress(KeyboardInterrupt):
        for number in range(total):
            for tally in tallies:
                tally.replicate([seed, number])
            bar.update()
    if not tallies[-1].rows:
        raise KeyboardInterrupt
    return _summed_up(*tallies)


def _summed_up(tally: Tally, rival: Tally | None = None) -> Simulation:
    department, shifts = tally.department, tally.shifts
    table, stays = tally.table(), tally.stays()
    shares = targets.shares(department.targets, tally.counts)
    notes = targets.doubts(department, shifts, tally.worked)
    if notes:
        shares["met"] = False
    beside = breakdowns.beside_history(department, stays)
    if department.observed:
        notes.insert(0, breakdowns.caption(department, beside))
    if rival and not tally.has_the_patients_of(rival):
        notes.append("The two differ in their arrivals or levels, so their patients differ too.")
    for own, which in zip(filter(None, (tally, rival)), ("The plan", "The other"), strict=False):
        unlisted = [
            one for one in broken(own.department, own.shifts) if one.rule == "listed shifts"
        ]
        if unlisted and any(choice.break_minutes for choice in own.department.shifts):
            notes.append(f"{which} has a shift with no break. {unlisted[0].message}")
    difference = tally.less(rival) if rival else pd.DataFrame()
    notes.append(_in_brief(difference) if rival else usage.bottleneck(tally.usages))
    is_weekly = department.cycle > 1 or not tally.is_one_regime
    return Simulation(
        summary=pd.DataFrame({"mean": table.mean(), "margin": margins(table)}).rename_axis(
            "measure"
        ),
        replications=table,
        census=tally.census(),
        targets=shares,
        by_triage=breakdowns.by(stays, "triage"),
        by_route=breakdowns.by(stays, "route", "triage") if department.routes else pd.DataFrame(),
        by_hour=breakdowns.by(stays, "hour"),
        beside_history=beside,
        by_weekday=(
            breakdowns.by_weekday(department, stays, tally.warm_up) if is_weekly else pd.DataFrame()
        ),
        load_by_hour=usage.load_by_hour(tally.usages),
        waiting_for=usage.waiting_for(tally.usages),
        difference=difference,
        notes=tuple(notes),
    )


def _in_brief(difference: pd.DataFrame) -> str:
    words = {"seen": "the time to be seen", "wait": "all waiting", "stay": "the stay"}
    changes = [
        "{} by {difference:+.1f} min ({low:+.1f} to {high:+.1f})".format(words[str(name)], **row)
        for name, row in difference.filter(list(words), axis="index").iterrows()
    ]
    changes.append(f"and a day's cost by {difference['difference']['cost_a_day']:+,.6g}")
    return f"Against the other, this plan changes {', '.join(changes)}."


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
        ``seen`` is blank if no doctor saw them. With routes, it also has ``route``. `read` takes it
        as the table ``history``.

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
    stays = pd.DataFrame(sorted(floor.stays), columns=list(Stay._fields))

    def stamps(minutes: pd.Series) -> pd.Series:
        since_midnight = (department.day_starts + minutes.astype(float)).replace(
            np.inf, np.nan
        ) // 1
        return pd.Timestamp(first) + pd.to_timedelta(since_midnight, "min")

    return pd.DataFrame(
        {
            "arrival": stamps(stays["arrival"]),
            "triage": stays["triage"],
            **({"route": stays["route"]} if department.routes else {}),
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
    shifts = read_schedule(department, schedule)
    for pool in unstaffed(department, shifts):
        who = " or ".join(pool)
        raise InputError(f"schedule: there is no {who} shift, so some patients would never leave.")
    return department, shifts

"""A frozen department, and what it is made of."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edsched.core.clock import DAY, WEEKDAYS, format_length, format_time
from edsched.core.reading import cells
from edsched.core.reading.schema import as_frames, setting_rows
from edsched.staffing.tables import columns
from edsched.staffing.tables.columns import DAYS, SEEN, SETTINGS, TABLES, WEEK, Hours
from edsched.staffing.tables.flow import Flow, Pool, Step, Stream, papers_mix, papers_steps

WARM_UP = 2  # days before those that are measured
MAX_BUSY = 0.9
CARE_SHARE = 0.5  # the most of a fitted stay that care is assumed to take
JUDGED_PATIENTS = 100_000  # in the checker's simulation


class Curve(NamedTuple):
    """Mean arrivals in equal steps through a day or a week, from the minute ``first``."""

    first: int
    patients: tuple[float, ...]
    days: int = 1

    @property
    def step(self) -> int:
        return self.days * DAY // len(self.patients)


@dataclass(frozen=True)
class Role:
    """A limit that is None does not hold. With routes, ``service_minutes`` is 0."""

    role: str
    hours: float | None
    max_starts: int | None
    min_shift_hours: float | None
    max_shift_hours: float | None
    service_minutes: float
    min_on_duty: int | None = None
    hourly_cost: float | None = None
    max_busy: float | None = None
    day_factors: tuple[float, ...] = ()
    doctor: bool | None = None
    place: str = field(default="staff", compare=False)  # its table and row, for messages

    @property
    def is_doctor(self) -> bool:
        if self.doctor is None:
            return cells.attempt(columns.papers_role, self.role) == columns.PHYSICIAN
        return self.doctor

    @property
    def busiest(self) -> float:
        return self.max_busy or MAX_BUSY

    def budgets(self, cycle: int) -> list[float | None]:
        """The hours of each day."""
        if self.hours is None or cycle == 1 or not self.day_factors:
            return [self.hours] * cycle
        return [self.hours * factor for factor in self.day_factors]

    @property
    def fewest(self) -> int:
        return 1 if self.min_on_duty is None else self.min_on_duty

    @property
    def price(self) -> float:
        return self.hourly_cost or 1.0


class Choice(NamedTuple):
    """A row of the table ``shifts``."""

    name: str
    role: str | None
    hours: Hours
    break_minutes: int | None = None


class Target(NamedTuple):
    measure: str
    triage: int | None
    minutes: int | None
    share: float
    route: str | None = None

    @property
    def name(self) -> str:
        """Among a result's measures."""
        limit = "" if self.minutes is None else f"_in_{self.minutes}"
        level = f"_triage_{self.triage}" if self.triage else ""
        return f"{self.measure}{limit}{level}" + (f"_{self.route}" if self.route else "")

    def is_about(self, stream: Stream) -> bool:
        is_of_patients = stream.triage != columns.NO_PATIENT
        is_of_the_level = self.triage in (None, stream.triage)
        return is_of_patients and is_of_the_level and self.route in (None, stream.route)

    def __str__(self) -> str:
        who = f"triage {self.triage}" if self.triage else "patients"
        if self.route:
            who += f" in {self.route}"
        what = "treated"
        if self.minutes is not None:
            event = "seen" if self.measure == SEEN else "gone"
            what = f"{event} within {format_length(self.minutes)}"
        return f"{100 * self.share:g}% of {who} {what}"


class Observed(NamedTuple):
    measure: str
    triage: int | None
    mean: float | None
    median: float | None
    p90: float | None
    within_4_hours: float | None = None
    route: str | None = None


class Fitted(NamedTuple):
    """Real times until leaving, ``since`` arrival or being seen. Each is equally likely."""

    triage: int | None
    since: str
    minutes: tuple[float, ...]
    route: str | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Department:
    """A staffing instance. Its other fields are its settings. To change one, edit its ``tables()``
    and ``read`` them."""

    arrivals: Curve
    staff: tuple[Role, ...]  # with no routes: physicians, then nurses
    routes: tuple[Step, ...] = ()
    mix: tuple[Stream, ...] = ()
    shifts: tuple[Choice, ...] = ()
    targets: tuple[Target, ...] = ()
    observed: tuple[Observed, ...] = ()
    fitted: tuple[Fitted, ...] = ()
    day_starts: int
    period_minutes: int
    exam_share: float
    exam_minutes: int
    horizon: str
    capacity_law: str = columns.POISSON
    days: str
    time_zone: str | None = None
    scenarios: int | None
    ccmu_shares: tuple[float, ...]
    blood_share: float
    blood_minutes: float
    vital_minutes: float
    admin_per_patient: float
    admin_minutes: float
    service_law: str
    service_cv: float
    objective: str = columns.WAIT
    handover: bool | None = None
    open: Hours | None = None
    quiet_hours: Hours | None = None
    beds: int | None = None
    admit_share: float = 0.0
    boarding_minutes: float = 120.0
    patience_minutes: float | None = None
    fit_from: str = columns.ARRIVAL
    day_cv: float = 0.0
    notes: tuple[str, ...] = field(default=(), compare=False)

    @property
    def roles(self) -> tuple[str, ...]:
        return tuple(role.role for role in self.staff)

    @cached_property
    def flow(self) -> Flow:
        """Its own mix and routes, or else the paper's."""
        doctors = frozenset(role.role for role in self.staff if role.is_doctor)
        if self.routes:
            return Flow.of(self.mix, self.routes, doctors)
        steps = papers_steps(vars(self), *(role.service_minutes for role in self.staff))
        return Flow.of(list(papers_mix(vars(self))), list(steps), doctors)

    @property
    def is_beyond_the_period_model(self) -> bool:
        """That model knows only the paper's flow, and no breaks."""
        return bool(self.routes) or any(choice.break_minutes for choice in self.shifts)

    @property
    def shares_steps(self) -> bool:
        """Whether one role may stand in for another."""
        return any(len(pool) > 1 for pool in self.flow.work())

    @property
    def cycle(self) -> int:
        """The days after which demand and plan repeat."""
        return 7 if self.horizon == WEEK else 1

    @property
    def periods(self) -> int:
        """In the cycle."""
        return self.cycle * DAY // self.period_minutes

    @property
    def patients_a_day(self) -> float:
        return float(self._curve().sum() / self.cycle)

    def patients_by_day(self) -> list[float]:
        """In the cycle, from midnight to midnight."""
        return self._curve().reshape(self.cycle, -1).sum(axis=1).tolist()

    def _curve(self) -> NDArray[np.float64]:
        by_day = np.reshape(self.arrivals.patients, (self.arrivals.days, -1))
        if len(by_day) > self.cycle:
            return by_day[DAYS[self.days]].mean(axis=0)
        return np.resize(by_day, self.cycle * by_day.shape[1])

    def mean_arrivals(self, step: int | None = None) -> NDArray[np.float64]:
        """Mean arrivals in each period, or each ``step`` minutes, from ``day_starts`` on. A week
        begins on Monday."""
        curve = self.arrivals
        by_minute = np.repeat(self._curve(), curve.step) / curve.step
        from_start = np.roll(by_minute, curve.first - self.day_starts)
        return from_start.reshape(-1, step or self.period_minutes).sum(axis=1)

    def menu(self, role: str) -> list[Hours]:
        """The only shifts that a role may work. With none, it may work any."""
        return [choice.hours for choice in self.shifts if choice.role in (None, role)]

    def break_minutes(self, role: str, hours: Hours) -> int:
        """Of a listed shift. A row for the role comes before one for all."""
        rows = {choice.role: choice for choice in self.shifts if choice.hours == hours}
        choice = rows.get(role, rows.get(None))
        return (choice.break_minutes or 0) if choice else 0

    def hands_over(self, role: str) -> bool:
        """Left blank, the setting is yes unless a role's listed shifts cannot keep it up."""
        if self.handover is not None:
            return self.handover
        menu, opens = self.menu(role), self.open and self.open.start
        starts = {hours.start for hours in menu} - {opens}
        return all(any(0 < (start - x.start) % DAY < x.minutes for x in menu) for start in starts)

    def work(self) -> list[float]:
        """By role: the minutes that a patient takes, in steps for which it is the first choice."""
        by_pool = self.flow.work().items()
        return [sum(minutes for pool, minutes in by_pool if pool[0] == role) for role in self.roles]

    def hours_of_work(self) -> dict[Pool, float]:
        """By pool of roles: what the patients of a cycle bring, if none of them leaves unseen."""
        patients = self.patients_a_day * self.cycle
        return {pool: minutes * patients / 60 for pool, minutes in self.flow.work().items()}

    def fitted_minutes(self, triage: int, route: str) -> tuple[float, ...]:
        """Those of the most alike patients that have a row. Empty if there is no fit."""
        minutes = {(row.triage, row.route): row.minutes for row in self.fitted}
        keys = (triage, route), (None, route), (triage, None), (None, None)
        return next((minutes[key] for key in keys if key in minutes), ())

    @property
    def is_fitted_from_arrival(self) -> bool:
        return any(row.since == columns.ARRIVAL for row in self.fitted)

    def trial(self) -> tuple[int, int]:
        """How many replications judge the targets, and the days that each measures."""
        days = 7 * int(np.clip(JUDGED_PATIENTS / 70 // self.patients_a_day, 1, 4))
        return int(np.clip(math.ceil(JUDGED_PATIENTS / days / self.patients_a_day), 5, 100)), days

    def moment(self, period: int) -> str:
        """When a period begins, in words."""
        day, minute = divmod(self.day_starts + period * self.period_minutes, DAY)
        return (f"{WEEKDAYS[day % 7][:3]} " if self.cycle > 1 else "") + format_time(minute)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The department as the tables that ``read`` takes. A history has become ``arrivals``."""
        curve = self.arrivals
        steps = (divmod(curve.first + n * curve.step, DAY) for n in range(len(curve.patients)))
        settings = vars(self) | {"day_starts": format_time(self.day_starts)}
        settings |= {name: str(x) for name, x in settings.items() if isinstance(x, Hours)}
        unused = columns.OF_THE_PAPERS_FLOW if self.routes else ()
        rows: dict[str, list[tuple[Any, ...]]] = {
            "arrivals": [
                (WEEKDAYS[day][:3] if curve.days > 1 else "", format_time(minute), patients)
                for (day, minute), patients in zip(steps, curve.patients, strict=True)
            ],
            "staff": [_staff_row(role) for role in self.staff],
            **_flow_rows(self.mix, self.routes),
            "shifts": [
                (choice.name, choice.role, *str(choice.hours).split("-"), choice.break_minutes)
                for choice in self.shifts
            ],
            "targets": [*self.targets],
            "observed": [*self.observed],
            "fitted": [*self.fitted],
            "settings": setting_rows(settings, [c for c in SETTINGS if c.name not in unused]),
        }
        return as_frames(rows, TABLES)

    def flow_tables(self) -> dict[str, pd.DataFrame]:
        """Its ``routes`` and ``mix``. With none of its own, these are the paper's flow."""
        steps = [step for route in self.flow.routes.values() for step in route]
        return as_frames(_flow_rows(self.mix or self.flow.mix, self.routes or steps), TABLES)

    def __repr__(self) -> str:
        hours = " and ".join(f"{role.hours or 0:g} {role.role}" for role in self.staff) + " hours"
        aim = hours if self.objective == columns.WAIT else "least cost"
        return f"Department({self.patients_a_day:.1f} patients a day, {aim}, {self.horizon})"


def _staff_row(role: Role) -> tuple[Any, ...]:
    values = {**vars(role), "service_minutes": role.service_minutes or None}
    return tuple(values[column.name] for column in TABLES["staff"].columns)


def _flow_rows(mix: Sequence[Stream], steps: Sequence[Step]) -> dict[str, list[tuple[Any, ...]]]:
    """A cell at its default is blank."""
    defaults = [column.default for column in TABLES["routes"].columns]
    return {
        "routes": [
            tuple(None if x == usual else x for x, usual in zip(step, defaults, strict=True))
            for step in steps
        ],
        "mix": [
            ("none" if triage == columns.NO_PATIENT else triage, route, share)
            for triage, route, share in mix
        ],
    }

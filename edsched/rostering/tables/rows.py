"""Each row of a ward's tables becomes one of these frozen objects."""

from dataclasses import dataclass, fields
from datetime import date
from fractions import Fraction
from typing import Any, NamedTuple

from edsched.core import clock
from edsched.core.clock import DAY
from edsched.rostering.tables.columns import HOURS_OF_WORK, OFF, USUAL_WEEK_HOURS

_NIGHT_FALLS, _NIGHT_ENDS = -60, 6 * 60  # 23:00 and 06:00, in minutes from midnight
_LEAST_OF_A_NIGHT = 3 * 60
When = int | date  # a date, or every such weekday, with 0 for Monday


@dataclass(frozen=True)
class Contract:
    """The rules for a nurse's own schedule. None is what the tables leave out."""

    max_week_hours: Fraction | None = None
    max_week_nights: int | None = None
    min_hours: Fraction | None = None
    max_hours: Fraction | None = None
    target_week_hours: Fraction | None = None
    min_days_on: int | None = None
    max_days_on: int | None = None
    min_days_off: int | None = None
    max_days_off: int | None = None
    max_weekends: int | None = None
    min_rest_hours: Fraction | None = None
    min_weekly_rest_hours: Fraction | None = None
    max_shifts: tuple[tuple[str, int], ...] = ()

    @property
    def max_week_minutes(self) -> int:
        return int(60 * (self.max_week_hours or 0))

    def for_nurse(self, nurse: "Nurse") -> "Contract":
        """Apply these rules for all to one nurse. Hours of work are scaled by the nurse's rate,
        and the nurse's own columns come first."""
        rules: dict[str, Any] = {"max_week_hours": USUAL_WEEK_HOURS}
        for name, value in vars(self).items():
            if getattr(nurse.contract, name) is not None:
                rules[name] = getattr(nurse.contract, name)
            elif value is not None:
                rules[name] = value * nurse.rate if name in HOURS_OF_WORK else value
        rules["max_shifts"] = tuple(dict(self.max_shifts + nurse.contract.max_shifts).items())
        return Contract(**rules)


CONTRACT = tuple(field.name for field in fields(Contract))


@dataclass(frozen=True)
class Nurse:
    name: str
    rate: Fraction
    skills: tuple[str, ...] = ()
    contract: Contract = Contract()
    hours_owed: Fraction | None = None


@dataclass(frozen=True)
class Shift:
    """Times are in minutes since the shift's day began, so a start may be 24:00. With an empty
    ``followed_by``, anything may follow."""

    name: str
    start: int
    end: int
    followed_by: tuple[str, ...]
    skills: tuple[str, ...] = ()
    kinds: tuple[str, ...] = ()
    break_minutes: int | None = None
    paid_hours: Fraction | None = None
    on_call: bool = False

    @property
    def minutes(self) -> int:
        return self.end - self.start

    def may_share_a_date(self, other: "Shift") -> bool:
        is_apart = self.end <= other.start or other.end <= self.start
        return (self.on_call or other.on_call) and is_apart

    @property
    def is_night(self) -> bool:
        """Whether it has three hours or more between 23:00 and 06:00."""
        dark = (
            min(self.end, midnight + _NIGHT_ENDS) - max(self.start, midnight + _NIGHT_FALLS)
            for midnight in (0, DAY, 2 * DAY)
        )
        return sum(max(0, minutes) for minutes in dark) >= _LEAST_OF_A_NIGHT


class Post(NamedTuple):
    """A shift, worked in a skill. With no skill, anyone may fill it."""

    shift: str
    skill: str = ""

    def __str__(self) -> str:
        return f"{self.shift} ({self.skill})" if self.skill else self.shift


@dataclass(frozen=True)
class Demand:
    """With no cost for it, a post may not fall short, or run over."""

    day: When
    shift: str
    required: int
    penalty: Fraction
    under_cost: Fraction | None = None
    over_cost: Fraction | None = None
    skill: str = ""
    minimum: int | None = None

    @property
    def post(self) -> Post:
        return Post(self.shift, self.skill)

    @property
    def firm(self) -> int:
        """How many nurses it must have, at any cost."""
        return self.required if self.under_cost is None else self.minimum or 0


@dataclass(frozen=True)
class Request:
    """``shift`` is a shift, a kind, ``off``, or several with | between: the nurse has one of them,
    or none if the request is against. Sick days and leave are ``off``."""

    nurse: str
    day: When
    shift: str
    is_sick: bool = False
    is_leave: bool = False
    is_against: bool = False

    def in_words(self) -> str:
        """The end of a sentence that begins with the nurse's name."""
        named = self.shift.replace("|", " or ")
        if self.is_sick:
            return "is sick"
        if self.is_leave:
            return "is on leave"
        if self.is_against:
            return f"asked not to have {named}"
        return "asked to be off" if named == OFF else f"asked for {named}"


@dataclass(frozen=True)
class Wish:
    """``weight`` is the cost of not having the shift, or of having it if the wish is against."""

    nurse: str
    day: When
    shift: str
    is_for: bool
    weight: Fraction


@dataclass(frozen=True)
class Rule:
    """A row of ``rules``, with its names as typed. With no ``cost`` it must hold."""

    name: str
    who: tuple[str, ...]
    shifts: tuple[str, ...]
    days: tuple[When, ...]
    count: str
    least: int | None
    most: int | None
    partners: tuple[str, ...]
    days_off_after: int | None
    cost: Fraction | None

    @property
    def span(self) -> int | None:
        """The number of days in ``in any 7 days``."""
        return int(self.count.split()[2]) if self.count.startswith("in any") else None

    def holds_on(self, day: date) -> bool:
        return not self.days or day in self.days or day.weekday() in self.days


class Worked(NamedTuple):
    nurse: str
    day: date
    shift: str
    skill: str = ""

    @property
    def post(self) -> Post:
        return Post(self.shift, self.skill)


def when_text(day: When) -> str:
    return day.isoformat() if isinstance(day, date) else clock.WEEKDAYS[day][:3]

"""What a ward is made of."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from edsched.core.clock import DAY

OFF, SICK = "off", "sick"
SATURDAY, SUNDAY = 5, 6
_NIGHT_FALLS, _NIGHT_ENDS, _LEAST_OF_A_NIGHT = -60, 6 * 60, 3 * 60
When = int | date  # a date, or every such weekday, with 0 for Monday


@dataclass(frozen=True)
class Contract:
    """The rules for a nurse's own line. None is no such rule."""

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
    max_shifts: tuple[tuple[str, int], ...] = ()

    def for_nurse(self, nurse: "Nurse") -> "Contract":
        """These rules for all, with hours of work scaled by the rate, unless the nurse has own."""
        scaled = {n: x * nurse.rate for n in HOURS_OF_WORK if (x := getattr(self, n)) is not None}
        own = {n: x for n in CONTRACT if (x := getattr(nurse.contract, n)) is not None}
        own["max_shifts"] = tuple(dict(self.max_shifts + nurse.contract.max_shifts).items())
        return replace(self, **(scaled | own))


CONTRACT = tuple(field.name for field in fields(Contract))
HOURS_OF_WORK = ("max_week_hours", "min_hours", "max_hours", "target_week_hours")


@dataclass(frozen=True)
class Nurse:
    name: str
    rate: Fraction
    skills: tuple[str, ...] = ()
    contract: Contract = Contract()


@dataclass(frozen=True)
class Shift:
    """Times are minutes since its day began, so a start may be 24:00. No ``followed_by`` is
    anything."""

    name: str
    start: int
    end: int
    followed_by: tuple[str, ...]
    skills: tuple[str, ...] = ()

    @property
    def minutes(self) -> int:
        return self.end - self.start

    @property
    def is_night(self) -> bool:
        """Whether it has three hours or more between 23:00 and 06:00."""
        dark = (
            min(self.end, midnight + _NIGHT_ENDS) - max(self.start, midnight + _NIGHT_FALLS)
            for midnight in (0, DAY, 2 * DAY)
        )
        return sum(max(0, minutes) for minutes in dark) >= _LEAST_OF_A_NIGHT


@dataclass(frozen=True)
class Demand:
    """With no cost for it, a shift may not fall short, or run over."""

    day: When
    shift: str
    required: int
    penalty: Fraction
    under_cost: Fraction | None = None
    over_cost: Fraction | None = None


@dataclass(frozen=True)
class Request:
    nurse: str
    day: When
    shift: str
    is_sick: bool = False


@dataclass(frozen=True)
class Wish:
    """``weight`` is the cost of not having the shift, or of having it if the wish is against."""

    nurse: str
    day: When
    shift: str
    is_for: bool
    weight: Fraction


class Worked(NamedTuple):
    nurse: str
    day: date
    shift: str


def common_unit(numbers: Iterable[Fraction]) -> Fraction:
    """The largest number of which all are whole multiples, or 1 if all are 0."""
    fractions = list(numbers)
    top = math.gcd(*(f.numerator for f in fractions))
    return Fraction(top or 1, math.lcm(*(f.denominator for f in fractions)))

"""One nurse's schedule, and how to count its days, weeks and runs.

Rules also see the history, and those that must hold see what requests settle just past the last
day. What these days decide by themselves is no fault, nor is what an unknown day could mend.
"""

from collections.abc import Container, Iterator, Mapping, Sequence
from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

from edsched.rostering.tables.instance import Ward

NurseSchedule = Mapping[
    date, Sequence[str]
]  # the shifts on each day that is known, in order of days
ONE_DAY = timedelta(1)


class Period(NamedTuple):
    """A day or a weekend. ``counts`` is None if that is not known, or is excused."""

    day: date
    counts: bool | None
    is_ours: bool  # whether the roster decides it


def with_edges(
    ward: Ward, nurse: str, schedule: NurseSchedule, ahead: bool = True
) -> NurseSchedule:
    return {**ward.past.get(nurse, {}), **schedule, **(ward.future.get(nurse, {}) if ahead else {})}


def is_ours(ward: Ward, *days: date) -> bool:
    first, last = ward.dates[0], ward.dates[-1]
    return any(first <= day <= last for day in days)


def days_from(first: date, count: int) -> list[date]:
    return [first + n * ONE_DAY for n in range(count)]


def days_around(schedule: NurseSchedule) -> list[date]:
    """Whole weeks, from one before all that is known to one after."""
    first, last = monday(min(schedule)) - 7 * ONE_DAY, monday(max(schedule)) + 14 * ONE_DAY
    return days_from(first, (last - first).days)


def monday(day: date) -> date:
    return day - day.weekday() * ONE_DAY


def weeks(ward: Ward) -> list[list[date]]:
    return [days_from(first, 7) for first in dict.fromkeys(map(monday, ward.dates))]


def shifts_in(
    schedule: NurseSchedule, names: Container[str] | None = None
) -> list[tuple[date, str]]:
    return [(day, s) for day in schedule for s in schedule[day] if names is None or s in names]


def doing(ward: Ward, schedule: NurseSchedule, day: date) -> str:
    what = " and ".join(schedule[day])
    if day > ward.dates[-1]:
        return f"asked {f'for {what}' if what else 'to be off'} on {ward.day_name(day)}"
    return f"{f'works {what}' if what else 'is off'} on {ward.day_name(day)}"


def excess(ward: Ward, amounts: Mapping[date, int], most: int) -> int:
    """How far a total is over its limit, as far as the roster has a part in that."""
    over = sum(amounts.values()) - most
    if over <= 0:
        return 0
    return min(over, sum(amount for day, amount in amounts.items() if is_ours(ward, day)))


def _runs(periods: Sequence[Period]) -> Iterator[tuple[int, int]]:
    for counts, run in groupby(range(len(periods)), lambda place: periods[place].counts):
        if counts:
            places = list(run)
            yield places[0], places[-1] + 1


def long_runs(periods: Sequence[Period], most: int | None) -> Iterator[tuple[date, int, int]]:
    """The first day, the length, and by how much it is too long."""
    for start, stop in _runs(periods) if most is not None else ():
        spans = (periods[n : n + (most or 0) + 1] for n in range(start, stop - (most or 0)))
        if missed := sum(any(period.is_ours for period in span) for span in spans):
            yield periods[start].day, stop - start, missed


def short_runs(periods: Sequence[Period], least: int | None) -> Iterator[tuple[date, int, int]]:
    """Likewise. A run that touches what is unknown or excused cannot be too short."""
    for start, stop in _runs(periods) if least else ():
        if stop - start < (least or 0) and start > 0 and stop < len(periods):
            whole = periods[start - 1 : stop + 1]
            if all(p.counts is not None for p in whole) and any(p.is_ours for p in whole):
                yield periods[start].day, stop - start, (least or 0) - (stop - start)

"""One nurse's schedule, and how to count its days, weeks and runs.

Rules also see the history, and those that must hold see what requests settle just past the last
day. What these days decide by themselves is no fault, nor is what an unknown day could mend.
"""

from collections.abc import Container, Iterator, Mapping, Sequence
from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Worked

NurseSchedule = Mapping[date, Sequence[str]]  # the shifts on each known day, in order of days
Schedules = Mapping[str, NurseSchedule]  # by nurse
ONE_DAY = timedelta(1)


class Period(NamedTuple):
    """A day or a weekend. ``counts`` is None if that is not known, or is excused."""

    day: date
    counts: bool | None
    is_ours: bool  # whether the roster decides it


def by_nurse(ward: Ward, worked: list[Worked]) -> Schedules:
    """Lay out the shifts worked by nurse and day. Those outside the roster are left out."""
    schedules: dict[str, dict[date, list[str]]] = {
        nurse.name: {day: [] for day in ward.dates} for nurse in ward.nurses
    }
    for nurse, day, shift, _ in worked:
        if day in schedules[nurse]:
            schedules[nurse][day].append(shift)
    return schedules


def with_edges(ward: Ward, nurse: str, own: NurseSchedule, ahead: bool = True) -> NurseSchedule:
    """Add the nurse's history, and with ``ahead`` what requests settle just past the last day."""
    return {**ward.past.get(nurse, {}), **own, **(ward.future.get(nurse, {}) if ahead else {})}


def is_ours(ward: Ward, *days: date) -> bool:
    """Whether any of these days is in the roster."""
    return any(ward.dates[0] <= day <= ward.dates[-1] for day in days)


def days_from(first: date, count: int) -> list[date]:
    return [first + n * ONE_DAY for n in range(count)]


def days_around(schedule: NurseSchedule) -> list[date]:
    """Return whole weeks of days, from a week before all that is known to a week after."""
    first, last = monday(min(schedule)) - 7 * ONE_DAY, monday(max(schedule)) + 14 * ONE_DAY
    return days_from(first, (last - first).days)


def monday(day: date) -> date:
    return day - day.weekday() * ONE_DAY


def weeks(ward: Ward) -> list[list[date]]:
    return [days_from(first, 7) for first in dict.fromkeys(map(monday, ward.dates))]


def shifts_in(own: NurseSchedule, names: Container[str] | None = None) -> list[tuple[date, str]]:
    """List the day and name of each shift worked, or of each that has one of these names."""
    return [(day, shift) for day in own for shift in own[day] if names is None or shift in names]


def minutes_in(ward: Ward, schedule: NurseSchedule) -> int:
    return sum(ward.paid(day, shift) for day, shift in shifts_in(schedule))


def doing(ward: Ward, schedule: NurseSchedule, day: date) -> str:
    """Say what a nurse does on a day, as in "works N on Mon 2027-02-01"."""
    shifts = " and ".join(schedule[day])
    if day > ward.dates[-1]:
        what = f"asked for {shifts}" if shifts else "asked to be off"
    else:
        what = f"works {shifts}" if shifts else "is off"
    return f"{what} on {ward.day_name(day)}"


def _runs(periods: Sequence[Period]) -> Iterator[tuple[int, int]]:
    """Yield where each run of periods that count starts, and the place after its end."""
    for counts, run in groupby(range(len(periods)), lambda place: periods[place].counts):
        if counts:
            places = list(run)
            yield places[0], places[-1] + 1


def long_runs(periods: Sequence[Period], most: int | None) -> Iterator[tuple[date, int, int]]:
    """Yield each long run's first day and length, and how much of its excess is the roster's."""
    if most is None:
        return
    for start, stop in _runs(periods):
        too_long = [periods[first : first + most + 1] for first in range(start, stop - most)]
        ours = [span for span in too_long if any(period.is_ours for period in span)]
        if ours:
            yield periods[start].day, stop - start, len(ours)


def short_runs(periods: Sequence[Period], least: int | None) -> Iterator[tuple[date, int, int]]:
    """Yield each short run's first day and length, and how many periods it lacks.

    A run that touches what is unknown or excused cannot be too short.
    """
    for start, stop in _runs(periods):
        if least and stop - start < least and start > 0 and stop < len(periods):
            whole = periods[start - 1 : stop + 1]
            if all(p.counts is not None for p in whole) and any(p.is_ours for p in whole):
                yield periods[start].day, stop - start, least - (stop - start)

"""The rules on one nurse's schedule that settings, shifts and the nurse's own columns give."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from itertools import combinations

from edsched.core.clock import DAY, format_length
from edsched.core.result import Violation
from edsched.core.wording import counted
from edsched.rostering.check.periods import (
    ONE_DAY,
    NurseSchedule,
    Period,
    days_around,
    doing,
    excess,
    is_ours,
    long_runs,
    monday,
    shifts_in,
    short_runs,
    weeks,
    with_edges,
)
from edsched.rostering.tables.columns import OFF, SATURDAY, SUNDAY, USUAL_REST_HOURS
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Nurse, Shift


def broken(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Iterator[Violation]:
    for rule in (_one_shift_a_day, _skills, _totals, _leave):
        yield from rule(ward, nurse, schedule)
    whole = with_edges(ward, nurse.name, schedule)
    for rule in (_weekly_limits, _weekend, _followed_by, _rest, _runs):
        yield from rule(ward, nurse, whole)


def minutes_in(ward: Ward, schedule: NurseSchedule) -> int:
    return sum(ward.paid(day, shift) for day, shift in shifts_in(schedule))


def _one_shift_a_day(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Iterator[Violation]:
    for day in (day for day in schedule if len(schedule[day]) > 1):
        pairs = list(combinations((ward.shift_named[name] for name in schedule[day]), 2))
        if any(not (one.on_call or other.on_call) for one, other in pairs):
            yield Violation("one shift a day", f"{nurse.name} {doing(ward, schedule, day)}.")
        elif any(one.start < other.end and other.start < one.end for one, other in pairs):
            yield Violation("overlap", f"{nurse.name} {doing(ward, schedule, day)}, which overlap.")


def _skills(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Iterator[Violation]:
    for day, shift in shifts_in(schedule):
        if lacking := [s for s in ward.shift_named[shift].skills if s not in nurse.skills]:
            problem = f"{nurse.name} {doing(ward, schedule, day)}, without {' and '.join(lacking)}."
            yield Violation("skills", problem)


def _totals(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Iterator[Violation]:
    contract, minutes = ward.contracts[nurse.name], minutes_in(ward, schedule)
    works = f"{nurse.name} works {format_length(minutes)}"
    if contract.min_hours is not None and minutes < 60 * contract.min_hours:
        yield Violation("least hours", f"{works}. The least is {float(contract.min_hours):g} h.")
    if contract.max_hours is not None and minutes > 60 * contract.max_hours:
        yield Violation("most hours", f"{works}. The most is {float(contract.max_hours):g} h.")
    for shift, most in contract.max_shifts:
        if (count := len(shifts_in(schedule, ward.meant_by(shift)))) > most:
            problem = f"{nurse.name} works {count} of {shift}. The most is {most}."
            yield Violation("shift cap", problem)
    weekends = {monday(day) for day in schedule if schedule[day] and day.weekday() >= SATURDAY}
    if contract.max_weekends is not None and len(weekends) > contract.max_weekends:
        problem = f"{nurse.name} works {counted(len(weekends), 'weekend')}."
        yield Violation("weekends", f"{problem} The most is {contract.max_weekends}.")


def past_midnight(ward: Ward, schedule: NurseSchedule) -> Iterator[tuple[date, str]]:
    """Each day that a shift runs into, and that shift in words."""
    for day, shift in shifts_in(schedule):
        if ward.shift_named[shift].end > DAY:
            yield day + ONE_DAY, f"works {shift} on {ward.day_name(day)}, which runs into"


def _leave(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Iterator[Violation]:
    for day, works in past_midnight(ward, schedule):
        if absence := ward.away.get((nurse.name, day)):
            problem = f"{nurse.name} {works} their {absence} on {ward.day_name(day)}."
            yield Violation("leave", problem)


def _weekly_limits(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Iterator[Violation]:
    contract = ward.contracts[nurse.name]
    most_minutes, most_nights = int(60 * (contract.max_week_hours or 0)), contract.max_week_nights
    night = {shift.name for shift in ward.shifts if shift.is_night}
    for week in weeks(ward):
        when = f"in the week of {ward.day_name(week[0])}"
        minutes = {day: sum(ward.paid(day, s) for s in schedule.get(day, ())) for day in week}
        nights = {day: sum(s in night for s in schedule.get(day, ())) for day in week}
        if excess(ward, minutes, most_minutes):
            yield Violation(
                "weekly hours",
                f"{nurse.name} works {format_length(sum(minutes.values()))} {when}. "
                f"The most is {format_length(most_minutes)}.",
            )
        if most_nights is not None and excess(ward, nights, most_nights):
            problem = f"{nurse.name} works {counted(sum(nights.values()), 'night')} {when}."
            yield Violation("weekly nights", f"{problem} The most is {most_nights}.")


def _weekend(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Iterator[Violation]:
    for sunday in (day for day in schedule if ward.weekend_rule and day.weekday() == SUNDAY):
        saturday, on_sunday = sunday - ONE_DAY, doing(ward, schedule, sunday)
        is_excused = ward.sick & {(nurse.name, saturday), (nurse.name, sunday)}
        differ = {*schedule.get(saturday, schedule[sunday])} != {*schedule[sunday]}
        if differ and is_ours(ward, saturday, sunday) and not is_excused:
            problem = f"{nurse.name} {doing(ward, schedule, saturday)}, but {on_sunday}."
            yield Violation("same weekend shift", problem)
        for day in (sunday + ONE_DAY, sunday + 2 * ONE_DAY):
            if schedule[sunday] and schedule.get(day) and is_ours(ward, sunday, day):
                problem = f"{nurse.name} {on_sunday} and {doing(ward, schedule, day)}."
                yield Violation("rest after a weekend", problem)


def _followed_by(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Iterator[Violation]:
    for day, shift in shifts_in(schedule):
        allowed, next_day = ward.shift_named[shift].followed_by, day + ONE_DAY
        if (
            not allowed
            or next_day not in schedule
            or (ward.weekend_rule and day.weekday() == SATURDAY)
        ):
            continue
        if ward.sick & {(nurse.name, day), (nurse.name, next_day)}:
            continue
        if not {*(schedule[next_day] or [OFF])} <= {*allowed} and is_ours(ward, day, next_day):
            yield Violation(
                "followed by",
                f"{nurse.name} {doing(ward, schedule, day)} and {doing(ward, schedule, next_day)}. "
                f"After {shift} comes {' or '.join(allowed)}.",
            )


def _least_rest(ward: Ward, nurse: Nurse, one: Shift, other: Shift, days_later: int) -> Fraction:
    """In hours. The default gives way to what ``followed_by`` names as allowed."""
    stated = ward.contracts[nurse.name].min_rest_hours
    if one.on_call or other.on_call:
        return Fraction(0)
    if stated is not None:
        return stated
    return Fraction(0) if days_later == 1 and other.name in one.followed_by else USUAL_REST_HOURS


def _rest(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Iterator[Violation]:
    shifts = [(day, ward.shift_named[s], *ward.times(day, s)) for day, s in shifts_in(schedule)]
    reach = 3 + int(ward.contracts[nurse.name].min_rest_hours or 0) // 24  # in days
    for place, (day, one, _, end) in enumerate(shifts):
        for after in range(place + 1, len(shifts)):
            later, other, start, _ = shifts[after]
            days_later, rest = (later - day).days, start - end
            if days_later > reach:
                break
            least = _least_rest(ward, nurse, one, other, days_later)
            if not days_later or rest >= 60 * least or not is_ours(ward, day, later):
                continue
            both = f"{nurse.name} {doing(ward, schedule, day)} and {doing(ward, schedule, later)}"
            if rest < 0:
                yield Violation(
                    "overlap", f"{both}, and the two overlap by {format_length(-rest)}."
                )
            else:
                problem = f"{both}, with {format_length(rest)} between."
                yield Violation("rest", f"{problem} The least is {float(least):g} h.")


def _runs(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Iterator[Violation]:
    """A sick day excuses the runs beside it. A day away is no part of too many days off."""
    own, days = ward.contracts[nurse.name], days_around(schedule)
    for works, runs, limit, excused in (
        (True, long_runs, own.max_days_on, frozenset()),
        (True, short_runs, own.min_days_on, ward.sick),
        (False, long_runs, own.max_days_off, frozenset(ward.away)),
        (False, short_runs, own.min_days_off, ward.sick),
    ):
        if limit is None:
            continue
        counts = {d: bool(schedule[d]) == works for d in schedule if (nurse.name, d) not in excused}
        for first, length, _ in runs(
            [Period(d, counts.get(d), is_ours(ward, d)) for d in days], limit
        ):
            what = f"{'works' if works else 'is off'} for {counted(length, 'day')}"
            yield Violation(
                "days on" if works else "days off",
                f"{nurse.name} {what} from {ward.day_name(first)}. "
                f"The {'most' if length > limit else 'least'} is {limit}.",
            )

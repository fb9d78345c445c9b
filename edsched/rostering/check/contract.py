"""Checks of one nurse's schedule against the settings, the shifts and the nurse's own columns.

Each rule is a function that yields a Violation wherever it is broken, and `broken` calls them all.
"""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from itertools import combinations

from edsched.core.clock import DAY, format_length
from edsched.core.result import Violation
from edsched.core.wording import counted
from edsched.rostering.check import periods
from edsched.rostering.check.periods import ONE_DAY, NurseSchedule, doing, is_ours, shifts_in
from edsched.rostering.tables.columns import OFF, SATURDAY, SUNDAY, USUAL_REST_HOURS
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Nurse, Shift


def broken(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Iterator[Violation]:
    """Yield each violation. Four rules see only the roster, and the others also its edges."""
    for rule in (_one_shift_a_day, _skills, _totals, _leave):
        yield from rule(ward, nurse, schedule)
    whole = periods.with_edges(ward, nurse.name, schedule)
    for rule in (_weekly_limits, _weekend, _followed_by, _rest, _weekly_rest, _runs):
        yield from rule(ward, nurse, whole)


def _one_shift_a_day(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Iterator[Violation]:
    for day in (day for day in schedule if len(schedule[day]) > 1):
        pairs = list(combinations((ward.shift_named[name] for name in schedule[day]), 2))
        if any(not (one.on_call or other.on_call) for one, other in pairs):
            yield Violation("one shift a day", f"{nurse.name} {doing(ward, schedule, day)}.")
        elif any(one.start < other.end and other.start < one.end for one, other in pairs):
            yield Violation("overlap", f"{nurse.name} {doing(ward, schedule, day)}, which overlap.")


def _skills(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Iterator[Violation]:
    for day, shift in shifts_in(schedule):
        lacking = [skill for skill in ward.shift_named[shift].skills if skill not in nurse.skills]
        if lacking:
            problem = f"{nurse.name} {doing(ward, schedule, day)}, without {' and '.join(lacking)}."
            yield Violation("skills", problem)


def _totals(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Iterator[Violation]:
    contract = ward.contracts[nurse.name]
    minutes = periods.minutes_in(ward, schedule)
    works = f"{nurse.name} works {format_length(minutes)}"
    if contract.min_hours is not None and minutes < 60 * contract.min_hours:
        yield Violation("least hours", f"{works}. The least is {float(contract.min_hours):g} h.")
    if contract.max_hours is not None and minutes > 60 * contract.max_hours:
        yield Violation("most hours", f"{works}. The most is {float(contract.max_hours):g} h.")
    for shift, most in contract.max_shifts:
        count = len(shifts_in(schedule, ward.meant_by(shift)))
        if count > most:
            problem = f"{nurse.name} works {count} of {shift}. The most is {most}."
            yield Violation("shift cap", problem)
    weekends = {periods.monday(day) for day, _ in shifts_in(schedule) if day.weekday() >= SATURDAY}
    if contract.max_weekends is not None and len(weekends) > contract.max_weekends:
        problem = f"{nurse.name} works {counted(len(weekends), 'weekend')}."
        yield Violation("weekends", f"{problem} The most is {contract.max_weekends}.")


def past_midnight(ward: Ward, schedule: NurseSchedule) -> Iterator[tuple[date, str]]:
    """Yield each day that a shift runs into, with that shift in words."""
    for day, shift in shifts_in(schedule):
        if ward.shift_named[shift].end > DAY:
            yield day + ONE_DAY, f"works {shift} on {ward.day_name(day)}, which runs into"


def _leave(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Iterator[Violation]:
    for day, works in past_midnight(ward, schedule):
        if absence := ward.away.get((nurse.name, day)):
            problem = f"{nurse.name} {works} their {absence} on {ward.day_name(day)}."
            yield Violation("leave", problem)


def _weekly_limits(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Iterator[Violation]:
    """A week that the history has already overfilled is a fault only if the roster adds to it."""
    contract = ward.contracts[nurse.name]
    night = ward.night_shifts
    for week in periods.weeks(ward):
        when = f"in the week of {ward.day_name(week[0])}"
        known = {day: schedule[day] for day in week if day in schedule}
        ours = {day: known[day] for day in known if is_ours(ward, day)}
        minutes, most = periods.minutes_in(ward, known), contract.max_week_minutes
        if minutes > most and periods.minutes_in(ward, ours):
            problem = f"{nurse.name} works {format_length(minutes)} {when}."
            yield Violation("weekly hours", f"{problem} The most is {format_length(most)}.")
        nights, cap = len(shifts_in(known, night)), contract.max_week_nights
        if cap is not None and nights > cap and shifts_in(ours, night):
            problem = f"{nurse.name} works {counted(nights, 'night')} {when}."
            yield Violation("weekly nights", f"{problem} The most is {cap}.")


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
        allowed = ward.shift_named[shift].followed_by
        next_day = day + ONE_DAY
        if not allowed or next_day not in schedule or not is_ours(ward, day, next_day):
            continue
        is_sick = ward.sick & {(nurse.name, day), (nurse.name, next_day)}
        is_excused = is_sick or (ward.weekend_rule and day.weekday() == SATURDAY)
        if not is_excused and not set(schedule[next_day] or [OFF]) <= set(allowed):
            both = (
                f"{nurse.name} {doing(ward, schedule, day)} and {doing(ward, schedule, next_day)}"
            )
            yield Violation("followed by", f"{both}. After {shift} comes {' or '.join(allowed)}.")


def _least_rest(ward: Ward, nurse: Nurse, one: Shift, other: Shift, days_later: int) -> Fraction:
    """Return the hours due between two shifts. The default gives way to ``followed_by``."""
    stated = ward.contracts[nurse.name].min_rest_hours
    if one.on_call or other.on_call:
        return Fraction(0)
    if stated is not None:
        return stated
    return Fraction(0) if days_later == 1 and other.name in one.followed_by else USUAL_REST_HOURS


def _rest(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Iterator[Violation]:
    shifts = [(day, ward.shift_named[s], *ward.times(day, s)) for day, s in shifts_in(schedule)]
    reach = 3 + int(ward.contracts[nurse.name].min_rest_hours or 0) // 24  # days to look ahead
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
                problem = f"{both}, and the two overlap by {format_length(-rest)}."
                yield Violation("overlap", problem)
            else:
                problem = f"{both}, with {format_length(rest)} between."
                yield Violation("rest", f"{problem} The least is {float(least):g} h.")


def _longest_rest(ward: Ward, schedule: NurseSchedule, week: list[date]) -> int:
    """Return the most minutes in a row with no shift, within a week. On-call breaks no rest."""
    near = {day: schedule.get(day, ()) for day in (week[0] - ONE_DAY, *week)}
    spans = [ward.times(day, s) for day, s in shifts_in(near) if not ward.shift_named[s].on_call]
    free_since, week_ends = ward.true_minutes(week[0], 0), ward.true_minutes(week[-1], DAY)
    longest = 0
    for start, end in sorted(spans):
        longest = max(longest, start - free_since)
        free_since = max(free_since, end)
    return max(longest, week_ends - free_since)


def _weekly_rest(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Iterator[Violation]:
    """A week is no fault if the days outside the roster have already left no such rest."""
    least = ward.contracts[nurse.name].min_weekly_rest_hours
    if not least:
        return
    outside = {day: shifts for day, shifts in schedule.items() if not is_ours(ward, day)}
    for week in periods.weeks(ward):
        longest = _longest_rest(ward, schedule, week)
        if longest < 60 * least <= _longest_rest(ward, outside, week):
            rest = (
                f"longest rest in the week of {ward.day_name(week[0])} is {format_length(longest)}"
            )
            least_is = f"The least is {float(least):g} h (min_weekly_rest_hours)."
            yield Violation("weekly rest", f"{nurse.name}'s {rest}. {least_is}")


def _runs(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Iterator[Violation]:
    """A sick day excuses the runs beside it. A day away is no part of too many days off."""
    own = ward.contracts[nurse.name]
    for state, find_runs, limit, excused in (
        ("on", periods.long_runs, own.max_days_on, frozenset()),
        ("on", periods.short_runs, own.min_days_on, ward.sick),
        ("off", periods.long_runs, own.max_days_off, frozenset(ward.away)),
        ("off", periods.short_runs, own.min_days_off, ward.sick),
    ):
        if limit is None:
            continue
        known = [day for day in schedule if (nurse.name, day) not in excused]
        counts = {day: bool(schedule[day]) == (state == "on") for day in known}
        around = periods.days_around(schedule)
        days = [periods.Period(day, counts.get(day), is_ours(ward, day)) for day in around]
        for first, length, _ in find_runs(days, limit):
            what = "works" if state == "on" else "is off"
            run = f"{nurse.name} {what} for {counted(length, 'day')} from {ward.day_name(first)}"
            end = "most" if length > limit else "least"
            yield Violation(f"days {state}", f"{run}. The {end} is {limit}.")

"""The checker's rules for one nurse's line. What lies wholly in the history is never a fault."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import groupby, pairwise

from edsched.core.clock import DAY, format_length
from edsched.core.errors import counted
from edsched.core.result import Violation
from edsched.rostering.parts import OFF, SATURDAY, SUNDAY, Nurse, Shift
from edsched.rostering.ward import Ward

Line = dict[date, list[str]]  # one nurse's shifts on each day
ONE_DAY = timedelta(1)


def broken_rules(ward: Ward, nurse: Nurse, line: Line) -> Iterator[Violation]:
    for rule in (_one_shift_a_day, _skills, _totals):
        yield from rule(ward, nurse, line)
    whole = _with_past(ward, nurse, line)
    for rule in (_weekly_limits, _weekend, _followed_by, _rest, _runs):
        yield from rule(ward, nurse, whole)


def _with_past(ward: Ward, nurse: Nurse, line: Line) -> Line:
    return {day: [s] * (s != OFF) for day, s in ward.past.get(nurse.name, {}).items()} | line


def doing(ward: Ward, line: Line, day: date) -> str:
    what = f"works {' and '.join(line[day])}" if line[day] else "is off"
    return f"{what} on {ward.day_name(day)}"


def minutes_in(ward: Ward, line: Line) -> int:
    return sum(shift.minutes for _, shift in _shifts(ward, line))


def _shifts(ward: Ward, line: Line) -> list[tuple[date, Shift]]:
    shifts = {shift.name: shift for shift in ward.shifts}
    return [(day, shifts[name]) for day, names in line.items() for name in names]


def _one_shift_a_day(ward: Ward, nurse: Nurse, line: Line) -> Iterator[Violation]:
    for day in ward.dates:
        if len(line[day]) > 1:
            yield Violation("one shift a day", f"{nurse.name} {doing(ward, line, day)}.")


def _skills(ward: Ward, nurse: Nurse, line: Line) -> Iterator[Violation]:
    for day, shift in _shifts(ward, line):
        if lacking := [skill for skill in shift.skills if skill not in nurse.skills]:
            problem = f"{nurse.name} {doing(ward, line, day)}, without {' and '.join(lacking)}."
            yield Violation("skills", problem)


def _totals(ward: Ward, nurse: Nurse, line: Line) -> Iterator[Violation]:
    contract, minutes = ward.contracts[nurse.name], minutes_in(ward, line)
    works = f"{nurse.name} works {format_length(minutes)}"
    if contract.min_hours is not None and minutes < 60 * contract.min_hours:
        yield Violation("least hours", f"{works}. The least is {float(contract.min_hours):g} h.")
    if contract.max_hours is not None and minutes > 60 * contract.max_hours:
        yield Violation("most hours", f"{works}. The most is {float(contract.max_hours):g} h.")
    counts = Counter(shift.name for _, shift in _shifts(ward, line))
    for shift, most in contract.max_shifts:
        if counts[shift] > most:
            problem = f"{nurse.name} works {counts[shift]} of {shift}. The most is {most}."
            yield Violation("shift cap", problem)
    weekends = {_monday(day) for day in line if line[day] and day.weekday() >= SATURDAY}
    if contract.max_weekends is not None and len(weekends) > contract.max_weekends:
        problem = f"{nurse.name} works {counted(len(weekends), 'weekend')}."
        yield Violation("weekends", f"{problem} The most is {contract.max_weekends}.")


def _monday(day: date) -> date:
    return day - day.weekday() * ONE_DAY


def _weekly_limits(ward: Ward, nurse: Nurse, line: Line) -> Iterator[Violation]:
    contract, by_monday = ward.contracts[nurse.name], defaultdict(list)
    for day, shift in _shifts(ward, line):
        by_monday[_monday(day)].append((day >= ward.first_day, shift))
    most_minutes, most_nights = 60 * (contract.max_week_hours or 0), contract.max_week_nights or 0
    for monday, week in by_monday.items():
        when = f"in the week of {ward.day_name(monday)}"
        minutes, nights = sum(s.minutes for _, s in week), [ours for ours, s in week if s.is_night]
        if minutes > most_minutes and any(ours for ours, _ in week):
            yield Violation(
                "weekly hours",
                f"{nurse.name} works {format_length(minutes)} {when}. "
                f"The most is {format_length(int(most_minutes))}.",
            )
        if len(nights) > most_nights and any(nights):
            problem = f"{nurse.name} works {counted(len(nights), 'night')} {when}."
            yield Violation("weekly nights", f"{problem} The most is {most_nights}.")


def _weekend(ward: Ward, nurse: Nurse, line: Line) -> Iterator[Violation]:
    for sunday in (day for day in line if ward.weekend_rule and day.weekday() == SUNDAY):
        saturday, on_sunday = sunday - ONE_DAY, doing(ward, line, sunday)
        holds = sunday >= ward.first_day and not ward.sick & {
            (nurse.name, saturday),
            (nurse.name, sunday),
        }
        if holds and {*line.get(saturday, line[sunday])} != {*line[sunday]}:
            problem = f"{nurse.name} {doing(ward, line, saturday)}, but {on_sunday}."
            yield Violation("same weekend shift", problem)
        for day in (sunday + ONE_DAY, sunday + 2 * ONE_DAY):
            if line[sunday] and line.get(day) and day >= ward.first_day:
                problem = f"{nurse.name} {on_sunday} and {doing(ward, line, day)}."
                yield Violation("rest after a weekend", problem)


def _followed_by(ward: Ward, nurse: Nurse, line: Line) -> Iterator[Violation]:
    allowed = {shift.name: shift.followed_by for shift in ward.shifts}
    for day, next_day in pairwise(line):
        if next_day < ward.first_day or (ward.weekend_rule and day.weekday() == SATURDAY):
            continue
        for shift in line[day]:
            if allowed[shift] and not set(line[next_day] or [OFF]) <= set(allowed[shift]):
                yield Violation(
                    "followed by",
                    f"{nurse.name} {doing(ward, line, day)} and {doing(ward, line, next_day)}. "
                    f"After {shift} comes {' or '.join(allowed[shift])}.",
                )


def _breaks(ward: Ward, line: Line) -> Iterator[tuple[int, str]]:
    """The minutes from each shift's end to the next one's start, and the two in words."""
    for (day, one), (later, other) in pairwise(_shifts(ward, line)):
        if later > day and later >= ward.first_day:
            minutes = (later - day).days * DAY + other.start - one.end
            yield minutes, f"{doing(ward, line, day)} and {doing(ward, line, later)}"


def _rest(ward: Ward, nurse: Nurse, line: Line) -> Iterator[Violation]:
    least = ward.contracts[nurse.name].min_rest_hours or 0
    for rest, both in _breaks(ward, line):
        if rest < 0:
            problem = f"{nurse.name} {both}, and the two overlap by {format_length(-rest)}."
            yield Violation("overlap", problem)
        elif rest < 60 * least:
            problem = f"{nurse.name} {both}, with {format_length(rest)} between."
            yield Violation("rest", f"{problem} The least is {float(least):g} h.")


def without_a_break(ward: Ward, nurse: Nurse, line: Line) -> list[str]:
    """Shifts that start as the last one ends, where no rule speaks of rest."""
    if ward.contracts[nurse.name].min_rest_hours is not None:
        return []
    breaks = _breaks(ward, _with_past(ward, nurse, line))
    return [f"{nurse.name} {both}" for rest, both in breaks if rest == 0]


def _runs(ward: Ward, nurse: Nurse, line: Line) -> Iterator[Violation]:
    """A run that touches a sick day or either end of what is known cannot be too short."""
    sick = {day for day in line if (nurse.name, day) in ward.sick}
    contract, ends = ward.contracts[nurse.name], {min(line), max(line)}
    ends |= {day + step for day in sick for step in (-ONE_DAY, ONE_DAY)}
    for works, run in groupby(line, key=lambda day: None if day in sick else bool(line[day])):
        if works is None:
            continue
        days = list(run)
        rule = "days on" if works else "days off"
        least = contract.min_days_on if works else contract.min_days_off
        most = contract.max_days_on if works else contract.max_days_off
        if most is not None and len(days) > most and days[-1] >= ward.first_day:
            limit = f"The most is {most}."
        elif (
            len(days) < (least or 0) and not ends & {*days} and days[-1] + ONE_DAY >= ward.first_day
        ):
            limit = f"The least is {least}."
        else:
            continue
        what = f"{'works' if works else 'is off'} for {counted(len(days), 'day')}"
        yield Violation(rule, f"{nurse.name} {what} from {ward.day_name(days[0])}. {limit}")

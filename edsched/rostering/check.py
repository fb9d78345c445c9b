"""Rules and objective, recomputed from a schedule table. It shares no code with the methods."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from fractions import Fraction

import pandas as pd

from edsched.core.clock import format_day, format_length
from edsched.core.errors import counted
from edsched.core.result import Verdict, Violation
from edsched.core.sources import FilePath
from edsched.rostering.instance import OFF, SATURDAY, SUNDAY, Nurse, Shift, Ward
from edsched.rostering.schedule import Worked, read_schedule

Line = dict[date, list[str]]  # one nurse's shifts on each day of the roster
ONE_DAY = timedelta(1)


def check(ward: Ward, schedule: pd.DataFrame | FilePath, *, partial: bool = False) -> Verdict:
    """Every broken rule in words, and the highest load less the lowest.

    ``schedule`` is a DataFrame or a file with the columns nurse, day and shift, or a grid of nurses
    by days. With ``partial``, a shift that is short of nurses is unmet demand.
    """
    worked = read_schedule(ward, schedule)
    lines = _lines(ward, worked)
    gaps = list(_cover(ward, worked))
    unmet = [(short, sentence) for short, sentence in gaps if partial and short > 0]
    violations = [
        *_dates(ward, worked),
        *(Violation("cover", g[1]) for g in gaps if g not in unmet),
    ]
    for nurse in ward.nurses:
        for rule in (_one_shift_a_day, _weekly_limits, _weekend, _followed_by):
            violations += rule(ward, nurse, lines[nurse.name])
    violations += _requests(ward, lines)
    all_loads = [_load(ward, nurse, lines[nurse.name]) for nurse in ward.nurses]
    return Verdict(
        objective=float(max(all_loads) - min(all_loads)),
        violations=tuple(violations),
        measures={"highest_load": float(max(all_loads)), "lowest_load": float(min(all_loads))}
        | ({"unmet": sum(short for short, _ in unmet)} if partial else {}),
        unmet=tuple(sentence for _, sentence in unmet),
    )


def loads(ward: Ward, schedule: pd.DataFrame | FilePath) -> pd.DataFrame:
    """A row for each nurse: ``load``, then how many of each shift they work."""
    lines = _lines(ward, read_schedule(ward, schedule))
    rows = []
    for nurse in ward.nurses:
        counts = Counter(shift for day in lines[nurse.name].values() for shift in day)
        load = float(_load(ward, nurse, lines[nurse.name]))
        rows.append([load, *(counts[shift.name] for shift in ward.shifts)])
    index = pd.Index([nurse.name for nurse in ward.nurses], name="nurse")
    return pd.DataFrame(rows, index, ["load", *(shift.name for shift in ward.shifts)])


def _lines(ward: Ward, worked: list[Worked]) -> dict[str, Line]:
    lines: dict[str, Line] = {n.name: {day: [] for day in ward.dates} for n in ward.nurses}
    for nurse, day, shift in worked:
        if day in lines[nurse]:
            lines[nurse][day].append(shift)
    return lines


def _load(ward: Ward, nurse: Nurse, line: Line) -> Fraction:
    return sum(ward.need(day, s).penalty for day in line for s in line[day]) / nurse.rate


def _doing(line: Line, day: date) -> str:
    what = f"works {' and '.join(line[day])}" if line[day] else "is off"
    return f"{what} on {format_day(day)}"


def _dates(ward: Ward, worked: list[Worked]) -> Iterator[Violation]:
    first, last = ward.dates[0], ward.dates[-1]
    for nurse, day, shift in worked:
        if not first <= day <= last:
            yield Violation(
                "dates", f"{nurse} works {shift} on {day}. The roster is from {first} to {last}."
            )


def _cover(ward: Ward, worked: list[Worked]) -> Iterator[tuple[int, str]]:
    """How many nurses each shift is short, where that is not 0."""
    staffed = Counter((day, shift) for _, day, shift in set(worked))
    for day in ward.dates:
        for shift in ward.shifts:
            has, needs = staffed[day, shift.name], ward.need(day, shift.name).required
            if has != needs:
                yield (
                    needs - has,
                    f"{shift.name} on {format_day(day)} has {counted(has, 'nurse')} "
                    f"and needs {needs}.",
                )


def _one_shift_a_day(ward: Ward, nurse: Nurse, line: Line) -> Iterator[Violation]:
    for day in ward.dates:
        if len(line[day]) > 1:
            yield Violation("one shift a day", f"{nurse.name} {_doing(line, day)}.")


def _weekly_limits(ward: Ward, nurse: Nurse, line: Line) -> Iterator[Violation]:
    shifts = {shift.name: shift for shift in ward.shifts}
    by_monday: dict[date, list[Shift]] = defaultdict(list)
    for day, names in line.items():
        by_monday[day - day.weekday() * ONE_DAY] += [shifts[name] for name in names]
    most_minutes = 60 * ward.max_week_hours * nurse.rate
    for monday, week in by_monday.items():
        when = f"in the week of {format_day(monday)}"
        if (minutes := sum(shift.minutes for shift in week)) > most_minutes:
            yield Violation(
                "weekly hours",
                f"{nurse.name} works {format_length(minutes)} {when}. "
                f"The most is {format_length(int(most_minutes))}.",
            )
        if (nights := sum(shift.is_night for shift in week)) > ward.max_week_nights:
            yield Violation(
                "weekly nights",
                f"{nurse.name} works {counted(nights, 'night')} {when}. "
                f"The most is {ward.max_week_nights}.",
            )


def _weekend(ward: Ward, nurse: Nurse, line: Line) -> Iterator[Violation]:
    for sunday in (day for day in line if ward.weekend_rule and day.weekday() == SUNDAY):
        saturday = sunday - ONE_DAY
        if saturday in line and set(line[saturday]) != set(line[sunday]):
            yield Violation(
                "same weekend shift",
                f"{nurse.name} {_doing(line, saturday)}, but {_doing(line, sunday)}.",
            )
        for day in (sunday + ONE_DAY, sunday + 2 * ONE_DAY):
            if line[sunday] and line.get(day):
                yield Violation(
                    "rest after a weekend",
                    f"{nurse.name} {_doing(line, sunday)} and {_doing(line, day)}.",
                )


def _followed_by(ward: Ward, nurse: Nurse, line: Line) -> Iterator[Violation]:
    allowed = {shift.name: shift.followed_by for shift in ward.shifts}
    for day in ward.dates[:-1]:
        if ward.weekend_rule and day.weekday() == SATURDAY:
            continue
        for shift in line[day]:
            if allowed[shift] and not set(line[day + ONE_DAY] or [OFF]) <= set(allowed[shift]):
                yield Violation(
                    "followed by",
                    f"{nurse.name} {_doing(line, day)} and {_doing(line, day + ONE_DAY)}. "
                    f"After {shift} comes {' or '.join(allowed[shift])}.",
                )


def _requests(ward: Ward, lines: dict[str, Line]) -> Iterator[Violation]:
    for nurse, day, shift in ward.dated_requests:
        if shift not in (lines[nurse][day] or [OFF]):
            wish = "to be off" if shift == OFF else f"for {shift}"
            yield Violation("request", f"{nurse} {_doing(lines[nurse], day)}, and asked {wish}.")

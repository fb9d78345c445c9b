"""The rows of the table ``rules``: where each is missed, and by how many units."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from edsched.core.wording import counted, listed
from edsched.rostering.check.periods import (
    ONE_DAY,
    NurseSchedule,
    Period,
    days_around,
    days_from,
    is_ours,
    long_runs,
    shifts_in,
    short_runs,
    weeks,
    with_edges,
)
from edsched.rostering.tables import columns
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Rule

Schedules = Mapping[str, NurseSchedule]


class Miss(NamedTuple):
    nurse: str | None  # None is the whole ward
    units: int
    message: str
    is_lack: bool = False  # of people on a shift


def misses(ward: Ward, rule: Rule, schedules: Schedules) -> Iterator[Miss]:
    if rule.partners:
        yield from _together(ward, rule, schedules)
    if rule.count == columns.ON_EACH_SHIFT:
        yield from _on_each_shift(ward, rule, schedules)
    elif rule.count:
        count = _FOR_EACH_NURSE[columns.IN_ANY if rule.span else rule.count]
        for nurse in ward.people(*rule.who):
            schedule = with_edges(ward, nurse, schedules[nurse], ahead=rule.cost is None)
            found = count(ward, rule, nurse, schedule)
            yield from (Miss(nurse, units, f"{nurse} {what}") for units, what in found)


def _limit(rule: Rule, is_over: bool) -> str:
    return f"The most is {rule.most}." if is_over else f"The least is {rule.least}."


def _of(rule: Rule) -> str:
    return f" of {' or '.join(rule.shifts)}" if rule.shifts else ""


def _together(ward: Ward, rule: Rule, schedules: Schedules) -> Iterator[Miss]:
    partners = ward.people(*rule.partners)
    for nurse in ward.people(*rule.who):
        others = [other for other in partners if other != nurse]
        for day, shift in shifts_in(schedules[nurse], ward.meant_by(*rule.shifts)):
            holds = rule.holds_on(day) and nurse not in ward.extra.get((day, shift), ())
            if holds and not any(shift in schedules[other][day] for other in others):
                alone = f"without any of {listed(others)}" if others else "with nobody to join them"
                yield Miss(
                    nurse, 1, f"{nurse} works {shift} on {ward.day_name(day)} {alone}.", True
                )


def _on_each_shift(ward: Ward, rule: Rule, schedules: Schedules) -> Iterator[Miss]:
    people, names = ward.people(*rule.who), ward.meant_by(*rule.shifts)
    who = " or ".join(rule.who) or "the nurses"
    for day in filter(rule.holds_on, ward.dates):
        for shift in (s for s in ward.shift_named if s in names and ward.need(day, s).required):
            there = [nurse for nurse in people if shift in schedules[nurse][day]]
            over = 0 if rule.most is None else len(there) - rule.most
            units = max(over, (rule.least or 0) - len(there))
            if units > 0:
                has = f"{shift} on {ward.day_name(day)} has {len(there) or 'none'} of {who}"
                if there:
                    has += f" ({listed(there)})"
                yield Miss(None, units, f"{has}. {_limit(rule, over > 0)}", over <= 0)


def _in_spans(
    ward: Ward,
    rule: Rule,
    nurse: str,
    schedule: NurseSchedule,
    days: Sequence[date],
    spans: Mapping[str, range],
) -> Iterator[tuple[int, str]]:
    """``spans`` are places in ``days``, by their names.

    Towards a least, an unknown day counts as much as it could, and a sick day as one shift. Only
    what the roster's own days could mend is a miss.
    """
    names = ward.meant_by(*rule.shifts)
    a_day = max(len(names.intersection(duty)) for duty in ward.duties)
    worked, sick, unknown, our_shifts, our_room = ([0] * len(days) for _ in range(5))
    for place, day in enumerate(days):
        if not rule.holds_on(day):
            continue
        if (nurse, day) in ward.sick:
            sick[place] = 1
        elif day not in schedule:
            unknown[place] = a_day
        else:
            worked[place] = sum(shift in names for shift in schedule[day])
            if is_ours(ward, day):
                our_shifts[place], our_room[place] = worked[place], a_day - worked[place]
    for when, span in spans.items():
        within = slice(span.start, span.stop)
        shifts, over, short = sum(worked[within]), 0, 0
        if rule.most is not None and shifts > rule.most:
            over = min(shifts - rule.most, sum(our_shifts[within]))
        if rule.least and shifts < rule.least:
            short = rule.least - shifts - sum(sick[within]) - sum(unknown[within])
            if not (is_ours(ward, days[span[0]]) and is_ours(ward, days[span[-1]])):
                short = min(short, sum(our_room[within]))
        if max(over, short) > 0:
            works = f"works {counted(shifts, 'shift')}{_of(rule)} {when}"
            if rule.days:
                works += " on its days"
            if any(sick[within]):
                works += f", and is sick on {counted(sum(sick[within]), 'day')}"
            yield max(over, short), f"{works}. {_limit(rule, over > 0)}"


def _in_all(
    ward: Ward, rule: Rule, nurse: str, schedule: NurseSchedule
) -> Iterator[tuple[int, str]]:
    return _in_spans(ward, rule, nurse, schedule, ward.dates, {"in all": range(ward.days)})


def _each_week(
    ward: Ward, rule: Rule, nurse: str, schedule: NurseSchedule
) -> Iterator[tuple[int, str]]:
    days = [day for week in weeks(ward) for day in week]
    spans = {
        f"in the week of {ward.day_name(days[monday])}": range(monday, monday + 7)
        for monday in range(0, len(days), 7)
    }
    return _in_spans(ward, rule, nurse, schedule, days, spans)


def _in_any_days(
    ward: Ward, rule: Rule, nurse: str, schedule: NurseSchedule
) -> Iterator[tuple[int, str]]:
    length = rule.span or 1
    days = days_from(ward.first_day - (length - 1) * ONE_DAY, ward.days + length - 1)
    spans = {
        f"in the {counted(length, 'day')} from {ward.day_name(day)}": range(first, first + length)
        for first, day in enumerate(days[: ward.days])
        if day in schedule
    }
    return _in_spans(ward, rule, nurse, schedule, days, spans)


def _periods(
    ward: Ward, rule: Rule, schedule: NurseSchedule, spans: Sequence[Sequence[date]]
) -> list[Period]:
    """A span counts if it has one of the rule's shifts on one of the rule's days."""
    names, ours, periods = ward.meant_by(*rule.shifts), set(ward.dates), []
    for span in spans:
        days = set(filter(rule.holds_on, span))
        worked = {day for day in days if not names.isdisjoint(schedule.get(day, ()))}
        counts = True if worked else False if schedule.keys() >= days else None
        periods.append(Period(span[0], counts, not ours.isdisjoint(days) and worked <= ours))
    return periods


def _runs(
    ward: Ward,
    rule: Rule,
    nurse: str,
    schedule: NurseSchedule,
    spans: Sequence[Sequence[date]],
    unit: str,
) -> Iterator[tuple[int, str]]:
    periods = _periods(ward, rule, schedule, spans)
    excused, sick = list(periods), {day for name, day in ward.sick if name == nurse}
    for place, span in enumerate(spans if sick else ()):
        if not sick.isdisjoint([*filter(rule.holds_on, span)] or span):
            excused[place] = periods[place]._replace(counts=None)
    for first, length, units in (*long_runs(periods, rule.most), *short_runs(excused, rule.least)):
        run = f"{counted(length, unit)}{_of(rule)} in a row from {ward.day_name(first)}"
        yield units, f"works {run}. {_limit(rule, length >= (rule.least or 0))}"


def _in_a_row(
    ward: Ward, rule: Rule, nurse: str, schedule: NurseSchedule
) -> Iterator[tuple[int, str]]:
    days = [[day] for day in days_around(schedule)]
    yield from _runs(ward, rule, nurse, schedule, days, "day")
    if not rule.days_off_after:
        return
    counts = {period.day: period.counts for period in _periods(ward, rule, schedule, days)}
    for day in schedule:
        today, tomorrow = counts[day], counts[day + ONE_DAY]
        free = days_from(day + ONE_DAY, rule.days_off_after) if today and not tomorrow else []
        if worked := [ward.day_name(d) for d in free if is_ours(ward, d) and schedule[d]]:
            after = f"after a run{_of(rule)} that ends on {ward.day_name(day)}"
            due = f"They are due {counted(len(free), 'day')} off."
            yield len(worked), f"works on {' and '.join(worked)}, {after}. {due}"


def _weekends_in_a_row(
    ward: Ward, rule: Rule, nurse: str, schedule: NurseSchedule
) -> Iterator[tuple[int, str]]:
    weekends = [days_from(d, 2) for d in days_around(schedule) if d.weekday() == columns.SATURDAY]
    yield from _runs(ward, rule, nurse, schedule, weekends, "weekend")


_FOR_EACH_NURSE = {
    columns.IN_ALL: _in_all,
    columns.EACH_WEEK: _each_week,
    columns.IN_ANY: _in_any_days,
    columns.IN_A_ROW: _in_a_row,
    columns.WEEKENDS_IN_A_ROW: _weekends_in_a_row,
}

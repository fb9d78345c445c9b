"""Checks of a ward's own rules: where each row of ``rules`` is missed, and by how many units."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from edsched.core.wording import counted, listed
from edsched.rostering.check import periods
from edsched.rostering.check.periods import ONE_DAY, Period, Schedules, days_from, is_ours
from edsched.rostering.tables import columns
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Rule


class Miss(NamedTuple):
    nurse: str | None  # None is the whole ward
    units: int
    message: str
    is_lack: bool = False  # whether a shift lacks people, which a partial roster allows


def misses(ward: Ward, rule: Rule, schedules: Schedules) -> Iterator[Miss]:
    if rule.partners:
        yield from _together(ward, rule, schedules)
    if rule.count == columns.ON_EACH_SHIFT:
        yield from _on_each_shift(ward, rule, schedules)
    elif rule.count:
        for nurse in ward.people(*rule.who):
            yield from _OneNurse(ward, rule, nurse, schedules).misses()


def _limit(rule: Rule, is_over: bool) -> str:
    return f"The most is {rule.most}." if is_over else f"The least is {rule.least}."


def _together(ward: Ward, rule: Rule, schedules: Schedules) -> Iterator[Miss]:
    partners = ward.people(*rule.partners)
    for nurse in ward.people(*rule.who):
        others = [other for other in partners if other != nurse]
        for day, shift in periods.shifts_in(schedules[nurse], ward.meant_by(*rule.shifts)):
            holds = rule.holds_on(day) and nurse not in ward.extra.get((day, shift), ())
            if holds and not any(shift in schedules[other][day] for other in others):
                alone = f"without any of {listed(others)}" if others else "with nobody to join them"
                message = f"{nurse} works {shift} on {ward.day_name(day)} {alone}."
                yield Miss(nurse, 1, message, is_lack=True)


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
                yield Miss(None, units, f"{has}. {_limit(rule, over > 0)}", is_lack=over <= 0)


class _OneNurse:
    """Counts a rule's shifts, or its runs, in one nurse's schedule."""

    def __init__(self, ward: Ward, rule: Rule, nurse: str, schedules: Schedules) -> None:
        self.ward, self.rule, self.nurse = ward, rule, nurse
        self.schedule = periods.with_edges(ward, nurse, schedules[nurse], ahead=rule.cost is None)
        self.shifts = ward.meant_by(*rule.shifts)
        self.excused = ward.excused(rule)
        self.of_shifts = f" of {' or '.join(rule.shifts)}" if rule.shifts else ""  # for messages

    def misses(self) -> Iterator[Miss]:
        ward, rule = self.ward, self.rule
        if rule.count == columns.IN_ALL:
            yield from self._in_spans(ward.days, {ward.first_day: "in all"})
        elif rule.count == columns.EACH_WEEK:
            mondays = [week[0] for week in periods.weeks(ward)]
            yield from self._in_spans(7, {d: f"in the week of {ward.day_name(d)}" for d in mondays})
        elif rule.span:
            firsts = days_from(ward.first_day - (rule.span - 1) * ONE_DAY, ward.days)
            words = f"in the {counted(rule.span, 'day')} from"
            spans = {day: f"{words} {ward.day_name(day)}" for day in firsts if day in self.schedule}
            yield from self._in_spans(rule.span, spans)
        elif rule.count == columns.WEEKENDS_IN_ALL:
            yield from self._weekends_in_all()
        elif rule.count == columns.IN_A_ROW:
            yield from self._runs([[day] for day in periods.days_around(self.schedule)], "day")
            if rule.days_off_after:
                yield from self._days_off_after(rule.days_off_after)
        else:
            days = periods.days_around(self.schedule)
            weekends = [days_from(day, 2) for day in days if day.weekday() == columns.SATURDAY]
            yield from self._runs(weekends, "weekend")

    def _counted(self, duty: Sequence[str]) -> int:
        return sum(shift in self.shifts for shift in duty or [columns.OFF])

    def _has(self, number: int, unit: str) -> str:
        """Begin a message, as in "Ann works 3 shifts of N" or "Ann has 3 days off"."""
        if self.shifts == {columns.OFF}:
            return f"{self.nurse} has {counted(number, 'day')} off"
        return f"{self.nurse} works {counted(number, unit)}{self.of_shifts}"

    def _weekends_in_all(self) -> Iterator[Miss]:
        """A weekend with a sick day counts towards the least."""
        rule = self.rule
        days = [d for d in self.ward.dates if d.weekday() >= columns.SATURDAY and rule.holds_on(d)]
        worked = {periods.monday(day) for day in days if self._counted(self.schedule[day])}
        sick = {periods.monday(day) for day in days if (self.nurse, day) in self.excused}
        over = 0 if rule.most is None else len(worked) - rule.most
        units = max(over, (rule.least or 0) - len(worked | sick))
        if units > 0:
            has = self._has(len(worked), "weekend")
            yield Miss(self.nurse, units, f"{has} in all. {_limit(rule, over > 0)}")

    def _in_spans(self, length: int, spans: Mapping[date, str]) -> Iterator[Miss]:
        """Count the shifts in spans of one length. ``spans`` has each one's first day and name.

        Towards a least, an unknown day counts as much as it could, and a sick day as one shift.
        Only what the roster's own days could mend is a miss.
        """
        ward, rule = self.ward, self.rule
        start = min(spans, default=ward.first_day)
        days = days_from(start, (max(spans, default=start) - start).days + length)
        most_a_day = max(map(self._counted, ward.duties))
        worked, sick, unknown, our_shifts, our_room = ([0] * len(days) for _ in range(5))
        for place, day in enumerate(days):
            if not rule.holds_on(day):
                continue
            if (self.nurse, day) in self.excused:
                sick[place] = 1
            elif day not in self.schedule:
                unknown[place] = most_a_day
            else:
                worked[place] = self._counted(self.schedule[day])
                if is_ours(ward, day):
                    our_shifts[place], our_room[place] = worked[place], most_a_day - worked[place]
        for first, when in spans.items():
            span = slice((first - start).days, (first - start).days + length)
            shifts = sum(worked[span])
            over = short = 0
            if rule.most is not None and shifts > rule.most:
                over = min(shifts - rule.most, sum(our_shifts[span]))
            if rule.least and shifts < rule.least:
                short = rule.least - shifts - sum(sick[span]) - sum(unknown[span])
                if not (is_ours(ward, first) and is_ours(ward, days[span.stop - 1])):
                    short = min(short, sum(our_room[span]))
            if max(over, short) > 0:
                works = f"{self._has(shifts, 'shift')} {when}"
                if rule.days:
                    works += " on its days"
                if any(sick[span]):
                    absent = "away" if columns.OFF in self.shifts else "sick"
                    works += f", and is {absent} on {counted(sum(sick[span]), 'day')}"
                yield Miss(self.nurse, max(over, short), f"{works}. {_limit(rule, over > 0)}")

    def _period(self, span: Sequence[date]) -> Period:
        """A day or a weekend counts if it has one of the rule's shifts on one of its days."""
        days = [day for day in span if self.rule.holds_on(day)]
        worked = [day for day in days if day in self.schedule and self._counted(self.schedule[day])]
        is_known = bool(worked) or all(day in self.schedule for day in days)
        ours = is_ours(self.ward, *days) and all(is_ours(self.ward, day) for day in worked)
        return Period(span[0], bool(worked) if is_known else None, ours)

    def _runs(self, spans: Sequence[Sequence[date]], unit: str) -> Iterator[Miss]:
        """Find the runs of days or weekends that are too long, or too short beside no sick day."""
        rule = self.rule
        every = [self._period(span) for span in spans]
        excused = list(every)
        for place, span in enumerate(spans):
            days = [day for day in span if rule.holds_on(day)] or span
            if any((self.nurse, day) in self.excused for day in days):
                excused[place] = every[place]._replace(counts=None)
        long = periods.long_runs(excused if columns.OFF in self.shifts else every, rule.most)
        for first, length, units in (*long, *periods.short_runs(excused, rule.least)):
            run = f"{self._has(length, unit)} in a row from {self.ward.day_name(first)}"
            limit = _limit(rule, is_over=length >= (rule.least or 0))
            yield Miss(self.nurse, units, f"{run}. {limit}")

    def _days_off_after(self, due: int) -> Iterator[Miss]:
        """Find the shifts that come too soon after the end of a run."""
        ward = self.ward
        for day in self.schedule:
            if self._period([day]).counts and not self._period([day + ONE_DAY]).counts:
                free = days_from(day + ONE_DAY, due)
                worked = [ward.day_name(d) for d in free if is_ours(ward, d) and self.schedule[d]]
                if worked:
                    works = f"{self.nurse} works on {' and '.join(worked)}"
                    after = f"after a run{self.of_shifts} that ends on {ward.day_name(day)}"
                    message = f"{works}, {after}. They are due {counted(due, 'day')} off."
                    yield Miss(self.nurse, len(worked), message)

"""These notes point out what a ward's tables say that their author may not have meant."""

import re
from collections.abc import Container, Iterator, Mapping
from datetime import date, timedelta
from itertools import combinations, groupby, islice

from edsched.core.clock import format_length
from edsched.core.reading.cells import words
from edsched.core.reading.names import misspelt
from edsched.core.reading.reader import Row
from edsched.core.wording import counted, listed, suggestion
from edsched.rostering.tables import columns
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Rule

_LONGEST_USUAL = 16 * 60  # minutes. A longer shift may have its start or its end mistyped.


def notes_on(ward: Ward, rows: Mapping[str, list[Row]]) -> list[str]:
    on_tables = [*_on_days(ward, rows), *_on_rules(ward, rows["rules"])]
    topics = (_on_history, _on_kinds, _on_skills, _on_cover, _on_hours, _on_hours_owed)
    return [*on_tables, *(note for topic in topics for note in topic(ward))]


def _on_days(ward: Ward, rows: Mapping[str, list[Row]]) -> Iterator[str]:
    past = {row.day for row in ward.history}
    settled = {(nurse.casefold(), day) for nurse, days in ward.future.items() for day in days}
    for table in ("demand", "requests", "wishes"):
        dated = [row for row in rows[table] if table != "demand" or row["day"] not in past]
        outside = [row for row in dated if _is_outside(ward, row, table, settled)]
        if outside:
            yield (
                f"{outside[0].table}: {counted(len(outside), 'row')} with a date outside the "
                f"roster had no effect, first row {outside[0].number} ({outside[0]['day']})."
            )
    weekly = [row for row in rows["requests"] if not isinstance(row["day"], date)]
    if weekly and ward.days > 7:
        yield (
            f"{weekly[0].table}: a weekday with no date, as in row {weekly[0].number}, holds in "
            "every week of the roster."
        )


def _is_outside(ward: Ward, row: Row, table: str, settled: Container[tuple[str, date]]) -> bool:
    """What must hold counts in the days looked ahead at. A request also counts just past the last
    day if it leaves no choice, and an absence within the history."""
    first, last = row["day"], row.values.get("until") or row["day"]
    start, end = ward.first_day, ward.dates[-1]
    if table != "wishes":
        end += timedelta(ward.days_ahead)
    if table == "requests" and (row["nurse"].casefold(), first) in settled:
        return False
    if table == "requests" and row["shift"] in (ward.leave_word, columns.SICK):
        start -= timedelta(ward.days_of_history)
    return isinstance(first, date) and (last < start or first > end)


def _on_rules(ward: Ward, rows: list[Row]) -> Iterator[str]:
    for row, rule in zip(rows, ward.rules, strict=True):
        for surprise in islice(_surprises(ward, rule), 1):
            yield f"{row.table}, row {row.number}: {surprise}"


def _surprises(ward: Ward, rule: Rule) -> Iterator[str]:
    """Yield the ways in which a rule says less, or more, than its author may think."""
    days = [day for day in ward.dates if rule.holds_on(day)]
    people = ward.people(*rule.who)
    shifts = ward.meant_by(*rule.shifts)
    if not days:
        yield "none of its days is in the roster."
    if rule.cost == 0:
        yield "had no effect, as its cost is 0. For a rule that must hold, leave that blank."
    if (rule.span or 0) > ward.days + ward.days_of_history:
        yield "had no effect, as the roster and its history are shorter than that."
    if rule.partners and (rule.least or rule.most):
        yield "min and max count those in who, and not those in with."
    both = [nurse for nurse in ward.people(*rule.partners) if nurse in people]
    if rule.partners and both:
        yield f"who and with both have {listed(both)}, who must work with someone else in with."
    has_weekdays = rule.days and any(day.weekday() < columns.SATURDAY for day in days)
    if rule.count.startswith("weekends") and has_weekdays:
        yield "a weekend is Saturday and Sunday, so its other days had no effect."
    has_demand = any(ward.need(day, shift).required for day in days for shift in shifts)
    if rule.count == columns.ON_EACH_SHIFT and not has_demand:
        yield "had no effect, as its shifts have no demand on its days."
    a_day = max(len(shifts.intersection(duty or [columns.OFF])) for duty in ward.duties)
    highest, unit = {
        columns.ON_EACH_SHIFT: (len(people), "nurse"),
        columns.IN_ALL: (a_day * len(days), "shift"),
        columns.EACH_WEEK: (a_day * 7, "shift"),
        columns.IN_A_ROW: (len(rule.days) if len(rule.days) < 7 else 0, "day"),
    }.get(rule.count, (a_day * (rule.span or 0), "shift"))
    if 0 < highest <= (rule.most or 0) and not (rule.least or rule.days_off_after):
        yield f"had no effect, as it can count at most {counted(highest, unit)}."


def _on_history(ward: Ward) -> Iterator[str]:
    past = {row.day for row in ward.history}
    gap = (ward.first_day - max(past)).days - 1 if past else 0
    if gap:
        after = counted(gap, "day")
        yield f"The history ends on {max(past)}. Everyone counts as off for the {after} after."
    new = [nurse.name for nurse in ward.nurses if nurse.name not in ward.past]
    if past and new:
        yield f"Not in the history, so starting from the mean load: {', '.join(new)}."


def _on_kinds(ward: Ward) -> Iterator[str]:
    for kind, other in combinations(ward.kinds, 2):
        if misspelt(kind, [other], 0.85):
            yield f'"{kind}" and "{other}" are two kinds. If they are one, spell them alike.'
    nights = [shift for shift in ward.shifts if shift.is_night]
    if len(nights) < 2 or any(shift.kinds for shift in ward.shifts):
        return
    for name in {n for rule in ward.rules for n in rule.shifts if n.casefold() == columns.NIGHT}:
        if name in ward.shift_named:
            every = "|".join(shift.name for shift in nights)
            yield f'In rules, "{name}" is that one shift. For all nights, write {every}.'
        elif calls := [shift.name for shift in nights if shift.on_call]:
            yield f'In rules, "{name}" has {listed(calls)} too. To leave it out, fill in kinds.'


def _words(name: str) -> set[str]:
    return {*words(name), *re.findall(r"\d+", name)}


def _on_skills(ward: Ward) -> Iterator[str]:
    held = dict.fromkeys(skill for nurse in ward.nurses for skill in nurse.skills)
    needed = {skill: shift.name for shift in ward.shifts for skill in shift.skills}
    needed |= {post.skill: post.shift for post in ward.posts if post.skill}
    for skill in (skill for skill in needed if skill not in held):
        yield f'Nobody has the skill "{skill}" for {needed[skill]}.{suggestion(skill, held)}'
    needed |= {name: "" for r in ward.rules for name in (*r.who, *r.partners) if name in held}
    unused = []
    for skill in (skill for skill in held if skill not in needed):
        within = (other for other in needed if _words(other) <= _words(skill))
        similar = misspelt(skill, needed, 0.8) or next(within, None)
        if similar:
            yield f'"{skill}" is one skill, and does not count as "{similar}". Separate two with |.'
        elif all(words(skill) != words(other) for other in needed):  # as Band 5 is beside Band 6
            unused.append(skill)
    if needed and unused:
        yield f"Skills that no shift or rule asks for: {listed(unused)}."


def _on_cover(ward: Ward) -> Iterator[str]:
    asked = {row.skill for row in ward.demand}
    if idle := [nurse.name for nurse in ward.nurses if asked.isdisjoint(["", *nurse.skills])]:
        yield f"No row of demand asks for a skill of {listed(idle, 30)}, who can fill no place."
    rows = (row for row in ward.demand if row.under_cost is None and ward.under_cost is None)
    if any(row.minimum is not None and row.minimum < row.required for row in rows):
        yield "Where demand has no under_cost, all of required is met, and minimum had no effect."


def _on_hours_owed(ward: Ward) -> Iterator[str]:
    if aimless := [n.name for n in ward.nurses if n.hours_owed and n.name not in ward.targets]:
        yield f"With no target_week_hours, hours_owed had no effect for {listed(aimless, 30)}."
    if not ward.hours_from_history:
        return
    if not (ward.history and ward.targets):
        yield "hours_from_history had no effect, as it needs a history and target_week_hours."
    missing = []
    for nurse, days in ward.past.items():
        free = (not days[day] and (nurse, day) not in ward.away for day in days)
        if any(is_free and len(list(run)) >= 7 for is_free, run in groupby(free)):
            missing.append(nurse)
    if missing:
        yield (
            f"Hours owed: the history has a week or more with no shift for {listed(missing, 30)}. "
            "Unless it is marked there or in requests as days away, it counts as owed."
        )


def _on_hours(ward: Ward) -> Iterator[str]:
    """Note the shifts that are longer than any usual one, or than someone's week."""
    paid = {shift.name: ward.paid(ward.first_day, shift.name) for shift in ward.shifts}
    for shift in (s for s in ward.shifts if paid[s.name] == s.minutes > _LONGEST_USUAL):
        yield f"{shift.name} lasts {format_length(shift.minutes)}, all of which count as work."
    needed = {row.shift for row in ward.demand if row.required}
    barred: dict[tuple[int, str], list[str]] = {}
    for name, contract in ward.contracts.items():
        most = contract.max_week_minutes
        longer = [shift for shift in paid if shift in needed and paid[shift] > most > 0]
        if longer:
            shifts = "any shift" if len(longer) == len(needed) else " or ".join(longer)
            barred.setdefault((most, shifts), []).append(name)
    for (most, shifts), names in barred.items():
        yield (
            f"{listed(names, 30)} cannot work {shifts}, since max_week_hours allows only "
            f"{format_length(most)} a week."
        )

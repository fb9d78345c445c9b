"""The rules on a role's shifts, and where a plan breaks them."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from edsched.core.clock import DAY, WEEKDAYS, format_length, format_time
from edsched.core.result import Violation
from edsched.staffing.tables import defaults
from edsched.staffing.tables.columns import Hours
from edsched.staffing.tables.flow import Pool
from edsched.staffing.tables.instance import Department, Role
from edsched.staffing.tables.schedule import Shift

Worked = Mapping[tuple[Pool, str], float]  # simulated minutes, by pool and the role that came


def broken(department: Department, shifts: list[Shift]) -> list[Violation]:
    found: list[Violation] = []
    for role in department.staff:
        own = [shift for shift in shifts if shift.role == role.role]
        for rule in (_each_shift, _totals, _cover):
            found += rule(department, role, own)
    for pool in unstaffed(department, shifts) if department.is_beyond_the_period_model else ():
        problem = f"No {' or '.join(pool)} is ever on duty, so some patients would never leave."
        found.append(Violation("every step staffed", problem))
    return list(dict.fromkeys(found))


def unstaffed(department: Department, shifts: Sequence[Shift]) -> list[Pool]:
    """The pools of roles that a step needs, and of which the plan has nobody."""
    at_work = {shift.role for shift in shifts}
    return [pool for pool in department.flow.work() if at_work.isdisjoint(pool)]


def hours_paid(department: Department, shifts: Sequence[Shift]) -> dict[str, float]:
    paid = dict.fromkeys(department.roles, 0.0)
    for shift in shifts:
        paid[shift.role] += shift.minutes * shift.people / 60
    return paid


def hours_of_work(department: Department, worked: Worked) -> dict[str, float]:
    """By role: the work that all patients bring, with those who leave unseen. A step that several
    roles may do is split as they ``worked`` it in the simulation, or else goes to the first."""
    found = dict.fromkeys(department.roles, 0.0)
    for pool, hours in department.hours_of_work().items():
        minutes = [worked.get((pool, role), 0.0) for role in pool]
        minutes[0] = minutes[0] if any(minutes) else 1.0
        for role, own in zip(pool, minutes, strict=True):
            found[role] += hours * own / sum(minutes)
    return found


def loads(department: Department, shifts: Sequence[Shift], worked: Worked) -> dict[str, float]:
    """Each role's work over its hours paid, if it has any."""
    work, paid = hours_of_work(department, worked), hours_paid(department, shifts)
    return {role: work[role] / hours for role, hours in paid.items() if hours}


def overloads(
    department: Department, shifts: Sequence[Shift], worked: Worked
) -> Iterator[Violation]:
    work, paid = hours_of_work(department, worked), hours_paid(department, shifts)
    for role in department.staff:
        if work[role.role] > (role.busiest + 1e-9) * paid[role.role]:
            yield Violation(
                "max busy",
                f"Patients bring {role.role}s {work[role.role]:.1f} h of work, and the plan has "
                f"{paid[role.role]:g}. That is over their max_busy of {role.busiest:.0%}.",
            )


def on_duty(
    department: Department, shifts: list[Shift], handed_over: bool = False
) -> NDArray[np.int64]:
    """How many work all of each period from ``day_starts``, or the one before it too."""
    period, cycle = department.period_minutes, department.cycle
    begins = period * np.arange(department.periods)
    count = np.zeros(department.periods, dtype=np.int64)
    for shift in shifts:
        worked = (begins - shift.begins(department.day_starts, cycle)) % (cycle * DAY)
        is_there = worked + period <= shift.minutes
        if handed_over:
            is_there &= worked > 0
        count[is_there] += shift.people
    return count


def breaks(
    department: Department, shifts: Sequence[Shift]
) -> Iterator[tuple[Shift, int, int, int]]:
    """Each shift that has a break: when that begins, its minutes, and the fewest of the role who
    are left at work during it, if all breaks start on time."""
    cycle = department.cycle * DAY
    at_work = {role: np.zeros(cycle, np.int64) for role in department.roles}
    taken = []
    for shift in shifts:
        start = shift.day * DAY + shift.start
        rest = department.break_minutes(shift.role, Hours(shift.start, shift.minutes))
        middle = start + shift.minutes // 2
        at_work[shift.role][(start + np.arange(shift.minutes)) % cycle] += shift.people
        at_work[shift.role][(middle + np.arange(rest)) % cycle] -= shift.people
        taken += [(shift, middle, rest)] if rest else []
    for shift, middle, rest in taken:
        left = at_work[shift.role][(middle + np.arange(rest)) % cycle].min()
        yield shift, middle % DAY, rest, int(left)


def _each_shift(department: Department, role: Role, shifts: list[Shift]) -> Iterator[Violation]:
    period, menu = department.period_minutes, department.menu(role.role)
    least, most = role.min_shift_hours or 0, role.max_shift_hours
    most = 24 if most is None else most
    opens, quiet = department.open, department.quiet_hours
    for shift in shifts:
        if (shift.start - department.day_starts) % period or shift.minutes % period:
            grid = f"{period}-minute grid from {format_time(department.day_starts)}"
            yield Violation("period grid", f"{shift} is off the {grid}.")
        if not least - 1e-6 <= shift.minutes / 60 <= most + 1e-6:
            lasts = f"lasts {format_length(shift.minutes)}, not {least:g} to {most:g} h"
            yield Violation("shift length", f"{shift} {lasts}.")
        if menu and Hours(shift.start, shift.minutes) not in menu:
            yield Violation(
                "listed shifts", f"{shift} is not {defaults.menu_in_words(department)}."
            )
        if opens and (shift.start - opens.start) % DAY + shift.minutes > opens.minutes:
            yield Violation("opening hours", f"{shift} is not within {opens}.")
        for verb, time in (("starts", shift.start), ("ends", shift.start + shift.minutes)):
            if quiet and 0 < (time - quiet.start) % DAY < quiet.minutes:
                yield Violation("quiet hours", f"{shift} {verb} within {quiet}.")


def _totals(department: Department, role: Role, shifts: list[Shift]) -> Iterator[Violation]:
    for day, budget in enumerate(role.budgets(department.cycle)):
        hours = sum(shift.minutes * shift.people for shift in shifts if shift.day == day) / 60
        if budget is not None and hours > budget + 1e-6:
            when = f" on {WEEKDAYS[day]}" if department.cycle > 1 else ""
            yield Violation("budget", f"{role.role}: {hours:g} h are worked{when}, of {budget:g}.")
    starts = sorted({shift.start for shift in shifts})
    if role.max_starts is not None and len(starts) > role.max_starts:
        listed = ", ".join(map(format_time, starts))
        yield Violation("start times", f"{role.role}: {listed} are more than {role.max_starts}.")


def _cover(department: Department, role: Role, shifts: list[Shift]) -> Iterator[Violation]:
    period = department.period_minutes
    times = department.day_starts + period * np.arange(department.periods)

    def at(periods: NDArray[np.bool_]) -> str:
        each = [department.moment(t) for t in np.flatnonzero(periods).tolist()]
        return ", ".join(each[:6]) + (f" and {len(each) - 6} more periods" if each[6:] else "")

    alone = on_duty(department, shifts, handed_over=True) == 0
    alone &= bool(shifts) and role.fewest > 0 and department.hands_over(role.role)
    short = on_duty(department, shifts) < role.fewest
    if opens := department.open:
        since = (times - opens.start) % DAY
        alone &= (since > 0) & (since < opens.minutes)
        short &= since < opens.minutes
    if alone.any():
        problem = f"No {role.role} stays on from the period before at {at(alone)}."
        yield Violation(
            "handover", f"{problem} Shifts must overlap by {period} min (period_minutes)."
        )
    who = f"Fewer than {role.fewest} {role.role}s are"
    if role.fewest == 1:
        who = f"No {role.role} is"
        short &= ~alone  # those periods have been reported
    if short.any():
        yield Violation("least on duty", f"{who} on duty at {at(short)}.")

"""Why a department's rules allow no plan. Counting settles the paper's, and a model the rest."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.run import Outcome, Run
from edsched.core.solving.stopping import Stopped
from edsched.core.wording import counted, listed
from edsched.staffing.engine import greedy
from edsched.staffing.engine.arrays import Arrays, Plan
from edsched.staffing.tables import defaults


def by_counting(data: Arrays) -> list[str]:
    """The roles that cannot keep up a handover, and the settings that have a part in that."""
    department = data.department
    if not data.is_papers:
        return [*_out_of_reach(data), *_with_no_shift(data)]
    if not (reasons := list(_uncovered(data))):
        return []
    for period in (n for n in defaults.PERIODS if n < department.period_minutes):
        if not any(_uncovered(Arrays(replace(department, period_minutes=period)))):
            reasons.append(
                "Shifts last whole periods, and overlap by one at a handover: "
                f"{defaults.period_in_words(department)}. "
                f"With period_minutes {period}, a plan exists."
            )
            break
    return [*reasons, *defaults.note_on_staff(department)]


def _uncovered(data: Arrays) -> Iterator[str]:
    period = data.department.period_minutes
    for number, (role, limits) in enumerate(zip(data.department.staff, data.limits, strict=True)):
        lengths = f"shifts of {role.min_shift_hours:g} to {role.max_shift_hours:g} h"
        cover = data.least_cover(number)
        if limits.longest < max(2, limits.shortest):
            yield (
                f"{role.role}: a handover takes a shift of two or more whole {period}-minute "
                f"periods, and there are no such {lengths}."
            )
        elif cover is None:
            needed = -(-data.periods // (limits.longest - 1))
            yield (
                f"{role.role}: cover round the clock with handovers, in {lengths}, takes "
                f"{counted(needed, 'start time')}, and max_starts is {role.max_starts}."
            )
        elif (least := sum(length for _, length in cover)) > limits.budget:
            yield (
                f"{role.role}: cover round the clock with handovers, in {lengths}, takes a budget "
                f"of at least {least * period / 60:g} hours, and there are {role.hours:g}."
            )


def _out_of_reach(data: Arrays) -> Iterator[str]:
    """Periods that no allowed shift covers."""
    department = data.department
    for number, role in enumerate(department.staff):
        rules = {
            "the table shifts": department.menu(role.role),
            f"open ({department.open})": department.open,
            f"quiet_hours ({department.quiet_hours})": department.quiet_hours,
            "min_shift_hours": role.min_shift_hours,
            "max_shift_hours": role.max_shift_hours is not None,
        }
        under = listed(name for name, is_given in rules.items() if is_given)
        fewest = f"min_on_duty is {role.fewest}{' by default' if role.min_on_duty is None else ''}"
        is_open = f"open is {department.open or 'always'}"
        for after, needed, what, remedy in (
            (
                0,
                data.least,
                "someone must be on duty at {}, and no shift covers that",
                f"{fewest}, and {is_open}. Allow such a shift, or set open to the hours when "
                "patients are seen, or set min_on_duty to 0 in staff.",
            ),
            (
                1,
                data.handover,
                "handover asks someone to stay on across {}, and no shift does",
                "Let shifts overlap, or set handover to no.",
            ),
        ):
            bare = (needed[number] > 0) & ~data.coverable(number, after)
            if bare.any():
                times = listed(_spans(data, bare[: data.a_day], is_instant=after > 0), 6)
                yield f"{role.role}: {what.format(times)} under {under}. {remedy}"
                break


def _with_no_shift(data: Arrays) -> Iterator[str]:
    """Steps that nobody can ever do."""
    department = data.department
    for pool in department.flow.work() if department.is_beyond_the_period_model else ():
        numbers = [department.roles.index(role) for role in pool]
        if not any(data.allowed[n].any() and data.most_people(n) for n in numbers):
            who = " and ".join(
                f"{role.role} ({role.place})" for role in department.staff if role.role in pool
            )
            yield f"{who}: a step needs one, and the rules and hours allow them no shift."


def _spans(data: Arrays, periods: NDArray[np.bool_], is_instant: bool) -> list[str]:
    """Some periods of a day, in words: the start of each, or else each run of them."""

    def time(period: int) -> str:
        return data.department.moment(period)[-5:]

    if is_instant:
        return [*map(time, np.flatnonzero(periods).tolist())]
    starts = np.flatnonzero(periods & ~np.roll(periods, 1)).tolist()
    spans = [f"{time(t)}-{time(t + int(np.roll(periods, -t).argmin()))}" for t in starts]
    return spans or ["all hours"]


def overworked(data: Arrays, is_max_busy_a_rule: bool = True) -> Iterator[str]:
    """The roles whose whole budgets are too small for the steps that only they may do: under
    ``max_busy``, or else even if they never rest."""
    department, work = data.department, data.department.hours_of_work()
    budgets = dict(zip(department.staff, data.budgets.mean(axis=1) * 24 / data.a_day, strict=True))
    named: set[str] = set()
    for pool in sorted([*work, department.roles], key=len):
        roles = [role for role in department.staff if role.role in pool]
        a_day = sum(hours for own, hours in work.items() if {*own} <= {*pool}) / data.days
        hours = sum(budgets[role] for role in roles)
        most = sum(budgets[role] * role.busiest for role in roles) if is_max_busy_a_rule else hours
        if a_day <= most + 1e-9 or named.intersection(pool):
            continue
        named.update(pool)
        who = " and ".join(f"{role.role} ({role.place}, hours)" for role in roles)
        brings = f"{who}: patients bring {a_day:.1f} h of work a day"
        if not is_max_busy_a_rule:
            yield f"{brings}, and there are {hours:.4g}. So queues would grow without end."
        else:
            busiest = most / hours if hours else roles[0].busiest
            yield (
                f"{brings}. At a max_busy of {busiest:.0%} that takes {a_day / busiest:.1f} hours, "
                f"and there are {hours:.4g}."
            )


def least_plan(data: Arrays, run: Run) -> Plan:
    """Few hours that keep the rules. If none do, the run ends with the reason."""
    plan = []
    for role in range(len(data.limits)):
        quick = data.least_cover(role) if data.is_papers else greedy.least_shifts(data, role)
        plan.append(fewest_hours(data, run, role).solution if quick is None else quick)
    return tuple(plan)


def fewest_hours(data: Arrays, run: Run, number: int, in_all: int = 0) -> Outcome:
    """The outcome of the covering model for one role's `Shifts`, of at least ``in_all`` periods."""
    from edsched.staffing.engine.covering import cover

    role, needed = data.department.staff[number], data.least[number].tolist()
    found = cover(data, run, number, needed, run.time_limit / 4, True, in_all)
    if not found.infeasible:
        return found
    takes = f"{role.role}: keeping {role.fewest} on duty"
    if in_all:
        takes += f" within a max_busy of {role.busiest:.0%}"
    takes += (" with handovers" if data.handover[number].any() else "") + ", in the shifts allowed,"
    try:
        found = cover(data, run, number, needed, min(3, run.time_limit / 4), False, in_all)
    finally:
        run.refute(f"{takes} does not fit hours and max_starts.")
    if found.infeasible:
        run.explain(f"{takes} takes more start times than max_starts, {role.max_starts}.")
    else:
        hours = (
            f"{'at least' if found.proven else 'about'} {found.objective * 24 / data.periods:.4g}"
        )
        run.explain(f"{takes} takes {hours} hours a day, and there are {role.hours:g}.")
    raise Stopped

"""Rules and objective, recomputed from a schedule table. It shares no code with the methods."""

from collections.abc import Iterator
from dataclasses import replace

from edsched.core.clock import DAY, format_time
from edsched.core.reading.schedules import Schedule
from edsched.core.result import Verdict, Violation
from edsched.staffing.checker.rules import broken, on_duty
from edsched.staffing.checker.targets import judge
from edsched.staffing.checker.waiting import expected_wait
from edsched.staffing.tables import defaults
from edsched.staffing.tables.columns import COST
from edsched.staffing.tables.instance import Department
from edsched.staffing.tables.schedule import Shift, read_schedule


def check(department: Department, schedule: Schedule, *, partial: bool = False) -> Verdict:
    """Every broken rule in words, and the expected minutes of waiting a patient, or the cost.

    A plan that breaks rules is scored too, so this also tells what the present plan gives.
    For waiting, ``measures`` has the 95% interval, ``ci_low`` to ``ci_high``, and the wait in each
    queue. With targets, ``breakdown`` has each one's share in the simulation, and its interval.
    Under the objective ``cost`` a missed target is a broken rule, or with ``partial`` is ``unmet``.
    """
    return verdict(department, schedule, partial)


def verdict(
    department: Department, schedule: Schedule, partial: bool = False, most: int | None = None
) -> Verdict:
    """`check`, with at ``most`` so many replications for targets that are only reported."""
    shifts = read_schedule(schedule, department.cycle)
    own = {role: [s for s in shifts if s.role == role.role] for role in department.staff}
    violations = broken(department, shifts)
    notes = [*shifts.notes, *_hints(department, shifts, {v.rule for v in violations})]
    if department.objective == COST:
        hours = {role: sum(s.minutes * s.people for s in own[role]) / 60 for role in own}
        objective = sum(role.price * hours[role] for role in own)
        measures = {f"{role.role}_hours": hours[role] for role in own}
        for role, minutes in zip(own, department.work(), strict=True):
            if (work := minutes * department.mean_arrivals().sum() / 60) > hours[role]:
                brought = f"patients bring {work:.0f} h of work, and the plan has {hours[role]:g}"
                notes.append(f"{role.role}: {brought}. Queues will grow, unless patients leave.")
    else:
        levels = (on_duty(department, part) for part in own.values())
        objective, measures, warnings = expected_wait(department, *levels)
        notes += warnings
        notes += ["The waiting in periods knows no beds. simulate does."] * bool(department.beds)
    missed, shares = [], None
    if department.targets:
        shares = judge(department, tuple(sorted(shifts)), most).copy()
        for target, (share, low, high, is_met) in zip(
            department.targets, shares.to_numpy(), strict=True
        ):
            name = f"{target.measure}_in_{target.minutes}"
            name += f"_triage_{target.triage}" * bool(target.triage)
            measures |= {name: share, f"{name}_low": low, f"{name}_high": high}
            gives = f"the simulation gives {share:.2%} ({low:.1%} to {high:.1%})"
            missed += [f"{target}: {gives}."] * (not is_met and department.objective == COST)
    if partial and department.objective == COST:
        measures["unmet"] = len(missed)
    return Verdict(
        objective=objective,
        violations=(*violations, *(Violation("target", text) for text in missed if not partial)),
        measures=measures,
        unmet=tuple(missed) if partial else (),
        breakdown=shares,
        notes=tuple(notes),
    )


def _hints(department: Department, shifts: list[Shift], rules: set[str]) -> Iterator[str]:
    """Where the cause of a broken rule may be a default."""
    if "period grid" in rules and "listed shifts" not in rules:
        yield from _off_the_grid(department, shifts)
    if rules & {"shift length", "budget", "start times"}:
        yield from defaults.note_on_staff(department)
    if rules == {"handover"} and not broken(replace(department, handover=False), shifts):
        yield "With the setting handover at no, the rules on shifts hold."


def _off_the_grid(department: Department, shifts: list[Shift]) -> Iterator[str]:
    """The settings of the grid, and the least change to them that puts every shift on it."""
    step, opens = defaults.period_in_words(department), defaults.start_in_words(department)
    yield f"Shifts lie on a grid: {step}, and {opens}."
    times = [time for shift in shifts for time in (shift.start, shift.start + shift.minutes)]
    for period in (n for n in defaults.PERIODS if n <= department.period_minutes):
        if len({time % period for time in times}) == 1:
            start = (department.day_starts + (times[0] - department.day_starts) % period) % DAY
            changes = [f"period_minutes {period}"] * (period != department.period_minutes)
            changes += [f"day_starts {format_time(start)}"] * (start != department.day_starts)
            other = replace(department, period_minutes=period, day_starts=start)
            outcome = "every shift is on it" if broken(other, shifts) else "this plan holds"
            yield f"With {' and '.join(changes)}, {outcome}."
            return

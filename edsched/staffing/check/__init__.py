"""Rules and objective, recomputed from a schedule table. It shares no code with the methods."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import pandas as pd

from edsched.core.clock import DAY, format_time
from edsched.core.reading.schedules import Schedule
from edsched.core.result import Verdict
from edsched.core.wording import listed
from edsched.staffing.check import targets
from edsched.staffing.check.breakdowns import left_unseen_percent
from edsched.staffing.check.rules import breaks, broken, hours_paid, loads, on_duty, overloads
from edsched.staffing.check.waiting import expected_wait
from edsched.staffing.tables import defaults
from edsched.staffing.tables.columns import COST
from edsched.staffing.tables.instance import Department
from edsched.staffing.tables.schedule import Shift, read_schedule


def check(department: Department, schedule: Schedule, *, partial: bool = False) -> Verdict:
    """Find every rule that a plan breaks, and its expected waiting or its cost.

    A plan that breaks rules is scored too, so this also tells what the present plan gives.

    Parameters
    ----------
    department : Department
        From `read`, `example` or `generate`.
    schedule : DataFrame or path
        A plan: ``role``, ``start``, ``end`` and ``count``, and for a week ``day``.
    partial : bool
        Under the objective ``cost``, a missed target or a role over ``max_busy`` is a broken rule.
        With this, it is listed as ``unmet`` instead.

    Returns
    -------
    Verdict
        For waiting, ``objective`` is in minutes a patient, and ``measures`` has its 95% interval,
        ``ci_low`` to ``ci_high``, and in the period model each queue's wait. It also has each
        role's load, and any share who leave unseen. With targets, ``breakdown`` has each one's
        share in the simulation.

    Raises
    ------
    InputError
        If the plan cannot be read.

    Examples
    --------
    >>> from edsched import staffing
    >>> department = staffing.example("weekend-4-12h")
    >>> plan = staffing.solve(department, method="search", iterations=200, time_limit=1).schedule
    >>> staffing.check(department, plan).ok
    True
    """
    return verdict(department, schedule, partial)


def verdict(
    department: Department,
    schedule: Schedule,
    partial: bool = False,
    is_time_up: Callable[[], bool] = lambda: False,
) -> Verdict:
    """`check`, whose simulation ends when the time is up."""
    shifts = read_schedule(department, schedule)
    violations = broken(department, shifts)
    notes = [*shifts.notes, *_hints(department, shifts, {v.rule for v in violations})]
    notes += _empty_during_breaks(department, shifts)
    trial = targets.trial_of(department, tuple(sorted(shifts)))
    if targets.is_simulated(department):
        trial.run(is_time_up)
    objective, measures, warnings = _objective(department, shifts, trial)
    notes += warnings
    for role, load in loads(department, shifts, trial.worked).items():
        measures[f"{role}_load_percent"] = round(100 * load, 1)
    shortfalls, shares = list(overloads(department, shifts, trial.worked)), None
    if targets.is_simulated(department):
        if department.patience_minutes and trial.stays:
            measures["left_unseen_percent"] = round(left_unseen_percent(pd.concat(trial.stays)), 1)
        notes += trial.doubts()
        if department.targets and len(trial.counts) > 1:
            shares = trial.shares()
            measures |= _by_name(department, shares)
            if department.objective == COST:
                shortfalls += trial.misses()
    unmet = []
    if department.objective != COST:
        notes += [shortfall.message for shortfall in shortfalls]
    elif partial:
        unmet = [shortfall.message for shortfall in shortfalls]
        measures["unmet"] = len(unmet)
    else:
        violations += shortfalls
    return Verdict(
        objective=objective,
        violations=tuple(violations),
        measures=measures,
        unmet=tuple(unmet),
        breakdown=shares,
        notes=tuple(notes),
    )


def _objective(
    department: Department, shifts: list[Shift], trial: targets.Trial
) -> tuple[float, dict[str, float], list[str]]:
    """With its measures, and any warnings."""
    if department.objective == COST:
        paid = hours_paid(department, shifts)
        cost = sum(role.price * paid[role.role] for role in department.staff)
        return cost, {f"{role}_hours": hours for role, hours in paid.items()}, []
    if department.is_beyond_the_period_model:
        return *trial.mean_wait(), []
    levels = (on_duty(department, [s for s in shifts if s.role == r]) for r in department.roles)
    wait, measures, warnings = expected_wait(department, *levels)
    if department.beds:
        warnings.append("The objective counts waits for staff. The simulation adds those for beds.")
    return wait, measures, warnings


def _empty_during_breaks(department: Department, shifts: list[Shift]) -> list[str]:
    needed = {role.role for role in department.staff if role.fewest}
    empty = {
        f"{shift.role} from {format_time(start)}": None
        for shift, start, _, left in breaks(department, shifts)
        if not left and shift.role in needed
    }
    advice = "To stagger them, list a second shift that starts at another time."
    return [f"Breaks leave nobody of a role at work: {listed(empty)}. {advice}"] if empty else []


def _by_name(department: Department, shares: pd.DataFrame) -> dict[str, float]:
    measures: dict[str, float] = {}
    for target, (share, low, high, _) in zip(department.targets, shares.to_numpy(), strict=True):
        name = target.name
        measures |= {name: share, f"{name}_low": low, f"{name}_high": high}
    return measures


def _hints(department: Department, shifts: list[Shift], rules: set[str]) -> Iterator[str]:
    """Where the cause of a broken rule may be a default."""
    if "period grid" in rules and "listed shifts" not in rules:
        yield from _off_the_grid(department, shifts)
    if rules & {"shift length", "listed shifts", "budget", "start times"}:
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
            changes = [f"period_minutes {period}"] if period != department.period_minutes else []
            if start != department.day_starts:
                changes.append(f"day_starts {format_time(start)}")
            other = replace(department, period_minutes=period, day_starts=start)
            outcome = "every shift is on it" if broken(other, shifts) else "this plan holds"
            yield f"With {' and '.join(changes)}, {outcome}."
            return

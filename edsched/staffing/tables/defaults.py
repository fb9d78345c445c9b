"""What we assume of a department, and words for it when that is what stands in the way."""

import math
from dataclasses import replace

import numpy as np

from edsched.core.clock import DAY, format_time
from edsched.core.reading.schema import defaults_of
from edsched.core.wording import setting_in_words
from edsched.staffing.tables.columns import COST, NURSE, ROLES, SETTINGS, Hours, between
from edsched.staffing.tables.instance import Choice, Department, Role

USUAL_LOAD = 0.77  # the share of their hours that default staff work
LEAST_HOURS = 30  # in a day, which allow cover with handovers
_LEAST_NURSE_HOURS = 44  # round the clock. With one nurse on duty, stays grow by half.
_USUAL_SHIFTS = (  # from and to which hour. Nobody comes or goes in the small hours.
    *((7, 15), (7, 19), (10, 16), (10, 18), (10, 22), (12, 20), (12, 24)),
    *((16, 22), (16, 24), (20, 8), (22, 8)),
)
_USUAL_MENU = tuple(Choice("", None, between(60 * start, 60 * end)) for start, end in _USUAL_SHIFTS)
_CLOSED_HOURS = 8  # in a row with no arrivals, which mean that a unit closes
_HOURS_TO_FINISH = 4  # for which staff then stay after the last arrivals

PERIODS = [minutes for minutes in range(DAY // 2, 4, -1) if DAY % minutes == 0]  # that may be set


def usual_staff(department: Department) -> tuple[Role, ...]:
    """Hours that leave staff about as busy as in the paper on each day, and always allow cover."""
    staff = tuple(Role(role, None, 6, 6.0, 12.0, 30.0) for role in ROLES)
    with_hours = []
    for role, minutes in zip(staff, replace(department, staff=staff).work(), strict=True):
        work_by_day = [patients * minutes / 60 for patients in department.patients_by_day()]
        is_a_nurse_all_day = role.role == NURSE and not department.open
        least = _LEAST_NURSE_HOURS if is_a_nurse_all_day else LEAST_HOURS
        with_hours.append(_with_hours(role, work_by_day, least))
    return tuple(with_hours)


def _with_hours(role: Role, work_by_day: list[float], least: int) -> Role:
    """Each day has an even number, which the usual shifts can fill."""
    each = [max(least, 2 * round(work / USUAL_LOAD / 2)) for work in work_by_day]
    if len({*each}) == 1:
        return replace(role, hours=float(each[0]))
    mean = round(sum(each) / len(each))
    factors = tuple(math.ceil(1e4 * hours / mean) / 1e4 for hours in each)
    return replace(role, hours=float(mean), day_factors=factors)


def with_usual_staff(department: Department) -> tuple[Department, str]:
    """The department with assumed staff, and a note that says so.

    Listed shifts take the place of limits on shifts, and targets take that of a budget.
    """
    staff = usual_staff(department)
    assumed = []
    if department.objective == COST:
        staff = tuple(replace(role, hours=None, day_factors=()) for role in staff)
    else:
        hours = f"{staff[0].hours:g} physician hours and {staff[1].hours:g} nurse hours a day"
        assumed.append(f"{hours} on average" if staff[0].day_factors else hours)
    free = dict.fromkeys(("max_starts", "min_shift_hours", "max_shift_hours"))
    staff = tuple(replace(r, **free) if department.menu(r.role) else r for r in staff)  # type: ignore[arg-type]
    if _fits_usual_shifts(department):
        department = replace(department, shifts=_USUAL_MENU)
        assumed.append("usual shifts of 6 to 12 h that start from 07:00 to 22:00")
    elif any(role.max_starts for role in staff):
        assumed.append("shifts of 6 to 12 h with at most 6 start times")
    services = "30 min for each service"
    what = f"{', in '.join(assumed)}, and {services}" if assumed else services
    note = f"With no staff table, we assumed {what}. See edsched example staffing to give your own."
    return replace(department, staff=staff), note


def usual_opening(department: Department) -> Hours | None:
    """For a unit with no rules on shifts, where nobody ever comes in a long part of the day."""
    if not _fits_usual_shifts(department):
        return None
    by_minute = np.roll(department.mean_arrivals(step=1), department.day_starts)
    hours = np.flatnonzero(by_minute.reshape(-1, 24, 60).sum(axis=(0, 2)))
    empty_after = np.diff(hours, append=hours[0] + 24) - 1
    if empty_after.max() < _CLOSED_HOURS:
        return None
    last_ends = int(hours[empty_after.argmax()]) + 1
    first_starts = last_ends + int(empty_after.max())
    return between(60 * first_starts, 60 * (last_ends + _HOURS_TO_FINISH))


def _fits_usual_shifts(department: Department) -> bool:
    has_own_rules = department.shifts or department.open or department.quiet_hours
    period = department.period_minutes
    return not has_own_rules and 60 % period == 0 and department.day_starts % period == 0


def has_usual_staff(department: Department) -> bool:
    """Whether their work and their hours are those that we assume."""
    return not department.routes and all(
        role.service_minutes == usual.service_minutes
        and role.hours in (usual.hours, None)
        and role.min_on_duty is role.hourly_cost is None
        for role, usual in zip(department.staff, usual_staff(department), strict=True)
    )


def menu_in_words(department: Department) -> str:
    if department.shifts == _USUAL_MENU:
        return "one of the usual shifts that we assume"
    return "in the table shifts"


def period_in_words(department: Department) -> str:
    return setting_in_words(
        "period_minutes", department.period_minutes, defaults_of(SETTINGS)["period_minutes"]
    )


def start_in_words(department: Department) -> str:
    usual = defaults_of(SETTINGS)["day_starts"]
    return setting_in_words("day_starts", format_time(department.day_starts), format_time(usual))


def note_on_staff(department: Department) -> list[str]:
    """A sentence, if the staff's limits are those that we assume."""
    sentence = (
        "The hours, shifts and max_starts are the defaults for this demand. To change them, "
        "give a staff table: edsched example staffing writes one to edit."
    )
    is_usual = not department.routes and department.staff == usual_staff(department)
    return [sentence] if is_usual else []

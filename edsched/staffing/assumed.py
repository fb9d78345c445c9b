"""Words for what a department may never have typed, when that is what stands in the way."""

from edsched.core.clock import DAY, format_time
from edsched.core.settings import defaults, stated
from edsched.staffing.columns import SETTINGS
from edsched.staffing.instance import Department, usual_staff

PERIODS = [minutes for minutes in range(DAY // 2, 4, -1) if DAY % minutes == 0]  # that may be set


def period(department: Department) -> str:
    return stated("period_minutes", department.period_minutes, defaults(SETTINGS)["period_minutes"])


def start(department: Department) -> str:
    usual = defaults(SETTINGS)["day_starts"]
    return stated("day_starts", format_time(department.day_starts), format_time(usual))


def staff(department: Department) -> list[str]:
    """A sentence, if the staff's limits are those that we assume."""
    usual = usual_staff(sum(department.arrivals.patients), department.exam_share)
    sentence = (
        "The hours, shift lengths and max_starts are the defaults for this demand. To change them, "
        "give a staff table: edsched example staffing writes one to edit."
    )
    return [sentence] * (department.staff == usual)

"""Why a department has no plan. Only cover round the clock can fail, and counting settles it."""

from collections.abc import Iterator

from edsched.core.errors import counted
from edsched.staffing.arrays import Arrays


def no_cover(data: Arrays) -> Iterator[str]:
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

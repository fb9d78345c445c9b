"""Tables of nurses by days, as wards pin them to the wall."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache

from edsched.core import clock
from edsched.core.errors import nearest
from edsched.core.matrix import Axis, Matrix
from edsched.core.names import Names


def nurses_by_days(
    nurses: Names, shifts: Names, parse_day: Callable[[str, str | None], object]
) -> Matrix:
    @cache
    def is_day(text: str) -> bool:
        for order in (clock.DAY_FIRST, clock.MONTH_FIRST):
            with suppress(ValueError):
                parse_day(text, order)
                return True
        return False

    return Matrix(
        Axis("nurse", nurses.__contains__), Axis("day", is_day, _may_be_a_day), "shift", shifts
    )


def _may_be_a_day(text: str) -> bool:
    weekdays = [name[:length] for name in clock.WEEKDAYS for length in (3, 9)]
    is_like_a_weekday = len(text) != 4 and nearest(text, weekdays, 0.66)  # Team is not Tue
    return any(map(str.isdigit, text)) or bool(is_like_a_weekday)

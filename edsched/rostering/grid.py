"""Tables of nurses by days, as wards pin them to the wall."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache

from edsched.core import clock
from edsched.core.matrix import Axis, Matrix
from edsched.core.names import Names


def nurses_by_days(nurses: Names, parse_day: Callable[[str, str | None], object]) -> Matrix:
    @cache
    def is_day(text: str) -> bool:
        for order in (clock.DAY_FIRST, clock.MONTH_FIRST):
            with suppress(ValueError):
                parse_day(text, order)
                return True
        return False

    days = Axis("day", is_day, may_be=lambda text: any(map(str.isdigit, text)))
    return Matrix(Axis("nurse", nurses.__contains__), days, "shift")

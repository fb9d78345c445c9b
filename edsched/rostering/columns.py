"""The tables of a ward: their columns, what these mean, and their usual other names."""

from datetime import date
from fractions import Fraction

from edsched.core import cells, clock, usual
from edsched.core.columns import DATE, Column, Dated, Table, settings_table

OFF = "off"
When = int | date  # a date, or every such weekday, with 0 for Monday


def parse_when(text: str, date_order: str | None) -> When:
    if (weekday := clock.parse_weekday(text)) is not None:
        return weekday
    if not any(map(str.isdigit, text)):
        raise ValueError("is not a day. Expected Mon to Sun, or a date such as 2027-01-04.")
    return clock.parse_date(text, date_order)


def _shift_name(text: str) -> str:
    if text.casefold() == OFF:
        raise ValueError("means a day off, and cannot name a shift.")
    return cells.name(text)


NURSE = Column("nurse", doc="A name or an ID.", also=usual.NURSE)
_DAY = Column(
    "day", Dated(parse_when), doc="Mon to Sun for every week, or a date.", also="date weekday"
)
_SHIFT_NAMES = "shift_name shift_code shift_type duty"
TABLES = {
    "nurses": Table(
        (
            NURSE,
            Column(
                "rate",
                cells.number(0.01, 2),
                doc="1 is full time, and 0.8 is four days in five.",
                also="fte wte work_rate working_rate",
            ),
        ),
        "A row for each nurse.",
        also="nurse staff employees",
    ),
    "shifts": Table(
        (
            Column("shift", _shift_name, doc="A short name.", also=f"{_SHIFT_NAMES} name code"),
            Column("start", clock.parse_time_of_day, doc="Such as 08:00.", also=usual.START.also),
            Column(
                "end",
                clock.parse_time,
                doc="At or before the start means next day, and makes the shift a night.",
                also=usual.END.also,
            ),
            Column(
                "followed_by",
                cells.names,
                (),
                "What may come next day, off included, separated by |. Blank: anything.",
            ),
        ),
        "A row for each kind of shift.",
        also="shift shifttypes",
    ),
    "demand": Table(
        (
            _DAY,
            Column("shift", doc="As in shifts.", also=_SHIFT_NAMES),
            Column(
                "required",
                cells.whole(0, 10_000),
                doc="How many nurses it needs.",
                also="needed need demand nurses nurses_needed nurses_required cover count",
            ),
            Column(
                "penalty",
                cells.number(0, 10_000),
                None,
                "How hard it is, where an ordinary shift is 1. A nurse's load adds these up.",
                "burden points",
                needed=True,
            ),
        ),
        "A row for each shift on each day. A date overrides its weekday.",
        also="cover coverage",
    ),
    "requests": Table(
        (
            NURSE,
            _DAY,
            Column("shift", doc="off, or a shift to fix.", also=f"{_SHIFT_NAMES} request"),
        ),
        "What must be granted. A grid with nurses down the side and days along the top will do.",
        optional=True,
        also="request",
    ),
    "settings": settings_table(optional=False),
}
SETTINGS = (
    Column("first_day", DATE, doc="The roster's first date.", also="start_date first_date"),
    Column("days", cells.whole(1, 3_660), doc="How many days it lasts.", also="number_of_days"),
    Column(
        "max_week_hours",
        cells.number(0, 168),
        Fraction(48),
        "The most hours from Monday to Sunday, times a nurse's rate.",
    ),
    Column("max_week_nights", cells.whole(0, 7), 3, "The most nights from Monday to Sunday."),
    Column(
        "weekend_rule",
        cells.yes_no,
        True,
        "Whether Saturday's shift is also Sunday's, with Monday and Tuesday then off.",
    ),
)

"""A table may be a grid of nurses or of shifts by days. Here are the layouts and usual codes."""

import re
from collections.abc import Container, Iterable, Sequence

from edsched.core import clock
from edsched.core.reading import datetimes
from edsched.core.reading.cells import squash
from edsched.core.reading.layout.grids import Axis, GridLayout
from edsched.core.reading.names import Names
from edsched.core.reading.numbers import figure
from edsched.core.reading.reader import Reader, Row
from edsched.core.wording import nearest
from edsched.rostering.tables.columns import AWAY_WORDS, LEAVE, LEAVE_WORDS, OFF, SICK_WORDS
from edsched.rostering.tables.days import Days
from edsched.rostering.tables.rows import Post

OFF_CODES = (*LEAVE_WORDS, "day off", "DO", "D/O", "RD", "RDO")
# The next two are for a roster or a history. In requests, X or R could as well ask for the day.
AWAY_CODES = (*LEAVE_WORDS, *SICK_WORDS, "SL")
DAY_OFF_CODES = (*OFF_CODES, *AWAY_CODES, "X", "O", "R", "rest", "BH")
NIGHTS, WEEKENDS, COVER = "nights", "weekends", "Cover: "  # the margins of the grid that we write
_BETWEEN_NAMES = r" ?(?:[|,;/&+\n]| and ) ?"


def day_axis(days: Days) -> Axis:
    return Axis("day", days.knows, _is_like_a_day, days.complete)


def nurses_by_days(
    nurses: Names, shifts: Container[str], days: Axis, blank: str = ""
) -> GridLayout:
    down = Axis("nurse", nurses.__contains__, nurses.resemble)

    def is_margin(label: str) -> bool:
        return (label in (NIGHTS, WEEKENDS) or label.startswith(COVER)) and label not in nurses

    return GridLayout(down, days, "shift", shifts, blank=blank, is_margin=is_margin)


def of_a_roster(
    nurses: Names, in_cells: Names, shifts: Names, days: Axis, blank: str = ""
) -> GridLayout:
    """A roster has nurses by days with shifts in the cells, or days by shifts with names. Those
    are ``in_cells``, since they may come with a skill, as in ``Ann (senior)``."""
    across = Axis("shift", shifts.__contains__, shifts.resemble)
    with_names = GridLayout(
        days, across, "nurse", in_cells, split=lambda text: _names(text, in_cells)
    )
    return nurses_by_days(nurses, shifts, days, blank)._replace(otherwise=with_names)


def _names(text: str, nurses: Names) -> list[str]:
    """Split a cell into names. A known name may have a comma in it, and may end at a mere space, as
    a line of a cell does. The longest that fits is taken."""
    found = []
    while text and text not in nurses:
        gaps = list(re.finditer(f"{_BETWEEN_NAMES}| ", text))
        known = [gap for gap in gaps if text[: gap.start()] in nurses]
        gap = known[-1] if known else re.search(_BETWEEN_NAMES, text)
        if gap is None:
            break
        found.append(text[: gap.start()])
        text = text[gap.end() :]
    return [name for name in (*found, text) if name]


def posts_by_label(shifts: Iterable[str], skills: Sequence[str]) -> dict[str, Post]:
    """List how a grid names a shift that is worked in a skill, as in ``E (senior)``."""
    posts = (Post(shift, skill) for shift in shifts for skill in skills)
    return {str(post): post for post in posts}


def shifts_by_days(shifts: Names, days: Days) -> GridLayout:
    """Lay out demand. Its weekdays hold in every week, whatever week a title names."""

    def knows(label: str) -> bool:
        return days.knows(label) or any(datetimes.in_either_order(days.several, label))

    across = Axis("day", knows, _is_like_a_day, lambda labels, _: days.complete(labels, []))
    down = Axis("shift", shifts.__contains__, shifts.resemble)
    return GridLayout(down, across, "required", _Figures(), is_scores=True)


class _Figures:
    """Contains every text that is a number, as the cells of a grid of demand are."""

    def __contains__(self, text: object) -> bool:
        return figure(str(text)) is not None


def _is_like_a_day(text: str) -> bool:
    weekdays = [name[:length] for name in clock.WEEKDAYS for length in (3, 9)]
    is_like_a_weekday = len(text) != 4 and nearest(text, weekdays, 0.66)  # Team is not Tue
    is_a_number = any(map(str.isdigit, text)) and not squash(text).startswith(("week", "wk"))
    return is_a_number or bool(is_like_a_weekday)


def read_codes(
    reader: Reader, rows: Iterable[Row], shifts: Names, usual: Iterable[str], meaning: str = OFF
) -> None:
    """Put ``off``, or another meaning, in place of its usual codes, where no shift has one."""
    codes, found = {code.casefold() for code in usual}, {}
    for row in rows:
        cell = row["shift"] if isinstance(row["shift"], str) else "|".join(row["shift"])
        if cell.casefold() in codes and cell not in shifts:
            row.values["shift"] = meaning if isinstance(row["shift"], str) else (meaning,)
            found[cell] = row.table
    what = "a day off" if meaning == OFF else meaning
    reader.notes += [
        f'{table}: read "{code}" as {what}.'
        for code, table in found.items()
        if code.casefold() not in (LEAVE, *AWAY_WORDS, *SICK_WORDS)
    ]

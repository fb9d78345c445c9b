"""A date that is spread over the columns Year, Month and Day."""

import calendar

from edsched.core.reading.cells import squash
from edsched.core.reading.layout.headers import ROWS_FOR_A_TITLE, Rows, cell

_YEAR, _MONTH, _DAY = ("year", "yr", "yyyy"), ("month", "mm"), ("date", "day", "dd", "dayofmonth")


def joined(rows: Rows) -> Rows:
    """The rows with those columns as one, named date. There may be no year."""
    for at, (number, titles) in enumerate(rows[:ROWS_FOR_A_TITLE]):
        body = [row for _, row in rows[at + 1 : at + 200] if row != titles]
        year, month, day = (
            [place for place, title in enumerate(titles) if squash(title) in names]
            for names in (_YEAR, _MONTH, _DAY)
        )
        day = [place for place in day if _has_days_of_the_month(body, place)]
        other_date = [
            n for n, title in enumerate(titles) if squash(title) == "date" and n not in day
        ]
        if len(month) == len(day) == 1 and not other_date:
            places = [*day, *month, *year[:1]]
            header = _with_one_cell(titles, places, "date")
            below = [
                (n, header if row == titles else _with_one_cell(row, places, _date(row, places)))
                for n, row in rows[at + 1 :]
            ]
            return [*rows[:at], (number, header), *below]
    return rows


def _has_days_of_the_month(body: list[list[str]], place: int) -> bool:
    return any(cell(row, place).isdigit() and len(cell(row, place)) <= 2 for row in body)


def _date(row: list[str], places: list[int]) -> str:
    """With the month spelt out, so that the order is in no doubt: 4 Jan 2027."""
    day, month, *year = (cell(row, place) for place in places)
    if month.isdecimal():
        month = calendar.month_abbr[int(month)] if 1 <= int(month) <= 12 else f"of month {month}"
    return " ".join(filter(None, (day, month, *year)))


def _with_one_cell(row: list[str], places: list[int], text: str) -> list[str]:
    """The text stands in the first of the places, and the others are blank."""
    new = dict.fromkeys(places[1:], "")
    new[places[0]] = text
    return [new.get(place, cell(row, place)) for place in range(max(len(row), places[0] + 1))]

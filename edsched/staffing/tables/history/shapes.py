"""Some histories spread a date over columns, or have a column for each hour. This reshapes them."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

from edsched.core.errors import InputError
from edsched.core.reading.cells import words
from edsched.core.reading.layout import unrecognized
from edsched.core.reading.sources import as_text
from edsched.staffing.tables.history.arrival_columns import OTHER_EVENT, has_date
from edsched.staffing.tables.history.exported_cells import cell, tidy

Numbered = Iterator[tuple[int, Sequence[Any]]]
_ROWS_TO_LOOK_AT = 300
_PARTS = {
    "year": ("year", "yr", "yyyy"),
    "month": ("month", "mm"),
    "day": ("day", "dd"),
    "hour": ("hour", "hr", "hh"),
    "minute": ("minute", "min"),
}
_BESIDE_A_PART = {"arrival", "arrived", "arr", "visit", "attendance", "ed", "of", "name", "number"}


def first_rows(rows: Numbered) -> tuple[list[Any], list[list[str]]]:
    """The first rows that hold anything, both as they come and as text."""
    first = list(islice((row for row in rows if any(map(as_text, row[1]))), _ROWS_TO_LOOK_AT))
    return first, [[tidy(cell(row, n)) for n in range(len(row))] for _, row in first]


def parts_apart(texts: list[list[str]]) -> tuple[int, dict[str, int]] | None:
    """A header with columns for the year, month and day, or for the hour and minute: its place
    among the rows, and theirs."""
    for at, titles in enumerate(texts[:30]):
        places: dict[str, int] = {}
        for place, title in enumerate(titles):
            own = [word for word in words(title.partition("(")[0]) if word not in _BESIDE_A_PART]
            if own == ["day", "month"]:  # beside it, a column day has the weekday
                places["day"] = place
            for part, spellings in _PARTS.items():
                if len(own) == 1 and own[0] in spellings:
                    places.setdefault(part, place)
        groups: list[tuple[str, ...]] = [("hour", "minute")]
        if len(places) > 2 and not _has_dates(titles, texts[at + 1 :]):
            groups.append(("year", "month", "day"))
        whole = {x: places[x] for group in groups if {*group} <= places.keys() for x in group}
        if whole:
            return at, whole
    return None


def _has_dates(titles: list[str], body: list[list[str]]) -> bool:
    places = [n for n, t in enumerate(titles) if not OTHER_EVENT.search(" ".join(words(t)))]
    return any(has_date(cell(row, place)) for row in body[:10] for place in places)


def parts_joined(label: str, rows: Numbered, at: int, places: Mapping[str, int]) -> Numbered:
    """The date takes the day's place, and the time the hour's. The header is the row ``at``."""
    filled = (row for row in rows if any(map(as_text, row[1])))
    yield from islice(filled, at)
    number, titles = next(filled)
    named = {"day": "arrival date", "hour": "arrival time"}
    yield number, _replaced(titles, places, named)
    days, months = set[str](), set[str]()
    for number, row in filled:
        part = {name: tidy(cell(row, place)) for name, place in places.items()}
        joined = {"day": part.get("day", ""), "hour": part.get("hour", "")}
        if joined["hour"].isdigit() and part["minute"].isdigit():
            joined["hour"] = f"{part['hour']}:{part['minute']:0>2}"
        if joined["day"].isdigit():
            days.add(joined["day"].lstrip("0"))
            months.add(part["month"])
            year = part["year"].rjust(3, "0").rjust(4, "2")  # 27 is 2027
            joined["day"] = f"{year}-{part['month']}-{part['day']}"
            if not part["month"].isdigit():
                joined["day"] = f"{part['day']} {part['month']} {year}"
        yield number, _replaced(row, places, joined)
    if len(months) > 1 and days <= {"", *"1234567"}:
        raise InputError(
            f'{label}: "{titles[places["day"]]}" is never above 7, so it seems to be the day of '
            "the week. There are then times and no dates. Give each row its date."
        )


def _replaced(row: Sequence[Any], places: Mapping[str, int], new: Mapping[str, str]) -> list[Any]:
    changed = [*row, *[""] * (max(places.values()) + 1 - len(row))]
    for name, place in places.items():
        changed[place] = new.get(name, "")
    return changed


def an_hour_to_a_row(
    titles: list[str], hours: Mapping[int, str], rows: Numbered
) -> tuple[list[str], Numbered]:
    """The titles and rows of a table that has a column for each hour, without its totals."""
    rest = [
        n for n, title in enumerate(titles) if n not in hours and not unrecognized.is_total([title])
    ]
    counts = (
        (number, [*(cell(row, n) for n in rest), hour, cell(row, place)])
        for number, row in rows
        if not is_total([tidy(cell(row, n)) for n in rest])
        for place, hour in hours.items()
    )
    return [*(titles[n] for n in rest), "hour", "patients"], counts


def is_total(row: list[str]) -> bool:
    """A row with a date is data, whatever its first cell says."""
    return unrecognized.is_total(row) and not any(map(has_date, row))


def with_whole_dates(label: str, rows: Numbered) -> tuple[list[Any], list[list[str]], Numbered]:
    """`first_rows` and the other rows, with any parts of dates joined."""
    first, texts = first_rows(rows)
    apart = parts_apart(texts)
    if not apart:
        return first, texts, rows
    rows = parts_joined(label, chain(first, rows), *apart)
    return *first_rows(rows), rows

"""Finding a table's header row, and which of its titles is which of our columns."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from edsched.core import clock
from edsched.core.cells import squash
from edsched.core.columns import REQUIRED, Column
from edsched.core.errors import nearest

Rows = list[tuple[int, list[str]]]  # each with the number that its author sees
ROWS_FOR_A_TITLE = 30
_NEAR_MISS = 0.75  # how alike a stray title must be to count as a misspelling and not as an extra
_NEARER_MISS = 0.85  # for synonyms and short names, which are near many words not meant for them
_HOW_TO_MAP = "A table named columns can say what a header means."
_WRONG_UNIT = {  # by a word of the column's name
    "minutes": r"(h|hrs?|hours?|s|secs?|seconds|days?)\b(?!:| and min)",
    "week_hours": r"(mins?|minutes|days?|month(ly)?|year(ly)?)\b",
    "hours": r"(mins?|minutes|wk|week(ly)?|month(ly)?|year(ly)?)\b",
    "weight": r"(kg|lbs?|pounds)\b",
}
_UNITS = {"week_hours": "hours a week"}


class Header(NamedTuple):
    """``helpers`` has the place of a title that completes a column's cells: the weekday for a row
    with no date, or the date of an arrival."""

    at: int  # among the rows that hold anything
    positions: dict[str, int]
    helpers: dict[str, int]
    mistakes: list[str]
    notes: list[str]

    def cells(self, row: list[str]) -> dict[str, str]:
        given = {name: row[at] for name, at in self.positions.items() if at < len(row)}
        for name, at in self.helpers.items():
            own, other = given.get(name, ""), row[at] if at < len(row) else ""
            if name == "day":
                given[name] = own or other
            elif other and re.match(r"\d\d?\s*[:hap]|0[.,]", own, re.IGNORECASE):
                given[name] = f"{clock.without_midnight(other)} {clock.tidy_time(own)}"
        return given


def spellings(columns: Iterable[Column], renamed: Iterable[str] = ()) -> set[str]:
    """Every title, squashed, that may stand for one of the columns."""
    words = (word for column in columns for word in (column.name, *column.also.split()))
    return set(map(squash, (*words, *renamed)))


def find_header(rows: Rows, columns: Sequence[Column], renamed: Mapping[str, str]) -> Header | None:
    """The row with the most of our columns. ``renamed`` is the user's map from titles to them."""
    meant = [_meanings(row, columns, renamed) for _, row in rows[:ROWS_FOR_A_TITLE]]
    if not any(meant):
        return None
    at = max(range(len(meant)), key=lambda n: len(meant[n]))
    header, titles = Header(at, {}, {}, [], []), rows[at][1]
    # A blank column, as a template leaves it, must not hide a filled one that means the same.
    used = {n for _, row in rows[at + 1 :] for n, cell in enumerate(row) if cell}
    filled = _meanings([t * (n in used) for n, t in enumerate(titles)], columns, renamed)
    taken = {place for places in (*meant[at].values(), *filled.values()) for place in places}
    strays = [
        t for n, t in enumerate(titles) if t and n not in taken and t.casefold() not in renamed
    ]
    for name, places in (meant[at] | filled).items():
        header.positions[name] = places[0]
        found = [titles[place] for place in places]
        if len({*map(squash, found)}) < len(found):
            header.mistakes.append(f'the column "{name}" is there twice.')
        elif len(found) > 1:
            header.mistakes.append(
                f'"{found[0]}" and "{found[1]}" could both be "{name}". Give one of them that name.'
            )
        elif squash(found[0]) != squash(name) and found[0].casefold() not in renamed:
            header.notes.append(f'read "{found[0]}" as {name}.')
    for name, words in {"day": ("day", "weekday"), "arrival": ("date", "arrivaldate")}.items():
        for stray in [t for t in strays if name in filled and squash(t) in words][:1]:
            header.helpers[name] = titles.index(stray)
            strays.remove(stray)
    absent = [column for column in columns if column.name not in filled]
    misses = _near_misses([t for t in strays if titles.index(t) in used or not used], absent)
    for stray, column in misses.items():
        header.mistakes.append(f'"{stray}" is not a column. {_hint(stray, column)}')
        header.positions[column.name] = titles.index(stray)  # to report its cells' mistakes too
        strays.remove(stray)
    absent = [column for column in absent if column.name not in header.positions]
    for column in (column for column in absent if column.default is REQUIRED or column.needed):
        hint = f" Is it one of {', '.join(strays)}? {_HOW_TO_MAP}" * bool(strays)
        header.mistakes.append(f'the column "{column.name}" is missing.{hint}')
    if strays:
        header.notes.append(f"did not read {', '.join(strays)}.")
    return header


def _meanings(
    titles: list[str], columns: Sequence[Column], renamed: Mapping[str, str]
) -> dict[str, list[int]]:
    """Each column's places: by the user's map, else by its name, else by a synonym."""

    def rank(title: str, column: Column) -> int | None:
        if title.casefold() in renamed:
            return 0 if renamed[title.casefold()] == column.name else None
        if _unit_at_odds(title, column):
            return None
        if (squash(title), column.name) == ("date", "day"):  # beside it, day holds the weekday
            return 1
        if squash(title) == squash(column.name):
            return 2 + bool(re.search(r"[(\[]", title))
        return 4 if squash(title) in spellings([column]) else None

    ranks = [(rank(t, c), c.name, n) for c in columns for n, t in enumerate(titles[:200]) if t]
    found: dict[str, list[int]] = {}
    best: dict[str, int] = {}
    used: set[int] = set()
    for level, name, place in sorted(entry for entry in ranks if entry[0] is not None):
        if place not in used and best.setdefault(name, level or 0) == level:
            found.setdefault(name, []).append(place)
            used.add(place)
    return found


def _unit_at_odds(title: str, column: Column) -> str:
    unit = next((unit for unit in _WRONG_UNIT if unit in column.name), "")
    wrong = unit and re.search(rf"[(\[][^:]*?\b{_WRONG_UNIT[unit]}", title, re.IGNORECASE)
    return unit if wrong else ""


def _near_misses(strays: list[str], absent: list[Column]) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for stray in dict.fromkeys(strays):
        word = squash(stray)
        left = [
            c for c in absent if c not in found.values() and _unit_at_odds(stray, c) != "weight"
        ]
        names = {squash(column.name): column for column in left}
        others = {squash(w): c for c in left for w in c.also.split() if len(w) > 5 or w == word}
        match = nearest(word, [n for n in names if len(n) > 4 or {*n} == {*word}], _NEAR_MISS)
        if match := match or nearest(word, others | names, _NEARER_MISS):
            found[stray] = (others | names)[match]
    return found


def _hint(stray: str, column: Column) -> str:
    if unit := _unit_at_odds(stray, column):
        return f'Give "{column.name}" in {_UNITS.get(unit, unit)}.'
    if squash(stray).startswith(("not", "cannot")):
        return f'There is only its opposite, "{column.name}". {column.doc}'
    hint = f'Did you mean "{column.name}"?'
    if column.default is REQUIRED or column.needed:
        return hint
    return f"{hint} If not, list it in a table named columns, with a blank column."

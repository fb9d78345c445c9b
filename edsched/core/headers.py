"""Finding a table's header row, and which of its titles is which of our columns."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from edsched.core.cells import squash
from edsched.core.columns import REQUIRED, Column
from edsched.core.errors import nearest

Rows = list[tuple[int, list[str]]]  # each with the number that its author sees
ROWS_FOR_A_TITLE = 30
_NEAR_MISS = 0.75  # how alike a stray title must be to count as a misspelling and not as an extra
_HOW_TO_MAP = "A table named columns can say what a header means."
_WRONG_UNIT = {
    "minutes": re.compile(r"[(\[](h|hrs?|hours?|s|secs?|seconds|days?)[)\]]", re.IGNORECASE),
    "hours": re.compile(r"[(\[](mins?|minutes|days?)[)\]]", re.IGNORECASE),
}


class Header(NamedTuple):
    at: int  # among the rows that hold anything
    positions: dict[str, int]
    mistakes: list[str]
    notes: list[str]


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
    header, titles = Header(at, {}, [], []), rows[at][1]
    taken = {place for places in meant[at].values() for place in places}
    strays = [
        t for n, t in enumerate(titles) if t and n not in taken and t.casefold() not in renamed
    ]
    for name, places in meant[at].items():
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
    absent = [column for column in columns if column.name not in header.positions]
    for stray, column in _near_misses(strays, absent).items():
        header.mistakes.append(f'"{stray}" is not a column. {_hint(stray, column)}')
        header.positions[column.name] = titles.index(stray)  # to report its cells' mistakes too
        strays.remove(stray)
    absent = [column for column in absent if column.name not in header.positions]
    for column in (column for column in absent if column.default is REQUIRED or column.needed):
        hint = f" Is it one of {', '.join(strays)}? {_HOW_TO_MAP}" * bool(strays)
        header.mistakes.append(f'the column "{column.name}" is missing.{hint}')
    if absent and strays:
        names = ", ".join(column.name for column in absent)
        header.notes.append(f"did not read {', '.join(strays)}. Defaults hold for {names}.")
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
        if squash(title) == squash(column.name):
            return 1 + bool(re.search(r"[(\[]", title))
        return 3 if squash(title) in spellings([column]) else None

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
    units = (unit for unit, wrong in _WRONG_UNIT.items() if wrong.search(title))
    return next((unit for unit in units if unit in column.name), "")


def _near_misses(strays: list[str], absent: list[Column]) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for stray in dict.fromkeys(strays):
        left = [column for column in absent if column not in found.values()]
        # A short synonym is near too many words that are not meant for it.
        known = {squash(w): c for c in left for w in c.also.split() if len(w) > 7}
        known |= {squash(column.name): column for column in left}
        if match := nearest(squash(stray), known, _NEAR_MISS):
            found[stray] = known[match]
    return found


def _hint(stray: str, column: Column) -> str:
    if unit := _unit_at_odds(stray, column):
        return f'Give "{column.name}" in {unit}.'
    hint = f'Did you mean "{column.name}"?'
    if column.default is REQUIRED or column.needed:
        return hint
    return f"{hint} If not, list it in a table named columns, with a blank column."

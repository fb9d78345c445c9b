"""Spells each surgeon and room of a list one way, when no table says how they are spelt.

Names that differ only in letter case, spaces or punctuation are one name. Other names that may be
one are a mistake, since a surgeon under two names could be booked in two rooms at once.
"""

import re
from collections.abc import Callable

from edsched.core.reading.names import bare, near_miss
from edsched.core.reading.reader import Reader, Row

SLIP = 0.93  # how alike two names must be for one to be a slip. Many that differ are alike.
NOBODY = re.compile(r"(?i)\W*(unknown|unassigned|any|tb[acd]|n/?a|none)?\W*")
_TITLES = {"mr", "mrs", "ms", "miss", "mx", "dr", "prof", "professor", "sir"}
_FOR_ROOM = {"theatre", "theater", "th", "t", "or", "ot", "operating", "room", "rm", "no"}


def spell_one_way(
    reader: Reader, cases: list[Row], column: str, may_be_one: Callable[[str, str], bool]
) -> dict[str, Row]:
    """Give each name in a column its first spelling, and return those with their first rows."""
    spelling: dict[str, str] = {}
    first_row: dict[str, Row] = {}
    for row in cases:
        for typed in row[column]:
            name = spelling.setdefault(bare(typed), typed)
            first_row.setdefault(name, row)
            if typed.casefold() != name.casefold():
                reader.note(row, column, f'read "{typed}" as "{name}".')
        row.values[column] = tuple(spelling[bare(typed)] for typed in row[column])
    for number, (name, row) in enumerate(first_row.items()):
        earlier = list(first_row)[:number]
        same = [other for other in earlier if may_be_one(name, other)]
        if meant := near_miss(name, earlier, SLIP):
            problem = f'"{name}" may be a slip for "{meant}". If not, name them less alike.'
            reader.mistake(row, column, problem)
        elif same:
            problem = f'"{name}" may be "{same[0]}". Write one name one way, or two less alike.'
            reader.mistake(row, column, problem)
    return first_row


def _parts(name: str) -> set[str]:
    """Split a name into its words and its numbers."""
    return {part.lstrip("0") for part in re.findall(r"[^\W\d_]+|\d+", name.casefold())}


def may_be_one_person(one: str, other: str) -> bool:
    """Hale, Mr Hale, Mr J Hale and John Hale may be. Mr Hale and Ms Hale are two."""
    titles = [_parts(name) & _TITLES for name in (one, other)]
    if all(titles) and titles[0].isdisjoint(titles[1]):
        return False
    if re.findall(r"\d+", one) != re.findall(r"\d+", other):
        return False
    shorter, longer = sorted((_parts(name) - _TITLES for name in (one, other)), key=len)
    unmatched = longer - shorter
    initials = {word[:1] for word in unmatched}
    fit_as_initials = all(word in initials or word[:1] in unmatched for word in shorter - longer)
    return bool(shorter & longer) and fit_as_initials


def may_be_one_room(one: str, other: str) -> bool:
    """Theatre 1, Th 1 and 1 may be."""
    return _parts(one) - _FOR_ROOM == _parts(other) - _FOR_ROOM

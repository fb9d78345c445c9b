"""Which of a user's sheets or files is which of our tables."""

import re
from collections.abc import Mapping, Sequence

from edsched.core.cells import squash
from edsched.core.columns import Table
from edsched.core.errors import nearest
from edsched.core.sources import Sheet

_NEAR_MISS = 0.8  # how alike a stray sheet's name must be to count as a misspelling
_NO_TABLE = re.compile(r"readme|guide|about|schedule.*|source|licen[cs]e")


def sheets_by_table(sheets: Sequence[Sheet], tables: Mapping[str, Table]) -> dict[str, list[Sheet]]:
    """By our name, else a usual other name, else, for an optional table, ours among other words."""
    ours = {squash(name): name for name in tables}
    strays = [sheet for sheet in sheets if squash(sheet.name) not in ours]

    def last_named(sheet: Sheet) -> str | None:
        words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", sheet.name)
        return next((ours[w] for w in map(str.casefold, reversed(words)) if w in ours), None)

    return {
        name: [sheet for sheet in sheets if squash(sheet.name) == squash(name)]
        or [sheet for sheet in strays if squash(sheet.name) in table.also.split()]
        or [sheet for sheet in strays if table.optional and last_named(sheet) == name]
        for name, table in tables.items()
    }


def misspelt(name: str, strays: Sequence[Sheet]) -> Sheet | None:
    by_name = {sheet.name: sheet for sheet in strays}
    return by_name.get(nearest(name, by_name, _NEAR_MISS) or "")


def _is_no_table(sheet: Sheet) -> bool:
    name = squash(sheet.name)
    return bool(_NO_TABLE.fullmatch(name) or (re.fullmatch(r"sheet\d*", name) and sheet.is_blank))


def unread(strays: Sequence[Sheet]) -> list[str]:
    """A note on what might have been meant as a table."""
    names = [sheet.name for sheet in strays if not _is_no_table(sheet)]
    return [f"Did not read, as no table has such a name: {', '.join(names)}."] * bool(names)

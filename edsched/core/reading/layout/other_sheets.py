"""Sheets and files that have the name of no table: which may go unread, and which not."""

import re
from collections.abc import Iterator, Mapping, Sequence

from edsched.core.reading.cells import squash, words
from edsched.core.reading.layout import headers, unrecognized
from edsched.core.reading.schema import FOR_INFORMATION, REQUIRED, Table
from edsched.core.reading.sources import Sheet
from edsched.core.wording import nearest

_NEAR_MISS = 0.8  # how alike an unknown sheet's name must be to count as a misspelling
_NO_TABLE = re.compile(r"readme|guide|about|schedule.*|source|licen[cs]e")
_OF_A_SCHEDULE = {"schedule", "roster", "rota", "plan", "result", "results", "solution"}
_OF_ABSENCE = {"leave", "absence", "absences", "sickness", "constraints"}


def misspelt(name: str, unread: Sequence[Sheet]) -> Sheet | None:
    by_name = {sheet.name: sheet for sheet in unread}
    return by_name.get(nearest(name, by_name, _NEAR_MISS) or "")


def note_unread(unread: Sequence[Sheet]) -> list[str]:
    """A note on what might have been meant as a table."""
    names = [sheet.name for sheet in unread if not _is_no_table(sheet)]
    return [f"Did not read, as no table has such a name: {', '.join(names)}."] if names else []


def doubts(unread: Sequence[Sheet], tables: Mapping[str, Table]) -> Iterator[str]:
    """A mistake for each unread sheet that could change the answer."""
    mark = FOR_INFORMATION.strip()
    if_harmless = f'If it does not matter, remove it, or end its name with "{mark}".'
    titles = headers.spellings(column for table in tables.values() for column in table.columns)
    for sheet in filter(_may_be_input, unread):
        rows = sheet.first_rows(titles, headers.ROWS_FOR_A_TITLE)
        like = [name for name, table in tables.items() if _has_columns_of(table, rows)]
        is_named_as_rules = unrecognized.is_a_rule(sheet.name, has_times=True)
        if len(rows) > 1 and (is_named_as_rules or _OF_ABSENCE & {*words(sheet.name)}):
            yield (
                f"{sheet.label} looks like rules, and is not a table, so they would not be kept. "
                f"The tables are {', '.join(tables)}. {if_harmless}"
            )
        elif like:
            yield (
                f"{sheet.label} has the columns of the {' or '.join(like)} table, and not its "
                f"name. If its rows belong there, rename it or move them. {if_harmless}"
            )


def _is_no_table(sheet: Sheet) -> bool:
    name = squash(sheet.name)
    return bool(_NO_TABLE.fullmatch(name) or (re.fullmatch(r"sheet\d*", name) and sheet.is_blank))


def _may_be_input(sheet: Sheet) -> bool:
    """Not a schedule that is kept beside its instance, nor the workbook that a CSV came from."""
    is_a_schedule = _OF_A_SCHEDULE.intersection(words(sheet.name))
    is_a_copy = sheet.name == sheet.label and re.search(r"(?i)\.(xls.?|ods|txt)$", sheet.name)
    return not (is_a_schedule or is_a_copy or sheet.is_set_aside or _is_no_table(sheet))


def _has_columns_of(table: Table, rows: headers.Rows) -> bool:
    """All that it must have, and at least two, with a row below them."""
    header = headers.find_header(rows, table, {})
    if not header or not rows[header.at + 1 :]:
        return False
    required = {column.name for column in table.columns if column.default is REQUIRED}
    return len(header.positions) > 1 and required <= {*header.positions}

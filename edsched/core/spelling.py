"""Names that differ only in letter case."""

from collections.abc import Sequence
from itertools import product

from edsched.core.tables import Reader, Row


def spell_alike(reader: Reader, rows: Sequence[Row], *columns: str) -> None:
    """Give each name its first spelling, so that Kay and KAY cannot be in two places at once."""
    first: dict[tuple[str, str], Row] = {}
    for row, column in product(rows, columns):
        other = first.setdefault((column, row[column].casefold()), row)
        if other[column] != row[column]:
            reader.notes.append(
                f'{row.table}, row {row.number}, {column}: read "{row[column]}" as '
                f'"{other[column]}" of row {other.number}.'
            )
            row.values[column] = other[column]

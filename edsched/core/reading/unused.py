"""Names that a table defines and no other table asks for. A slip in one loses a box or a nurse."""

import re
from collections.abc import Collection, Iterable, Sequence

from edsched.core.reading.reader import Reader, Row
from edsched.core.wording import nearest

_NEAR_MISS = 0.85


def bare(name: str) -> str:
    """Without letter case, spaces or punctuation, but for what stands between two digits."""
    return re.sub(r"(?<!\d)[ _.,;:'-]|[ _.,;:'-](?!\d)", "", name.casefold())


def question_unused(
    reader: Reader, rows: Sequence[Row], column: str, cited: Iterable[str], by: str
) -> None:
    """Hold the names in a column against those ``cited`` elsewhere, ``by`` a task for example.

    One that is cited with other punctuation or letter case is read as that. One that is nearly
    cited gets a note.
    """
    cited = set(cited)
    defined = list(dict.fromkeys(name for row in rows for name in _names(row, column)))
    folded = {name.casefold() for name in cited} - {n.casefold() for n in defined if n in cited}
    used = [name for name in defined if name in cited or name.casefold() in folded]
    meant: dict[str, str] = {}
    for row in rows:
        for name in _names(row, column):
            if name not in used and name not in meant:
                meant[name] = _meaning(reader, row, column, name, used, by)
        names = tuple(meant.get(name, name) for name in _names(row, column))
        if names:
            row.values[column] = names[0] if isinstance(row[column], str) else names


def _names(row: Row, column: str) -> tuple[str, ...]:
    cell = row[column]
    return tuple(filter(None, [cell] if isinstance(cell, str) else cell))


def _meaning(
    reader: Reader, row: Row, column: str, name: str, used: Collection[str], by: str
) -> str:
    place = f"{row.table}, row {row.number}, {column}"
    same = [other for other in used if bare(other) == bare(name)]
    if len(same) == 1:
        reader.notes.append(f'{place}: read "{name}" as "{same[0]}".')
        return same[0]
    others = [other for other in used if _letters(other) != _letters(name)]  # not OR1 for OR2
    swapped = [other for other in others if sorted(bare(other)) == sorted(bare(name))]
    match = swapped[0] if swapped else nearest(name, others, _NEAR_MISS)
    if match:
        reader.notes.append(f'{place}: no {by} asks for "{name}". Did you mean "{match}"?')
    return name


def _letters(name: str) -> str:
    """Without the numbers and single letters that tell things of one kind apart."""
    return bare(re.sub(r"\d|\b\w\b", "", name))

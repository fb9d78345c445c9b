"""Names that a table defines and no other table asks for. A slip in one loses a box or a nurse."""

import re
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache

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
    cited is a mistake.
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
    if match := near_miss(name, used):
        problem = f'no {by} asks for "{name}". Did you mean "{match}"? If not, delete it.'
        reader.mistake(row, column, problem)
    return name


def near_miss(name: str, known: Collection[str], cutoff: float = _NEAR_MISS) -> str | None:
    """The known name that this one may be a slip for. OR1 is none for OR2."""
    others = [other for other in known if _letters(other) != _letters(name)]
    swapped = [other for other in others if sorted(bare(other)) == sorted(bare(name))]
    return swapped[0] if swapped else nearest(name, others, cutoff)


@lru_cache(maxsize=10_000)
def _letters(name: str) -> str:
    """Without the numbers and single letters that tell things of one kind apart."""
    return bare(re.sub(r"\d|\b\w\b", "", name))

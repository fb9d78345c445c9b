"""One table defines names and another cites them. This file matches the two, and finds slips."""

import re
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from itertools import product

from edsched.core.reading.cells import plain, words
from edsched.core.reading.reader import Reader, Row
from edsched.core.wording import nearest, suggestion

_NEAR_MISS = 0.85  # how alike two names must be for one to count as a slip for the other


class Names:
    """Resolves a reference: as typed, or else in any letter case.

    Parameters
    ----------
    doubtful
        The names in rows that have a mistake. Naming one is not a second mistake.
    quiet
        The table could not be read at all, so no name can be called unknown.
    """

    def __init__(
        self,
        reader: Reader,
        known: Iterable[str],
        label: str,
        *,
        doubtful: Iterable[str] = (),
        quiet: bool = False,
    ) -> None:
        self._reader, self._label = reader, label
        self._known, self.quiet = dict.fromkeys(known), quiet
        self._doubtful = {self._key(name) for name in doubtful}
        self._by_key: dict[str, list[str]] = {}
        for name in self._known:
            self._by_key.setdefault(self._key(name), []).append(name)

    @property
    def whole(self) -> bool:
        """Whether every row of the table was read."""
        return not self.quiet and not self._doubtful

    def _key(self, name: str) -> str:
        """In a schedule that we wrote, a spreadsheet may have made a 7 of 007."""
        is_number = self._reader.is_schedule and name.isdigit()
        return name.lstrip("0") or "0" if is_number else plain(name)

    def __contains__(self, text: object) -> bool:
        key = self._key(str(text))
        return key in self._by_key or key in self._doubtful

    def resemble(self, text: str) -> bool:
        """Whether a text starts with one of the names, or is spelt much like one."""
        starts = (name.casefold() + (" " if len(name) < 3 else "") for name in self._known)
        return text.casefold().startswith(tuple(starts)) or bool(nearest(text, self._known, 0.8))

    def including(
        self, more: Iterable[str], doubtful: Iterable[str] = (), label: str = ""
    ) -> "Names":
        known, doubts = [*self._known, *more], [*self._doubtful, *doubtful]
        return Names(self._reader, known, label or self._label, doubtful=doubts, quiet=self.quiet)

    def cited_in(self, table: str, column: str) -> "Names":
        """Report unknown names in the rows of a table that were set aside for another mistake."""
        for row in self._reader.set_aside(table):
            cell = row.values.get(column) or ()
            for text in [cell] if isinstance(cell, str) else cell:
                self.find(row, column, text)
        return self

    def without_leavers(self, rows: Sequence[Row], column: str) -> list[Row]:
        """The rows about those who are here. The others are named in a note, unless a name is so
        like one of ours that it may be a slip."""
        gone: dict[str, Row] = {}
        for row in (row for row in rows if row[column] not in self):
            gone.setdefault(row[column], row)
        for name, row in gone.items():
            if near := misspelt(name, self._known, 0.8):
                problem = f'is not in {self._label}. Did you mean "{near}"?'
                advice = "If it is someone who has left, delete their rows."
                self._reader.mistake(row, column, f'"{name}" {problem} {advice}')
        if gone:
            note = f"passed over {', '.join(gone)}, as not in {self._label}."
            self._reader.notes.append(f"{rows[0].table}: {note}")
        return [row for row in rows if row[column] in self]

    def find(self, row: Row, column: str, text: str | None = None) -> str | None:
        """The name meant by ``text``, or by the whole cell. An unknown one is a mistake."""
        text = row[column] if text is None else text
        if text in self._known:
            return text
        matches = self._by_key.get(self._key(text), [])
        if len(matches) == 1:
            return matches[0]
        if not (self.quiet or self._key(text) in self._doubtful or self._reader.excused(row)):
            hint = suggestion(text, self._known) if self._reader.mistakes_so_far < 200 else ""
            parts = re.split(r" ?(?:[,;/&+]| and | or ) ?", text)
            if text not in self and all(part in self for part in parts):
                hint = " That is several names. A list has | between them."
            self._reader.mistake(row, column, f'"{text}" is not in {self._label}.{hint}')
        return None


def misspelt(name: str, others: Iterable[str], cutoff: float) -> str | None:
    """The one of the others that a name may be a slip for. Band 5 is none for Band 6, but N6 is
    one for N06, and "Lee, Ann" for Ann Lee."""

    def numbers(text: str) -> list[str]:
        return [digits.lstrip("0") for digits in re.findall(r"\d+", text)]

    alike = [other for other in others if numbers(other) == numbers(name)]
    reordered = (other for other in alike if sorted(words(other)) == sorted(words(name)))
    return next(reordered, None) or nearest(name, alike, cutoff)


def names_in(
    reader: Reader,
    table: str,
    rows: Sequence[Row],
    column: str,
    within: str = "",
    repeats: bool = False,
) -> Names:
    """The names that a table defines, for other tables to refer to."""
    if not repeats:
        faulty = [row for row in reader.set_aside(table) if column in row.values]
        reader.unique(sorted([*rows, *faulty], key=lambda row: row.number), column)
    doubtful = [row.values.get(column) for row in reader.set_aside(table)]
    return Names(
        reader,
        [row[column] for row in rows],
        within or reader.label(table),
        doubtful=filter(None, doubtful),
        quiet=reader.is_unread(table) or None in doubtful,
    )


def names_cited(reader: Reader, known: Iterable[str], label: str, *columns: str) -> Names:
    """An instance's names, for these columns of a schedule whose rows have been read."""
    names = Names(reader, known, label)
    for column in columns:
        names.cited_in("schedule", column)
    return names


def grouped(rows: Iterable[Row], column: str) -> dict[str, list[Row]]:
    """The rows of each name in a column, in the order of the table."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[column], []).append(row)
    return groups


def spell_alike(reader: Reader, rows: Sequence[Row], *columns: str) -> None:
    """Give each name its first spelling, so that Kay and KAY cannot be in two places at once."""
    first: dict[tuple[str, str], Row] = {}
    for row, column in product(rows, columns):
        other = first.setdefault((column, row[column].casefold()), row)
        if other[column] != row[column]:
            remark = f'read "{row[column]}" as "{other[column]}" of row {other.number}.'
            reader.note(row, column, remark)
            row.values[column] = other[column]


def bare(name: str) -> str:
    """Without letter case, spaces or punctuation, but for what stands between two digits."""
    return re.sub(r"(?<!\d)[ _.,;:'-]|[ _.,;:'-](?!\d)", "", name.casefold())


def question_unused(
    reader: Reader, rows: Sequence[Row], column: str, cited: Iterable[str], by: str
) -> None:
    """Compare the names in a column with those ``cited`` elsewhere, ``by`` a task for example.

    A slip in such a name would lose a box or a nurse. One that is cited with other punctuation or
    letter case is read as that. One that is nearly cited is a mistake.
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
    same = [other for other in used if bare(other) == bare(name)]
    if len(same) == 1:
        reader.note(row, column, f'read "{name}" as "{same[0]}".')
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

"""References from one table to the names in another."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from edsched.core.errors import nearest, suggestion

if TYPE_CHECKING:
    from edsched.core.tables import Reader, Row


class Names:
    """Resolves a reference: as typed, or else in any letter case.

    Args:
        doubtful: The names in rows that have a mistake. Naming one is not a second mistake.
        quiet: The table could not be read at all, so no name can be called unknown.
        resaved: The referring table is one that we wrote, and a spreadsheet may have made 007 a 7.
    """

    def __init__(
        self,
        reader: "Reader",
        known: Iterable[str],
        label: str,
        *,
        doubtful: Iterable[str] = (),
        quiet: bool = False,
        resaved: bool = False,
    ) -> None:
        self._reader, self._label, self._resaved = reader, label, resaved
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
        return name.lstrip("0") or "0" if self._resaved and name.isdigit() else name.casefold()

    def __contains__(self, text: object) -> bool:
        key = self._key(str(text))
        return key in self._by_key or key in self._doubtful

    def resemble(self, text: str) -> bool:
        """Whether a text starts with one of the names, or is spelt much like one."""
        starts = (name.casefold() + " " * (len(name) < 3) for name in self._known)
        return text.casefold().startswith(tuple(starts)) or bool(nearest(text, self._known, 0.8))

    def including(self, more: Iterable[str], doubtful: Iterable[str] = ()) -> "Names":
        known, doubts = [*self._known, *more], [*self._doubtful, *doubtful]
        return Names(self._reader, known, self._label, doubtful=doubts, quiet=self.quiet)

    def cited_in(self, table: str, column: str) -> "Names":
        """Report unknown names in the rows of a table that were set aside for another mistake."""
        for row in self._reader.set_aside(table):
            cell = row.values.get(column) or ()
            for text in [cell] if isinstance(cell, str) else cell:
                self.find(row, column, text)
        return self

    def find(self, row: "Row", column: str, text: str | None = None) -> str | None:
        """The name meant by ``text``, or by the whole cell. An unknown one is a mistake."""
        text = row[column] if text is None else text
        if text in self._known:
            return text
        if len(matches := self._by_key.get(self._key(text), [])) == 1:
            return matches[0]
        if not (self.quiet or self._key(text) in self._doubtful or self._reader.excused(row)):
            hint = suggestion(text, self._known) if self._reader.mistakes_so_far < 200 else ""
            if all(part in self for part in re.split(r" ?(?:[,;/&+]| and ) ?", text)):
                hint = (
                    hint if text in self else " That is several names. A list has | between them."
                )
            self._reader.mistake(row, column, f'"{text}" is not in {self._label}.{hint}')
        return None

"""The errors that users see."""

import re
from collections.abc import Iterable

from edsched.core.wording import suggestion

_ALL_SHOWN, _MOST_ALIKE = 200, 10


class InputError(ValueError):
    """Bad input. ``mistakes`` holds one sentence for each, naming its place and cause."""

    def __init__(self, *mistakes: str) -> None:
        super().__init__(*mistakes)
        self.mistakes = mistakes

    def __str__(self) -> str:
        if len(self.mistakes) <= _ALL_SHOWN:
            return "\n".join(self.mistakes)
        by_column: dict[str, list[str]] = {}  # so that a flood in one hides none in another
        for mistake in self.mistakes:
            place = re.sub(r", (row|line) \d+", "", mistake.partition(": ")[0])
            by_column.setdefault(place, []).append(mistake)
        lines = []
        for place, alike in by_column.items():
            lines += alike[:_MOST_ALIKE]
            if more := len(alike[_MOST_ALIKE:]):
                lines.append(f"{place}: and {more:,} more.")
        return "\n".join(lines)


class SolverError(RuntimeError):
    """A solver is missing, or refused the model."""


def one_of(what: str, word: str, known: Iterable[str]) -> str:
    """Return ``word``, or refuse it with the list of choices."""
    choices = list(known)
    if word not in choices:
        raise InputError(
            f'{what}: "{word}" is not one of {", ".join(choices)}.{suggestion(str(word), choices)}'
        )
    return word


def known_option(solver: str, name: str, known: Iterable[str]) -> None:
    """Refuse a name that a solver would ignore."""
    names = list(known)
    if name not in names:
        raise InputError(f'options: {solver} has no option "{name}".{suggestion(name, names)}')

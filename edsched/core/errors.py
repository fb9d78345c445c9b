"""The errors that users see, and the wording that they share."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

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


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that ``word`` may be a misspelling of."""
    by_fold = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(word.casefold(), by_fold, n=1, cutoff=cutoff)
    return by_fold[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence to append to a message, or nothing if no known word is near."""
    match = nearest(word, known)
    return f' Did you mean "{match}"?' if match else ""


def one_of(what: str, word: str, known: Iterable[str]) -> str:
    """Return ``word``, or refuse it with the list of choices."""
    choices = list(known)
    if word not in choices:
        raise InputError(
            f'{what}: "{word}" is not one of {", ".join(choices)}.{suggestion(str(word), choices)}'
        )
    return word


def counted(number: int, noun: str) -> str:
    """``1 nurse``, ``2 nurses``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def passed_over(rows: Sequence[tuple[int, Sequence[str]]]) -> list[str]:
    """A note that names rows by their number and their first words, if there are any."""
    firsts = ((number, next(filter(None, row))) for number, row in rows[:12])
    named = [f'row {n} ("{text[:40]}{"…" * (len(text) > 40)}")' for n, text in firsts]
    more = f" and {len(rows) - 12:,} more" * (len(rows) > 12)
    return [f"passed over {', '.join(named)}{more}."] * bool(rows)

"""What the checkers of a day have in common: finding clashes, and counting a schedule's rows."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any, NamedTuple

from edsched.core.result import Violation


class Use(NamedTuple):
    """A ``row`` of a schedule holds a person or a place, called ``name``, for some time."""

    name: Hashable
    start: int
    end: int
    row: Any


def clashes(uses: Iterable[Use]) -> Iterator[tuple[Use, Use]]:
    """Yield each use that starts before another of the same name has ended, after that other."""
    ends_last: dict[Hashable, Use] = {}
    for use in sorted(uses, key=lambda use: use.start):
        earlier = ends_last.get(use.name)
        if earlier and earlier.end > use.start:
            yield earlier, use
        if not earlier or use.end > earlier.end:
            ends_last[use.name] = use


def once(task: str, count: int) -> Iterator[Violation]:
    """Yield a violation unless the schedule has exactly one row for a task."""
    if count != 1:
        problem = f"is there {count} times" if count else "is missing"
        yield Violation("every task once", f"{task} {problem}.")

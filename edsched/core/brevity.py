"""Keeping a message to a line or two, however large the instance."""

from collections.abc import Iterable, Mapping

MOST_IN_FULL = 4  # patients or operations that get a sentence each


def listed(names: Iterable[str], most: int = 12) -> str:
    """The names, or the first few of a long list."""
    every = list(names)
    return (
        ", ".join(every)
        if len(every) <= most
        else f"{', '.join(every[:5])} and {len(every) - 5} others"
    )


def in_brief(reasons: Mapping[str, str]) -> list[str]:
    """Reasons of one kind, by whom they are about: the first in full, and the others by name."""
    names = list(reasons)
    if len(names) <= 2:
        return list(dict.fromkeys(reasons.values()))
    return [f"{reasons[names[0]]} Likewise {listed(names[1:])}: {len(names)} in all."]

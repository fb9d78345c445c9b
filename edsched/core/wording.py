"""Phrases that messages share. They keep one to a line or two, however large the instance."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches

MOST_IN_FULL = 4  # patients or operations that get a sentence each


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that ``word`` may be a misspelling of."""
    by_fold = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(word.casefold(), by_fold, n=1, cutoff=cutoff)
    return by_fold[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence to append to a message, or nothing if no known word is near."""
    match = nearest(word, known)
    return f' Did you mean "{match}"?' if match else ""


def counted(number: int, noun: str) -> str:
    """``1 nurse``, ``2 nurses``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def passed_over(rows: Sequence[tuple[int, Sequence[str]]]) -> list[str]:
    """A note that names rows by their number and their first words, if there are any."""
    firsts = ((number, next(filter(None, row))) for number, row in rows[:12])
    named = [f'row {n} ("{text[:40]}{"…" if len(text) > 40 else ""}")' for n, text in firsts]
    more = f" and {len(rows) - 12:,} more" if len(rows) > 12 else ""
    return [f"passed over {', '.join(named)}{more}."] if rows else []


def listed(names: Iterable[str], most: int = 12) -> str:
    """The names, or the first few of a long list."""
    every = list(names)
    return (
        ", ".join(every)
        if len(every) <= most
        else f"{', '.join(every[:5])} and {len(every) - 5} others"
    )


def by_kind(reasons: Iterable[tuple[str, str, str]]) -> list[str]:
    """From each reason's kind, whom it is about and its words: each kind `in_brief`."""
    kinds: dict[str, dict[str, str]] = {}
    for kind, name, reason in reasons:
        kinds.setdefault(kind, {}).setdefault(name, reason)
    return [line for alike in kinds.values() for line in in_brief(alike)]


def in_brief(reasons: Mapping[str, str]) -> list[str]:
    """Reasons of one kind, by whom they are about: the first in full, and the others by name."""
    names = list(reasons)
    if len(names) <= 2:
        return list(dict.fromkeys(reasons.values()))
    return [f"{reasons[names[0]]} Likewise {listed(names[1:])}: {len(names)} in all."]


def setting_in_words(name: str, value: object, default: object) -> str:
    """``slot_minutes is 30 (the default; change it in the settings table)``."""
    remark = "the default; " if value == default else ""
    return f"{name} is {value} ({remark}change it in the settings table)"

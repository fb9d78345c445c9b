"""Parsers for one cell. Each takes trimmed text, and raises ValueError with the end of a sentence
that starts with the cell's text: ``"abc" is not a number.``"""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

from edsched.core.wording import suggestion

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d\d?)?", re.IGNORECASE)
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_HOURS_AND_MINUTES = re.compile(
    r"(\d{1,3})(?::([0-5]\d)(?::00)?| ?h(?:rs?|ours?)? ?([0-5]?\d)?)( ?min(?:ute)?s?)?",
    re.IGNORECASE,
)
_YES, _NO = ("yes", "y", "true", "1", "on"), ("no", "n", "false", "0", "off")


class Doubtful(ValueError):
    """A number such as 1,358, which only the numbers around it can settle."""


def has_decimal_comma(text: str) -> bool:
    """Whether a cell is a number whose comma cannot be a mark of thousands."""
    return bool(re.fullmatch(r"\d+,\d+", text)) and not _THOUSANDS_OR_DECIMALS.fullmatch(text)


def fold(word: str) -> str:
    """A header or keyword without its letter case, and with one spelling of a space."""
    return re.sub(r"[\s_-]+", "_", word.strip().casefold())


@lru_cache(maxsize=10_000)
def squash(title: str) -> str:
    """A title's letters and digits, without a remark in brackets: ``Start time (HH:MM)``."""
    return re.sub(r"(?<=.)[(\[].*[)\]]\W*$|[\W_]", "", title.casefold())


def words(title: str) -> list[str]:
    """In lower case, and without numbers: ``ArrivalTime_2`` has arrival and time."""
    return re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", title).casefold())


def name(text: str) -> str:
    """A name that can also stand in a list."""
    if "|" in text:
        raise ValueError('holds a "|", which separates the names in a list. Use another sign.')
    return text


def names(text: str) -> tuple[str, ...]:
    """Names separated by ``|``."""
    return tuple(part.strip() for part in text.split("|") if part.strip())


def tags(text: str) -> tuple[str, ...]:
    """Words such as skills, which hold no comma, and so may be separated by one."""
    return names(re.sub("[,;]", "|", text))


def yes_no(text: str) -> bool:
    if fold(text) not in _YES + _NO:
        raise ValueError("is neither yes nor no.")
    return fold(text) in _YES


class Keyword:
    """A parser for one of ``choices``, in any letter case."""

    def __init__(self, *choices: str, **synonyms: str) -> None:
        self.choices = choices
        meanings = synonyms | {choice: choice for choice in choices}
        self._meaning = {fold(word).replace("_", ""): meant for word, meant in meanings.items()}

    def __call__(self, text: str) -> str:
        if (meant := self._meaning.get(fold(text).replace("_", ""))) is None:
            hint = suggestion(text, self.choices)
            raise ValueError(f"is not one of {', '.join(self.choices)}.{hint}")
        return meant


def number(least: float, most: float) -> Callable[[str], Fraction]:
    """A parser for an exact number in a range, with a decimal point or comma, or a % sign."""

    def parse(text: str) -> Fraction:
        value = _exact(text, doubtful_marks=",")
        if value is None or not least <= float(value) <= most:
            raise ValueError(f"is not a number from {least:,} to {most:,}.")
        return value

    return parse


def whole(least: int, most: int) -> Callable[[str], int]:
    """A parser for a whole number in a range."""

    def parse(text: str) -> int:
        value = _exact(text, doubtful_marks=",.")
        if value is None or value.denominator != 1 or not least <= value <= most:
            raise ValueError(f"is not a whole number from {least:,} to {most:,}.")
        return int(value)

    return parse


def minutes(least: int, most: int) -> Callable[[str], int]:
    """A parser for a length in a range: ``90``, ``90 min``, ``1:30`` or ``1h30``."""

    def parse(text: str) -> int:
        if match := _HOURS_AND_MINUTES.fullmatch(text):
            text = str(60 * int(match[1]) + int(match[2] or match[3] or 0))
        return whole(least, most)(re.sub(r" ?min(ute)?s?\.?$", "", text, flags=re.IGNORECASE))

    return parse


def hours(most: int) -> Callable[[str], Fraction]:
    """A parser for a length in hours: ``7.5``, ``7.5 h``, ``7:30`` or ``7h30``."""

    def parse(text: str) -> Fraction:
        if _HOURS_AND_MINUTES.fullmatch(text):
            text = str(minutes(0, 60_000)(text) / 60)
        return number(0, most)(re.sub(r" ?h(rs?|ours?)?$", "", text, flags=re.IGNORECASE))

    return parse


@lru_cache(maxsize=10_000)
def _exact(text: str, doubtful_marks: str) -> Fraction | None:
    if (match := _THOUSANDS_OR_DECIMALS.fullmatch(text)) and match[1] in doubtful_marks:
        raise Doubtful("could have thousands or decimals. Write it as 1200 or as 1.2.")
    digits = text.removesuffix("%").strip().replace(",", ".").replace("−", "-")
    if not _NUMBER.fullmatch(digits):
        return None
    value = Fraction(digits) / (100 if text.endswith("%") else 1)
    # A spreadsheet stores 30/35 as 0.857142857142857: take the fraction that was meant.
    simple = value.limit_denominator(10_000)
    return simple if abs(simple - value) < 1e-12 else value

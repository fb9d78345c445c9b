"""Parsers for one cell. Each takes trimmed text, and raises ValueError with the end of a sentence
that starts with the cell's text: ``"abc" is not a number.``"""

import re
import unicodedata
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import TypeVar

from edsched.core.reading import numbers
from edsched.core.wording import suggestion

Parsed = TypeVar("Parsed")
HIGHEST_COST = 10_000_000
_CURRENCY = re.compile(  # those that are not a single sign
    r"(?i)(?<![a-z])(?:[a-z]{1,2}\$|(?:usd|eur|euros?|gbp|chf|cad|aud|nzd|[sdn][eko]k|pln|czk|inr|jpy"
    r"|cny|brl|mxn|zar|sar|aed|kr|fr|rs|zł|kč)(?![a-z])\.?)"
)
_CLOCK_LENGTH = re.compile(
    r"(?:(\d{1,3}) days?,? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d))?"
    r"(?: ?h(?:rs?|ours?)?| ?min(?:ute)?s?)?"
)
_SPELT_LENGTH = re.compile(
    r"(?:(?P<hours>[\d., ]+?) ?h(?:rs?|ours?)?\.?,? ?)?"
    r"(?:(?P<minutes>[\d., ]+?) ?(?:m|mn|mins?|minutes?|')?\.?)?"
    r"|(?P<seconds>[\d., ]+?) ?(?:s|secs?|seconds?)"
)
_MINUTES_IN_EACH = (Fraction(60), Fraction(1), Fraction(1, 60))
_TRIAGE = re.compile(
    r"(?:(?:esi|ctas|ats|mts|ktas|triage|acuity|priority|level|cat|category|[plt])[ .:-]*)*"
    r"([1-5]|(?:i{1,3}|iv|v)$)(?:\W+[^\W\d].*)?"
    r"|[^\W\d]\D*\(([1-5])\)"
)
_ROMAN = ("i", "ii", "iii", "iv", "v")
_YES, _NO = ("yes", "y", "true", "1", "on"), ("no", "n", "false", "0", "off")


def attempt(parse: Callable[[str], Parsed], text: str) -> Parsed | None:
    """What a parser makes of a text, or None if it refuses it."""
    try:
        return parse(text)
    except ValueError:
        return None


def plain(word: str) -> str:
    """A name without its letter case, wide letters or a last full stop, for matching it."""
    return unicodedata.normalize("NFKC", word).strip().casefold().removesuffix(".")


def fold(word: str) -> str:
    """A header or keyword made `plain`, and with one spelling of a space."""
    return re.sub(r"[\s_-]+", "_", plain(word))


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
        meant = self._meaning.get(fold(text).replace("_", ""))
        if meant is None:
            hint = suggestion(text, self.choices)
            raise ValueError(f"is not one of {', '.join(self.choices)}.{hint}")
        return meant


def number(least: float, most: float) -> Callable[[str], Fraction]:
    """A parser for an exact number in a range, with a decimal point or comma, or a % sign."""

    def parse(text: str) -> Fraction:
        value = numbers.exact(text, most)
        if value is None or not least <= float(value) <= most:
            raise ValueError(f"is not a number from {least:,} to {most:,}.")
        return value

    return parse


def whole(least: int, most: int) -> Callable[[str], int]:
    """A parser for a whole number in a range."""

    def parse(text: str) -> int:
        value = numbers.exact(text, most)
        if value is None or value.denominator != 1 or not least <= value <= most:
            raise ValueError(f"is not a whole number from {least:,} to {most:,}.")
        return int(value)

    return parse


def cost(text: str) -> Fraction:
    """A cost or a weight, perhaps with a currency: ``$1500``, ``1.200,50 €`` or ``CHF 1'500``."""
    amount = "".join(c for c in _CURRENCY.sub("", text) if unicodedata.category(c) != "Sc")
    amount = re.sub(r"[.,][-–]$", "", amount.strip())
    if amount != text and numbers.DOUBTFUL.fullmatch(amount):  # money has two decimals at most
        amount = re.sub("[.,]", "", amount)
    return number(0, HIGHEST_COST)(amount)


def length(least: float, most: float, unit: str = "minutes") -> Callable[[str], Fraction]:
    """A parser for a length of time in a range: ``90 min``, ``1.5 h``, ``1:30`` or ``1h30``.

    A bare number, the range and the result are in ``unit``, which is minutes or hours.
    """
    minutes_each = 60 if unit == "hours" else 1

    def parse(text: str) -> Fraction:
        value = None if text.endswith("%") else numbers.exact(text, most)
        if value is None:
            total = _minutes_in(text.casefold(), most * minutes_each)
            value = None if total is None else total / minutes_each
        if value is None or not least <= value <= most:
            raise ValueError(f"is not a number of {unit} from {least:,} to {most:,}.")
        return value

    return parse


def minutes(least: int, most: int) -> Callable[[str], int]:
    """A parser for a `length` in whole minutes."""

    def parse(text: str) -> int:
        value = length(least, most)(text)
        if value.denominator != 1:
            raise ValueError("is not a whole number of minutes.")
        return int(value)

    return parse


def hours(most: int) -> Callable[[str], Fraction]:
    """A parser for a `length` in hours."""
    return length(0, most, "hours")


def _minutes_in(text: str, most: float) -> Fraction | None:
    """The minutes of a length that shows its units."""
    if clock := _CLOCK_LENGTH.fullmatch(text):
        day, hour, minute, second = map(int, clock.groups("0"))
        return 1440 * day + 60 * hour + minute + Fraction(second, 60)
    spelt = _SPELT_LENGTH.fullmatch(text)
    if not text or not spelt:
        return None
    total = Fraction(0)
    for part, each in zip(spelt.groups("0"), _MINUTES_IN_EACH, strict=True):
        value = numbers.exact(part.strip(), float(most / each))
        if value is None:
            return None
        total += value * each
    return total


def triage(text: str) -> int:
    """A level from 1 to 5, as in ``2``, ``ESI 2``, ``3 - Urgent``, ``Urgent (3)`` or ``P4``."""
    if re.fullmatch(r"\D*[1-5][^\d.]+[1-5]\b\D*", text):
        raise ValueError("is several levels. Give one to a row.")
    match = _TRIAGE.fullmatch(text.casefold())
    if not match:
        return whole(1, 5)(text)
    level = match[1] or match[2]
    return _ROMAN.index(level) + 1 if level in _ROMAN else int(level)

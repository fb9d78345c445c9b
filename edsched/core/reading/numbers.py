"""Numbers as people write them, with a decimal point or comma, and perhaps marks of thousands."""

import math
import re
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

DOUBTFUL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d\d?)?", re.IGNORECASE)
_GROUPED = re.compile(  # 1,200.5 or 1.200,5 or 1 500 or 1'500, and India's 1,00,000
    r"[-+]?[1-9]\d{0,2}(?P<mark>[., '’])(\d{2,3}(?P=mark))*\d{3}((?!(?P=mark))[.,]\d*)?"
)


class Stored(str):
    """The text of a number that a workbook or a DataFrame holds as one. Its point is decimal."""


class Doubtful(ValueError):
    """A number such as 1,358 or 1.200, which only the numbers around it can settle."""

    def __init__(self, typed: str) -> None:
        self.typed, self.mark = typed, typed[-4]
        self.as_thousands = typed.replace(self.mark, "")
        self.as_decimal = typed.replace(self.mark, ".") + "0"  # four decimals leave no doubt
        short = f"{float(self.as_decimal):g}"
        super().__init__(
            f"could have thousands or decimals. Write it as {self.as_thousands} or as "
            f"{self.as_decimal if DOUBTFUL.fullmatch(short) else short}."
        )

    def among(self, decimal_marks: set[str]) -> str:
        """What it is beside numbers with these decimal marks, or nothing if they do not tell."""
        if len(decimal_marks) != 1:
            return ""
        return self.as_decimal if self.mark in decimal_marks else self.as_thousands


@lru_cache(maxsize=10_000)
def exact(text: str, most: float) -> Fraction | None:
    """The number in a text, or None. 1,125 has decimals if 1125 would be more than ``most``."""
    if DOUBTFUL.fullmatch(text) and int(re.sub("[.,]", "", text)) <= most:
        raise Doubtful(text)
    digits = _ungrouped(text.removesuffix("%").strip().replace("−", "-"))
    if not _PLAIN.fullmatch(digits):
        return None
    value = Fraction(digits.replace(",", ".")) / (100 if text.endswith("%") else 1)
    # A spreadsheet stores 30/35 as 0.857142857142857: take the fraction that was meant.
    simple = value.limit_denominator(10_000)
    return simple if abs(simple - value) < 1e-12 else value


def figure(text: str) -> float | None:
    """The number in a text, or None, where it matters little whether 1,200 has decimals."""
    value = exact(text, most=0)
    return None if value is None else float(value)


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The point, the comma, both or neither: those that some typed number has as a decimal mark."""
    typed = {text for text in texts if not isinstance(text, Stored)}
    amounts = (_ungrouped(text.strip("$£€% ")) for text in typed)
    with_decimals = (a for a in amounts if _PLAIN.fullmatch(a) and not DOUBTFUL.fullmatch(a))
    return {mark for amount in with_decimals for mark in re.findall(r"[.,](?=\d)", amount)}


def common_unit(numbers: Iterable[Fraction]) -> Fraction:
    """The largest number of which all are whole multiples, or 1 if all are 0."""
    fractions = list(numbers)
    numerator = math.gcd(*(number.numerator for number in fractions))
    denominator = math.lcm(*(number.denominator for number in fractions))
    return Fraction(numerator or 1, denominator)


def _ungrouped(text: str) -> str:
    grouped = _GROUPED.fullmatch(text)
    return text.replace(grouped["mark"], "") if grouped and not _PLAIN.fullmatch(text) else text

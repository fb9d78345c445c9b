"""Units in a header, as in ``Break (hours)`` or ``FTE %``. Each is read, or else refused."""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

from edsched.core.reading.cells import attempt, squash
from edsched.core.reading.numbers import figure
from edsched.core.reading.schema import Column, Dated

_SPELLINGS = {
    "minutes": "min mins minute minutes mn minuten minutos",
    "hours": "h hr hrs hour hours hourly heures std stunden horas",
    "seconds": "s sec secs second seconds",
    "%": "% percent percentage pct",
    "days": "day days daily",
    "a week": "wk week weekly pw",
    "periods": "wks weeks fortnight fortnightly month months monthly year years annual slots",
    "thousands": "k 000 000s 1000 1000s thousand thousands million millions cents pence",
    "kilograms": "kg lb lbs",
}
_UNITS = {word: unit for unit, spellings in _SPELLINGS.items() for word in spellings.split()}
_LENGTHS = {"minutes": "min", "hours": "h", "seconds": "s"}  # as a cell may end
_NO_UNIT = re.compile(r"\w+:\w+(:\w+)?|hours and minutes|(?<=\w)\(s\)")  # HH:MM, Nurse(s)
_REMARK = re.compile(r"(?<=.)[(\[].*")
_SHARE, _NUMBER = "share", "number"


def at_odds(title: str, column: Column) -> set[str]:
    """The units in a title that a column of numbers is not in, and cannot be turned from."""
    if not (kind := _kind(column.parse)):
        return set()
    expected = _units_in(f"{column.name} {column.also} {column.doc}")
    if kind in _LENGTHS:
        expected = expected.union(_LENGTHS) - {"%"}
    if kind == _SHARE:
        expected.add("%")
    return _units_of(title) - expected


def names_it(title: str, column: Column) -> bool:
    """Whether a title is a column's name or synonym, with a unit that can be read in its place."""
    kind, given = _kind(column.parse), _units_of(title)
    is_read = (kind in _LENGTHS and given <= {*_LENGTHS}) or (kind == _SHARE and given == {"%"})
    stems = {_stem(spelling) for spelling in (column.name, *column.also.split())}
    return bool(given and is_read and _stem(title) and _stem(title) in stems)


def suffix(title: str, column: Column, texts: Sequence[str]) -> str:
    """What the bare numbers under a title lack, such as h or %, or nothing."""
    kind, given = _kind(column.parse), _units_of(title)
    lengths = given.intersection(_LENGTHS)
    if kind in _LENGTHS and len(lengths) == 1:
        return "" if kind in lengths else _LENGTHS[lengths.pop()]
    bare = (figure(text) for text in texts if not text.endswith("%"))
    figures = [number for number in bare if number]
    if kind == _SHARE and figures and max(figures) > 2:  # a workbook holds 80% as 0.8
        return "%" if "%" in given or (100 in figures and min(figures) > 2) else ""
    return ""


def with_suffix(text: str, unit: str) -> str:
    is_bare = figure(text) is not None and not text.endswith("%")
    return f"{text} {unit}" if unit and is_bare else text


def has_another_remark(title: str) -> bool:
    """Whether its brackets hold more than units, or the format of a date or a time."""
    remark = _REMARK.search(_NO_UNIT.sub("", title.casefold()))
    tokens = _tokens(remark[0]) if remark else []
    return any(not (t in _UNITS or re.fullmatch("in|per|[dmy]+", t)) for t in tokens)


def _tokens(text: str) -> list[str]:
    return re.findall(r"[^\W_]+|%", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def _units_in(text: str) -> set[str]:
    return {_UNITS[token] for token in _tokens(text) if token in _UNITS}


@cache
def _units_of(title: str) -> set[str]:
    """Those in its brackets, or else its last word."""
    title = _NO_UNIT.sub("", title.replace("(S)", ""))
    remark = _REMARK.search(title)
    last_word = _tokens(_REMARK.sub("", title))[1:][-1:]
    return (_units_in(remark[0]) if remark else set()) or _units_in(" ".join(last_word))


@cache
def _stem(title: str) -> str:
    """Without its unit: both ``break_minutes`` and ``Break in hours`` are break."""
    tokens = _tokens(_REMARK.sub("", title))
    if tokens and _UNITS.get(tokens[-1]) in (*_LENGTHS, "%"):
        tokens.pop()
    return squash(" ".join(tokens).removesuffix(" in"))


@cache
def _kind(parse: Callable[[str], Any] | Dated) -> str:
    """What a parser reads: minutes, hours, a share, another number, or none of these."""
    if isinstance(parse, Dated):
        return ""
    length = attempt(parse, "90 min")
    if length in (90, 1.5):
        return "minutes" if length == 90 else "hours"
    if attempt(parse, "50%") == 0.5 and attempt(parse, "500") is None:
        return _SHARE
    return _NUMBER if isinstance(attempt(parse, "2"), int | float | Fraction) else ""

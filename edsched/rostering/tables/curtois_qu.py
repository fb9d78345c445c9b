"""The text format of the shift scheduling benchmark of Curtois and Qu (2014), read as a ward.

Its days have numbers and start on a Monday. Its shifts have lengths and no times.
"""

import os
from collections.abc import Callable, Container
from datetime import date, timedelta
from fractions import Fraction
from pathlib import Path
from typing import Any

from edsched.core.clock import DAY
from edsched.core.errors import InputError
from edsched.core.reading import cells
from edsched.core.reading.formats.text_files import read_text
from edsched.core.reading.sources import Source
from edsched.core.wording import suggestion
from edsched.rostering.tables.columns import DAY_0, MOST_DAYS, OFF, caps, shift_name
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Contract, Demand, Nurse, Request, Shift, Wish

_REQUEST = ("EmployeeID", "Day", "ShiftID", "Weight")
_FIELDS = {
    "HORIZON": ("Days",),
    "SHIFTS": ("ShiftID", "Length", "CannotFollow"),
    "STAFF": (
        *("ID", "MaxShifts", "MaxTotalMinutes", "MinTotalMinutes", "MaxConsecutiveShifts"),
        *("MinConsecutiveShifts", "MinConsecutiveDaysOff", "MaxWeekends"),
    ),
    "DAYS_OFF": ("EmployeeID", "DayIndexes"),
    "SHIFT_ON_REQUESTS": _REQUEST,
    "SHIFT_OFF_REQUESTS": _REQUEST,
    "COVER": ("Day", "ShiftID", "Requirement", "WeightForUnder", "WeightForOver"),
}
_NEEDED = ("HORIZON", "SHIFTS", "STAFF", "COVER")
_count, _weight = cells.whole(0, 10_000_000), cells.cost


def path_of(source: Source) -> Path | None:
    """Return the file, if the source is meant to be one of these."""
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if path.suffix.lower() in (".txt", "") and path.is_file():
            return path
    return None


class _File:
    """A file's lines by section, with their numbers, and the mistakes in them."""

    def __init__(self, path: Path) -> None:
        self.label = path.name
        self.mistakes: list[tuple[int, str]] = []
        self.sections: dict[str, list[tuple[int, list[str]]]] = {}
        lines = read_text(path)[0].splitlines()
        current = None
        for number, line in enumerate(map(str.strip, lines), 1):
            if line.upper().startswith("SECTION"):
                name = line.upper().rstrip(", \t")[len("SECTION_") :]
                if name not in _FIELDS:
                    hint = suggestion(line.upper(), (f"SECTION_{known}" for known in _FIELDS))
                    self.mistake(number, f'"{line}" is not a section.{hint}')
                elif name in self.sections:
                    self.mistake(number, f"{line} is there twice.")
                current = self.sections.setdefault(name, [])
            elif line.strip(", ") and not line.startswith("#"):
                if current is None:
                    self.mistake(number, "expected SECTION_HORIZON, as in a Curtois and Qu file.")
                    self.finish()
                else:
                    current.append((number, [field.strip() for field in line.split(",")]))
        for name in (name for name in _NEEDED if not self.sections.get(name)):
            problem = f"the file ends with no SECTION_{name}, or nothing in it."
            self.mistake(max(1, len(lines)), problem)
        self.finish()

    def rows(self, section: str, *parsers: Callable[[str], Any], key: int = 0) -> list[list[Any]]:
        """Parse a section's lines. Their first ``key`` fields must not repeat."""
        names = _FIELDS[section]
        rows = []
        first_line: dict[tuple[Any, ...], int] = {}
        for number, texts in self.sections.get(section, []):
            while len(texts) > 1 and not texts[-1]:
                texts.pop()
            if section == "SHIFTS" and len(texts) == 2:  # any shift can follow it
                texts.append("")
            if len(texts) != len(names) and section != "DAYS_OFF":
                self.mistake(number, f"expected {', '.join(names)}, and found {len(texts)} fields.")
                continue
            values = []
            for place, text in enumerate(texts):
                field = min(place, len(names) - 1)  # in DAYS_OFF, the last field repeats
                try:
                    values.append(parsers[field](text))
                except ValueError as error:
                    self.mistake(number, f'{names[field]} "{text}" {error}')
            if len(values) == len(texts):
                rows.append(values)
                first = first_line.setdefault(tuple(values[:key]), number)
                if key and first != number:
                    self.mistake(number, f"this repeats line {first}.")
        return rows

    def named_in(self, section: str) -> Callable[[str], str]:
        """Make a parser for the names that a section defines."""
        known = {texts[0] for _, texts in self.sections[section]}

        def parse(text: str) -> str:
            if text not in known:
                raise ValueError(f"is not in SECTION_{section}.{suggestion(text, known)}")
            return text

        return parse

    def mistake(self, number: int, problem: str) -> None:
        self.mistakes.append((number, problem))

    def finish(self) -> None:
        if self.mistakes:
            raise InputError(*(f"{self.label}, line {n}: {m}" for n, m in sorted(self.mistakes)))


def _name(text: str) -> str:
    if not text:
        raise ValueError("is blank.")
    return text


def _each(parse: Callable[[str], Any], check: Callable[[Any], Any]) -> Callable[[str], Any]:
    """Make a parser for a list of shifts, or of caps, whose error names the shift at fault."""

    def parsed(text: str) -> Any:
        items = parse(text)
        for item in items:
            name = item if isinstance(item, str) else item[0]
            try:
                check(name)
            except ValueError as error:
                raise ValueError(f'has "{name}", which {error}') from None
        return items

    return parsed


def read(path: Path) -> Ward:
    file = _File(path)
    horizon = file.rows("HORIZON", cells.whole(1, MOST_DAYS))
    for number, _ in file.sections["HORIZON"][1:]:
        file.mistake(number, "the horizon is one number, on one line.")
    days = horizon[0][0] if horizon else MOST_DAYS
    shift, nurse = file.named_in("SHIFTS"), file.named_in("STAFF")

    def day(text: str) -> date:
        return DAY_0 + timedelta(cells.whole(0, days - 1)(text))

    def new_shift(text: str) -> str:
        return shift_name(_name(text))

    shifts = file.rows("SHIFTS", new_shift, cells.whole(1, DAY), _each(cells.names, shift), key=1)
    staff = file.rows("STAFF", _name, _each(caps, shift), *[_count] * 6, key=1)
    off = [(name, when) for name, *dates in file.rows("DAYS_OFF", nurse, day) for when in dates]
    wishes = [
        Wish(name, when, wanted, section == "SHIFT_ON_REQUESTS", weight)
        for section in ("SHIFT_ON_REQUESTS", "SHIFT_OFF_REQUESTS")
        for name, when, wanted, weight in file.rows(section, nurse, day, shift, _weight)
    ]
    cover = file.rows("COVER", day, shift, cells.whole(0, 10_000), _weight, _weight, key=2)
    file.finish()
    names = [row[0] for row in shifts]
    free = Fraction(0)
    given = {(d, s): Demand(d, s, n, Fraction(1), under, over) for d, s, n, under, over in cover}
    every = [(DAY_0 + timedelta(number), name) for number in range(days) for name in names]
    unpriced = [key for key in every if key not in given]
    return Ward(
        nurses=tuple(_nurse(*values) for values in staff),
        shifts=tuple(
            Shift(s, 0, length, _following(names, barred)) for s, length, barred in shifts
        ),
        demand=tuple(given.get(key) or Demand(*key, 0, Fraction(1), free, free) for key in every),
        requests=tuple(Request(name, when, OFF) for name, when in off),
        wishes=tuple(wishes),
        for_all=Contract(max_week_hours=Fraction(168), min_rest_hours=Fraction(0)),
        first_day=DAY_0,
        days=days,
        weekend_rule=False,
        fairness_weight=free,
        day_numbers=True,
        notes=tuple(
            f"{path.name}: {len(unpriced)} shifts have no line of cover, and cost nothing however "
            f"they are staffed. The first is {s} on day {(d - DAY_0).days}."
            for d, s in unpriced[:1]
        ),
    )


def _following(names: list[str], barred: Container[str]) -> tuple[str, ...]:
    return (*(name for name in names if name not in barred), OFF) if barred else ()


def _nurse(name: str, max_shifts: tuple[tuple[str, int], ...], *numbers: int) -> Nurse:
    most, least, most_on, least_on, least_off, weekends = numbers
    contract = Contract(
        min_hours=Fraction(least, 60),
        max_hours=Fraction(most, 60),
        min_days_on=least_on,
        max_days_on=most_on,
        min_days_off=least_off,
        max_weekends=weekends,
        max_shifts=max_shifts,
    )
    return Nurse(name, Fraction(1), contract=contract)

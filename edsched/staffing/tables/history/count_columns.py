"""Whether the rows of a history are visits or counts, and which column has the counts.

Visits come by chance, so some share their hour and their triage level. Rows of counts never do,
in whatever order they stand, however they are split, and with or without their zeros.
"""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edsched.core.errors import InputError
from edsched.core.reading import schema
from edsched.core.reading.cells import squash, words
from edsched.core.reading.numbers import figure
from edsched.core.wording import listed
from edsched.staffing.tables.history.arrival_columns import HOW_TO_SAY, OTHER_EVENT, Layout
from edsched.staffing.tables.history.body import Coded, Codes

SHORTEST_PERIOD = 5  # minutes; nobody counts in shorter ones
_COUNTING = re.compile(
    "patients|arrivals|counts?|visits|attendances|presentations|total|volume|n|number|num"
)
_BESIDE_THOSE = re.compile("of|no|ed|patient|arrival|visit|attendance|hourly|per|hour")
_OTHER_FIGURE = re.compile("census|occup|bed|mean|average|median|since|cumul|running")
_TRIAGE = {"triage", "category", "level", *map(squash, schema.TRIAGE.also.split())}
_MOST_KINDS = 50  # by which counts may be split
_TELLING = 5  # as many rows should share a place by chance, for it to tell that none does


def plainly_counts(layout: Layout, places: list[int]) -> list[int]:
    """The columns that the user, or else their titles, say are counts, unless they are IDs."""
    if mapped := layout.mapped_to("patients"):
        return mapped

    def is_named(place: int) -> bool:
        own, texts = words(layout.title(place).partition("(")[0]), layout.columns[place]
        is_an_id = own[-1:] in (["number"], ["num"], ["no"], ["n"]) and (
            own[0] in ("patient", "visit", "attendance") or len({*texts}) > 0.9 * len(texts)
        )
        counting = [word for word in own if not _BESIDE_THOSE.fullmatch(word)]
        return bool(counting) and all(map(_COUNTING.fullmatch, counting)) and not is_an_id

    named = [place for place in places if is_named(place)]
    numeric = named and layout.mostly(lambda text: figure(text) is not None)
    return [place for place in named if place in numeric]


def find_counts(
    layout: Layout, day: Codes, minute: Codes, others: Mapping[int, Coded]
) -> list[int]:
    """The places of the counts, which is none for a log of visits. Times are in whole periods."""
    named = plainly_counts(layout, [*others])
    if len(named) == 1 or (named and named[0] in layout.mapped):
        return named
    kinds = {n: other.codes for n, other in others.items() if len(other.texts) <= _MOST_KINDS}

    def are_periods(*split_by: int) -> bool:
        shared, by_chance = _sharing(day, minute, *(kinds[n] for n in split_by))
        return by_chance >= _TELLING and shared <= by_chance / 10

    figures = named or [n for n, other in others.items() if _may_count(layout, n, other, day)]
    rows_each = np.bincount(_joined(day, minute))
    is_even = len(rows_each) > 1 and np.mean(rows_each == np.median(rows_each)) > 0.95
    possible = []
    for place in figures:
        rest = [n for n in kinds if n != place]
        if are_periods() or any(map(are_periods, rest)) or are_periods(*rest):
            possible.append(place)
    title = " ".join(words(layout.named(*possible)))
    if len(possible) == 1 and not (OTHER_EVENT.search(title) or _OTHER_FIGURE.search(title)):
        return possible
    may_be_counts = is_even or (rows_each.max() == 1 and len(np.unique(minute)) <= 96)
    has_counts = possible or named or (figures and may_be_counts)
    is_full = len(day) > 0.8 * len(np.unique(day)) * len(np.unique(minute))
    if not has_counts and not (is_full and are_periods()):
        return []
    asked = possible or figures
    question = "evenly spaced times come with counts."
    if asked:
        choices = ", or ".join(map(layout.named, asked))
        question = f"which column has the arrivals in each period: {choices}?"
    raise InputError(
        f"{layout.label}: {question} Name that column patients. If each row is one visit, keep "
        f"only the arrival's columns. {HOW_TO_SAY}"
    )


def _may_count(layout: Layout, place: int, other: Coded, day: Codes) -> bool:
    """Whole numbers that are no ID, no triage level, and no part of the date."""
    figures = [figure(text) for text in other.texts if any(map(str.isdigit, text))]
    return (
        bool(figures)
        and all(x is not None and x % 1 == 0 and 0 <= x <= 10_000 for x in figures)
        and squash(layout.title(place)) not in _TRIAGE
        and len(figures) < max(24, 0.9 * len(day))
        and _joined(day, other.codes).max() > _joined(day).max()
    )


def without_sums(
    day: Codes, minute: Codes, counts: Codes, kinds: list[Coded]
) -> tuple[bool, NDArray[np.bool_], list[str]]:
    """Whether counts are split by kind, which rows to keep, and notes. Where there are rows for all
    kinds together, only those are kept."""
    shared = _sharing(day, minute)[0]
    copies = _sharing(day, minute, counts + 1)[0]
    is_split = shared > 0.15 * len(day) and copies < 0.9 * shared
    kept, notes = np.ones(len(day), dtype=bool), []
    for kind in kinds:
        if len(kind.texts) <= _MOST_KINDS and _sharing(day, minute, kind.codes)[0] < shared / 2:
            is_split = True
            if totals := _total_among(day, minute, counts, kind):
                kept &= np.isin(kind.codes, totals)
                names = listed(f'"{kind.texts[code]}"' for code in totals)
                notes.append(f"took the counts for {names}, as the totals of the others.")
    return is_split, kept, notes


def _total_among(day: Codes, minute: Codes, counts: Codes, kind: Coded) -> list[int]:
    """Of the kinds by which counts are split, those whose rows are the totals of the others'.

    Such rows have half of each period's sum. If their name says so too, they may have more, as
    when small counts are left out. So a site named All Saints is no total.
    """
    period, counts = _joined(day, minute), counts.clip(0)
    whole = np.bincount(period, counts)
    named = [
        code
        for code, text in enumerate(kind.texts)
        if {*words(text)} & {"total", "totals", "subtotal", "sum", "all"}
    ]
    for codes in [*([code] for code in range(len(kind.texts))), named]:
        twice = 2 * np.bincount(period, counts * np.isin(kind.codes, codes))
        if codes and {*codes} <= {*named} and np.mean(twice >= whole) > 0.99:
            return codes
        if len(kind.texts) > 2 and np.mean((twice == whole)[whole > 0]) > 0.95:
            return codes
    return []


def _joined(*columns: Codes) -> Codes:
    """A number from 0 for each different row."""
    codes, size = np.zeros(len(columns[0]), dtype=np.int64), 1
    for column in columns:
        base = int(column.max()) + 1
        if size * base > 2**62:
            codes, size = pd.factorize(codes)[0], len(codes)
        codes, size = codes * base + column, size * base
    return pd.factorize(codes)[0]


def _sharing(day: Codes, *place: Codes) -> tuple[int, float]:
    """How many rows repeat another's day and place, and how many would if they came by chance."""
    within = _joined(*place)
    repeats = len(day) - int(_joined(day, within).max()) - 1
    return repeats, repeats_by_chance(np.bincount(within), len(pd.unique(day)))


def repeats_by_chance(groups: Codes, slots: float) -> float:
    """How many rows should land in a slot that is taken, if each group of rows falls at random into
    so many slots. This is the birthday problem."""
    return float(np.sum(groups - slots * (1 - (1 - 1 / slots) ** groups)))

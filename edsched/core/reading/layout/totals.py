"""Telling a row of totals from a row of data, such as Mei Sum's or a total hip replacement."""

from collections.abc import Callable, Sequence
from itertools import accumulate, islice, zip_longest

from edsched.core.clock import WEEKDAYS
from edsched.core.reading import cells
from edsched.core.reading.cells import words
from edsched.core.reading.numbers import figure

_TOTALS = {"total", "totals", "subtotal", "subtotals", "grandtotal", "average", "headcount"}
_ALSO_NAMES = {"sum", "mean", "count"}
_OF_ANY_TABLE = {
    *("grand", "sub", "overall", "all", "of", "for", "the", "in", "on", "per", "number", "time"),
    *("minutes", "min", "mins", "hours", "hrs", "day", "days", "daily", "week", "weekly", "month"),
    *("staff", "nurses", "fte", "wte", "ward", "team", "shift", "shifts", "duty", "required"),
    *("patients", "visits", "arrivals", "cases", "operations", "tasks", "list", "theatre", "room"),
    *("booked", "planned", "scheduled", "session", "am", "pm", "duration"),
    *(name[:length].casefold() for name in WEEKDAYS for length in (3, 9)),
}


def is_label(text: str) -> bool:
    """Whether a text can only label a total: ``Total``, ``Subtotal A``, ``Sum of hours``."""
    named = {word for word in words(text) if len(word) > 1}
    if any(word.endswith(("ectomy", "otomy")) for word in named):  # a subtotal colectomy
        return False
    if named & {"subtotal", "subtotals"}:
        return True
    own = named - _OF_ANY_TABLE
    return bool(own) and own <= (_TOTALS | _ALSO_NAMES if "of" in named else _TOTALS)


def is_total(
    row: Sequence[str], above: Sequence[Sequence[str]], is_valid: Callable[[], bool]
) -> bool | None:
    """None if only its author can tell. ``is_valid`` tells whether it would do as data."""
    label, *rest = [cell for cell in row if cell]
    has_only_figures = all(_amount(cell) is not None for cell in rest)
    if is_label(label):
        return has_only_figures or not is_valid()
    if totalled := _total_of_a_group(row, above):
        if is_label(totalled):
            return True
        if _adds_up(row, above):
            return None
    is_unnamed = not row[0] and all(r[0] for r in above[-9:]) and _amount(label) is not None
    may_be_named = bool({*words(label)} & (_TOTALS | _ALSO_NAMES))
    if not (has_only_figures and (may_be_named or is_unnamed) and _adds_up(row, above)):
        return False
    if not is_valid():
        return True
    has_gaps = any(not own and all(others) for own, *others in zip_longest(row, *above[-9:]))
    return None if has_gaps or {*words(label)} <= _ALSO_NAMES else False


def _total_of_a_group(row: Sequence[str], above: Sequence[Sequence[str]]) -> str:
    """The label in a row such as ``T1,,,Total booked,210``. Beside it are gaps, figures, and cells
    that repeat the row above."""
    pairs = list(zip_longest(row, above[-1] if above else (), fillvalue=""))
    has_gaps = any(before and not own for own, before in pairs)
    new = [own for own, before in pairs if own and own != before and _amount(own) is None]
    is_beside_a_group = bool(new) and new[0] != next(filter(None, row))
    if has_gaps and len(new) == 1 and is_beside_a_group and {*words(new[0])} & _TOTALS:
        return new[0]
    return ""


def _adds_up(row: Sequence[str], above: Sequence[Sequence[str]]) -> bool:
    """Whether a figure in a row is the sum of the last two or more above it."""
    for place, text in enumerate(row):
        column = (r[place] if place < len(r) else "" for r in reversed(above[-999:]))
        sums = islice(accumulate(_amount(cell) or 0 for cell in column), 1, None)
        own = _amount(text)
        if own and any(abs(own - total) < 0.01 for total in sums):
            return True
    return False


def _amount(text: str) -> float | None:
    """A number, or a length in minutes."""
    number = figure(text)
    amount = cells.attempt(cells.length(0, 1e9), text) if number is None else number
    return None if amount is None else float(amount)

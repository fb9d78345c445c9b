"""Rows and columns that are none of ours: which can be passed over with a note, and which not."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from itertools import accumulate, islice

from edsched.core.reading import cells, datetimes, numbers
from edsched.core.reading.cells import words

_SUMS = {"total", "totals", "subtotal", "grandtotal"}
_OTHER_FIGURES = {"sum", "mean", "average", "count", "headcount"}
_CALLED_OFF = re.compile(
    r"(cancel|canx|postponed|withdrawn|rescheduled).*|declined|rejected|refused|denied|inactive|dna"
    r"|not (approved|agreed)"
)
_SAYS_NO = ("no", "n", "false", "0")
_GRANTED = re.compile("approved|granted|confirmed|agreed|accepted|booked|ok|yes")
_OF_THE_PAST = re.compile("list|book|refer|birth|dob|added|request|consent")
_OF_A_PERSON_OR_A_FORM = {
    *("note", "notes", "comment", "comments", "remark", "remarks", "reason", "id", "no", "nr"),
    *("number", "ref", "row", "index", "unnamed", "band", "grade", "fte", "wte", "rate", "ward"),
    *("team", "phone", "ext"),
}
_OF_A_LENGTH = {"days", "weeks", "hours", "nights", "shifts", "length", "duration"}
_OF_A_WISH = {"wish", "weight", "cost", "priority", "preference", "importance", "soft", "hard"}
_FOR_OR_AGAINST = {
    *("yes", "y", "true", "no", "n", "false", "not", "never", "cannot", "against", "avoid"),
    *("for", "prefer", "preferred", "want", "wish", "soft", "optional", "pending", "unavailable"),
    *("available", "half", "am", "pm", "morning", "afternoon", "weekly", "every", "alternate"),
}
_ONE_LIST = 62  # days: dates of birth lie further apart than this, and those of a list do not


def is_total(row: Sequence[str], above: Sequence[Sequence[str]] = ()) -> bool:
    """Whether a row is named as a total, and has only figures. Sum is also a surname, so such a
    word among others counts only if a figure is the sum of those above."""
    label, *rest = [cell for cell in row if cell] or [""]
    named = {*words(label)}
    if cells.squash(label) in {*_SUMS, "sum"}:
        return True
    if not named & (_SUMS | _OTHER_FIGURES) or None in map(figure, rest):
        return False
    return bool(named & _SUMS or named <= _OTHER_FIGURES) or adds_up(row, above)


def adds_up(row: Sequence[str], above: Sequence[Sequence[str]]) -> bool:
    """Whether a figure in a row is the sum of the last two or more above it."""
    for place, text in enumerate(row):
        sums = accumulate(
            figure("".join(r[place : place + 1])) or 0 for r in reversed(above[-999:])
        )
        if (own := figure(text)) and any(abs(own - x) < 0.01 for x in islice(sums, 1, None)):
            return True
    return False


def figure(text: str) -> float | None:
    value = numbers.exact(text, most=0)  # 1,200 is a figure either way
    return None if value is None else float(value)


def is_half_of_day(text: str) -> bool:
    return text.casefold().replace(".", "") in ("am", "pm")


def _dates(text: str) -> list[date]:
    day = datetimes.split_moment(text)[0] or text
    return [] if figure(text) is not None else datetimes.in_either_order(datetimes.parse_date, day)


def _mostly(test: Callable[[str], object], texts: Sequence[str]) -> bool:
    filled = [*dict.fromkeys(filter(None, texts))][:200]
    return 2 * sum(bool(test(text)) for text in filled) > len(filled)


def come_after(texts: Sequence[str], days: Sequence[str]) -> bool:
    """Whether a column has dates, each on or after its row's day."""
    pairs = [(_dates(text), _dates(day)) for text, day in zip(texts, days, strict=True) if text]
    return any(all(own and day and own[way] >= day[way] for own, day in pairs) for way in (0, -1))


def calls_off(title: str, texts: Sequence[str]) -> str:
    """A cell which says that its row no longer holds, or nothing."""
    named = " ".join(words(title))
    for text in filter(None, dict.fromkeys(texts)):
        says_no = text.casefold() in _SAYS_NO
        if _CALLED_OFF.fullmatch(text.casefold()) or (_CALLED_OFF.fullmatch(named) and not says_no):
            return text
        if says_no and (named == "active" or _GRANTED.fullmatch(named)):
            return text
    return ""


def doubt(title: str, texts: Sequence[str], days: Sequence[str] | None, lacks_dates: bool) -> str:
    """What a column has that could move a row of any table to other days, or nothing.

    Args:
        days: Each row's day, if the table has such a column.
        lacks_dates: Whether the table has times, none with a date.
    """
    if days is None and (not lacks_dates or _OF_THE_PAST.search(title.casefold())):
        return ""
    if not _mostly(_dates, texts):
        weekdays = {datetimes.parse_weekday(text) for text in {*texts} if text}
        return "several days" * (days is None and None not in weekdays and len(weekdays) > 1)
    if days is not None:
        pairs = ((_dates(text), _dates(day)) for text, day in zip(texts, days, strict=True))
        is_past = all(
            not own or (day and own[0] <= day[0] and own[-1] <= day[-1]) for own, day in pairs
        )
        return "" if is_past else "a second date"
    known = [found for text in {*texts} if (found := _dates(text))]
    spreads = [(max(d[way] for d in known) - min(d[way] for d in known)).days for way in (0, -1)]
    return "several dates" if 0 < min(spreads) <= _ONE_LIST else ""


def doubt_in_orders(title: str, texts: Sequence[str], rows: Sequence[Mapping[str, str]]) -> str:
    """What else a column has that could undo an order, such as a request, or nothing."""
    named, first = {*words(title)}, next(filter(None, texts))
    if _GRANTED.fullmatch(cells.squash(title)):  # and no cell says no
        return ""
    if named & _OF_A_LENGTH and any(row.get("until") for row in rows):
        return ""
    if named & (_OF_A_WISH | _OF_A_LENGTH):
        return f'"{first}"'
    for text, row in zip(texts, rows, strict=True):
        is_held_up = title.casefold().startswith("stat") and not _GRANTED.match(text.casefold())
        is_against = {*words(text)} & {"cannot", "not", "avoid", "against"}
        if text and (is_held_up or (is_against and row.get("shift", "").casefold() != "off")):
            return f'"{text}"'
    if not named or named & _OF_A_PERSON_OR_A_FORM or _mostly(_dates, texts):
        return ""
    for text in dict.fromkeys(texts):
        is_time = datetimes.in_either_order(datetimes.parse_moment, text.split("-")[0].strip())
        is_day = re.fullmatch(
            r"\d\d?[/.]\d\d?\.?|\d\d?(st|nd|rd|th)?( \w{3,9})?|\w{3,9} \d\d?", text
        )
        if (len(own := words(text)) <= 3 and {*own} & _FOR_OR_AGAINST) or is_day or is_time:
            return f'"{text}"'
    return ""

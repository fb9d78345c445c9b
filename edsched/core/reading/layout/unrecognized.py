"""Rows and columns that are none of ours: which can be passed over with a note, and which not."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from itertools import pairwise

from edsched.core.reading import cells, datetimes
from edsched.core.reading.cells import words
from edsched.core.reading.layout import totals
from edsched.core.reading.numbers import figure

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
_NO_SHARE = _OF_A_PERSON_OR_A_FORM - {"fte", "wte", "rate"} | {"age", "years", "level", "beds"}
_OF_A_LENGTH = {"days", "weeks", "hours", "nights", "shifts", "length", "duration"}
_OF_A_WISH = {"wish", "weight", "cost", "priority", "preference", "importance", "soft", "hard"}
_FOR_OR_AGAINST = {
    *("yes", "y", "true", "no", "n", "false", "not", "never", "cannot", "against", "avoid"),
    *("for", "prefer", "preferred", "want", "wish", "soft", "optional", "pending", "unavailable"),
    *("available", "half", "am", "pm", "morning", "afternoon", "weekly", "every", "alternate"),
}
# What some table of ours has a rule for: words anywhere in a title, and then whole titles.
_OF_A_RULE = re.compile(
    r"\b(skills?|competenc\w+|qualifi\w+|breaks?|meal|lunch|rest|deadline|earliest|latest|turnover"
    r"|turnaround|changeover|cleaning|set ?up|max|maximum|minimum|limit|capacity|(un)?availab\w+"
    r"|vacations?|holidays?|(annual|sick) leave|days? off|overtime|on call|contracted|prefer\w*"
    r"|predecessors?|depends|cannot|never|only|not (before|after)|at (least|most))\b"
    r"|\b(absen(t|ces?)|on leave|can (work|do)|closed|out of (use|service)|needed|assigned)\b"
    r"|^min \w|^no (nights|weekends)"
)
_RULES = {
    *("priority", "urgency", "triage", "acuity", "weight", "cost", "penalty", "hourly cost", "due"),
    *("due by", "due date", "due time", "target", "after", "starts with", "followed by", "with"),
    *("fte", "wte", "hours", "weekly hours", "hours per week", "paid hours", "nights", "weekends"),
    *("leave", "sick", "equipment", "recovery", "recovery minutes", "recovery time", "nurses"),
    *("hours week", "hours a week", "min", "pause", "required"),
}
_RULES_OR_RECORDS = {
    *("from", "until", "to", "start", "end", "starts", "ends", "start time", "end time", "opens"),
    *("closes", "shift start", "shift end", "first day", "last day", "end date", "leaving date"),
    *("start date", "shift", "shifts", "nurse", "doctor"),
}
_OF_FREE_TEXT = {
    *("note", "notes", "comment", "comments", "remark", "remarks", "reason", "description"),
}
_A_RULE_IN_A_CELL = re.compile(
    r"(\w+ ){0,2}(leave|absent|off sick)|sick|\w+ only|only \w+|no (nights|weekends)"
    r"|[\d.,]+ ?[fw]te|(mon|tue|wed|thu|fri|sat)\w* ?(-|–|to) ?(tue|wed|thu|fri|sat|sun)\w*"
    r"|\d\d?:\d\d ?(-|–|to) ?\d\d?:\d\d"
)
_ONE_LIST = 62  # days: dates of birth lie further apart than this, and those of a list do not


def is_total(row: Sequence[str]) -> bool:
    """Whether a line of a grid or a log is labelled as a total, and has only figures."""
    label, *rest = [cell for cell in row if cell] or [""]
    named = {*words(label)}
    is_a_sum = named & {"total", "totals"} or cells.squash(label) in ("sum", "mean", "count")
    return totals.is_label(label) or (bool(is_a_sum) and None not in map(figure, rest))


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


def are_before(texts: Sequence[str], day: date) -> bool:
    """Whether a column has only dates before a day, as the dates on which staff were hired are."""
    return all(max(_dates(text), default=day) < day for text in texts if text)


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


def is_a_rule(title: str, has_times: bool) -> bool:
    """Whether a title is that of a rule in any of our problems. Beside times that are read, another
    start, end or person is a record of what happened."""
    named = " ".join(words(re.sub(r"(?<=.)[(\[].*", "", title)))
    if re.search(r"(?i)name|notes?\b|comment|language|\b(kg|lbs?)\b", title):
        return False
    return (
        bool(_OF_A_RULE.search(named))
        or named in _RULES
        or (named in _RULES_OR_RECORDS and not has_times)
    )


def has_rules(title: str, texts: Sequence[str], groups: Sequence[str]) -> bool:
    """Whether a column's cells read like rules, whatever its title. ``groups`` has what each row
    is of, such as its patient."""
    named = {*words(title)}
    if named & {"step", "order", "sequence", "seq"}:  # if it is not the order of the rows
        steps = [(group, figure(text) or 0) for group, text in zip(groups, texts, strict=True)]
        return any(one[0] == later[0] and later[1] < one[1] for one, later in pairwise(steps))
    if not named or named & _OF_FREE_TEXT:
        return False
    return any(_A_RULE_IN_A_CELL.fullmatch(text.casefold()) for text in set(texts))


def could_be_a_share(title: str, texts: Sequence[str]) -> bool:
    """Whether a column has small figures that number nothing, or says who is part time."""
    if re.search(r"(?i)\b(part[ -]?time|pt)\b", " ".join([title, *texts])):
        return True
    figures = [figure(text.rstrip("% h")) for text in texts if text]
    if {*words(title)} & _NO_SHARE or not figures or figures == [*range(1, len(figures) + 1)]:
        return False
    return all(number is not None and 0 <= number <= 200 for number in figures)


def doubt(title: str, texts: Sequence[str], days: Sequence[str] | None, lacks_dates: bool) -> str:
    """What a column has that could move a row of any table to other days, or nothing.

    Parameters
    ----------
    days
        Each row's day, if the table has such a column.
    lacks_dates
        Whether the table has times, none with a date.
    """
    if days is None and (not lacks_dates or _OF_THE_PAST.search(title.casefold())):
        return ""
    if not _mostly(_dates, texts):
        weekdays = {datetimes.parse_weekday(text) for text in {*texts} if text}
        return "several days" if days is None and None not in weekdays and len(weekdays) > 1 else ""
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
        own = words(text)
        if (len(own) <= 3 and {*own} & _FOR_OR_AGAINST) or is_day or is_time:
            return f'"{text}"'
    return ""

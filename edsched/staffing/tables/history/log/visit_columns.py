"""Which columns of a log say more about a visit: which it is, its triage and its later times."""

import re
from collections.abc import Callable
from typing import NamedTuple

from edsched.core.errors import InputError
from edsched.core.reading.cells import squash, words
from edsched.core.reading.layout.headers import cell
from edsched.staffing.tables.columns import SEEN, STAY
from edsched.staffing.tables.history.arrival_columns import HOW_TO_SAY, Event, Layout
from edsched.staffing.tables.history.exported_cells import named_triage_class, triage_class
from edsched.staffing.tables.history.log import lengths

_ED = r"\b(ed|er|emergency|department|dept|a e)\b"
_LEAVING = (
    r"depart(?!ment)|outtime|\bleft\b|\bexit|\bout\b|\bleav|checkout"
    r"|^(visit |stay |time )?end( time| date)*$"
)
_PHYSICIAN = r"physician|provider|doctor|clinician|\bmd\b"
_ANOTHER_EVENT = re.compile(
    r"triag|nurse|without|hosp|inpatient|\bip\b|(?<!to )(?<!for )\bward|\bicu\b|order|deci[sd]"
    r"|ready|plan|expect|estimat|waiting|ambulance|scene|\bct\b|ray\b|radiol|imaging|summary|letter"
    r"|instruct|last|specialist|request"
)
_NO_VISIT = re.compile(r"(?i)cancell?ed|void(ed)?|deleted|duplicate|\w+[ -]in[ -]error")
_ADMISSION = re.compile("(?i)^(?!.*(deci|order)).*admi[st]")
_STATUS = re.compile("(visit|encounter|attendance)?status")
_LEAVES = "when the patient leaves the department"
_TRIAGE = r"triage|acuity|urgency|priority|\b(esi|ctas|mts|ats|ccmu)\b"
_NO_LEVEL = r"\b(room|bay|bed|desk|wait|time|min\w*|pain|news\d?|attempts?|nurse id)\b"
_NUMBER = "(id|identifier|no|nr|nbr|num|number|key|ref|reference)"
_VISIT_KEY = re.compile(
    "(ed|er|emergency|patient|pat)?"
    f"(visit|encounter|enc|stay|attendance|episode|case|csn|fin|account|acct)+{_NUMBER}?"
)
_PATIENT_KEY = re.compile(
    "(patient|pat|pt|mrn|urn|subject|medical|record|chart|person|name|id)+"
    f"{_NUMBER}?|(nhs|hospital){_NUMBER}"
)


class Key(NamedTuple):
    """A column that names a row's visit, or else only its patient."""

    place: int
    is_of_a_visit: bool


class Triage(NamedTuple):
    """A column of levels, and the parser that gives 1 for the gravest and 0 for none."""

    place: int
    level: Callable[[str], int]


def later_events(layout: Layout, arrival: Event) -> dict[str, Event]:
    """When a patient was first seen by a physician, and when they left, if columns say so."""
    names = {
        event: layout.mapped.get(event.last) or " ".join(words(layout.title(event.last)))
        for event in [*layout.events, *(Event(arrival.day, n) for n in layout.times_alone())]
        if event.last != arrival.last and not lengths.measure_of(layout, event.last)
    }
    found: dict[str, Event] = {}
    for measure, sureness, column, meaning in (
        (STAY, _as_departure, "departure", _LEAVES),
        (SEEN, _as_seen, "seen", "when a physician first sees the patient"),
    ):
        ranks = {e: sureness(name) for e, name in names.items() if e not in found.values()}
        ranks = {e: 4 if layout.mapped.get(e.last) == column else rank for e, rank in ranks.items()}
        best = [event for event, rank in ranks.items() if 0 < rank == max(ranks.values())]
        if len(best) > 1:
            choices = " or ".join(layout.named(event.last) for event in best)
            raise InputError(
                f"{layout.label}: which is {meaning}, {choices}? Name that column {column}. "
                f"{HOW_TO_SAY}"
            )
        if best:
            found[measure] = best[0]
    return found


def _as_departure(name: str) -> int:
    """How surely a title means leaving the department, from 0 to 3."""
    if name == "departure":
        return 3
    if _ANOTHER_EVENT.search(name) or not re.search(f"{_LEAVING}|disch", name):
        return 0
    may_be_elsewhere = re.search(r"disch|\bbed\b|\broom\b", name) and not re.search(_ED, name)
    return 1 if may_be_elsewhere else 2


def _as_seen(name: str) -> int:
    """Likewise, for first being seen by a physician."""
    if _ANOTHER_EVENT.search(name):
        return 0
    if re.search(r"\bseen\b", name):
        return 3 if name == "seen" or re.search(f"{_PHYSICIAN}|first", name) else 2
    return 1 if re.search(_PHYSICIAN, name) else 0


def question_a_discharge(layout: Layout, event: Event, share_over_two_days: float) -> None:
    """A column named only as the discharge may be that from the hospital."""
    name = " ".join(words(layout.title(event.last)))
    if event.last in layout.mapped or _as_departure(name) != 1 or "disch" not in name:
        return
    titles = [layout.title(other.last) for other in layout.events]
    admissions = list(filter(_ADMISSION.search, titles))
    if admissions:
        doubt = f'Those who are admitted may leave at "{admissions[0]}".'
    elif share_over_two_days > 0.02:
        doubt = f"{share_over_two_days:.0%} of stays would last over two days."
    else:
        return
    raise InputError(
        f"{layout.label}: is {layout.named(event.last)} {_LEAVES}, or the hospital? {doubt} "
        'Name that column departure, or else "hospital discharge".'
    )


def question_cancelled_rows(layout: Layout) -> None:
    for place, texts in layout.columns.items():
        found = next(filter(_NO_VISIT.fullmatch, texts), None)
        if found and _STATUS.fullmatch(squash(layout.title(place))):
            raise InputError(
                f'{layout.label}: {layout.named(place)} has "{found}", and every row counts as a '
                "visit. Delete the rows that were none, or else that column."
            )


def question_moves(layout: Layout, arrival: Event, departure: Event | None) -> None:
    """For a log in which no rows were found to share a visit."""
    place = location(layout)
    if departure is None or place is None:
        return
    times = [cell(row, arrival.last) for row in layout.body]
    ends = [cell(row, departure.last) for row in layout.body]
    moves = sum(end == start for end, start in zip(ends, times[1:], strict=False))
    if moves > max(5, len(times) / 3):
        raise InputError(
            f"{layout.label}: many rows start as the one above ends, so each may be a move to "
            f"another {layout.named(place)}. Add a column visit that says which rows are one "
            f"visit. If each row is a visit, delete {layout.named(place)}."
        )


def unread_triage(layout: Layout) -> str:
    """The title of a column of triage that has no levels from 1 to 5, or nothing."""
    timed = {*layout.timed, *layout.times_alone()}
    for place in layout.columns:
        name = layout.words_of(place)
        is_of_levels = re.fullmatch(f"(({_TRIAGE}|level|category|colou?r) ?)+", name)
        if place not in timed and is_of_levels and re.search(_TRIAGE, name):
            return layout.named(place)
    return ""


def triage(layout: Layout) -> Triage | None:
    """Numbers come before names. Names count only where levels 2, 3 and 4 all occur, since scales
    of three levels, and Canada's colours, use the same words for other levels."""
    titled = [n for n in layout.columns if re.search(_TRIAGE, layout.words_of(n))]
    titled = [n for n in titled if not re.search(_NO_LEVEL, layout.words_of(n))]
    titled.sort(key=lambda place: (place not in layout.mapped, layout.words_of(place) != "triage"))
    numbered = layout.mostly(triage_class)
    for place in titled:
        if place in numbered:
            return Triage(place, _from_ccmu if "ccmu" in layout.words_of(place) else triage_class)
    for place in titled:
        if {2, 3, 4} <= {*map(named_triage_class, layout.columns[place])}:
            return Triage(place, named_triage_class)
    return None


def _from_ccmu(text: str) -> int:
    ccmu = triage_class(text)
    return 6 - ccmu if ccmu else 0


def location(layout: Layout) -> int | None:
    """The column that says where a patient is, in a log with a row for each move."""
    titles = ("location", "unit", "careunit", "area", "department", "place")
    return next((n for n in layout.columns if squash(layout.title(n)) in titles), None)


def key(
    layout: Layout, arrival: Event, departure: Event | None, is_to_the_minute: bool
) -> Key | None:
    """The column that tells visits apart. The user may map it, or its title may show it. Failing
    that, many rows start just as another with the same value starts or ends."""
    if mapped := layout.mapped_to("visit"):
        return Key(mapped[0], True)
    variety = {n: len({*texts}) for n, texts in layout.columns.items() if n not in layout.timed}
    places = [n for n in variety if variety[n] >= len(layout.body) / 15 and n not in layout.mapped]
    for pattern in (_VISIT_KEY, _PATIENT_KEY):
        named = [n for n in places if pattern.fullmatch(squash(layout.title(n)))]
        repeating = [n for n in named if variety[n] < len(layout.columns[n])]
        if repeating or (named and pattern is _VISIT_KEY):
            return Key(max(repeating or named, key=variety.__getitem__), pattern is _VISIT_KEY)
    for place in sorted(places, key=variety.__getitem__, reverse=True):
        rows = [row for row in layout.body if len(cell(row, place)) > 2]
        starts = {(cell(row, place), cell(row, arrival.last)) for row in rows}
        ends = {(cell(row, place), cell(row, departure.last)) for row in rows if departure}
        follow, repeat = len(starts & ends), len(rows) - len(starts)
        is_varied = variety[place] >= max(10, len(rows) / 6)
        if is_varied and follow + (repeat if is_to_the_minute else 0) > len(layout.body) / 4:
            return Key(place, False)
    return Key(named[-1], False) if named else None

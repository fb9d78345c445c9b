"""How a visit ended, from a column such as Disposal or Disposition."""

import re

from edsched.core.reading import cells
from edsched.staffing.tables.history.arrival_columns import Layout

ADMITTED, LEFT_UNSEEN, OTHER = "admitted", "left unseen", "other"
_TITLE = re.compile(r"dispo|outcome|destination|(discharge|departure) (status|method|type|to)")
_YES_OR_NO = re.compile(r"(is |was |patient )?(admit|admitted|admission)( to \w+| flag| y n)?")
_UNSEEN = re.compile(
    r"\b(lwbs|lwot|lwt|dnw|lbbs)\b|did ?n.?t wait|left (not seen|unseen)"
    r"|(without|w o|before|prior to) (being )?(seen|treat|triage|init)(?!.*(complet|finish))"
)
_NOT_ADMITTED = re.compile(
    r"\b(not?|non|without) (\w+ )?(admi|inpatient)|(?<!from )\bhome\b|virtual|(other|another) "
    r"(hospital|provider|facility|health|site|trust)|^discharged? (after|from|following)"
    r"|admission (avoid|declin|refus)|(avoid|declin|refus)\w* admission"
)
_ADMITTED = re.compile(
    r"\badmi[ts]|inpatient|hospitali[sz]ed|\bward\b|observation|(intensive|critical|coronary) care"
    r"|high dependency|\b(adm|icu|itu|hdu|ccu|amu|sau|obs)\b|theatre|operating room|cath lab"
)
_DISCHARGED = re.compile(r"\bhome\b|discharge")


def column(layout: Layout) -> int | None:
    """The column whose title and words both say so. Codes differ from system to system."""
    found = []
    for place in layout.columns.keys() - layout.timed:
        title, texts = layout.words_of(place), {*layout.columns[place]}
        is_named = layout.mapped.get(place) == "outcome" or _TITLE.search(title)
        admits = any(of(text) == ADMITTED for text in texts)
        discharges = any(_DISCHARGED.search(text.casefold()) for text in texts)
        answers = (cells.attempt(cells.yes_no, text) for text in texts)
        is_a_flag = _YES_OR_NO.fullmatch(title) and None not in answers
        if is_a_flag or (is_named and not all(map(str.isdigit, texts)) and (admits or discharges)):
            found.append((place not in layout.mapped, not admits, place))
    return min(found)[-1] if found else None


def of(text: str) -> str | None:
    """None if the cell does not say."""
    said = " ".join(cells.words(text))
    if said in ("", "null", "nan", "n a", "unknown"):
        return None
    if _UNSEEN.search(said):
        return LEFT_UNSEEN
    admits = _ADMITTED.search(said) and not _NOT_ADMITTED.search(said)
    return ADMITTED if admits or cells.attempt(cells.yes_no, text) else OTHER

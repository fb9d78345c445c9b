"""Each row of the table ``rules`` becomes a `Rule`, once its names and limits are checked."""

import re
from collections.abc import Sequence

from edsched.core.reading.names import Names
from edsched.core.reading.reader import Reader, Row
from edsched.rostering.tables.columns import IN_A_ROW, KEEP_APART, MOST_RULES, OFF, ON_EACH_SHIFT
from edsched.rostering.tables.rows import Nurse, Rule

_EVERY = re.compile("(all|any|every)(one|body| nurses?| staff| shifts?)?", re.IGNORECASE)


def read_rules(
    reader: Reader, rows: Sequence[Row], nurses: Sequence[Nurse], names: Names, shifts: Names
) -> tuple[Rule, ...]:
    """``names`` are the nurses', and ``shifts`` has the kinds too."""
    if len(rows) > MOST_RULES:
        problem = f"there are more than {MOST_RULES:,} rules, which is the limit."
        reader.mistake(rows[MOST_RULES], "rule", f"{problem} One row can name many nurses.")
        return ()
    skills = (skill for nurse in nurses for skill in nurse.skills if skill not in names)
    doubts = [skill for row in reader.set_aside("nurses") for skill in row.values.get("skills", ())]
    people = names.including(skills, doubts, f"{reader.label('nurses')}, as a nurse or a skill")
    shifts = shifts.including([OFF], label=f"{reader.label('shifts')}, as a shift or a kind")
    for row in reader.set_aside("rules"):
        for column, known in (("who", people), ("with", people), ("shifts", shifts)):
            _listed(reader, row, column, known)
    found = []
    for row in rows:
        who, partners = _listed(reader, row, "who", people), _listed(reader, row, "with", people)
        if row["with"] and not partners:
            partners = tuple(nurse.name for nurse in nurses)
        limits = (row["count"], row["min"], row["max"], partners, row["days_off_after"])
        which = _listed(reader, row, "shifts", shifts)
        found.append(Rule(row["rule"], who, which, row["days"], *limits, row["cost"]))
        if mistake := _what_is_amiss(found[-1]):
            reader.mistake(row, *mistake)
    return tuple(found)


def singular(text: str, known: Names) -> str:
    """Read ``nights`` as ``night``, if only that is known."""
    is_plural = len(text) > 3 and text.endswith("s") and text[:-1] in known
    return text[:-1] if is_plural and text not in known else text


def _listed(reader: Reader, row: Row, column: str, known: Names) -> tuple[str, ...]:
    """Return the names in a cell, which may have commas between them. No name stands for all."""
    texts: list[str] = []
    for text in row.values.get(column, ()):
        if _EVERY.fullmatch(text) and text not in known and len(row[column]) == 1:
            return ()
        if re.match("(not?|except|all but) ", text, re.IGNORECASE) and text not in known:
            reader.mistake(row, column, f'"{text}" leaves some out. List those that it holds for.')
            continue
        parts = [singular(part, known) for part in re.split(" ?(?:[,;&/]| and | or ) ?", text)]
        is_a_list = text not in known and any(part in known for part in parts)
        texts += parts if is_a_list else [text]
        if is_a_list and column != "shifts" and re.search("&| and ", text):  # may have meant both
            reader.note(row, column, f'read "{text}" as any of {", ".join(parts)}.')
    names = (known.find(row, column, singular(text, known)) or "" for text in texts)
    return tuple(dict.fromkeys(names))


def _what_is_amiss(rule: Rule) -> tuple[str, str] | None:
    """If the row cannot be a rule, return the column at fault and the reason."""
    has_limits = rule.least is not None or rule.most is not None
    if rule.days_off_after is not None and rule.count != IN_A_ROW:
        return "days_off_after", f'it goes with the count "{IN_A_ROW}".'
    is_of_days = rule.count != ON_EACH_SHIFT and not rule.count.startswith("weekends")
    if OFF in rule.shifts and (rule.partners or rule.days_off_after or not is_of_days):
        return "shifts", "off can only be counted in all, each week, in any 7 days or in a row."
    if has_limits and not rule.count:
        return "count", 'min and max need a count, such as "on each shift" or "in all".'
    if not (has_limits or rule.partners or rule.days_off_after):
        return "max" if rule.count else "count", "a rule needs a count with min or max, or with."
    if rule.partners and rule.most == 0:
        return "with", f"with max 0, who could never work. {KEEP_APART}"
    if rule.most is not None and (rule.least or 0) > rule.most:
        return "min", f"{rule.least} is more than max, {rule.most}."
    return None

"""An estimate of how large a ward's rules will be, made before any of their sums is built.

A rule over long spans can need more memory than the machine has. So the size is counted in terms,
where a term is one day of one sum, and a ward with too many is refused.

1. `terms_by_rule` counts the terms of each rule by a formula that mirrors ``own.py``.
2. `require_few_enough_terms` adds them up, and names the largest rules if the total is too high.
"""

import math
from collections import Counter

from edsched.core.errors import InputError
from edsched.core.wording import counted
from edsched.rostering.engine.rules.weekly_rest import chains_in
from edsched.rostering.tables import columns
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Rule

_MOST_TERMS = 5_000_000  # beyond which no method copes
_MOST_NAMED = 3  # rules, in the message
_NURSES_A_TERM = 20  # a sum across so many nurses takes about as much room as one more term


def require_few_enough_terms(ward: Ward) -> None:
    """Raise an InputError if the ward's rules are too large for any method."""
    terms = terms_by_rule(ward)
    total = terms.total()
    if total <= _MOST_TERMS:
        return
    largest = terms.most_common(_MOST_NAMED)
    shares = [f'"{name}" has {count / total:.0%}' for name, count in largest]
    if len(terms) > _MOST_NAMED:
        rest = total - sum(count for _, count in largest)
        others = counted(len(terms) - _MOST_NAMED, "other rule")
        shares.append(f"{rest / total:.0%} are in {others}")
    raise InputError(
        f"There are about {total:,} terms in the rules. No method takes over {_MOST_TERMS:,}. "
        f"Of these, {', '.join(shares)}. Shorten the roster, join rules that are alike, or give "
        "them shorter spans and fewer nurses."
    )


def terms_by_rule(ward: Ward) -> Counter[str]:
    """Count the terms of the ward's own rules, its runs and its weekly rest. Others stay small."""
    terms: Counter[str] = Counter()
    for rule in ward.rules:
        terms[rule.name] += _terms_of(ward, rule)
    for name in ("min_days_on", "min_days_off", "max_days_on", "max_days_off"):
        for limit in {getattr(contract, name) for contract in ward.contracts.values()}:
            least, most = (limit, None) if name.startswith("min") else (None, limit)
            terms[name] += _in_runs(ward.days, least, most)
    for hours in {contract.min_weekly_rest_hours for contract in ward.contracts.values()}:
        if hours:  # a chain has up to a term a day
            chains = chains_in(ward, columns.DAY_0, math.ceil(60 * hours))
            terms["min_weekly_rest_hours"] += ward.days * chains.count()
    return Counter({name: count for name, count in terms.items() if count})


def _terms_of(ward: Ward, rule: Rule) -> int:
    """Count the terms of one row of the table ``rules``."""
    nurses = len(ward.people(*rule.who))
    days = [day for day in ward.dates if rule.holds_on(day)] if rule.days else ward.dates
    shifts = len(days) * len(ward.meant_by(*rule.shifts))
    terms = 0
    if rule.partners:
        terms += nurses * shifts * (1 + len(ward.people(*rule.partners)) // _NURSES_A_TERM)
    if rule.count == columns.ON_EACH_SHIFT:
        terms += shifts * (1 + nurses // _NURSES_A_TERM)
    elif rule.count == columns.IN_A_ROW:
        terms += _in_runs(ward.days, rule.least, rule.most)
        terms += 3 * ward.days * (rule.days_off_after or 0)  # each such sum has three terms
    elif rule.count == columns.WEEKENDS_IN_A_ROW:
        terms += _in_runs(ward.days // 7, rule.least, rule.most)
    elif rule.span:
        terms += ward.days * rule.span
    elif rule.count:
        terms += ward.days
    return terms


def _in_runs(periods: int, least: int | None, most: int | None) -> int:
    """Count the terms of a limit on runs. It has a sum wherever a run could break it."""
    too_long = 0 if most is None else max(0, periods - most) * (most + 1)
    lengths = range(1, min(least or 0, periods))
    return too_long + sum((periods - length) * (length + 2) for length in lengths)

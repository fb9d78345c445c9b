"""How many terms a ward's rules come to, worked out before any is made.

A term is one day of one sum. A sum over many nurses has one more for every twenty of them.
"""

from collections import Counter

from edsched.core.errors import InputError
from edsched.core.wording import counted
from edsched.rostering.tables import columns
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Rule

_MOST_TERMS = 5_000_000
_MOST_NAMED = 3


def require_few_enough_terms(ward: Ward) -> None:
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
    """For the ward's own rules and its limits on runs. The others grow only with the roster."""
    terms: Counter[str] = Counter()
    for rule in ward.rules:
        terms[rule.name] += _terms_of(ward, rule)
    contracts = ward.contracts.values()
    for name in ("min_days_on", "min_days_off"):
        for least in {getattr(contract, name) for contract in contracts} - {None}:
            terms[name] += _in_runs(ward.days, least, None)
    for name in ("max_days_on", "max_days_off"):
        for most in {getattr(contract, name) for contract in contracts} - {None}:
            terms[name] += _in_runs(ward.days, None, most)
    return +terms  # without those that have none


def _terms_of(ward: Ward, rule: Rule) -> int:
    nurses, terms = len(ward.people(*rule.who)), 0
    days = sum(map(rule.holds_on, ward.dates)) if rule.days else ward.days
    shifts = days * len(ward.meant_by(*rule.shifts))
    if rule.partners:
        terms += nurses * shifts * (1 + len(ward.people(*rule.partners)) // 20)
    if rule.count == columns.ON_EACH_SHIFT:
        terms += shifts * (1 + nurses // 20)
    elif rule.count == columns.IN_A_ROW:
        terms += _in_runs(ward.days, rule.least, rule.most)
        terms += 3 * ward.days * (rule.days_off_after or 0)
    elif rule.count == columns.WEEKENDS_IN_A_ROW:
        terms += _in_runs(ward.days // 7, rule.least, rule.most)
    elif rule.span:
        terms += ward.days * rule.span
    elif rule.count:
        terms += ward.days
    return terms


def _in_runs(periods: int, least: int | None, most: int | None) -> int:
    """There is a sum for each place where a run would be too long, or too short."""
    too_long = 0 if most is None else max(0, periods - most) * (most + 1)
    lengths = range(1, min(least or 0, periods))
    return too_long + sum((periods - length) * (length + 2) for length in lengths)

"""Rules and objective, recomputed from a schedule table. It shares no code with the methods.

Cover, requests and costs are here. ``checker/`` has the rules on a line, and the ward's own.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from fractions import Fraction

import pandas as pd

from edsched.core.reading.schedules import Schedule
from edsched.core.result import Verdict, Violation
from edsched.core.wording import counted
from edsched.rostering.checker import contract, own_rules
from edsched.rostering.checker.lines import Line, doing, shifts_in
from edsched.rostering.tables.columns import OFF
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Demand, Nurse, Rule, Worked
from edsched.rostering.tables.schedule import read_schedule

WHOLE_WARD = "(whole ward)"
_SETTING_OF = {"weekly hours": "max_week_hours", "rest": "min_rest_hours"}
_TAKEN = (  # by the parts of the objective, and by the other figures of a result
    *("fairness", "under_cover", "over_cover", "wishes", "hours", "mix", "highest_load"),
    *("lowest_load", "unmet", "changes", "objective", "bound", "gap", "status", "seconds"),
    *("method", "rules", "nurse"),
)

Lines = Mapping[str, Line]
Costs = dict[str, dict[str, Fraction]]  # by part of the objective, and by nurse


def check(ward: Ward, schedule: Schedule, *, partial: bool = False) -> Verdict:
    """Every broken rule in words, and the objective with its ``breakdown``.

    ``schedule`` is a DataFrame or a file with the columns nurse, day and shift, or a grid of nurses
    by days. With ``partial``, a shift that lacks nurses, or whom a rule asks for, is unmet.
    """
    worked = read_schedule(ward, schedule)
    lines, gaps = _lines(ward, worked), list(_gaps(ward, worked))
    violations, unmet = list(_dates(ward, worked)), {}
    for need, short, sentence in gaps:
        if (need.under_cost if short > 0 else need.over_cost) is not None:
            continue
        if partial and short > 0:
            unmet[sentence] = short
        else:
            violations.append(Violation("cover", sentence))
    for nurse in ward.nurses:
        violations += contract.broken(ward, nurse, lines[nurse.name])
    violations += _requests(ward, lines)
    defaults = ward.defaults(_SETTING_OF.get(violation.rule, "") for violation in violations)
    for rule in (rule for rule in ward.rules if rule.cost is None):
        for miss in own_rules.misses(ward, rule, lines):
            if partial and miss.is_lack:
                unmet[f"{rule.name}: {miss.message}"] = miss.units
            else:
                violations.append(Violation(rule.name, miss.message))
    highest, lowest = _extremes(ward, lines)
    costs = _costs(ward, lines, gaps, highest - lowest)
    totals = {part: sum(by_nurse.values(), Fraction(0)) for part, by_nurse in costs.items()}
    measures = {"highest_load": highest, "lowest_load": lowest} if ward.fairness_weight else {}
    measures |= totals if {*totals} - {"fairness"} else {}
    return Verdict(
        objective=float(sum(totals.values())),
        violations=tuple(violations),
        measures={name: float(value) for name, value in measures.items()}
        | ({"unmet": sum(unmet.values())} if partial else {}),
        unmet=tuple(unmet),
        breakdown=_table(costs, lines),
        notes=(*worked.notes, *defaults, *_remarks(ward, lines)),
    )


def breakdown_of(ward: Ward, worked: list[Worked]) -> pd.DataFrame:
    """The ``breakdown`` of `check`, without the time that the rules take."""
    highest, lowest = _extremes(ward, lines := _lines(ward, worked))
    return _table(_costs(ward, lines, list(_gaps(ward, worked)), highest - lowest), lines)


def _extremes(ward: Ward, lines: Mapping[str, Line]) -> tuple[Fraction, Fraction]:
    compared = [_load(ward, n, lines[n.name]) for n in ward.nurses if n.name in ward.rates]
    return max(compared, default=Fraction(0)), min(compared, default=Fraction(0))


def _table(costs: Costs, nurses: Iterable[str]) -> pd.DataFrame:
    return pd.DataFrame(costs, [*nurses, WHOLE_WARD], dtype=float).fillna(0.0).rename_axis("nurse")


def loads(ward: Ward, schedule: Schedule) -> pd.DataFrame:
    """A row for each nurse: ``load``, with what the history adds, then how many of each shift."""
    lines = _lines(ward, read_schedule(ward, schedule))
    rows = []
    for nurse in ward.nurses:
        counts, load = _counts(lines[nurse.name]), _load(ward, nurse, lines[nurse.name])
        rows.append([float(load), *(counts[shift.name] for shift in ward.shifts)])
    index = pd.Index([nurse.name for nurse in ward.nurses], name="nurse")
    return pd.DataFrame(rows, index, ["load", *(shift.name for shift in ward.shifts)])


def part_of(rule: Rule) -> str:
    """What the breakdown calls a rule with a cost."""
    return rule.name + " (rule)" * (rule.name in _TAKEN)


def has_any(ward: Ward, shifts: Sequence[str], named: str) -> bool:
    """Whether a day's shifts have what a request or a wish names."""
    return not ward.meant_by(named).isdisjoint(shifts or [OFF])


def _lines(ward: Ward, worked: list[Worked]) -> Lines:
    lines: dict[str, dict[date, list[str]]] = {
        nurse.name: {day: [] for day in ward.dates} for nurse in ward.nurses
    }
    for nurse, day, shift in worked:
        if day in lines[nurse]:
            lines[nurse][day].append(shift)
    return lines


def _counts(line: Line) -> Counter[str]:
    return Counter(shift for _, shift in shifts_in(line))


def _penalties(ward: Ward, line: Line) -> Fraction:
    return sum((ward.need(day, shift).penalty for day, shift in shifts_in(line)), Fraction(0))


def _load(ward: Ward, nurse: Nurse, line: Line) -> Fraction:
    penalties = ward.carried[nurse.name] + _penalties(ward, line)
    return penalties / ward.rates.get(nurse.name, nurse.rate)


def _dates(ward: Ward, worked: list[Worked]) -> Iterator[Violation]:
    first, last = ward.dates[0], ward.dates[-1]
    span = f"The roster is from {ward.day_name(first)} to {ward.day_name(last)}."
    for nurse, day, shift in worked:
        if not first <= day <= last:
            yield Violation("dates", f"{nurse} works {shift} on {ward.day_name(day)}. {span}")


def _gaps(ward: Ward, worked: list[Worked]) -> Iterator[tuple[Demand, int, str]]:
    """How many nurses each shift is short, where that is not 0."""
    staffed = Counter(
        (d, s) for nurse, d, s in set(worked) if nurse not in ward.extra.get((d, s), ())
    )
    for day in ward.dates:
        for shift in ward.shifts:
            has, need = staffed[day, shift.name], ward.need(day, shift.name)
            if has != need.required:
                where = f"{shift.name} on {ward.day_name(day)}"
                sentence = f"{where} has {counted(has, 'nurse')} and needs {need.required}."
                yield need, need.required - has, sentence


def _requests(ward: Ward, lines: Lines) -> Iterator[Violation]:
    found = []
    for request in ward.requests:
        line, named = lines[request.nurse], request.shift.replace("|", " or ")
        wish = "to be off" if named == OFF else f"for {named}"
        wish = f"asked {f'not to have {named}' if request.is_against else wish}"
        rule, wish = ("leave", "is on leave") if request.is_leave else ("request", wish)
        wish = "is sick" if request.is_sick else wish
        for day in ward.dates_of(request.day):
            if has_any(ward, line[day], request.shift) == request.is_against:
                found.append(
                    Violation(rule, f"{request.nurse} {doing(ward, line, day)}, and {wish}.")
                )
    return iter(dict.fromkeys(found))


def _remarks(ward: Ward, lines: Lines) -> list[str]:
    """What keeps the rules, and may yet be unwelcome."""
    free = {(n, d) for n, d, shift in ward.dated_requests if shift == OFF} - ward.away.keys()
    cut_short = [
        f"{nurse} {works} a day that they asked to have off."
        for nurse, line in lines.items()
        for day, works in contract.past_midnight(ward, line)
        if (nurse, day) in free
    ]
    more = f" That happens {len(cut_short)} times in all." if cut_short[1:] else ""
    return [first + more for first in cut_short[:1]]


def _costs(
    ward: Ward, lines: Lines, gaps: list[tuple[Demand, int, str]], spread: Fraction
) -> Costs:
    """Only the parts that the ward has."""
    costs = {"fairness": _fairness(ward, lines, spread)}
    for rule, cost, sign in (("under_cover", "under_cost", 1), ("over_cover", "over_cost", -1)):
        if any(getattr(source, cost) is not None for source in (ward, *ward.demand)):
            paid = ((getattr(need, cost) or 0) * max(0, sign * short) for need, short, _ in gaps)
            costs[rule] = {WHOLE_WARD: Fraction(sum(paid))}
    costs |= {
        "wishes": _wishes(ward, lines),
        "hours": _hours(ward, lines),
        "mix": _mix(ward, lines),
    }
    return {part: by_nurse for part, by_nurse in costs.items() if by_nurse} | _rules(ward, lines)


def _fairness(ward: Ward, lines: Lines, spread: Fraction) -> dict[str, Fraction]:
    """The spread, and the whole load that the roster gives to a nurse of whom nothing is due."""
    if not ward.fairness_weight:
        return {}
    uneven = {WHOLE_WARD: spread}
    for nurse in (nurse for nurse in ward.nurses if nurse.name not in ward.rates):
        uneven[nurse.name] = _penalties(ward, lines[nurse.name]) / nurse.rate
    return {name: ward.fairness_weight * load for name, load in uneven.items()}


def _rules(ward: Ward, lines: Lines) -> Costs:
    costs: Costs = {}
    for rule in ward.rules:
        if rule.cost is not None:
            paid = costs.setdefault(part_of(rule), dict.fromkeys([*lines, WHOLE_WARD], Fraction(0)))
            for miss in own_rules.misses(ward, rule, lines):
                paid[miss.nurse or WHOLE_WARD] += rule.cost * miss.units
    return costs


def _wishes(ward: Ward, lines: Lines) -> dict[str, Fraction]:
    costs = {wish.nurse: Fraction(0) for wish in ward.wishes}
    for wish in ward.wishes:
        for day in ward.dates_of(wish.day):
            if has_any(ward, lines[wish.nurse][day], wish.shift) != wish.is_for:
                costs[wish.nurse] += wish.weight
    return costs


def _hours(ward: Ward, lines: Lines) -> dict[str, Fraction]:
    costs = {}
    for nurse, own in ward.contracts.items():
        if own.target_week_hours is not None:
            target = round(60 * own.target_week_hours * ward.days / 7)
            missed = abs(contract.minutes_in(ward, lines[nurse]) - target)
            costs[nurse] = ward.hours_weight * missed / 60
    return costs


def _mix(ward: Ward, lines: Lines) -> dict[str, Fraction]:
    """Shifts by which a nurse misses their share of each, rounded either way."""
    if not ward.mix_weight:
        return {}
    costs, counts = dict.fromkeys(lines, Fraction(0)), {n: _counts(x) for n, x in lines.items()}
    for shift in ward.shifts:
        able = ward.sharing(shift)
        needed = sum(ward.need(day, shift.name).required for day in ward.dates)
        for nurse, rate in able.items():
            share, has = needed * rate / sum(able.values()), counts[nurse][shift.name]
            costs[nurse] += ward.mix_weight * max(
                0, math.floor(share) - has, has - math.ceil(share)
            )
    return costs

"""The verdict on a roster: which rules it breaks, and what it costs.

Requests and costs are worked out here. ``cover``, ``contract`` and ``own_rules`` have the rest.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction

import pandas as pd

from edsched.core.reading.schedules import Schedule
from edsched.core.result import Verdict, Violation
from edsched.rostering.check import contract, cover, own_rules, periods
from edsched.rostering.check.cover import Gap
from edsched.rostering.check.periods import NurseSchedule, Schedules, doing, shifts_in
from edsched.rostering.tables.columns import OFF
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Rule, Wish, Worked
from edsched.rostering.tables.schedule import read_schedule

WHOLE_WARD = "(whole ward)"
_SETTING_OF = {"weekly hours": "max_week_hours", "rest": "min_rest_hours"}
_TAKEN = (  # the names that the parts of the objective, and a result's other figures, already have
    *("fairness", "under_cover", "over_cover", "wishes", "hours", "mix", "highest_load"),
    *("lowest_load", "unmet", "changes", "objective", "bound", "gap", "status", "seconds"),
    *("method", "rules", "nurse"),
)

Costs = dict[str, dict[str, Fraction]]  # by part of the objective, and by nurse


def check(ward: Ward, schedule: Schedule, *, partial: bool = False) -> Verdict:
    """Check a roster against every rule of the ward, and work out its objective.

    Parameters
    ----------
    ward : Ward
        The ward, from `read`, `example` or `generate`.
    schedule : pandas.DataFrame or path
        A table or a file with the columns nurse, day, shift and perhaps skill. It may also be a
        grid of nurses by days, or of days by shifts with names in the cells.
    partial : bool
        Count a shift that lacks nurses, or lacks someone whom a rule asks for, as unmet demand
        and not as a broken rule.

    Returns
    -------
    Verdict
        ``ok``, each of the ``violations`` in words, the ``objective``, and its ``breakdown`` by
        nurse and by part.

    Raises
    ------
    InputError
        If the schedule cannot be read, or names a nurse or a shift that the ward lacks.

    Examples
    --------
    >>> import pandas as pd
    >>> from edsched import rostering
    >>> roster = pd.DataFrame({"nurse": ["N01"], "day": ["2027-01-04"], "shift": ["DS"]})
    >>> verdict = rostering.check(rostering.example("problem-1"), roster)
    >>> verdict.ok, verdict.violations[0].rule
    (False, 'cover')
    """
    worked = read_schedule(ward, schedule)
    schedules = periods.by_nurse(ward, worked)
    gaps = list(cover.gaps(ward, worked))
    violations = [*_dates(ward, worked), *cover.unskilled(ward, worked)]
    unmet = {}
    for gap in (gap for gap in gaps if not gap.is_allowed):
        if partial and gap.short > 0:
            unmet[gap.in_words(ward)] = gap.need.firm - gap.has
        else:
            violations.append(Violation("cover", gap.in_words(ward)))
    for nurse in ward.nurses:
        violations += contract.broken(ward, nurse, schedules[nurse.name])
    violations += dict.fromkeys(_requests(ward, schedules))  # two rows may ask the same
    defaults = ward.defaults(_SETTING_OF.get(violation.rule, "") for violation in violations)
    for rule in (rule for rule in ward.rules if rule.cost is None):
        for miss in own_rules.misses(ward, rule, schedules):
            if partial and miss.is_lack:
                unmet[f"{rule.name}: {miss.message}"] = miss.units
            else:
                violations.append(Violation(rule.name, miss.message))

    lowest, highest = _extreme_loads(ward, schedules)
    costs = _costs(ward, schedules, gaps, highest - lowest)
    totals = {part: sum(by_nurse.values()) for part, by_nurse in costs.items()}
    measures: dict[str, float] = {}
    if ward.fairness_weight:
        measures.update(highest_load=float(highest), lowest_load=float(lowest))
    if any(part != "fairness" for part in totals):
        measures.update({part: float(total) for part, total in totals.items()})
    if partial:
        measures["unmet"] = sum(unmet.values())
    return Verdict(
        objective=float(sum(totals.values())),
        violations=tuple(violations),
        measures=measures,
        unmet=tuple(unmet),
        breakdown=_table(costs, schedules),
        notes=(
            *worked.notes,
            *defaults,
            *_remarks(ward, schedules),
            *cover.unfilled_by_date(ward, gaps, partial),
        ),
    )


def breakdown_of(ward: Ward, worked: list[Worked]) -> pd.DataFrame:
    """Return the ``breakdown`` of `check`, without taking the time to check the rules."""
    schedules = periods.by_nurse(ward, worked)
    lowest, highest = _extreme_loads(ward, schedules)
    gaps = list(cover.gaps(ward, worked))
    return _table(_costs(ward, schedules, gaps, highest - lowest), schedules)


def _table(costs: Costs, nurses: Schedules) -> pd.DataFrame:
    return pd.DataFrame(costs, [*nurses, WHOLE_WARD], dtype=float).fillna(0.0).rename_axis("nurse")


def loads(ward: Ward, schedule: Schedule) -> pd.DataFrame:
    """Each nurse's load, and how many of each shift they work.

    Parameters
    ----------
    ward : Ward
        The ward that the roster is for.
    schedule : pandas.DataFrame or path
        The roster, in any form that `check` takes.

    Returns
    -------
    pandas.DataFrame
        A row for each nurse. ``load`` is their penalties, with those of the history, divided by
        their rate. A column for each shift follows.

    Raises
    ------
    InputError
        If the schedule cannot be read.

    Examples
    --------
    >>> import pandas as pd
    >>> from edsched import rostering
    >>> roster = pd.DataFrame({"nurse": ["N01"], "day": ["2027-01-04"], "shift": ["DS"]})
    >>> int(rostering.loads(rostering.example("problem-1"), roster).loc["N01", "DS"])
    1
    """
    schedules = periods.by_nurse(ward, read_schedule(ward, schedule))
    rows = []
    for nurse, own in schedules.items():
        counts = Counter(shift for _, shift in shifts_in(own))
        rows.append([float(_load(ward, nurse, own)), *(counts[name] for name in ward.shift_named)])
    return pd.DataFrame(rows, pd.Index(schedules, name="nurse"), ["load", *ward.shift_named])


def part_of(rule: Rule) -> str:
    """Return what the breakdown calls a rule with a cost."""
    return f"{rule.name} (rule)" if rule.name in _TAKEN else rule.name


def refused_wishes(ward: Ward, schedules: Schedules) -> Iterator[tuple[Wish, date]]:
    for wish in ward.wishes:
        for day in ward.dates_of(wish.day):
            if _has_any(ward, schedules[wish.nurse][day], wish.shift) != wish.is_for:
                yield wish, day


def _has_any(ward: Ward, shifts: Sequence[str], named: str) -> bool:
    """Whether a day's shifts have what a request or a wish names."""
    return not ward.meant_by(named).isdisjoint(shifts or [OFF])


def _penalties(ward: Ward, schedule: NurseSchedule) -> Fraction:
    return sum((ward.need(day, shift).penalty for day, shift in shifts_in(schedule)), Fraction(0))


def _load(ward: Ward, nurse: str, schedule: NurseSchedule) -> Fraction:
    return (ward.carried[nurse] + _penalties(ward, schedule)) / ward.load_rates[nurse]


def _extreme_loads(ward: Ward, schedules: Schedules) -> tuple[Fraction, Fraction]:
    """Return the lowest and the highest load, among the nurses of whom any work is due."""
    compared = [_load(ward, nurse, schedules[nurse]) for nurse in ward.rates] or [Fraction(0)]
    return min(compared), max(compared)


def _dates(ward: Ward, worked: list[Worked]) -> Iterator[Violation]:
    first, last = ward.dates[0], ward.dates[-1]
    span = f"The roster is from {ward.day_name(first)} to {ward.day_name(last)}."
    for nurse, day, shift, _ in worked:
        if not first <= day <= last:
            yield Violation("dates", f"{nurse} works {shift} on {ward.day_name(day)}. {span}")


def _requests(ward: Ward, schedules: Schedules) -> Iterator[Violation]:
    for request in ward.requests:
        schedule = schedules[request.nurse]
        for day in ward.dates_of(request.day):
            if _has_any(ward, schedule[day], request.shift) == request.is_against:
                problem = f"{request.nurse} {doing(ward, schedule, day)}, and {request.in_words()}."
                yield Violation("leave" if request.is_leave else "request", problem)


def _remarks(ward: Ward, schedules: Schedules) -> list[str]:
    """Note a night that runs into a day off. It keeps the rules, and may yet be unwelcome."""
    cut_short = [
        f"{nurse} {works} a day that they asked to have off."
        for nurse, schedule in schedules.items()
        for day, works in contract.past_midnight(ward, schedule)
        if (nurse, day) in ward.asked_off and (nurse, day) not in ward.away
    ]
    if len(cut_short) > 1:
        return [f"{cut_short[0]} That happens {len(cut_short)} times in all."]
    return cut_short


def _costs(ward: Ward, schedules: Schedules, gaps: list[Gap], spread: Fraction) -> Costs:
    """Work out each part of the objective that the ward has."""
    costs = {"fairness": _fairness(ward, schedules, spread)}
    for part, price, sign in (("under_cover", "under_cost", 1), ("over_cover", "over_cost", -1)):
        if any(getattr(source, price) is not None for source in (ward, *ward.demand)):
            paid = ((getattr(gap.need, price) or 0) * max(0, sign * gap.short) for gap in gaps)
            costs[part] = {WHOLE_WARD: Fraction(sum(paid))}
    costs["wishes"] = {wish.nurse: Fraction(0) for wish in ward.wishes}
    for wish, _ in refused_wishes(ward, schedules):
        costs["wishes"][wish.nurse] += wish.weight
    costs["hours"] = _hours(ward, schedules)
    costs["mix"] = _mix(ward, schedules) if ward.mix_weight else {}
    for rule in ward.rules:
        if rule.cost is not None:
            nothing = dict.fromkeys([*schedules, WHOLE_WARD], Fraction(0))
            by_nurse = costs.setdefault(part_of(rule), nothing)
            for miss in own_rules.misses(ward, rule, schedules):
                by_nurse[miss.nurse or WHOLE_WARD] += rule.cost * miss.units
    return {part: by_nurse for part, by_nurse in costs.items() if by_nurse}


def _fairness(ward: Ward, schedules: Schedules, spread: Fraction) -> dict[str, Fraction]:
    """Charge for the spread, and for all the load of a nurse of whom nothing is due."""
    uneven = {WHOLE_WARD: spread}
    for nurse in ward.nurses:
        if nurse.name not in ward.rates:
            uneven[nurse.name] = _penalties(ward, schedules[nurse.name]) / nurse.rate
    weight = ward.fairness_weight
    return {name: weight * load for name, load in uneven.items()} if weight else {}


def _hours(ward: Ward, schedules: Schedules) -> dict[str, Fraction]:
    costs = {}
    for nurse, target in ward.targets.items():
        missed = abs(periods.minutes_in(ward, schedules[nurse]) - target)
        costs[nurse] = ward.hours_weight * missed / 60
    return costs


def _mix(ward: Ward, schedules: Schedules) -> dict[str, Fraction]:
    """Charge for each shift by which a nurse misses their share, rounded either way."""
    costs = dict.fromkeys(schedules, Fraction(0))
    for shift in ward.shifts:
        rates = ward.sharing(shift)
        needed = sum(ward.need(day, shift.name).required for day in ward.dates)
        for nurse, rate in rates.items():
            share = needed * rate / sum(rates.values())
            has = len(shifts_in(schedules[nurse], {shift.name}))
            missed = max(0, math.floor(share) - has, has - math.ceil(share))
            costs[nurse] += ward.mix_weight * missed
    return costs

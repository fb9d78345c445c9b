"""The verdict on a roster: cover, requests and costs, with the rules of the other files here."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from fractions import Fraction

import pandas as pd

from edsched.core.reading.schedules import Schedule
from edsched.core.result import Verdict, Violation
from edsched.core.wording import counted
from edsched.rostering.check import contract, own_rules
from edsched.rostering.check.periods import NurseSchedule, doing, shifts_in
from edsched.rostering.tables.columns import OFF
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Demand, Nurse, Request, Rule, Worked
from edsched.rostering.tables.schedule import read_schedule

WHOLE_WARD = "(whole ward)"
_SETTING_OF = {"weekly hours": "max_week_hours", "rest": "min_rest_hours"}
_TAKEN = (  # by the parts of the objective, and by the other figures of a result
    *("fairness", "under_cover", "over_cover", "wishes", "hours", "mix", "highest_load"),
    *("lowest_load", "unmet", "changes", "objective", "bound", "gap", "status", "seconds"),
    *("method", "rules", "nurse"),
)

Schedules = Mapping[str, NurseSchedule]
Costs = dict[str, dict[str, Fraction]]  # by part of the objective, and by nurse


def check(ward: Ward, schedule: Schedule, *, partial: bool = False) -> Verdict:
    """Check a roster against every rule of the ward, and work out its objective.

    Parameters
    ----------
    ward : Ward
        The ward, from `read`, `example` or `generate`.
    schedule : pandas.DataFrame or path
        A table or a file with the columns nurse, day and shift, or a grid of nurses by days.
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
    schedules = _by_nurse(ward, worked)
    gaps = list(_gaps(ward, worked))
    violations = list(_dates(ward, worked))
    unmet = {}
    for need, short, sentence in gaps:
        price = need.under_cost if short > 0 else need.over_cost
        if price is not None:
            continue
        if partial and short > 0:
            unmet[sentence] = short
        else:
            violations.append(Violation("cover", sentence))
    for nurse in ward.nurses:
        violations += contract.broken(ward, nurse, schedules[nurse.name])
    violations += _requests(ward, schedules)
    defaults = ward.defaults(_SETTING_OF.get(violation.rule, "") for violation in violations)
    for rule in (rule for rule in ward.rules if rule.cost is None):
        for miss in own_rules.misses(ward, rule, schedules):
            if partial and miss.is_lack:
                unmet[f"{rule.name}: {miss.message}"] = miss.units
            else:
                violations.append(Violation(rule.name, miss.message))

    highest, lowest = _extremes(ward, schedules)
    costs = _costs(ward, schedules, gaps, highest - lowest)
    totals = {part: sum(by_nurse.values(), Fraction(0)) for part, by_nurse in costs.items()}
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
        notes=(*worked.notes, *defaults, *_remarks(ward, schedules)),
    )


def breakdown_of(ward: Ward, worked: list[Worked]) -> pd.DataFrame:
    """The ``breakdown`` of `check`, without the time that the rules take."""
    schedules = _by_nurse(ward, worked)
    highest, lowest = _extremes(ward, schedules)
    return _table(_costs(ward, schedules, list(_gaps(ward, worked)), highest - lowest), schedules)


def _extremes(ward: Ward, schedules: Mapping[str, NurseSchedule]) -> tuple[Fraction, Fraction]:
    compared = [_load(ward, n, schedules[n.name]) for n in ward.nurses if n.name in ward.rates]
    return max(compared, default=Fraction(0)), min(compared, default=Fraction(0))


def _table(costs: Costs, nurses: Iterable[str]) -> pd.DataFrame:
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
    schedules = _by_nurse(ward, read_schedule(ward, schedule))
    rows = []
    for nurse in ward.nurses:
        counts, load = _counts(schedules[nurse.name]), _load(ward, nurse, schedules[nurse.name])
        rows.append([float(load), *(counts[shift.name] for shift in ward.shifts)])
    index = pd.Index([nurse.name for nurse in ward.nurses], name="nurse")
    return pd.DataFrame(rows, index, ["load", *(shift.name for shift in ward.shifts)])


def part_of(rule: Rule) -> str:
    """What the breakdown calls a rule with a cost."""
    return f"{rule.name} (rule)" if rule.name in _TAKEN else rule.name


def has_any(ward: Ward, shifts: Sequence[str], named: str) -> bool:
    """Whether a day's shifts have what a request or a wish names."""
    return not ward.meant_by(named).isdisjoint(shifts or [OFF])


def _by_nurse(ward: Ward, worked: list[Worked]) -> Schedules:
    schedules: dict[str, dict[date, list[str]]] = {
        nurse.name: {day: [] for day in ward.dates} for nurse in ward.nurses
    }
    for nurse, day, shift in worked:
        if day in schedules[nurse]:
            schedules[nurse][day].append(shift)
    return schedules


def _counts(schedule: NurseSchedule) -> Counter[str]:
    return Counter(shift for _, shift in shifts_in(schedule))


def _penalties(ward: Ward, schedule: NurseSchedule) -> Fraction:
    return sum((ward.need(day, shift).penalty for day, shift in shifts_in(schedule)), Fraction(0))


def _load(ward: Ward, nurse: Nurse, schedule: NurseSchedule) -> Fraction:
    penalties = ward.carried[nurse.name] + _penalties(ward, schedule)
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


def _requests(ward: Ward, schedules: Schedules) -> Iterator[Violation]:
    found = []
    for request in ward.requests:
        schedule = schedules[request.nurse]
        rule = "leave" if request.is_leave else "request"
        wish = _in_words(request)
        for day in ward.dates_of(request.day):
            if has_any(ward, schedule[day], request.shift) == request.is_against:
                found.append(
                    Violation(rule, f"{request.nurse} {doing(ward, schedule, day)}, and {wish}.")
                )
    return iter(dict.fromkeys(found))


def _in_words(request: Request) -> str:
    named = request.shift.replace("|", " or ")
    if request.is_sick:
        return "is sick"
    if request.is_leave:
        return "is on leave"
    if request.is_against:
        return f"asked not to have {named}"
    return "asked to be off" if named == OFF else f"asked for {named}"


def _remarks(ward: Ward, schedules: Schedules) -> list[str]:
    """What keeps the rules, and may yet be unwelcome."""
    free = {(n, d) for n, d, shift in ward.dated_requests if shift == OFF} - ward.away.keys()
    cut_short = [
        f"{nurse} {works} a day that they asked to have off."
        for nurse, schedule in schedules.items()
        for day, works in contract.past_midnight(ward, schedule)
        if (nurse, day) in free
    ]
    more = f" That happens {len(cut_short)} times in all." if cut_short[1:] else ""
    return [first + more for first in cut_short[:1]]


def _costs(
    ward: Ward, schedules: Schedules, gaps: list[tuple[Demand, int, str]], spread: Fraction
) -> Costs:
    """Only the parts that the ward has."""
    costs = {"fairness": _fairness(ward, schedules, spread)}
    for rule, cost, sign in (("under_cover", "under_cost", 1), ("over_cover", "over_cost", -1)):
        if any(getattr(source, cost) is not None for source in (ward, *ward.demand)):
            paid = ((getattr(need, cost) or 0) * max(0, sign * short) for need, short, _ in gaps)
            costs[rule] = {WHOLE_WARD: Fraction(sum(paid))}
    costs["wishes"] = _wishes(ward, schedules)
    costs["hours"] = _hours(ward, schedules)
    costs["mix"] = _mix(ward, schedules)
    costs.update(_rules(ward, schedules))
    return {part: by_nurse for part, by_nurse in costs.items() if by_nurse}


def _fairness(ward: Ward, schedules: Schedules, spread: Fraction) -> dict[str, Fraction]:
    """The spread, and the whole load that the roster gives to a nurse of whom nothing is due."""
    if not ward.fairness_weight:
        return {}
    uneven = {WHOLE_WARD: spread}
    for nurse in (nurse for nurse in ward.nurses if nurse.name not in ward.rates):
        uneven[nurse.name] = _penalties(ward, schedules[nurse.name]) / nurse.rate
    return {name: ward.fairness_weight * load for name, load in uneven.items()}


def _rules(ward: Ward, schedules: Schedules) -> Costs:
    costs: Costs = {}
    for rule in ward.rules:
        if rule.cost is not None:
            paid = costs.setdefault(
                part_of(rule), dict.fromkeys([*schedules, WHOLE_WARD], Fraction(0))
            )
            for miss in own_rules.misses(ward, rule, schedules):
                paid[miss.nurse or WHOLE_WARD] += rule.cost * miss.units
    return costs


def _wishes(ward: Ward, schedules: Schedules) -> dict[str, Fraction]:
    costs = {wish.nurse: Fraction(0) for wish in ward.wishes}
    for wish in ward.wishes:
        for day in ward.dates_of(wish.day):
            if has_any(ward, schedules[wish.nurse][day], wish.shift) != wish.is_for:
                costs[wish.nurse] += wish.weight
    return costs


def _hours(ward: Ward, schedules: Schedules) -> dict[str, Fraction]:
    costs = {}
    for nurse, own in ward.contracts.items():
        if own.target_week_hours is not None:
            target = round(60 * own.target_week_hours * ward.days / 7)
            missed = abs(contract.minutes_in(ward, schedules[nurse]) - target)
            costs[nurse] = ward.hours_weight * missed / 60
    return costs


def _mix(ward: Ward, schedules: Schedules) -> dict[str, Fraction]:
    """Shifts by which a nurse misses their share of each, rounded either way."""
    if not ward.mix_weight:
        return {}
    costs, counts = (
        dict.fromkeys(schedules, Fraction(0)),
        {n: _counts(x) for n, x in schedules.items()},
    )
    for shift in ward.shifts:
        able = ward.sharing(shift)
        needed = sum(ward.need(day, shift.name).required for day in ward.dates)
        for nurse, rate in able.items():
            share, has = needed * rate / sum(able.values()), counts[nurse][shift.name]
            costs[nurse] += ward.mix_weight * max(
                0, math.floor(share) - has, has - math.ceil(share)
            )
    return costs

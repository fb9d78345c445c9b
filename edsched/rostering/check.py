"""Rules and objective, recomputed from a schedule table. It shares no code with the methods."""

import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

import pandas as pd

from edsched.core.errors import counted
from edsched.core.result import Verdict, Violation
from edsched.core.sources import FilePath
from edsched.rostering.check_line import Line, broken_rules, doing, minutes_in, without_a_break
from edsched.rostering.parts import OFF, Demand, Nurse, Worked
from edsched.rostering.schedule import read_schedule
from edsched.rostering.ward import Ward

WHOLE_WARD = "(whole ward)"
_SETTING_OF = {
    "same weekend shift": "weekend_rule",
    "rest after a weekend": "weekend_rule",
    "weekly hours": "max_week_hours",
    "weekly nights": "max_week_nights",
}


def check(ward: Ward, schedule: pd.DataFrame | FilePath, *, partial: bool = False) -> Verdict:
    """Every broken rule in words, and the objective with its ``breakdown``.

    ``schedule`` is a DataFrame or a file with the columns nurse, day and shift, or a grid of nurses
    by days. With ``partial``, a shift that may not be short of nurses, and is, is unmet demand.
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
        violations += broken_rules(ward, nurse, lines[nurse.name])
    violations += _requests(ward, lines)
    all_loads = [_load(ward, nurse, lines[nurse.name]) for nurse in ward.nurses]
    costs = _costs(ward, lines, gaps, max(all_loads) - min(all_loads))
    totals = {rule: sum(by_nurse.values(), Fraction(0)) for rule, by_nurse in costs.items()}
    measures = {"highest_load": max(all_loads), "lowest_load": min(all_loads)}
    measures = (measures if ward.fairness_weight else {}) | (
        totals if {*totals} - {"fairness"} else {}
    )
    breakdown = pd.DataFrame(costs, [*lines, WHOLE_WARD], dtype=float).fillna(0.0)
    return Verdict(
        objective=float(sum(totals.values())),
        violations=tuple(violations),
        measures={name: float(value) for name, value in measures.items()}
        | ({"unmet": sum(unmet.values())} if partial else {}),
        unmet=tuple(unmet),
        breakdown=breakdown.rename_axis("nurse"),
        notes=(
            *worked.notes,
            *ward.defaults(_SETTING_OF.get(violation.rule, "") for violation in violations),
            *_no_rest(ward, lines),
        ),
    )


def _no_rest(ward: Ward, lines: dict[str, Line]) -> list[str]:
    found = [pair for n in ward.nurses for pair in without_a_break(ward, n, lines[n.name])]
    more = f" That happens {len(found)} times in all." * (len(found) > 1)
    return [
        f"{pair}, with no rest between.{more} To rule it out, set min_rest_hours in settings."
        for pair in found[:1]
    ]


def loads(ward: Ward, schedule: pd.DataFrame | FilePath) -> pd.DataFrame:
    """A row for each nurse: ``load``, with what the history adds, then how many of each shift."""
    lines = _lines(ward, read_schedule(ward, schedule))
    rows = []
    for nurse in ward.nurses:
        counts, load = _counts(lines[nurse.name]), _load(ward, nurse, lines[nurse.name])
        rows.append([float(load), *(counts[shift.name] for shift in ward.shifts)])
    index = pd.Index([nurse.name for nurse in ward.nurses], name="nurse")
    return pd.DataFrame(rows, index, ["load", *(shift.name for shift in ward.shifts)])


def _lines(ward: Ward, worked: list[Worked]) -> dict[str, Line]:
    lines: dict[str, Line] = {n.name: {day: [] for day in ward.dates} for n in ward.nurses}
    for nurse, day, shift in worked:
        if day in lines[nurse]:
            lines[nurse][day].append(shift)
    return lines


def _counts(line: Line) -> Counter[str]:
    return Counter(shift for shifts in line.values() for shift in shifts)


def _load(ward: Ward, nurse: Nurse, line: Line) -> Fraction:
    penalties = sum(ward.need(day, shift).penalty for day in line for shift in line[day])
    return (ward.carried[nurse.name] + penalties) / nurse.rate


def _dates(ward: Ward, worked: list[Worked]) -> Iterator[Violation]:
    first, last = ward.dates[0], ward.dates[-1]
    span = f"The roster is from {ward.day_name(first)} to {ward.day_name(last)}."
    for nurse, day, shift in worked:
        if not first <= day <= last:
            yield Violation("dates", f"{nurse} works {shift} on {ward.day_name(day)}. {span}")


def _gaps(ward: Ward, worked: list[Worked]) -> Iterator[tuple[Demand, int, str]]:
    """How many nurses each shift is short, where that is not 0."""
    staffed = Counter((day, shift) for _, day, shift in set(worked))
    for day in ward.dates:
        for shift in ward.shifts:
            has, need = staffed[day, shift.name], ward.need(day, shift.name)
            if has != need.required:
                where = f"{shift.name} on {ward.day_name(day)}"
                sentence = f"{where} has {counted(has, 'nurse')} and needs {need.required}."
                yield need, need.required - has, sentence


def _requests(ward: Ward, lines: dict[str, Line]) -> Iterator[Violation]:
    for nurse, day, shift in ward.dated_requests:
        if shift not in (lines[nurse][day] or [OFF]):
            wish = "to be off" if shift == OFF else f"for {shift}"
            yield Violation(
                "request", f"{nurse} {doing(ward, lines[nurse], day)}, and asked {wish}."
            )


def _costs(
    ward: Ward, lines: dict[str, Line], gaps: list[tuple[Demand, int, str]], spread: Fraction
) -> dict[str, dict[str, Fraction]]:
    """By each part of the objective that the ward has, and by nurse."""
    costs = {
        "fairness": {WHOLE_WARD: ward.fairness_weight * spread} if ward.fairness_weight else {}
    }
    for rule, cost, sign in (("under_cover", "under_cost", 1), ("over_cover", "over_cost", -1)):
        if any(getattr(source, cost) is not None for source in (ward, *ward.demand)):
            paid = ((getattr(need, cost) or 0) * max(0, sign * short) for need, short, _ in gaps)
            costs[rule] = {WHOLE_WARD: Fraction(sum(paid))}
    costs |= {
        "wishes": _wishes(ward, lines),
        "hours": _hours(ward, lines),
        "mix": _mix(ward, lines),
    }
    return {rule: by_nurse for rule, by_nurse in costs.items() if by_nurse}


def _wishes(ward: Ward, lines: dict[str, Line]) -> dict[str, Fraction]:
    costs = {wish.nurse: Fraction(0) for wish in ward.wishes}
    for wish in ward.wishes:
        for day in ward.dates_of(wish.day):
            if (wish.shift in (lines[wish.nurse][day] or [OFF])) != wish.is_for:
                costs[wish.nurse] += wish.weight
    return costs


def _hours(ward: Ward, lines: dict[str, Line]) -> dict[str, Fraction]:
    costs = {}
    for nurse, contract in ward.contracts.items():
        if contract.target_week_hours is not None:
            target = round(60 * contract.target_week_hours * ward.days / 7)
            costs[nurse] = ward.hours_weight * abs(minutes_in(ward, lines[nurse]) - target) / 60
    return costs


def _mix(ward: Ward, lines: dict[str, Line]) -> dict[str, Fraction]:
    """Shifts by which a nurse misses their share of each kind, rounded either way."""
    if not ward.mix_weight:
        return {}
    costs, counts = dict.fromkeys(lines, Fraction(0)), {n: _counts(x) for n, x in lines.items()}
    for shift in ward.shifts:
        able = [
            nurse
            for nurse in ward.nurses
            if {*shift.skills} <= {*nurse.skills}
            and (shift.name, 0) not in ward.contracts[nurse.name].max_shifts
        ]
        needed = sum(ward.need(day, shift.name).required for day in ward.dates)
        for nurse in able:
            share = needed * nurse.rate / sum(other.rate for other in able)
            has = counts[nurse.name][shift.name]
            missed = max(0, math.floor(share) - has, has - math.ceil(share))
            costs[nurse.name] += ward.mix_weight * missed
    return costs

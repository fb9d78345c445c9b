"""Repairing a roster part of the way through, as after a sick call.

1. The shifts that have started become fixed, and what it is too late to mend is no longer required.
2. CP-SAT minimizes several goals in turn: gaps first, then changes, and then the objective.
3. The checker judges the result, and the notes list every change.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from edsched.core import clock
from edsched.core.errors import InputError
from edsched.core.reading import datetimes
from edsched.core.reading.schedules import Noted, Schedule
from edsched.core.reading.sources import as_text
from edsched.core.result import Result, Verdict
from edsched.core.solving import cpsat
from edsched.core.solving.final_check import checked_result
from edsched.core.solving.run import Run
from edsched.core.wording import counted
from edsched.rostering.check import check
from edsched.rostering.cp import RosterModel
from edsched.rostering.diagnosis import conflicts, counting
from edsched.rostering.diagnosis.next_roster import look_at_the_end
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.cells import Cells, Roster
from edsched.rostering.engine.forms import PLENTY, WHO, Sum, Term, weights
from edsched.rostering.tables.instance import Ward
from edsched.rostering.tables.rows import Post
from edsched.rostering.tables.schedule import numbered_day, read_schedule

_A_MONTH = 31 * clock.DAY


def repair(ward: Ward, run: Run, keep: Schedule, now: object, partial: bool) -> Result:
    cells, minute = Cells(ward), _minute(ward, now)
    old = _kept(cells, keep, minute)
    if minute < -_A_MONTH:  # more likely a slip in the year than so early a repair
        run.notes.append(f"{as_text(now)} is long before the roster, so no shift is held.")
    gone_by = minute // clock.DAY if partial else 0
    run.restrict_to("repair with as few gaps and changes")
    with run:
        with run.building():
            data = Arrays(ward)
        sums = [*_still_to_keep(data, gone_by), *_started(data, old, minute)]
        sums = [one for one in sums if not _is_worked_into_leave(data, one, old, minute)]
        data.sums, hoped_for = _without_sick_nurses_least_hours(data, sums)
        run.count_in(data.point, data.value_error)
        reasons = [] if partial else counting.on_one_day(data)
        if reasons:
            run.refute(*reasons)
        else:
            _change_the_least(data, old, hoped_for, run, partial)
    if run.solution is not None and run.method == "auto":
        look_at_the_end(data, run.outcome, run)
    if run.infeasible:
        run.notes += _hints(ward, partial)
    result = checked_result(
        run, run.outcome, cells.table, lambda roster: _verdict(ward, roster, partial, minute)
    )
    if run.solution is None:
        return result
    changes = int((run.solution != old).sum())
    return replace(result, measures=result.measures | {"changes": changes})


def _still_to_keep(data: Arrays, gone_by: int) -> Iterator[Sum]:
    """What was broken on days that have gone by cannot be mended. Only its price is left."""
    for one in data.sums:
        if one.stop > gone_by or one.is_total or (one.needs_staff and one.least < 0):
            yield one
        else:
            least = one.least if one.under is not None or one.needs_staff else -PLENTY
            yield one._replace(least=least, most=PLENTY if one.over is None else one.most)


def _is_worked_into_leave(data: Arrays, one: Sum, old: Roster, minute: int) -> bool:
    """A sick call may come during the night that runs into its day, or after it."""
    if one.kind != "eve_of_leave":
        return False
    day = one.terms[0].day
    shifts = (data.ward.shift_named[name] for name in data.duties[old[one.nurses[0], day]])
    return any(s.end > clock.DAY and clock.DAY * day + s.start < minute for s in shifts)


def _without_sick_nurses_least_hours(data: Arrays, sums: list[Sum]) -> tuple[list[Sum], list[Sum]]:
    """Split off sick nurses' least hours, which become a goal. A long shift that is lost may be
    more than a sick day takes off those hours, and too late to make up."""
    sick = {nurse for nurse, _ in data.sick}
    firm, hoped_for = [], []
    for one in sums:
        if one.kind == "least_hours":
            hoped_for += [one._replace(nurses=(n,)) for n in one.nurses if n in sick]
            one = one._replace(nurses=tuple(n for n in one.nurses if n not in sick))
        if one.nurses:
            firm.append(one)
    return firm, hoped_for


def _verdict(ward: Ward, schedule: pd.DataFrame, partial: bool, minute: int) -> Verdict:
    """Check the roster, with a note in place of each violation that it is too late to mend."""
    worked = read_schedule(ward, schedule)
    verdict = check(ward, worked, partial=partial)
    if verdict.ok:
        return verdict
    started = Noted(row for row in worked if _start(ward, row.day, row.shift) < minute)
    past = [v for v in check(ward, started).violations if v.rule == "leave"]
    if partial and minute >= clock.DAY:
        past += check(replace(ward, days=minute // clock.DAY), worked).violations
    sick = tuple(f"{nurse} works " for nurse, _ in ward.sick)
    notes, violations = list(verdict.notes), []
    for violation in verdict.violations:
        if violation in past:
            notes.append(f"Broken before now, {violation}")
        elif violation.rule == "least hours" and violation.message.startswith(sick):
            notes.append(f"Not made up after a sick day, {violation}")
        else:
            violations.append(violation)
    return replace(verdict, violations=(*violations,), notes=(*notes,))


def _start(ward: Ward, day: date, shift: str) -> int:
    """Return a shift's start, in minutes since the roster's first midnight."""
    return (day - ward.first_day).days * clock.DAY + ward.shift_named[shift].start


def _kept(data: Cells, keep: Schedule, minute: int) -> Roster:
    """Read the roster that is to be repaired."""
    ward = data.ward
    duties = [sorted(duty) for duty in ward.duties]
    worked = read_schedule(ward, keep, ward.first_day + timedelta(minute // clock.DAY))
    outside = [row for row in worked if not ward.dates_of(row.day)]
    if outside:
        raise InputError(f"keep: {ward.day_name(outside[0].day)} is not a day of this roster.")
    seen: dict[tuple[str, date], list[str]] = {}
    for nurse, day, shift, skill in worked:
        if Post(shift, skill) not in ward.posts_of[shift]:
            raise InputError(f"keep: no row of demand asks for {Post(shift, skill)}.")
        seen[nurse, day] = sorted([*seen.get((nurse, day), ()), shift])
        if seen[nurse, day] not in duties:
            raise InputError(f"keep: {nurse} has two shifts on {ward.day_name(day)}.")
    return data.plan_of(worked)


def _started(data: Arrays, old: Roster, minute: int) -> Iterator[Sum]:
    """Of the shifts that have started, each nurse has those that they had, and no other. A sick
    call may come after its shift has started."""
    starts = np.array([data.ward.shift_named[post.shift].start for post in data.ward.posts])
    for day in range(min(data.days, minute // clock.DAY + 1)):
        begun = data.fills[:, 1:] & (clock.DAY * day + starts < minute)  # by value and post
        for nurse in data.everyone if begun.any() else ():
            had = begun[0 if (nurse, day) in data.sick else old[nurse, day]]
            what = " and ".join(str(data.ward.posts[post]) for post in np.flatnonzero(had))
            fact = f"it is too late for {WHO} to take a shift that has started"
            if what:
                fact = f"{WHO} started {what}"
            words = f"Kept: {fact} on {data.day_name(day)}."
            terms = (Term(day, weights((begun != had).any(axis=1))),)
            yield Sum("keep", words, (nurse,), terms, most=0)


def _minute(ward: Ward, now: object) -> int:
    """Read ``now`` as minutes since the roster's first midnight. A date alone is its midnight."""
    text = as_text(now)
    day_text = datetimes.split_moment(text)[0] or text
    either = datetimes.in_either_order(datetimes.parse_date, day_text)
    orders = zip((datetimes.DAY_FIRST, datetimes.MONTH_FIRST), either, strict=False)
    fitting = [order for order, day in orders if ward.dates_of(day) and len(either) == 2]
    order = fitting[0] if len(fitting) == 1 else datetimes.date_order([text])
    try:
        if ward.day_numbers:
            moment = datetimes.Moment(numbered_day(ward, text), 0)
        elif re.search(":|h[0-5]", text):
            moment = datetimes.parse_moment(text, order)
        else:
            moment = datetimes.Moment(datetimes.parse_date(text, order), 0)
        if moment.day is None:
            raise ValueError(f"has no date. Expected one such as {ward.first_day} 06:30.")
        if moment.day > ward.dates[-1]:
            raise ValueError(f"is after the roster's last day, {ward.day_name(ward.dates[-1])}.")
    except ValueError as error:
        raise InputError(f'now: "{text}" {error}') from None
    minutes = moment.minutes + 1 if moment.seconds else moment.minutes
    return (moment.day - ward.first_day).days * clock.DAY + minutes


def _shortfall(cp: RosterModel, one: Sum, least: int) -> Any:
    short = cp.variable(least)
    cp.model.add(short + cp.totals(one)[0] >= least)
    return short


def _new_gaps(cp: RosterModel, old: Roster) -> list[Any]:
    """Return what it costs to have fewer nurses than were both needed and planned."""
    costs = []
    for one in (one for one in cp.data.sums if one.kind == "demand" and one.under):
        planned = min(one.least, int(one.totals(old)[0]))
        if planned:
            costs.append(cp.data.steps(one.under) * _shortfall(cp, one, planned))
    return costs


def _hints(ward: Ward, partial: bool) -> Iterator[str]:
    """Advise on a repair that is proven impossible."""
    if not ward.sick:
        yield (
            "If a nurse is ill, write sick in place of off. It excuses the run or weekend that it "
            "cuts."
        )
    if not partial:
        yield (
            "With partial, shifts may stay unfilled or lack whom a rule asks for, and what was "
            "broken on earlier days is only noted."
        )


def _change_the_least(
    data: Arrays, old: Roster, hoped_for: list[Sum], run: Run, partial: bool
) -> None:
    """Minimize in turn the unfilled shifts, the shortfall on ``hoped_for``, the cost of new gaps in
    priced cover, the changes, and the objective. With a ``change_cost``, the last three are one."""
    with run.building():
        cp = RosterModel(data, partial=partial)
        same = np.take_along_axis(cp.x, old[:, :, None], axis=2).ravel().tolist()
        changes, objective = old.size - sum(same), cp.objective()
        goals: list[Any] = cp.least_unmet() if partial else []
        if hoped_for:
            goals.append(sum(_shortfall(cp, one, one.least) for one in hoped_for))
        is_priced = data.ward.change_cost is not None
        gaps = [] if is_priced else _new_gaps(cp, old)
        if gaps:
            goals.append(sum(gaps))
        price = data.steps(data.ward.change_cost)
        goals += [objective + price * changes] if is_priced else [changes, objective]
        cp.hint(old)
    roster, turns = cpsat.minimize_in_turn(cp.model, goals, run, cp.roster)
    if roster is None:
        if run.infeasible:
            conflicts.narrow_down(data, run, partial)
        return
    run.offer(data.value(roster), roster)
    proven = [turn.value == turn.bound for turn in turns] + [False] * (len(goals) - len(turns))
    if all(proven):
        run.raise_bound(run.objective)
    elif all(proven[:-1]) and len(turns) == len(goals) and not is_priced:
        run.raise_bound(float(turns[-1].bound * data.step))
    changed, ward = np.argwhere((roster != old).T).tolist(), data.ward
    if is_priced:
        proof = ""
    elif all(proven[:-1]):
        proof = ", and no repair that covers as much has fewer"
    else:
        proof = ", and more time may find fewer"
    run.notes.append(f"{counted(len(changed), 'change')}{proof}.")
    run.notes += [
        f"{ward.day_name(ward.dates[d])}, {ward.nurses[n].name}: "
        f"{data.label(old[n, d])} becomes {data.label(roster[n, d])}."
        for d, n in changed
    ]

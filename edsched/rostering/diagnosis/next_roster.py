"""A roster can end so that the next one cannot begin, as when every senior is due a rest.

So the week after it is tried, with this roster as its history. If that week has no legal roster,
the ward is solved again with the week included, and failing that a note says what is at risk.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta

from edsched.core.solving.run import Outcome, Run
from edsched.rostering.diagnosis import conflicts, counting
from edsched.rostering.engine.annealing.search import CostSearch
from edsched.rostering.engine.annealing.sharing import share_out
from edsched.rostering.engine.arrays import Arrays, only_what_must_hold
from edsched.rostering.engine.cells import Roster
from edsched.rostering.tables.columns import OFF
from edsched.rostering.tables.instance import DAYS_AHEAD, Ward
from edsched.rostering.tables.rows import Worked

_DAYS_BACK = 28  # of this roster, which serve them as history
_MOST_SECONDS = 3.0  # for trying them
_FIRST_SEARCH_SHARE = 1 / 12  # of that time. A moment's annealing usually finds a roster.
_PROOF_SHARE = 1 / 3  # of that time, for CP-SAT to prove that there is none
_MOST_REASONS = 8  # in the note


def days_with_demand(ward: Ward, most: int) -> int:
    """Count how many days past the last the table of demand speaks of, up to ``most``."""
    days = {n: ward.dates[-1] + timedelta(n) for n in range(1, most + 1)}
    needed = (n for n in days if any(ward.need(days[n], s.name).required for s in ward.shifts))
    return max(needed, default=0)


def look_at_the_end(
    data: Arrays, outcome: Outcome, run: Run, solve: Callable[[Arrays, Run], None] | None = None
) -> Outcome:
    """Note what is at risk, unless ``solve`` finds an end in the time left that costs no more."""
    if outcome.solution is None or run.interrupted or not days_with_demand(data.ward, DAYS_AHEAD):
        return outcome
    if data.days >= data.ward.days + DAYS_AHEAD:  # the search has looked that far
        return outcome
    risk = _risk(data, outcome.solution, run)
    if not risk:
        return outcome
    if solve and run.remaining > 0:
        seconds = min(run.remaining, 1 + 4 * run.elapsed)
        with run.sequel("looking ahead", seconds, explains=False) as again:
            with again.building():
                data = data if data.days == data.ward.days else Arrays(data.ward)
                longer = data.with_days_ahead(DAYS_AHEAD)
            again.count_in(data.point)
            again.raise_bound(outcome.objective)
            solve(longer, again)
        if again.objective < outcome.objective + data.point / 2:
            shared = share_out(longer, again.outcome, run)
            return replace(
                outcome, solution=shared.solution[:, : data.ward.days], objective=shared.objective
            )
    run.notes.append(risk)
    return outcome


def _risk(data: Arrays, roster: Roster, run: Run) -> str:
    """Try the next week, and say what is at risk. This may overrun the time limit a little."""
    seconds = min(_MOST_SECONDS, 0.5 + 1.05 * run.time_limit - run.elapsed)
    if seconds <= 0:
        return ""
    with run.sequel("looking ahead", seconds) as ahead:
        with ahead.building():
            following = _following(data, roster)
        if reasons := counting.on_one_day(following):
            ahead.refute(*reasons)
        else:
            search = CostSearch(following, ahead)
            search.until_legal(_FIRST_SEARCH_SHARE * seconds)
            if ahead.solution is None:
                conflicts.in_a_part(following, ahead, seconds=_PROOF_SHARE * seconds)
                search.until_legal(seconds)
    if ahead.solution is not None or ahead.interrupted:
        return ""
    start = f"the {DAYS_AHEAD} days from {data.day_name(data.ward.days)}"
    if not ahead.infeasible:
        what = f"a short search found no roster for {start}, though there may be one."
    else:
        reasons = list(ahead.conflicts[:_MOST_REASONS])
        if len(ahead.conflicts) > _MOST_REASONS:
            reasons.append("…")
        what = " ".join([f"no roster for {start} can keep the rules.", *reasons])
    is_set = data.ward.look_ahead_days is not None or data.ward.days_ahead > 0
    remedy = f" To plan for them, set look_ahead_days to {DAYS_AHEAD} in settings."
    return f"At risk: after this end, {what}{'' if is_set else remedy}"


def _following(data: Arrays, roster: Roster) -> Arrays:
    """Make the next roster's first days, with the same tables and only what must hold."""
    since = data.date(data.ward.days - _DAYS_BACK)
    known = [*data.ward.history, *data.worked(roster)]
    history = [Worked(name, max(since, data.date(0)), OFF) for name in data.place]
    history += [row for row in known if row.day >= since]
    first_day = data.date(data.ward.days)
    ward = replace(data.ward, first_day=first_day, days=DAYS_AHEAD, history=(*history,))
    following = Arrays(only_what_must_hold(ward))
    hard = conflicts.hard_sums(following)
    following.sums = [one.without_prices() for one in hard if one.holds_at_any_length]
    return following

"""A plain first roster for a large ward, before the work that its priced rules take."""

from functools import partial

from edsched.core.solving import final_check
from edsched.core.solving.run import Run
from edsched.rostering import auto
from edsched.rostering.check import check
from edsched.rostering.diagnosis.counting import by_counting
from edsched.rostering.engine.arrays import Arrays, only_what_must_hold
from edsched.rostering.engine.cells import Cells, Roster
from edsched.rostering.engine.rules.size import terms_by_rule
from edsched.rostering.tables.instance import Ward

_QUICK_TERMS = 50_000  # which take a few tenths of a second to make
_LOOK_AHEAD_SHARE = 1 / 3  # of the time. If it is in vain, the rest is enough for a plain roster.


def arrays_for(ward: Ward, run: Run, days_ahead: int) -> Arrays:
    """The ward in numbers. If that is slow, the run first gets a roster, and may then stop it."""
    terms = terms_by_rule(ward).total()
    if terms <= _QUICK_TERMS:
        return _arrays(ward, days_ahead)
    plain = only_what_must_hold(ward)
    if run.start is not None:
        _hold(ward, run, Cells(ward).plan_of(run.start))
    elif run.method == "auto" and terms - terms_by_rule(plain).total() > _QUICK_TERMS:
        with run.building():
            data = _arrays(plain, days_ahead)
        if by_counting(data):
            return data  # which shows as well as the whole that no roster exists
        first = run.part(run.remaining, stops_at_first=True).apply(auto.solve, data)
        if first.infeasible:
            run.refute(*first.conflicts)
            return data
        if first.solution is not None:
            _hold(ward, run, first.solution)
    with run.building():
        return _arrays(ward, days_ahead)


def can_look_ahead(ward: Ward, run: Run, days_ahead: int) -> bool:
    """Whether a short search finds any roster that can go on for so many days. Unless the ward
    asked for that, a next week that cannot be staffed must not cost it this roster."""
    part = run.part(_LOOK_AHEAD_SHARE * run.remaining, stops_at_first=True, explains=False)
    roster = part.apply(_any_roster, ward, days_ahead).solution
    if roster is not None and run.method == "auto":
        _hold(ward, run, roster)
    return roster is not None


def _any_roster(ward: Ward, days_ahead: int, run: Run) -> None:
    """Solve the ward with only the rules that must hold."""
    with run.building():
        data = _arrays(only_what_must_hold(ward), days_ahead)
    if not by_counting(data):
        auto.solve(data, run)


def _arrays(ward: Ward, days_ahead: int) -> Arrays:
    data = Arrays(ward)
    return data.with_days_ahead(days_ahead) if days_ahead else data


def _hold(ward: Ward, run: Run, roster: Roster) -> None:
    """Offer a roster at the checker's value, since the methods have none yet."""
    verdict = final_check.try_early(run, roster, Cells(ward).table, partial(check, ward))
    run.offer(verdict.objective, roster)

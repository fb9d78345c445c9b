"""The methods for the least cost at which the targets are met.

1. Simulate a plan with ample staff, so that there is a plan whatever the time.
2. Add rough versions of the two baselines, and then improve on them with the search in
   `engine.targets`. A baseline, as a method, is tuned in place of that.
3. Give the cheapest plan that is enough to the checker, which simulates other patients. If it
   refuses the plan, ask for a wider margin and try a dearer one.
"""

from collections.abc import Callable

import numpy as np

from edsched.core.solving.run import Outcome, Run
from edsched.staffing.auto.check_time import CheckTime
from edsched.staffing.check.targets import FEWEST_REPLICATIONS
from edsched.staffing.diagnosis.conflicts import fewest_hours, least_plan, overworked
from edsched.staffing.diagnosis.targets import at_best, out_of_reach
from edsched.staffing.engine.arrays import Arrays, Plan, Shifts
from edsched.staffing.engine.baselines import RULES, UNFINISHED, Baseline
from edsched.staffing.engine.targets import search as for_targets

# The tuning.
CAUTION = 1.3  # standard errors above each target, so that the checker refuses one plan in ten
MORE_CAUTION = 1.5  # added after each refusal
_DEARER = 0.1  # times the square of the refusals so far: how much more the next plan must cost
_NEAR = 0.9  # of the share that any number of staff would give, for a target beyond it
_AMPLE = (0.7, 1.0)  # levels of a baseline
_ROLE_HALVINGS, _ROUGH_HALVINGS, _FINE_HALVINGS = 2, 5, 7  # of a baseline's level
_SHARE_FOR_A_COVERING = 1 / 25  # of the time, for each covering model
_OF_THE_WORK = (1.1, 0.95, 0.8, 0.65, 0.5)  # shares of each period's, to try to cover


def least_cost(
    data: Arrays,
    run: Run,
    passes: Callable[[Plan], bool],
    partial: bool,
    clock: CheckTime | None = None,
) -> Outcome | None:
    """``passes`` is the checker's verdict, within the ``clock``. If it refuses a plan, the search
    gets more cautious."""
    clock = clock or CheckTime(data.department, run)
    least, given = least_plan(data, run), run.solution
    too_few_hours = list(overworked(data))
    is_simulated = data.department.targets or data.department.shares_steps
    if too_few_hours and not (partial and is_simulated):
        run.refute(*too_few_hours)
        return None
    if not is_simulated:
        return _fewest_hours(data, run, least)
    deadline, checked = clock.plan_search()
    search = for_targets.Search(data, run, CAUTION, checked=checked)
    reasons = dict(out_of_reach(search.patients))
    if reasons and not partial:
        run.explain(*reasons.values(), "This is a simulation's finding, and not a proof.")
        return None
    if reasons:
        search.allowed[[*reasons]] = 1 - _NEAR * at_best(search.patients)[[*reasons]]
    run.notes += reasons.values()
    if given:
        search.is_enough(given)
    _try_ample_staff(search, least)

    def search_for_less() -> None:
        if run.method in RULES:  # greedily, in case its covering models take too long
            Baseline(data, run, run.method, least=least).tune(
                search.is_enough, _ROUGH_HALVINGS, each=0
            )
        look(search, run.method, least, deadline)

    is_finished = clock.until(deadline, search_for_less)
    if run.interrupted or checked == FEWEST_REPLICATIONS:  # the check may not get to judge it
        search.caution += MORE_CAUTION
        if search.cheapest() is None:
            search.caution -= MORE_CAUTION
    if run.method in RULES and not is_finished:
        run.notes.append(UNFINISHED)
    refused, plan = 0, search.cheapest()
    while plan and not reasons and not passes(plan):
        search.caution += MORE_CAUTION  # which does nothing for a plan with no misses in the sample
        above = data.value(plan) * (1 + _DEARER * refused**2)
        refused += 1
        if run.method not in RULES:
            clock.until(clock.limit - clock.seconds, lambda: search.improve(run.time_limit))
        plan = search.cheapest(above)
    nearest = search.nearest()
    if plan is None and (partial or (passes(search.tried[nearest].plan) and not clock.is_up())):
        plan = search.tried[nearest].plan
    passed = [one for one in (plan, given) if one is not None]
    if not passed:
        return Outcome(bound=run.bound, conflicts=tuple(_short(search, nearest)))
    if refused:
        run.notes.append(
            "A cheaper plan failed the check, and this more cautious one took its place."
        )
    cheapest = min(passed, key=data.value)
    return Outcome(cheapest, data.value(cheapest), run.bound)


def _fewest_hours(data: Arrays, run: Run, least: Plan) -> Outcome:
    """With no targets and no shared steps the roles are apart, and the proof needs no costs."""
    baseline = Baseline(data, run, "erlang", least=least)
    ample = tuple(baseline.shifts(role, 1) or [] for role in range(len(least)))
    if all(sum(n for _, n in own) >= x for own, x in zip(ample, data.least_worked, strict=True)):
        data.offer(run, ample)
    covers = [fewest_hours(data, run, role, x) for role, x in enumerate(data.least_worked)]
    data.offer(run, tuple(cover.solution for cover in covers))
    plan = tuple(_with_the_demand(data, run, role, x.solution) for role, x in enumerate(covers))
    is_proven = all(cover.proven or not cover.solution for cover in covers)
    return Outcome(plan, data.value(plan), data.value(plan) if is_proven else run.bound)


def _with_the_demand(data: Arrays, run: Run, role: int, shifts: Shifts) -> Shifts:
    """``max_busy`` asks for hours at any time of day. Of plans with no more of them than
    ``shifts``, this is one that has them when the work comes."""
    from edsched.staffing.engine.covering import cover

    in_all = data.least_worked[role]
    work = data.rates * data.department.work()[role] / data.department.period_minutes
    for share in _OF_THE_WORK:
        needed = np.maximum(
            data.least[role], (share * work).round().astype(int) * data.coverable(role)
        )
        if (needed == data.least[role]).all():
            break
        found = cover(data, run, role, needed.tolist(), run.time_limit / 20, True, in_all)
        if found.objective <= sum(length for _, length in shifts):
            return found.solution
    return shifts


def _try_ample_staff(search: for_targets.Search, least: Plan) -> None:
    """A plain plan within the rules. It is tried whatever the time, so that there is a plan."""
    baseline = Baseline(search.data, search.run, "erlang", least=least)
    for level in _AMPLE:
        plan = tuple(baseline.shifts(role, level) or own for role, own in enumerate(least))
        if search.is_enough(plan):
            break


def look(search: for_targets.Search, method: str, least: Plan, deadline: float) -> None:
    """Let the ``search`` try plans until the deadline: a baseline's, or those of its own moves."""
    data, run = search.data, search.run
    seconds = _SHARE_FOR_A_COVERING * (deadline - run.elapsed)
    if method in RULES:
        Baseline(data, run, method, max(0.5, seconds)).tune(
            search.is_enough, _FINE_HALVINGS, each=_ROUGH_HALVINGS
        )
        return
    each = _ROLE_HALVINGS if data.department.routes else 0  # their roles differ far more
    for name in RULES:
        Baseline(data, run, name, least=least).tune(search.is_enough, _ROUGH_HALVINGS, each)
    search.improve(deadline)


def _short(search: for_targets.Search, place: int) -> list[str]:
    """In sentences: how far the nearest plan falls short, and what might help."""
    department = search.data.department
    found = [
        f"{target}: the nearest plan that was found gives {1 - missed:.1%}."
        for target, missed, excess in zip(
            department.targets, search.missed[place], search.excess()[place], strict=False
        )
        if excess > 0
    ]
    for role, minutes in zip(department.staff, department.work(), strict=True):
        if role.hours is not None:
            work = f"{minutes * department.patients_a_day / 60:.0f} h of work a day"
            found.append(f"{role.role}: patients bring {work}, and hours is {role.hours:g}.")
    for name, excess in zip(department.roles, search.overload[place], strict=True):
        if excess > 0:
            found.append(f"{name}: the nearest plan that was found is over max_busy.")
    is_capped = any(role.hours is not None for role in department.staff)
    remedy = "Raise the staff's hours, or allow" if is_capped else "Allow"
    return [*found, f"That is no proof. {remedy} more time. With partial, you get that plan."]

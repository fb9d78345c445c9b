"""The method ``auto`` for a makespan or a weighted sum: first a timetable, and then its teams.

It is split as in logic-based Benders decomposition (Hooker and Ottosson 2003), but sends no cuts
back. The master problem chooses times and rooms, and only counts the staff. That is a relaxation,
so its bound holds, and if its best timetable can be staffed, that is a proof.

1. For the makespan of a long list, raise the bound by column generation (`packing_bound`).
2. Solve the master problem on CP-SAT, in phases. A weighted sum gets a time index (`time_index`),
   and the makespan of many rooms gets a large neighbourhood search (`lns`).
3. Staff each better timetable greedily, and the best of each phase on CP-SAT.
4. If a timetable cannot be staffed, give the whole CP model the time that is left.
"""

import math
import random
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from edsched.core.solving import cpsat
from edsched.core.solving.run import Run
from edsched.theatre import cp
from edsched.theatre.auto import lns, time_index
from edsched.theatre.engine import packing_bound
from edsched.theatre.engine.arrays import Arrays, Plan
from edsched.theatre.engine.teams import with_teams


class Phase(NamedTuple):
    """One solve of the master problem."""

    share: float  # of the time left
    has_time_index: bool
    parameters: dict[str, Any]  # CP-SAT's


_LP_ALONE = {"num_workers": 1, "linearization_level": 2, "cp_model_probing_level": 0}


class Params(NamedTuple):
    most_without_packing: int = 20  # operations, which CP-SAT settles sooner by itself
    packing_share: float = 0.1  # of the time limit
    most_rooms_without_lns: int = 15  # beyond which a makespan falls faster a few rooms at a time
    most_unstaffed: int = 25  # steps of that search in a row, before CP-SAT is asked for teams
    greedy_effort: int = 400  # cases given a team, in all the attempts at one timetable
    staffing_share: float = 0.25  # of the time left, for CP-SAT to staff one timetable
    staffing_workers: int = 2  # any teams will do, so the workers that raise bounds are not needed
    # A short phase first, to learn early whether timetables can be staffed.
    phases: tuple[Phase, ...] = (Phase(0.2, False, {}), Phase(0.7, False, {}))
    # Any timetable, then one worker on the LP, which often proves the optimum, and then all.
    phases_with_time_index: tuple[Phase, ...] = (
        Phase(0.2, False, {"stop_after_first_solution": True}),
        Phase(0.4, True, _LP_ALONE),
        Phase(0.8, True, {}),
    )


PARAMS = Params()


def solve(data: Arrays, run: Run) -> None:
    """Improve on the run's plan, if it has one, until there is a proof or the time is up."""
    rng = random.Random(run.seed)
    has_time_index = time_index.pays(data)
    uses_lns = data.makespan and len(data.rooms) > PARAMS.most_rooms_without_lns
    # A greedy plan is a poor hint: CP-SAT stays near it.
    timetable = run.solution if uses_lns or run.start is not None else None
    if data.makespan and len(data.cases) > PARAMS.most_without_packing:
        packing_bound.raise_bound(data, run, deadline=PARAMS.packing_share * run.time_limit)
    if timetable and uses_lns:
        timetable = _shorten(data, run, timetable, rng)
    for phase in PARAMS.phases_with_time_index if has_time_index else PARAMS.phases:
        timetable = _solve_master(data, run, timetable, phase, rng)
        if timetable and uses_lns:
            timetable = _shorten(data, run, timetable, rng)
        if timetable and not run.over and _lacks_teams(data, run, timetable):
            _staff_exactly(data, run, timetable)
        if run.over:
            return
        is_first_guess = has_time_index and not phase.has_time_index
        if timetable and _lacks_teams(data, run, timetable) and not is_first_guess:
            break
    whole = _model(cp.DayModel, data, run, run.solution or timetable, has_time_index)
    cpsat.solve(whole.model, run, whole.plan, data.point)


def _lacks_teams(data: Arrays, run: Run, timetable: Plan) -> bool:
    """Say whether a timetable is better than every plan that has teams."""
    return data.value(timetable) < run.objective


def _model(
    kind: type[cp.Timetable], data: Arrays, run: Run, hint: Plan | None, has_time_index: bool
) -> cp.Timetable:
    model = cp.minimizing(kind, data, run, hint)
    if has_time_index:
        with run.building():
            time_index.add(model, hint)
    return model


def _solve_master(
    data: Arrays, run: Run, hint: Plan | None, phase: Phase, rng: random.Random
) -> Plan | None:
    """Return the best timetable found. Each is offered to the run if it is easily staffed."""
    master = _model(cp.Timetable, data, run, hint, phase.has_time_index)
    found = [hint] if hint else []

    def staff(values: cpsat.Values) -> None:
        timetable = master.plan(values)
        found.append(timetable)
        _staff_greedily(data, run, timetable, rng)

    status = cpsat.search(
        master.model,
        run,
        seconds=phase.share * run.remaining,
        on_solution=staff,
        on_bound=lambda bound: run.raise_bound(bound * data.point),
        **phase.parameters,
    )
    if status == cp_model.INFEASIBLE:
        run.refute()
    return min(found, key=data.value, default=None)


def _shorten(data: Arrays, run: Run, start: Plan, rng: random.Random) -> Plan:
    """Run the large neighbourhood search, for as long as teams are found now and then."""
    timetable = start
    unstaffed = 0
    for timetable in lns.timetables(data, run, start, rng):
        if _lacks_teams(data, run, timetable):
            _staff_greedily(data, run, timetable, rng)
        unstaffed = unstaffed + 1 if _lacks_teams(data, run, timetable) else 0
        if unstaffed > PARAMS.most_unstaffed:
            break
    return timetable


def _staff_greedily(data: Arrays, run: Run, timetable: Plan, rng: random.Random) -> None:
    """Try a few greedy assignments, of which the first keeps teams in their rooms."""
    for attempt in range(1 + math.ceil(PARAMS.greedy_effort / len(timetable))):
        plan = with_teams(data, timetable, rng, stay=attempt == 0)
        if plan is not None:
            data.offer(run, plan)
            return


def _staff_exactly(data: Arrays, run: Run, timetable: Plan) -> None:
    """Ask CP-SAT for teams, with every time and room fixed."""
    with run.building():
        whole = cp.DayModel(data.pinned(timetable))
    cpsat.search(
        whole.model,
        run,
        seconds=PARAMS.staffing_share * run.remaining,
        on_solution=lambda values: data.offer(run, whole.plan(values)),
        num_workers=PARAMS.staffing_workers,
    )

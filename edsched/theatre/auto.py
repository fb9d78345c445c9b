"""The method ``auto``: find timetables with the staff as a pool, and then give each its teams.

The pooled model is a relaxation, so its bound holds, and if its best timetable can be staffed that
is a proof. Where affinities are too tight for that, the whole model takes over. For risk it
is a search.
"""

import math
import random
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from edsched.core.solving import cpsat
from edsched.core.solving.budget import cores
from edsched.core.solving.run import Run
from edsched.theatre import cp, shorten
from edsched.theatre.engine import packing_bound
from edsched.theatre.engine.arrays import Arrays, Plan
from edsched.theatre.engine.teams import with_teams

_TRIES = 400  # operations placed, in all the greedy attempts at one timetable
_MOST_WITHOUT_PACKING = 20  # operations, which CP-SAT settles sooner by itself
_MOST_ROOMS_AT_ONCE = 15  # beyond which a makespan falls faster with a few rooms at a time
_MOST_UNSTAFFED = 25  # such steps in a row, before CP-SAT is asked for teams


class _Phase(NamedTuple):
    share: float  # of the time left
    indexed: bool
    parameters: dict[str, Any]


_BY_INTERVALS = (_Phase(0.2, False, {}), _Phase(0.7, False, {}))
_BY_SLOTS = (
    _Phase(0.2, False, {"stop_after_first_solution": True}),
    _Phase(0.4, True, {"num_workers": 1, "linearization_level": 2, "cp_model_probing_level": 0}),
    _Phase(0.8, True, {}),
)


def solve(data: Arrays, run: Run) -> None:
    chance = random.Random(run.seed)
    indexed = cp.time_index_pays(data)
    is_wide = data.makespan and len(data.rooms) > _MOST_ROOMS_AT_ONCE
    # A greedy plan is a poor hint: CP-SAT stays near it.
    timetable = run.solution if is_wide or run.start is not None else None
    if data.makespan and len(data.cases) > _MOST_WITHOUT_PACKING:
        packing_bound.raise_bound(data, run, deadline=run.time_limit / 10)
    if timetable and is_wide:
        timetable = _by_rooms(data, run, timetable, chance)
    for phase in _BY_SLOTS if indexed else _BY_INTERVALS:
        timetable = _pooled(data, run, timetable, phase, chance)
        if timetable and is_wide:
            timetable = _by_rooms(data, run, timetable, chance)
        if timetable and not run.over and data.value(timetable) < run.objective:
            _staff_exactly(data, run, timetable)
        if run.over:
            return
        if timetable and data.value(timetable) < run.objective and phase.indexed == indexed:
            break
    whole = _model(cp.DayModel, data, run, run.solution or timetable, indexed)
    cpsat.solve(whole.model, run, whole.plan, data.point)


def least_risk(data: Arrays, run: Run, first: Plan | None, deadline: float = math.inf) -> None:
    """Anneal on every core. If there is no ``first`` plan, and a short try books no whole list,
    CP-SAT finds one or refutes it."""
    with run.off_the_clock():  # Numba is slow to import
        from edsched.theatre.engine.risk.search import Search, theatre_of

    with run.building():
        theatre = theatre_of(data)
    search = Search(data, theatre, run).compiled()
    if first is not None:
        run.offer(search.value(first), first)
    if run.start is None and not run.iterations:
        search.rounds(run.elapsed + min(run.remaining / 10, 0.02 * len(data.cases)), afresh=True)
    if run.solution is None and not run.iterations:
        with run.building():
            model = cp.DayModel(data)
        found: list[Plan] = []
        status = cpsat.search(
            model.model,
            run,
            seconds=run.remaining / 2,
            on_solution=lambda values: found.append(model.plan(values)),
            stop_after_first_solution=True,
        )
        if status == cp_model.INFEASIBLE:
            return run.refute()
        for plan in found:
            run.offer(search.value(plan), plan)
    helpers = range(1, min(cores(), 8) if run.method == "auto" else 1)
    others = [Search(data, theatre, run, stream).rounds for stream in helpers]
    with run.beside(*others):
        search.rounds(deadline, afresh=run.start is None and bool(run.iterations))


def _model(
    kind: type[cp.Timetable], data: Arrays, run: Run, hint: Plan | None, indexed: bool
) -> cp.Timetable:
    model = cp.minimizing(kind, data, run, hint)
    if indexed:
        with run.building():
            cp.add_time_index(model, hint)
    return model


def _pooled(
    data: Arrays, run: Run, hint: Plan | None, phase: _Phase, chance: random.Random
) -> Plan | None:
    """The best timetable found. Each better one is offered if teams are easily found for it."""
    model, found = _model(cp.Timetable, data, run, hint, phase.indexed), [hint] if hint else []

    def staff(values: cpsat.Values) -> None:
        found.append(timetable := model.plan(values))
        _staff_greedily(data, run, timetable, chance)

    status = cpsat.search(
        model.model,
        run,
        seconds=phase.share * run.remaining,
        on_solution=staff,
        on_bound=lambda bound: run.raise_bound(bound * data.point),
        **phase.parameters,
    )
    if status == cp_model.INFEASIBLE:
        run.refute()
    return min(found, key=data.value, default=None)


def _by_rooms(data: Arrays, run: Run, hint: Plan, chance: random.Random) -> Plan:
    """Shorten a timetable a few rooms at a time, for as long as teams are found now and then."""
    timetable, unstaffed = hint, 0
    for timetable in shorten.timetables(data, run, hint, chance):
        if data.value(timetable) < run.objective:
            _staff_greedily(data, run, timetable, chance)
        unstaffed = unstaffed + 1 if data.value(timetable) < run.objective else 0
        if unstaffed > _MOST_UNSTAFFED:
            break
    return timetable


def _staff_greedily(data: Arrays, run: Run, timetable: Plan, chance: random.Random) -> None:
    for attempt in range(1 + math.ceil(_TRIES / len(timetable))):
        if plan := with_teams(data, timetable, chance, stay=not attempt):
            return run.offer(data.value(plan), plan)


def _staff_exactly(data: Arrays, run: Run, timetable: Plan) -> None:
    """Ask CP-SAT for teams, with every time and room fixed."""
    with run.building():
        model = cp.DayModel(data.pinned(timetable))
    cpsat.search(
        model.model,
        run,
        seconds=run.remaining / 4,
        on_solution=lambda values: run.offer(data.value(timetable), model.plan(values)),
        num_workers=2,
    )

"""Large neighbourhood search for the makespan of a day with many rooms.

The makespan is a poor guide there: it falls only when the last of many late rooms ends sooner. So
each step adds up how far the rooms run past a target, and lets CP-SAT rearrange a late one with a
few others.
"""

import math
import random
from collections.abc import Iterator

from ortools.sat.python import cp_model

from edsched.core.solving import cpsat
from edsched.core.solving.run import Run
from edsched.theatre.cp import Timetable
from edsched.theatre.engine.arrays import Arrays, Plan

_STEP_SECONDS = 0.3
_FIRST_SIZE, _GROWTH = 6.0, 0.3  # in rooms: more after a step that is solved, and else fewer
_SHARE = 0.8  # of the time left
_CUT = 0.25  # of the way from the makespan to its bound: the target
_RELATED = 0.8  # the chance that the next room is one to which a chosen case could move


def timetables(data: Arrays, run: Run, plan: Plan, chance: random.Random) -> Iterator[Plan]:
    """Timetables without teams, none longer than the one before. They end at the run's bound, or
    when a step would take in every room."""
    size, deadline = _FIRST_SIZE, run.elapsed + _SHARE * run.remaining
    while size < len(data.rooms) and run.elapsed < deadline and not run.over:
        if data.value(plan) < run.bound + data.point / 2:
            return
        ends = {name: plan[name].start + c.slots + c.recovery for name, c in data.cases.items()}
        makespan = max(ends.values())
        late = chance.choice([plan[name].room for name in ends if ends[name] == makespan])
        rooms = _around(data, plan, late, size, chance)
        cut = math.ceil(_CUT * (makespan - max(0, run.bound) / data.point))
        with run.building():
            model = _least_late(data, plan, rooms, makespan - cut, cut)
        plan, is_solved = _step(model, run, plan, chance)
        size = max(2, size + (_GROWTH if is_solved else -_GROWTH))
        yield plan


def _around(data: Arrays, plan: Plan, room: str, size: float, chance: random.Random) -> set[str]:
    rooms = {room}
    while len(rooms) < size:
        case = data.cases[chance.choice([name for name in plan if plan[name].room in rooms])]
        rooms.add(chance.choice(list(case.rooms if chance.random() < _RELATED else data.rooms)))
    return rooms


def _least_late(data: Arrays, plan: Plan, rooms: set[str], target: int, most: int) -> Timetable:
    """Cases move within these rooms, and all others stay. No room is more than ``most`` late."""
    cp = Timetable(data.pinned(plan, loose=rooms))
    late = {room: cp.model.new_int_var(0, most, "") for room in data.rooms}
    for name, literals in cp.in_room.items():
        for room, is_there in literals.items():
            cp.model.add(cp.recovered(name) <= target + late[room]).only_enforce_if(is_there)
    for room, slots in late.items():
        cp.load(room, target + slots)
    cp.model.minimize(sum(late.values()))
    cp.hint(plan)
    return cp


def _step(cp: Timetable, run: Run, plan: Plan, chance: random.Random) -> tuple[Plan, bool]:
    found = [plan]
    status = cpsat.search(
        cp.model,
        run,
        seconds=_STEP_SECONDS,
        on_solution=lambda values: found.append(cp.plan(values)),
        num_workers=1,
        random_seed=chance.randrange(2**31),
        cp_model_probing_level=0,
        symmetry_level=0,
    )
    return found[-1], status == cp_model.OPTIMAL

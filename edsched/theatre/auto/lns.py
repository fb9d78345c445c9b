"""Large neighbourhood search (Shaw 1998) for the makespan of a day with many rooms.

The makespan is a poor guide there, since it falls only when the last of many late rooms ends
sooner. So each step sets a target below the makespan, and minimizes the rooms' total tardiness:

1. Choose a room that ends last, and a few others to which its cases could move.
2. Fix all the other rooms, and let CP-SAT rearrange these.
3. Take more rooms next time if CP-SAT finished, and fewer if it did not.
"""

import math
import random
from collections.abc import Iterator
from typing import NamedTuple

from ortools.sat.python import cp_model

from edsched.core.solving import cpsat
from edsched.core.solving.run import Run
from edsched.theatre.cp import Timetable
from edsched.theatre.engine.arrays import Arrays, Plan


class Params(NamedTuple):
    share: float = 0.8  # of the time left. The rest is for the whole model, which may prove it.
    step_seconds: float = 0.3  # many short steps gain more than a few long ones
    first_size: float = 6  # rooms in a neighbourhood
    least_size: float = 2  # so that a case can change its room
    growth: float = 0.3  # rooms, by which the size adapts after each step
    cut: float = 0.25  # the target lies this share of the way from the makespan to its bound
    related: float = 0.8  # the probability that the next room is one that a chosen case could use


PARAMS = Params()


def timetables(data: Arrays, run: Run, plan: Plan, rng: random.Random) -> Iterator[Plan]:
    """Yield timetables without teams, none longer than the one before. They end at the run's
    bound, or when a neighbourhood would take in every room."""
    size = PARAMS.first_size
    deadline = run.elapsed + PARAMS.share * run.remaining
    while size < len(data.rooms) and run.elapsed < deadline and not run.over:
        if data.value(plan) < run.bound + data.point / 2:
            return
        ends = {name: plan[name].start + case.stay for name, case in data.cases.items()}
        makespan = max(ends.values())
        late = rng.choice([plan[name].room for name in ends if ends[name] == makespan])
        rooms = _neighbourhood(data, plan, late, size, rng)
        cut = math.ceil(PARAMS.cut * (makespan - max(0, run.bound) / data.point))
        with run.building():
            model = _least_tardiness(data, plan, rooms, makespan - cut, cut)
        plan, is_solved = _step(model, run, plan, rng)
        size += PARAMS.growth if is_solved else -PARAMS.growth
        size = max(size, PARAMS.least_size)
        yield plan


def _neighbourhood(
    data: Arrays, plan: Plan, room: str, size: float, rng: random.Random
) -> set[str]:
    """Grow a set of rooms from one, mostly by rooms to which a case in the set could move."""
    rooms = {room}
    while len(rooms) < size:
        case = data.cases[rng.choice([name for name in plan if plan[name].room in rooms])]
        rooms.add(rng.choice(list(case.rooms if rng.random() < PARAMS.related else data.rooms)))
    return rooms


def _least_tardiness(
    data: Arrays, plan: Plan, rooms: set[str], target: int, most: int
) -> Timetable:
    """Build the model of a step. Cases move within these rooms, and all others stay. No room ends
    more than ``most`` slots after the target."""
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


def _step(cp: Timetable, run: Run, plan: Plan, rng: random.Random) -> tuple[Plan, bool]:
    """Solve a step's model briefly. Return its best plan, and whether that is proven."""
    found = [plan]
    status = cpsat.search(
        cp.model,
        run,
        seconds=PARAMS.step_seconds,
        on_solution=lambda values: found.append(cp.plan(values)),
        num_workers=1,
        random_seed=rng.randrange(2**31),
        cp_model_probing_level=0,
        symmetry_level=0,
    )
    return found[-1], status == cp_model.OPTIMAL

"""The bound from the rooms alone, against every way to deal and order the cases."""

import itertools
import math
import random

import pytest

from edsched import theatre
from edsched.core.solving.run import Run
from edsched.theatre.engine import packing_bound
from edsched.theatre.engine.arrays import Arrays
from tests.helpers import table

RANKS = {"high": 0, "medium": 1, "low": 2}


def drawn(seed):
    """Each case has a surgeon of its own, so that only the rooms bind."""
    draw = random.Random(seed)
    operations = " ".join(
        f"O{n},S{n},{draw.choice([30, 60, 90, 150])},{draw.choice([0, 30, 120])},"
        f"{draw.choice([*RANKS, 'emergency'])},{draw.choice([0, 0, 30, 60])}"
        for n in range(6)
    )
    staff = [f"S{n},surgeon,{draw.choice(['R1', 'R2', '', ''])}" for n in range(6)]
    staff += [f"A{n},anaesthetist, N{n},nurse, M{n},nurse," for n in range(2)]
    columns = "operation,surgeon,minutes,recovery_minutes,priority,turnover_minutes"
    return theatre.read(
        {
            "operations": table(f"{columns} {operations}"),
            "staff": table(f"name,role,rooms {' '.join(staff)}"),
            "rooms": table(f"room,from,until R1,06:00,23:00 R2,0{draw.choice('67')}:00,23:00"),
            "settings": table("setting,value recovery_beds,6"),
        }
    )


def by_enumeration(day):
    def end(room, order):
        ranks = [RANKS[o.priority] for o in order if o.priority in RANKS]
        barred = any(own[o.surgeon] not in ("", room.name) for o in order)
        free, last = room.spells[0].start - day.opens, 0
        for o in order:
            last = max(last, free + o.minutes + o.recovery_minutes)
            free += o.minutes + day.turnover(o)
        return math.inf if barred or ranks != sorted(ranks) else last

    own = day.tables()["staff"].fillna("").set_index("name")["rooms"].to_dict()
    return min(
        max(end(day.rooms[0], order[:cut]), end(day.rooms[1], order[cut:]))
        for order in itertools.permutations(day.operations)
        for cut in range(len(order) + 1)
    )


def bound(day):
    packing_bound.raise_bound(Arrays(day), run := Run("auto", 600), deadline=600)
    return run.bound


def test_it_never_passes_the_optimum_and_often_reaches_it():
    gaps = [by_enumeration(day) - bound(day) for day in map(drawn, range(40))]
    assert min(gaps) == 0 and gaps.count(0) >= 20


@pytest.mark.parametrize("name", ["d1-makespan", "d2-makespan", "d3-makespan", "large-55"])
def test_it_is_below_the_proven_optima(name):
    known = {"d1-makespan": 420, "d2-makespan": 720, "d3-makespan": 450, "large-55": 540}
    assert 0 < bound(theatre.example(name)) <= known[name]

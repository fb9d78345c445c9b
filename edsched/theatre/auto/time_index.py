"""A time-indexed formulation (Pritsker, Watters and Wolfe 1969), added to the CP model.

Intervals propagate well, but say little about a sum of end times. These redundant constraints give
CP-SAT's LP a bound that is often the optimum:

1. A literal for each case, room and start, tied to the case's start and room.
2. A capacity constraint for each resource in each slot.
3. For each room and level of priority, a literal in each slot that says that the level is over.
"""

from collections import defaultdict
from typing import Any

from edsched.theatre.cp import Sum, Timetable
from edsched.theatre.engine.arrays import Arrays, Plan
from edsched.theatre.tables.columns import RANKED, ROOM

Literals = dict[tuple[str, str, int], Any]  # by operation, room and start

_MOST_TERMS = 150_000  # literals times the slots that they fill. A larger LP is too slow to help.


def pays(data: Arrays) -> bool:
    """Say whether the objective is a sum, and the day is small enough for a time index."""
    cases = data.cases.values()
    terms = sum(case.slots * len(starts) for case in cases for starts in case.rooms.values())
    return not data.makespan and terms <= _MOST_TERMS


def add(cp: Timetable, hint: Plan | None) -> None:
    """Add the literals and their constraints to a model."""
    begins: Literals = {}
    for name, case in cp.cases.items():
        own = {(name, r, t): cp.model.new_bool_var("") for r in case.rooms for t in case.rooms[r]}
        cp.model.add(cp.start[name] == Sum.weighted_sum(list(own.values()), [t for *_, t in own]))
        for room, starts in case.rooms.items():
            elsewhere = ~cp.in_room[name][room]
            cp.model.add_exactly_one([elsewhere, *(own[name, room, t] for t in starts)])
        begins.update(own)
    if hint:
        for (name, room, start), literal in begins.items():
            cp.model.add_hint(literal, hint[name].is_at(start, room))
    _capacities(cp, begins)
    if cp.data.day.priority_scope == ROOM:
        _priorities(cp, begins)


def _capacities(cp: Timetable, begins: Literals) -> None:
    """In no slot is more used of a room, a surgeon, a pool or a renewable than there is."""
    shared = [*cp.data.pools(), *cp.data.renewables().values()]
    rows = defaultdict(list)  # by kind, name, slot and capacity
    for (name, room, start), literal in begins.items():
        case = cp.cases[name]
        for slot in range(start + case.slots, start + case.slots + case.turnover):
            rows["room", room, slot, 1].append(literal)
        for slot in range(start, start + case.slots):
            rows["room", room, slot, 1].append(literal)
            for surgeon in case.operation.surgeons:
                rows["surgeon", surgeon, slot, 1].append(literal)
            for number, (there, users) in enumerate(shared):
                if name in users:
                    rows["shared", str(number), slot, there[slot]].append(users[name] * literal)
    for (*_, capacity), terms in rows.items():
        cp.model.add(Sum.sum(terms) <= capacity)


def _priorities(cp: Timetable, begins: Literals) -> None:
    """A room runs cases above a level of priority until that is over, and then only the others."""
    running = defaultdict(list)
    for (name, room, start), literal in begins.items():
        case = cp.cases[name]
        if case.rank is not None:
            for slot in range(start, start + case.slots):
                running[room, slot].append((case.rank, literal))
    for room in cp.data.rooms:
        for level in range(1, len(RANKED)):
            over = [cp.model.new_bool_var("") for _ in range(cp.data.slots)]
            for slot, is_over in enumerate(over):
                higher = [literal for rank, literal in running[room, slot] if rank < level]
                lower = [literal for rank, literal in running[room, slot] if rank >= level]
                cp.model.add_at_most_one([is_over, *higher])
                cp.model.add_at_most_one([~is_over, *lower])
                cp.model.add_implication(is_over, over[min(slot + 1, len(over) - 1)])

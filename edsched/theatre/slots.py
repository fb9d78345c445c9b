"""A time index for the CP models, when the objective is a weighted sum.

Intervals propagate well but say little about a sum of end times. A literal for each start, with a
row for each resource in each slot, gives CP-SAT's LP a bound that is often the optimum.
"""

from collections import defaultdict
from typing import Any

from edsched.theatre.arrays import Arrays, Plan
from edsched.theatre.cp import Sum, Timetable
from edsched.theatre.parts import RANKED, ROOM

_MOST_TERMS = 150_000  # literals times the slots that they fill
Literals = dict[tuple[str, str, int], Any]  # by operation, room and start


def pays(data: Arrays) -> bool:
    terms = sum(
        case.slots * len(starts) for case in data.cases.values() for starts in case.rooms.values()
    )
    return not data.makespan and terms <= _MOST_TERMS


def index(cp: Timetable, hint: Plan | None) -> None:
    """Add the literals and their rows. They cut off no schedule."""
    begins: Literals = {}
    for name, case in cp.cases.items():
        own = {(name, r, t): cp.model.new_bool_var("") for r in case.rooms for t in case.rooms[r]}
        cp.model.add(cp.start[name] == Sum.weighted_sum(list(own.values()), [t for *_, t in own]))
        for room, starts in case.rooms.items():
            cp.model.add_exactly_one(
                [~cp.in_room[name][room], *(own[name, room, t] for t in starts)]
            )
        begins |= own
    for (name, room, start), literal in begins.items() if hint else ():
        cp.model.add_hint(literal, (start, room) == (hint or {})[name][:2])
    _capacities(cp, begins)
    if cp.data.day.priority_scope == ROOM:
        _priorities(cp, begins)


def _capacities(cp: Timetable, begins: Literals) -> None:
    data, rows = cp.data, defaultdict(list)
    shared = [
        (data.teams_at_once(), dict.fromkeys(cp.cases, 1)),
        *(r[1:] for r in data.renewables()),
    ]
    for (name, room, start), literal in begins.items():
        case = cp.cases[name]
        for slot in range(start, start + case.slots):
            rows["room", room, slot, 1].append(literal)
            rows["surgeon", case.operation.surgeon, slot, 1].append(literal)
            for number, (there, users) in enumerate(shared):
                if name in users:
                    rows["shared", str(number), slot, there[slot]].append(users[name] * literal)
    for (*_, capacity), terms in rows.items():
        cp.model.add(Sum.sum(terms) <= capacity)


def _priorities(cp: Timetable, begins: Literals) -> None:
    """In each room, a literal for each slot says that a level of priority is over."""
    running = defaultdict(list)
    for (name, room, start), literal in begins.items():
        if (rank := cp.cases[name].rank) is not None:
            for slot in range(start, start + cp.cases[name].slots):
                running[room, slot].append((rank, literal))
    for room, level in (
        (room.name, level) for room in cp.data.day.rooms for level in range(1, len(RANKED))
    ):
        over = [cp.model.new_bool_var("") for _ in range(cp.data.slots)]
        for slot, is_over in enumerate(over):
            cp.model.add_at_most_one(
                [is_over, *(x for rank, x in running[room, slot] if rank < level)]
            )
            cp.model.add_at_most_one(
                [~is_over, *(x for rank, x in running[room, slot] if rank >= level)]
            )
            cp.model.add_implication(is_over, over[min(slot + 1, len(over) - 1)])

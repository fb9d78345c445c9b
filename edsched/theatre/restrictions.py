"""Where and when an operation may start, as named constraints that a user can deactivate.

They are stated on ``begins[operation, slot, room]`` and ``in_room``, which both Pyomo models have.
A tight model needs none of them, since it has no variables for what they forbid.
"""

from collections.abc import Collection
from typing import Any

from edsched.papers.theatre import Model, none_of
from edsched.theatre.engine.arrays import Arrays


def add_all(model: Model, data: Arrays) -> None:
    """For our MILP, on the unpruned day."""
    windows(model, data)
    room_hours(model, data)
    staff_hours(model, data)
    surgeons_rooms(model, data)
    booked_rooms(model, data)


def windows(model: Model, data: Arrays) -> None:
    @model.Constraint(model.operations)
    def window(model: Model, o: str) -> Any:
        first, last = data.window(data.cases[o].operation)
        outside = [t for t in data.cases[o].starts if not first <= data.minutes(t) <= last]
        return none_of([model.begins_at[o, t] for t in outside])


def room_hours(model: Model, data: Arrays) -> None:
    @model.Constraint(model.operations)
    def room_open(model: Model, o: str) -> Any:
        case, closed = data.cases[o], []
        for r in model.rooms:
            allowed = data.starts_while_open(case.operation, r, case.starts)
            closed += [model.begins[o, t, r] for t in _others(case.starts, allowed)]
        return none_of(closed)


def staff_hours(model: Model, data: Arrays) -> None:
    members = [(o, p) for o, c in data.cases.items() for p in (*c.operation.surgeons, *c.crew)]

    @model.Constraint(members)
    def on_duty(model: Model, o: str, p: str) -> Any:
        case = data.cases[o]
        if p in case.crew:
            allowed = data.within(data.hours_of[p], case.slots, case.crew[p])
            return none_of([model.joins[o, p, t] for t in _others(case.crew[p], allowed)])
        allowed = data.within(data.people[p].spells, case.slots, case.starts)
        return none_of([model.begins_at[o, t] for t in _others(case.starts, allowed)])


def surgeons_rooms(model: Model, data: Arrays) -> None:
    """A surgeon has the same rooms all day, or each of their spells has its own."""

    def is_allowed(o: str, t: int, r: str) -> bool:
        start, end = data.minutes(t), data.minutes(t + data.cases[o].slots)
        lists = []
        for name in data.cases[o].operation.surgeons:
            surgeon = data.people[name]
            lists.append(surgeon.rooms)
            lists += [
                own for spell, own in surgeon.blocks if spell.start < end and start < spell.end
            ]
        return all(r in rooms for rooms in lists if rooms)

    @model.Constraint(model.operations)
    def surgeons_rooms(model: Model, o: str) -> Any:
        cells = [(t, r) for t in data.cases[o].starts for r in model.rooms]
        return none_of([model.begins[o, t, r] for t, r in cells if not is_allowed(o, t, r)])


def booked_rooms(model: Model, data: Arrays) -> None:
    @model.Constraint(model.operations)
    def booked_room(model: Model, o: str) -> Any:
        booked = data.day.booked_rooms(data.cases[o].operation) or model.rooms
        return none_of([model.in_room[o, r] for r in model.rooms if r not in booked])


def _others(starts: list[int], allowed: Collection[int]) -> list[int]:
    return sorted(set(starts) - set(allowed))

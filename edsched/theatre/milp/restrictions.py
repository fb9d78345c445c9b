"""Where and when an operation may start, as named constraints that a user can deactivate.

A tight model needs none of them, since it has no variables for what they forbid.
"""

from collections.abc import Collection
from typing import Any

from edsched.papers.theatre import Model
from edsched.theatre import published
from edsched.theatre.engine.arrays import Arrays
from edsched.theatre.published import none_of


def add_all(model: Model, data: Arrays) -> None:
    """Add every restriction to a model of the unpruned day."""
    windows(model, data)
    published.room_hours(model, data)
    staff_hours(model, data)
    published.surgeons_rooms(model, data)
    published.booked_rooms(model, data)


def windows(model: Model, data: Arrays) -> None:
    @model.Constraint(model.operations)
    def window(model: Model, o: str) -> Any:
        first, last = data.window(data.cases[o].operation)
        outside = [t for t in data.cases[o].starts if not first <= data.minutes(t) <= last]
        return none_of([model.begins_at[o, t] for t in outside])


def staff_hours(model: Model, data: Arrays) -> None:
    members = [(o, p) for o, c in data.cases.items() for p in (*c.operation.surgeons, *c.crew)]

    @model.Constraint(members)
    def on_duty(model: Model, o: str, p: str) -> Any:
        case = data.cases[o]
        if p in case.crew:
            allowed = data.within(data.staff.hours_of[p], case.slots, case.crew[p])
            return none_of([model.joins[o, p, t] for t in _others(case.crew[p], allowed)])
        allowed = data.within(data.people[p].spells, case.slots, case.starts)
        return none_of([model.begins_at[o, t] for t in _others(case.starts, allowed)])


def _others(starts: list[int], allowed: Collection[int]) -> list[int]:
    return sorted(set(starts) - set(allowed))

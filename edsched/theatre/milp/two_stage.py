"""The second stage of the sample average model of risk, in Pyomo.

The first stage is `constraints`: rooms, teams and booked starts, under every rule of the day. The
second plays that plan in each scenario of lengths. It leaves out waits for a bed, and for equipment
of which there are several. Times are minutes since the first room opens.

Whatever is shared has a constraint in each stage: one keeps the bookings apart, and the other makes
a case wait in a scenario. For rooms, they are ``one_in_a_room`` and ``same_room``.
"""

from collections import defaultdict
from itertools import permutations
from typing import Any

import pyomo.environ as pyo

from edsched.papers.theatre import Model
from edsched.theatre.engine.arrays import Arrays


def order(model: Model, data: Arrays) -> None:
    """``first[a, b]``: a is booked no later than b. Then b waits for a's room, if they share it,
    and for a's end, if they share a person or a single device."""
    cases = data.cases
    pairs = list(permutations(cases, 2))
    model.first = pyo.Var(pairs, domain=pyo.Binary)
    model.waits_for_room = pyo.Var(pairs, bounds=(0, 1))
    model.waits_for_end = pyo.Var(pairs, bounds=(0, 1))
    for name in ("order", "same_room", "same_person", "same_surgeon", "same_device"):
        model.add_component(name, pyo.ConstraintList())
    single = data.single_devices()
    for a, b in pairs:
        first = model.first[a, b]
        one, other = cases[a], cases[b]
        model.order.add(first + model.first[b, a] == 1)
        model.order.add(model.start[a] <= model.start[b] + data.slots * (1 - first))
        for r in (r for r in one.rooms if r in other.rooms):
            model.same_room.add(
                model.waits_for_room[a, b] >= first + model.in_room[a, r] + model.in_room[b, r] - 2
            )
        for p in (p for p in one.crew if p in other.crew):
            model.same_person.add(
                model.waits_for_end[a, b] >= first + model.on_team[a, p] + model.on_team[b, p] - 2
            )
        if {*one.operation.surgeons} & {*other.operation.surgeons}:
            model.same_surgeon.add(model.waits_for_end[a, b] >= first)
        if any(a in users and b in users for users in single):
            model.same_device.add(model.waits_for_end[a, b] >= first)


def sessions_booked(model: Model, data: Arrays) -> dict[tuple[str, str, int], Any]:
    """By operation, room and the end of a session: whether it is booked to start in that."""
    rooms = {room.name: room for room in data.day.rooms}
    begins = defaultdict(list)
    for (o, t, r), x in model.begins.items():
        begins[o, r, rooms[r].session_at(data.minutes(t)).end].append(x)
    return {key: sum(own) for key, own in begins.items()}


def scenarios(model: Model, data: Arrays, lengths: dict[str, Any]) -> None:
    """``delay[o, w]`` is how late o starts in scenario w, and ``overtime[r, end, w]`` is how long
    room r runs past the session that has this end."""
    day = data.day
    count = len(next(iter(lengths.values())))
    model.scenarios = pyo.RangeSet(0, count - 1)
    model.delay = pyo.Var(model.operations, model.scenarios, domain=pyo.NonNegativeReals)
    sessions = [(room.name, session.end) for room in day.rooms for session in room.sessions]
    model.overtime = pyo.Var(sessions, model.scenarios, domain=pyo.NonNegativeReals)
    turnover = {o.name: day.turnover(o) for o in day.operations}
    in_session = sessions_booked(model, data)
    recovery = {o: data.cases[o].operation.typed[1] for own in data.patients.values() for o in own}
    pauses = sum(turnover.values()) + sum(recovery.values())
    big = [
        data.slots * data.slot + pauses + sum(lengths[o][w] for o in lengths) for w in range(count)
    ]

    def start(o: str, w: int) -> Any:
        return data.slot * model.start[o] + model.delay[o, w]

    @model.Constraint(list(model.first), model.scenarios)
    def room_is_ready(model: Model, a: str, b: str, w: int) -> Any:
        ready = start(a, w) + lengths[a][w] + turnover[a]
        return start(b, w) >= ready - big[w] * (1 - model.waits_for_room[a, b])

    @model.Constraint(list(model.first), model.scenarios)
    def team_is_ready(model: Model, a: str, b: str, w: int) -> Any:
        return start(b, w) >= start(a, w) + lengths[a][w] - big[w] * (1 - model.waits_for_end[a, b])

    same_patient = [pair for own in data.patients.values() for pair in permutations(own, 2)]

    @model.Constraint(same_patient, model.scenarios)
    def patient_is_ready(model: Model, a: str, b: str, w: int) -> Any:
        ready = start(a, w) + lengths[a][w] + recovery[a]
        return start(b, w) >= ready - big[w] * (1 - model.first[a, b])

    @model.Constraint(list(in_session), model.scenarios)
    def runs_late(model: Model, o: str, r: str, end: int, w: int) -> Any:
        late = start(o, w) + lengths[o][w] - (end - day.opens)
        return model.overtime[r, end, w] >= late - big[w] * (1 - in_session[o, r, end])

    total = sum(model.overtime.values()) + float(day.delay_weight) * sum(model.delay.values())
    model.objective = pyo.Objective(expr=total / count)

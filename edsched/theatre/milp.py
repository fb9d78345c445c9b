"""Our MILP: a variable says when an operation starts, not each slot that it fills.

An operation is then unbroken by construction, its recovery needs no variables, and beds are counted
and not numbered. The relaxation is much tighter than the published one.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import pyomo.environ as pyo

from edsched.core.solving.milp_model import Model, new_model
from edsched.theatre import published
from edsched.theatre.engine.arrays import Arrays
from edsched.theatre.engine.risk.sample import lengths
from edsched.theatre.tables.columns import RANKED, RISK, ROOM
from edsched.theatre.two_stage import risk

start_from = published.start_from  # both models have the variables that it sets


def size(data: Arrays) -> int:
    """About how many variables and constraints the model has."""
    pairs = len(data.cases) ** 2 * (data.day.objective == RISK)
    second = pairs * (2 * data.day.scenarios + len(data.rooms) + len(data.hands))
    return second + sum(
        len(c.starts) * 3 * (len(c.rooms) + len(c.crew)) for c in data.cases.values()
    )


def build(data: Arrays, seed: int = 0) -> Model:
    model = new_model("milp", size(data))
    published.index_sets(model, data)
    seats(model, data)
    starts(model, data)
    capacities(model, data)
    patients(model, data)
    priorities(model, data)
    teams(model, data)
    if data.day.objective == RISK:
        risk(model, data, lengths(data, data.day.scenarios, seed))
    else:
        published.objective(model, data)
    return model


def seats(model: Model, data: Arrays) -> None:
    """``on_team`` is by hand. With relief, ``during[o, leg]`` says whether the leg needs a team."""
    cases, several = data.cases, len(data.legs) > 1
    model.during = pyo.Var(
        [(o, leg) for o in cases for leg in cases[o].legs if several], bounds=(0, 1)
    )
    model.team_size, model.team_stays = pyo.ConstraintList(), pyo.ConstraintList()
    for o, case in cases.items():
        for leg, hands, count, is_exact in data.seatings(case):
            there = sum(model.on_team[o, hand] for hand in hands)
            needed = count * model.during[o, leg] if several else count
            model.team_size.add(there == needed if is_exact else there >= needed)
        for hand, later, leg in data.stays(case):
            model.team_stays.add(
                model.on_team[o, later] >= model.on_team[o, hand] + model.during[o, leg] - 1
            )


def starts(model: Model, data: Arrays) -> None:
    """``begins[o, t, r]``: the operation starts in that slot and room."""
    cases = data.cases
    model.begins = pyo.Var(
        [(o, t, r) for o in cases for r, own in cases[o].rooms.items() for t in own],
        domain=pyo.Binary,
    )

    @model.Expression([(o, t) for o in cases for t in cases[o].starts])
    def begins_at(model: Model, o: str, t: int) -> Any:
        return sum(model.begins[o, t, r] for r in cases[o].rooms if (o, t, r) in model.begins)

    @model.Expression([(o, r) for o in cases for r in cases[o].rooms])
    def in_room(model: Model, o: str, r: str) -> Any:
        return sum(model.begins[o, t, r] for t in cases[o].rooms[r])

    @model.Expression(model.operations)
    def start(model: Model, o: str) -> Any:
        return sum(t * model.begins_at[o, t] for t in cases[o].starts)

    @model.Constraint(model.operations)
    def done_once(model: Model, o: str) -> Any:
        return sum(model.in_room[o, r] for r in cases[o].rooms) == 1


def share(rules: Any, uses: Iterable[tuple[Any, int, int]], there: Sequence[int] | int) -> None:
    """Each use is an amount, a first slot and a length. In no slot do they pass what is there."""
    by_slot = defaultdict(list)
    for amount, first, length in uses:
        for t in range(first, first + length):
            by_slot[t].append(amount)
    for t, amounts in by_slot.items():
        rules.add(sum(amounts) <= (there if isinstance(there, int) else there[t]))


def capacities(model: Model, data: Arrays) -> None:
    """Rooms, surgeons, equipment and beds are all one kind of rule."""
    cases = data.cases

    def during(users: dict[str, int]) -> Iterable[tuple[Any, int, int]]:
        return (
            (n * model.begins_at[o, t], t, cases[o].slots)
            for o, n in users.items()
            for t in cases[o].starts
        )

    for name in ("one_in_a_room", "one_for_a_surgeon", "enough_teams", "equipment", "beds"):
        model.add_component(name, pyo.ConstraintList())
    for room in model.rooms:
        share(
            model.one_in_a_room,
            (
                (x, t, cases[o].slots + cases[o].turnover)
                for (o, t, r), x in model.begins.items()
                if r == room
            ),
            1,
        )
    for surgeon in data.surgeons:
        share(
            model.one_for_a_surgeon,
            during({o: 1 for o in cases if surgeon in cases[o].operation.surgeons}),
            1,
        )
    for there, users in data.pools():
        share(model.enough_teams, during(users), there)
    for _, there, users in data.renewables():
        share(model.equipment, during(users), there)
    stays = ((x, t + cases[o].slots, cases[o].recovery) for (o, t), x in model.begins_at.items())
    share(model.beds, stays, data.day.recovery_beds)


def patients(model: Model, data: Arrays) -> None:
    """A patient's next operation waits for the end of their recovery."""
    model.one_for_a_patient = pyo.ConstraintList()
    for own in data.patients.values():
        stays = ((x, t, data.cases[o].stay) for (o, t), x in model.begins_at.items() if o in own)
        share(model.one_for_a_patient, stays, 1)


def priorities(model: Model, data: Arrays) -> None:
    """``lower_begun[where, level, t]``: something below that level of priority has started by t."""
    by_room = data.day.priority_scope == ROOM
    places, levels = list(model.rooms) if by_room else [""], range(1, len(RANKED))
    model.lower_begun = pyo.Var(places, levels, model.slots, bounds=(0, 1))

    @model.Constraint(model.operations, places, levels, model.slots)
    def urgent_first(model: Model, o: str, where: str, level: int, t: int) -> Any:
        case = data.cases[o]
        if case.rank is None:
            return pyo.Constraint.Skip
        own = [
            (s, model.begins[o, s, r])
            for r in case.rooms
            if where in (r, "")
            for s in case.rooms[r]
        ]
        if case.rank >= level:
            begun = [x for s, x in own if s <= t]
            return (
                sum(begun) <= model.lower_begun[where, level, t] if begun else pyo.Constraint.Skip
            )
        unfinished = [x for s, x in own if s + case.slots * by_room > t]
        return (
            sum(unfinished) <= 1 - model.lower_begun[where, level, t]
            if unfinished
            else pyo.Constraint.Skip
        )


def teams(model: Model, data: Arrays) -> None:
    """``joins[o, p, t]``: a person starts the operation in that slot."""
    cases = data.cases
    joinings = [(o, p, t) for o, p in model.on_team for t in cases[o].crew[p]]
    model.could_join = pyo.Set(initialize=joinings, dimen=3)
    model.joins = pyo.Var(model.could_join, bounds=(0, 1))
    model.one_for_a_person = pyo.ConstraintList()
    for person in sorted(data.hands, key=lambda hand: data.people[data.hands[hand][0]].role):
        own = (
            (model.joins[o, person, t], t, c.slots)
            for o, c in cases.items()
            for t in c.crew.get(person, ())
        )
        share(model.one_for_a_person, own, 1)

    @model.Constraint(list(model.during))
    def reaches_the_leg(model: Model, o: str, leg: int) -> Any:
        starts = {*cases[o].legs[leg]} & {*cases[o].starts}
        return model.during[o, leg] == sum(model.begins_at[o, t] for t in sorted(starts))

    @model.Constraint(list(model.on_team))
    def joins_once(model: Model, o: str, p: str) -> Any:
        return model.on_team[o, p] == sum(model.joins[o, p, t] for t in cases[o].crew[p])

    @model.Constraint(model.could_join)
    def joins_at_the_start(model: Model, o: str, p: str, t: int) -> Any:
        return model.joins[o, p, t] <= (model.begins_at[o, t] if t in cases[o].starts else 0)

    @model.Constraint([(o, *pair) for o in cases for pair in data.dislikes(cases[o].crew)])
    def affinity(model: Model, o: str, one: str, other: str) -> Any:
        return model.on_team[o, one] + model.on_team[o, other] <= 1

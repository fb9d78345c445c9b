"""Our MILP: a variable says when an operation starts, not each slot that it fills.

An operation is then unbroken by construction, its recovery needs no variables, and beds are counted
and not numbered. The relaxation is much tighter than the published one.

Every rule is a named constraint. The tight form has no variables for what `restrictions` would
forbid, and it has cuts, so it is right only while no rule is dropped.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import pyomo.environ as pyo

from edsched.core import limits
from edsched.papers.theatre import Model
from edsched.theatre import published, restrictions
from edsched.theatre.engine.arrays import Arrays
from edsched.theatre.engine.risk.sample import lengths
from edsched.theatre.tables.columns import CONSUMABLE, RANKED, RISK, ROOM
from edsched.theatre.two_stage import risk

start_from = published.start_from  # both models have the variables that it sets


def size(data: Arrays) -> int:
    """About how many variables and constraints the model has."""
    pairs = len(data.cases) ** 2 * (data.day.objective == RISK)
    second = pairs * (2 * data.day.scenarios + len(data.rooms) + len(data.hands))
    return second + sum(
        len(c.starts) * 3 * (len(c.rooms) + len(c.crew)) for c in data.cases.values()
    )


def build(data: Arrays, seed: int = 0, tight: bool = True) -> Model:
    data = data if tight else data.unpruned()
    limits.require_model_size("milp", size(data))
    model = pyo.ConcreteModel("milp")
    model.horizon = pyo.Param(initialize=data.horizon)
    model.slot_minutes = pyo.Param(initialize=data.slot)
    model.operations = pyo.Set(initialize=list(data.cases))
    model.rooms = pyo.Set(initialize=list(data.rooms))
    model.slots = pyo.RangeSet(0, data.slots - 1)
    starts(model, data, tight)
    seats(model, data)
    capacities(model, data)
    patients(model, data)
    priorities(model, data, tight)
    teams(model, data)
    if tight:
        pools(model, data)
    else:
        restrictions.add_all(model, data)
    if data.day.objective == RISK:
        risk(model, data, lengths(data, data.day.scenarios, seed))
    else:
        objective(model, data)
    return model


def starts(model: Model, data: Arrays, tight: bool) -> None:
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

    @model.Expression(model.operations)
    def done(model: Model, o: str) -> Any:
        return 1 if tight else sum(model.in_room[o, r] for r in cases[o].rooms)

    @model.Constraint(model.operations)
    def done_once(model: Model, o: str) -> Any:
        return sum(model.in_room[o, r] for r in cases[o].rooms) == 1


def seats(model: Model, data: Arrays) -> None:
    """``on_team`` is by hand. With relief, ``during[o, leg]`` says whether the leg needs a team."""
    cases, several = data.cases, len(data.legs) > 1
    model.on_team = pyo.Var([(o, p) for o in cases for p in cases[o].crew], domain=pyo.Binary)
    model.during = pyo.Var(
        [(o, leg) for o in cases for leg in cases[o].legs if several], bounds=(0, 1)
    )
    model.team_size = pyo.ConstraintList()
    model.skills = pyo.ConstraintList()
    model.team_stays = pyo.ConstraintList()
    for o, case in cases.items():
        for leg, hands, count, is_exact in data.seatings(case):
            there = sum(model.on_team[o, hand] for hand in hands)
            needed = count * (model.during[o, leg] if several else model.done[o])
            rules = model.team_size if is_exact else model.skills
            rules.add(there == needed if is_exact else there >= needed)
        for hand, later, leg in data.stays(case):
            model.team_stays.add(
                model.on_team[o, later] >= model.on_team[o, hand] + model.during[o, leg] - 1
            )


def share(rules: Any, uses: Iterable[tuple[Any, int, int]], there: Sequence[int] | int) -> None:
    """Each use is an amount, a first slot and a length. In no slot do they pass what is there."""
    by_slot = defaultdict(list)
    for amount, first, length in uses:
        for t in range(first, first + length):
            by_slot[t].append(amount)
    for t, amounts in by_slot.items():
        rules.add(sum(amounts) <= (there if isinstance(there, int) else there[t]))


def in_use(model: Model, data: Arrays, users: dict[str, int]) -> Iterable[tuple[Any, int, int]]:
    """The uses of something of which each of these operations takes so many."""
    for o, count in users.items():
        for t in data.cases[o].starts:
            yield count * model.begins_at[o, t], t, data.cases[o].slots


def capacities(model: Model, data: Arrays) -> None:
    """Rooms, surgeons, equipment and beds are all one kind of rule."""
    cases = data.cases
    for name in ("one_in_a_room", "one_for_a_surgeon", "equipment", "beds"):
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
        own = {o: 1 for o in cases if surgeon in cases[o].operation.surgeons}
        share(model.one_for_a_surgeon, in_use(model, data, own), 1)
    for _, there, users in data.renewables():
        share(model.equipment, in_use(model, data, users), there)
    stays = ((x, t + cases[o].slots, cases[o].recovery) for (o, t), x in model.begins_at.items())
    share(model.beds, stays, data.day.recovery_beds)
    stock = {item.name: item.total for item in data.day.equipment if item.kind == CONSUMABLE}

    @model.Constraint([name for name in stock if data.users(name)])
    def consumable(model: Model, name: str) -> Any:
        users = data.users(name)
        used = sum(users[o] * model.in_room[o, r] for o in users for r in cases[o].rooms)
        return used <= stock[name]


def pools(model: Model, data: Arrays) -> None:
    """A cut: no more cases run at once than there are rooms and teams."""
    model.enough_teams = pyo.ConstraintList()
    for there, users in data.pools():
        share(model.enough_teams, in_use(model, data, users), there)


def patients(model: Model, data: Arrays) -> None:
    """A patient's next operation waits for the end of their recovery."""
    model.one_for_a_patient = pyo.ConstraintList()
    for own in data.patients.values():
        stays = ((x, t, data.cases[o].stay) for (o, t), x in model.begins_at.items() if o in own)
        share(model.one_for_a_patient, stays, 1)


def priorities(model: Model, data: Arrays, tight: bool) -> None:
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
        length = case.slots if tight and by_room else 0  # in one room, it has even ended by then
        late = [x for s, x in own if s + length > t]
        return sum(late) <= 1 - model.lower_begun[where, level, t] if late else pyo.Constraint.Skip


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

    at_odds = []
    for o, case in cases.items():
        at_odds += [(o, one, other) for one, other in data.dislikes(case.crew)]
        people = {hand: data.hands[hand][0] for hand in case.crew}
        for surgeon in case.operation.surgeons:
            at_odds += [(o, surgeon, p) for p in people if people[p] not in data.liked[surgeon]]
            people[surgeon] = surgeon

    @model.Constraint(at_odds)
    def affinity(model: Model, o: str, one: str, other: str) -> Any:
        members = (model.on_team[o, p] if p in data.hands else model.done[o] for p in (one, other))
        return sum(members) <= 1


def objective(model: Model, data: Arrays) -> None:
    """The end of the last recovery, or the weighted sum of the ends, in minutes."""
    recovered = {o: model.start[o] + case.stay * model.done[o] for o, case in data.cases.items()}
    if not data.makespan:
        total = sum(float(data.day.weight(o)) * recovered[o.name] for o in data.day.operations)
        model.objective = pyo.Objective(expr=data.slot * total)
        return
    model.makespan = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.objective = pyo.Objective(expr=data.slot * model.makespan)

    @model.Constraint(model.operations)
    def all_recovered(model: Model, o: str) -> Any:
        return recovered[o] <= model.makespan

"""The variables, the rules and the objective of our MILP, each in a function of its own."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import pyomo.environ as pyo

from edsched.papers.theatre import Model
from edsched.theatre.engine.arrays import Arrays
from edsched.theatre.tables.columns import CONSUMABLE, RANKED, ROOM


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


def team_sizes(model: Model, data: Arrays) -> None:
    """``on_team`` is by duty. With relief, ``during[o, period]`` says whether a team is needed."""
    cases = data.cases
    model.on_team = pyo.Var([(o, p) for o in cases for p in cases[o].crew], domain=pyo.Binary)
    model.during = pyo.Var(
        [(o, period) for o in cases for period in cases[o].periods if data.staff.has_relief],
        bounds=(0, 1),
    )
    model.team_size = pyo.ConstraintList()
    model.skills = pyo.ConstraintList()
    model.team_stays = pyo.ConstraintList()
    for o, case in cases.items():
        for period, duties, count, is_exact in data.team_rules(case):
            there = sum(model.on_team[o, duty] for duty in duties)
            needed = count * (model.during[o, period] if data.staff.has_relief else model.done[o])
            if is_exact:
                model.team_size.add(there == needed)
            else:
                model.skills.add(there >= needed)
        for duty, later, period in data.staff.staying(case.crew, case.crew):
            model.team_stays.add(
                model.on_team[o, later] >= model.on_team[o, duty] + model.during[o, period] - 1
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
        here = [(o, t) for o, t, r in model.begins if r == room]
        uses = ((model.begins[o, t, room], t, cases[o].slots + cases[o].turnover) for o, t in here)
        share(model.one_in_a_room, uses, 1)
    for surgeon in data.surgeons:
        own = {o: 1 for o in cases if surgeon in cases[o].operation.surgeons}
        share(model.one_for_a_surgeon, in_use(model, data, own), 1)
    for there, users in data.renewables().values():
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
    places = list(model.rooms) if by_room else [""]
    levels = range(1, len(RANKED))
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
    for person in sorted(data.staff.duties, key=lambda duty: data.staff.person(duty).role):
        own = (
            (model.joins[o, person, t], t, c.slots)
            for o, c in cases.items()
            for t in c.crew.get(person, ())
        )
        share(model.one_for_a_person, own, 1)

    @model.Constraint(list(model.during))
    def reaches_the_period(model: Model, o: str, period: int) -> Any:
        starts = {*cases[o].periods[period]} & {*cases[o].starts}
        return model.during[o, period] == sum(model.begins_at[o, t] for t in sorted(starts))

    @model.Constraint(list(model.on_team))
    def joins_once(model: Model, o: str, p: str) -> Any:
        return model.on_team[o, p] == sum(model.joins[o, p, t] for t in cases[o].crew[p])

    @model.Constraint(model.could_join)
    def joins_at_the_start(model: Model, o: str, p: str, t: int) -> Any:
        return model.joins[o, p, t] <= (model.begins_at[o, t] if t in cases[o].starts else 0)

    at_odds = []
    for o, case in cases.items():
        at_odds += [(o, one, other) for one, other in data.staff.dislikes(case.crew)]
        people = {duty: data.staff.duties[duty].name for duty in case.crew}
        for surgeon in case.operation.surgeons:
            liked = data.staff.liked[surgeon]
            at_odds += [(o, surgeon, p) for p in people if people[p] not in liked]
            people[surgeon] = surgeon

    @model.Constraint(at_odds)
    def affinity(model: Model, o: str, one: str, other: str) -> Any:
        duties = data.staff.duties  # a surgeon has none, and is there if the case is done
        return sum(model.on_team[o, p] if p in duties else model.done[o] for p in (one, other)) <= 1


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

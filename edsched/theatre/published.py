"""MP-MOD of Wang, Meskens and Duvivier (2015), equations (1) to (28), with its slips mended.

Slots count from 0 at the first room's opening. The paper's OTR, OTB, STR, NTR and ATR are
``operating``, ``recovering`` and ``working``. (26) to (28), the windows and the surgeons' rooms,
are the variables that do not exist.
"""

from itertools import permutations
from typing import Any

import pyomo.environ as pyo

from edsched.core.solving.milp_model import Model, new_model
from edsched.theatre.engine.arrays import SEATS, Arrays, Placed, Plan
from edsched.theatre.tables.columns import CONSUMABLE, ROOM, SURGEON


def size(data: Arrays) -> int:
    """About how many variables and constraints the model has."""
    in_rooms = sum(len(case.rooms) * (3 + len(case.crew)) for case in data.cases.values())
    by_room = len(data.people) + sum(1 for _ in data.dislikes(data.people))
    in_beds = 3 * len(data.cases) * data.day.recovery_beds
    return data.slots * (in_rooms + in_beds + len(data.day.rooms) * by_room)


def build(data: Arrays) -> Model:
    model = new_model("published", size(data))
    index_sets(model, data)
    team_sizes(model, data)
    operations(model, data)
    emergencies(model, data)
    recovery(model, data)
    priorities(model, data)
    resources(model, data)
    teams(model, data)
    objective(model, data)
    return model


def index_sets(model: Model, data: Arrays) -> None:
    """What both Pyomo models have. ``on_team`` keeps a team for a whole operation."""
    model.operations = pyo.Set(initialize=list(data.cases))
    model.rooms = pyo.Set(initialize=[room.name for room in data.day.rooms])
    model.slots = pyo.RangeSet(0, data.slots - 1)
    model.on_team = pyo.Var(
        [(o, p) for o, case in data.cases.items() for p in case.crew], domain=pyo.Binary
    )


def team_sizes(model: Model, data: Arrays) -> None:
    @model.Constraint(model.operations, list(SEATS))
    def team_size(model: Model, o: str, role: str) -> Any:
        return (
            sum(model.on_team[o, p] for p in data.role[role] if (o, p) in model.on_team)
            == SEATS[role]
        )


def at_most(terms: list[Any], limit: int) -> Any:
    return sum(terms) <= limit if terms else pyo.Constraint.Skip


def operations(model: Model, data: Arrays) -> None:
    """An operation fills ``slots`` slots in a row. ``begins`` is the x of the linearization."""
    cells = {
        o: sorted(
            {
                (t + n, r)
                for r, starts in case.rooms.items()
                for t in starts
                for n in range(case.slots)
            }
        )
        for o, case in data.cases.items()
    }
    index = [(o, *cell) for o in cells for cell in cells[o]]
    model.operating = pyo.Var(index, domain=pyo.Binary)
    model.begins = pyo.Var(index, domain=pyo.Binary)

    @model.Expression(model.operations, doc="(2)")
    def start(model: Model, o: str) -> Any:
        d = data.cases[o].slots
        return (sum(t * model.operating[o, t, r] for t, r in cells[o]) - d * (d - 1) / 2) / d

    @model.Expression([(o, r) for o, case in data.cases.items() for r in case.rooms])
    def in_room(model: Model, o: str, room: str) -> Any:
        return sum(model.operating[o, t, r] for t, r in cells[o] if r == room) / data.cases[o].slots

    @model.Constraint(model.slots, model.rooms, doc="(4)")
    def one_in_a_room(model: Model, t: int, r: str) -> Any:
        return at_most(running(model, model.operations, t, [r]), 1)

    @model.Constraint(model.operations, doc="(6)")
    def whole_length(model: Model, o: str) -> Any:
        return sum(model.operating[o, cell] for cell in cells[o]) == data.cases[o].slots

    @model.Constraint(index, doc="(7a), (7c)")
    def marks_beginning(model: Model, o: str, t: int, r: str) -> Any:
        return model.begins[o, t, r] >= model.operating[o, t, r] - sum(
            running(model, [o], t - 1, [r])
        )

    @model.Constraint(model.operations, doc="(7b)")
    def begins_once(model: Model, o: str) -> Any:
        return sum(model.begins[o, cell] for cell in cells[o]) == 1


def emergencies(model: Model, data: Arrays) -> None:
    """One may fill the slots between two sessions, but not begin in them."""
    for (o, t, r), begins in model.begins.items():
        if o in data.emergencies and t not in data.cases[o].rooms[r]:
            begins.setub(0)


def running(model: Model, names: Any, t: int, rooms: Any) -> list[Any]:
    return [model.operating[o, t, r] for o in names for r in rooms if (o, t, r) in model.operating]


def recovery(model: Model, data: Arrays) -> None:
    """The same again for beds, on a horizon that runs past closing time. ``lies_down`` is y."""
    beds = range(1, data.day.recovery_beds + 1)
    cells = {
        o: [
            (t, b)
            for t in range(c.starts[0] + c.slots, c.starts[-1] + c.slots + c.recovery)
            for b in beds
        ]
        for o, c in data.cases.items()
        if c.recovery
    }
    index = [(o, *cell) for o in cells for cell in cells[o]]
    model.recovering = pyo.Var(index, domain=pyo.Binary)
    model.lies_down = pyo.Var(index, domain=pyo.Binary)

    @model.Constraint(sorted({cell for own in cells.values() for cell in own}), doc="(8)")
    def one_in_a_bed(model: Model, t: int, b: int) -> Any:
        return sum(model.recovering[o, t, b] for o in cells if (o, t, b) in model.recovering) <= 1

    @model.Constraint(list(cells), doc="(9)")
    def whole_recovery(model: Model, o: str) -> Any:
        return sum(model.recovering[o, cell] for cell in cells[o]) == data.cases[o].recovery

    @model.Constraint(index, doc="(10a), (10c)")
    def marks_lying_down(model: Model, o: str, t: int, b: int) -> Any:
        before = [model.recovering[i] for i in [(o, t - 1, b)] if i in model.recovering]
        return model.lies_down[o, t, b] >= model.recovering[o, t, b] - sum(before)

    @model.Constraint(list(cells), doc="(10b)")
    def lies_down_once(model: Model, o: str) -> Any:
        return sum(model.lies_down[o, cell] for cell in cells[o]) == 1

    @model.Constraint(list(cells), doc="(3), (11)")
    def no_wait(model: Model, o: str) -> Any:
        d = data.cases[o].recovery
        begins = (sum(t * model.recovering[o, t, b] for t, b in cells[o]) - d * (d - 1) / 2) / d
        return begins == model.start[o] + data.cases[o].slots


def priorities(model: Model, data: Arrays) -> None:
    ranks = {o: case.rank for o, case in data.cases.items() if case.rank is not None}
    pairs = [(one, later) for one, later in permutations(ranks, 2) if ranks[one] < ranks[later]]
    by_room = data.day.priority_scope == ROOM

    @model.Constraint(pairs, model.rooms if by_room else [""], doc="(12), (13)")
    def urgent_first(model: Model, one: str, later: str, r: str) -> Any:
        if by_room and not (r in data.cases[one].rooms and r in data.cases[later].rooms):
            return pyo.Constraint.Skip
        apart = 2 - model.in_room[one, r] - model.in_room[later, r] if by_room else 0
        return model.start[one] <= model.start[later] + data.slots * apart


def resources(model: Model, data: Arrays) -> None:
    model.renewable = pyo.ConstraintList(doc="(14)")
    model.consumable = pyo.ConstraintList(doc="(15)")
    for _, there, users in data.renewables():
        for t in model.slots:
            if used := [
                n * cell for o, n in users.items() for cell in running(model, [o], t, model.rooms)
            ]:
                model.renewable.add(sum(used) <= there[t])
    for item in data.day.equipment:
        if item.kind == CONSUMABLE and (users := data.users(item.name)):
            used = [n * model.in_room[o, r] for o, n in users.items() for r in data.cases[o].rooms]
            model.consumable.add(sum(used) <= item.total)


def teams(model: Model, data: Arrays) -> None:
    """``working[person, t, room]`` is the paper's STR, NTR and ATR in one."""
    model.people = pyo.Set(initialize=list(data.people))
    model.working = pyo.Var(model.people, model.slots, model.rooms, domain=pyo.Binary)
    there = {name: data.present([person.spells]) for name, person in data.people.items()}

    @model.Constraint(model.people, model.slots, doc="(5), (16), (18), (20)")
    def available(model: Model, p: str, t: int) -> Any:
        return sum(model.working[p, t, r] for r in model.rooms) <= there[p][t]

    @model.Constraint(data.role[SURGEON], model.slots, model.rooms, doc="(17)")
    def surgeon_operates(model: Model, s: str, t: int, r: str) -> Any:
        own = [o for o, case in data.cases.items() if case.operation.surgeon == s]
        return model.working[s, t, r] == sum(running(model, own, t, [r]))

    @model.Constraint(list(SEATS), model.slots, model.rooms, doc="(19), (21)")
    def team_present(model: Model, role: str, t: int, r: str) -> Any:
        surgeons = sum(model.working[s, t, r] for s in data.role[SURGEON])
        return sum(model.working[p, t, r] for p in data.role[role]) == SEATS[role] * surgeons

    helpers = [p for role in SEATS for p in data.role[role]]
    disliked = [(s, p) for s in data.role[SURGEON] for p in helpers if p not in data.liked[s]]

    @model.Constraint(
        [*disliked, *data.dislikes(helpers)], model.slots, model.rooms, doc="(22) to (25)"
    )
    def affinity(model: Model, one: str, other: str, t: int, r: str) -> Any:
        return model.working[one, t, r] + model.working[other, t, r] <= 1

    stays = [(*cell, p) for cell in model.operating for p in data.cases[cell[0]].crew]
    model.could_stay = pyo.Set(initialize=stays, dimen=4)

    @model.Constraint(model.could_stay)
    def team_stays(model: Model, o: str, t: int, r: str, p: str) -> Any:
        return model.working[p, t, r] >= model.operating[o, t, r] + model.on_team[o, p] - 1


def objective(model: Model, data: Arrays) -> None:
    """In minutes, for either Pyomo model."""
    recovered = {o: model.start[o] + case.slots + case.recovery for o, case in data.cases.items()}
    if data.makespan:
        model.makespan = pyo.Var(domain=pyo.NonNegativeIntegers)
        model.all_recovered = pyo.Constraint(
            model.operations, rule=lambda m, o: recovered[o] <= m.makespan, doc="(1b), (1c)"
        )
        model.objective = pyo.Objective(expr=data.point * model.makespan, doc="(1a)")
    else:
        points = sum(case.points * recovered[o] for o, case in data.cases.items())
        model.objective = pyo.Objective(expr=data.point * points, doc="(50)")


def start_from(model: Model, data: Arrays, plan: Plan) -> None:
    """Give the variables of operations and teams a plan's values, for the solver to complete."""
    for (o, p), variable in model.on_team.items() if len(data.legs) == 1 else ():
        variable.value = int(p in plan[o].crew)
    for (o, t, r), variable in model.begins.items():
        variable.value = int((t, r) == plan[o][:2])


def plan(model: Model, data: Arrays) -> Plan:
    """The plan in either Pyomo model's variables."""

    def chosen(component: Any, o: str) -> list[str]:
        return [
            key[1]
            for key in component
            if key[0] == o and (pyo.value(component[key], False) or 0) > 0.5
        ]

    placed = {o: chosen(model.in_room, o) for o in model.operations}
    return {
        o: Placed(
            round(pyo.value(model.start[o])), rooms[0], data.crew_of(chosen(model.on_team, o))
        )
        for o, rooms in placed.items()
        if rooms
    }

"""Hands a day to the paper's model, `edsched.papers.theatre`, and adds a theatre's own rules.

Rooms' hours, booked rooms, a surgeon's rooms by spell and emergencies are added as constraints.
Any other rule that the paper does not know is refused in `methods.refusals`.
"""

from collections.abc import Iterable
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from edsched.core import limits
from edsched.core.clock import format_time
from edsched.core.errors import InputError
from edsched.core.reading.timeline import ALWAYS, Spell
from edsched.papers import theatre as paper
from edsched.papers.theatre import Model
from edsched.theatre.engine.arrays import Arrays, Placed, Plan
from edsched.theatre.tables.columns import CONSUMABLE, EMERGENCY, HIGH


def size(data: Arrays) -> int:
    """About how many variables and constraints the model has."""
    in_rooms = sum(len(case.rooms) * (3 + len(case.crew)) for case in data.cases.values())
    by_room = len(data.people) + sum(1 for _ in data.staff.dislikes(data.people))
    in_beds = 3 * len(data.cases) * data.day.recovery_beds
    return data.slots * (in_rooms + in_beds + len(data.day.rooms) * by_room)


def build(data: Arrays, tight: bool = True) -> Model:
    limits.require_model_size("published", size(data if tight else data.unpruned()))
    if not data.day.recovery_beds and any(case.recovery for case in data.cases.values()):
        raise InputError("recovery_beds: the paper's model needs a bed for its recoveries.")
    build_or_read = paper.read if tight else paper.build
    try:
        model = build_or_read(tables(data), data.horizon)
    except ValueError as error:
        raise InputError(f"{error} The model milp can take this day.") from None
    if tight:
        _tight_equations(model, data)
    else:
        own_rooms(model, data.unpruned())
    emergencies(model, data)
    return model


def tables(data: Arrays) -> dict[str, pd.DataFrame]:
    """What the paper knows of the day. Hours have no dates, and rooms are open throughout."""
    day = data.day

    def time(minutes: int) -> str:
        return format_time(max(minutes, day.opens)) if minutes < ALWAYS else ""

    def hours(spells: Iterable[Spell]) -> list[tuple[str, str]]:
        """Whatever is gone before the day opens is listed as coming after its end."""
        found = [(time(start), time(end)) for start, end in spells if end > day.opens]
        return found or [(time(day.opens + data.horizon), "")]

    rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in paper.COLUMNS}
    for o in day.operations:
        first, last = data.window(o)
        priority = HIGH if o.priority == EMERGENCY else o.priority
        window = time(first), format_time(last) if last < ALWAYS else ""
        rows["operations"].append((o.name, o.surgeon, *o.typed, priority, *window))
        rows["needs"] += [(o.name, *need) for need in o.needs]
    for p in day.staff:
        rows["staff"] += [(p.name, p.role, *spell, "|".join(p.rooms)) for spell in hours(p.spells)]
    rows["rooms"] = [(room, time(day.opens), time(day.opens + data.horizon)) for room in data.rooms]
    for item in day.equipment:
        for quantity, spell in item.lots:
            [there] = [("", "")] if item.kind == CONSUMABLE else hours([spell])
            rows["equipment"].append((item.name, item.kind, quantity, *there))
    rows["affinity"] = list(day.affinities.scores)
    settings = {name: getattr(day, name) for name in paper.SETTINGS}
    settings["weights"] = "|".join(str(float(weight)) for weight in day.weights)
    rows["settings"] = list(settings.items())
    return {name: pd.DataFrame(rows[name], columns=paper.COLUMNS[name].split()) for name in rows}


def own_rooms(model: Model, data: Arrays) -> None:
    """Rooms have hours, a case keeps its booked room, and a surgeon's rooms may differ by spell."""
    room_hours(model, data)
    if any(data.day.booked_rooms(operation) for operation in data.day.operations):
        booked_rooms(model, data)
    if any(person.blocks for person in data.day.staff):
        model.del_component("surgeons_rooms")
        surgeons_rooms(model, data)


def none_of(variables: list[Any]) -> Any:
    return sum(variables) == 0 if variables else pyo.Constraint.Skip


def room_hours(model: Model, data: Arrays) -> None:
    """A case starts only when its room's hours allow. Our MILP has this rule and the next two."""

    @model.Constraint(model.operations)
    def room_open(model: Model, o: str) -> Any:
        case = data.cases[o]
        closed = []
        for r in model.rooms:
            allowed = set(data.starts_while_open(case.operation, r, case.starts))
            closed += [model.begins[o, t, r] for t in case.starts if t not in allowed]
        return none_of(closed)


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
    """A case keeps its booked room."""

    @model.Constraint(model.operations)
    def booked_room(model: Model, o: str) -> Any:
        booked = data.day.booked_rooms(data.cases[o].operation) or model.rooms
        return none_of([model.in_room[o, r] for r in model.rooms if r not in booked])


def emergencies(model: Model, data: Arrays) -> None:
    """An emergency is outside the order of priorities."""
    for index in list(model.urgent_first):
        one, later, _ = index
        if data.cases[one].rank is None or data.cases[later].rank is None:
            del model.urgent_first[index]


def _tight_equations(model: Model, data: Arrays) -> None:
    """The same equations, with 0 in every cell that the day's restrictions rule out. That also
    holds what has started in its place."""
    starting = set()
    filled = set()
    in_bed = set()
    for o, case in data.cases.items():
        for r, starts in case.rooms.items():
            starting |= {(o, t, r) for t in starts}
            filled |= {(o, t + n, r) for t in starts for n in range(case.slots)}
        in_bed |= {(o, t) for t in range(case.starts[0] + case.slots, case.starts[-1] + case.stay)}
    paper.operations(model)
    paper.recovery(model)
    paper.priorities(model)
    paper.resources(model)
    paper.teams(model)
    paper.keep_teams(
        model, [(*cell, p) for cell in sorted(filled) for p in data.cases[cell[0]].crew]
    )
    paper.objective(model)
    for o, case in data.cases.items():  # equal by (11), and the LP is solved sooner this way
        model.recovery_end[o] = model.start[o] + case.stay
    for cell in model.operating:
        if cell not in filled:
            model.operating[cell].fix(0)
        if cell not in starting:
            model.begins[cell].fix(0)
    for o, t, b in model.recovering:
        if (o, t) not in in_bed:
            model.recovering[o, t, b].fix(0)
            model.lies_down[o, t, b].fix(0)
    for o, p in model.on_team:
        if p not in data.cases[o].crew:
            model.on_team[o, p].fix(0)


def start_from(model: Model, data: Arrays, plan: Plan) -> None:
    """Give either model's decisions a plan's values, for the solver to complete.

    With relief, a plan does not say who is there in which period, so the solver finds the teams.
    """
    for (o, t, r), variable in model.begins.items():
        variable.value = int(o in plan and plan[o].is_at(t, r))
    if not data.staff.has_relief:
        for (o, p), variable in model.on_team.items():
            variable.value = int(o in plan and p in plan[o].crew)


def plan(model: Model, data: Arrays) -> Plan:
    """The plan in either model's variables. The paper's numbers its beds, and they are kept."""
    duties: dict[str, list[str]] = {o: [] for o in model.operations}
    for o, duty in _chosen(model.on_team):
        duties[o].append(duty)
    beds = {}
    if hasattr(model, "lies_down") and data.now == -ALWAYS:  # a replan keeps the earlier beds
        beds = {o: bed for o, _, bed in _chosen(model.lies_down)}
    begins = _chosen(model.begins)
    return {o: Placed(t, r, data.staff.crew_of(duties[o]), beds.get(o)) for o, t, r in begins}


def _chosen(binaries: Any) -> list[Any]:
    return [index for index, x in binaries.items() if (x.value or 0) > 0.5]

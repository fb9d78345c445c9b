"""The time-indexed ILP of Mezouari, Wicher, Boufflet and Moukrim (2023), equations (1) to (22).

It is built from the paper's prose. A task is a patient's name and the task's, and time counts in
slots from the first arrival. The paper writes out sums such as Σ t·x wherever it needs a time. Here
they are named ``enter``, ``start`` and ``at``, which changes neither the model nor its relaxation.
"""

import math
from collections import defaultdict
from itertools import combinations
from typing import Any

import pyomo.environ as pyo

from edsched.core.solving.kernels import PLENTY
from edsched.core.solving.milp_model import Model, new_model
from edsched.pathways.engine.arrays import Arrays
from edsched.pathways.engine.events import Plan
from edsched.pathways.tables.columns import CARE, EXACT, OFFSTAGE, WAIT
from edsched.pathways.tables.instance import Task


class Sets:
    """The paper's sets and windows, by (patient, task), from arrays whose places are not pooled."""

    def __init__(self, data: Arrays, value: float) -> None:
        self.data, self.latest = data, data.deadlines(value)
        self.task: dict[tuple[str, str], Task] = {}
        self.entry: dict[tuple[str, str], int] = {}
        self.job: dict[tuple[str, str], int] = {}
        self.following: dict[tuple[str, str], tuple[str, str] | None] = {}
        for patient, index in zip(data.unit.patients, data.index, strict=True):
            route = [(patient.name, task.name) for task in patient.pathway.route]
            self.following |= dict(zip(route, [*route[1:], None], strict=True))
            for task in patient.pathway.tasks:
                self.task[patient.name, task.name] = task
                if task.kind != OFFSTAGE:
                    self.entry[patient.name, task.name] = index[task.leader, True]
        for number, job in enumerate(data.jobs):
            self.job[data.unit.patients[data.events[job.event].patient].name, job.task.name] = (
                number
            )

    def window(self, event: int) -> range:
        """β to γ: not before the pathway allows, nor so late that a known plan is better."""
        return range(self.data.events[event].earliest, self.latest[event] + 1)

    def places(self, key: tuple[str, str]) -> list[str]:
        return [self.data.resources[r].names[0] for r in self.data.events[self.entry[key]].places]

    def members(self, key: tuple[str, str]) -> list[tuple[str, int]]:
        """Those who may do a task. An unlimited role is one member, 0, who is never busy."""
        roles = (self.data.resources[role] for role in self.data.jobs[self.job[key]].roles)
        return [
            (r.names[0], m)
            for r in roles
            for m in ([0] if r.capacity == PLENTY else range(1, r.capacity + 1))
        ]

    def slots(self, key: tuple[str, str]) -> int:
        return self.task[key].minutes // self.data.slot

    def size(self) -> int:
        """About how many variables and constraints the model has."""
        x = sum(
            len(self.window(e)) * (1 + len(self.data.events[e].places)) for e in self.entry.values()
        )
        z = sum(
            len(self.window(self.data.jobs[j].event)) * len(self.members(k))
            for k, j in self.job.items()
        )
        return x + z + sum(4 * len(stays) ** 2 for stays in self.sharing(boxes=True).values())

    def sharing(self, boxes: bool) -> dict[str, list[tuple[str, str]]]:
        """The stays that may use each box, or each other place that could be overfull."""
        stays = defaultdict(list)
        for key in self.following:
            for place in self.places(key):
                stays[place].append(key)
        room = {
            place.name: math.inf if place.capacity is None else place.capacity
            for place in self.data.unit.places
        }
        crowded = [p for p in stays if room[p] < len({patient for patient, _ in stays[p]})]
        return {place: stays[place] for place in crowded if (room[place] == 1) == boxes}


def build(sets: Sets) -> Model:
    model = new_model("published", sets.size())
    variables(model, sets)
    objective(model, sets)
    staff(model, sets)
    together(model, sets)
    precedence(model, sets)
    boxes(model, sets)
    rooms(model, sets)
    return model


def variables(model: Model, sets: Sets) -> None:
    """``x``: the patient enters a place in a slot. ``z``: someone starts a task in one."""
    entering = {
        k: [(p, t) for p in sets.places(k) for t in sets.window(e)] for k, e in sets.entry.items()
    }
    starting = {
        key: [
            (*member, t)
            for member in sets.members(key)
            for t in sets.window(sets.data.jobs[job].event)
        ]
        for key, job in sets.job.items()
    }
    model.attended = pyo.Set(initialize=list(entering), dimen=2)
    model.staffed = pyo.Set(initialize=list(starting), dimen=2)
    model.entries = pyo.Set(initialize=[(*k, *i) for k in entering for i in entering[k]], dimen=4)
    model.starts = pyo.Set(initialize=[(*k, *i) for k in starting for i in starting[k]], dimen=5)
    model.x = pyo.Var(model.entries, domain=pyo.Binary, doc="(3)")
    model.z = pyo.Var(model.starts, domain=pyo.Binary, doc="(3)")
    model.enter, model.start = pyo.Var(model.attended), pyo.Var(model.staffed)
    model.at = pyo.Var([(*key, place) for key in entering for place in sets.places(key)])
    model.sums = pyo.ConstraintList()
    for key, choices in entering.items():
        model.sums.add(model.enter[key] == sum(t * model.x[key, p, t] for p, t in choices))
        for place in sets.places(key):
            model.sums.add(
                model.at[key, place]
                == sum(model.x[key, place, t] for t in sets.window(sets.entry[key]))
            )
    for key, options in starting.items():
        model.sums.add(model.start[key] == sum(i[-1] * model.z[key, i] for i in options))

    @model.Constraint(model.attended, doc="(4), (5): a first task's window is the arrival")
    def one_place(model: Model, *key: str) -> Any:
        return sum(model.at[key, place] for place in sets.places((key[0], key[1]))) == 1

    @model.Constraint(model.staffed, doc="(6)")
    def one_member(model: Model, patient: str, task: str) -> Any:
        return sum(model.z[patient, task, i] for i in starting[patient, task]) == 1

    @model.Expression(list(sets.following))
    def leave(model: Model, patient: str, task: str) -> Any:
        if following := sets.following[patient, task]:
            return model.enter[following]
        stay = sets.data.events[sets.entry[patient, task]].least_stay
        return model.start[patient, task] + stay if stay else model.enter[patient, task]


def objective(model: Model, sets: Sets) -> None:
    """Length of stay (1), and door-to-doctor time by urgency (2), in minutes."""
    data = sets.data
    times = {e: model.enter[key] for key, e in sets.entry.items()}
    times |= {data.jobs[job].event: model.start[key] for key, job in sets.job.items()}
    if data.makespan:
        model.makespan = pyo.Var()
        tail = dict(zip(data.last, data.tail, strict=True))
        model.all_done = pyo.Constraint(
            data.last, rule=lambda _, last: times[last] + tail[last] <= model.makespan
        )
        model.objective = pyo.Objective(expr=data.point * model.makespan)
    else:
        points = data.offset + sum(data.events[e].weight * time for e, time in times.items())
        model.objective = pyo.Objective(expr=data.point * points, doc="(1), (2)")


def staff(model: Model, sets: Sets) -> None:
    busy = defaultdict(list)
    for patient, task, role, member, start in model.z:
        for slot in range(start, start + sets.slots((patient, task))) if member else ():
            busy[role, member, slot].append(model.z[patient, task, role, member, start])

    @model.Constraint(list(busy), doc="(7)")
    def one_task_at_a_time(model: Model, role: str, member: int, slot: int) -> Any:
        return sum(busy[role, member, slot]) <= 1


def together(model: Model, sets: Sets) -> None:
    model.same_place = pyo.ConstraintList(doc="(8), (11)")
    model.same_start = pyo.ConstraintList(doc="(9)")
    model.same_entry = pyo.ConstraintList(doc="(10)")
    alike = [
        (a, b) for a, b in sets.following.items() if b and sets.data.events[sets.entry[b]].stays_put
    ]
    for key, task in sets.task.items():
        if task.starts_with:
            leader = (key[0], task.leader)
            model.same_start.add(model.start[key] == model.start[leader])
            if key in sets.entry:
                model.same_entry.add(model.enter[key] == model.enter[leader])
                alike.append((key, leader))
    for one, other in alike:
        for place in sets.places(one):
            model.same_place.add(model.at[one, place] == model.at[other, place])


def precedence(model: Model, sets: Sets) -> None:
    def end(key: tuple[str, str]) -> Any:
        return (
            model.leave[key] if sets.task[key].kind == WAIT else model.start[key] + sets.slots(key)
        )

    model.after_a_wait = pyo.ConstraintList(doc="(12)")
    model.after_care = pyo.ConstraintList(doc="(13), (15)")
    model.straight_on = pyo.ConstraintList(doc="(14), (17)")
    model.care_after_entry = pyo.ConstraintList(doc="(16)")
    for key, task in sets.task.items():
        leader = (key[0], task.leader)
        if task.kind == WAIT and sets.following[key]:
            model.after_a_wait.add(model.leave[key] >= model.enter[key])
        elif task.kind == CARE:
            model.care_after_entry.add(model.start[key] >= model.enter[key])
            model.after_care.add(model.leave[leader] >= end(key))
        elif task.kind in EXACT:
            model.straight_on.add(model.start[key] == model.enter[key])
            model.straight_on.add(model.leave[leader] == end(key))
        begins = model.start[key] if task.kind == OFFSTAGE else model.enter[key]
        for other in task.after:
            model.after_care.add(begins >= end((key[0], other)))


def boxes(model: Model, sets: Sets) -> None:
    """Of two stays in one box, one ends before the other begins, unless it has no length."""
    big_m, sharing = sets.data.horizon, sets.sharing(boxes=True)
    stays = list(dict.fromkeys(key for keys in sharing.values() for key in keys))
    pairs = [
        (*a, *b, box) for box in sharing for a, b in combinations(sharing[box], 2) if a[0] != b[0]
    ]
    model.lasts = pyo.Var(stays, domain=pyo.Binary, doc="δ")
    model.first = pyo.Var(pairs, [0, 1], domain=pyo.Binary, doc="u")
    model.has_length = pyo.ConstraintList(doc="(18), (19)")
    model.disjunction = pyo.ConstraintList(doc="(20) to (22)")
    for key in stays:
        model.has_length.add(model.leave[key] - model.enter[key] >= model.lasts[key])
        model.has_length.add(model.leave[key] - model.enter[key] <= big_m * model.lasts[key])
    for pair in pairs:
        one = pair[:2]
        other = pair[2:4]
        box = pair[4]
        first = (model.first[pair, 0], model.first[pair, 1])
        both = model.at[one, box] + model.at[other, box] + model.lasts[one] + model.lasts[other]
        model.disjunction.add(sum(first) >= both - 3)
        model.disjunction.add(sum(first) <= 1)
        model.disjunction.add(model.enter[other] - model.leave[one] >= big_m * (first[0] - 1))
        model.disjunction.add(model.enter[one] - model.leave[other] >= big_m * (first[1] - 1))


def rooms(model: Model, sets: Sets) -> None:
    """Not in the paper, whose disjunctions suit a box but not a waiting room for twenty."""

    def by(key: tuple[str, str], slot: int, places: list[str]) -> Any:
        return sum(
            model.x[key, p, t] for p in places for t in sets.window(sets.entry[key]) if t <= slot
        )

    def left_by(key: tuple[str, str], slot: int) -> Any:
        if following := sets.following[key]:
            return by(following, slot, sets.places(following))
        if not (stay := sets.data.events[sets.entry[key]].least_stay):
            return by(key, slot, sets.places(key))
        starts = sets.window(sets.data.jobs[sets.job[key]].event)
        return sum(
            model.z[key, m, t] for m in sets.members(key) for t in starts if t + stay <= slot
        )

    leaves = {event.stay: n for n, event in enumerate(sets.data.events) if event.is_entry}
    inside = defaultdict(list)
    model.inside = pyo.VarList(domain=pyo.NonNegativeReals)
    model.capacity = pyo.ConstraintList()
    for place, stays in sets.sharing(boxes=False).items():
        for key in stays:
            for slot in range(
                sets.window(sets.entry[key]).start, sets.latest[leaves[sets.entry[key]]]
            ):
                inside[place, slot].append(there := model.inside.add())
                model.capacity.add(there >= by(key, slot, [place]) - left_by(key, slot))
    for (place, _), patients in inside.items():
        model.capacity.add(
            sum(patients) <= sets.data.resources[sets.data.place_number[place]].capacity
        )


def start_from(model: Model, sets: Sets, plan: Plan) -> None:
    """Give the entries a plan's values, as a warm start that the solver completes."""
    for (patient, task, place, slot), x in model.x.items():
        entry = sets.entry[patient, task]
        x.value = int(
            (plan.time[entry], plan.place[entry]) == (slot, sets.data.place_number[place])
        )


def plan(model: Model, data: Arrays) -> Plan:
    """The plan in the model's variables, with the member of staff for each job."""
    sets, members = Sets(data, math.inf), dict[int, int]()
    found = data.empty_plan()
    for (patient, task, place, slot), x in model.x.items():
        if (x.value or 0) > 0.5:
            entry = sets.entry[patient, task]
            found.time[entry], found.place[entry] = slot, data.place_number[place]
    for (patient, task, role, member, slot), z in model.z.items():
        if (z.value or 0) > 0.5:
            job = sets.job[patient, task]
            found.time[data.jobs[job].event], found.role[job] = slot, data.role_number[role]
            members |= {job: member} if member else {}
    for home in (index[None, True] for index in data.index):
        event = data.events[home]
        found.time[home] = max(event.earliest, *(found.time[e] + slots for e, slots in event.after))
    return found._replace(members=members)

"""Hands a unit to the paper's ILP in `edsched.papers.pathways`, and adds a unit's own rules."""

import math
from dataclasses import replace
from datetime import date
from typing import Any

import pyomo.environ as pyo

from edsched.core import limits
from edsched.core.reading.timeline import Timeline
from edsched.papers import pathways as paper
from edsched.papers.pathways import Model, Windows
from edsched.pathways.engine import practitioner_rules
from edsched.pathways.engine.arrays import Arrays
from edsched.pathways.engine.events import HOME, Key, Plan, entry_of, start_of
from edsched.pathways.tables.columns import OFFSTAGE, STAY, WAIT
from edsched.pathways.tables.schedule import Step

_DATED = Timeline(date(2000, 1, 1))  # any date leaves no doubt about what is after midnight


def build(data: Arrays, horizon: int | None = None) -> Model:
    """Build the model that is safe to change. The places of ``data`` must not be pooled."""
    if horizon is None:
        horizon = data.slot * (data.horizon - 1) + paper.SPARE_MINUTES
    widest = [range(data.arrivals[e.patient], horizon // data.slot + 1) for e in data.events]
    limits.require_model_size("published", _size(data, widest))
    return _with_own_rules(data, horizon)


def build_tight(data: Arrays, horizon: int | None = None, value: float = math.inf) -> Model:
    """Build the model with narrow time windows. They keep what has happened, and shut out every
    plan that is worse than ``value`` or than the practitioners' rules."""
    by_the_rules = practitioner_rules.plan(data)
    if by_the_rules:
        value = min(value, data.value(by_the_rules))
    latest = data.deadlines(value)
    if horizon is None:
        ends = [latest[job.event] + job.slots for job in data.jobs]
        horizon = data.slot * max(1, *latest, *ends)
    last = horizon // data.slot
    for job in data.jobs:
        latest[job.event] = min(latest[job.event], last - job.slots)
    slots = [range(e.earliest, min(latest[n], last) + 1) for n, e in enumerate(data.events)]
    limits.require_model_size("published", _size(data, slots))
    windows: Windows = {}
    for patient, index in zip(data.unit.patients, data.index, strict=True):
        for task in patient.pathway.tasks:
            for moment, key in (("enter", entry_of(task)), ("start", start_of(task))):
                if key in index:
                    windows[patient.name, task.name, moment] = slots[index[key]]
    model = _with_own_rules(data, horizon, windows)
    hold_choices(model, data)
    return model


def _size(data: Arrays, slots: list[range]) -> int:
    """Estimate the number of variables and constraints, given each event's window."""
    size = 0
    members = {role.name: role.count or 1 for role in data.unit.staff}
    for job in data.jobs:
        size += len(slots[job.event]) * sum(members[role] for role in job.task.roles)
    for place in data.unit.places:
        number = data.place_number[place.name]
        stays = [n for n, event in enumerate(data.events) if number in event.places]
        patients = {data.events[stay].patient for stay in stays}
        size += sum(len(slots[stay]) for stay in stays)
        if place.capacity == 1:
            size += 3 * len(stays) ** 2  # a disjunction for each pair
        elif place.capacity is not None and place.capacity < len(patients):
            size += sum(len(slots[stay]) ** 2 for stay in stays) // 10  # for its long rows
    return size


def _with_own_rules(data: Arrays, horizon: int, windows: Windows | None = None) -> Model:
    tables = replace(data.unit, objective=STAY, timeline=_DATED).tables()
    model = paper.build(tables, horizon, windows)
    model.tables = data.unit.tables()
    if data.makespan:
        makespan(model)
    return model


def makespan(model: Model) -> None:
    """Minimize the time until every patient is done, in place of the paper's objective."""
    model.makespan = pyo.Var(domain=pyo.Integers, bounds=(0, model.slots.last()))

    @model.Constraint(model.patients)
    def all_done(model: Model, j: str) -> Any:
        return model.done[j] <= model.makespan

    model.objective.expr = model.slot_minutes * model.makespan


def hold_choices(model: Model, data: Arrays) -> None:
    """Rule out the places and roles that the events do not have. So what has begun keeps its place
    and its role, and what is unlimited is always preferred."""
    index = {p.name: own for p, own in zip(data.unit.patients, data.index, strict=True)}
    for (patient, task, place, _), x in model.x.items():
        entry = index[patient][Key(model.leader[patient, task], is_entry=True)]
        if data.place_number[place] not in data.events[entry].places:
            x.setub(0)
    roles = {}
    for job in data.jobs:
        owner = data.unit.patients[data.events[job.event].patient]
        roles[owner.name, job.task.name] = job.roles
    for (patient, task, role, _, _), z in model.z.items():
        if data.shift_of(role, None) not in roles[patient, task]:
            z.setub(0)


def start_from(model: Model, data: Arrays, plan: Plan) -> None:
    """Give the decisions a plan's values, as a warm start that the solver completes."""
    entries, starts = set(), set()
    for step in data.steps_of(plan):
        task = step.patient.name, step.task.name
        entries.add((*task, step.place, data.slot_of(step.enter)))
        starts.add((*task, step.role, step.member or 0, data.slot_of(step.start)))
    for key, x in model.x.items():
        x.value = int(key in entries)
    for key, z in model.z.items():
        z.value = int(key in starts)


def plan(model: Model, data: Arrays) -> Plan:
    """Read the plan in the model's variables, with its steps just as the model has them.

    The paper's ``x`` has the index (patient, task, place, slot), and its ``z`` has (patient, task,
    role, member, slot).
    """
    entries = {key[:2]: key[2:] for key, x in model.x.items() if (x.value or 0) > 0.5}
    starts = {key[:2]: key[2:] for key, z in model.z.items() if (z.value or 0) > 0.5}
    steps = []
    for patient in data.unit.patients:
        for task in patient.pathway.tasks:
            key = patient.name, task.name
            try:
                place, enter = ("", 0) if task.kind == OFFSTAGE else entries[key]
                role, member, start = ("", 0, 0) if task.kind == WAIT else starts[key]
            except KeyError:  # the rule that every task is done has been dropped
                continue
            end = start + model.length[key]
            leave = 0 if task.kind == OFFSTAGE else round(pyo.value(model.leave[key]))
            times = (data.zero + data.slot * t for t in (enter, start, end, leave))
            steps.append(Step(patient, task, place, role, member or None, *times))
    found = data.plan_of(steps)
    for index in data.index:  # whoever is still here when rescheduling has not gone home earlier
        home = index[HOME]
        found.time[home] = max(found.time[home], data.events[home].earliest)
    return found._replace(steps=steps)

"""Between plans, which speak of pools, and schedules, which name each box and member of staff."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from edsched.pathways.arrays import NONE, PLENTY, Arrays, Plan
from edsched.pathways.routes import OFFSTAGE, WAIT
from edsched.pathways.schedule import Step


def steps_of(data: Arrays, plan: Plan, members: Mapping[int, int] | None = None) -> list[Step]:
    """The schedule. Going forwards in time, a pool with room always has a box or a member free."""
    time = (data.zero + plan.time * data.slot).tolist()
    past = {(step.patient.name, step.task.name): step for step in data.past}
    places, members = _places(data, plan, past), members or _members(data, plan, past)
    leaves = {event.stay: time[n] for n, event in enumerate(data.events) if event.is_entry}
    jobs = {(job.event, job.task.name): number for number, job in enumerate(data.jobs)}
    steps = []
    for patient, index in zip(data.unit.patients, data.index, strict=True):
        for task in patient.pathway.tasks:
            entry, start = (
                index.get((task.leader, True), NONE),
                index.get((task.leader, False), NONE),
            )
            job = jobs.get((start, task.name), NONE)
            place = "" if task.kind == OFFSTAGE else places[entry]
            role = "" if task.kind == WAIT else data.resources[plan.role[job]].names[0]
            times = (
                time[entry],
                time[start],
                time[start] + task.minutes,
                leaves[entry] if place else 0,
            )
            steps.append(Step(patient, task, place, role, members.get(job), *times))
    return steps


def _places(data: Arrays, plan: Plan, past: Mapping[tuple[str, str], Step]) -> dict[int, str]:
    room = {p.name: math.inf if p.capacity is None else p.capacity for p in data.unit.places}
    leaving: dict[str, list[int]] = defaultdict(list)
    chosen: dict[int, str] = {}
    for *entries, ending in sorted(data.stays(), key=lambda stay: plan.time[stay[0]]):
        event, enter, leave = data.events[entries[0]], plan.time[entries[0]], plan.time[ending]
        names = data.resources[plan.place[entries[0]]].names
        for name in names:
            leaving[name] = [time for time in leaving[name] if time > enter]
        name = max(names, key=lambda n: (len(leaving[n]) < room[n], n == chosen.get(event.stay)))
        key = (data.unit.patients[event.patient].name, event.task.name if event.task else "")
        name = past[key].place if key in past else name
        leaving[name].append(leave)
        chosen |= dict.fromkeys(entries, name)
    return chosen


def _members(data: Arrays, plan: Plan, past: Mapping[tuple[str, str], Step]) -> dict[int, int]:
    busy_until: dict[int, dict[int, int]] = defaultdict(dict)
    chosen = {}
    for number, job in sorted(enumerate(data.jobs), key=lambda pair: plan.time[pair[1].event]):
        start, role = plan.time[job.event], plan.role[number]
        if (count := data.resources[role].capacity) < PLENTY:
            busy = busy_until[role]
            step = past.get(
                (data.unit.patients[data.events[job.event].patient].name, job.task.name)
            )
            free = (member for member in range(1, count + 1) if busy.get(member, 0) <= start)
            chosen[number] = (
                step.member if step and step.member and start < data.now else next(free)
            )
            busy[chosen[number]] = start + job.slots
    return chosen


def plan_of(data: Arrays, steps: Sequence[Step]) -> Plan:
    """As much of a plan as the steps give. The rest is NONE."""
    plan = Plan(*(np.full(len(items), NONE) for items in (data.events, data.events, data.jobs)))
    indices = {
        patient.name: index for patient, index in zip(data.unit.patients, data.index, strict=True)
    }
    for step in steps:
        index, task = indices[step.patient.name], step.task
        if task.kind != OFFSTAGE:
            entry = index[task.leader, True]
            plan.time[entry], plan.place[entry] = (
                data.slot_of(step.enter),
                data.place_number.get(step.place, NONE),
            )
        if task.name == step.patient.pathway.route[-1].name:
            plan.time[index[None, True]] = data.slot_of(step.leave)
        if task.kind != WAIT:
            plan.time[start := index[task.leader, False]] = data.slot_of(step.start)
            job = next(j for j in data.events[start].jobs if data.jobs[j].task == task)
            plan.role[job] = data.role_number.get(step.role, NONE)
    return plan

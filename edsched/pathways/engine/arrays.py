"""Turns a method's plan into a schedule, and back. The checker does not use this file.

A plan gives each event a slot, and speaks only of pools of places and of roles. A schedule names
each box and each member of staff. They are assigned by greedy colouring of an interval graph: in
order of time, each stay or job takes one that is free. If the pool has room, one always is.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import pandas as pd

from edsched.core.care.breaks import nearest
from edsched.core.solving.kernels import NONE
from edsched.pathways.engine.events import HOME, Events, Plan, entry_of, start_of
from edsched.pathways.tables.columns import OFFSTAGE, WAIT
from edsched.pathways.tables.schedule import Entry, StaffBreak, Step, breaks_in, steps_in, table


class Arrays(Events):
    """The events, and the way between their plans and schedules."""

    def table(self, plan: Plan) -> pd.DataFrame:
        return table(self.unit, plan.steps or [*self.steps_of(plan), *self.breaks_of(plan)])

    def breaks_of(self, plan: Plan) -> list[StaffBreak]:
        """Extra staff have no break unless they are at work before its window is over."""
        roles = {role.name: role for role in self.unit.staff}
        starts = self.zero + self.slot * plan.time[[job.event for job in self.jobs]]
        rows = []
        for owed, slot in zip(self.breaks, plan.break_start.tolist(), strict=True):
            shift = self.resources[owed.resource]
            is_at_work = (starts[plan.role == owed.resource] < owed.rule.window.end).any()
            if owed.taken:
                rows.append(owed.taken)
            elif shift.members and (is_at_work or not shift.call_in_cost):
                start = self.zero + slot * self.slot
                times = start, start + owed.rule.minutes
                rows.append(StaffBreak(roles[shift.names[0]], shift.members[0], *times))
        return rows

    def steps_of(self, plan: Plan) -> list[Step]:
        """Make a row for each task of each patient, with its box and its member of staff."""
        time = (self.zero + plan.time * self.slot).tolist()
        past = {(step.patient.name, step.task.name): step for step in self.past}
        places, members = self._places(plan, past), self._members(plan, past)
        leaves = {event.stay: time[n] for n, event in enumerate(self.events) if event.is_entry}
        jobs = {(job.event, job.task.name): number for number, job in enumerate(self.jobs)}
        steps = []
        for patient, index in zip(self.unit.patients, self.index, strict=True):
            for task in patient.pathway.tasks:
                entry = index.get(entry_of(task), NONE)
                start = index.get(start_of(task), NONE)
                job = jobs.get((start, task.name), NONE)
                place = "" if task.kind == OFFSTAGE else places[entry]
                role = "" if task.kind == WAIT else self.resources[plan.role[job]].names[0]
                leave = leaves[entry] if place else 0
                times = (time[entry], time[start], time[start] + task.minutes, leave)
                steps.append(Step(patient, task, place, role, members.get(job), *times))
        return steps

    def _places(self, plan: Plan, past: Mapping[tuple[str, str], Step]) -> dict[int, str]:
        """Name a place for each entry: the one that it has had, or one of its pool with room."""
        room = {p.name: math.inf if p.capacity is None else p.capacity for p in self.unit.places}
        leaving: dict[str, list[int]] = defaultdict(list)
        chosen: dict[int, str] = {}
        for *entries, ending in sorted(self.stays, key=lambda stay: plan.time[stay[0]]):
            event = self.events[entries[0]]
            enter, leave = plan.time[entries[0]], plan.time[ending]
            pool = self.resources[plan.place[entries[0]]]
            names = pool.names
            for name in names:
                leaving[name] = [time for time in leaving[name] if time > enter]
            free = [name for name in names if len(leaving[name]) < room[name]] or names
            name = chosen[event.stay] if chosen.get(event.stay) in free else free[0]
            key = (self.unit.patients[event.patient].name, event.task.name if event.task else "")
            name = past[key].place if key in past else name
            leaving[name].append(leave + pool.cleaning if enter < leave else leave)
            chosen.update(dict.fromkeys(entries, name))
        return chosen

    def _members(self, plan: Plan, past: Mapping[tuple[str, str], Step]) -> dict[int, int]:
        """Number a member for each job of a limited role: the one who began, or the first free."""
        busy_until: dict[int, dict[int, int]] = defaultdict(dict)
        chosen = {}
        for number, job in sorted(enumerate(self.jobs), key=lambda pair: plan.time[pair[1].event]):
            start, role = plan.time[job.event], plan.role[number]
            if members := self.resources[role].members:
                busy = busy_until[role]
                patient = self.unit.patients[self.events[job.event].patient]
                step = past.get((patient.name, job.task.name))
                if step and step.member and start < self.now:
                    chosen[number] = step.member
                else:
                    chosen[number] = next(m for m in members if busy.get(m, 0) <= start)
                busy[chosen[number]] = start + job.slots
        return chosen

    def plan_of(self, rows: Sequence[Entry]) -> Plan:
        """Make as much of a plan as the rows give. The rest is NONE."""
        plan = self.empty_plan()
        numbers = {patient.name: n for n, patient in enumerate(self.unit.patients)}
        for step in steps_in(rows):
            index = self.index[numbers[step.patient.name]]
            task = step.task
            if task.kind != OFFSTAGE:
                entry = index[entry_of(task)]
                plan.time[entry] = self.slot_of(step.enter)
                plan.place[entry] = self.place_number.get(step.place, NONE)
            if task.name == step.patient.pathway.route[-1].name:
                plan.time[index[HOME]] = self.slot_of(step.leave)
            if task.kind != WAIT:
                start = index[start_of(task)]
                plan.time[start] = self.slot_of(step.start)
                if step.role in self.shifts_of:
                    plan.role[self.job_of(index, task)] = self.shift_of(step.role, step.member)
        for row in breaks_in(rows):
            resource = self.shift_of(row.role.name, row.member)
            own = {one.rule: n for n, one in enumerate(self.breaks) if one.resource == resource}
            if own:
                plan.break_start[own[nearest(list(own), row)]] = self.slot_before(row.start)
        return plan

"""One replication of a department in SimPy: patients on their routes, and staff on their shifts.

With the paper's flow, and no beds, patience, breaks or fit, it is section 5 of the paper.
"""

import bisect
import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import simpy

from edsched.core.clock import DAY
from edsched.staffing.check import arrivals
from edsched.staffing.check.arrivals import Patient
from edsched.staffing.tables.columns import NO_PATIENT, Hours
from edsched.staffing.tables.flow import Pool
from edsched.staffing.tables.instance import CARE_SHARE, Department
from edsched.staffing.tables.schedule import Shift

Process = Generator[simpy.Event, Any, Any]
Regime = tuple[Department, list[Shift]]  # demand, and a plan
NOBODY = ""  # the role in a step that needs no staff


class Stay(NamedTuple):
    arrival: float
    departure: float
    triage: int
    route: str
    wait: float  # in all queues
    seen: float  # minutes to the first doctor: infinite if they left, and NaN if they need none
    in_bed: float  # from when, or NaN


class Contact(NamedTuple):
    """A part of a visit: queueing from ``joined``, and then with someone from ``began``."""

    arrival: float
    triage: int
    role: str
    waited_for: Pool  # empty for a bed
    joined: float
    began: float
    ended: float


@dataclass(eq=False)
class Person:
    role: str
    start: float
    end: float
    owed: float = 0  # the minutes of a break that is due


class Call(NamedTuple):
    """The answer to a patient who queues. ``person`` is None if only a bed was needed."""

    person: Person | None
    was_for_a_bed: bool


_NO_CALL = Call(None, False)


class Dispatcher:
    """Brings together patients who queue, free staff and free beds."""

    def __init__(self, env: simpy.Environment, roles: Sequence[str], beds: float) -> None:
        self.env, self.beds = env, beds
        self.idle: dict[str, list[Person]] = {role: [] for role in roles}  # the freshest last
        self.queues: dict[tuple[Pool, bool], list[Any]] = {}  # heaps, by what their patients need
        self._tickets = itertools.count()
        self._had_no_bed = False

    def request(
        self, pool: Pool, needs_a_bed: bool, priority: int, triage: int, leaves: float = math.inf
    ) -> simpy.Event:
        """An event whose value is a `Call`, or None if that comes after the patient ``leaves``."""
        called = self.env.event()
        entry = (-priority, triage, next(self._tickets), leaves, called)
        heapq.heappush(self.queues.setdefault((pool, needs_a_bed), []), entry)
        return called

    def release(self, person: Person) -> None:
        """A person is free: at the start of their shift, or after a task or a break."""
        if person.owed:
            self.env.process(self._rest(person))
        elif person.end > self.env.now:
            bisect.insort(self.idle[person.role], person, key=lambda one: (one.end, one.start))

    def send_on_a_break(self, person: Person, minutes: float) -> None:
        """At once, or else when the patient in hand is done."""
        person.owed = minutes
        if person in self.idle[person.role]:
            self.idle[person.role].remove(person)
            self.release(person)

    def _rest(self, person: Person) -> Process:
        minutes, person.owed = person.owed, 0
        yield self.env.timeout(minutes)
        self.release(person)

    def call_next(self) -> bool:
        """Call the first of the patients who can be served, if there is one: by priority, then the
        gravest, and then whoever has queued longest. They take the first role that is free."""
        best = self._first_to_be_served()
        if best is None:
            self._had_no_bed = not self.beds
            return False
        (pool, needs_a_bed), role = best
        *_, leaves, called = heapq.heappop(queue := self.queues[pool, needs_a_bed])
        if not queue:
            del self.queues[pool, needs_a_bed]
        if leaves < self.env.now:
            called.succeed(None)
        else:
            self.beds -= needs_a_bed
            person = self.idle[role].pop() if pool else None
            called.succeed(Call(person, needs_a_bed and self._had_no_bed))
        return True

    def _first_to_be_served(self) -> tuple[tuple[Pool, bool], str] | None:
        best, first = None, None
        for (pool, needs_a_bed), queue in self.queues.items():
            if (self.beds or not needs_a_bed) and (first is None or queue[0] < first):
                role = self._free_role(pool)
                if role is not None:
                    best, first = ((pool, needs_a_bed), role), queue[0]
        return best

    def _free_role(self, pool: Pool) -> str | None:
        for role in pool:
            idle = self.idle[role]
            if idle and idle[-1].end > self.env.now:
                return role
            idle.clear()  # they have all gone home
        return None if pool else NOBODY


class Floor:
    """The department over some days, each with its own demand and plan. Time is in minutes from the
    first day's ``day_starts``. After the last day nobody arrives, and staff see the rest out.

    ``weekday`` is the first day's, with 0 for Monday. ``worked`` has the minutes by pool and role.
    """

    def __init__(
        self, days: Sequence[Regime], demand: float, seed: Sequence[int], weekday: int = 0
    ) -> None:
        self.env, self.days, self.weekday = simpy.Environment(), days, weekday
        self.department = department = days[0][0]
        self.dispatcher = Dispatcher(self.env, department.roles, department.beds or math.inf)
        self.arrivals = arrivals.draw([day[0] for day in days], demand, seed, weekday)
        self.expected = sum(patient.triage != NO_PATIENT for patient in self.arrivals)
        self.stays: list[Stay] = []
        self.contacts: list[Contact] = []
        self.worked: dict[tuple[Pool, str], float] = defaultdict(float)

    def run(self) -> list[Stay]:
        """A patient is called only when nothing else is left to happen at that instant."""
        env, dispatcher = self.env, self.dispatcher
        env.process(self._shifts())
        env.process(self._arrive())
        while env.peek() < math.inf:
            env.step()
            if dispatcher.queues and env.peek() > env.now:
                dispatcher.call_next()
        return self.stays

    def _arrive(self) -> Process:
        for patient in self.arrivals:
            yield self.env.timeout(max(0.0, patient.arrival - self.env.now))
            self.env.process(self._visit(patient))

    def _shifts(self) -> Process:
        """The day before the first has its plan too, so that its night shifts are there."""
        for day in itertools.count(-1):
            if day >= len(self.days) and len(self.stays) == self.expected:
                return
            for start, shift in self.shifts_on(day):
                yield self.env.timeout(max(0, start - self.env.now))
                hours = Hours(shift.start, shift.minutes)
                rest = self._regime(day)[0].break_minutes(shift.role, hours)
                for _ in range(shift.people):
                    person = Person(shift.role, start, start + shift.minutes)
                    self.dispatcher.release(person)
                    if rest and (person.start + person.end) / 2 >= 0:
                        self.env.process(self._break(person, rest))

    def _break(self, person: Person, minutes: float) -> Process:
        yield self.env.timeout((person.start + person.end) / 2 - self.env.now)
        self.dispatcher.send_on_a_break(person, minutes)

    def _regime(self, day: int) -> Regime:
        return self.days[max(0, min(day, len(self.days) - 1))]

    def shifts_on(self, day: int) -> list[tuple[int, Shift]]:
        """Those that start on a day, in order, with their starts."""
        department, shifts = self._regime(day)
        today = (self.weekday + day) % department.cycle
        starts = (divmod(s.begins(department.day_starts, department.cycle), DAY) for s in shifts)
        both = zip(starts, shifts, strict=True)
        return sorted((day * DAY + minute, shift) for (on, minute), shift in both if on == today)

    def _visit(self, patient: Patient) -> Process:
        """Until they are seen or in a bed, a patient may lose patience."""
        env, came = self.env, patient.arrival
        doctors = (step for step, _ in patient.steps if self.department.flow.is_with_a_doctor(step))
        first_doctor = next(doctors, None)
        leaves = came + patient.patience if first_doctor else math.inf
        wait, seen, in_bed = 0.0, math.nan, math.nan
        fit_begins = came, 0.0  # a time, and the wait by then
        for step, minutes in patient.steps:
            joined, needs_a_bed = env.now, step.bed and math.isnan(in_bed)
            rank = step.priority, patient.triage
            call: Call | None = _NO_CALL
            if step.roles or needs_a_bed:
                call = yield self.dispatcher.request(step.roles, needs_a_bed, *rank, leaves)
            if call is None:
                gone = max(leaves, joined)
                self._finish(
                    patient,
                    step.roles,
                    Call(None, needs_a_bed and not self.dispatcher.beds),
                    joined,
                    gone,
                    gone,
                )
                wait += gone - joined
                return self._leave(patient, gone, wait, math.inf, in_bed)
            met = env.now
            if needs_a_bed:
                in_bed, leaves = met, math.inf
            if step is first_doctor:
                seen, leaves = met - came, math.inf
                if not self.department.is_fitted_from_arrival:
                    fit_begins = met, wait + met - joined
            if step.together_with:  # the first stays with the patient until a second is free
                second = yield self.dispatcher.request(step.together_with, False, *rank)
            began = env.now
            wait += began - joined
            yield env.timeout(minutes)
            self._finish(patient, step.roles, call, joined, met, env.now)
            if step.together_with:
                self._finish(patient, step.together_with, second, met, began, env.now)
        gone = self._departure(patient, fit_begins[0], queued=wait - fit_begins[1])
        if gone > env.now:
            yield env.timeout(gone - env.now)
        self.dispatcher.beds += not math.isnan(in_bed)
        return self._leave(patient, gone, wait, seen, in_bed)

    def _finish(
        self, patient: Patient, pool: Pool, call: Call, joined: float, began: float, ended: float
    ) -> None:
        """Note a contact, and free its member of staff."""
        person, role = call.person, pool[0] if pool else NOBODY
        if person:
            role = person.role
            self.worked[pool, role] += ended - began
            self.dispatcher.release(person)
        lacking = () if call.was_for_a_bed else pool
        contact = Contact(patient.arrival, patient.triage, role, lacking, joined, began, ended)
        self.contacts.append(contact)

    def _leave(self, patient: Patient, gone: float, *times: float) -> None:
        if patient.triage != NO_PATIENT:
            self.stays.append(Stay(patient.arrival, gone, patient.triage, patient.route, *times))

    def _departure(self, patient: Patient, start: float, queued: float) -> float:
        """When a patient leaves whose care has just ended. ``tables/fit.py`` explains the fit."""
        if not patient.fitted:
            return self.env.now + patient.boarding
        care = min(self.env.now - start - queued, CARE_SHARE * patient.fitted)
        return start + max(patient.fitted, queued + care)

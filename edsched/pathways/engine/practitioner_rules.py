"""PRH, the practitioners' rules of Mezouari and others (2023): a dispatching rule.

The paper does not list the rules, so these are ours. The day is simulated slot by slot:

1. Go through the patients in the unit, most urgent first and then first come.
2. Start whatever of theirs can start.
3. Send a patient on only if there is an escort for the whole way and room at its end, and hold
   that room for them.

Nobody waits on purpose, and nothing is known of patients to come.
"""

import numpy as np

from edsched.core.solving.budget import checkpoint
from edsched.core.solving.kernels import NONE
from edsched.pathways.engine.arrays import Arrays
from edsched.pathways.engine.events import Event, Plan


def plan(data: Arrays) -> Plan | None:
    """The rules' plan. None if patients block each other for good, or one finds no room."""
    return _Simulation(data).run()


class _Simulation:
    """The unit as the day unfolds. ``room`` is what is left of each resource in each slot."""

    def __init__(self, data: Arrays) -> None:
        self.data, self.events = data, data.events
        self.time = [NONE] * len(data.events)
        self.place = [NONE] * len(data.events)
        self.role = [NONE] * len(data.jobs)
        self.end = data.horizon + max([0, *(job.slots for job in data.jobs)]) + 1
        capacities = np.array([[resource.capacity] for resource in data.resources])
        self.room = capacities.repeat(self.end, axis=1)
        self.log: list[tuple[int, int, int, int]] = []  # bookings that may yet be taken back
        self.quiet_from = 0  # the slot by which all that is booked has ended

    def run(self) -> Plan | None:
        """Simulate the day, and return its plan, or None if it gets stuck."""
        data = self.data
        now = 0
        coming = sorted(range(len(data.spans)), key=data.arrivals.__getitem__, reverse=True)
        to_do: dict[int, list[int]] = {}  # the events to come of each patient in the unit
        while coming or to_do:
            checkpoint()
            if not to_do:
                now = data.arrivals[coming[-1]]
            while coming and data.arrivals[coming[-1]] == now:
                patient = coming.pop()
                to_do[patient] = list(data.spans[patient])
            self._do_all_that_can_be_done(to_do, now)
            to_do = {patient: left for patient, left in to_do.items() if left}
            missed = any(self.events[left[0]].latest <= now for left in to_do.values())
            stuck = to_do and not coming and now > max(self.quiet_from, data.now)
            if missed or stuck or now >= data.horizon or self.room[:, now].min() < 0:
                return None
            now += 1
        if self.room.min() < 0:
            return None
        return Plan(np.array(self.time), np.array(self.place), np.array(self.role))

    def _do_all_that_can_be_done(self, to_do: dict[int, list[int]], now: int) -> None:
        """Go round the patients until none can move, since one's leaving makes room for another."""
        data = self.data
        order = sorted(to_do, key=lambda p: (data.unit.patients[p].triage, data.arrivals[p], p))
        anyone_moved = True
        while anyone_moved:
            moved = [self._advance(to_do[patient], now) for patient in order]
            anyone_moved = any(moved)

    def _advance(self, to_do: list[int], now: int) -> bool:
        """Do one patient's next thing, with all that must follow at once. Say whether it could."""
        for number in to_do:
            if self._is_ready(self.events[number], now) and not self.events[number].tied:
                times = {number: now}
                for later in to_do:
                    tied_to, slots = self.events[later].tied or (NONE, 0)
                    if tied_to in times:
                        times[later] = times[tied_to] + slots
                if self._book_together(times):
                    to_do[:] = [later for later in to_do if later not in times]
                    return True
        return False

    def _is_ready(self, event: Event, time: int) -> bool:
        """Say whether a slot is in an event's window, and late enough after all that it follows."""
        lags = (0 <= self.time[other] <= time - slots for other, slots in event.after)
        return event.earliest <= time <= event.latest and all(lags)

    def _book_together(self, times: dict[int, int]) -> bool:
        """Book all of these events at their slots, or none. Say whether they were booked."""
        self.log.clear()
        for number, time in times.items():
            event = self.events[number]
            book = self._enter if event.is_entry else self._start
            is_in_time = time < self.data.horizon and self._is_ready(event, time)
            if not (is_in_time and book(number, time)):
                for resource, start, stop, amount in self.log:
                    self.room[resource, start:stop] += amount
                for other in times:
                    self.time[other] = NONE
                return False
            self.time[number] = time
        for number, time in times.items():
            ends = [time + self.data.jobs[job].slots for job in self.events[number].jobs]
            self.quiet_from = max(self.quiet_from, time, *ends)
        return True

    def _enter(self, number: int, time: int) -> bool:
        """Give up the last place, and hold the next until further notice. Say if there was one."""
        event = self.events[number]
        if event.stays_put:
            self.place[number] = self.place[event.stay]
            return True
        if event.stay != NONE:
            self._take(self.place[event.stay], time, self.end, -1)
        free = [place for place in event.places if self.room[place, time:].min() > 0]
        if event.earliest == event.latest:  # they come, with room or without
            free = free or event.places
        if event.task and free:
            self.place[number] = free[0]
            self._take(free[0], time, self.end, 1)
        return bool(free) or not event.task

    def _start(self, number: int, time: int) -> bool:
        """Book a member of staff for each job of an event. Say whether all were found."""
        for job in self.events[number].jobs:
            end = time + self.data.jobs[job].slots
            roles = self.data.jobs[job].roles
            free = [role for role in roles if self.room[role, time:end].min() > 0]
            if not free:
                return False
            self.role[job] = free[0]
            self._take(free[0], time, end, 1)
        return True

    def _take(self, resource: int, start: int, stop: int, amount: int) -> None:
        self.room[resource, start:stop] -= amount
        self.log.append((resource, start, stop, amount))

"""PRH, the practitioners' rules. The paper does not list them, so these are ours.

In each slot, go through the patients, most urgent first and then first come. Start whatever of
theirs can start. Send a patient on only if there is an escort for the whole way and room at its
end, and hold that room for them. Nobody waits on purpose, and nothing is known of patients to come.
"""

import numpy as np

from edsched.core.solving.budget import checkpoint
from edsched.core.solving.kernels import NONE
from edsched.pathways.engine.arrays import Arrays
from edsched.pathways.engine.events import Event, Plan


def plan(data: Arrays) -> Plan | None:
    """The rules' plan. None if patients block each other for good, or one finds no room."""
    return _Floor(data).run()


class _Floor:
    def __init__(self, data: Arrays) -> None:
        self.data, self.events = data, data.events
        self.time = [NONE] * len(data.events)
        self.place = [NONE] * len(data.events)
        self.role = [NONE] * len(data.jobs)
        self.end = data.horizon + max([0, *(job.slots for job in data.jobs)]) + 1
        self.room = np.array([[resource.capacity] for resource in data.resources]).repeat(
            self.end, 1
        )
        self.log: list[tuple[int, int, int, int]] = []  # bookings that may yet be taken back
        self.quiet_from = 0

    def run(self) -> Plan | None:
        data, now = self.data, 0
        coming = sorted(range(len(data.spans)), key=data.arrivals.__getitem__, reverse=True)
        to_do: dict[int, list[int]] = {}
        while coming or to_do:
            checkpoint()
            now = now if to_do else data.arrivals[coming[-1]]
            while coming and data.arrivals[coming[-1]] == now:
                patient = coming.pop()
                to_do[patient] = list(data.spans[patient])
            order = sorted(to_do, key=lambda p: (data.unit.patients[p].triage, data.arrivals[p], p))
            # Repeat, because one patient's leaving makes room for another in the same slot.
            while sum(self._advance(to_do[patient], now) for patient in order):
                pass
            to_do = {patient: left for patient, left in to_do.items() if left}
            missed = any(self.events[left[0]].latest <= now for left in to_do.values())
            stuck = to_do and not coming and now > max(self.quiet_from, data.now)
            if missed or stuck or now >= data.horizon or self.room[:, now].min() < 0:
                return None
            now += 1
        overfull = self.room.min() < 0
        return (
            None
            if overfull
            else Plan(np.array(self.time), np.array(self.place), np.array(self.role))
        )

    def _advance(self, to_do: list[int], now: int) -> int:
        """Do one patient's next thing, with all that must follow at once. Say whether it could."""
        for number in to_do:
            if self._is_ready(self.events[number], now) and not self.events[number].tied:
                leg = {number: now}
                for later in to_do:
                    if (tied := self.events[later].tied) and tied[0] in leg:
                        leg[later] = leg[tied[0]] + tied[1]
                if self._book_leg(leg):
                    to_do[:] = [later for later in to_do if later not in leg]
                    return 1
        return 0

    def _is_ready(self, event: Event, time: int) -> bool:
        lags = (0 <= self.time[other] <= time - slots for other, slots in event.after)
        return event.earliest <= time <= event.latest and all(lags)

    def _book_leg(self, leg: dict[int, int]) -> bool:
        self.log.clear()
        for number, time in leg.items():
            event = self.events[number]
            book = self._enter if event.is_entry else self._start
            if not (
                time < self.data.horizon and self._is_ready(event, time) and book(number, time)
            ):
                for resource, start, stop, amount in self.log:
                    self.room[resource, start:stop] += amount
                for other in leg:
                    self.time[other] = NONE
                return False
            self.time[number] = time
        lengths = (
            time + self.data.jobs[j].slots for n, time in leg.items() for j in self.events[n].jobs
        )
        self.quiet_from = max(self.quiet_from, *leg.values(), *lengths)
        return True

    def _enter(self, number: int, time: int) -> bool:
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
        for job in self.events[number].jobs:
            end, roles = time + self.data.jobs[job].slots, self.data.jobs[job].roles
            if not (free := [role for role in roles if self.room[role, time:end].min() > 0]):
                return False
            self.role[job] = free[0]
            self._take(free[0], time, end, 1)
        return True

    def _take(self, resource: int, start: int, stop: int, amount: int) -> None:
        self.room[resource, start:stop] -= amount
        self.log.append((resource, start, stop, amount))

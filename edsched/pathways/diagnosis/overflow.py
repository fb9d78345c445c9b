"""Proves by counting that a unit overflows, when patients come faster than staff can see them.

A patient takes up a place, or the escort who walks with them, until they go home or reach a place
with room for all. To get that far they need some staff's time. For each kind of staff:

1. Follow the arrivals through each busy period, in which those staff cannot have caught up.
2. At each arrival, count the most patients who can have been seen, by taking the quickest first.
3. If the others are more than the places and escorts can hold, no schedule exists.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable
from itertools import accumulate, groupby
from typing import NamedTuple

from edsched.core.solving.kernels import PLENTY
from edsched.core.wording import counted
from edsched.pathways.engine.arrays import Arrays
from edsched.pathways.tables.columns import EXACT, OFFSTAGE

Roles = tuple[int, ...]


class Demand(NamedTuple):
    """What a patient needs, for as long as they take up something that is limited."""

    arrival: int
    holds: list[tuple[int, list[int]]]  # by stay: its earliest slot, and what can hold the patient
    work: Counter[Roles]  # the slots of their tasks, by the roles that can do them


def overflow(data: Arrays) -> list[str]:
    """Say when the count first shows more patients than there is room for, if it ever does."""
    is_due = [first == last for first, last in zip(data.arrivals, data.last_arrivals, strict=True)]
    demands = [_demand(data, patient) for patient in range(len(data.spans)) if is_due[patient]]
    demands.sort(key=lambda demand: demand.arrival)
    kinds_of_staff = dict.fromkeys(roles for demand in demands for roles in demand.work)
    found = [_first_overflow(data, demands, roles) for roles in kinds_of_staff]
    return [words for _, _, words in sorted(filter(None, found))[:1]]


def _demand(data: Arrays, patient: int) -> Demand:
    """Follow a patient until they reach a place with room for all."""
    demand = Demand(data.arrivals[patient], [], Counter())
    events = {number: data.events[number] for number in data.spans[patient]}
    entries = {number: event for number, event in events.items() if event.is_entry and event.task}
    for number, entry in entries.items():
        within = [event for event in events.values() if event.stay == number]
        jobs = [data.jobs[job] for event in within for job in event.jobs]
        escorts = [job.roles for job in jobs if job.task.kind in EXACT]
        limited = [holders for holders in (entry.places, *escorts) if _room(data, holders) < PLENTY]
        if not limited:
            break
        demand.holds.append((entry.earliest, limited[0]))
        for job in jobs:
            if job.task.kind != OFFSTAGE:
                demand.work[tuple(sorted(job.roles))] += job.slots
    return demand


def _first_overflow(
    data: Arrays, demands: list[Demand], roles: Roles
) -> tuple[int, int, str] | None:
    """Return its slot, its size below zero and its words, so the first and largest sorts first."""
    staff = _room(data, roles)
    own = [demand for demand in demands if roles in demand.work]
    queue: list[Demand] = []  # all who have come in the present busy period
    for now, arriving in groupby(own, lambda demand: demand.arrival):
        if queue and sum(d.work[roles] for d in queue) <= staff * (now - queue[0].arrival):
            queue = []
        queue += arriving
        quickest_first = list(accumulate(sorted(demand.work[roles] for demand in queue)))
        gone = bisect_right(quickest_first, staff * (now - queue[0].arrival))
        waiting = len(queue) - gone
        _, first_place = queue[0].holds[0]
        if waiting > _room(data, first_place):  # a quick test, before the full one
            reached = [holders for d in queue for since, holders in d.holds if since <= now]
            held = sorted(set().union(*reached))
            if waiting > _room(data, held):
                return now, -waiting, _in_words(data, queue, roles, gone, held)
    return None


def _in_words(data: Arrays, queue: list[Demand], roles: Roles, gone: int, held: list[int]) -> str:
    first, now = data.clock(queue[0].arrival), data.clock(queue[-1].arrival)
    staff = " or ".join(dict.fromkeys(data.resources[role].names[0] for role in roles))
    patients = counted(len(queue), "patient")
    come = f"the unit gets {patients} in need of {staff}."
    room = f"Places and escorts can hold {_room(data, held)} ({data.amounts(held)})."
    if first == now:
        return f"At {now}, {come} {room}"
    seen = f"At most {gone} can have been seen by then, which leaves {len(queue) - gone}."
    return f"From {first} to {now}, {come} {seen} {room}"


def _room(data: Arrays, resources: Iterable[int]) -> int:
    return sum(data.resources[resource].capacity for resource in resources)

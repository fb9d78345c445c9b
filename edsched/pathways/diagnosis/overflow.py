"""Counting: do patients come so much faster than some staff can see them that the unit overflows?

A patient takes up a place, or the escort who walks with them, until they go home or reach a place
with room for all. To get that far they need some staff's time, of which there is only so much.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import accumulate, groupby
from typing import NamedTuple

from edsched.core.solving.kernels import PLENTY
from edsched.core.wording import counted
from edsched.pathways.engine.arrays import Arrays
from edsched.pathways.tables.columns import EXACT, OFFSTAGE

Roles = tuple[int, ...]


class Way(NamedTuple):
    """A patient's day, for as long as they take up something that is limited."""

    arrival: int
    holds: list[tuple[int, list[int]]]  # by stay: its earliest slot, and what can hold the patient
    work: Counter[Roles]  # the slots of their tasks, by the roles that can do them


def overflow(data: Arrays) -> list[str]:
    """The first time at which the count shows more patients than there is room for."""
    ways = sorted((_way(data, n) for n in range(len(data.spans))), key=lambda way: way.arrival)
    choices = dict.fromkeys(roles for way in ways for roles in way.work)
    found = []
    for roles in choices:
        first = next(_overflows(data, ways, roles), None)
        if first:
            found.append(first)
    return [min(found)[-1]] if found else []


def _way(data: Arrays, patient: int) -> Way:
    """Follow a patient until they reach a place with room for all."""
    way = Way(data.arrivals[patient], [], Counter())
    span = data.spans[patient]
    for number in (n for n in span if data.events[n].is_entry and data.events[n].task):
        entry = data.events[number]
        within = (data.events[n] for n in span if data.events[n].stay == number)
        jobs = [data.jobs[job] for event in within for job in event.jobs]
        escorts = (job.roles for job in jobs if job.task.kind in EXACT)
        limited = [some for some in (entry.places, *escorts) if _room(data, some) < PLENTY]
        if not limited:
            break
        way.holds.append((entry.earliest, limited[0]))
        for job in (job for job in jobs if job.task.kind != OFFSTAGE):
            way.work[tuple(sorted(job.roles))] += job.slots
    return way


def _overflows(data: Arrays, ways: list[Way], roles: Roles) -> Iterator[tuple[int, int, str]]:
    """Follow each spell in which these staff cannot have caught up with the arrivals. An overflow
    comes with its slot and its size, so that the first and largest sorts first."""
    staff = _room(data, roles)
    own = (way for way in ways if roles in way.work)
    queue: list[Way] = []
    for now, arriving in groupby(own, lambda way: way.arrival):
        if queue and sum(way.work[roles] for way in queue) <= staff * (now - queue[0].arrival):
            queue = []
        queue += arriving
        quickest_first = list(accumulate(sorted(way.work[roles] for way in queue)))
        gone = bisect_right(quickest_first, staff * (now - queue[0].arrival))
        if len(queue) - gone > _room(data, queue[0].holds[0][1]):
            held = {r for way in queue for since, some in way.holds if since <= now for r in some}
            if len(queue) - gone > _room(data, held):
                yield now, gone - len(queue), _in_words(data, queue, roles, gone, sorted(held))


def _in_words(data: Arrays, queue: list[Way], roles: Roles, gone: int, held: list[int]) -> str:
    first, now = data.clock(queue[0].arrival), data.clock(queue[-1].arrival)
    staff = " or ".join(data.resources[role].names[0] for role in roles)
    patients = counted(len(queue), "patient")
    when = f"At {now}" if first == now else f"From {first} to {now}"
    left = f" At most {gone} can have been seen by then, which leaves {len(queue) - gone}."
    if first == now:
        left = ""
    return (
        f"{when}, the unit gets {patients} in need of {staff}.{left} Places "
        f"and escorts can hold {_room(data, held)} ({data.amounts(held)})."
    )


def _room(data: Arrays, resources: Iterable[int]) -> int:
    return sum(data.resources[resource].capacity for resource in resources)

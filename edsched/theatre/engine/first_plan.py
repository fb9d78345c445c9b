"""A first plan, by the serial schedule generation scheme with priority rules (Kolisch 1996).

1. Put the cases in order: what has started, the emergencies, and then by priority and length.
2. Book each in turn at its earliest possible start, in a `PartialSchedule`.
3. If some found no place, take those sooner, and try again.

That plan is compared with one that keeps an earlier schedule, or else the order of the list.
"""

from collections import Counter
from typing import NamedTuple

from edsched.core.solving.budget import checkpoint
from edsched.theatre.engine.arrays import Arrays, Plan
from edsched.theatre.engine.partial_schedule import PartialSchedule


class Params(NamedTuple):
    """Limits that keep a first plan quick beside the method that follows it."""

    most_attempts: int = 20
    most_bookings: int = 1_000  # in all the attempts, so that a long list gets fewer
    most_as_listed: int = 200  # cases, beyond which an attempt in the listed order takes too long


PARAMS = Params()


def first_plan(data: Arrays) -> Plan:
    """The best of the greedy plans. It lacks the cases that found no place."""
    plans = []  # the first wins a tie
    if data.earlier:
        plans.append(_like_before(data))
    elif len(data.cases) <= PARAMS.most_as_listed:
        plans.append(_booked(data, _in_order(data, Counter(), by_length=False)))
    plans.append(_with_retries(data))
    whole = [plan for plan in plans if len(plan) == len(data.cases)]
    return min(whole, key=data.value) if whole else max(plans, key=len)


def _in_order(data: Arrays, misses: Counter[str], by_length: bool = True) -> list[str]:
    """The priority rule. Long cases go first for a makespan, and short ones for a sum of ends."""

    def place(name: str) -> tuple[int, ...]:
        case = data.cases[name]
        length = -case.stay if data.makespan else case.slots
        return -misses[name], case.rank or 0, length if by_length else 0

    first = [name for name in data.cases if name in data.kept] + data.emergencies
    return first + sorted((name for name in data.cases if name not in first), key=place)


def _booked(data: Arrays, order: list[str]) -> Plan:
    """Book the cases in this order, each as early as it can go."""
    schedule = PartialSchedule(data)
    for name in order:
        checkpoint()
        schedule.book(name)
    return schedule.plan


def _with_retries(data: Arrays) -> Plan:
    """Try until every case is booked. Those that find no place go sooner in the next attempt."""
    best: Plan = {}
    misses: Counter[str] = Counter()
    for _ in range(min(PARAMS.most_attempts, 1 + PARAMS.most_bookings // len(data.cases))):
        plan = _booked(data, _in_order(data, misses))
        if len(plan) > len(best):
            best = plan
        if len(best) == len(data.cases):
            break
        misses.update(data.cases.keys() - plan.keys())
    return best


def _like_before(data: Arrays) -> Plan:
    """After the emergencies, every case that can keep its earlier place does. Others fill in."""
    schedule = PartialSchedule(data)
    order = _in_order(data, Counter())
    for name in order:
        checkpoint()
        if name in data.emergencies or name in data.kept:
            schedule.book(name)
        elif name in data.earlier:
            schedule.book(name, only=data.earlier[name])
    for name in order:
        if name not in schedule.plan:
            schedule.book(name)
    return schedule.plan

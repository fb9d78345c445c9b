"""Greedy construction heuristics, which make a plan in a moment for the searches to start from.

1. `least_shifts` keeps the least staff on duty. A relay of shifts round the clock is a shortest
   path through the periods of the day, which is found by dynamic programming.
2. `covering` and `first_plan` then add the shift that gains most for its length, again and again,
   as in the greedy heuristic for set covering (Chvátal 1979).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import Floats, Ints
from edsched.staffing.engine.arrays import Arrays, Plan, Shifts


@dataclass(frozen=True)
class Params:
    """The heuristics' tuning."""

    most_origins: int = 24  # times of day from which a relay is tried
    most_candidates: int = 6_000  # shifts to choose from, so that each choice is quick
    large_team: int = 20  # for each so many on duty, one more person is added at once
    length_power: float = 0.9  # a gain is divided by this power of the length, to favour long ones
    share_by_demand: float = (
        0.7  # of the staff, who follow the arrivals. The rest are spread evenly.
    )


PARAMS = Params()


def least_shifts(data: Arrays, role: int) -> Shifts | None:
    """The same relay on every day, once for each person who must be on duty. None if no such plan
    was found within the budget and the start times, which proves nothing."""
    ends = np.argwhere(data.allowed[role]).sum(axis=1) % data.a_day
    origins = np.unique(ends).tolist() or [0]
    origins = origins[:: 1 + len(origins) // PARAMS.most_origins]
    for cost_of_a_shift in (data.a_day, 0.01):  # the fewest shifts, or else the fewest hours
        for origin in origins:
            relay = _relay(data, role, origin, cost_of_a_shift)
            one_person = [
                (day * data.a_day + start, length)
                for day in range(data.days)
                for start, length in relay
            ]
            shifts = one_person * data.department.staff[role].fewest
            if data.keeps_totals(role, shifts):
                return shifts
    return None


def _relay(data: Arrays, role: int, origin: int, cost_of_a_shift: float) -> Shifts:
    """The cheapest shifts that cover one day from ``origin``. Some shift must cover each period.

    A node is the number of periods covered so far, and an arc is a shift that covers the next.
    """
    day = data.a_day
    shortest = _shortest_ending(data, role)
    cost = np.full(day + 1, np.inf)
    cost[0] = 0
    paths: dict[int, Shifts] = {0: []}
    for covered in range(day):
        if covered not in paths:
            continue
        period = (origin + covered) % day
        if not data.least[role, period]:  # it is closed, so the next node is free
            if cost[covered] < cost[covered + 1]:
                cost[covered + 1], paths[covered + 1] = cost[covered], paths[covered]
            continue
        overlap = int(data.handover[role, period])
        for further in range(1, day + 1 - overlap):
            length = shortest[(period + further) % day][further + overlap]
            node = min(day, covered + further)
            if cost[covered] + length + cost_of_a_shift < cost[node]:
                cost[node] = cost[covered] + length + cost_of_a_shift
                shift = (int(period + further - length) % day, int(length))
                paths[node] = [*paths[covered], shift]
    return paths[day]


def _shortest_ending(data: Arrays, role: int) -> list[list[float]]:
    """By end and length: the shortest allowed shift that ends then, and is at least so long."""
    ends, lengths = np.arange(data.a_day)[:, None], np.arange(data.a_day + 1)
    is_allowed = data.allowed[role, (ends - lengths) % data.a_day, lengths]
    longest_first = np.where(is_allowed, lengths, np.inf)[:, ::-1]
    return np.minimum.accumulate(longest_first, axis=1)[:, ::-1].tolist()


def _candidates(data: Arrays, role: int, used: NDArray[np.bool_]) -> Ints:
    """The starts and lengths of the shifts to choose from. Fine periods allow so many that only
    those on a coarser grid are kept, and those at start times that are ``used``."""
    allowed = data.allowed[role].copy()
    step = math.ceil(math.sqrt(data.days * allowed.sum() / PARAMS.most_candidates))
    if step > 1:
        starts = np.flatnonzero(allowed.any(axis=1))
        lengths = np.flatnonzero(allowed.any(axis=0))
        allowed[np.setdiff1d(starts, [*starts[::step], *np.flatnonzero(used)])] = False
        allowed[:, np.setdiff1d(lengths, lengths[::step])] = False
    return np.argwhere(np.tile(allowed, (data.days, 1))).T


def _add_greedily(
    data: Arrays, role: int, least: Shifts, worth: Callable[[Ints], Floats], at_once: int
) -> Shifts:
    """While the rules allow a shift that gains anything, add the best, for as many as ``at_once``
    people. ``worth`` gives the gain of one more person in each period, from those on duty."""
    shifts = list(least)
    on_duty = np.array(data.on_duty(least))
    budget_left = data.budgets[role].copy()
    is_start = np.zeros(data.a_day, bool)
    for start, length in least:
        budget_left[data.day_of[start]] -= length
        is_start[start % data.a_day] = True
    starts, lengths = _candidates(data, role, is_start)
    days, times = data.day_of[starts], starts % data.a_day
    weights = lengths**PARAMS.length_power
    while True:
        running_sum = np.r_[0, np.tile(worth(on_duty), 2).cumsum()]  # twice, for shifts that wrap
        gain = (running_sum[starts + lengths] - running_sum[starts]) / weights
        gain[lengths > budget_left[days]] = 0
        if is_start.sum() >= data.limits[role].starts:
            gain[~is_start[times]] = 0
        best = gain.argmax() if len(gain) else None
        if best is None or gain[best] <= 1e-9:
            return shifts
        start, length = int(starts[best]), int(lengths[best])
        people = min(at_once, int(budget_left[days[best]]) // length)
        shifts += [(start, length)] * people
        on_duty[(start + np.arange(length)) % data.periods] += people
        budget_left[days[best]] -= people * length
        is_start[times[best]] = True


def covering(data: Arrays, role: int, least: Shifts, needed: Sequence[int]) -> Shifts:
    """Add to ``least`` until each period has the people ``needed``, as far as the rules allow."""
    wanted = np.array(needed)

    def worth(on_duty: Ints) -> Floats:
        return np.where(wanted > on_duty, 1.0, 0.0)

    at_once = 1 + int(wanted.mean()) // PARAMS.large_team
    return _add_greedily(data, role, least, worth, at_once)


def first_plan(data: Arrays, least: Plan, most: int) -> Plan:
    """Add to ``least`` the rest of each day's budget, wherever staff lag demand the most."""
    return tuple(_spend_the_budget(data, role, shifts, most) for role, shifts in enumerate(least))


def _spend_the_budget(data: Arrays, role: int, least: Shifts, most: int) -> Shifts:
    """Give each person to the periods with the most demand for each one on duty."""
    by_demand = PARAMS.share_by_demand * data.rates / data.rates.sum()
    evenly = (1 - PARAMS.share_by_demand) / data.periods
    minutes, _ = data.department.flow.first_contact(data.department.roles[role])
    lag = round(minutes / data.department.period_minutes)
    wanted = np.roll(by_demand + evenly, lag)
    at_once = 1 + data.limits[role].budget // data.a_day // PARAMS.large_team

    def worth(on_duty: Ints) -> Floats:
        return np.where(on_duty + at_once <= most, wanted / (on_duty + 0.5), -1)

    return _add_greedily(data, role, least, worth, at_once)

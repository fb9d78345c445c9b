"""Plans made in a moment, for the searches to start from."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from edsched.staffing.engine.arrays import Arrays, Plan, Shifts

_MOST_ORIGINS, _MOST_CANDIDATES = 24, 6_000
_LARGE_TEAM = 20  # on duty. For each such team, one more person is added at once.


def least_shifts(data: Arrays, role: int) -> Shifts | None:
    """The same relay on every day, once for each person who must be on duty. None if no such plan
    was found within the budget and the start times, which proves nothing."""
    ends = np.unique(np.argwhere(data.allowed[role]).sum(axis=1) % data.a_day).tolist() or [0]
    for for_a_shift in (data.a_day, 0.01):  # the fewest shifts, or else the fewest hours
        for origin in ends[:: 1 + len(ends) // _MOST_ORIGINS]:
            relay, days = _relay(data, role, origin, for_a_shift), range(data.days)
            shifts = [(day * data.a_day + start, length) for day in days for start, length in relay]
            if data.keeps_totals(role, shifts := shifts * data.department.staff[role].fewest):
                return shifts
    return None


def _relay(data: Arrays, role: int, origin: int, for_a_shift: float) -> Shifts:
    """A shortest path through the day from ``origin``. Some shift must cover each period."""
    day, lengths = data.a_day, np.arange(data.a_day + 1)
    by_end = data.allowed[role, (np.arange(day)[:, None] - lengths) % day, lengths]
    # By end and length: the shortest shift that ends then, and is at least so long.
    shortest = np.minimum.accumulate(np.where(by_end, lengths, np.inf)[:, ::-1], axis=1)[:, ::-1]
    cost = np.r_[0, np.full(day, np.inf)]  # of covering so many periods
    paths: dict[int, Shifts] = {0: []}
    for reached in range(day):
        t = (origin + reached) % day
        if reached not in paths:
            continue
        if not data.least[role, t]:
            if cost[reached] < cost[reached + 1]:
                cost[reached + 1], paths[reached + 1] = cost[reached], paths[reached]
            continue
        overlap = int(data.handover[role, t])
        more = np.arange(1, day + 1 - overlap)
        length, until = shortest[(t + more) % day, more + overlap], (reached + more).clip(max=day)
        total = cost[reached] + length + for_a_shift
        for n in np.flatnonzero(total < cost[until]).tolist():
            if total[n] < cost[until[n]]:
                shift = int(t + more[n] - length[n]) % day, int(length[n])
                cost[until[n]], paths[int(until[n])] = total[n], [*paths[reached], shift]
    return paths[day]


def _candidates(data: Arrays, role: int, used: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The starts and lengths of the shifts to choose from. Fine periods allow so many that only
    those on a coarser grid are kept, and those at start times that are ``used``."""
    allowed = data.allowed[role].copy()
    if (step := math.ceil(math.sqrt(data.days * allowed.sum() / _MOST_CANDIDATES))) > 1:
        starts, lengths = np.flatnonzero(allowed.any(axis=1)), np.flatnonzero(allowed.any(axis=0))
        allowed[np.setdiff1d(starts, [*starts[::step], *np.flatnonzero(used)])] = False
        allowed[:, np.setdiff1d(lengths, lengths[::step])] = False
    return np.argwhere(np.tile(allowed, (data.days, 1))).T


def _added(
    data: Arrays,
    role: int,
    least: Shifts,
    worth: Callable[[NDArray[np.int64]], NDArray[np.float64]],
    at_once: int,
) -> Shifts:
    """While the rules allow one with a gain above 0, add the shift with the most, for as many as
    ``at_once`` people. ``worth`` is the gain of one more in each period, given those on duty."""
    shifts, limits, on_duty = list(least), data.limits[role], np.array(data.on_duty(least))
    left, used = data.budgets[role].copy(), np.zeros(data.a_day, bool)
    for start, length in least:
        left[data.day_of[start]] -= length
        used[start % data.a_day] = True
    starts, lengths = _candidates(data, role, used)
    days, times, weights = data.day_of[starts], starts % data.a_day, lengths**0.9
    while True:
        so_far = np.r_[0, np.tile(worth(on_duty), 2).cumsum()]
        gain = (so_far[starts + lengths] - so_far[starts]) / weights
        gain[lengths > left[days]] = 0
        if used.sum() >= limits.starts:
            gain[~used[times]] = 0
        if not (gain > 1e-9).any():
            return shifts
        start, length = int(starts[gain.argmax()]), int(lengths[gain.argmax()])
        people = min(at_once, int(left[data.day_of[start]]) // length)
        shifts += [(start, length)] * people
        on_duty[(start + np.arange(length)) % data.periods] += people
        left[data.day_of[start]] -= people * length
        used[start % data.a_day] = True


def covering(data: Arrays, role: int, least: Shifts, needed: Sequence[int]) -> Shifts:
    """As much of each period's need as the rules allow."""
    wanted = np.array(needed)
    at_once = 1 + int(wanted.mean()) // _LARGE_TEAM
    return _added(data, role, least, lambda on_duty: (wanted > on_duty).astype(float), at_once)


def first_plan(data: Arrays, least: Plan, most: int) -> Plan:
    """A legal plan, and then the rest of each day's budget wherever staff lag demand the most."""

    def spent(role: int, shifts: Shifts) -> Shifts:
        wanted = 0.7 * data.rates / data.rates.sum() + 0.3 / data.periods
        wanted = np.roll(wanted, (role + 1) * 30 // data.department.period_minutes)
        at_once = 1 + data.limits[role].budget // data.a_day // _LARGE_TEAM

        def worth(on_duty: NDArray[np.int64]) -> NDArray[np.float64]:
            return np.where(on_duty + at_once <= most, wanted / (on_duty + 0.5), -1)

        return _added(data, role, shifts, worth, at_once)

    return tuple(spent(role, shifts) for role, shifts in enumerate(least))

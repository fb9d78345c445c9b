"""Kernels for a nurse's cheapest legal line: a shortest path through days and automaton states.

Going backwards, dynamic programming finds what the rest of the line costs from each state, with so
many minutes and weekends worked. That obeys every rule but the caps on kinds of shift. A beam then
goes forwards within the caps, and a toll on each capped shift makes the costs foresee them. For a
proof, a search in depth follows the beam.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import Floats, Ints, inner, kernel
from edsched.rostering.engine.column_generation.automaton import BARRED, Automata
from edsched.rostering.engine.column_generation.master import Master

NEVER = np.float32(1e30)
BEAM = 24
SEEN = 1 << 18  # places in the table of a search in depth
_SAME = 1e-3  # steps of cost


class Totals(NamedTuple):
    """Sums over a whole line, by nurse. The first, most often of minutes, is counted in ticks."""

    ticks: NDArray[np.int32]  # also by day and value
    lowest: Ints  # also by day, to one past the last: the ticks that may lie before it
    highest: Ints
    is_weekend: NDArray[np.bool_]  # also by day and value
    fewest_weekends: Ints  # also by day: the first of ``weekend_counts`` numbers that may
    weekend_counts: Ints  # 0 if weekends are not counted
    at_the_end: Floats  # also by ticks: the cost of that many
    caps: Ints  # also by value


class Work(NamedTuple):
    """A thread's own memory. An entry of ``rest`` is for a number of ticks and of weekends."""

    rest: NDArray[np.float32]  # by day, state and entry
    first: Ints  # by day and state: the ticks for which ``rest`` is filled in
    last: Ints
    tolls: Floats  # by nurse and value
    toll_steps: Floats  # signed as the last change was
    cost: Floats  # by day and value, for the nurse at hand, with tolls
    beam: Ints  # by day, place, and STATE to KEY
    paid: Floats  # by day and place
    hope: Floats  # by place: what is paid, and the rest
    counts: Ints  # by the day's parity, place and value
    charged: Floats  # by value: the tolls that are in ``cost``
    seen: Ints  # by place: the search, where it stood, and its counts as one number
    seen_paid: Floats


STATE, TICKS, WEEKENDS, PARENT, VALUE, KEY = range(6)


@inner
def reach(machines: Automata, totals: Totals, work: Work, nurse: int) -> None:
    """Forwards: the ticks with which each state can be reached."""
    first, last, states = work.first, work.last, machines.states[nurse]
    for day in range(len(states)):
        for state in range(max(1, states[day])):
            first[day, state], last[day, state] = 1 << 40, -1
    if (
        totals.lowest[nurse, 0] <= 0 <= totals.highest[nurse, 0] and states[0]
    ):  # else no line is legal
        first[0, 0] = last[0, 0] = 0
    for day in range(len(states) - 1):
        after, adds = machines.after[machines.first[nurse, day] :], totals.ticks[nurse, day]
        least, most = totals.lowest[nurse, day + 1], totals.highest[nurse, day + 1]
        for state in range(states[day]):
            for value in range(after.shape[1] if first[day, state] <= last[day, state] else 0):
                to = after[state, value]
                low = max(least, first[day, state] + adds[value])
                high = min(most, last[day, state] + adds[value])
                if to != BARRED and work.cost[day, value] < NEVER and low <= high:
                    first[day + 1, to] = min(first[day + 1, to], low)
                    last[day + 1, to] = max(last[day + 1, to], high)


@inner
def fill_rest(machines: Automata, totals: Totals, work: Work, nurse: int) -> None:
    """Backwards. Each number of ticks has an entry for each number of weekends, and then one that
    is NEVER, so that a shift is one offset along the row."""
    days, stride = len(work.cost), totals.weekend_counts[nurse] + 1
    first, last, lowest = work.first, work.last, totals.lowest[nurse]
    for ticks in range(first[days, 0], last[days, 0] + 1):
        start = (ticks - lowest[days]) * stride
        work.rest[days, 0, start : start + stride] = totals.at_the_end[nurse, ticks]
        if stride > 1:
            work.rest[days, 0, start + stride - 1] = NEVER
    for day in range(days - 1, -1, -1):
        adds, is_weekend = totals.ticks[nurse, day], totals.is_weekend[nurse, day]
        slide = totals.fewest_weekends[nurse, day] - totals.fewest_weekends[nurse, day + 1]
        for state in range(machines.states[nurse, day]):
            if first[day, state] > last[day, state]:
                continue
            row, arcs = work.rest[day, state], machines.first[nurse, day] + state
            start = (first[day, state] - lowest[day]) * stride
            stop = (last[day, state] - lowest[day] + 1) * stride
            row[start:stop] = NEVER
            is_new, low, high = not machines.is_counted[arcs], 1 << 40, -1
            for value in range(len(adds)):
                to, ticks = machines.after[arcs, value], adds[value]
                if (
                    to == BARRED
                    or work.cost[day, value] >= NEVER
                    or first[day + 1, to] > last[day + 1, to]
                ):
                    continue
                low = min(low, first[day + 1, to] - ticks)
                high = max(high, last[day + 1, to] - ticks)
                offset = (lowest[day] + ticks - lowest[day + 1]) * stride + slide
                offset += is_new & is_weekend[value]
                one = max(start, (first[day + 1, to] - lowest[day + 1]) * stride - offset)
                other = min(stop, (last[day + 1, to] - lowest[day + 1] + 1) * stride - offset)
                if one < other:
                    later = work.rest[day + 1, to, one + offset : other + offset]
                    cost = np.float32(work.cost[day, value] + machines.cost[arcs, value])
                    take_least(row[one:other], later, cost)
            for entry in range(start + stride - 1, stop if stride > 1 else 0, stride):
                row[entry] = NEVER
            first[day, state] = max(first[day, state], low)
            last[day, state] = min(last[day, state], high)


@inner
def take_least(row: NDArray[np.float32], later: NDArray[np.float32], cost: np.float32) -> None:
    for entry in range(len(row)):
        through = later[entry] + cost
        row[entry] = through if through < row[entry] else row[entry]


@inner
def rest_from(
    totals: Totals, work: Work, nurse: int, day: int, state: int, ticks: int, weekends: int
) -> float:
    counts, above = totals.weekend_counts[nurse], weekends - totals.fewest_weekends[nurse, day]
    if not (
        work.first[day, state] <= ticks <= work.last[day, state] and 0 <= above < max(1, counts)
    ):
        return float(NEVER)
    return float(work.rest[day, state, (ticks - totals.lowest[nurse, day]) * (counts + 1) + above])


@inner
def place_for(work: Work, day: int, size: int, width: int, key: int, hope: float) -> int:
    """Make room in a day's beam, which is in order of hope. -1 if the like of it is there."""
    place = min(size, width - 1)
    for other in range(size):
        if work.beam[day, other, KEY] == key:
            if work.hope[other] <= hope:
                return -1
            place = other
    while place > 0 and work.hope[place - 1] > hope:
        work.hope[place], work.paid[day, place] = work.hope[place - 1], work.paid[day, place - 1]
        for field in range(6):
            work.beam[day, place, field] = work.beam[day, place - 1, field]
        place -= 1
    return place


@inner
def walk(machines: Automata, totals: Totals, work: Work, nurse: int, width: int) -> int:
    """Forwards with a beam, which heeds the caps if it is wider than 1. Returns its last size."""
    beam, counts, caps = work.beam, work.counts, totals.caps[nurse]
    days, size = len(work.cost), int(work.first[0, 0] <= work.last[0, 0])
    for value in range(len(caps)):
        counts[0, 0, value] = 0
    for day in range(days):
        parents, size = size, 0
        for parent in range(parents):
            arcs, used = machines.first[nurse, day] + beam[day, parent, STATE], 0
            for value in range(len(caps)):
                used += counts[day % 2, parent, value] * mark(caps, value, days)
            for value in range(len(caps)):
                to, paid = (
                    machines.after[arcs, value],
                    work.paid[day, parent] + work.cost[day, value],
                )
                if (
                    to == BARRED
                    or paid >= NEVER / 2
                    or (width > 1 and counts[day % 2, parent, value] >= caps[value])
                ):
                    continue
                ticks = beam[day, parent, TICKS] + totals.ticks[nurse, day, value]
                is_one_more = totals.is_weekend[nurse, day, value] and not machines.is_counted[arcs]
                weekends = beam[day, parent, WEEKENDS] + is_one_more
                paid += machines.cost[arcs, value]
                hope = paid + rest_from(totals, work, nurse, day + 1, to, ticks, weekends)
                if hope >= (work.hope[size - 1] if size == width else NEVER / 2):
                    continue
                key = used + mark(caps, value, days) + (ticks << 26) + (weekends << 15) + to
                is_new = size < width
                for other in range(size):
                    is_new &= beam[day + 1, other, KEY] != key
                place = place_for(work, day + 1, size, width, key, hope)
                if place >= 0:
                    size += is_new
                    work.hope[place], work.paid[day + 1, place] = hope, paid
                    entry = beam[day + 1, place]
                    entry[STATE], entry[TICKS], entry[WEEKENDS] = to, ticks, weekends
                    entry[PARENT], entry[VALUE], entry[KEY] = parent, value, key
        for place in range(size):
            for value in range(len(caps)):
                before = counts[day % 2, beam[day + 1, place, PARENT], value]
                counts[1 - day % 2, place, value] = before + (beam[day + 1, place, VALUE] == value)
    return size


@inner
def mark(caps: Ints, value: int, days: int) -> int:
    """What a shift adds to a line's key: a large number of its own, if its cap can bind."""
    return (value * value * 7_919 + value) * 0x2545F4914F6CDD1D if caps[value] < days else 0


@inner
def is_news(work: Work, search: int, where: int, counts: int, paid: float) -> bool:
    """Unless this search has been here as cheaply. The table may forget, but is never wrong."""
    place = ((where * 0x2545F4914F6CDD1D + counts) * 0x2545F4914F6CDD1D >> 32) % SEEN
    seen = work.seen[place]
    is_known = seen[0] == search and seen[1] == where and seen[2] == counts
    if is_known and work.seen_paid[place] <= paid + 1e-9:
        return False
    seen[0], seen[1], seen[2], work.seen_paid[place] = search, where, counts, paid
    return True


@inner
def as_number(counts: Ints, caps: Ints, days: int) -> int:
    """The counts of capped shifts, as digits. -1 if that number would be too long."""
    number = 0
    for value in range(len(caps)):
        if caps[value] < days:
            if number >= (1 << 62) // (caps[value] + 1):
                return -1
            number = number * (caps[value] + 1) + counts[value]
    return number


@inner
def exhaust(
    machines: Automata, totals: Totals, work: Work, nurse: int, line: Ints, least: float, tries: int
) -> float:
    """In depth: replace ``line``, which costs ``least``, by the cheapest within the caps. Returns
    a bound on its cost, which is -inf if the ``tries`` ran out."""
    path, paid, counts = work.beam[:, 0], work.paid[:, 0], work.counts[0, 0]
    caps, days, day, refund = totals.caps[nurse], len(line), 0, 0.0
    for value in range(len(caps)):
        counts[value], refund = 0, refund + work.charged[value] * caps[value]
    search = work.seen[SEEN, 0] = work.seen[SEEN, 0] + 1
    path[1, VALUE] = -1
    for _ in range(tries):
        if day == days:
            cost = paid[day] + totals.at_the_end[nurse, path[day, TICKS]]
            for value in range(len(caps)):
                cost -= work.charged[value] * counts[value]
            for earlier in range(days if cost < least else 0):
                line[earlier] = path[earlier + 1, VALUE]
            least = min(least, cost)
        if day == days or path[day + 1, VALUE] == len(caps) - 1:  # step back
            if day == 0:
                return least - _SAME
            counts[path[day, VALUE]] -= 1
            day -= 1
            continue
        here, then = path[day], path[day + 1]
        then[VALUE] += 1
        arcs, value = machines.first[nurse, day] + here[STATE], then[VALUE]
        to = machines.after[arcs, value]
        if to == BARRED or counts[value] >= caps[value]:
            continue
        ticks = here[TICKS] + totals.ticks[nurse, day, value]
        is_one_more = totals.is_weekend[nurse, day, value] and not machines.is_counted[arcs]
        weekends = here[WEEKENDS] + is_one_more
        so_far = paid[day] + work.cost[day, value] + machines.cost[arcs, value]
        hope = so_far + rest_from(totals, work, nurse, day + 1, to, ticks, weekends) - refund
        if hope >= min(least - _SAME, NEVER / 2):
            continue
        counts[value] += 1
        where = ((ticks * (days + 1) + weekends) * work.rest.shape[1] + to) * days + day
        number = as_number(counts, caps, days)
        if number < 0 or is_news(work, search, where, number, so_far):
            day += 1
            then[STATE], then[TICKS], then[WEEKENDS], paid[day] = to, ticks, weekends, so_far
            if day < days:
                path[day + 1, VALUE] = -1
        else:
            counts[value] -= 1
    return -np.inf


@inner
def adjust_tolls(work: Work, nurse: int, counts: Ints, caps: Ints, grain: float) -> bool:
    """Raise the toll of a shift that is over its cap, and lower that of one below it, in steps that
    grow until they turn. Returns whether none needed it, in which case the line is the cheapest."""
    settled, tolls, steps = True, work.tolls[nurse], work.toll_steps[nurse]
    for value in range(len(caps)):
        if counts[value] > caps[value] or (counts[value] < caps[value] and tolls[value] > 0):
            sign = 1.0 if counts[value] > caps[value] else -1.0
            step = abs(steps[value]) * (1.5 if sign * steps[value] > 0 else 0.5)
            steps[value] = sign * min(max(step, 0.03 * grain), 1e4 * grain)
            tolls[value], settled = max(0.0, tolls[value] + steps[value]), False
    return settled


@kernel
def cheapest_lines(
    machines: Automata,
    totals: Totals,
    work: Work,
    own: Floats,
    allowed: NDArray[np.bool_],
    master: Master,
    prices: Floats,
    grain: float,
    tries: int,
    nurses: Ints,
    lines: Ints,
    bounds: Floats,
) -> None:
    """For each of ``nurses``: a line that is cheap in its ``own`` costs less the ``prices`` of the
    rows that it fills, or -1s, and a bound below every line's cost. With enough ``tries`` in
    depth, it is the cheapest."""
    (days, values), charged = work.cost.shape, work.charged
    for row, nurse in enumerate(nurses):
        caps, refund = totals.caps[nurse], 0.0
        for value in range(values):
            charged[value] = work.tolls[nurse, value]
            refund += charged[value] * caps[value]
            for day in range(days):
                cost = own[nurse, day, value] - prices[day * values + value] + charged[value]
                work.cost[day, value] = cost if allowed[nurse, day, value] else NEVER
            for slot, day in enumerate(master.days[nurse]):
                work.cost[day, value] -= prices[master.rows[nurse, slot, value]]
        reach(machines, totals, work, nurse)
        fill_rest(machines, totals, work, nurse)
        bounds[row] = rest_from(totals, work, nurse, 0, 0, 0, 0) - refund
        size = 0
        for width in (1, BEAM):
            size = walk(machines, totals, work, nurse, width)
            if width == 1 and (
                not size or adjust_tolls(work, nurse, work.counts[days % 2, 0], caps, grain)
            ):
                break
        place, least = -1, np.inf
        for other in range(size):
            cost = work.hope[other]
            for value in range(values):
                cost -= charged[value] * work.counts[days % 2, other, value]
            if cost < least:
                place, least = other, cost
        for day in range(days, 0, -1):
            lines[row, day - 1] = work.beam[day, place, VALUE] if size else -1
            place = work.beam[day, place, PARENT] if size else 0
        if tries and bounds[row] < min(least - _SAME, NEVER / 2):
            exact = exhaust(machines, totals, work, nurse, lines[row], least, tries)
            bounds[row] = min(max(bounds[row], exact), NEVER)


@kernel
def costs_of(machines: Automata, totals: Totals, own: Floats, nurses: Ints, lines: Ints) -> Floats:
    costs = np.zeros(len(nurses))
    for row, nurse in enumerate(nurses):
        state = ticks = 0
        for day, value in enumerate(lines[row]):
            arcs = machines.first[nurse, day] + state
            costs[row] += own[nurse, day, value] + machines.cost[arcs, value]
            state, ticks = machines.after[arcs, value], ticks + totals.ticks[nurse, day, value]
        costs[row] += totals.at_the_end[nurse, ticks]
    return costs

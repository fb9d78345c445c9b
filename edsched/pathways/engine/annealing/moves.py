"""Ruin and recreate (Schrimpf and others 2000), as the moves of simulated annealing.

`anneal` repeats three steps:

1. Take out a few patients who are in the unit at about the same time. The others close up.
2. Insert them again, in random order.
3. Keep the result if it costs at most a random amount more, and else undo it.
"""

import math
from typing import NamedTuple

from edsched.core.solving.kernels import NONE, PLENTY, Ints, inner, kernel, random_below
from edsched.pathways.engine.annealing.graph import (
    LIMIT,
    NO_ARC,
    NO_LANE,
    SPAN,
    ZERO,
    Problem,
    State,
    bound,
    cleaning_between,
    cost_at,
    enters,
    find_tails,
    join,
    leaves,
    limit_length,
    link,
    longest_paths,
    retime,
    sort_by_time,
    unlink,
)
from edsched.pathways.engine.annealing.insertion import ROUNDING, Random, Tree, insert

# Tuning. Numba needs these as plain constants.
FEWEST_REMOVED, MOST_REMOVED = 1.5, 4.5  # rounded down. Many seldom succeed, and are drawn less.
WISH_SHARE = 0.5  # of insertions, which do not begin at the earliest but near the old time
WISH_SPREAD = 0.5  # how near, as a share of the patient's time in care


class Solution(NamedTuple):
    """Enough of a plan to make its graph again."""

    time: Ints  # by node
    resource: Ints  # by use


class Window(NamedTuple):
    """The patients whom a round may move, and its working space."""

    patients: Ints
    nodes: Ints  # theirs, in order of time
    old_time: Ints  # by node
    old_lanes: Ints  # by use: its resource, its lane, and what it came after
    removed: Ints
    draws: int  # to find a patient who is there at about the same time as another


@inner
def is_left_out(problem: Problem, state: State, patient: int) -> bool:
    first = problem.first_use[patient]
    return first < problem.first_use[patient + 1] and state.resource[first] == NONE


@inner
def settle(problem: Problem, state: State, window: Window) -> None:
    """Put appointments, and entries to places that cost, as late as delays nobody's end."""
    nodes, uses, time, minus_last = problem.nodes, problem.uses, state.time, state.minus_last
    for node in window.nodes:
        arrival = nodes.arrival[node]
        has_appointment = nodes.earliest[arrival] < nodes.latest[arrival]
        is_held = nodes.until_done[node] != NO_ARC or (nodes.has_cost[node] and not has_appointment)
        minus_last[node] = -(time[node] if is_held else state.latest[node])
    longest_paths(state, state.backwards, state.forwards, minus_last, window.nodes, -1, PLENTY)
    for node in window.nodes:
        state.settled[node] = -minus_last[node] if nodes.arrival[node] == node else time[node]
    for patient in window.patients:
        for use in range(problem.first_use[patient], problem.first_use[patient + 1]):
            resource = state.resource[use]
            if resource != NONE and (
                problem.surge_cost[resource] or problem.longest[resource] < PLENTY
            ):
                state.settled[uses.enter[use]] = -minus_last[uses.enter[use]]
    longest_paths(state, state.forwards, state.backwards, state.settled, window.nodes, 1, PLENTY)


@inner
def cost_of_places(problem: Problem, state: State, patient: int) -> float:
    """What a patient's settled stays cost. Infinite if stays in a row are too long a visit."""
    uses, cost, visit = problem.uses, 0.0, 0
    for use in range(problem.first_use[patient], problem.first_use[patient + 1]):
        resource = state.resource[use]
        length = state.settled[uses.leave[use]] + uses.leave_after[use]
        length -= state.settled[uses.enter[use]] + uses.enter_after[use]
        is_same = use > 0 and uses.next_stay[use - 1] == use and state.resource[use - 1] == resource
        visit = visit + length if is_same else length
        cost += (
            math.inf if visit > problem.longest[resource] else problem.surge_cost[resource] * length
        )
    return cost


@inner
def true_cost(problem: Problem, state: State, window: Window) -> float:
    """The cost of the window's patients, with those who are left out."""
    nodes = problem.nodes
    cost = bound(problem, state)
    if problem.has_late_costs:
        settle(problem, state, window)
        cost = problem.span_weight * state.totals[SPAN]
        for node in window.nodes:
            came_late = state.settled[nodes.arrival[node]] - nodes.earliest[nodes.arrival[node]]
            cost += cost_at(nodes, node, state.settled[node], came_late)
    for patient in window.patients:
        if is_left_out(problem, state, patient):
            cost += problem.left_out_cost
        elif problem.has_late_costs:
            cost += cost_of_places(problem, state, patient)
    return cost


@inner
def middle_of(problem: Problem, state: State, patient: int) -> int:
    """About the middle of a patient's care."""
    first, stop = problem.first_node[patient], problem.first_node[patient + 1]
    return state.time[(first + stop) // 2]


@inner
def draw_patients(problem: Problem, state: State, window: Window, random: Random) -> int:
    """List a few patients in ``removed``, and count them. Each is the nearest of some draws."""
    patients, removed = window.patients, window.removed
    count = int(FEWEST_REMOVED + (MOST_REMOVED - FEWEST_REMOVED) * random.random() ** 2)
    removed[0] = patients[random_below(random, len(patients))]
    for _ in range(len(patients) // 2):  # one who is left out is likely to be first
        other = patients[random_below(random, len(patients))]
        if is_left_out(problem, state, other):
            removed[0] = other
    middle = middle_of(problem, state, removed[0])
    done = 1
    for _ in range(1, count):
        nearest, least = NONE, PLENTY
        for _ in range(window.draws):
            other = patients[random_below(random, len(patients))]
            apart = abs(middle_of(problem, state, other) - middle)
            for earlier in range(done):
                apart += PLENTY * (removed[earlier] == other)
            if apart < least:
                nearest, least = other, apart
        if nearest != NONE:
            removed[done] = nearest
            done += 1
    return done


@inner
def ruin(problem: Problem, state: State, window: Window, count: int) -> None:
    """Take the patients out of their lanes, and remember where they were."""
    for node in window.nodes:
        window.old_time[node] = state.time[node]
    for patient in window.removed[:count]:
        for use in range(problem.first_use[patient], problem.first_use[patient + 1]):
            old = window.old_lanes[use]
            old[0], old[1], old[2] = state.resource[use], state.lane[use], state.before[use]
            unlink(problem, state, use)


@inner
def restore(problem: Problem, state: State, window: Window, count: int) -> None:
    """Undo a move. Uses go back in the reverse of the order in which they were taken out."""
    for patient in window.removed[:count]:
        for use in range(problem.first_use[patient], problem.first_use[patient + 1]):
            unlink(problem, state, use)
    for number in range(count - 1, -1, -1):
        patient = window.removed[number]
        for use in range(problem.first_use[patient + 1] - 1, problem.first_use[patient] - 1, -1):
            old = window.old_lanes[use]
            if old[0] != NONE:
                link(problem, state, use, old[0], old[1], old[2])
    for node in window.nodes:
        state.time[node] = window.old_time[node]


@inner
def draw_wish(problem: Problem, window: Window, patient: int, random: Random) -> int:
    """Draw the slot at about which a patient's care is to begin, or 0 for as soon as may be."""
    first_use, nodes = problem.first_use[patient], problem.nodes
    if first_use == problem.first_use[patient + 1] or random.random() >= WISH_SHARE:
        return 0
    first = problem.uses.enter[problem.use_orders[0, first_use]]
    length = window.old_time[problem.first_node[patient + 1] - 1] - window.old_time[first]
    if nodes.arrival[first] == ZERO:  # a break
        length = nodes.latest[first] - nodes.earliest[first]
    return window.old_time[first] + int(length * WISH_SPREAD * (2 * random.random() - 1))


@inner
def recreate(
    problem: Problem,
    state: State,
    tree: Tree,
    window: Window,
    count: int,
    limit: float,
    budget: int,
    random: Random,
) -> bool:
    """Insert the patients again. False as soon as the plan cannot stay below the limit."""
    for patient in window.patients:  # of whom all that were taken out may yet find room
        limit -= problem.left_out_cost * is_left_out(problem, state, patient)
    for patient in window.removed[:count]:
        limit += problem.left_out_cost * is_left_out(problem, state, patient)
    state.totals[LIMIT] = limit
    turn = random_below(random, count)
    for number in range(count):
        patient = window.removed[(turn + number) % count]
        if problem.span_weight:
            find_tails(problem, state, window.nodes)
        wish = draw_wish(problem, window, patient, random) if limit < math.inf else 0
        if not insert(problem, state, tree, patient, wish, budget, random):
            state.totals[LIMIT] -= problem.left_out_cost
        if bound(problem, state) >= state.totals[LIMIT]:
            return False
    return True


@kernel
def anneal(
    problem: Problem,
    state: State,
    tree: Tree,
    window: Window,
    best: Solution,
    record: float,
    temperature: float,
    moves: int,
    budget: int,
    random: Random,
) -> float:
    """Try moves at one temperature. ``best`` gets any plan in which the window's patients cost less
    than the ``record``, and the new record is returned.

    At an infinite temperature, the moves insert the window's first patients in turn.
    """
    sort_by_time(state, window.nodes)
    cost = math.inf
    for move in range(-1, moves):  # the first only finds the cost
        count = 0
        if move >= 0 and temperature < math.inf:
            count = draw_patients(problem, state, window, random)
        elif move >= 0:
            window.removed[0], count = window.patients[move], 1
        limit = cost - temperature * math.log(1 - random.random()) + ROUNDING
        ruin(problem, state, window, count)
        is_whole = retime(problem, state, window.nodes)
        is_whole = is_whole and recreate(problem, state, tree, window, count, limit, budget, random)
        new_cost = true_cost(problem, state, window) if is_whole else math.inf
        if new_cost >= limit:
            restore(problem, state, window, count)
            continue
        cost = new_cost
        sort_by_time(state, window.nodes)
        if cost < record - ROUNDING:
            record = cost
            for node in window.nodes:
                best.time[node] = (
                    state.settled[node] if problem.has_late_costs else state.time[node]
                )
            for use in range(len(best.resource)):
                best.resource[use] = state.resource[use]
    return record


@kernel
def fill_lanes(problem: Problem, state: State, in_order: Ints, random: Random) -> None:
    """Make the lanes for a state's times and resources, by greedy colouring: ``in_order`` of time,
    each use takes one that is free. A stay of no length may find none."""
    uses, last = problem.uses, state.cursor
    for lane in range(len(last)):
        last[lane] = NONE
    for use in in_order:
        resource, lane = state.resource[use], uses.fixed_lane[use]
        if resource == NONE:
            continue
        start = enters(problem, state, use)
        lanes = problem.first_lane[resource + 1] - problem.first_lane[resource]
        turn = 0 if problem.is_packed[resource] else random_below(random, lanes)
        if lane == NONE and (start < leaves(problem, state, use) or not problem.cleaning[resource]):
            for number in range(lanes):
                other = problem.first_lane[resource] + (turn + number) % lanes
                earlier = last[other]
                free = leaves(problem, state, earlier) + cleaning_between(
                    problem, resource, earlier, use
                )
                if free <= start and (lane == NONE or uses.next_stay[earlier] == use):
                    lane = other
        state.lane[use] = NO_LANE if lane == NONE else lane
        limit_length(problem, state, use, 0 if lane == NONE else problem.longest[resource])
        if lane != NONE:
            if last[lane] != NONE:
                join(problem, state, resource, last[lane], use)
            last[lane] = use
    for lane in range(len(last)):
        last[lane] = problem.first_closure[lane]

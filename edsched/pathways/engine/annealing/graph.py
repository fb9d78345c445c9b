"""The graph of a plan, and its earliest times by longest paths. Compiled by Numba.

A *node* is an event, with those that are tied to it. An *arc* says that one node is at least so
long after another. A *use* holds a lane from one node until another: it is a stay, a job, a break,
or a time in which the lane is closed. Each use has an arc to the next in its lane.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import NONE, PLENTY, Floats, Ints, inner

Flags = NDArray[np.bool_]
ZERO = 0  # the node that is always at slot 0
NO_LANE = -2  # the lane of a stay of no length, which takes no room
NO_ARC = -4 * PLENTY  # a lag that never binds
# The places in State.totals, and in State.counts.
COST, SPAN, LIMIT = range(3)
TRAIL, STAMP = range(2)


class Arcs(NamedTuple):
    """Those from node n have the numbers from ``first[n]`` up to ``first[n + 1]``."""

    first: Ints
    to: Ints
    lag: Ints


class Nodes(NamedTuple):
    earliest: Ints
    latest: Ints
    arrival: Ints  # the node of its patient's arrival
    has_cost: Flags
    weight: Floats  # points for each slot of delay
    late_cost: Floats  # more points for each slot after ``due``
    due: Floats
    until_done: Ints  # slots until its patient is done, if their stay ends here. Else NO_ARC.


class Uses(NamedTuple):
    enter: Ints  # a node, and then so many slots
    enter_after: Ints
    leave: Ints
    leave_after: Ints
    least: Ints  # slots
    next_stay: Ints  # the patient's, which needs no cleaning before it in the same lane
    link: Ints  # equal for the jobs that one member must do. Else NONE.
    stake: Floats  # about what it costs to delay it by a slot
    first_option: Ints  # where its resources begin in Problem.options
    arcs: Ints  # its places in the arcs: to the next, from the last, and two for a longest length
    fixed_lane: Ints  # for a closure. Else NONE.


class Problem(NamedTuple):
    """The unit, as the kernels read it. A break counts as a patient. Nothing in it changes."""

    nodes: Nodes
    uses: Uses
    options: Ints
    first_node: Ints  # by patient
    first_use: Ints
    use_orders: Ints  # each patient's uses, in the two orders in which they may be inserted
    first_lane: Ints  # by resource, like the next four
    cleaning: Ints
    longest: Ints
    surge_cost: Floats
    is_packed: Flags  # whether to fill its first lanes, and leave the others empty
    first_closure: Ints  # by lane: the use that it begins with
    horizon: int
    span_weight: float  # 1 for a makespan, and else 0
    left_out_cost: float
    has_late_costs: bool  # whether it can pay to make an event later


class State(NamedTuple):
    """A plan, and working space. Only the ``active`` nodes may move."""

    time: Ints  # by node
    latest: Ints
    settled: Ints  # the times after `moves.settle`
    minus_last: Ints  # its working space: the last slot that harms nobody, as a negative
    tail: Ints  # the slots from a node to the end of the day, for a makespan
    resource: Ints  # by use. NONE if its patient is left out.
    lane: Ints
    before: Ints
    after: Ints
    cursor: Ints  # by lane: a use near the last that was looked at
    is_off: Flags  # by resource: staff who are not to be called in
    forwards: Arcs
    backwards: Arcs
    is_active: Flags  # by node
    queue: Ints
    queued: Ints  # by node: the stamp of the search that has it in its queue
    trail: Ints  # rows of a node and its time before a change
    totals: Floats
    counts: Ints


@inner
def enters(problem: Problem, state: State, use: int) -> int:
    return state.time[problem.uses.enter[use]] + problem.uses.enter_after[use]


@inner
def leaves(problem: Problem, state: State, use: int) -> int:
    return state.time[problem.uses.leave[use]] + problem.uses.leave_after[use]


@inner
def cleaning_between(problem: Problem, resource: int, earlier: int, later: int) -> int:
    cleaning = problem.cleaning[resource]
    uses = problem.uses
    if cleaning and (uses.next_stay[earlier] == later or uses.fixed_lane[earlier] != NONE):
        return 0
    return cleaning


@inner
def set_arc(state: State, places: tuple[int, int], source: int, target: int, lag: int) -> None:
    """Write an arc at its places in the two tables."""
    state.forwards.to[places[0]], state.forwards.lag[places[0]] = target, lag
    state.backwards.to[places[1]], state.backwards.lag[places[1]] = source, lag


@inner
def join(problem: Problem, state: State, resource: int, earlier: int, later: int) -> int:
    """Make two uses neighbours in their lane, and return the lag of their arc."""
    uses = problem.uses
    state.after[earlier], state.before[later] = later, earlier
    lag = uses.leave_after[earlier] - uses.enter_after[later]
    lag += cleaning_between(problem, resource, earlier, later)
    places = uses.arcs[earlier, 0], uses.arcs[later, 1]
    set_arc(state, places, uses.leave[earlier], uses.enter[later], lag)
    return lag


@inner
def limit_length(problem: Problem, state: State, use: int, slots: int) -> int:
    """Add the arc that keeps a use within so many slots, and return its lag."""
    uses = problem.uses
    lag = uses.leave_after[use] - uses.enter_after[use] - slots if slots < PLENTY else NO_ARC
    set_arc(state, (uses.arcs[use, 2], uses.arcs[use, 3]), uses.leave[use], uses.enter[use], lag)
    return lag


@inner
def link(problem: Problem, state: State, use: int, resource: int, lane: int, earlier: int) -> None:
    """Put a use in a lane, after another. No time changes."""
    state.resource[use], state.lane[use] = resource, lane
    limit_length(problem, state, use, 0 if lane == NO_LANE else problem.longest[resource])
    if lane != NO_LANE:
        join(problem, state, resource, use, state.after[earlier])
        join(problem, state, resource, earlier, use)


@inner
def unlink(problem: Problem, state: State, use: int) -> None:
    """Take a use out of its lane. It remembers what it came after."""
    resource, lane, arcs = state.resource[use], state.lane[use], problem.uses.arcs
    if resource != NONE:
        if lane != NO_LANE:
            state.cursor[lane] = state.before[use]
            join(problem, state, resource, state.before[use], state.after[use])
            set_arc(state, (arcs[use, 0], arcs[use, 1]), ZERO, ZERO, NO_ARC)
        limit_length(problem, state, use, PLENTY)
        state.resource[use] = NONE


@inner
def longest_paths(
    state: State, arcs: Arcs, back: Arcs, value: Ints, nodes: Ints, step: int, most: int
) -> bool:
    """Raise the values of these nodes until every arc holds. False if one passes ``most``.

    The nodes are in order of time, and are taken in reverse with a ``step`` of -1. Most arcs follow
    that order, so one pass over those ``back`` to each node does most of the work.
    """
    count, size = len(nodes), len(state.queue)
    state.counts[STAMP] += 1
    stamp = state.counts[STAMP]
    for place in range(count):
        node = state.queue[place] = nodes[place if step > 0 else count - 1 - place]
        state.queued[node] = stamp
        for arc in range(back.first[node], back.first[node + 1]):
            value[node] = max(value[node], value[back.to[arc]] + back.lag[arc])
    head = 0
    while count:
        node = state.queue[head]
        state.queued[node] = 0
        head, count = (head + 1) & (size - 1), count - 1
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            other = arcs.to[arc]
            if value[node] + arcs.lag[arc] > value[other] and state.is_active[other]:
                value[other] = value[node] + arcs.lag[arc]
                if value[other] > most:
                    return False
                if state.queued[other] != stamp:
                    state.queued[other] = stamp
                    state.queue[(head + count) & (size - 1)] = other
                    count += 1
    return True


@inner
def cost_at(nodes: Nodes, node: int, time: int, came_late: int) -> float:
    """The points for a node's delay, if its patient's arrival is put off by so many slots."""
    cost = nodes.weight[node] * max(0, time - came_late - nodes.earliest[node])
    return cost + nodes.late_cost[node] * max(0.0, time - came_late - nodes.due[node])


@inner
def least_cost_at(problem: Problem, node: int, time: int) -> float:
    """The same if an appointment is as late as it may be. So this never falls with the time."""
    nodes, came_late = problem.nodes, 0
    if problem.has_late_costs:
        came_late = nodes.latest[nodes.arrival[node]] - nodes.earliest[nodes.arrival[node]]
    return cost_at(nodes, node, time, came_late)


@inner
def sort_by_time(state: State, nodes: Ints) -> None:
    """Insertion sort, which is quick when few have moved."""
    for place in range(1, len(nodes)):
        node = nodes[place]
        while place and state.time[nodes[place - 1]] > state.time[node]:
            nodes[place] = nodes[place - 1]
            place -= 1
        nodes[place] = node


@inner
def retime(problem: Problem, state: State, active: Ints) -> bool:
    """Make the active nodes as early as they can be, and add up their cost."""
    nodes = problem.nodes
    for node in active:
        state.time[node] = nodes.earliest[node]
    arcs, back = state.forwards, state.backwards
    is_timed = longest_paths(state, arcs, back, state.time, active, 1, problem.horizon)
    cost, span = 0.0, 0
    for node in active:
        if nodes.has_cost[node]:
            cost += least_cost_at(problem, node, state.time[node])
            span = max(span, state.time[node] + nodes.until_done[node])
    state.totals[COST], state.totals[SPAN] = cost, span
    return is_timed


@inner
def find_tails(problem: Problem, state: State, active: Ints) -> None:
    """For a makespan, find how long the day must go on after each node."""
    for node in active:
        state.tail[node] = problem.nodes.until_done[node]
    longest_paths(state, state.backwards, state.forwards, state.tail, active, -1, PLENTY)


@inner
def bound(problem: Problem, state: State) -> float:
    """No plan that has the present lanes and orders costs less."""
    return state.totals[COST] + problem.span_weight * state.totals[SPAN]


@inner
def delay(problem: Problem, state: State, node: int, time: int) -> bool:
    """Give a node a later time, and note the old in the trail. False if too late, or too dear."""
    totals, trail, old_time = state.totals, state.counts[TRAIL], state.time[node]
    if time > state.latest[node] or trail == len(state.trail):
        return False
    state.trail[trail, 0], state.trail[trail, 1] = node, old_time
    state.counts[TRAIL], state.time[node] = trail + 1, time
    if problem.nodes.has_cost[node]:
        totals[COST] += least_cost_at(problem, node, time) - least_cost_at(problem, node, old_time)
    totals[SPAN] = max(totals[SPAN], time + state.tail[node])
    return bound(problem, state) < totals[LIMIT]


@inner
def push(problem: Problem, state: State, source: int, target: int, lag: int) -> bool:
    """Delay what a new arc delays. False if that fails, or comes round to it: a deadlock."""
    time, size = state.time, len(state.queue)
    if time[source] + lag <= time[target]:
        return True
    if source == target or not delay(problem, state, target, time[source] + lag):
        return False
    state.counts[STAMP] += 1
    stamp, arcs = state.counts[STAMP], state.forwards
    state.queue[0], head, count = target, 0, 1
    while count:
        node = state.queue[head]
        state.queued[node] = 0
        head, count = (head + 1) & (size - 1), count - 1
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            other, new_time = arcs.to[arc], time[node] + arcs.lag[arc]
            if new_time > time[other]:
                if other == source or not delay(problem, state, other, new_time):
                    return False
                if state.queued[other] != stamp:
                    state.queued[other] = stamp
                    state.queue[(head + count) & (size - 1)] = other
                    count += 1
    return True


@inner
def take_back(state: State, trail: int) -> None:
    """Give the nodes the times that they had when the trail was so long."""
    for row in range(state.counts[TRAIL] - 1, trail - 1, -1):
        state.time[state.trail[row, 0]] = state.trail[row, 1]
    state.counts[TRAIL] = trail

"""Inserts one patient where that costs least, by a short branch and bound. Compiled by Numba.

The patient's uses are placed one at a time. Each has a few options, which are a lane and a place in
its order, and they are tried from the most promising. An option pushes later whatever it must. It
is given up as soon as the plan costs as much as the best insertion so far.
"""

import math
from typing import NamedTuple

import numpy as np

from edsched.core.solving.kernels import NONE, Floats, Ints, inner, random_below
from edsched.pathways.engine.annealing.graph import (
    COST,
    LIMIT,
    NO_ARC,
    NO_LANE,
    SPAN,
    TRAIL,
    ZERO,
    Problem,
    State,
    bound,
    cleaning_between,
    enters,
    join,
    leaves,
    limit_length,
    push,
    set_arc,
    take_back,
    unlink,
)

Random = np.random.Generator
RESOURCE, LANE, EARLIER = range(3)  # the columns of an option
ROUNDING = 1e-9  # of costs

# Tuning. Numba needs these as plain constants. Without chance, patients go back where they were.
NOISE = 0.5  # the most by which an option's score is raised, as a share
SKIP_SHARE = 0.05  # of options, which are passed over


class Tree(NamedTuple):
    """The branch and bound's working space, with a level for each of a patient's uses."""

    options: Ints  # by level and rank
    scores: Floats
    listed: Ints  # by level: how many options it has
    tried: Ints
    trail: Ints  # by level: what the state had before it
    cost: Floats
    span: Floats
    best: Ints  # by level: the option of the best insertion


@inner
def worst(tree: Tree, level: int) -> float:
    """The score that an option must be below, to be among the best few."""
    most = tree.scores.shape[1]
    return tree.scores[level, most - 1] if tree.listed[level] == most else math.inf


@inner
def keep_option(tree: Tree, level: int, score: float, option: tuple[int, int, int]) -> None:
    most = tree.scores.shape[1]
    rank = min(tree.listed[level], most - 1)
    while rank and tree.scores[level, rank - 1] > score:
        tree.scores[level, rank] = tree.scores[level, rank - 1]
        for column in range(3):
            tree.options[level, rank, column] = tree.options[level, rank - 1, column]
        rank -= 1
    tree.scores[level, rank] = score
    for column in range(3):
        tree.options[level, rank, column] = option[column]
    tree.listed[level] = min(most, tree.listed[level] + 1)


@inner
def last_to_leave_by(problem: Problem, state: State, lane: int, time: int) -> int:
    """Find the last use of a lane that is over by then, or else its first."""
    use = state.cursor[lane]
    while use != problem.first_closure[lane] and leaves(problem, state, use) > time:
        use = state.before[use]
    while leaves(problem, state, state.after[use]) <= time:
        use = state.after[use]
    state.cursor[lane] = use
    return use


@inner
def linked_resource(problem: Problem, state: State, patient: int, use: int) -> int:
    """The member who has a job that is linked to this one, or NONE."""
    links = problem.uses.link
    if links[use] != NONE:
        for other in range(problem.first_use[patient], problem.first_use[patient + 1]):
            if links[other] == links[use] and state.resource[other] != NONE:
                return state.resource[other]
    return NONE


@inner
def cost_of_push(
    problem: Problem, state: State, resource: int, use: int, pushed_to: int, most: float
) -> float:
    """Guess what it costs to put off a use's node to a slot. That puts off the next in its lane in
    turn, until a gap takes up the delay. The sum stops at ``most``."""
    uses, cost = problem.uses, 0.0
    while pushed_to > state.time[uses.enter[use]] and cost < most:
        if pushed_to > state.latest[uses.enter[use]]:
            return math.inf
        cost += uses.stake[use] * (pushed_to - state.time[uses.enter[use]])
        if problem.span_weight:  # the tails already tell of the rest
            return cost
        end, later = pushed_to + uses.enter_after[use] + uses.least[use], state.after[use]
        pushed_to = end + cleaning_between(problem, resource, use, later) - uses.enter_after[later]
        use = later
    return cost


@inner
def list_places(
    problem: Problem,
    state: State,
    tree: Tree,
    level: int,
    use: int,
    option: tuple[int, int, int],
    skip_share: float,
    random: Random,
) -> bool:
    """Rank a use's places in one lane, from that of ``option`` on. Say if one would cost nothing.

    A score is a guess at the cost of the use's own delay, and of pushing those after it.
    """
    uses, weight = problem.uses, problem.span_weight
    resource, lane, earlier = option
    soonest, soonest_end = enters(problem, state, use), leaves(problem, state, use)
    latest = state.latest[uses.enter[use]] + uses.enter_after[use]
    own_tail = state.tail[uses.leave[use]] - uses.leave_after[use]
    room = state.totals[LIMIT] - state.totals[COST]
    has_free_place = False
    while True:
        free = leaves(problem, state, earlier) + cleaning_between(problem, resource, earlier, use)
        end = max(soonest_end, max(soonest, free) + uses.least[use])
        span = max(state.totals[SPAN], end + own_tail)
        score = (
            uses.stake[use] * (end - soonest_end) + problem.surge_cost[resource] * uses.least[use]
        )
        if free > latest or weight * span >= room or score + weight * span >= worst(tree, level):
            return has_free_place
        later = state.after[earlier]
        node = uses.enter[later]
        pushed_to = end + cleaning_between(problem, resource, use, later) - uses.enter_after[later]
        span = max(span, pushed_to + state.tail[node])
        if pushed_to <= state.latest[node] and weight * span < room:
            score += cost_of_push(
                problem, state, resource, later, pushed_to, worst(tree, level) - score
            )
            has_free_place |= score == 0
            score = score * (1 + NOISE * random.random()) + weight * span
            if score < worst(tree, level) and random.random() >= skip_share:
                keep_option(tree, level, score, (resource, lane, earlier))
        earlier = later


@inner
def list_options(
    problem: Problem,
    state: State,
    tree: Tree,
    level: int,
    patient: int,
    use: int,
    wish: int,
    random: Random,
) -> None:
    """Rank the best few places for a use, in all the lanes that it may take."""
    uses = problem.uses
    soonest = enters(problem, state, use)
    member = linked_resource(problem, state, patient, use)
    is_break = problem.nodes.arrival[uses.enter[use]] == ZERO
    skip_share = SKIP_SHARE if state.totals[LIMIT] < math.inf else 0.0
    tree.listed[level] = tree.tried[level] = 0
    first, stop = uses.first_option[use], uses.first_option[use + 1]
    turn = random_below(random, stop - first)
    for choice in range(stop - first):
        resource = problem.options[first + (turn + choice) % (stop - first)]
        if (state.is_off[resource] and not is_break) or member not in (NONE, resource):
            continue
        lanes = problem.first_lane[resource + 1] - problem.first_lane[resource]
        first_lane = random_below(random, lanes)
        for number in range(lanes):
            lane = problem.first_lane[resource] + (first_lane + number) % lanes
            option = resource, lane, last_to_leave_by(problem, state, lane, max(soonest, wish))
            if list_places(problem, state, tree, level, use, option, skip_share, random):
                break
    if uses.least[use] == 0:
        score = uses.stake[use] * (leaves(problem, state, use) - soonest + 1)
        score += problem.span_weight * state.totals[SPAN]
        if score < worst(tree, level):
            keep_option(tree, level, score, (problem.options[first], NO_LANE, NONE))


@inner
def try_option(problem: Problem, state: State, use: int, option: Ints) -> bool:
    """Put a use in a lane, with one new arc at a time. False if the plan cannot bear one."""
    uses = problem.uses
    resource, lane, earlier = option[RESOURCE], option[LANE], option[EARLIER]
    state.resource[use], state.lane[use] = resource, lane
    later = NONE
    if lane != NO_LANE:
        later = state.after[use] = state.after[earlier]
        state.before[use] = earlier
        set_arc(state, (uses.arcs[earlier, 0], uses.arcs[later, 1]), ZERO, ZERO, NO_ARC)
        state.totals[COST] += problem.surge_cost[resource] * uses.least[use]
    for arc in range(2 if lane == NO_LANE else 0, 3):
        if arc == 2:
            source, target = uses.leave[use], uses.enter[use]
            lag = limit_length(
                problem, state, use, 0 if lane == NO_LANE else problem.longest[resource]
            )
        else:
            one, other = (earlier, use) if arc == 0 else (use, later)
            source, target = uses.leave[one], uses.enter[other]
            lag = join(problem, state, resource, one, other)
        if not push(problem, state, source, target, lag):
            return False
    return bound(problem, state) < state.totals[LIMIT]


@inner
def undo_level(problem: Problem, state: State, tree: Tree, use: int, level: int) -> None:
    unlink(problem, state, use)
    take_back(state, tree.trail[level])
    state.totals[COST], state.totals[SPAN] = tree.cost[level], tree.span[level]


@inner
def insert(
    problem: Problem, state: State, tree: Tree, patient: int, wish: int, budget: int, random: Random
) -> bool:
    """Insert a patient so that the plan costs less than the limit, or change nothing.

    The first use goes after those that are over by the slot ``wish``. At most ``budget`` options
    are tried for each use, on average. The best insertion is then replayed.
    """
    first = problem.first_use[patient]
    levels = problem.first_use[patient + 1] - first
    order = problem.use_orders[random_below(random, 2)]
    limit, least = state.totals[LIMIT], bound(problem, state)
    state.counts[TRAIL] = 0
    tries, level = budget * levels, 0
    is_new, has_best, is_replay = True, False, False
    while level < levels or not (is_replay or bound(problem, state) <= least + ROUNDING):
        if level == levels:  # a better insertion, which the next must beat
            for done in range(levels):
                for column in range(3):
                    tree.best[done, column] = tree.options[done, tree.tried[done] - 1, column]
            state.totals[LIMIT], has_best = bound(problem, state) - ROUNDING, True
            level, is_new = level - 1, False
        use = order[first + level]
        if is_new:
            tree.trail[level] = state.counts[TRAIL]
            tree.cost[level], tree.span[level] = state.totals[COST], state.totals[SPAN]
            if not is_replay:
                list_options(
                    problem, state, tree, level, patient, use, 0 if level else wish, random
                )
        else:
            undo_level(problem, state, tree, use, level)
        has_hope = tries > 0 and bound(problem, state) < state.totals[LIMIT]
        if is_replay or (has_hope and tree.tried[level] < tree.listed[level]):
            option = tree.best[level] if is_replay else tree.options[level, tree.tried[level]]
            tree.tried[level] += 1
            tries -= 1
            is_new = try_option(problem, state, use, option)
            level += is_new
        elif level > 0:
            level, is_new = level - 1, False
        elif has_best:
            state.totals[LIMIT] = limit
            is_new = is_replay = True
        else:
            return False
    state.totals[LIMIT] = limit
    return True

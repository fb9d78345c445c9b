"""The moves of simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983), compiled by Numba.

A solution is an ordered list of the tasks, and a team for each. Tasks are timed in the list's
order, each as early as its nurses are free. `anneal` repeats three steps:

1. `random_move` changes the order or the teams, in place.
2. `evaluate` finds the change in cost.
3. The move is kept by `accept`, or taken back by `undo`.

The lead is in all of a patient's tasks, so the nurses' free times are all that one part of the list
passes to the next. A move is therefore evaluated only from the first place that it changes until
those times are again what they were, however long the day.
"""

import math
from typing import NamedTuple

import numpy as np

from edsched.core.solving.kernels import Ints, inner, kernel, random_below

Random = np.random.Generator
Span = tuple[int, int]  # the places in the list that a move has changed, the last excluded
OVERTIME = 10**9  # points for a minute past a nurse's hours: more than any waiting
REJECTED = 2**62

# Tuning. Numba needs these as plain constants.
# An evaluation is abandoned once the move looks hopeless. It assumes that the rest of the list wins
# back at most so many points for each minute by which a nurse is free sooner.
GAIN_PER_MINUTE = 20
# A draw from 0 to 1 picks the first kind of move whose number is above it, or else `swap_nurses`.
SHIFT_TASK, SHIFT_PATIENT, CHANGE_NURSE, SWAP_PATIENTS = 0.15, 0.25, 0.5, 0.85
# A new team seldom pays in the old order, so this share of such moves changes the order too.
COMPOUND_SHARE = 0.6
# In reaches: two nurses swap either a few patients, or all that is left of a busy period.
SHORT_SWAP, LONG_SWAP = 3, 12


class Problem(NamedTuple):
    """The day, as the kernels read it. Nothing in it changes."""

    earliest: Ints  # by task
    minutes: Ints
    needs: Ints
    weight: Ints
    first: Ints  # the first task of the same patient
    stop: Ints  # one past their last
    held: Ints  # the nurses who must stay for a task, because they were in one that has started
    keep_helper: bool
    opens: Ints  # by nurse and spell
    closes: Ints
    limited: bool  # whether anyone has a break or goes home
    reach: int  # how far a move looks along the list


class State(NamedTuple):
    """A move edits ``order``, ``place`` and ``team``. The rest is as last accepted."""

    order: Ints
    place: Ints
    team: Ints  # by task: the lead, the helpers, then the lead again to fill the row
    old_order: Ints
    old_team: Ints
    start: Ints
    cost: Ints  # by task
    free_before: Ints  # by place and nurse
    free: Ints  # scratch, by nurse


@inner
def fit_to_hours(problem: Problem, state: State, task: int, start: int) -> tuple[int, int]:
    """Return the first start that suits the whole team's hours, and the minutes of overtime."""
    member = overtime = 0
    while member < problem.needs[task]:
        nurse = state.team[task, member]
        end = start + problem.minutes[task]
        spell = 0
        while end > problem.closes[nurse, spell] and problem.opens[nurse, spell + 1] >= 0:
            spell += 1
        if start < problem.opens[nurse, spell]:
            start = problem.opens[nurse, spell]
            member = overtime = 0  # check the whole team again at the later start
        else:
            overtime += max(0, end - problem.closes[nurse, spell])
            member += 1
    return start, overtime


@inner
def time_task(problem: Problem, state: State, task: int) -> tuple[int, int]:
    """Start a task as early as can be, and mark its nurses busy. Returns its start and cost."""
    lead, helper = state.team[task, 0], state.team[task, 1]
    overtime = 0
    start = max(problem.earliest[task], state.free[lead], state.free[helper])
    for member in range(2, state.team.shape[1]):
        start = max(start, state.free[state.team[task, member]])
    if problem.limited:
        start, overtime = fit_to_hours(problem, state, task, start)
    state.free[lead] = state.free[helper] = start + problem.minutes[task]
    for member in range(2, state.team.shape[1]):
        state.free[state.team[task, member]] = start + problem.minutes[task]
    return start, problem.weight[task] * (start - problem.earliest[task]) + OVERTIME * overtime


@inner
def evaluate(problem: Problem, state: State, span: Span, allowed: float) -> tuple[int, int]:
    """Return the change in cost, and the place in the list where the move's effect dies out.

    The change is REJECTED as soon as it looks sure to be more than ``allowed``.
    """
    nurses = len(state.free)
    change = 0
    for nurse in range(nurses):
        state.free[nurse] = state.free_before[span[0], nurse]
    for at in range(span[0], span[1]):
        task = state.order[at]
        change += time_task(problem, state, task)[1] - state.cost[task]
    at = span[1]
    while at < len(state.order):
        sooner = later = 0  # minutes by which nurses are now free, from here on
        for nurse in range(nurses):
            drift = state.free[nurse] - state.free_before[at, nurse]
            sooner += max(0, -drift)
            later += max(0, drift)
        if sooner + later == 0:
            break
        may_lose_overtime = change >= OVERTIME // 2 and sooner > 0
        if change > allowed + GAIN_PER_MINUTE * sooner and not may_lose_overtime:
            return REJECTED, at
        stop = min(len(state.order), at + nurses)
        for place in range(at, stop):
            task = state.order[place]
            change += time_task(problem, state, task)[1] - state.cost[task]
        at = stop
    return change, at


@inner
def accept(problem: Problem, state: State, span: Span) -> None:
    """Time the tasks of a span again, and record them as the accepted solution."""
    for nurse in range(len(state.free)):
        state.free[nurse] = state.free_before[span[0], nurse]
    for at in range(span[0], span[1]):
        task = state.old_order[at] = state.order[at]
        state.start[task], state.cost[task] = time_task(problem, state, task)
        for member in range(state.team.shape[1]):
            state.old_team[task, member] = state.team[task, member]
        for nurse in range(len(state.free)):
            state.free_before[at + 1, nurse] = state.free[nurse]


@inner
def undo(state: State, span: Span) -> None:
    """Give a span of the list the order and the teams that were last accepted."""
    for at in range(span[0], span[1]):
        task = state.order[at] = state.old_order[at]
        state.place[task] = at
        for member in range(state.team.shape[1]):
            state.team[task, member] = state.old_team[task, member]


@inner
def union(one: Span, other: Span) -> Span:
    """Return the shortest span that covers both."""
    return min(one[0], other[0]), max(one[1], other[1])


@inner
def empty_span(state: State) -> Span:
    """Return the span of a move that changed nothing. It adds nothing to a `union`."""
    return len(state.order), 0


@inner
def slide(state: State, task: int, to: int) -> Span:
    """Take a task out of the list, and put it back in at the place ``to``."""
    at = state.place[task]
    step = 1 if to > at else -1
    for place in range(at, to, step):
        state.order[place] = state.order[place + step]
        state.place[state.order[place]] = place
    state.order[to], state.place[task] = task, to
    return min(at, to), max(at, to) + 1


@inner
def shift_task(problem: Problem, state: State, task: int, to: int) -> Span:
    """Move a task along the list. It pushes its patient's other tasks before it."""
    first, stop = problem.first[task], problem.stop[task]
    to = max(task - first, min(to, len(state.order) - (stop - task)))
    span = empty_span(state)
    if to < state.place[task]:
        for other in range(first, task + 1):
            if state.place[other] > to - (task - other):
                span = union(span, slide(state, other, to - (task - other)))
    else:
        for other in range(stop - 1, task - 1, -1):
            if state.place[other] < to + (other - task):
                span = union(span, slide(state, other, to + (other - task)))
    return span


@inner
def shift_patient(problem: Problem, state: State, task: int, by: int) -> Span:
    """Move all the tasks of this task's patient ``by`` places along the list."""
    first, stop = problem.first[task], problem.stop[task]
    span = empty_span(state)
    for step in range(stop - first):
        other = first + step if by < 0 else stop - 1 - step
        span = union(span, shift_task(problem, state, other, state.place[other] + by))
    return span


@inner
def is_in_team(nurse: int, teams: Ints, task: int) -> bool:
    """Say whether a nurse is in the task's row of ``teams``."""
    found = False
    for member in range(teams.shape[1]):
        found |= teams[task, member] == nurse
    return found


@inner
def trade_parts(problem: Problem, state: State, tasks: Span, one: int, other: int) -> Span:
    """Two nurses take each other's part in these tasks of one patient."""
    if is_in_team(one, problem.held, tasks[0]) or is_in_team(other, problem.held, tasks[0]):
        return empty_span(state)
    for task in range(tasks[0], tasks[1]):
        for member in range(state.team.shape[1]):
            nurse = state.team[task, member]
            if nurse == one:
                state.team[task, member] = other
            elif nurse == other:
                state.team[task, member] = one
    return state.place[tasks[0]], state.place[tasks[1] - 1] + 1


@inner
def trade_patient(problem: Problem, state: State, task: int, one: int, other: int) -> Span:
    """Let two nurses take each other's part in all the care of this task's patient."""
    return trade_parts(problem, state, (problem.first[task], problem.stop[task]), one, other)


@inner
def change_helper(problem: Problem, state: State, task: int, member: int, nurse: int) -> Span:
    """Another nurse helps with a task. Under ``keep_helper``, with its neighbours too."""
    helper = state.team[task, member]
    first, stop = task, task + 1
    if problem.keep_helper:
        while first > problem.first[task] and is_in_team(helper, state.team, first - 1):
            first -= 1
        while stop < problem.stop[task] and is_in_team(helper, state.team, stop):
            stop += 1
    for own in range(first, stop):
        if is_in_team(nurse, state.team, own):
            return empty_span(state)
    return trade_parts(problem, state, (first, stop), helper, nurse)


@inner
def swap_patients(problem: Problem, state: State, one: int, other: int, places_too: bool) -> Span:
    """Two patients take each other's lead, and perhaps each other's place in the list."""
    mine, theirs = state.team[one, 0], state.team[other, 0]
    span = trade_patient(problem, state, one, mine, theirs)
    span = union(span, trade_patient(problem, state, other, mine, theirs))
    if places_too:
        apart = state.place[problem.first[other]] - state.place[problem.first[one]]
        span = union(span, shift_patient(problem, state, one, apart))
        span = union(span, shift_patient(problem, state, other, -apart))
    return span


@inner
def swap_nurses(problem: Problem, state: State, part: Span, one: int, other: int) -> Span:
    """Two nurses exchange their work on a part of the list, but for patients begun before it."""
    span = empty_span(state)
    for at in range(part[0], part[1]):
        task = state.order[at]
        if task == problem.first[task]:
            span = union(span, trade_patient(problem, state, task, one, other))
        elif state.place[problem.first[task]] < part[0] and problem.needs[task] > 1:
            helper = state.team[task, 1]
            if helper in (one, other):
                new_helper = other if helper == one else one
                span = union(span, change_helper(problem, state, task, 1, new_helper))
    return span


@inner
def random_move(problem: Problem, state: State, window: Span, random: Random) -> Span:
    """Apply a random move to a task in the window. Short distances are the most likely."""
    tasks, nurses = len(state.order), len(state.free)
    at = window[0] + random_below(random, window[1] - window[0])
    by = 1 + int(problem.reach * random.random() ** 2)
    if random.random() >= 0.5:
        by = -by
    task = state.order[at]
    lead = state.team[task, 0]
    other_nurse = (lead + 1 + random_below(random, nurses - 1)) % nurses
    kind = random.random()
    is_compound = random.random() < COMPOUND_SHARE
    if kind < SHIFT_TASK:
        return shift_task(problem, state, task, at + by)
    if kind < SHIFT_PATIENT:
        return shift_patient(problem, state, task, by)
    if kind < CHANGE_NURSE:
        shift = by if is_compound else 0
        if problem.needs[task] > 1:
            member = 1 + random_below(random, problem.needs[task] - 1)
            span = change_helper(problem, state, task, member, other_nurse)
            return union(span, shift_task(problem, state, task, at + shift))
        span = trade_patient(problem, state, task, lead, other_nurse)
        return union(span, shift_patient(problem, state, task, shift))
    if kind < SWAP_PATIENTS:
        neighbour = state.order[max(0, min(at + by, tasks - 1))]
        return swap_patients(problem, state, task, neighbour, is_compound)
    length = LONG_SWAP * problem.reach
    if is_compound:
        length = random_below(random, SHORT_SWAP * problem.reach)
    return swap_nurses(problem, state, (at, min(tasks, at + 1 + length)), lead, other_nurse)


@kernel
def anneal(
    problem: Problem,
    state: State,
    best: State,
    window: Span,
    temperature: float,
    moves: int,
    random: Random,
) -> None:
    """Try moves at one temperature. ``best`` gets the order, teams and costs of any new best."""
    sort_by_start(problem, state)
    unsaved = (0, len(state.order))  # where the state may differ from the best
    above_best = 0  # by how much it costs more
    for task in range(len(state.order)):
        above_best += state.cost[task] - best.cost[task]
    for done in range(moves + 1):
        if above_best < 0:
            save(state, best, unsaved)
            above_best = 0
            unsaved = empty_span(state)
        if done == moves:
            break
        span = random_move(problem, state, window, random)
        if span[0] >= span[1]:
            continue
        allowed = -temperature * math.log(1 - random.random())
        change, end = evaluate(problem, state, span, allowed)
        if change > allowed:
            undo(state, span)
            continue
        accept(problem, state, (span[0], end))
        above_best += change
        unsaved = union(unsaved, (span[0], end))


@inner
def save(state: State, best: State, span: Span) -> None:
    """Copy a span of the present solution to ``best``."""
    for at in range(span[0], span[1]):
        task = best.order[at] = state.order[at]
        best.start[task], best.cost[task] = state.start[task], state.cost[task]
        for member in range(state.team.shape[1]):
            best.team[task, member] = state.team[task, member]


@inner
def sort_by_start(problem: Problem, state: State) -> None:
    """Put the list in order of time, which moves no task, so that neighbours in it are near."""
    for at in range(len(state.order)):
        task = state.order[at]
        to = at
        while to and state.start[state.order[to - 1]] > state.start[task]:
            to -= 1
        state.place[task] = at
        slide(state, task, to)
    accept(problem, state, (0, len(state.order)))

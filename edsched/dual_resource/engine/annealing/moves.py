"""The moves of simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983), compiled by Numba.

A solution is an ordered list of the tasks, and a team for each. `anneal` repeats three steps:

1. `random_move` changes the order or the teams, in place. It returns the span that it has changed.
2. `timing.evaluate` finds the change in cost.
3. The move is kept by `timing.accept`, or taken back by `timing.undo`.
"""

import math

import numpy as np

from edsched.core.solving.kernels import NONE, inner, kernel, random_below
from edsched.dual_resource.engine.annealing.timing import (
    WORKED_UNTIL,
    Problem,
    Span,
    State,
    accept,
    cost_of_balance,
    evaluate,
    is_in_team,
    undo,
)

Random = np.random.Generator

# Tuning. Numba needs these as plain constants.
GAIN_PER_MINUTE = 20.0  # points, for `evaluate`
# A draw from 0 to 1 picks the first kind of move whose number is above it, or else `swap_nurses`.
SHIFT_TASK, SHIFT_PATIENT, CHANGE_NURSE, SWAP_PATIENTS = 0.15, 0.25, 0.5, 0.85
# Before that, these shares of the moves go to handovers and to pauses, on a day that has them.
HAND_OVER_SHARE, PAUSE_SHARE, UNPAUSE_SHARE = 0.1, 0.02, 0.3
REINSERT_SHARE = 0.1  # likewise, on any day with its own rules
NOISE_MINUTES, UNFIT_MINUTES = 15.0, 60.0  # in choosing a nurse for that move
# A new team seldom pays in the old order, so this share of such moves changes the order too.
COMPOUND_SHARE = 0.6
# In reaches: two nurses swap either a few patients, or all that is left of a busy period.
SHORT_SWAP, LONG_SWAP = 3, 12
BREAK_REACHES = 4  # how far a break may move, since its window is long
DRAWS_FOR_A_NURSE = 4  # to find one who is on duty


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
    # Under a day's own rules, the cost of a task depends on the team of the one before.
    last = problem.stop[tasks[0]] - 1 if problem.has_own_rules else tasks[1] - 1
    return state.place[tasks[0]], state.place[last] + 1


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
def hand_over(problem: Problem, state: State, task: int, nurse: int, random: Random) -> Span:
    """Another nurse leads a patient's tasks up to this one, or from this one on."""
    tasks = (task, problem.stop[task])
    if random.random() < 0.5:
        tasks = (problem.first[task], task + 1)
    if random.random() < 0.3:  # one who leads another of their tasks, which may save a handover
        own = problem.stop[task] - problem.first[task]
        nurse = state.team[problem.first[task] + random_below(random, own), 0]
    return trade_parts(problem, state, tasks, state.team[task, 0], nurse)


@inner
def change_pause(problem: Problem, state: State, task: int, random: Random) -> Span:
    """Cease to hold a task back. Or hold it back until the next is near enough, or else until one
    of its nurses has had a rest."""
    rules, at, start = problem.rules, state.place[task], state.start[task]
    pause = 0
    if task + 1 < problem.stop[task]:
        pause = state.start[task + 1] - rules.max_wait[task + 1] - problem.minutes[task] - start
    if pause <= 0 and rules.max_busy:
        nurse = state.team[task, random_below(random, problem.needs[task])]
        rested = state.free_before[at, WORKED_UNTIL * len(problem.opens) + nurse] + rules.rest
        pause = rested - start
    if pause <= 0 and state.pause[task] == 0:
        return empty_span(state)
    state.pause[task] = 0 if state.pause[task] else pause
    return at, at + 1


@inner
def place_for(state: State, time: int, at: int) -> int:
    """Find where the list, as last accepted, reaches a time. The search begins ``at`` a place."""
    while at > 0 and state.start[state.old_order[at - 1]] >= time:
        at -= 1
    while at < len(state.order) - 1 and state.start[state.old_order[at]] < time:
        at += 1
    return at


@inner
def is_on_duty(problem: Problem, nurse: int, since: int, until: int) -> bool:
    found = False
    for spell in range(problem.opens.shape[1] - 1):
        found |= problem.opens[nurse, spell] <= since and until <= problem.closes[nurse, spell]
    return found


@inner
def choose_member(
    problem: Problem, state: State, task: int, member: int, when: Span, random: Random
) -> int:
    """Choose a team's next nurse, for a place in the list and a time: one who is soon free, with
    some chance. Being off duty counts as a long wait, and so does each skill that would lack."""
    rules, (at, time) = problem.rules, when
    chosen, least = NONE, math.inf
    for nurse in range(len(problem.opens)):
        wait = max(0, state.free_before[at, nurse] - time) + NOISE_MINUTES * random.random()
        wait += UNFIT_MINUTES * (not is_on_duty(problem, nurse, time, time + problem.minutes[task]))
        for skill in rules.skills[task]:
            is_had = skill == NONE or rules.has_skill[nurse, skill]
            for other in range(0 if is_had else member):
                is_had |= rules.has_skill[state.team[task, other], skill]
            wait += UNFIT_MINUTES * (not is_had)
        for other in range(member):
            wait += math.inf if state.team[task, other] == nurse else 0.0
        if wait < least:
            chosen, least = nurse, wait
    return chosen


@inner
def reinsert(problem: Problem, state: State, task: int, random: Random) -> Span:
    """Plan a patient's care anew from this task on, with little waiting, and with teams that suit.
    Tasks that need skills and follow closely on each other can only move together like this."""
    rules, first, lead = problem.rules, problem.first[task], state.team[task, 0]
    time = problem.earliest[task]
    if task > first:
        time = max(time, state.start[task - 1] + problem.minutes[task - 1])
    time += int((state.start[task] - time + NOISE_MINUTES) * random.random() ** 3)
    is_lead_open = rules.may_hand_over or (task == first and problem.held[task, 0] == NONE)
    if rules.may_hand_over and task > first and random.random() < 0.5:
        lead, is_lead_open = state.team[task - 1, 0], False
    span = empty_span(state)
    for own in range(task, problem.stop[task]):
        time = max(time, problem.earliest[own])
        when = place_for(state, time, state.place[own]), time
        if problem.needs[own] and rules.may_hand_over:
            is_lead_open |= not is_on_duty(problem, lead, time, time + problem.minutes[own])
        if problem.needs[own] and is_lead_open:
            lead, is_lead_open = choose_member(problem, state, own, 0, when, random), False
        for member in range(state.team.shape[1]):
            state.team[own, member] = lead
            if 0 < member < problem.needs[own]:
                state.team[own, member] = choose_member(problem, state, own, member, when, random)
        state.pause[own] = 0
        span = union(span, (state.place[own], state.place[own] + 1))
        span = union(span, shift_task(problem, state, own, when[0]))
        time += problem.minutes[own]
    for own in range(task, problem.stop[task]):  # a task for nobody carries its patient's lead
        for member in range(0 if problem.needs[own] or rules.may_hand_over else len(state.team[0])):
            state.team[own, member] = lead
    return span


@inner
def draw_nurse(problem: Problem, state: State, task: int, random: Random) -> int:
    """Draw a nurse other than the task's lead, most likely one who has not gone home by then and
    is soon there."""
    nurses = len(problem.opens)
    nurse = lead = state.team[task, 0]
    for _ in range(DRAWS_FOR_A_NURSE):
        nurse = (lead + 1 + random_below(random, nurses - 1)) % nurses
        if not problem.limited:
            break
        for spell in range(problem.opens.shape[1] - 1):
            is_there = problem.opens[nurse, spell] <= state.start[task] + problem.minutes[task]
            if is_there and problem.earliest[task] < problem.closes[nurse, spell]:
                return nurse
    return nurse


@inner
def random_move(problem: Problem, state: State, window: Span, random: Random) -> Span:
    """Apply a random move to a task in the window. Short distances are the most likely."""
    tasks, rules = len(state.order), problem.rules
    at = window[0] + random_below(random, window[1] - window[0])
    by = 1 + int(problem.reach * random.random() ** 2)
    if random.random() >= 0.5:
        by = -by
    task = state.order[at]
    lead = state.team[task, 0]
    other_nurse = draw_nurse(problem, state, task, random)
    if problem.has_own_rules:
        kind = random.random()
        if rules.is_break[task]:
            return shift_task(problem, state, task, at + by * (1 + int(BREAK_REACHES * kind**2)))
        if rules.may_hand_over and kind < HAND_OVER_SHARE:
            span = hand_over(problem, state, task, other_nurse, random)
            shift = by if random.random() < COMPOUND_SHARE else 0
            return union(span, shift_task(problem, state, task, at + shift))
        if HAND_OVER_SHARE <= kind < HAND_OVER_SHARE + REINSERT_SHARE and not problem.keep_helper:
            return reinsert(problem, state, task, random)
        if rules.may_pause and kind > 1 - (UNPAUSE_SHARE if state.pause[task] else PAUSE_SHARE):
            return change_pause(problem, state, task, random)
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
    rules = problem.rules
    above_best = cost_of_balance(rules, state.worked) - cost_of_balance(rules, best.worked)
    gain = GAIN_PER_MINUTE
    for task in range(len(state.order)):
        above_best += state.cost[task] - best.cost[task]
        if state.cost[task] >= problem.penalty:  # any minute gained may mend a broken rule
            gain = problem.penalty
    for done in range(moves + 1):
        if above_best < -1e-6:
            save(state, best, unsaved)
            above_best = 0.0
            unsaved = empty_span(state)
        if done == moves:
            break
        span = random_move(problem, state, window, random)
        if span[0] >= span[1]:
            continue
        allowed = -temperature * math.log(1 - random.random())
        change, end = evaluate(problem, state, span, allowed, gain)
        if change == math.inf:
            undo(problem, state, span)
            continue
        accept(problem, state, (span[0], end))
        above_best += change
        unsaved = union(unsaved, (span[0], end))


@inner
def save(state: State, best: State, span: Span) -> None:
    """Copy a span of the present solution to ``best``."""
    for nurse in range(len(state.worked)):
        best.worked[nurse] = state.worked[nurse]
    for at in range(span[0], span[1]):
        task = best.order[at] = state.order[at]
        best.start[task], best.cost[task] = state.start[task], state.cost[task]
        for member in range(state.team.shape[1]):
            best.team[task, member] = best.old_team[task, member] = state.team[task, member]


@inner
def sort_by_start(problem: Problem, state: State) -> None:
    """Put the list in order of time, which moves no task, so that neighbours in it are near. Then
    time it, with the pauses that keep each task's start."""
    for at in range(len(state.order)):
        task = state.order[at]
        to = at
        while to and state.start[state.order[to - 1]] > state.start[task]:
            to -= 1
        state.place[task] = at
        slide(state, task, to)
    for at in range(len(state.order)):
        task = state.order[at]
        planned = state.start[task]
        state.pause[task] = 0
        for _ in range(2):
            accept(problem, state, (at, at + 1))
            if not problem.rules.may_pause or state.start[task] >= planned:
                break
            state.pause[task] = planned - state.start[task]

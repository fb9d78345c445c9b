"""From an ordered list of tasks, and a team for each, to start times and costs. Compiled by Numba.

Tasks are timed in the list's order, each as early as its patient and its nurses are free. A rule
that this may break, such as a nurse's hours or a longest wait, has a penalty above any cost.

A few times for each nurse are all that one part of the list passes to the next, apart from the
patients whose care is under way. A change is therefore evaluated only from its first place until
those times are again what they were, however long the day.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import NONE, Floats, Ints, inner

Span = tuple[int, int]  # places in the list, the last excluded

# The parts of State.free, each with an entry for each nurse. The last two are only for fatigue.
FREE_AT, WORKED_UNTIL, BUSY_SINCE = range(3)
CHECK_EVERY = 6  # places, in a long span


class Rules(NamedTuple):
    """A department's own rules. The arrays by task are as in `Arrays`."""

    urgency: Ints
    latest: Ints
    max_wait: Ints
    due: Ints
    late_cost: Floats
    skills: Ints  # by task: the numbers of those that it needs, then NONE
    has_skill: NDArray[np.bool_]  # by nurse and skill
    is_break: NDArray[np.bool_]  # by task
    led_before: Ints  # by task: its patient's last earlier task that takes a nurse, or NONE
    lead_so_far: Ints  # by task: who led its patient's last task that has started, or NONE
    may_hand_over: bool
    handover_cost: float
    load_cost: Floats  # by nurse. Empty if workloads do not count.
    max_busy: int  # 0 if fatigue does not count
    rest: int
    may_pause: bool  # whether it can pay to start a task later than it could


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
    limited: bool  # whether anyone comes late or goes home
    is_usual: bool  # whether no task takes over two nurses, and fatigue does not count
    reach: int  # how far a move looks along the list
    penalty: float  # points for a broken rule, or for each minute by which it is broken
    has_own_rules: bool
    rules: Rules


class State(NamedTuple):
    """A move edits ``order``, ``place``, ``team`` and ``pause``. The rest is as last accepted."""

    order: Ints
    place: Ints
    team: Ints  # by task: the lead, the helpers, then the lead again to fill the row
    pause: Ints  # by task: minutes by which it is held back on purpose
    old_order: Ints
    old_team: Ints
    old_pause: Ints
    start: Ints
    cost: Floats  # by task
    worked: Ints  # by nurse: minutes of tasks
    free_before: Ints  # by place: `free` before that place's task
    free: Ints  # scratch, like the next two
    new_start: Ints
    new_worked: Ints


@inner
def is_in_team(nurse: int, teams: Ints, task: int) -> bool:
    """Say whether a nurse is in the task's row of ``teams``."""
    found = False
    for member in range(teams.shape[1]):
        found |= teams[task, member] == nurse
    return found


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
def after_rest(problem: Problem, state: State, task: int, start: int) -> int:
    """Put a start off until those of the team who would work too long have had a rest."""
    rules, nurses = problem.rules, len(problem.opens)
    for member in range(problem.needs[task]):
        nurse = state.team[task, member]
        rested = state.free[WORKED_UNTIL * nurses + nurse] + rules.rest
        busy_for = start + problem.minutes[task] - state.free[BUSY_SINCE * nurses + nurse]
        if start < rested and busy_for > rules.max_busy:
            start = rested
    return start


@inner
def first_start(problem: Problem, state: State, task: int, start: int) -> tuple[int, int]:
    """Return the first start that suits the team, after any pause, and the minutes of overtime."""
    for member in range(2, problem.needs[task]):
        start = max(start, state.free[state.team[task, member]])
    pause = state.pause[task]
    while True:
        start, overtime = fit_to_hours(problem, state, task, start)
        tried = start
        if problem.rules.max_busy and not problem.rules.is_break[task]:
            start = after_rest(problem, state, task, start)
        if start == tried:
            if pause == 0:
                return start, overtime
            start, pause = start + pause, 0


@inner
def mark_busy(problem: Problem, state: State, task: int, start: int) -> None:
    """Keep the team busy until the task ends. A spell of work begins after a rest."""
    rules, nurses = problem.rules, len(problem.opens)
    for member in range(problem.needs[task]):
        nurse = state.team[task, member]
        state.free[nurse] = start + problem.minutes[task]
        if rules.max_busy and not rules.is_break[task]:
            if start - state.free[WORKED_UNTIL * nurses + nurse] >= rules.rest:
                state.free[BUSY_SINCE * nurses + nurse] = start
            state.free[WORKED_UNTIL * nurses + nurse] = start + problem.minutes[task]


@inner
def book_team(problem: Problem, state: State, task: int, ready: int) -> tuple[int, int]:
    """Start a task as soon as its team can, and keep them busy. Returns the start and the overtime.

    Most tasks have one or two nurses, who stay for all of it. They get the quick way.
    """
    lead, helper = state.team[task, 0], state.team[task, 1]
    start = max(ready, state.free[lead], state.free[helper])
    end = start + problem.minutes[task]
    is_usual = problem.is_usual
    if is_usual and problem.limited:
        is_usual = end <= min(problem.closes[lead, 0], problem.closes[helper, 0])
    if is_usual and not (problem.rules.may_pause and state.pause[task]):
        state.free[lead] = state.free[helper] = end
        return start, 0
    start, overtime = first_start(problem, state, task, start)
    mark_busy(problem, state, task, start)
    return start, overtime


@inner
def faults_of_team(problem: Problem, state: State, task: int) -> int:
    """Count the skills that a task's team lacks, and the helpers who should have stayed."""
    rules, needs = problem.rules, problem.needs
    faults = 0
    for number in range(rules.skills.shape[1]):
        skill = rules.skills[task, number]
        is_had = skill == NONE
        for member in range(0 if is_had else needs[task]):
            is_had |= rules.has_skill[state.team[task, member], skill]
        faults += not is_had
    if problem.keep_helper and task > problem.first[task] and min(needs[task - 1], needs[task]) > 1:
        faults += min(needs[task - 1], needs[task])
        for member in range(needs[task]):
            faults -= is_in_team(state.team[task, member], state.team, task - 1)
    return faults


@inner
def time_task(problem: Problem, state: State, task: int, changed_from: int) -> tuple[int, float]:
    """Return a task's start and cost. The list is timed anew from the place ``changed_from``."""
    if not problem.has_own_rules:  # so a patient is free when their lead is
        start, faults = book_team(problem, state, task, problem.earliest[task])
        waiting = problem.weight[task] * (start - problem.earliest[task])
        return start, waiting + problem.penalty * faults if faults else waiting
    rules = problem.rules
    last_end = problem.earliest[task]
    if task > problem.first[task]:
        is_new = state.place[task - 1] >= changed_from
        last_start = state.new_start[task - 1] if is_new else state.start[task - 1]
        last_end = last_start + problem.minutes[task - 1]
    ready = max(last_end, problem.earliest[task])
    start, faults = ready + state.pause[task], 0
    if problem.needs[task]:
        start, faults = book_team(problem, state, task, ready)
    state.new_start[task] = start

    faults += max(0, start - rules.latest[task]) + max(0, start - last_end - rules.max_wait[task])
    if problem.keep_helper or rules.skills[task, 0] != NONE:
        faults += faults_of_team(problem, state, task)
    cost = rules.urgency[task] * (start - ready) + problem.penalty * faults
    cost += rules.late_cost[task] * max(0, start - rules.due[task])
    if rules.may_hand_over:
        earlier = rules.led_before[task]
        old_lead = rules.lead_so_far[task] if earlier == NONE else state.team[earlier, 0]
        cost += rules.handover_cost * (old_lead != NONE and old_lead != state.team[task, 0])
    return start, cost


@inner
def cost_of_balance(rules: Rules, worked: Ints) -> float:
    """The highest workload less the lowest, in points."""
    highest, lowest = 0.0, math.inf
    for nurse in range(len(rules.load_cost)):
        load = rules.load_cost[nurse] * worked[nurse]
        highest, lowest = max(highest, load), min(lowest, load)
    return highest - min(highest, lowest)


@inner
def has_new_team(state: State, task: int) -> bool:
    is_new = False
    for member in range(state.team.shape[1]):
        is_new |= state.team[task, member] != state.old_team[task, member]
    return is_new


@inner
def count_work(problem: Problem, state: State, span: Span) -> float:
    """Work out ``new_worked`` from the span's tasks with a new team, and return what those cost."""
    for nurse in range(len(state.worked)):
        state.new_worked[nurse] = state.worked[nurse]
    cost = 0.0
    for at in range(span[0], span[1]):
        task = state.order[at]
        if has_new_team(state, task):
            cost += state.cost[task]
            for member in range(problem.needs[task]):
                state.new_worked[state.old_team[task, member]] -= problem.minutes[task]
                state.new_worked[state.team[task, member]] += problem.minutes[task]
    return cost


@inner
def evaluate(
    problem: Problem, state: State, span: Span, allowed: float, gain: float
) -> tuple[float, int]:
    """Return the change in cost, and the place in the list where the move's effect dies out.

    The change is infinite if it is more than ``allowed``, or as soon as that looks sure. The rest
    of the list is taken to win back at most ``gain`` for each minute that a nurse is free sooner.
    """
    change = hope = 0.0  # the most that the span's tasks with a new team can still win back
    at, stop = span
    if problem.has_own_rules:  # a span may then be long, and is checked on the way
        hope = count_work(problem, state, span)
        change += cost_of_balance(problem.rules, state.new_worked)
        change -= cost_of_balance(problem.rules, state.worked)
        stop = min(stop, at + CHECK_EVERY)
    for part in range(len(state.free)):
        state.free[part] = state.free_before[at, part]
    must_reach = span[1]  # and then the next task of each patient whose times have changed
    while True:
        for place in range(at, stop):
            task = state.order[place]
            start, cost = time_task(problem, state, task, span[0])
            change += cost - state.cost[task]
            if problem.has_own_rules:
                hope -= state.cost[task] * has_new_team(state, task)
                if start != state.start[task] and task + 1 < problem.stop[task]:
                    must_reach = max(must_reach, state.place[task + 1] + 1)
        at = stop
        sooner = later = 0  # minutes by which nurses are now free, from here on
        for part in range(len(state.free) if at < len(state.order) else 0):
            drift = state.free[part] - state.free_before[at, part]
            sooner += max(0, -drift)
            later += max(0, drift)
        if change - hope > allowed + gain * sooner:
            return math.inf, at
        if sooner + later == 0 and at >= must_reach:
            return change, at
        stop = min(len(state.order), at + len(problem.opens))


@inner
def accept(problem: Problem, state: State, span: Span) -> None:
    """Time the tasks of a span again, and record them as the accepted solution."""
    if len(problem.rules.load_cost):
        count_work(problem, state, span)
        for nurse in range(len(state.worked)):
            state.worked[nurse] = state.new_worked[nurse]
    for part in range(len(state.free)):
        state.free[part] = state.free_before[span[0], part]
    for at in range(span[0], span[1]):
        task = state.old_order[at] = state.order[at]
        state.start[task], state.cost[task] = time_task(problem, state, task, span[0])
        state.old_pause[task] = state.pause[task]
        for member in range(state.team.shape[1]):
            state.old_team[task, member] = state.team[task, member]
        for part in range(len(state.free)):
            state.free_before[at + 1, part] = state.free[part]


@inner
def undo(problem: Problem, state: State, span: Span) -> None:
    """Give a span of the list the order, the teams and the pauses that were last accepted."""
    for at in range(span[0], span[1]):
        task = state.order[at] = state.old_order[at]
        state.place[task] = at
        if problem.rules.may_pause:
            state.pause[task] = state.old_pause[task]
        for member in range(state.team.shape[1]):
            state.team[task, member] = state.old_team[task, member]

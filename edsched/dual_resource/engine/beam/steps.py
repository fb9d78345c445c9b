"""The steps from one beam to the next, compiled by Numba.

A break is planned like a patient with one task, whose lead is its nurse. A task that needs no nurse
takes no step: it starts as soon as the one before it ends.
"""

import math
from typing import NamedTuple

import numpy as np

from edsched.core.solving.kernels import Floats, Ints, inner, kernel
from edsched.dual_resource.engine.arrays import NOBODY

STEPS_PER_WIDTH = 3  # that pile up before the worst are dropped, which tightens the limit


class Problem(NamedTuple):
    """The day and its prices, as the kernels read them."""

    earliest: Ints  # by task, like the next nine, which are as in `Arrays`
    minutes: Ints
    needs: Ints
    weight: Ints
    urgency: Ints
    slack: Ints
    latest: Ints
    max_wait: Ints
    due: Ints
    late_cost: Floats
    care_left: Ints  # by task: the minutes from its start until its lead is done
    alike: Ints  # by task: equal for equal breaks
    skills_had: Ints  # by task and nurse: a bit for each of the task's skills
    all_skills: Ints  # by task: all of those bits
    stops: Ints  # by patient: one past their last task
    handover_cost: Floats  # by patient. Infinite if their lead cannot change.
    to_go: Floats  # by task and minute: the least that its patient pays if it starts then or later
    worth: Floats  # by nurse and minute: the price of their time from then on
    duty_left: Ints  # by nurse and minute: until their spell ends
    on_duty_from: Ints  # by nurse and minute: the first minute from then in which they can work
    goes_home: Ints  # by nurse
    kind: Ints  # by nurse: equal for those with equal hours and skills
    has_own_rules: bool


class Beam(NamedTuple):
    """Partial plans with the same number of tasks done, one in each row."""

    paid: Floats  # in points
    free: Ints  # by nurse
    task: Ints  # by patient: the next
    lead: Ints
    last_end: Ints  # of the task before. It has no columns on a day with no rules of its own.


# A step from one beam to the next is a row with these columns.
STEP_COLUMNS = 6
PARENT, PATIENT, TASK, START, LEAD, HELPER = range(STEP_COLUMNS)


@inner
def cost_of(problem: Problem, task: int, start: int, last_end: int) -> float:
    """Return the points for a task's waiting and lateness, or infinity if it is too late."""
    if start > min(problem.latest[task], last_end + problem.max_wait[task]):
        return math.inf
    delay = start - problem.earliest[task]
    waiting = problem.weight[task] * delay + problem.urgency[task] * min(delay, problem.slack[task])
    return waiting + problem.late_cost[task] * max(0, start - problem.due[task])


@inner
def take_step(problem: Problem, beam: Beam, step: Ints, into: Beam, row: int) -> None:
    """Do a task. Later steps start no sooner, so idle nurses lose the time until then."""
    parent, patient, task, start = step[PARENT], step[PATIENT], step[TASK], step[START]
    for nurse in range(len(problem.kind)):
        into.free[row, nurse] = max(beam.free[parent, nurse], start)
    into.free[row, step[LEAD]] = into.free[row, step[HELPER]] = start + problem.minutes[task]
    for other in range(len(problem.stops)):
        into.task[row, other] = beam.task[parent, other]
        into.lead[row, other] = beam.lead[parent, other]
    into.task[row, patient] = task + 1
    into.lead[row, patient] = step[LEAD]
    into.paid[row] = beam.paid[parent]
    if problem.has_own_rules:
        finish_step(problem, beam, step, into, row)
    else:
        into.paid[row] += problem.weight[task] * (start - problem.earliest[task])


@inner
def finish_step(problem: Problem, beam: Beam, step: Ints, into: Beam, row: int) -> None:
    """Pay for a step under the day's own rules, and start the tasks after it that need no nurse."""
    parent, patient, task, start = step[PARENT], step[PATIENT], step[TASK], step[START]
    for nurse in range(len(problem.kind)):
        into.free[row, nurse] = problem.on_duty_from[nurse, into.free[row, nurse]]
    for other in range(len(problem.stops)):
        into.last_end[row, other] = beam.last_end[parent, other]
    if beam.lead[parent, patient] not in (NOBODY, step[LEAD]):
        into.paid[row] += problem.handover_cost[patient]
    while True:
        into.paid[row] += cost_of(problem, task, start, into.last_end[row, patient])
        into.last_end[row, patient] = start + problem.minutes[task]
        task += 1
        if task == problem.stops[patient] or problem.needs[task]:
            break
        start = max(problem.earliest[task], into.last_end[row, patient])
    into.task[row, patient] = task


@inner
def still_to_pay(problem: Problem, beam: Beam, row: int, patient: int, soonest: int) -> float:
    """Return the least that a patient pays from here on. No nurse is free before ``soonest``."""
    task, lead = beam.task[row, patient], beam.lead[row, patient]
    if not problem.has_own_rules:  # so a patient is free when their lead is
        return problem.to_go[task, soonest if lead == NOBODY else beam.free[row, lead]]
    last_end = beam.last_end[row, patient]
    latest = min(last_end + problem.max_wait[task], problem.to_go.shape[1] - 1)
    start = max(soonest, last_end)
    with_anyone = problem.to_go[task, start] if start <= latest else math.inf
    if lead == NOBODY:
        return with_anyone
    start = max(start, beam.free[row, lead], problem.earliest[task])
    if start > latest or start + problem.care_left[task] > problem.goes_home[lead]:
        return with_anyone + problem.handover_cost[patient]
    return min(problem.to_go[task, start], with_anyone + problem.handover_cost[patient])


@inner
def lower_bound(problem: Problem, beam: Beam, row: int) -> tuple[float, int]:
    """Return a partial plan's lower bound, and when its first nurse is free."""
    value = beam.paid[row]
    soonest = problem.to_go.shape[1]
    for nurse in range(len(problem.kind)):
        value -= problem.worth[nurse, beam.free[row, nurse]]
        soonest = min(soonest, beam.free[row, nurse])
    for patient in range(len(problem.stops)):
        if beam.task[row, patient] < problem.stops[patient]:
            value += still_to_pay(problem, beam, row, patient, soonest)
    return value, soonest


@inner
def mix_bits(number: int) -> int:
    """Hash a number, so that sums of hashes hardly ever agree by accident."""
    for _ in range(3):
        number = (number + 1) * 0x2545F4914F6CDD1D
        number ^= (number >> 32) & 0xFFFFFFFF
    return number


@inner
def signature(problem: Problem, beam: Beam, row: int, by_lead: Ints) -> int:
    """Hash a plan, alike for plans that differ only in their past, or in the nurses' names.

    ``by_lead`` is scratch, with a last place for the patients who have no lead.
    """
    soonest = problem.to_go.shape[1]
    by_lead[NOBODY] = 0
    for nurse in range(len(problem.kind)):
        by_lead[nurse] = mix_bits(beam.free[row, nurse] + (problem.kind[nurse] << 40))
        soonest = min(soonest, beam.free[row, nurse])
    for patient in range(len(problem.stops)):
        task = beam.task[row, patient]
        if task < problem.stops[patient]:
            away_until = 0
            if problem.has_own_rules and beam.last_end[row, patient] > soonest:
                away_until = beam.last_end[row, patient]
            by_lead[beam.lead[row, patient]] += mix_bits(
                ~(problem.alike[task] + (away_until << 30)) - 1
            )
    total = 0
    for own in by_lead:
        total += mix_bits(own)
    return total


@inner
def first_fit(problem: Problem, task: int, lead: int, helper: int, start: int) -> int:
    """Return the first start that suits both nurses' hours, or -1."""
    while start < problem.duty_left.shape[1]:
        both_stay = min(problem.duty_left[lead, start], problem.duty_left[helper, start])
        if both_stay >= problem.minutes[task]:
            return start
        both_came = max(problem.on_duty_from[lead, start], problem.on_duty_from[helper, start])
        start = max(both_came, start + max(1, both_stay))
    return -1


@inner
def quick_bound(problem: Problem, beam: Beam, row: int, task: int, start: int) -> float:
    """What a patient pays if a task starts then, plus the worth of the time that nurses lose."""
    value = problem.to_go[task, start]
    for nurse in range(len(problem.kind)):
        free = beam.free[row, nurse]
        value += problem.worth[nurse, free] - problem.worth[nurse, max(free, start)]
    return value


@inner
def list_steps(
    problem: Problem,
    beam: Beam,
    row: int,
    limit: float,
    scratch: Beam,
    steps: Ints,
    values: Floats,
    count: int,
) -> int:
    """Add to ``steps`` each way to extend one plan whose bound is below ``limit``.

    ``count`` steps are there already, and the new count is returned. A task for one nurse has its
    lead as its helper. The `quick_bound` rules out most steps, and most patients.
    """
    value, soonest = lower_bound(problem, beam, row)
    nurses = len(problem.kind)
    for patient in range(len(problem.stops)):
        task, own = beam.task[row, patient], beam.lead[row, patient]
        if task == problem.stops[patient]:
            continue
        allowed = limit - value + still_to_pay(problem, beam, row, patient, soonest)
        ready = problem.earliest[task]
        if problem.has_own_rules:
            ready = max(ready, beam.last_end[row, patient])
        if (
            ready >= problem.to_go.shape[1]
            or quick_bound(problem, beam, row, task, ready) >= allowed
        ):
            continue
        may_choose = own == NOBODY or problem.handover_cost[patient] < math.inf
        for lead in range(nurses) if may_choose else range(own, own + 1):
            for helper in range(nurses) if problem.needs[task] == 2 else range(lead, lead + 1):
                skills = problem.skills_had[task, lead] | problem.skills_had[task, helper]
                if skills != problem.all_skills[task] or (
                    helper == lead and problem.needs[task] == 2
                ):
                    continue
                start = max(ready, beam.free[row, lead], beam.free[row, helper])
                start = first_fit(problem, task, lead, helper, start)
                if start >= 0 and quick_bound(problem, beam, row, task, start) < allowed:
                    step = steps[count]
                    step[PARENT], step[PATIENT], step[TASK] = row, patient, task
                    step[START], step[LEAD], step[HELPER] = start, lead, helper
                    take_step(problem, beam, step, scratch, 0)
                    values[count] = lower_bound(problem, scratch, 0)[0]
                    if values[count] < limit:
                        count += 1
    return count


@kernel
def best_distinct(
    problem: Problem, beam: Beam, steps: Ints, values: Floats, count: int, into: Beam
) -> int:
    """Put the best steps that lead to different plans first, take them, and say how many."""
    seen = {0}  # Numba cannot tell the type of an empty set
    kept = 0
    by_lead = np.empty(len(problem.kind) + 1, dtype=np.int64)
    chosen = np.argsort(values[:count])
    for index in chosen:
        take_step(problem, beam, steps[index], into, kept)
        mark = signature(problem, into, kept, by_lead)
        if mark not in seen:
            seen.add(mark)
            chosen[kept] = index
            kept += 1
            if kept == len(into.paid):
                break
    old_steps, old_values = steps[:count].copy(), values[:count].copy()
    for row in range(kept):
        values[row] = old_values[chosen[row]]
        for column in range(steps.shape[1]):
            steps[row, column] = old_steps[chosen[row], column]
    return kept


@kernel
def extend(
    problem: Problem, beam: Beam, limit: float, into: Beam, steps: Ints, values: Floats
) -> tuple[int, float]:
    """Fill ``into`` with the best plans that have one more task done.

    Returns how many there are, and a value that every plan left out reaches.
    """
    width = len(into.paid)
    count = 0
    for row in range(len(beam.paid)):
        count = list_steps(problem, beam, row, limit, into, steps, values, count)
        if count > STEPS_PER_WIDTH * width or row == len(beam.paid) - 1:
            count = best_distinct(problem, beam, steps, values, count, into)
            if count == width:
                limit = values[count - 1]
    return count, limit

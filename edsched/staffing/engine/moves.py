"""The compiled heart of the search: the queue recursion, the moves, and a step of annealing.

Every plan is scored on the same scenarios, so that the difference between two is not noise. They
are taken a block at a time, and most bad moves are given up after the first.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import Floats, Ints, inner, kernel, random_below
from edsched.staffing.engine.arrays import Sample, Small

Random = np.random.Generator
BLOCK = 128  # scenarios
STARTS, SHORTEST, LONGEST = range(1, 4)  # the columns of a role's limits
START, LENGTH = range(2)
DOUBT = 0.01  # the share of the waiting by which one block may mislead about a move


class Rules(NamedTuple):
    """As in `Arrays`."""

    limits: Ints
    budgets: Ints  # by crew
    allowed: NDArray[np.bool_]
    least: Ints
    handover: NDArray[np.bool_]
    begins: Ints  # by day and period of the day: the period of the week
    refills: Floats  # by role: the share of moves that choose among ``choices``
    choices: Ints  # by role and in any number: an allowed start and length


class Staff(NamedTuple):
    """A plan. A crew is a role's people of one day, and ``shifts`` has a row for each of a crew's
    first ``people``. ``on_duty`` is by role."""

    shifts: Ints
    people: Ints
    on_duty: Ints
    waiting: Ints  # by block


class Scratch(NamedTuple):
    queues: Small  # by queue and scenario; then those on their way to nurses, and from exams
    starting: Ints  # by period
    is_start: Ints  # by period of the day


@inner
def serve(queue: Small, joining: Small, capacity: Small, served: Small) -> None:
    """Compiles to vector instructions, as long as the numbers stay small."""
    for scenario in range(len(queue)):
        present = np.int16(queue[scenario] + joining[scenario])
        taken = min(present, capacity[scenario])
        queue[scenario], served[scenario] = present - taken, taken


@inner
def add(target: Small, one: Small, other: Small, sign: int) -> None:
    for scenario in range(len(target)):
        target[scenario] = one[scenario] + sign * other[scenario]


@inner
def waiting(sample: Sample, on_duty: Ints, block: int, queues: Small) -> int:
    """The periods that patients wait, summed over a block of scenarios."""
    first, stop = block * BLOCK, min(sample.arrivals.shape[2], (block + 1) * BLOCK)
    size, total = stop - first, 0
    for row in range(len(queues)):
        for scenario in range(size):
            queues[row, scenario] = 0
    first_queue, second_queue, third_queue = queues[0, :size], queues[1, :size], queues[2, :size]
    to_nurses, spare = queues[3, :size], queues[4, :size]
    for step in range(sample.arrivals.shape[1]):
        period = (step - sample.first_scored) % on_duty.shape[1]
        from_exams = queues[5 + step % sample.exam_steps, :size]
        physicians = sample.capacity[0, step, on_duty[0, period], first:stop]
        serve(
            third_queue, to_nurses, sample.capacity[1, step, on_duty[1, period], first:stop], spare
        )
        add(spare, sample.arrivals[0, step, first:stop], from_exams, 1)
        serve(first_queue, spare, physicians, to_nurses)
        add(spare, physicians, to_nurses, -1)
        serve(second_queue, sample.arrivals[1, step, first:stop], spare, from_exams)
        for scenario in range(size if step >= sample.first_scored else 0):
            total += first_queue[scenario] + second_queue[scenario] + third_queue[scenario]
    return total


@inner
def tally(staff: Staff, role: int, rules: Rules, most: int, scratch: Scratch) -> bool:
    """Count who is on duty, and say whether every rule but the budget holds."""
    on_duty, starting, is_start = staff.on_duty[role], scratch.starting, scratch.is_start
    periods, days, starts, legal = len(starting), len(rules.begins), 0, True
    for period in range(periods):
        on_duty[period] = starting[period] = is_start[period % len(is_start)] = 0
    for day in range(days):
        for person in range(staff.people[role * days + day]):
            start = staff.shifts[role * days + day, person, START]
            length, first = (
                staff.shifts[role * days + day, person, LENGTH],
                rules.begins[day, start],
            )
            legal &= rules.allowed[role, start, length]
            starts += 1 - is_start[start]
            is_start[start] = 1
            starting[first] += 1
            for period in range(first, first + length):
                on_duty[period if period < periods else period - periods] += 1
    for period in range(periods):
        legal &= rules.least[role, period] <= on_duty[period] <= most
        legal &= starting[period] < on_duty[period] or not rules.handover[role, period]
    return legal and starts <= rules.limits[role, STARTS]


@inner
def spend_the_budget(
    shifts: Ints, people: int, role: int, spare: int, rules: Rules, random: Random
) -> bool:
    """Bring a crew's shifts within the limits, and lengthen or shorten them at random to use up the
    ``spare`` periods of its budget. False if they are over."""
    shortest, longest = rules.limits[role, SHORTEST], rules.limits[role, LONGEST]
    for person in range(people):
        shifts[person, START] %= rules.allowed.shape[1]
        shifts[person, LENGTH] = max(shortest, min(shifts[person, LENGTH], longest))
        spare -= shifts[person, LENGTH]
    for _ in range(4 * people + 2 * abs(spare) if people else 0):
        if spare == 0:
            break
        person, step = random_below(random, people), 1 if spare > 0 else -1
        length = shifts[person, LENGTH] + step
        if length <= longest and rules.allowed[role, shifts[person, START], length]:
            shifts[person, LENGTH] = length
            spare -= step
    return spare >= 0


@inner
def refill(shifts: Ints, people: int, role: int, spare: int, rules: Rules, random: Random) -> int:
    """Up to three go, and any allowed shifts come while the budget lasts. Returns the people."""
    for _ in range(min(people, 1 + random_below(random, 3))):
        one, people = random_below(random, people), people - 1
        shifts[one, START], shifts[one, LENGTH] = shifts[people, START], shifts[people, LENGTH]
    for person in range(people):
        spare -= shifts[person, LENGTH]
    for _ in range(8):
        choice = rules.choices[role, random_below(random, rules.choices.shape[1])]
        if 0 < choice[LENGTH] <= spare and people < len(shifts):
            shifts[people, START], shifts[people, LENGTH] = choice[START], choice[LENGTH]
            people, spare = people + 1, spare - choice[LENGTH]
    return people


@inner
def shift_start_time(shifts: Ints, people: int, start: int, by: int, ends_too: bool) -> None:
    """Everyone who starts at this time starts earlier or later."""
    for other in range(people):
        if shifts[other, START] == start:
            shifts[other, START] += by
            shifts[other, LENGTH] -= 0 if ends_too else by


@inner
def exchange_ends(shifts: Ints, one: int, other: int, periods: int) -> None:
    """This changes nobody's cover, and may free a shift from a limit on its length."""
    ends = shifts[one, START] + shifts[one, LENGTH], shifts[other, START] + shifts[other, LENGTH]
    shifts[one, LENGTH] = (ends[1] - shifts[one, START] - 1) % periods + 1
    shifts[other, LENGTH] = (ends[0] - shifts[other, START] - 1) % periods + 1


@inner
def random_move(staff: Staff, role: int, rules: Rules, random: Random) -> bool:
    """On one day, but that a start time moves on all."""
    days, periods = rules.begins.shape
    crew = role * days + random_below(random, days)
    shifts, people, changed = staff.shifts[crew], staff.people[crew], range(crew, crew + 1)
    one = random_below(random, people)
    other = random_below(random, people)
    kind = random.random()
    toss = random.random() < 0.5
    by = (1 + int(4 * random.random() ** 4)) * (1 if random.random() < 0.5 else -1)
    if not people or random.random() < rules.refills[role]:
        people = refill(shifts, people, role, rules.budgets[crew], rules, random)
    elif kind < 0.25:  # one works longer, and another shorter
        shifts[one, LENGTH] += by
        shifts[other, LENGTH] -= by
    elif kind < 0.45:
        start, changed = shifts[one, START], range(role * days, (role + 1) * days)
        for each in changed:
            shift_start_time(staff.shifts[each], staff.people[each], start, by, toss)
    elif kind < 0.65:  # one joins another's start time
        earlier = (
            shifts[one, START] - shifts[other, START] + periods // 2
        ) % periods - periods // 2
        shifts[one, START] = shifts[other, START]
        shifts[one, LENGTH] += earlier if toss else 0
    elif kind < 0.75:  # one starts at a new time
        shifts[one, START] += by if toss else random_below(random, periods)
    elif kind < 0.85:
        exchange_ends(shifts, one, other, periods)
    elif toss and people < len(shifts):  # one more, who takes over a shift's end or adds one
        cut = (shifts[other, START] - shifts[one, START]) % periods
        shifts[people, START], shifts[people, LENGTH] = shifts[other, START], 0
        if cut < shifts[one, LENGTH] and by > 0:
            shifts[people, LENGTH], shifts[one, LENGTH] = shifts[one, LENGTH] - cut, cut
        people += 1
    elif people > 1:  # one fewer, whose hours another may take on
        shifts[other, LENGTH] += shifts[one, LENGTH] if by > 0 else 0
        people -= 1
        shifts[one, START], shifts[one, LENGTH] = shifts[people, START], shifts[people, LENGTH]
    staff.people[crew], fits = people, True
    for each in changed:
        fits &= spend_the_budget(
            staff.shifts[each], staff.people[each], role, rules.budgets[each], rules, random
        )
    return fits


@inner
def copy(source: Staff, target: Staff) -> None:
    for crew in range(len(source.people)):
        target.people[crew] = source.people[crew]
        for person in range(source.people[crew]):
            target.shifts[crew, person, START] = source.shifts[crew, person, START]
            target.shifts[crew, person, LENGTH] = source.shifts[crew, person, LENGTH]
    for role in range(2):
        for period in range(source.on_duty.shape[1]):
            target.on_duty[role, period] = source.on_duty[role, period]
    for block in range(len(source.waiting)):
        target.waiting[block] = source.waiting[block]


@inner
def is_accepted(sample: Sample, now: Staff, trial: Staff, allowed: float, queues: Small) -> bool:
    """Whether the trial's waiting exceeds the present by at most the share ``allowed``."""
    unchanged, before, after, blocks = True, 0, 0, len(now.waiting)
    for role in range(2):
        for period in range(now.on_duty.shape[1]):
            unchanged &= now.on_duty[role, period] == trial.on_duty[role, period]
    for block in range(0 if unchanged else blocks):
        trial.waiting[block] = waiting(sample, trial.on_duty, block, queues)
        before, after = before + now.waiting[block], after + trial.waiting[block]
        if after > before * (1 + allowed + DOUBT * math.sqrt(1 / (block + 1) - 1 / blocks)):
            return False
    return True


@kernel
def score(sample: Sample, staff: Staff, scratch: Scratch) -> None:
    for block in range(len(staff.waiting)):
        staff.waiting[block] = waiting(sample, staff.on_duty, block, scratch.queues)


@kernel
def anneal(
    sample: Sample,
    rules: Rules,
    plans: tuple[Staff, Staff, Staff],
    scratch: Scratch,
    heat: float,
    moves: int,
    random: Random,
) -> None:
    """Try moves on the first plan. The second is for trials, and the third is the best so far."""
    now, trial, best = plans
    for _ in range(moves):
        copy(now, trial)
        role = int(random.random() < 0.45)
        if not random_move(trial, role, rules, random):
            continue
        if not tally(trial, role, rules, sample.capacity.shape[2] - 1, scratch):
            continue
        if is_accepted(sample, now, trial, -heat * math.log(1 - random.random()), scratch.queues):
            copy(trial, now)
            if now.waiting.sum() < best.waiting.sum():
                copy(now, best)

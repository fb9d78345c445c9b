"""The compiled kernel of the annealing in `search`: its moves, and how it scores them.

1. `random_move` changes one role's shifts, and `spend_the_budget` repairs their lengths.
2. `tally` counts who is on duty, and refuses a plan that breaks a rule.
3. `waiting` follows the three queues through each scenario, a period at a time. Each step is
   Lindley's (1952) recursion: those left are those present, less those who can be served.
4. `is_accepted` applies the Metropolis test. It takes the scenarios a block at a time, so most bad
   moves are given up after the first block.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import Floats, Ints, inner, kernel, random_below
from edsched.staffing.engine.arrays import Sample, Small

Random = np.random.Generator
STARTS, SHORTEST, LONGEST = range(1, 4)  # the columns of a role's limits
START, LENGTH = range(2)  # the columns of a shift
FIXED_QUEUES = 5  # the rows of `Scratch.queues` before those of the exams

# The tuning.
BLOCK = 128  # scenarios that are scored at once. Their queues then stay in the processor's cache.
BLOCK_ERROR = 0.01  # the share of the waiting by which one block may mislead about a move
NURSES_SHARE = 0.45  # of the moves. The physicians' two queues matter a little more.
# A random number from 0 to 1 chooses the first kind of move whose limit is above it.
TRADE_LENGTH, MOVE_START_TIME, JOIN_START_TIME = 0.25, 0.45, 0.65
NEW_START_TIME, EXCHANGE_ENDS = 0.75, 0.85  # and beyond that, a person is added or removed
FARTHEST = 4  # periods by which a move shifts a time. Short steps are far likelier.
MOST_REPLACED, REFILL_TRIES = 3, 8  # shifts that a refill takes out, and draws to put in


class Rules(NamedTuple):
    """The department's rules. Those with no comment are as in `Arrays`."""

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
    """One period of a queue, in each scenario. In 16 bits it compiles to vector instructions."""
    for scenario in range(len(queue)):
        present = np.int16(queue[scenario] + joining[scenario])
        taken = min(present, capacity[scenario])
        queue[scenario], served[scenario] = present - taken, taken


@inner
def add(target: Small, one: Small, other: Small, sign: int) -> None:
    """Write the sum or the difference of two arrays, with no new array."""
    for scenario in range(len(target)):
        target[scenario] = one[scenario] + sign * other[scenario]


@inner
def waiting(sample: Sample, on_duty: Ints, block: int, queues: Small) -> int:
    """The periods that patients wait, summed over a block of scenarios."""
    first, stop = block * BLOCK, min(sample.arrivals.shape[2], (block + 1) * BLOCK)
    size = stop - first
    for row in range(len(queues)):
        for scenario in range(size):
            queues[row, scenario] = 0
    first_queue, second_queue, third_queue = queues[0, :size], queues[1, :size], queues[2, :size]
    to_nurses, scratch = queues[3, :size], queues[4, :size]
    total = 0
    for step in range(sample.arrivals.shape[1]):
        period = (step - sample.first_scored) % on_duty.shape[1]
        from_exams = queues[FIXED_QUEUES + step % sample.exam_steps, :size]
        physicians = sample.capacity[0, step, on_duty[0, period], first:stop]
        nurses = sample.capacity[1, step, on_duty[1, period], first:stop]
        serve(third_queue, to_nurses, nurses, scratch)
        add(scratch, sample.arrivals[0, step, first:stop], from_exams, 1)  # who join queue 1
        serve(first_queue, scratch, physicians, to_nurses)
        add(scratch, physicians, to_nurses, -1)  # the capacity that is left for queue 2
        serve(second_queue, sample.arrivals[1, step, first:stop], scratch, from_exams)
        if step >= sample.first_scored:
            for scenario in range(size):
                total += first_queue[scenario] + second_queue[scenario] + third_queue[scenario]
    return total


@inner
def tally(staff: Staff, role: int, rules: Rules, most: int, scratch: Scratch) -> bool:
    """Count who is on duty, and say whether every rule but the budget holds."""
    on_duty, starting, is_start = staff.on_duty[role], scratch.starting, scratch.is_start
    periods, days = len(starting), len(rules.begins)
    starts, legal = 0, True
    for period in range(periods):
        on_duty[period] = starting[period] = is_start[period % len(is_start)] = 0
    for day in range(days):
        crew = role * days + day
        for person in range(staff.people[crew]):
            start, length = staff.shifts[crew, person, START], staff.shifts[crew, person, LENGTH]
            first = rules.begins[day, start]
            legal &= rules.allowed[role, start, length]
            if not is_start[start]:
                starts += 1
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
    tries = 4 * people + 2 * abs(spare)  # some fail, on a shift that is at a limit
    for _ in range(tries):
        if spare == 0 or people == 0:
            break
        person = random_below(random, people)
        step = 1 if spare > 0 else -1
        length = shifts[person, LENGTH] + step
        if length <= longest and rules.allowed[role, shifts[person, START], length]:
            shifts[person, LENGTH] = length
            spare -= step
    return spare >= 0


@inner
def refill(shifts: Ints, people: int, role: int, spare: int, rules: Rules, random: Random) -> int:
    """Take a few shifts out, and put random ones in while the budget lasts. Returns the people."""
    for _ in range(min(people, 1 + random_below(random, MOST_REPLACED))):
        one = random_below(random, people)
        people -= 1
        shifts[one, START], shifts[one, LENGTH] = shifts[people, START], shifts[people, LENGTH]
    for person in range(people):
        spare -= shifts[person, LENGTH]
    for _ in range(REFILL_TRIES):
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
def join_start_time(shifts: Ints, one: int, other: int, periods: int, keeps_end: bool) -> None:
    """One person starts when another does."""
    half = periods // 2
    earlier = (shifts[one, START] - shifts[other, START] + half) % periods - half
    shifts[one, START] = shifts[other, START]
    if keeps_end:
        shifts[one, LENGTH] += earlier


@inner
def add_person(shifts: Ints, new: int, one: int, other: int, periods: int, splits: bool) -> None:
    """A new person starts when ``other`` does, and may take over the rest of ``one``'s shift."""
    cut = (shifts[other, START] - shifts[one, START]) % periods
    shifts[new, START], shifts[new, LENGTH] = shifts[other, START], 0
    if splits and cut < shifts[one, LENGTH]:
        shifts[new, LENGTH], shifts[one, LENGTH] = shifts[one, LENGTH] - cut, cut


@inner
def remove_person(shifts: Ints, last: int, one: int, other: int, hands_on: bool) -> None:
    """One person goes, and perhaps ``other`` takes on their hours. The last fills the gap."""
    if hands_on:
        shifts[other, LENGTH] += shifts[one, LENGTH]
    shifts[one, START], shifts[one, LENGTH] = shifts[last, START], shifts[last, LENGTH]


@inner
def random_move(staff: Staff, role: int, rules: Rules, random: Random) -> bool:
    """Change one day's shifts, or a start time on all days. False if a budget is then passed."""
    days, periods = rules.begins.shape
    crew = role * days + random_below(random, days)
    shifts, people = staff.shifts[crew], staff.people[crew]
    changed = range(crew, crew + 1)
    one = random_below(random, people)
    other = random_below(random, people)
    kind = random.random()
    heads = random.random() < 0.5
    by = 1 + int(FARTHEST * random.random() ** 4)
    if random.random() >= 0.5:
        by = -by
    if not people or random.random() < rules.refills[role]:
        people = refill(shifts, people, role, rules.budgets[crew], rules, random)
    elif kind < TRADE_LENGTH:
        shifts[one, LENGTH] += by
        shifts[other, LENGTH] -= by
    elif kind < MOVE_START_TIME:
        start = shifts[one, START]
        changed = range(role * days, (role + 1) * days)
        for each in changed:
            shift_start_time(staff.shifts[each], staff.people[each], start, by, heads)
    elif kind < JOIN_START_TIME:
        join_start_time(shifts, one, other, periods, heads)
    elif kind < NEW_START_TIME:
        shifts[one, START] += by if heads else random_below(random, periods)
    elif kind < EXCHANGE_ENDS:
        exchange_ends(shifts, one, other, periods)
    elif heads and people < len(shifts):
        add_person(shifts, people, one, other, periods, by > 0)
        people += 1
    elif people > 1:
        people -= 1
        remove_person(shifts, people, one, other, by > 0)
    staff.people[crew] = people
    fits = True
    for each in changed:
        fits &= spend_the_budget(
            staff.shifts[each], staff.people[each], role, rules.budgets[each], rules, random
        )
    return fits


@inner
def copy(source: Staff, target: Staff) -> None:
    """Copy a plan into arrays that exist, since a kernel's inner functions make none."""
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
    unchanged = True
    for role in range(2):
        for period in range(now.on_duty.shape[1]):
            unchanged &= now.on_duty[role, period] == trial.on_duty[role, period]
    if unchanged:
        return True
    before = after = 0
    blocks = len(now.waiting)
    for block in range(blocks):
        trial.waiting[block] = waiting(sample, trial.on_duty, block, queues)
        before += now.waiting[block]
        after += trial.waiting[block]
        error = BLOCK_ERROR * math.sqrt(1 / (block + 1) - 1 / blocks)  # 0 after the last block
        if after > before * (1 + allowed + error):
            return False
    return True


@kernel
def score(sample: Sample, staff: Staff, scratch: Scratch) -> None:
    """Fill in a plan's waiting."""
    for block in range(len(staff.waiting)):
        staff.waiting[block] = waiting(sample, staff.on_duty, block, scratch.queues)


@kernel
def anneal(
    sample: Sample,
    rules: Rules,
    plans: tuple[Staff, Staff, Staff],
    scratch: Scratch,
    temperature: float,
    moves: int,
    random: Random,
) -> None:
    """Try moves on the first plan. The second is for trials, and the third is the best so far."""
    now, trial, best = plans
    for _ in range(moves):
        copy(now, trial)
        role = 1 if random.random() < NURSES_SHARE else 0
        if not random_move(trial, role, rules, random):
            continue
        if not tally(trial, role, rules, sample.capacity.shape[2] - 1, scratch):
            continue
        allowed = -temperature * math.log(1 - random.random())
        if is_accepted(sample, now, trial, allowed, scratch.queues):
            copy(trial, now)
            if now.waiting.sum() < best.waiting.sum():
                copy(now, best)

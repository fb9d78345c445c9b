"""The paper's iterative destruction and construction heuristic (IDCH), compiled by Numba.

These are Algorithms 1 and 2 of Mezouari and others (2023). The method is also known as iterated
greedy. From the plan of the practitioners' rules, `idch` repeats three steps:

1. `destroy` takes out a few patients at random, and sorts them by their part in the objective.
2. `insert` puts each back, with every event at the earliest slot that works.
3. `conclude` keeps the result, however bad, and records it if it is the best so far.

It takes out more patients the longer it has gained nothing, and stops after MaxIter such steps.
A `State` holds the plan, and a table of how much of each resource is left in each slot.
"""

from typing import NamedTuple

import numpy as np

from edsched.core.solving.kernels import NONE, PLENTY, Ints, inner, kernel, random_below

Random = np.random.Generator
LEFT_OUT = 2**62  # in place of the cost of a patient who fits nowhere

# Tuning. Numba needs these as plain constants.
ALPHA = 130  # MaxIter is this many times the tasks for each resource, as the paper chose
D_INIT, D_LIMIT = 2, 4  # the most patients taken out, at first and at last. The paper gives none.
WAIT_OUTSIDE_SHARE = 0.5  # of insertions. The paper does not say where a patient waits for staff.
TIE_BREAK_POINTS = 1e4  # about a day's stays, so that differences in them still show in a makespan

# The columns of Problem.event, as in `Event`. Jobs, lags and choices are ranges in other arrays.
IS_ENTRY, STAY, TIED, TIED_BY, STAYS_PUT, LEAST_STAY, LINGERS, EARLIEST, LATEST, WEIGHT = range(10)
JOBS, JOBS_END, LAGS, LAGS_END, CHOICES, CHOICES_END = range(10, 16)
# Of Problem.job, and of Problem.patient.
SLOTS, ROLES, ROLES_END = range(3)
FIRST, STOP, LAST, TAIL, ARRIVAL = range(5)
# The places in State.counters: a number for each insertion, and the paper's Iter.
STAMP, FAILURES = range(2)


class Problem(NamedTuple):
    """The unit, as the kernels read it. Nothing in it changes."""

    event: Ints
    job: Ints
    patient: Ints
    lag: Ints  # rows of an event and slots
    choice: Ints  # resources
    movable: Ints  # patients with something left to plan, in order of arrival
    makespan: bool
    left_out_cost: float  # more than any plan costs


class Booked(NamedTuple):
    """A plan, with each patient's part in the objective."""

    time: Ints  # by event
    place: Ints
    role: Ints  # by job
    cost: Ints  # by patient


class State(NamedTuple):
    """The plan that is being changed, and the working space of the insertion."""

    room: Ints  # by resource and slot
    now: Booked
    old: Booked  # what a patient had before they were taken out
    not_before: Ints  # by event: a wish, to copy a plan or to try something new
    clear_until: Ints  # by entry: its place is known to have room until then
    failed: Ints  # by a patient's event, choice and slot: the stamp of the insertion that gave up
    removed: Ints  # the patients who are taken out in this step
    counters: Ints


@inner
def book(room: Ints, resource: int, start: int, stop: int, amount: int) -> None:
    """Take so much of a resource in these slots. An amount of -1 gives it back."""
    for slot in range(start, stop):
        room[resource, slot] -= amount


@inner
def has_room(room: Ints, resource: int, start: int, stop: int) -> bool:
    """Say whether some of a resource is left in all of these slots."""
    slot = start
    while slot < min(stop, room.shape[1]) and room[resource, slot] > 0:
        slot += 1
    return slot == stop


@inner
def book_jobs(problem: Problem, state: State, event: int, stop: int, amount: int) -> None:
    """Book the staff for an event's jobs, up to the job ``stop``."""
    start = state.now.time[event]
    for job in range(problem.event[event, JOBS], stop):
        book(state.room, state.now.role[job], start, start + problem.job[job, SLOTS], amount)


@inner
def book_patient(problem: Problem, state: State, patient: int, amount: int, staff: bool) -> None:
    """Book all of a patient's places, and their staff too if ``staff`` is set."""
    now = state.now
    if now.cost[patient] < LEFT_OUT:
        for event in range(problem.patient[patient, FIRST] + 1, problem.patient[patient, STOP]):
            stay = problem.event[event, STAY]
            if problem.event[event, IS_ENTRY]:
                book(state.room, now.place[stay], now.time[stay], now.time[event], amount)
            elif staff:
                book_jobs(problem, state, event, problem.event[event, JOBS_END], amount)


@inner
def window(problem: Problem, state: State, event: int) -> tuple[int, int]:
    """The slots that the patient's earlier events leave for this one."""
    row = problem.event[event]
    time = state.now.time
    first = row[EARLIEST]
    last = min(row[LATEST], state.room.shape[1] - 1)
    for lag in range(row[LAGS], row[LAGS_END]):
        first = max(first, time[problem.lag[lag, 0]] + problem.lag[lag, 1])
    if row[TIED] != NONE:
        return first, min(last, time[row[TIED]] + row[TIED_BY])
    return max(first, min(last, state.not_before[event])), last


@inner
def can_stay(state: State, entry: int, until: int) -> bool:
    """Whether the place of an entry has room for the patient up to a slot."""
    if entry == NONE:
        return True
    slot = state.clear_until[entry]
    while slot < until and state.room[state.now.place[entry], slot] > 0:
        slot += 1
    state.clear_until[entry] = slot
    return slot >= until


@inner
def try_start(problem: Problem, state: State, event: int, patience: int, random: Random) -> bool:
    """Book staff at the first slot that has them all. The role of the old plan is tried first."""
    row = problem.event[event]
    now = state.now
    first, last = window(problem, state, event)
    if row[STAY] != NONE and not problem.event[row[STAY], STAYS_PUT]:
        last = min(last, now.time[row[STAY]] + patience)
    for slot in range(first, last + 1):
        if not can_stay(state, row[STAY], slot):
            break
        now.time[event] = slot
        job = row[JOBS]
        while job < row[JOBS_END] and find_role(problem, state, job, slot, random):
            job += 1
        if job == row[JOBS_END]:
            return True
        book_jobs(problem, state, event, job, -1)
    return False


@inner
def find_role(problem: Problem, state: State, job: int, slot: int, random: Random) -> bool:
    """Book a job with any of its roles that has a member free, and say whether one had."""
    first = problem.job[job, ROLES]
    stop = problem.job[job, ROLES_END]
    end = slot + problem.job[job, SLOTS]
    turn = first_choice(problem, first, stop, state.now.role[job], random)
    for tried in range(stop - first):
        role = problem.choice[first + (turn + tried) % (stop - first)]
        if has_room(state.room, role, slot, end):
            state.now.role[job] = role
            book(state.room, role, slot, end, 1)
            return True
    return False


@inner
def first_choice(problem: Problem, first: int, stop: int, wish: int, random: Random) -> int:
    """Return which of some choices to try first: the one wished for, or else any."""
    for choice in range(first, stop):
        if problem.choice[choice] == wish or stop - first == 1:
            return choice - first
    return random_below(random, stop - first)


@inner
def try_entry(
    problem: Problem, state: State, event: int, own: int, since: int, random: Random
) -> bool:
    """Find the first slot and place, not yet given up, to which the patient can move on.

    ``own`` is the event's number among the patient's, and no slot before ``since`` is tried.
    """
    row = problem.event[event]
    now = state.now
    first, last = window(problem, state, event)
    choices = row[CHOICES_END] - row[CHOICES]
    turn = first_choice(problem, row[CHOICES], row[CHOICES_END], now.place[event], random)
    for slot in range(max(first, since), last + 1):
        if not can_stay(state, row[STAY], slot):
            break
        for tried in range(max(1, choices)):  # going home has no place to choose
            choice = (turn + tried) % max(1, choices)
            place = problem.choice[row[CHOICES] + choice] if choices else NONE
            if state.failed[own, choice, slot] == state.counters[STAMP]:
                continue
            if row[STAYS_PUT] and place != now.place[row[STAY]]:
                continue
            if has_room(state.room, place, slot, slot + row[LEAST_STAY]):
                now.time[event], now.place[event] = slot, place
                state.clear_until[event] = slot + row[LEAST_STAY]
                state.failed[own, choice, slot] = state.counters[STAMP]
                return True
    return False


@inner
def give_up_stay(problem: Problem, state: State, event: int, own: int) -> None:
    """No way on was found from a place. Coming to it later in the same free spell finds none."""
    row = problem.event[event]
    for choice in range(row[CHOICES_END] - row[CHOICES]):
        if problem.choice[row[CHOICES] + choice] == state.now.place[event]:
            for slot in range(state.now.time[event], state.clear_until[event]):
                state.failed[own, choice, slot] = state.counters[STAMP]


@inner
def insert(problem: Problem, state: State, patient: int, patience: int, random: Random) -> None:
    """Algorithm 2, for one patient, who waits in a box at most ``patience`` slots for care.

    The earliest slot can strand a patient in a box that another has booked. Then step back.
    """
    first, stop = problem.patient[patient, FIRST], problem.patient[patient, STOP]
    state.counters[STAMP] += 1
    event = first
    forwards = True
    while first <= event < stop:
        row = problem.event[event]
        if row[IS_ENTRY]:
            if not forwards and row[LINGERS] and (row[LEAST_STAY] == 0 or patience == PLENTY):
                give_up_stay(problem, state, event, event - first)
            since = 0 if forwards else state.now.time[event]
            forwards = try_entry(problem, state, event, event - first, since, random)
        elif forwards:
            forwards = try_start(problem, state, event, patience, random)
        else:
            book_jobs(problem, state, event, row[JOBS_END], -1)
        event += 1 if forwards else -1
    state.now.cost[patient] = cost_of(problem, state.now, patient) if forwards else LEFT_OUT
    book_patient(problem, state, patient, 1, staff=False)  # `try_start` has booked the staff


@inner
def cost_of(problem: Problem, booked: Booked, patient: int) -> int:
    """Return a patient's part in the objective, in points."""
    cost = 0
    for event in range(problem.patient[patient, FIRST], problem.patient[patient, STOP]):
        since_arrival = booked.time[event] - problem.patient[patient, ARRIVAL]
        cost += problem.event[event, WEIGHT] * since_arrival
    return cost


@inner
def copy_patient(problem: Problem, source: Booked, target: Booked, patient: int) -> None:
    """Copy one patient's times, places, roles and cost from one plan to another."""
    target.cost[patient] = source.cost[patient]
    for event in range(problem.patient[patient, FIRST], problem.patient[patient, STOP]):
        target.time[event], target.place[event] = source.time[event], source.place[event]
        for job in range(problem.event[event, JOBS], problem.event[event, JOBS_END]):
            target.role[job] = source.role[job]


@inner
def take_out(problem: Problem, state: State, patient: int) -> None:
    """Free all that a patient has booked, and remember it in ``state.old``."""
    copy_patient(problem, state.now, state.old, patient)
    book_patient(problem, state, patient, -1, staff=True)
    for event in range(problem.patient[patient, FIRST], problem.patient[patient, STOP]):
        state.now.place[event] = state.not_before[event] = NONE
        for job in range(problem.event[event, JOBS], problem.event[event, JOBS_END]):
            state.now.role[job] = NONE


@inner
def restore(problem: Problem, state: State, count: int) -> None:
    """Give the patients who were taken out what they had before."""
    for patient in state.removed[:count]:
        book_patient(problem, state, patient, -1, staff=True)
        copy_patient(problem, state.old, state.now, patient)
        book_patient(problem, state, patient, 1, staff=True)


@inner
def score(problem: Problem, booked: Booked) -> float:
    """The objective in points. A makespan gets a little of the stays, to tell equals apart."""
    total = latest = left_out = 0
    for patient in range(len(booked.cost)):
        if booked.cost[patient] == LEFT_OUT:
            left_out += 1
        else:
            total += booked.cost[patient]
            last, tail = problem.patient[patient, LAST], problem.patient[patient, TAIL]
            latest = max(latest, booked.time[last] + tail)
    value = latest + total / (total + TIE_BREAK_POINTS) if problem.makespan else total
    return left_out * problem.left_out_cost + value


@inner
def keep_if_best(
    problem: Problem, state: State, best: Booked, value: float, record: float
) -> float:
    """Copy the plan to ``best`` if its value beats the record, and return the new record."""
    if value < record:
        for patient in range(len(best.cost)):
            copy_patient(problem, state.now, best, patient)
    return min(value, record)


@inner
def draw_patients(problem: Problem, state: State, count: int, random: Random) -> None:
    """Choose ``count`` patients, in random order."""
    for place in range(count):
        repeated = True
        while repeated:
            state.removed[place] = problem.movable[random_below(random, len(problem.movable))]
            repeated = False
            for earlier in range(place):
                repeated |= state.removed[earlier] == state.removed[place]


@inner
def reinsert(problem: Problem, state: State, patient: int, random: Random) -> None:
    """Insert a patient who waits for staff either in the box or outside it, chosen at random.

    If that fails, try once more with no such wishes.
    """
    patience = 0 if random.random() < WAIT_OUTSIDE_SHARE else PLENTY
    for _ in range(2):
        insert(problem, state, patient, patience, random)
        if state.now.cost[patient] < LEFT_OUT:
            break
        patience = PLENTY
        for event in range(problem.patient[patient, FIRST], problem.patient[patient, STOP]):
            state.not_before[event] = NONE


@kernel
def insert_all(problem: Problem, state: State, patients: Ints, random: Random) -> None:
    """Book these patients in turn."""
    for patient in patients:
        insert(problem, state, patient, PLENTY, random)


@inner
def destroy(problem: Problem, state: State, order: int, random: Random) -> int:
    """Take out up to D_max patients, list them in ``state.removed``, and return how many.

    They are sorted by their part in the objective: ascending with an ``order`` of 1, as in the
    paper, descending with -1, and not at all with 0.
    """
    d_max = min(D_INIT + state.counters[FAILURES], D_LIMIT)
    count = 1 + random_below(random, min(d_max, len(problem.movable)))
    draw_patients(problem, state, count, random)
    removed, cost = state.removed, state.old.cost
    for place in range(count):
        take_out(problem, state, removed[place])
        while place and order * cost[removed[place - 1]] > order * cost[removed[place]]:
            removed[place - 1], removed[place] = removed[place], removed[place - 1]
            place -= 1
    return count


@inner
def conclude(
    problem: Problem, state: State, best: Booked, count: int, before: float, record: float
) -> float:
    """End a step, and return the new record. A step that leaves out more patients is undone."""
    value = score(problem, state.now)
    if value // problem.left_out_cost > before // problem.left_out_cost:
        restore(problem, state, count)
    if value < record:
        state.counters[FAILURES] = 0
    else:
        state.counters[FAILURES] += 1
    return keep_if_best(problem, state, best, value, record)


@kernel
def idch(
    problem: Problem,
    state: State,
    best: Booked,
    max_iter: int,
    order: int,
    steps: int,
    random: Random,
) -> int:
    """Run Algorithm 1 for at most so many steps, and return how many it took."""
    record = score(problem, best)
    done = 0
    while done < steps and state.counters[FAILURES] < max_iter:
        before = score(problem, state.now)
        count = destroy(problem, state, order, random)
        for patient in state.removed[:count]:
            reinsert(problem, state, patient, random)
        record = conclude(problem, state, best, count, before, record)
        done += 1
    return done

"""The paper's heuristic, IDCH: Algorithms 1 and 2 of Mezouari and others (2023), compiled.

A state is a table of how much of each resource is left in each slot. Patients are taken out of it
and put back, each event at the earliest slot that works.
"""

from typing import NamedTuple

import numpy as np

from edsched.core.solving.kernels import NONE, PLENTY, Ints, inner, kernel, random_below

Random = np.random.Generator
LEFT_OUT = 2**62  # in place of the cost of a patient who fits nowhere
# The columns of Facts.event, as in arrays.Event. Jobs, lags and choices are ranges in other arrays.
IS_ENTRY, STAY, TIED, TIED_BY, STAYS_PUT, LEAST_STAY, LINGERS, EARLIEST, LATEST, WEIGHT = range(10)
JOBS, JOBS_END, LAGS, LAGS_END, CHOICES, CHOICES_END = range(10, 16)
# Of Facts.job, and of Facts.patient.
SLOTS, ROLES, ROLES_END = range(3)
FIRST, STOP, LAST, TAIL, ARRIVAL = range(5)
# The places in State.counters.
STAMP, STALE, MOST_REMOVED = range(3)


class Facts(NamedTuple):
    event: Ints
    job: Ints
    patient: Ints
    lag: Ints  # rows of an event and slots
    choice: Ints  # resources
    movable: Ints  # patients with something left to plan, in order of arrival
    makespan: bool
    left_out_cost: float  # more than any plan costs


class Booked(NamedTuple):
    time: Ints  # by event
    place: Ints
    role: Ints  # by job
    cost: Ints  # by patient


class State(NamedTuple):
    room: Ints  # by resource and slot
    now: Booked
    old: Booked  # what a patient had before they were taken out
    not_before: Ints  # by event: a wish, to copy a plan or to try something new
    clear_until: Ints  # by entry: its place is known to have room until then
    failed: Ints  # by a patient's event, choice and slot: the stamp of the insertion that gave up
    removed: Ints
    counters: Ints


@inner
def book(room: Ints, resource: int, start: int, stop: int, amount: int) -> None:
    for slot in range(start, stop):
        room[resource, slot] -= amount


@inner
def has_room(room: Ints, resource: int, start: int, stop: int) -> bool:
    slot = start
    while slot < min(stop, room.shape[1]) and room[resource, slot] > 0:
        slot += 1
    return slot == stop


@inner
def book_jobs(facts: Facts, state: State, event: int, stop: int, amount: int) -> None:
    start = state.now.time[event]
    for job in range(facts.event[event, JOBS], stop):
        book(state.room, state.now.role[job], start, start + facts.job[job, SLOTS], amount)


@inner
def book_patient(facts: Facts, state: State, patient: int, amount: int, staff: bool) -> None:
    now = state.now
    if now.cost[patient] < LEFT_OUT:
        for event in range(facts.patient[patient, FIRST] + 1, facts.patient[patient, STOP]):
            stay = facts.event[event, STAY]
            if facts.event[event, IS_ENTRY]:
                book(state.room, now.place[stay], now.time[stay], now.time[event], amount)
            elif staff:
                book_jobs(facts, state, event, facts.event[event, JOBS_END], amount)


@inner
def window(facts: Facts, state: State, event: int) -> tuple[int, int]:
    """The slots that the patient's earlier events leave for this one."""
    row, time = facts.event[event], state.now.time
    first, last = row[EARLIEST], min(row[LATEST], state.room.shape[1] - 1)
    for lag in range(row[LAGS], row[LAGS_END]):
        first = max(first, time[facts.lag[lag, 0]] + facts.lag[lag, 1])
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
def try_start(facts: Facts, state: State, event: int, patience: int, random: Random) -> bool:
    """Book staff at the first slot that has them all. The role of the old plan is tried first."""
    row, now = facts.event[event], state.now
    first, last = window(facts, state, event)
    if row[STAY] != NONE and not facts.event[row[STAY], STAYS_PUT]:
        last = min(last, now.time[row[STAY]] + patience)
    for slot in range(first, last + 1):
        if not can_stay(state, row[STAY], slot):
            break
        now.time[event], job = slot, row[JOBS]
        while job < row[JOBS_END] and find_role(facts, state, job, slot, random):
            job += 1
        if job == row[JOBS_END]:
            return True
        book_jobs(facts, state, event, job, -1)
    return False


@inner
def find_role(facts: Facts, state: State, job: int, slot: int, random: Random) -> bool:
    first = facts.job[job, ROLES]
    stop = facts.job[job, ROLES_END]
    end = slot + facts.job[job, SLOTS]
    turn = first_choice(facts, first, stop, state.now.role[job], random)
    for tried in range(stop - first):
        role = facts.choice[first + (turn + tried) % (stop - first)]
        if has_room(state.room, role, slot, end):
            state.now.role[job] = role
            book(state.room, role, slot, end, 1)
            return True
    return False


@inner
def first_choice(facts: Facts, first: int, stop: int, wish: int, random: Random) -> int:
    for choice in range(first, stop):
        if facts.choice[choice] == wish or stop - first == 1:
            return choice - first
    return random_below(random, stop - first)


@inner
def try_entry(facts: Facts, state: State, event: int, own: int, since: int, random: Random) -> bool:
    """Find the first slot and place, not yet given up, to which the patient can move on."""
    row, now = facts.event[event], state.now
    first, last = window(facts, state, event)
    choices = row[CHOICES_END] - row[CHOICES]
    turn = first_choice(facts, row[CHOICES], row[CHOICES_END], now.place[event], random)
    for slot in range(max(first, since), last + 1):
        if not can_stay(state, row[STAY], slot):
            break
        for tried in range(max(1, choices)):  # going home has no place to choose
            choice = (turn + tried) % max(1, choices)
            place = facts.choice[row[CHOICES] + choice] if choices else NONE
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
def give_up_stay(facts: Facts, state: State, event: int, own: int) -> None:
    """No way on was found from a place. Coming to it later in the same free spell finds none."""
    row = facts.event[event]
    for choice in range(row[CHOICES_END] - row[CHOICES]):
        if facts.choice[row[CHOICES] + choice] == state.now.place[event]:
            for slot in range(state.now.time[event], state.clear_until[event]):
                state.failed[own, choice, slot] = state.counters[STAMP]


@inner
def insert(facts: Facts, state: State, patient: int, patience: int, random: Random) -> None:
    """Algorithm 2, for one patient, who waits in a box at most ``patience`` slots for care.

    The earliest slot can strand a patient in a box that another has booked. Then step back.
    """
    first, stop = facts.patient[patient, FIRST], facts.patient[patient, STOP]
    state.counters[STAMP] += 1
    event, forwards = first, True
    while first <= event < stop:
        row = facts.event[event]
        if row[IS_ENTRY]:
            if not forwards and row[LINGERS] and (row[LEAST_STAY] == 0 or patience == PLENTY):
                give_up_stay(facts, state, event, event - first)
            since = state.now.time[event] * (not forwards)
            forwards = try_entry(facts, state, event, event - first, since, random)
        elif forwards:
            forwards = try_start(facts, state, event, patience, random)
        else:
            book_jobs(facts, state, event, row[JOBS_END], -1)
        event += 1 if forwards else -1
    cost = 0 if forwards else LEFT_OUT
    for event in range(first, stop if forwards else first):
        cost += facts.event[event, WEIGHT] * (
            state.now.time[event] - facts.patient[patient, ARRIVAL]
        )
    state.now.cost[patient] = cost
    book_patient(facts, state, patient, 1, False)


@inner
def copy_patient(facts: Facts, source: Booked, target: Booked, patient: int) -> None:
    target.cost[patient] = source.cost[patient]
    for event in range(facts.patient[patient, FIRST], facts.patient[patient, STOP]):
        target.time[event], target.place[event] = source.time[event], source.place[event]
        for job in range(facts.event[event, JOBS], facts.event[event, JOBS_END]):
            target.role[job] = source.role[job]


@inner
def take_out(facts: Facts, state: State, patient: int) -> None:
    copy_patient(facts, state.now, state.old, patient)
    book_patient(facts, state, patient, -1, True)
    for event in range(facts.patient[patient, FIRST], facts.patient[patient, STOP]):
        state.now.place[event] = state.not_before[event] = NONE
        for job in range(facts.event[event, JOBS], facts.event[event, JOBS_END]):
            state.now.role[job] = NONE


@inner
def put_back(facts: Facts, state: State, count: int) -> None:
    """Give the patients who were taken out what they had before."""
    for patient in state.removed[:count]:
        book_patient(facts, state, patient, -1, True)
        copy_patient(facts, state.old, state.now, patient)
        book_patient(facts, state, patient, 1, True)


@inner
def score(facts: Facts, booked: Booked) -> float:
    """The objective in points. A makespan gets a little of the stays, to tell equals apart."""
    total = latest = left_out = 0
    for patient in range(len(booked.cost)):
        if booked.cost[patient] == LEFT_OUT:
            left_out += 1
        else:
            total += booked.cost[patient]
            last, tail = facts.patient[patient, LAST], facts.patient[patient, TAIL]
            latest = max(latest, booked.time[last] + tail)
    value = latest + total / (total + 1e4) if facts.makespan else total
    return left_out * facts.left_out_cost + value


@inner
def keep_if_best(facts: Facts, state: State, best: Booked, value: float, record: float) -> float:
    for patient in range(len(best.cost) if value < record else 0):
        copy_patient(facts, state.now, best, patient)
    return min(value, record)


@inner
def draw(facts: Facts, state: State, count: int, first: int, stop: int, random: Random) -> None:
    """Choose ``count`` patients from a stretch of the order of arrival, in random order."""
    for place in range(count):
        repeated = True
        while repeated:
            state.removed[place] = facts.movable[first + random_below(random, stop - first)]
            repeated = False
            for earlier in range(place):
                repeated |= state.removed[earlier] == state.removed[place]


@inner
def reinsert(facts: Facts, state: State, patient: int, random: Random) -> None:
    """A task's earliest start can be met by waiting in its box, or outside it. Toss for which."""
    patience = 0 if random.random() < 0.5 else PLENTY
    for _ in range(2):
        insert(facts, state, patient, patience, random)
        if state.now.cost[patient] < LEFT_OUT:
            break
        for event in range(facts.patient[patient, FIRST], facts.patient[patient, STOP]):
            state.not_before[event], patience = NONE, PLENTY


@kernel
def insert_all(facts: Facts, state: State, patients: Ints, random: Random) -> None:
    for patient in patients:
        insert(facts, state, patient, PLENTY, random)


@kernel
def idch(
    facts: Facts,
    state: State,
    best: Booked,
    limits: tuple[int, int, int],
    order: int,
    shaken: bool,
    steps: int,
    random: Random,
) -> int:
    """Algorithm 1, for at most ``steps`` iterations. ``limits`` are MaxIter, D_init and D_limit.

    Patients go back by their part in the objective: ascending with an ``order`` of 1, as in the
    paper, descending with -1, and at random with 0. At the earliest slots, some good schedules are
    out of reach however long it runs. ``shaken`` is our remedy: it holds events back now and then.
    """
    max_iter, d_init, d_limit = limits
    counters, record, done = state.counters, score(facts, best), 0
    while done < steps and counters[STALE] < max_iter:
        count = 1 + random_below(
            random, min(max(d_init, counters[MOST_REMOVED]), len(facts.movable))
        )
        draw(facts, state, count, 0, len(facts.movable), random)
        removed, cost, before = state.removed, state.old.cost, score(facts, state.now)
        for place in range(count):
            take_out(facts, state, removed[place])
            while place and order * cost[removed[place - 1]] > order * cost[removed[place]]:
                removed[place - 1], removed[place] = removed[place], removed[place - 1]
                place -= 1
        for patient in removed[:count]:
            if shaken:
                hold_back(facts, state, patient, random)
            reinsert(facts, state, patient, random)
        value = score(facts, state.now)
        if value // facts.left_out_cost > before // facts.left_out_cost:
            put_back(facts, state, count)
        counters[STALE] = 0 if value < record else counters[STALE] + 1
        counters[MOST_REMOVED] = min(d_init + counters[STALE], d_limit)
        record, done = keep_if_best(facts, state, best, value, record), done + 1
    return done


@inner
def hold_back(facts: Facts, state: State, patient: int, random: Random) -> None:
    """Earliest is not always best: sometimes ask for one event to be later than it was."""
    first, stop = facts.patient[patient, FIRST], facts.patient[patient, STOP]
    event = first + random_below(random, stop - first)
    if random.random() < 0.3 and state.old.cost[patient] < LEFT_OUT:
        pace = max(1, (state.old.time[stop - 1] - facts.event[first, EARLIEST]) // (stop - first))
        state.not_before[event] = state.old.time[event] + random_below(random, 2 * pace + 1)

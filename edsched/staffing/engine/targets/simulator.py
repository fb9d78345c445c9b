"""A compiled discrete-event simulation of the department, by event scheduling (Law 2015).

It is the SimPy model of ``check/simulation_model.py`` again, and on the same patients it gives the
same stays. There are no processes here. A patient is at one *stage* of their route, and is then in
a queue or in the event calendar. A step is one stage, or two if a second person must join it.

1. `replicate` takes the events of one instant: shifts start, stages and breaks end, patients come.
2. `move_on` sends a patient to their next stage, and `call_next` lets free staff take a patient.
3. `count_misses` then holds each stay to the targets.
"""

from typing import NamedTuple

import numpy as np

from edsched.core.solving.kernels import NONE, Floats, Ints, inner, kernel
from edsched.staffing.tables.instance import CARE_SHARE

# The columns of a patient. From MINUTES on there is one for each stage, or NaN if they skip it.
ARRIVAL, STREAM, FIRST_DOCTOR, BOARDING, PATIENCE, FITTED, MINUTES = range(7)
# Those of a stay. A target is about one of the first four.
SEEN, STAY, WAIT, TREATED, JOINED, WAIT_UNTIL_SEEN = range(6)
# Those of a stage. A queue is served rank by rank, and each rank in order of joining.
POOL, RANK, TAKES_A_BED, HOLDS_STAFF = range(4)
STAGE, BEHIND, TICKET, HAS_A_BED, HELD = range(5)  # of a visit. HELD is a person who stays.
START, END, ROLE, BREAK = range(4)  # those of a person's shift
EVENT_TIME, WHOSE, PERSON = range(3)  # those of the calendar
BREAK_IS_DUE, BREAK_IS_OVER = -2, -3  # in place of a patient there
BOOKED, TICKETS, BEDS = range(3)  # counters
LEAVING = -2  # the stage after a route's last
RANKS = 60  # ten priorities, and five levels and desk work in each
LONGEST_BLAMED = 240.0  # minutes of one wait


class Trial(NamedTuple):
    """A department's flow, and replications end to end. Each measures the minutes in ``window``."""

    patients: Floats
    first_patient: Ints  # by replication, and one more
    stages: Ints  # by stream and stage
    pools: Ints  # each one's roles, the first choice first, and then NONE. Pool 0 has none.
    roles: int
    targets: Ints  # each one's measure and minutes
    concerns: Ints  # by target and stream: 1 or 0
    window: tuple[int, int]
    period_minutes: int
    beds: int
    is_fitted_from_arrival: bool


class Floor(NamedTuple):
    """The state of the department in one replication. Each pool has two queues: 2 × pool, and the
    next for those who also need a bed."""

    patients: Floats
    stays: Floats
    visits: Ints
    queued: Floats  # by patient and stage: when they joined its queue, and the minutes there
    head: Ints  # by queue and rank
    tail: Ints
    occupied: Ints  # by queue: a bit for each rank that has anyone
    shifts: Floats
    owed: Floats  # by person: the minutes of a break that is due
    idle: Ints  # by role: the people who are free, the freshest last
    idle_count: Ints
    calendar: Floats  # a heap
    counter: Ints
    worked: Floats  # by pool and role


@inner
def push_event(floor: Floor, time: float, patient: int, person: int) -> None:
    """Put an event in the calendar, which is a binary heap."""
    heap, place = floor.calendar, floor.counter[BOOKED]
    floor.counter[BOOKED] += 1
    while place and heap[(place - 1) >> 1, EVENT_TIME] > time:
        parent = (place - 1) >> 1
        for column in range(3):
            heap[place, column] = heap[parent, column]
        place = parent
    heap[place, EVENT_TIME], heap[place, WHOSE], heap[place, PERSON] = time, patient, person


@inner
def pop_event(floor: Floor) -> None:
    """Take the earliest event out of the calendar."""
    floor.counter[BOOKED] -= 1
    heap, last = floor.calendar, floor.counter[BOOKED]
    place, child = 0, 1
    while child < last:
        if heap[child + 1, EVENT_TIME] < heap[child, EVENT_TIME]:
            child += 1
        if heap[child, EVENT_TIME] >= heap[last, EVENT_TIME]:
            break
        for column in range(3):
            heap[place, column] = heap[child, column]
        place, child = child, 2 * child + 1
    for column in range(3):
        heap[place, column] = heap[last, column]
    heap[last, EVENT_TIME] = np.inf


@inner
def release(floor: Floor, person: int, now: float) -> None:
    """A person takes a break that is due, or else becomes free, unless their shift is over."""
    if floor.owed[person]:
        push_event(floor, now + floor.owed[person], BREAK_IS_OVER, person)
        floor.owed[person] = 0
    elif floor.shifts[person, END] > now:
        role, freshness = int(floor.shifts[person, ROLE]), (floor.shifts[person, END], person)
        place = floor.idle_count[role]
        floor.idle_count[role] += 1
        while place:
            other = floor.idle[role, place - 1]
            if (floor.shifts[other, END], other) < freshness:
                break
            floor.idle[role, place] = other
            place -= 1
        floor.idle[role, place] = person


@inner
def send_on_a_break(floor: Floor, person: int, now: float) -> None:
    """At once, or else when the patient in hand is done."""
    role = int(floor.shifts[person, ROLE])
    floor.owed[person] = floor.shifts[person, BREAK]
    for place in range(floor.idle_count[role]):
        if floor.idle[role, place] == person:
            floor.idle_count[role] -= 1
            for later in range(place, floor.idle_count[role]):
                floor.idle[role, later] = floor.idle[role, later + 1]
            release(floor, person, now)
            return


@inner
def free_role(trial: Trial, floor: Floor, pool: int, now: float) -> int:
    """The first of a pool's roles that has someone free, or NONE."""
    for choice in range(trial.pools.shape[1]):
        role = trial.pools[pool, choice]
        if role == NONE:
            break
        if floor.idle_count[role]:
            if floor.shifts[floor.idle[role, floor.idle_count[role] - 1], END] > now:
                return role
            floor.idle_count[role] = 0  # they have all gone home
    return NONE


@inner
def departure(trial: Trial, floor: Floor, patient: int, now: float) -> float:
    """When a patient leaves whose care has just ended: after boarding, or a fitted stay."""
    start, fitted = floor.patients[patient, ARRIVAL], floor.patients[patient, FITTED]
    if not fitted:
        return now + floor.patients[patient, BOARDING]
    queued = floor.stays[patient, WAIT]
    if not trial.is_fitted_from_arrival and floor.patients[patient, FIRST_DOCTOR] != NONE:
        start += floor.stays[patient, SEEN]
        queued -= floor.stays[patient, WAIT_UNTIL_SEEN]
    care = min(now - start - queued, CARE_SHARE * fitted)
    return start + max(fitted, queued + care)


@inner
def leave(trial: Trial, floor: Floor, patient: int, now: float) -> None:
    """Let a patient go whose care is over, now or at a later event."""
    gone = now
    if floor.visits[patient, STAGE] != LEAVING:
        gone = departure(trial, floor, patient, now)
    floor.visits[patient, STAGE] = LEAVING
    floor.stays[patient, STAY] = gone - floor.patients[patient, ARRIVAL]
    if gone > now and floor.visits[patient, HAS_A_BED]:
        push_event(floor, gone, patient, NONE)
    else:
        floor.counter[BEDS] += floor.visits[patient, HAS_A_BED]


@inner
def move_on(trial: Trial, floor: Floor, patient: int, now: float) -> None:
    """Send a patient to the next stage that they have, and to its queue if it has one."""
    stages, stage = trial.stages.shape[1], floor.visits[patient, STAGE]
    stage = stages if stage == LEAVING else stage + 1
    while stage < stages and np.isnan(floor.patients[patient, MINUTES + stage]):
        stage += 1
    if stage == stages:
        leave(trial, floor, patient, now)
        return
    floor.visits[patient, STAGE], stream = stage, int(floor.patients[patient, STREAM])
    needs_a_bed = trial.stages[stream, stage, TAKES_A_BED] > floor.visits[patient, HAS_A_BED]
    queue = 2 * trial.stages[stream, stage, POOL] + needs_a_bed
    if not queue:
        push_event(floor, now + floor.patients[patient, MINUTES + stage], patient, NONE)
        return
    rank = trial.stages[stream, stage, RANK]
    if floor.occupied[queue] >> rank & 1:
        floor.visits[floor.tail[queue, rank], BEHIND] = patient
    else:
        floor.head[queue, rank] = patient
    floor.tail[queue, rank] = patient
    floor.occupied[queue] |= 1 << rank
    floor.counter[TICKETS] += 1
    floor.visits[patient, TICKET] = floor.counter[TICKETS]
    floor.stays[patient, JOINED] = floor.queued[patient, stage, 0] = now
    floor.queued[patient, stage, 1] = np.inf


@inner
def call_next(trial: Trial, floor: Floor, now: float) -> bool:
    """Call the first of the patients who can be served, if there is one."""
    best, best_rank, best_role, best_ticket = NONE, RANKS, NONE, 0
    for queue in range(1, len(floor.occupied)):
        if not floor.occupied[queue] or (queue & 1 and not floor.counter[BEDS]):
            continue
        role = free_role(trial, floor, queue >> 1, now)
        if role == NONE and queue > 1:
            continue
        rank = 0
        while not floor.occupied[queue] >> rank & 1:
            rank += 1
        ticket = floor.visits[floor.head[queue, rank], TICKET]
        if (rank, ticket) < (best_rank, best_ticket):
            best, best_rank, best_role, best_ticket = queue, rank, role, ticket
    if best == NONE:
        return False
    patient = floor.head[best, best_rank]
    floor.head[best, best_rank] = floor.visits[patient, BEHIND]
    if patient == floor.tail[best, best_rank]:
        floor.occupied[best] ^= 1 << best_rank
    begin_stage(trial, floor, patient, best, best_role, now)
    return True


@inner
def begin_stage(
    trial: Trial, floor: Floor, patient: int, queue: int, role: int, now: float
) -> None:
    """Serve a patient who is called, unless they have left unseen by now."""
    came, stage = floor.patients[patient, ARRIVAL], floor.visits[patient, STAGE]
    joined, called = floor.stays[patient, JOINED], now
    may_leave = floor.stays[patient, SEEN] == np.inf and not floor.visits[patient, HAS_A_BED]
    has_left = may_leave and came + floor.patients[patient, PATIENCE] < now
    if has_left:
        called = max(joined, came + floor.patients[patient, PATIENCE])
        floor.stays[patient, STAY] = called - came
    floor.queued[patient, stage, 1] = called - joined
    floor.stays[patient, WAIT] += called - joined
    if has_left:
        return
    if queue & 1:
        floor.counter[BEDS] -= 1
        floor.visits[patient, HAS_A_BED] = 1
    if stage == floor.patients[patient, FIRST_DOCTOR]:
        floor.stays[patient, SEEN] = now - came
        floor.stays[patient, WAIT_UNTIL_SEEN] = floor.stays[patient, WAIT]
    person = NONE
    if role != NONE:
        floor.idle_count[role] -= 1
        person = floor.idle[role, floor.idle_count[role]]
    minutes = floor.patients[patient, MINUTES + stage]
    stream, held = int(floor.patients[patient, STREAM]), floor.visits[patient, HELD]
    if held != NONE:
        pool = trial.stages[stream, stage - 1, POOL]
        floor.worked[pool, int(floor.shifts[held, ROLE])] += now - joined + minutes
    if role != NONE:
        floor.worked[queue >> 1, role] += minutes
    push_event(floor, now + minutes, patient, person)


@inner
def take_event(trial: Trial, floor: Floor, now: float) -> int:
    """Take the calendar's first event, and free its staff. Returns a patient who is to move on."""
    patient, person = int(floor.calendar[0, WHOSE]), int(floor.calendar[0, PERSON])
    pop_event(floor)
    if patient == BREAK_IS_DUE:
        send_on_a_break(floor, person, now)
        return NONE
    second = NONE
    if patient >= 0 and person != NONE:
        stream, stage = int(floor.patients[patient, STREAM]), floor.visits[patient, STAGE]
        second, floor.visits[patient, HELD] = floor.visits[patient, HELD], NONE
        if trial.stages[stream, stage, HOLDS_STAFF]:
            floor.visits[patient, HELD], person = person, NONE
    for one in (person, second):
        if one != NONE:
            release(floor, one, now)
    return max(patient, NONE)


@inner
def replicate(trial: Trial, floor: Floor) -> None:
    """Run one replication, until the start of the last row of ``shifts``."""
    shifts, arrived, started, now = floor.shifts, 0, 0, 0.0
    while started < len(shifts):
        arrival = floor.patients[arrived, ARRIVAL] if arrived < len(floor.patients) else np.inf
        following = min(arrival, shifts[started, START], floor.calendar[0, EVENT_TIME])
        if following > now:  # nothing else is left to happen at this instant
            if call_next(trial, floor, now):
                continue
            now = following
        patient = NONE
        if shifts[started, START] <= now:
            release(floor, started, now)
            middle = (shifts[started, START] + shifts[started, END]) / 2
            if shifts[started, BREAK] and middle >= now:
                push_event(floor, middle, BREAK_IS_DUE, started)
            started += 1
        elif floor.calendar[0, EVENT_TIME] == now:
            patient = take_event(trial, floor, now)
        else:
            patient, arrived = arrived, arrived + 1
        if patient != NONE:
            move_on(trial, floor, patient, now)


@inner
def blame_waits(
    trial: Trial, floor: Floor, patient: int, stages: int, miss: tuple[float, float], blame: Floats
) -> None:
    """Blame a miss, by pool and period, on a patient's waits at their first so many stages. It has
    a weight, and the longest part of a wait that counts. Each wait has a share by its length."""
    weight, longest = miss
    total, stream = 0.0, int(floor.patients[patient, STREAM])
    for stage in range(stages):
        total += min(floor.queued[patient, stage, 1], longest)
    for stage in range(stages):
        minutes = min(floor.queued[patient, stage, 1], longest)
        if minutes:
            first = int((floor.queued[patient, stage, 0] - trial.window[0]) / trial.period_minutes)
            periods = min(blame.shape[1], 1 + int(minutes / trial.period_minutes))
            pool = trial.stages[stream, stage, POOL]
            for period in range(first, first + periods):
                blame[pool, period % blame.shape[1]] += weight * minutes / total / periods


@inner
def count_misses(trial: Trial, floor: Floor, missed: Floats, blame: Floats) -> None:
    """Count each target's misses, and blame each on its waits, unless it would be a miss with no
    waiting at all. Who leaves unseen misses every target. For WAIT, each minute is a miss."""
    end = floor.shifts[len(floor.shifts) - 1, START]
    for patient in range(len(floor.patients)):
        came, stay = floor.patients[patient, ARRIVAL], floor.stays[patient]
        if not trial.window[0] <= came < trial.window[1]:
            continue
        is_unseen, is_stuck = stay[SEEN] == np.inf, stay[STAY] == np.inf
        for target in range(len(missed)):
            measure, limit = trial.targets[target]
            if not trial.concerns[target, int(floor.patients[patient, STREAM])]:
                continue
            weight, stages = 1.0, trial.stages.shape[1]
            if measure == WAIT:
                weight = stay[WAIT] + (end - stay[JOINED] if is_stuck else 0.0)
            elif not is_unseen and not stay[measure] > limit + 1e-6:
                continue
            missed[target] += weight
            with_no_waits = max(stay[STAY] - stay[WAIT], floor.patients[patient, FITTED])
            if measure == SEEN:
                stages = int(floor.patients[patient, FIRST_DOCTOR]) + 1
            elif measure == STAY and not (is_unseen or is_stuck) and with_no_waits > limit:
                continue
            longest = float(max(limit, trial.period_minutes)) if measure == SEEN else LONGEST_BLAMED
            blame_waits(trial, floor, patient, stages, (weight, longest), blame[target])


@kernel
def simulate(
    trial: Trial, shifts: Floats, replications: Ints, missed: Floats, blame: Floats, worked: Floats
) -> Floats:
    """Run with a row of ``shifts`` for each person, in order of start. The last marks the end.

    It adds to ``missed``, by replication and target, to ``blame``, by target, pool and period, and
    to ``worked``, by pool and role. Returns the last replication's stays.
    """
    stays = np.empty((0, WAIT_UNTIL_SEEN + 1))
    queues = 2 * len(trial.pools)
    for number in replications:
        patients = trial.patients[trial.first_patient[number] : trial.first_patient[number + 1]]
        size = len(patients)
        stays, visits = np.zeros((size, WAIT_UNTIL_SEEN + 1)), np.zeros((size, HELD + 1), np.int64)
        for patient in range(size):
            stays[patient, SEEN] = np.nan if patients[patient, FIRST_DOCTOR] == NONE else np.inf
            stays[patient, STAY] = np.inf
            visits[patient, STAGE] = visits[patient, HELD] = NONE
        floor = Floor(
            patients=patients,
            stays=stays,
            visits=visits,
            queued=np.zeros((size, trial.stages.shape[1], 2)),
            head=np.zeros((queues, RANKS), np.int64),
            tail=np.zeros((queues, RANKS), np.int64),
            occupied=np.zeros(queues, np.int64),
            shifts=shifts,
            owed=np.zeros(len(shifts)),
            idle=np.empty((trial.roles, len(shifts)), np.int64),
            idle_count=np.zeros(trial.roles, np.int64),
            calendar=np.empty((size + len(shifts) + 1, 3)),
            counter=np.zeros(BEDS + 1, np.int64),
            worked=worked,
        )
        floor.counter[BEDS] = trial.beds
        floor.calendar[0, EVENT_TIME] = np.inf
        replicate(trial, floor)
        count_misses(trial, floor, missed[number], blame)
    return stays

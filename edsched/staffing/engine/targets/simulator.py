"""A compiled discrete-event simulation of the department, by event scheduling (Law 2015).

It is the SimPy model of ``check/simulation_model.py`` again, some fifty times faster. On the same
patients it gives the same stays. There are no processes here. A patient is in one queue or in the
event calendar, and has a stage, which is also the column with that stage's minutes.

1. `replicate` takes the next event: a shift starts, a stage of care ends, or a patient arrives.
2. `move_on` sends the patient to the next stage, and `call_next` lets idle staff take a patient.
3. `count_misses` then holds each stay to the targets.
"""

from typing import NamedTuple

import numpy as np

from edsched.core.solving.kernels import NONE, Floats, Ints, inner, kernel
from edsched.staffing.tables.instance import CARE_SHARE

# The columns of a patient, as in the SimPy model's `Patient`, and one more stage.
ARRIVAL, CCMU, HAS_EXAM, IS_BLOOD_TEST, FIRST, SECOND, DRAW, RESULT = range(8)
TREATMENT, VITAL, BOARDING, PATIENCE, FITTED, MET = range(8, 14)
# Those of a stay, the first two being what a target may measure, and two for work.
SEEN, STAY, PHYSICIAN_WAIT, NURSE_WAIT, JOINED, HELD = range(6)
PHYSICIAN, NURSE = range(2)
# Queues are served in the order of their numbers. Each is this, less the patient's CCMU.
AT_THE_DOOR_VITAL, RETURNING, AT_THE_DOOR, FOR_A_NURSE = 5, 5, 8, 13
QUEUES, NEEDING_A_BED, OF_PHYSICIANS = 13, 0b11100011, 0b11111111  # the last two, a bit for each
EVENT_TIME, WHOSE, GOES_HOME = range(3)  # the columns of the calendar
LAST_USUAL_CCMU = 3  # those above it are vital cases
BOOKED, BEDS, FILED, OCCUPIED, IDLE = range(5)  # counters. The last is one for each role.


class Trial(NamedTuple):
    """Replications, end to end. Each begins at minute 0, and measures ``window``."""

    patients: Floats
    paperwork: Floats  # when each task comes, and its minutes
    first_patient: Ints  # by replication, and one more
    first_task: Ints
    targets: Ints  # each one's measure, CCMU or 0, and minutes
    window: tuple[int, int]
    period_minutes: int
    beds: int
    is_fitted_from_arrival: bool


class Floor(NamedTuple):
    """The state of the department in one replication."""

    patients: Floats
    stays: Floats
    stage: Ints  # by patient
    behind: Ints  # by patient: the next in their queue
    head: Ints  # by queue
    tail: Ints
    idle: Floats  # by role: when each goes home, the freshest last
    calendar: Floats  # a heap of rows: when a stage ends, whose, and when their carer goes home
    counter: Ints
    is_fitted_from_arrival: bool


@inner
def push_event(floor: Floor, time: float, patient: int, goes_home: float) -> None:
    """Put the end of a stage in the calendar, which is a binary heap."""
    heap, place = floor.calendar, floor.counter[BOOKED]
    floor.counter[BOOKED] += 1
    while place and heap[(place - 1) >> 1, EVENT_TIME] > time:
        parent = (place - 1) >> 1
        for column in range(3):
            heap[place, column] = heap[parent, column]
        place = parent
    heap[place, EVENT_TIME], heap[place, WHOSE], heap[place, GOES_HOME] = time, patient, goes_home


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
def release(floor: Floor, role: int, goes_home: float, now: float) -> None:
    """A person becomes idle, unless their shift is over."""
    if goes_home > now:
        place = floor.counter[IDLE + role]
        floor.counter[IDLE + role] += 1
        while place and floor.idle[role, place - 1] > goes_home:
            floor.idle[role, place] = floor.idle[role, place - 1]
            place -= 1
        floor.idle[role, place] = goes_home


@inner
def has_idle(floor: Floor, role: int, now: float) -> bool:
    return floor.counter[IDLE + role] > 0 and floor.idle[role, floor.counter[IDLE + role] - 1] > now


@inner
def take(floor: Floor, role: int) -> float:
    """The idle person who stays longest becomes busy. Returns when they go home."""
    floor.counter[IDLE + role] -= 1
    return floor.idle[role, floor.counter[IDLE + role]]


@inner
def departure(floor: Floor, patient: int, now: float) -> float:
    """When a patient leaves whose care has just ended: after boarding, or a fitted stay."""
    row, stay = floor.patients[patient], floor.stays[patient]
    if not row[FITTED]:
        return now + row[BOARDING]
    before = 0.0 if floor.is_fitted_from_arrival else stay[SEEN]
    start, queued = row[ARRIVAL] + before, stay[PHYSICIAN_WAIT] + stay[NURSE_WAIT] - before
    care = min(now - start - queued, CARE_SHARE * row[FITTED])
    return start + max(row[FITTED], queued + care)


@inner
def move_on(floor: Floor, patient: int, now: float) -> None:
    """Send a patient to the stage after the one that has ended, and to its queue if it has one."""
    row, done, queue = floor.patients[patient], floor.stage[patient], NONE
    if done == ARRIVAL:
        stage, queue = FIRST, AT_THE_DOOR_VITAL if row[CCMU] > LAST_USUAL_CCMU else AT_THE_DOOR
    elif done == MET:
        stage, queue = VITAL, FOR_A_NURSE
    elif done == FIRST and row[HAS_EXAM] and row[IS_BLOOD_TEST]:
        stage, queue = DRAW, FOR_A_NURSE
    elif done == DRAW or (done == FIRST and row[HAS_EXAM]):
        stage = RESULT
    elif done == RESULT:
        stage, queue = SECOND, RETURNING
    elif done <= SECOND:
        stage, queue = TREATMENT, FOR_A_NURSE
    else:
        gone = now if done == BOARDING else departure(floor, patient, now)
        if gone > now:
            floor.stage[patient] = BOARDING
            push_event(floor, gone, patient, 0.0)
        else:
            floor.stays[patient, STAY] = gone - row[ARRIVAL]
            floor.counter[BEDS] += 1
        return
    floor.stage[patient] = stage
    if queue == NONE:
        push_event(floor, now + row[stage], patient, 0.0)
        return
    queue -= int(row[CCMU])
    if floor.counter[OCCUPIED] >> queue & 1:
        floor.behind[floor.tail[queue]] = patient
    else:
        floor.head[queue] = patient
    floor.tail[queue], floor.stays[patient, JOINED] = patient, now
    floor.counter[OCCUPIED] |= 1 << queue


@inner
def call_next(floor: Floor, role: int, now: float) -> bool:
    """Someone idle calls the first patient whom they may take, if there is one."""
    waiting = floor.counter[OCCUPIED] & (OF_PHYSICIANS if role == PHYSICIAN else ~OF_PHYSICIANS)
    if not floor.counter[BEDS]:
        waiting &= ~NEEDING_A_BED
    if not waiting:
        return False
    queue = 0
    while not waiting >> queue & 1:
        queue += 1
    patient = floor.head[queue]
    floor.head[queue] = floor.behind[patient]
    if patient == floor.tail[queue]:  # the queue is now empty
        floor.counter[OCCUPIED] ^= 1 << queue
    row, stay, stage = floor.patients[patient], floor.stays[patient], floor.stage[patient]
    stay[PHYSICIAN_WAIT + role] += now - stay[JOINED]
    if stage == FIRST and row[CCMU] <= LAST_USUAL_CCMU and stay[PHYSICIAN_WAIT] > row[PATIENCE]:
        stay[STAY] = stay[PHYSICIAN_WAIT] = row[PATIENCE]
        return True
    minutes, goes_home = row[stage], take(floor, role)
    if stage == FIRST:
        stay[SEEN] = stay[PHYSICIAN_WAIT]
        floor.counter[BEDS] -= 1
        if row[CCMU] > LAST_USUAL_CCMU:  # the physician stays, and they wait for a nurse
            floor.stage[patient], stay[HELD] = MET, goes_home
            minutes = goes_home = 0.0
    push_event(floor, now + minutes, patient, goes_home)
    return True


@inner
def next_task(floor: Floor, paperwork: Floats) -> float:
    """When the first administrative task that is not yet begun comes, or came."""
    return paperwork[floor.counter[FILED], 0] if floor.counter[FILED] < len(paperwork) else np.inf


@inner
def end_stage(floor: Floor, now: float) -> int:
    """Take the calendar's first event, and free its staff. Returns its patient, if it has one."""
    patient, goes_home = int(floor.calendar[0, WHOSE]), floor.calendar[0, GOES_HOME]
    pop_event(floor)
    stage = FIRST if patient == NONE else floor.stage[patient]
    release(floor, NURSE if stage > SECOND else PHYSICIAN, goes_home, now)
    if stage == VITAL:
        release(floor, PHYSICIAN, floor.stays[patient, HELD], now)
    return patient


@inner
def replicate(floor: Floor, paperwork: Floats, shifts: Floats) -> None:
    """Run one replication. ``shifts`` has a row for each person, by start: the start, the end and
    the role. The run ends at the last row's start."""
    arrived = started = 0
    now = -np.inf
    between_stages = NONE  # this patient moves on once the staff whom they freed have chosen
    while started < len(shifts):
        arrival = floor.patients[arrived, ARRIVAL] if arrived < len(floor.patients) else np.inf
        if between_stages != NONE:
            move_on(floor, between_stages, now)
            between_stages = NONE
        else:
            task = next_task(floor, paperwork)
            if task <= now or not has_idle(floor, PHYSICIAN, task):
                task = np.inf  # it waits for another event to free a physician
            now = min(arrival, shifts[started, 0], floor.calendar[0, EVENT_TIME], task)
            if now == shifts[started, 0]:
                release(floor, int(shifts[started, 2]), shifts[started, 1], now)
                started += 1
            elif now == floor.calendar[0, EVENT_TIME]:
                between_stages = end_stage(floor, now)
            elif now == arrival:
                move_on(floor, arrived, now)
                arrived += 1
        if floor.counter[OCCUPIED]:
            for role in range(2):
                while has_idle(floor, role, now) and call_next(floor, role, now):
                    pass
        while next_task(floor, paperwork) <= now and has_idle(floor, PHYSICIAN, now):
            minutes = paperwork[floor.counter[FILED], 1]
            push_event(floor, now + minutes, NONE, take(floor, PHYSICIAN))
            floor.counter[FILED] += 1


@inner
def spread(blame: Floats, start: float, minutes: float, amount: float, trial: Trial) -> None:
    """Add an amount of blame, evenly over the periods of a wait."""
    first = int((start - trial.window[0]) / trial.period_minutes)
    periods = min(len(blame), 1 + int(minutes / trial.period_minutes))
    for period in range(first, first + periods):
        blame[period % len(blame)] += amount / periods


@inner
def count_misses(floor: Floor, trial: Trial, missed: Floats, blame: Floats) -> None:
    """Count each target's misses. Blame each on the roles and periods that kept it waiting, unless
    it would be a miss with no waiting at all. Who leaves unseen misses every target."""
    for target in range(len(missed)):
        measure, ccmu, limit = trial.targets[target]
        for patient in range(len(floor.patients)):
            stay, came = floor.stays[patient], floor.patients[patient, ARRIVAL]
            is_unseen = stay[SEEN] == np.inf
            is_measured = trial.window[0] <= came < trial.window[1]
            if not is_measured or (stay[measure] <= limit + 1e-6 and not is_unseen):
                continue
            if ccmu and floor.patients[patient, CCMU] != ccmu:
                continue
            missed[target] += 1
            waited = stay[PHYSICIAN_WAIT] + stay[NURSE_WAIT]
            if measure == SEEN or is_unseen or stay[STAY] == np.inf:
                spread(blame[target, PHYSICIAN], came, limit, 1.0, trial)
            elif max(stay[STAY] - waited, floor.patients[patient, FITTED]) <= limit:
                for role in range(2):
                    wait = stay[PHYSICIAN_WAIT + role]
                    start = came if role == PHYSICIAN else stay[JOINED]
                    spread(blame[target, role], start, wait, wait / waited, trial)


@kernel
def simulate(
    trial: Trial, shifts: Floats, replications: Ints, missed: Floats, blame: Floats
) -> Floats:
    """Add to ``missed``, by replication and target, and to ``blame``, by target, role and period.
    Returns the last replication's stays."""
    stays = np.empty((0, HELD + 1))
    for number in replications:
        patients = trial.patients[trial.first_patient[number] : trial.first_patient[number + 1]]
        size, stays = len(patients), np.zeros((len(patients), HELD + 1))
        for patient in range(size):
            stays[patient, SEEN] = stays[patient, STAY] = np.inf
        floor = Floor(
            patients=patients,
            stays=stays,
            stage=np.zeros(size, np.int64),
            behind=np.zeros(size, np.int64),
            head=np.zeros(QUEUES, np.int64),
            tail=np.zeros(QUEUES, np.int64),
            idle=np.empty((2, len(shifts))),
            calendar=np.empty((size + len(shifts) + 1, 3)),
            counter=np.zeros(IDLE + 2, np.int64),
            is_fitted_from_arrival=trial.is_fitted_from_arrival,
        )
        floor.counter[BEDS] = trial.beds
        floor.calendar[0, EVENT_TIME] = np.inf
        tasks = trial.paperwork[trial.first_task[number] : trial.first_task[number + 1]]
        replicate(floor, tasks, shifts)
        count_misses(floor, trial, missed[number], blame)
    return stays

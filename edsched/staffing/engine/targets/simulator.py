"""The department of ``floor.py`` again, compiled. On the same patients it gives the same stays.

There are no processes. A patient is in one queue or in the calendar, and has a stage, which is also
the column with that stage's minutes.
"""

from typing import NamedTuple

import numpy as np

from edsched.core.solving.kernels import NONE, Floats, Ints, inner, kernel
from edsched.staffing.tables.instance import CARE_SHARE

# The columns of a patient, as in `floor.Patient`, and one more stage.
ARRIVAL, CCMU, HAS_EXAM, IS_BLOOD_TEST, FIRST, SECOND, DRAW, RESULT = range(8)
TREATMENT, VITAL, BOARDING, PATIENCE, FITTED, MET = range(8, 14)
# Those of a stay, the first two being what a target may measure, and two for work.
SEEN, STAY, PHYSICIAN_WAIT, NURSE_WAIT, JOINED, HELD = range(6)
PHYSICIAN, NURSE = range(2)
# Queues are served in the order of their numbers. Each is this, less the patient's CCMU.
AT_THE_DOOR_VITAL, RETURNING, AT_THE_DOOR, FOR_A_NURSE = 5, 5, 8, 13
QUEUES, NEEDING_A_BED, OF_PHYSICIANS = 13, 0b11100011, 0b11111111  # the last two, a bit for each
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
def book(floor: Floor, time: float, patient: int, goes_home: float) -> None:
    heap, place = floor.calendar, floor.counter[BOOKED]
    floor.counter[BOOKED] += 1
    while place and heap[(place - 1) >> 1, 0] > time:
        for column in range(3):
            heap[place, column] = heap[(place - 1) >> 1, column]
        place = (place - 1) >> 1
    heap[place, 0], heap[place, 1], heap[place, 2] = time, patient, goes_home


@inner
def unbook_first(floor: Floor) -> None:
    floor.counter[BOOKED] -= 1
    heap, last, place, child = floor.calendar, floor.counter[BOOKED], 0, 1
    while child < last:
        child += heap[child + 1, 0] < heap[child, 0]
        if heap[child, 0] >= heap[last, 0]:
            break
        for column in range(3):
            heap[place, column] = heap[child, column]
        place, child = child, 2 * child + 1
    for column in range(3):
        heap[place, column] = heap[last, column]
    heap[last, 0] = np.inf


@inner
def release(floor: Floor, role: int, goes_home: float, now: float) -> None:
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
    floor.counter[IDLE + role] -= 1
    return floor.idle[role, floor.counter[IDLE + role]]


@inner
def departure(floor: Floor, patient: int, now: float) -> float:
    """Of one whose care has just ended."""
    row, stay = floor.patients[patient], floor.stays[patient]
    if not row[FITTED]:
        return now + row[BOARDING]
    before = 0.0 if floor.is_fitted_from_arrival else stay[SEEN]
    start, queued = row[ARRIVAL] + before, stay[PHYSICIAN_WAIT] + stay[NURSE_WAIT] - before
    care = min(now - start - queued, CARE_SHARE * row[FITTED])
    return start + max(row[FITTED], queued + care)


@inner
def move_on(floor: Floor, patient: int, now: float) -> None:
    """To the stage after the one that has ended."""
    row, done, queue = floor.patients[patient], floor.stage[patient], NONE
    if done == ARRIVAL:
        stage, queue = FIRST, AT_THE_DOOR_VITAL if row[CCMU] > 3 else AT_THE_DOOR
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
            book(floor, gone, patient, 0.0)
        else:
            floor.stays[patient, STAY] = gone - row[ARRIVAL]
            floor.counter[BEDS] += 1
        return
    floor.stage[patient] = stage
    if queue == NONE:
        book(floor, now + row[stage], patient, 0.0)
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
    waiting &= ~0 if floor.counter[BEDS] else ~NEEDING_A_BED
    if not waiting:
        return False
    queue = 0
    while not waiting >> queue & 1:
        queue += 1
    patient = floor.head[queue]
    floor.head[queue] = floor.behind[patient]
    floor.counter[OCCUPIED] ^= (patient == floor.tail[queue]) << queue
    row, stay, stage = floor.patients[patient], floor.stays[patient], floor.stage[patient]
    stay[PHYSICIAN_WAIT + role] += now - stay[JOINED]
    if stage == FIRST and row[CCMU] <= 3 and stay[PHYSICIAN_WAIT] > row[PATIENCE]:
        stay[STAY] = stay[PHYSICIAN_WAIT] = row[PATIENCE]
        return True
    minutes, goes_home = row[stage], take(floor, role)
    if stage == FIRST:
        stay[SEEN] = stay[PHYSICIAN_WAIT]
        floor.counter[BEDS] -= 1
        if row[CCMU] > 3:  # the physician stays, and they wait for a nurse
            floor.stage[patient], stay[HELD], minutes, goes_home = MET, goes_home, 0.0, 0.0
    book(floor, now + minutes, patient, goes_home)
    return True


@inner
def replicate(floor: Floor, paperwork: Floats, shifts: Floats) -> None:
    """``shifts`` has a row for each person, by start: the start, the end and the role. The run ends
    at the last row's start."""
    patients, count, arrived, started, now = floor.patients, floor.counter, 0, 0, -np.inf
    leaving = NONE  # whose stage has ended, and whose carer has been released
    while started < len(shifts):
        arrival = patients[arrived, ARRIVAL] if arrived < len(patients) else np.inf
        task = paperwork[count[FILED], 0] if count[FILED] < len(paperwork) else np.inf
        is_in_time = task > now and has_idle(floor, PHYSICIAN, task)
        soonest = min(
            arrival, shifts[started, 0], floor.calendar[0, 0], task if is_in_time else np.inf
        )
        now = soonest if leaving == NONE else now
        if leaving == NONE and now == shifts[started, 0]:
            release(floor, int(shifts[started, 2]), shifts[started, 1], now)
            started += 1
        elif leaving == NONE and now == floor.calendar[0, 0]:
            leaving, goes_home = int(floor.calendar[0, 1]), floor.calendar[0, 2]
            unbook_first(floor)
            stage = FIRST if leaving == NONE else floor.stage[leaving]
            release(floor, NURSE if stage > SECOND else PHYSICIAN, goes_home, now)
            if stage == VITAL:
                release(floor, PHYSICIAN, floor.stays[leaving, HELD], now)
        elif leaving != NONE or now == arrival:
            move_on(floor, arrived if leaving == NONE else leaving, now)
            arrived, leaving = arrived + (leaving == NONE), NONE
        for role in range(2 if count[OCCUPIED] else 0):
            while has_idle(floor, role, now) and call_next(floor, role, now):
                pass
        while task <= now and has_idle(floor, PHYSICIAN, now):
            book(floor, now + paperwork[count[FILED], 1], NONE, take(floor, PHYSICIAN))
            count[FILED] += 1
            task = paperwork[count[FILED], 0] if count[FILED] < len(paperwork) else np.inf


@inner
def spread(blame: Floats, start: float, minutes: float, amount: float, trial: Trial) -> None:
    """Evenly over the periods of a wait."""
    first = int((start - trial.window[0]) / trial.period_minutes)
    periods = min(len(blame), 1 + int(minutes / trial.period_minutes))
    for period in range(first, first + periods):
        blame[period % len(blame)] += amount / periods


@inner
def judge(floor: Floor, trial: Trial, missed: Floats, blame: Floats) -> None:
    """Count each target's misses. Blame each on the roles and periods that kept it waiting, unless
    it would be a miss with no waiting at all. Who leaves unseen misses every target."""
    for target in range(len(missed)):
        measure, ccmu, limit = trial.targets[target]
        for patient in range(len(floor.patients)):
            stay, came = floor.stays[patient], floor.patients[patient, ARRIVAL]
            is_unseen = stay[SEEN] == np.inf
            if (stay[measure] <= limit + 1e-6 and not is_unseen) or not trial.window[
                0
            ] <= came < trial.window[1]:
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
            patients,
            stays,
            np.zeros(size, np.int64),
            np.zeros(size, np.int64),
            np.zeros(QUEUES, np.int64),
            np.zeros(QUEUES, np.int64),
            np.empty((2, len(shifts))),
            np.empty((size + len(shifts) + 1, 3)),
            np.zeros(IDLE + 2, np.int64),
            trial.is_fitted_from_arrival,
        )
        floor.counter[BEDS], floor.calendar[0, 0] = trial.beds, np.inf
        tasks = trial.paperwork[trial.first_task[number] : trial.first_task[number + 1]]
        replicate(floor, tasks, shifts)
        judge(floor, trial, missed[number], blame)
    return stays

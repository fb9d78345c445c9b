"""Our moves: ruin and recreate (Schrimpf and others 2000), over the insertion of the paper's IDCH.

`anneal` repeats three steps:

1. Take out a few patients who come at about the same time.
2. Put them back in random order, now and then with one event delayed on purpose.
3. Accept or undo the result, as simulated annealing does (Kirkpatrick, Gelatt and Vecchi 1983).

The delays matter. With every event at its earliest slot, some good schedules are out of reach
however long a search runs. `idch_with_delays` adds them alone to the paper's heuristic.
"""

import math

from edsched.core.solving.kernels import inner, kernel, random_below
from edsched.pathways.engine import idch
from edsched.pathways.engine.idch import (
    EARLIEST,
    FAILURES,
    FIRST,
    LEFT_OUT,
    STOP,
    Booked,
    Problem,
    Random,
    State,
)

# Tuning. Numba needs these as plain constants.
# It takes two patients to change an order. Larger steps seldom succeed, so they are drawn less.
FEWEST_REMOVED, MOST_REMOVED = 2, 5
DELAY_SHARE = 0.3  # of insertions: the earliest slots are mostly right
LONGEST_DELAY = 2  # times the mean gap between the patient's events, to let another patient pass


@inner
def maybe_delay(problem: Problem, state: State, patient: int, random: Random) -> None:
    """Now and then, ask for one event of a patient who was taken out to be later than it was."""
    first, stop = problem.patient[patient, FIRST], problem.patient[patient, STOP]
    event = first + random_below(random, stop - first)
    if random.random() < DELAY_SHARE and state.old.cost[patient] < LEFT_OUT:
        whole_stay = state.old.time[stop - 1] - problem.event[first, EARLIEST]
        mean_gap = max(1, whole_stay // (stop - first))
        delay = random_below(random, LONGEST_DELAY * mean_gap + 1)
        state.not_before[event] = state.old.time[event] + delay


@inner
def ruin(
    problem: Problem, state: State, window: tuple[int, int], reach: int, random: Random
) -> int:
    """Take out a few patients, list them in ``state.removed``, and return how many.

    They are within ``reach`` of each other in the order of arrival, around a place in the window.
    """
    patients = len(problem.movable)
    size = min(patients, FEWEST_REMOVED + random_below(random, reach))
    middle = window[0] + random_below(random, window[1] - window[0])
    first = max(0, min(middle - size // 2, patients - size))
    more = int((MOST_REMOVED - FEWEST_REMOVED + 1) * random.random() ** 2)
    count = min(size, FEWEST_REMOVED + more)
    idch.draw_patients(problem, state, count, first, first + size, random)
    for patient in state.removed[:count]:
        idch.take_out(problem, state, patient)
    return count


@inner
def recreate(problem: Problem, state: State, count: int, random: Random) -> None:
    """Put back the patients who were taken out, some of them with a delay."""
    for patient in state.removed[:count]:
        maybe_delay(problem, state, patient, random)
        idch.reinsert(problem, state, patient, random)


@kernel
def anneal(
    problem: Problem,
    state: State,
    best: Booked,
    window: tuple[int, int],
    reach: int,
    temperature: float,
    moves: int,
    random: Random,
) -> None:
    """Try so many moves at one temperature. ``best`` gets any new best plan."""
    record = idch.score(problem, best)
    before = idch.score(problem, state.now)
    for _ in range(moves):
        count = ruin(problem, state, window, reach, random)
        recreate(problem, state, count, random)
        value = idch.score(problem, state.now)
        allowed = -temperature * math.log(1 - random.random())
        if value <= before + allowed:
            before = value
            record = idch.keep_if_best(problem, state, best, value, record)
        else:
            idch.restore(problem, state, count)


@kernel
def idch_with_delays(
    problem: Problem,
    state: State,
    best: Booked,
    max_iter: int,
    order: int,
    steps: int,
    random: Random,
) -> int:
    """Run the paper's `idch.idch` with `recreate` as its construction."""
    record = idch.score(problem, best)
    done = 0
    while done < steps and state.counters[FAILURES] < max_iter:
        before = idch.score(problem, state.now)
        count = idch.destroy(problem, state, order, random)
        recreate(problem, state, count, random)
        record = idch.conclude(problem, state, best, count, before, record)
        done += 1
    return done

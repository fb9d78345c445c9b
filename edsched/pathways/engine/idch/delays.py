"""The paper's IDCH with one addition: now and then it delays an event on purpose.

With every event at its earliest slot, some good schedules are out of reach however long it runs.
"""

from edsched.core.solving.kernels import inner, kernel, random_below
from edsched.pathways.engine.idch import steps as idch
from edsched.pathways.engine.idch.steps import (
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
    """Run the paper's `idch.idch` with `maybe_delay` before each insertion."""
    record = idch.score(problem, best)
    done = 0
    while done < steps and state.counters[FAILURES] < max_iter:
        before = idch.score(problem, state.now)
        count = idch.destroy(problem, state, order, random)
        for patient in state.removed[:count]:
            maybe_delay(problem, state, patient, random)
            idch.reinsert(problem, state, patient, random)
        record = idch.conclude(problem, state, best, count, before, record)
        done += 1
    return done

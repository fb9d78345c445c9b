"""Our annealing, over the insertion of the paper's IDCH."""

import math

from edsched.core.solving.kernels import kernel, random_below
from edsched.pathways.engine.idch import (
    Booked,
    Facts,
    Random,
    State,
    draw,
    hold_back,
    keep_if_best,
    put_back,
    reinsert,
    score,
    take_out,
)


@kernel
def anneal(
    facts: Facts,
    state: State,
    best: Booked,
    stretch: tuple[int, int],
    reach: int,
    heat: float,
    steps: int,
    random: Random,
) -> None:
    """Take out a few patients who come at about the same time, put them back in random order,
    and accept the result as simulated annealing does."""
    record, before = score(facts, best), score(facts, state.now)
    for _ in range(steps):
        size = min(len(facts.movable), 2 + random_below(random, reach))
        middle = stretch[0] + random_below(random, stretch[1] - stretch[0])
        first = max(0, min(middle - size // 2, len(facts.movable) - size))
        count = min(size, 2 + int(4 * random.random() ** 2))
        draw(facts, state, count, first, first + size, random)
        for patient in state.removed[:count]:
            take_out(facts, state, patient)
        for patient in state.removed[:count]:
            hold_back(facts, state, patient, random)
            reinsert(facts, state, patient, random)
        value = score(facts, state.now)
        if value <= before - heat * math.log(1 - random.random()):
            before, record = value, keep_if_best(facts, state, best, value, record)
        else:
            put_back(facts, state, count)

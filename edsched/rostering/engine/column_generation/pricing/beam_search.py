"""A beam search for one nurse's schedule, which keeps the caps on shifts too.

Counting each capped shift as a resource would multiply the labels. So the caps are relaxed with
Lagrange multipliers, which are in the costs to go, and are enforced on the way forwards:

1. Extend each of a day's labels by each value that is still within its cap.
2. Keep the few whose cost so far, plus their cost to go, is lowest.

A beam of width 1 pays no heed to the caps, and simply reads off the shortest path.
"""

from typing import NamedTuple

import numpy as np

from edsched.core.solving.kernels import NONE, Floats, Ints, inner
from edsched.rostering.engine.column_generation.pricing.automaton import BARRED, Automata
from edsched.rostering.engine.column_generation.pricing.resources import Resources
from edsched.rostering.engine.column_generation.pricing.shortest_paths import (
    NEVER,
    Table,
    cost_to_go,
    new_weekends,
)

FIELDS = 6  # of a label. PARENT is its place in the day before, and VALUE is what it then took.
STATE, AMOUNT, WEEKENDS, PARENT, VALUE, KEY = range(FIELDS)
SCRAMBLE = 0x2545F4914F6CDD1D  # a large odd number, to multiply by in a hash
_PRIME = 7_919
_WEEKENDS_BIT, _AMOUNT_BIT = 15, 26  # where these begin in a key, above the state


class Beam(NamedTuple):
    """Each day's labels, with the most promising first."""

    labels: Ints  # by day, place and field
    paid: Floats  # by day and place: the cost so far
    estimates: Floats  # by place, for the latest day: the cost so far plus the cost to go
    counts: Ints  # by day % 2, place and value: how often the label has had it


@inner
def search(
    automata: Automata, resources: Resources, table: Table, beam: Beam, nurse: int, width: int
) -> int:
    """Go through the days, and return how many labels reach the end."""
    days, values = table.cell_cost.shape
    size = 1 if table.first[0, 0] <= table.last[0, 0] else 0
    for value in range(values):
        beam.counts[0, 0, value] = 0
    for day in range(days):
        parents = size
        size = 0
        for parent in range(parents):
            size = extend(automata, resources, table, beam, nurse, day, parent, size, width)
        today, tomorrow = beam.counts[day % 2], beam.counts[(day + 1) % 2]
        for place in range(size):
            for value in range(values):
                tomorrow[place, value] = today[beam.labels[day + 1, place, PARENT], value]
            tomorrow[place, beam.labels[day + 1, place, VALUE]] += 1
    return size


@inner
def extend(
    automata: Automata,
    resources: Resources,
    table: Table,
    beam: Beam,
    nurse: int,
    day: int,
    parent: int,
    size: int,
    width: int,
) -> int:
    """Offer a label's extensions to tomorrow's beam, and return that beam's new ``size``."""
    days, values = table.cell_cost.shape
    label = beam.labels[day, parent]
    counts, caps = beam.counts[day % 2, parent], resources.caps[nurse]
    node = automata.first[nurse, day] + label[STATE]
    counts_key = 0
    for value in range(values):
        counts_key += counts[value] * key_of(caps, value, days)
    for value in range(values):
        state = automata.after[node, value]
        paid = beam.paid[day, parent] + table.cell_cost[day, value]
        is_at_its_cap = width > 1 and counts[value] >= caps[value]
        if state == BARRED or paid >= NEVER / 2 or is_at_its_cap:
            continue
        paid += automata.cost[node, value]
        amount = label[AMOUNT] + resources.amounts[nurse, day, value]
        weekends = label[WEEKENDS] + new_weekends(automata, resources, nurse, day, node, value)
        estimate = paid + cost_to_go(resources, table, nurse, day + 1, state, amount, weekends)
        to_beat = beam.estimates[size - 1] if size == width else NEVER / 2
        if estimate >= to_beat:
            continue

        # Labels with one key have the same future, so only the cheaper one stays.
        key = (amount << _AMOUNT_BIT) + (weekends << _WEEKENDS_BIT) + state
        key += counts_key + key_of(caps, value, days)
        place = place_of(beam, day + 1, size, key)
        if place == NONE:
            size = min(size + 1, width)
            place = size - 1
        elif beam.estimates[place] <= estimate:
            continue
        place = make_room(beam, day + 1, place, estimate)
        beam.estimates[place] = estimate
        beam.paid[day + 1, place] = paid
        new = beam.labels[day + 1, place]
        new[STATE], new[AMOUNT], new[WEEKENDS] = state, amount, weekends
        new[PARENT], new[VALUE], new[KEY] = parent, value, key
    return size


@inner
def key_of(caps: Ints, value: int, days: int) -> int:
    """Return what a shift adds to a label's key: a large number of its own, if it has a cap."""
    return (value * value * _PRIME + value) * SCRAMBLE if caps[value] < days else 0


@inner
def place_of(beam: Beam, day: int, size: int, key: int) -> int:
    """Find the label that has this key, or return NONE."""
    for place in range(size):
        if beam.labels[day, place, KEY] == key:
            return place
    return NONE


@inner
def make_room(beam: Beam, day: int, place: int, estimate: float) -> int:
    """Give up the label at ``place``, and move those that are worse than a new estimate down by
    one, as in an insertion sort. Return the place that is then free."""
    while place > 0 and beam.estimates[place - 1] > estimate:
        beam.estimates[place] = beam.estimates[place - 1]
        beam.paid[day, place] = beam.paid[day, place - 1]
        for field in range(FIELDS):
            beam.labels[day, place, field] = beam.labels[day, place - 1, field]
        place -= 1
    return place


@inner
def best_schedule(beam: Beam, size: int, multipliers: Floats, schedule: Ints) -> float:
    """Write the schedule that is cheapest without the caps' multipliers, and return that cost.
    If no label has reached the end, the schedule is all NONE and the cost is infinite."""
    days = len(schedule)
    place, least = NONE, np.inf
    for other in range(size):
        cost = beam.estimates[other]
        for value in range(len(multipliers)):
            cost -= multipliers[value] * beam.counts[days % 2, other, value]
        if cost < least:
            place, least = other, cost
    for day in range(days, 0, -1):
        if size == 0:
            schedule[day - 1] = NONE
        else:
            schedule[day - 1] = beam.labels[day, place, VALUE]
            place = beam.labels[day, place, PARENT]
    return least

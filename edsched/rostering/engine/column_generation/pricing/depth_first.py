"""Exact pricing, by depth-first branch and bound (Land and Doig 1960).

The beam search may miss a nurse's cheapest schedule within the caps on shifts, and a proof needs
it. This search tries each day's values in turn. It steps back from a label when:

1. a shift is over its cap,
2. its cost so far and its cost to go cannot beat the best schedule, or
3. it has been reached before, as cheaply.
"""

from typing import NamedTuple

import numpy as np

from edsched.core.solving.kernels import NONE, Floats, Ints, inner
from edsched.rostering.engine.column_generation.pricing.automaton import BARRED, Automata
from edsched.rostering.engine.column_generation.pricing.beam_search import (
    AMOUNT,
    SCRAMBLE,
    STATE,
    VALUE,
    WEEKENDS,
)
from edsched.rostering.engine.column_generation.pricing.resources import Resources
from edsched.rostering.engine.column_generation.pricing.shortest_paths import (
    NEVER,
    Table,
    cost_at_the_end,
    cost_to_go,
    new_weekends,
)

TOLERANCE = 1e-3  # in steps. Costs that are closer than this count as equal.
_LARGEST_NUMBER = 1 << 62


class Stack(NamedTuple):
    """The path in hand, and a hash table of the labels that have been reached."""

    labels: Ints  # by day and field, as in the beam
    paid: Floats  # by day: the cost so far
    counts: Ints  # by value: how often the path has had it
    searches: Ints  # one number: how many there have been. It saves clearing the hash table.
    seen: Ints  # by place in the table: the search, the label as a number, and its counts as one
    seen_paid: Floats  # by place in the table


@inner
def search(
    automata: Automata,
    resources: Resources,
    table: Table,
    stack: Stack,
    nurse: int,
    multipliers: Floats,
    schedule: Ints,
    least: float,
    nodes: int,
) -> float:
    """Replace ``schedule``, which costs ``least``, by the cheapest within the caps. Return a bound
    on its cost, which is −∞ if the ``nodes`` have run out. The table's costs have the caps'
    ``multipliers`` in them, and ``least`` has not."""
    days, values = table.cell_cost.shape
    path, paid, counts, caps = stack.labels, stack.paid, stack.counts, resources.caps[nurse]
    most_charged = 0.0
    for value in range(values):
        counts[value] = 0
        most_charged += multipliers[value] * caps[value]
    stack.searches[0] += 1
    day = 0
    path[1, VALUE] = NONE
    for _ in range(nodes):
        if day == days:
            cost = paid[day] + cost_at_the_end(
                resources, nurse, path[day, AMOUNT], path[day, WEEKENDS]
            )
            for value in range(values):
                cost -= multipliers[value] * counts[value]
            if cost < least:
                least = cost
                for earlier in range(days):
                    schedule[earlier] = path[earlier + 1, VALUE]
        if day == days or path[day + 1, VALUE] == values - 1:  # nothing is left to try here
            if day == 0:
                return least - TOLERANCE
            counts[path[day, VALUE]] -= 1
            day -= 1
            continue

        here, child = path[day], path[day + 1]
        child[VALUE] += 1
        value = child[VALUE]
        node = automata.first[nurse, day] + here[STATE]
        state = automata.after[node, value]
        if state == BARRED or counts[value] >= caps[value]:
            continue
        amount = here[AMOUNT] + resources.amounts[nurse, day, value]
        weekends = here[WEEKENDS] + new_weekends(automata, resources, nurse, day, node, value)
        so_far = paid[day] + table.cell_cost[day, value] + automata.cost[node, value]
        to_go = cost_to_go(resources, table, nurse, day + 1, state, amount, weekends)
        if so_far + to_go - most_charged >= min(least - TOLERANCE, NEVER / 2):
            continue

        counts[value] += 1
        most_states = table.cost_to_go.shape[1]
        label = ((amount * (days + 1) + weekends) * most_states + state) * days + day
        if is_dominated(stack, label, as_number(counts, caps, days), so_far):
            counts[value] -= 1
            continue
        day += 1
        child[STATE], child[AMOUNT], child[WEEKENDS] = state, amount, weekends
        paid[day] = so_far
        if day < days:
            path[day + 1, VALUE] = NONE
    return -np.inf


@inner
def as_number(counts: Ints, caps: Ints, days: int) -> int:
    """Write the counts of capped shifts as the digits of one number, or NONE if it is too long."""
    number = 0
    for value in range(len(caps)):
        if caps[value] < days:
            if number >= _LARGEST_NUMBER // (caps[value] + 1):
                return NONE
            number = number * (caps[value] + 1) + counts[value]
    return number


@inner
def is_dominated(stack: Stack, label: int, counts: int, paid: float) -> bool:
    """Say whether this search has been here as cheaply, and otherwise note the visit. The hash
    table may forget a visit, but it never invents one."""
    if counts == NONE:
        return False
    place = ((label * SCRAMBLE + counts) * SCRAMBLE >> 32) % len(stack.seen)
    seen = stack.seen[place]
    is_known = seen[0] == stack.searches[0] and seen[1] == label and seen[2] == counts
    if is_known and stack.seen_paid[place] <= paid + 1e-9:
        return True
    seen[0], seen[1], seen[2] = stack.searches[0], label, counts
    stack.seen_paid[place] = paid
    return False

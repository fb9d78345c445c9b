"""Kernels of dynamic programming, for a shortest path with resource constraints.

See Irnich and Desaulniers (2005). A label is a day, a state of the nurse's automaton, the amount
worked so far and the weekends worked so far. There are two passes:

1. Forwards, find the range of amounts with which each state can be reached.
2. Backwards, find the cost to go from each label: the least that the remaining days can cost.

That cost obeys every rule of the nurse but the caps on shifts, which `beam_search` adds.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import Floats, Ints, inner
from edsched.rostering.engine.column_generation.pricing.automaton import BARRED, Automata
from edsched.rostering.engine.column_generation.pricing.resources import NEVER, Resources

_FAR = 1 << 40  # above any amount, so that a range from here is empty


class Table(NamedTuple):
    """One thread's table, for the nurse at hand.

    A state's entries have a block for each amount in the day's window. A block has an entry for
    each number of weekends, and then a spare one for one weekend too many, at its price. So
    working a shift is the same offset for every entry, and the inner loop is a vector operation.
    """

    cell_cost: Floats  # by day and value
    cost_to_go: NDArray[np.float32]  # by day, state and entry
    first: Ints  # by day and state: the range of amounts whose entries are filled in
    last: Ints


@inner
def find_reachable(automata: Automata, resources: Resources, table: Table, nurse: int) -> None:
    """Go forwards, and note the range of amounts with which each state can be reached."""
    first, last = table.first, table.last
    states = automata.states[nurse]
    for day in range(len(states)):
        for state in range(max(1, states[day])):
            first[day, state], last[day, state] = _FAR, -1
    if states[0] > 0 and resources.lowest[nurse, 0] <= 0 <= resources.highest[nurse, 0]:
        first[0, 0] = last[0, 0] = 0
    for day in range(len(states) - 1):
        adds = resources.amounts[nurse, day]
        least, most = resources.lowest[nurse, day + 1], resources.highest[nurse, day + 1]
        for state in range(states[day]):
            if first[day, state] > last[day, state]:
                continue
            node = automata.first[nurse, day] + state
            for value in range(len(adds)):
                to = automata.after[node, value]
                low = max(least, first[day, state] + adds[value])
                high = min(most, last[day, state] + adds[value])
                if to != BARRED and table.cell_cost[day, value] < NEVER and low <= high:
                    first[day + 1, to] = min(first[day + 1, to], low)
                    last[day + 1, to] = max(last[day + 1, to], high)


@inner
def fill_costs_to_go(automata: Automata, resources: Resources, table: Table, nurse: int) -> None:
    """Go backwards from the cost of each final amount, and fill in every reachable state."""
    days = len(table.cell_cost)
    block = resources.weekend_counts[nurse] + 1
    for amount in range(table.first[days, 0], table.last[days, 0] + 1):
        start = (amount - resources.lowest[nurse, days]) * block
        table.cost_to_go[days, 0, start : start + block] = resources.final_cost[nurse, amount]
        if block > 1:
            table.cost_to_go[days, 0, start + block - 1] += resources.weekend_price[nurse]
    for day in range(days - 1, -1, -1):
        for state in range(automata.states[nurse, day]):
            if table.first[day, state] <= table.last[day, state]:
                fill_state(automata, resources, table, nurse, day, state)


@inner
def fill_state(
    automata: Automata, resources: Resources, table: Table, nurse: int, day: int, state: int
) -> None:
    """Give each of a state's entries the cost of its best value today and of the days after.
    Then narrow the state's range to the amounts that lead anywhere."""
    first, last, lowest = table.first, table.last, resources.lowest[nurse]
    block = resources.weekend_counts[nurse] + 1
    node = automata.first[nurse, day] + state
    entries = table.cost_to_go[day, state]
    start = (first[day, state] - lowest[day]) * block
    stop = (last[day, state] - lowest[day] + 1) * block
    entries[start:stop] = NEVER
    # Tomorrow's windows may begin elsewhere, which shifts all of its entries.
    shift = (lowest[day] - lowest[day + 1]) * block
    shift += resources.fewest_weekends[nurse, day] - resources.fewest_weekends[nurse, day + 1]
    low, high = _FAR, -1
    for value in range(table.cell_cost.shape[1]):
        to = automata.after[node, value]
        if to == BARRED or table.cell_cost[day, value] >= NEVER:
            continue
        first_next, last_next = first[day + 1, to], last[day + 1, to]
        if first_next > last_next:
            continue
        adds = resources.amounts[nurse, day, value]
        low = min(low, first_next - adds)
        high = max(high, last_next - adds)
        offset = shift + adds * block + new_weekends(automata, resources, nurse, day, node, value)
        begin = max(start, (first_next - lowest[day + 1]) * block - offset)
        end = min(stop, (last_next - lowest[day + 1] + 1) * block - offset)
        if begin < end:
            later = table.cost_to_go[day + 1, to, begin + offset : end + offset]
            cost = np.float32(table.cell_cost[day, value] + automata.cost[node, value])
            take_least(entries[begin:end], later, cost)
    if block > 1:
        for spare in range(start + block - 1, stop, block):
            entries[spare] = entries[spare - 1] + resources.weekend_price[nurse]
    first[day, state] = max(first[day, state], low)
    last[day, state] = min(last[day, state], high)


@inner
def new_weekends(
    automata: Automata, resources: Resources, nurse: int, day: int, node: int, value: int
) -> int:
    """Return 1 if this value makes a weekend a worked one, and otherwise 0."""
    return 1 if resources.is_weekend[nurse, day, value] and not automata.is_counted[node] else 0


@inner
def take_least(entries: NDArray[np.float32], later: NDArray[np.float32], cost: np.float32) -> None:
    """Lower each entry to the cost of going through an arc, where that is less."""
    for entry in range(len(entries)):
        through = later[entry] + cost
        entries[entry] = through if through < entries[entry] else entries[entry]


@inner
def cost_to_go(
    resources: Resources, table: Table, nurse: int, day: int, state: int, amount: int, weekends: int
) -> float:
    """Look up a label's cost to go. Outside the windows it is NEVER, unless that has a price."""
    beyond = weekends_beyond(resources, nurse, day, weekends)
    in_block = weekends - beyond - resources.fewest_weekends[nurse, day]
    if in_block < 0 or not table.first[day, state] <= amount <= table.last[day, state]:
        return float(NEVER)
    block = resources.weekend_counts[nurse] + 1
    entry = (amount - resources.lowest[nurse, day]) * block + in_block
    return float(table.cost_to_go[day, state, entry] + beyond * resources.weekend_price[nurse])


@inner
def weekends_beyond(resources: Resources, nurse: int, day: int, weekends: int) -> int:
    """Count the weekends beyond a day's window."""
    most = resources.fewest_weekends[nurse, day] + max(0, resources.weekend_counts[nurse] - 1)
    return max(0, weekends - most)


@inner
def cost_at_the_end(resources: Resources, nurse: int, amount: int, weekends: int) -> float:
    """Return what a whole schedule's totals cost."""
    beyond = weekends_beyond(resources, nurse, resources.amounts.shape[1], weekends)
    return float(resources.final_cost[nurse, amount] + beyond * resources.weekend_price[nurse])

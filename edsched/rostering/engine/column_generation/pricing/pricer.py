"""Pricing: each nurse's cheapest legal schedule, at given dual prices for the master's rows.

It is a shortest path with resource constraints (Irnich and Desaulniers 2005). For each nurse:

1. Give each cell its own cost, less the prices of its rows, plus the multiplier of its cap.
   Of the skills in which a shift can be worked, keep only the cheapest.
2. Find the costs to go by dynamic programming. That of the first day gives a bound.
3. Read off the shortest path. If it suits the caps, it is the cheapest schedule.
4. If not, adjust the caps' multipliers for next time, and run a beam search within the caps.
5. Where a proof is wanted and the bound falls short of that schedule, search depth first.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import Floats, Ints, inner, kernel
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.cells import Roster
from edsched.rostering.engine.column_generation import params
from edsched.rostering.engine.column_generation.master import Master
from edsched.rostering.engine.column_generation.pricing import (
    beam_search,
    depth_first,
    shortest_paths,
)
from edsched.rostering.engine.column_generation.pricing.automaton import Automata
from edsched.rostering.engine.column_generation.pricing.beam_search import FIELDS, Beam
from edsched.rostering.engine.column_generation.pricing.decomposition import Decomposition
from edsched.rostering.engine.column_generation.pricing.depth_first import Stack
from edsched.rostering.engine.column_generation.pricing.resources import Resources, centred_on
from edsched.rostering.engine.column_generation.pricing.shortest_paths import NEVER, Table


class CapMultipliers(NamedTuple):
    """The Lagrange multipliers of the caps on shifts. They carry on from call to call."""

    latest: Floats  # by nurse and value
    steps: Floats  # by nurse and value: the last change, with its sign
    in_table: Floats  # by value: those that the table at hand was filled with
    cost_unit: float


class Pricer:
    """One thread's working memory for pricing."""

    def __init__(self, data: Arrays, parts: Decomposition, cost_unit: float) -> None:
        self.parts = parts
        self.resources = parts.first_windows
        entries_a_nurse = math.prod(parts.table_shape) * data.values
        self.nurses_a_call = max(1, params.ENTRIES_A_CALL // entries_a_nurse)
        layers, states, _ = parts.table_shape
        self.table = Table(
            cell_cost=np.zeros((data.days, data.values)),
            cost_to_go=np.empty(parts.table_shape, np.float32),
            first=np.zeros((layers, states), np.int64),
            last=np.zeros((layers, states), np.int64),
        )
        self.beam = Beam(
            labels=np.zeros((layers, params.BEAM_WIDTH, FIELDS), np.int64),
            paid=np.zeros((layers, params.BEAM_WIDTH)),
            estimates=np.zeros(params.BEAM_WIDTH),
            counts=np.zeros((2, params.BEAM_WIDTH, data.values), np.int64),
        )
        self.stack = Stack(
            labels=np.zeros((layers, FIELDS), np.int64),
            paid=np.zeros(layers),
            counts=np.zeros(data.values, np.int64),
            searches=np.zeros(1, np.int64),
            seen=np.zeros((params.HASH_TABLE_SIZE, 3), np.int64),
            seen_paid=np.zeros(params.HASH_TABLE_SIZE),
        )
        self.multipliers = CapMultipliers(
            latest=np.zeros((data.nurses, data.values)),
            steps=np.full((data.nurses, data.values), cost_unit),
            in_table=np.zeros(data.values),
            cost_unit=cost_unit,
        )

    def centre_windows_on(self, roster: Roster) -> None:
        """If pricing keeps to narrow windows, lay them round this roster's schedules."""
        if not self.parts.is_exact:
            self.resources = centred_on(self.parts.resources, roster)

    def cheapest(
        self, nurses: Ints, prices: Floats, allowed: NDArray[np.bool_], nodes: int = 0
    ) -> tuple[Ints, Floats]:
        """Return a cheap schedule for each nurse, and a lower bound on each one's net cost.

        A schedule is all NONE if none was found. With enough ``nodes`` for the depth-first search,
        it is the cheapest.
        """
        schedules = np.empty((len(nurses), allowed.shape[1]), np.int64)
        bounds = np.empty(len(nurses))
        problem = (self.parts.automata, self.resources, self.parts.master, self.parts.costs)
        memory = (self.table, self.beam, self.stack, self.multipliers)
        price_nurses(*problem, *memory, allowed, prices, nodes, nurses, schedules, bounds)
        return schedules, bounds

    def costs(self, nurses: Ints, schedules: Ints) -> Floats:
        """Return what legal schedules cost by themselves, without the master's rows."""
        parts = self.parts
        return own_costs(parts.automata, parts.resources, parts.costs, nurses, schedules)


@kernel
def price_nurses(
    automata: Automata,
    resources: Resources,
    master: Master,
    costs: Floats,
    table: Table,
    beam: Beam,
    stack: Stack,
    multipliers: CapMultipliers,
    allowed: NDArray[np.bool_],
    prices: Floats,
    nodes: int,
    nurses: Ints,
    schedules: Ints,
    bounds: Floats,
) -> None:
    """Take the five steps for each of ``nurses``, and fill in ``schedules`` and ``bounds``."""
    days, values = table.cell_cost.shape
    charged, cheapest_value = multipliers.in_table, np.empty(values, np.int64)
    for place, nurse in enumerate(nurses):
        caps = resources.caps[nurse]
        most_charged = 0.0
        for value in range(values):
            charged[value] = multipliers.latest[nurse, value]
            most_charged += charged[value] * caps[value]
            for day in range(days):
                cost = costs[nurse, day, value] - prices[day * values + value] + charged[value]
                table.cell_cost[day, value] = cost if allowed[nurse, day, value] else NEVER
            for slot, day in enumerate(master.days[nurse]):
                table.cell_cost[day, value] -= prices[master.rows[nurse, slot, value]]
        keep_cheapest_skills(table.cell_cost, resources.duty_of, cheapest_value)

        shortest_paths.find_reachable(automata, resources, table, nurse)
        shortest_paths.fill_costs_to_go(automata, resources, table, nurse)
        bound = shortest_paths.cost_to_go(resources, table, nurse, 0, 0, 0, 0) - most_charged

        size = 0
        for width in (1, params.BEAM_WIDTH):  # a loop, so that the search is compiled only once
            size = beam_search.search(automata, resources, table, beam, nurse, width)
            if width > 1 or size == 0:
                break
            if not adjust_multipliers(multipliers, nurse, beam.counts[days % 2, 0], caps):
                break
        schedule = schedules[place]
        least = beam_search.best_schedule(beam, size, charged, schedule)

        if nodes > 0 and bound < least - depth_first.TOLERANCE and bound < NEVER / 2:
            exact = depth_first.search(
                automata, resources, table, stack, nurse, charged, schedule, least, nodes
            )
            bound = min(max(bound, exact), float(NEVER))
        bounds[place] = bound


@inner
def keep_cheapest_skills(cell_cost: Floats, duty_of: Ints, cheapest: Ints) -> None:
    """A nurse's rules cannot tell one skill from another, so a dearer one is never worth trying.
    ``cheapest`` is scratch space, by duty."""
    for costs in cell_cost:
        for value, duty in enumerate(duty_of):
            if value == duty:  # which comes before those with skills
                cheapest[duty] = value
            elif costs[value] < costs[cheapest[duty]]:
                costs[cheapest[duty]] = NEVER
                cheapest[duty] = value
            else:
                costs[value] = NEVER


@inner
def adjust_multipliers(multipliers: CapMultipliers, nurse: int, counts: Ints, caps: Ints) -> bool:
    """Raise the multiplier of each shift that is over its cap, and lower that of each one below.
    Return whether any has changed. If none has, the path with these counts is the cheapest."""
    latest, steps = multipliers.latest[nurse], multipliers.steps[nurse]
    shortest = params.SHORTEST_CAP_STEP * multipliers.cost_unit
    longest = params.LONGEST_CAP_STEP * multipliers.cost_unit
    has_changed = False
    for value in range(len(caps)):
        if counts[value] > caps[value]:
            sign = 1.0
        elif counts[value] < caps[value] and latest[value] > 0:
            sign = -1.0
        else:
            continue
        has_turned = sign * steps[value] <= 0
        factor = params.CAP_STEP_SHRINKS if has_turned else params.CAP_STEP_GROWS
        steps[value] = sign * min(max(factor * abs(steps[value]), shortest), longest)
        latest[value] = max(0.0, latest[value] + steps[value])
        has_changed = True
    return has_changed


@kernel
def own_costs(
    automata: Automata, resources: Resources, costs: Floats, nurses: Ints, schedules: Ints
) -> Floats:
    """Follow each schedule through its nurse's automaton, and add up what it costs."""
    totals = np.zeros(len(nurses))
    for place, nurse in enumerate(nurses):
        state = amount = weekends = 0
        for day, value in enumerate(schedules[place]):
            node = automata.first[nurse, day] + state
            totals[place] += costs[nurse, day, value] + automata.cost[node, value]
            state = automata.after[node, value]
            amount += resources.amounts[nurse, day, value]
            weekends += shortest_paths.new_weekends(automata, resources, nurse, day, node, value)
        totals[place] += shortest_paths.cost_at_the_end(resources, nurse, amount, weekends)
    return totals

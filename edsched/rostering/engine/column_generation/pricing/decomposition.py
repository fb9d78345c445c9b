"""The Dantzig-Wolfe decomposition of a ward (Dantzig and Wolfe 1960): where each rule is kept.

Each sum goes to the first of these places that suits it, since they cost ever more time:

1. A sum over several nurses, such as cover, is a row of the master problem.
2. A sum on a single cell is that cell's cost, and a plain ban is already in ``Arrays.allowed``.
3. A nurse's largest total, their limit on weekends and their caps on shifts are resources.
4. A long sum with much room is a row of the master too, as it would need too many states.
5. The rest make up the nurse's automaton.
"""

import math
from typing import NamedTuple

import numpy as np

from edsched.core.solving.budget import checkpoint
from edsched.core.solving.kernels import Floats
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.column_generation import master, params
from edsched.rostering.engine.column_generation.master import Master
from edsched.rostering.engine.column_generation.pricing import automaton, resources
from edsched.rostering.engine.column_generation.pricing.automaton import Automata
from edsched.rostering.engine.column_generation.pricing.resources import Resources, Totals
from edsched.rostering.engine.forms import Sum


class Decomposition(NamedTuple):
    """The master problem and the pricing problems. All threads share one, and none changes it."""

    master: Master
    costs: Floats  # by nurse, day and value
    automata: Automata
    resources: Resources
    first_windows: Resources  # the same, with the windows that pricing starts from
    is_exact: bool  # whether those are the full windows, so that pricing misses no schedule
    table_shape: tuple[int, int, int]  # of the costs to go: days, states and entries


class Places(NamedTuple):
    """A ward's sums, by where they are kept."""

    in_master: list[Sum]
    costs: Floats
    totals: list[Totals]  # by nurse
    in_automaton: list[list[Sum]]  # by nurse


def decompose(data: Arrays, most_exact: int = params.MOST_EXACT_ENTRIES) -> Decomposition | None:
    """Decompose a ward, or return None if its rules need too many states or too many rows."""
    places = sort_out(data)
    beyond_cover = [one for one in places.in_master if one.kind != "demand"]
    if sum(len(one.nurses) * len(one.terms) for one in beyond_cover) > params.MOST_MASTER_CELLS:
        return None
    try:
        automata = automaton.build(data, places.in_automaton, [t.weekends for t in places.totals])
    except automaton.TooManyStatesError:
        return None

    full, narrow = resources.build(data, places.totals)
    shape = _table_shape(automata, full, margin=0)
    is_exact = math.prod(shape) <= most_exact
    if not is_exact:
        shape = _table_shape(automata, narrow, margin=params.WINDOW_ROUND_SCHEDULE.shifts)
        if math.prod(shape) > params.MOST_ENTRIES:
            return None
    rows = master.build(data, places.in_master)
    windows = full if is_exact else narrow
    return Decomposition(rows, places.costs, automata, full, windows, is_exact, shape)


def _table_shape(automata: Automata, windows: Resources, margin: int) -> tuple[int, int, int]:
    """Size the table for these windows, and for any with a margin of so many shifts."""
    widest = (windows.highest - windows.lowest).max(axis=1).clip(0)
    amounts = np.maximum(widest, 2 * margin * windows.amounts.max(axis=(1, 2))) + 1
    entries = amounts * (windows.weekend_counts + 1)
    return automata.states.shape[1], int(automata.states.max()), int(entries.max())


def sort_out(data: Arrays) -> Places:
    """Give each sum its place."""
    places = Places(
        in_master=[],
        costs=np.zeros(data.allowed.shape),
        totals=[Totals() for _ in data.everyone],
        in_automaton=[[] for _ in data.everyone],
    )
    longer = []
    for one in data.sums:
        checkpoint()
        day, weights, days = one.terms[0]
        if one.signs:
            places.in_master.append(one)
        elif len(one.terms) == 1 and days == 1:
            places.costs[one.nurses, day] += resources.cost_at(data, [one], weights.of)
        elif not _is_a_ban(one):
            longer.append(one)

    longer.sort(key=lambda one: (_may_be_a_resource(one), one.reach()[1]), reverse=True)
    for one in longer:
        left = one.nurses
        if _may_be_a_resource(one):
            left = tuple(nurse for nurse in left if not places.totals[nurse].take(one, data.days))
        if left and _is_for_the_master(one):
            places.in_master.append(one._replace(nurses=left))
        else:
            for nurse in left:
                places.in_automaton[nurse].append(one)
    return places


def _is_a_ban(one: Sum) -> bool:
    """Say whether a sum only rules out some values, whatever the other days have."""
    low, _ = one.reach()
    return one.least <= low == one.most and one.over is None and master.can_be_a_row(one)


def _may_be_a_resource(one: Sum) -> bool:
    return one.is_total and one.reach()[0] == 0


def _is_for_the_master(one: Sum) -> bool:
    """Say whether a sum of one nurse is long, and has more than one unit of room to remember."""
    if one.stop - one.terms[0].day <= params.LONGEST_IN_AUTOMATON:
        return False
    low, high = one.reach()
    room = max(min(limit - low, high - limit) for limit in (one.least, one.most))
    return room > 1 and master.can_be_a_row(one)

"""The neighbourhood of simulated annealing: kernels that draw a move, and make or undo it.

There are three kinds of move:

1. Two nurses exchange one or two short runs of days. That keeps cover, and is the usual move.
2. One nurse hands one of the shifts that share a date, such as an on-call, to another.
3. One nurse takes a new value on a run of days. That changes cover.

A move is a list of cells, each with a nurse, a day and a new value. Its ``size`` is their number.
"""

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import NONE, Ints, inner, random_below
from edsched.rostering.engine.annealing import params
from edsched.rostering.engine.annealing.rows import Rows
from edsched.rostering.engine.cells import Roster

LONGEST_MOVE = 2 * 2 * (params.LONGEST_RUN + 2)  # two nurses and two runs, each with two weekends
Pair = tuple[int, int]


@inner
def propose(
    rows: Rows,
    roster: Roster,
    move: Ints,
    nurses: Pair,
    day: int,
    change_share: float,
    random: np.random.Generator,
) -> int:
    """Write a random move for these nurses around this day, and return its size."""
    values, posts = rows.toggled.shape
    days = pick_days(rows.is_tied, day, random)
    if change_share > 0 and random.random() < change_share:
        return change(roster, move, nurses[0], days, random_below(random, values))
    if values > posts and random.random() < params.HAND_OVER_SHARE:
        return hand_over(rows, roster, move, nurses, day, 1 + random_below(random, posts - 1))
    size = exchange(roster, move, 0, nurses, days)
    if size > 0 and random.random() < params.SECOND_RUN_SHARE:
        more = pick_days(rows.is_tied, random_below(random, roster.shape[1]), random)
        if more[0] >= days[1] or more[1] <= days[0]:
            size = exchange(roster, move, size, nurses, more)
    return size


@inner
def pick_days(is_tied: NDArray[np.bool_], around: int, random: np.random.Generator) -> Pair:
    """Draw the start and stop of a short run with this day in it, which splits no tied weekend."""
    length = 1 + int(random.random() ** params.SHORT_RUN_BIAS * params.LONGEST_RUN)
    first = around - random_below(random, length)
    stop = min(len(is_tied), first + length)
    first = max(0, first)
    if first > 0 and is_tied[first]:
        first -= 1
    if stop < len(is_tied) and is_tied[stop]:
        stop += 1
    return first, stop


@inner
def exchange(roster: Roster, move: Ints, size: int, nurses: Pair, days: Pair) -> int:
    """Add to a move that two nurses exchange a run of days, and return its new size."""
    one, other = nurses
    for day in range(*days):
        if roster[one, day] != roster[other, day]:
            size = append(move, size, one, day, roster[other, day])
            size = append(move, size, other, day, roster[one, day])
    return size


@inner
def hand_over(rows: Rows, roster: Roster, move: Ints, nurses: Pair, day: int, post: int) -> int:
    """Write a move in which a post goes from whichever of two nurses has it to the other."""
    one, other = nurses
    ones_new = rows.toggled[roster[one, day], post]
    others_new = rows.toggled[roster[other, day], post]
    one_has_it = rows.fills[roster[one, day], post]
    other_has_it = rows.fills[roster[other, day], post]
    if NONE in (ones_new, others_new) or one_has_it == other_has_it:
        return 0
    size = append(move, 0, one, day, ones_new)
    return append(move, size, other, day, others_new)


@inner
def change(roster: Roster, move: Ints, nurse: int, days: Pair, value: int) -> int:
    """Write a move in which one nurse takes a value on a run of days."""
    size = 0
    for day in range(*days):
        if roster[nurse, day] != value:
            size = append(move, size, nurse, day, value)
    return size


@inner
def append(move: Ints, size: int, nurse: int, day: int, value: int) -> int:
    """Add a cell to a move, and return its new size."""
    move[size, 0], move[size, 1], move[size, 2] = nurse, day, value
    return size + 1


@inner
def swap_in(roster: Roster, move: Ints, place: int) -> None:
    """Swap one cell's value between the move and the roster. Doing it again undoes it."""
    nurse, day = move[place, 0], move[place, 1]
    roster[nurse, day], move[place, 2] = move[place, 2], roster[nurse, day]

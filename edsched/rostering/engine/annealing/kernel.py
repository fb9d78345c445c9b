"""The inner loop of simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983). For each move:

1. Draw it, often at a broken rule or at a nurse whose load is outside the window.
2. Work out what it adds in fairness, in costs and in violations, from the rows of its cells alone.
3. Take it by the Metropolis rule, or undo it.

A rule that must hold may be broken on the way. Each row has a weight that grows while it is broken,
as in the breakout method (Morris 1993), and all violations share a penalty that adapts.
"""

import math
from typing import NamedTuple

import numpy as np

from edsched.core.solving.kernels import NONE, Floats, Ints, inner, kernel, random_below
from edsched.rostering.engine.annealing import fairness, params
from edsched.rostering.engine.annealing.fairness import Loads, Target
from edsched.rostering.engine.annealing.moves import Pair, propose, swap_in
from edsched.rostering.engine.annealing.rows import (
    DAYS,
    FIRST_DAY,
    HARD,
    LEAST,
    MOST,
    NURSE,
    OVER,
    PAIRED_DAY,
    ROW,
    SIZE,
    UNDER,
    WEIGHTS,
    Rows,
)
from edsched.rostering.engine.cells import Roster

NO_VALUE = 2**62  # the best value, until a roster has been legal


class State(NamedTuple):
    """What carries on from call to call."""

    roster: Roster
    loads: Loads
    totals: Ints  # by row
    row_weights: Floats  # by row: how much a violation there counts
    penalty: Floats  # one number: the cost of a violation of weight 1
    best: Roster
    best_value: Ints  # one number


class Scratch(NamedTuple):
    move: Ints  # by cell: nurse, day and value
    pending: Ints  # by row: what the move adds. It is 0 between moves.
    touched: Ints  # the rows that the move changes
    added: Ints  # what it adds to each of those
    broken: Ints  # the rows that were broken at the last review


@kernel
def anneal(
    rows: Rows,
    state: State,
    scratch: Scratch,
    target: Target,
    spread_price: int,
    change_share: float,
    temperature: float,
    moves: int,
    random: np.random.Generator,
) -> None:
    """Try so many moves. Until the roster has once been legal, only violations count. After that,
    a search for a window stays legal, and any other pays the penalty for its violations."""
    roster, move = state.roster, scratch.move
    cost, violations = add_up(rows, state)
    for nurse in range(len(roster)):
        fairness.set_load(rows, state.loads, target, nurse, state.loads.values[nurse])
    if violations == 0:
        keep_if_best(rows, state, cost, spread_price)
    moves_a_review = max(params.FEWEST_MOVES_A_REVIEW, len(state.totals) // params.ROWS_A_MOVE)
    broken_count = 0
    for number in range(moves):
        if number % moves_a_review == 0 and (violations > 0 or not target.has_window):
            broken_count = review(rows, state, scratch.broken, violations > 0, temperature)

        row = NONE
        if violations > 0 and broken_count > 0 and random.random() < params.AT_A_VIOLATION_SHARE:
            row = scratch.broken[random_below(random, broken_count)]
        one, day = pick_cell(rows, state, target, row, random)
        nurses = (one, random_below(random, len(roster)))
        size = propose(rows, roster, move, nurses, day, change_share, random)
        if size == 0:
            continue

        # The Metropolis rule takes a move that adds less than the temperature times this draw.
        draw = -math.log(1 - random.random())
        loads = loads_after(rows, state, move, size, nurses)
        room = temperature * draw - fairness.added_cost(rows, state.loads, target, nurses, loads)
        if room < 0 and violations == 0 and not rows.is_priced:
            continue  # no row could make up for it
        touched = make(rows, roster, scratch, size)
        more_cost, more_violations, more_weighted = evaluate(rows, state, scratch, touched)
        if state.best_value[0] == NO_VALUE:
            is_taken = more_weighted <= params.VIOLATION_TEMPERATURE * draw
        elif target.has_window and more_violations > 0:
            is_taken = False
        else:
            is_taken = more_cost + state.penalty[0] * more_weighted <= room
        if not is_taken:
            for place in range(size):
                swap_in(roster, move, place)
            continue

        for place in range(touched):
            state.totals[scratch.touched[place]] += scratch.added[place]
        # The first nurse comes last, since the two may be the same.
        fairness.set_load(rows, state.loads, target, nurses[1], loads[1])
        fairness.set_load(rows, state.loads, target, nurses[0], loads[0])
        cost += more_cost
        violations += more_violations
        if violations == 0:
            keep_if_best(rows, state, cost, spread_price)


@inner
def cost_and_violations(limits: Ints, row: int, total: int) -> tuple[int, int]:
    """Return what a row costs at this total, and how many violations it has."""
    missed, price = total - limits[row, MOST], limits[row, OVER]
    if missed <= 0:
        missed, price = limits[row, LEAST] - total, limits[row, UNDER]
    if missed <= 0:
        return 0, 0
    if price != HARD:
        return price * missed, 0
    if limits[row, SIZE] == 1:  # the usual case, which needs no division
        return 0, missed
    return 0, 1 + (missed - 1) // limits[row, SIZE]


@inner
def add_up(rows: Rows, state: State) -> tuple[int, int]:
    """Set every row's total from the roster, and return the cost and the violations."""
    roster = state.roster
    nurses, days = roster.shape
    state.totals[:] = 0
    for cell in range(nurses * days):
        nurse, day = divmod(cell, days)
        for entry in range(rows.first[cell], rows.first[cell + 1]):
            weights, paired = rows.entries[entry, WEIGHTS], rows.entries[entry, PAIRED_DAY]
            is_counted = NONE < paired < day and rows.weights[weights, roster[nurse, paired]] != 0
            if not is_counted:
                state.totals[rows.entries[entry, ROW]] += rows.weights[weights, roster[nurse, day]]
    cost = violations = 0
    for row in range(len(state.totals)):
        own_cost, own_violations = cost_and_violations(rows.limits, row, state.totals[row])
        cost += own_cost
        violations += own_violations
    return cost, violations


@inner
def review(rows: Rows, state: State, broken: Ints, is_illegal: bool, temperature: float) -> int:
    """Adapt the rows' weights and the penalty. List the broken rows, and return their number."""
    count = 0
    for row in range(len(state.totals)):
        if is_illegal and cost_and_violations(rows.limits, row, state.totals[row])[1] > 0:
            state.row_weights[row] += params.WEIGHT_STEP
            broken[count] = row
            count += 1
        else:
            state.row_weights[row] = 1 + params.WEIGHT_DECAY * (state.row_weights[row] - 1)
    if state.best_value[0] < NO_VALUE:
        factor = params.PENALTY_GROWS if is_illegal else params.PENALTY_SHRINKS
        state.penalty[0] = min(params.HIGHEST_PENALTY, max(temperature, factor * state.penalty[0]))
    return count


@inner
def pick_cell(
    rows: Rows, state: State, target: Target, row: int, random: np.random.Generator
) -> Pair:
    """Draw a nurse and a day of this row. With no row, prefer a nurse outside the window."""
    nurses, days = state.roster.shape
    nurse = random_below(random, nurses)
    if row != NONE:
        if rows.limits[row, NURSE] != NONE:
            nurse = rows.limits[row, NURSE]
        return nurse, rows.limits[row, FIRST_DAY] + random_below(random, rows.limits[row, DAYS])
    if target.has_window:
        for _ in range(params.REDRAWS):
            if target.low <= state.loads.values[nurse] <= target.high:
                nurse = random_below(random, nurses)
    return nurse, random_below(random, days)


@inner
def loads_after(rows: Rows, state: State, move: Ints, size: int, nurses: Pair) -> Pair:
    """Return the loads that a move would leave its two nurses with."""
    first, second = state.loads.values[nurses[0]], state.loads.values[nurses[1]]
    for place in range(size):
        nurse, day, value = move[place, 0], move[place, 1], move[place, 2]
        added = rows.load[nurse, day, value] - rows.load[nurse, day, state.roster[nurse, day]]
        if nurse == nurses[0]:
            first += added
        else:
            second += added
    return first, second


@inner
def make(rows: Rows, roster: Roster, scratch: Scratch, size: int) -> int:
    """Make a move, gather what it adds to each row, and return how many rows it has listed."""
    move, entries = scratch.move, rows.entries
    touched = 0
    for place in range(size):
        nurse, day, new = move[place, 0], move[place, 1], move[place, 2]
        old = roster[nurse, day]
        cell = nurse * roster.shape[1] + day
        for entry in range(rows.first[cell], rows.first[cell + 1]):
            row, weights = entries[entry, ROW], entries[entry, WEIGHTS]
            paired = entries[entry, PAIRED_DAY]
            if paired != NONE and rows.weights[weights, roster[nurse, paired]] != 0:
                continue  # the weekend counts once, whatever this day has
            added = rows.weights[weights, new] - rows.weights[weights, old]
            is_new = (added != 0) & (scratch.pending[row] == 0)
            scratch.touched[touched] = row  # written in any case, which spares the CPU a branch
            touched += 1 if is_new else 0
            scratch.pending[row] += added
        swap_in(roster, move, place)
    return touched


@inner
def evaluate(rows: Rows, state: State, scratch: Scratch, touched: int) -> tuple[int, int, float]:
    """Return what the move adds in cost, in violations, and in violations times their weights.
    What is ``pending`` goes to ``added``."""
    cost = violations = 0
    weighted = 0.0
    for place in range(touched):
        row = scratch.touched[place]
        added = scratch.pending[row]
        scratch.added[place] = added
        scratch.pending[row] = 0
        old_cost, old_violations = cost_and_violations(rows.limits, row, state.totals[row])
        new_cost, new_violations = cost_and_violations(rows.limits, row, state.totals[row] + added)
        cost += new_cost - old_cost
        if new_violations != old_violations:
            violations += new_violations - old_violations
            weighted += state.row_weights[row] * (new_violations - old_violations)
    return cost, violations, weighted


@inner
def spread_of(rows: Rows, loads: Ints) -> int:
    """Return the highest load less the lowest."""
    lowest, highest = NO_VALUE, 0
    for nurse, load in enumerate(loads):
        if rows.is_compared[nurse]:
            lowest, highest = min(lowest, load), max(highest, load)
    return max(0, highest - lowest)


@inner
def keep_if_best(rows: Rows, state: State, cost: int, spread_price: int) -> None:
    """Copy a legal roster if its cost, with the true spread of loads, is the lowest so far."""
    if cost >= state.best_value[0]:
        return
    value = cost + spread_price * spread_of(rows, state.loads.values)
    if value < state.best_value[0]:
        state.best_value[0] = value
        for nurse in range(state.roster.shape[0]):
            for day in range(state.roster.shape[1]):
                state.best[nurse, day] = state.roster[nurse, day]

"""The last step of ``auto``, which shares out what is unwelcome.

The objective is linear, so it does not mind whether two nurses work all the overtime or twenty do.
A *burden* is what one nurse pays under one rule. If no penalty tells one shift from another, their
nights and their weekends are burdens too.

The step anneals the unevenness: the sum of burden² ÷ rate, which is least when each burden goes by
rate. A move must keep every rule, and add nothing to the costs other than fairness.

Even loads can pile hours on those who cannot work nights, so fairness may give way. What a burden
has beyond its fair share and one more shift is its *excess*, and the objective may rise by no more
than the price of the excess that has been removed.
"""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from edsched.core.solving.budget import checkpoint
from edsched.core.solving.kernels import NONE, Floats, Ints, compiling, inner, kernel, random_below
from edsched.core.solving.run import Outcome, Run
from edsched.rostering.engine.annealing import params
from edsched.rostering.engine.annealing.kernel import (
    NO_VALUE,
    Scratch,
    State,
    add_up,
    evaluate,
    loads_after,
    make,
    spread_of,
)
from edsched.rostering.engine.annealing.moves import propose, swap_in
from edsched.rostering.engine.annealing.rows import LEAST, MOST, Rows, rows_of
from edsched.rostering.engine.annealing.search import scratch_for, state_of
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.cells import Roster
from edsched.rostering.engine.forms import Sum, Term, grouped, weights, works


class Burdens(NamedTuple):
    """One unit of a burden is about one shift's worth of it."""

    of_row: Ints  # by row: the burden that missing it adds to, or NONE
    per_unit: Floats  # by row: what each unit by which it is missed adds
    rates: Floats  # by burden: its nurse's
    sizes: Floats  # by burden
    limits: Floats  # by burden: the size from which it is an excess
    prices: Floats  # by burden: of a unit of that excess
    cost_weight: float  # the unevenness that a step of the objective weighs as much as


class Mark(NamedTuple):
    """What carries on from call to call, beside the `State`. Each is one number."""

    first_objective: Ints
    first_excess: Floats  # at its price
    least_energy: Floats  # that of the best roster: its unevenness, objective and excess together


def _has_burdens(data: Arrays) -> bool:
    return any(not one.signs for one in data.priced) or _are_shifts_alike(data)


def _are_shifts_alike(data: Arrays) -> bool:
    """Whether the ward wants fairness, and has not said what makes one shift harder."""
    ward = data.ward
    penalties = {row.penalty for row in ward.demand if row.required}
    return len(penalties) == 1 and ward.fairness_weight > 0 and not ward.mix_weight


def _nights_and_weekends(data: Arrays) -> Iterator[Sum]:
    """Count them as sums that are missed at no price."""
    days = range(data.ward.days)
    for name, terms in {
        "nights": [Term(day, weights(data.nights)) for day in days],
        "weekends": [Term(own[0], works(data), len(own)) for own in data.weekends],
        "days at weekends": [Term(day, works(data)) for own in data.weekends for day in own],
    }.items():
        if terms:
            yield Sum(name, "", data.everyone, tuple(terms), most=0, over=Fraction(0), kind="share")


def _burdens(data: Arrays, roster: Roster, may_give_way: bool) -> Burdens:
    """Number the burdens by rule and nurse. Fair shares are of what this roster has in all."""
    by_rule = grouped((s for s in data.sums if _cost_of_a_shift(data, s)), _rule_of)
    units = {rule: max(_cost_of_a_shift(data, s) for s in sums) for rule, sums in by_rule.items()}
    numbers = {rule: number for number, rule in enumerate(by_rule)}
    sizes = np.zeros((len(by_rule), data.nurses))
    is_bound = np.zeros(sizes.shape, bool)
    of_row, per_unit = [], []
    for one in data.sums:  # in the order of their rows
        checkpoint()
        if not _cost_of_a_shift(data, one):
            rows = 1 if one.signs else len(one.nurses)
            of_row += [NONE] * rows
            per_unit += [0.0] * rows
            continue
        number, each = numbers[_rule_of(one)], _price(data, one) / units[_rule_of(one)]
        of_row += [number * data.nurses + nurse for nurse in one.nurses]
        per_unit += [each] * len(one.nurses)
        totals = one.totals(roster)
        units_missed = np.maximum(totals - one.most, one.least - totals).clip(0)
        sizes[number, one.nurses] += each * units_missed
        is_bound[number, one.nurses] = True

    rates = np.tile(np.array(data.rates, float), (len(by_rule), 1))
    fair = rates * (sizes.sum(axis=1) / (rates * is_bound).sum(axis=1))[:, None]
    prices = [units[rule] if may_give_way and rule[0] != "share" else 0 for rule in by_rule]
    return Burdens(
        of_row=np.array(of_row),
        per_unit=np.array(per_unit),
        rates=rates.ravel(),
        sizes=sizes.ravel(),
        limits=fair.ravel() + 1,
        prices=np.repeat(np.array(prices, float), data.nurses),
        cost_weight=params.COST_OF_A_SHIFT / max([1, *prices]),
    )


def _rule_of(one: Sum) -> tuple[str, str]:
    return one.kind, one.name


def _price(data: Arrays, one: Sum) -> int:
    return 1 if one.kind == "share" else data.steps(one.over or one.under)


def _cost_of_a_shift(data: Arrays, one: Sum) -> float:
    """Return the most that one cell can add to a sum's cost, or 0 if no one nurse bears that."""
    price = 0 if one.signs else _price(data, one)
    return price and price * max(term.weights.high - term.weights.low for term in one.terms)


def _seconds(run: Run) -> float:
    return min(params.SHARING_SECONDS, params.SHARING_SHARE * run.time_limit)


def leave_time(data: Arrays, run: Run) -> None:
    """End the search for the objective early enough for `share_out`."""
    if _has_burdens(data):
        run.set_aside(_seconds(run))


def share_out(data: Arrays, outcome: Outcome, run: Run) -> Outcome:
    """Return the outcome with a roster that is as even as could be found. With a start from the
    user it is never dearer."""
    if outcome.solution is None or run.interrupted or not _has_burdens(data):
        return outcome
    seconds, may_give_way = _seconds(run), run.start is None and data.spread_price > 0
    with run.sequel("sharing out", seconds) as sharing:
        with sharing.building():
            counted = copy(data)
            if _are_shifts_alike(data):
                counted.sums = [*data.sums, *_nights_and_weekends(data)]
            rows = rows_of(counted)
            burdens = _burdens(counted, outcome.solution, may_give_way)
        state = state_of(data, rows, outcome.solution.copy())
        mark = Mark(np.zeros(1, np.int64), np.zeros(1), np.zeros(1))
        arrays = (rows, state, scratch_for(rows), burdens, mark, data.spread_price)
        change_share = 0.0 if data.is_exact else params.CHANGE_SHARE
        random = np.random.default_rng(run.seed)
        with compiling(sharing), run.off_the_clock():
            even_out(*arrays, change_share, 1.0, 0, random)
        moves = params.SHARING_MOVES_A_CELL * state.roster.size
        moves_a_call = min(params.MOVES_A_CALL, 1 + moves // params.TEMPERATURES)
        for done in range(0, moves, moves_a_call):
            if sharing.cut_off or not burdens.sizes.any():
                break
            cooled = max(done / moves, sharing.elapsed / seconds)
            temperature = params.SHARING_HOT ** (1 - cooled) * params.SHARING_COLD**cooled
            even_out(*arrays, change_share, temperature, moves_a_call, random)
        objective = float(int(state.best_value[0]) * data.step)
        added = objective - outcome.objective
        if added > data.point / 2:
            run.notes.append(
                "Loads are less even than they could be, so that nobody has far more than their "
                f"share of overtime or of a soft rule. That adds {added:.6g} to the cost."
            )
        return replace(outcome, solution=state.best, objective=objective)
    return outcome  # it was stopped while building


@kernel
def even_out(
    rows: Rows,
    state: State,
    scratch: Scratch,
    burdens: Burdens,
    mark: Mark,
    spread_price: int,
    change_share: float,
    temperature: float,
    moves: int,
    random: np.random.Generator,
) -> None:
    """Try so many moves from a legal roster, and keep the one with the least energy."""
    roster, move, loads = state.roster, scratch.move, state.loads.values
    cost, _ = add_up(rows, state)
    objective = cost + spread_price * spread_of(rows, loads)
    excess = energy = 0.0
    for burden in range(len(burdens.sizes)):
        excess += excess_of(burdens, burden)
        energy += burdens.sizes[burden] ** 2 / burdens.rates[burden]
    energy += burdens.cost_weight * (objective + excess)
    if state.best_value[0] == NO_VALUE:
        state.best_value[0] = mark.first_objective[0] = objective
        mark.first_excess[0], mark.least_energy[0] = excess, energy

    for _ in range(moves):
        nurses = (random_below(random, len(roster)), random_below(random, len(roster)))
        day = random_below(random, roster.shape[1])
        size = propose(rows, roster, move, nurses, day, change_share, random)
        if size == 0:
            continue
        old_loads = (loads[nurses[0]], loads[nurses[1]])
        new_loads = loads_after(rows, state, move, size, nurses)
        loads[nurses[1]], loads[nurses[0]] = new_loads[1], new_loads[0]
        touched = make(rows, roster, scratch, size)
        more_cost, violations, _ = evaluate(rows, state, scratch, touched)
        new_objective = cost + more_cost + spread_price * spread_of(rows, loads)

        more_excess = more_energy = 0.0
        is_taken = violations == 0 and more_cost <= 0
        if is_taken:
            more_excess, more_energy = apply(rows, state, scratch, burdens, touched, 1)
            more_energy += burdens.cost_weight * (new_objective - objective + more_excess)
            removed = max(0.0, mark.first_excess[0] - excess - more_excess)
            room = -temperature * math.log(1 - random.random())
            is_taken = new_objective - mark.first_objective[0] <= removed and more_energy <= room
            if not is_taken:
                apply(rows, state, scratch, burdens, touched, -1)
        if not is_taken:
            loads[nurses[0]], loads[nurses[1]] = old_loads
            for place in range(size):
                swap_in(roster, move, place)
            continue

        cost += more_cost
        objective = new_objective
        excess += more_excess
        energy += more_energy
        if energy < mark.least_energy[0] - params.LEAST_GAIN:
            state.best_value[0], mark.least_energy[0] = objective, energy
            for nurse in range(roster.shape[0]):
                for day in range(roster.shape[1]):
                    state.best[nurse, day] = roster[nurse, day]


@inner
def missed(rows: Rows, row: int, total: int) -> int:
    return max(0, total - rows.limits[row, MOST], rows.limits[row, LEAST] - total)


@inner
def excess_of(burdens: Burdens, burden: int) -> float:
    return float(burdens.prices[burden] * max(0.0, burdens.sizes[burden] - burdens.limits[burden]))


@inner
def apply(
    rows: Rows, state: State, scratch: Scratch, burdens: Burdens, touched: int, sign: int
) -> tuple[float, float]:
    """Add a move to the totals and the burdens, or with a ``sign`` of −1 take it off again. Return
    what that adds to the excess and to the unevenness."""
    excess = unevenness = 0.0
    for place in range(touched):
        row = scratch.touched[place]
        missed_before = missed(rows, row, state.totals[row])
        state.totals[row] += sign * scratch.added[place]
        burden = burdens.of_row[row]
        if burden != NONE:
            before = burdens.sizes[burden]
            excess -= excess_of(burdens, burden)
            more = missed(rows, row, state.totals[row]) - missed_before
            burdens.sizes[burden] += more * burdens.per_unit[row]
            excess += excess_of(burdens, burden)
            unevenness += (burdens.sizes[burden] ** 2 - before**2) / burdens.rates[burden]
    return excess, unevenness

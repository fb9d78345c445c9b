"""The method ``auto``: which searches, bounds and models work together on which kind of ward.

- If only the spread of loads counts, as in the paper, annealing aims at a bound from counting.
- If fairness does not count, column generation runs on every core.
- If both fairness and other costs count, annealing runs beside column generation.

CP-SAT joins in where it is likely to give a proof. A price so high that it stands for "never" is
lowered first, since it would drown the others.
"""

from dataclasses import dataclass
from functools import partial

from edsched.core import limits
from edsched.core.solving.budget import cores
from edsched.core.solving.run import Run
from edsched.rostering import cp
from edsched.rostering.diagnosis import conflicts
from edsched.rostering.engine import spread_bound
from edsched.rostering.engine.annealing.search import CostSearch, WindowSearch
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.column_generation.pricing.decomposition import (
    Decomposition,
    decompose,
)
from edsched.rostering.engine.column_generation.search import Diver
from edsched.rostering.tables.instance import Ward


@dataclass(frozen=True)
class Params:
    """How ``auto`` shares out its time. A cell is one nurse on one day."""

    lowered_share: float = 0.3  # for a first try at lowered prices, which may turn out to be paid
    legal_share: float = 0.25  # at most, for annealing to find a first legal roster
    legal_cells_a_second: int = 1_000  # which it manages, unless the rules are very tight
    first_dive_seconds: float = 4.0  # enough for a bound and a roster in a ward of usual size,
    first_dive_share: float = 0.3  # but at most this share, to leave time for the others
    provable_cells: int = 200  # up to which CP-SAT tends to close the gap in seconds

    # Where only the spread counts.
    rounds_alone: int = 2  # of annealing, which meet the first bound in most wards
    counting_seconds: float = 2.0  # for the better bound, whose model is small,
    counting_share: float = 0.2  # but at most this share of what is left
    rounds_before_cp: int = 8  # CP-SAT slows the annealing down, so it waits
    rounds_before_cp_if_illegal: int = 4  # less long, since there may be no roster

    # Where fairness and other costs count.
    early_cp_share: float = 0.3  # of what is left, if the ward is small or has no roster yet
    dives_until: float = 0.5  # of the time. They ignore fairness, so annealing has the rest.
    last_cp_share: float = 0.25  # at the end, when it has the best roster and bound to start from

    # Where fairness does not count.
    most_divers: int = 4  # each may take 400 MB
    dive_before_cp_share: float = 0.2  # as first_dive_share
    cp_among_dives_share: float = 0.5  # of what is left, if the ward is small or has no roster yet


PARAMS = Params()


def model_size(ward: Ward, method: str = "cp") -> int:
    """Estimate how many variables and constraints a model of the whole roster has."""
    if method == "published":
        variables = sum(len(shift.followed_by) or 1 for shift in ward.shifts)
    else:
        variables = 2 * (len(ward.assignments) - 1)
    return len(ward.nurses) * ward.days * (2 * variables + 1)


def solve(data: Arrays, run: Run) -> None:
    """Report the best rosters and bounds that the time allows, and stop at a proof."""
    with run.building():
        lowered = data.with_dear_prices_lowered()
    if lowered is None:
        _by_kind_of_ward(data, run)
        return
    _at_lower_prices(data, lowered, run, PARAMS.lowered_share)
    if run.solution is not None and lowered.value(run.solution) == data.value(run.solution):
        _at_lower_prices(data, lowered, run, share=1)  # nothing dear has to be paid
    if not run.over:
        _anneal_beside_dives(data, run, _first_search(data, run))


def _at_lower_prices(data: Arrays, lowered: Arrays, run: Run, share: float) -> None:
    """Solve the ward with its dear prices lowered, and take over the roster and the bound."""
    part = run.part(share * run.remaining)
    lowered.offer(part, run.solution)
    part.raise_bound(run.bound)  # which only these prices have raised so far
    outcome = part.apply(_by_kind_of_ward, lowered)
    data.offer(run, outcome.solution)
    run.raise_bound(outcome.bound)
    if outcome.infeasible:
        run.refute(*outcome.conflicts)


def _by_kind_of_ward(data: Arrays, run: Run) -> None:
    if data.is_plain:
        _minimize_spread(data, run)
    elif data.spread_price:
        _anneal_beside_dives(data, run, _first_search(data, run))
    else:
        # Unless a rule over several nurses must hold, any legal schedules make a legal roster.
        is_linked = any(one.signs and one.is_hard for one in data.sums)
        search = _first_search(data, run) if is_linked else None
        with run.building():
            parts = decompose(data)
        if parts is None:
            _anneal_beside_dives(data, run, search or _first_search(data, run), can_dive=False)
        else:
            _dive_on_every_core(data, run, parts, search)


def _minimize_spread(data: Arrays, run: Run) -> None:
    """Anneal. If that misses the first bound, go on beside a better bound, then beside CP-SAT."""
    search = WindowSearch(data, run)
    search.rounds(passes=PARAMS.rounds_alone)
    if run.over:
        return

    def is_time_for_cp() -> bool:
        if run.solution is None:
            return search.passes >= PARAMS.rounds_before_cp_if_illegal
        return search.passes >= PARAMS.rounds_before_cp

    with run.beside(search.rounds):
        seconds = min(PARAMS.counting_seconds, PARAMS.counting_share * run.remaining)
        search.suggested = spread_bound.relax(data, run, seconds)
        run.wait_for(is_time_for_cp)
        _cp(data, run)
        run.wait_for()


def _anneal_beside_dives(data: Arrays, run: Run, search: CostSearch, can_dive: bool = True) -> None:
    """Anneal, beside dives for a bound and for legal starts, and then beside CP-SAT."""
    diver = _diver(data, run) if can_dive else None
    with run.beside(search.rounds):
        _dive_once(diver, run, PARAMS.first_dive_share)
        if run.solution is None or _is_small(data):
            _cp(data, run, PARAMS.early_cp_share)
        if diver:  # under tight rules, it finds what exchanges cannot reach
            diver.search(until=PARAMS.dives_until)
        run.wait_for(lambda: run.remaining < PARAMS.last_cp_share * run.time_limit)
        _cp(data, run)
        run.wait_for()


def _dive_on_every_core(
    data: Arrays, run: Run, parts: Decomposition, search: CostSearch | None
) -> None:
    """Dive in several threads. CP-SAT has a turn where a proof, of either kind, is likely."""
    first, *others = (
        Diver(data, parts, run, conflicts.find_legal_schedule, stream)
        for stream in range(min(cores(), PARAMS.most_divers))
    )

    def in_another_thread(diver: Diver) -> None:
        if search and diver is others[0]:
            search.until_legal(run.time_limit)
        diver.search()

    with run.beside(*(partial(in_another_thread, diver) for diver in others)):
        if _is_small(data) or (search and run.solution is None):
            _dive_once(first, run, PARAMS.dive_before_cp_share)
            if _is_small(data) or run.solution is None:
                _cp(data, run, PARAMS.cp_among_dives_share)
        first.search()


def _first_search(data: Arrays, run: Run) -> CostSearch:
    """Start annealing, and give it a moment to find a legal roster."""
    search = CostSearch(data, run)
    seconds = data.nurses * data.days / PARAMS.legal_cells_a_second
    search.until_legal(min(PARAMS.legal_share * run.time_limit, run.elapsed + seconds))
    return search


def _diver(data: Arrays, run: Run) -> Diver | None:
    """Prepare column generation, unless the run is over or the rules are too large for it."""
    if run.over:
        return None
    with run.building():
        parts = decompose(data)
    return None if parts is None else Diver(data, parts, run, conflicts.find_legal_schedule)


def _dive_once(diver: Diver | None, run: Run, share: float) -> None:
    if diver:
        diver.search(until=min(share, PARAMS.first_dive_seconds / run.time_limit), dives=1)


def _cp(data: Arrays, run: Run, share: float = 1.0) -> None:
    """Give CP-SAT this share of the time that is left, unless its model would be too large."""
    if not run.over and model_size(data.ward) <= limits.MODEL_SIZE:
        cp.solve(data, run, share * run.remaining)


def _is_small(data: Arrays) -> bool:
    return data.nurses * data.days <= PARAMS.provable_cells

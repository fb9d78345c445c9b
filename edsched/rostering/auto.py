"""The method ``auto``: which searches, bounds and models work together on which kind of ward."""

from functools import partial

from edsched.core import limits
from edsched.core.solving.budget import cores
from edsched.core.solving.run import Run
from edsched.rostering import cp
from edsched.rostering.diagnosis import conflicts
from edsched.rostering.engine import spread_bound
from edsched.rostering.engine.annealing.search import CostSearch, WindowSearch
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.column_generation.diving import Diver
from edsched.rostering.engine.column_generation.pricing import Network, network
from edsched.rostering.tables.instance import Ward

_PROVABLE_CELLS = 200  # nurses × days, up to which CP-SAT tends to close the gap in seconds
_REFUTABLE_CELLS = 2_000  # up to which its LP shows in seconds that rules do not add up
_MOST_DIVERS = 4  # each may take 400 MB


def model_size(ward: Ward, method: str = "cp") -> int:
    """About how many variables and constraints a model of the whole roster has."""
    duties = sum(len(s.followed_by) or 1 for s in ward.shifts)
    in_a_cell = 2 * (duties if method == "published" else 2 * len(ward.duties) - 2) + 1
    return len(ward.nurses) * ward.days * in_a_cell


def solve(data: Arrays, run: Run) -> None:
    with run.building():
        lowered = data.with_dear_prices_lowered()
    if lowered is None:
        return _by_kind_of_ward(data, run)
    _at_lower_prices(data, lowered, run, share=0.3)
    if run.solution is not None and lowered.value(run.solution) == data.value(run.solution):
        _at_lower_prices(data, lowered, run, share=1)  # nothing dear has to be paid
    if not run.over:
        _weigh_up(data, run, _begun(data, run))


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
        _even_out(data, run)
    elif data.spread_price:
        _weigh_up(data, run, _begun(data, run))
    else:
        is_linked = any(one.signs and one.is_hard for one in data.sums)
        search = _begun(data, run) if is_linked else None  # else any legal lines make a roster
        if net := _network(data, run):
            _dive(data, run, net, search)
        else:
            _weigh_up(data, run, search or _begun(data, run), dives=False)


def _begun(data: Arrays, run: Run) -> CostSearch:
    """A search that has had a moment to find a legal roster."""
    search = CostSearch(data, run)
    search.until_legal(min(run.time_limit / 4, run.elapsed + data.nurses * data.days / 1_000))
    return search


def _network(data: Arrays, run: Run) -> Network | None:
    with run.building():
        return network(data)


def _diver(data: Arrays, run: Run) -> Diver | None:
    net = None if run.over else _network(data, run)
    return net and Diver(data, net, run, conflicts.find_legal_schedule)


def _cp(data: Arrays, run: Run, share: float = 1.0) -> None:
    if not run.over and model_size(data.ward) <= limits.MODEL_SIZE:
        cp.solve(data, run, share * run.remaining)


def _even_out(data: Arrays, run: Run) -> None:
    """Anneal. If that misses the first bound, go on beside a better bound, then beside CP-SAT."""
    search = WindowSearch(data, run)
    search.rounds(until=2)
    is_tight = run.solution is None and not all(one.is_papers for one in data.sums)
    if is_tight and (diver := _diver(data, run)):
        diver.search(until=min(0.3, 4 / run.time_limit), dives=1)
    if run.over:
        return
    with run.beside(search.rounds):
        search.suggested = spread_bound.relax(data, run, seconds=min(2.0, run.remaining / 5))
        run.wait_for(lambda: search.rounds_done >= (4 if run.solution is None else 8))
        _cp(data, run)
        run.wait_for()


def _weigh_up(data: Arrays, run: Run, search: CostSearch, dives: bool = True) -> None:
    """Anneal, beside dives for a bound and for legal starts, and then beside CP-SAT."""
    diver = _diver(data, run) if dives else None
    with run.beside(search.rounds):
        if diver:
            diver.search(until=min(0.3, 4 / run.time_limit), dives=1)
        if run.solution is None or data.nurses * data.days <= _PROVABLE_CELLS:
            _cp(data, run, share=0.3)
        if diver:  # under tight rules, it finds what exchanges cannot reach
            diver.search(until=0.5)
        run.wait_for(lambda: run.remaining < run.time_limit / 4)
        _cp(data, run)
        run.wait_for()


def _dive(data: Arrays, run: Run, net: Network, search: CostSearch | None) -> None:
    """Dive on every core. CP-SAT has a turn where a proof, of either kind, is likely."""
    first, *others = (
        Diver(data, net, run, conflicts.find_legal_schedule, n)
        for n in range(min(cores(), _MOST_DIVERS))
    )
    is_small = data.nurses * data.days <= _PROVABLE_CELLS

    def help_with(diver: Diver) -> None:
        if search and diver is others[0]:
            search.until_legal(run.elapsed + 1)
            if run.solution is None and data.nurses * data.days <= _REFUTABLE_CELLS:
                hard = conflicts.hard_sums(data)
                if conflicts.is_plainly_impossible(data, run, hard, seconds=2):
                    run.refute()
            search.until_legal(run.time_limit)
        diver.search()

    with run.beside(*(partial(help_with, diver) for diver in others)):
        if is_small or (search and run.solution is None):
            first.search(until=min(0.2, 4 / run.time_limit), dives=1)
            if is_small or run.solution is None:
                _cp(data, run, share=0.5)
        first.search()

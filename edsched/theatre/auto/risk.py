"""The methods ``auto`` and ``search`` for the least risk: simulated annealing, with CP-SAT's help.

1. Offer the first plan, and anneal briefly, which books the whole list on most days.
2. If there is still no plan, CP-SAT finds one or proves that there is none.
3. Anneal for the rest of the time.
"""

import math
from typing import NamedTuple

from ortools.sat.python import cp_model

from edsched.core.solving import cpsat
from edsched.core.solving.run import Run
from edsched.theatre import cp
from edsched.theatre.engine.arrays import Arrays, Plan


class Params(NamedTuple):
    brief_share: float = 0.1  # of the time, at most, for the first try
    brief_seconds_a_case: float = 0.02  # which is enough to book most lists
    cp_share: float = 0.5  # of the time left, so that there is some in which to improve its plan


PARAMS = Params()


def solve(data: Arrays, run: Run, first: Plan | None, deadline: float = math.inf) -> None:
    """Search until the deadline. With a limit on iterations, no step depends on the clock."""
    with run.off_the_clock():  # Numba is slow to import
        from edsched.theatre.engine.risk.inputs import theatre_of
        from edsched.theatre.engine.risk.search import Search

    with run.building():
        theatre = theatre_of(data)
    search = Search(data, theatre, run)
    search.compile()
    if first is not None:
        run.offer(search.evaluator.risk(first), first)
    search.resumes = run.start is not None
    if run.start is None and not run.iterations:
        brief = PARAMS.brief_seconds_a_case * len(data.cases)
        search.rounds(deadline=run.elapsed + min(brief, PARAMS.brief_share * run.remaining))
        search.resumes = True
    if run.solution is None and not run.iterations:
        for plan in _any_plan(data, run):
            run.offer(search.evaluator.risk(plan), plan)
    if not run.over:
        search.rounds(deadline=deadline)


def _any_plan(data: Arrays, run: Run) -> list[Plan]:
    """Ask CP-SAT for a plan that keeps the rules, and refute the run if there is none."""
    with run.building():
        whole = cp.DayModel(data)
    found: list[Plan] = []
    status = cpsat.search(
        whole.model,
        run,
        seconds=PARAMS.cp_share * run.remaining,
        on_solution=lambda values: found.append(whole.plan(values)),
        stop_after_first_solution=True,
    )
    if status == cp_model.INFEASIBLE:
        run.refute()
    return found

"""Choosing the shifts to leave unfilled, when the rules cannot staff all."""

from collections import Counter
from dataclasses import replace

from edsched.core import cpsat
from edsched.core.partial import Choice
from edsched.core.run import Run
from edsched.rostering import conflicts
from edsched.rostering.arrays import Arrays
from edsched.rostering.cp import RosterModel, Sum
from edsched.rostering.schedule import table


def choose(data: Arrays, run: Run) -> Choice | None:
    """The fewest shifts, and then those that leave the lowest objective."""
    with run.building():
        cp = RosterModel(data, partial=True)
        goals = [Sum.sum(cp.unfilled), cp.objective()]
    roster, turns = cpsat.in_turn(cp.model, goals, run, cp.roster)
    if roster is None:
        if run.infeasible:
            conflicts.explain(data, run, partial=True)
        return None
    ward, worked = data.ward, data.worked(roster)
    staffed = Counter((day, shift) for _, day, shift in worked)
    lowered = {
        (day, shift.name): replace(need, day=day, required=staffed[day, shift.name])
        for day in ward.dates
        for shift in ward.shifts
        if (need := ward.need(day, shift.name)).under_cost is None
        and staffed[day, shift.name] < need.required
    }
    demand = (
        *(row for row in ward.demand if (row.day, row.shift) not in lowered),
        *lowered.values(),
    )
    settled = len(turns) == 2 and turns[0].value == turns[0].bound
    bound = float(turns[1].bound * data.costs.step) if settled else None
    # Shares of each kind of shift follow the demand, so less of it would change the mix's cost.
    rest = None if ward.mix_weight else replace(ward, demand=demand)
    return Choice(rest, table(ward, worked), turns, bound)

"""Choosing the shifts to leave unfilled, when the rules cannot staff all."""

from collections import Counter
from dataclasses import replace

from edsched.core import cpsat
from edsched.core.partial import Choice
from edsched.core.run import Run
from edsched.rostering import conflicts
from edsched.rostering.arrays import Arrays, table
from edsched.rostering.cp import RosterModel, Sum


def choose(data: Arrays, run: Run) -> Choice | None:
    """The fewest shifts, and then those that leave the loads most even."""
    with run.abortable():
        cp = RosterModel(data, partial=True)
        cp.minimize_spread()
    goals = [Sum.sum(cp.unfilled), cp.highest - cp.lowest]
    roster, turns = cpsat.in_turn(cp.model, goals, run, cp.roster)
    if roster is None:
        if run.infeasible:
            conflicts.explain(data, run, partial=True)
        return None
    ward, worked = data.ward, data.worked(roster)
    staffed = Counter((day, shift) for _, day, shift in worked)
    demand = tuple(
        replace(ward.need(day, shift.name), day=day, required=staffed[day, shift.name])
        for day in ward.dates
        for shift in ward.shifts
    )
    settled = len(turns) == 2 and turns[0].value == turns[0].bound
    bound = float(turns[1].bound * data.unit) if settled else None
    return Choice(replace(ward, demand=demand), table(worked), turns, bound)

"""Choosing the shifts to leave unfilled, when the rules cannot staff all."""

from collections import Counter
from dataclasses import replace
from functools import partial

import pandas as pd

from edsched.core.solving.partial import Shortfall
from edsched.rostering.cp import RosterModel
from edsched.rostering.diagnosis import conflicts
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.cells import Roster
from edsched.rostering.tables.columns import ON_EACH_SHIFT
from edsched.rostering.tables.instance import Ward


def leave_out(data: Arrays) -> Shortfall:
    """The fewest shifts, and then those that leave the lowest objective."""
    cp = RosterModel(data, partial=True)
    explain = partial(conflicts.narrow_down, data, partial=True)
    goals = cp.least_unmet()
    return Shortfall(cp.model, goals, cp.roster, partial(_rest, data), explain, cp.objective())


def _rest(data: Arrays, roster: Roster) -> tuple[Ward | None, pd.DataFrame]:
    """The ward with only the demand that this roster meets."""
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
    # The mix and rules on each shift follow the demand, so less of it would change their costs.
    follows = ward.mix_weight or any(r.count == ON_EACH_SHIFT and r.cost for r in ward.rules)
    asking = (s for s in data.sums if s.needs_staff and s.is_hard and s.kind != "demand")
    is_unled = any(not one.least <= one.totals(roster)[0] <= one.most for one in asking)
    return None if follows or is_unled else replace(ward, demand=demand), data.table(roster)

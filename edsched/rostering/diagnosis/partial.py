"""When the rules cannot staff every shift, CP-SAT chooses which to leave unfilled."""

from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import product

import pandas as pd

from edsched.core.solving.diagnosis.partial import Shortfall
from edsched.rostering.cp import RosterModel
from edsched.rostering.diagnosis import conflicts
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.cells import Roster
from edsched.rostering.tables.columns import ON_EACH_SHIFT
from edsched.rostering.tables.instance import Ward


def leave_out(data: Arrays) -> Shortfall:
    """Leave the fewest shifts unfilled, and among those choices take the lowest objective."""
    cp = RosterModel(data, partial=True)
    explain = partial(conflicts.narrow_down, data, partial=True)
    goals = cp.least_unmet()
    return Shortfall(cp.model, goals, cp.roster, partial(_rest, data), explain, cp.objective())


def _rest(data: Arrays, roster: Roster) -> tuple[Ward | None, pd.DataFrame]:
    """Return the ward with only the demand that this roster meets, and the roster's table."""
    ward = data.ward
    staffed = Counter((row.day, row.post) for row in data.worked(roster))
    demand = {(row.day, row.post): row for row in ward.demand}
    for day, post in product(ward.dates, ward.posts):
        need = ward.need_in(day, post)
        if need.under_cost is None and staffed[day, post] < need.required:
            has, penalty = staffed[day, post], ward.need(day, post.shift).penalty
            demand[day, post] = replace(need, day=day, required=has, minimum=None, penalty=penalty)
    # The mix and rules on each shift follow the demand, so less of it would change their costs.
    follows = ward.mix_weight or any(r.count == ON_EACH_SHIFT and r.cost for r in ward.rules)
    asking = (s for s in data.sums if s.needs_staff and s.is_hard and s.kind != "demand")
    misses_a_rule = any(not one.least <= one.totals(roster)[0] <= one.most for one in asking)
    rest = None if follows or misses_a_rule else replace(ward, demand=tuple(demand.values()))
    return rest, data.table(roster)

"""Once it is known who works a shift, choosing the skill that each works in is an assignment
problem, which the Hungarian method solves (Kuhn 1955)."""

from collections.abc import Collection, Sequence

import numpy as np

from edsched.rostering.tables.rows import Demand

_MUST = 1e9  # stands for the price of what must hold, and is above any real one
_UNSKILLED = 3 * _MUST


def best_rows(needs: Sequence[Demand], skills: Sequence[Collection[str]]) -> list[int]:
    """Choose a row of demand for each nurse, given their skills, so that cover costs the least.

    Each row has a place for every nurse. Filling its first places saves the price of one too few,
    and filling those beyond its demand costs the price of one too many.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import, and few wards need it

    nurses = len(skills)
    costs = np.empty((nurses, len(needs), nurses))
    for row, need in enumerate(needs):
        costs[:, row] = _MUST if need.over_cost is None else float(need.over_cost)
        costs[:, row, : need.required] = -float(need.under_cost or 0)
        costs[:, row, : need.firm] = -_MUST
        costs[[bool(need.skill) and need.skill not in own for own in skills], row] = _UNSKILLED
    _, places = linear_sum_assignment(costs.reshape(nurses, len(needs) * nurses))
    return [place // nurses for place in places.tolist()]

"""Whole rosters, improved one nurse's line at a time.

In a long roster a blend settles slowly: a line that suits May seldom suits June as well. Bargaining
keeps one line for each nurse, and moves the prices instead. It is the alternating direction method
of multipliers with whole lines, and it needs no more rounds for a year than for a month.
"""

import numpy as np

from edsched.core.solving.kernels import Floats
from edsched.rostering.engine.cells import Roster
from edsched.rostering.engine.column_generation.relaxation import Blend

# Grains of price for a nurse lacking, as the rounds go. It falls to free lines, then holds them.
_TURNS, _STIFFNESS = (0, 0.8, 1), (20, 1, 10)
_PACE = 0.7


def descend(blend: Blend, roster: Roster) -> None:
    """Each nurse in turn takes their best line, given the others'."""
    blend.pricer.follow(roster)
    lacking = blend.market.required - blend.staffed(blend.everyone, roster)
    for nurse in blend.random.permutation(blend.everyone)[:, None]:
        others = lacking + blend.staffed(nurse, roster[nurse])
        line = blend.lines(nurse, np.where(others > 0, blend.ceiling, blend.floor))[0]
        if line[0, 0] >= 0:
            new = others - blend.staffed(nurse, line)
            cost = blend.rows_cost(new) + blend.line_costs(nurse, line)[0]
            if cost <= blend.rows_cost(lacking) + blend.line_costs(nurse, roster[nurse])[0]:
                roster[nurse], lacking = line, new


def bargain(blend: Blend, roster: Roster, prices: Floats, progress: float) -> None:
    """Each in turn takes their best line at ``prices``, which are raised where the others leave a
    row short. Then what is still short gets dearer for good. The roster may get worse meanwhile."""
    stiffness = blend.grain * np.exp(np.interp(progress, _TURNS, np.log(_STIFFNESS)))
    blend.pricer.follow(roster)
    lacking = blend.market.required - blend.staffed(blend.everyone, roster)
    for nurse in blend.random.permutation(blend.everyone)[:, None]:
        others = lacking + blend.staffed(nurse, roster[nurse])
        offered = (prices + stiffness * (others - 0.5)).clip(blend.floor, blend.ceiling)
        if (line := blend.lines(nurse, offered)[0])[0, 0] >= 0:
            roster[nurse], lacking = line, others - blend.staffed(nurse, line)
    prices[:] = (prices + _PACE * stiffness * lacking).clip(blend.floor, blend.ceiling)

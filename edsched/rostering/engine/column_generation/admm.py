"""Two heuristics that improve a whole roster by pricing one nurse at a time.

`descend` is block coordinate descent: each nurse takes their best schedule, given the others'.

`one_round` is the alternating direction method of multipliers, or ADMM (Boyd, Parikh, Chu, Peleato
and Eckstein 2011), used as a heuristic with one whole schedule for each nurse:

1. Each nurse in turn takes their cheapest schedule. A row's price is its Lagrange multiplier, plus
   ``rho`` times what the other nurses leave it short.
2. The multiplier of each row that is still short rises, and that of each row with too many falls.

Long rosters need it. There the relaxation settles slowly, since a column that suits May seldom
suits June as well. ADMM needs no more rounds for a year than for a month.
"""

import numpy as np

from edsched.core.solving.kernels import NONE, Floats
from edsched.rostering.engine.cells import Roster
from edsched.rostering.engine.column_generation import params
from edsched.rostering.engine.column_generation.relaxation import Relaxation


def descend(lp: Relaxation, roster: Roster) -> None:
    """Give each nurse in turn their best schedule, in place. The roster never gets worse."""
    lp.pricer.centre_windows_on(roster)
    lacking = lp.lacking(roster)
    for nurse in lp.random.permutation(lp.everyone)[:, None]:  # each as an array of one nurse
        without = lacking + lp.staffed(nurse, roster[nurse])
        prices = np.where(without > 0, lp.rows.ceiling, lp.rows.floor)
        schedule, _ = lp.price(nurse, prices)
        if schedule[0, 0] == NONE:
            continue
        new_lacking = without - lp.staffed(nurse, schedule)
        new_cost = lp.cost_of_lacking(new_lacking) + lp.pricer.costs(nurse, schedule)[0]
        old_cost = lp.cost_of_lacking(lacking) + lp.pricer.costs(nurse, roster[nurse])[0]
        if new_cost <= old_cost:
            roster[nurse] = schedule
            lacking = new_lacking


def one_round(lp: Relaxation, roster: Roster, multipliers: Floats, progress: float) -> None:
    """Update the roster and the multipliers in place. The roster may get worse on the way.
    ``progress`` runs from 0 to 1 over all the rounds, and sets ``rho``."""
    log_rho = np.interp(progress, params.ADMM_RHO_AT, np.log(params.ADMM_RHO))
    rho = lp.cost_unit * np.exp(log_rho)
    floor, ceiling = lp.rows.floor, lp.rows.ceiling
    lp.pricer.centre_windows_on(roster)
    lacking = lp.lacking(roster)
    for nurse in lp.random.permutation(lp.everyone)[:, None]:
        without = lacking + lp.staffed(nurse, roster[nurse])
        # One more nurse lowers the penalty rho × lacking² / 2 by rho × (lacking − 1/2).
        prices = (multipliers + rho * (without - 0.5)).clip(floor, ceiling)
        schedule, _ = lp.price(nurse, prices)
        if schedule[0, 0] != NONE:
            roster[nurse] = schedule
            lacking = without - lp.staffed(nurse, schedule)
    multipliers[:] = (multipliers + params.ADMM_STEP * rho * lacking).clip(floor, ceiling)

"""The search of `search`, for the least mean wait within the budgets of hours.

Each minute of waiting counts as a miss, and no number of misses is few enough. Cost plays no part.
"""

import numpy as np

from edsched.core.solving.kernels import Floats
from edsched.core.solving.run import Run
from edsched.staffing.engine.arrays import Arrays
from edsched.staffing.engine.targets.params import PENALTY
from edsched.staffing.engine.targets.search import Search
from edsched.staffing.tables.columns import WAIT
from edsched.staffing.tables.instance import Target


class WaitSearch(Search):
    def __init__(self, data: Arrays, run: Run) -> None:
        super().__init__(data, run, caution=0, targets=[Target(WAIT, None, None, share=1)])

    def _score(self, costs: Floats, excess: Floats) -> Floats:
        """The logarithm of the wait, on the scale that the search's tuning has for a cost."""
        return np.asarray(PENALTY.first * excess[..., 0])

    def _offer_the_last(self) -> None:
        self.run.offer(float(self.missed[-1, 0]), self.tried[-1].plan)

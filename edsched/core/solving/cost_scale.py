"""Costs as whole numbers. Kernels and CP-SAT count in 64-bit integers, which must not overflow."""

from collections.abc import Iterable
from fractions import Fraction

from edsched.core.reading.numbers import common_unit

# Of 2**63, this leaves room for a solver to add up all the terms of an objective.
MOST_STEPS = 2**56
FINEST_STEP = Fraction(1, 10**9)


def cost_step(
    costs: Iterable[Fraction], dearest: Fraction, finest: Fraction = FINEST_STEP
) -> Fraction:
    """The unit in which to count, if no schedule can cost more than ``dearest``.

    Every one of the ``costs`` is a whole number of steps, unless that takes a step below ``finest``
    or more than `MOST_STEPS` in all. Then the simplest fractions stay whole, and the step is as
    fine as it may be. Round the other costs down, so that a bound stays a bound.
    """
    least = max(finest, dearest / MOST_STEPS)
    wanted = sorted({cost for cost in costs if cost}, key=lambda cost: (cost.denominator, cost))
    if common_unit(wanted) >= least:
        return common_unit(wanted)
    unit = Fraction(0)
    for cost in wanted:
        if common_unit([unit, cost]) >= least:
            unit = common_unit([unit, cost])
    return unit / (unit // least) if unit else least

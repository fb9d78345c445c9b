"""Kernels for two smooth stand-ins for the spread of loads, which guide simulated annealing.

The spread itself, the highest load less the lowest, is blind to every move of the other nurses. So
a search uses one of these in its place:

1. A window. Each load pays for its distance outside a target range.
2. A soft spread. The maximum and the minimum become log-sum-exp functions, on which every load
   near either end has some bearing.
"""

import math
from typing import NamedTuple

from edsched.core.solving.kernels import Floats, Ints, inner
from edsched.rostering.engine.annealing import params
from edsched.rostering.engine.annealing.moves import Pair
from edsched.rostering.engine.annealing.rows import Rows

_LARGEST_EXPONENT = 200.0  # so that sums of exponentials stay finite
_TINY = 1e-9  # keeps a logarithm finite


class Target(NamedTuple):
    """What loads are drawn to. With no window and a ``weight`` of 0, they do not count."""

    has_window: bool
    low: int  # the window's lower end, or else the load round which exponentials are taken
    high: int
    scale: float  # the distance between loads that counts as 1
    weight: float  # of the soft spread


class Loads(NamedTuple):
    """Each array is by nurse."""

    values: Ints
    upper: Floats  # the load's term in the soft maximum, or 0 if it is not compared
    lower: Floats  # and in the soft minimum


@inner
def window_penalty(load: int, target: Target) -> float:
    """Return the cost of a load outside the window. It is convex, so the worst come in first."""
    distance = max(0, target.low - load, load - target.high) / target.scale
    return distance * (1 + distance / params.WINDOW_CURVATURE)


@inner
def exponential(load: int, target: Target) -> float:
    """Return a load's term in the soft maximum. Its inverse is the term in the soft minimum."""
    exponent = (load - target.low) / target.scale
    return math.exp(min(_LARGEST_EXPONENT, max(-_LARGEST_EXPONENT, exponent)))


@inner
def added_cost(rows: Rows, loads: Loads, target: Target, nurses: Pair, new: Pair) -> float:
    """Return how much worse the stand-in gets if two nurses have these new loads."""
    penalty = more_upper = more_lower = 0.0
    for nurse, load in ((nurses[0], new[0]), (nurses[1], new[1])):
        old = loads.values[nurse]
        if not rows.is_compared[nurse] or load == old:
            continue
        if target.has_window:
            penalty += window_penalty(load, target) - window_penalty(old, target)
        elif target.weight > 0:
            term = exponential(load, target)
            more_upper += term - loads.upper[nurse]
            more_lower += 1 / term - loads.lower[nurse]
    if more_upper == 0 and more_lower == 0:
        return penalty
    upper = lower = 0.0
    for nurse in range(len(loads.values)):
        upper += loads.upper[nurse]
        lower += loads.lower[nurse]
    ratio = max(_TINY, 1 + more_upper / upper) * max(_TINY, 1 + more_lower / lower)
    return target.weight * target.scale * math.log(ratio)


@inner
def set_load(rows: Rows, loads: Loads, target: Target, nurse: int, load: int) -> None:
    """Store a nurse's load, with its terms in the soft spread."""
    loads.values[nurse] = load
    if target.weight > 0 and rows.is_compared[nurse]:
        loads.upper[nurse] = exponential(load, target)
        loads.lower[nurse] = 1 / loads.upper[nurse]

"""Spreading breaks out, so that the floor is covered when no task says where they must be."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from edsched.core.solving.kernels import Floats, Ints


class Movable(NamedTuple):
    """A break, where it may begin, the spans of its person's tasks, and that of their shift."""

    start: int
    length: int
    allowed: Iterable[int]
    tasks: Sequence[tuple[int, int]]
    shift: tuple[float, float]


def staggered(breaks: Sequence[Movable], on_duty: Ints) -> list[int]:
    """Move each break to the best time at which its person has no task.

    ``on_duty`` counts the staff at each time. One person's breaks have windows that do not meet.
    """
    on_the_floor = on_duty.copy()
    for one in breaks:
        on_the_floor[one.start : one.start + one.length] -= 1
    starts = []
    for one in breaks:
        on_the_floor[one.start : one.start + one.length] += 1
        start = _best_start(one, thinness=1 / np.maximum(on_the_floor, 1) ** 2)
        on_the_floor[start : start + one.length] -= 1
        starts.append(start)
    return starts


def _best_start(one: Movable, thinness: Floats) -> int:
    """In the middle half of the shift, or as near as may be. Then with the most people left on the
    floor, and then nearest to the middle of its own window."""
    allowed, (since, until) = list(one.allowed), one.shift

    def faults(start: int) -> tuple[float, ...]:
        off_centre = abs(start + one.length / 2 - (since + until) / 2)
        return (
            max(off_centre, (until - since) / 4),
            round(thinness[start : start + one.length].sum(), 9),
            abs(start - (allowed[0] + allowed[-1]) / 2),
        )

    free = (t for t in allowed if all(t + one.length <= a or b <= t for a, b in one.tasks))
    return min(free, key=faults, default=one.start)

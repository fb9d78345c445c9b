"""The methods' sample of lengths, by Latin hypercube sampling (McKay, Beckman and Conover 1979).

Each operation takes evenly spaced quantiles of its lognormal distribution, in a random order of its
own. They are then scaled to have its exact mean. The checker draws other lengths, with other code.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from edsched.theatre.engine.arrays import Arrays


def lengths(data: Arrays, count: int, seed: int) -> dict[str, NDArray[np.float64]]:
    """Draw minutes by operation and scenario. One that has ended by ``now`` took its minutes, and
    one that is under way takes at least as long as it has so far."""
    random = np.random.default_rng([seed, count])
    found = {}
    for operation in data.day.operations:
        mean = operation.mean_minutes
        sigma = math.sqrt(math.log1p((data.day.deviation(operation) / mean) ** 2))
        raw = np.exp(sigma * ndtri((random.permutation(count) + 0.5) / count))
        minutes = raw * mean / raw.mean()
        kept = data.kept.get(operation.name)
        if kept and kept.end <= data.now:
            minutes[:] = operation.typed[0]
        elif kept:
            minutes = minutes.clip(min=data.now - kept.start)
        found[operation.name] = minutes
    return found

"""Lengths for the methods. The checker draws its own."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from edsched.theatre.engine.arrays import Arrays


def lengths(data: Arrays, count: int, seed: int) -> dict[str, NDArray[np.float64]]:
    """By operation and scenario: a Latin hypercube, with each operation's mean made exact.
    One that has ended by ``now`` took its minutes, and one that goes on takes at least so long."""
    random, found = np.random.default_rng([seed, count]), {}
    for operation in data.day.operations:
        mean = operation.mean_minutes
        sigma = math.sqrt(math.log1p((data.day.deviation(operation) / mean) ** 2))
        raw = np.exp(sigma * ndtri((random.permutation(count) + 0.5) / count))
        own = found[operation.name] = raw * mean / raw.mean()
        if kept := data.kept.get(operation.name):
            own[:] = operation.typed[0] if kept.end <= data.now else own.clip(data.now - kept.start)
    return found

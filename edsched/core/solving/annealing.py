"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983): the loop that all five searches share.

A search goes in rounds. Each round heats a plan and cools it again, in a series of short calls of
the problem's compiled kernel. Between two calls the search reports its best plan and reads the
clock. A problem supplies the cooling schedule of a round, and the call of its kernel.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edsched.core.solving.run import Run


class Step(NamedTuple):
    """One call of a kernel: so many moves at one temperature."""

    temperature: float
    moves: int


def geometric_cooling(hot: float, cold: float, moves: int, steps: int) -> Iterator[Step]:
    """About so many ``moves`` in all, with the temperature falling by one factor at each step."""
    for temperature in np.geomspace(hot, cold, steps).tolist():
        yield Step(temperature, moves // steps + 1)


class Annealer(ABC):
    """One thread's search. Several may share a run, each with its own random ``stream``."""

    def __init__(self, run: Run, stream: int = 0) -> None:
        self.run = run
        self.random = np.random.default_rng([run.seed, stream])
        self.passes = 0.0  # over the whole plan. A round on a part of it adds a fraction.
        self.deadline = math.inf  # of the present call of `rounds`, in the run's seconds

    @abstractmethod
    def one_round(self) -> Iterator[Step]:
        """Choose the plan to start from, yield the cooling schedule, and then add to ``passes``."""

    @abstractmethod
    def anneal(self, temperature: float, moves: int) -> None:
        """Call the kernel, and offer the run any better plan."""

    def rounds(self, passes: float = math.inf, deadline: float = math.inf) -> None:
        """Anneal until the run is over, or for so many passes in all, or until the deadline."""
        self.deadline = min(deadline, self.run.time_limit)
        while self.passes < passes and not self._must_stop():
            for step in self.one_round():
                if self._must_stop():
                    return
                self.anneal(step.temperature, self.run.take_moves(step.moves))

    def _must_stop(self) -> bool:
        return self.run.over or self.run.elapsed >= self.deadline

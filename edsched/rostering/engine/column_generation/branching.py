"""Branch and price, for a proof where the relaxation falls just short.

A node demands some cells and bans others. The cheapest node goes first, so the bound rises as the
tree grows. Only `Blend.bound` closes a node: the blend's own cost is an estimate, and guides.
"""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edsched.core.solving.run import Run
from edsched.rostering.engine.cells import Roster
from edsched.rostering.engine.column_generation.relaxation import Blend, State

_TRIED, _ROUNDS_A_TRY = 6, 4  # cells, for each one that is branched on
_LOOKS, _ROUNDS_A_LOOK = 40, 3  # at a node's cost, while it still moves
_SETTLED = 0.03  # grains
_WHOLE = 0.01  # how far from 0 or 1 a share may be, and count as that
_MOST_BYTES = 200_000_000  # in open nodes


class Node(NamedTuple):
    estimate: int  # in grains, so that among equals the latest goes first
    age: int
    bound: float
    state: State


class Tree:
    def __init__(self, blend: Blend, run: Run, root: State, offer: Callable[[Roster], None]):
        self.blend, self.run, self.offer = blend, run, offer
        self.nodes, self.ages = [Node(0, 0, -math.inf, root)], itertools.count(-1, -1)
        self.most_nodes = _MOST_BYTES // sum(array.nbytes for array in root)
        self.closed = math.inf  # the least bound of the leaves
        self.gains = np.full(blend.allowed.shape, 0.5 * blend.grain)  # for each share moved

    @property
    def is_open(self) -> bool:
        return 0 < len(self.nodes) < self.most_nodes

    @property
    def cutoff(self) -> float:
        """A node whose bound is above it has no better roster, since costs are whole steps."""
        best = self.run.objective / self.blend.data.point
        return (
            best - 1 + 0.01 + 2e-6 * max(best, 1 / self.blend.data.point)
            if best < math.inf
            else best
        )

    def branch(self) -> None:
        """Solve the cheapest node, and close it or split it."""
        node = self.nodes[0]
        bound, children = node.bound, []
        if bound <= self.cutoff:
            self.blend.restore(node.state)
            if (bound := max(bound, self._solve())) <= self.cutoff:
                children = self._split()
        heapq.heappop(self.nodes)
        for cost, state in children:
            estimate = math.ceil(cost / self.blend.grain - 0.1)
            heapq.heappush(self.nodes, Node(estimate, next(self.ages), bound, state))
        if not children:
            self.closed = min(self.closed, bound)
        least = min([self.closed, *(node.bound for node in self.nodes)])
        self.run.raise_bound(least * self.blend.data.point)

    def _solve(self) -> float:
        """Improve the blend until its cost settles, or until its bound closes the node."""
        blend, last, bound = self.blend, math.inf, -math.inf
        for _ in range(_LOOKS):
            cost = self._cost_after(_ROUNDS_A_LOOK)
            is_settled, last = abs(last - cost) < _SETTLED * blend.grain, cost
            if cost > self.cutoff or is_settled:
                bound = max(bound, blend.bound())
            if bound > self.cutoff or (
                is_settled and cost <= self.cutoff and self._may_stop_at(bound)
            ):
                break
        return bound

    def _may_stop_at(self, bound: float) -> bool:
        """A whole roster cannot be split. It is offered, and its bound must then close the node."""
        if self.blend.shares(self.blend.everyone).max(axis=2).min() < 1 - _WHOLE:
            return True
        self.offer(self.blend.heaviest())
        return bound > self.cutoff

    def _cost_after(self, rounds: int) -> float:
        for _ in range(rounds):
            self.blend.improve(self.blend.everyone)
        return self.blend.cost()

    def _split(self) -> list[tuple[float, State]]:
        """Strong branching: try a few cells both ways, and take the one that costs most in both."""
        blend, cost, state = self.blend, self.blend.cost(), self.blend.saved()
        shares = blend.shares(blend.everyone)
        doubt = np.minimum(shares, 1 - shares)
        promise = doubt * self.gains * (1 + 0.2 * blend.random.random(doubt.shape))
        cells = np.argwhere(doubt > _WHOLE)[np.argsort(-promise[doubt > _WHOLE])[:_TRIED]]
        most, best, enough = 0.0, [], max(0, self.cutoff - cost) + 0.5 * blend.grain
        for nurse, day, value in cells.tolist():
            children = []
            for is_wanted in (False, True):
                blend.restore(state)
                blend.fix(nurse, day, value, is_wanted)
                children.append((self._cost_after(_ROUNDS_A_TRY), blend.saved()))
            rises = np.clip([new - cost for new, _ in children], 0.01 * blend.grain, enough)
            gain, cell = math.sqrt(rises.prod()), (nurse, day, value)
            self.gains[cell] = (self.gains[cell] + gain / doubt[cell]) / 2
            if gain > most:
                most, best = gain, children
            if rises.min() == enough:
                break
        return best

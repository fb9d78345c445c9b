"""Branch and price (Barnhart, Johnson, Nemhauser, Savelsbergh and Vance 1998).

It proves the optimum where the relaxation's bound falls just short. Each step does this:

1. Take the open node with the lowest estimated cost, and solve its relaxation.
2. Close the node if its Lagrangian bound leaves no room for a better roster.
3. Otherwise choose a fractional cell by strong branching. One child bans that duty for that nurse
   on that day, and the other demands it.

Only `Relaxation.bound` closes a node. `Relaxation.cost` is an estimate, which guides the search.
"""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edsched.core.solving.run import Run
from edsched.rostering.engine.cells import Roster
from edsched.rostering.engine.column_generation import params
from edsched.rostering.engine.column_generation.relaxation import Relaxation, State

# Margins for rounding, so that `Run.raise_bound` rounds a closed node's bound up to the best cost.
_MARGIN, _RELATIVE_MARGIN = 0.01, 2e-6


class Node(NamedTuple):
    """Nodes are ordered by their first two fields."""

    estimate: int  # of its cost, in whole cost units, so that ties are common
    order: int  # it falls from node to node, so that the latest wins a tie
    bound: float
    state: State


class Child(NamedTuple):
    cost: float
    state: State


class Tree:
    """The search tree. Any whole roster that it meets goes to ``offer``."""

    def __init__(
        self, lp: Relaxation, run: Run, root: State, offer: Callable[[Roster], None]
    ) -> None:
        self.lp = lp
        self.run = run
        self.offer = offer
        self.nodes = [Node(0, 0, -math.inf, root)]  # a heap of those that are open
        self.order = itertools.count(-1, -1)
        self.most_nodes = params.MOST_TREE_BYTES // sum(array.nbytes for array in root)
        self.least_closed_bound = math.inf
        # By nurse, day and duty: how far branching there has raised the cost, for each share.
        self.pseudocosts = np.full(
            lp.shares(lp.everyone).shape, params.FIRST_PSEUDOCOST * lp.cost_unit
        )

    @property
    def is_open(self) -> bool:
        """Whether there is a node to solve, and memory for its children."""
        return 0 < len(self.nodes) < self.most_nodes

    @property
    def cutoff(self) -> float:
        """A node whose bound is above this has no better roster, since costs are whole steps."""
        if self.run.objective == math.inf:
            return math.inf
        best = self.run.objective / self.lp.data.point
        return best - 1 + _MARGIN + _RELATIVE_MARGIN * max(best, 1 / self.lp.data.point)

    def branch(self) -> None:
        """Solve the cheapest node, close it or split it, and report the tree's bound."""
        node = self.nodes[0]  # it stays in the heap meanwhile, as the work may be stopped
        bound = node.bound
        if bound <= self.cutoff:
            self.lp.restore(node.state)
            bound = max(bound, self._solve())
        children = self._split() if bound <= self.cutoff else []
        heapq.heappop(self.nodes)
        for cost, state in children:
            estimate = math.ceil(cost / self.lp.cost_unit - params.LP_TOLERANCE)
            heapq.heappush(self.nodes, Node(estimate, next(self.order), bound, state))
        if not children:
            self.least_closed_bound = min(self.least_closed_bound, bound)
        least = min([self.least_closed_bound, *(node.bound for node in self.nodes)])
        self.run.raise_bound(least * self.lp.data.point)

    def _solve(self) -> float:
        """Generate columns until the node can be closed or split, and return its bound."""
        last_cost = math.inf
        bound = -math.inf
        for _ in range(params.MOST_LOOKS_AT_A_NODE):
            cost = self._cost_after(params.ROUNDS_A_LOOK)
            is_settled = abs(last_cost - cost) < params.NODE_TOLERANCE * self.lp.cost_unit
            last_cost = cost
            if is_settled or cost > self.cutoff:
                bound = max(bound, self.lp.bound())
            if is_settled and max(cost, bound) <= self.cutoff:
                if self._is_fractional():
                    break
                self.offer(self.lp.rounded())  # it cannot be split, so its bound must close it
            if bound > self.cutoff:
                break
        return bound

    def _is_fractional(self) -> bool:
        largest_shares = self.lp.shares(self.lp.everyone).max(axis=2)
        return bool(largest_shares.min() < 1 - params.WHOLE_TOLERANCE)

    def _cost_after(self, rounds: int) -> float:
        for _ in range(rounds):
            self.lp.one_round(self.lp.everyone)
        return self.lp.cost()

    def _split(self) -> list[Child]:
        """Try a few cells both ways, and return the children whose costs rise most together."""
        lp = self.lp
        cost = lp.cost()
        state = lp.saved()
        shares = lp.shares(lp.everyone)
        fractions = np.minimum(shares, 1 - shares)
        noise = 1 + params.BRANCHING_NOISE * lp.random.random(fractions.shape)
        expected = fractions * self.pseudocosts * noise
        is_fractional = fractions > params.WHOLE_TOLERANCE
        cells = np.argwhere(is_fractional)[np.argsort(-expected[is_fractional])]

        least_rise = params.LEAST_RISE * lp.cost_unit
        closing_rise = max(0, self.cutoff - cost) + params.RISE_PAST_CUTOFF * lp.cost_unit
        best: list[Child] = []
        best_score = 0.0
        for nurse, day, duty in cells[: params.BRANCHING_CANDIDATES].tolist():
            children = self._children(state, nurse, day, duty)
            rises = np.clip([child.cost - cost for child in children], least_rise, closing_rise)
            score = math.sqrt(rises.prod())
            cell = (nurse, day, duty)
            self.pseudocosts[cell] = (self.pseudocosts[cell] + score / fractions[cell]) / 2
            if score > best_score:
                best, best_score = children, score
            if rises.min() == closing_rise:
                break
        return best

    def _children(self, parent: State, nurse: int, day: int, duty: int) -> list[Child]:
        """Estimate the cost with a duty banned, and with it demanded."""
        children = []
        for is_wanted in (False, True):
            self.lp.restore(parent)
            self.lp.fix(nurse, day, duty, is_wanted)
            cost = self._cost_after(params.ROUNDS_A_CANDIDATE)
            children.append(Child(cost, self.lp.saved()))
        return children

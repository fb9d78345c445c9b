"""Sums as linear constraints, in the same way for CP-SAT and for Pyomo.

1. A sum with two limits is split into two, each with only an upper limit.
2. A limit that must hold becomes a constraint.
3. A limit with a price gets a variable for its excess, and the objective pays for that.
"""

from collections import Counter
from functools import cache, lru_cache
from typing import Any

from ortools.sat.python import cp_model

from edsched.core.solving import cpsat
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.forms import PLENTY, Sum, Term, Weights


class Linear:
    """A kind of model supplies the first three methods. ``costs`` gathers what is to be paid."""

    def __init__(self, data: Arrays) -> None:
        self.data = data
        self.costs: list[Any] = []  # in steps
        self.cell, self.either = cache(self._cell), cache(self._either)

    def _cell(self, nurse: int, day: int, weights: Weights) -> Any:
        """The weight of the value that a nurse has on a day."""
        raise NotImplementedError

    def amount(self, most: int) -> Any:
        """A new variable, from 0 to ``most``."""
        raise NotImplementedError

    def post(self, one: Sum, relation: Any) -> None:
        """Add a constraint that comes from this sum."""
        raise NotImplementedError

    def _either(self, nurse: int, term: Term) -> Any:
        """A term over two days, whose weights are 0 and 1, or 0 and −1."""
        if term.weights.low < 0:
            return -self.either(nurse, term.negated())
        first, second = (self.cell(nurse, term.day + later, term.weights) for later in (0, 1))
        worked, about = self.amount(1), Sum("", "", kind="weekend_is_worked")
        for relation in (worked >= first, worked >= second, worked <= first + second):
            self.post(about, relation)
        return worked

    def totals(self, one: Sum) -> list[Any]:
        """For each of its nurses, or the one over all."""
        each = [
            sum(
                self.either(n, t) if t.days > 1 else self.cell(n, t.day, t.weights)
                for t in one.terms
            )
            for n in one.nurses
        ]
        return [sum(s * x for s, x in zip(one.signs, each, strict=True))] if one.signs else each

    def add(self, one: Sum, only_prices: bool = False) -> None:
        """Require what must hold, and charge for the rest."""
        for side in one.sides():
            low, high = side.reach()
            if high <= side.most or side.over == 0 or (only_prices and side.over is None):
                continue
            for total in self.totals(side):
                if side.over is None:
                    self.post(one, total <= side.most)
                elif low >= side.most:
                    self.costs.append(self.data.steps(side.over) * (total - side.most))
                else:
                    excess = self.amount(high - side.most)
                    self.post(one, total - excess <= side.most)
                    self.costs.append(self.data.steps(side.over) * excess)


class CpSums(Linear):
    """A CP-SAT model with a literal for each value of each cell that its sums speak of."""

    def __init__(self, data: Arrays) -> None:
        super().__init__(data)
        self.model = cpsat.Model()
        self.literals = cache(self._literals)
        self.unfilled: list[Any] = []
        self.unled: list[Any] = []  # shifts that lack someone whom a rule asks for

    def _literals(self, nurse: int, day: int) -> list[cp_model.IntVar]:
        literals = [self.model.new_bool_var("") for _ in range(self.data.values)]
        self.model.add_exactly_one(literals)
        return literals

    def _cell(self, nurse: int, day: int, weights: Weights) -> Any:
        """Exactly one literal is true, so those with the commonest weight can be left out."""
        usual, others = _apart_from_usual(weights)
        literals = self.literals(nurse, day)
        return sum((weight * literals[value] for value, weight in others), usual)

    def amount(self, most: int) -> Any:
        return self.model.new_int_var(0, most, "")

    def post(self, one: Sum, relation: Any) -> None:
        self.model.add(relation)

    def add_partially(self, one: Sum) -> None:
        """Like `add`, but a shift may lack the people that it must have."""
        gaps = self.unfilled if one.kind == "demand" else self.unled
        if one.wants_people and one.under is None and one.least > 0:
            gaps.append(self.amount(one.least))
            self.model.add(self.totals(one)[0] + gaps[-1] >= one.least)
            one = one._replace(least=-PLENTY)
        elif one.wants_people and one.over is None and one.least < 0 and one.kind != "demand":
            gaps.append(self.amount(1))
            self.model.add(self.totals(one)[0] - gaps[-1] <= one.most)
            return
        self.add(one)

    def least_unmet(self) -> list[Any]:
        """Goals, in turn. A rule on who works a shift gives way only where nothing else will do."""
        if self.unled:
            return [sum(self.unled), sum(self.unfilled)]
        return [sum(self.unfilled)]


@lru_cache(maxsize=10_000)
def _apart_from_usual(weights: Weights) -> tuple[int, list[tuple[int, int]]]:
    each = weights.of.tolist()
    usual = Counter([0, *each]).most_common(1)[0][0]
    return usual, [(value, w - usual) for value, w in enumerate(each) if w != usual]

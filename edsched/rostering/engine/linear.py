"""The bounded sums of ``forms.py`` as linear constraints, in the same way for CP-SAT and Pyomo.

1. A sum with two limits is split into two sums, each with only an upper limit.
2. A limit that must hold becomes the constraint total ≤ limit.
3. A limit with a price gets a slack variable: total − excess ≤ limit. The objective pays for it.

`Linear` takes these steps. `CpSums` supplies CP-SAT's variables, and ``for_pyomo.py`` has Pyomo's.
"""

from collections import Counter
from functools import cache, lru_cache
from typing import Any

from ortools.sat.python import cp_model

from edsched.core.solving import cpsat
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.forms import PLENTY, Sum, Term, Weights


class Linear:
    """Adds sums to a model. A subclass supplies `_cell`, `variable` and `post` for its solver.

    ``costs`` gathers the objective's terms, in whole steps of cost.
    """

    def __init__(self, data: Arrays) -> None:
        self.data = data
        self.costs: list[Any] = []
        self.cell = cache(self._cell)  # many sums share a cell or a weekend
        self.weekend = cache(self._weekend)

    def _cell(self, nurse: int, day: int, weights: Weights) -> Any:
        """Return an expression for the weight of what a nurse works on a day."""
        raise NotImplementedError

    def variable(self, most: int) -> Any:
        """Make a new variable, from 0 to ``most``."""
        raise NotImplementedError

    def post(self, one: Sum, relation: Any) -> None:
        """Add a constraint that comes from this sum."""
        raise NotImplementedError

    def _weekend(self, nurse: int, term: Term) -> Any:
        """Return a variable that is 1 if either of a term's two days counts, or its negative."""
        if term.weights.low < 0:
            return -self.weekend(nurse, term.negated())
        saturday = self.cell(nurse, term.day, term.weights)
        sunday = self.cell(nurse, term.day + 1, term.weights)
        worked = self.variable(1)
        for relation in (worked >= saturday, worked >= sunday, worked <= saturday + sunday):
            self.post(Sum("", "", kind="weekend_is_worked"), relation)
        return worked

    def _term(self, nurse: int, term: Term) -> Any:
        return (
            self.weekend(nurse, term) if term.days > 1 else self.cell(nurse, term.day, term.weights)
        )

    def totals(self, one: Sum) -> list[Any]:
        """Return an expression for each nurse's total, or the single one if the sum has signs."""
        totals = [sum(self._term(nurse, term) for term in one.terms) for nurse in one.nurses]
        if one.signs:
            return [sum(sign * total for sign, total in zip(one.signs, totals, strict=True))]
        return totals

    def add(self, one: Sum, only_prices: bool = False) -> None:
        """Require the limits that must hold, unless ``only_prices``, and charge for the others."""
        for side in one.sides():
            low, high = side.reach()
            if high <= side.most or side.over == 0 or (only_prices and side.over is None):
                continue
            for total in self.totals(side):
                if side.over is None:
                    self.post(one, total <= side.most)
                elif low >= side.most:  # the excess is never negative, so it needs no variable
                    self.costs.append(self.data.steps(side.over) * (total - side.most))
                else:
                    excess = self.variable(high - side.most)
                    self.post(one, total - excess <= side.most)
                    self.costs.append(self.data.steps(side.over) * excess)


class CpSums(Linear):
    """A CP-SAT model with a Boolean variable, or literal, for each value of each cell in a sum."""

    def __init__(self, data: Arrays) -> None:
        super().__init__(data)
        self.model = cpsat.Model()
        self.literals = cache(self._literals)
        self.unfilled: list[Any] = []  # in a partial roster, the nurses that each shift lacks
        self.unmet_rules: list[Any] = []  # and those whom a rule asks for, such as a senior

    def _literals(self, nurse: int, day: int) -> list[cp_model.IntVar]:
        literals = [self.model.new_bool_var("") for _ in range(self.data.values)]
        self.model.add_exactly_one(literals)
        return literals

    def _cell(self, nurse: int, day: int, weights: Weights) -> Any:
        """Exactly one literal is true, so those with the commonest weight can be left out."""
        usual, others = _apart_from_usual(weights)
        literals = self.literals(nurse, day)
        return sum((weight * literals[value] for value, weight in others), usual)

    def variable(self, most: int) -> Any:
        return self.model.new_int_var(0, most, "")

    def post(self, one: Sum, relation: Any) -> None:
        self.model.add(relation)

    def add_partially(self, one: Sum) -> None:
        """Add a sum as `add` does, but let a shift lack the nurses that it must have."""
        gaps = self.unfilled if one.kind == "demand" else self.unmet_rules
        if one.needs_staff and one.under is None and one.least > 0:  # too few are on the shift
            gaps.append(self.variable(one.least))
            self.model.add(self.totals(one)[0] + gaps[-1] >= one.least)
            self.add(one._replace(least=-PLENTY))
        elif one.needs_staff and one.over is None and one.least < 0 and one.kind != "demand":
            gaps.append(self.variable(1))  # a nurse works without a partner
            self.model.add(self.totals(one)[0] - gaps[-1] <= one.most)
        else:
            self.add(one)

    def least_unmet(self) -> list[Any]:
        """Return what a partial roster minimizes, in order. Rules come before unfilled shifts."""
        if self.unmet_rules:
            return [sum(self.unmet_rules), sum(self.unfilled)]
        return [sum(self.unfilled)]


@lru_cache(maxsize=10_000)
def _apart_from_usual(weights: Weights) -> tuple[int, list[tuple[int, int]]]:
    """Return the commonest weight, and each value that differs from it, with the difference."""
    each = weights.of.tolist()
    usual = Counter([0, *each]).most_common(1)[0][0]
    return usual, [(value, weight - usual) for value, weight in enumerate(each) if weight != usual]

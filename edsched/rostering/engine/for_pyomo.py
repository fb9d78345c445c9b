"""A ward's further rules and costs, added to a Pyomo model that has the paper's equations.

1. Each bounded sum that those equations do not impose becomes linear constraints, by ``linear.py``.
2. The constraints go into a ConstraintList with the rule's name, so that a user can deactivate it.
3. If anything but fairness has a cost, the objective is replaced with the sum of all costs.

The paper's own wards have no such rule or cost, so their models stay as published.
"""

from collections.abc import Container
from typing import Any

import pyomo.environ as pyo

from edsched.papers.rostering import Model
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.forms import Sum, Weights
from edsched.rostering.engine.linear import Linear


def add(model: Model, data: Arrays, also: Container[str] = ()) -> None:
    """Add the rules and costs. ``also`` names those of the paper's rules that the model lacks."""
    sums = _PyomoSums(model, data)
    for one in data.sums:
        sums.add(one, only_prices=one.is_papers and one.kind not in also)
    if not data.is_plain:
        spread = float(data.ward.fairness_weight) * (model.highest - model.lowest)
        model.objective.set_value(spread + data.point * sum(sums.costs))


class _PyomoSums(Linear):
    """Writes sums in the model's variables: ``works`` for each shift, ``in_skill`` for each
    skill on it, and ``shares`` for each way in which an on-call shift can share a date."""

    def __init__(self, model: Model, data: Arrays) -> None:
        super().__init__(data)
        self.model = model

    def _cell(self, nurse: int, day: int, weights: Weights) -> Any:
        """Start from the weight of a day off, and add what each shift adds to that."""
        data = self.data
        name, date = data.ward.nurses[nurse].name, data.ward.dates[day]
        total = int(weights.of[0])
        added = weights.of - total
        # Two shifts on one date may weigh more or less than their parts, as when a day counts once.
        correction = added - data.has @ added[: data.shifts.stop]
        for value, shift in enumerate(data.names[: len(data.ward.duties)]):
            if value in data.shifts and added[value]:
                total += int(added[value]) * self.model.works[name, date, shift]
            elif correction[value]:
                total += int(correction[value]) * self.model.shares[name, date, shift]
        for post in data.posts[data.shifts.stop :]:
            value = data.value_of[frozenset([post])]
            if for_the_skill := int(added[value] - added[data.duty_of[value]]):
                total += for_the_skill * self.model.in_skill[name, date, post.shift, post.skill]
        return total

    def variable(self, most: int) -> Any:
        if not hasattr(self.model, "amounts"):
            self.model.amounts = pyo.VarList(domain=pyo.NonNegativeReals)
        variable = self.model.amounts.add()
        variable.setub(most)
        return variable

    def post(self, one: Sum, relation: Any) -> None:
        name = "after_history" if one.outside and min(one.outside) < 0 else one.kind
        if not hasattr(self.model, name):
            self.model.add_component(name, pyo.ConstraintList())
        if isinstance(relation, bool):  # Pyomo refuses a constraint with no variable in it
            zero = self.variable(0)
            relation = zero >= 0 if relation else zero <= -1
        getattr(self.model, name).add(relation)

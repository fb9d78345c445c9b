"""What both Pyomo models have beyond the paper's equations. The paper's own wards get nothing."""

from collections.abc import Container
from typing import Any

import pyomo.environ as pyo

from edsched.papers.rostering import Model
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.forms import Sum, Weights
from edsched.rostering.engine.linear import Linear


def add(model: Model, data: Arrays, also: Container[str] = ()) -> None:
    """Each kind of sum becomes a ConstraintList. ``also`` has those of the paper's to add too."""
    sums = _PyomoSums(model, data)
    for one in data.sums:
        sums.add(one, only_prices=one.is_papers and one.kind not in also)
    if not data.is_plain:
        spread = float(data.ward.fairness_weight) * (model.highest - model.lowest)
        model.objective.set_value(spread + data.point * sum(sums.costs))


class _PyomoSums(Linear):
    """The model has ``works`` for each shift, and ``shares`` for each way to share a date."""

    def __init__(self, model: Model, data: Arrays) -> None:
        super().__init__(data)
        self.model = model

    def _cell(self, nurse: int, day: int, weights: Weights) -> Any:
        data, above_off = self.data, weights.of - weights.of[0]
        key = data.ward.nurses[nurse].name, data.ward.dates[day]
        beyond_parts = above_off - data.has @ above_off[: data.shifts.stop]
        total = int(weights.of[0])
        for value, name in enumerate(data.names):
            if value in data.shifts and above_off[value]:
                total += int(above_off[value]) * self.model.works[*key, name]
            elif beyond_parts[value]:
                total += int(beyond_parts[value]) * self.model.shares[*key, name]
        return total

    def amount(self, most: int) -> Any:
        if not hasattr(self.model, "amounts"):
            self.model.amounts = pyo.VarList(domain=pyo.NonNegativeReals)
        variable = self.model.amounts.add()
        variable.setub(most)
        return variable

    def post(self, one: Sum, relation: Any) -> None:
        name = "after_history" if one.edge and min(one.edge) < 0 else one.kind
        if not hasattr(self.model, name):
            self.model.add_component(name, pyo.ConstraintList())
        if isinstance(relation, bool):  # with no variable in it
            relation = self.amount(0) >= 0 if relation else self.amount(0) <= -1
        getattr(self.model, name).add(relation)

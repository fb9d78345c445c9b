"""A plain Pyomo model, of a size that fits in memory."""

from typing import Any

import pyomo.environ as pyo

from edsched.core import limits

Model = Any  # Pyomo models gain their attributes at run time


def new_model(name: str, size: int = 0) -> Model:
    limits.require_model_size(name, size)
    return pyo.ConcreteModel(name)

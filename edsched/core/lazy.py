"""Pyomo takes a second to import, which the methods that do not use it are spared."""

from importlib import import_module
from typing import Any

from edsched.core import limits


def pyomo_module(problem: str, name: str) -> Any:
    """A problem's ``published`` or ``milp``. Ask for it first outside `Run.abortable`, where a time
    limit cannot leave the import half done."""
    return import_module(f"edsched.{problem}.{name}")


def build(problem: str, name: str, data: Any) -> Any:
    """One of a problem's Pyomo models, unless its own estimate of its size is too large."""
    module = pyomo_module(problem, name)
    limits.model_size(name, module.size(data))
    return module.build(data)

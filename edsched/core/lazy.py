"""Pyomo takes a second to import, which the methods that do not use it are spared."""

from importlib import import_module
from typing import Any


def pyomo_module(problem: str, name: str) -> Any:
    """A problem's ``published`` or ``milp``. Ask for it first outside `Run.abortable`, where a time
    limit cannot leave the import half done."""
    return import_module(f"edsched.{problem}.{name}")

"""The MILP solvers, each behind the same two functions: ``check_options`` and ``solve``.

They run in a child process, `worker`, which imports little so that it starts quickly.
"""

from importlib import import_module
from types import ModuleType

SOLVERS = ("highs", "scip", "cp-sat", "gurobi")


def adapter(solver: str) -> ModuleType:
    """The module that speaks to one of the `SOLVERS`."""
    return import_module(f"{__name__}.{solver.replace('-', '_')}")

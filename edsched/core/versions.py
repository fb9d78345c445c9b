"""The versions that are stored beside a result."""

import platform
from importlib import metadata

_PACKAGES = ("edsched", "pyomo", "highspy", "gurobipy", "ortools", "numba", "numpy", "pandas")


def versions() -> dict[str, str]:
    """Python's version, and those of the installed packages that a result depends on."""
    found = {"python": platform.python_version()}
    for name in _PACKAGES:
        for distribution in metadata.distributions(name=name):
            found.setdefault(name, distribution.version)
    return found

"""Hospital scheduling: the papers' models, better methods, and a checker for every schedule.

Import a problem with ``from edsched import rostering``. Only names listed in an ``__all__`` are
public. Nothing heavy is imported here, so that ``edsched --help`` answers at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from edsched.core.errors import InputError, SolverError
from edsched.problems import problem, save

if TYPE_CHECKING:
    from edsched import bench, dual_resource, papers, pathways, rostering, staffing, theatre
    from edsched.core.result import Result, Verdict

__all__ = [
    "InputError",
    "Result",
    "SolverError",
    "Verdict",
    "bench",
    "dual_resource",
    "papers",
    "pathways",
    "problem",
    "rostering",
    "save",
    "staffing",
    "theatre",
]


def __getattr__(name: str) -> Any:
    if name in ("Result", "Verdict"):
        return getattr(import_module("edsched.core.result"), name)
    if name in __all__:
        return import_module(f"edsched.{name}")
    raise AttributeError(f"module 'edsched' has no attribute {name!r}")

"""A quick question to CP-SAT: would there be a schedule, if a setting were changed?"""

from ortools.sat.python import cp_model

from edsched.core import cpsat
from edsched.core.run import Run

_SECONDS = 2.0


def has_solution(model: cp_model.CpModel, run: Run) -> bool | None:
    """None if the time did not tell."""
    status = cpsat.search(model, run, seconds=_SECONDS, stop_after_first_solution=True)
    return None if status == cp_model.UNKNOWN else status != cp_model.INFEASIBLE

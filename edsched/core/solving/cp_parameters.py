"""CP-SAT's parameters, by name."""

from typing import Any

from ortools.sat.python import cp_model

from edsched.core.errors import InputError, known_option

# In 9.15, local search crashes the process on a cumulative of constants, which presolve removes.
_NO_LOCAL_SEARCH = {"use_feasibility_jump": False, "ignore_subsolvers": ["ls*"]}
# For a good plan in a second or two: a brief presolve, one search with an LP, and one of LNS.
IN_A_MOMENT: dict[str, Any] = {
    "max_presolve_iterations": 1,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "num_workers": 2,
    "subsolvers": ["max_lp"],
}


def apply(solver: cp_model.CpSolver, parameters: dict[str, Any]) -> None:
    if not parameters.get("cp_model_presolve", True):
        parameters = parameters | _NO_LOCAL_SEARCH
    for name, value in parameters.items():
        if isinstance(value, list):
            getattr(solver.parameters, name).extend(value)
        else:
            setattr(solver.parameters, name, value)


def check(options: dict[str, Any]) -> None:
    solver = cp_model.CpSolver()
    for name, value in options.items():
        known_option("CP-SAT", name, dir(solver.parameters))
        try:
            apply(solver, {name: value})
        except (TypeError, AttributeError):
            raise InputError(f"options: CP-SAT does not take {value!r} for {name}.") from None

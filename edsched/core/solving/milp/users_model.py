"""A Pyomo model that has been in the user's hands, and may have any rules and objective."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from edsched.core import provenance
from edsched.core.errors import InputError
from edsched.core.result import Result
from edsched.core.solving import final_check, milp
from edsched.core.solving.final_check import Check, Tabulate
from edsched.core.solving.milp import Model
from edsched.core.solving.milp.matrix import Matrix
from edsched.core.solving.run import Run

_NEARLY_WHOLE = 1e-4


def require_built_for(
    instance: Any, model: Model, decisions: Sequence[str], read: Callable[[Any], Any]
) -> None:
    """Refuse a model of another problem, or of another instance.

    One from a package's ``model`` knows its ``instance``, and one from a paper's file its
    ``tables``.
    """
    has_origin = hasattr(model, "instance") or hasattr(model, "tables")
    is_ours = isinstance(model, pyo.ConcreteModel) and has_origin
    if not is_ours or not all(hasattr(model, name) for name in decisions):
        raise InputError(
            "model: expected a Pyomo model from this problem's model(), or from build() in its "
            f"file in edsched.papers. It must keep {', '.join(decisions)}."
        )
    origin = model.instance if hasattr(model, "instance") else read(model.tables)
    if origin == instance:
        return
    theirs, ours = origin.tables(), instance.tables()
    differing = [
        name for name in sorted({*theirs, *ours}) if _hash(theirs, name) != _hash(ours, name)
    ]
    if differing:
        raise InputError(
            f"model: it was built for another instance, which differs in {', '.join(differing)}. "
            "Build it again from this one."
        )


def _hash(tables: dict[str, pd.DataFrame], name: str) -> str | None:
    return provenance.hash_of_tables({name: tables[name]}) if name in tables else None


def first_fraction(model: Model, decisions: Sequence[str]) -> str | None:
    """A decision that is not a whole number, in words. No schedule can be read from such values."""
    for decision in _members(model, decisions):
        value = pyo.value(decision, exception=False)
        if value is not None and abs(value - round(value)) > _NEARLY_WHOLE:
            return f"{decision.name} is {value:.4g}"
    return None


def require_solved(model: Model, decisions: Sequence[str]) -> None:
    free = [x for x in _members(model, decisions) if not x.is_fixed()]
    if free and all(pyo.value(x, exception=False) is None for x in free):
        raise InputError("model: its variables have no values. Solve it first.")
    if fraction := first_fraction(model, decisions):
        raise InputError(f"model: {fraction}. The solution of a relaxation is not a schedule.")


def _members(model: Model, names: Sequence[str]) -> Iterator[Any]:
    for name in names:
        yield from model.component(name).values()


def warm_start(model: Model, set_decisions: Callable[[], None]) -> bool:
    """Forget an earlier solution, and set the decisions. False if a fixed variable disagrees."""
    variables = list(model.component_data_objects(pyo.Var))
    fixed = [(variable, variable.value) for variable in variables if variable.fixed]
    for variable in variables:
        if not variable.fixed:
            variable.set_value(None)
    try:
        set_decisions()
        return all(variable.value == value for variable, value in fixed)
    finally:
        for variable, value in fixed:
            variable.set_value(value, skip_validation=True)


def solve(
    model: Model,
    run: Run,
    decisions: Sequence[str],
    tabulate: Tabulate,
    check: Check,
    set_start: Callable[[], None] | None = None,
) -> Result:
    """Solve the model as it stands, and report its own value beside what the checker says."""
    matrix = None
    with run:
        start_fits = set_start is None or run.in_time(warm_start, model, set_start)
        matrix = run.in_time(Matrix, model, rescale=True)
        heard = milp.solve_matrix(matrix, run, decode=lambda: model)
        if set_start and (not start_fits or not matrix.start_fits or "infeasible start" in heard):
            run.notes.append("The start breaks a rule of this model, so it is not a solution.")
        if "solved by HiGHS" in heard:
            run.notes.append(f"With no integer variable for {run.solver}, HiGHS solved the LP.")
    if run.infeasible:
        warm_start(model, lambda: None)  # so that no earlier solution is taken for this model's
    why_not = None if run.solution is None else _why_no_schedule(model, decisions, tabulate, check)
    if why_not:
        run.notes.append(f"There is no schedule, because {why_not}.")
    result = final_check.own_result(run, run.outcome, None if why_not else tabulate, check)
    result = replace(result, method=f"model ({model.name})")
    if matrix is None:
        return result
    notes = list(result.notes)
    if result.schedule is not None and (broken := matrix.broken()):
        notes.append(f"{broken} holds only within the solver's tolerance. Make its big M smaller.")
        result = replace(result, status="feasible")
    if result.status == "infeasible" and hasattr(model, "horizon"):
        notes.append(
            f"The model looks {pyo.value(model.horizon):,.0f} minutes ahead. If a schedule needs "
            "more, build it with a longer horizon."
        )
    if matrix.wants_duals and matrix.job.integer.any():
        notes.append("Only a model with no integer variables has duals. Relax them, or fix them.")
    return _in_models_units(replace(result, notes=tuple(notes)), matrix.unit)


def _why_no_schedule(
    model: Model, decisions: Sequence[str], tabulate: Tabulate, check: Check
) -> str | None:
    """A relaxation has a schedule only if its solution happens to be a legal one."""
    if fraction := first_fraction(model, decisions):
        return f"the solution is fractional: {fraction}"
    is_relaxed = all(x.is_continuous() for x in model.component_data_objects(pyo.Var))
    if is_relaxed and not check(tabulate(model)).ok:
        return "this is the solution of a relaxation"
    return None


def _in_models_units(result: Result, unit: float) -> Result:
    """The solver minimized the objective divided by ``unit``."""
    bound, value = (x and unit * x for x in (result.bound, result.model_objective))
    history = result.history * [1, unit, unit]
    return replace(result, history=history, bound=bound, model_objective=value)

"""What an exercise needs in order to mark itself."""

import functools
import linecache
import logging
import math
import traceback
from collections.abc import Callable
from typing import Any

RIGHT, NOT_YET = "Right.", "Not yet."
_NO_SOLUTION = "NoFeasibleSolutionError"  # Pyomo's, named so that Pyomo need not be imported


def exercise(check: Callable[..., None]) -> Callable[..., None]:
    """Turn a function of ``assert`` statements into a check that prints its verdict.

    The check prints "Right." if the function ends. Otherwise it prints "Not yet." with the message
    of the ``assert`` that failed, or with the error that the answer raised, and its line.

    Parameters
    ----------
    check : callable
        It takes the student's answer.

    Returns
    -------
    callable
        The check, with the same arguments.

    Examples
    --------
    >>> from edsched.notebook import exercise
    >>> @exercise
    ... def check_nurses(count):
    ...     assert count >= 3, "That leaves a shift empty."
    >>> check_nurses(2)
    Not yet. That leaves a shift empty.
    >>> check_nurses(3)
    Right.
    """

    @functools.wraps(check)
    def marked(*answer: Any, **named: Any) -> None:
        pyomo_log = logging.getLogger("pyomo")
        level = pyomo_log.level
        pyomo_log.setLevel(logging.CRITICAL)  # it would print the error too, at length
        try:
            check(*answer, **named)
        except AssertionError as failed:
            print(NOT_YET, failed)
        except Exception as error:
            print(NOT_YET, _in_words(error, check))
        else:
            print(RIGHT)
        finally:
            pyomo_log.setLevel(level)

    return marked


def _in_words(error: Exception, check: Callable[..., None]) -> str:
    """Say what went wrong, and in which line of the student's own code, if in any."""
    if type(error).__name__ == _NO_SOLUTION:
        return "The model has no solution, so it forbids too much."
    if "expressions of degree" in str(error):
        return "The model is not linear. A variable may be multiplied by a number, and by no other."
    cause = f"{type(error).__name__}: {' '.join(str(error).split())}"
    line = ""
    for frame, number in traceback.walk_tb(error.__traceback__):
        file = frame.f_code.co_filename  # in a notebook, each cell is a file
        if frame.f_globals is check.__globals__ and file != check.__code__.co_filename:
            line = linecache.getline(file, number).strip()
    if line:
        return f"The line `{line}` raised {cause}"
    return f"The check could not use this answer. {cause}"


def add_to(model: Any, add_rule: Callable[[Any], Any]) -> Any:
    """Let a student's function add to a model, inside a check made by `exercise`.

    The check fails if the function adds nothing, takes a constraint away, widens a variable's
    range, or changes a parameter or the objective.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        It is changed in place.
    add_rule : callable
        It takes the model.

    Returns
    -------
    pyomo.environ.ConcreteModel
        The same model.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from edsched.notebook import add_to, exercise
    >>> @exercise
    ... def check_rule(add_rule):
    ...     model = pyo.ConcreteModel()
    ...     model.nurses = pyo.Var()
    ...     add_to(model, add_rule)
    >>> check_rule(lambda model: model.nurses.setlb(3))
    Right.
    """
    import pyomo.environ as pyo

    def formulas(kind: Any) -> dict[str, str]:
        parts = model.component_data_objects(kind, active=True)
        return {part.name: str(part.expr) for part in parts}

    def ranges() -> dict[str, tuple[float, float, bool]]:
        return {each.name: _range_of(each) for each in model.component_data_objects(pyo.Var)}

    def parameters() -> dict[str, dict[Any, Any]]:
        return {each.name: each.extract_values() for each in model.component_objects(pyo.Param)}

    constraints, objective = formulas(pyo.Constraint), formulas(pyo.Objective)
    old_ranges, data = ranges(), parameters()
    add_rule(model)
    new_constraints, new_ranges = formulas(pyo.Constraint), ranges()

    for name, formula in constraints.items():
        family = name.partition("[")[0]
        assert new_constraints.get(name) == formula, f"`{family}` must stay as it is."
    for name, (lowest, highest, is_whole) in old_ranges.items():
        low, high, stays_whole = new_ranges.get(name, (-math.inf, math.inf, False))
        is_within = lowest <= low and high <= highest and stays_whole >= is_whole
        assert is_within, f"`{name}` may now take values that it could not take before."
    assert formulas(pyo.Objective) == objective, "The objective must stay as it is."
    assert data.items() <= parameters().items(), "The parameters must stay as they are."
    assert new_constraints != constraints or new_ranges != old_ranges, (
        "Nothing was added to the model. A constraint counts once it is attached, as with "
        "`@model.Constraint(...)` or `model.my_rule = pyo.Constraint(expr=...)`."
    )
    return model


def _range_of(variable: Any) -> tuple[float, float, bool]:
    """The least and the most that a variable can be, and whether it is whole."""
    if variable.fixed:
        return variable.value, variable.value, variable.is_integer()
    low = -math.inf if variable.lb is None else variable.lb
    high = math.inf if variable.ub is None else variable.ub
    return low, high, variable.is_integer()

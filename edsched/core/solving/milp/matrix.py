"""A Pyomo model as the arrays that a solver takes, or an `InputError` that says what cannot be.

Pyomo works out each expression's coefficients. The loop over them is ours, because its own
compiler knows nothing of domains, and does not say which component is at fault.
"""

import math
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.common.gc_manager import PauseGC
from pyomo.repn.linear import LinearRepnVisitor
from pyomo.repn.util import categorize_valid_components

from edsched.core.errors import InputError
from edsched.core.solving.milp_solvers.job import Floats, Job
from edsched.core.solving.run import TOLERANCE

_TINY, _HUGE = 1e-9, 1e15  # HiGHS drops a smaller coefficient, and refuses a larger
_SMALL_COST = 1e-4  # an objective of smaller ones would be lost in the solvers' tolerances
_MOST_VALUES = 10_000  # in a domain with gaps
_REMEDIES = {
    "Disjunct": "Transform it with gdp.bigm first.",
    "Disjunction": "Transform it with gdp.bigm first.",
    "LogicalConstraint": "Transform it with contrib.logical_to_disjunctive and gdp.bigm first.",
    "Complementarity": "Transform it with mpec.simple_disjunction and gdp.bigm first.",
    "SOSConstraint": 'Use binary variables, as Piecewise does with pw_repn="INC".',
}


class Matrix:
    """``job`` is for a solver, and minimizes the model's objective divided by ``unit``.

    ``unit`` is 1, or -1 to maximize. With ``rescale`` it is smaller for an objective in tiny units.
    ``contradiction`` names a constraint that has no variable left in it, and does not hold.
    ``start_fits`` says whether the values that the integer variables had lie within their bounds.
    """

    def __init__(self, model: Any, rescale: bool = False, relaxed: bool = False) -> None:
        _refuse_other_components(model)
        self.contradiction: str | None = None
        self._suffixes = {name: _empty_suffix(model, name) for name in ("dual", "rc")}
        self.wants_duals = any(suffix is not None for suffix in self._suffixes.values())
        self._columns, self._rows = _Columns(model), _Rows()
        self._constraints: list[Any] = []
        self._visitor = LinearRepnVisitor({}, var_recorder=self._columns)
        at = goal = _objective(model)
        with PauseGC(), _blaming(lambda: at):
            offset, costs = self._linear(goal.expr)
            self._rows.add(goal, costs, -math.inf, math.inf)
            for at in model.component_data_objects(pyo.Constraint, active=True):
                self._add(at)
                self._constraints.append(at)
            for component in model.component_objects(pyo.Var, active=True):
                self._columns.add_all(component)
            for column, values in self._columns.choices.items():
                self._choose(column, values)
        self._assemble(offset, goal.sense, rescale, relaxed)

    def _linear(self, expression: Any) -> tuple[float, dict[int, float]]:
        """The constant, and the coefficients by column."""
        found, number = self._visitor.walk_expression(expression), self._columns.number
        if found.nonlinear is not None:
            raise ValueError("Only linear models can be solved, and this is not linear.")
        if not math.isfinite(found.constant):
            raise ValueError(f"It holds the number {found.constant}.")
        return found.constant, {number[key]: factor for key, factor in found.linear.items()}

    def _add(self, constraint: Any) -> None:
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        constant, terms = self._linear(body)
        lower, upper = _limits(lower, upper)
        lower, upper = lower - constant, upper - constant
        if not terms:
            if lower > TOLERANCE or upper < -TOLERANCE:
                self.contradiction = self.contradiction or constraint.name
        elif lower == upper:
            self._rows.add(constraint, terms, lower, upper)
        else:  # Gurobi takes one side in a row
            if upper < math.inf:
                self._rows.add(constraint, terms, -math.inf, upper)
            if lower > -math.inf:
                self._rows.add(constraint, terms, lower, math.inf)

    def _choose(self, column: int, values: list[float]) -> None:
        """A variable with gaps in its domain gets a binary for each value, of which one is 1."""
        variable = self._columns.variables[column]
        picks = {self._columns.new(0, 1, True, value == variable.value): value for value in values}
        self._rows.add(variable, dict.fromkeys(picks, 1), 1, 1)
        self._rows.add(variable, picks | {column: -1}, 0, 0)

    def _assemble(self, offset: float, sense: int, rescale: bool, relaxed: bool) -> None:
        """The first row is the objective. A column that is in no row is not sent."""
        lower, upper, integer, start = np.reshape(self._columns.facts, (-1, 4)).T
        self._declared_integer = integer.astype(bool)
        self._integer = integer = self._declared_integer & (not relaxed)
        lower = np.where(integer, np.ceil(lower - TOLERANCE), lower)
        upper = np.where(integer, np.floor(upper + TOLERANCE), upper)
        self.start_fits = not (integer & ((start < lower) | (start > upper))).any()
        self._values = np.nan_to_num(start, posinf=0, neginf=0).clip(lower, upper)
        rows = self._rows
        self._refuse_extremes(np.maximum(abs(lower), abs(upper)))
        factors, columns, first = np.asarray(rows.factors), np.asarray(rows.columns), rows.ends[0]
        self._used = used = (np.bincount(columns, minlength=len(lower)) > 0) | (lower > upper)
        columns = (used.cumsum(dtype=np.int32) - 1)[columns]
        cost = np.zeros(used.sum())
        cost[columns[:first]] = factors[:first]
        largest = float(abs(cost).max(initial=0))
        self.unit = float(sense) * (largest if rescale and 0 < largest < _SMALL_COST else 1)
        self.size = (len(cost), len(rows.ends) - 1)
        self.job = Job(
            cost=cost / self.unit,
            offset=float(offset / self.unit),
            matrix=(factors[first:], columns[first:], np.asarray(rows.ends) - first),
            row_lower=np.asarray(rows.lower)[1:],
            row_upper=np.asarray(rows.upper)[1:],
            lower=lower[used],
            upper=upper[used],
            integer=integer[used],
            start=np.where(integer, start, math.nan)[used],
        )

    def _refuse_extremes(self, reach: Floats) -> None:
        """``reach`` is how far from 0 each column can go. Round-off on a binary does no harm."""
        rows, sizes = self._rows, np.abs(self._rows.factors)
        tiny = np.flatnonzero((sizes > 0) & (sizes <= _TINY))
        lost = tiny[(tiny >= rows.ends[0]) & (reach[np.asarray(rows.columns)[tiny]] > 100)]
        for place in (*np.flatnonzero(~(sizes < _HUGE))[:1], *lost[:1]):
            raise InputError(
                f"{rows.owners[np.searchsorted(rows.ends, place, 'right')].name}: It has the "
                f"coefficient {rows.factors[place]:g}. A solver takes sizes between {_TINY:g} and "
                f"{_HUGE:g}."
            )

    def numbers(self) -> Iterator[bytes]:
        """The model without its start, short of the last digits, in which systems may differ."""
        factors, *places = self.job.matrix
        integer = self._declared_integer[self._used]  # so a relaxation has its model's fingerprint
        yield from (np.asarray(part, "<i8").tobytes() for part in (*places, integer))
        names = ("cost", "offset", "row_lower", "row_upper", "lower", "upper")
        for part in (factors, *(getattr(self.job, name) for name in names)):
            yield (np.asarray(part) + 0.0).astype("<f4").tobytes()

    def load(self, solution: Floats) -> None:
        """Give every variable of the model its value, rounded into its domain."""
        self._values[self._used] = solution
        values = self._values = np.where(self._integer, self._values.round(), self._values) + 0.0
        for column, choices in self._columns.choices.items():
            values[column] = choices[np.abs(choices - values[column]).argmin()]
        for variable, value in zip(self._columns.variables, values.tolist(), strict=False):
            variable.set_value(value, skip_validation=True)

    def load_duals(self, of_rows: Floats, reduced_costs: Floats) -> None:
        """Fill the model's suffixes ``dual`` and ``rc``, if it has them."""
        if (dual := self._suffixes["dual"]) is not None:
            dual.update((constraint, 0.0) for constraint in self._constraints)
            for owner, price in zip(self._rows.owners[1:], of_rows.tolist(), strict=True):
                if owner in dual:  # a constraint with two sides has two rows
                    dual[owner] += self.unit * price
        if (reduced := self._suffixes["rc"]) is not None:
            costs = np.zeros(len(self._used))
            costs[self._used] = self.unit * reduced_costs + 0.0
            reduced.update(zip(self._columns.variables, costs.tolist(), strict=False))

    def broken(self) -> str | None:
        """A constraint that the loaded values break. It held only until they were rounded."""
        rows = self._rows
        terms = np.asarray(rows.factors) * self._values[np.asarray(rows.columns)]
        row_of = np.searchsorted(rows.ends, np.arange(len(terms)), "right")
        sums = np.bincount(row_of, terms, len(rows.ends))
        excess = np.maximum(rows.lower - sums, sums - rows.upper) - 1e-9 * abs(sums)
        return rows.owners[excess.argmax()].name if excess.max() > 1e-3 else None


class _Columns:
    """The variables that are not fixed. Pyomo's visitor asks for ``var_map`` and `add`."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self.number: dict[int, int] = {}  # by the variable's id
        self.var_map = self.number
        self.variables: list[Any] = []
        self.facts = array("d")  # four for each column: the arguments of `new`
        self.choices: dict[int, list[float]] = {}
        self._components: set[int] = set()
        self._domains: dict[int, bool | list[float]] = {}

    def new(self, lower: float, upper: float, is_integer: bool, value: float) -> int:
        self.facts.extend((lower, upper, is_integer, value))
        return len(self.facts) // 4 - 1

    def add(self, variable: Any) -> None:
        if (component := variable.parent_component()) is None:
            raise ValueError("It uses a variable that has been deleted.")
        if component.model() is not self._model:
            raise ValueError(f"It uses {variable.name}, which is not a variable of this model.")
        self.add_all(component)

    def add_all(self, component: Any) -> None:
        if id(component) in self._components:
            return
        self._components.add(id(component))
        with _blaming(lambda: variable):
            for variable in component.values():
                if id(variable) not in self.number:
                    self._add_one(variable)

    def _add_one(self, variable: Any) -> None:
        if (kind := self._domains.get(id(variable.domain))) is None:
            kind = self._domains[id(variable.domain)] = _kind(variable)
        lower, upper = _limits(*variable.bounds)
        value = math.nan if variable.value is None else variable.value
        if variable.fixed:
            allowed = kind if isinstance(kind, list) else [np.round(value) if kind else value]
            in_domain = any(abs(value - other) <= TOLERANCE for other in allowed)
            if not (in_domain and lower - TOLERANCE <= value <= upper + TOLERANCE):
                raise ValueError(f"It is fixed at {variable.value}, outside its domain or bounds.")
            return
        self.number[id(variable)] = column = self.new(lower, upper, kind is True, value)
        self.variables.append(variable)
        if isinstance(kind, list):
            self.choices[column] = kind


class _Rows:
    """Compressed sparse rows, each with the component that it comes from."""

    def __init__(self) -> None:
        self.factors, self.columns, self.ends = array("d"), array("i"), array("i")
        self.lower, self.upper = array("d"), array("d")
        self.owners: list[Any] = []

    def add(self, owner: Any, terms: dict[int, float], lower: float, upper: float) -> None:
        self.factors.extend(terms.values())
        self.columns.extend(terms)
        self.ends.append(len(self.columns))
        self.lower.append(lower)
        self.upper.append(upper)
        self.owners.append(owner)


def _objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(
            f"The model has {len(objectives)} active objectives, and needs one. "
            "To replace the objective, call model.objective.deactivate() and add yours."
        )
    return objectives[0]


def _empty_suffix(model: Any, name: str) -> Any:
    """The suffix of that name, without the values of an earlier solve. None if there is none."""
    suffix = model.component(name)
    if not isinstance(suffix, pyo.Suffix) or not suffix.active or not suffix.import_enabled():
        return None
    suffix.clear()
    return suffix


def _limits(lower: float | None, upper: float | None) -> tuple[float, float]:
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if not (lower < _HUGE and upper > -_HUGE):
        raise ValueError(f"It must lie from {lower:g} to {upper:g}, which no solver can take.")
    return lower, upper


def _kind(variable: Any) -> bool | list[float]:
    """Whether a domain with no gaps is of integers. For one with gaps, its values."""
    domain = variable.domain
    if variable.is_integer() or variable.is_continuous():
        return bool(variable.is_integer())
    if not domain.isfinite() or len(domain) > _MOST_VALUES:
        raise ValueError(
            f"Its domain is not an interval, nor a set of up to {_MOST_VALUES:,} numbers. "
            "Express it with integer variables."
        )
    return [float(value) for value in domain]


def _refuse_other_components(model: Any) -> None:
    understood = {pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix}
    _, others = categorize_valid_components(model, active=True, valid=understood)
    if others:
        raise InputError(
            *(
                f"{components[0].name}: Only linear constraints can be solved, and this is a "
                f"{kind.__name__}. {_REMEDIES.get(kind.__name__, 'Deactivate or transform it.')}"
                for kind, components in others.items()
            )
        )


@contextmanager
def _blaming(culprit: Callable[[], Any]) -> Iterator[None]:
    """Turn an error into one that names the component that was being read."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, TypeError, ArithmeticError, PyomoException) as error:
        raise InputError(f"{culprit().name}: {error}") from None

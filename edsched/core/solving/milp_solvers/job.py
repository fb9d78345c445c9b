"""What a solver is given, and how it answers."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
ABSOLUTE_GAP = 1e-7  # at which a solver may stop. Its relative gap is 0.
_INFINITE = 1e20  # as solvers write it
_SECONDS_BETWEEN_REPORTS = 0.1


@dataclass(frozen=True, kw_only=True)
class Job:
    """Minimize ``offset + cost @ x``, with ``row_lower <= matrix @ x <= row_upper``.

    Attributes
    ----------
    matrix
        Compressed sparse rows: the coefficients, their columns, and where each row begins. A row is
        an equation, or has one finite side.
    start
        A value or NaN for each variable. A solver is given only a whole solution.
    deadline
        On the clock of ``time.time``.
    options
        The user's, under the solver's own names. They override ours.
    """

    cost: Floats
    offset: float
    matrix: tuple[Floats, NDArray[Any], NDArray[Any]]
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    start: Floats | None = None
    solver: str = "highs"
    deadline: float = math.inf
    seed: int = 0
    threads: int = 0
    by_interior_point: bool = False
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def seconds_left(self) -> float:
        return min(max(0.0, self.deadline - time.time()), 1e9)

    def fixing(self, which: NDArray[np.bool_], values: Floats) -> "Job":
        """The same job with some variables fixed, and with neither a start nor the options."""
        lower = np.where(which, values, self.lower)
        upper = np.where(which, values, self.upper)
        return replace(self, lower=lower, upper=upper, start=None, options={})


class Outbox:
    """Where a solver reports. Each report becomes a call of ``send(kind, value, vector)``."""

    def __init__(self, send: Callable[[str, Any, Any], None]) -> None:
        self.send = send
        self._reported_at = -math.inf

    def incumbent(self, value: float, solution: Floats) -> None:
        self.send("incumbent", value, solution)

    def progress(self, bound: float, nodes: float) -> None:
        """For a callback. A report that comes too soon after the last is dropped."""
        if time.monotonic() - self._reported_at > _SECONDS_BETWEEN_REPORTS:
            self._reported_at = time.monotonic()
            self.bound(bound, nodes)

    def bound(self, bound: float, nodes: float) -> None:
        self.send("nodes", int(nodes), None)
        if abs(bound) < _INFINITE:
            self.send("bound", bound, None)

    def finish(self, value: float, solution: Floats | None, bound: float, nodes: float) -> None:
        """The solver's last word. A bound that misses the value only by round-off is a proof."""
        self.send("nodes", int(nodes), None)
        if solution is not None:
            self.incumbent(value, solution)
            if math.isclose(bound, value, rel_tol=1e-11, abs_tol=10 * ABSOLUTE_GAP):
                bound = value
        self.bound(bound, nodes)

    def duals(self, of_rows: Floats, reduced_costs: Floats) -> None:
        self.send("duals", None, (of_rows, reduced_costs))

    def infeasible(self) -> None:
        self.send("infeasible", None, None)

    def error(self, message: str) -> None:
        self.send("error", message, None)


class Trial(Outbox):
    """For a restricted problem. It keeps the best solution and the verdict, and tells nobody."""

    def __init__(self) -> None:
        super().__init__(self._keep)
        self.value = math.inf
        self.solution: Floats | None = None
        self.heard: dict[str, Any] = {}

    def _keep(self, kind: str, value: Any, vector: Any) -> None:
        self.heard[kind] = value
        if kind == "incumbent" and value < self.value:
            self.value, self.solution = value, vector

"""A method is a function of an instance and a `Run`, which is its budget and where it reports.

It reports each schedule and bound as it finds it, so that the best so far is at hand however the
run ends. A report can only improve on the earlier ones. What comes back is an `Outcome`, a value
that no later work changes. A related problem gets a run of its own, from `Run.part`.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

from edsched.core import interrupts
from edsched.core.console import progress_bar
from edsched.core.errors import one_of
from edsched.core.limits import require_whole
from edsched.core.solving.budget import POLL_SECONDS, Budget
from edsched.core.solving.milp_solvers import SOLVERS
from edsched.core.solving.stopping import Stopped

TOLERANCE = 1e-6
_LEAST_GAIN = 1e-9


@dataclass(frozen=True)
class Outcome:
    """What a minimization has found and proven.

    Attributes
    ----------
    solution
        The best plan, in the problem's own form. Its ``objective`` is infinite if there is none, or
        if it has not been given a value.
    conflicts
        Why no plan exists, or why none was found.
    among
        The schedules that the bound speaks of, as in `Result`.
    rounding
        The most by which a method's value can differ from the checker's.
    """

    solution: Any = None
    objective: float = math.inf
    bound: float = -math.inf
    infeasible: bool = False
    conflicts: tuple[str, ...] = ()
    among: str = "schedule"
    rounding: float = 0.0

    @property
    def proven(self) -> bool:
        if self.objective == math.inf:
            return False
        last_digits = 1e-14 * abs(self.objective)
        return self.bound >= self.objective - (TOLERANCE + self.rounding + last_digits)


@dataclass(frozen=True)
class Wishes:
    """What the caller asks of a run, beside the least objective.

    Attributes
    ----------
    start
        The rows of a legal schedule to start from.
    heuristic_start
        Whether a method that is a model may first make itself a start by a heuristic.
    stops_at_first
        Whether any plan will do.
    explains
        Whether a proof that there is no plan is worth narrowing down to a few rules.
    patience
        The seconds after which a run that knows of no plan gives up.
    milp_options, cp_options
        The user's, for the solver.
    """

    start: Sequence[Any] | None = None
    heuristic_start: bool = True
    stops_at_first: bool = False
    explains: bool = True
    patience: float = math.inf
    milp_options: Mapping[str, Any] = field(default_factory=dict)
    cp_options: Mapping[str, Any] = field(default_factory=dict)


class Run(Budget):
    """Threads may share one. As a context manager it shows progress and listens for Ctrl-C."""

    def __init__(
        self,
        method: str,
        time_limit: float,
        seed: int = 0,
        solver: str = "highs",
        iterations: int | None = None,
        within: "Run | None" = None,
        **wishes: Any,
    ) -> None:
        super().__init__(time_limit, iterations, within)
        self._method, self._whole = method, within
        self.seed = require_whole("seed", seed, 0, 2_000_000_000)
        self.solver = one_of("solver", solver, SOLVERS)
        self.wishes = Wishes(**wishes)
        self.notes: list[str] = []
        self.history: list[tuple[float, float, float]] = []  # seconds, objective and bound
        self.size: tuple[int, int] | tuple[None, None] = (None, None)  # of a solver's model
        self.nodes: int | None = None
        self.checked: Any = None  # what `final_check` has learnt from an early plan
        self._outcome, self._step = Outcome(), 0.0
        self._has_plan = self._dismissed = False
        self._lock, self._closed = threading.Lock(), threading.Event()

    # What is known so far.

    @property
    def method(self) -> str:
        return self._method

    @property
    def start(self) -> Sequence[Any] | None:
        return self.wishes.start

    @property
    def outcome(self) -> Outcome:
        return self._outcome

    @property
    def solution(self) -> Any:
        return self._outcome.solution

    @property
    def objective(self) -> float:
        return self._outcome.objective

    @property
    def bound(self) -> float:
        return self._outcome.bound

    @property
    def infeasible(self) -> bool:
        return self._outcome.infeasible

    @property
    def conflicts(self) -> tuple[str, ...]:
        return self._outcome.conflicts

    @property
    def proven(self) -> bool:
        return self._outcome.proven

    @property
    def cut_off(self) -> bool:
        given_up = not self._has_plan and self.elapsed > self.wishes.patience
        whole_is_over = self._whole is not None and self._whole.over
        return super().cut_off or self._closed.is_set() or given_up or whole_is_over

    @property
    def over(self) -> bool:
        """Whether a method should stop looking for schedules."""
        has_enough = self.wishes.stops_at_first and self.solution is not None
        is_settled = self.proven or self.infeasible or has_enough
        return self.cut_off or is_settled or self._dismissed or not self.moves_left

    # A method's reports.

    def offer(self, objective: float, solution: Any) -> None:
        """Keep ``solution`` if it is the best so far."""
        with self._lock:
            if objective < self.objective - _LEAST_GAIN:
                self._has_plan = True
                self._improve(objective=objective, solution=solution)

    def hold(self, solution: Any) -> None:
        """Keep a legal plan that has no value yet, until one with a value is offered."""
        with self._lock:
            if self.objective == math.inf:
                self._has_plan = True
                self._outcome = replace(self._outcome, solution=solution)

    def is_feasible(self) -> None:
        """Report that a plan exists, without giving it to the method. The run will not give up."""
        self._has_plan = True

    def raise_bound(self, bound: float) -> None:
        """Report that no schedule does better than ``bound``."""
        if not math.isfinite(bound):
            return
        if self._step > 10 * TOLERANCE:
            noise = min(TOLERANCE * max(1, abs(bound)), self._step / 2)
            bound = round(self._step * math.ceil((bound - noise) / self._step), 10)
        with self._lock:
            if bound > self.bound + _LEAST_GAIN:
                self._improve(bound=bound)

    def refute(self, *conflicts: str) -> None:
        """Report a proof that no schedule exists, with its reasons if they are known."""
        self._report(infeasible=True, conflicts=(*self.conflicts, *conflicts))

    def explain(self, *conflicts: str) -> None:
        """Give the reasons why there is no schedule, in place of any earlier ones."""
        self._report(conflicts=conflicts)

    def restrict_to(self, among: str) -> None:
        """Report that bounds and proofs speak only of such schedules."""
        self._report(among=among)

    def count_in(self, step: float, rounding: float = 0.0) -> None:
        """Report that every objective value is a multiple of ``step``, so that bounds round up."""
        self._step = step
        self._report(rounding=rounding)

    def _report(self, **facts: Any) -> None:
        with self._lock:
            self._outcome = replace(self._outcome, **facts)

    def _improve(self, **facts: Any) -> None:
        self._outcome = replace(self._outcome, **facts)
        self.history.append((self.elapsed, self.objective, self.bound))

    # Running methods.

    def apply(self, method: Callable[..., Outcome | None], *arguments: Any) -> Outcome:
        """Call ``method(*arguments, run)``. Unless it returns another, its outcome is what it has
        reported by the time that it ends or is stopped."""
        with suppress(Stopped):
            return method(*arguments, self) or self.outcome
        return self.outcome

    def part(self, seconds: float, **wishes: Any) -> "Run":
        """A run for a related problem, which counts in the same steps and ends with this one."""
        asked = {"explains": self.wishes.explains, "stops_at_first": self.wishes.stops_at_first}
        asked.update(wishes)
        part = Run(self.method, max(seconds, 0.001), self.seed, self.solver, None, self, **asked)
        part.count_in(self._step, self.outcome.rounding)
        return part

    def sequel(self, method: str, seconds: float, **wishes: Any) -> "Run":
        """A run for work that follows this one, however this one has ended."""
        sequel = Run(method, max(seconds, 0.01), self.seed, self.solver, **wishes)
        if self.interrupted:
            sequel.interrupt()
        return sequel

    @contextmanager
    def beside(self, *methods: Callable[[], None]) -> Iterator[None]:
        """Let these methods race the block, in threads. The end of the block ends the race."""
        with ThreadPoolExecutor(max(1, len(methods))) as pool:
            running = [pool.submit(method) for method in methods]
            try:
                yield
            finally:
                self._dismissed = bool(methods)
        for method in running:
            method.result()

    def wait_for(self, condition: Callable[[], bool] = lambda: False) -> None:
        """Leave the cores to the other threads, until the condition holds or the run is over."""
        while not (self.over or condition()):
            time.sleep(POLL_SECONDS)

    def __enter__(self) -> Self:
        self._exits = ExitStack()
        self._exits.enter_context(interrupts.caught(self.interrupt))
        show = partial(copy_context().run, self._show_progress)  # on the caller's screen
        self._watcher = threading.Thread(target=show, daemon=True)
        self._watcher.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool:
        self._closed.set()
        self._watcher.join()
        self._exits.close()
        if kind is KeyboardInterrupt:
            self.interrupt()
        return kind in (Stopped, KeyboardInterrupt)

    def _show_progress(self) -> None:
        with progress_bar(self.method, self.time_limit, "s") as bar:
            while not self._closed.wait(0.05):
                values = {"best": self.objective, "bound": self.bound}
                known = [f"{name} {v:.6g}" for name, v in values.items() if math.isfinite(v)]
                bar.set_postfix_str(", ".join(known), refresh=False)
                bar.update(min(self.elapsed, self.time_limit) - bar.n)

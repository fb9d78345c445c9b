"""One solve: its clock, its best schedule and bound so far, its progress line and its interrupt.

A method is a function of an instance and a `Run`. It reports what it finds as it goes, so that
however the run ends, the best so far is at hand.
"""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from typing import Any, NamedTuple, Self

import pandas as pd

from edsched.core import interrupts
from edsched.core.console import progress_bar
from edsched.core.errors import one_of
from edsched.core.limits import require_seconds, require_whole
from edsched.core.result import Result, Status, Verdict
from edsched.core.solving.milp_solvers import SOLVERS
from edsched.core.solving.stopping import Stopped, call_until

TOLERANCE = 1e-6
POLL_SECONDS = 0.01
_SECONDS_TO_SPARE = 0.3  # of the second by which a solve may pass its limit, for the final check
_CP_WORKERS = 8  # fewer leave out the strategies that raise the bound, however few the cores
Tabulate = Callable[[Any], pd.DataFrame]
Check = Callable[[pd.DataFrame], Verdict]
building_run: ContextVar["Run | None"] = ContextVar("building_run", default=None)


class Checked(NamedTuple):
    """A solution that has been before the checker."""

    solution: Any
    schedule: pd.DataFrame
    verdict: Verdict


def checkpoint() -> None:
    """Within `Run.building`, raise `Stopped` if the run is cut off. Cheap enough for any loop."""
    run = building_run.get()
    if run is not None and (now := time.perf_counter()) > run.next_look:
        run.next_look = now + POLL_SECONDS
        if run.cut_off:
            raise Stopped


def cores() -> int:
    """The cores that one solve may use: ``EDSCHED_THREADS``, or all that the process has."""
    if (wanted := os.environ.get("EDSCHED_THREADS", "")).isdigit():
        return max(1, int(wanted))
    return all_cores()


def all_cores() -> int:
    """The cores that the system lets this process run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def cp_workers() -> int:
    """The most that CP-SAT may start. A solve with a share of the cores keeps to it."""
    return cores() if cores() < all_cores() else max(_CP_WORKERS, cores())


class Run:
    """The state of a minimization, shared by the threads that work on it."""

    def __init__(
        self,
        method: str,
        time_limit: float,
        seed: int = 0,
        solver: str = "highs",
        iterations: int | None = None,
    ) -> None:
        self.method = method
        self.time_limit = require_seconds("time limit", time_limit)
        self.seed = require_whole("seed", seed, 0, 2_000_000_000)
        self.solver = one_of("solver", solver, SOLVERS)
        self.milp_options: dict[str, Any] = {}  # the user's, for the solver
        self.cp_options: dict[str, Any] = {}
        self.iterations = iterations
        self.moves_left = iterations or math.inf
        self.start: Sequence[Any] | None = None  # the rows of a schedule to start from
        self.has_own_objective = False  # which is then not the checker's
        self.step = 0.0  # every objective value is a multiple of this, if it is above 0
        self.rounding = 0.0  # the most by which a method's value can differ from the checker's
        self.among = "schedule"  # what a bound or a proof speaks of, as in `Result`
        self.within: Run | None = None  # a run for which this one solves a part, and ends with it
        self.patience = math.inf  # the seconds after which a run with no solution gives up
        self.stops_at_first = False  # whether any solution will do
        self.explains = True  # whether a proof of infeasibility is worth narrowing down
        self.objective, self.bound = math.inf, -math.inf
        self.solution: Any = None
        self.infeasible = self.interrupted = self._dismissed = False
        self.conflicts: list[str] = []
        self.notes: list[str] = []
        self.size: tuple[int, int] | tuple[None, None] = (None, None)
        self.nodes: int | None = None
        self.next_look = 0.0  # when a `checkpoint` next asks whether the run is cut off
        self._checked: Checked | None = None
        self._is_too_late_to_check = False
        self._history: list[tuple[float, float, float]] = []
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._started = time.perf_counter()
        self._paused_at: float | None = None

    @property
    def elapsed(self) -> float:
        return (self._paused_at or time.perf_counter()) - self._started

    @property
    def remaining(self) -> float:
        return max(0.0, self.time_limit - self.elapsed)

    @property
    def proven(self) -> bool:
        last_digits = 1e-14 * abs(self.objective)
        tolerance = TOLERANCE + self.rounding + last_digits
        return self.solution is not None and self.bound >= self.objective - tolerance

    @property
    def cut_off(self) -> bool:
        """Whether the user or the clock has ended the run."""
        given_up = self.solution is None and self.elapsed > self.patience
        given_up |= self.within is not None and self.within.over
        return self.interrupted or self._closed.is_set() or self.remaining == 0 or given_up

    @property
    def over(self) -> bool:
        """Whether a method should stop looking for schedules."""
        has_enough = self.stops_at_first and self.solution is not None
        is_settled = self.proven or self.infeasible or has_enough
        return self.cut_off or is_settled or self._dismissed or not self.moves_left

    def take_moves(self, wanted: int) -> int:
        """As many of these moves as the iteration limit still allows."""
        self.moves_left -= (taken := int(min(wanted, self.moves_left)))
        return taken

    def offer(self, objective: float, solution: Any) -> None:
        """Keep ``solution``, in the problem's own form, if it is the best so far."""
        with self._lock:
            if objective < self.objective - 1e-9:
                self.objective, self.solution = objective, solution
                self._history.append((self.elapsed, self.objective, self.bound))

    def withdraw(self) -> None:
        """Forget the best solution, which has turned out not to be one."""
        self.objective, self.solution = math.inf, None

    def raise_bound(self, bound: float) -> None:
        """Record that no schedule does better than ``bound``."""
        if not math.isfinite(bound):
            return
        if self.step > 10 * TOLERANCE:
            noise = min(TOLERANCE * max(1, abs(bound)), self.step / 2)
            steps = math.ceil((bound - noise) / self.step)
            bound = round(self.step * steps, 10)
        with self._lock:
            if bound > self.bound + 1e-9:
                self.bound = bound
                self._history.append((self.elapsed, self.objective, self.bound))

    def refute(self, *conflicts: str) -> None:
        """Record a proof that no schedule exists, with its reasons if they are known."""
        self.infeasible = True
        self.conflicts += conflicts

    def interrupt(self) -> None:
        self.interrupted = True

    def __enter__(self) -> Self:
        self._exits = ExitStack()
        self._exits.enter_context(interrupts.caught(self.interrupt))
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool:
        self._closed.set()
        self._watcher.join()
        self._exits.close()
        self.interrupted |= kind is KeyboardInterrupt
        return kind in (Stopped, KeyboardInterrupt)

    def _watch(self) -> None:
        with progress_bar(self.method, self.time_limit, "s") as bar:
            while not self._closed.wait(0.05):
                values = {"best": self.objective, "bound": self.bound}
                known = [f"{name} {v:.6g}" for name, v in values.items() if math.isfinite(v)]
                bar.set_postfix_str(", ".join(known), refresh=False)
                bar.update(min(self.elapsed, self.time_limit) - bar.n)

    @contextmanager
    def building(self) -> Iterator[None]:
        """Let the time limit or an interrupt end the block, at its next `checkpoint`.

        The models of `cpsat` pass one whenever they are used, so their source has none.
        """
        if self.cut_off:
            raise Stopped
        token = building_run.set(self)
        try:
            yield
        finally:
            building_run.reset(token)

    def in_time(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """Call a function that has no `checkpoint`, and end it if the run is cut off."""
        return call_until(lambda: self.cut_off, lambda: function(*arguments, **keywords))

    @contextmanager
    def part(self, share: float) -> Iterator["Run"]:
        """A run of its own for a related problem, with a share of the time that is left."""
        part = Run(self.method, max(share * self.remaining, 0.001), self.seed, self.solver)
        part.within, part.explains = self, self.explains
        part.stops_at_first = self.stops_at_first
        part.step, part.rounding = self.step, self.rounding
        with suppress(Stopped):
            yield part
        part._closed.set()

    @contextmanager
    def beside(self, *helpers: Callable[[], None]) -> Iterator[None]:
        """Run helpers in threads during the block. Its end ends the search, and so ends them."""
        with ThreadPoolExecutor(max(1, len(helpers))) as pool:
            running = [pool.submit(helper) for helper in helpers]
            try:
                yield
            finally:
                self._dismissed = True
        for helper in running:
            helper.result()

    def wait_for(self, condition: Callable[[], bool]) -> None:
        while not (self.over or condition()):
            time.sleep(POLL_SECONDS)

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """For one-off compilation, before any helper has started."""
        self._paused_at = time.perf_counter()
        try:
            with self.within.off_the_clock() if self.within else nullcontext():
                yield
        finally:
            self._started += time.perf_counter() - self._paused_at
            self._paused_at = None

    def try_the_check(self, solution: Any, tabulate: Tabulate, check: Check) -> Verdict:
        """Check a solution now, and end the search early by the time that the final check needs."""
        started = time.perf_counter()
        schedule = tabulate(solution)
        self._checked = Checked(solution, schedule, check(schedule))
        needed = time.perf_counter() - started - _SECONDS_TO_SPARE
        if needed > 0:
            self._is_too_late_to_check = needed > self.remaining + _SECONDS_TO_SPARE
            self.time_limit = max(min(self.elapsed, self.time_limit), self.time_limit - needed)
        return self._checked.verdict

    @contextmanager
    def leaving_time_for(self, tabulate: Tabulate, check: Check) -> Iterator[None]:
        """Beside the block, `try_the_check` on an early solution. A short run is spared that."""
        block_ended = threading.Event()

        def try_once() -> None:
            while not block_ended.wait(_SECONDS_TO_SPARE):
                if self._checked or self.has_own_objective:
                    return
                if self.solution is not None and not self.over:
                    self.try_the_check(self.solution, tabulate, check)

        with ThreadPoolExecutor(1) as pool:
            trying = pool.submit(try_once)
            try:
                yield
            finally:
                block_ended.set()
        trying.result()

    def result(self, tabulate: Tabulate, check: Check) -> Result:
        """Put the best solution before the checker, and say what has been proven."""
        status: Status = "infeasible" if self.infeasible else "unknown"
        found: dict[str, Any] = {}
        if self.solution is not None:
            with interrupts.caught(self.interrupt):
                _, schedule, verdict = self._final_check(tabulate, check)
            if self.has_own_objective:
                self._doubt_contradictions()
                found = {"model_objective": self.objective, "violations": verdict.violations}
            else:
                self._hold_to(verdict)
            self.notes += verdict.notes
            found |= {"schedule": schedule, "objective": verdict.objective}
            found |= {
                "measures": verdict.measures,
                "breakdown": verdict.breakdown,
                "unmet": verdict.unmet,
            }
            status = "optimal" if self.proven else "feasible"
            status = "partial" if verdict.unmet else status
        return self._result(status, **found)

    def result_without_schedule(self) -> Result:
        """For a relaxed model, whose solution has a value and is not a schedule."""
        self._doubt_contradictions()
        status: Status = "optimal" if self.proven else "feasible"
        return self._result(status, model_objective=self.objective)

    def _result(self, status: Status, **found: Any) -> Result:
        if self.proven:
            self.bound = self.objective
        if self.infeasible:
            self.bound = -math.inf
        self._history.append((self.elapsed, self.objective, self.bound))
        history = pd.DataFrame(self._history, columns=["time", "objective", "bound"], dtype=float)
        if self.proven:  # a solver's last bound may pass the optimum by its tolerance
            history["bound"] = history["bound"].clip(upper=self.bound)
        return Result(
            status=status,
            method=self.method,
            seed=self.seed,
            solver=self.solver,
            seconds=self.elapsed,
            history=history.replace([math.inf, -math.inf], math.nan),
            bound=self.bound if math.isfinite(self.bound) else None,
            among=self.among,
            variables=self.size[0],
            constraints=self.size[1],
            nodes=self.nodes,
            conflicts=tuple(self.conflicts),
            interrupted=self.interrupted,
            notes=tuple(self.notes),
            **found,
        )

    def _final_check(self, tabulate: Tabulate, check: Check) -> Checked:
        """With no time left for it, the solution that was checked earlier is the result."""
        earlier = self._checked
        if earlier and earlier.solution is self.solution:
            return earlier
        if earlier and self._is_too_late_to_check and not self.has_own_objective:
            value = earlier.verdict.objective
            self._history = [(at, max(best, value), bound) for at, best, bound in self._history]
            self.solution = earlier.solution
            return earlier
        schedule = tabulate(self.solution)
        return Checked(self.solution, schedule, check(schedule))

    def _rules_out(self, value: float) -> bool:
        return self.infeasible or self.bound > value + 1e-4 * max(1, abs(value))

    def _doubt_contradictions(self) -> None:
        """A solver that rules out a solution which is at hand has proven nothing."""
        if self._rules_out(self.objective):
            self.infeasible, self.bound, self.conflicts = False, -math.inf, []
            self._history = [(at, objective, -math.inf) for at, objective, _ in self._history]
            self.notes.append(
                "The solver ruled out a solution that exists, so there is no bound. "
                "Look for very large or very small numbers in the model."
            )

    def _hold_to(self, verdict: Verdict) -> None:
        """Adopt the checker's value. A method that the checker contradicts has a bug."""
        faults = [str(violation) for violation in verdict.violations[:5]]
        if self._rules_out(verdict.objective):
            faults.append(f"it ruled out a schedule of value {verdict.objective} that exists")
        if faults:
            raise RuntimeError(f"Bug in the method {self.method}: {'; '.join(faults)}")
        self.objective = verdict.objective

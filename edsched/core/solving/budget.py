"""What a method may spend: time, cores and moves. An interrupt ends it early."""

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any

from edsched.core import interrupts
from edsched.core.limits import require_seconds
from edsched.core.solving.stopping import POLL_SECONDS, Stopped, call_until

_CP_WORKERS = 8  # fewer leave out the strategies that raise the bound, however few the cores
being_built: ContextVar["Budget | None"] = ContextVar("being_built", default=None)


def cores() -> int:
    """The cores that one solve may use: ``EDSCHED_THREADS``, or all that the process has."""
    wanted = os.environ.get("EDSCHED_THREADS", "")
    return max(1, int(wanted)) if wanted.isdigit() else all_cores()


def all_cores() -> int:
    """The cores that the system lets this process run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def cp_workers() -> int:
    """The most that CP-SAT may start. A solve with a share of the cores keeps to it."""
    return cores() if cores() < all_cores() else max(_CP_WORKERS, cores())


def checkpoint() -> None:
    """Within `Budget.building`, raise `Stopped` if the time is up. Cheap enough for any loop."""
    budget = being_built.get()
    if budget is not None and time.perf_counter() > budget.next_look:
        budget.next_look = time.perf_counter() + POLL_SECONDS
        if budget.cut_off:
            raise Stopped


class Budget:
    """A clock with a limit, and perhaps a limit on moves. The clock starts at once."""

    def __init__(
        self, time_limit: float, iterations: int | None = None, within: "Budget | None" = None
    ) -> None:
        self.iterations = iterations
        self.next_look = 0.0  # when a `checkpoint` next reads the clock
        self._within = within
        self._limit = require_seconds("time limit", time_limit)
        self._deadline = math.inf
        self._moves_left = iterations or math.inf
        self._interrupted = False
        self._stop_button = interrupts.stop_button.get()
        self._started = time.perf_counter()
        self._paused_at: float | None = None

    @property
    def time_limit(self) -> float:
        return min(self._limit, self._deadline)

    @property
    def elapsed(self) -> float:
        return (self._paused_at or time.perf_counter()) - self._started

    @property
    def remaining(self) -> float:
        return max(0.0, self.time_limit - self.elapsed)

    @property
    def moves_left(self) -> float:
        return self._moves_left

    @property
    def interrupted(self) -> bool:
        return self._interrupted or (self._stop_button is not None and self._stop_button.is_set())

    @property
    def cut_off(self) -> bool:
        """Whether the user or the clock has ended the work."""
        return self.interrupted or self.remaining == 0

    def interrupt(self) -> None:
        self._interrupted = True

    def take_moves(self, wanted: int) -> int:
        """As many of these moves as the iteration limit still allows."""
        taken = int(min(wanted, self._moves_left))
        self._moves_left -= taken
        return taken

    def set_aside(self, seconds: float) -> None:
        """End sooner, to leave time for what must follow, such as the final check."""
        self._limit -= min(max(0.0, seconds), self.remaining)

    @contextmanager
    def until(self, deadline: float) -> Iterator[None]:
        """Within the block, the time is up once ``deadline`` seconds have elapsed."""
        earlier, self._deadline = self._deadline, min(self._deadline, deadline)
        try:
            yield
        finally:
            self._deadline = earlier

    @contextmanager
    def building(self) -> Iterator[None]:
        """Let the time limit or an interrupt end the block, at its next `checkpoint`.

        The models of `cpsat` pass one whenever they are used, so their source has none.
        """
        if self.cut_off:
            raise Stopped
        token = being_built.set(self)
        try:
            yield
        finally:
            being_built.reset(token)

    def in_time(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """Call a function that has no `checkpoint`, and end it if the time is up."""
        return call_until(lambda: self.cut_off, lambda: function(*arguments, **keywords))

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """For one-off compilation, before any other thread has started."""
        self._paused_at = time.perf_counter()
        try:
            with self._within.off_the_clock() if self._within else nullcontext():
                yield
        finally:
            self._started += time.perf_counter() - self._paused_at
            self._paused_at = None

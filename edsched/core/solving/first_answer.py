"""A first answer, for someone who should not have to wait while the kernels are compiled.

Within `hurried`, the method ``auto`` stops at the first kernel that is not in the cache. The
problem's stand-in, a method that has no kernel, then gives a plan in a moment. Only a small
instance has a stand-in, since on a large one it would be far worse than the search.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from edsched.core.solving.run import Outcome, Run

SECONDS = 2  # for a stand-in
NOTE = (
    "This is a first answer, made without the searches, which are being compiled for later runs. "
    "They may find a better plan: solve again in a minute."
)


class NotCompiled(Exception):
    """Raised in place of a compilation."""


@dataclass
class Hurry:
    """Whether a kernel was missing, and whether one may be compiled at this moment."""

    lacked_a_kernel: bool = False
    may_compile: bool = True


_hurry: ContextVar[Hurry | None] = ContextVar("hurry", default=None)


@contextmanager
def hurried() -> Iterator[Hurry]:
    hurry = Hurry()
    token = _hurry.set(hurry)
    try:
        yield hurry
    finally:
        _hurry.reset(token)


def before_compiling() -> None:
    hurry = _hurry.get()
    if hurry and not hurry.may_compile:
        hurry.lacked_a_kernel = True
        raise NotCompiled


@contextmanager
def _until_a_kernel_is_missing(run: Run) -> Iterator[None]:
    hurry = _hurry.get() or Hurry()
    hurry.may_compile = run.method != "auto"
    try:
        with suppress(NotCompiled):
            yield
    finally:
        hurry.may_compile = True


def search(
    method: Callable[[Any, Run], Outcome | None],
    stand_in: Callable[[Any, Run], None],
    data: Any,
    run: Run,
) -> Outcome | None:
    """Apply the method, or else its stand-in."""
    with _until_a_kernel_is_missing(run):
        return method(data, run)
    try:
        with run.until(run.elapsed + SECONDS):
            stand_in(data, run)
    finally:
        if run.solution is not None and not run.proven:
            run.notes.append(NOTE)
    return None


def finish(
    step: Callable[[Any, Outcome, Run], Outcome], data: Any, outcome: Outcome, run: Run
) -> Outcome:
    """Apply a last step, unless that would need a kernel too."""
    with _until_a_kernel_is_missing(run):
        return step(data, outcome, run)
    if NOTE not in run.notes:
        run.notes.append(NOTE)
    return outcome

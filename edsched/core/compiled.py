"""Numba kernels: compiled once, off the clock, with a word to the user."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from edsched.core.run import Run

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function, cache it on disk, and let other threads run beside it.

    The cache notices a change only in the function's own file, so kernels that call each other
    belong in one file.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


class _Announcer(event.Listener):
    announced = False

    def on_start(self, _event: Any) -> None:
        if not self.announced:
            self.announced = True
            print("Compiling the search. This happens once.", file=sys.stderr, flush=True)

    def on_end(self, _event: Any) -> None:
        pass


@contextmanager
def compiling(run: Run) -> Iterator[None]:
    """Wrap the first, empty calls of kernels, which compile them or load them from the cache."""
    with run.off_the_clock(), event.install_listener("numba:compile", _Announcer()):
        yield

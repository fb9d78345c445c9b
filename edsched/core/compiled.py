"""Numba kernels: compiled once, off the clock, with a word to the user."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from edsched.core.run import Run

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function, cache it on disk, and let other threads run beside it.

    The cache notices a change only in the function's own file, so kernels that call each other
    belong in one file.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inner(function: Function) -> Function:
    """Compile a function that only kernels call, and that makes no new arrays.

    It is spared counting references to its arrays, which would take most of its time, and the
    wrapper for Python, which would take most of the compiler's.
    """
    lean = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", forceinline=True, **lean)(function))


@inner
def below(random: np.random.Generator, stop: int) -> int:
    """A random whole number from 0 to ``stop`` − 1."""
    return int(random.random() * stop)


class _Announcer(event.Listener):
    announced = False  # in this process

    def on_start(self, _event: Any) -> None:
        if not self.announced:
            _Announcer.announced = True
            print("Compiling the search. This happens once.", file=sys.stderr, flush=True)

    def on_end(self, _event: Any) -> None:
        pass


@contextmanager
def compiling(run: Run) -> Iterator[None]:
    """Wrap the first, empty calls of kernels, which compile them or load them from the cache."""
    with run.off_the_clock(), event.install_listener("numba:compile", _Announcer()):
        yield

"""Numba kernels: compiled once, off the clock, with a word to the user."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core import event
from numba.core.caching import FunctionCache
from numpy.typing import NDArray

from edsched.core import console, files, provenance
from edsched.core.errors import InputError
from edsched.core.solving import first_answer
from edsched.core.solving.run import Run

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])

NONE = -1  # in an array of places or times
PLENTY = 10**9  # the capacity of what is unlimited, and the end of an open window


def kernel(function: Function) -> Function:
    """Compile a function, cache it on disk, and let other threads run beside it."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    if folder is not None and not numba.config.DISABLE_JIT:
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            with suppress(RuntimeError):  # Numba found no folder that it can write to
                compiled._cache = _ForgivingCache(function)  # as cache=True does with its own class
        finally:
            numba.config.CACHE_DIR = users_folder
    return cast(Function, compiled)


class _ForgivingCache(FunctionCache):
    """A file that cannot be read or written costs a compilation, and never the solve."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


@cache
def _cache_folder(source: Path) -> Path | None:
    """The first of Numba's usual places that can be written to, with a folder for this code.

    Numba notices a change only in a kernel's own file, and unpickles a stale index before it looks.
    So the folder's name is a hash of this file and of the problem's whole engine.
    """
    engine = next(
        (folder for folder in (source, *source.parents) if folder.name == "engine"), source
    )
    code = provenance.hash_of_texts(engine, "*.py") + provenance.hash_of(Path(__file__))
    name = f"edsched-{hashlib.sha256(code.encode()).hexdigest()[:12]}"
    beside = str(engine / "__pycache__")
    users = platformdirs.user_cache_dir("numba", appauthor=False)
    for place in filter(None, (numba.config.CACHE_DIR, beside, users)):
        with suppress(InputError):
            files.require_writable(Path(place, name))
            return Path(place, name)
    _Announcer.has_a_cache = False
    return None


def inner(function: Function) -> Function:
    """Compile a function that only kernels call, and that makes no new arrays.

    It is spared counting references to its arrays, which would take most of its time, and the
    wrapper for Python, which would take most of the compiler's.
    """
    lean = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", forceinline=True, **lean)(function))


@inner
def random_below(random: np.random.Generator, stop: int) -> int:
    """A random whole number from 0 to ``stop`` − 1."""
    return int(random.random() * stop)


class _Announcer(event.Listener):
    has_a_cache = True
    announced = False  # in this process

    def on_start(self, _event: Any) -> None:
        if self.has_a_cache:  # without one, no later run would be any better
            first_answer.before_compiling()
        if not self.announced:
            _Announcer.announced = True
            remedy = "To do so only once, set NUMBA_CACHE_DIR to a folder of your own."
            then = "This happens once." if self.has_a_cache else remedy
            console.say(f"Compiling the search. {then}", err=True)

    def on_end(self, _event: Any) -> None:
        pass


@contextmanager
def compiling(run: Run) -> Iterator[None]:
    """Wrap the first, empty calls of kernels, which compile them or load them from the cache."""
    with run.off_the_clock(), event.install_listener("numba:compile", _Announcer()):
        yield

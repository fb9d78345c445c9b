"""Ctrl-C, a closed terminal (SIGHUP) and a cluster's stop (SIGTERM) all mean: keep what is done."""

import multiprocessing
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_listeners: list[Callable[[], None]] = []
# A solve in another thread gets no signals. It is interrupted when this event is set.
stop_button: ContextVar[threading.Event | None] = ContextVar("stop_button", default=None)


def treat_endings_as_ctrl_c() -> None:
    """From now on SIGTERM and SIGHUP raise KeyboardInterrupt, unless ``nohup`` has them ignored."""
    for number in _ENDINGS:
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)


@contextmanager
def caught(listener: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Within the block, an interrupt calls ``listener``, and those of the blocks around it.

    It raises nothing, so the block is never left half done. Only the main thread gets signals.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier: dict[int, Any] = {}
    _listeners.append(listener)
    try:
        for number in _signals_to_catch():
            earlier[number] = signal.signal(number, _tell_listeners)
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        _listeners.pop()


def _tell_listeners(*_: object) -> None:
    for listener in _listeners:
        listener()


def _signals_to_catch() -> list[int]:
    """Not those that are ignored, nor an ending for which the program has its own handler."""
    numbers: list[int] = []
    if callable(signal.getsignal(signal.SIGINT)):
        numbers.append(signal.SIGINT)
    if multiprocessing.parent_process() is None:  # a pool waits until SIGTERM has ended its worker
        for number in _ENDINGS:
            if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                numbers.append(number)
    return numbers

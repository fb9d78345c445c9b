"""Ends work that knows nothing of the clock, such as the building of a paper's model.

The work runs in a thread of its own. To end it, Python is asked to raise an exception there, just
as Ctrl-C raises one in the main thread. So the work needs no check of its own, and Pyomo no patch.
"""

import ctypes
import logging
import threading
from collections.abc import Callable
from typing import Any

POLL_SECONDS = 0.01
_SECONDS_TO_UNWIND = 0.2  # after which the exception is taken to have been swallowed


class Stopped(BaseException):
    """Unwinds a method when its run is over. `Run` swallows it."""


def call_until(is_time_up: Callable[[], bool], work: Callable[[], Any]) -> Any:
    """What ``work`` returns or raises, or `Stopped` if the time is up first."""
    outcome: dict[str, Any] = {}

    def keep_outcome() -> None:
        try:
            outcome["value"] = work()
        except BaseException as error:
            outcome["error"] = error

    if is_time_up():
        raise Stopped
    thread = threading.Thread(target=keep_outcome, daemon=True)
    thread.start()
    try:
        while not outcome:
            if is_time_up():
                raise Stopped
            thread.join(POLL_SECONDS)
    except BaseException:
        _end(thread, outcome)
        raise
    thread.join()
    if "error" in outcome:
        raise outcome.pop("error")
    return outcome["value"]


def _end(thread: threading.Thread, outcome: dict[str, Any]) -> None:
    pyomo_log = logging.getLogger("pyomo")  # it would report the stop as a fault in the model
    level = pyomo_log.level
    while not outcome and thread.is_alive():
        pyomo_log.setLevel(logging.CRITICAL)
        try:
            # SystemExit is the one exception that ends a thread in silence.
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit)
            )
            thread.join(_SECONDS_TO_UNWIND)
        finally:
            pyomo_log.setLevel(level)
    thread.join()
    outcome.clear()  # its traceback holds the half-built model

import errno
import io
import os
import signal
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

import pandas as pd

from edsched.core.solving.run import Run


def table(text):
    """A DataFrame of text cells from CSV lines, separated by spaces or line ends."""
    return pd.read_csv(io.StringIO("\n".join(text.split())), dtype=str, keep_default_na=False)


def wait_until(condition, seconds=100):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def broken_rules(verdict):
    return {violation.rule for violation in verdict.violations}


@contextmanager
def locked(*paths):
    """As by Excel. On Windows, an open file can be neither replaced nor moved."""
    held, replace = {Path(path).absolute() for path in paths}, os.replace

    def refuse(*ends):
        if held & {Path(end).absolute() for end in ends}:
            raise PermissionError(errno.EACCES, "Permission denied")
        replace(*ends)

    with ExitStack() as stack:
        for path in held:
            stack.enter_context(path.open("rb"))
        if os.name != "nt":
            stack.enter_context(mock.patch("os.replace", refuse))
        yield


@contextmanager
def interrupt_at_first_schedule(monkeypatch):
    """Sends this process a real Ctrl-C once a solve holds a schedule."""
    offer, sent = Run.offer, threading.Event()

    def offer_and_interrupt(run, *arguments):
        offer(run, *arguments)
        if run.under_way and not sent.is_set():
            sent.set()
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Run, "under_way", property(lambda run: hasattr(run, "_watcher")), False)
    monkeypatch.setattr(Run, "offer", offer_and_interrupt)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
        assert sent.is_set()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)

import io
import os
import signal
import threading
from contextlib import contextmanager

import pandas as pd

from edsched.core.run import Run


def table(text):
    """A DataFrame of text cells from CSV lines, separated by spaces or line ends."""
    return pd.read_csv(io.StringIO("\n".join(text.split())), dtype=str, keep_default_na=False)


def broken_rules(verdict):
    return {violation.rule for violation in verdict.violations}


@contextmanager
def interrupt_at_first_schedule(monkeypatch):
    """Sends this process a real Ctrl-C once a solve holds a schedule."""
    offer, sent = Run.offer, threading.Event()

    def offer_and_interrupt(run, *arguments):
        offer(run, *arguments)
        if run.under_way and not sent.is_set():
            sent.set()
            os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(Run, "under_way", property(lambda run: hasattr(run, "_watcher")), False)
    monkeypatch.setattr(Run, "offer", offer_and_interrupt)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
        assert sent.is_set()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)

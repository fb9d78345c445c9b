"""How long the command takes to answer, beside a Python that does nothing."""

import subprocess
import sys
import time
from collections.abc import Iterator
from statistics import median

from benchmarks.harness import Options, timed_row


def _seconds(*arguments: str) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - started


def rows(options: Options) -> Iterator[list[str]]:
    bare = median(_seconds("-c", "pass") for _ in range(options.seeds))
    yield timed_row("python -c pass", bare)
    ours = median(_seconds("-m", "edsched", "--help") for _ in range(options.seeds))
    yield timed_row("edsched --help", ours, 0.5)

"""How long the command takes to answer, beside a Python that does nothing."""

import subprocess
import sys
import time
from collections.abc import Iterator
from statistics import median

from benchmarks.harness import Options, verdict


def _seconds(*arguments: str) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - started


def rows(options: Options) -> Iterator[list[str]]:
    bare = median(_seconds("-c", "pass") for _ in range(options.seeds))
    yield ["python -c pass", *[""] * 4, f"{bare:.2f}", "", "", ""]
    ours = median(_seconds("-m", "edsched", "--help") for _ in range(options.seeds))
    yield ["edsched --help", *[""] * 4, f"{ours:.2f}", "", "under 0.5 s", verdict(ours < 0.5)]

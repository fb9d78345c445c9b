"""How long the command takes to answer, beside a Python that does nothing."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.harness import Options, timed_row
from edsched.core.bundled import folder_of

SMALL = {"rostering": "problem-4", "theatre": "d1-makespan"}


def rows(options: Options) -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:

        def seconds(*words: str, checkout: Path | None = None) -> float:
            started, empty = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": folder}
            command = [sys.executable, *words]
            subprocess.run(command, check=True, capture_output=True, env=empty, cwd=checkout)
            return time.perf_counter() - started

        def solve(problem: str, checkout: Path | None = None) -> float:
            source = str(folder_of("data") / problem / SMALL[problem])
            words = ["-m", "edsched", "solve", problem, source, "--out", folder]
            return seconds(*words, checkout=checkout)

        runs = range(options.seeds)
        yield timed_row("python -c pass", median(seconds("-c", "pass") for _ in runs))
        helped = median(seconds("-m", "edsched", "--help") for _ in runs)
        yield timed_row("edsched --help", helped, 0.5)
        yield timed_row("edsched compile, with an empty cache", seconds("-m", "edsched", "compile"))
        for problem, name in SMALL.items():
            case = f"a later solve: {problem} {name}"
            if not options.release:
                yield timed_row(case, median(solve(problem) for _ in runs))
                continue
            solve(problem, options.release)  # which compiles
            in_turn = [(solve(problem, options.release), solve(problem)) for _ in runs]
            before, now = map(median, zip(*in_turn, strict=True))
            yield timed_row(f"{case}, in the last release", before)
            yield timed_row(case, now, round(before / 2, 2))

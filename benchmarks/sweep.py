"""Throughput of one worker and of two. A run is a fixed amount of single-threaded search, since
one under a time limit would end on time however little of a core it got."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import nbformat

from benchmarks.harness import Options, timed_row, verdict
from edsched import dual_resource

RUNS, SECONDS = 8, 10
SOLVE = """day = dual_resource.example("day-120")
dual_resource.solve(day, method="search", iterations={}, seed=seed, time_limit=99)"""
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def rows(_options: Options) -> Iterator[list[str]]:
    trial = dual_resource.solve(dual_resource.example("day-120"), method="search", iterations=10**6)
    code = "from edsched import dual_resource\n" + SOLVE.format(
        int(10**6 * SECONDS / trial.seconds)
    )
    cells = [nbformat.v4.new_code_cell(source) for source in ("seed = 0", code)]
    cells[0].metadata["tags"] = ["parameters"]
    with tempfile.TemporaryDirectory() as folder:
        nbformat.write(nbformat.v4.new_notebook(cells=cells), Path(folder, "n.ipynb"))
        Path(folder, "grid.yaml").write_text(f"notebook: n.ipynb\nseeds: {RUNS}")
        bare = [_plain_processes(code, workers) for workers in (1, 2)]
        yield [f"plain processes: {bare[0] / bare[1]:.2f} times the throughput", *[""] * 8]
        for place in ("local", "Dask"):
            seconds = []
            for workers in (1, 2):
                with _options_for(place, workers, Path(folder)) as options:
                    words = ["sweep", "grid.yaml", "--out", f"{place}-{workers}", *options]
                    started = time.perf_counter()
                    command = [sys.executable, "-m", "edsched", *words]
                    subprocess.run(command, cwd=folder, check=True, capture_output=True)
                    seconds.append(time.perf_counter() - started)
                yield timed_row(f"{RUNS} runs, {place}, {workers} at once", seconds[-1])
            ratio = seconds[0] / seconds[1]
            yield [
                f"{place}: {ratio:.2f} times the throughput",
                *[""] * 6,
                "1.7",
                verdict(ratio >= 1.7),
            ]


def _plain_processes(code: str, at_once: int) -> float:
    """The seconds for half of the runs."""
    commands = ([sys.executable, "-c", f"seed = {seed}\n{code}"] for seed in range(RUNS // 2))
    started = time.perf_counter()
    with ThreadPoolExecutor(at_once) as pool:
        list(pool.map(subprocess.check_output, commands))
    return time.perf_counter() - started


@contextmanager
def _options_for(place: str, workers: int, folder: Path) -> Iterator[list[str]]:
    if place == "local":
        yield ["--jobs", str(workers), "--threads", "1"]
        return
    import distributed

    with ExitStack() as stack:

        def start(*words: str) -> None:
            command = [sys.executable, "-m", "dask", *words, *LOOPBACK]
            running = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(running.kill)

        note = folder / f"scheduler-{workers}.json"
        start("scheduler", "--port", "0", "--scheduler-file", str(note))
        for _ in range(workers):
            start("worker", "--scheduler-file", str(note), "--nthreads", "1", "--no-nanny")
        with distributed.Client(scheduler_file=str(note)) as client:
            client.wait_for_workers(workers, timeout=60)
        yield ["--scheduler", json.loads(note.read_text())["address"]]

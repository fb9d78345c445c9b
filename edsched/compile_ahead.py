"""Compiling the searches ahead of their use, and answering a first solve without them."""

import multiprocessing
import subprocess
import sys
from collections.abc import Collection
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import psutil

from edsched import problems
from edsched.core.result import Result
from edsched.core.solving import first_answer
from edsched.core.solving.budget import cores

# A problem, an example and its methods. Between them they call every kernel. The slowest are first.
SOLVES = (
    ("dual-resource", "patients-10", ("auto",)),
    ("pathways", "patients-06", ("search", "idch")),
    ("rostering", "problem-4", ("search", "dive")),
    ("rostering", "surgical-ward", ("auto",)),
    ("theatre", "risk-4", ("search",)),
    ("staffing", "weekday-4-12h", ("search",)),
    ("staffing", "iowa-targets", ("search",)),
)
_PATIENT_FROM = 5  # seconds. Whoever asks for a longer solve wants the best plan, and will wait.
_LOWEST_PRIORITY = getattr(psutil, "IDLE_PRIORITY_CLASS", 19)


def compile_now(names: Collection[str]) -> None:
    """Compile these problems' searches, on all cores."""
    solves = [solve for solve in SOLVES if solve[0] in names]
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(min(cores(), len(solves)), context) as pool:
        for solving in [pool.submit(solve_briefly, *solve) for solve in solves]:
            solving.result()


def solve_briefly(problem: str, example: str, methods: tuple[str, ...]) -> None:
    package = problems.problem(problem)
    for method in methods:
        limit = {"time_limit": 2} if method == "auto" else {"iterations": 1}
        package.solve(package.example(example), method=method, **limit)


def compile_in_the_background(*names: str) -> None:
    """Start ``edsched compile``, which outlives this process, and sees none of the user's data."""
    process = subprocess.Popen(
        [sys.executable, "-m", "edsched", "compile", *names],
        cwd=Path(__file__).parents[1],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        process_group=0,  # out of reach of Ctrl-C
    )
    psutil.Process(process.pid).nice(_LOWEST_PRIORITY)


def solve_at_once(instance: Any, **options: Any) -> Result:
    """A problem's ``solve``, for the command and the page. See `first_answer`."""
    name = problems.name_of(instance)
    solve = problems.problem(name).solve
    if options.get("time_limit", 0) > _PATIENT_FROM:
        return solve(instance, **options)
    with first_answer.hurried() as hurry:
        result = solve(instance, **options)
    if hurry.lacked_a_kernel and result.status == "unknown" and not result.interrupted:
        return solve(instance, **options)
    if hurry.lacked_a_kernel:
        compile_in_the_background(name)
    return result

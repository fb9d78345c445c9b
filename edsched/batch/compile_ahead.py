"""``edsched compile``: compile every search now, on all cores, so that no first solve waits."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

from edsched import problems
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


def compile_all() -> None:
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(min(cores(), len(SOLVES)), context) as pool:
        for solving in [pool.submit(solve_briefly, *solve) for solve in SOLVES]:
            solving.result()


def solve_briefly(problem: str, example: str, methods: tuple[str, ...]) -> None:
    package = problems.problem(problem)
    for method in methods:
        limit = {"time_limit": 2} if method == "auto" else {"iterations": 1}
        package.solve(package.example(example), method=method, **limit)

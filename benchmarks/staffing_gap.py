"""How far each MILP's plan is from its bound, on its own sample of 100 scenarios."""

from collections.abc import Iterator
from dataclasses import replace

from benchmarks.harness import Measured, Options, measure
from edsched import staffing


def rows(options: Options) -> Iterator[list[str]]:
    for name, method, seconds in (
        ("weekend-4-12h", "published", 120),
        ("weekend-4-12h", "milp", 120),
        ("iowa", "milp", 300),
    ):
        department = staffing.example(name)
        start = staffing.solve(department, method="search", iterations=1).schedule
        run = measure(staffing.solve, department, 1, method=method, time_limit=seconds, start=start)
        figures = run.results[0].measures
        sampled = {"objective": figures["in_sample"], "bound": figures.get("in_sample_bound")}
        run = Measured([replace(run.results[0], **sampled)], run.megabytes, 2_000)
        case = f"{name}, {method}: a gap of {min(run.gap, 1):.1%}"
        yield run.row(case, method, *("15%", run.gap <= 0.15) * (method == "milp"))

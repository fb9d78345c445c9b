"""Generated days of up to 35 cases, against a run of up to ten minutes."""

from collections.abc import Iterator

from benchmarks.harness import Options, measure
from edsched import theatre
from edsched.theatre import solve


def rows(options: Options) -> Iterator[list[str]]:
    for cases, objective in ((n, o) for n in (17, 26, 35) for o in ("makespan", "weighted")):
        day, name = (
            theatre.generate(cases, objective=objective, seed=100 + cases),
            f"{cases}, {objective}",
        )
        auto = measure(solve, day, options.seeds, time_limit=15)
        least = max(result.bound or 0 for result in auto.results)
        if auto.objective <= 1.005 * least:  # no long run can end below a bound
            yield auto.row(name, "auto, 15 s", "within 0.5% of a bound", True)
            continue
        yield (patient := measure(solve, day, 1, time_limit=600)).row(name, "auto, 600 s")
        yield auto.row(
            name, "auto, 15 s", "within 0.5% of that", auto.objective <= 1.005 * patient.objective
        )

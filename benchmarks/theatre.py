"""The days of the paper's sizes, and large ones."""

from collections.abc import Iterator

from benchmarks.harness import Options, best_known, measure
from edsched import theatre
from edsched.theatre import solve


def rows(options: Options) -> Iterator[list[str]]:
    for name in (f"d{n}-{objective}" for n in (1, 2, 3) for objective in ("makespan", "weighted")):
        day, known = theatre.example(name), best_known(f"theatre/{name}")
        auto = measure(solve, day, options.seeds, time_limit=10)
        met = auto.proven and auto.objective == known and auto.seconds < 1
        yield auto.row(name, "auto", f"{known:g} proven in 1 s", met)
        yield measure(solve, day, 1, method="published", time_limit=10).row(name, "published, 10 s")
    day = theatre.example("large-55")
    auto = measure(solve, day, options.seeds, time_limit=10)
    yield auto.row("large-55", "auto, 10 s", "570 or better", auto.objective <= 570)
    yield measure(solve, day, 1, method="cp", time_limit=10).row("large-55", "cp, 10 s")
    for seed in (0, 1, 2, 9):
        day, case = (
            theatre.generate(170, rooms=40, slot_minutes=15, seed=seed),
            f"170 cases, day {seed}",
        )
        auto = measure(solve, day, 1, time_limit=60)
        yield auto.row(case, "auto, 60 s", f"a gap of 3%: it is {auto.gap:.1%}", auto.gap <= 0.03)
        yield measure(solve, day, 1, method="cp", time_limit=60).row(case, "cp, 60 s")

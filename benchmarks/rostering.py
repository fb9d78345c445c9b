"""The paper's four problems and a larger ward, then generated wards that nothing was tuned on."""

import math
from collections.abc import Iterator

from benchmarks.harness import Options, best_known, measure
from edsched import rostering

SECONDS = {f"problem-{number}": 1 for number in (1, 2, 3, 4)} | {"ward-40x28": 3}


def rows(options: Options) -> Iterator[list[str]]:
    for name, seconds in SECONDS.items():
        ward, optimum = rostering.example(name), best_known(f"rostering/{name}")
        auto = measure(rostering.solve, ward, options.seeds, time_limit=10)
        reached = auto.proven and math.isclose(auto.objective, optimum, abs_tol=1e-9)
        met = reached and auto.seconds < seconds
        yield auto.row(name, "auto", f"{optimum:g} proven in {seconds} s", met)
        for method in ("cp", "milp", "published"):
            yield measure(rostering.solve, ward, 1, method=method, time_limit=10).row(name, method)
    for nurses, days in ((25, 28), (100, 56)):
        ward = rostering.generate(nurses, days, part_time=0.3, days_off=3, seed=nurses)
        auto = measure(rostering.solve, ward, options.seeds, time_limit=10)
        yield auto.row(f"generated, {nurses} × {days}", "auto")

"""An ED of 400 patients a day, against a run of ten minutes."""

from collections.abc import Iterator
from dataclasses import replace

from benchmarks.harness import Options, measure
from edsched import staffing
from edsched.staffing import solve


def rows(options: Options) -> Iterator[list[str]]:
    department = staffing.generate(400)
    auto = replace(measure(solve, department, options.seeds, time_limit=30), most_megabytes=2000)
    patient = measure(solve, department, 1, time_limit=600)
    yield patient.row("400 a day, generated", "auto, 600 s")
    met = auto.objective <= 1.03 * patient.objective
    yield auto.row("400 a day, generated", "auto, 30 s", "within 3% of that", met)

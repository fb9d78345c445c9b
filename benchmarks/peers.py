"""Other open libraries on problems that both can state. They come with the extra ``peers``."""

import time
from collections.abc import Iterator
from importlib.util import find_spec
from itertools import pairwise

import numpy as np

from benchmarks.harness import Options, measure, number
from benchmarks.pathways import job_shops
from edsched import pathways, staffing
from edsched.core.solving.budget import cp_workers
from edsched.core.solving.run import Run
from edsched.problems import changed
from edsched.staffing.engine import baselines, covering
from edsched.staffing.engine.arrays import Arrays

SECONDS = 20.0


def rows(options: Options) -> Iterator[list[str]]:
    for name, shop in job_shops(options) if find_spec("pyjobshop") else ():
        yield measure(pathways.solve, shop, 1, time_limit=SECONDS).row(name, "auto")
        yield pyjobshop_row(name, shop, SECONDS)
    if find_spec("pyworkforce"):
        iowa = staffing.example("iowa-targets")
        staff = iowa.tables()["staff"].assign(max_starts=48, min_shift_hours=4, max_shift_hours=12)
        yield from _covers(iowa)
        yield from _covers(changed(iowa, staff=staff, shifts=iowa.tables()["shifts"][:0]))


def _row(case: str, method: str, value: float, bound: float, seconds: float) -> list[str]:
    status = "optimal" if bound >= value else "feasible"
    return [case, method, number(value), number(bound), status, f"{seconds:.2f}", "", "", ""]


def pyjobshop_row(name: str, shop: pathways.Unit, limit: float) -> list[str]:
    """A task that may idle, and ends as the next begins, blocks its machine."""
    import pyjobshop

    started, model = time.perf_counter(), pyjobshop.Model()
    care = shop.tables()["pathways"].query("kind == 'care'")
    machines = {place: model.add_machine() for place in care["places"].unique()}
    for _, route in care.groupby("pathway"):
        job = model.add_job()
        tasks = [model.add_task(job, allow_idle=True) for _ in route.index]
        for task, place, minutes in zip(tasks, route["places"], route["minutes"], strict=True):
            model.add_mode(task, machines[place], int(minutes))
        for task, following in pairwise(tasks):
            model.add_end_at_start(task, following)
    result = model.solve(time_limit=limit, display=False, num_workers=cp_workers())
    seconds = time.perf_counter() - started
    return _row(name, "PyJobShop", result.objective, result.lower_bound, seconds)


def _covers(department: staffing.Department) -> Iterator[list[str]]:
    """The fewest physicians' hours that cover lagged Erlang C's need in every half hour."""
    from pyworkforce import MinRequiredResources

    data = Arrays(department)
    needed, shifts = baselines.erlang(data, 0, 0.5).astype(int).tolist(), data.choices(0)
    case, hours = f"cover with {len(shifts)} shifts", 24 / data.a_day
    started = time.perf_counter()
    ours = covering.cover(data, Run("covering", SECONDS), 0, needed, SECONDS)
    seconds = time.perf_counter() - started
    yield _row(case, "covering", ours.objective * hours, ours.bound * hours, seconds)
    started = time.perf_counter()
    theirs = MinRequiredResources(
        num_days=1,
        periods=data.periods,
        shifts_coverage={str(shift): data.on_duty([shift]) for shift in shifts},
        required_resources=[needed],
        max_period_concurrency=100,
        max_shift_concurrency=100,
        cost_dict={str(shift): shift[1] for shift in shifts},
        max_search_time=SECONDS,
    ).solve()
    value, seconds = theirs["cost"] * hours, time.perf_counter() - started
    bound = value if theirs["status"] == "OPTIMAL" else -np.inf
    yield _row(case, "pyworkforce", value, bound, seconds)

"""The cheapest plans that meet targets, beside two baselines, and the pace of three simulations."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import ciw
import numpy as np
import pandas as pd

from benchmarks.harness import Options, best_known, known_row, measure, timed_row, verdict
from edsched import staffing
from edsched.core.clock import DAY
from edsched.problems import changed
from edsched.staffing.check.simulation_model import Floor
from edsched.staffing.engine.arrays import Arrays
from edsched.staffing.engine.targets import simulator
from edsched.staffing.engine.targets.sample import Patients
from edsched.staffing.tables.schedule import Shift, read_schedule

REPLICATIONS, DAYS = 10, 31


def rows(options: Options) -> Iterator[list[str]]:
    yield from _pace()
    known, week = best_known("staffing/iowa-targets"), staffing.example("iowa-week")
    arrivals = week.tables()["arrivals"]
    arrivals["patients"] *= 360 / week.patients_a_day
    routes, with_routes = staffing.example("iowa-routes"), best_known("staffing/iowa-routes")
    yield known_row("iowa-targets", known)
    yield known_row("iowa-routes", with_routes)
    day, week = staffing.example("iowa-targets"), changed(week, arrivals=arrivals)
    for case, department, seconds, seeds, target, most in (
        ("iowa-targets", day, 60, options.seeds, f"within 2% of {known:g}", 1.02 * known),
        (
            "iowa-routes",
            routes,
            120,
            options.seeds,
            f"within 3% of {with_routes:g}",
            1.03 * with_routes,
        ),
        ("a week at 360 a day", week, 300, 1, "targets met in 300 s", 1e9),
    ):
        auto = measure(staffing.solve, department, seeds, time_limit=seconds)
        is_met = all(r.objective is not None for r in auto.results) and auto.objective <= most
        yield replace(auto, most_megabytes=2000).row(case, "auto", target, is_met)
        for method in ("erlang", "proportional"):
            usual = measure(staffing.solve, department, 1, method=method, time_limit=seconds)
            yield usual.row(case, method, f"auto saves {1 - auto.objective / usual.objective:.1%}")


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _pace() -> Iterator[list[str]]:
    """On one core, with the drawing of patients. Ciw gets only the plain queues."""
    iowa = staffing.example("iowa-targets")
    flat = pd.DataFrame({"time": ["00:00"], "patients": [160]})
    plain = changed(iowa, arrivals=flat, exam_share=0, admin_per_patient=0, ccmu_shares="1|0|0|0|0")
    always = {"role": ["physician", "nurse"], "start": "00:00", "end": "00:00", "count": [7, 5]}
    routes = staffing.example("iowa-routes")

    def shifts_of(department: staffing.Department) -> list[Shift]:
        counts = [1, 4, 1, 3, 1] if department.routes else always["count"]
        plan = pd.DataFrame({**always, "role": department.roles, "count": counts})
        return read_schedule(department, plan)

    def in_simpy(department: staffing.Department) -> None:
        for number in range(REPLICATIONS):
            Floor([(department, shifts_of(department))] * DAYS, 1.0, [number]).run()

    def compiled(department: staffing.Department) -> None:
        patients = Patients(data := Arrays(department), REPLICATIONS, np.random.default_rng(0))
        timetable = patients.timetable(data.plan_of(shifts_of(department)))
        simulator.simulate(
            patients.trial, timetable, np.arange(REPLICATIONS), *patients.no_misses()
        )

    def in_ciw() -> None:
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.Exponential(160 / DAY), None],
            service_distributions=[ciw.dists.Exponential(1 / 30)] * 2,
            routing=[[0.0, 1.0], [0.0, 0.0]],
            number_of_servers=always["count"],
        )
        for _ in range(REPLICATIONS):
            ciw.Simulation(network).simulate_until_max_time(DAYS * DAY)

    compiled(plain)
    for name, department in {
        "Iowa": iowa,
        "five roles": routes,
        "two queues in a row": plain,
    }.items():
        slow, fast = (_seconds(lambda: run(department)) for run in (in_simpy, compiled))  # noqa: B023
        yield timed_row(f"{name}, SimPy", slow)
        ratio = [f"30 times as fast: it is {slow / fast:.0f}", verdict(slow >= 30 * fast)]
        yield timed_row(f"{name}, compiled", fast)[:-2] + ratio
    yield timed_row("two queues in a row, Ciw", _seconds(in_ciw))

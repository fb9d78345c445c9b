"""A plan as staff see it, in the workbook and the report."""

from functools import partial

import pandas as pd

from edsched.core.clock import DAY, WEEKDAYS, format_time
from edsched.core.reading.schedules import Schedule
from edsched.core.writing.presentation import Presentation
from edsched.core.writing.privacy import Private
from edsched.staffing.check import check
from edsched.staffing.checker.rules import on_duty
from edsched.staffing.plot import plot
from edsched.staffing.tables.columns import COST
from edsched.staffing.tables.instance import Department
from edsched.staffing.tables.schedule import read_schedule


def present(department: Department, schedule: pd.DataFrame) -> Presentation:
    shifts = read_schedule(schedule, department.cycle)
    levels = pd.DataFrame({"from": [*map(department.moment, range(department.periods))]})
    levels["mean arrivals"] = department.mean_arrivals()
    for role in (row.role for row in department.staff):
        levels[f"{role}s"] = on_duty(department, [s for s in shifts if s.role == role])
    tables = {"on duty": levels}
    if department.targets and (shares := check(department, schedule).breakdown) is not None:
        percent = (100 * shares.drop(columns="met")).round(1)
        percent.columns = pd.Index(["simulated %", "95% interval from", "to"])
        tables["targets"] = percent.assign(met=shares["met"].map({True: "yes", False: "no"}))
        tables["targets"] = tables["targets"].reset_index()
    labels = {
        "objective": "Expected minutes of waiting a patient",
        "ci_low": "Its 95% interval starts at",
        "ci_high": "Its 95% interval ends at",
        "wait_queue_3": "Of those minutes, spent waiting for a nurse",
    }
    if department.objective == COST:
        span = "a day" if department.cycle == 1 else "a week"
        labels = {"objective": f"Cost {span}"}
        labels |= {f"{r.role}_hours": f"Hours of {r.role}s {span}" for r in department.staff}
    return Presentation(
        title="Shifts in the emergency department",
        labels=labels,
        sheet=schedule,
        charts=[partial(plot, department, schedule)],
        tables=tables,
    )


def as_table(department: Department, schedule: Schedule) -> pd.DataFrame:
    """A plan from any file, as schedule.csv has it."""
    rows = [
        (
            WEEKDAYS[shift.day][:3],
            shift.role,
            format_time(shift.start % DAY),
            format_time((shift.start + shift.minutes) % DAY),
            shift.people,
        )
        for shift in read_schedule(schedule, department.cycle)
    ]
    table = pd.DataFrame(rows, columns=["day", "role", "start", "end", "count"])
    return table if department.cycle > 1 else table.drop(columns="day")


def private(department: Department) -> Private:
    """A plan names no person, and nothing of a log is kept but its figures."""
    return Private()

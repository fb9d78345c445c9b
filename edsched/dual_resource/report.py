"""A day's schedule as staff see it, in the workbook and the report."""

from functools import partial

import pandas as pd

from edsched.core.reading.schedules import Schedule
from edsched.core.writing.presentation import Presentation
from edsched.core.writing.privacy import Private
from edsched.dual_resource.check import waits
from edsched.dual_resource.plot import plot
from edsched.dual_resource.tables.instance import Day
from edsched.dual_resource.tables.schedule import read_schedule, table


def present(day: Day, schedule: pd.DataFrame) -> Presentation:
    waited = waits(day, schedule).add_suffix(" (min)").rename(columns={"triage (min)": "triage"})
    return Presentation(
        title="Nurses' tasks in the emergency department",
        labels={
            "objective": "Minutes waited, each divided by triage level",
            "total_wait": "Minutes waited in all",
        },
        sheet=schedule,
        charts=[partial(plot, day, schedule)],
        tables={"waits": waited[waited.index.isin(schedule["patient"])].reset_index()},
    )


def as_table(day: Day, schedule: Schedule) -> pd.DataFrame:
    """A schedule from any file, as schedule.csv has it."""
    return table(day, read_schedule(day, schedule))


def private(day: Day) -> Private:
    return Private(patients=[patient.name for patient in day.patients])

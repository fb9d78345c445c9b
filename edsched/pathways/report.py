"""A unit's schedule as staff see it, in the workbook and the report."""

from functools import partial

import pandas as pd

from edsched.core.reading.schedules import Schedule
from edsched.core.writing.presentation import Presentation
from edsched.core.writing.privacy import Private
from edsched.pathways.check import stays
from edsched.pathways.plot import plot
from edsched.pathways.tables.columns import MAKESPAN
from edsched.pathways.tables.instance import Unit
from edsched.pathways.tables.schedule import read_schedule, table


def present(unit: Unit, schedule: pd.DataFrame) -> Presentation:
    units = {"stay": "stay (min)", "door_to_doctor": "door to doctor (min)"}
    times = stays(unit, schedule).rename(columns=units)
    return Presentation(
        title="Patients' pathways through the day unit",
        labels={
            "objective": "Minutes until the last patient is done"
            if unit.objective == MAKESPAN
            else "Minutes of stay, plus weighted minutes to see a doctor",
            "mean_stay": "Mean stay, in minutes",
            "mean_door_to_doctor": "Mean minutes from door to doctor",
        },
        sheet=schedule,
        charts=[partial(plot, unit, schedule)],
        tables={"stays": times[times.index.isin(schedule["patient"])].reset_index()},
    )


def as_table(unit: Unit, schedule: Schedule) -> pd.DataFrame:
    """A schedule from any file, as schedule.csv has it."""
    return table(unit, read_schedule(unit, schedule))


def private(unit: Unit) -> Private:
    return Private(patients=[patient.name for patient in unit.patients])

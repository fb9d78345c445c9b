"""A plan as staff see it, in the workbook and the report."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from edsched.core.clock import DAY, WEEKDAYS, format_time
from edsched.core.reading.schedules import Schedule
from edsched.core.reading.schema import defaults_of
from edsched.core.writing.presentation import Presentation
from edsched.core.writing.privacy import Private
from edsched.staffing.check import breakdowns
from edsched.staffing.check.rules import on_duty
from edsched.staffing.check.targets import Trial, is_simulated, trial_of
from edsched.staffing.plot import plot
from edsched.staffing.tables import defaults
from edsched.staffing.tables.columns import COST, SETTINGS
from edsched.staffing.tables.instance import WARM_UP, Department
from edsched.staffing.tables.schedule import Shift, read_schedule

_ENOUGH_PATIENTS = 15_000  # for a report's figures, where the checker has simulated none
_LOAD = "Load is the work that patients bring, as a share of the hours on duty."


def present(department: Department, schedule: pd.DataFrame) -> Presentation:
    shifts = read_schedule(schedule, department.cycle)
    trial = trial_of(department, tuple(sorted(shifts)))
    if is_simulated(department) and not (trial.counts or trial.is_cut_short):
        trial.run(lambda: False)
    opening, captions = {}, {}
    stays = _stays(trial) if department.observed or department.cycle > 1 else None
    if stays is not None and department.observed:
        name = "real beside simulated"
        beside = breakdowns.beside_history(department, stays)
        opening[name] = breakdowns.in_brief(beside).round()
        captions[name] = breakdowns.caption(department, beside)
    if department.targets:
        opening["targets"] = _targets(trial)
        captions["targets"] = "In the simulation. Who leaves unseen misses every target."
    if stays is not None and department.cycle > 1:
        opening["by weekday"] = _by_weekday(department, shifts, stays)
        captions["by weekday"] = f"Simulated, by the day of arrival. {_LOAD}"
    opening["what the plan rests on"] = pd.DataFrame(_inputs(department), columns=["what", "value"])
    captions["what the plan rests on"] = _LOAD
    return Presentation(
        title="Shifts in the emergency department",
        labels=_labels(department),
        sheet=schedule,
        charts=[partial(plot, department, schedule)],
        opening=opening,
        captions=captions,
        tables={"on duty": _on_duty(department, shifts)},
    )


def _labels(department: Department) -> dict[str, str]:
    span = "a day" if department.cycle == 1 else "a week"
    labels = {
        "objective": "Expected minutes of waiting a patient",
        "ci_low": "Its 95% interval starts at",
        "ci_high": "Its 95% interval ends at",
        "wait_queue_3": "Of those minutes, spent waiting for a nurse",
        "left_unseen_percent": "Patients who leave unseen (%, simulated)",
    }
    if department.objective == COST:
        is_priced = any(role.hourly_cost for role in department.staff)
        labels["objective"] = f"Cost {span}" if is_priced else f"Cost {span}, at 1 for each hour"
    for role in (row.role for row in department.staff):
        labels[f"{role}_hours"] = f"Hours of {role}s {span}"
        labels[f"{role}_load_percent"] = f"Load of {role}s (% of their hours)"
    return labels


def _stays(judged: Trial) -> pd.DataFrame | None:
    """The checker's, or else some of our own. None if the plan lacks a role."""
    trial = judged
    if not judged.stays:
        trial = Trial(judged.department, judged.shifts)
        trial.run(lambda: sum(map(len, trial.stays)) >= _ENOUGH_PATIENTS)
    return pd.concat(trial.stays) if trial.stays else None


def _targets(trial: Trial) -> pd.DataFrame:
    department = trial.department
    table = pd.DataFrame({"target": [*map(str, department.targets)]})
    if len(trial.counts) < 2:
        return table.assign(met="not known")
    shares = trial.shares()
    titles = {"share": "simulated %", "low": "95% interval from", "high": "to"}
    for name, title in titles.items():
        table[title] = (100 * shares[name]).round(1).to_numpy()
    table["met"] = "not known"
    table.loc[shares["share"].to_numpy() < [t.share for t in department.targets], "met"] = "no"
    table.loc[shares["met"].to_numpy(), "met"] = "yes"
    return table


def _by_weekday(department: Department, shifts: list[Shift], stays: pd.DataFrame) -> pd.DataFrame:
    patients = np.array(department.patients_by_day())
    table = pd.DataFrame({"patients": patients}, pd.Index(WEEKDAYS, name="day"))
    days = (
        department.day_starts + department.period_minutes * np.arange(department.periods)
    ) // DAY
    for role, minutes in zip(department.staff, department.work(), strict=True):
        people = on_duty(department, [shift for shift in shifts if shift.role == role.role])
        hours = pd.Series(np.bincount(days % 7, people) * department.period_minutes / 60, WEEKDAYS)
        table[f"{role.role} hours"] = hours
        table[f"{role.role} load (%)"] = 100 * patients * minutes / 60 / hours.where(hours > 0)
    titles = {
        "seen_mean": "mean wait to be seen (min)",
        "stay_mean": "mean stay (min)",
        "within_4_hours_percent": "gone in 4 h (%)",
    }
    if department.patience_minutes:
        titles["left_percent"] = "left unseen (%)"
    simulated = breakdowns.by_weekday(department, stays, WARM_UP)[[*titles]].rename(columns=titles)
    return table.join(simulated).round().reset_index()


def _inputs(department: Department) -> Iterator[tuple[str, str]]:
    """What a reader must agree with before they trust the figures."""
    yield "Patients a day", f"{department.patients_a_day:.0f}"
    is_assumed = defaults.has_usual_staff(department)
    for role, minutes in zip(department.staff, department.work(), strict=True):
        work = f"{minutes:.0f} min in all, at {role.service_minutes:g} for each contact"
        yield f"A {role.role}'s time for a patient", f"{work} (assumed)" if is_assumed else work
        if role.hours is not None:
            hours = f"{role.hours:g} on average" if role.day_factors else f"{role.hours:g}"
            if is_assumed:
                hours += " (assumed from the demand, as no staff were given)"
            yield f"Hours of {role.role}s a day, at most", hours
    exams = f"{department.exam_share:.0%}"
    if department.exam_share == defaults_of(SETTINGS)["exam_share"]:
        exams += " (assumed)"
    yield "Have an exam, and see a physician again", exams
    if department.admit_share:
        boarding = f"who wait {department.boarding_minutes:g} min for a ward on average"
        if department.fitted:
            boarding = "whose wait for a ward is part of the fitted stays"
        yield "Admitted", f"{department.admit_share:.0%}, {boarding}"
    yield "Beds", str(department.beds or "No limit is assumed")
    leaving = "It is assumed that nobody does"
    if department.patience_minutes:
        leaving = f"{1 - math.exp(-60 / department.patience_minutes):.0%} of those who wait an hour"
    yield "Leave unseen", leaving


def _on_duty(department: Department, shifts: list[Shift]) -> pd.DataFrame:
    levels = pd.DataFrame({"from": [*map(department.moment, range(department.periods))]})
    levels["arrivals per hour"] = department.mean_arrivals() * 60 / department.period_minutes
    for role in (row.role for row in department.staff):
        levels[f"{role}s"] = on_duty(department, [s for s in shifts if s.role == role])
    return levels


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

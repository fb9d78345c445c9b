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
from edsched.staffing.check import breakdowns, usage
from edsched.staffing.check.rules import breaks, hours_of_work, on_duty
from edsched.staffing.check.targets import ENOUGH_FOR_A_REPORT, Trial, is_simulated, trial_of
from edsched.staffing.plot import plot
from edsched.staffing.tables import defaults
from edsched.staffing.tables.columns import COST, SETTINGS, Hours
from edsched.staffing.tables.instance import WARM_UP, Department
from edsched.staffing.tables.schedule import Shift, read_schedule

_LOAD = "Load is the work that patients bring, as a share of the hours on duty."


def present(department: Department, schedule: pd.DataFrame) -> Presentation:
    shifts = read_schedule(department, schedule)
    trial = trial_of(department, tuple(sorted(shifts)))
    if is_simulated(department) and not (trial.counts or trial.is_cut_short):
        trial.run(lambda: False)
    opening, captions = {}, {}
    is_wanted = is_simulated(department) or department.observed or department.cycle > 1
    run = _with_patients(trial) if is_wanted else trial
    stays = pd.concat(run.stays) if run.stays else None
    tables = {"on duty": _on_duty(department, shifts)}
    if len(rests := _breaks(department, shifts)):
        tables["breaks"] = rests
    if stays is not None and department.observed:
        name = "real beside simulated"
        beside = breakdowns.beside_history(department, stays)
        opening[name] = breakdowns.in_brief(beside).round()
        captions[name] = breakdowns.caption(department, beside)
    if department.targets:
        opening["targets"] = _targets(trial)
        captions["targets"] = "In the simulation. Who leaves unseen misses every target."
    if stays is not None:
        opening["bottleneck"] = _waiting_for(run)
        captions["bottleneck"] = f"Simulated. {usage.bottleneck(run.usages)}"
        opening["waits"] = _waits(department, stays)
        captions["waits"] = (
            "Simulated. The wait is that in all queues together. Whoever leaves unseen counts here "
            "as gone, as in a log, though they miss every target."
        )
        tables["load by hour"] = _load_by_hour(run, stays)
        captions["load by hour"] = (
            "Simulated work, in percent of the time on duty. Breaks lower it, and someone who "
            "finishes a patient after their shift can take it over 100."
        )
    if stays is not None and department.cycle > 1:
        opening["by weekday"] = _by_weekday(run, stays)
        captions["by weekday"] = f"Simulated, by the day of arrival. {_LOAD}"
    opening["what the plan rests on"] = pd.DataFrame(_inputs(run), columns=["what", "value"])
    captions["what the plan rests on"] = _LOAD
    return Presentation(
        title="Shifts in the emergency department",
        labels=_labels(department),
        sheet=schedule,
        charts=[partial(plot, department, schedule)],
        opening=opening,
        captions=captions,
        tables=tables,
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


def _with_patients(judged: Trial) -> Trial:
    """The checker's trial, or one of our own if that had no time."""
    if judged.stays:
        return judged
    trial = Trial(judged.department, judged.shifts)
    trial.run(lambda: sum(map(len, trial.stays)) >= ENOUGH_FOR_A_REPORT)
    return trial


def _waiting_for(trial: Trial) -> pd.DataFrame:
    table = usage.waiting_for(trial.usages).round(1).reset_index()
    return table.set_axis(["waiting for", "minutes a patient", "% of all waiting"], axis="columns")


def _waits(department: Department, stays: pd.DataFrame) -> pd.DataFrame:
    titles = {
        "patients_percent": "patients (%)",
        "wait_mean": "mean wait (min)",
        "seen_mean": "mean time to be seen (min)",
        "seen_p90": "9 in 10 seen within (min)",
        "stay_mean": "mean stay (min)",
        "within_4_hours_percent": "gone in 4 h (%)",
    }
    if department.patience_minutes:
        titles["left_percent"] = "left unseen (%)"
    groups = ("route", "triage") if department.routes else ("triage",)
    table = breakdowns.by(stays, *groups).reindex(columns=list(titles))
    return table.rename(columns=titles).round().reset_index()


def _load_by_hour(trial: Trial, stays: pd.DataFrame) -> pd.DataFrame:
    table = usage.load_by_hour(trial.usages).round().add_suffix(" (%)")
    hours = (trial.department.day_starts + stays["arrival"]) % DAY // 60
    table["mean wait of those who come (min)"] = stays["wait"].groupby(hours).mean().round()
    table.index = pd.Index([format_time(60 * hour) for hour in table.index], name="from")
    return table.reset_index()


def _minutes_a_patient(trial: Trial) -> list[float]:
    """By role."""
    patients = trial.department.patients_a_day * trial.department.cycle
    work = hours_of_work(trial.department, trial.worked)
    return [60 * hours / patients for hours in work.values()]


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


def _by_weekday(trial: Trial, stays: pd.DataFrame) -> pd.DataFrame:
    department, shifts = trial.department, trial.shifts
    patients = np.array(department.patients_by_day())
    table = pd.DataFrame({"patients": patients}, pd.Index(WEEKDAYS, name="day"))
    days = (
        department.day_starts + department.period_minutes * np.arange(department.periods)
    ) // DAY
    for role, minutes in zip(department.staff, _minutes_a_patient(trial), strict=True):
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


def _inputs(trial: Trial) -> Iterator[tuple[str, str]]:
    """What a reader must agree with before they trust the figures."""
    department = trial.department
    yield "Patients a day", f"{department.patients_a_day:.0f}"
    is_assumed = defaults.has_usual_staff(department)
    for role, minutes in zip(department.staff, _minutes_a_patient(trial), strict=True):
        work = f"{minutes:.0f} min in all"
        if not department.routes:
            work += f", at {role.service_minutes:g} for each contact"
        yield f"Time of {role.role}s for a patient", f"{work} (assumed)" if is_assumed else work
        if role.hours is not None:
            hours = f"{role.hours:g} on average" if role.day_factors else f"{role.hours:g}"
            if is_assumed:
                hours += " (assumed from the demand, as no staff were given)"
            yield f"Hours of {role.role}s a day, at most", hours
    yield from _flow(department)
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


def _flow(department: Department) -> Iterator[tuple[str, str]]:
    if not department.routes:
        exams = f"{department.exam_share:.0%}"
        if department.exam_share == defaults_of(SETTINGS)["exam_share"]:
            exams += " (assumed)"
        yield "Have an exam, and see a physician again", exams
        return
    for route, steps in department.flow.routes.items():
        share = sum(stream.share for stream in department.flow.mix if stream.route == route)
        yield f"Route {route}, for {share:.0%}", ", ".join(step.name for step in steps)


def _breaks(department: Department, shifts: list[Shift]) -> pd.DataFrame:
    rows = [
        (shift.role, str(Hours(shift.start, shift.minutes)), format_time(start), minutes, left)
        for shift, start, minutes, left in breaks(department, shifts)
    ]
    columns = ["role", "shift", "break from", "minutes", "fewest left at work"]
    return pd.DataFrame(rows, columns=columns).groupby(columns[:4], sort=False).min().reset_index()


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
        for shift in read_schedule(department, schedule)
    ]
    table = pd.DataFrame(rows, columns=["day", "role", "start", "end", "count"])
    return table if department.cycle > 1 else table.drop(columns="day")


def private(department: Department) -> Private:
    """A plan names no person, and nothing of a log is kept but its figures."""
    return Private()

"""Checks a schedule's rules and works out its objective. It shares no code with the methods."""

from dataclasses import replace

import pandas as pd

from edsched.core.reading.schedules import Schedule
from edsched.core.result import Verdict
from edsched.dual_resource.check.costs import by_patient, objective_and_measures, waits_of
from edsched.dual_resource.check.rules import missing_rows, violations
from edsched.dual_resource.tables.instance import Day
from edsched.dual_resource.tables.schedule import read_schedule


def check(day: Day, schedule: Schedule, *, partial: bool = False) -> Verdict:
    """Check a schedule against every rule, and work out its objective.

    Parameters
    ----------
    day : Day
        The day, from `read`, `example` or `generate`.
    schedule : pandas.DataFrame or path
        The rows of schedule.csv, or a file that holds them.
    partial : bool
        Count a patient who has no row as unmet demand, and not as a broken rule.

    Returns
    -------
    Verdict
        Every broken rule in words, and the objective: the minutes of waiting divided by triage
        level (WWT), plus the costs of the day's own rules. ``measures["total_wait"]`` is the
        unweighted total (WT). A day with such rules also has ``within_target_percent``,
        ``handovers`` and ``workload_spread``.

    Raises
    ------
    InputError
        If the schedule cannot be read, or names what the day does not have.

    Examples
    --------
    >>> from edsched import dual_resource
    >>> day = dual_resource.example("patients-10")
    >>> schedule = dual_resource.solve(day, method="priority").schedule
    >>> dual_resource.check(day, schedule).ok
    True
    """
    rows = read_schedule(day, schedule)
    unseen = [patient for patient, own in by_patient(day, rows) if partial and not own]
    day = replace(day, patients=tuple(p for p in day.patients if p not in unseen))
    objective, measures = objective_and_measures(day, rows)
    if partial:
        measures["unmet"] = len(unseen)
    return Verdict(
        objective=float(objective),
        violations=(*missing_rows(day, rows), *violations(day, rows)),
        measures=measures,
        unmet=tuple(
            f"{p.name} (triage {p.triage}, arrives {day.timeline.format(p.arrival)}) is not seen."
            for p in unseen
        ),
        notes=rows.notes,
    )


def waits(day: Day, schedule: Schedule) -> pd.DataFrame:
    """List how long each patient waits.

    Parameters
    ----------
    day : Day
        The day, from `read`, `example` or `generate`.
    schedule : pandas.DataFrame or path
        The rows of schedule.csv, or a file that holds them.

    Returns
    -------
    pandas.DataFrame
        A row for each patient: ``triage``, and minutes waited ``before`` care, ``between`` tasks
        and in ``total``.

    Raises
    ------
    InputError
        If the schedule cannot be read, or names what the day does not have.

    Examples
    --------
    >>> from edsched import dual_resource
    >>> day = dual_resource.example("patients-10")
    >>> schedule = dual_resource.solve(day, method="priority").schedule
    >>> list(dual_resource.waits(day, schedule).columns)
    ['triage', 'before', 'between', 'total']
    """
    rows = []
    for patient, own in by_patient(day, read_schedule(day, schedule)):
        gaps = waits_of(patient, own)
        rows.append((patient.name, patient.triage, sum(gaps[:1]), sum(gaps[1:]), sum(gaps)))
    columns = ["patient", "triage", "before", "between", "total"]
    return pd.DataFrame(rows, columns=columns).set_index("patient")

"""Checks a schedule's rules and works out its objective. It shares no code with the methods."""

from dataclasses import replace

import pandas as pd

from edsched.core import slot_grid
from edsched.core.reading.schedules import Schedule
from edsched.core.result import Verdict, Violation
from edsched.pathways.check.costs import journeys, minutes_of, objective_and_measures
from edsched.pathways.check.rules import violations
from edsched.pathways.tables.columns import WAIT
from edsched.pathways.tables.instance import Unit
from edsched.pathways.tables.schedule import Entry, breaks_in, read_schedule, steps_in


def check(unit: Unit, schedule: Schedule, *, partial: bool = False) -> Verdict:
    """Check a schedule against every rule, and work out its objective.

    Parameters
    ----------
    unit : Unit
        The unit, from `read`, `example` or `generate`.
    schedule : pandas.DataFrame or path
        The rows of schedule.csv, or a file that holds them.
    partial : bool
        Count a patient who has no row as unmet demand, and not as a broken rule.

    Returns
    -------
    Verdict
        Every broken rule in words, and the objective that the unit's settings name. A unit with
        such rules also has the measures ``within_target_percent``, ``called_in`` and
        ``surge_minutes``.

    Raises
    ------
    InputError
        If the schedule cannot be read, or names what the unit does not have.

    Examples
    --------
    >>> from edsched import pathways
    >>> unit = pathways.example("patients-06")
    >>> schedule = pathways.solve(unit, method="prh").schedule
    >>> pathways.check(unit, schedule).ok
    True
    """
    rows = read_schedule(unit, schedule)
    unseen = [p for p, journey in journeys(unit, rows).items() if partial and not journey]
    unit = replace(unit, patients=tuple(p for p in unit.patients if p not in unseen))
    broken = violations(unit, rows)
    objective, measures = objective_and_measures(unit, rows)
    if partial:
        measures["unmet"] = len(unseen)
    return Verdict(
        objective=float(objective),
        violations=tuple(broken),
        measures=measures,
        unmet=tuple(
            f"{p.name} (triage {p.triage}, arrives {unit.timeline.format(p.arrival)}) is not seen."
            for p in unseen
        ),
        notes=(*rows.notes, *_rounding(unit, rows, broken)),
    )


def stays(unit: Unit, schedule: Schedule) -> pd.DataFrame:
    """List how long each patient stays, and waits for a doctor.

    Parameters
    ----------
    unit : Unit
        The unit, from `read`, `example` or `generate`.
    schedule : pandas.DataFrame or path
        The rows of schedule.csv, or a file that holds them.

    Returns
    -------
    pandas.DataFrame
        A row for each patient: ``triage``, ``pathway``, and minutes of ``stay`` and
        ``door_to_doctor``.

    Raises
    ------
    InputError
        If the schedule cannot be read, or names what the unit does not have.

    Examples
    --------
    >>> from edsched import pathways
    >>> unit = pathways.example("patients-06")
    >>> schedule = pathways.solve(unit, method="prh").schedule
    >>> list(pathways.stays(unit, schedule).columns)
    ['triage', 'pathway', 'stay', 'door_to_doctor']
    """
    every = journeys(unit, read_schedule(unit, schedule))
    rows = [(p.name, p.triage, p.pathway.name, *minutes_of(unit, p, j)) for p, j in every.items()]
    columns = ["patient", "triage", "pathway", "stay", "door_to_doctor"]
    return pd.DataFrame(rows, columns=columns).set_index("patient")


def _rounding(unit: Unit, rows: list[Entry], broken: list[Violation]) -> list[str]:
    """Check again on a grid that fits the plan, to see whether the grid is what it breaks."""
    steps = steps_in(rows)
    starts = [step.start for step in steps if step.task.kind != WAIT]
    slot = slot_grid.exact_slot([*unit.typed_minutes(), *starts], unit.slot_minutes)
    if not broken or slot == unit.slot_minutes:
        return []
    exact = unit.on_grid(slot)
    patients = {patient.name: patient for patient in exact.patients}
    same: list[Entry] = [*breaks_in(rows)]
    for step in steps:
        patient = patients[step.patient.name]
        same.append(step._replace(patient=patient, task=patient.pathway.by_name[step.task.name]))
    still = violations(exact, same)
    return slot_grid.blame_for_a_plan(unit.setting("slot_minutes"), slot, broken, still)

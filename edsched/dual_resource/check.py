"""Checks a schedule's rules and works out its objective. It shares no code with the methods."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import pandas as pd

from edsched.core.checking import Use, clashes, once
from edsched.core.reading.schedules import Schedule
from edsched.core.result import Verdict, Violation
from edsched.core.wording import counted
from edsched.dual_resource.tables.instance import Day, Patient
from edsched.dual_resource.tables.schedule import Visit, read_schedule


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
        level (WWT). ``measures["total_wait"]`` is the unweighted total (WT).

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
    visits = read_schedule(day, schedule)
    unseen = [patient for patient, own in _care(day, visits) if partial and not own]
    day = replace(day, patients=tuple(p for p in day.patients if p not in unseen))
    waited = [(sum(_waits(patient, own)), patient.triage) for patient, own in _care(day, visits)]
    measures: dict[str, float] = {"total_wait": sum(minutes for minutes, _ in waited)}
    if partial:
        measures["unmet"] = len(unseen)
    return Verdict(
        objective=float(sum(Fraction(minutes, triage) for minutes, triage in waited)),
        violations=(*_each_once(day, visits), *violations(day, visits)),
        measures=measures,
        unmet=tuple(
            f"{p.name} (triage {p.triage}, arrives {day.timeline.format(p.arrival)}) is not seen."
            for p in unseen
        ),
        notes=visits.notes,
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
    for patient, own in _care(day, read_schedule(day, schedule)):
        gaps = _waits(patient, own)
        rows.append((patient.name, patient.triage, sum(gaps[:1]), sum(gaps[1:]), sum(gaps)))
    columns = ["patient", "triage", "before", "between", "total"]
    return pd.DataFrame(rows, columns=columns).set_index("patient")


def violations(day: Day, visits: list[Visit]) -> Iterator[Violation]:
    """Yield the rules that these tasks break, whether or not they are all of the day's."""
    for patient, own in _care(day, visits):
        yield from _order(day, patient, own)
        yield from _continuity(day, patient, own)
    yield from _tasks(day, visits)
    yield from _nurses(day, visits)


def _care(day: Day, visits: list[Visit]) -> list[tuple[Patient, list[Visit]]]:
    """Pair each patient with their rows, in order of care."""
    own = defaultdict(list)
    for visit in sorted(visits, key=lambda visit: visit.step):
        own[visit.patient.name].append(visit)
    return [(patient, own[patient.name]) for patient in day.patients]


def _waits(patient: Patient, own: list[Visit]) -> list[int]:
    """List the minutes that a patient waits before each of their tasks."""
    ready = [patient.arrival, *(visit.end for visit in own)]
    return [visit.start - since for visit, since in zip(own, ready, strict=False)]


def _span(day: Day, visit: Visit) -> str:
    return f"{visit.name} ({day.timeline.format(visit.start)} to {day.timeline.format(visit.end)})"


def _each_once(day: Day, visits: list[Visit]) -> Iterator[Violation]:
    times = Counter((visit.patient.name, visit.step) for visit in visits)
    for patient in day.patients:
        for step, task in enumerate(patient.tasks):
            yield from once(f"{patient.name}'s {task.name}", times[patient.name, step])


def _order(day: Day, patient: Patient, own: list[Visit]) -> Iterator[Violation]:
    for visit in own:
        if visit.start < patient.arrival:
            arrival = day.timeline.format(patient.arrival)
            yield Violation("arrival", f"{_span(day, visit)} starts before arrival at {arrival}.")
    for earlier, later in pairwise(own):
        if later.step != earlier.step and later.start < earlier.end:
            problem = f"{_span(day, later)} starts before {_span(day, earlier)} ends."
            yield Violation("order of care", problem)


def _continuity(day: Day, patient: Patient, own: list[Visit]) -> Iterator[Violation]:
    teams = [set(visit.nurses) for visit in own]
    if teams and not set.intersection(*teams):
        listed = ", then ".join("|".join(visit.nurses) or "nobody" for visit in own)
        yield Violation("lead nurse", f"No nurse is in all of {patient.name}'s tasks: {listed}.")
    for earlier, later in pairwise(own):
        smaller, larger = sorted((set(earlier.nurses), set(later.nurses)), key=len)
        if day.keep_helper and len(smaller) > 1 and not smaller <= larger:
            first, second = (f"{v.name} has {'|'.join(v.nurses)}" for v in (earlier, later))
            yield Violation("same helper", f"{first}, and {second}.")


def _tasks(day: Day, visits: list[Visit]) -> Iterator[Violation]:
    for visit in visits:
        task = visit.patient.tasks[visit.step]
        if visit.end - visit.start != task.minutes:
            yield Violation("length", f"{_span(day, visit)} must last {task.minutes} min.")
        if not len(set(visit.nurses)) == len(visit.nurses) == task.nurses:
            needs = f"{visit.name} needs {counted(task.nurses, 'nurse')}"
            has = "|".join(visit.nurses) or "none"
            yield Violation("number of nurses", f"{needs}, and has {has}.")


def _nurses(day: Day, visits: list[Visit]) -> Iterator[Violation]:
    spells = {nurse.name: nurse.spells for nurse in day.nurses}
    uses = []
    for visit in visits:
        task = _span(day, visit)
        for nurse in dict.fromkeys(visit.nurses):
            uses.append(Use(nurse, visit.start, visit.end, task))
            if not any(start <= visit.start and visit.end <= end for start, end in spells[nurse]):
                yield Violation("nurse's hours", f"{nurse} is not on duty for all of {task}.")
    for earlier, later in clashes(uses):
        yield Violation("one task at a time", f"{later.name} has {earlier.row} and {later.row}.")

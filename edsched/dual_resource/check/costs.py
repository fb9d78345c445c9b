"""A schedule's objective: its waiting, and the costs of targets, handovers and uneven workloads."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from edsched.core.care.checks import FirstWait, cost_of_targets, share_within_target
from edsched.dual_resource.tables.instance import Day, Patient
from edsched.dual_resource.tables.schedule import Entry, Visit, visits_in


def parts_of_the_objective(day: Day, rows: Sequence[Entry]) -> dict[str, Fraction]:
    care = by_patient(day, rows)
    waited = (Fraction(sum(waits_of(patient, own)), patient.triage) for patient, own in care)
    parts = {"waiting": sum(waited, Fraction(0))}
    if any(target.cost for target in day.targets):
        parts["missed targets"] = cost_of_targets(day.targets, first_waits(day, rows))
    if day.handover_cost:
        parts["handovers"] = day.handover_cost * sum(len(handovers_of(own)) for _, own in care)
    if day.balance_weight:
        loads = workloads(day, rows)
        parts["uneven workloads"] = day.balance_weight * (max(loads) - min(loads))
    return parts


def objective_and_measures(day: Day, rows: Sequence[Entry]) -> tuple[Fraction, dict[str, float]]:
    care = by_patient(day, rows)
    measures: dict[str, float] = {"total_wait": sum(sum(waits_of(*pair)) for pair in care)}
    measures.update(share_within_target(day.targets, first_waits(day, rows)))
    if day.handover_cost is not None:
        measures["handovers"] = sum(len(handovers_of(own)) for _, own in care)
    if day.balance_weight:
        loads = workloads(day, rows)
        measures["workload_spread"] = float(max(loads) - min(loads))
    return sum(parts_of_the_objective(day, rows).values(), Fraction(0)), measures


def by_patient(day: Day, rows: Sequence[Entry]) -> list[tuple[Patient, list[Visit]]]:
    """Pair each patient with their tasks, in order of care."""
    own = defaultdict(list)
    for visit in sorted(visits_in(rows), key=lambda visit: visit.step):
        own[visit.patient.name].append(visit)
    return [(patient, own[patient.name]) for patient in day.patients]


def gaps_of(patient: Patient, own: list[Visit]) -> list[int]:
    """List the minutes before each task, since the previous one or since arrival."""
    ready = [patient.arrival, *(visit.end for visit in own)]
    return [visit.start - since for visit, since in zip(own, ready, strict=False)]


def waits_of(patient: Patient, own: list[Visit]) -> list[int]:
    """List the part of each gap that is waiting. The time before an earliest start is not."""
    waits = []
    for visit, gap in zip(own, gaps_of(patient, own), strict=True):
        earliest = visit.task.earliest_start
        waits.append(gap if earliest is None else min(gap, max(0, visit.start - earliest)))
    return waits


def first_waits(day: Day, rows: Sequence[Entry]) -> list[FirstWait]:
    return [
        FirstWait(own[0].name, patient.triage, own[0].start - patient.arrival)
        for patient, own in by_patient(day, rows)
        if own
    ]


def handovers_of(own: list[Visit]) -> list[tuple[Visit, Visit]]:
    """Pair the tasks between which a patient's lead changes."""
    led = [visit for visit in own if visit.nurses]
    return [(one, later) for one, later in pairwise(led) if one.nurses[0] != later.nurses[0]]


def minutes_of_tasks(rows: Sequence[Entry]) -> Counter[str]:
    """By nurse."""
    minutes: Counter[str] = Counter()
    for visit in visits_in(rows):
        for nurse in visit.nurses:
            minutes[nurse] += visit.end - visit.start
    return minutes


def workloads(day: Day, rows: Sequence[Entry]) -> list[Fraction]:
    """By nurse, the minutes of tasks for each hour on duty."""
    minutes = minutes_of_tasks(rows)
    duties = zip(day.nurses, day.minutes_on_duty(), strict=True)
    return [Fraction(60 * minutes[nurse.name], on_duty) for nurse, on_duty in duties]

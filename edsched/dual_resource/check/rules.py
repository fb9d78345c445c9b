"""The rules of a day, each as a function that yields what a schedule breaks."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from edsched.core.care import checks
from edsched.core.checking import Use, clashes, once
from edsched.core.clock import format_length
from edsched.core.result import Violation
from edsched.core.wording import counted
from edsched.dual_resource.check.costs import by_patient, first_waits, gaps_of
from edsched.dual_resource.tables.instance import Day, Patient
from edsched.dual_resource.tables.schedule import Entry, Visit, breaks_in, visits_in


def missing_rows(day: Day, rows: Sequence[Entry]) -> Iterator[Violation]:
    """Yield what a whole day's schedule lacks, or has twice."""
    times = Counter((visit.patient.name, visit.step) for visit in visits_in(rows))
    for patient in day.patients:
        for step, task in enumerate(patient.tasks):
            yield from once(f"{patient.name}'s {task.name}", times[patient.name, step])
    owed = {nurse.name: nurse.breaks for nurse in day.nurses}
    yield from checks.missing_breaks(owed, breaks_in(rows), day.timeline)


def violations(day: Day, rows: Sequence[Entry]) -> Iterator[Violation]:
    """Yield the rules that these rows break, whether or not they are all of the day's."""
    for patient, own in by_patient(day, rows):
        yield from _order(day, patient, own)
        yield from _time_limits(day, patient, own)
        yield from _continuity(day, patient, own)
    yield from checks.missed_targets(day.targets, first_waits(day, rows))
    yield from _tasks(day, visits_in(rows))
    yield from _nurses(day, rows)
    owed = {nurse.name: nurse.breaks for nurse in day.nurses}
    yield from checks.misplaced_breaks(owed, breaks_in(rows), day.timeline)
    yield from _fatigue(day, visits_in(rows))


def _span(day: Day, visit: Visit) -> str:
    return f"{visit.name} ({day.timeline.format(visit.start)} to {day.timeline.format(visit.end)})"


def _order(day: Day, patient: Patient, own: list[Visit]) -> Iterator[Violation]:
    for visit in own:
        if visit.start < patient.arrival:
            arrival = day.timeline.format(patient.arrival)
            yield Violation("arrival", f"{_span(day, visit)} starts before arrival at {arrival}.")
    for earlier, later in pairwise(own):
        if later.step != earlier.step and later.start < earlier.end:
            problem = f"{_span(day, later)} starts before {_span(day, earlier)} ends."
            yield Violation("order of care", problem)


def _time_limits(day: Day, patient: Patient, own: list[Visit]) -> Iterator[Violation]:
    time = day.timeline.format
    for visit, gap in zip(own, gaps_of(patient, own), strict=True):
        earliest, latest = visit.task.earliest_start, visit.task.latest_start
        if earliest is not None and visit.start < earliest:
            yield Violation(
                "earliest start", f"{_span(day, visit)} starts before {time(earliest)}."
            )
        if latest is not None and visit.start > latest:
            yield Violation("latest start", f"{_span(day, visit)} starts after {time(latest)}.")
        yield from checks.wait_too_long(visit.name, gap, visit.task.max_wait_minutes)


def _continuity(day: Day, patient: Patient, own: list[Visit]) -> Iterator[Violation]:
    staffed = [visit for visit in own if visit.task.nurses]
    teams = [set(visit.nurses) for visit in staffed]
    if day.handover_cost is None and teams and not set.intersection(*teams):
        listed = ", then ".join("|".join(visit.nurses) or "nobody" for visit in staffed)
        problem = f"No nurse is in all of {patient.name}'s tasks: {listed}."
        yield Violation("lead nurse", f"{problem} The setting handover_cost allows a change.")
    for earlier, later in pairwise(own):
        smaller, larger = sorted((set(earlier.nurses), set(later.nurses)), key=len)
        if day.keep_helper and len(smaller) > 1 and not smaller <= larger:
            first, second = (f"{v.name} has {'|'.join(v.nurses)}" for v in (earlier, later))
            yield Violation("same helper", f"{first}, and {second}.")


def _tasks(day: Day, visits: list[Visit]) -> Iterator[Violation]:
    skills = {nurse.name: nurse.skills for nurse in day.nurses}
    for visit in visits:
        task = visit.task
        has = "|".join(visit.nurses) or "none"
        if visit.end - visit.start != task.minutes:
            yield Violation("length", f"{_span(day, visit)} must last {task.minutes} min.")
        if not len(set(visit.nurses)) == len(visit.nurses) == task.nurses:
            needs = f"{visit.name} needs {counted(task.nurses, 'nurse')}"
            yield Violation("number of nurses", f"{needs}, and has {has}.")
        for skill in task.skills:
            if not any(skill in skills[nurse] for nurse in visit.nurses):
                yield Violation("skill", f"{visit.name} needs a nurse with {skill}, and has {has}.")


def _nurses(day: Day, rows: Sequence[Entry]) -> Iterator[Violation]:
    spells = {nurse.name: nurse.spells for nurse in day.nurses}
    uses = [Use(*taken, checks.span(taken, day.timeline)) for taken in breaks_in(rows)]
    for visit in visits_in(rows):
        task = _span(day, visit)
        for nurse in dict.fromkeys(visit.nurses):
            uses.append(Use(nurse, visit.start, visit.end, task))
            if not checks.is_within(spells[nurse], visit.start, visit.end):
                yield Violation("nurse's hours", f"{nurse} is not on duty for all of {task}.")
    for earlier, later in clashes(uses):
        yield Violation("one task at a time", f"{later.name} has {earlier.row} and {later.row}.")


def spells_of_work(day: Day, visits: list[Visit]) -> dict[str, list[list[Visit]]]:
    """By nurse, their tasks in groups that have no rest within them."""
    spells: dict[str, list[list[Visit]]] = defaultdict(list)
    for visit in sorted(visits, key=lambda visit: visit.start):
        for nurse in dict.fromkeys(visit.nurses):
            own = spells[nurse]
            if not own or visit.start - own[-1][-1].end >= day.rest_minutes:
                own.append([])
            own[-1].append(visit)
    return spells


def _fatigue(day: Day, visits: list[Visit]) -> Iterator[Violation]:
    if day.max_busy_minutes is None:
        return
    time, rest = day.timeline.format, format_length(day.rest_minutes)
    for nurse, spells in spells_of_work(day, visits).items():
        for tasks in spells:
            start, end = tasks[0].start, tasks[-1].end
            if len(tasks) > 1 and end - start > day.max_busy_minutes:
                works = f"{nurse} works from {time(start)} to {time(end)} with no rest of {rest}"
                yield Violation(
                    "fatigue", f"{works}, and max_busy_minutes is {day.max_busy_minutes}."
                )

"""A unit's schedule as staff see it, in the workbook and the report."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from edsched.core.care import summaries
from edsched.core.care.summaries import Wait
from edsched.core.reading.schedules import Schedule
from edsched.core.reading.timeline import ALWAYS, Spell
from edsched.core.writing.presentation import Presentation
from edsched.core.writing.privacy import Private
from edsched.pathways.check import costs, stays
from edsched.pathways.check.rules import visits_in
from edsched.pathways.plot import plot
from edsched.pathways.tables.columns import CARE, MAKESPAN, MOVE, WAIT
from edsched.pathways.tables.instance import Unit
from edsched.pathways.tables.schedule import Entry, Step, breaks_in, read_schedule, steps_in, table

_STAYS = "Minutes of stay, plus weighted minutes to see a doctor"


def present(unit: Unit, schedule: pd.DataFrame) -> Presentation:
    rows = read_schedule(unit, schedule)
    units = {"stay": "stay (min)", "door_to_doctor": "door to doctor (min)"}
    times = stays(unit, rows).rename(columns=units)
    causes = list(_waits(unit, rows))
    has_costs = {"targets", "surge_cost", "call_in_cost"} & set(unit.own_rules())
    parts = costs.parts_of_the_objective(unit, rows)
    objective = f"{_STAYS}, plus costs" if has_costs else _STAYS
    return Presentation(
        title="Patients' pathways through the day unit",
        labels={
            "objective": "Minutes until the last patient is done"
            if unit.objective == MAKESPAN
            else objective,
            "mean_stay": "Mean stay, in minutes",
            "mean_door_to_doctor": "Mean minutes from door to doctor",
            "within_target_percent": "Seen by a doctor within target (%)",
            "surge_minutes": "Patients' minutes in places that have a cost",
            "called_in": "Extra staff called in",
        },
        sheet=schedule,
        charts=[partial(plot, unit, schedule)],
        opening={"triage": summaries.by_triage(unit.targets, costs.first_waits(unit, rows))},
        tables={
            "workloads": _workloads(unit, rows),
            **({"costs": summaries.costs(parts)} if has_costs else {}),
            "causes": summaries.by_cause(causes),
            "delays": summaries.each_wait(causes),
            "stays": times[times.index.isin(schedule["patient"])].reset_index(),
        },
        captions={
            "triage": "The wait from arrival to the first doctor.",
            "workloads": "Open hours count from the first arrival, or until the last task ends.",
            **summaries.CAPTIONS,
        },
    )


def _span(unit: Unit, steps: list[Step]) -> Spell:
    """From the first arrival until everything is over."""
    first = min(patient.arrival for patient in unit.patients)
    return Spell(first, max([first + 1, *(max(step.end, step.leave) for step in steps)]))


def _workloads(unit: Unit, rows: Sequence[Entry]) -> pd.DataFrame:
    time, steps = unit.timeline.format, steps_in(rows)
    day = _span(unit, steps)
    minutes: Counter[tuple[str, int | None]] = Counter()
    for step in steps:
        minutes[step.role, step.member] += step.end - step.start
    loads = []
    every_shift = [(role, shift) for role in unit.staff for shift in role.shifts]
    for role, shift in every_shift:
        starts = (day.start if start == -ALWAYS else start for start, _ in shift.spells)
        ends = (day.end if end == ALWAYS else end for _, end in shift.spells)
        on_duty = max(1, sum(ends) - sum(starts))
        for member in shift.members or ():
            person, worked = role.person(member), minutes[role.name, member]
            breaks = [taken for taken in breaks_in(rows) if taken.person == person]
            loads.append(
                {
                    "staff": person,
                    "tasks (min)": worked,
                    "workload (min an hour)": round(60 * worked / on_duty, 1),
                    "break": ", ".join(f"{time(one.start)} to {time(one.end)}" for one in breaks),
                    "called in": "" if not shift.call_in_cost else "yes" if worked else "no",
                }
            )
    found = pd.DataFrame(loads)
    return found.loc[:, (found != "").any()]


def _waits(unit: Unit, rows: Sequence[Entry]) -> Iterator[Wait]:
    """Each gap between one task of a route and the next."""
    floor = _Floor(unit, rows)
    for patient, journey in costs.journeys(unit, rows).items():
        route = [journey[task.name] for task in patient.pathway.route if task.name in journey]
        since = costs.came_at(patient, journey)
        for number, step in enumerate(route):
            if step.task.kind == WAIT:
                continue
            if step.start > since:
                cause = floor.cause(Spell(since, step.start), journey, route[number:])
                yield Wait(patient.name, patient.triage, step.task.name, step.start - since, cause)
            since = max(
                own.end
                for own in journey.values()
                if own.task.leader == step.task.name and own.place
            )


class _Floor:
    """How much of each place and role is free, minute by minute."""

    def __init__(self, unit: Unit, rows: Sequence[Entry]) -> None:
        steps = steps_in(rows)
        self.day = _span(unit, steps)
        self.places = {p.name: self._on_hand(p.spells, p.capacity) for p in unit.places}
        self.roles = {}
        at_work = {(step.role, step.member) for step in steps}
        for role in unit.staff:
            counts = []
            for shift in role.shifts:
                called = sum((role.name, member) in at_work for member in shift.members or ())
                counts.append(
                    self._on_hand(shift.spells, called if shift.call_in_cost else shift.count)
                )
            self.roles[role.name] = np.sum(counts, axis=0)
        cleaning = {place.name: place.cleaning_minutes for place in unit.places}
        for name, start, end, _ in visits_in(unit, steps):
            if name in cleaning:
                self.places[name][self._during(start, end + cleaning[name])] -= 1
        for step in (step for step in steps if step.role):
            self.roles[step.role][self._during(step.start, step.end)] -= 1
        for taken in breaks_in(rows):
            self.roles[taken.role.name][self._during(taken.start, taken.end)] -= 1

    def _during(self, start: int, end: int) -> slice:
        return slice(max(0, start - self.day.start), max(0, end - self.day.start))

    def _on_hand(self, spells: Sequence[Spell], count: int | None) -> np.ndarray:
        on_hand = np.zeros(self.day.end - self.day.start, dtype=np.int64)
        for spell in spells:
            on_hand[self._during(*spell)] = ALWAYS if count is None else count
        return on_hand

    def cause(self, wait: Spell, journey: costs.Journey, route: list[Step]) -> str:
        """What was missing in most of a wait's minutes, for the next tasks up to one that is more
        than a move. In each minute it is the first of a result, a member of staff and a place."""
        during, minute = self._during(*wait), np.arange(*wait)
        moves = len(list(takewhile(lambda step: step.task.kind == MOVE, route)))
        coming = route[moves::-1]
        missing: dict[str, Any] = {}
        for name in (name for step in coming for name in step.task.after if name in journey):
            missing[name] = minute < journey[name].end
        for step in coming:
            leader = step.task.leader
            for task in (t for t in step.patient.pathway.tasks if t.leader == leader and t.roles):
                missing[" or ".join(task.roles)] = (
                    sum(self.roles[r][during] for r in task.roles) <= 0
                )
            if step.task.kind == CARE:
                is_full = sum(self.places[place][during] for place in step.task.allowed) <= 0
                missing[f"a place: {' or '.join(step.task.places)}"] = is_full & (
                    minute < step.enter
                )
        return summaries.commonest(missing, "a turn, while others go first")


def as_table(unit: Unit, schedule: Schedule) -> pd.DataFrame:
    """A schedule from any file, as schedule.csv has it."""
    return table(unit, read_schedule(unit, schedule))


def private(unit: Unit) -> Private:
    return Private(patients=[patient.name for patient in unit.patients])

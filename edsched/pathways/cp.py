"""Our constraint programming model of a unit, on CP-SAT.

Each event has a variable for its time. A stay is an interval from one entry to the next, whose
length is free, so a patient who cannot go on blocks their place. A job is an interval of fixed
length. Each interval takes one resource, and each resource has a cumulative constraint. A
unit's own rules are in `cp_rules`.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from itertools import chain, combinations
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from edsched.core.solving import cpsat
from edsched.core.solving.kernels import NONE, PLENTY
from edsched.core.solving.run import Run
from edsched.pathways import cp_rules
from edsched.pathways.engine.arrays import Arrays
from edsched.pathways.engine.events import Plan

Choice = dict[int, Any]  # a literal for each resource, or None if there is no other to choose
_MOST_IN_ORDER = 30  # uses of one resource that get a literal for each pair, which grows quickly


class UnitModel:
    """The model for plans that are no worse than ``value``.

    It has only the ``patients``, the resources' ``limits`` and the ``breaks`` that are listed, and
    by default all. With ``optional``, patients who have not come in may be left out.
    """

    def __init__(
        self,
        data: Arrays,
        value: float = math.inf,
        patients: Collection[int] | None = None,
        limits: Collection[int] | None = None,
        breaks: Collection[int] | None = None,
        optional: bool = False,
    ) -> None:
        self.data = data
        self.model = cpsat.Model()
        self.uses: dict[int, list[Any]] = defaultdict(list)  # intervals, by their resource
        self.either: dict[frozenset[int], list[Any]] = defaultdict(list)  # and by their choices
        self.may_be_empty: set[int] = set()  # the intervals that may be absent, or take no time
        self.time: dict[int, cp_model.IntVar] = {}
        self.lengths: list[tuple[cp_model.IntVar, int, int]] = []  # with a stay's two ends
        self.place: dict[int, Choice] = {}
        self.role: dict[int, Choice] = {}
        inside = {step.patient.name for step in data.past}
        self.seen: dict[int, Any] = {
            number: self.model.new_bool_var("") if optional and patient.name not in inside else True
            for number, patient in enumerate(data.unit.patients)
        }
        self.events(value, range(len(data.spans)) if patients is None else patients)
        self.stays()
        self.jobs()
        self.limits = set(range(len(data.resources)) if limits is None else limits)
        self.breaks = set(range(len(data.breaks)) if breaks is None else breaks)
        self.break_start: dict[int, cp_model.IntVar] = {}
        self.cleanings: dict[int, list[Any]] = defaultdict(list)  # intervals, by their resource
        if data.has_own_rules:
            cp_rules.add(self)
        self.capacities()

    def events(self, value: float, patients: Collection[int]) -> None:
        """Each event lies in its window, and follows those that it must."""
        latest = self.data.deadlines(value)
        for number in chain.from_iterable(self.data.spans[patient] for patient in patients):
            event = self.data.events[number]
            time = self.model.new_int_var(event.earliest, max(event.earliest, latest[number]), "")
            self.time[number] = time
            seen = self.seen[event.patient]
            rules = [time <= latest[number]]
            rules += [time >= self.time[other] + slots for other, slots in event.after]
            rules += [time <= self.time[other] + slots for other, slots in event.within]
            if event.tied:
                rules.append(time == self.time[event.tied.event] + event.tied.slots)
            for rule in rules:
                self.model.add(rule).only_enforce_if([] if seen is True else [seen])

    def stays(self) -> None:
        """A patient holds one place from entering it until entering the next."""
        for *entries, ending in self.data.stays:
            first = entries[0]
            if first in self.time:
                least = sum(self.data.events[entry].least_stay for entry in entries)
                length = self.model.new_int_var(least, max(least, self.data.horizon), "")
                self.lengths.append((length, first, ending))
                places = self.data.events[first].places
                more = cp_rules.sure_cleaning(self.data, first, ending, least)
                span = self.time[first], length + more, self.time[ending] + more
                choice = self._choose(first, places, *span, least > 0)
                self.place.update(dict.fromkeys(entries, choice))

    def jobs(self) -> None:
        """A task takes a member of one of its roles."""
        for number, job in enumerate(self.data.jobs):
            if job.event in self.time:
                start = self.time[job.event]
                end = start + job.slots
                self.role[number] = self._choose(job.event, job.roles, start, job.slots, end, True)

    def _choose(
        self, event: int, resources: list[int], start: Any, length: Any, end: Any, is_lasting: bool
    ) -> Choice:
        """Add an interval that takes one of these resources, and return a literal for each."""
        seen = self.seen[self.data.events[event].patient]
        if seen is True:
            whole = self.model.new_interval_var(start, length, end, "")
        else:
            whole = self.model.new_optional_interval_var(start, length, end, seen, "")
        self.either[frozenset(resources)].append(whole)
        if seen is not True or not is_lasting:
            self.may_be_empty.add(whole.index)
        if len(resources) == 1:
            self.uses[resources[0]].append(whole)
            return {resources[0]: None}
        choice = {resource: self.model.new_bool_var("") for resource in resources}
        left_out = [] if seen is True else [~seen]
        self.model.add_exactly_one([*choice.values(), *left_out])
        for resource, chosen in choice.items():
            interval = self.model.new_optional_interval_var(start, length, end, chosen, "")
            self.uses[resource].append(interval)
        return choice

    def takes(self, choice: Choice, resource: int, event: int) -> Any:
        """The literal, or else True or False, for whether an event's choice is this resource."""
        literal = choice.get(resource, False)
        return self.seen[self.data.events[event].patient] if literal is None else literal

    def capacities(self) -> None:
        """No resource is overbooked. It follows that no set of them is, but saying so helps."""
        groups = [({resource}, uses) for resource, uses in self.uses.items()]
        joint = [one | other for one in self.either for other in self.either if one & other]
        for union in {*self.either, *joint}:
            if len(union) > 1:
                within = [uses for choices, uses in self.either.items() if choices <= union]
                groups.append((set(union), list(chain.from_iterable(within))))
        for resources, uses in groups:
            capacity = sum(self.data.resources[resource].capacity for resource in resources)
            if resources <= self.limits and capacity < PLENTY:
                taken = [(use, 1) for use in uses]
                for resource in resources:
                    taken += cp_rules.otherwise_taken(self, resource)
                if capacity < sum(amount for _, amount in taken):
                    intervals, amounts = zip(*taken, strict=True)
                    self.model.add_cumulative(intervals, amounts, capacity)

    def who_goes_first(self) -> None:
        """Add a literal for the order of each pair that shares something of which there is one.
        That is no new rule, but CP-SAT learns far better about orders than about times."""
        for resources, uses in self.either.items():
            if sum(self.data.resources[r].capacity for r in resources) == 1:
                lasting = [use for use in uses if use.index not in self.may_be_empty]
                for one, other in combinations(lasting[:_MOST_IN_ORDER], 2):
                    first = self.model.new_bool_var("")
                    self.model.add(one.end_expr() <= other.start_expr()).only_enforce_if(first)
                    self.model.add(other.end_expr() <= one.start_expr()).only_enforce_if(~first)

    def minimize(self) -> None:
        data = self.data
        if data.makespan:
            latest = self.model.new_int_var(0, data.horizon, "makespan")
            ends = [self.time[last] + tail for last, tail in zip(data.last, data.tail, strict=True)]
            self.model.add_max_equality(latest, ends)
            self.model.minimize(latest - min(data.arrivals))
        else:
            times = [self.time[number] for number in range(len(data.events))]
            total = cp_model.LinearExpr.weighted_sum(times, data.weights.tolist())
            self.model.minimize(total + data.offset + sum(cp_rules.costs(self)))

    def hint(self, plan: Plan) -> None:
        """Start the search from a plan."""
        for number, time in self.time.items():
            self.model.add_hint(time, int(plan.time[number]))
        for length, entry, ending in self.lengths:
            self.model.add_hint(length, int(plan.time[ending] - plan.time[entry]))
        for number, start in self.break_start.items():
            self.model.add_hint(start, max(int(plan.break_start[number]), start.domain.min()))
        hints = {}  # the entries of one stay share their literals, which may be hinted only once
        for choices, planned in ((self.place, plan.place), (self.role, plan.role)):
            for number, choice in choices.items():
                for resource, literal in choice.items():
                    if literal is not None:
                        hints[literal.index] = (literal, bool(planned[number] == resource))
        for literal, is_chosen in hints.values():
            self.model.add_hint(literal, is_chosen)

    def plan(self, values: cpsat.Values) -> Plan:
        """Read the plan in a solution."""

        def chosen(choice: Choice) -> int:
            return next((r for r, x in choice.items() if x is None or values.value(x)), NONE)

        events = range(len(self.data.events))
        return Plan(
            np.array([values.value(self.time[number]) for number in events]),
            np.array([chosen(self.place.get(number, {})) for number in events]),
            np.array([chosen(choice) for choice in self.role.values()], dtype=np.int64),
            np.array([values.value(start) for start in self.break_start.values()], dtype=np.int64),
        )


def prove(data: Arrays, run: Run, seconds: float) -> None:
    """Solve on one worker, with the strategy that most often ends in a proof."""
    strategy = {"num_workers": 1, "linearization_level": 0, "optimize_with_core": not data.makespan}
    solve(data, run, with_orders=data.makespan, seconds=seconds, **strategy)


def solve(data: Arrays, run: Run, with_orders: bool = False, **parameters: Any) -> None:
    """Solve the model, from the run's plan if it has one."""
    with run.building():
        value, plan = run.objective, run.solution  # another thread may be improving them
        cp = UnitModel(data, value)
        cp.minimize()
        if with_orders:
            cp.who_goes_first()
        if plan is not None:
            cp.hint(plan)
    cpsat.solve(cp.model, run, cp.plan, data.point, data.value, **parameters)

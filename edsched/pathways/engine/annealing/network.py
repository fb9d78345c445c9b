"""Builds the graph of a unit from its events, and turns plans into solutions of it and back."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from edsched.core.solving.kernels import NONE, PLENTY, Ints
from edsched.pathways.engine.annealing.graph import NO_ARC, ZERO, Arcs, Nodes, Problem, State, Uses
from edsched.pathways.engine.annealing.moves import Solution
from edsched.pathways.engine.events import Event, Events, Lag, Plan
from edsched.pathways.tables.columns import EXACT

# A makespan alone cannot tell most insertions apart. So each slot by which all patients' ends are
# later counts for this much of a slot, and each slot of a push for this much in choosing options.
SHARE_OF_STAYS, STAKE_IN_A_MAKESPAN = 0.1, 0.2
_STAY, _CARE, _ESCORT, _WAIT = range(4)


class _Use(NamedTuple):
    enter: Lag  # a node, and then so many slots
    leave: Lag
    least: int
    resources: list[int]
    kind: int = _CARE
    source: int = NONE  # its place among a plan's places, and then its roles
    follows: bool = False  # whether it is the stay after the use before
    link: int = NONE
    fixed_lane: int = NONE


class Network:
    """``problem`` is what the kernels read. Its patients are the unit's, and then the breaks."""

    def __init__(self, data: Events) -> None:
        self.data = data
        self.windows = [[0, 0]]  # by node: its earliest and latest slot
        self.first_node, self.first_use = [1], [0]
        self.at: list[Lag] = []  # by event: its node, and the slots after that
        self.uses: list[_Use] = []
        self.orders: tuple[list[int], list[int]] = [], []
        self.default_resource = np.full(len(data.events) + len(data.jobs), NONE)
        self.stays = data.stays
        stays_of: list[list[list[int]]] = [[] for _ in data.spans]
        for stay in self.stays:
            stays_of[data.events[stay[0]].patient].append(stay)
        for patient, stays in enumerate(stays_of):
            self._add_nodes(patient)
            self._add_stays(stays)
            self._add_jobs(patient)
            self._end_patient(data.spans[patient])
        for one in data.breaks:
            node = len(self.windows)
            self.windows.append([one.earliest, one.latest])
            self.uses.append(_Use(Lag(node, 0), Lag(node, one.slots), one.slots, [one.resource]))
            self._end_patient()
        self.patients = len(self.first_use) - 1
        self.node_of, self.slots_after = np.array(self.at).T
        self.sources = np.array([use.source for use in self.uses], dtype=np.int64)
        self.mean_length = np.mean([use.least for use in self.uses if use.least] or [1])
        self.problem = self._problem()
        self.has_pools = bool((np.diff(self.problem.first_lane) > 1).any())

    def _add_nodes(self, patient: int) -> None:
        events = [self.data.events[number] for number in self.data.spans[patient]]
        limits_others = {lag.event for event in events for lag in event.within}
        for number, event in zip(self.data.spans[patient], events, strict=True):
            tied = event.tied or (None if number in limits_others else self._never_waits(event))
            if tied:
                node, slots = self.at[tied.event]
                self.at.append(Lag(node, slots + tied.slots))
            else:
                self.at.append(Lag(len(self.windows), 0))
                self.windows.append([0, self.data.horizon])
            node, slots = self.at[-1]
            earliest, latest = self.windows[node]
            self.windows[node] = [
                max(earliest, event.earliest - slots),
                min(latest, event.latest - slots),
            ]

    def _never_waits(self, event: Event) -> Lag | None:
        """The one lag of an event that needs nothing limited, and so is at just that lag."""
        data = self.data
        if len(event.after) != 1 or (event.is_entry and event.task):
            return None
        lag = event.after[0]
        is_free = all(
            self._free(data.jobs[job].roles, is_place=False) != NONE for job in event.jobs
        )
        earlier = data.events[lag.event]
        has_its_window = (
            event.earliest == earlier.earliest + lag.slots and event.latest >= earlier.latest
        )
        return lag if is_free and has_its_window else None

    def _free(self, resources: list[int], is_place: bool) -> int:
        """One of these that never runs out, and has no rules. Else NONE."""
        for number in resources:
            resource = self.data.resources[number]
            if is_place and resource.capacity >= len(self.data.spans) and not resource.cleaning:
                resource = resource._replace(capacity=PLENTY)
            if resource.is_free:
                return number
        return NONE

    def _add_stays(self, stays: list[list[int]]) -> None:
        follows = False
        for *entries, ending in stays:
            places = self.data.events[entries[0]].places
            enter, leave = self.at[entries[0]], self.at[ending]
            free = self._free(places, is_place=True)
            self.default_resource[entries] = places[0] if free == NONE else free
            if free == NONE:
                least = sum(self.data.events[entry].least_stay for entry in entries)
                kind = _STAY if least else _WAIT
                self.uses.append(_Use(enter, leave, least, places, kind, entries[0], follows))
            follows = free == NONE

    def _add_jobs(self, patient: int) -> None:
        data = self.data
        numbers = [job for event in data.spans[patient] for job in data.events[event].jobs]
        links: dict[int, int] = {}
        for number in numbers:
            first = number
            while data.jobs[first].same_as != NONE:
                first = links[number] = data.jobs[first].same_as
                links.setdefault(first, first)
        for number in numbers:
            job, source = data.jobs[number], len(data.events) + number
            self.default_resource[source] = free = self._free(job.roles, is_place=False)
            if free == NONE or number in links:
                start = self.at[job.event]
                end = start._replace(slots=start.slots + job.slots)
                kind = _ESCORT if job.task.kind in EXACT else _CARE
                link = links.get(number, NONE)
                self.uses.append(_Use(start, end, job.slots, job.roles, kind, source, link=link))

    def _end_patient(self, events: range = range(0)) -> None:
        """Order the uses for insertion: from one wait to the next, the scarce things first, be they
        the places or the staff. The waits come last, when their times are known."""
        own = range(self.first_use[-1], len(self.uses))
        entries = [n for n in events if self.data.events[n].is_entry]
        waits = [self.at[n].event for n in entries if self.data.events[n].least_stay == 0]

        def place(use: int, first_kind: int) -> tuple[int, ...]:
            enter, kind = self.uses[use].enter, self.uses[use].kind
            part = PLENTY if kind == _WAIT else sum(node < enter.event for node in waits)
            return part, kind != first_kind, kind, *enter

        for order, first_kind in zip(self.orders, (_STAY, _CARE), strict=True):
            order += sorted(own, key=lambda use: place(use, first_kind))
        self.first_node.append(len(self.windows))
        self.first_use.append(len(self.uses))

    def _add_lanes(self) -> tuple[list[int], list[int]]:
        """Give each resource its lanes. Each begins and ends with a closure, and may have more."""
        demand = Counter(resource for use in self.uses for resource in use.resources)
        first_lane = [0]
        first_closure: list[int] = []
        for number, resource in enumerate(self.data.resources):
            edges = [-PLENTY, *(edge for spell in resource.spells for edge in spell), 2 * PLENTY]
            if not resource.spells:
                edges = [-PLENTY, PLENTY, PLENTY, 2 * PLENTY]
            for _ in range(min(resource.capacity, demand[number])):
                lane = len(first_closure)
                first_closure.append(len(self.uses))
                for closes, opens in zip(edges[::2], edges[1::2], strict=True):
                    closes += resource.cleaning  # which may go on after hours
                    times = Lag(ZERO, closes), Lag(ZERO, max(closes, opens))
                    self.uses.append(_Use(*times, 0, [number], fixed_lane=lane))
            first_lane.append(len(first_closure))
        return first_lane, first_closure

    def _nodes(self) -> Nodes:
        data, count = self.data, len(self.windows)
        earliest, latest = np.array(self.windows).T.copy()
        arrival = np.zeros(count, dtype=np.int64)
        for patient, span in enumerate(data.spans):
            arrival[self.first_node[patient] : self.first_node[patient + 1]] = self.at[
                span.start
            ].event
        weight, late_cost, due = np.zeros((3, count))
        until_done = np.full(count, NO_ARC)
        last = self.node_of[data.last]
        until_done[last] = self.slots_after[data.last] + data.tail
        if data.makespan:
            weight[last] = SHARE_OF_STAYS / len(last)
        else:
            np.add.at(weight, self.node_of, data.weights.clip(min=0))
            for since, event, minutes, points in data.targets:
                node, slots = self.at[event]
                late_cost[node] = points * data.slot
                due[node] = data.events[since].earliest + minutes / data.slot - slots
        has_cost = weight + late_cost > 0
        return Nodes(earliest, latest, arrival, has_cost, weight, late_cost, due, until_done)

    def _arcs(self) -> Ints:
        """Set the two tables of arcs, with places kept for the uses' own. Return those places."""
        arcs = set()  # from, to and lag
        for event, (node, slots) in zip(self.data.events, self.at, strict=True):
            for other, lag in event.after:
                arcs.add((self.at[other].event, node, self.at[other].slots + lag - slots))
            for other, lag in event.within:
                arcs.add((node, self.at[other].event, slots - self.at[other].slots - lag))
        fixed = [arc for arc in sorted(arcs) if arc[0] != arc[1] or arc[2] > 0]
        spare = len(self.windows)  # a node of no table, for the arcs that are never needed
        ends = []
        for use in self.uses:
            may_be_limited = use.least == 0 or any(
                self.data.resources[r].longest < PLENTY for r in use.resources
            )
            own = (use.leave.event, use.enter.event)
            is_closure = use.fixed_lane != NONE
            ends += [
                (spare, spare) if is_closure else own,
                own if may_be_limited and not is_closure else (spare, spare),
            ]
        unset = [(source, target, NO_ARC) for source, target in ends]
        table = _ints([*fixed, *unset]).reshape(-1, 3)
        places = []
        self.arcs = []
        for source, target in ((0, 1), (1, 0)):
            order = np.argsort(table[:, source], kind="stable")
            first = np.searchsorted(table[order, source], np.arange(spare + 1))
            to = np.where(table[order, 2] == NO_ARC, ZERO, table[order, target])
            self.arcs.append(Arcs(first, to, table[order, 2].copy()))
            places.append(np.argsort(order)[len(fixed) :].reshape(-1, 2))
        return np.column_stack([places[0][:, 0], places[1][:, 0], places[0][:, 1], places[1][:, 1]])

    def _problem(self) -> Problem:
        data = self.data
        first_lane, first_closure = self._add_lanes()
        nodes, uses = self._nodes(), self.uses
        stake = np.zeros(len(uses))
        for patient in range(len(data.spans)):
            stop = self.first_node[patient + 1]
            for use in range(self.first_use[patient], self.first_use[patient + 1]):
                later = nodes.weight[uses[use].enter.event : stop].sum()
                stake[use] = STAKE_IN_A_MAKESPAN if data.makespan else max(later, 0.1 * data.scale)
        follows = np.flatnonzero([use.follows for use in uses])
        next_stay = np.full(len(uses), NONE)
        next_stay[follows - 1] = follows
        resources = data.resources
        waited_in = {resource for use in uses if use.kind == _WAIT for resource in use.resources}
        surge_cost = (0 * data.surge_points if data.makespan else data.surge_points).tolist()
        has_appointments = data.arrivals != data.last_arrivals and not data.makespan
        dearest = data.horizon * (
            1 + nodes.weight.sum() + nodes.late_cost.sum() + max(surge_cost) * self.patients
        )
        return Problem(
            nodes=nodes,
            uses=Uses(
                enter=_ints([use.enter.event for use in uses]),
                enter_after=_ints([use.enter.slots for use in uses]),
                leave=_ints([use.leave.event for use in uses]),
                leave_after=_ints([use.leave.slots for use in uses]),
                least=_ints([use.least for use in uses]),
                next_stay=next_stay,
                link=_ints([use.link for use in uses]),
                stake=stake,
                first_option=np.cumsum([0, *(len(use.resources) for use in uses)]),
                arcs=self._arcs(),
                fixed_lane=_ints([use.fixed_lane for use in uses]),
            ),
            options=_ints([resource for use in uses for resource in use.resources]),
            first_node=_ints(self.first_node),
            first_use=_ints(self.first_use),
            use_orders=_ints(self.orders),
            first_lane=_ints(first_lane),
            cleaning=_ints([resource.cleaning for resource in resources]),
            longest=_ints([resource.longest for resource in resources]),
            surge_cost=np.array(surge_cost, dtype=float),
            is_packed=np.array([number in waited_in for number in range(len(resources))]),
            first_closure=_ints(first_closure),
            horizon=data.horizon,
            span_weight=float(data.makespan),
            left_out_cost=float(dearest),
            has_late_costs=bool(
                has_appointments or any(surge_cost) or any(r.longest < PLENTY for r in resources)
            ),
        )

    def with_haste(self, share: float) -> Problem:
        """The problem with a small cost on the delay of each task. One in a place that has a cost
        or a longest visit is left free, since it may pay to put it off."""
        data, nodes = self.data, self.problem.nodes
        weight = nodes.weight.copy()
        for job in data.jobs:
            stay = data.events[job.event].stay
            places = [data.resources[place] for place in data.events[stay].places if stay != NONE]
            if not any(place.surge_cost or place.longest < PLENTY for place in places):
                weight[self.node_of[job.event]] += share * data.scale
        hasty = nodes._replace(weight=weight, has_cost=nodes.has_cost | (weight > 0))
        return self.problem._replace(nodes=hasty)

    def empty_state(self) -> State:
        """Working space, with no use in any lane."""
        problem, nodes, uses = self.problem, len(self.windows), len(self.uses)
        forwards, backwards = (Arcs._make(array.copy() for array in arcs) for arcs in self.arcs)
        return State(
            time=problem.nodes.earliest.copy(),
            latest=problem.nodes.latest.copy(),
            settled=problem.nodes.earliest.copy(),
            minus_last=-problem.nodes.latest,
            tail=np.full(nodes, NO_ARC),
            resource=np.full(uses, NONE),
            lane=np.full(uses, NONE),
            before=np.full(uses, NONE),
            after=np.full(uses, NONE),
            cursor=problem.first_closure.copy(),
            is_off=np.zeros(len(self.data.resources), dtype=bool),
            forwards=forwards,
            backwards=backwards,
            is_active=np.zeros(nodes, dtype=bool),
            queue=np.zeros(2 ** nodes.bit_length(), dtype=np.int64),
            queued=np.zeros(nodes, dtype=np.int64),
            trail=np.zeros((40 * nodes + 1000, 2), dtype=np.int64),
            totals=np.zeros(3),
            counts=np.zeros(2, dtype=np.int64),
        )

    def empty_solution(self) -> Solution:
        """Everyone is left out."""
        resource = [use.resources[0] if use.fixed_lane != NONE else NONE for use in self.uses]
        return Solution(self.problem.nodes.earliest.copy(), _ints(resource))

    def solution_of(self, plan: Plan) -> Solution:
        time, resource = solution = self.empty_solution()
        time[self.node_of[::-1]] = (plan.time - self.slots_after)[::-1]
        is_of_a_plan = np.flatnonzero(self.sources != NONE)
        resource[is_of_a_plan] = np.concatenate([plan.place, plan.role])[self.sources[is_of_a_plan]]
        for patient, one in enumerate(self.data.breaks, len(self.data.spans)):
            resource[self.first_use[patient]] = one.resource
            node, start = self.first_node[patient], plan.break_start[patient - len(self.data.spans)]
            time[node] = one.earliest if start == NONE else start
        return solution

    def plan_of(self, solution: Solution) -> Plan:
        chosen, events = self.default_resource.copy(), len(self.data.events)
        is_of_a_plan = np.flatnonzero(self.sources != NONE)
        chosen[self.sources[is_of_a_plan]] = solution.resource[is_of_a_plan]
        for first, *others, _ in self.stays:
            if others:
                chosen[others] = chosen[first]
        time = solution.time
        break_start = time[len(time) - len(self.data.breaks) :].copy()
        return Plan(
            time[self.node_of] + self.slots_after, chosen[:events], chosen[events:], break_start
        )


def _ints(values: object) -> Ints:
    return np.array(values, dtype=np.int64)

"""The heuristics' outer loops: the paper's IDCH, and our annealing over the same insertion."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from edsched.core.solving.kernels import NONE, Ints, compiling
from edsched.core.solving.run import Run
from edsched.pathways.engine import annealing, idch
from edsched.pathways.engine.arrays import Arrays
from edsched.pathways.engine.events import Plan
from edsched.pathways.engine.idch import LEFT_OUT, STALE, Booked, Facts, State
from edsched.pathways.tables.columns import OFFSTAGE

ALPHA = 130  # the paper's choice
D_INIT, D_LIMIT = 2, 4  # it gives no values for these
ORDERS = {"ascending": 1, "descending": -1, "random": 0}  # the first is the paper's
_SHORT_ALPHA = 5
_STEPS_A_CALL = 200  # between looks at the clock
_STRETCH = 16  # patients that a round of annealing works on, in a unit of the paper's size
_HOT, _COLD = 6.0, 0.5  # slots of one patient's stay


class Search:
    """One thread's search. Several may share a run, each with its own ``stream`` of chance."""

    def __init__(self, data: Arrays, run: Run, stream: int = 0):
        self.data, self.run, self.facts = data, run, _facts(data)
        self.random = np.random.default_rng([run.seed, stream])
        self.sweeps = 0.0  # how many times the rounds so far would cover all the patients
        self.state = _empty(data)
        self.best = _copy(self.state.now)

    def compiled(self, *methods: str) -> Self:
        facts, state, random = self.facts, self.state, self.random
        with compiling(self.run):
            idch.insert_all(facts, state, facts.movable[:0], random)
            if "idch" in methods:
                idch.idch(facts, state, self.best, (0, 1, 1), 1, False, 0, random)
            if "anneal" in methods:
                annealing.anneal(facts, state, self.best, (0, 1), 1, 1.0, 0, random)
        return self

    def begin(self, plan: Plan | None) -> None:
        """Book the patients one by one: as ``plan`` has them where it can, then by arrival."""
        data, state = self.data, self.state
        state.room[:] = [[resource.capacity] for resource in data.resources]
        wishes = plan or data.empty_plan()
        state.not_before[:], state.now.place[:], state.now.role[:] = wishes[:3]
        order = sorted(
            range(len(data.spans)),
            key=lambda p: (
                wishes.time[data.spans[p][0]] == NONE,
                data.arrivals[p],
                data.unit.patients[p].triage,
            ),
        )
        idch.insert_all(self.facts, state, np.array(order), self.random)
        self.best = _copy(state.now)
        self._offer()

    def idch(self, alpha: int, order: str = "ascending", shaken: bool = False) -> None:
        """One run of Algorithm 1 from where the search stands, until MaxIter steps gain nothing."""
        unit = self.data.unit
        attended = sum(t.kind != OFFSTAGE for p in unit.patients for t in p.pathway.tasks)
        staff = sum(1 if role.count is None else role.count for role in unit.staff)
        limits = (alpha * math.ceil(attended / max(len(unit.places), staff)), D_INIT, D_LIMIT)
        self.state.counters[STALE:] = 0
        while self.state.counters[STALE] < limits[0] and not self.done:
            steps = int(min(_STEPS_A_CALL, self.run.moves_left))
            taken = idch.idch(
                self.facts, self.state, self.best, limits, ORDERS[order], shaken, steps, self.random
            )
            self.run.take_moves(taken)
            self._offer()

    def restart_idch(self, order: str) -> None:
        """Short runs of IDCH from the best plan so far, until the time is up."""
        while not self.done:
            self._return_to_best()
            self.idch(_SHORT_ALPHA, order, shaken=True)

    @property
    def done(self) -> bool:
        return self.run.over or not len(self.facts.movable)

    def rounds(self, until: float = math.inf, deadline: float = math.inf) -> None:
        """Anneal a stretch of patients at a time, from the best plan so far, for ever longer."""
        data, patients, usual = self.data, len(self.facts.movable), _usual_stretch(self.data)
        while self.sweeps < until and self.run.elapsed < deadline and not self.done:
            self._return_to_best()
            size = patients if patients <= usual else int(usual * self.random.uniform(0.5, 1))
            first = int(np.clip(self._trouble_spot() - size // 2, 0, patients - size))
            effort = int(size * 20 * 2 ** min(self.sweeps / 2, 7))
            scale = data.least_value() / data.point / 150 if data.makespan else data.scale
            stretch, reach = (first, first + size), usual * 3 // 4
            for heat in scale * np.geomspace(_HOT, _COLD, calls := max(5, effort // _STEPS_A_CALL)):
                if self.done:
                    return
                steps = self.run.take_moves(effort // calls + 1)
                annealing.anneal(
                    self.facts, self.state, self.best, stretch, reach, heat, steps, self.random
                )
                self._offer()
            self.sweeps += size / patients

    def _trouble_spot(self) -> int:
        left_out = np.flatnonzero(self.best.cost[self.facts.movable] >= LEFT_OUT)
        return int(self.random.choice(left_out if len(left_out) else len(self.facts.movable)))

    def _return_to_best(self) -> None:
        if self.run.objective < self._value(self.best):
            self.begin(self.run.solution)
        elif self._value(self.best) < self._value(self.state.now):
            self.begin(Plan(*self.best[:3]))

    def _value(self, booked: Booked) -> float:
        return self.data.value(Plan(*booked[:3])) if booked.cost.max() < LEFT_OUT else math.inf

    def _offer(self) -> None:
        if (value := self._value(self.best)) < self.run.objective:
            self.run.offer(value, Plan(*_copy(self.best)[:3]))


def _usual_stretch(data: Arrays) -> int:
    """More patients meet each other in a larger unit."""
    staff = sum(role.count or 0 for role in data.unit.staff)
    return int(_STRETCH * max(1, staff / 12))


def _copy(booked: Booked) -> Booked:
    return Booked(*(array.copy() for array in booked))


def _facts(data: Arrays) -> Facts:
    choices: list[int] = []
    lags: list[tuple[int, int]] = []

    def added(target: list, items: Sequence) -> tuple[int, int]:
        target.extend(items)
        return len(target) - len(items), len(target)

    events = [
        (
            *(e.is_entry, e.stay, *(e.tied or (NONE, 0)), e.stays_put, e.least_stay, e.lingers),
            *(e.earliest, e.latest, e.weight, *((e.jobs[0], e.jobs[-1] + 1) if e.jobs else (0, 0))),
            *added(lags, e.after),
            *added(choices, e.places),
        )
        for e in data.events
    ]
    jobs = [(job.slots, *added(choices, job.roles)) for job in data.jobs]
    patients = [
        (s.start, s.stop, *rest)
        for s, *rest in zip(data.spans, data.last, data.tail, data.arrivals, strict=True)
    ]
    movable = {
        event.patient
        for event in data.events
        if event.earliest < event.latest or len(event.places) > 1
    }
    movable |= {data.events[job.event].patient for job in data.jobs if len(job.roles) > 1}
    return Facts(
        event=_table(events, 16),
        job=_table(jobs, 3),
        patient=_table(patients, 5),
        lag=_table(lags, 2),
        choice=np.array(choices, dtype=np.int64),
        movable=np.array(sorted(movable, key=data.arrivals.__getitem__), dtype=np.int64),
        makespan=data.makespan,
        left_out_cost=float(data.weights.sum()) * (data.horizon + 1),
    )


def _table(rows: Sequence[Sequence[int]], width: int) -> Ints:
    return np.array(rows, dtype=np.int64).reshape(-1, width)


def _empty(data: Arrays) -> State:
    def zeros(*shape: int) -> Ints:
        return np.zeros(shape, dtype=np.int64)

    events, patients, slots = len(data.events), len(data.spans), data.horizon + 1
    booked = Booked(zeros(events), zeros(events), zeros(len(data.jobs)), zeros(patients) + LEFT_OUT)
    widest = max(len(event.places) for event in data.events)
    return State(
        room=zeros(len(data.resources), slots),
        now=booked,
        old=_copy(booked),
        not_before=zeros(events),
        clear_until=zeros(events),
        failed=zeros(max(map(len, data.spans)), max(1, widest), slots),
        removed=zeros(max(8, D_LIMIT)),
        counters=zeros(3),
    )

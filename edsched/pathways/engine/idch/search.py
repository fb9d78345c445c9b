"""The loop of the heuristic of Mezouari and others (2023).

`Idch.begin` books a first plan, and `Idch.run_once` runs Algorithm 1 from there.
"""

import math
from collections.abc import Callable
from typing import Self

import numpy as np

from edsched.core.solving.kernels import NONE, compiling
from edsched.core.solving.run import Run
from edsched.pathways.engine.arrays import Arrays
from edsched.pathways.engine.events import Plan
from edsched.pathways.engine.idch import delays, steps
from edsched.pathways.engine.idch.kernel_arrays import copy_of, empty_state, problem_of
from edsched.pathways.engine.idch.steps import FAILURES, LEFT_OUT, Booked
from edsched.pathways.tables.columns import OFFSTAGE

ORDERS = {"ascending": 1, "descending": -1, "random": 0}  # the first is the paper's
_STEPS_PER_CALL = 200  # between looks at the clock
_RESTART_ALPHA = 5  # IDCH drifts away from the best plan, so restarts are short


class Idch:
    """A plan of a unit, and the paper's way to improve it."""

    def __init__(self, data: Arrays, run: Run):
        self.data, self.run = data, run
        self.random = np.random.default_rng([run.seed, 0])
        self.problem = problem_of(data)
        self.state = empty_state(data)
        self.best = copy_of(self.state.now)

    def compiled(self) -> Self:
        """Compile the kernels that the method needs off the clock, by calls that do nothing."""
        problem, state, best, random = self.problem, self.state, self.best, self.random
        with compiling(self.run):
            steps.insert_all(problem, state, problem.movable[:0], random)
            if self.run.method == "idch":
                steps.idch(problem, state, best, 0, 1, 0, random)
                delays.idch_with_delays(problem, state, best, 0, 1, 0, random)
        return self

    def begin(self, plan: Plan | None) -> None:
        """Book the patients one by one: as ``plan`` has them where it can, then by arrival."""
        data, state = self.data, self.state
        wishes = plan or data.empty_plan()
        state.room[:] = [[resource.capacity] for resource in data.resources]
        state.not_before[:] = wishes.time
        state.now.place[:] = wishes.place
        state.now.role[:] = wishes.role

        def turn(patient: int) -> tuple[bool, int, int]:
            is_new = wishes.time[data.spans[patient][0]] == NONE
            return is_new, data.arrivals[patient], data.unit.patients[patient].triage

        order = sorted(range(len(data.spans)), key=turn)
        steps.insert_all(self.problem, state, np.array(order), self.random)
        self.best = copy_of(state.now)
        self._offer()

    def run_once(self, alpha: int, order: str, kernel: Callable[..., int] = steps.idch) -> None:
        """Run Algorithm 1 from where the search stands, until MaxIter steps gain nothing."""
        unit = self.data.unit
        tasks = [task for patient in unit.patients for task in patient.pathway.tasks]
        attended = [task for task in tasks if task.kind != OFFSTAGE]
        staff = sum(1 if role.count is None else role.count for role in unit.staff)
        max_iter = alpha * math.ceil(len(attended) / max(len(unit.places), staff))
        self.state.counters[FAILURES] = 0
        while self.state.counters[FAILURES] < max_iter and not self._must_stop():
            count = int(min(_STEPS_PER_CALL, self.run.moves_left))
            taken = kernel(
                self.problem, self.state, self.best, max_iter, ORDERS[order], count, self.random
            )
            self.run.take_moves(taken)
            self._offer()

    def restart(self, order: str) -> None:
        """Make short runs with our delays, from the best plan, until the time is up."""
        while not self._must_stop():
            if self.run.objective < self._value(self.state.now):
                self.begin(self.run.solution)
            self.run_once(_RESTART_ALPHA, order, delays.idch_with_delays)

    def _must_stop(self) -> bool:
        return self.run.over or len(self.problem.movable) == 0

    def _value(self, booked: Booked) -> float:
        return self.data.value(_plan(booked)) if booked.cost.max() < LEFT_OUT else math.inf

    def _offer(self) -> None:
        value = self._value(self.best)
        if value < self.run.objective:
            self.run.offer(value, _plan(copy_of(self.best)))


def _plan(booked: Booked) -> Plan:
    return Plan(booked.time, booked.place, booked.role)

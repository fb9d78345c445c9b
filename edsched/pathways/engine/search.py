"""The outer loops of the paper's IDCH and of our simulated annealing, which share one insertion.

`Search.begin` books a first plan. From there:

- `Search.idch` runs the heuristic of Mezouari and others (2023), whose steps are in `idch`.
- `Search.rounds` anneals (Kirkpatrick, Gelatt and Vecchi 1983). Each round returns to the best plan
  so far, draws a window of patients in the order of arrival, and tries the moves of
  `ruin_and_recreate` there at a falling temperature.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from edsched.core.solving.annealing import Annealer, Step, geometric_cooling
from edsched.core.solving.kernels import NONE, compiling
from edsched.core.solving.run import Run
from edsched.pathways.engine import idch, ruin_and_recreate
from edsched.pathways.engine.arrays import Arrays
from edsched.pathways.engine.events import Plan
from edsched.pathways.engine.idch import FAILURES, LEFT_OUT, Booked
from edsched.pathways.engine.kernel_arrays import copy_of, empty_state, problem_of
from edsched.pathways.tables.columns import OFFSTAGE

ORDERS = {"ascending": 1, "descending": -1, "random": 0}  # the first is the paper's


@dataclass(frozen=True)
class Params:
    """The tuning of the loops."""

    moves_per_call: int = 200  # between looks at the clock
    restart_alpha: int = 5  # IDCH drifts away from the best plan, so restarts are short
    # A window holds the patients who can get in each other's way: more in a unit with more staff.
    window: int = 16
    staff_for_window: int = 12
    window_factor: tuple[float, float] = (0.5, 1.0)  # so that no two patients are always apart
    reach_share: float = 0.75  # of a window, from which one move takes its patients
    # Temperatures are in slots of one patient's stay: at first a move may well cost a whole task.
    hot: float = 6.0
    cold: float = 0.5
    makespan_parts: int = 150  # for a makespan, the unit is such a part of its least value
    least_steps: int = 5  # of temperature in a round
    # Rounds start short and grow longer, so that good plans come early.
    first_moves_per_patient: int = 20
    passes_per_doubling: int = 2
    most_doublings: int = 7


PARAMS = Params()


class Search(Annealer):
    """One thread's plan of a unit, and the ways to improve it."""

    def __init__(self, data: Arrays, run: Run, stream: int = 0):
        super().__init__(run, stream)
        self.data = data
        self.problem = problem_of(data)
        self.state = empty_state(data)
        self.best = copy_of(self.state.now)
        staff = sum(role.count or 0 for role in data.unit.staff)
        self.usual_size = int(PARAMS.window * max(1, staff / PARAMS.staff_for_window))
        self.window = (0, 1)

    def compiled(self, method: str = "prh") -> Self:
        """Compile the kernels that a method needs off the clock, by calls that do nothing."""
        problem, state, best, random = self.problem, self.state, self.best, self.random
        with compiling(self.run):
            idch.insert_all(problem, state, problem.movable[:0], random)
            if method == "idch":
                idch.idch(problem, state, best, 0, 1, 0, random)
                ruin_and_recreate.idch_with_delays(problem, state, best, 0, 1, 0, random)
            elif method != "prh":
                ruin_and_recreate.anneal(problem, state, best, self.window, 1, 1.0, 0, random)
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
        idch.insert_all(self.problem, state, np.array(order), self.random)
        self.best = copy_of(state.now)
        self._offer()

    def best_plan(self) -> Plan:
        """Return this search's best plan, in which some patients may have found no room."""
        return _plan(copy_of(self.best))

    def idch(self, alpha: int, order: str, kernel: Callable[..., int] = idch.idch) -> None:
        """Run Algorithm 1 from where the search stands, until MaxIter steps gain nothing."""
        unit = self.data.unit
        tasks = [task for patient in unit.patients for task in patient.pathway.tasks]
        attended = [task for task in tasks if task.kind != OFFSTAGE]
        staff = sum(1 if role.count is None else role.count for role in unit.staff)
        max_iter = alpha * math.ceil(len(attended) / max(len(unit.places), staff))
        self.state.counters[FAILURES] = 0
        while self.state.counters[FAILURES] < max_iter and not self._must_stop():
            steps = int(min(PARAMS.moves_per_call, self.run.moves_left))
            taken = kernel(
                self.problem, self.state, self.best, max_iter, ORDERS[order], steps, self.random
            )
            self.run.take_moves(taken)
            self._offer()

    def restart_idch(self, order: str) -> None:
        """Make short runs of IDCH with our delays, from the best plan, until the time is up."""
        while not self._must_stop():
            self._return_to_best()
            self.idch(PARAMS.restart_alpha, order, ruin_and_recreate.idch_with_delays)

    def one_round(self) -> Iterator[Step]:
        """Anneal one window of the best plan, which another thread may have found."""
        data = self.data
        self._return_to_best()
        self.window = self._draw_window()
        size = self.window[1] - self.window[0]
        doublings = min(self.passes / PARAMS.passes_per_doubling, PARAMS.most_doublings)
        moves = int(size * PARAMS.first_moves_per_patient * 2**doublings)
        steps = max(PARAMS.least_steps, moves // PARAMS.moves_per_call)
        points: float = data.scale
        if data.makespan:
            points = data.least_value() / data.point / PARAMS.makespan_parts
        for step in geometric_cooling(PARAMS.hot, PARAMS.cold, moves, steps):
            yield Step(points * step.temperature, step.moves)
        self.passes += size / len(self.problem.movable)

    def anneal(self, temperature: float, moves: int) -> None:
        """Try moves in the window, and offer the run any better plan."""
        reach = int(PARAMS.reach_share * self.usual_size)
        ruin_and_recreate.anneal(
            self.problem, self.state, self.best, self.window, reach, temperature, moves, self.random
        )
        self._offer()

    def _must_stop(self) -> bool:
        return super()._must_stop() or len(self.problem.movable) == 0

    def _draw_window(self) -> tuple[int, int]:
        """Draw some patients in a row, around one who has found no room if there is any."""
        size = patients = len(self.problem.movable)
        if patients > self.usual_size:
            size = int(self.usual_size * self.random.uniform(*PARAMS.window_factor))
        left_out = np.flatnonzero(self.best.cost[self.problem.movable] >= LEFT_OUT)
        middle = int(self.random.choice(left_out if len(left_out) else patients))
        first = max(0, min(middle - size // 2, patients - size))
        return first, first + size

    def _return_to_best(self) -> None:
        if self.run.objective < self._value(self.best):
            self.begin(self.run.solution)
        elif self._value(self.best) < self._value(self.state.now):
            self.begin(self.best_plan())

    def _value(self, booked: Booked) -> float:
        return self.data.value(_plan(booked)) if booked.cost.max() < LEFT_OUT else math.inf

    def _offer(self) -> None:
        value = self._value(self.best)
        if value < self.run.objective:
            self.run.offer(value, self.best_plan())


def _plan(booked: Booked) -> Plan:
    return Plan(booked.time, booked.place, booked.role)

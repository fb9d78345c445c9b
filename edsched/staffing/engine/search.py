"""Rounds of annealing over lists of shifts, on common random numbers."""

import math
from typing import Self

import numpy as np

from edsched.core.solving.kernels import compiling
from edsched.core.solving.run import Run
from edsched.staffing.engine import moves
from edsched.staffing.engine.arrays import Arrays, Plan, Sample
from edsched.staffing.engine.moves import BLOCK, Rules, Scratch, Staff
from edsched.staffing.tables.columns import ROLES

_HOT, _COLD = 0.03, 0.0003  # shares of the waiting
_FIRST_MOVES, _MOST_MOVES = 5_000, 300_000  # in a round
_MOST_CELLS = 10_000_000  # in a sample
_CELLS_A_CALL = 50_000_000  # moves times steps times scenarios, between looks at the clock


def largest_team(data: Arrays, start: Plan) -> int:
    """The most on duty that a search considers."""
    peak = data.rates.max() / data.rates.mean()
    mean = max(limits.budget for limits in data.limits) / data.a_day
    given = [max(data.on_duty(shifts)) for shifts in start]
    return max([1, min(data.most_on_duty(), int(mean * (1 + peak)) + 3), *given])


def own_sample(data: Arrays, run: Run, start: Plan) -> Sample:
    """Unless the settings name a number, as many scenarios as time and memory make worthwhile."""
    most = largest_team(data, start)
    cells = min(_MOST_CELLS, 2e6 * run.time_limit) / (2 * data.steps * most)
    scenarios = data.department.scenarios or BLOCK * int(np.clip(cells // BLOCK, 1, 32))
    return data.sample(scenarios, most, np.random.default_rng([run.seed, 0]))


class Search:
    """One thread's search. Several may share a run, each with its own ``stream`` of chance."""

    def __init__(self, data: Arrays, sample: Sample, run: Run, stream: int = 1):
        self.data, self.sample, self.run = data, sample, run
        self.random = np.random.default_rng([run.seed, stream])
        self.rules = _rules(data)
        queues = np.zeros((5 + sample.exam_steps, BLOCK), dtype=np.int16)
        self.scratch = Scratch(queues, *(np.zeros(n, np.int64) for n in (data.periods, data.a_day)))

    def compiled(self) -> Self:
        with compiling(self.run):
            empty = self._staff(([], []))
            moves.score(self.sample, empty._replace(waiting=empty.waiting[:0]), self.scratch)
            moves.anneal(
                self.sample, self.rules, (empty, empty, empty), self.scratch, 1.0, 0, self.random
            )
        return self

    def value(self, plan: Plan) -> float:
        """The minutes that a patient waits, in the sample."""
        return float(self._scored(plan).waiting.sum() * self.data.minutes_a_patient(self.sample))

    def rounds(self, deadline: float = math.inf) -> None:
        """Anneal again and again from the run's best plan, each time for longer."""
        effort, deadline = _FIRST_MOVES, min(deadline, self.run.time_limit)
        while not self.run.over and self.run.elapsed < deadline:
            started = self.run.elapsed
            self._cool(effort := int(min(effort, self.run.moves_left)), deadline)
            pace = effort / (self.run.elapsed - started)
            in_time = math.inf if self.run.iterations else pace * (deadline - self.run.elapsed)
            effort = int(max(_FIRST_MOVES, min(3 * effort, _MOST_MOVES, 0.9 * in_time)))

    def _cool(self, effort: int, deadline: float) -> None:
        plan = self.run.solution
        plans = self._scored(plan), self._staff(plan), (best := self._scored(plan))
        calls = max(10, effort * self.sample.arrivals[0].size // _CELLS_A_CALL)
        for heat in (
            np.geomspace(_HOT * 0.15 ** self.random.random(), _COLD, calls) / self.data.days
        ):
            if self.run.over or self.run.elapsed > deadline:
                return
            count = self.run.take_moves(effort // calls + 1)
            moves.anneal(self.sample, self.rules, plans, self.scratch, heat, count, self.random)
            value = int(best.waiting.sum()) * self.data.minutes_a_patient(self.sample)
            self.run.offer(value, self._plan(best))

    def _plan(self, staff: Staff) -> Plan:
        plan: Plan = ([], [])
        for crew, people in enumerate(staff.people):
            role, day = divmod(crew, self.data.days)
            starts, lengths = staff.shifts[crew, :people].T
            plan[role].extend(
                zip(self.rules.begins[day, starts].tolist(), lengths.tolist(), strict=True)
            )
        return plan

    def _staff(self, plan: Plan) -> Staff:
        data, blocks = self.data, math.ceil(self.sample.arrivals.shape[2] / BLOCK)
        people = np.zeros(len(plan) * data.days, np.int64)
        shifts = np.zeros((len(people), max(1, *map(data.most_people, (0, 1))), 2), np.int64)
        for role, own in enumerate(plan):
            for start, length in own:
                crew = role * data.days + data.day_of[start]
                shifts[crew, people[crew]] = start % data.a_day, length
                people[crew] += 1
        on_duty = np.array([data.on_duty(own) for own in plan])
        return Staff(shifts, people, on_duty, np.zeros(blocks, np.int64))

    def _scored(self, plan: Plan) -> Staff:
        moves.score(self.sample, staff := self._staff(plan), self.scratch)
        return staff


def _rules(data: Arrays) -> Rules:
    begins = np.zeros((data.days, data.a_day), np.int64)
    begins[data.day_of, np.arange(data.periods) % data.a_day] = np.arange(data.periods)
    choices = [np.argwhere(allowed) for allowed in data.allowed]
    refills = [0.9 if data.department.menu(role) else 0.02 for role in ROLES]
    alike = np.array([np.resize(own, (20 * max(1, *map(len, choices)), 2)) for own in choices])
    limits = np.array(data.limits)
    return Rules(
        limits,
        data.budgets.ravel(),
        data.allowed,
        data.least,
        data.handover,
        begins,
        np.array(refills),
        alike,
    )

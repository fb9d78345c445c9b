"""Simulated annealing over lists of shifts, for the least waiting.

The method is that of Kirkpatrick, Gelatt and Vecchi (1983), on a sample average approximation.

1. Draw one sample of days. Every plan is scored on it, so that the difference between two plans is
   not noise. These are common random numbers.
2. Start each round from the run's best plan, at a random temperature, and cool it. `moves` has the
   moves and the scoring.
3. Make each round longer than the last, as long as it fits in the time that is left.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from edsched.core.solving.annealing import Annealer, Step, geometric_cooling
from edsched.core.solving.kernels import compiling
from edsched.core.solving.run import Run
from edsched.staffing.engine import moves
from edsched.staffing.engine.arrays import Arrays, Plan, Sample
from edsched.staffing.engine.moves import BLOCK, FIXED_QUEUES, Rules, Scratch, Staff
from edsched.staffing.tables.columns import ROLES


@dataclass(frozen=True)
class Params:
    """The search's tuning. A temperature is a share of one day's waiting."""

    hot: float = 0.03
    mildest_start: float = 0.15  # of `hot`. Mild rounds polish a plan, and hot ones leave it.
    cold: float = 0.0003
    fewest_moves: int = 5_000  # in a round, so that the first good plan comes at once
    most_moves: int = 300_000
    growth: int = 3  # from one round to the next
    share_of_time_left: float = 0.9  # for one round, so that the last has time to cool
    fewest_steps: int = 10  # temperatures in a round
    cells_a_step: int = 50_000_000  # moves × periods × scenarios, between readings of the clock
    sample_cells: int = 10_000_000  # the most in a sample, which then takes 20 MB
    sample_cells_a_second: int = 2_000_000  # of the time limit, so that a short run is not slow
    most_blocks: int = 32  # of scenarios
    spare_people: int = 3  # beyond the team that the peak of demand calls for
    refill_share: float = 0.02  # of the moves, where any shift may be worked
    refill_share_of_a_menu: float = 0.9  # where small changes seldom give a listed shift


PARAMS = Params()


def largest_team(data: Arrays, start: Plan) -> int:
    """The most on duty that a search considers. The sample has a capacity for each size."""
    peak = data.rates.max() / data.rates.mean()
    mean_team = max(limits.budget for limits in data.limits) / data.a_day
    ample = int(mean_team * (1 + peak)) + PARAMS.spare_people
    in_the_start = [max(data.on_duty(shifts)) for shifts in start]
    return max(1, min(data.most_on_duty(), ample), *in_the_start)


def own_sample(data: Arrays, run: Run, start: Plan) -> Sample:
    """Unless the settings name a number, as many scenarios as time and memory make worthwhile."""
    most = largest_team(data, start)
    cells = min(PARAMS.sample_cells, PARAMS.sample_cells_a_second * run.time_limit)
    affordable = cells / (len(ROLES) * data.steps * most)
    blocks = int(np.clip(affordable // BLOCK, 1, PARAMS.most_blocks))
    scenarios = data.department.scenarios or BLOCK * blocks
    return data.sample(scenarios, most, np.random.default_rng([run.seed, 0]))


class Search(Annealer):
    """Stream 0 draws the sample, so the searches' streams begin at 1."""

    def __init__(self, data: Arrays, sample: Sample, run: Run, stream: int = 1):
        super().__init__(run, stream)
        self.data, self.sample = data, sample
        self.rules = _rules(data)
        self.scratch = Scratch(
            queues=np.zeros((FIXED_QUEUES + sample.exam_steps, BLOCK), dtype=np.int16),
            starting=np.zeros(data.periods, np.int64),
            is_start=np.zeros(data.a_day, np.int64),
        )
        self.moves_a_round = PARAMS.fewest_moves
        self.current = self.trial = self.best = self._as_arrays(([], []))

    def compiled(self) -> Self:
        """Call each kernel with nothing to do, which compiles it off the clock."""
        with compiling(self.run):
            nobody = self.current
            moves.score(self.sample, nobody._replace(waiting=nobody.waiting[:0]), self.scratch)
            plans = (nobody, nobody, nobody)
            moves.anneal(self.sample, self.rules, plans, self.scratch, 1.0, 0, self.random)
        return self

    def value(self, plan: Plan) -> float:
        """The minutes that a patient waits, in the sample."""
        return self._minutes(self._scored(plan))

    def one_round(self) -> Iterator[Step]:
        run, started = self.run, self.run.elapsed
        plan = run.solution
        self.current, self.best = self._scored(plan), self._scored(plan)
        self.trial = self._as_arrays(plan)
        count = int(min(self.moves_a_round, run.moves_left))
        cells = count * self.sample.arrivals[0].size
        steps = max(PARAMS.fewest_steps, cells // PARAMS.cells_a_step)
        hot = PARAMS.hot * PARAMS.mildest_start ** self.random.random()
        yield from geometric_cooling(hot, PARAMS.cold, count, steps)
        self.passes += 1

        next_count: float = min(PARAMS.growth * count, PARAMS.most_moves)
        if not run.iterations:  # with those, the clock must have no say, so that the run repeats
            moves_a_second = count / (run.elapsed - started)
            seconds = PARAMS.share_of_time_left * (self.deadline - run.elapsed)
            next_count = min(next_count, moves_a_second * seconds)
        self.moves_a_round = int(max(PARAMS.fewest_moves, next_count))

    def anneal(self, temperature: float, count: int) -> None:
        plans = (self.current, self.trial, self.best)
        temperature /= self.data.days  # a move changes one day, and the score is of all
        moves.anneal(self.sample, self.rules, plans, self.scratch, temperature, count, self.random)
        self.run.offer(self._minutes(self.best), self._as_plan(self.best))

    def _minutes(self, staff: Staff) -> float:
        return int(staff.waiting.sum()) * self.data.minutes_a_patient(self.sample)

    def _as_plan(self, staff: Staff) -> Plan:
        plan: Plan = ([], [])
        for crew, people in enumerate(staff.people):
            role, day = divmod(crew, self.data.days)
            for start, length in staff.shifts[crew, :people].tolist():
                plan[role].append((int(self.rules.begins[day, start]), length))
        return plan

    def _as_arrays(self, plan: Plan) -> Staff:
        data = self.data
        crews = len(ROLES) * data.days
        most_people = max(1, *(data.most_people(role) for role in range(len(ROLES))))
        people = np.zeros(crews, np.int64)
        shifts = np.zeros((crews, most_people, 2), np.int64)
        for role, own in enumerate(plan):
            for start, length in own:
                crew = role * data.days + data.day_of[start]
                shifts[crew, people[crew]] = start % data.a_day, length
                people[crew] += 1
        on_duty = np.array([data.on_duty(own) for own in plan])
        blocks = math.ceil(self.sample.arrivals.shape[2] / BLOCK)
        return Staff(shifts, people, on_duty, waiting=np.zeros(blocks, np.int64))

    def _scored(self, plan: Plan) -> Staff:
        staff = self._as_arrays(plan)
        moves.score(self.sample, staff, self.scratch)
        return staff


def _rules(data: Arrays) -> Rules:
    """The department's rules, as the kernel takes them."""
    periods = np.arange(data.periods)
    begins = np.zeros((data.days, data.a_day), np.int64)
    begins[data.day_of, periods % data.a_day] = periods
    refill_shares = [
        PARAMS.refill_share_of_a_menu if data.department.menu(role) else PARAMS.refill_share
        for role in ROLES
    ]
    # The roles' lists must be of one length. Repeated 20 times, each shift is about as likely.
    choices = [np.argwhere(allowed) for allowed in data.allowed]
    length = 20 * max(1, *map(len, choices))
    return Rules(
        limits=np.array(data.limits),
        budgets=data.budgets.ravel(),
        allowed=data.allowed,
        least=data.least,
        handover=data.handover,
        begins=begins,
        refills=np.array(refill_shares),
        choices=np.array([np.resize(own, (length, 2)) for own in choices]),
    )

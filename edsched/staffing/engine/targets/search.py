"""Best-first local search for the cheapest plan that meets every target in a simulation.

1. Keep every plan that has been simulated in full, all on the same patients.
2. Score each by its cost, plus a penalty for the targets that it misses. The penalty's price rises
   while the best plan misses, and falls while it does not. That is strategic oscillation (Glover
   and Laguna 1997), and it keeps the search near the boundary of the feasible plans.
3. Take the plan with the best score, and let `neighbours` propose a few plans near it.
4. Race each against it (Maron and Moore 1994): simulate a few replications, then three times as
   many, and drop the neighbour as soon as it is clearly worse.

The tuning is in `params`.
"""

import math
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from edsched.core.solving.budget import checkpoint
from edsched.core.solving.kernels import Floats, Ints, compiling
from edsched.core.solving.run import Run
from edsched.staffing.engine.arrays import Arrays, Plan
from edsched.staffing.engine.targets.neighbours import Neighbours
from edsched.staffing.engine.targets.params import PENALTY, SAMPLE, SEARCH
from edsched.staffing.engine.targets.sample import Misses, Patients
from edsched.staffing.tables.instance import Target


class Tried(NamedTuple):
    plan: Plan
    misses: Misses


class Search:
    """A plan is *enough* if it keeps each role within ``max_busy``, and meets each target by
    ``caution`` standard errors: those of this sample and of the checker's, together.

    Parameters
    ----------
    run
        Its ``iterations`` are the most plans to go on from.
    seconds
        The time for which to size the sample, if not the run's.
    checked
        How many replications the checker will have time for, if not its usual number.
    targets
        In place of the department's.

    Attributes
    ----------
    tried
        The plans that have been simulated in full. The arrays below have a row for each.
    missed, errors
        By plan and target: the share of patients who miss it, and its standard error.
    overload
        By plan and role: the hours that it lacks under ``max_busy``, in the units of `excess`.
    allowed
        By target: the share who may miss it.
    """

    def __init__(
        self,
        data: Arrays,
        run: Run,
        caution: float,
        seconds: float = 0,
        checked: int = 0,
        targets: Sequence[Target] = (),
    ) -> None:
        self.data, self.run, self.caution = data, run, caution
        self.random = np.random.default_rng([run.seed, 0])
        self.price = PENALTY.first
        replications = _replications(data, run, seconds or run.time_limit)
        patients = Patients(data, replications, self.random, targets)
        self.allowed = 1 - np.array([target.share for target in patients.targets])
        with compiling(run):
            patients.simulate(np.zeros((0, 4)), range(0), patients.no_misses())
        checked = checked or data.department.trial()[0]
        self._error_factor = math.sqrt(1 / replications + 1 / checked)
        self.neighbours = Neighbours(data, self.random)
        self.patients = patients
        self._roles = np.flatnonzero([len(shifts) for shifts in self.neighbours.choices])
        self._shares_steps = data.department.shares_steps
        self._concerned = patients.concerned.sum(axis=0).clip(1)
        self.tried: list[Tried] = []
        self._places: dict[tuple[bytes, ...], int | None] = {}  # None for one that lost its race
        self.costs, self.visits = np.zeros(0), np.zeros(0)
        self.missed = np.zeros((0, len(self.allowed)))
        self.errors = np.zeros((0, len(self.allowed)))
        self.overload = np.zeros((0, len(self.data.department.staff)))

    def excess(self) -> Floats:
        """By plan, for each target and then each role's load: above 0 where the plan falls short.

        For a target it is the logarithm of the misses, with caution, over those allowed.
        """
        return np.hstack([self._excess(self.missed + self.caution * self.errors), self.overload])

    def _excess(self, missed: Floats) -> Floats:
        least = PENALTY.least_share
        return np.log((missed.clip(0) + least) / (self.allowed + least))

    def _score(self, costs: Floats, excess: Floats) -> Floats:
        """The logarithm of the cost, plus the price of a smoothed max(0, excess)."""
        shortfall = PENALTY.softness * np.logaddexp(0, excess / PENALTY.softness).sum(axis=-1)
        return np.log(costs.clip(1e-9)) + self.price * shortfall

    def _are_enough(self) -> np.ndarray:
        return np.asarray((self.excess() <= 0).all(axis=1))

    def is_enough(self, plan: Plan) -> bool:
        """Simulate a plan in full, unless that has been done."""
        plan = tuple(map(sorted, plan))
        if self._places.get(_key(plan)) is None:
            checkpoint()
            patients = self.patients
            misses = patients.no_misses()
            patients.simulate(patients.timetable(plan), range(patients.replications), misses)
            self._keep(plan, misses)
        return bool(self._are_enough()[self._places[_key(plan)]])

    def _keep(self, plan: Plan, misses: Misses) -> None:
        """Add a plan that has been simulated in full, and offer it to the run if it is enough."""
        self._places[_key(plan)] = len(self.tried)
        self.tried.append(Tried(plan, misses))
        missed = misses.counts.sum(axis=0) / self._concerned
        # The standard error of a ratio: misses over patients, both of which vary by replication.
        spread = (misses.counts - missed * self.patients.concerned).std(axis=0, ddof=1)
        error = self._error_factor * spread * self.patients.replications / self._concerned
        on_duty = np.array([sum(length for _, length in shifts) for shifts in plan])
        needed = self._periods_needed(misses.worked)
        lacking = (needed - on_duty) / needed.clip(1)
        overload = np.where(lacking > 0, PENALTY.overload * lacking, -np.inf)
        self.missed = np.vstack([self.missed, missed])
        self.errors = np.vstack([self.errors, error])
        self.overload = np.vstack([self.overload, overload])
        self.costs = np.append(self.costs, self.neighbours.cost(plan))
        self.visits = np.append(self.visits, 0)
        self._offer_the_last()

    def _offer_the_last(self) -> None:
        if self._are_enough()[-1]:
            self.data.offer(self.run, self.tried[-1].plan)

    def _periods_needed(self, worked: Floats) -> Ints:
        """By role, under ``max_busy``. A step's work is split as the roles ``worked`` it."""
        department = self.data.department
        work = np.zeros(len(department.staff))
        for number, (pool, hours) in enumerate(department.hours_of_work().items(), start=1):
            minutes = worked[number] if worked[number].any() else self.patients.is_in_pool[number]
            spare = PENALTY.spare_load if len(pool) > 1 else 0
            work += (1 + spare) * hours * minutes / minutes.sum()
        each = zip(department.staff, work.tolist(), strict=True)
        return np.array([self.data.periods_for(role, hours) for role, hours in each])

    def cheapest(self, above: float = -1) -> Plan | None:
        """The cheapest of the plans that are enough, and cost more than ``above``."""
        enough = [self.tried[place].plan for place in np.flatnonzero(self._are_enough())]
        dear = [plan for plan in enough if self.data.value(plan) > above]
        return min(dear, key=self.data.value, default=None)

    def nearest(self) -> int:
        """The place in ``tried`` of the plan that misses least. Cost breaks a near tie."""
        shortfall = self.excess().clip(0).sum(axis=1).round(2)
        return int(np.lexsort((self.costs, shortfall))[0])

    def improve(self, deadline: float) -> None:
        """Go on from the most promising plan, again and again."""
        run, days = self.run, self.data.days
        while not run.over and run.elapsed < deadline:
            excess = self.excess()
            scores = self._score(self.costs, excess)
            best_falls_short = (excess[scores.argmin()] > 0).any()
            self.price *= PENALTY.rise if best_falls_short else PENALTY.fall
            self.price = min(max(self.price, PENALTY.lowest), PENALTY.highest)
            place = int((scores + self.visits * SEARCH.cost_of_a_visit / days).argmin())
            near = self._near(place)
            self.visits[place] += 1 if near else SEARCH.visits_for_a_dead_end
            run.take_moves(1)
            for plan in near:
                is_in_time = run.elapsed < deadline and not run.interrupted
                if is_in_time and _key(plan) not in self._places:
                    self._race(plan, place, to_beat=scores[place] + SEARCH.worth_keeping / days)

    def _near(self, place: int) -> list[Plan]:
        """A few untried neighbours of a plan, which differ from it in one or two roles."""
        plan, misses = self.tried[place]
        is_a_pair = self._shares_steps and self.random.random() < SEARCH.two_roles
        roles = self.random.permutation(self._roles)[: 2 if is_a_pair else 1].tolist()
        blame = np.einsum("tpq,pr->trq", misses.blame, self.patients.is_in_pool)
        missed = self.missed[place] + self.caution * self.errors[place]

        def likely_score(more_cost: Floats, more_misses: Floats) -> Floats:
            excess = self._excess(missed + more_misses / self._concerned)
            noise = self.random.normal(0, SEARCH.noise / self.data.days, len(more_cost))
            return self._score(self.costs[place] + more_cost, excess) + noise

        if not roles:
            return []
        is_daily = self.data.days > 1 and self.random.random() < self._daily_share()
        ranked = self.neighbours.best_first(plan, roles, blame, likely_score, is_daily)
        untried = (new for new in ranked if _key(new) not in self._places)
        return list(islice(untried, SEARCH.neighbours_at_once))

    def _daily_share(self) -> float:
        """Large moves pay while the plan is far from the best, so their share falls."""
        return max(SEARCH.least_daily, 1 - self.visits.sum() / SEARCH.daily_visits)

    def _race(self, plan: Plan, rival: int, to_beat: float) -> None:
        """Simulate a plan in ever larger stages, on the same patients as the ``rival`` that it came
        from. Drop it if its score is above ``to_beat`` even when one standard error is forgiven."""
        self._places[_key(plan)] = None
        patients, total = self.patients, self.patients.replications
        timetable, misses = patients.timetable(plan), patients.no_misses()
        cost = np.array(self.neighbours.cost(plan))
        cheapest = self.costs[self._are_enough()].min(initial=math.inf)
        rivals_counts = self.tried[rival].misses.counts
        rivals_share = self.missed[rival] + self.caution * self.errors[rival]
        done = 0
        stop = min(total, max(SEARCH.fewest_in_a_race, total // SEARCH.first_stage_fraction * 2))
        while True:
            checkpoint()
            patients.simulate(timetable, range(done, stop), misses)
            if stop == total:
                return self._keep(plan, misses)
            differences = (misses.counts - rivals_counts)[:stop] * total / self._concerned
            error = differences.std(axis=0, ddof=1) * math.sqrt(1 / stop - 1 / total)
            excess = self._excess(rivals_share + differences.mean(axis=0) - error)
            may_be_the_cheapest = cost < cheapest and (excess <= 0).all()
            if not may_be_the_cheapest and self._score(cost, excess) > to_beat:
                return None
            done, stop = stop, min(total, SEARCH.race_growth * stop)


def _replications(data: Arrays, run: Run, seconds: float) -> int:
    """As many as the time makes worthwhile."""
    checkers, days = data.department.trial()
    if run.iterations is not None:
        seconds = run.iterations / SAMPLE.plans_a_second
    patients = SAMPLE.patients_a_second * seconds
    patients = min(max(patients, SAMPLE.fewest_patients), SAMPLE.most_patients)
    wanted = patients / days / data.department.patients_a_day
    most = SAMPLE.most_times_the_checkers * checkers
    return int(np.clip(wanted, SAMPLE.fewest_replications, most))


def _key(plan: Plan) -> tuple[bytes, ...]:
    return tuple(np.array(shifts, np.int16).tobytes() for shifts in plan)

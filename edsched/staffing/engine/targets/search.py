"""A best-first search for the cheapest plan that meets every target in the compiled simulation.

It keeps the plans that it has tried, and goes on from the one with the best score: its cost, and a
price on what it misses. The price rises while that plan falls short, and falls while it does not,
so the search stays at the edge. Neighbours race, and most lose after a few replications.
"""

import math
from copy import copy
from itertools import islice
from typing import NamedTuple

import numpy as np

from edsched.core.solving.budget import checkpoint
from edsched.core.solving.kernels import Floats, compiling
from edsched.core.solving.run import Run
from edsched.staffing.engine.arrays import Arrays, Plan
from edsched.staffing.engine.targets.neighbours import Neighbours
from edsched.staffing.engine.targets.sample import Outcome, Patients

_PATIENTS_A_SECOND, _FEWEST_PATIENTS, _MOST_PATIENTS = 12_000, 40_000, 1_500_000
_LOWEST_PRICE, _HIGHEST_PRICE = 0.05, 3.0  # the share of cost that a share of the misses is worth
_SOFT = 0.02  # the share of the misses over which a price sets in
_TIRING, _WORTH_KEEPING = 0.0004, 0.006  # shares of a day's cost
_AT_ONCE = 3
_OVERLOAD = 20  # how much more a share of hours that are lacking counts than a share of misses


class Tried(NamedTuple):
    plan: Plan
    outcome: Outcome


class Search:
    """A plan is enough if it keeps each role within ``max_busy``, and meets each target by
    ``caution`` standard errors: those of this sample and of the checker's, together. The checker
    has time for so many ``checked`` replications. The run's ``iterations`` are the most plans."""

    def __init__(
        self, data: Arrays, run: Run, caution: float, seconds: float = 0, checked: int = 0
    ) -> None:
        self.data, self.run, self.caution, self.price = data, run, caution, 0.2
        self.random, department = np.random.default_rng([run.seed, 0]), data.department
        judged, days = department.trial()
        seconds = (seconds or run.time_limit) if run.iterations is None else run.iterations / 50
        wanted = np.clip(_PATIENTS_A_SECOND * seconds, _FEWEST_PATIENTS, _MOST_PATIENTS)
        count = int(np.clip(wanted / days / department.patients_a_day, 8, 20 * judged))
        self.patients = Patients(data, count, self.random)
        with compiling(run):
            self.patients.run(np.zeros((0, 3)), range(0), self.patients.blank())
        self.about = self.patients.about.sum(axis=0).clip(1)
        self.allowed = 1 - np.array([target.share for target in department.targets])
        self.doubt, self.neighbours = (
            math.sqrt(1 / count + 1 / (checked or judged)),
            Neighbours(data, self.random),
        )
        self.offers = True  # to the run
        self.tried: list[Tried] = []
        self.known: dict[tuple[object, ...], int | None] = {}  # places in ``tried``
        self.costs, self.visits = np.zeros((2, 0))
        self.missed, self.errors = np.zeros((2, 0, len(self.allowed)))  # shares, by plan and target
        self.overload = np.zeros((0, len(department.staff)))  # by plan and role, as in `excess`

    def rough(self) -> "Search | None":
        """A search on a part of the patients, with the same margin, if there are enough of them."""
        if (count := self.patients.replications // 6) < 6:
            return None
        other = copy(self)
        other.patients, other.tried, other.known, other.offers = (
            self.patients.first(count),
            [],
            {},
            False,
        )
        other.about = other.patients.about.sum(axis=0).clip(1)
        other.costs, other.visits = self.costs[:0], self.visits[:0]
        other.missed, other.errors = self.missed[:0], self.errors[:0]
        other.overload = self.overload[:0]
        return other

    def best(self, count: int) -> list[Plan]:
        """By score."""
        return [
            self.tried[n].plan for n in self._score(self.costs, self.excess()).argsort()[:count]
        ]

    def excess(self) -> Floats:
        """By plan and target: the logarithm of the misses, with caution, over those allowed.
        Then the like for each role's load."""
        return np.hstack([self._excess(self.missed + self.caution * self.errors), self.overload])

    def _excess(self, missed: Floats) -> Floats:
        return np.log((missed.clip(0) + 1e-4) / (self.allowed + 1e-4))

    def _score(self, costs: Floats, excess: Floats) -> Floats:
        short = _SOFT * np.logaddexp(0, excess / _SOFT).sum(axis=-1)
        return np.log(costs.clip(1e-9)) + self.price * short

    def is_enough(self, plan: Plan) -> bool:
        """Try a plan in full."""
        plan = tuple(map(sorted, plan))
        if self.known.get(_key(plan)) is None:
            checkpoint()
            everyone = range(self.patients.replications)
            timetable = self.patients.timetable(plan)
            self._keep(plan, self.patients.run(timetable, everyone, self.patients.blank()))
        return bool((self.excess()[self.known[_key(plan)]] <= 0).all())

    def _keep(self, plan: Plan, outcome: Outcome) -> None:
        self.known[_key(plan)] = len(self.tried)
        self.tried.append(Tried(plan, outcome))
        missed = outcome.missed.sum(axis=0) / self.about
        spread = (outcome.missed - missed * self.patients.about).std(axis=0, ddof=1)
        error = self.doubt * spread * self.patients.replications / self.about
        self.missed, self.errors = np.vstack([self.missed, missed]), np.vstack([self.errors, error])
        worked = np.array([sum(length for _, length in shifts) for shifts in plan])
        lacking = 1 - worked / self.data.least_worked
        overload = np.where(lacking > 0, _OVERLOAD * lacking, -np.inf)
        self.overload = np.vstack([self.overload, overload])
        self.costs, self.visits = (
            np.r_[self.costs, self.neighbours.cost(plan)],
            np.r_[self.visits, 0],
        )
        if self.offers and (self.excess()[-1] <= 0).all():
            self.data.offer(self.run, plan)

    def cheapest(self, above: float = -1) -> Plan | None:
        """Of those that are enough, and cost more than ``above``."""
        enough = (self.tried[n].plan for n in np.flatnonzero((self.excess() <= 0).all(axis=1)))
        dear = [plan for plan in enough if self.data.value(plan) > above]
        return min(dear, key=self.data.value, default=None)

    def nearest(self) -> int:
        """The place of the plan that misses least."""
        return int(np.lexsort((self.costs, self.excess().clip(0).sum(axis=1).round(2)))[0])

    def improve(self, deadline: float) -> None:
        while not self.run.over and self.run.elapsed < deadline:
            scores = self._score(self.costs, excess := self.excess())
            is_short = (excess[scores.argmin()] > 0).any()
            self.price = np.clip(
                self.price * (1.03 if is_short else 0.99), _LOWEST_PRICE, _HIGHEST_PRICE
            )
            place = int((scores + self.visits * _TIRING / self.data.days).argmin())
            bar = scores[place] + _WORTH_KEEPING / self.data.days
            near = self._near(place)
            self.visits[place] += 1 if near else 10
            self.run.take_moves(1)
            for plan in near:
                if (
                    _key(plan) not in self.known
                    and self.run.elapsed < deadline
                    and not self.run.interrupted
                ):
                    self._race(plan, place, bar)

    def _near(self, place: int) -> list[Plan]:
        (plan, outcome), role = self.tried[place], int(self.random.integers(2))
        missed = self.missed[place] + self.caution * self.errors[place]

        def guess(cost: Floats, more: Floats) -> Floats:
            scores = self._score(self.costs[place] + cost, self._excess(missed + more / self.about))
            return scores + self.random.normal(0, 0.002 / self.data.days, len(cost))

        if not len(self.neighbours.choices[role]):
            return []
        if not self.data.department.shifts and self.random.random() < 0.2:
            return list(self.neighbours.with_a_start_moved(plan, role))
        ranked = self.neighbours.best_first(plan, role, outcome.blame, guess)
        return list(islice((new for new in ranked if _key(new) not in self.known), _AT_ONCE))

    def _race(self, plan: Plan, rival: int, bar: float) -> None:
        """Against the plan that it came from, on the same patients. It has the benefit of doubt."""
        self.known[_key(plan)], patients, done = None, self.patients, 0
        timetable, outcome = patients.timetable(plan), patients.blank()
        cost, theirs = np.array(self.neighbours.cost(plan)), self.tried[rival].outcome.missed
        to_beat = self.costs[(self.excess() <= 0).all(axis=1)].min(initial=math.inf)
        while done < patients.replications:
            checkpoint()
            stop = min(patients.replications, 3 * done or max(4, patients.replications // 40 * 2))
            patients.run(timetable, range(done, stop), outcome)
            more = (outcome.missed - theirs)[:stop] * patients.replications / self.about
            doubt = more.std(axis=0, ddof=1) * math.sqrt(1 / stop - 1 / patients.replications)
            hope = (
                self.missed[rival] + self.caution * self.errors[rival] + more.mean(axis=0) - doubt
            )
            excess, done = self._excess(hope), stop
            may_win = cost < to_beat and (excess <= 0).all()  # whatever the price is now
            if done < patients.replications and not may_win and self._score(cost, excess) > bar:
                return
        self._keep(plan, outcome)


def _key(plan: Plan) -> tuple[object, ...]:
    return tuple(np.array(shifts, np.int16).tobytes() for shifts in plan)

"""What comes before any objective: a first plan, in which each emergency starts as soon as it can.

It is a lexicographic optimization. For each emergency in turn:

1. Bound its start from below, with a small CP model of what has started and the emergencies so far.
2. If the plan in hand starts it later, minimize its start in the CP model of the whole day.
3. Fix that start in the arrays, so that every method keeps it without knowing why.
"""

from collections.abc import Collection

from ortools.sat.python import cp_model

from edsched.core.solving import cpsat
from edsched.core.solving.run import Run
from edsched.theatre.cp import DayModel
from edsched.theatre.engine.arrays import Arrays, Plan
from edsched.theatre.engine.first_plan import first_plan

_SHARE = 0.6  # of the time left, for all the emergencies


class FirstPlan:
    """The plan in hand, if there is one, and the emergencies that may be able to start sooner.

    ``data`` is the day in which the starts so far are fixed, for the method that follows.
    """

    def __init__(self, data: Arrays, run: Run) -> None:
        self.data = data
        self.run = run
        self.plan = None if run.start is None else data.plan_of(run.start)
        self.is_users = run.start is not None
        self.unproven = list(data.emergencies)
        self.soonest: dict[str, int] = {}  # each one's start, were there no other case to come

    def solve(self) -> None:
        """The run is refuted if this shows that there is no plan."""
        data, run = self.data, self.run
        if self.plan is None or data.emergencies:
            with run.building():
                self._consider(first_plan(data))
        for number, name in enumerate(data.emergencies):
            seconds = _SHARE * run.remaining / (len(data.emergencies) - number)
            if self._hurry(name, data.emergencies[: number + 1], run.elapsed + seconds):
                self.unproven.remove(name)
            if self.plan is None:
                return
            self.data = self.data.with_start(name, self.plan[name].start)

    def _consider(self, plan: Plan) -> None:
        """Take a whole plan if its emergencies are sooner. A user's start then gives way to it."""
        if len(plan) < len(self.data.cases):
            return
        if self.plan is None or self._starts(plan) < self._starts(self.plan):
            self.plan = plan
            self.is_users = False

    def _starts(self, plan: Plan) -> list[int]:
        return [plan[name].start for name in self.data.emergencies]

    def _hurry(self, name: str, so_far: list[str], deadline: float) -> bool:
        """Start an emergency as soon as it can, and say whether that is proven."""
        least = self.data.cases[name].starts[0]
        if not self._starts_by(name, least):
            least = self._least_start(name, [*self.data.kept, *so_far], least, deadline)
        self.soonest[name] = least
        if not (self._starts_by(name, least) or self.run.infeasible):
            least = self._least_start(name, self.data.cases, least, deadline)
        return self._starts_by(name, least)

    def _starts_by(self, name: str, start: int) -> bool:
        return self.plan is not None and self.plan[name].start <= start

    def _least_start(self, name: str, names: Collection[str], least: int, deadline: float) -> int:
        """A lower bound on its start, from a model of these operations."""
        run = self.run
        bounds = [float(least)]
        with run.building():
            cp = DayModel(self.data, names)
            cp.model.add(cp.start[name] >= least)
            cp.model.minimize(cp.start[name])
            if self.plan:
                cp.hint({other: self.plan[other] for other in names})

        def keep(values: cpsat.Values) -> None:
            self._consider(cp.plan(values))

        status = cpsat.search(
            cp.model,
            run,
            seconds=max(0.0, deadline - run.elapsed),
            until_solved=self.plan is None,
            on_solution=keep,
            on_bound=bounds.append,
        )
        if status == cp_model.INFEASIBLE:
            run.refute()
        return round(max(bounds))

    def waits(self) -> list[str]:
        """For each emergency that waits for a case which has not started, a sentence."""
        return [
            f"For every case to be done, the emergency {name} waits until "
            f"{self.data.clock(start)}. It could start at {self.data.clock(self.soonest[name])}."
            for name, (start, *_) in (self.plan or {}).items()
            if name not in self.unproven and start > self.soonest.get(name, start)
        ]

    def notes(self) -> list[str]:
        """When each emergency starts."""
        if self.plan is None:
            return []
        found = [f"{wait} A partial plan postpones others for it." for wait in self.waits()]
        for name in self.data.emergencies:
            start = self.plan[name].start
            time = self.data.clock(start)
            if name in self.unproven:
                found.append(f"The emergency {name} is at {time}. More time may find it sooner.")
            elif start <= self.soonest[name]:
                found.append(f"The emergency {name} is at {time}, as early as it can be.")
        return found

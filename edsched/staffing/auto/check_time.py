"""Sharing a time limit between a method and the check of its plan, which is slow in staffing."""

from collections.abc import Callable

from edsched.core.solving.run import Run
from edsched.core.solving.stopping import Stopped
from edsched.staffing.check import pace
from edsched.staffing.check.targets import (
    FEWEST_REPLICATIONS,
    is_scored_in_the_simulation,
    is_simulated,
)
from edsched.staffing.tables.instance import Department

_GRACE, _GRACE_SHARE = 0.6, 0.08  # seconds past the limit, and a share of it, for the check
_AFTER_AN_INTERRUPT = 0.4  # seconds


class CheckTime:
    """The check's simulation takes ``seconds``, unless its verdict is clear sooner, or time is up.
    A check that is cut short says so, and calls no target met on too little."""

    def __init__(self, department: Department, run: Run) -> None:
        self.department, self.run, self.limit = department, run, run.time_limit
        self.each = pace.replication_seconds(department) if is_simulated(department) else 0.0
        is_long = department.targets or is_scored_in_the_simulation(department)
        self.replications = department.trial()[0] if is_long else FEWEST_REPLICATIONS
        self.seconds = self.replications * self.each
        self.end = self.limit * (1 + _GRACE_SHARE) + _GRACE

    def is_up(self) -> bool:
        if self.run.interrupted:
            self.end = min(self.end, self.run.elapsed + _AFTER_AN_INTERRUPT)
        return self.run.elapsed > self.end

    def leave_time_to_score(self) -> None:
        """Shorten a run for the least waiting."""
        seconds = pace.scoring_seconds(self.department) + min(self.seconds, self.limit / 2)
        least = self.run.elapsed + self.limit / 10
        self.run.set_aside(min(seconds - _GRACE, self.limit - least))

    def plan_search(self) -> tuple[float, int]:
        """For the least cost: when the search must end, and how many replications can follow."""
        if self.run.iterations is not None:
            return max(self.limit / 2, self.limit - 2 * self.seconds), self.replications
        if self.limit >= 4 * self.seconds:
            second_check = max(0.0, self.seconds - self.limit / 10)  # seldom needed
            return self.limit - self.seconds - second_check, self.replications
        deadline = max(self.limit / 2, self.limit - self.seconds)
        fitting = int((self.end - deadline) / self.each)
        return deadline, max(FEWEST_REPLICATIONS, min(fitting, self.replications))

    def until(self, deadline: float, work: Callable[[], None]) -> bool:
        """Whether ``work`` ended by itself, and not at the deadline or an interrupt."""
        try:
            with self.run.until(deadline), self.run.building():
                work()
        except Stopped:
            return False
        return True

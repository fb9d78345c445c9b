"""Sharing a time limit between a method and the check of its plan, which is slow in staffing."""

import math
from collections.abc import Callable

from scipy.special import stdtrit

from edsched.core.solving.run import Run, Stopped
from edsched.staffing.checker import pace
from edsched.staffing.checker.targets import CLEAR, FEWEST_REPLICATIONS
from edsched.staffing.tables.instance import Department

_GRACE = 0.5  # seconds past the limit, of the one that a solve may take
_BRIEF_SEARCH = 0.3  # seconds, which take most of the waste out of a plain plan
_AFTER_AN_INTERRUPT = 3.0  # seconds for the check, or a tenth of the time so far if that is more


def leave_time_to_score(department: Department, run: Run) -> int | None:
    """Shorten a run for the least waiting. If there is no time to simulate its targets in full,
    returns the replications that there is time for."""
    limit, seconds, most = run.time_limit, pace.scoring_seconds(department), None
    if department.targets:
        each, replications = pace.replication_seconds(department), department.trial()[0]
        fitting = max(2, int((limit / 2 + _GRACE - seconds) / each))
        most = fitting if fitting < replications else None
        seconds += each * (most or replications)
    run.time_limit = min(limit, max(limit / 10, limit + _GRACE - seconds))
    return most


class CheckTime:
    """The check of a plan for the least cost. It takes ``seconds``, unless its verdict is clear
    sooner. So with little time for it, a search aims well above the targets."""

    def __init__(self, department: Department, run: Run) -> None:
        self.run, self.limit = run, run.time_limit
        self.replications, self.each = department.trial()[0], pace.replication_seconds(department)
        self.seconds = self.replications * self.each

    def plan_search(self) -> tuple[float, bool]:
        """When the search must end, and whether that leaves no time to check a second plan."""
        if self.run.iterations is not None:  # it must repeat, whatever the machine's pace
            return max(self.limit / 2, self.limit - 2 * self.seconds), False
        if self.limit >= 4 * self.seconds:
            second_check = max(0.0, self.seconds - self.limit / 10)  # seldom needed
            return self.limit - self.seconds - second_check, False
        quickest = FEWEST_REPLICATIONS * self.each
        half = min(self.limit / 2, self.limit + _GRACE - quickest)
        brief = self.run.elapsed + min(self.limit / 3, _BRIEF_SEARCH)
        return max(brief, half, self.limit - self.seconds), True

    def margin(self, start: float) -> float:
        """By how much a plan must beat each target for a check from ``start`` to end in time, in
        standard deviations of one replication's share."""
        seconds = self.limit + _GRACE - start
        if self.run.interrupted:
            seconds = min(seconds, max(_AFTER_AN_INTERRUPT, start / 10))
        count = max(FEWEST_REPLICATIONS, int(seconds / self.each))
        if count >= self.replications or self.run.iterations is not None:
            return 0.0
        return float(stdtrit(count - 1, CLEAR)) / math.sqrt(count)

    def until(self, deadline: float, work: Callable[[], None]) -> bool:
        """Whether ``work`` ended by itself, and not at the deadline or an interrupt."""
        self.run.time_limit = deadline
        try:
            with self.run.building():
                work()
        except Stopped:
            return False
        finally:
            self.run.time_limit = self.limit
        return True

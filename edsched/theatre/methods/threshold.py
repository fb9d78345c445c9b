"""How much affinity a day can afford, by the bisection that the paper suggests."""

from dataclasses import dataclass, replace

import pandas as pd

from edsched.core.result import Result
from edsched.theatre.methods import solve
from edsched.theatre.tables.columns import BEST_SCORE
from edsched.theatre.tables.instance import Day


@dataclass(frozen=True, repr=False, eq=False)
class Threshold:
    """The outcome of `highest_threshold`.

    Attributes
    ----------
    highest : int or None
        The highest threshold at which a schedule was found.
    proven : bool
        Whether no higher one has a schedule.
    result : Result
        The solve at ``highest``, or at 0 if there is none.
    steps : DataFrame
        By threshold: the ``step`` at which it was tried, its ``status``, ``objective`` and
        ``seconds``, and its ``cost``, which is the objective less that of the lowest tried.
    """

    highest: int | None
    proven: bool
    result: Result
    steps: pd.DataFrame

    def __repr__(self) -> str:
        doubt = "" if self.proven else " A higher one was not ruled out."
        return f"The highest threshold with a schedule is {self.highest}.{doubt}\n{self.steps}"


def highest_threshold(day: Day, *, time_limit: float = 10, seed: int = 0) -> Threshold:
    """Find the highest affinity threshold at which a day has a schedule, and what it costs.

    The bisection starts from the day's own threshold. Those that it passes over between that and
    the highest are then solved too, to show the cost of each step.

    Parameters
    ----------
    day : Day
        The day, with its table of affinities.
    time_limit : float
        Seconds for each solve.
    seed : int
        As in `solve`.

    Returns
    -------
    Threshold
        The ``highest`` threshold, whether it is ``proven``, its ``result``, and a table of the
        ``steps``.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> from edsched import theatre
    >>> day = theatre.example("d1-makespan")
    >>> theatre.highest_threshold(day).highest
    6
    """
    results: dict[int, Result] = {}

    def has_schedule(threshold: int) -> bool:
        stricter = [results[n].schedule for n in sorted(results) if n > threshold]
        start = next((schedule for schedule in stricter if schedule is not None), None)
        changed = replace(day, affinity_threshold=threshold)
        results[threshold] = solve(changed, time_limit=time_limit, seed=seed, start=start)
        return results[threshold].schedule is not None

    def interrupted() -> bool:
        return any(result.interrupted for result in results.values())

    low = -1  # the highest that is known to have a schedule
    high = BEST_SCORE + 1  # the lowest at which none was found
    middle = day.affinity_threshold
    while high - low > 1 and not interrupted():
        if has_schedule(middle):
            low = middle
        else:
            high = middle
        middle = (low + high) // 2
    for threshold in range(low - 1, day.affinity_threshold, -1):
        if threshold not in results and not interrupted():
            has_schedule(threshold)
    rows = [
        (n, step, r.status, r.objective, r.seconds)
        for step, (n, r) in enumerate(results.items(), 1)
    ]
    steps = pd.DataFrame(rows, columns=["threshold", "step", "status", "objective", "seconds"])
    steps = steps.astype({"objective": float}).set_index("threshold").sort_index()
    next_is_refuted = low + 1 in results and results[low + 1].status == "infeasible"
    return Threshold(
        highest=low if low >= 0 else None,
        proven=low == BEST_SCORE or next_is_refuted,
        result=results.get(low, results[min(results)]),
        steps=steps.assign(cost=steps["objective"] - steps["objective"].iloc[0]),
    )

"""What better service costs, by each method."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from edsched.core.errors import InputError, one_of
from edsched.core.solving.run import Run
from edsched.staffing import auto
from edsched.staffing.diagnosis import conflicts
from edsched.staffing.engine.arrays import Arrays, Plan
from edsched.staffing.engine.baselines import RULES, Baseline
from edsched.staffing.engine.targets.sample import Patients
from edsched.staffing.engine.targets.search import Search
from edsched.staffing.tables.columns import SEEN
from edsched.staffing.tables.instance import Department


def trade_off(
    department: Department,
    *,
    misses: Sequence[float] = (2, 1, 0.5),
    methods: Sequence[str] = ("search", *RULES),
    time_limit: float = 30,
    seed: int = 0,
) -> pd.DataFrame:
    """Find each method's cheapest plan for looser and tighter targets.

    It uses the compiled simulation alone, and not the checker's.

    Parameters
    ----------
    department : Department
        One with targets.
    misses : sequence of float
        Factors on the share of patients who may miss each target.
    methods : sequence of str
        Any of ``search``, ``proportional`` and ``erlang``.
    time_limit : float
        Seconds for each row of the search. A baseline takes what it needs.
    seed : int
        Chooses the random numbers.

    Returns
    -------
    DataFrame
        A row has the ``method``, the factor on the ``misses``, and the plan's ``cost``. Each
        target's share follows, on patients that no method has seen. ``seen_in_time`` takes the
        ``seen`` targets together. A method that found no plan has no row.

    Raises
    ------
    InputError
        If there are no targets, or the rules allow no plan.

    Examples
    --------
    >>> from edsched import staffing
    >>> department = staffing.example("iowa-targets")
    >>> curve = staffing.trade_off(department, misses=[2], methods=["search"], time_limit=1)
    >>> list(curve.columns[:3])
    ['method', 'misses', 'cost']
    """
    data, targets, rows = Arrays(department), department.targets, []
    if not targets:
        raise InputError("targets: the department has none.")
    if reasons := conflicts.by_counting(data):
        raise InputError(*reasons)
    fresh = Patients(data, 4 * department.trial()[0], np.random.default_rng([seed, 1]))
    seen = fresh.concerned.sum(axis=0) * [target.measure == SEEN for target in targets]
    for method in (one_of("methods", name, ("search", *RULES)) for name in methods):
        for factor, plan in _plans(data, method, misses, time_limit, seed):
            shares = fresh.shares(fresh.timetable(plan))
            in_time = shares @ seen / seen.sum() if seen.any() else np.nan
            rows.append((method, factor, data.value(plan), in_time, *shares))
    columns = ["method", "misses", "cost", "seen_in_time", *map(str, targets)]
    return pd.DataFrame(rows, columns=columns)


def _plans(
    data: Arrays, method: str, misses: Sequence[float], seconds: float, seed: int
) -> Iterator[tuple[float, Plan]]:
    """What has been tried for one factor serves the others."""
    with Run(method, len(misses) * seconds * (30 if method in RULES else 1), seed) as run:
        search, least = Search(data, run, 0, seconds), conflicts.least_plan(data, run)
        allowed, baseline = search.allowed, method in RULES and Baseline(data, run, method, 2)
        for factor in misses:
            search.allowed = allowed * factor
            if baseline:
                baseline.tune(search.is_enough, 7, each=5)
            else:
                auto.look(search, method, least, run.elapsed + seconds)
            if plan := search.cheapest():
                yield factor, plan
    if run.interrupted:
        raise KeyboardInterrupt
    if run.infeasible:
        raise InputError(*run.conflicts)

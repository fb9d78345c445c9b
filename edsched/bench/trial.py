"""The record of one method on one instance, and its form as a file."""

import io
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd

from edsched import problems
from edsched.core import provenance
from edsched.core.files import lines_of
from edsched.core.solving.budget import cores

FORMAT_VERSION = 1
_NOT_IN_A_ROW = ("measures", "history", "schedule", "versions")


def no_history() -> pd.DataFrame:
    return pd.DataFrame(columns=["time", "objective", "bound"], dtype=float)


@dataclass(frozen=True, kw_only=True, eq=False)
class Trial:
    """One entrant's run on one case.

    Attributes
    ----------
    case, size, seed
        The case's.
    entrant
        Its name in the comparison.
    start
        What made the schedule that it was handed. ``none`` is a model that had none, and ``own`` a
        method that makes its own.
    limit
        Its seconds.
    status
        As in `Result`, or else one of four in which nothing counts. ``broken``: the checker refused
        a schedule. ``late``: the first came after the limit. ``error``: the function raised one.
        ``refused``: the method or its solver does not take this instance.
    objective, measures
        The checker's values for ``schedule``.
    bound, variables, constraints
        As in `Result`. Only our methods have them, since a checker cannot vouch for a bound.
    history
        ``time``, ``objective`` and ``bound`` as the run went on.
    note
        The broken rule, the error or the refusal.
    cpu, threads, versions
        The processor, how many cores the run could use, and the packages.
    """

    case: str
    size: float | None
    seed: int
    entrant: str
    start: str
    limit: float
    status: str
    objective: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    variables: int | None = None
    constraints: int | None = None
    note: str = ""
    cpu: str = field(default_factory=provenance.processor)
    threads: int = field(default_factory=cores)
    measures: dict[str, float] = field(default_factory=dict, repr=False)
    history: pd.DataFrame = field(default_factory=no_history, repr=False)
    schedule: pd.DataFrame | None = field(default=None, repr=False)
    versions: dict[str, str] = field(default_factory=provenance.versions, repr=False)


def row(trial: Trial) -> dict[str, Any]:
    """Its plain values, for a table."""
    names = [each.name for each in fields(trial) if each.name not in _NOT_IN_A_ROW]
    return {name: getattr(trial, name) for name in names}


def to_dict(trial: Trial) -> dict[str, Any]:
    """All of it, in a form that JSON can hold."""
    record = {"format_version": FORMAT_VERSION, **row(trial)}
    record["measures"] = {name: float(value) for name, value in trial.measures.items()}
    record["versions"] = trial.versions
    record["history"] = lines_of(trial.history)
    record["schedule"] = lines_of(trial.schedule)
    return record


def from_dict(record: Mapping[str, Any]) -> Trial:
    facts = {name: value for name, value in record.items() if name != "format_version"}
    facts["history"] = pd.read_csv(io.StringIO("\n".join(record["history"])), dtype=float)
    if record["schedule"] is not None:
        lines = io.StringIO("\n".join(record["schedule"]))
        facts["schedule"] = pd.read_csv(lines, dtype=str, keep_default_na=False)
    return Trial(**facts)


def still_passes(trial: Trial, instance: Any) -> bool:
    """Whether the checker gives a stored trial's schedule the value that it has."""
    if trial.schedule is None or trial.objective is None:
        return trial.objective is None
    verdict = problems.problem(problems.name_of(instance)).check(instance, trial.schedule)
    return verdict.ok and math.isclose(verdict.objective, trial.objective, abs_tol=1e-6)

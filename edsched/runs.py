"""Solves as rows of a table: a result's figures, a solver's refusal, and a study's long runs."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from edsched import problems, records
from edsched.core import provenance
from edsched.core.errors import InputError, SolverError
from edsched.core.files import lines_of
from edsched.core.solving.budget import cores

DETAILS = "_details"  # the part of a recorded row that a sweep keeps, and leaves out of its table
NUMBERS = ("objective", "bound", "gap", "seconds", "found_after", "variables", "constraints")


def row_of(result: Any) -> dict[str, Any]:
    """The figures of a `Result`, a `Verdict` or a `Trial`."""
    row = {name: getattr(result, name, None) for name in ("status", *NUMBERS)}
    row.update(result.measures)
    if result.objective is not None and hasattr(result, "history"):
        values = result.history["objective"].dropna()  # none, if a plan came before its sample
        row["found_after"] = result.history["time"][values.idxmin()] if len(values) else None
    return row


def checked_row(result: Any, instance: Any) -> dict[str, Any]:
    """A row to record, in which a schedule that breaks a rule has no value to win a table with.

    ``result`` may also be a bare schedule. Given the ``instance``, the checker is asked again.
    """
    is_bare = isinstance(result, pd.DataFrame)
    if is_bare and instance is None:
        raise InputError("record: a schedule needs its instance, as in record(schedule, day).")
    schedule = result if is_bare else getattr(result, "schedule", None)
    row: dict[str, Any] = {"status": "feasible"} if is_bare else row_of(result)
    violations = () if is_bare else getattr(result, "violations", ())
    if instance is not None and schedule is not None:
        verdict = problems.problem(problems.name_of(instance)).check(
            instance, schedule, partial=row["status"] == "partial"
        )
        row.update(verdict.measures, objective=verdict.objective)
        violations = verdict.violations
    if violations:
        row = {**dict.fromkeys(row), "seconds": row.get("seconds")}
        row.update(status="broken", broken_rule=violations[0].rule)
    history = None if is_bare else getattr(result, "history", None)
    row.update(cpu=provenance.processor(), threads=cores())
    row[DETAILS] = {"schedule": lines_of(schedule), "history": lines_of(history)}
    return row


def attempt(
    solve: Callable[[], Any], refusals: tuple[type[Exception], ...] = (SolverError,)
) -> dict[str, Any]:
    """A row with the ``result``, or with a ``note`` of why it was refused."""
    try:
        result = solve()
    except refusals as refusal:
        return {"status": "refused", **dict.fromkeys(NUMBERS), "note": str(refusal), "result": None}
    return {**row_of(result), "note": "", "result": result}


def table_of(rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows).astype(dict.fromkeys(NUMBERS, float))


@dataclass(frozen=True)
class LongRuns:
    """A study's long runs. Those that had no record and less than their planned time were
    ``cut_short``."""

    table: pd.DataFrame
    cut_short: list[records.LongRun]

    def where_from(self) -> str:
        """Say how many are recorded, and how many were cut short."""
        recorded = self.table[self.table["source"] != "live"]
        text = f"Of {len(self.table)} long runs, {len(recorded)} are recorded"
        if len(recorded):
            text += f", with one core and up to {recorded['limit'].max():,g} s each"
        for source, count in recorded["source"].value_counts().items():
            if source != "recorded":
                text += f". Of those, {count} were {source}, whose models have since been rewritten"
        if not self.cut_short:
            return f"{text}."
        seconds = self.cut_short[0].time_limit
        return (
            f"{text}. **{len(self.cut_short)} were solved live with only {seconds:g} s, which is "
            "too little to compare with the paper.**"
        )


def long_runs(
    study: str,
    time_limit: float,
    live: bool,
    solver: str,
    seed: int,
    only: Mapping[str, Collection[Any]],
) -> LongRuns:
    """Take each planned run from its record, or else solve it."""
    rows: list[dict[str, Any]] = []
    cut_short: list[records.LongRun] = []

    def obtain(run: records.LongRun) -> str:
        recorded = None if live else records.recall(run)
        if recorded is None and time_limit < run.time_limit:
            run = replace(run, time_limit=time_limit)
            cut_short.append(run)
        row = attempt(lambda: recorded or run.solve())
        rows.append({**run.row(), "source": _source(run) if recorded else "live", **row})
        return str(row["status"])

    for run in records.planned(study):
        if all(run.row()[column] in kept for column, kept in only.items()):
            records.with_rescue(replace(run, solver=solver, seed=run.seed + seed), obtain)
    return LongRuns(table_of(rows), cut_short)


def _source(run: records.LongRun) -> str:
    release = records.older_model(run)
    return f"recorded with {release}" if release else "recorded"

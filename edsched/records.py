"""Long runs of the papers' models, kept in ``data/records`` so that no notebook has to wait.

``runs.yaml`` there lists the runs, and `batch.make_records` makes them. Only notebooks read one.
"""

import io
import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from edsched import problems
from edsched.core import bundled, files
from edsched.core.provenance import versions
from edsched.core.result import Result
from edsched.core.solving import fingerprint
from edsched.core.solving.budget import cores

Pairs = tuple[tuple[str, Any], ...]
FOLDER = bundled.folder_of("data") / "records"
_KEPT = ("status", "objective", "bound", "seconds", "variables", "constraints", "measures", "notes")
_OPTIONS = ("method", "time_limit", "seed", "solver")
_MOST_BOUNDS = 100  # points of a trace at which only the bound rose


@dataclass(frozen=True)
class LongRun:
    """One solve of a bundled instance.

    Attributes
    ----------
    settings
        Changes to the instance's settings.
    start
        The ``method``, and any ``iterations`` and settings, of the solve whose schedule this one
        starts from.
    rescue
        The ``start`` of a second run, which is made only if this one finds nothing.
    """

    problem: str
    example: str
    method: str
    time_limit: float
    seed: int = 0
    solver: str = "highs"
    settings: Pairs = ()
    start: Pairs = ()
    rescue: Pairs = ()

    @property
    def name(self) -> str:
        words = [self.example, *(str(value) for _, value in self.settings), self.method]
        if self.seed:
            words.append(f"seed-{self.seed}")
        if self.start:
            words.append("started")
        return f"{self.problem}/{'_'.join(words)}"

    @property
    def path(self) -> Path:
        return FOLDER / f"{self.name}.json"

    def asked(self) -> dict[str, Any]:
        pairs = {"settings": dict(self.settings), "start": dict(self.start)}
        return {name: getattr(self, name) for name in ("example", *_OPTIONS)} | pairs

    def row(self) -> dict[str, Any]:
        """For a table. ``start`` is the method that made the start."""
        facts = {"method": self.method, "seed": self.seed, "limit": self.time_limit}
        start = dict(self.start).get("method", "")
        return {"example": self.example, **dict(self.settings), **facts, "start": start}

    def instance(self) -> Any:
        return _instance(self.problem, self.example, self.settings)

    def solve(self) -> Result:
        solve = problems.problem(self.problem).solve
        options = {name: getattr(self, name) for name in _OPTIONS}
        if not self.start:
            return solve(self.instance(), **options)
        own = {name: value for name, value in self.start if name in ("method", "iterations")}
        settings = (*self.settings, *(pair for pair in self.start if pair[0] not in own))
        start = solve(_instance(self.problem, self.example, settings), **own).schedule
        result = solve(self.instance(), start=start, **options)
        if start is None:
            return result
        value = problems.problem(self.problem).check(self.instance(), start).objective
        return replace(result, measures=result.measures | {"start_objective": value})

    def fingerprint(self) -> str | None:
        return fingerprint.of_model(replace(self, start=()).solve)


@cache
def _instance(problem: str, example: str, settings: Pairs) -> Any:
    instance = problems.problem(problem).example(example)
    return problems.changed(instance, **dict(settings)) if settings else instance


def planned(problem: str) -> Iterator[LongRun]:
    """A problem's runs: for each of its entries, every combination of the values in lists."""
    for entry in yaml.safe_load((FOLDER / "runs.yaml").read_text("utf-8")).get(problem, []):
        starts: dict[str, Any] = {
            name: tuple(entry.pop(name, {}).items()) for name in ("start", "rescue")
        }
        for values in product(*(v if isinstance(v, list) else [v] for v in entry.values())):
            given = dict(zip(entry, values, strict=True))
            own = {n: given.pop(n) for n in entry if n in LongRun.__dataclass_fields__}
            yield LongRun(problem, settings=tuple(given.items()), **own, **starts)


def with_rescue(run: LongRun, status_of: Callable[[LongRun], str]) -> None:
    """Do a run, and if it finds nothing, do it again from its simple start."""
    if status_of(run) == "unknown" and run.rescue:
        status_of(replace(run, start=run.rescue, rescue=()))


def save(run: LongRun, result: Result) -> None:
    history = result.history.round({"time": 2, "objective": 6, "bound": 6})
    is_kept = history["objective"].fillna(math.inf).diff().fillna(0) != 0
    is_kept.iloc[[*range(0, len(history), 1 + len(history) // _MOST_BOUNDS), -1]] = True
    record = {
        "format_version": 1,
        "asked": run.asked(),
        "fingerprint": run.fingerprint(),
        "made": {"date": date.today().isoformat(), "cores": cores(), "versions": versions()},
        **{name: getattr(result, name) for name in _KEPT},
        "history": files.lines_of(history[is_kept]),
        "schedule": files.lines_of(result.schedule),
    }
    files.write_whole(run.path, json.dumps(record, indent=1) + "\n")


def older_model(run: LongRun) -> str | None:
    """The release whose model made the run's record, if that is not today's model."""
    if not run.path.exists():
        return None
    return json.loads(run.path.read_text("utf-8"))["made"].get("model_of")


def recall(run: LongRun) -> Result | None:
    """The recorded result. None if there is none, or if it is stale: the run or the model has
    changed, or the checker no longer gives its schedule the same value. A record that names an
    `older_model` is not held to today's."""
    if not run.path.exists():
        return None
    record = json.loads(run.path.read_text("utf-8"))
    if record["asked"] != run.asked():
        return None
    if not older_model(run) and record["fingerprint"] != run.fingerprint():
        return None
    facts: dict[str, Any] = {name: record[name] for name in _KEPT} | {
        "notes": tuple(record["notes"])
    }
    if record["schedule"] is not None:
        facts["schedule"] = _table(record["schedule"])
        verdict = problems.problem(run.problem).check(run.instance(), facts["schedule"])
        if not verdict.ok or not math.isclose(verdict.objective, record["objective"], abs_tol=1e-6):
            return None
        facts["measures"] |= verdict.measures
    history = _table(record["history"]).astype(float)
    return Result(method=run.method, seed=run.seed, solver=run.solver, history=history, **facts)


def _table(lines: list[str]) -> pd.DataFrame:
    return pd.read_csv(io.StringIO("\n".join(lines)))

"""The study's runs on disk: a file for each experiment, with a checked trial for each entrant.

A record names what made it: the instance by its hash, each model by its fingerprint, and the
package's source and versions. Gurobi's rows lie apart, since its licence bars publishing them.
"""

import json
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from edsched import bench
from edsched.bench import entrants, trial
from edsched.core import bundled, files, provenance
from edsched.core.solving import fingerprint
from edsched.replication.experiments import Entry, Experiment

FORMAT_VERSION = 1
FOLDER = bundled.folder_of("data") / "replication"
ANY_SOLVER = ""  # for an entrant that is run only once
_MOST_POINTS = 60  # of a history, at which only the bound rose

Record = dict[str, Any]  # as in its file


class Recorded(NamedTuple):
    solver: str
    trial: bench.Trial
    model: str | None  # its fingerprint


def path_of(experiment: Experiment, folder: Path = FOLDER) -> Path:
    return folder / f"{experiment.name}.json"


def runs_of(experiment: Experiment, solvers: Sequence[str]) -> Iterator[tuple[str, str, Entry]]:
    """Each entrant's name, its solver, and its entry for that solver. Gurobi's rows are only those
    that it adds."""
    for name, entry in experiment.entries.items():
        if entry.is_milp:
            for solver in solvers:
                entrant = {"method": entry.entrant, "solver": solver}
                yield name, solver, replace(entry, entrant=entrant)
        elif "gurobi" not in solvers:
            yield name, ANY_SOLVER, entry


def make(
    experiment: Experiment, names: Collection[str], solvers: Sequence[str], most_seconds: float
) -> Record:
    """Run these entrants of an experiment on the bench."""
    instance = experiment.make()
    case = bench.Case(experiment.name, instance, seed=experiment.seed)
    rows = []
    for name, solver, entry in runs_of(experiment, solvers):
        if name not in names:
            continue
        limit = min(entry.limit, most_seconds)
        (done,) = bench.compare([case], {name: entry.entrant}, time_limit=limit).trials
        measures = dict(done.measures)
        if done.schedule is not None:
            measures.update(experiment.figures(instance, done.schedule))
        done = replace(done, measures=measures, history=_thinned(done.history))
        model = None if done.status == "refused" else model_of(entry, instance, experiment.seed)
        made_by = {"solver": solver, "model": model, "code": provenance.code_hash()}
        rows.append({**made_by, "trial": trial.to_dict(done)})
    tables = provenance.hash_of_tables(instance.tables())
    return {"format_version": FORMAT_VERSION, "instance": tables, "runs": rows}


def add(path: Path, record: Record) -> None:
    """Store new runs. Those of other entrants on the same instance stay."""
    kept = []
    if path.exists() and _load(path)["instance"] == record["instance"]:
        kept = _without(_load(path), {run["trial"]["entrant"] for run in record["runs"]})
    _store(path, {**record, "runs": kept + record["runs"]})


def drop(path: Path, names: Collection[str]) -> None:
    """Forget the runs of these entrants, so that they are made again."""
    if path.exists():
        record = _load(path)
        _store(path, {**record, "runs": _without(record, names)})


def _without(record: Record, names: Collection[str]) -> list[Any]:
    return [run for run in record["runs"] if run["trial"]["entrant"] not in names]


def _load(path: Path) -> Record:
    return dict(json.loads(path.read_text("utf-8")))


def _store(path: Path, record: Record) -> None:
    files.write_whole(path, json.dumps(record, indent=0, default=float) + "\n")


def model_of(entry: Entry, instance: Any, seed: int) -> str | None:
    """The fingerprint of an entrant's model. A search has none."""
    if not entrants.is_model(entry.entrant):
        return None
    given = {"time_limit": 600, "seed": seed, "start": None}
    return fingerprint.of_model(partial(entrants.run, entry.entrant, instance, **given))


def _thinned(history: Any) -> Any:
    """Keep each better schedule and the last point, and a few of the bounds between."""
    is_kept = history["objective"].notna() & ~history["objective"].duplicated()
    is_kept.iloc[:: -1 - len(history) // _MOST_POINTS] = True
    return history[is_kept].round({"time": 3, "objective": 6, "bound": 6})


def read(path: Path) -> list[Recorded]:
    runs = _load(path)["runs"] if path.exists() else []
    return [Recorded(run["solver"], trial.from_dict(run["trial"]), run["model"]) for run in runs]


def stale(
    experiment: Experiment, path: Path, solvers: Sequence[str], models: bool = True
) -> dict[str, str]:
    """The entrants that must be run, each with the reason. To build the ``models`` again is the
    slow part. A search has no model, so a change to it goes unseen."""
    instance = experiment.make()
    tables = provenance.hash_of_tables(instance.tables())
    recorded = {(run.trial.entrant, run.solver): run for run in read(path)}
    is_same_instance = path.exists() and _load(path)["instance"] == tables
    reasons = {}
    for name, solver, entry in runs_of(experiment, solvers):
        run = recorded.get((name, solver))
        if run is None or run.trial.limit != entry.limit:
            reasons[name] = f"it has no run for {entry.limit:g} s"
        elif not is_same_instance:
            reasons[name] = "the instance has changed"
        elif not trial.still_passes(run.trial, instance):
            reasons[name] = "the checker no longer gives its schedule that value"
        elif models and run.model and run.model != model_of(entry, instance, experiment.seed):
            reasons[name] = "its model has changed"
    return reasons

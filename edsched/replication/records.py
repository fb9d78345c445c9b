"""The study's runs on disk: a file for each experiment, with a checked trial for each entrant.

A record names what made it: the instance by its hash, each model by its fingerprint, and the
package's source and versions. Gurobi's rows lie apart, since its licence bars publishing them.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from edsched import bench
from edsched.bench import entrants, trial
from edsched.core import bundled, provenance
from edsched.core.solving import fingerprint
from edsched.replication.experiments import Entry, Experiment

FORMAT_VERSION = 1
FOLDER = bundled.folder_of("data") / "replication"
ANY_SOLVER = ""  # for an entrant that is run only once
_MOST_POINTS = 60  # of a history, at which only the bound rose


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


def make(experiment: Experiment, solvers: Sequence[str], most_seconds: float) -> str:
    """Run an experiment on the bench, and return its record."""
    instance = experiment.make()
    case = bench.Case(experiment.name, instance, seed=experiment.seed)
    rows = []
    for name, solver, entry in runs_of(experiment, solvers):
        limit = min(entry.limit, most_seconds)
        (done,) = bench.compare([case], {name: entry.entrant}, time_limit=limit).trials
        measures = dict(done.measures)
        if done.schedule is not None:
            measures.update(experiment.figures(instance, done.schedule))
        done = replace(done, measures=measures, history=_thinned(done.history))
        model = None if done.status == "refused" else model_of(entry, instance, experiment.seed)
        rows.append({"solver": solver, "model": model, "trial": trial.to_dict(done)})
    record = {
        "format_version": FORMAT_VERSION,
        "instance": provenance.hash_of_tables(instance.tables()),
        "code": provenance.code_hash(),
        "runs": rows,
    }
    return json.dumps(record, indent=0, default=float) + "\n"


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
    runs = json.loads(path.read_text("utf-8"))["runs"]
    return [Recorded(run["solver"], trial.from_dict(run["trial"]), run["model"]) for run in runs]


def why_stale(
    experiment: Experiment, path: Path, solvers: Sequence[str], models: bool = True
) -> str:
    """Say why a record does not stand for its experiment, or nothing if it does. To build the
    ``models`` again is the slow part."""
    if not path.exists():
        return "it is missing"
    instance = experiment.make()
    if json.loads(path.read_text("utf-8"))["instance"] != provenance.hash_of_tables(
        instance.tables()
    ):
        return "its instance has changed"
    recorded = {(run.trial.entrant, run.solver): run for run in read(path)}
    for name, solver, entry in runs_of(experiment, solvers):
        run = recorded.get((name, solver))
        if run is None or run.trial.limit != entry.limit:
            return f"it has no run of {name} for {entry.limit:g} s"
        if not trial.still_passes(run.trial, instance):
            return f"the checker no longer gives the schedule of {name} its value"
        if models and run.model and run.model != model_of(entry, instance, experiment.seed):
            return f"the model of {name} has changed"
    return ""

"""``make study``: do the replication study's missing and stale runs through a sweep, and judge."""

import json
import math
import shutil
from collections.abc import Sequence
from pathlib import Path

import click
import nbformat

from edsched.batch.sweeps.sweep import sweep
from edsched.core import files
from edsched.core.console import say
from edsched.replication import experiments, page, records
from edsched.replication.design import CLAIMS
from edsched.replication.experiments import Experiment
from edsched.replication.report import Report, chapter_of, numbered

_SCRATCH = Path("build", "study")
_PARAMETERS = 'job = ""  # an experiment, and then its entrants\nsolvers = ""\nmost_seconds = 0.0'
_RUN = """import json
from pathlib import Path
from edsched.replication import experiments, records

name, *entrants = job.split()
(experiment,) = [one for one in experiments.every() if one.name == name]
record = records.make(experiment, entrants, solvers.split(), most_seconds)
Path("record.json").write_text(json.dumps(record, default=float), "utf-8")"""


@click.command()
@click.argument("words", nargs=-1)
@click.option("--again", multiple=True, metavar="NAME", help="A claim's number, or an entrant.")
@click.option("--gurobi", is_flag=True, help="Add Gurobi's rows, in a folder that git ignores.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on Dask.")
@click.option("--verdicts", is_flag=True, help="Run nothing, and judge what is on record.")
def main(
    words: tuple[str, ...],
    again: tuple[str, ...],
    gurobi: bool,
    scheduler: str | None,
    verdicts: bool,
) -> None:
    """Record the study's experiments, a core each. After a kill, run it without --again to go on.

    With WORDS, such as theatre or seed-0, only those that have one in their name.
    """
    chosen = [one for one in experiments.every() if any(w in one.name for w in words or [""])]
    if not chosen:
        raise click.BadParameter(f"No experiment has {' or '.join(words)} in its name.")
    if not verdicts:
        folder = files.ignored_by_git(records.FOLDER / "gurobi") if gurobi else records.FOLDER
        if again:
            chosen = forget(chosen, again, folder)
        run(chosen, ["gurobi"] if gurobi else experiments.FREE_SOLVERS, folder, scheduler)
    for chapter in CLAIMS:
        found = Report(chapter, with_gurobi=True)
        if any(one.paper == found.paper for one in chosen):
            say(page.claims_of(found))


def forget(chosen: Sequence[Experiment], names: Sequence[str], folder: Path) -> list[Experiment]:
    """Drop the runs of these entrants, or those that these claims rest on. Return their
    experiments."""
    every_entrant = {(one.paper, name) for one in chosen for name in one.entries}
    dropped = set()
    for name in names:
        meant = {(paper, entrant) for paper, entrant in every_entrant if entrant == name}
        if chapter := chapter_of(name):
            found = Report(chapter)
            meant = {(found.paper, one) for one in found.entrants_of(numbered(chapter)[name])}
        if not meant & every_entrant:
            raise click.BadParameter(f"{name} is no entrant, nor a claim with runs on record.")
        dropped |= meant
    touched = []
    for one in chosen:
        if own := [name for name in one.entries if (one.paper, name) in dropped]:
            records.drop(records.path_of(one, folder), own)
            touched.append(one)
    return touched


def run(
    chosen: Sequence[Experiment],
    solvers: Sequence[str],
    folder: Path,
    scheduler: str | None = None,
    most_seconds: float = math.inf,
) -> None:
    """Each experiment is one run of the sweep, whose trials then join its record in ``folder``."""
    scratch = _SCRATCH / folder.name
    _collect(scratch, folder)  # what a killed run has left
    jobs = []
    for one in chosen:
        if waiting := records.stale(one, records.path_of(one, folder), solvers):
            jobs.append(" ".join([one.name, *waiting]))
    if not jobs:
        return
    v4 = nbformat.v4
    cells = [
        v4.new_code_cell(_PARAMETERS, metadata={"tags": ["parameters"]}),
        v4.new_code_cell(_RUN),
    ]
    files.write_whole(scratch / "study.ipynb", nbformat.writes(v4.new_notebook(cells=cells)))
    longest = min(most_seconds, experiments.SAA_LIMIT)
    parameters = {"job": jobs, "solvers": " ".join(solvers), "most_seconds": longest}
    grid = {"notebook": "study.ipynb", "parameters": parameters}
    files.write_whole(scratch / "grid.yaml", json.dumps(grid))
    try:
        failed = sweep(scratch / "grid.yaml", scratch / "sweep", scheduler, None, threads=1)
    finally:
        _collect(scratch, folder)
    if failed:
        raise SystemExit(1)


def _collect(scratch: Path, folder: Path) -> None:
    for about in scratch.glob("sweep/runs/*/run.json"):
        ended = json.loads(about.read_text("utf-8"))
        if ended["state"] == "done":
            name = ended["parameters"]["job"].split()[0]
            record = json.loads(about.with_name("record.json").read_text("utf-8"))
            records.add(folder / f"{name}.json", record)
            shutil.rmtree(about.parent)


if __name__ == "__main__":
    main()

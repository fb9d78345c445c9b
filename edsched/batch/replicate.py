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
from edsched.replication import experiments, records, report

_SCRATCH = Path("build", "study")
_PARAMETERS = 'name = ""\nsolvers = ""\nmost_seconds = 0.0'
_RUN = """from pathlib import Path
from edsched.replication import experiments, records

(experiment,) = [one for one in experiments.every() if one.name == name]
Path("record.json").write_text(records.make(experiment, solvers.split(), most_seconds), "utf-8")"""


@click.command()
@click.argument("words", nargs=-1)
@click.option("--gurobi", is_flag=True, help="Add Gurobi's rows, in a folder that git ignores.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on Dask.")
@click.option("--verdicts", is_flag=True, help="Run nothing, and judge what is on record.")
def main(words: tuple[str, ...], gurobi: bool, scheduler: str | None, verdicts: bool) -> None:
    """Record the study's experiments, a core each. After a kill, run it again to go on.

    With WORDS, such as theatre or seed-0, only those that have one in their name.
    """
    if not verdicts:
        chosen = [one for one in experiments.every() if any(w in one.name for w in words or [""])]
        if not chosen:
            raise click.BadParameter(f"No experiment has {' or '.join(words)} in its name.")
        if gurobi:
            run(chosen, ["gurobi"], files.ignored_by_git(records.FOLDER / "gurobi"), scheduler)
        else:
            run(chosen, experiments.FREE_SOLVERS, records.FOLDER, scheduler)
    say(report.in_markdown(records.FOLDER))


def run(
    chosen: Sequence[experiments.Experiment],
    solvers: Sequence[str],
    folder: Path,
    scheduler: str | None = None,
    most_seconds: float = math.inf,
) -> None:
    """Each experiment is one run of the sweep, whose record is then moved to ``folder``."""
    scratch = _SCRATCH / folder.name
    _collect(scratch, folder)  # what a killed run has left
    waiting = [
        one.name
        for one in chosen
        if any(records.runs_of(one, solvers))
        and records.why_stale(one, records.path_of(one, folder), solvers)
    ]
    if not waiting:
        return
    v4 = nbformat.v4
    cells = [
        v4.new_code_cell(_PARAMETERS, metadata={"tags": ["parameters"]}),
        v4.new_code_cell(_RUN),
    ]
    files.write_whole(scratch / "study.ipynb", nbformat.writes(v4.new_notebook(cells=cells)))
    longest = min(most_seconds, experiments.SAA_LIMIT)
    parameters = {"name": waiting, "solvers": " ".join(solvers), "most_seconds": longest}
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
            record = about.with_name("record.json").read_bytes()
            files.write_whole(folder / f"{ended['parameters']['name']}.json", record)
            shutil.rmtree(about.parent)


if __name__ == "__main__":
    main()

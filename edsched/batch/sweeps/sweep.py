"""``edsched sweep``: run a grid's jobs that are not yet done, and gather one table.

Each run has a folder in ``runs/``, named by a hash of all that it depends on. Its ``run.json`` is
written last and whole, so a run is either recorded or will be run again.
"""

import json
import shutil
from collections.abc import Iterable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from edsched.batch.sweeps import grid, workers
from edsched.batch.sweeps.job import Done, Job, installation
from edsched.core import files
from edsched.core.console import progress_bar, say
from edsched.core.errors import InputError
from edsched.core.solving.budget import cores
from edsched.core.wording import counted
from edsched.core.writing.folder import Folder
from edsched.runs import DETAILS

FORMAT_VERSION = 1
Record = dict[str, Any]
_RECORD, _TABLE = "run.json", "results.csv"


def sweep(
    path: Path,
    out: Path,
    scheduler: str | None,
    at_once: int | None,
    threads: int | None,
) -> int:
    """Returns how many runs failed. Such a run is tried again by the next sweep."""
    if scheduler and at_once:
        raise InputError(
            "--jobs is for this machine. On Dask, each worker's threads take a run each."
        )
    if (out / _TABLE).exists() and not (out / "runs").is_dir():
        raise InputError(
            f"{out / _TABLE}: this is not a sweep's, and would be lost. Use another --out."
        )
    installed = installation()
    jobs = {job.key(installed): job for job in grid.read(path, out)}
    first = next(iter(jobs.values()))
    if any(job.inputs for job in jobs.values()):  # which are the user's own data
        files.keep_from_git(out, [f"/{_TABLE}", "/results-*.csv", "/runs/"])
    files.require_writable(out / "runs")
    folder = Folder(out)
    records = {key: record for key in jobs if (record := _finished(out / "runs" / key))}
    waiting = {key: job for key, job in jobs.items() if key not in records}
    say(f"{counted(len(jobs), 'run')} of {first.notebook}, with {len(records)} done before.")
    varied = [
        n
        for n, value in first.parameters.items()
        if any(j.parameters[n] != value for j in jobs.values())
    ]
    at_once = max(1, min(len(waiting), at_once or cores() // (threads or 1)))
    if scheduler and waiting:
        finished = workers.on_dask(waiting, installed, scheduler, threads or 1)
    else:
        finished = workers.here(waiting, installed, out / "runs", at_once, threads)

    def table_text() -> str:
        return files.csv_text(table(records[key] for key in jobs if key in records))

    try:
        with closing(finished), progress_bar("sweep", len(jobs), "runs", delay=0) as bar:
            bar.update(len(records))
            for key, done in finished:
                records[key] = _keep(folder, key, jobs[key], done)
                which = ", ".join(f"{name} {jobs[key].parameters[name]}" for name in varied) or key
                bar.clear()
                how = done.error or f"done in {done.seconds:.0f} s"
                say(f"[{len(records)}/{len(jobs)}] {which}: {how}")
                bar.update()
                if len(records) % (1 + len(records) // 50) == 0:  # less often, as it grows
                    with suppress(InputError):  # it is open, and may be closed by the end
                        files.write_whole(out / _TABLE, table_text())
    finally:
        if records:
            saved = folder.save(_TABLE, table_text())
    failed = sum(record["state"] == "failed" for record in records.values())
    say(f"{len(records) - failed} done, {failed} failed. The table is {saved}.")
    return failed


def _finished(folder: Path) -> Record | None:
    try:
        record: Record = json.loads((folder / _RECORD).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return record if record.get("state") == "done" else None


def _keep(folder: Folder, key: str, job: Job, done: Done) -> Record:
    left_by_an_earlier_try = folder.path / "runs" / key
    shutil.rmtree(left_by_an_earlier_try, ignore_errors=True)
    for name, content in done.written.items():
        if name != _RECORD:
            folder.save(f"runs/{key}/{name}", content)
    record = {
        "format_version": FORMAT_VERSION,
        "run": key,
        "notebook": job.notebook,
        "state": "failed" if done.error else "done",
        "error": done.error,
        "run_seconds": done.seconds,
        "parameters": job.parameters,
        "rows": done.rows,
        "provenance": {**job.hashes, **done.installed},
    }
    folder.save(f"runs/{key}/{_RECORD}", json.dumps(record, indent=1, default=repr) + "\n")
    return record


def table(records: Iterable[Record]) -> pd.DataFrame:
    """A row for each that a run recorded, or one for a run that recorded none."""
    front, back = [], []
    for record in records:
        about = {name: record[name] for name in ("run", "notebook", "state")}
        after = {name: record[name] for name in ("error", "run_seconds")} | record["provenance"]
        after["format_version"] = record["format_version"]
        given = _apart(record["parameters"], about | after, "parameter_")
        for recorded in record["rows"] or [{}]:
            row = {name: value for name, value in recorded.items() if name != DETAILS}
            front.append(about | given | _apart(row, about | given | after, "recorded_"))
            back.append(after)
    return pd.concat([pd.DataFrame(part, dtype=object) for part in (front, back)], axis=1)


def _apart(own: Mapping[str, Any], taken: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """A name that already has another value in the row gets a prefix."""
    cells = {n: json.dumps(x) if isinstance(x, list | dict) else x for n, x in own.items()}
    renamed = {}
    for name, cell in cells.items():
        clashes = name in taken and taken[name] != cell
        renamed[prefix + name if clashes else name] = cell
    return renamed

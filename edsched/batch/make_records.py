"""``make records``: do the long runs whose record is missing, stale or of an older model."""

import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, wait
from typing import Any

import click

from edsched import records
from edsched.batch.cpu_shares import equal_shares
from edsched.core.solving.budget import cores
from edsched.core.wording import counted
from edsched.problems import PROBLEMS


@click.command()
@click.argument("words", nargs=-1)
@click.option("--jobs", type=click.IntRange(1), help="Runs at once. [default: one for each core]")
def main(words: tuple[str, ...], jobs: int | None) -> None:
    """Record the runs of data/records/runs.yaml. After a kill, run it again to go on.

    With WORDS, such as theatre or u-07, only the runs that have one in their name, in that order.
    """
    runs = _chosen(words)
    context = multiprocessing.get_context("spawn")
    shares, free = equal_shares(cores(), threads=1)[:jobs], context.SimpleQueue()
    for share in shares:
        free.put(share)
    with ProcessPoolExecutor(len(shares), context, _take_a_share, (free,)) as pool:
        try:
            for making in [pool.submit(_make, run) for run in runs]:
                while not wait([making], 0.5).done:  # on Windows, Ctrl-C ends no endless wait
                    pass
                making.result()
        except BaseException:
            for worker in multiprocessing.active_children():
                worker.kill()
            raise
    click.echo(f"On record: {counted(len(runs), 'run')}.")


def _chosen(words: tuple[str, ...]) -> list[records.LongRun]:
    """Those that have no record come first."""
    every = [run for problem in PROBLEMS for run in records.planned(problem)]
    runs = []
    for word in words or [""]:
        named = [
            run for run in every if word in (f"{run.name}_started" if run.rescue else run.name)
        ]
        if not named:
            raise click.BadParameter(f'No run has "{word}" in its name.')
        runs += named
    return sorted(dict.fromkeys(runs), key=lambda run: run.path.exists())


def _take_a_share(free: Any) -> None:
    share = free.get()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # so that no run is cut short and then saved
    os.environ |= share.environment() | {"EDSCHED_PROGRESS": "0"}
    share.give_to(multiprocessing.current_process())


def _make(run: records.LongRun) -> None:
    records.with_rescue(run, _status)


def _status(run: records.LongRun) -> str:
    result = None if records.older_model(run) else records.recall(run)
    if result is None:
        result = run.solve()
        records.save(run, result)
        value = "" if result.objective is None else f" {result.objective:g}"
        click.echo(f"{run.name}: {result.status}{value}, {result.seconds:.0f} s")
    return result.status


if __name__ == "__main__":
    main()

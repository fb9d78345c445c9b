"""Where a sweep's jobs run: in processes here, or on Dask. Each yields them as they end."""

import warnings
from collections.abc import Generator, Mapping
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

from edsched.batch.cpu_shares import CpuShare, equal_shares, side_by_side, threads_for_each
from edsched.batch.sweeps.job import Done, Job, execute, execute_on_dask
from edsched.core.errors import InputError

Finished = Generator[tuple[str, Done], None, None]
_SECONDS_TO_CONNECT = 10
_MOST_SUBMITTED = 2_000  # at a time, so that a large grid does not fill the scheduler's memory


def here(
    jobs: Mapping[str, Job],
    installed: Mapping[str, str],
    runs: Path,
    at_once: int,
    threads: int | None,
) -> Finished:
    """Each kernel is a process, with its share of the cores. It works within its run's folder in
    ``runs``, so a sweep that is killed leaves no data elsewhere."""
    tasks = {key: partial(execute, job, installed, runs / key) for key, job in jobs.items()}
    with closing(
        side_by_side(tasks, equal_shares(at_once, threads or threads_for_each(at_once)))
    ) as ended:
        for key, future in ended:
            error = future.exception()
            yield key, _failed(error) if error else future.result()


def on_dask(
    jobs: Mapping[str, Job], installed: Mapping[str, str], address: str, threads: int
) -> Finished:
    """The scheduler gives a lost worker's jobs to another."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install edsched with its extra, cluster."
        ) from None
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no Dask scheduler answers at {address}. {error}") from None
    with client:
        waiting, keys = iter(jobs.items()), {}
        ended = distributed.as_completed(loop=client.loop)

        @cache
        def send(content: bytes) -> Any:
            """Once for all runs. As a task it survives a lost worker, unlike scattered data."""
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                return client.submit(bytes, content, pure=False)

        def submit(count: int) -> None:
            for key, job in islice(waiting, count):
                bare = replace(job, source=b"", inputs={})
                inputs = {name: send(content) for name, content in job.inputs.items()}
                parts = (bare, send(job.source), inputs, installed, CpuShare(threads))
                future = client.submit(execute_on_dask, *parts, pure=False)
                keys[future.key] = key
                ended.add(future)

        submit(_MOST_SUBMITTED)
        for future in ended:
            try:
                done = future.result()
            except Exception as error:
                if client.status != "running":
                    raise InputError(
                        f"--scheduler: lost {address}. Run the sweep again to go on."
                    ) from None
                done = _failed(error)
            yield keys.pop(future.key), done
            future.release()
            submit(1)


def _failed(error: BaseException) -> Done:
    return Done(f"{type(error).__name__}: {error}")

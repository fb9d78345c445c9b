"""Where a sweep's jobs run: in processes here, or on Dask. Each yields them as they end."""

import os
import queue
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from itertools import islice

from edsched.batch.job import Done, Job, execute
from edsched.core.errors import InputError
from edsched.core.run import cores

Finished = Generator[tuple[str, Done], None, None]
_SECONDS_TO_CONNECT = 10
_MOST_SUBMITTED = 2_000  # at a time, so that a large grid does not fill the scheduler's memory


def here(
    jobs: Mapping[str, Job], installed: Mapping[str, str], at_once: int, threads: int | None
) -> Finished:
    """Each kernel is a process. CP-SAT starts more workers than it has cores, so on Linux each
    kernel is also held to its share of the cores."""
    from edsched.batch.execute import Executor  # slow, and Dask's client does without

    cpus = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    slots: queue.SimpleQueue[int] = queue.SimpleQueue()
    for slot in range(at_once):
        slots.put(slot)
    running: dict[int, Executor] = {}
    share, is_over = threads or max(1, cores() // at_once), False

    def run(job: Job) -> Done:
        slot = slots.get()

        def note(executor: Executor) -> None:
            running[slot] = executor
            if is_over:
                executor.stop()

        try:
            own = cpus[slot::at_once] if at_once * share <= len(cpus) else []
            return execute(job, installed, share, own, note)
        finally:
            slots.put(slot)

    with ThreadPoolExecutor(at_once) as pool:
        keys = {pool.submit(run, job): key for key, job in jobs.items()}
        try:
            for future in as_completed(keys):
                error = future.exception()
                yield keys.pop(future), _failed(error) if error else future.result()
        finally:
            is_over = True
            pool.shutdown(wait=False, cancel_futures=True)
            for executor in list(running.values()):
                executor.stop()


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

        def submit(count: int) -> None:
            for key, job in islice(waiting, count):
                future = client.submit(execute, job, installed, threads, pure=False)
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

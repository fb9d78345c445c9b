"""Sharing this machine among kernels that run side by side."""

import queue
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import psutil

Made = TypeVar("Made")
_THREAD_VARIABLES = (
    "EDSCHED_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",  # NumPy on a Mac
)


@dataclass
class CpuShare:
    """A share of the machine, for one kernel at a time.

    Attributes
    ----------
    threads
        For each solve. With None, a kernel has all that this process has.
    cpus
        The only ones that the kernel may use. With none, it may use any.
    """

    threads: int | None = None
    cpus: Sequence[int] = ()
    is_closed: bool = False
    _process: Any = None

    def environment(self) -> dict[str, str]:
        return dict.fromkeys(_THREAD_VARIABLES, str(self.threads)) if self.threads else {}

    def give_to(self, process: Any) -> None:
        self._process = process
        if self.cpus:
            psutil.Process(process.pid).cpu_affinity(list(self.cpus))
        if self.is_closed:
            self.close()

    def close(self) -> None:
        """Kill the kernel, and any that comes later."""
        self.is_closed = True
        with suppress(AttributeError, OSError):  # not started yet, or already gone
            self._process.kill()


def threads_for_each(count: int) -> int:
    from edsched.core.solving.budget import cores  # slow, and Dask's scheduler does without

    return max(1, cores() // count)


def equal_shares(count: int, threads: int | None = None) -> list[CpuShare]:
    """On Linux, no two have a CPU in common if there are enough."""
    if count == 1:
        return [CpuShare(threads)]
    threads = threads or threads_for_each(count)
    cpus = psutil.Process().cpu_affinity() if psutil.LINUX else []
    each = len(cpus) // count if count * threads <= len(cpus) else 0
    return [CpuShare(threads, cpus[number::count][:each]) for number in range(count)]


def side_by_side(
    tasks: Mapping[str, Callable[[CpuShare], Made]], shares: Sequence[CpuShare]
) -> Generator[tuple[str, Future[Made]], None, None]:
    """Each task's key and future, as it ends. Leaving early kills the kernels."""
    free: queue.SimpleQueue[CpuShare] = queue.SimpleQueue()
    ended: queue.SimpleQueue[Future[Made]] = queue.SimpleQueue()
    for share in shares:
        free.put(share)

    def run(task: Callable[[CpuShare], Made]) -> Made:
        share = free.get()
        try:
            return task(share)
        finally:
            free.put(share)

    pool = ThreadPoolExecutor(len(shares))
    try:
        keys = {pool.submit(run, task): key for key, task in tasks.items()}
        for future in keys:
            future.add_done_callback(ended.put)
        while keys:
            with suppress(queue.Empty):
                future = ended.get(timeout=0.1)  # on Windows, Ctrl-C cannot end an endless wait
                yield keys.pop(future), future
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for share in shares:
            share.close()
        pool.shutdown()

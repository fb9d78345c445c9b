"""One run of a sweep. It carries all that it reads, and brings back all that it writes.

Dask's client, scheduler and workers import this one after another, so it imports little itself.
"""

import hashlib
import json
import os
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from edsched.batch.cpu_shares import CpuShare
from edsched.batch.notebooks import Notebook, code_cells
from edsched.core import bundled, files, provenance
from edsched.core.provenance import versions


@cache
def _sha(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _hash(thing: Any) -> str:
    return hashlib.sha256(json.dumps(thing, sort_keys=True, default=repr).encode()).hexdigest()


def installation() -> dict[str, str]:
    """What a result depends on, beside its job."""
    return {
        "code_hash": provenance.code_hash(),
        "data_hash": provenance.hash_of_texts(bundled.folder_of("data"), "*.csv"),
        **{f"{name}_version": version for name, version in versions().items()},
    }


@dataclass(frozen=True)
class Job:
    """``parameters`` are the grid's. In ``passed``, paths lead to the run's copy of ``inputs``."""

    notebook: str
    source: bytes
    parameters: Mapping[str, Any]
    passed: Mapping[str, Any]
    inputs: Mapping[str, bytes]

    @cached_property
    def hashes(self) -> dict[str, str]:
        """A notebook's outputs and prose do not count, so saving it changes nothing."""
        return {
            "notebook_hash": _code_hash(self.source),
            "input_hash": _hash({name: _sha(content) for name, content in self.inputs.items()}),
        }

    def key(self, installed: Mapping[str, str]) -> str:
        return _hash([self.notebook, self.parameters, self.hashes, installed])[:16]


@cache
def _code_hash(source: bytes) -> str:
    return _hash(code_cells(source))


@dataclass(frozen=True)
class Done:
    """``error`` is blank if the notebook ran to its end."""

    error: str
    seconds: float | None = None
    installed: Mapping[str, str] = field(default_factory=dict)
    rows: Sequence[Mapping[str, Any]] = ()
    written: Mapping[str, bytes] = field(default_factory=dict)


def execute(job: Job, expected: Mapping[str, str], within: Path, share: CpuShare) -> Done:
    """Run a job in an empty folder ``within`` another, unless edsched here is not the one that was
    ``expected``."""
    from edsched.batch.execute import ROWS_FILE, Executor

    installed = installation()
    if any(installed[name] != expected[name] for name in ("code_hash", "data_hash")):
        return Done("edsched's code or data here is not what the sweep started with.", 0, installed)
    within.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=within.absolute(), ignore_cleanup_errors=True) as scratch:
        kept, top, path = (
            Path(scratch, name) for name in ("kept", "work", f"{job.notebook}.ipynb")
        )
        depth = max([1, *(Path(name).parts.count("..") for name in job.inputs)])
        workplace = top.joinpath(*["_"] * depth)  # so that ../data lies within the top
        for folder in (kept, workplace):
            folder.mkdir(parents=True)
        path.write_bytes(job.source)
        inputs = {Path(os.path.normpath(workplace / name)): x for name, x in job.inputs.items()}
        for file, content in inputs.items():
            files.write_whole(file, content)
        outcome = Executor(kept, workplace).run(Notebook(path, {}), dict(job.passed), share)
        written = {}
        for folder, origin in ((top, workplace), (kept, kept)):
            for file in folder.rglob("*"):
                is_kept = file.is_file() and "__pycache__" not in file.parts
                if is_kept and (content := file.read_bytes()) != inputs.get(file):
                    parts = Path(os.path.relpath(file, origin)).parts
                    written["/".join("outside" if x == ".." else x for x in parts)] = content
    rows = _lines(written.pop(ROWS_FILE, b""))
    error = outcome.cause and f"{outcome.where}: {' '.join(outcome.cause.split())}"
    if "Error: [Errno 2]" in error or "ModuleNotFoundError" in error:
        error += " (A run has only its inputs. The grid's key files can add more.)"
    return Done(error, round(outcome.seconds, 2), installed, rows, written)


def execute_on_dask(
    job: Job,
    source: bytes,
    inputs: Mapping[str, bytes],
    expected: Mapping[str, str],
    share: CpuShare,
) -> Done:
    """`execute`, for a job whose files have travelled apart from it.

    When a sweep ends early, Dask marks its tasks as cancelled and lets them run. So we watch for
    that, and kill the kernel.
    """
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    whole = replace(job, source=source, inputs=inputs)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(execute, whole, expected, Path(worker.local_directory), share)
        while not wait([running], timeout=0.2).done:
            if task.state == "cancelled":
                share.close()
    return running.result()


def _lines(content: bytes) -> list[Any]:
    return [json.loads(line) for line in content.split(b"\n")[:-1]]

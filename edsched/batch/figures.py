"""``edsched figures``: run a set of notebooks into one folder, and write its gallery page."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from edsched.batch import gallery, notebooks
from edsched.batch.execute import Executor, Outcome
from edsched.core import files
from edsched.core.errors import InputError, one_of
from edsched.core.run import cores
from edsched.notebook import PROFILES


def draw(
    wanted: Sequence[str], profile: str, typed: Mapping[str, str], jobs: int, out: Path
) -> Iterator[Outcome]:
    """Each notebook's outcome, as it ends. A failure does not stop the others."""
    if "out" in typed:
        raise InputError("-p out: name the folder with --out.")
    chosen = notebooks.find(wanted)
    given = notebooks.parameters(chosen, typed)
    out = out.expanduser().absolute()
    common = {
        "profile": one_of("profile", typed.get("profile", profile), PROFILES),
        "out": str(out),
    }
    for notebook in chosen:
        if notebook.path.resolve().parent == (out / "executed").resolve():
            raise InputError(f"{notebook.path}: this input would be replaced. Use another --out.")
    files.write_whole(out / "executed" / ".gitignore", "*\n")
    jobs = min(jobs, len(chosen))
    executor = Executor(out / "executed", threads=max(1, cores() // jobs))
    with ThreadPoolExecutor(jobs) as pool:
        running = [
            pool.submit(executor.run, nb, {k: common[k] for k in common if k in nb.defaults} | own)
            for nb, own in zip(chosen, given, strict=True)
        ]
        try:
            for finished in as_completed(running):
                yield finished.result()
        finally:
            executor.stop()
            pool.shutdown(cancel_futures=True)
    gallery.write(out)
